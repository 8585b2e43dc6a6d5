// SPDX-License-Identifier: GPL-2.0-only
/*
 * A merge walks the tree once, in key order, down the paths that change, and
 * appends each changed page after its children. The old pages stay as they are.
 *
 * A discard that covers a whole subtree only marks the pointer to it dead. Reads
 * stop there. Each later merge drains some dead leaves, releasing the blocks that
 * they point to, and a write into a dead subtree pushes the mark down past itself.
 */
#include "map/merge.h"
#include "map/tree.h"

#define DRAIN_LEAVES	8192
#define PREFETCH_AHEAD	(2 * LRC_PREFETCH_SLOTS)
/* Long enough for the probe to find out whether a page's members are simply gone. */
#define READ_TRIES	8
#define READ_RETRY_MS	250

/* Changes that follow each other in the delta, and fall in one leaf. */
struct edit {
	u64 leaf;
	u32 first, end;		/* positions in the delta */
};

struct lrc_merge {
	struct lrc_pool *pool;
	const struct lrc_delta *delta;
	enum lrc_tree tree;
	bool recount, gave_up;
	s64 drain_budget;
	struct lrc_region *last_region;

	struct edit *edits;
	u32 nr_edits, next_edit, next_prefetch, prefetched;
	struct lrc_range ranges[LRC_MAX_DYING];	/* in order, and apart */
	u32 nr_ranges, next_range;
	struct lrc_entry extent[LRC_CHANGE_BLOCKS];
	struct lrc_entry pages[LRC_MAX_HEIGHT][LRC_FANOUT];
};

struct lrc_merge *lrc_merge_create(u32 changes)
{
	struct lrc_merge *merge = kvmalloc(sizeof(*merge), GFP_KERNEL);

	if (!merge)
		return NULL;
	merge->edits = kvmalloc_array(changes, sizeof(*merge->edits), GFP_KERNEL);
	if (merge->edits)
		return merge;
	kvfree(merge);
	return NULL;
}

void lrc_merge_destroy(struct lrc_merge *merge)
{
	if (merge)
		kvfree(merge->edits);
	kvfree(merge);
}

static struct lrc_region *region_of(struct lrc_merge *merge, u32 id)
{
	if (!merge->last_region || merge->last_region->id != id)
		merge->last_region = lrc_region_find(merge->pool, id);
	return merge->last_region;
}

/* Returns false if the change is nothing to this tree. */
static bool key_of(struct lrc_merge *merge, const struct lrc_change *change, u64 *key)
{
	const struct lrc_region *region;

	*key = change->block;
	if (change->kind == LRC_CHANGE_TOUCH)
		return change->from == merge->tree;
	if (merge->tree == LRC_TREE_MAP)
		return true;
	region = change->region ? region_of(merge, change->region) : NULL;
	if (!region || lrc_region_in(region, LRC_REGION_DYING))
		return false;
	*key = lrc_rmap_key(&merge->pool->super.geo, region->id) + change->offset;
	return true;
}

static int compare_edits(const void *left, const void *right)
{
	const struct edit *a = left, *b = right;

	if (a->leaf != b->leaf)
		return a->leaf < b->leaf ? -1 : 1;
	return a->first < b->first ? -1 : 1;
}

static void collect_edits(struct lrc_merge *merge)
{
	const struct lrc_change *change;
	struct edit *last = NULL;
	u32 at = 0, seen = 0;

	merge->nr_edits = 0;
	lrc_for_each_change(merge->delta, change, at, merge->delta->end) {
		u64 key, leaf;

		if (!(++seen % SZ_16K))
			cond_resched();
		if (!key_of(merge, change, &key))
			continue;
		leaf = div_u64(key, LRC_FANOUT);
		if (!last || last->leaf != leaf || last->end != at) {
			last = &merge->edits[merge->nr_edits++];
			*last = (struct edit){ .leaf = leaf, .first = at };
		}
		last->end = at + lrc_change_words(change);
	}
	sort(merge->edits, merge->nr_edits, sizeof(*merge->edits), compare_edits, NULL);
}

static int compare_ranges(const void *left, const void *right)
{
	const struct lrc_range *a = left, *b = right;

	return a->first < b->first ? -1 : a->first > b->first;
}

