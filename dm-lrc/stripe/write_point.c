// SPDX-License-Identifier: GPL-2.0-only
/*
 * A write point opens bands of rows in its open regions. On SSDs it deals them to several
 * regions in turn; hard disks get one region after another. Writers reserve blocks under the
 * row lock, copy into them without it, and take it again to commit. A band is sent once it
 * is closed, all its reservations are committed, and the bands before it are sent.
 */
#include "member/memory.h"
#include "stripe/internal.h"

/*
 * Each member is flushed after half of this, which costs a hard disk one turn. Reads and
 * flushes queue behind it all, so there is less while users have lately waited for either.
 */
#define MEMBER_BYTES		SZ_64M
#define HURRIED_MEMBER_BYTES	(24 * SZ_1M)
#define HURRIED_MS		2000
/* When room is short, a band is this part of a region at most. */
#define SCARCE_SHARE		32U

/* What each may have in RAM without borrowing. */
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
	if (wp->id != LRC_WP_USER || lrc_pool_rotational(wp->pool))
		return 1;
	return READ_ONCE(lrc_totals(wp->pool)->budget.open_regions);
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

static bool reopenable(void *context, const struct lrc_region *region)
{
	const struct lrc_write_point *wp = context;
	const unsigned long unfit = BIT(LRC_REGION_DAMAGED) | BIT(LRC_REGION_ABANDONED) |
				    BIT(LRC_REGION_CLAIMED) | BIT(LRC_REGION_CLEANED) |
				    BIT(LRC_REGION_MOVING);

	return !(READ_ONCE(region->flags) & unfit) &&
	       (region->kind == LRC_REGION_META) == (wp->id == LRC_WP_META) &&
	       !lrc_region_outdated(wp->pool, region) &&
	       !lrc_region_old_checksum(wp->pool, region);
}

