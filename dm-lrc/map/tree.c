// SPDX-License-Identifier: GPL-2.0-only
#include "map/loader.h"
#include "map/tree.h"

/* On the stack, at each level of a recursion. */
#define ENTRIES_AT_ONCE	8U

struct lrc_view lrc_tree_view(struct lrc_pool *pool, enum lrc_tree tree)
{
	struct lrc_view view;

	spin_lock(pool->map->lock);
	view = pool->map->views[tree];
	spin_unlock(pool->map->lock);
	return view;
}

static int read_from_disk(struct lrc_pool *pool, const struct lrc_page_id *id, u32 first, u32 count,
			  struct lrc_entry *entries)
{
	const struct lrc_disk_page *page;
	struct lrc_data data;
	int err = lrc_fetch_block(pool, id->ptr, LRC_REGION_META, &data);
	u32 i;

	if (err)
		return err;
	lrc_count(pool, LRC_COUNT_PAGE_READS, 1);
	page = (const void *)data.data;
	if (lrc_page_valid(page, id->tree, id->level, id->index)) {
		for (i = 0; i < count; i++)
			entries[i] = lrc_entry_decode(&page->entries[first + i]);
		lrc_cache_add(pool->map->cache, id, page);
	} else {
		lrc_warn_limited(pool, "a page in region %u is out of range", id->ptr.region);
		err = -EIO;
	}
	lrc_buf_put(data.buf);
	return err;
}

static int read_page(struct lrc_pool *pool, const struct lrc_page_id *id, u64 version, u32 first,
		     u32 count, struct lrc_entry *entries, bool nowait)
{
	struct mutex *lock = lrc_cache_miss_lock(pool->map->cache, id);
	int err = 0;

	if (lrc_cache_read(pool->map->cache, id, version, first, count, entries))
		return 0;
	if (nowait)
		return -EAGAIN;
	mutex_lock(lock);
	if (!lrc_cache_read(pool->map->cache, id, version, first, count, entries))
		err = read_from_disk(pool, id, first, count, entries);
	mutex_unlock(lock);
	return err;
}

int lrc_page_read(struct lrc_pool *pool, const struct lrc_page_id *id, u32 first, u32 count,
		  struct lrc_entry *entries)
{
	return read_page(pool, id, 0, first, count, entries, false);
}

static int descend(struct lrc_pool *pool, const struct lrc_view *view, struct lrc_page_id *goal,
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
		err = read_page(pool, &at, 0, index - at.index * LRC_FANOUT, 1, &child, true);
		if (err && !nowait) {
			lrc_warm_note_miss(pool, &at);
			err = lrc_page_read(pool, &at, index - at.index * LRC_FANOUT, 1, &child);
		}
		if (err)
			return err;
		at = (struct lrc_page_id){ view->tree, at.level - 1, index, child };
	}
	goal->ptr = at.ptr;
	return 0;
}

int lrc_tree_find_page(struct lrc_pool *pool, const struct lrc_view *view, struct lrc_page_id *id,
		       bool nowait)
{
	return descend(pool, view, id, true, nowait);
}

int lrc_tree_find_live_page(struct lrc_pool *pool, const struct lrc_view *view,
			    struct lrc_page_id *id)
{
	return descend(pool, view, id, false, true);
}

int lrc_tree_load_leaf(struct lrc_pool *pool, enum lrc_tree tree, u64 key, bool nowait)
{
	struct lrc_page_id leaf = { .tree = tree, .index = div_u64(key, LRC_FANOUT) };
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_view view = lrc_tree_view(pool, tree);
	int err = 0;

	if (!lrc_cache_read_known(pool->map->cache, &leaf, view.version, 0, 0, NULL)) {
		err = descend(pool, &view, &leaf, true, nowait);
		if (!err && leaf.ptr.region)
			err = read_page(pool, &leaf, 0, 0, 0, NULL, nowait);
	}
	lrc_read_end(pool, phase);
	return err;
}

int lrc_tree_read(struct lrc_pool *pool, const struct lrc_view *view, u64 key, u32 count,
		  struct lrc_entry *entries, bool nowait)
{
	while (count) {
		u32 first, n, i;
		struct lrc_page_id leaf = {
			.tree = view->tree, .index = div_u64_rem(key, LRC_FANOUT, &first)
		};
		int err = 0;

		n = min(count, LRC_FANOUT - first);
		if (!lrc_cache_read_known(pool->map->cache, &leaf, view->version, first, n,
					  entries)) {
			err = descend(pool, view, &leaf, false, nowait);
			if (!err && leaf.ptr.region)
				err = read_page(pool, &leaf, view->version, first, n, entries,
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

static bool page_known_empty(struct lrc_cache *cache, const struct lrc_page_id *id, u64 first,
			     u64 end)
{
	u64 span = lrc_page_span(id->level), step = div_u64(span, LRC_FANOUT), key = id->index * span;
	struct lrc_entry entries[ENTRIES_AT_ONCE];
	u32 at, stop, count, i;

	if (lrc_entry_none(id->ptr) || (id->ptr.offset & LRC_PTR_DEAD) || first >= key + span)
		return true;
	if (!id->ptr.region)
		return false;
	at = div64_u64(max(first, key) - key, step);
	stop = div64_u64(min(end - key, span) + step - 1, step);
	for (; at < stop; at += count) {
		count = min(stop - at, ENTRIES_AT_ONCE);
		if (!lrc_cache_read(cache, id, 0, at, count, entries))
			return false;
		for (i = 0; i < count; i++) {
			struct lrc_page_id child = {
				id->tree, id->level - 1, id->index * LRC_FANOUT + at + i, entries[i]
			};

			if (!lrc_entry_none(child.ptr) &&
			    (!id->level || !page_known_empty(cache, &child, first, end)))
				return false;
		}
	}
	return true;
}

bool lrc_tree_known_empty(struct lrc_pool *pool, const struct lrc_view *view, u64 first, u64 end)
{
	struct lrc_page_id root = { view->tree, view->root.height - 1, 0, view->root.ptr };

	return page_known_empty(pool->map->cache, &root, first, end);
}

struct walk {
	struct lrc_pool *pool;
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
	if (lrc_page_read(walk->pool, &id, 0, LRC_FANOUT, walk->pages[at.level])) {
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

int lrc_tree_walk(struct lrc_pool *pool, const struct lrc_view *view, u64 first,
		  enum lrc_visit (*visit)(void *context, const struct lrc_visited *at),
		  void *context)
{
	struct walk *walk = lrc_kvmalloc(sizeof(*walk), LRC_GFP_HOLDING);
	unsigned int top = view->root.height - 1;

	if (!walk)
		return -ENOMEM;
	walk->pool = pool;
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
