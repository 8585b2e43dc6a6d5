// SPDX-License-Identifier: GPL-2.0-only
/* Sizing, creating and destroying what map/ owns. */
#include "map/loader.h"
#include "map/merge.h"

#define MIN_DELTA		256U
/* The RAM for deltas is measured in changes to single blocks. A stream gets 4.5 blocks for each. */
#define BASE_CHANGES		(192U * 1024)
/* The log calls for a checkpoint before a delta has more. */
#define MAX_DEFAULT_CHANGES	BIT(20)
/* A change and its bucket in each of two deltas, and the merge's edit. */
#define CHANGE_BYTES		72U
/* As in the first release, which needs RAM for each block of a log that it replays. */
#define MAX_DEFAULT_BLOCKS	BIT(22)

/* For each member. More pages at once lie closer together, but gain little past this. */
#define MERGE_WINDOW		2048U
#define PREFETCH_WINDOW		512U
/* For each member: five seconds of a hard disk's sorted reads. */
#define RECOVERY_PAGES		3072U

/* What the deltas take of the RAM that the members' size entitles the array to, in changes. */
static u64 extra_changes(struct lrc_pool *pool)
{
	return min_t(u64, div_u64(lrc_space_extra_memory(pool) / 4 * 3, CHANGE_BYTES),
		     MAX_DEFAULT_CHANGES - BASE_CHANGES);
}

u64 lrc_map_extra_cache(struct lrc_pool *pool)
{
	u64 bytes = lrc_space_extra_memory(pool) / 8 * 7;

	return bytes - min(bytes, extra_changes(pool) * CHANGE_BYTES);
}

/*
 * Recovery may have to merge two deltas' worth. With the log, that stays within what a start may
 * read, 256 MiB + 4 MiB per TiB, and within what hard disks can read in ten seconds.
 */
static u32 page_budget(struct lrc_pool *pool)
{
	u64 tebibytes = lrc_pool_raw_blocks(pool) >> (40 - LRC_BLOCK_SHIFT);
	u64 pages = (80ULL * SZ_1M + tebibytes * 3 * SZ_512K) / LRC_BLOCK_SIZE;

	return min_t(u64, pages, lrc_pool_rotational(pool) ?
				 max(pool->super.nr_members, 8U) * RECOVERY_PAGES : BIT(24));
}

/* It need not be larger than both trees, and takes under a thirtieth of the cache's own RAM. */
static struct lrc_loader *create_loader(struct lrc_pool *pool, u32 per_member)
{
	u64 most = min(lrc_pool_raw_blocks(pool) / 128 + 16,
		       SZ_8K + lrc_map_extra_cache(pool) / LRC_BLOCK_SIZE);

	return lrc_loader_create(pool, min_t(u64, pool->super.nr_members * per_member, most));
}

static struct lrc_delta_limits delta_limits(struct lrc_pool *pool)
{
	u64 blocks = lrc_setting(pool, LRC_SET_JOURNAL_ENTRIES), changes = blocks;

	if (!blocks) {
		blocks = min_t(u64, lrc_pool_raw_blocks(pool), MAX_DEFAULT_BLOCKS);
		changes = min(BASE_CHANGES + extra_changes(pool), blocks);
	}
	return (struct lrc_delta_limits){
		.blocks = max_t(u64, blocks, MIN_DELTA),
		.words = max_t(u64, changes, MIN_DELTA) * LRC_CHANGE_WORDS,
		.pages = page_budget(pool),
		.device_blocks = pool->super.size_blocks,
	};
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
	map->limits = delta_limits(pool);
	map->delta_limit = map->limits.blocks;
	map->idle = lrc_delta_create(&map->limits, map->limits.words);
	map->cache = lrc_cache_create(pool);
	mutex_init(&map->prefetch_lock);
	map->warming.pool = pool;
	spin_lock_init(&map->warming.lock);
	INIT_WORK(&map->warming.work, lrc_warm_work);
	map->merge_loader = create_loader(pool, MERGE_WINDOW);
	map->prefetch_loader = create_loader(pool, PREFETCH_WINDOW);
	return map->idle && map->cache && map->merge_loader && map->prefetch_loader ? 0 : -ENOMEM;
}

int lrc_map_replay_begin(struct lrc_pool *pool, u32 room)
{
	struct lrc_map *map = pool->map;

	map->active = lrc_delta_create(&map->limits, max(room, map->limits.words));
	if (map->active)
		map->merge = lrc_merge_create(pool, map->active->capacity / LRC_CHANGE_WORDS);
	return map->merge ? 0 : -ENOMEM;
}

void lrc_map_destroy(struct lrc_map *map)
{
	if (!map)
		return;
	lrc_merge_destroy(map->merge);
	lrc_loader_destroy(map->merge_loader);
	lrc_loader_destroy(map->prefetch_loader);
	kvfree(map->kept.bits);
	lrc_cache_destroy(map->cache);
	lrc_delta_destroy(map->active);
	lrc_delta_destroy(map->frozen);
	lrc_delta_destroy(map->idle);
	kvfree(map);
}
