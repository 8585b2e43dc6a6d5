// SPDX-License-Identifier: GPL-2.0-only
/*
 * Draining a dead subtree reads every leaf of it, to take its blocks off the live counts. After
 * mkfs has discarded a full array, that takes hours. So when little of the map is left alive,
 * the checkpoint counts that instead, and drops the dead pages of both trees unread:
 *
 *  1. It counts the pointers of the live leaves, and gives up if there are too many.
 *  2. It drops the map's dead subtrees, and sets the data regions' live counts.
 *  3. All spent regions die. It drops all of the reverse map but the other regions' parts.
 *  4. It counts the pages that are left, and sets the metadata regions' live counts.
 *
 * Counts only fall, and each falls at once to its true value. Others never see one too low.
 */
#include "map/loader.h"
#include "map/merge.h"
#include "map/tree.h"

#define REGIONS_AT_ONCE		32
/* A region's part of the reverse map has up to this many interior pages to itself, or so. */
#define PARENTS_PER_REGION	2

struct census {
	struct lrc_pool *pool;
	struct lrc_preload preload;
	enum lrc_region_kind kind;	/* whose pointers are counted */
	u32 *counts;			/* by region id */
	unsigned long limit;		/* of the ids */
	u64 regions, leaves, dead_leaves;
	u64 most_leaves;
	bool failed;
};

/* Only checkpoints free regions that are in use, so @fn is called without the lock. */
static void for_all_regions(struct census *census,
			    void (*fn)(struct census *census, struct lrc_region *region))
{
	struct lrc_region *some[REGIONS_AT_ONCE];
	struct lrc_pool *pool = census->pool;
	unsigned int i, count;
	unsigned long id = 1;

	do {
		mutex_lock(&pool->lock);
		for (count = 0; count < REGIONS_AT_ONCE; count++, id++) {
			some[count] = lrc_region_next(pool, &id);
			if (!some[count])
				break;
		}
		mutex_unlock(&pool->lock);
		for (i = 0; i < count; i++)
			fn(census, some[i]);
		cond_resched();
	} while (count == REGIONS_AT_ONCE);
}

static void note_id(struct census *census, struct lrc_region *region)
{
	census->limit = region->id + 1;
}

static bool allocate_counts(struct census *census)
{
	for_all_regions(census, note_id);
	census->counts = lrc_kvmalloc((census->limit + 1) * sizeof(u32), LRC_GFP_HOLDING);
	if (census->counts)
		memset(census->counts, 0, census->limit * sizeof(u32));
	return census->counts;
}

static bool alive(struct lrc_preload *preload, struct lrc_page_id *id)
{
	return !(id->ptr.offset & LRC_PTR_DEAD);
}

/* Returns false if the pointer is one too many, which the next drain or audit will report. */
static bool count_pointer(struct census *census, struct lrc_entry ptr)
{
	const struct lrc_region *region = lrc_region_find(census->pool, ptr.region);

	if (!region || region->id >= census->limit || region->kind != census->kind)
		return false;
	census->regions += !census->counts[region->id];
	return ++census->counts[region->id] <= region->live;
}

static enum lrc_visit visit(void *context, const struct lrc_visited *at)
{
	struct census *census = context;
	bool page = at->level >= 0, pages_counted = census->kind == LRC_REGION_META;

	if (at->dead) {
		census->dead_leaves += div_u64(at->span, LRC_FANOUT);
		return LRC_VISIT_SKIP;
	}
	if (!at->entry.region)
		return LRC_VISIT_SKIP;
	census->leaves += !at->level;
	census->failed = at->unreadable || census->leaves > census->most_leaves ||
			 (page == pages_counted && !count_pointer(census, at->entry));
	if (census->failed)
		return LRC_VISIT_STOP;
	return pages_counted && !at->level ? LRC_VISIT_SKIP : LRC_VISIT_ENTER;
}

/* Returns false if it has to give up early. */
static bool preload_tree(struct census *census, enum lrc_tree tree)
{
	struct lrc_map *map = census->pool->map;

	census->preload = (struct lrc_preload){
		.tree = tree, .root = map->new_roots[tree], .wanted = alive,
		.lowest = census->kind == LRC_REGION_META,
		.all_or_none = census->kind == LRC_REGION_DATA,
	};
	lrc_preload(map->merge_loader, &census->preload);
	return census->preload.end == U64_MAX;
}

static bool count_tree(struct census *census, enum lrc_tree tree)
{
	struct lrc_view view = { .tree = tree, .root = census->pool->map->new_roots[tree] };

	return !lrc_tree_walk(census->pool, &view, 0, visit, census) && !census->failed;
}

static void set_live(struct census *census, struct lrc_region *region)
{
	u32 live = region->id < census->limit ? census->counts[region->id] : 0;

	if (region->kind == census->kind && region->live != live)
		lrc_region_add_live(census->pool, region, (int)live - (int)region->live);
}

static bool worth_pruning(struct census *census)
{
	census->most_leaves = lrc_loader_room(census->pool->map->merge_loader);
	return preload_tree(census, LRC_TREE_MAP) && allocate_counts(census) &&
	       count_tree(census, LRC_TREE_MAP) && census->dead_leaves >= census->leaves &&
	       census->regions * PARENTS_PER_REGION <= census->most_leaves;
}

int lrc_prune_map(struct lrc_pool *pool)
{
	struct census census = { .pool = pool, .kind = LRC_REGION_DATA };
	struct lrc_region_set *kept = &pool->map->kept;
	int err = 0;

	if (worth_pruning(&census)) {
		kept->limit = census.limit;
		kept->bits = lrc_kvmalloc(BITS_TO_LONGS(kept->limit + 1) * sizeof(long),
					  LRC_GFP_HOLDING);
	}
	if (kept->bits) {
		err = lrc_merge_tree(pool, LRC_TREE_MAP, NULL, LRC_DEAD_DROP);
		if (!err)
			for_all_regions(&census, set_live);
	}
	kvfree(census.counts);
	return err;
}

/* A region that was opened since the count has nothing in the reverse map. */
static void keep_unless_dying(struct census *census, struct lrc_region *region)
{
	struct lrc_region_set *kept = &census->pool->map->kept;

	if (region->kind == LRC_REGION_DATA && region->id < kept->limit &&
	    !lrc_region_in(region, LRC_REGION_DYING))
		__set_bit(region->id, kept->bits);
}

static bool count_pages(struct census *census)
{
	unsigned int tree;

	if (!allocate_counts(census))
		return false;
	for (tree = 0; tree < LRC_NR_TREES; tree++) {
		preload_tree(census, tree);
		if (!count_tree(census, tree))
			return false;
	}
	return true;
}

int lrc_prune_rmap(struct lrc_pool *pool)
{
	struct census census = { .pool = pool, .kind = LRC_REGION_META, .most_leaves = U64_MAX };
	struct lrc_map *map = pool->map;
	int err;

	bitmap_zero(map->kept.bits, map->kept.limit + 1);
	for_all_regions(&census, keep_unless_dying);
	err = lrc_merge_tree(pool, LRC_TREE_RMAP, map->frozen, LRC_DEAD_DROP);
	kvfree(map->kept.bits);
	map->kept.bits = NULL;

	if (!err && count_pages(&census))
		for_all_regions(&census, set_live);
	else
		map->counts_too_high = true;
	kvfree(census.counts);
	return err;
}