static void collect_ranges(struct lrc_merge *merge)
{
	const struct lrc_geometry *geo = &merge->pool->super.geo;
	struct lrc_range *ranges = merge->ranges;
	struct lrc_region *region = NULL;
	u32 i, count = 0;

	if (merge->tree == LRC_TREE_MAP) {
		count = merge->delta->nr_ranges;
		memcpy(ranges, merge->delta->ranges, count * sizeof(*ranges));
	} else {
		while ((region = lrc_region_next_dying(merge->pool, region)))
			ranges[count++] = (struct lrc_range){
				.first = lrc_rmap_key(geo, region->id),
				.end = lrc_rmap_key(geo, region->id + 1),
			};
	}
	sort(ranges, count, sizeof(*ranges), compare_ranges, NULL);

	merge->nr_ranges = 0;
	for (i = 0; i < count; i++) {
		if (merge->nr_ranges && ranges[i].first <= ranges[merge->nr_ranges - 1].end)
			ranges[merge->nr_ranges - 1].end = max(ranges[merge->nr_ranges - 1].end,
							       ranges[i].end);
		else
			ranges[merge->nr_ranges++] = ranges[i];
	}
}

/* The first range that ends after @key. Keys are asked for in order. */
static const struct lrc_range *range_after(struct lrc_merge *merge, u64 key)
{
	while (merge->next_range < merge->nr_ranges && merge->ranges[merge->next_range].end <= key)
		merge->next_range++;
	return merge->next_range < merge->nr_ranges ? &merge->ranges[merge->next_range] : NULL;
}

static int adjust_live(struct lrc_merge *merge, struct lrc_entry ptr, enum lrc_region_kind kind,
		       int step)
{
	struct lrc_pool *pool = merge->pool;
	struct lrc_region *region;

	if (!ptr.region)
		return 0;
	region = region_of(merge, ptr.region);
	if (!region || region->kind != kind || lrc_region_in(region, LRC_REGION_DYING) ||
	    (step < 0 ? region->live < (u32)-step :
			region->live + step > region->rows_opened * lrc_row_blocks(pool, region)))
		return lrc_pool_break(pool, "the map and the region table disagree");
	lrc_region_add_live(pool, region, step);
	return 0;
}

/* Replaces a pointer. A recount counts only the pointers that are left at the end. */
static int repoint(struct lrc_merge *merge, struct lrc_entry *ptr, struct lrc_entry to,
		   enum lrc_region_kind kind)
{
	int err = 0;

	if (!merge->recount) {
		err = adjust_live(merge, *ptr, kind, -1);
		if (!err)
			err = adjust_live(merge, to, kind, 1);
	}
	*ptr = to;
	return err;
}

/* Adds @step to a live count for each of a map leaf's @entries, a region's run at a time. */
static int count_entries(struct lrc_merge *merge, const struct lrc_entry *entries, u32 count,
			 int step)
{
	int err = 0;
	u32 i, n;

	for (i = 0; i < count && !err; i += n) {
		for (n = 1; i + n < count && entries[i + n].region == entries[i].region; n++)
			;
		err = adjust_live(merge, entries[i], LRC_REGION_DATA, step * (int)n);
	}
	return err;
}

/* Replaces some of a leaf's entries with those at @to, or without that with none. */
static int set_entries(struct lrc_merge *merge, struct lrc_entry *entries, u32 count,
		       const struct lrc_entry *to, bool *changed)
{
	int err = 0;
	u32 i;

	if (merge->tree == LRC_TREE_MAP && !merge->recount) {
		err = count_entries(merge, entries, count, -1);
		if (!err && to)
			err = count_entries(merge, to, count, 1);
	}
	for (i = 0; i < count; i++) {
		struct lrc_entry entry = to ? to[i] : LRC_ENTRY_NONE;

		*changed = *changed || !lrc_entry_equal(entries[i], entry);
		entries[i] = entry;
	}
	return err;
}

static void mark_dead(struct lrc_entry *ptr)
{
	if (ptr->region)
		ptr->offset = lrc_entry_offset(*ptr) | LRC_PTR_DEAD;
	else
		*ptr = LRC_ENTRY_NONE;
}

/* The victim is sealed, so a block that is still in it has not been overwritten. */
static bool move_overtaken(const struct lrc_change *change, struct lrc_entry now)
{
	return change->kind == LRC_CHANGE_MOVE && now.region != change->from;
}

