/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds, by parity, the wrong blocks that the old checksum is blind to. */
#ifndef LRC_VOTE_H
#define LRC_VOTE_H

#include "background/scan.h"

/* The least that scan->scratch must hold. */
#define LRC_VOTE_SCRATCH_BLOCKS	3U

/*
 * Takes a whole stripe, in which the blocks that failed their checksum are missing,
 * and marks as missing those that the rest of their column outvotes. Where the vote
 * is tied, all the blocks in question go missing, and also into @blameless.
 */
void lrc_vote(struct lrc_scan *scan, struct lrc_stripe *stripe, u16 *blameless);

#endif
