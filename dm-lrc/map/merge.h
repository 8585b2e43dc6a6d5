/* SPDX-License-Identifier: GPL-2.0-only */
/* Writes new versions of the trees with the frozen delta in them. Private to map/. */
#ifndef LRC_MERGE_H
#define LRC_MERGE_H

#include "map/internal.h"

struct lrc_merge *lrc_merge_create(u32 changes);
void lrc_merge_destroy(struct lrc_merge *merge);

/*
 * Moves *@root on, and the regions' live counts with it. The reverse map loses the entries
 * of the dying regions. With @recount, the counts have been zeroed, and every
 * page is visited to count them anew. *@gave_up is set if a page had to be.
 *
 * It sits out outages, and fails only if the array will take no more writes.
 */
int lrc_merge_tree(struct lrc_pool *pool, enum lrc_tree tree, struct lrc_root *root, bool recount,
		   bool *gave_up);

#endif
