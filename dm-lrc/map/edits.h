/* SPDX-License-Identifier: GPL-2.0-only */
/* What a merge does to one tree, in key order. Private to map/. */
#ifndef LRC_EDITS_H
#define LRC_EDITS_H

#include "map/internal.h"

/* Changes that follow each other in the delta, and fall in one leaf. */
struct lrc_edit {
	u64 leaf;
	u32 first, end;		/* positions in the delta */
};

struct lrc_edits {
	struct lrc_pool *pool;
	const struct lrc_delta *delta;
	enum lrc_tree tree;
	struct lrc_region *last_region;

	struct lrc_edit *list;
	u32 count;
	/* The keys that are unmapped first: these, or with @kept all but those regions'. */
	struct lrc_range ranges[LRC_MAX_DYING];	/* in order, and apart */
	u32 nr_ranges;
	const struct lrc_region_set *kept;
};

/* How far a walk in key order has got. Zeros are the start. */
struct lrc_edit_cursor {
	u32 edit, range;
	struct lrc_range gap;	/* between kept regions */
};

/*
 * Without @delta there are no edits. The reverse map loses the entries of the dying regions,
 * or with @kept those of all other regions.
 */
void lrc_edits_collect(struct lrc_edits *edits, enum lrc_tree tree, const struct lrc_delta *delta,
		       const struct lrc_region_set *kept);

/* Gets the key of the change's first block. Returns false if it is nothing to this tree. */
bool lrc_edits_key(struct lrc_edits *edits, const struct lrc_change *change, u64 *key);
/* As lrc_region_find(), but quicker for the same region twice. */
struct lrc_region *lrc_edits_region(struct lrc_edits *edits, u32 id);

/* How many edits lie before @key's leaf. */
u32 lrc_edits_before(const struct lrc_edits *edits, u64 key);

/* The first edit from @key's leaf on, and the first range that ends after @key, or NULL. */
const struct lrc_edit *lrc_edit_from(const struct lrc_edits *edits, struct lrc_edit_cursor *cursor,
				     u64 key);
const struct lrc_range *lrc_range_after(const struct lrc_edits *edits,
					struct lrc_edit_cursor *cursor, u64 key);

#endif
