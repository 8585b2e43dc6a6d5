// SPDX-License-Identifier: GPL-2.0-only
/* Sizing, creating and destroying what map/ owns. */
#include "map/cache.h"
#include "map/merge.h"

#define MIN_DELTA		256U
#define BASE_DELTA		(192U * 1024)
/* A change and its bucket in each of two deltas, and the merge's edit. */
#define ENTRY_BYTES		72U
#define MAX_DEFAULT_DELTA	BIT(22)

static u32 delta_size(struct lrc_pool *pool)
{
	u64 size = lrc_setting(pool, LRC_SET_JOURNAL_ENTRIES);
	u64 raw = lrc_pool_raw_blocks(pool);

	if (!size)
		size = min3(BASE_DELTA + div_u64(lrc_space_extra_memory(pool) / 8 * 3, ENTRY_BYTES),
			    raw, (u64)MAX_DEFAULT_DELTA);
	return max_t(u64, size, MIN_DELTA);
}

/* Two deltas' worth and the log stay within what a start may read: 256 MiB + 4 MiB per TiB. */
static u32 page_budget(struct lrc_pool *pool)
{
	u64 tebibytes = lrc_pool_raw_blocks(pool) >> (40 - LRC_BLOCK_SHIFT);

	return min_t(u64, (80ULL * SZ_1M + tebibytes * 3 * SZ_512K) / LRC_BLOCK_SIZE, BIT(24));
}

int lrc_map_create(struct lrc_pool *pool)
{
	struct lrc_map *map = kvzalloc(roundup_pow_of_two(sizeof(*map)), GFP_KERNEL);
	unsigned int i;

	if (!map)
		return -ENOMEM;
	pool->map = map;
	map->lock = lrc_row_lock(pool);
	seqcount_spinlock_init(&map->epoch, map->lock);
	for (i = 0; i < LRC_NR_TREES; i++)
		map->views[i] = (struct lrc_view){ i, pool->super.roots[i], 1 };
	map->number = 1;
	map->delta_size = delta_size(pool);
	map->delta_limit = map->delta_size;
	map->idle = lrc_delta_create(map->delta_size, page_budget(pool));
	map->cache = lrc_cache_create(pool);
	return map->idle && map->cache ? 0 : -ENOMEM;
}

int lrc_map_replay_begin(struct lrc_pool *pool, u32 changes)
{
	struct lrc_map *map = pool->map;

	map->active = lrc_delta_create(max(changes, map->delta_size), map->idle->page_budget);
	if (map->active)
		map->merge = lrc_merge_create(map->active->capacity);
	return map->merge ? 0 : -ENOMEM;
}

void lrc_map_destroy(struct lrc_map *map)
{
	if (!map)
		return;
	lrc_merge_destroy(map->merge);
	lrc_cache_destroy(map->cache);
	lrc_delta_destroy(map->active);
	lrc_delta_destroy(map->frozen);
	lrc_delta_destroy(map->idle);
	kvfree(map);
}
