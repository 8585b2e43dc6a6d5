// SPDX-License-Identifier: GPL-2.0-only
/*
 * A checkpoint:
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
#include "commit/checkpoint.h"
#include "commit/log.h"
#include "map/merge.h"
#include "space/table.h"
#include "stripe/write_point.h"
#include "trace.h"

/* Soon enough that used space is up to date, and rarely enough to cost little. */
#define CHECKPOINT_MS	30000

struct checkpoint {
	struct lrc_store *store;
	struct lrc_root roots[LRC_NR_TREES];
	u64 rows[LRC_NR_WRITE_POINTS];
	unsigned int recounts_wanted;
	bool last, recount, gave_up;
	bool again;	/* it left work for the next */
};

u64 lrc_checkpoint_request_locked(struct lrc_store *store)
{
	lockdep_assert_held(&store->lock);
	if (store->wanted < store->active->number) {
		store->wanted = store->active->number;
		queue_work(store->checkpoint_queue, &store->checkpoint_work);
	}
	return store->wanted;
}

u64 lrc_checkpoint_request(struct lrc_store *store)
{
	u64 ticket;

	spin_lock(&store->lock);
	ticket = lrc_checkpoint_request_locked(store);
	spin_unlock(&store->lock);
	return ticket;
}

void lrc_want_recount(struct lrc_store *store)
{
	lockdep_assert_held(&store->pool.lock);
	store->pool.super.flags |= LRC_SUPER_MAP_DAMAGED;
	store->recounts_wanted++;
}

void lrc_checkpoint_eventually(struct lrc_store *store)
{
	queue_delayed_work(store->flush_queue, &store->checkpoint_timer,
			   msecs_to_jiffies(CHECKPOINT_MS));
}

int lrc_checkpoint_wait(struct lrc_store *store, u64 ticket, bool patient)
{
	struct lrc_pool *pool = &store->pool;

	wait_event_idle(pool->wait, READ_ONCE(store->saved) >= ticket ||
			(patient ? lrc_pool_finished(pool) : !lrc_pool_writable(pool)));
	return READ_ONCE(store->saved) >= ticket ? 0 : -EIO;
}

int lrc_checkpoint_background(struct lrc_store *store)
{
	u64 ticket = lrc_checkpoint_request(store);

	wait_event_idle(store->pool.wait,
			READ_ONCE(store->released) >= ticket || !lrc_pool_running(&store->pool));
	return READ_ONCE(store->released) >= ticket ? 0 : -EIO;
}

static int commit_super(struct lrc_pool *pool)
{
	int err;

	do {
		err = lrc_pool_wait_writable(pool);
	} while (!err && lrc_super_commit(pool));
	return err;
}

/* Fixes the rows of @kind's regions that this checkpoint has. Needs open_lock. */
static void freeze_regions(struct lrc_store *store, enum lrc_region_kind kind)
{
	struct lrc_region *region;

	mutex_lock(&store->pool.lock);
	list_for_each_entry(region, &store->unsealed, phase) {
		bool closed = !lrc_region_is(region, LRC_REGION_OPEN);

		if (region->kind != kind || (!closed && region->rows_frozen == region->rows_opened))
			continue;
		region->rows_frozen = region->rows_opened;
		if (closed)
			set_bit(LRC_REGION_SEALING, &region->flags);
		lrc_region_dirty(&store->pool, region);
	}
	mutex_unlock(&store->pool.lock);
}

static bool no_reservations(struct lrc_store *store)
{
	return !READ_ONCE(store->reserved) && !READ_ONCE(store->reserved_ranges);
}

