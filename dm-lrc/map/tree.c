// SPDX-License-Identifier: GPL-2.0-only
#include "map/tree.h"
#include "stripe/fetch.h"

struct lrc_view lrc_tree_view(struct lrc_store *store, enum lrc_tree tree)
{
	struct lrc_view view;

	spin_lock(&store->lock);
	view = store->views[tree];
	spin_unlock(&store->lock);
	return view;
}

static int read_from_disk(struct lrc_store *store, const struct lrc_page_id *id, u32 first,
			  u32 count, struct lrc_entry *entries)
{
	const struct lrc_disk_page *page;
	struct lrc_data data;
	int err = lrc_fetch_block(store, id->ptr, LRC_REGION_META, &data);
	u32 i;

	if (err)
		return err;
	lrc_count(&store->pool, LRC_COUNT_PAGE_READS, 1);
	page = (const void *)data.data;
	if (lrc_page_valid(page, id->tree, id->level, id->index)) {
		for (i = 0; i < count; i++)
			entries[i] = lrc_entry_decode(&page->entries[first + i]);
		lrc_cache_add(store->cache, id, page);
	} else {
		lrc_warn_limited(&store->pool, "a page in region %u is out of range",
				 id->ptr.region);
		err = -EIO;
	}
	lrc_buf_put(data.buf);
	return err;
}

static int read_page(struct lrc_store *store, const struct lrc_page_id *id, u64 version, u32 first,
		     u32 count, struct lrc_entry *entries, bool nowait)
{
	struct mutex *lock = lrc_cache_miss_lock(store->cache, id);
	int err = 0;

	if (lrc_cache_read(store->cache, id, version, first, count, entries))
		return 0;
	if (nowait)
		return -EAGAIN;
	mutex_lock(lock);
	if (!lrc_cache_read(store->cache, id, version, first, count, entries))
		err = read_from_disk(store, id, first, count, entries);
	mutex_unlock(lock);
	return err;
}

int lrc_page_read(struct lrc_store *store, const struct lrc_page_id *id, u32 first, u32 count,
		  struct lrc_entry *entries)
{
	return read_page(store, id, 0, first, count, entries, false);
}

static int descend(struct lrc_store *store, const struct lrc_view *view, struct lrc_page_id *goal,
		   bool through_dead, bool nowait)
{
	struct lrc_page_id at = { view->tree, view->root.height - 1, 0, view->root.ptr };
	u64 key = goal->index * lrc_page_span(goal->level);

	if (goal->level > at.level || key >= lrc_page_span(at.level))
		at.ptr = LRC_ENTRY_NONE;
	for (;;) {
		struct lrc_entry child;
		u64 index;
		int err;

		if (!through_dead && (at.ptr.offset & LRC_PTR_DEAD))
			at.ptr = LRC_ENTRY_NONE;
		if (!at.ptr.region || at.level == goal->level)
			break;
		index = div64_u64(key, lrc_page_span(at.level - 1));
		err = read_page(store, &at, 0, index - at.index * LRC_FANOUT, 1, &child, nowait);
		if (err)
			return err;
		at = (struct lrc_page_id){ view->tree, at.level - 1, index, child };
	}
	goal->ptr = at.ptr;
	return 0;
}

int lrc_tree_find_page(struct lrc_store *store, const struct lrc_view *view,
		       struct lrc_page_id *id, bool nowait)
{
	return descend(store, view, id, true, nowait);
}

int lrc_tree_load_leaf(struct lrc_store *store, enum lrc_tree tree, u64 key, bool nowait)
{
	struct lrc_page_id leaf = { .tree = tree, .index = div_u64(key, LRC_FANOUT) };
	unsigned int phase = lrc_read_begin(store);
	struct lrc_view view = lrc_tree_view(store, tree);
	int err = 0;

	if (!lrc_cache_read_known(store->cache, &leaf, view.version, 0, 0, NULL)) {
		err = descend(store, &view, &leaf, true, nowait);
		if (!err && leaf.ptr.region)
			err = read_page(store, &leaf, 0, 0, 0, NULL, nowait);
	}
	lrc_read_end(store, phase);
	return err;
}

