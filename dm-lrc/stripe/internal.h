/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to stripe/. */
#ifndef LRC_STRIPE_INTERNAL_H
#define LRC_STRIPE_INTERNAL_H

#include "stripe/fetch.h"
#include "stripe/stripe.h"
#include "stripe/write_point.h"

#define LRC_RESERVED_ROWS	2U
#define LRC_MAX_BAD_ROWS	128U

/* One row of a region, in RAM from its first block until its members have flushed it. */
struct lrc_row {
	struct list_head link;
	struct lrc_pool *pool;
	struct lrc_write_point *wp;
	struct lrc_region *region;
	refcount_t refs;
	u32 index;

	/* Guarded by the row lock. */
	u32 filled;		/* blocks that have been reserved */
	u32 copying;		/* reservations that are not yet committed */
	bool closed;		/* it takes no more of them */

	/* Once it is sent, its encoding and then its writeback have these to themselves. */
	unsigned int width;
	struct work_struct work;
	struct completion submitted;
	struct lrc_batch *batch;
	u64 written;		/* fragments whose last write succeeded */
	u64 resent;		/* fragments that were sent again, with FUA */
	u32 cache_epoch[LRC_MAX_FRAGMENTS];	/* of each member, at that write */
	struct lrc_buf *bufs[LRC_MAX_FRAGMENTS];
};

/* Rows are counted as they are opened, sent and flushed, always in that order. */
struct lrc_write_point {
	enum lrc_wp_id id;
	struct lrc_pool *pool;

	/* Guarded by the row lock. */
	struct list_head rows;
	struct lrc_row *open, *unsent;
	u64 opened, sent, flushed;
	u64 wanted;		/* someone waits for this many to flush */

	/* Guarded by the open lock. */
	struct lrc_region *regions[LRC_MAX_OPEN_REGIONS];
	unsigned int next_turn;
	u32 row_limit;		/* how many rows may be in RAM */
	u64 frozen;		/* the rows that the running checkpoint has */

	struct lrc_buf_pool buffers;
	mempool_t row_pool, batch_pool;
	struct work_struct writeback_work;
};

struct lrc_rows {
	/* Fixed, or guarded by their own locks. */
	struct lrc_readahead *readahead;
	struct lrc_buf_pool stripe_buffers;
	mempool_t stripe_pool;

	spinlock_t lock ____cacheline_aligned_in_smp;	/* the row lock */
	struct list_head unlogged;	/* regions with news for the log; under the row lock */
	struct mutex open_lock;		/* the open lock */
	struct lrc_write_point write_points[LRC_NR_WRITE_POINTS];

	spinlock_t bad_lock;		/* guards the next two */
	struct lrc_bad_row bad_rows[LRC_MAX_BAD_ROWS];
	unsigned int nr_bad_rows;
	int suspects;			/* some regions are marked LRC_REGION_SUSPECT; atomic */
};

#define lrc_for_each_wp(rows, wp) \
	for ((wp) = (rows)->write_points; (wp) < (rows)->write_points + LRC_NR_WRITE_POINTS; (wp)++)

static inline u8 *lrc_row_block(const struct lrc_row *row, u32 at)
{
	u32 chunk_blocks = lrc_chunk_blocks(row->pool);

	return lrc_nth_block(row->bufs[at / chunk_blocks]->data, at % chunk_blocks);
}

struct lrc_row *lrc_row_alloc(struct lrc_write_point *wp, unsigned int width, enum lrc_take how);
void lrc_row_put(struct lrc_row *row);
/* Makes it the next row of @region and of its write point. Needs both locks, once running. */
void lrc_row_install(struct lrc_row *row, struct lrc_region *region);
/* Sends the rows that are complete, in order. Needs the row lock. */
void lrc_wp_send(struct lrc_write_point *wp);
void lrc_writeback_work(struct work_struct *work);
/* Asks for the first @rows to be made durable. */
void lrc_wp_want(struct lrc_write_point *wp, u64 rows);
/*
 * Waits until the first @rows are durable. Returns -EIO if the array takes no writes, or
 * with @patient only if it never will again.
 */
int lrc_wp_flush(struct lrc_write_point *wp, u64 rows, bool patient);

struct lrc_readahead *lrc_readahead_create(void);
void lrc_readahead_destroy(struct lrc_readahead *ahead);

#endif
