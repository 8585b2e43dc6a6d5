// SPDX-License-Identifier: GPL-2.0-only
/*
 * A stream fills one row at a time, and deals its rows in turn to its open
 * regions. Writers reserve blocks under store->lock, copy into them without it,
 * and take it again to commit. A row is sent once it is closed, all its
 * reservations are committed, and the rows before it are sent.
 */
#include "store/checkpoint.h"
#include "store/stream.h"

#define RESERVED_ROWS	2U
#define RETRY_MS	50
/* A large discard is checkpointed soon, so that its space comes back. */
#define DISCARD_MS	500

static const unsigned int stream_bytes[LRC_NR_STREAMS] = {
	[LRC_STREAM_USER] = 16 * SZ_1M,
	[LRC_STREAM_CLEANER] = 6 * SZ_1M,
	[LRC_STREAM_META] = 4 * SZ_1M,
};

void lrc_streams_init(struct lrc_store *store)
{
	unsigned int i;

	for (i = 0; i < LRC_NR_STREAMS; i++) {
		struct lrc_stream *stream = &store->streams[i];

		stream->id = i;
		stream->store = store;
		INIT_LIST_HEAD(&stream->rows);
		INIT_WORK(&stream->settle_work, lrc_settle_work);
	}
}

int lrc_streams_allocate(struct lrc_store *store)
{
	size_t bytes = lrc_bytes(lrc_chunk_blocks(store));
	unsigned int i;

	for (i = 0; i < LRC_NR_STREAMS; i++) {
		struct lrc_stream *stream = &store->streams[i];

		/* row_limit bounds it, so the stock need not. */
		lrc_stock_init(&stream->stock, bytes, LRC_MAX_STREAM_ROWS * LRC_MAX_FRAGMENTS);
		if (mempool_init_kmalloc_pool(&stream->row_pool, RESERVED_ROWS,
					      sizeof(struct lrc_row)) ||
		    lrc_batch_pool_init(&stream->batch_pool, RESERVED_ROWS))
			return -ENOMEM;
	}
	return 0;
}

int lrc_streams_provision(struct lrc_store *store, unsigned int width)
{
	unsigned int i;

	for (i = 0; i < LRC_NR_STREAMS; i++)
		if (lrc_stock_reserve(&store->streams[i].stock, RESERVED_ROWS * width))
			return -ENOMEM;
	return 0;
}

void lrc_streams_destroy(struct lrc_store *store)
{
	struct lrc_row *row, *next;
	unsigned int i;

	for (i = 0; i < LRC_NR_STREAMS; i++) {
		struct lrc_stream *stream = &store->streams[i];

		list_for_each_entry_safe(row, next, &stream->rows, link)
			lrc_row_put(row);
		mempool_exit(&stream->batch_pool);
		mempool_exit(&stream->row_pool);
		lrc_stock_destroy(&stream->stock);
	}
}

static void close_lane(struct lrc_stream *stream, unsigned int lane)
{
	struct lrc_pool *pool = &stream->store->pool;
	struct lrc_region *region = stream->lanes[lane];

	stream->lanes[lane] = NULL;
	mutex_lock(&pool->lock);
	lrc_region_set_lane(pool, region, false);
	clear_bit(LRC_REGION_OPEN, &region->flags);
	clear_bit(LRC_REGION_CLOSE, &region->flags);
	mutex_unlock(&pool->lock);
}

static u8 code_for(const struct lrc_stream *stream)
{
	const struct lrc_pool *pool = &stream->store->pool;

	return stream->id == LRC_STREAM_META ? READ_ONCE(pool->meta_code) :
					       READ_ONCE(pool->data_code);
}

static unsigned int nr_lanes(const struct lrc_stream *stream)
{
	return stream->id == LRC_STREAM_USER ? READ_ONCE(stream->store->pool.budget.lanes) : 1;
}

