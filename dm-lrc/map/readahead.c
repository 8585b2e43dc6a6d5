// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fetches leaves, and the data that they lead to, ahead of a sequential reader. A leaf covers half
 * a millisecond of a stream, and lies a long seek from its data, so they come hundreds at a time.
 */
#include "map/tree.h"
#include "stripe/chunk_cache.h"

#define POINTERS_AT_ONCE	16U

/* Asks for the children of @parent from index @first up to @end. */
static int prefetch_children(struct lrc_prefetch *prefetch, const struct lrc_page_id *parent,
			     u64 first, u64 end)
{
	struct lrc_cache *cache = prefetch->pool->map->cache;
	struct lrc_entry pointers[POINTERS_AT_ONCE];
	struct lrc_run run;
	u32 i, count;

	for (; first < end; first += count) {
		count = min_t(u64, end - first, POINTERS_AT_ONCE);
		if (!lrc_cache_read(cache, parent, 0, first - parent->index * LRC_FANOUT, count,
				    pointers))
			return -EAGAIN;
		for (i = 0; i < count; i++) {
			struct lrc_page_id id = {
				parent->tree, parent->level - 1, first + i, pointers[i]
			};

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

/* Some keys of one tree, and the level of the pages that are wanted for them. */
struct key_range {
	struct lrc_view view;
	u64 first, end;
	unsigned int level;
};

/* Reads those pages' parents, or with @prefetch asks for the pages and waits for nothing. */
static int visit_parents(struct lrc_pool *pool, const struct key_range *keys,
			 struct lrc_prefetch *prefetch)
{
	u64 span = lrc_page_span(keys->level);
	u64 index = div64_u64(keys->first, span), end = div64_u64(keys->end + span - 1, span);
	int err = 0;

	while (!err && index < end) {
		struct lrc_page_id parent = {
			keys->view.tree, keys->level + 1, div_u64(index, LRC_FANOUT), { 0 }
		};
		u64 stop = min(end, (parent.index + 1) * LRC_FANOUT);

		err = lrc_tree_find_page(pool, &keys->view, &parent, !!prefetch);
		if (!err && parent.ptr.region && !(parent.ptr.offset & LRC_PTR_DEAD))
			err = prefetch ? prefetch_children(prefetch, &parent, index, stop) :
					 lrc_page_read(pool, &parent, 0, 0, NULL);
		index = stop;
	}
	return err;
}

/* The leaves' parents come first, all at once, and then the leaves. */
static void read_leaves_ahead(struct lrc_pool *pool, enum lrc_tree tree, u64 key, u64 end)
{
	unsigned int phase = lrc_read_begin(pool);
	struct key_range keys = { lrc_tree_view(pool, tree), key, end, 2 };
	struct lrc_prefetch prefetch;

	lrc_prefetch_init(&prefetch, pool);
	while (keys.level-- && !visit_parents(pool, &keys, NULL)) {
		visit_parents(pool, &keys, &prefetch);
		lrc_prefetch_submit(&prefetch);
	}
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
