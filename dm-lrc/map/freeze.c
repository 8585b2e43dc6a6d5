// SPDX-License-Identifier: GPL-2.0-only
/* What a checkpoint asks of the map, in the order in which it asks. */
#include "map/merge.h"

void lrc_map_want_recount(struct lrc_pool *pool, bool force)
{
	lockdep_assert_held(&pool->lock);
	if (force)
		WRITE_ONCE(pool->map->forced, true);
	pool->super.flags |= LRC_SUPER_MAP_DAMAGED;
	pool->map->recounts_wanted++;
}

void lrc_map_pause(struct lrc_pool *pool)
{
	struct lrc_map *map = pool->map;

	spin_lock(map->lock);
	map->freezing = true;
	spin_unlock(map->lock);
	wait_event(pool->wait, !READ_ONCE(map->reserved) && !READ_ONCE(map->reserved_ranges));
}

void lrc_map_freeze(struct lrc_pool *pool)
{
	struct lrc_map *map = pool->map;

	lockdep_assert_held(&pool->lock);
	map->recount = pool->super.flags & LRC_SUPER_MAP_DAMAGED;
	map->recounts_frozen = map->recounts_wanted;
	map->gave_up = false;

	spin_lock(map->lock);
	write_seqcount_begin(&map->epoch);
	WRITE_ONCE(map->frozen, map->active);
	WRITE_ONCE(map->active, map->idle);
	write_seqcount_end(&map->epoch);
	WRITE_ONCE(map->number, map->number + 1);
	map->idle = NULL;
	map->releasing = map->frozen->reclaimed;
	map->delta_limit = map->limits.blocks / 4;
	map->freezing = false;
	map->checkpoint_scheduled = false;
	spin_unlock(map->lock);
}

int lrc_map_merge(struct lrc_pool *pool, enum lrc_tree tree)
{
	struct lrc_map *map = pool->map;

	if (map->recount && tree == LRC_TREE_MAP)
		lrc_space_zero_live(pool);
	map->new_roots[tree] = map->views[tree].root;
	return lrc_merge_tree(pool, tree, &map->new_roots[tree], map->recount, &map->gave_up);
}

bool lrc_map_install(struct lrc_pool *pool)
{
	struct lrc_super *super = &pool->super;
	struct lrc_map *map = pool->map;

	lockdep_assert_held(&pool->lock);
	memcpy(super->roots, map->new_roots, sizeof(super->roots));
	if (map->recount && map->recounts_frozen == map->recounts_wanted) {
		super->flags &= ~LRC_SUPER_MAP_DAMAGED;
		WRITE_ONCE(map->forced, false);
	} else if (map->gave_up) {
		super->flags |= LRC_SUPER_MAP_DAMAGED;
	}
	return (super->flags & LRC_SUPER_MAP_DAMAGED) ||
	       (super->roots[LRC_TREE_MAP].ptr.offset & (LRC_PTR_DEAD | LRC_PTR_HAS_DEAD));
}

void lrc_map_switch(struct lrc_pool *pool)
{
	struct lrc_map *map = pool->map;
	unsigned int i;

	spin_lock(map->lock);
	map->idle = map->frozen;
	write_seqcount_begin(&map->epoch);
	for (i = 0; i < LRC_NR_TREES; i++) {
		map->views[i].root = map->new_roots[i];
		map->views[i].version++;
	}
	WRITE_ONCE(map->frozen, NULL);
	write_seqcount_end(&map->epoch);
	map->delta_limit = map->limits.blocks;
	WRITE_ONCE(map->saved, map->number - 1);
	spin_unlock(map->lock);
}

void lrc_map_drain(struct lrc_pool *pool)
{
	/* A lookup that finds the delta cleared must find the new epoch too: see map_suffices(). */
	smp_wmb();
	lrc_delta_clear(pool->map->idle);
	lrc_read_synchronize(pool);
}

void lrc_map_release(struct lrc_pool *pool)
{
	spin_lock(pool->map->lock);
	pool->map->releasing = 0;
	spin_unlock(pool->map->lock);
}
