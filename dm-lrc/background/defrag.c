// SPDX-License-Identifier: GPL-2.0-only
/*
 * Decides what to defragment, and when. The job goes over the whole device. Without it, the
 * ranges that sequential readers have found scattered are taken up once the array is idle.
 * Those hints are few, live in RAM, and are dropped before the disks may have gone to sleep.
 */
#include "background/defrag.h"
#include "background/internal.h"
#include "commit/commit.h"

#define IDLE_MS		5000
#define HINT_LIFE_MS	(600 * MSEC_PER_SEC)
/* Hints that are this close become one. */
#define HINT_GAP_BLOCKS	(SZ_32M / LRC_BLOCK_SIZE)
/* The job asks for the leaves of this many segments at a time. */
#define LEAF_SEGMENTS	64U

static bool within_ms(unsigned long then, unsigned int ms)
{
	return jiffies - then < msecs_to_jiffies(ms);
}

static bool job_runs(const struct lrc_pool *pool)
{
	return lrc_job_wanted(pool, LRC_JOB_DEFRAG) && !lrc_job_paused(pool, LRC_JOB_DEFRAG);
}

static bool array_idle(const struct lrc_pool *pool)
{
	return !within_ms(READ_ONCE(pool->last_user_io), IDLE_MS) &&
	       !READ_ONCE(pool->repair->working);
}

static s64 room_now(struct lrc_pool *pool)
{
	s64 room;

	mutex_lock(lrc_open_lock(pool));
	room = lrc_room(pool);
	mutex_unlock(lrc_open_lock(pool));
	return room;
}

/* Data that nobody wrote to must not trade the fragments on an absent member for speed. */
static bool has_place(struct lrc_pool *pool)
{
	return READ_ONCE(lrc_totals(pool)->new_region_margin) >=
		       (int)lrc_layout_tolerance(lrc_data_code(pool)->layout) &&
	       room_now(pool) >= lrc_low_mark(pool);
}

bool lrc_defrag_may_go_on(struct lrc_defrag *defrag)
{
	struct lrc_pool *pool = defrag->pool;

	if (!lrc_pool_running(pool) || lrc_job_paused(pool, LRC_JOB_DEFRAG) ||
	    READ_ONCE(pool->cleaner->hurry) || !has_place(pool))
		return false;
	return defrag->hinted ? array_idle(pool) : job_runs(pool);
}

/* Deals with the segment at *@block, as lrc_defrag_segment() does. */
static int take_segment(struct lrc_defrag *defrag, u64 *block, u64 end)
{
	struct lrc_pool *pool = defrag->pool;
	struct lrc_cleaner *cleaner = pool->cleaner;
	u64 rows = lrc_wp_rows_opened(pool, LRC_WP_CLEANER);
	int err;

	/* Writers that run short of room then say so, which ends the step. */
	WRITE_ONCE(cleaner->busy, true);
	err = lrc_defrag_segment(defrag, block, min(end, *block + lrc_defrag_segment_blocks(pool)));
	if (rows == lrc_wp_rows_opened(pool, LRC_WP_CLEANER))
		return err;
	/* The room that this took lies dead in old regions, as the next checkpoint will show. */
	cleaner->best_room = room_now(pool);
	cleaner->futile = 0;
	if (cleaner->best_room < lrc_high_mark(pool))
		lrc_checkpoint_background(pool);
	return err;
}

static void finish_job(struct lrc_defrag *defrag)
{
	struct lrc_pool *pool = defrag->pool;
	bool done;

	if (lrc_checkpoint_background(pool))
		return;
	mutex_lock(&pool->lock);
	done = job_runs(pool) && defrag->cursor >= pool->super.size_blocks;
	if (done) {
		lrc_info(pool, "defragmenting is complete");
		pool->super.jobs_wanted &= ~BIT(LRC_JOB_DEFRAG);
		lrc_pool_notify(pool);
	}
	mutex_unlock(&pool->lock);
	if (done)
		lrc_super_commit(pool);
}

