/* SPDX-License-Identifier: GPL-2.0-only */
/* Gets blocks by whatever means it takes, and waits for them. Needs a read section. */
#ifndef LRC_FETCH_H
#define LRC_FETCH_H

#include "space/region.h"

/* A row in which a read met damage. */
struct lrc_bad_row {
	u64 serial;
	u64 blamed;	/* fragments whose faults have been counted */
	u32 region, row;
};

/* The caller puts buf before it fetches again. */
struct lrc_data {
	struct lrc_buf *buf;
	u8 *data;
};

/* Blocks that follow each other in one chunk. */
struct lrc_run {
	struct lrc_region *region;
	struct lrc_spot spot;
	u32 count;
	enum lrc_checksum_kind kind;	/* a late read may outlive the region */
	u32 crcs[LRC_MAX_CHUNK_BLOCKS];
};

/* A bit for each block of the chunk that the run has. */
static inline u16 lrc_run_columns(const struct lrc_run *run)
{
	return (BIT(run->count) - 1) << run->spot.column;
}

enum lrc_fetch_mode {
	LRC_FETCH_ANY,
	LRC_FETCH_HEDGE,	/* its member is being waited for: try the others, once */
	LRC_FETCH_AFTER_FAULT,	/* its member failed, and has been blamed */
};

/**
 * lrc_run_init() - Start a run of one block at a pointer.
 * @pool: the array
 * @run: the blocks
 * @ptr: the pointer
 * @kind: the kind of region that it must lead to
 *
 * Return: 0, or -EIO if the block is lost or the pointer leads nowhere.
 */
int lrc_run_init(struct lrc_pool *pool, struct lrc_run *run, struct lrc_entry ptr,
		 enum lrc_region_kind kind);

/**
 * lrc_run_mismatches() - Check blocks against a run's checksums.
 * @run: the blocks
 * @data: the blocks
 *
 * Return: How many do not match.
 */
u32 lrc_run_mismatches(const struct lrc_run *run, const u8 *data);

/**
 * lrc_fetch() - Get a run's blocks, checked.
 * @pool: the array
 * @run: the blocks
 * @mode: what is known of their member
 * @out: gets the data, and a reference to its buffer
 *
 * Return: 0 or -EIO.
 */
int lrc_fetch(struct lrc_pool *pool, const struct lrc_run *run, enum lrc_fetch_mode mode,
	      struct lrc_data *out);

/**
 * lrc_fetch_block() - Get the block that a pointer leads to, checked.
 * @pool: the array
 * @ptr: the pointer
 * @kind: the kind of region that it must lead to
 * @out: gets the data, and a reference to its buffer
 *
 * Return: 0 or -EIO.
 */
int lrc_fetch_block(struct lrc_pool *pool, struct lrc_entry ptr, enum lrc_region_kind kind,
		    struct lrc_data *out);

static inline struct lrc_bad_row lrc_run_bad_row(const struct lrc_run *run, u64 blamed)
{
	return (struct lrc_bad_row){ run->region->serial, blamed, run->region->id, run->spot.row };
}

/**
 * lrc_bad_row_add() - Queue a row for read repair, in any context.
 * @pool: the array
 * @wanted: the row; its region may be gone, so this needs no read section
 *
 * Return: False if the queue is full.
 */
bool lrc_bad_row_add(struct lrc_pool *pool, const struct lrc_bad_row *wanted);

/**
 * lrc_bad_row_take() - Take the oldest row off that queue.
 * @pool: the array
 * @bad_row: gets it
 *
 * Return: False if there is none.
 */
bool lrc_bad_row_take(struct lrc_pool *pool, struct lrc_bad_row *bad_row);

/**
 * lrc_region_suspect() - Mark a whole region for read repair. This never sleeps.
 * @pool: the array
 * @region: the region
 */
void lrc_region_suspect(struct lrc_pool *pool, struct lrc_region *region);

/**
 * lrc_suspects_swap() - Say whether marked regions are waiting for read repair.
 * @pool: the array
 * @pending: false before looking for them, true if some had to be left
 *
 * Return: What was said before.
 */
bool lrc_suspects_swap(struct lrc_pool *pool, bool pending);

/**
 * lrc_suspects_pending() - Find out whether marked regions are waiting.
 * @pool: the array
 *
 * Return: True if some may be.
 */
bool lrc_suspects_pending(struct lrc_pool *pool);

/**
 * lrc_row_find_chunk() - Look for a chunk among the rows in RAM.
 * @pool: the array
 * @region: the region
 * @spot: a block of the chunk
 *
 * Return: A reference to its buffer, or NULL if it is durable by now.
 */
struct lrc_buf *lrc_row_find_chunk(struct lrc_pool *pool, const struct lrc_region *region,
				   struct lrc_spot spot);

#endif