void lrc_stream_retire_lanes(struct lrc_stream *stream)
{
	unsigned int lane;

	for (lane = 0; lane < LRC_MAX_LANES; lane++) {
		const struct lrc_region *region = stream->lanes[lane];

		if (region && (lane >= nr_lanes(stream) || region->code_id != code_for(stream) ||
			       lrc_region_old_checksum(&stream->store->pool, region) ||
			       lrc_region_is(region, LRC_REGION_CLOSE) ||
			       lrc_region_is(region, LRC_REGION_ABANDONED)))
			close_lane(stream, lane);
	}
}

u64 lrc_stream_room(const struct lrc_stream *stream)
{
	const struct lrc_pool *pool = &stream->store->pool;
	unsigned int lane;
	u64 blocks = 0;

	for (lane = 0; lane < LRC_MAX_LANES; lane++) {
		const struct lrc_region *region = stream->lanes[lane];

		if (region)
			blocks += (u64)(lrc_slot_rows(&pool->super.geo) - region->rows_opened) *
				  lrc_row_blocks(pool, region);
	}
	return blocks;
}

static bool reopenable(struct lrc_stream *stream, const struct lrc_region *region)
{
	const unsigned long unfit = BIT(LRC_REGION_DAMAGED) | BIT(LRC_REGION_ABANDONED) |
				    BIT(LRC_REGION_DYING) | BIT(LRC_REGION_CLAIMED) |
				    BIT(LRC_REGION_CLEANED) | BIT(LRC_REGION_MOVING);

	return lrc_region_is(region, LRC_REGION_SEALED) && !(READ_ONCE(region->flags) & unfit) &&
	       (region->kind == LRC_REGION_META) == (stream->id == LRC_STREAM_META) &&
	       region->code_id == code_for(stream) &&
	       !lrc_region_old_checksum(&stream->store->pool, region) &&
	       region->rows < lrc_slot_rows(&stream->store->pool.super.geo);
}

/* Nothing durable refers to the rows past a region's last, so they can be written now. */
static bool reopen_lane(struct lrc_stream *stream)
{
	struct lrc_store *store = stream->store;
	struct lrc_region *region, *best = NULL;
	unsigned long id;

	mutex_lock(&store->pool.lock);
	lrc_for_each_region(&store->pool, id, region)
		if (reopenable(stream, region) && (!best || region->rows < best->rows))
			best = region;
	if (best) {
		clear_bit(LRC_REGION_SEALED, &best->flags);
		set_bit(LRC_REGION_OPEN, &best->flags);
		if (best->kind == LRC_REGION_META)
			set_bit(LRC_REGION_REOPENED, &best->flags);
		list_add_tail(&best->phase, &store->unsealed);
		stream->lanes[0] = best;
	}
	mutex_unlock(&store->pool.lock);
	return best;
}

bool lrc_stream_reopen(struct lrc_store *store, enum lrc_stream_id id)
{
	struct lrc_stream *stream = &store->streams[id];
	bool open;

	mutex_lock(&store->open_lock);
	open = stream->lanes[0] || reopen_lane(stream);
	mutex_unlock(&store->open_lock);
	return open;
}

/* The lane that gets the next row, with a region in it; or -ENOSPC, or -EAGAIN in an outage. */
static int choose_lane(struct lrc_stream *stream)
{
	struct lrc_store *store = stream->store;
	unsigned int i, lanes = nr_lanes(stream), first = stream->next_lane % lanes;
	struct lrc_region *region;
	bool halted = false;

	if (!stream->lanes[first]) {
		mutex_lock(&store->pool.lock);
		region = lrc_space_open_region(&store->pool, stream->id);
		halted = store->pool.halted;
		mutex_unlock(&store->pool.lock);
		if (region)
			list_add_tail(&region->phase, &store->unsealed);
		stream->lanes[first] = region;
	}
	for (i = 0; i < lanes; i++)
		if (stream->lanes[(first + i) % lanes])
			return (int)((first + i) % lanes);
	if (halted)
		return -EAGAIN;
	return stream->id == LRC_STREAM_META && reopen_lane(stream) ? 0 : -ENOSPC;
}

