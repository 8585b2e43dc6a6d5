// SPDX-License-Identifier: GPL-2.0-only
/*
 * A checkpoint changes no other part itself. It asks each in turn, and so:
 *
 *  1. freezes: it pads the open rows, and swaps the delta for an empty one;
 *  2. merges the old delta into the map and the reverse map, and finds the
 *     regions that nothing points into any more;
 *  3. waits until every row that it refers to is durable;
 *  4. saves the region table;
 *  5. commits the superblock;
 *  6. waits out the readers of the old map, and frees what only that needed.
 *
 * Until step 5 is over it overwrites nothing that the last checkpoint and its log
 * use, so a crash finds one or the other whole. Writes and flushes go on from
 * step 2. It never unwinds: it sits out an outage, and if the array is stopped
 * meanwhile, what it did in RAM is dropped.
 */
#include "commit/internal.h"

/* Commits the superblock, sitting out any outage. */
static int commit_super(struct lrc_pool *pool)
{
	int err;

	do {
		err = lrc_pool_wait_writable(pool);
	} while (!err && lrc_super_commit(pool));
	return err;
}

/* Returns whether this is the last checkpoint before a stop. */
static bool freeze(struct lrc_pool *pool)
{
	bool last;

	lrc_log_pause(pool);
	/* A row that this checkpoint has must have all its blocks in the frozen delta. */
	lrc_map_pause(pool);

	mutex_lock(lrc_open_lock(pool));
	lrc_wp_retire_regions(pool);
	mutex_lock(&pool->lock);
	last = pool->checkpoints->final == lrc_map_delta_number(pool);
	cancel_delayed_work(&pool->checkpoints->timer);
	lrc_members_freeze(pool);
	lrc_space_freeze(pool, LRC_REGION_DATA);
	lrc_wp_freeze(pool, LRC_WP_USER);
	lrc_wp_freeze(pool, LRC_WP_CLEANER);
	lrc_log_gather(pool);
	lrc_map_freeze(pool);
	mutex_unlock(&pool->lock);
	mutex_unlock(lrc_open_lock(pool));
	lrc_pool_progress(pool);

	lrc_log_freeze(pool, last);
	return last;
}

/* Sets *@again if it leaves work for the next checkpoint. */
static int write_out(struct lrc_pool *pool, bool *again)
{
	int err = lrc_map_merge(pool, LRC_TREE_MAP);

	if (err)
		return err;
	*again |= lrc_space_kill_spent(pool, LRC_REGION_DATA,
				       lrc_map_pruned(pool) ? U32_MAX : LRC_MAX_DYING);
	err = lrc_map_merge(pool, LRC_TREE_RMAP);
	if (err)
		return err;

	/* Only now are all the new pages in their regions. */
	mutex_lock(lrc_open_lock(pool));
	mutex_lock(&pool->lock);
	lrc_wp_freeze(pool, LRC_WP_META);
	lrc_space_freeze(pool, LRC_REGION_META);
	mutex_unlock(&pool->lock);
	mutex_unlock(lrc_open_lock(pool));
	*again |= lrc_space_kill_spent(pool, LRC_REGION_META, LRC_MAX_DYING);

	err = lrc_wp_flush_frozen(pool);
	return err ? err : lrc_table_save(pool);
}

/* Has each part enter what it wrote in the superblock, and commits that. */
static int install(struct lrc_pool *pool, bool last, bool *again)
{
	int err;

	mutex_lock(&pool->lock);
	pool->super.checkpoint++;
	*again |= lrc_map_install(pool);
	lrc_space_install(pool);
	lrc_members_install(pool);
	lrc_log_install(pool);
	mutex_unlock(&pool->lock);

	err = commit_super(pool);
	/* With a second commit, the next start can tell a member that lacks even this one. */
	return !err && last ? commit_super(pool) : err;
}

/* Moves readers on to the new trees. */
static void switch_over(struct lrc_pool *pool)
{
	mutex_lock(lrc_open_lock(pool));
	mutex_lock(&pool->lock);
	lrc_log_release(pool);
	lrc_map_switch(pool);
	lrc_space_seal(pool);
	mutex_unlock(&pool->lock);
	mutex_unlock(lrc_open_lock(pool));
	lrc_pool_progress(pool);
}

/* Returns whether one has to stay until the log has moved off it. */
static bool drop_empty_members(struct lrc_pool *pool)
{
	bool dropped = false, kept = false;
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		if (!(member->record->flags & LRC_MEMBER_LEAVING) || lrc_slots(pool, member)->used)
			continue;
		if (lrc_log_uses(pool, member)) {
			kept = true;
		} else {
			lrc_info(pool, "member %s has left the array", lrc_member_name(member));
			lrc_member_drop(pool, member);
			dropped = true;
		}
	}
	if (dropped)
		lrc_space_assess(pool);
	return kept;
}

