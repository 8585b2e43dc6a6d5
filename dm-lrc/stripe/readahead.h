/* SPDX-License-Identifier: GPL-2.0-only */
/* Whole chunks, shared between the sequential reads of a row that has lost a fragment. */
#ifndef LRC_READAHEAD_H
#define LRC_READAHEAD_H

#include "stripe/fetch.h"

struct lrc_readahead *lrc_readahead_create(void);
void lrc_readahead_destroy(struct lrc_readahead *ahead);

/* How much it holds. The second frees about @blocks, of chunks that are not in use. */
unsigned long lrc_readahead_blocks(struct lrc_store *store);
unsigned long lrc_readahead_reclaim(struct lrc_store *store, unsigned long blocks);

/* Whether to read the run this way. @have is what is readable of its row. Never sleeps. */
bool lrc_readahead_suits(struct lrc_store *store, const struct lrc_run *run, u64 have);

/* Like lrc_fetch(), but gives up at the first trouble. */
int lrc_readahead_fetch(struct lrc_store *store, const struct lrc_run *run, struct lrc_data *out);

#endif
