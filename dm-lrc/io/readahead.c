// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads ahead of sequential readers, by the map. A hard disk must get megabytes at a time,
 * and a reader seldom asks for that much of each of a dozen disks.
 *
 * Data is fetched in steps, which grow with the length of the stream. The next step is taken
 * when the reader enters the last one. The map's leaves are fetched much further ahead.
 * On SSDs this runs only around a lost fragment, where it saves reading chunks twice.
 */
#include "background/background.h"
#include "io/internal.h"
#include "map/map.h"
#include "stripe/chunk_cache.h"

#define MIB_BLOCKS		(SZ_1M / LRC_BLOCK_SIZE)
/*
 * What a step gives each data member: while the stream is young, and at most.
 * The larger steps reach into the next region, and so keep all members busy.
 */
#define MEMBER_STEP_BLOCKS	(12 * MIB_BLOCKS)
#define MAX_MEMBER_STEP_BLOCKS	(24 * MIB_BLOCKS)
#define SOLID_STEP_BLOCKS	(2 * MIB_BLOCKS)
/* A stream this long is no accident, and its steps grow faster. */
#define PROVEN_BLOCKS		(4 * MIB_BLOCKS)
/* Even if each leaf costs a whole chunk, these take less room than the data. */
#define LEAF_STEPS		16U
#define DEGRADED_MS		1000

static struct lrc_stream *stream_of(const struct lrc_reader *reader)
{
	return &reader->io->read_streams.streams[reader - reader->io->readers];
}

/* Streams share the cache. Each has up to two steps in it, and its leaves. */
static u64 room_for_step(struct lrc_user_io *io)
{
	u64 blocks = (u64)lrc_chunk_cache_limit(io->pool) * lrc_chunk_blocks(io->pool);
	u32 i, streams = 0;

	for (i = 0; i < LRC_MAX_STREAMS; i++)
		streams += lrc_stream_active(&io->read_streams.streams[i]);
	return div_u64(blocks * 2, max(streams, 1U) * 5);
}

/* Whatever is fetched past the stream's end is wasted, so large steps need a long stream. */
static u32 step_blocks(struct lrc_reader *reader)
{
	struct lrc_user_io *io = reader->io;
	u64 length = stream_of(reader)->blocks, k = READ_ONCE(io->pool->super.layout.k);
	u64 usual = io->read_streams.usual_blocks;
	u64 step = min(length * (length < PROVEN_BLOCKS ? 2 : 16), k * MEMBER_STEP_BLOCKS);

	if (!lrc_pool_rotational(io->pool))
		step = min_t(u64, step, SOLID_STEP_BLOCKS);
	else
		step = max(step, min(length, k * MAX_MEMBER_STEP_BLOCKS));
	/* Until it has outlasted the others, it is expected to end about where they did. */
	if (length < 2 * usual)
		step = min(step, max((usual - min(usual, length)) / 2, length / 3));
	return min(step, room_for_step(io));
}

static u64 within_device(struct lrc_pool *pool, u64 block)
{
	return min(block, READ_ONCE(pool->super.size_blocks));
}

/* Queues the steps that are due. */
static void keep_ahead(struct lrc_reader *reader)
{
	struct workqueue_struct *queue = reader->io->pool->queues[LRC_QUEUE_LOOKUP];
	const struct lrc_stream *stream = stream_of(reader);

	lockdep_assert_held(&reader->io->read_streams.lock);
	if (stream->requests < 2 || lrc_pool_stopping(reader->io->pool))
		return;
	if (!reader->data.busy && stream->next > reader->data.mark) {
		reader->data.busy = true;
		queue_work(queue, &reader->data.work);
	}
	if (!reader->leaves.busy && stream->next > reader->leaves.mark &&
	    lrc_pool_rotational(reader->io->pool)) {
		reader->leaves.busy = true;
		queue_work(queue, &reader->leaves.work);
	}
}

/* One step, as its worker sees it. */
struct step {
	u64 block, end;
	u32 generation;
};

static struct step begin_step(struct lrc_reader *reader, struct lrc_window *window, u32 scale)
{
	struct lrc_user_io *io = reader->io;
	struct step step;

	spin_lock(&io->read_streams.lock);
	step.block = within_device(io->pool, max(window->end, stream_of(reader)->next));
	step.end = within_device(io->pool, step.block + (u64)step_blocks(reader) * scale);
	step.generation = reader->generation;
	spin_unlock(&io->read_streams.lock);
	return step;
}

