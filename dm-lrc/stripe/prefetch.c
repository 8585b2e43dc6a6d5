// SPDX-License-Identifier: GPL-2.0-only
/*
 * Loads chunks into the cache. One that cannot be read is decoded from other chunks in the
 * cache. A sequential reader wants most of those anyway, so each is read once, for its own
 * sake and for the decode.
 */
#include "stripe/chunk.h"
#include "trace.h"

#define RANKED_REGIONS	8U

struct source {
	struct lrc_chunk_wait wait;
	struct decode *decode;
};

/* It starts when the last of its sources has come. It may outlive its region. */
struct decode {
	struct work_struct work;
	struct lrc_chunk *target;
	const struct lrc_code *code;
	u64 started;
	atomic_t pending;
	bool incomplete;	/* there was no room for some source */
	unsigned int nr_sources;
	struct source sources[];
};

static struct lrc_chunk *chunk_of(struct lrc_io *io)
{
	return container_of(io, struct lrc_chunk, io);
}

/* An error is counted by whoever reads the chunk again: a waiter, or else a read repair. */
static void read_end(struct lrc_io *io)
{
	struct lrc_chunk *chunk = chunk_of(io);
	struct lrc_bad_row bad_row = { chunk->serial, 0, io->region, chunk->id.row };

	if (!lrc_chunk_loaded(chunk, !io->error) && io->error && !io->skipped && !io->abandoned)
		lrc_bad_row_add(chunk->pool, &bad_row);
}

static void read_release(struct lrc_io *io)
{
	lrc_chunk_release(chunk_of(io));
}

void lrc_prefetch_read(struct lrc_prefetch *prefetch, struct lrc_chunk *chunk,
		       const struct lrc_region *region, struct lrc_fragment fragment)
{
	struct lrc_pool *pool = prefetch->pool;

	lrc_io_prepare(&chunk->io, chunk->member, LRC_IO_READ,
		       lrc_chunk_start(pool, fragment, chunk->id.row), lrc_chunk_blocks(pool),
		       chunk->buf, chunk->buf->data);
	chunk->serial = region->serial;
	chunk->io.region = region->id;
	chunk->io.early = region->kind != LRC_REGION_META;
	chunk->io.end = read_end;
	chunk->io.release = read_release;
	list_add_tail(&chunk->link, &prefetch->reads);
	prefetch->chunks++;
}

/* Returns a reference to a chunk that can be read from its member, or NULL. */
static struct lrc_chunk *add_read(struct lrc_prefetch *prefetch, const struct lrc_region *region,
				  struct lrc_chunk_id id, u32 columns)
{
	struct lrc_fragment fragment = lrc_fragment(region, id.fragment);
	struct lrc_pool *pool = prefetch->pool;
	struct lrc_chunk *chunk;
	bool added;

	chunk = lrc_chunk_get(pool, id, columns, pool->members[fragment.member], &added);
	if (added)
		lrc_prefetch_read(prefetch, chunk, region, fragment);
	return chunk;
}

static noinline_for_stack bool run_decode(struct decode *decode)
{
	struct lrc_chunk *target = decode->target;
	size_t bytes = lrc_bytes(lrc_chunk_blocks(target->pool));
	u64 started = ktime_get_ns(), have = 0;
	u8 *frags[LRC_MAX_FRAGMENTS] = { NULL };
	unsigned int i;

	for (i = 0; i < decode->nr_sources; i++) {
		const struct lrc_chunk *chunk = decode->sources[i].wait.chunk;

		if (READ_ONCE(chunk->state) != LRC_CHUNK_READY)
			return false;
		frags[chunk->id.fragment] = chunk->buf->data;
		have |= BIT_ULL(chunk->id.fragment);
	}
	frags[target->id.fragment] = target->buf->data;
	if (lrc_code_decode(decode->code, have, BIT_ULL(target->id.fragment), frags, bytes))
		return false;
	lrc_count(target->pool, LRC_COUNT_DECODED_BYTES, bytes);
	lrc_count(target->pool, LRC_COUNT_DECODE_NS, ktime_get_ns() - started);
	lrc_count(target->pool, LRC_COUNT_DEGRADED_READ_NS, ktime_get_ns() - decode->started);
	return true;
}

static void decode_work(struct work_struct *work)
{
	struct decode *decode = container_of(work, struct decode, work);
	bool decoded = !decode->incomplete && run_decode(decode);
	unsigned int i;

	for (i = 0; i < decode->nr_sources; i++)
		lrc_chunk_put(&decode->sources[i].wait);
	lrc_chunk_loaded(decode->target, decoded);
	kfree(decode);
}

static void decode_put(struct decode *decode)
{
	if (atomic_dec_and_test(&decode->pending))
		queue_work(decode->target->pool->queues[LRC_QUEUE_QUICK], &decode->work);
}

static void source_ready(struct lrc_chunk_wait *wait)
{
	decode_put(container_of(wait, struct source, wait)->decode);
}

static void add_source(struct decode *decode, struct lrc_chunk *chunk)
{
	struct source *source = &decode->sources[decode->nr_sources];

	/* One that is itself being decoded may be waiting for this. */
	if (!chunk || (!chunk->member && READ_ONCE(chunk->state) == LRC_CHUNK_LOADING)) {
		if (chunk)
			lrc_chunk_release(chunk);
		decode->incomplete = true;
		return;
	}
	decode->nr_sources++;
	*source = (struct source){ { .chunk = chunk, .ready = source_ready }, decode };
	atomic_inc(&decode->pending);
	if (!lrc_chunk_await(&source->wait))
		atomic_dec(&decode->pending);
}

