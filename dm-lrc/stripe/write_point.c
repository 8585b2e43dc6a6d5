// SPDX-License-Identifier: GPL-2.0-only
/*
 * A write point fills one row at a time, and deals its rows in turn to its open
 * regions. Writers reserve blocks under store->lock, copy into them without it,
 * and take it again to commit. A row is sent once it is closed, all its
 * reservations are committed, and the rows before it are sent.
 */
#include "commit/checkpoint.h"
#include "stripe/write_point.h"

#define RESERVED_ROWS	2U
#define RETRY_MS	50
/* A large discard is checkpointed soon, so that its space comes back. */
#define DISCARD_MS	500

static const unsigned int wp_bytes[LRC_NR_WRITE_POINTS] = {
	[LRC_WP_USER] = 16 * SZ_1M,
	[LRC_WP_CLEANER] = 6 * SZ_1M,
	[LRC_WP_META] = 4 * SZ_1M,
};

void lrc_write_points_init(struct lrc_store *store)
{
	unsigned int i;

	for (i = 0; i < LRC_NR_WRITE_POINTS; i++) {
		struct lrc_write_point *wp = &store->write_points[i];

		wp->id = i;
		wp->store = store;
		INIT_LIST_HEAD(&wp->rows);
		INIT_WORK(&wp->writeback_work, lrc_writeback_work);
	}
}

int lrc_write_points_allocate(struct lrc_store *store)
{
	size_t bytes = lrc_bytes(lrc_chunk_blocks(store));
	unsigned int i;

	for (i = 0; i < LRC_NR_WRITE_POINTS; i++) {
		struct lrc_write_point *wp = &store->write_points[i];

		/* row_limit bounds it, so the buffer pool need not. */
		lrc_buf_pool_init(&wp->buffers, bytes, LRC_MAX_WP_ROWS * LRC_MAX_FRAGMENTS);
		if (mempool_init_kmalloc_pool(&wp->row_pool, RESERVED_ROWS,
					      sizeof(struct lrc_row)) ||
		    lrc_batch_pool_init(&wp->batch_pool, RESERVED_ROWS))
			return -ENOMEM;
	}
	return 0;
}

int lrc_write_points_provision(struct lrc_store *store, unsigned int width)
{
	unsigned int i;

	for (i = 0; i < LRC_NR_WRITE_POINTS; i++)
		if (lrc_buf_pool_reserve(&store->write_points[i].buffers, RESERVED_ROWS * width))
			return -ENOMEM;
	return 0;
}

void lrc_write_points_destroy(struct lrc_store *store)
{
	struct lrc_row *row, *next;
	unsigned int i;

	for (i = 0; i < LRC_NR_WRITE_POINTS; i++) {
		struct lrc_write_point *wp = &store->write_points[i];

		list_for_each_entry_safe(row, next, &wp->rows, link)
			lrc_row_put(row);
		mempool_exit(&wp->batch_pool);
		mempool_exit(&wp->row_pool);
		lrc_buf_pool_destroy(&wp->buffers);
	}
}

static void close_region(struct lrc_write_point *wp, unsigned int turn)
{
	struct lrc_pool *pool = &wp->store->pool;
	struct lrc_region *region = wp->regions[turn];

	wp->regions[turn] = NULL;
	mutex_lock(&pool->lock);
	lrc_region_set_load(pool, region, false);
	clear_bit(LRC_REGION_OPEN, &region->flags);
	clear_bit(LRC_REGION_CLOSE, &region->flags);
	mutex_unlock(&pool->lock);
}

static u8 code_for(const struct lrc_write_point *wp)
{
	const struct lrc_pool *pool = &wp->store->pool;

	return wp->id == LRC_WP_META ? READ_ONCE(pool->meta_code) : READ_ONCE(pool->data_code);
}

static unsigned int nr_open_regions(const struct lrc_write_point *wp)
{
	return wp->id == LRC_WP_USER ? READ_ONCE(wp->store->pool.budget.open_regions) : 1;
}

void lrc_wp_retire_regions(struct lrc_write_point *wp)
{
	unsigned int turn;

	for (turn = 0; turn < LRC_MAX_OPEN_REGIONS; turn++) {
		const struct lrc_region *region = wp->regions[turn];

		if (region && (turn >= nr_open_regions(wp) || region->code_id != code_for(wp) ||
			       lrc_region_old_checksum(&wp->store->pool, region) ||
			       lrc_region_is(region, LRC_REGION_CLOSE) ||
			       lrc_region_is(region, LRC_REGION_ABANDONED)))
			close_region(wp, turn);
	}
}

u64 lrc_wp_room(const struct lrc_write_point *wp)
{
	const struct lrc_pool *pool = &wp->store->pool;
	unsigned int turn;
	u64 blocks = 0;

	for (turn = 0; turn < LRC_MAX_OPEN_REGIONS; turn++) {
		const struct lrc_region *region = wp->regions[turn];

		if (region)
			blocks += (u64)(lrc_slot_rows(&pool->super.geo) - region->rows_opened) *
				  lrc_row_blocks(pool, region);
	}
	return blocks;
}

