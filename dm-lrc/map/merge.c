// SPDX-License-Identifier: GPL-2.0-only
/*
 * A merge walks the tree once, in key order, down the paths that change, and
 * appends each changed page after its children. The old pages stay as they are.
 *
 * A discard that covers a whole subtree only marks the pointer to it dead. Reads
 * stop there. Each later merge drains some dead leaves, releasing the blocks that
 * they point to, and a write into a dead subtree pushes the mark down past itself.
 *
 * The pages are read ahead, a window of keys at a time, by the same rule that the walk follows.
 */
#include "map/loader.h"
#include "map/merge.h"
#include "map/tree.h"

/* What one checkpoint drains. An interior page costs more, since its leaves wait for it. */
#define DRAIN_LEAVES	8192
#define INTERIOR_COST	16
/* Long enough for the probe to find out whether a page's members are simply gone. */
#define READ_TRIES	8
#define READ_RETRY_MS	250

/* How far the merge has got, or the choosing of the pages to read ahead of it. */
struct position {
	struct lrc_edit_cursor cursor;
	s64 drain_budget;
};

struct lrc_merge {
	struct lrc_pool *pool;
	struct lrc_edits edits;
	enum lrc_tree tree;
	enum lrc_dead_policy policy;
	bool recount, gave_up;
	struct position at, ahead;

	/* The window: the keys whose pages have been read ahead, and the edits among them. */
	struct lrc_preload preload;
	u32 window_first;

	struct lrc_entry extent[LRC_CHANGE_BLOCKS];
	struct lrc_entry pages[LRC_MAX_HEIGHT][LRC_FANOUT];
};

struct lrc_merge *lrc_merge_create(struct lrc_pool *pool, u32 changes)
{
	struct lrc_merge *merge = kvmalloc(sizeof(*merge), GFP_KERNEL);

	if (!merge)
		return NULL;
	merge->pool = pool;
	merge->edits.pool = pool;
	merge->edits.list = kvmalloc_array(changes, sizeof(*merge->edits.list), GFP_KERNEL);
	if (merge->edits.list)
		return merge;
	kvfree(merge);
	return NULL;
}

void lrc_merge_destroy(struct lrc_merge *merge)
{
	if (merge)
		kvfree(merge->edits.list);
	kvfree(merge);
}

