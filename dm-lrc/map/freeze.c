// SPDX-License-Identifier: GPL-2.0-only
/* What a checkpoint asks of the map, in the order in which it asks. */
#include "map/cache.h"
#include "map/merge.h"

/* Discarding this part of the device is reason to look at how much of the map is left. */
#define PRUNE_SHARE	64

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
	map->counts_too_high = false;

	spin_lock(map->lock);
	write_seqcount_begin(&map->epoch);
	WRITE_ONCE(map->frozen, map->active);
	WRITE_ONCE(map->active, map->idle);
	write_seqcount_end(&map->epoch);
	WRITE_ONCE(map->number, map->number + 1);
	map->idle = NULL;
	map->releasing = map->frozen->reclaimed;
	/* A stream needs this much while the frozen rows are flushed. */
	map->delta_limit = map->limits.blocks / 2;
	map->freezing = false;
	map->checkpoint_scheduled = false;
	spin_unlock(map->lock);
}

void lrc_map_pace(struct lrc_pool *pool, u64 done, u32 total)
{
	struct lrc_map *map = pool->map;
	u32 size = map->limits.blocks, limit = size / 2 + div_u64(done * (size / 8 * 3), total);

	spin_lock(map->lock);
	map->delta_limit = max(map->delta_limit, limit);
	spin_unlock(map->lock);
	lrc_pool_progress(pool);
}

static bool has_dead(const struct lrc_root *root)
{
	return root->ptr.offset & (LRC_PTR_DEAD | LRC_PTR_HAS_DEAD);
}

/* Whether so much may have died since the last try that most of the map may be dead. */
static bool may_prune(struct lrc_pool *pool)
{
	struct lrc_map *map = pool->map;
	const struct lrc_delta *delta = map->frozen;
	u64 discarded = 0;
	u32 i;

	if (map->recount)
		return false;
	if (has_dead(&map->views[LRC_TREE_MAP].root) && (delta->nr_ranges || map->saved == 1))
		return true;
	for (i = 0; i < delta->nr_ranges; i++)
		discarded += delta->ranges[i].end - delta->ranges[i].first;
	return discarded > READ_ONCE(pool->super.size_blocks) / PRUNE_SHARE;
}

static int merge_map(struct lrc_pool *pool)
{
	struct lrc_map *map = pool->map;
	int err;

	if (map->recount)
		lrc_space_zero_live(pool);
	/* A start does not wait for what is dead. */
	if (!map->saved)
		return lrc_merge_tree(pool, LRC_TREE_MAP, map->frozen, LRC_DEAD_KEEP);
	if (!may_prune(pool))
		return lrc_merge_tree(pool, LRC_TREE_MAP, map->frozen, LRC_DEAD_DRAIN);

	err = lrc_merge_tree(pool, LRC_TREE_MAP, map->frozen, LRC_DEAD_KEEP);
	if (err || !has_dead(&map->new_roots[LRC_TREE_MAP]))
		return err;
	err = lrc_prune_map(pool);
	if (err || lrc_map_pruned(pool))
		return err;
	return lrc_merge_tree(pool, LRC_TREE_MAP, NULL, LRC_DEAD_DRAIN);
}

bool lrc_map_pruned(struct lrc_pool *pool)
{
	return pool->map->kept.bits;
}

int lrc_map_merge(struct lrc_pool *pool, enum lrc_tree tree)
{
	struct lrc_map *map = pool->map;
	int err;

	map->new_roots[tree] = map->views[tree].root;
	if (tree == LRC_TREE_RMAP)
		return lrc_map_pruned(pool) ? lrc_prune_rmap(pool) :
					      lrc_merge_tree(pool, tree, map->frozen, LRC_DEAD_DRAIN);
	err = merge_map(pool);
	lrc_map_pace(pool, 1, 1);
	return err;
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
	} else if (map->counts_too_high) {
		super->flags |= LRC_SUPER_MAP_DAMAGED;
	}
	return (super->flags & LRC_SUPER_MAP_DAMAGED) || has_dead(&super->roots[LRC_TREE_MAP]);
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
	lrc_cache_purge(pool->map->cache);
}

void lrc_map_release(struct lrc_pool *pool)
{
	spin_lock(pool->map->lock);
	pool->map->releasing = 0;
	spin_unlock(pool->map->lock);
}
