/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reading the two copy-on-write radix trees. The map leads from a logical block
 * to its place and checksum. The reverse map leads from a place back to both.
 *
 * All but lrc_tree_load_leaf() need a read section. With @nowait they return
 * -EAGAIN rather than read a page. They return -EIO if one cannot be read.
 * Private to map/.
 */
#ifndef LRC_TREE_H
#define LRC_TREE_H

#include "map/cache.h"

struct lrc_view lrc_tree_view(struct lrc_pool *pool, enum lrc_tree tree);

int lrc_page_read(struct lrc_pool *pool, const struct lrc_page_id *id, u32 first, u32 count,
		  struct lrc_entry *entries);

int lrc_tree_read(struct lrc_pool *pool, const struct lrc_view *view, u64 key, u32 count,
		  struct lrc_entry *entries, bool nowait);

/* Fills in id->ptr for a page, even under a dead pointer. Its region is 0 if there is none. */
int lrc_tree_find_page(struct lrc_pool *pool, const struct lrc_view *view, struct lrc_page_id *id,
		       bool nowait);

/* The same, but it reads no page, and finds none under a dead pointer. */
int lrc_tree_find_live_page(struct lrc_pool *pool, const struct lrc_view *view,
			    struct lrc_page_id *id);

/* Whether the pages in the cache show that all keys from @first up to @end are unmapped. */
bool lrc_tree_known_empty(struct lrc_pool *pool, const struct lrc_view *view, u64 first, u64 end);

/* Brings the leaf for @key into the cache. */
int lrc_tree_load_leaf(struct lrc_pool *pool, enum lrc_tree tree, u64 key, bool nowait);

enum lrc_visit {
	LRC_VISIT_SKIP,
	LRC_VISIT_ENTER,
	LRC_VISIT_STOP,
};

struct lrc_visited {
	struct lrc_entry entry;
	int level;		/* of the page that it points to; -1 for a leaf's entry */
	u64 key, span;
	bool dead;		/* it lies under a dead pointer, or is one */
	bool unreadable;	/* a second visit: its page could not be entered */
};

/* Visits each entry that is not empty and reaches @first or beyond, in order. */
int lrc_tree_walk(struct lrc_pool *pool, const struct lrc_view *view, u64 first,
		  enum lrc_visit (*visit)(void *context, const struct lrc_visited *at),
		  void *context);

#endif