/* @discarded has a bit for each of the change's blocks that a later discard covers. */
static int apply_change(struct lrc_merge *merge, const struct lrc_change *change,
			struct lrc_entry *entries, u32 discarded, bool *changed)
{
	struct lrc_entry *to = merge->extent;
	u32 i;

	for (i = 0; i < change->count; i++) {
		if (merge->tree == LRC_TREE_RMAP)
			to[i] = lrc_rmap_entry((u64)change->block + i, change->crcs[i]);
		else if ((discarded & BIT(i)) || move_overtaken(change, entries[i]))
			to[i] = entries[i];
		else
			to[i] = lrc_change_entry(change, i);
	}
	return set_entries(merge, entries, change->count, to, changed);
}

static int apply_edit(struct lrc_merge *merge, const struct edit *edit, bool discarded,
		      bool *changed)
{
	const struct lrc_change *change;
	u32 at = edit->first;

	lrc_for_each_change(merge->delta, change, at, edit->end) {
		u64 key;
		int err;

		if (change->kind == LRC_CHANGE_TOUCH || !key_of(merge, change, &key))
			continue;
		err = apply_change(merge, change, &merge->pages[0][key - edit->leaf * LRC_FANOUT],
				   discarded ? lrc_delta_discarded(merge->delta, at) : 0, changed);
		if (err)
			return err;
	}
	return 0;
}

/* Lets writers have more of the next delta as this one is merged. */
static void report_progress(struct lrc_merge *merge)
{
	struct lrc_pool *pool = merge->pool;
	struct lrc_map *map = pool->map;
	u32 size = map->limits.blocks;

	spin_lock(map->lock);
	map->delta_limit = size / 4 + div_u64((u64)(size / 2) * merge->next_edit, merge->nr_edits);
	spin_unlock(map->lock);
	lrc_pool_progress(pool);
}

static int merge_leaf(struct lrc_merge *merge, u64 index, bool dead, bool *changed)
{
	struct lrc_entry *entries = merge->pages[0];
	u64 first = index * LRC_FANOUT, end = first + LRC_FANOUT, key = first;
	int err = dead ? set_entries(merge, entries, LRC_FANOUT, NULL, changed) : 0;
	const struct lrc_range *range;
	bool discarded = dead;

	while (!err && key < end && (range = range_after(merge, key)) && range->first < end) {
		u64 from = max(range->first, first);

		key = min(range->end, end);
		err = set_entries(merge, entries + (from - first), key - from, NULL, changed);
		discarded = true;
	}
	while (!err && merge->next_edit < merge->nr_edits &&
	       merge->edits[merge->next_edit].leaf == index) {
		err = apply_edit(merge, &merge->edits[merge->next_edit++], discarded, changed);
		if (merge->tree == LRC_TREE_MAP && !(merge->next_edit % 256))
			report_progress(merge);
	}
	if (!err && merge->recount && merge->tree == LRC_TREE_MAP)
		err = count_entries(merge, entries, LRC_FANOUT, 1);
	merge->drain_budget -= dead;
	return err;
}

static void prefetch_edits(struct lrc_merge *merge)
{
	/* In leaves, of which each may have many edits. */
	while (merge->next_prefetch < merge->nr_edits && merge->prefetched < PREFETCH_AHEAD) {
		u64 leaf = merge->edits[merge->next_prefetch].leaf;

		lrc_cache_prefetch(merge->pool->map->cache, merge->tree, leaf * LRC_FANOUT);
		merge->prefetched++;
		while (merge->next_prefetch < merge->nr_edits &&
		       merge->edits[merge->next_prefetch].leaf == leaf)
			merge->next_prefetch++;
	}
}

static bool may_give_up(struct lrc_merge *merge, struct lrc_entry ptr, unsigned int tries)
{
	const struct lrc_region *region = region_of(merge, ptr.region);

	if (region && lrc_region_has(region, LRC_REGION_ABANDONED))
		return tries > 1 || merge->gave_up;
	return tries == READ_TRIES && READ_ONCE(merge->pool->map->forced);
}

