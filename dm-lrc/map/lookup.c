// SPDX-License-Identifier: GPL-2.0-only
/* Looking blocks up: in the active delta, then in the frozen one, and then in the tree. */
#include "map/loader.h"
#include "map/tree.h"

u32 lrc_delta_entries(struct lrc_pool *pool, u64 block, u32 count, struct lrc_entry *entries)
{
	struct lrc_map *map = pool->map;
	u32 known = lrc_delta_lookup(map->active, block, count, entries, 0);

	lockdep_assert_held(map->lock);
	if (map->frozen)
		known = lrc_delta_lookup(map->frozen, block, count, entries, known);
	return known;
}

/* Gets the map's view with no lock, if the deltas surely have no news of the blocks. */
static bool map_suffices(struct lrc_pool *pool, u64 block, u32 count, struct lrc_view *view)
{
	struct lrc_map *map = pool->map;
	unsigned int epoch = raw_seqcount_begin(&map->epoch);
	const struct lrc_delta *frozen = READ_ONCE(map->frozen);

	*view = map->views[LRC_TREE_MAP];
	return lrc_delta_silent(READ_ONCE(map->active), block, count) &&
	       (!frozen || lrc_delta_silent(frozen, block, count)) &&
	       !read_seqcount_retry(&map->epoch, epoch);
}

int lrc_map_entries(struct lrc_pool *pool, u64 block, u32 count, struct lrc_entry *entries,
		    bool nowait)
{
	struct lrc_view view;
	u32 known = 0, at, end;
	int err = 0;

	if (!map_suffices(pool, block, count, &view)) {
		spin_lock(pool->map->lock);
		known = lrc_delta_entries(pool, block, count, entries);
		view = pool->map->views[LRC_TREE_MAP];
		spin_unlock(pool->map->lock);
	}
	for (at = 0; at < count && !err; at = end + 1) {
		for (end = at; end < count && !(known & BIT(end)); end++)
			;
		err = lrc_tree_read(pool, &view, block + at, end - at, entries + at, nowait);
	}
	return err;
}

/* Makes an extent of the first few of @count entries. */
static int gather_extent(struct lrc_pool *pool, const struct lrc_entry *entries, u32 count,
			 struct lrc_extent *extent)
{
	struct lrc_run *run = &extent->run;
	u32 n = 1;

	extent->first = entries[0];
	if (lrc_entry_none(entries[0])) {
		run->region = NULL;
		while (n < count && lrc_entry_none(entries[n]))
			n++;
	} else {
		if (lrc_run_init(pool, run, entries[0], LRC_REGION_DATA))
			return -EIO;
		count = min(count, lrc_chunk_blocks(pool) - run->spot.column);
		for (; n < count && entries[n].region == entries[0].region &&
		       entries[n].offset == entries[0].offset + n; n++)
			run->crcs[n] = entries[n].crc;
	}
	run->count = n;
	return 0;
}

int lrc_map_next(struct lrc_pool *pool, struct lrc_map_iter *iter, struct lrc_extent *extent,
		 bool nowait)
{
	u64 left = iter->end - iter->block;
	int err;

	if (iter->count - iter->at < min_t(u64, left, LRC_MAX_CHUNK_BLOCKS)) {
		iter->at = 0;
		iter->count = min_t(u64, left, ARRAY_SIZE(iter->entries));
		err = lrc_map_entries(pool, iter->block, iter->count, iter->entries, nowait);
		if (err)
			return err;
	}
	err = gather_extent(pool, iter->entries + iter->at, iter->count - iter->at, extent);
	if (err)
		return err;
	extent->block = iter->block;
	iter->block += extent->run.count;
	iter->at += extent->run.count;
	return 0;
}

int lrc_map_points_to(struct lrc_pool *pool, u64 block, const struct lrc_region *region, u32 offset)
{
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_entry now;
	int err = lrc_map_entries(pool, block, 1, &now, false);

	lrc_read_end(pool, phase);
	return err ? err : now.region == region->id && now.offset == offset;
}

bool lrc_map_never_written(struct lrc_pool *pool, u64 block, u64 count)
{
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_map *map = pool->map;
	struct lrc_view view;
	bool empty;

	spin_lock(map->lock);
	empty = map->saved && !lrc_delta_may_map(map->active, block, count) &&
		!(map->frozen && lrc_delta_may_map(map->frozen, block, count));
	view = map->views[LRC_TREE_MAP];
	spin_unlock(map->lock);
	empty = empty && lrc_tree_known_empty(pool, &view, block, block + count);
	lrc_read_end(pool, phase);
	return empty;
}

static bool deltas_have_news(struct lrc_pool *pool, u64 block)
{
	struct lrc_entry entry;
	struct lrc_view view;
	bool news;

	if (map_suffices(pool, block, 1, &view))
		return false;
	spin_lock(pool->map->lock);
	news = lrc_delta_entries(pool, block, 1, &entry);
	spin_unlock(pool->map->lock);
	return news;
}