static void freeze(struct checkpoint *cp)
{
	struct lrc_store *store = cp->store;
	struct lrc_log_group group;
	struct lrc_member *member;
	unsigned int i;

	mutex_lock(&store->log.lock);
	spin_lock(&store->lock);
	store->freezing = true;
	spin_unlock(&store->lock);
	/* A row that this checkpoint has must have all its blocks in this delta. */
	wait_event(store->pool.wait, no_reservations(store));

	mutex_lock(&store->open_lock);
	for (i = 0; i < LRC_NR_WRITE_POINTS; i++)
		lrc_wp_retire_regions(&store->write_points[i]);
	freeze_regions(store, LRC_REGION_DATA);

	mutex_lock(&store->pool.lock);
	lrc_for_each_member(&store->pool, member)
		member->rewound_at_freeze = member->record->rewound;
	cp->recount = store->pool.super.flags & LRC_SUPER_MAP_DAMAGED;
	cp->recounts_wanted = store->recounts_wanted;
	spin_lock(&store->lock);
	cp->last = store->final == store->active->number;
	cp->rows[LRC_WP_USER] = lrc_wp_pad(&store->write_points[LRC_WP_USER]);
	cp->rows[LRC_WP_CLEANER] = lrc_wp_pad(&store->write_points[LRC_WP_CLEANER]);
	lrc_log_gather(store, &group);
	write_seqcount_begin(&store->epoch);
	WRITE_ONCE(store->frozen, store->active);
	WRITE_ONCE(store->active, store->idle);
	write_seqcount_end(&store->epoch);
	store->idle = NULL;
	store->active->number = store->frozen->number + 1;
	store->delta_limit = store->delta_size / 4;
	store->freezing = false;
	store->timer_armed = false;
	cancel_delayed_work(&store->checkpoint_timer);
	spin_unlock(&store->lock);
	mutex_unlock(&store->pool.lock);
	mutex_unlock(&store->open_lock);
	lrc_store_progress(store);

	lrc_wp_want(&store->write_points[LRC_WP_CLEANER], cp->rows[LRC_WP_CLEANER]);
	lrc_log_freeze(store, &group, cp->last);
	mutex_unlock(&store->log.lock);
}

static void kill_spent_regions(struct checkpoint *cp, enum lrc_region_kind kind)
{
	struct lrc_store *store = cp->store;
	struct lrc_region *region;
	u32 count = 0;

	mutex_lock(&store->open_lock);
	mutex_lock(&store->pool.lock);
	list_for_each_entry(region, &store->pool.dirty_regions, dirty) {
		if (region->kind != kind || !lrc_region_spent(region))
			continue;
		if (lrc_region_is(region, LRC_REGION_CLAIMED)) {
			lrc_checkpoint_eventually(store);
		} else if (count++ < LRC_MERGE_RANGES) {
			lrc_region_kill(&store->pool, region);
			list_move_tail(&region->phase, &store->dying);
		} else {
			cp->again = true;
		}
	}
	mutex_unlock(&store->pool.lock);
	mutex_unlock(&store->open_lock);
}

static void zero_live_counts(struct lrc_pool *pool)
{
	struct lrc_region *region;
	unsigned long id;

	mutex_lock(&pool->lock);
	lrc_for_each_region(pool, id, region) {
		WRITE_ONCE(region->live, 0);
		lrc_region_dirty(pool, region);
	}
	mutex_unlock(&pool->lock);
}

static int merge(struct checkpoint *cp)
{
	struct lrc_store *store = cp->store;
	unsigned int i;
	int err;

	for (i = 0; i < LRC_NR_TREES; i++)
		cp->roots[i] = store->views[i].root;
	if (cp->recount)
		zero_live_counts(&store->pool);
	err = lrc_merge_tree(store, LRC_TREE_MAP, &cp->roots[LRC_TREE_MAP], cp->recount,
			     &cp->gave_up);
	if (err)
		return err;
	kill_spent_regions(cp, LRC_REGION_DATA);
	err = lrc_merge_tree(store, LRC_TREE_RMAP, &cp->roots[LRC_TREE_RMAP], cp->recount,
			     &cp->gave_up);
	if (err)
		return err;

	mutex_lock(&store->open_lock);
	spin_lock(&store->lock);
	cp->rows[LRC_WP_META] = lrc_wp_pad(&store->write_points[LRC_WP_META]);
	spin_unlock(&store->lock);
	freeze_regions(store, LRC_REGION_META);
	mutex_unlock(&store->open_lock);
	kill_spent_regions(cp, LRC_REGION_META);
	return 0;
}