/* Returns 1 if the page was given up, and stands as lost. */
static int load_page(struct lrc_merge *merge, const struct lrc_page_id *id)
{
	struct lrc_entry *entries = merge->pages[id->level];
	struct lrc_pool *pool = merge->pool;
	struct lrc_entry filler = id->ptr;
	unsigned int i, tries = 0;

	while (id->ptr.region) {
		if (!lrc_page_read(pool, id, 0, LRC_FANOUT, entries))
			return 0;
		if (!lrc_pool_writable(pool)) {
			if (lrc_pool_wait_writable(pool))
				return -EIO;
			tries = 0;
			continue;
		}
		if (may_give_up(merge, id->ptr, ++tries)) {
			lrc_warn_limited(pool, "giving up an unreadable page in region %u",
					 id->ptr.region);
			merge->gave_up = true;
			filler = id->tree == LRC_TREE_MAP ? LRC_ENTRY_LOST : LRC_ENTRY_NONE;
			break;
		}
		if (tries == READ_TRIES)
			return lrc_pool_break(
				pool,
				"a map page cannot be read; start the array with force to give up its range");
		msleep(READ_RETRY_MS);
	}
	for (i = 0; i < LRC_FANOUT; i++)
		entries[i] = filler;
	return !!id->ptr.region;
}

/* Appends the page at id->level, and sets id->ptr. One with nothing to say needs no block. */
static int write_page(struct lrc_merge *merge, struct lrc_page_id *id)
{
	const struct lrc_entry *entries = merge->pages[id->level];
	bool pointers = id->level || id->tree == LRC_TREE_MAP;
	struct lrc_pool *pool = merge->pool;
	u32 i, none = 0, lost = 0, flags = 0;
	struct lrc_reservation res;
	struct lrc_disk_page *page;
	int err;

	for (i = 0; i < LRC_FANOUT; i++) {
		none += lrc_entry_none(entries[i]);
		lost += pointers && lrc_entry_lost(entries[i]);
		flags |= pointers ? entries[i].offset & ~LRC_PTR_OFFSET : 0;
	}
	if (none == LRC_FANOUT || lost == LRC_FANOUT) {
		id->ptr = entries[0];
		return 0;
	}
	if (flags & LRC_PTR_DEAD)
		flags = (flags & ~LRC_PTR_DEAD) | LRC_PTR_HAS_DEAD;

	err = lrc_wp_take_page(pool, &res);
	if (err == -ENOSPC)
		return lrc_pool_break(pool, "no region is free for the map");
	if (err)
		return err;
	page = (void *)res.data;
	for (i = 0; i < LRC_FANOUT; i++)
		lrc_entry_encode(&page->entries[i], entries[i]);
	lrc_page_seal(page, res.region->serial, res.offset, id->tree, id->level, id->index);
	id->ptr = (struct lrc_entry){ res.region->id, res.offset | flags,
				      lrc_region_checksum(res.region, page) };
	lrc_cache_add(pool->map->cache, id, page);
	spin_lock(pool->map->lock);
	lrc_wp_commit(pool, &res);
	spin_unlock(pool->map->lock);
	lrc_count(pool, LRC_COUNT_PAGE_WRITES, 1);
	return 0;
}

static int merge_page(struct lrc_merge *merge, unsigned int level, u64 index,
		      struct lrc_entry *ptr);

static int merge_children(struct lrc_merge *merge, unsigned int level, u64 index, bool dead,
			  bool *changed)
{
	struct lrc_entry *children = merge->pages[level];
	u32 i, ahead = 0;
	int err = 0;

	for (i = 0; dead && i < LRC_FANOUT; i++)
		mark_dead(&children[i]);
	for (i = 0; i < LRC_FANOUT && !err; i++) {
		struct lrc_entry old = children[i];

		for (; level == 1 && ahead < min(i + LRC_PREFETCH_SLOTS, LRC_FANOUT); ahead++)
			if (children[ahead].region &&
			    (merge->recount ||
			     (merge->tree == LRC_TREE_MAP && merge->drain_budget > 0 &&
			      (children[ahead].offset & LRC_PTR_DEAD))))
				lrc_cache_prefetch(merge->pool->map->cache, merge->tree,
						   (index * LRC_FANOUT + ahead) * LRC_FANOUT);
		err = merge_page(merge, level - 1, index * LRC_FANOUT + i, &children[i]);
		*changed = *changed || !lrc_entry_equal(old, children[i]);
	}
	return err;
}