static void advance_cursor(struct lrc_defrag *defrag, u64 from, u64 to)
{
	struct lrc_pool *pool = defrag->pool;

	mutex_lock(&pool->lock);
	/* Unless it was started over meanwhile. */
	if (defrag->cursor == from)
		defrag->cursor = to;
	if (lrc_map_saved(pool) >= defrag->ticket) {
		pool->super.defrag_cursor = defrag->ticket_cursor;
		defrag->ticket = lrc_map_delta_number(pool);
		defrag->ticket_cursor = defrag->cursor;
	}
	mutex_unlock(&pool->lock);
	lrc_checkpoint_schedule(pool, LRC_EVENTUALLY);
}

static void fetch_leaves(struct lrc_defrag *defrag, u64 block, u64 size)
{
	struct lrc_pool *pool = defrag->pool;
	u64 ahead = (u64)LEAF_SEGMENTS * lrc_defrag_segment_blocks(pool);

	if (defrag->leaves_end - block - 1 < ahead)
		return;
	defrag->leaves_end = min(block + ahead, size);
	lrc_map_read_ahead(pool, block, defrag->leaves_end);
}

static bool job_step(struct lrc_defrag *defrag)
{
	struct lrc_pool *pool = defrag->pool;
	u64 size = READ_ONCE(pool->super.size_blocks), first, block, count;
	int err = -ENOSPC;

	mutex_lock(&pool->lock);
	first = defrag->cursor;
	mutex_unlock(&pool->lock);
	if (first >= size) {
		finish_job(defrag);
		return true;
	}
	block = first;
	defrag->hinted = false;
	if (has_place(pool)) {
		fetch_leaves(defrag, block, size);
		err = take_segment(defrag, &block, size);
	}
	if (err == -ENODATA && !lrc_map_next_mapped(pool, &block, &count))
		block = size;
	advance_cursor(defrag, first, block);
	WRITE_ONCE(defrag->blocked, err == -ENOSPC);
	return err != -ENOSPC;
}

/* Drops the hints that are too old to begin on, and returns the first of the rest, or NULL. */
static struct lrc_defrag_hint *first_hint(struct lrc_defrag *defrag)
{
	bool awake = within_ms(READ_ONCE(defrag->pool->last_user_io), LRC_SPIN_DOWN_MS);
	bool under_way = within_ms(defrag->hinted_at, IDLE_MS);
	struct lrc_defrag_hint *hint, *first = NULL;

	lockdep_assert_held(&defrag->lock);
	for (hint = defrag->hints; hint < defrag->hints + LRC_DEFRAG_HINTS; hint++) {
		if (!under_way && !(awake && within_ms(hint->noted, HINT_LIFE_MS)))
			hint->end = hint->first;
		if (hint->first < hint->end && (!first || hint->first < first->first))
			first = hint;
	}
	return first;
}

static void await_idleness(struct lrc_defrag *defrag)
{
	if (lrc_pool_running(defrag->pool))
		queue_delayed_work(defrag->pool->queues[LRC_QUEUE_BACKGROUND], &defrag->timer,
				   msecs_to_jiffies(IDLE_MS / 2));
}

static bool hint_step(struct lrc_defrag *defrag)
{
	struct lrc_pool *pool = defrag->pool;
	struct lrc_defrag_hint *hint, taken = { 0 };
	u64 block;
	int err;

	spin_lock(&defrag->lock);
	hint = first_hint(defrag);
	if (hint)
		taken = *hint;
	spin_unlock(&defrag->lock);
	if (!hint)
		return false;
	defrag->hinted = true;
	if (!lrc_defrag_may_go_on(defrag) || room_now(pool) < lrc_high_mark(pool)) {
		await_idleness(defrag);
		return false;
	}

	block = taken.first;
	err = take_segment(defrag, &block, taken.end);
	defrag->hinted_at = jiffies;
	spin_lock(&defrag->lock);
	if (hint->first == taken.first)
		hint->first = err == -ENOSPC ? hint->end : block;
	/* Readers find the new places only after a checkpoint. The cleaner takes one next. */
	pool->cleaner->unsaved = defrag->moved && !first_hint(defrag);
	spin_unlock(&defrag->lock);
	defrag->moved = defrag->moved && !pool->cleaner->unsaved;
	return true;
}