/* The next step is due once the reader is past @mark. */
static void end_step(struct lrc_reader *reader, struct lrc_window *window, const struct step *step,
		     u64 mark)
{
	spin_lock(&reader->io->read_streams.lock);
	if (step->generation == reader->generation) {
		window->mark = step->block < step->end ? mark : stream_of(reader)->next;
		window->end = step->end;
	}
	window->busy = false;
	keep_ahead(reader);
	spin_unlock(&reader->io->read_streams.lock);
}

static void data_work(struct work_struct *work)
{
	struct lrc_reader *reader = container_of(work, struct lrc_reader, data.work);
	struct step step = begin_step(reader, &reader->data, 1);
	struct lrc_pool *pool = reader->io->pool;
	/* The reader was on its own before the first step, and wherever it has caught up. */
	u64 first = step.block - min3(step.block, READ_ONCE(stream_of(reader)->blocks),
				      (u64)PROVEN_BLOCKS);
	u32 extents;

	if (step.block < step.end) {
		lrc_map_load(pool, step.block, step.end);
		/* The reader has sent its own reads for what it asked for meanwhile. */
		step.block = clamp(READ_ONCE(stream_of(reader)->next), step.block, step.end);
		step.end = lrc_map_read_data_ahead(pool, step.block, step.end, &extents);
		/* In order, they would lie in about one piece for each chunk. */
		if (extents > (u32)(step.end - step.block) / lrc_chunk_blocks(pool) * 9 / 8 + 8)
			lrc_defrag_suggest(pool, first, step.end);
	}
	end_step(reader, &reader->data, &step, step.block);
}

static void leaves_work(struct work_struct *work)
{
	struct lrc_reader *reader = container_of(work, struct lrc_reader, leaves.work);
	struct step step = begin_step(reader, &reader->leaves, LEAF_STEPS);
	u64 lead;

	lrc_map_read_ahead(reader->io->pool, step.block, step.end);
	/* The steps may have grown meanwhile, and the leaves must stay well ahead of them. */
	spin_lock(&reader->io->read_streams.lock);
	lead = (u64)step_blocks(reader) * LEAF_STEPS / 2;
	spin_unlock(&reader->io->read_streams.lock);
	end_step(reader, &reader->leaves, &step, step.end - min(step.end, lead));
}

void lrc_readahead_note(struct lrc_request *req)
{
	struct lrc_user_io *io = req->pool->user_io;
	struct lrc_reader *reader;
	struct lrc_stream *stream;

	req->stream = 0;
	if (!lrc_pool_rotational(req->pool) &&
	    jiffies - READ_ONCE(io->degraded_at) > msecs_to_jiffies(DEGRADED_MS))
		return;
	spin_lock(&io->read_streams.lock);
	stream = lrc_stream_note(&io->read_streams, req->sector / LRC_BLOCK_SECTORS,
				 DIV_ROUND_UP(req->sector + req->sectors, LRC_BLOCK_SECTORS));
	reader = &io->readers[stream - io->read_streams.streams];
	req->stream = stream->requests > 1;
	if (stream->requests == 1) {
		reader->generation++;
		reader->data.mark = 0;
		reader->data.end = 0;
		reader->leaves.mark = 0;
		reader->leaves.end = 0;
	}
	keep_ahead(reader);
	spin_unlock(&io->read_streams.lock);
}

void lrc_readahead_degraded(struct lrc_user_io *io)
{
	unsigned long now = jiffies;

	if (READ_ONCE(io->degraded_at) != now)
		WRITE_ONCE(io->degraded_at, now);
}

void lrc_readahead_init(struct lrc_user_io *io)
{
	struct lrc_reader *reader;

	spin_lock_init(&io->read_streams.lock);
	io->degraded_at = jiffies - msecs_to_jiffies(DEGRADED_MS) - 1;
	for (reader = io->readers; reader < io->readers + LRC_MAX_STREAMS; reader++) {
		reader->io = io;
		INIT_WORK(&reader->data.work, data_work);
		INIT_WORK(&reader->leaves.work, leaves_work);
	}
}

void lrc_readahead_stop(struct lrc_user_io *io)
{
	struct lrc_reader *reader;

	for (reader = io->readers; reader < io->readers + LRC_MAX_STREAMS; reader++) {
		cancel_work_sync(&reader->data.work);
		cancel_work_sync(&reader->leaves.work);
	}
	lrc_chunk_cache_settle(io->pool);
}
