// SPDX-License-Identifier: GPL-2.0-only
/*
 * A write point fills one row at a time, and deals its rows in turn to its open
 * regions. Writers reserve blocks under pool->lock, copy into them without it,
 * and take it again to commit. A row is sent once it is closed, all its
 * reservations are committed, and the rows before it are sent.
 */
#include "stripe/internal.h"

static const unsigned int wp_bytes[LRC_NR_WRITE_POINTS] = {
	[LRC_WP_USER] = 16 * SZ_1M,
	[LRC_WP_CLEANER] = 6 * SZ_1M,
	[LRC_WP_META] = 4 * SZ_1M,
};

static void close_region(struct lrc_write_point *wp, unsigned int turn)
{
	struct lrc_pool *pool = wp->pool;
	struct lrc_region *region = wp->regions[turn];

	wp->regions[turn] = NULL;
	mutex_lock(&pool->lock);
	lrc_region_close(pool, region);
	mutex_unlock(&pool->lock);
}

static unsigned int nr_open_regions(const struct lrc_write_point *wp)
{
	return wp->id == LRC_WP_USER ? READ_ONCE(lrc_totals(wp->pool)->budget.open_regions) : 1;
}

/* Closes the regions that should take no more rows. */
static void retire_regions(struct lrc_write_point *wp)
{
	unsigned int turn;

	for (turn = 0; turn < LRC_MAX_OPEN_REGIONS; turn++) {
		const struct lrc_region *region = wp->regions[turn];

		if (region &&
		    (turn >= nr_open_regions(wp) || lrc_region_outdated(wp->pool, region) ||
		     lrc_region_old_checksum(wp->pool, region) ||
		     lrc_region_has(region, LRC_REGION_CLOSE) ||
		     lrc_region_has(region, LRC_REGION_ABANDONED)))
			close_region(wp, turn);
	}
}

u64 lrc_wp_room(struct lrc_pool *pool, enum lrc_wp_id id)
{
	const struct lrc_write_point *wp = &pool->rows->write_points[id];
	unsigned int turn;
	u64 blocks = 0;

	lockdep_assert_held(&pool->rows->open_lock);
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
				    BIT(LRC_REGION_CLAIMED) | BIT(LRC_REGION_CLEANED) |
				    BIT(LRC_REGION_MOVING);

	return lrc_region_in(region, LRC_REGION_SEALED) && !(READ_ONCE(region->flags) & unfit) &&
	       (region->kind == LRC_REGION_META) == (wp->id == LRC_WP_META) &&
	       !lrc_region_outdated(wp->pool, region) &&
	       !lrc_region_old_checksum(wp->pool, region) &&
	       region->rows < lrc_slot_rows(&wp->pool->super.geo);
}

/* Nothing durable refers to the rows past a region's last, so they can be written now. */
static bool reopen_region(struct lrc_write_point *wp)
{
	struct lrc_pool *pool = wp->pool;
	struct lrc_region *region, *best = NULL;
	unsigned long id;

	mutex_lock(&pool->lock);
	lrc_for_each_region(pool, id, region)
		if (reopenable(wp, region) && (!best || region->rows < best->rows))
			best = region;
	if (best) {
		lrc_region_set_state(pool, best, LRC_REGION_OPEN);
		if (best->kind == LRC_REGION_META)
			set_bit(LRC_REGION_REOPENED, &best->flags);
		wp->regions[0] = best;
	}
	mutex_unlock(&pool->lock);
	return best;
}

bool lrc_wp_reopen(struct lrc_pool *pool, enum lrc_wp_id id)
{
	struct lrc_write_point *wp = &pool->rows->write_points[id];
	bool open;

	mutex_lock(&pool->rows->open_lock);
	open = wp->regions[0] || reopen_region(wp);
	mutex_unlock(&pool->rows->open_lock);
	return open;
}

/*
 * Chooses the region for the next row, opening one if need be. Returns its index in
 * wp->regions, or -ENOSPC, or -EAGAIN in an outage.
 */
static int choose_turn(struct lrc_write_point *wp)
{
	struct lrc_pool *pool = wp->pool;
	unsigned int i, open_regions = nr_open_regions(wp), first = wp->next_turn % open_regions;
	bool halted = false;

	if (!wp->regions[first]) {
		mutex_lock(&pool->lock);
		wp->regions[first] = lrc_space_open_region(pool, wp->id);
		halted = pool->halted;
		mutex_unlock(&pool->lock);
	}
	for (i = 0; i < open_regions; i++)
		if (wp->regions[(first + i) % open_regions])
			return (int)((first + i) % open_regions);
	if (halted)
		return -EAGAIN;
	return wp->id == LRC_WP_META && reopen_region(wp) ? 0 : -ENOSPC;
}

int lrc_wp_needs_row(struct lrc_pool *pool, enum lrc_wp_id id)
{
	struct lrc_write_point *wp = &pool->rows->write_points[id];
	u32 rows = wp_bytes[id] / (lrc_data_code(pool)->n * wp->buffers.bytes);
	bool open, full;

	lockdep_assert_held(&pool->rows->open_lock);
	WRITE_ONCE(wp->row_limit, clamp_t(u32, rows, LRC_RESERVED_ROWS, LRC_MAX_WP_ROWS));
	spin_lock(&pool->rows->lock);
	open = wp->open;
	full = wp->opened - wp->flushed >= wp->row_limit;
	spin_unlock(&pool->rows->lock);
	if (open)
		return 0;
	return full ? -EAGAIN : 1;
}