bool lrc_defrag_step(struct lrc_defrag *defrag)
{
	return job_runs(defrag->pool) ? job_step(defrag) : hint_step(defrag);
}

/* The hint that the range continues, or else an unused one, or else the oldest. */
static struct lrc_defrag_hint *hint_for(struct lrc_defrag *defrag, u64 first, u64 end)
{
	struct lrc_defrag_hint *hint, *spare = defrag->hints;

	for (hint = defrag->hints; hint < defrag->hints + LRC_DEFRAG_HINTS; hint++) {
		bool used = hint->first < hint->end;

		if (used && first <= hint->end + HINT_GAP_BLOCKS &&
		    hint->first <= end + HINT_GAP_BLOCKS)
			return hint;
		if (!used || (spare->first < spare->end && time_after(spare->noted, hint->noted)))
			spare = hint;
	}
	*spare = (struct lrc_defrag_hint){ .first = first, .end = end };
	return spare;
}

void lrc_defrag_suggest(struct lrc_pool *pool, u64 first, u64 end)
{
	struct lrc_defrag *defrag = pool->cleaner->defrag;
	struct lrc_defrag_hint *hint;

	/* Under the old checksum a stale block may pass, and a move would put it out of mending. */
	if (!lrc_pool_rotational(pool) || !lrc_pool_running(pool) ||
	    !lrc_pool_uses(pool, LRC_FEATURE_CHECKSUM_V2))
		return;
	spin_lock(&defrag->lock);
	hint = hint_for(defrag, first, end);
	*hint = (struct lrc_defrag_hint){ min(hint->first, first), max(hint->end, end), jiffies };
	spin_unlock(&defrag->lock);
	await_idleness(defrag);
}

void lrc_defrag_restart(struct lrc_pool *pool)
{
	struct lrc_defrag *defrag = pool->cleaner->defrag;

	lockdep_assert_held(&pool->lock);
	pool->super.defrag_cursor = 0;
	defrag->cursor = 0;
	defrag->ticket_cursor = 0;
	WRITE_ONCE(defrag->blocked, false);
}

u64 lrc_defrag_progress(struct lrc_pool *pool, bool *blocked)
{
	lockdep_assert_held(&pool->lock);
	*blocked = READ_ONCE(pool->cleaner->defrag->blocked);
	return min(pool->cleaner->defrag->cursor, pool->super.size_blocks);
}

static void timer_work(struct work_struct *work)
{
	lrc_cleaner_kick(container_of(work, struct lrc_defrag, timer.work)->pool);
}

struct lrc_defrag *lrc_defrag_create(struct lrc_pool *pool)
{
	struct lrc_defrag *defrag = kvzalloc(sizeof(*defrag), GFP_KERNEL);

	if (!defrag)
		return NULL;
	defrag->data = kvmalloc(lrc_bytes(LRC_MAX_CHUNK_BLOCKS), GFP_KERNEL);
	if (!defrag->data) {
		kvfree(defrag);
		return NULL;
	}
	defrag->pool = pool;
	defrag->cursor = pool->super.defrag_cursor;
	defrag->ticket_cursor = defrag->cursor;
	defrag->hinted_at = jiffies - msecs_to_jiffies(IDLE_MS);
	spin_lock_init(&defrag->lock);
	INIT_DELAYED_WORK(&defrag->timer, timer_work);
	return defrag;
}

void lrc_defrag_destroy(struct lrc_defrag *defrag)
{
	if (defrag)
		kvfree(defrag->data);
	kvfree(defrag);
}
