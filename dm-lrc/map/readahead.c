// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fetches leaves, and the data that they lead to, ahead of a sequential reader. A leaf covers half
 * a millisecond of a stream, and lies a long seek from its data, so they come hundreds at a time.
 */
#include "map/tree.h"
#include "stripe/chunk_cache.h"

#define POINTERS_AT_ONCE	16U

/* Asks for the leaves from @leaf up to @end, which have one parent. */
static int prefetch_leaves(struct lrc_prefetch *prefetch, const struct lrc_page_id *parent,
			   u64 leaf, u64 end)
{
	struct lrc_cache *cache = prefetch->pool->map->cache;
	struct lrc_entry pointers[POINTERS_AT_ONCE];
	struct lrc_run run;
	u32 i, count;

	for (; leaf < end; leaf += count) {
		count = min_t(u64, end - leaf, POINTERS_AT_ONCE);
		if (!lrc_cache_read(cache, parent, 0, leaf - parent->index * LRC_FANOUT, count,
				    pointers))
			return -EAGAIN;
		for (i = 0; i < count; i++) {
			struct lrc_page_id id = { parent->tree, 0, leaf + i, pointers[i] };

			if (!id.ptr.region || (id.ptr.offset & LRC_PTR_DEAD) ||
			    lrc_cache_read(cache, &id, 0, 0, 0, NULL) ||
			    lrc_run_init(prefetch->pool, &run, id.ptr, LRC_REGION_META))
				continue;
			if (!lrc_prefetch_add(prefetch, &run))
				return -ENOMEM;
		}
	}
	return 0;
}

/* Reads the leaves' parents, or with @prefetch asks for the leaves and waits for nothing. */
static int visit_parents(struct lrc_pool *pool, enum lrc_tree tree, u64 leaf, u64 end,
			 struct lrc_prefetch *prefetch)
{
	struct lrc_view view = lrc_tree_view(pool, tree);
	int err = 0;

	while (!err && leaf < end) {
		struct lrc_page_id parent = { tree, 1, div_u64(leaf, LRC_FANOUT), { 0 } };
		u64 stop = min(end, (parent.index + 1) * LRC_FANOUT);

		err = lrc_tree_find_page(pool, &view, &parent, !!prefetch);
		if (!err && parent.ptr.region && !(parent.ptr.offset & LRC_PTR_DEAD))
			err = prefetch ? prefetch_leaves(prefetch, &parent, leaf, stop) :
					 lrc_page_read(pool, &parent, 0, 0, NULL);
		leaf = stop;
	}
	return err;
}

static void read_leaves_ahead(struct lrc_pool *pool, enum lrc_tree tree, u64 key, u64 end)
{
	u64 leaf = div_u64(key, LRC_FANOUT), end_leaf = DIV_ROUND_UP_ULL(end, LRC_FANOUT);
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_prefetch prefetch;

	lrc_prefetch_init(&prefetch, pool);
	if (!visit_parents(pool, tree, leaf, end_leaf, NULL))
		visit_parents(pool, tree, leaf, end_leaf, &prefetch);
	lrc_prefetch_submit(&prefetch);
	lrc_read_end(pool, phase);
}

void lrc_map_read_ahead(struct lrc_pool *pool, u64 block, u64 end)
{
	read_leaves_ahead(pool, LRC_TREE_MAP, block, end);
}

void lrc_map_read_ahead_reverse(struct lrc_pool *pool, u32 region)
{
	const struct lrc_geometry *geo = &pool->super.geo;

	read_leaves_ahead(pool, LRC_TREE_RMAP, lrc_rmap_key(geo, region),
			  lrc_rmap_key(geo, region + 1));
}

void lrc_map_load(struct lrc_pool *pool, u64 block, u64 end)
{
	u64 leaf;

	lrc_map_read_ahead(pool, block, end);
	for (leaf = div_u64(block, LRC_FANOUT); leaf * LRC_FANOUT < end; leaf++)
		if (lrc_tree_load_leaf(pool, LRC_TREE_MAP, leaf * LRC_FANOUT, false))
			break;
}

/* A chunk that begins before the range has been asked for, with the last one or by the reader. */
static bool worth_fetching(const struct lrc_extent *extent, u64 first)
{
	return extent->run.region && (extent->block != first || !extent->run.spot.column);
}

u64 lrc_map_read_data_ahead(struct lrc_pool *pool, u64 block, u64 end, u32 *extents)
{
	u32 most_chunks = DIV_ROUND_UP((u32)(end - block), lrc_chunk_blocks(pool)) * 2;
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_prefetch prefetch;
	struct lrc_extent extent;
	struct lrc_map_iter iter;
	u64 first = block;
	int err;

	*extents = 0;
	lrc_prefetch_init(&prefetch, pool);
	lrc_map_seek(&iter, block, end);
	while (block < end && prefetch.chunks < most_chunks) {
		err = lrc_map_next(pool, &iter, &extent, true);
		if (err == -EAGAIN) {
			lrc_prefetch_submit(&prefetch);
			lrc_map_seek(&iter, block, end);
			err = lrc_map_next(pool, &iter, &extent, false);
		}
		/* What cannot be had now is left to the reader, and not tried again. */
		if (err || (worth_fetching(&extent, first) &&
			    !lrc_prefetch_add(&prefetch, &extent.run)))
			block = end;
		else
			block += extent.run.count;
		*extents += !err && extent.run.region;
	}
	lrc_prefetch_submit(&prefetch);
	lrc_read_end(pool, phase);
	return block;
}