static void release(struct lrc_pool *pool, bool last, bool again)
{
	bool freed;

	lrc_map_drain(pool);
	lrc_slots_discard(pool);

	/* The cleaner counts room under the open lock, and so sees all of this or none. */
	mutex_lock(lrc_open_lock(pool));
	mutex_lock(&pool->lock);
	freed = lrc_space_release(pool);
	lrc_map_release(pool);
	if (!last)
		again |= drop_empty_members(pool);
	if (again && !lrc_pool_stopping(pool))
		lrc_checkpoint_request(pool);
	pool->callbacks->checkpoint_done(pool, freed);
	WRITE_ONCE(pool->checkpoints->released, lrc_map_saved(pool));
	mutex_unlock(&pool->lock);
	mutex_unlock(lrc_open_lock(pool));
}

/* This checkpoint then mends them, by leaving the log behind and saving the table anew. */
static void verify_replicas(struct lrc_pool *pool)
{
	unsigned int bad = lrc_log_verify(pool) + lrc_table_verify(pool);

	lrc_count(pool, LRC_COUNT_MENDED_BLOCKS, bad);
	mutex_lock(&pool->lock);
	pool->super.scrub_mended += bad;
	mutex_unlock(&pool->lock);
}

static int run_checkpoint(struct lrc_pool *pool)
{
	u64 started = ktime_get_ns();
	bool last, again = false;
	int err;

	/* Where the log ended must be on disk before its open rows are written in place. */
	err = lrc_map_saved(pool) ? 0 : commit_super(pool);
	if (err)
		return err;
	if (xchg(&pool->checkpoints->verify_replicas, 0))
		verify_replicas(pool);

	last = freeze(pool);
	err = write_out(pool, &again);
	if (!err)
		err = install(pool, last, &again);
	if (err)
		return err;
	switch_over(pool);
	release(pool, last, again);

	lrc_count(pool, LRC_COUNT_CHECKPOINTS, 1);
	lrc_count(pool, LRC_COUNT_CHECKPOINT_NS, ktime_get_ns() - started);
	lrc_pool_progress(pool);
	return 0;
}

static void checkpoint_work(struct work_struct *work)
{
	struct lrc_checkpoints *checkpoints = container_of(work, struct lrc_checkpoints, work);
	struct lrc_pool *pool = checkpoints->pool;
	u64 saved = lrc_map_saved(pool);
	bool due;

	spin_lock(&checkpoints->lock);
	due = saved < checkpoints->wanted && (!checkpoints->final || saved < checkpoints->final);
	spin_unlock(&checkpoints->lock);
	if (!due || !lrc_pool_writable(pool) || lrc_pool_suspended(pool))
		return;

	/* Members that come back after a failure must find nothing more written. */
	if (run_checkpoint(pool))
		lrc_pool_break_quietly(pool, "it was stopped in mid-checkpoint");
}

static void checkpoint_timer(struct work_struct *work)
{
	struct lrc_pool *pool = container_of(work, struct lrc_checkpoints, timer.work)->pool;

	if (!lrc_pool_stopping(pool))
		lrc_checkpoint_request(pool);
}

int lrc_checkpoints_create(struct lrc_pool *pool)
{
	struct lrc_checkpoints *checkpoints = kzalloc(sizeof(*checkpoints), GFP_KERNEL);

	if (!checkpoints)
		return -ENOMEM;
	pool->checkpoints = checkpoints;
	checkpoints->pool = pool;
	spin_lock_init(&checkpoints->lock);
	INIT_WORK(&checkpoints->work, checkpoint_work);
	INIT_DELAYED_WORK(&checkpoints->timer, checkpoint_timer);
	return 0;
}

void lrc_checkpoint_final(struct lrc_pool *pool)
{
	struct lrc_checkpoints *checkpoints = pool->checkpoints;

	/* This lock keeps a freeze from coming between the number and the request. */
	mutex_lock(&pool->lock);
	spin_lock(&checkpoints->lock);
	checkpoints->final = lrc_map_delta_number(pool);
	spin_unlock(&checkpoints->lock);
	lrc_checkpoint_request(pool);
	mutex_unlock(&pool->lock);

	lrc_checkpoint_wait(pool, checkpoints->final, true);
	flush_workqueue(pool->queues[LRC_QUEUE_CHECKPOINT]);
}

void lrc_checkpoint_cancel_timer(struct lrc_pool *pool)
{
	cancel_delayed_work_sync(&pool->checkpoints->timer);
}