static void install(struct checkpoint *cp)
{
	struct lrc_pool *pool = &cp->store->pool;
	struct lrc_super *super = &pool->super;
	struct lrc_member *member;

	mutex_lock(&pool->lock);
	memcpy(super->roots, cp->roots, sizeof(super->roots));
	super->table = pool->table.head;
	super->checkpoint++;
	if (cp->recount && cp->recounts_wanted == cp->store->recounts_wanted) {
		super->flags &= ~LRC_SUPER_MAP_DAMAGED;
		WRITE_ONCE(cp->store->forced, false);
	} else if (cp->gave_up) {
		super->flags |= LRC_SUPER_MAP_DAMAGED;
	}
	cp->again = cp->again || (super->flags & LRC_SUPER_MAP_DAMAGED) ||
		    (cp->roots[LRC_TREE_MAP].ptr.offset & (LRC_PTR_DEAD | LRC_PTR_HAS_DEAD));
	lrc_for_each_member(pool, member)
		if (member->rewound_at_freeze)
			member->record->rewound = 0;
	lrc_log_install(cp->store);
	mutex_unlock(&pool->lock);
}

static void seal_regions(struct lrc_store *store)
{
	struct lrc_region *region, *next;

	list_for_each_entry_safe(region, next, &store->unsealed, phase) {
		WRITE_ONCE(region->rows_saved, region->rows_frozen);
		if (!lrc_region_is(region, LRC_REGION_SEALING))
			continue;
		set_bit(LRC_REGION_SEALED, &region->flags);
		clear_bit(LRC_REGION_SEALING, &region->flags);
		list_del_init(&region->phase);
		trace_lrc_seal(store->pool.super.name, region->id, region->rows);
	}
}

/* Moves readers on to the new trees. */
static void switch_views(struct checkpoint *cp)
{
	struct lrc_store *store = cp->store;
	struct lrc_delta *delta = store->frozen;
	unsigned int i;

	mutex_lock(&store->open_lock);
	mutex_lock(&store->pool.lock);
	lrc_table_committed(&store->pool);
	lrc_log_release(store);
	spin_lock(&store->lock);
	write_seqcount_begin(&store->epoch);
	for (i = 0; i < LRC_NR_TREES; i++) {
		store->views[i].root = cp->roots[i];
		store->views[i].version++;
	}
	WRITE_ONCE(store->frozen, NULL);
	write_seqcount_end(&store->epoch);
	store->delta_limit = store->delta_size;
	store->releasing = delta->reclaimed;
	WRITE_ONCE(store->saved, delta->number);
	spin_unlock(&store->lock);
	seal_regions(store);
	mutex_unlock(&store->pool.lock);
	mutex_unlock(&store->open_lock);
	lrc_store_progress(store);

	/* A lookup that finds it cleared must find the new epoch too: see map_suffices(). */
	smp_wmb();
	lrc_delta_clear(delta);
	store->idle = delta;
}

static void drop_empty_members(struct checkpoint *cp)
{
	struct lrc_pool *pool = &cp->store->pool;
	struct lrc_member *member;
	bool dropped = false;

	lrc_for_each_member(pool, member) {
		if (!(member->record->flags & LRC_MEMBER_LEAVING) || member->used_slots || cp->last)
			continue;
		if (member->log_used >= pool->super.log.sequence) {
			cp->again = true;
		} else {
			lrc_info(pool, "member %s has left the array", lrc_member_name(member));
			lrc_member_drop(pool, member);
			dropped = true;
		}
	}
	if (dropped)
		lrc_pool_assess(pool);
}

