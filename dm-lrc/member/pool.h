/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The pool is an array's members, their slots, and the regions placed on them.
 *
 * Locks nest in this order: commit_lock, lock, a member's lock. pool->lock is
 * never held across I/O, because the watchdog that ends hung I/O takes it.
 */
#ifndef LRC_POOL_H
#define LRC_POOL_H

#include "member/label.h"
#include "space/capacity.h"
#include "util/buffer.h"
#include "util/counters.h"

#define lrc_err(pool, fmt, ...)		pr_err("%s: " fmt "\n", (pool)->super.name, ##__VA_ARGS__)
#define lrc_warn(pool, fmt, ...)	pr_warn("%s: " fmt "\n", (pool)->super.name, ##__VA_ARGS__)
#define lrc_info(pool, fmt, ...)	pr_info("%s: " fmt "\n", (pool)->super.name, ##__VA_ARGS__)
#define lrc_warn_limited(pool, fmt, ...) \
	pr_warn_ratelimited("%s: " fmt "\n", (pool)->super.name, ##__VA_ARGS__)

enum lrc_slot_map {
	LRC_SLOTS_USED,
	LRC_SLOTS_RETIRING,	/* used, but only the last checkpoint needs them */
	LRC_SLOTS_RETIRED,	/* free once the checkpoint being written is durable */
	LRC_NR_SLOT_MAPS
};

enum lrc_pace {
	LRC_PACE_PROMPT,
	LRC_PACE_SLOW,		/* users' reads go around it */
	LRC_PACE_CRAWLING,	/* and so do scans, whose own load can make a member slow */
};

/* What is known of a member only while the array runs. It lives as long as the pool. */
struct lrc_member {
	/* Guarded by lock, but apart from it: each read looks here for all of a region's members. */
	struct lrc_dev *dev;		/* NULL if it is missing; changes under pool->lock too */
	bool online;			/* likewise */
	u32 cache_epoch;		/* rises whenever it may have lost its write cache */
	u32 incarnation;		/* the cache_epoch at which it last came or went */
	bool path_down;			/* its path went down in this incarnation */

	/* Guards this paragraph too. Taken from interrupts. */
	spinlock_t lock ____cacheline_aligned_in_smp;
	struct list_head in_flight;	/* oldest first */
	u32 queued, queued_reads;
	u32 last_tick;			/* counts the watchdog's visits */
	u32 progress_tick;		/* when it last completed I/O, or got some when idle */
	u64 progress_ns;		/* the same, by the clock */
	u64 stall_ended_ns;		/* I/O sent before this counts in no average */
	u32 woke_tick;			/* when it got I/O after idling long enough to spin down */
	u32 bad_sector_tick;		/* when it last reported a slow read error */
	bool late_write_error;		/* a write or flush failed after it was given up on */
	u64 heard_ns;			/* when it came or went, or ended I/O that was given up on */
	u64 reads;
	u64 read_ns, write_ns;		/* moving averages of latency */
	u64 service_ns;			/* and of a read's, per I/O queued ahead of it */

	atomic_t busy;			/* I/O that may still touch the pool */
	atomic_t overdue;		/* of that, writes given up on, by whichever path */
	atomic64_t faults[LRC_NR_FAULTS];
	int insisting;			/* a reader has no other source, and is trying bad blocks */
	int suspect;			/* a read failed, so it is due for a probe */

	/* Only the watchdog writes these. */
	enum lrc_pace pace;
	bool laggard;			/* it is slow by its own fault, so status names it */
	u32 recent_stall;		/* ticks for which its last stall still counts */

	/* Guarded by pool->lock. */
	u8 strikes;			/* for going offline after errors; enough of them fail it */
	bool left_by_error;		/* it went offline after an error, and not after a stall */
	u64 online_since;		/* by the monotonic clock */
	u64 served_ns;			/* how long it was online before it last left */
	struct lrc_member_record *record;
	u16 index;
	unsigned long *slot_maps[LRC_NR_SLOT_MAPS];
	u32 slots, used_slots, next_slot;
	u32 retiring_slots;		/* of the used ones */
	u16 fault_domain, upgrade_domain;
	u8 data_load, parity_load;
	bool written_off;		/* see lrc_member_written_off(), as of the last assessment */
	bool excluded;			/* its slots count for nothing */
	unsigned int side;		/* of its newest superblock */
	u64 rewound_at_freeze;
	u64 log_head, log_tail;		/* blocks of its ring ever taken, and ever released */
	u64 log_head_at_freeze;
	u64 log_used, log_missed;	/* the last records placed on it, and that it lacks */
};

/* A disk that bears the array's label, but is no member. */
struct lrc_candidate {
	struct lrc_dev *dev;
	uuid_t uuid;
};

/* The region table's chain of records. Changed only by checkpoints. */
struct lrc_table {
	struct list_head extents;	/* guarded by pool->lock; the newest is first */
	mempool_t extent_pool;
	struct lrc_buf_pool buffers;
	struct lrc_chain head, next;
	u32 extent_used;		/* blocks of the newest extent */
	u64 blocks, snapshot_blocks, snapshot_records;
	bool want_snapshot;
};

struct lrc_pool {
	/* Guards super, the members' records and slots, regions and placer. */
	struct mutex lock;
	/* What the next superblock will say. */
	struct lrc_super super;
	struct lrc_member *members[LRC_MEMBER_INDEXES];
	struct lrc_candidate candidates[LRC_MEMBER_INDEXES];
	/* Disks of the table that have yet to say who they are. The probe goes on asking. */
	struct lrc_dev *silent[LRC_MEMBER_INDEXES];

	struct xarray regions;
	struct list_head spare_regions;
	struct list_head dirty_regions;
	struct lrc_code *codes[LRC_MAX_CODES];
	unsigned int nr_codes;
	u8 data_code, meta_code;
	struct lrc_table table;
	struct lrc_placer placer;

	struct lrc_budget budget;
	u64 max_blocks;		/* that the device could be resized to */
	u32 capacity;		/* regions that fit, leaving the spare room free */
	u32 needed;		/* regions that the device's size calls for */
	u32 placeable;		/* regions that fit in the free slots */
	u32 meta_regions;
	u64 used_slots;
	bool map_crowded;	/* metadata has eaten into what checkpoints need */
	int room;		/* regions that data may still take; may be negative */

	/* Why the array may not be written now. Changed under lock, and then wait is woken. */
	const char *halted;	/* too many members are away */
	const char *broken;	/* for good, until it is started again */
	bool readonly;
	bool suspended;
	bool stopping;
	bool loaded;
	int new_region_margin;
	u32 departures;		/* counts members going out of service */
	u32 changes;		/* counts changes to members and settings */
	wait_queue_head_t wait;
	/* Tells the layers above of a change. Called under lock, so it only queues work. */
	void (*changed)(struct lrc_pool *pool);
	/* Likewise, that an online member has bad blocks to rewrite. */
	void (*found_bad_blocks)(struct lrc_pool *pool);

	struct mutex commit_lock;	/* guards image and the next two versions */
	u64 announced_version, settled_version;
	u64 members_version;		/* raised under lock by what a flush must commit */
	u64 settled_features;		/* those of super.features that every online member has */
	void *image;
	struct lrc_buf_pool super_buffers;

	mempool_t batches;
	atomic_t senders;		/* threads that are submitting writes */
	struct workqueue_struct *health_queue, *probe_queue;
	struct delayed_work watchdog, probe;
	u64 reads_at_tick;
	u32 wake_ticks;			/* for this long, any member may be spinning up */
	u32 next_verdict;		/* ticks until the watchdog weighs the same stall again */
	u32 verdict_inputs;		/* a digest of what it weighed last */
	unsigned long hedge_delay;
	atomic_t hedge_credit;
	unsigned long last_user_io;
	atomic64_t counters[LRC_NR_COUNTERS];
};

#define lrc_for_each_member(pool, member)						\
	for (unsigned int i_##member = 0; ((member) = lrc_next_member(pool, &i_##member));	\
	     i_##member++)

static inline struct lrc_member *lrc_next_member(struct lrc_pool *pool, unsigned int *index)
{
	for (; *index < READ_ONCE(pool->super.nr_members); (*index)++)
		/* Pairs with lrc_member_enrol(). */
		if (smp_load_acquire(&pool->super.members[*index].state) != LRC_MEMBER_VACANT)
			return pool->members[*index];
	return NULL;
}

static inline u64 lrc_setting(const struct lrc_pool *pool, enum lrc_setting setting)
{
	return lrc_super_setting(&pool->super, setting);
}

static inline void lrc_count(struct lrc_pool *pool, enum lrc_counter counter, u64 amount)
{
	atomic64_add((s64)amount, &pool->counters[counter]);
}

static inline const struct lrc_code *lrc_data_code(const struct lrc_pool *pool)
{
	return pool->codes[READ_ONCE(pool->data_code)];
}

/* Whether the feature may be used: no start after a crash can find the array without it. */
static inline bool lrc_pool_uses(const struct lrc_pool *pool, enum lrc_feature feature)
{
	return lrc_has_feature(READ_ONCE(pool->settled_features), feature);
}

static inline bool lrc_pool_upgrading(const struct lrc_pool *pool)
{
	return READ_ONCE(pool->settled_features) != READ_ONCE(pool->super.features);
}

static inline bool lrc_pool_writable(const struct lrc_pool *pool)
{
	return !READ_ONCE(pool->halted) && !READ_ONCE(pool->broken) && !READ_ONCE(pool->readonly);
}

/* Whether background work should go on. */
static inline bool lrc_pool_running(const struct lrc_pool *pool)
{
	return lrc_pool_writable(pool) && !READ_ONCE(pool->stopping) && !READ_ONCE(pool->suspended);
}

/* Whether it is no use waiting for the array to become writable. */
static inline bool lrc_pool_finished(const struct lrc_pool *pool)
{
	return READ_ONCE(pool->broken) || (READ_ONCE(pool->stopping) && !lrc_pool_writable(pool));
}

static inline bool lrc_job_wanted(const struct lrc_pool *pool, enum lrc_job job)
{
	return READ_ONCE(pool->super.jobs_wanted) & BIT(job);
}

static inline bool lrc_job_paused(const struct lrc_pool *pool, enum lrc_job job)
{
	return READ_ONCE(pool->super.jobs_paused) & BIT(job);
}

static inline void lrc_pool_wake(struct lrc_pool *pool)
{
	if (wq_has_sleeper(&pool->wait))
		wake_up_all(&pool->wait);
}

/* pool.c. The pool starts zeroed, and may be destroyed at any stage. */
int lrc_pool_init(struct lrc_pool *pool);
void lrc_pool_destroy(struct lrc_pool *pool);
bool lrc_pool_busy(struct lrc_pool *pool);
struct workqueue_struct *lrc_alloc_queue(const char *purpose, int max_active);
void lrc_destroy_queue(struct workqueue_struct *queue);
void lrc_pool_notify(struct lrc_pool *pool);
/* Stops all writing until the next start, and returns -EIO. */
int lrc_pool_break(struct lrc_pool *pool, const char *reason);
/* Sits out an outage. Returns -EIO once lrc_pool_finished(). */
int lrc_pool_wait_writable(struct lrc_pool *pool);
u64 lrc_pool_raw_blocks(struct lrc_pool *pool);
u64 lrc_pool_extra_memory(struct lrc_pool *pool);
/* The id of the code for @layout, which is made if need be, or an error. */
int lrc_pool_find_code(struct lrc_pool *pool, struct lrc_layout layout);

static inline struct lrc_layout lrc_meta_layout(struct lrc_layout layout)
{
	return (struct lrc_layout){ layout.k, 0, layout.l + layout.r };
}

/* assemble.c: see the functions of array.h that call them. */
int lrc_pool_assemble(struct lrc_pool *pool, struct lrc_dev *const *devs, unsigned int nr_devs,
		      struct lrc_error *why);
int lrc_pool_attach(struct lrc_pool *pool, struct lrc_dev *const *devs, unsigned int nr_devs,
		    bool check_only, struct lrc_error *why);
/* Gives a missing member its disk, if one of the silent ones now answers as that member. */
void lrc_pool_identify(struct lrc_pool *pool, unsigned int timeout_ms);

/* super.c. Both return -EIO if the array is not writable. */
int lrc_super_commit(struct lrc_pool *pool);
/* Commits only if a member's state is not yet on disk. */
int lrc_super_commit_members(struct lrc_pool *pool);

#endif
