/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The log-structured store: it turns users' requests into appends to the pool's
 * regions, and keeps the map that finds them again.
 *
 * Locks nest in this order: log.lock, open_lock, pool->lock, lock.
 */
#ifndef LRC_STORE_H
#define LRC_STORE_H

#include "background/throttle.h"
#include "io/request.h"
#include "map/delta.h"
#include "member/io.h"
#include "space/space.h"

#define LRC_MAX_WP_ROWS	128U
#define LRC_MAX_BAD_ROWS		128U
#define LRC_RMW_LOCKS		32U
#define LRC_READER_SHARDS	16U

/* One row of a region, in RAM from its first block until its members have flushed it. */
struct lrc_row {
	struct list_head link;
	struct lrc_store *store;
	struct lrc_write_point *wp;
	struct lrc_region *region;
	refcount_t refs;
	u32 index;
	u32 filled;		/* blocks that have been reserved; guarded by store->lock */
	u32 copying;		/* reservations not yet committed; likewise */
	bool closed;		/* takes no more; likewise */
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
	struct lrc_store *store;

	/* Guarded by store->lock. */
	struct list_head rows;
	struct lrc_row *open, *unsent;
	u64 opened, sent, flushed;
	u64 wanted;		/* someone waits for this many to flush */

	/* Guarded by store->open_lock. */
	struct lrc_region *regions[LRC_MAX_OPEN_REGIONS];
	unsigned int next_turn;
	u32 row_limit;

	struct lrc_buf_pool buffers;
	mempool_t row_pool, batch_pool;
	struct work_struct writeback_work;
};

/* A tree as of one checkpoint. It stays readable for as long as a read section lasts. */
struct lrc_view {
	enum lrc_tree tree;
	struct lrc_root root;
	u64 version;
};

struct lrc_log {
	struct mutex lock;		/* held for a whole commit; guards this paragraph */
	struct lrc_chain next;
	struct lrc_place after_next;
	struct lrc_chain at_freeze;	/* where the running checkpoint's log starts */
	u32 changes, writes, ranges;	/* how many of the active delta's are logged */
	u64 blocked_until;		/* it has a gap until this delta is saved */
	struct lrc_row *tails[LRC_MAX_WP_ROWS];
	unsigned int nr_tails;
	struct lrc_buf_pool buffers;

	/* Guarded by pool->lock. */
	u64 start;			/* the first record that recovery would read */
	u32 blocks_before_freeze, blocks, records;
	unsigned int copies_before_freeze, copies;	/* the fewest of any record */
};

struct lrc_bad_row {
	u64 serial;
	u64 blamed;	/* fragments whose faults have been counted */
	u32 region, row;
};

struct lrc_cleaner {
	struct work_struct work;
	struct lrc_scan *scan;
	bool busy;		/* it is working on a victim, so writers can keep step with it */
	bool starved;		/* a writer found no free region */
	bool exhausted;		/* and cleaning cannot make one */
	bool hurry;		/* a writer waits, so no rate applies */
	bool unsaved;		/* it has done work since it last waited for a checkpoint */
	struct lrc_throttle throttle;
	u64 members_version;	/* of the pool, when it last looked */
	u64 rows_seen;		/* of users, likewise */
	u32 futile;		/* victims in a row that left no more room than this: */
	s64 best_room;
	unsigned int turn;
	/* Guarded by open_lock. */
	u64 progress;		/* blocks of the present victim that have been dealt with */
	s64 credit;		/* blocks that writers may add while room is short */
};

struct lrc_store {
	struct lrc_pool pool;

	/* Changed under lock, and seldom. Lookups read them without it, and then check epoch. */
	seqcount_spinlock_t epoch ____cacheline_aligned_in_smp;
	struct lrc_delta *active;
	struct lrc_delta *frozen;	/* being merged, or NULL */
	struct lrc_view views[LRC_NR_TREES];

	/* Guards this paragraph. Never taken from interrupts, nor held across a copy. */
	spinlock_t lock ____cacheline_aligned_in_smp;
	struct lrc_delta *idle;
	u32 delta_size;
	u32 delta_limit;		/* rises as a checkpoint gets on, to pace writers */
	u32 reserved, reserved_ranges;	/* what reservations will add to the delta */
	bool freezing;			/* a freeze waits for those, and no more are made */
	bool write_behind_armed, timer_armed;
	u64 wanted, saved, final;	/* deltas, by number; the last is 0 until a stop */
	struct list_head unlogged;	/* regions */
	struct list_head flushes;
	struct lrc_bad_row bad_rows[LRC_MAX_BAD_ROWS];
	unsigned int nr_bad_rows;
	int suspects;			/* more did not fit, and their regions are marked */

