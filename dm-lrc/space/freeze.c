// SPDX-License-Identifier: GPL-2.0-only
/* What a checkpoint asks of the regions, in the order in which it asks. */
#include "space/internal.h"
#include "trace.h"

void lrc_space_freeze(struct lrc_pool *pool, enum lrc_region_kind kind)
{
	struct lrc_region *region;

	lockdep_assert_held(&pool->lock);
	list_for_each_entry(region, &pool->space->unsealed, by_state) {
		bool closed = region->state == LRC_REGION_CLOSED;

		if (region->kind != kind || (!closed && region->rows_frozen == region->rows_opened))
			continue;
		region->rows_frozen = region->rows_opened;
		if (closed)
			lrc_region_set_state(pool, region, LRC_REGION_SEALING);
		lrc_region_dirty(pool, region);
	}
}

void lrc_space_zero_live(struct lrc_pool *pool)
{
	struct lrc_region *region;
	unsigned int steps = 0;
	unsigned long id;

	mutex_lock(&pool->lock);
	lrc_for_each_region(pool, id, region) {
		lrc_stock_add_live(pool, region, -(s64)region->live);
		WRITE_ONCE(region->live, 0);
		lrc_region_list_dirty(pool, region);
		lrc_walk_step(pool, &steps);
	}
	mutex_unlock(&pool->lock);
}

static void kill_region(struct lrc_pool *pool, struct lrc_region *region)
{
	unsigned int f;

	lrc_region_set_state(pool, region, LRC_REGION_DYING);
	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		lrc_slot_retire(pool, pool->members[fragment.member], fragment.slot);
	}
}

bool lrc_space_kill_spent(struct lrc_pool *pool, enum lrc_region_kind kind, u32 most)
{
	struct lrc_region *region;
	unsigned int steps = 0;
	u32 count = 0;

	mutex_lock(&pool->lock);
	/* While the lock is dropped, the list only grows. */
	list_for_each_entry(region, &pool->space->dirty_regions, dirty) {
		lrc_walk_step(pool, &steps);
		if (region->kind != kind)
			continue;
		lrc_region_changed(pool, region);
		if (!lrc_region_spent(region))
			continue;
		if (lrc_region_has(region, LRC_REGION_CLAIMED))
			pool->callbacks->checkpoint_wanted(pool, LRC_EVENTUALLY);
		else if (count++ < most)
			kill_region(pool, region);
	}
	mutex_unlock(&pool->lock);
	return count > most;
}

struct lrc_region *lrc_region_next_dying(struct lrc_pool *pool, struct lrc_region *region)
{
	struct list_head *next = region ? region->by_state.next : pool->space->dying.next;

	return next == &pool->space->dying ? NULL : list_entry(next, struct lrc_region, by_state);
}

void lrc_space_install(struct lrc_pool *pool)
{
	lockdep_assert_held(&pool->lock);
	pool->super.table = pool->space->table.head;
}

void lrc_space_seal(struct lrc_pool *pool)
{
	struct lrc_region *region, *next;

	lockdep_assert_held(&pool->lock);
	lrc_table_committed(pool);
	list_for_each_entry_safe(region, next, &pool->space->unsealed, by_state) {
		WRITE_ONCE(region->rows_saved, region->rows_frozen);
		if (region->state != LRC_REGION_SEALING)
			continue;
		lrc_region_set_state(pool, region, LRC_REGION_SEALED);
		trace_lrc_seal(pool->super.name, region->id, region->rows);
	}
}

bool lrc_space_release(struct lrc_pool *pool)
{
	bool freed = !list_empty(&pool->space->dying);
	struct lrc_region *region, *next;
	unsigned int steps = 0;

	lockdep_assert_held(&pool->lock);
	list_for_each_entry_safe(region, next, &pool->space->dying, by_state) {
		lrc_region_set_state(pool, region, LRC_REGION_UNUSED);
		list_move(&region->dirty, &pool->space->spare_regions);
		lrc_walk_step(pool, &steps);
	}
	lrc_slots_release(pool);
	lrc_space_recount(pool);
	return freed;
}