static bool add_decode(struct lrc_prefetch *prefetch, const struct lrc_run *run,
		       struct lrc_chunk_id id, u32 columns, u64 sources)
{
	struct lrc_pool *pool = prefetch->pool;
	struct lrc_chunk *target;
	struct decode *decode;
	unsigned int f;
	bool added;

	target = lrc_chunk_get(pool, id, columns, NULL, &added);
	if (!target)
		return false;
	lrc_chunk_release(target);
	if (!added)
		return true;
	prefetch->chunks++;
	decode = kzalloc(struct_size(decode, sources, hweight64(sources)), LRC_GFP_TRY);
	if (!decode) {
		lrc_chunk_loaded(target, false);
		return false;
	}
	trace_lrc_degraded_read(pool->super.name, run->region->id,
				lrc_offset_of(pool, run->region, run->spot), run->count, 0);
	INIT_WORK(&decode->work, decode_work);
	decode->target = target;
	decode->code = run->region->code;
	decode->started = ktime_get_ns();
	atomic_set(&decode->pending, 1);
	lrc_for_each_fragment(f, sources) {
		id.fragment = f;
		if (!decode->incomplete)
			add_source(decode, add_read(prefetch, run->region, id, LRC_CHUNK_KEEP));
	}
	added = !decode->incomplete;
	decode_put(decode);
	return added;
}

bool lrc_prefetch_add(struct lrc_prefetch *prefetch, const struct lrc_run *run)
{
	const struct lrc_region *region = run->region;
	struct lrc_pool *pool = prefetch->pool;
	/* Before the fragments are looked at, so that a move in between leaves it unused. */
	struct lrc_chunk_id id = lrc_chunk_id(region, run->spot.row, run->spot.fragment);
	u64 have = lrc_region_readable(pool, region, id.row, false);
	u64 self = BIT_ULL(id.fragment), sources;
	struct lrc_chunk *chunk;
	/* Data that was written together with the run is likely to be wanted too. */
	u32 columns = region->kind == LRC_REGION_META ? lrc_run_columns(run) :
							 BIT(lrc_chunk_blocks(pool)) - 1;

	if (region->kind == LRC_REGION_DATA)
		WRITE_ONCE(lrc_chunk_loans(pool)->readers_at, jiffies);
	/* Pairs with lrc_region_add_row(). A row that is not durable is in RAM. */
	if (id.row >= smp_load_acquire(&region->rows))
		return true;
	have = lrc_prefer_prompt(pool, region, have, self, LRC_PACE_SLOW);
	/* A decode that comes up later may want it too. */
	if (lrc_data_fragments(region) & ~have)
		columns |= LRC_CHUNK_KEEP;
	if (!(have & self))
		return lrc_code_sources(region->code, have, self, &sources) ||
		       add_decode(prefetch, run, id, columns, sources);
	chunk = add_read(prefetch, region, id, columns);
	if (chunk)
		lrc_chunk_release(chunk);
	return chunk;
}

/*
 * Regions are read in the order in which they were first asked for, since the reader needs
 * them so. With more than a few, the range is scattered, and one sweep of the arm does better.
 */
static void rank_regions(struct list_head *reads)
{
	u32 regions[RANKED_REGIONS], count = 0;
	struct lrc_chunk *chunk;

	list_for_each_entry(chunk, reads, link) {
		for (chunk->rank = 0; chunk->rank < count; chunk->rank++)
			if (regions[chunk->rank] == chunk->io.region)
				break;
		if (chunk->rank == count && count < RANKED_REGIONS)
			regions[count++] = chunk->io.region;
	}
}

static int compare_reads(void *unused, const struct list_head *left, const struct list_head *right)
{
	const struct lrc_chunk *a = list_entry(left, struct lrc_chunk, link);
	const struct lrc_chunk *b = list_entry(right, struct lrc_chunk, link);

	if (a->member != b->member)
		return a->member->index > b->member->index;
	if (a->rank != b->rank)
		return a->rank > b->rank;
	return a->io.dev_io.block > b->io.dev_io.block;
}

void lrc_prefetch_submit(struct lrc_prefetch *prefetch)
{
	struct lrc_chunk *chunk, *next;
	struct blk_plug plug;

	rank_regions(&prefetch->reads);
	/* The block layer then merges a member's chunks into its largest requests. */
	list_sort(NULL, &prefetch->reads, compare_reads);
	blk_start_plug(&plug);
	list_for_each_entry_safe(chunk, next, &prefetch->reads, link) {
		refcount_inc(&chunk->refs);
		if (chunk->io.end == read_end)
			lrc_count(prefetch->pool, LRC_COUNT_READ_AHEAD_BYTES,
				  lrc_bytes(chunk->io.dev_io.count));
		lrc_io_submit(prefetch->pool, &chunk->io);
	}
	blk_finish_plug(&plug);
	INIT_LIST_HEAD(&prefetch->reads);
}

void lrc_prefetch_now(struct lrc_pool *pool, const struct lrc_run *run)
{
	struct lrc_prefetch prefetch;
	struct lrc_run whole = *run;
	struct lrc_chunk *chunk;

	whole.spot.column = 0;
	whole.count = lrc_chunk_blocks(pool);
	lrc_prefetch_init(&prefetch, pool);
	lrc_prefetch_add(&prefetch, &whole);
	list_for_each_entry(chunk, &prefetch.reads, link)
		chunk->io.early = false;
	lrc_prefetch_submit(&prefetch);
}