static bool reopenable(struct lrc_write_point *wp, const struct lrc_region *region)
{
	const unsigned long unfit = BIT(LRC_REGION_DAMAGED) | BIT(LRC_REGION_ABANDONED) |
				    BIT(LRC_REGION_DYING) | BIT(LRC_REGION_CLAIMED) |
				    BIT(LRC_REGION_CLEANED) | BIT(LRC_REGION_MOVING);

	return lrc_region_is(region, LRC_REGION_SEALED) && !(READ_ONCE(region->flags) & unfit) &&
	       (region->kind == LRC_REGION_META) == (wp->id == LRC_WP_META) &&
	       region->code_id == code_for(wp) &&
	       !lrc_region_old_checksum(&wp->store->pool, region) &&
	       region->rows < lrc_slot_rows(&wp->store->pool.super.geo);
}

/* Nothing durable refers to the rows past a region's last, so they can be written now. */
static bool reopen_region(struct lrc_write_point *wp)
{
	struct lrc_store *store = wp->store;
	struct lrc_region *region, *best = NULL;
	unsigned long id;

	mutex_lock(&store->pool.lock);
	lrc_for_each_region(&store->pool, id, region)
		if (reopenable(wp, region) && (!best || region->rows < best->rows))
			best = region;
	if (best) {
		clear_bit(LRC_REGION_SEALED, &best->flags);
		set_bit(LRC_REGION_OPEN, &best->flags);
		if (best->kind == LRC_REGION_META)
			set_bit(LRC_REGION_REOPENED, &best->flags);
		list_add_tail(&best->phase, &store->unsealed);
		wp->regions[0] = best;
	}
	mutex_unlock(&store->pool.lock);
	return best;
}

bool lrc_wp_reopen(struct lrc_store *store, enum lrc_wp_id id)
{
	struct lrc_write_point *wp = &store->write_points[id];
	bool open;

	mutex_lock(&store->open_lock);
	open = wp->regions[0] || reopen_region(wp);
	mutex_unlock(&store->open_lock);
	return open;
}

/* The turn that gets the next row, with a region in it; or -ENOSPC, or -EAGAIN in an outage. */
static int choose_turn(struct lrc_write_point *wp)
{
	struct lrc_store *store = wp->store;
	unsigned int i, open_regions = nr_open_regions(wp), first = wp->next_turn % open_regions;
	struct lrc_region *region;
	bool halted = false;

	if (!wp->regions[first]) {
		mutex_lock(&store->pool.lock);
		region = lrc_space_open_region(&store->pool, wp->id);
		halted = store->pool.halted;
		mutex_unlock(&store->pool.lock);
		if (region)
			list_add_tail(&region->phase, &store->unsealed);
		wp->regions[first] = region;
	}
	for (i = 0; i < open_regions; i++)
		if (wp->regions[(first + i) % open_regions])
			return (int)((first + i) % open_regions);
	if (halted)
		return -EAGAIN;
	return wp->id == LRC_WP_META && reopen_region(wp) ? 0 : -ENOSPC;
}

static int open_row_locked(struct lrc_write_point *wp, bool nowait)
{
	struct lrc_store *store = wp->store;
	unsigned int width = store->pool.codes[code_for(wp)]->n;
	struct lrc_region *region;
	struct lrc_row *row;
	bool open, full;
	int turn;

	WRITE_ONCE(wp->row_limit, clamp_t(u32, wp_bytes[wp->id] / (width * wp->buffers.bytes),
					  RESERVED_ROWS, LRC_MAX_WP_ROWS));
	spin_lock(&store->lock);
	open = wp->open;
	full = wp->opened - wp->flushed >= wp->row_limit;
	spin_unlock(&store->lock);
	if (open)
		return 0;
	if (full || (wp->id == LRC_WP_USER && !lrc_cleaner_admit(store)))
		return -EAGAIN;
	/* An upgrade is about to seal the cleaner's region, and counts on a free one after that. */
	if (wp->id == LRC_WP_CLEANER && lrc_pool_upgrading(&store->pool))
		return -EAGAIN;

	row = lrc_row_alloc(wp, width, nowait ? LRC_TAKE_NOWAIT : LRC_TAKE_TRY);
	if (!row) {
		/* Short of memory, so get the rows that are out back early. */
		if (!nowait)
			lrc_wp_want(wp, READ_ONCE(wp->opened));
		return -EAGAIN;
	}
	lrc_wp_retire_regions(wp);
	turn = choose_turn(wp);
	if (turn < 0) {
		lrc_row_put(row);
		return wp->id == LRC_WP_USER && turn == -ENOSPC ? lrc_cleaner_starved(store) : turn;
	}

	region = wp->regions[turn];
	if (wp->id == LRC_WP_USER)
		store->cleaner.credit -= lrc_row_blocks(&store->pool, region);
	spin_lock(&store->lock);
	lrc_row_install(row, region);
	wp->open = row;
	spin_unlock(&store->lock);
	wp->next_turn = turn + 1;
	if (region->rows_opened == lrc_slot_rows(&store->pool.super.geo))
		close_region(wp, turn);
	return 0;
}

