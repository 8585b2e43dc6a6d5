/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reads a region a few rows at a time, checked against its reverse map entries, for the
 * cleaner, repair, scrub and audit. The caller has claimed the region.
 * Private to background/.
 */
#ifndef LRC_SCAN_H
#define LRC_SCAN_H

#include "stripe/lookahead.h"

#define LRC_SCAN_ROWS	8U
/* The least that scan->scratch must hold. */
#define LRC_VOTE_SCRATCH_BLOCKS	3U

/* What a scan is going to read. */
struct lrc_scan_plan {
	u32 end;		/* of the rows that may be read ahead */
	/* The fragments that the caller needs of a row. This never sleeps. */
	u64 (*want)(void *context, u32 row);
	void *context;
	bool thorough;		/* read all fragments, check the parities too, and mend */
	u32 kept;		/* chunks of the lookahead's share that the caller may keep */
	const bool *hurry;	/* users wait for this scan; may be NULL */
};

struct lrc_scan {
	struct lrc_pool *pool;
	struct lrc_buf_pool *buffers;
	struct lrc_region *region;
	struct lrc_scan_plan plan;
	struct lrc_lookahead ahead;
	u32 burst_row, ahead_row;	/* the last burst of reads is of these rows */

	u32 row, nr_rows;
	u64 want[LRC_SCAN_ROWS];	/* by the plan, for each row */
	u64 blamed;			/* the caller's: faults here are counted already */

	/* After a read, what is not missing in a wanted fragment is right. */
	struct lrc_stripe stripes[LRC_SCAN_ROWS];
	bool unsolved;			/* some data block could not be had */
	u32 faults;			/* blocks on online members that were wrong */
	u32 mended;

	/* A data region's reverse map entries for these rows. */
	struct lrc_entry rmap[LRC_BATCH_MAX * LRC_MAX_CHUNK_BLOCKS];
	u16 wrong[LRC_SCAN_ROWS][LRC_MAX_FRAGMENTS];
	u32 zero_crcs[LRC_NR_CHECKSUM_KINDS];	/* of a block of padding */
	u8 *scratch;
	u8 *trial[LRC_MAX_FRAGMENTS];	/* the blocks of one column, during a vote */
};

static inline u32 lrc_scan_rows(unsigned int width)
{
	return min(LRC_BATCH_MAX / width, LRC_SCAN_ROWS);
}

/* The rows that can be scanned: a data row needs its reverse map entries saved. */
static inline u32 lrc_scan_end(const struct lrc_region *region)
{
	return region->kind == LRC_REGION_META ? READ_ONCE(region->rows) :
						 READ_ONCE(region->rows_saved);
}

struct lrc_scan *lrc_scan_create(struct lrc_pool *pool, struct lrc_buf_pool *buffers);
void lrc_scan_destroy(struct lrc_scan *scan);

/* scan_ahead.c: these go inside the claim, in this order. A plan may follow another. */
void lrc_scan_open(struct lrc_scan *scan, struct lrc_region *region);
void lrc_scan_plan(struct lrc_scan *scan, const struct lrc_scan_plan *plan);
void lrc_scan_close(struct lrc_scan *scan);
/* Reads the region's reverse map leaves, and with @neighbours starts on those of the next few. */
void lrc_scan_fetch_leaves(struct lrc_scan *scan, bool neighbours);
void lrc_scan_read_ahead(struct lrc_scan *scan);

/* Takes as many rows from @row up to @end as it can, and loads their reverse map entries. */
int lrc_scan_begin(struct lrc_scan *scan, u32 row, u32 end);
/* Finds the fewest fragments of a row from which @want can be had, checked. */
int lrc_scan_sources(const struct lrc_scan *scan, u32 row, u64 want, u64 *sources);

/*
 * Gets the wanted fragments from as few as it can. At any sign of trouble, or
 * with a thorough plan, it reads them all, checks the parities too, and mends what it
 * can. Returns -EAGAIN if members came or went so that the result means little.
 */
int lrc_scan_read(struct lrc_scan *scan);
void lrc_scan_release(struct lrc_scan *scan);
/* Whether @block passes the checksum of the data at @spot, which is in one of the scan's rows. */
bool lrc_scan_accepts(const struct lrc_scan *scan, struct lrc_spot spot, const u8 *block);
/*
 * vote.c: takes a whole stripe, in which the blocks that failed their checksum are missing,
 * and marks as missing those that the rest of their column outvotes. Where the vote is
 * tied, all the blocks in question go missing, and also into @blameless.
 */
void lrc_vote(struct lrc_scan *scan, struct lrc_stripe *stripe, u16 *blameless);

#endif