static int open_row_locked(struct lrc_stream *stream, bool nowait)
{
	struct lrc_store *store = stream->store;
	unsigned int width = store->pool.codes[code_for(stream)]->n;
	struct lrc_region *region;
	struct lrc_row *row;
	bool open, full;
	int lane;

	WRITE_ONCE(stream->row_limit,
		   clamp_t(u32, stream_bytes[stream->id] / (width * stream->stock.bytes),
			   RESERVED_ROWS, LRC_MAX_STREAM_ROWS));
	spin_lock(&store->lock);
	open = stream->open;
	full = stream->opened - stream->settled >= stream->row_limit;
	spin_unlock(&store->lock);
	if (open)
		return 0;
	if (full || (stream->id == LRC_STREAM_USER && !lrc_cleaner_admit(store)))
		return -EAGAIN;
	/* An upgrade is about to seal the cleaner's region, and counts on a free one after that. */
	if (stream->id == LRC_STREAM_CLEANER && lrc_pool_upgrading(&store->pool))
		return -EAGAIN;

	row = lrc_row_alloc(stream, width, nowait ? LRC_TAKE_NOWAIT : LRC_TAKE_TRY);
	if (!row) {
		/* Short of memory, so get the rows that are out back early. */
		if (!nowait)
			lrc_stream_want(stream, READ_ONCE(stream->opened));
		return -EAGAIN;
	}
	lrc_stream_retire_lanes(stream);
	lane = choose_lane(stream);
	if (lane < 0) {
		lrc_row_put(row);
		return stream->id == LRC_STREAM_USER && lane == -ENOSPC ?
		       lrc_cleaner_starved(store) : lane;
	}

	region = stream->lanes[lane];
	if (stream->id == LRC_STREAM_USER)
		store->cleaner.credit -= lrc_row_blocks(&store->pool, region);
	spin_lock(&store->lock);
	lrc_row_install(row, region);
	stream->open = row;
	spin_unlock(&store->lock);
	stream->next_lane = lane + 1;
	if (region->rows_opened == lrc_slot_rows(&store->pool.super.geo))
		close_lane(stream, lane);
	return 0;
}

static int open_row(struct lrc_stream *stream, bool nowait)
{
	int err;

	mutex_lock(&stream->store->open_lock);
	err = open_row_locked(stream, nowait);
	mutex_unlock(&stream->store->open_lock);
	return err;
}

/* Whether the journal can promise @changes, or with 0 a range. */
static bool journal_has_room(struct lrc_store *store, u32 changes)
{
	const struct lrc_journal *journal = store->active;
	u32 fill = lrc_journal_fill(journal, store->journal_size);
	bool room = changes ? fill + store->reserved + changes <= store->journal_limit :
			      journal->nr_ranges + store->reserved_ranges < LRC_JOURNAL_RANGES;

	if (!room && !store->frozen)
		lrc_checkpoint_request_locked(store);
	return room && !store->cutting;
}

static int may_write(struct lrc_store *store, enum lrc_stream_id id)
{
	struct lrc_pool *pool = &store->pool;

	if (id == LRC_STREAM_META)
		return lrc_pool_finished(pool) ? -EIO : lrc_pool_writable(pool) ? 0 : -EAGAIN;
	if (id == LRC_STREAM_CLEANER ? !lrc_pool_running(pool) : !lrc_pool_writable(pool))
		return -EIO;
	if (!READ_ONCE(store->activated))
		return -EAGAIN;
	/* Even a discard costs map pages. With nothing to clean, it may be the way out. */
	if (id == LRC_STREAM_USER && READ_ONCE(pool->map_crowded) &&
	    !READ_ONCE(store->cleaner.exhausted) && lrc_cleaner_starved(store) == -EAGAIN)
		return -EAGAIN;
	return 0;
}

static void await_progress(struct lrc_store *store, int seen)
{
	wait_event_idle_timeout(store->pool.wait, atomic_read(&store->progress) != seen,
				msecs_to_jiffies(RETRY_MS));
}