	/*
	 * Guards the write points' open regions and these lists of regions. Never held
	 * while waiting.
	 */
	struct mutex open_lock;
	struct list_head unsealed, dying;
	u64 released;			/* the last delta whose victims are free */
	u64 releasing;			/* blocks of those that are about to be */
	struct lrc_write_point write_points[LRC_NR_WRITE_POINTS];
	atomic_t progress;		/* raised by whatever a blocked writer may be waiting for */
	atomic_t queued_writes;

	bool activated;			/* recovery has been made durable */
	unsigned int recounts_wanted;	/* guarded by pool->lock */
	bool forced;			/* until the next recount, pages may be given up */
	bool log_given_up;
	int verify_replicas;		/* the next checkpoint scrubs the log and the table */
	u64 seen_members_version;
	u32 zero_crcs[LRC_NR_CHECKSUM_KINDS];	/* of a block of padding */

	unsigned int phase;
	/* Read sections, by phase and then by the CPU on which they began. */
	struct {
		atomic_t count;
	} ____cacheline_aligned_in_smp readers[2 * LRC_READER_SHARDS];

	struct lrc_log log;
	struct lrc_cleaner cleaner;
	struct lrc_cache *cache;
	struct lrc_merge *merge;
	struct lrc_readahead *readahead;
	struct mutex rmw_locks[LRC_RMW_LOCKS];

	struct lrc_buf_pool read_buffers, rmw_buffers, stripe_buffers, scan_buffers, clean_buffers;
	mempool_t pieces, stripes;

	/* Work on one queue waits only for work on those listed after it. */
	struct workqueue_struct *rmw_queue, *write_queue, *flush_queue, *clean_queue,
		*checkpoint_queue, *writeback_queue, *encode_queue, *prefetch_queue, *lookup_queue,
		*reconstruct_queue, *finish_queue;
	struct work_struct flush_work, checkpoint_work;
	struct delayed_work write_behind, checkpoint_timer;

	/* Tell the repair layer of a checkpoint, and of something to mend. They only queue work. */
	void (*nudge_repair)(struct lrc_store *store);
	void (*nudge_read_repair)(struct lrc_store *store);
};

static inline u32 lrc_chunk_blocks(const struct lrc_store *store)
{
	return store->pool.super.geo.chunk_blocks;
}

/* A data block of a region, taken apart. */
struct lrc_spot {
	u32 row, fragment, column;
};

static inline struct lrc_spot lrc_spot_of(const struct lrc_store *store,
					  const struct lrc_region *region, u32 offset)
{
	u32 chunk = offset / lrc_chunk_blocks(store), k = region->code->layout.k;

	return (struct lrc_spot){ chunk / k, chunk % k, offset % lrc_chunk_blocks(store) };
}

static inline u32 lrc_offset_of(const struct lrc_store *store, const struct lrc_region *region,
				struct lrc_spot spot)
{
	return (spot.row * region->code->layout.k + spot.fragment) * lrc_chunk_blocks(store) +
	       spot.column;
}

/* store.c. The store starts zeroed, and may be destroyed at any stage. */
int lrc_store_init(struct lrc_store *store);
/* Loads and recovers in RAM. Nothing is written until the pool is writable. */
int lrc_store_load(struct lrc_store *store, bool force, struct lrc_error *why);
/* After pool->stopping is set. Checkpoints if it can. */
void lrc_store_stop(struct lrc_store *store);
void lrc_store_destroy(struct lrc_store *store);
/* Sets aside the memory that I/O with a code of @width cannot do without. */
int lrc_store_provision(struct lrc_store *store, unsigned int width);
/* For pool->changed. */
void lrc_store_changed(struct lrc_store *store);
void lrc_store_submit(struct lrc_store *store, struct lrc_request *req);
void lrc_store_progress(struct lrc_store *store);

/*
 * While a read section lasts, no slot that its lookups lead to is reused. It
 * must not wait for a checkpoint. It may end in any context.
 */
unsigned int lrc_read_begin(struct lrc_store *store);
void lrc_read_end(struct lrc_store *store, unsigned int phase);
void lrc_read_synchronize(struct lrc_store *store);

/* read.c */
int lrc_read_init(struct lrc_store *store);
void lrc_read_submit(struct lrc_request *req);

/* write.c */
void lrc_write_init(struct lrc_store *store);
void lrc_write_submit(struct lrc_request *req);
void lrc_flush_submit(struct lrc_request *req);

/* cleaner.c */
int lrc_cleaner_init(struct lrc_store *store);
void lrc_cleaner_kick(struct lrc_store *store);
/* Whether users may have another row now. Needs open_lock, as does the next. */
bool lrc_cleaner_admit(struct lrc_store *store);
/* Users found no free region. Returns -EAGAIN, or -ENOSPC if waiting will not help. */
int lrc_cleaner_starved(struct lrc_store *store);
/* Whether it is to empty the region, whatever that gains. */
bool lrc_cleaner_must_empty(const struct lrc_pool *pool, const struct lrc_region *region);
/* Whether a checkpoint would free regions that it has emptied. */
bool lrc_cleaner_pending(struct lrc_store *store);

#endif