static int adjust_live(struct lrc_merge *merge, struct lrc_entry ptr, enum lrc_region_kind kind,
		       int step)
{
	struct lrc_pool *pool = merge->pool;
	struct lrc_region *region;

	if (!ptr.region)
		return 0;
	region = lrc_edits_region(&merge->edits, ptr.region);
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

static int apply_edit(struct lrc_merge *merge, const struct lrc_edit *edit, bool discarded,
		      bool *changed)
{
	const struct lrc_change *change;
	u32 at = edit->first;

	lrc_for_each_change(merge->edits.delta, change, at, edit->end) {
		u64 key;
		int err;

		if (change->kind == LRC_CHANGE_TOUCH || !lrc_edits_key(&merge->edits, change, &key))
			continue;
		err = apply_change(merge, change, &merge->pages[0][key - edit->leaf * LRC_FANOUT],
				   discarded ? lrc_delta_discarded(merge->edits.delta, at) : 0,
				   changed);
		if (err)
			return err;
	}
	return 0;
}

/*
 * Lets writers have more of the next delta as this one is merged. Each window has three stages:
 * reading its parents, reading its leaves, and editing them. This one is @done of @total through
 * @stage, or with no @total, @done edits.
 */
static void report_progress(struct lrc_merge *merge, unsigned int stage, u32 done, u32 total)
{
	u32 count = merge->edits.count, first = merge->window_first;
	/* A cache that is too small for any page leaves the window's end at 0. */
	u64 window = max(lrc_edits_before(&merge->edits, merge->preload.end), first) - first, thirds;

	if (merge->tree != LRC_TREE_MAP || !count)
		return;
	thirds = 3ULL * first + stage * window + (total ? div_u64(window * done, total) : done);
	lrc_map_pace(merge->pool, thirds, 3 * count);
}

static int merge_leaf(struct lrc_merge *merge, u64 index, bool dead, bool *changed)
{
	struct lrc_entry *entries = merge->pages[0];
	u64 first = index * LRC_FANOUT, end = first + LRC_FANOUT, key = first;
	int err = dead ? set_entries(merge, entries, LRC_FANOUT, NULL, changed) : 0;
	struct lrc_edit_cursor *cursor = &merge->at.cursor;
	const struct lrc_range *range;
	const struct lrc_edit *edit;
	bool discarded = dead;

	while (!err && key < end && (range = lrc_range_after(&merge->edits, cursor, key)) &&
	       range->first < end) {
		u64 from = max(range->first, first);

		key = min(range->end, end);
		err = set_entries(merge, entries + (from - first), key - from, NULL, changed);
		discarded = true;
	}
	while (!err && (edit = lrc_edit_from(&merge->edits, cursor, first)) && edit->leaf == index) {
		err = apply_edit(merge, edit, discarded, changed);
		if (!(++cursor->edit % 256))
			report_progress(merge, 2, cursor->edit - merge->window_first, 0);
	}
	if (!err && merge->recount && merge->tree == LRC_TREE_MAP)
		err = count_entries(merge, entries, LRC_FANOUT, 1);
	return err;
}

static bool may_give_up(struct lrc_merge *merge, struct lrc_entry ptr, unsigned int tries)
{
	const struct lrc_region *region = lrc_edits_region(&merge->edits, ptr.region);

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
	int err = 0;
	u32 i;

	for (i = 0; dead && i < LRC_FANOUT; i++)
		mark_dead(&children[i]);
	for (i = 0; i < LRC_FANOUT && !err; i++) {
		struct lrc_entry old = children[i];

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
	home = ptr->region ? lrc_edits_region(&merge->edits, ptr->region) : NULL;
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

enum verdict {
	LEAVE,
	REWRITE,
	RELEASE,	/* the page goes, and need not be read */
	DROP,		/* all below the pointer goes, and stays in the live counts */
};

/* Decides about the next page in key order, and marks its pointer if a range covers it. */
static enum verdict judge(struct lrc_merge *merge, struct position *at, unsigned int level,
			  u64 index, struct lrc_entry *ptr)
{
	u64 span = lrc_page_span(level), first = index * span, end = first + span;
	const struct lrc_range *range = lrc_range_after(&merge->edits, &at->cursor, first);
	const struct lrc_edit *edit = lrc_edit_from(&merge->edits, &at->cursor, first);
	bool needed = edit && edit->leaf * LRC_FANOUT < end, dead;

	if (range && range->first <= first && range->end >= end)
		mark_dead(ptr);
	else if (range && range->first < end && !lrc_entry_none(*ptr))
		needed = true;
	dead = ptr->offset & LRC_PTR_DEAD;

	if (dead && !needed && merge->policy == LRC_DEAD_DROP)
		return DROP;
	/* A leaf of the reverse map points to nothing. */
	if (dead && !needed && !level && merge->tree == LRC_TREE_RMAP)
		return RELEASE;
	if (!needed && !(merge->recount && ptr->region) &&
	    !((ptr->offset & (LRC_PTR_DEAD | LRC_PTR_HAS_DEAD)) && at->drain_budget > 0))
		return LEAVE;
	if (dead)
		at->drain_budget -= level ? INTERIOR_COST : 1;
	return REWRITE;
}

static void preload_level(struct lrc_preload *preload)
{
	struct lrc_merge *merge = container_of(preload, struct lrc_merge, preload);

	merge->ahead = merge->at;
}

static bool preload_wanted(struct lrc_preload *preload, struct lrc_page_id *id)
{
	struct lrc_merge *merge = container_of(preload, struct lrc_merge, preload);

	return judge(merge, &merge->ahead, id->level, id->index, &id->ptr) == REWRITE;
}

static void preload_progress(struct lrc_preload *preload, unsigned int level, u32 done, u32 total)
{
	if (level <= 1)
		report_progress(container_of(preload, struct lrc_merge, preload), 1 - level, done,
				total);
}

/* Reads the pages that the merge will need from key @first on, as far as there is room. */
static void open_window(struct lrc_merge *merge, u64 first)
{
	merge->window_first = merge->at.cursor.edit;
	merge->preload.first = first;
	lrc_preload(merge->pool->map->merge_loader, &merge->preload);
}

static int merge_page(struct lrc_merge *merge, unsigned int level, u64 index, struct lrc_entry *ptr)
{
	switch (judge(merge, &merge->at, level, index, ptr)) {
	case REWRITE:
		if (index * lrc_page_span(level) >= merge->preload.end)
			open_window(merge, index * lrc_page_span(level));
		return rewrite_page(merge, level, index, ptr);
	case RELEASE:
		return repoint(merge, ptr, LRC_ENTRY_NONE, LRC_REGION_META);
	case DROP:
		*ptr = LRC_ENTRY_NONE;
		return 0;
	default:
		return 0;
	}
}

/* Puts new roots above the old until the last edit is within reach. */
static int grow(struct lrc_merge *merge, struct lrc_root *root)
{
	const struct lrc_edits *edits = &merge->edits;
	u64 last = edits->count ? edits->list[edits->count - 1].leaf * LRC_FANOUT : 0;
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

int lrc_merge_tree(struct lrc_pool *pool, enum lrc_tree tree, const struct lrc_delta *delta,
		   enum lrc_dead_policy policy)
{
	struct lrc_map *map = pool->map;
	struct lrc_root *root = &map->new_roots[tree];
	struct lrc_merge *merge = map->merge;
	int err;

	merge->tree = tree;
	merge->policy = policy;
	merge->recount = map->recount;
	merge->gave_up = false;
	merge->at = (struct position){ .drain_budget = policy == LRC_DEAD_KEEP ? 0 : S64_MAX };
	if (policy == LRC_DEAD_DRAIN && tree == LRC_TREE_MAP)
		merge->at.drain_budget = DRAIN_LEAVES;
	merge->preload = (struct lrc_preload){
		.tree = tree, .root = *root, .begin_level = preload_level,
		.wanted = preload_wanted, .progress = preload_progress,
	};
	lrc_edits_collect(&merge->edits, tree, delta,
			  policy == LRC_DEAD_DROP && tree == LRC_TREE_RMAP ? &map->kept : NULL);

	err = grow(merge, root);
	if (!err)
		err = merge_page(merge, root->height - 1, 0, &root->ptr);
	map->counts_too_high = map->counts_too_high || merge->gave_up;
	return err;
}