/* Nothing durable refers to the rows past a region's last, so they can be written now. */
static bool reopen_region(struct lrc_write_point *wp)
{
	struct lrc_pool *pool = wp->pool;
	struct lrc_region *best;

	mutex_lock(&pool->lock);
	best = lrc_region_emptiest(pool, reopenable, wp);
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

void lrc_rows_hurry(struct lrc_pool *pool)
{
	unsigned long now = jiffies;

	/* Readers on every CPU come here, so an SSD array does not write to the line at all. */
	if (lrc_pool_rotational(pool) && READ_ONCE(pool->rows->hurried_at) != now)
		WRITE_ONCE(pool->rows->hurried_at, now);
}

/* The write points share what may be borrowed, and the busiest leaves the others a little. */
static u32 rows_to_borrow(struct lrc_write_point *wp, u32 row_bytes)
{
	struct lrc_pool *pool = wp->pool;
	u64 share = lrc_memory_share(pool, LRC_MEMORY_ROWS), others = 0, most;
	bool hurried = jiffies - READ_ONCE(pool->rows->hurried_at) < msecs_to_jiffies(HURRIED_MS);
	struct lrc_write_point *other;

	if (!lrc_pool_rotational(pool))
		return 0;
	lrc_buf_pool_set_limits(&pool->rows->borrowed, 0, div_u64(share, wp->buffers.bytes));
	lrc_for_each_wp(pool->rows, other)
		if (other != wp)
			others += (READ_ONCE(other->opened) - READ_ONCE(other->flushed)) * row_bytes;
	share = max_t(s64, (s64)(share - share / 16 - others), share / 32);
	most = (u64)READ_ONCE(pool->super.nr_members) *
	       (hurried ? HURRIED_MEMBER_BYTES : MEMBER_BYTES);
	return div_u64(min(share, most), row_bytes);
}

int lrc_wp_needs_row(struct lrc_pool *pool, enum lrc_wp_id id)
{
	struct lrc_write_point *wp = &pool->rows->write_points[id];
	u32 width = lrc_data_code(pool)->n, row_bytes = width * wp->buffers.bytes;
	u32 own = clamp(wp_bytes[id] / row_bytes, LRC_RESERVED_ROWS, LRC_MAX_LOGGED_ROWS);
	u32 limit = own + rows_to_borrow(wp, row_bytes);
	int verdict = 1;

	lockdep_assert_held(&pool->rows->open_lock);
	lrc_buf_pool_set_limits(&wp->buffers, own * width, own * width);
	spin_lock(&pool->rows->lock);
	wp->row_limit = limit;
	if (!lrc_band_wanted(wp)) {
		verdict = 0;
	} else if (wp->opened - max(wp->sent, wp->tall_end) >= own) {
		/* These may all have to go to the log, and replay borrows nothing. */
		wp->awaits_sending = true;
		verdict = -EAGAIN;
	} else if (wp->opened - wp->flushed + lrc_band_height(wp) > limit) {
		verdict = -EAGAIN;
		if (wp->nr_open && wp->sent == wp->flushed) {
			wp->open[0]->crowded = true;
			verdict = 0;
		}
		wp->wanted = max(wp->wanted, min(wp->sent, wp->flushed + limit / 2));
		lrc_writeback_check(wp);
	}
	spin_unlock(&pool->rows->lock);
	return verdict;
}

/* Leaves the first @keep of the @count rows on the list. */
static void drop_rows(struct list_head *rows, u32 count, u32 keep)
{
	for (; count > keep; count--) {
		struct lrc_row *row = list_last_entry(rows, struct lrc_row, link);

		list_del(&row->link);
		lrc_row_put(row);
	}
}

/* Returns how many it got. With @nowait that is all or none, since a worker can try harder. */
static u32 allocate_rows(struct lrc_write_point *wp, struct list_head *rows, u32 wanted,
			 bool nowait)
{
	struct lrc_row *row;
	u32 count;

	for (count = 0; count < wanted; count++) {
		/* The codes for data and for metadata are equally wide. */
		row = lrc_row_alloc(wp, lrc_data_code(wp->pool)->n,
				    nowait ? LRC_TAKE_NOWAIT : LRC_TAKE_TRY);
		if (!row)
			break;
		list_add_tail(&row->link, rows);
	}
	if (count < wanted && nowait) {
		drop_rows(rows, count, 0);
		return 0;
	}
	/* Short of memory, so get the rows that are out back early. */
	if (!count)
		lrc_wp_want(wp, READ_ONCE(wp->opened));
	return count;
}

static int open_band(struct lrc_write_point *wp, u32 height, bool nowait)
{
	struct lrc_pool *pool = wp->pool;
	u32 slot_rows = lrc_slot_rows(&pool->super.geo), count;
	struct lrc_region *region;
	LIST_HEAD(rows);
	int turn;

	count = allocate_rows(wp, &rows, min(height, slot_rows), nowait);
	if (!count)
		return -EAGAIN;
	retire_regions(wp);
	turn = choose_turn(wp);
	if (turn < 0) {
		drop_rows(&rows, count, 0);
		return turn;
	}

	region = wp->regions[turn];
	height = min(count, slot_rows - region->rows_opened);
	drop_rows(&rows, count, height);
	spin_lock(&pool->rows->lock);
	lrc_band_open(wp, &rows, region);
	spin_unlock(&pool->rows->lock);
	wp->next_turn = turn + 1;
	if (region->rows_opened == slot_rows)
		close_region(wp, turn);
	return (int)(height * lrc_row_blocks(pool, region));
}

int lrc_wp_open_rows(struct lrc_pool *pool, enum lrc_wp_id id, bool scarce, bool nowait)
{
	struct lrc_write_point *wp = &pool->rows->write_points[id];
	u32 height;
	int blocks;

	lockdep_assert_held(&pool->rows->open_lock);
	spin_lock(&pool->rows->lock);
	height = lrc_band_height(wp);
	spin_unlock(&pool->rows->lock);
	if (scarce)
		height = min(height, DIV_ROUND_UP(lrc_slot_rows(&pool->super.geo), SCARCE_SHARE));
	blocks = open_band(wp, height, nowait);
	if (blocks > 0 || (blocks == -EAGAIN && nowait))
		return blocks;

	/* What is missing may come back only once the open band is full. */
	spin_lock(&pool->rows->lock);
	if (wp->nr_open) {
		wp->open[0]->crowded = true;
		blocks = 0;
	}
	spin_unlock(&pool->rows->lock);
	return blocks;
}

u64 lrc_wp_rows_opened(struct lrc_pool *pool, enum lrc_wp_id id)
{
	return READ_ONCE(pool->rows->write_points[id].opened);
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
			err = lrc_wp_open_rows(pool, LRC_WP_META, false, false);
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
	lrc_bands_interrupt(wp);
	lrc_bands_pad(wp);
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
