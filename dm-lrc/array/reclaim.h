/* SPDX-License-Identifier: GPL-2.0-only */
/* Memory that a loaded store can do without, in blocks. Neither of these sleeps or does I/O. */
#ifndef LRC_RECLAIM_H
#define LRC_RECLAIM_H

#include "array/store.h"

unsigned long lrc_store_reclaimable(struct lrc_store *store);
/* Tries to free @blocks, and returns how many it did. */
unsigned long lrc_store_reclaim(struct lrc_store *store, unsigned long blocks);

#endif