int lrc_wp_open_row(struct lrc_pool *pool, enum lrc_wp_id id, bool nowait)
{
	struct lrc_write_point *wp = &pool->rows->write_points[id];
	struct lrc_region *region;
	struct lrc_row *row;
	int turn;

	lockdep_assert_held(&pool->rows->open_lock);
	/* The codes for data and for metadata are equally wide. */
	row = lrc_row_alloc(wp, lrc_data_code(pool)->n, nowait ? LRC_TAKE_NOWAIT : LRC_TAKE_TRY);
	if (!row) {
		/* Short of memory, so get the rows that are out back early. */
		if (!nowait)
			lrc_wp_want(wp, READ_ONCE(wp->opened));
		return -EAGAIN;
	}
	retire_regions(wp);
	turn = choose_turn(wp);
	if (turn < 0) {
		lrc_row_put(row);
		return turn;
	}

	region = wp->regions[turn];
	spin_lock(&pool->rows->lock);
	lrc_row_install(row, region);
	wp->open = row;
	spin_unlock(&pool->rows->lock);
	wp->next_turn = turn + 1;
	if (region->rows_opened == lrc_slot_rows(&pool->super.geo))
		close_region(wp, turn);
	return (int)lrc_row_blocks(pool, region);
}

u64 lrc_wp_rows_opened(struct lrc_pool *pool, enum lrc_wp_id id)
{
	return READ_ONCE(pool->rows->write_points[id].opened);
}

/* Closes the open row early. Whoever encodes it fills the rest with padding. */
static void pad_row(struct lrc_write_point *wp)
{
	if (wp->open)
		wp->open->closed = true;
	wp->open = NULL;
	lrc_wp_send(wp);
}

static void take_blocks(struct lrc_write_point *wp, u32 most, struct lrc_reservation *res)
{
	struct lrc_pool *pool = wp->pool;
	struct lrc_row *row = wp->open;
	u32 row_blocks = lrc_row_blocks(pool, row->region);

	res->row = row;
	res->region = row->region;
	res->offset = row->index * row_blocks + row->filled;
	res->count = min(most, lrc_chunk_blocks(pool) - row->filled % lrc_chunk_blocks(pool));
	res->data = lrc_row_block(row, row->filled);
	row->filled += res->count;
	row->copying++;
	if (row->filled == row_blocks) {
		row->closed = true;
		wp->open = NULL;
	}
}

bool lrc_wp_take(struct lrc_pool *pool, enum lrc_wp_id id, u32 most, struct lrc_reservation *res)
{
	struct lrc_write_point *wp = &pool->rows->write_points[id];

	lockdep_assert_held(&pool->rows->lock);
	if (wp->open && lrc_region_has(wp->open->region, LRC_REGION_ABANDONED))
		pad_row(wp);
	if (!wp->open)
		return false;
	take_blocks(wp, most, res);
	return true;
}

void lrc_wp_commit(struct lrc_pool *pool, const struct lrc_reservation *res)
{
	struct lrc_row *row = res->row;

	lockdep_assert_held(&pool->rows->lock);
	if (!--row->copying && row->closed)
		lrc_wp_send(row->wp);
}

static int try_take_page(struct lrc_pool *pool, struct lrc_reservation *res)
{
	bool taken;
	int err;

	if (!lrc_pool_writable(pool))
		return lrc_pool_finished(pool) ? -EIO : -EAGAIN;
	do {
		spin_lock(&pool->rows->lock);
		taken = lrc_wp_take(pool, LRC_WP_META, 1, res);
		spin_unlock(&pool->rows->lock);
		if (taken)
			return 0;

		mutex_lock(&pool->rows->open_lock);
		err = lrc_wp_needs_row(pool, LRC_WP_META);
		if (err > 0)
			err = lrc_wp_open_row(pool, LRC_WP_META, false);
		mutex_unlock(&pool->rows->open_lock);
	} while (err >= 0);
	return err;
}

int lrc_wp_take_page(struct lrc_pool *pool, struct lrc_reservation *res)
{
	for (;;) {
		int seen = atomic_read(&pool->progress), err = try_take_page(pool, res);

		if (err != -EAGAIN)
			return err;
		lrc_pool_await_progress(pool, seen);
	}
}

void lrc_wp_retire_regions(struct lrc_pool *pool)
{
	struct lrc_write_point *wp;

	lockdep_assert_held(&pool->rows->open_lock);
	lrc_for_each_wp(pool->rows, wp)
		retire_regions(wp);
}

void lrc_wp_freeze(struct lrc_pool *pool, enum lrc_wp_id id)
{
	struct lrc_write_point *wp = &pool->rows->write_points[id];

	lockdep_assert_held(&pool->rows->open_lock);
	spin_lock(&pool->rows->lock);
	wp->frozen = wp->opened;
	/* The log flushes the users' rows next. The cleaner's can go out meanwhile. */
	if (id == LRC_WP_CLEANER)
		wp->wanted = wp->frozen;
	pad_row(wp);
	spin_unlock(&pool->rows->lock);
}

int lrc_wp_flush_frozen(struct lrc_pool *pool)
{
	struct lrc_write_point *wp;

	lrc_for_each_wp(pool->rows, wp)
		if (lrc_wp_flush(wp, wp->frozen, true))
			return -EIO;
	return 0;
}
