/* SPDX-License-Identifier: GPL-2.0-only */
/* Writes new versions of the trees with the frozen delta in them. Private to map/. */
#ifndef LRC_MERGE_H
#define LRC_MERGE_H

#include "map/edits.h"

/* What a merge does with the subtrees that discards have left dead. */
enum lrc_dead_policy {
	LRC_DEAD_KEEP,
	LRC_DEAD_DRAIN,		/* some of the map's, and all of the reverse map's */
	LRC_DEAD_DROP,		/* unread, which leaves the live counts too high */
};

struct lrc_merge *lrc_merge_create(struct lrc_pool *pool, u32 changes);
void lrc_merge_destroy(struct lrc_merge *merge);

/*
 * Moves the tree's new root on, and the regions' live counts with it. @delta may be NULL. The
 * reverse map loses the entries of the dying regions. In a recount, the counts have been zeroed,
 * and every page is visited to count them anew.
 *
 * It sits out outages, and fails only if the array will take no more writes. So do the next two.
 */
int lrc_merge_tree(struct lrc_pool *pool, enum lrc_tree tree, const struct lrc_delta *delta,
		   enum lrc_dead_policy policy);

/* After the map's merge: drops all that is dead, if that is worth it. lrc_map_pruned() tells. */
int lrc_prune_map(struct lrc_pool *pool);
/* If it did, this takes the place of the reverse map's merge. */
int lrc_prune_rmap(struct lrc_pool *pool);

#endif
