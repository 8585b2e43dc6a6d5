/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reads a region a few rows at a time, checked against its summary, for the
 * cleaner, repair, scrub and audit. The caller has claimed the region.
 */
#ifndef LRC_SWEEP_H
#define LRC_SWEEP_H

#include "store/stripe.h"

#define LRC_SWEEP_ROWS	8U

struct lrc_sweep {
	struct lrc_store *store;
	struct lrc_stock *stock;
	struct lrc_region *region;
	u32 row, nr_rows;
	u64 want[LRC_SWEEP_ROWS];	/* the caller's, for each row */
	u64 blamed;			/* the caller's: faults here are counted already */

	/* After a read, what is not missing in a wanted fragment is right. */
	struct lrc_stripe stripes[LRC_SWEEP_ROWS];
	bool unsolved;			/* some data block could not be had */
	u32 faults;			/* blocks on online members that were wrong */
	u32 mended;

	/* A data region's summary for these rows. */
	struct lrc_entry summary[LRC_BATCH_MAX * LRC_MAX_CHUNK_BLOCKS];
	u16 wrong[LRC_SWEEP_ROWS][LRC_MAX_FRAGMENTS];
	u8 *scratch;
	u8 *trial[LRC_MAX_FRAGMENTS];	/* the blocks of one column, during a vote */
};

static inline u32 lrc_sweep_rows(unsigned int width)
{
	return min(LRC_BATCH_MAX / width, LRC_SWEEP_ROWS);
}

/* The rows that can be swept: a data row needs its summary saved. */
static inline u32 lrc_sweep_end(const struct lrc_region *region)
{
	return region->kind == LRC_REGION_META ? READ_ONCE(region->rows) :
						 READ_ONCE(region->rows_saved);
}

struct lrc_sweep *lrc_sweep_create(struct lrc_store *store, struct lrc_stock *stock);
void lrc_sweep_destroy(struct lrc_sweep *sweep);

/* Takes as many rows from @row up to @end as it can, and loads their summary. */
int lrc_sweep_begin(struct lrc_sweep *sweep, struct lrc_region *region, u32 row, u32 end);

/*
 * Gets the wanted fragments from as few as it can. At any sign of trouble, or
 * with @thorough, it reads them all, checks the parities too, and mends what it
 * can. Returns -EAGAIN if members came or went so that the result means little.
 */
int lrc_sweep_read(struct lrc_sweep *sweep, bool thorough);
void lrc_sweep_release(struct lrc_sweep *sweep);
/* Whether @block passes the checksum of the data at @spot, which is in one of the sweep's rows. */
bool lrc_sweep_accepts(const struct lrc_sweep *sweep, struct lrc_spot spot, const u8 *block);

/* Gives up a claim, and lets the cleaner know if it may be waiting for that. */
void lrc_sweep_unclaim(struct lrc_store *store, struct lrc_region *region);
/* Has the whole region checked and mended soon. Never sleeps. */
void lrc_region_suspect(struct lrc_store *store, struct lrc_region *region);
/* Says that a column of the region cannot be decoded. The cleaner moves the rest out. */
void lrc_region_mark_damaged(struct lrc_store *store, struct lrc_region *region);

#endif