static int rewrite_page(struct lrc_merge *merge, unsigned int level, u64 index,
			struct lrc_entry *ptr)
{
	struct lrc_page_id id = { merge->tree, level, index, *ptr };
	bool dead = ptr->offset & LRC_PTR_DEAD, changed;
	const struct lrc_region *home;
	int err = load_page(merge, &id);

	if (err < 0)
		return err;
	home = ptr->region ? region_of(merge, ptr->region) : NULL;
	changed = err || dead ||
		  (home && (lrc_region_has(home, LRC_REGION_MOVING) ||
			    lrc_region_has(home, LRC_REGION_ABANDONED)));
	err = level ? merge_children(merge, level, index, dead, &changed) :
		      merge_leaf(merge, index, dead, &changed);
	if (!err && changed) {
		lrc_cache_forget(merge->pool->map->cache, &id);
		err = write_page(merge, &id);
		if (!err)
			err = repoint(merge, ptr, id.ptr, LRC_REGION_META);
	}
	if (!err && merge->recount)
		err = adjust_live(merge, *ptr, LRC_REGION_META, 1);
	cond_resched();
	return err;
}

static int merge_page(struct lrc_merge *merge, unsigned int level, u64 index, struct lrc_entry *ptr)
{
	u64 span = lrc_page_span(level), first = index * span, end = first + span;
	const struct lrc_range *range = range_after(merge, first);
	bool edited = merge->next_edit < merge->nr_edits &&
		      merge->edits[merge->next_edit].leaf * LRC_FANOUT < end;
	bool discarded = range && range->first < end;
	int err = 0;

	if (discarded && range->first <= first && range->end >= end) {
		discarded = false;
		/*
		 * A leaf of the reverse map points to nothing, so it need not be read to be
		 * dropped.
		 */
		if (merge->tree == LRC_TREE_RMAP && !level)
			err = repoint(merge, ptr, LRC_ENTRY_NONE, LRC_REGION_META);
		mark_dead(ptr);
	}
	if (err)
		return err;
	if (edited && !level) {
		merge->prefetched -= !!merge->prefetched;
		prefetch_edits(merge);
	}
	if (edited || (discarded && !lrc_entry_none(*ptr)) || (merge->recount && ptr->region) ||
	    ((ptr->offset & (LRC_PTR_DEAD | LRC_PTR_HAS_DEAD)) && merge->drain_budget > 0))
		return rewrite_page(merge, level, index, ptr);
	return 0;
}

/* Puts new roots above the old until the last edit is within reach. */
static int grow(struct lrc_merge *merge, struct lrc_root *root)
{
	u64 last = merge->nr_edits ? merge->edits[merge->nr_edits - 1].leaf * LRC_FANOUT : 0;
	int err = 0;

	while (!err && last >= lrc_page_span(root->height - 1)) {
		struct lrc_page_id id = { .tree = merge->tree, .level = root->height };

		if (root->height == LRC_MAX_HEIGHT)
			return lrc_pool_break(merge->pool, "a key is beyond its tree");
		memset(merge->pages[id.level], 0, sizeof(merge->pages[0]));
		merge->pages[id.level][0] = root->ptr;
		err = write_page(merge, &id);
		if (!err && !merge->recount)
			err = adjust_live(merge, id.ptr, LRC_REGION_META, 1);
		*root = (struct lrc_root){ id.ptr, root->height + 1 };
	}
	return err;
}

int lrc_merge_tree(struct lrc_pool *pool, enum lrc_tree tree, struct lrc_root *root, bool recount,
		   bool *gave_up)
{
	struct lrc_merge *merge = pool->map->merge;
	int err;

	merge->pool = pool;
	merge->delta = pool->map->frozen;
	merge->tree = tree;
	merge->recount = recount;
	merge->gave_up = false;
	/* A start does not wait for draining. */
	merge->drain_budget = pool->map->saved ? DRAIN_LEAVES : 0;
	if (tree == LRC_TREE_RMAP)
		merge->drain_budget = S64_MAX;
	merge->last_region = NULL;
	merge->next_edit = 0;
	merge->next_prefetch = 0;
	merge->prefetched = 0;
	merge->next_range = 0;
	collect_edits(merge);
	collect_ranges(merge);

	err = grow(merge, root);
	if (!err)
		err = merge_page(merge, root->height - 1, 0, &root->ptr);
	*gave_up = *gave_up || merge->gave_up;
	return err;
}