static void take_blocks(struct lrc_stream *stream, u32 most, struct lrc_reservation *res)
{
	struct lrc_store *store = stream->store;
	struct lrc_row *row = stream->open;
	u32 row_blocks = lrc_row_blocks(&store->pool, row->region);

	res->row = row;
	res->region = row->region;
	res->offset = row->index * row_blocks + row->filled;
	res->count = min(most, lrc_chunk_blocks(store) - row->filled % lrc_chunk_blocks(store));
	res->data = lrc_row_block(row, row->filled);
	row->filled += res->count;
	row->copying++;
	if (row->filled == row_blocks) {
		row->closed = true;
		stream->open = NULL;
	}
	if (stream->id != LRC_STREAM_META)
		store->reserved += res->count;
}

static int try_reserve(struct lrc_stream *stream, u32 most, bool nowait,
		       struct lrc_reservation *res)
{
	struct lrc_store *store = stream->store;
	int err = may_write(store, stream->id);
	bool taken = false;

	while (!err && !taken) {
		spin_lock(&store->lock);
		if (stream->id != LRC_STREAM_META && !journal_has_room(store, most)) {
			err = -EAGAIN;
		} else if (stream->open &&
			   lrc_region_is(stream->open->region, LRC_REGION_ABANDONED)) {
			lrc_stream_pad(stream);
		} else if (stream->open) {
			take_blocks(stream, most, res);
			taken = true;
		}
		spin_unlock(&store->lock);
		if (!err && !taken)
			err = open_row(stream, nowait);
	}
	return err;
}

int lrc_stream_reserve(struct lrc_store *store, enum lrc_stream_id id, u32 most, bool nowait,
		       struct lrc_reservation *res)
{
	for (;;) {
		int seen = atomic_read(&store->progress);
		int err = try_reserve(&store->streams[id], min(most, lrc_chunk_blocks(store)),
				      nowait, res);

		if (err != -EAGAIN || nowait)
			return err;
		await_progress(store, seen);
	}
}

int lrc_journal_reserve(struct lrc_store *store, enum lrc_stream_id id, u32 changes, bool nowait)
{
	for (;;) {
		int seen = atomic_read(&store->progress);
		int err = may_write(store, id);

		spin_lock(&store->lock);
		if (!err && !journal_has_room(store, changes))
			err = -EAGAIN;
		if (!err) {
			store->reserved += changes;
			store->reserved_ranges += !changes;
		}
		spin_unlock(&store->lock);
		if (err != -EAGAIN || nowait)
			return err;
		await_progress(store, seen);
	}
}

void lrc_journal_commit(struct lrc_store *store, u32 changes)
{
	const struct lrc_journal *journal = store->active;

	lockdep_assert_held(&store->lock);
	store->reserved -= changes;
	store->reserved_ranges -= !changes;
	if (store->cutting && !store->reserved && !store->reserved_ranges)
		wake_up_all(&store->pool.wait);

	if (lrc_journal_fill(journal, store->journal_size) >= store->journal_size / 8 * 7 ||
	    journal->nr_ranges >= LRC_JOURNAL_RANGES - LRC_JOURNAL_RANGES / 8)
		lrc_checkpoint_request_locked(store);
	if (!changes && journal->nr_ranges == 1)
		mod_delayed_work(store->flush_queue, &store->checkpoint_timer,
				 msecs_to_jiffies(DISCARD_MS));
	else if (!store->timer_armed)
		lrc_checkpoint_eventually(store);
	store->timer_armed = true;
}

void lrc_stream_commit(struct lrc_store *store, const struct lrc_reservation *res)
{
	struct lrc_row *row = res->row;

	lockdep_assert_held(&store->lock);
	if (row->stream->id != LRC_STREAM_META)
		lrc_journal_commit(store, res->count);
	if (!--row->copying && row->closed)
		lrc_stream_send(row->stream);
}

u64 lrc_stream_pad(struct lrc_stream *stream)
{
	if (stream->open)
		stream->open->closed = true;
	stream->open = NULL;
	lrc_stream_send(stream);
	return stream->opened;
}
