/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LRC_EVACUATE_H
#define LRC_EVACUATE_H

#include "background/scan.h"

struct lrc_evacuation {
	u32 moved;		/* data blocks */
	u32 unreadable;		/* blocks in use that have to stay */
};

/*
 * Puts in the delta what it takes to empty the rows that the cleaner's scan
 * has begun. Returns -ENOSPC, -EAGAIN as lrc_scan_read() does, or -EIO if the
 * array stops running.
 */
int lrc_evacuate_rows(struct lrc_store *store, struct lrc_evacuation *result);

#endif