static int open_row(struct lrc_write_point *wp, bool nowait)
{
	int err;

	mutex_lock(&wp->store->open_lock);
	err = open_row_locked(wp, nowait);
	mutex_unlock(&wp->store->open_lock);
	return err;
}

/* Whether the delta can promise @changes, or with 0 a range. */
static bool delta_has_room(struct lrc_store *store, u32 changes)
{
	const struct lrc_delta *delta = store->active;
	u32 fill = lrc_delta_fill(delta, store->delta_size);
	bool room = changes ? fill + store->reserved + changes <= store->delta_limit :
			      delta->nr_ranges + store->reserved_ranges < LRC_DELTA_RANGES;

	if (!room && !store->frozen)
		lrc_checkpoint_request_locked(store);
	return room && !store->freezing;
}

static int may_write(struct lrc_store *store, enum lrc_wp_id id)
{
	struct lrc_pool *pool = &store->pool;

	if (id == LRC_WP_META)
		return lrc_pool_finished(pool) ? -EIO : lrc_pool_writable(pool) ? 0 : -EAGAIN;
	if (id == LRC_WP_CLEANER ? !lrc_pool_running(pool) : !lrc_pool_writable(pool))
		return -EIO;
	if (!READ_ONCE(store->activated))
		return -EAGAIN;
	/* Even a discard costs map pages. With nothing to clean, it may be the way out. */
	if (id == LRC_WP_USER && READ_ONCE(pool->map_crowded) &&
	    !READ_ONCE(store->cleaner.exhausted) && lrc_cleaner_starved(store) == -EAGAIN)
		return -EAGAIN;
	return 0;
}

static void await_progress(struct lrc_store *store, int seen)
{
	wait_event_idle_timeout(store->pool.wait, atomic_read(&store->progress) != seen,
				msecs_to_jiffies(RETRY_MS));
}

static void take_blocks(struct lrc_write_point *wp, u32 most, struct lrc_reservation *res)
{
	struct lrc_store *store = wp->store;
	struct lrc_row *row = wp->open;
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
		wp->open = NULL;
	}
	if (wp->id != LRC_WP_META)
		store->reserved += res->count;
}

static int try_reserve(struct lrc_write_point *wp, u32 most, bool nowait,
		       struct lrc_reservation *res)
{
	struct lrc_store *store = wp->store;
	int err = may_write(store, wp->id);
	bool taken = false;

	while (!err && !taken) {
		spin_lock(&store->lock);
		if (wp->id != LRC_WP_META && !delta_has_room(store, most)) {
			err = -EAGAIN;
		} else if (wp->open && lrc_region_is(wp->open->region, LRC_REGION_ABANDONED)) {
			lrc_wp_pad(wp);
		} else if (wp->open) {
			take_blocks(wp, most, res);
			taken = true;
		}
		spin_unlock(&store->lock);
		if (!err && !taken)
			err = open_row(wp, nowait);
	}
	return err;
}

int lrc_wp_reserve(struct lrc_store *store, enum lrc_wp_id id, u32 most, bool nowait,
		   struct lrc_reservation *res)
{
	for (;;) {
		int seen = atomic_read(&store->progress);
		int err = try_reserve(&store->write_points[id], min(most, lrc_chunk_blocks(store)),
				      nowait, res);

		if (err != -EAGAIN || nowait)
			return err;
		await_progress(store, seen);
	}
}

int lrc_delta_reserve(struct lrc_store *store, enum lrc_wp_id id, u32 changes, bool nowait)
{
	for (;;) {
		int seen = atomic_read(&store->progress);
		int err = may_write(store, id);

		spin_lock(&store->lock);
		if (!err && !delta_has_room(store, changes))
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

void lrc_delta_commit(struct lrc_store *store, u32 changes)
{
	const struct lrc_delta *delta = store->active;

	lockdep_assert_held(&store->lock);
	store->reserved -= changes;
	store->reserved_ranges -= !changes;
	if (store->freezing && !store->reserved && !store->reserved_ranges)
		wake_up_all(&store->pool.wait);

	if (lrc_delta_fill(delta, store->delta_size) >= store->delta_size / 8 * 7 ||
	    delta->nr_ranges >= LRC_DELTA_RANGES - LRC_DELTA_RANGES / 8)
		lrc_checkpoint_request_locked(store);
	if (!changes && delta->nr_ranges == 1)
		mod_delayed_work(store->flush_queue, &store->checkpoint_timer,
				 msecs_to_jiffies(DISCARD_MS));
	else if (!store->timer_armed)
		lrc_checkpoint_eventually(store);
	store->timer_armed = true;
}

void lrc_wp_commit(struct lrc_store *store, const struct lrc_reservation *res)
{
	struct lrc_row *row = res->row;

	lockdep_assert_held(&store->lock);
	if (row->wp->id != LRC_WP_META)
		lrc_delta_commit(store, res->count);
	if (!--row->copying && row->closed)
		lrc_wp_send(row->wp);
}

u64 lrc_wp_pad(struct lrc_write_point *wp)
{
	if (wp->open)
		wp->open->closed = true;
	wp->open = NULL;
	lrc_wp_send(wp);
	return wp->opened;
}