int lrc_tree_read(struct lrc_store *store, const struct lrc_view *view, u64 key, u32 count,
		  struct lrc_entry *entries, bool nowait)
{
	while (count) {
		u32 first, n, i;
		struct lrc_page_id leaf = {
			.tree = view->tree, .index = div_u64_rem(key, LRC_FANOUT, &first)
		};
		int err = 0;

		n = min(count, LRC_FANOUT - first);
		if (!lrc_cache_read_known(store->cache, &leaf, view->version, first, n, entries)) {
			err = descend(store, view, &leaf, false, nowait);
			if (!err && leaf.ptr.region)
				err = read_page(store, &leaf, view->version, first, n, entries,
						nowait);
			for (i = 0; !err && !leaf.ptr.region && i < n; i++)
				entries[i] = leaf.ptr;
		}
		if (err)
			return err;
		key += n;
		entries += n;
		count -= n;
	}
	return 0;
}

u32 lrc_map_lookup_deltas(struct lrc_store *store, u64 block, u32 count, struct lrc_entry *entries)
{
	u32 known = lrc_delta_lookup(store->active, block, count, entries, 0);

	lockdep_assert_held(&store->lock);
	if (store->frozen)
		known = lrc_delta_lookup(store->frozen, block, count, entries, known);
	return known;
}

/* Gets the map's view with no lock, if the deltas surely have no news of the blocks. */
static bool map_suffices(struct lrc_store *store, u64 block, u32 count, struct lrc_view *view)
{
	unsigned int epoch = raw_seqcount_begin(&store->epoch);
	const struct lrc_delta *frozen = READ_ONCE(store->frozen);

	*view = store->views[LRC_TREE_MAP];
	return lrc_delta_silent(READ_ONCE(store->active), block, count) &&
	       (!frozen || lrc_delta_silent(frozen, block, count)) &&
	       !read_seqcount_retry(&store->epoch, epoch);
}

int lrc_map_lookup(struct lrc_store *store, u64 block, u32 count, struct lrc_entry *entries,
		   bool nowait)
{
	struct lrc_view view;
	u32 known = 0, at, end;
	int err = 0;

	if (!map_suffices(store, block, count, &view)) {
		spin_lock(&store->lock);
		known = lrc_map_lookup_deltas(store, block, count, entries);
		view = store->views[LRC_TREE_MAP];
		spin_unlock(&store->lock);
	}
	for (at = 0; at < count && !err; at = end + 1) {
		for (end = at; end < count && !(known & BIT(end)); end++)
			;
		err = lrc_tree_read(store, &view, block + at, end - at, entries + at, nowait);
	}
	return err;
}

struct walk {
	struct lrc_store *store;
	enum lrc_tree tree;
	u64 first;
	enum lrc_visit (*visit)(void *context, const struct lrc_visited *at);
	void *context;
	struct lrc_entry pages[LRC_MAX_HEIGHT][LRC_FANOUT];
};

/* Returns false to stop. */
static bool walk_entry(struct walk *walk, struct lrc_visited at)
{
	struct lrc_page_id id = { walk->tree, at.level, 0, at.entry };
	struct lrc_visited child = { .level = at.level - 1, .span = div_u64(at.span, LRC_FANOUT) };
	enum lrc_visit verdict;
	unsigned int i;

	if (lrc_entry_none(at.entry) || at.key + at.span <= walk->first)
		return true;
	at.dead = at.dead || (at.level >= 0 && (at.entry.offset & LRC_PTR_DEAD));
	verdict = walk->visit(walk->context, &at);
	if (verdict != LRC_VISIT_ENTER || at.level < 0 || !at.entry.region)
		return verdict != LRC_VISIT_STOP;

	cond_resched();
	id.index = div64_u64(at.key, lrc_page_span(at.level));
	if (lrc_page_read(walk->store, &id, 0, LRC_FANOUT, walk->pages[at.level])) {
		at.unreadable = true;
		return walk->visit(walk->context, &at) != LRC_VISIT_STOP;
	}
	child.dead = at.dead;
	for (i = 0; i < LRC_FANOUT; i++) {
		child.entry = walk->pages[at.level][i];
		child.key = at.key + i * child.span;
		if (!lrc_entry_none(child.entry) && !walk_entry(walk, child))
			return false;
	}
	return true;
}

int lrc_tree_walk(struct lrc_store *store, const struct lrc_view *view, u64 first,
		  enum lrc_visit (*visit)(void *context, const struct lrc_visited *at),
		  void *context)
{
	struct walk *walk = lrc_kvmalloc(sizeof(*walk), LRC_GFP_HOLDING);
	unsigned int top = view->root.height - 1;

	if (!walk)
		return -ENOMEM;
	walk->store = store;
	walk->tree = view->tree;
	walk->first = first;
	walk->visit = visit;
	walk->context = context;
	walk_entry(walk, (struct lrc_visited){
		.entry = view->root.ptr, .level = (int)top, .span = lrc_page_span(top)
	});
	kvfree(walk);
	return 0;
}