static void release(struct checkpoint *cp)
{
	struct lrc_store *store = cp->store;
	struct lrc_region *region, *next;

	lrc_read_synchronize(store);
	lrc_slots_discard(&store->pool);

	mutex_lock(&store->open_lock);
	mutex_lock(&store->pool.lock);
	if (!list_empty(&store->dying))
		WRITE_ONCE(store->cleaner.exhausted, false);
	list_for_each_entry_safe(region, next, &store->dying, phase) {
		list_del_init(&region->phase);
		lrc_region_release(&store->pool, region);
	}
	lrc_slots_release(&store->pool);
	drop_empty_members(cp);
	store->releasing = 0;
	WRITE_ONCE(store->released, store->saved);
	mutex_unlock(&store->pool.lock);
	mutex_unlock(&store->open_lock);
}

/* This checkpoint then mends them, by leaving the log behind and saving the table anew. */
static void verify_replicas(struct lrc_store *store)
{
	struct lrc_pool *pool = &store->pool;
	unsigned int bad = lrc_log_verify(store) + lrc_table_verify(pool);

	lrc_count(pool, LRC_COUNT_MENDED_BLOCKS, bad);
	mutex_lock(&pool->lock);
	pool->super.scrub_mended += bad;
	mutex_unlock(&pool->lock);
}

static int run_checkpoint(struct lrc_store *store)
{
	struct checkpoint cp = { .store = store };
	struct lrc_pool *pool = &store->pool;
	u64 started = ktime_get_ns();
	unsigned int i;
	int err = 0;

	/* Where the log ended must be on disk before its open rows are written in place. */
	if (!store->activated)
		err = commit_super(pool);
	if (err)
		return err;
	if (xchg(&store->verify_replicas, 0))
		verify_replicas(store);

	freeze(&cp);
	err = merge(&cp);
	for (i = 0; i < LRC_NR_WRITE_POINTS && !err; i++)
		err = lrc_wp_flush(&store->write_points[i], cp.rows[i], true);
	if (!err)
		err = lrc_table_save(pool);
	if (err)
		return err;
	install(&cp);
	err = commit_super(pool);
	/* The next start can then tell a member that lacks even this checkpoint. */
	if (!err && cp.last)
		err = commit_super(pool);
	if (err)
		return err;

	WRITE_ONCE(store->activated, true);
	switch_views(&cp);
	release(&cp);
	lrc_count(pool, LRC_COUNT_CHECKPOINTS, 1);
	lrc_count(pool, LRC_COUNT_CHECKPOINT_NS, ktime_get_ns() - started);
	if (cp.again && !READ_ONCE(pool->stopping))
		lrc_checkpoint_request(store);
	lrc_store_progress(store);
	lrc_cleaner_kick(store);
	store->nudge_repair(store);
	return 0;
}

static void checkpoint_work(struct work_struct *work)
{
	struct lrc_store *store = container_of(work, struct lrc_store, checkpoint_work);
	struct lrc_pool *pool = &store->pool;
	bool due;

	spin_lock(&store->lock);
	due = store->saved < store->wanted && !store->frozen &&
	      (!store->final || store->saved < store->final);
	spin_unlock(&store->lock);
	if (!due || !lrc_pool_writable(pool) || READ_ONCE(pool->suspended))
		return;
	if (!run_checkpoint(store))
		return;
	/* Members that come back now must find nothing more written. */
	mutex_lock(&pool->lock);
	if (!pool->broken)
		WRITE_ONCE(pool->broken, "it was stopped in mid-checkpoint");
	mutex_unlock(&pool->lock);
	wake_up_all(&pool->wait);
}

static void checkpoint_timer(struct work_struct *work)
{
	struct lrc_store *store = container_of(to_delayed_work(work), struct lrc_store,
					       checkpoint_timer);

	if (!READ_ONCE(store->pool.stopping))
		lrc_checkpoint_request(store);
}

void lrc_checkpoint_init(struct lrc_store *store)
{
	INIT_WORK(&store->checkpoint_work, checkpoint_work);
	INIT_DELAYED_WORK(&store->checkpoint_timer, checkpoint_timer);
}