/* Reads the blocks' pages of one level. Returns false if some page above is not in the cache. */
static bool prefetch_level(struct lrc_pool *pool, const struct lrc_view *view, unsigned int level,
			   const struct lrc_entry *rmap, u32 count)
{
	struct lrc_page_id id = { .tree = LRC_TREE_MAP, .level = level, .index = U64_MAX };
	struct lrc_loader *loader = pool->map->prefetch_loader;
	u32 i, added = 0, room = lrc_loader_room(loader);
	bool found = true;

	for (i = 0; i < count && added < room; i++) {
		u64 index = div64_u64(lrc_rmap_block(rmap[i]), lrc_page_span(level));

		if (lrc_entry_none(rmap[i]) || index == id.index ||
		    deltas_have_news(pool, lrc_rmap_block(rmap[i])))
			continue;
		id.index = index;
		if (lrc_tree_find_live_page(pool, view, &id))
			found = false;
		else if (id.ptr.region && !lrc_cache_read(pool->map->cache, &id, 0, 0, 0, NULL))
			added += lrc_loader_add(loader, &id);
	}
	lrc_loader_run(loader);
	return found;
}

void lrc_map_prefetch(struct lrc_pool *pool, const struct lrc_entry *rmap, u32 count)
{
	unsigned int phase, level = 0;
	struct lrc_view view;

	mutex_lock(&pool->map->prefetch_lock);
	phase = lrc_read_begin(pool);
	view = lrc_tree_view(pool, LRC_TREE_MAP);
	/* Up to the first level whose parents are all in the cache, and down again. */
	while (!prefetch_level(pool, &view, level, rmap, count))
		level++;
	while (level--)
		prefetch_level(pool, &view, level, rmap, count);
	lrc_read_end(pool, phase);
	mutex_unlock(&pool->map->prefetch_lock);
}

int lrc_map_reverse(struct lrc_pool *pool, const struct lrc_region *region, u32 offset, u32 count,
		    struct lrc_entry *rmap)
{
	u64 key = lrc_rmap_key(&pool->super.geo, region->id) + offset;
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_view view = lrc_tree_view(pool, LRC_TREE_RMAP);
	int err = lrc_tree_read(pool, &view, key, count, rmap, false);

	lrc_read_end(pool, phase);
	return err;
}

int lrc_map_page_in_use(struct lrc_pool *pool, const struct lrc_region *region, u32 offset,
			const struct lrc_disk_page *page)
{
	struct lrc_page_id id = { page->tree, page->level, le64_to_cpu(page->index), { 0 } };
	struct lrc_view view;
	unsigned int phase;
	int err;

	if (page->tree >= LRC_NR_TREES || id.level >= LRC_MAX_HEIGHT ||
	    id.index >= div64_u64(lrc_page_span(LRC_MAX_HEIGHT - 1), lrc_page_span(id.level)))
		return 0;
	phase = lrc_read_begin(pool);
	view = lrc_tree_view(pool, id.tree);
	err = lrc_tree_find_page(pool, &view, &id, false);
	lrc_read_end(pool, phase);
	if (err || id.ptr.region != region->id || lrc_entry_offset(id.ptr) != offset)
		return err;
	/* Spares the merge a read. */
	if (lrc_region_checksum(region, page) == id.ptr.crc &&
	    lrc_page_valid(page, id.tree, id.level, id.index) &&
	    !lrc_cache_read(pool->map->cache, &id, 0, 0, 0, NULL))
		lrc_cache_add(pool->map->cache, &id, page);
	return 1;
}

u64 lrc_map_delta_number(struct lrc_pool *pool)
{
	return READ_ONCE(pool->map->number);
}

u64 lrc_map_saved(struct lrc_pool *pool)
{
	return READ_ONCE(pool->map->saved);
}

struct lrc_map_stats lrc_map_stats(struct lrc_pool *pool)
{
	struct lrc_map *map = pool->map;
	struct lrc_map_stats stats;
	u32 flags;

	spin_lock(map->lock);
	flags = map->views[LRC_TREE_MAP].root.ptr.offset;
	stats = (struct lrc_map_stats){
		.writes = map->active->writes,
		.mapped = map->active->mapped + (map->frozen ? map->frozen->mapped : 0),
		.emptied_active = map->active->reclaimed,
		.emptied = map->active->reclaimed + map->releasing,
		.merging = map->frozen,
		.discarding = map->active->nr_ranges || (flags & (LRC_PTR_DEAD | LRC_PTR_HAS_DEAD)),
		.lost = flags & LRC_PTR_LOST,
	};
	spin_unlock(map->lock);
	return stats;
}
