// SPDX-License-Identifier: GPL-2.0-only
/*
 * Decides when writers may have room, and keeps them in step with the cleaner.
 *
 * Room is what users could write if every region emptied so far were free
 * already. It grows row by row as a victim is emptied, not in one jump when a
 * checkpoint frees it. Below the high mark the cleaner runs. Below the low mark
 * writers may add only what it has just won, so they slow down smoothly, and
 * long before the free regions run out.
 */
#include "background/internal.h"
#include "commit/commit.h"
#include "map/map.h"

/* Writers get at least this part of what is scanned, so that no victim stops them dead. */
#define MIN_CREDIT_SHARE	20

static s64 in_blocks(const struct lrc_pool *pool, s64 regions)
{
	return regions * READ_ONCE(lrc_totals(pool)->budget.region_blocks);
}

s64 lrc_room(struct lrc_pool *pool)
{
	lockdep_assert_held(lrc_open_lock(pool));
	return in_blocks(pool, READ_ONCE(lrc_totals(pool)->room)) +
	       (s64)(lrc_wp_room(pool, LRC_WP_USER) + lrc_wp_room(pool, LRC_WP_CLEANER) +
		     lrc_map_stats(pool).emptied + pool->cleaner->progress);
}

s64 lrc_low_mark(const struct lrc_pool *pool)
{
	return in_blocks(pool, READ_ONCE(lrc_totals(pool)->budget.low));
}

s64 lrc_high_mark(const struct lrc_pool *pool)
{
	return in_blocks(pool, READ_ONCE(lrc_totals(pool)->budget.high));
}

/* What may be emptied before a checkpoint has to start freeing it. */
s64 lrc_checkpoint_worth(const struct lrc_pool *pool)
{
	const struct lrc_budget *budget = &lrc_totals(pool)->budget;

	return in_blocks(pool, budget->low - budget->open_regions - budget->cleaner_reserve) / 2;
}

s64 lrc_user_row_blocks(const struct lrc_pool *pool)
{
	return (s64)lrc_data_code(pool)->layout.k * lrc_chunk_blocks(pool);
}

/* Live counts are as of the last checkpoint. Returns whether one now could change the picture. */
bool lrc_counts_stale(struct lrc_pool *pool, s64 writes)
{
	struct lrc_map_stats stats = lrc_map_stats(pool);

	return stats.writes >= writes || stats.discarding;
}

/*
 * Whether the last checkpoint freed much of what users wrote meanwhile, with no cleaning. That is
 * so when they overwrite in the order in which they wrote, and a victim would soon be dead anyway.
 */
bool lrc_room_comes_back(struct lrc_pool *pool)
{
	struct lrc_cleaner *cleaner = pool->cleaner;
	u64 written = lrc_wp_rows_opened(pool, LRC_WP_USER) * lrc_user_row_blocks(pool);
	s64 room = lrc_room(pool), spent = (s64)(written - cleaner->written), freed;

	if (cleaner->released != lrc_checkpoint_released(pool)) {
		freed = room - cleaner->room + spent - cleaner->won;
		cleaner->comes_back = freed >= max(spent / 4, in_blocks(pool, 1) / 2);
		cleaner->released = lrc_checkpoint_released(pool);
		cleaner->written = written;
		cleaner->room = room;
		cleaner->won = 0;
	}
	return cleaner->comes_back;
}

void lrc_cleaner_kick(struct lrc_pool *pool)
{
	if (lrc_pool_running(pool))
		queue_work(pool->queues[LRC_QUEUE_CLEAN], &pool->cleaner->work);
}

void lrc_cleaner_retry(struct lrc_pool *pool)
{
	WRITE_ONCE(pool->cleaner->exhausted, false);
}

bool lrc_cleaner_busy(struct lrc_pool *pool)
{
	return READ_ONCE(pool->cleaner->busy);
}

/* Whether users may have another row now. */
static bool admit(struct lrc_pool *pool)
{
	struct lrc_cleaner *cleaner = pool->cleaner;
	s64 now = lrc_room(pool);

	if (now < lrc_high_mark(pool) && !READ_ONCE(cleaner->busy))
		lrc_cleaner_kick(pool);
	if (now >= lrc_low_mark(pool) || !READ_ONCE(cleaner->busy)) {
		cleaner->credit = lrc_user_row_blocks(pool);
		return true;
	}
	WRITE_ONCE(cleaner->hurry, true);
	return cleaner->credit >= 0;
}

/* Users found no free region. Returns -EAGAIN, or -ENOSPC if waiting will not help. */
static int starved(struct lrc_pool *pool)
{
	struct lrc_cleaner *cleaner = pool->cleaner;
	struct lrc_map_stats stats;

	if (READ_ONCE(cleaner->exhausted) && !lrc_counts_stale(pool, 1))
		return -ENOSPC;
	WRITE_ONCE(cleaner->starved, true);
	WRITE_ONCE(cleaner->hurry, true);
	stats = lrc_map_stats(pool);
	if (!stats.merging && (s64)stats.emptied_active >= lrc_checkpoint_worth(pool))
		lrc_checkpoint_request(pool);
	lrc_cleaner_kick(pool);
	return -EAGAIN;
}

