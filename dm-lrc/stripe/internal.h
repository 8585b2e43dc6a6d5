/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to stripe/. */
#ifndef LRC_STRIPE_INTERNAL_H
#define LRC_STRIPE_INTERNAL_H

#include "stripe/fetch.h"
#include "stripe/stripe.h"
#include "stripe/write_point.h"

#define LRC_RESERVED_ROWS	2U
#define LRC_MAX_BAD_ROWS	128U
/* 4 MiB of each fragment. */
#define LRC_MAX_BAND_ROWS	64U
#define LRC_ROW_BUCKET_BITS	10

/* One row of a region, in RAM from its first block until its members have flushed it. */
struct lrc_row {
	struct list_head link;
	struct lrc_pool *pool;
	struct lrc_write_point *wp;
	struct lrc_region *region;
	refcount_t refs;
	u32 index;

	/* Guarded by the row lock. */
	struct hlist_node bucket;
	u8 filled[LRC_MAX_FRAGMENTS];	/* blocks of each data chunk that have been reserved */
	/* The first row of a band keeps these for all its rows. */
	u32 height;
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

/* Rows that follow each other in a region, and are filled together. See band.c. */
struct lrc_band {
	u64 end;		/* the write point's count of opened rows, after its last */
	u32 height;
	u64 empty, partial;	/* a bit for each strip that is so */
	bool crowded;		/* no second band could be opened, so streams share its strips */
	u8 streams[LRC_MAX_FRAGMENTS];	/* that wrote to each strip last */
	u16 filled[LRC_MAX_FRAGMENTS];	/* blocks of each strip */
	struct lrc_row *rows[LRC_MAX_BAND_ROWS];
};

/* Rows are counted as they are opened, sent and flushed, always in that order. */
struct lrc_write_point {
	enum lrc_wp_id id;
	struct lrc_pool *pool;

	/* Guarded by the row lock. */
	struct list_head rows;
	struct lrc_row *unsent;
	struct lrc_band *open[2], bands[2];	/* the older first */
	unsigned int nr_open;
	u64 opened, sent, flushed;
	u64 wanted;		/* someone waits for this many to flush */
	u64 tall_end;		/* the rows past this count are bands of one row */
	u32 row_limit;		/* how many rows may be in RAM */
	u32 streamed, streamed_before;	/* blocks, since the last flush and between earlier ones */
	u8 last_strips[256];	/* the fragment that each stream began last */
	bool stream_waits;	/* the writer that last asked for a band is a stream */
	bool awaits_sending;	/* a writer waits until fewer rows are unsent */
	bool logging;		/* a log commit is about to begin; set under the open lock too */

	/* Guarded by the open lock. */
	struct lrc_region *regions[LRC_MAX_OPEN_REGIONS];
	unsigned int next_turn;
	u64 frozen;		/* the rows that the running checkpoint has */

	struct lrc_buf_pool buffers;
	mempool_t row_pool, batch_pool;
	struct work_struct writeback_work;
};

struct lrc_rows {
	/* Fixed, or guarded by their own locks. */
	struct lrc_chunk_cache *chunk_cache;
	struct lrc_buf_pool stripe_buffers;
	struct lrc_buf_pool borrowed;	/* for the rows that their write point has no buffers for */
	mempool_t stripe_pool;

	spinlock_t lock ____cacheline_aligned_in_smp;	/* the row lock */
	struct list_head unlogged;	/* regions with news for the log; under the row lock */
	struct hlist_head buckets[BIT(LRC_ROW_BUCKET_BITS)];	/* all rows; under the row lock */
	unsigned long hurried_at;	/* see lrc_rows_hurry(); in jiffies, with no lock */
	struct mutex open_lock;		/* the open lock */
	struct lrc_write_point write_points[LRC_NR_WRITE_POINTS];

	spinlock_t bad_lock;		/* guards the next two; taken from interrupts */
	struct lrc_bad_row bad_rows[LRC_MAX_BAD_ROWS];
	unsigned int nr_bad_rows;
	int suspects;			/* some regions are marked LRC_REGION_SUSPECT; atomic */
};

#define lrc_for_each_wp(rows, wp) \
	for ((wp) = (rows)->write_points; (wp) < (rows)->write_points + LRC_NR_WRITE_POINTS; (wp)++)

static inline struct lrc_member *lrc_row_member(const struct lrc_row *row, unsigned int f)
{
	return row->pool->members[lrc_fragment(row->region, f).member];
}

/* band.c. These need the row lock. */
bool lrc_band_wanted(struct lrc_write_point *wp);
u32 lrc_band_height(struct lrc_write_point *wp);
/* Makes the rows on the list the next of @region and of the write point. Needs the open lock. */
void lrc_band_open(struct lrc_write_point *wp, struct list_head *rows, struct lrc_region *region);
/* Closes the open bands early. Whoever encodes them fills the rest with padding. */
void lrc_bands_pad(struct lrc_write_point *wp);
/* Notes a flush or a checkpoint, either of which ends the open bands. */
void lrc_bands_interrupt(struct lrc_write_point *wp);

/* row.c */
struct lrc_row *lrc_row_alloc(struct lrc_write_point *wp, unsigned int width, enum lrc_take how);
void lrc_row_put(struct lrc_row *row);
/* Makes it the next row of @region and of its write point. Needs both locks, once running. */
void lrc_row_install(struct lrc_row *row, struct lrc_region *region);
/* Takes it off its write point's list. Needs the row lock, once running. */
void lrc_row_unlist(struct lrc_row *row);
/* Sends the bands that are complete, in order. Needs the row lock. */
void lrc_wp_send(struct lrc_write_point *wp);
/* Whether a fragment's last write succeeded, and its member may still have it. */
bool lrc_row_written(const struct lrc_row *row, unsigned int f);
/* The fragments that could take the row, and have not. */
u64 lrc_row_owed(const struct lrc_row *row);
/* Adds the writes of those to the row's batch. */
void lrc_row_queue_writes(struct lrc_row *row, enum lrc_io_op op);

/* writeback.c */
/* Starts writeback if enough rows wait for it, or somebody does. Needs the row lock. */
void lrc_writeback_check(struct lrc_write_point *wp);
void lrc_writeback_work(struct work_struct *work);
/* Asks for the first @rows to be made durable. */
void lrc_wp_want(struct lrc_write_point *wp, u64 rows);
/*
 * Waits until the first @rows are durable. Returns -EIO if the array takes no writes, or
 * with @patient only if it never will again.
 */
int lrc_wp_flush(struct lrc_write_point *wp, u64 rows, bool patient);

struct lrc_chunk_cache *lrc_chunk_cache_create(struct lrc_pool *pool);
void lrc_chunk_cache_destroy(struct lrc_chunk_cache *cache);
/* Gets a run's blocks, checked, if the cache has them or with @wait is about to. */
bool lrc_chunk_fetch(struct lrc_pool *pool, const struct lrc_run *run, bool wait,
		     struct lrc_data *out);

#endif