/* What freeing the region is worth, in blocks of new data. */
static u64 worth(const struct lrc_pool *pool, const struct lrc_region *region)
{
	if (region->kind == LRC_REGION_META)
		return 0;
	return div_u64((u64)in_blocks(pool, region->code->n), lrc_data_code(pool)->n);
}

/*
 * Writers get at most 7/8 of what cleaning frees, so that room climbs back. Checkpoints
 * spend some of it too, on padding. So the writers' share falls with the room, and is
 * nothing once that is a third of the low mark.
 */
static s64 writers_share(struct lrc_pool *pool, s64 gain)
{
	s64 low = lrc_low_mark(pool), ease = min((3 * lrc_room(pool) - low) / 2, low - low / 8);

	return gain > 0 && ease > 0 ? (s64)div64_u64(gain * ease, low) : 0;
}

void lrc_cleaner_account(struct lrc_pool *pool, const struct lrc_region *victim,
			 struct lrc_evacuation *result, u32 done, u32 moved)
{
	struct lrc_cleaner *cleaner = pool->cleaner;
	/* A window's dead blocks are found all at once, and must last while the rest is moved. */
	s64 most = max_t(s64, LRC_SCAN_ROWS * lrc_user_row_blocks(pool), result->window_blocks);
	u64 progress;
	s64 gain;

	result->done += done;
	result->moved += moved;
	progress = div_u64(worth(pool, victim) * result->done,
			   victim->rows * lrc_row_blocks(pool, victim));
	mutex_lock(lrc_open_lock(pool));
	gain = (s64)(progress - cleaner->progress) - moved;
	cleaner->progress = progress;
	cleaner->won += gain;
	cleaner->credit += max_t(s64, writers_share(pool, gain), DIV_ROUND_UP(done, MIN_CREDIT_SHARE));
	cleaner->credit = min(cleaner->credit, most);
	mutex_unlock(lrc_open_lock(pool));
	lrc_count(pool, LRC_COUNT_MOVED_BYTES, lrc_bytes(moved));
	lrc_pool_progress(pool);
}

u64 lrc_cleaner_pace(struct lrc_pool *pool, u32 blocks)
{
	struct lrc_cleaner *cleaner = pool->cleaner;

	return lrc_throttle_wait(pool, &cleaner->throttle, lrc_bytes(blocks), &cleaner->hurry);
}

static int may_write(struct lrc_pool *pool, enum lrc_wp_id id)
{
	if (id == LRC_WP_CLEANER ? !lrc_pool_running(pool) : !lrc_pool_writable(pool))
		return -EIO;
	if (!lrc_map_saved(pool))
		return -EAGAIN;
	/* Even a discard costs map pages. With nothing to clean, it may be the way out. */
	if (id == LRC_WP_USER && READ_ONCE(lrc_totals(pool)->map_crowded) &&
	    !READ_ONCE(pool->cleaner->exhausted) && starved(pool) == -EAGAIN)
		return -EAGAIN;
	return 0;
}

/* While the cleaner has work, bands are small, so that their padding costs it little. */
static int open_rows(struct lrc_pool *pool, enum lrc_wp_id id, bool nowait)
{
	return lrc_wp_open_rows(pool, id, lrc_room(pool) < lrc_high_mark(pool), nowait);
}

static int open_user_row(struct lrc_pool *pool, bool nowait)
{
	int blocks = admit(pool) ? open_rows(pool, LRC_WP_USER, nowait) : -EAGAIN;

	if (blocks > 0)
		pool->cleaner->credit -= blocks;
	return blocks == -ENOSPC ? starved(pool) : blocks;
}

static int open_row(struct lrc_pool *pool, enum lrc_wp_id id, bool nowait)
{
	int err;

	mutex_lock(lrc_open_lock(pool));
	err = lrc_wp_needs_row(pool, id);
	/* An upgrade is about to seal the cleaner's region, and counts on a free one after that. */
	if (err > 0 && id == LRC_WP_CLEANER)
		err = lrc_pool_upgrading(pool) ? -EAGAIN : open_rows(pool, id, nowait);
	else if (err > 0)
		err = open_user_row(pool, nowait);
	mutex_unlock(lrc_open_lock(pool));
	return min(err, 0);
}

int lrc_admit_blocks(struct lrc_pool *pool, enum lrc_wp_id id, u32 most, bool nowait,
		     struct lrc_reservation *res)
{
	for (;;) {
		int seen = atomic_read(&pool->progress), err = may_write(pool, id);

		while (!err && (err = lrc_map_reserve_blocks(pool, id, most, res)) == -ENOBUFS)
			err = open_row(pool, id, nowait);
		if (err != -EAGAIN || nowait)
			return err;
		lrc_pool_await_progress(pool, seen);
	}
}

int lrc_admit_changes(struct lrc_pool *pool, enum lrc_wp_id id, u64 count, bool nowait)
{
	for (;;) {
		int seen = atomic_read(&pool->progress), err = may_write(pool, id);

		if (!err)
			err = lrc_map_reserve(pool, count);
		if (err != -EAGAIN || nowait)
			return err;
		lrc_pool_await_progress(pool, seen);
	}
}
