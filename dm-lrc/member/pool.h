/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * member/ owns the disks: I/O to them, their health, their superblocks, and which disk is
 * which member. It also defines struct lrc_pool, the handle of an array that every part's
 * functions take. Each part's own state hangs off it, in a struct that only that part sees.
 *
 * pool->lock guards the superblock in RAM, the members' states and the array's mode. Other
 * parts share it for state that must change together with those, and their headers say so.
 * It is never held across I/O, because the watchdog that ends hung I/O takes it.
 *
 * A crash leaves some members with a newer superblock than others, and either is a state to
 * recover from: see super.c.
 */
#ifndef LRC_POOL_H
#define LRC_POOL_H

#include "member/label.h"
#include "util/buffer.h"
#include "util/counters.h"
#include "util/queue.h"

#define lrc_err(pool, fmt, ...)		pr_err("%s: " fmt "\n", (pool)->super.name, ##__VA_ARGS__)
#define lrc_warn(pool, fmt, ...)	pr_warn("%s: " fmt "\n", (pool)->super.name, ##__VA_ARGS__)
#define lrc_info(pool, fmt, ...)	pr_info("%s: " fmt "\n", (pool)->super.name, ##__VA_ARGS__)
#define lrc_warn_limited(pool, fmt, ...) \
	pr_warn_ratelimited("%s: " fmt "\n", (pool)->super.name, ##__VA_ARGS__)

/* A disk that has had no I/O for this long may have spun down. */
#define LRC_SPIN_DOWN_MS	60000U

enum lrc_pace {
	LRC_PACE_PROMPT,
	LRC_PACE_SLOW,		/* users' reads go around it */
	LRC_PACE_CRAWLING,	/* and so do scans, whose own load can make a member slow */
};

/* What is known of a member only while the array runs. It lives as long as the pool. */
struct lrc_member {
	/* Written under @lock. On their own cache line, because every read checks them. */
	struct lrc_dev *dev;		/* NULL if it is missing; changes under pool->lock too */
	bool online;			/* this too changes under both locks */
	u32 cache_epoch;		/* rises whenever it may have lost its write cache */
	u32 incarnation;		/* the cache_epoch at which it last came or went */
	bool path_down;			/* its path went down in this incarnation */

	/* Guards the fields above, and those down to service_ns. Taken from interrupts. */
	spinlock_t lock ____cacheline_aligned_in_smp;
	struct list_head in_flight;	/* oldest first */
	u32 queued, queued_reads;
	u32 awaited_reads;		/* of those, the ones that are not early */
	struct list_head early;		/* reads that are held back: see early.c */
	u32 early_out;			/* the blocks of such reads that are not any more */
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

	/* Fixed, or atomic. */
	struct lrc_pool *pool;
	struct work_struct early_work;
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
	bool written_off;		/* as of the last lrc_member_review() */
	unsigned int side;		/* of its newest superblock */
	u64 rewound_at_freeze;		/* record->rewound, when the running checkpoint froze */
};

/* A disk that bears the array's label, but is no member. */
struct lrc_candidate {
	struct lrc_dev *dev;
	uuid_t uuid;
};

/*
 * What the array has been told to do. Only array/ changes it. In any mode, the array may also
 * be halted or broken: see struct lrc_pool.
 */
enum lrc_mode {
	LRC_MODE_LOADING,	/* the regions are not known yet, and nothing is written */
	LRC_MODE_READ_ONLY,
	LRC_MODE_READ_ONLY_SUSPENDED,
	LRC_MODE_WRITABLE,
	LRC_MODE_SUSPENDED,	/* writes to members wait */
	LRC_MODE_STOPPING,	/* only the last checkpoint still writes */
	LRC_MODE_STOPPED,
};

enum lrc_urgency {
	LRC_NOW,
	LRC_SOON,		/* within a second */
	LRC_EVENTUALLY,		/* within half a minute */
};

struct lrc_pool;
struct lrc_region;

/* The only calls that go up. array/parts.c fills them in. */
struct lrc_callbacks {
	/* These only queue work. The first two are called under pool->lock. */
	void (*changed)(struct lrc_pool *pool);
	void (*checkpoint_done)(struct lrc_pool *pool, bool freed);
	void (*checkpoint_wanted)(struct lrc_pool *pool, enum lrc_urgency urgency);
	void (*bad_block)(struct lrc_pool *pool);

	/*
	 * These are synchronous, under pool->lock. No row may count as durable between a
	 * member's change of state and the verdict on whether the array can go on. The first
	 * two are lrc_space_assess() and lrc_space_keeps_margin().
	 */
	void (*assess)(struct lrc_pool *pool);
	bool (*keeps_margin)(struct lrc_pool *pool, const unsigned long *members, int margin);
	void (*rolled_back)(struct lrc_pool *pool, struct lrc_member *member);

	/* So are these, by which space/ keeps the census of the regions, and consults it. */
	void (*region_changed)(struct lrc_pool *pool, struct lrc_region *region);
	int (*least_margin)(struct lrc_pool *pool, const unsigned long *without);
};

struct lrc_pool {
	/* Fixed once the array has started. */
	const struct lrc_callbacks *callbacks;
	struct workqueue_struct *queues[LRC_NR_QUEUES];
	struct list_head shrinkable;	/* buffer pools that the shrinker may take from */
	struct lrc_health *health;		/* member/ */
	struct lrc_supers *supers;		/* member/ */
	struct lrc_space *space;		/* space/ */
	struct lrc_rows *rows;			/* stripe/ */
	struct lrc_map *map;			/* map/ */
	struct lrc_log *log;			/* commit/ */
	struct lrc_checkpoints *checkpoints;	/* commit/ */
	struct lrc_cleaner *cleaner;		/* background/ */
	struct lrc_repair *repair;		/* background/ */
	struct lrc_user_io *user_io;		/* io/ */

	/* Guards the fields down to settled_features, many of which are also read without it. */
	struct mutex lock ____cacheline_aligned_in_smp;
	/* What the next superblock will say. Each part writes its own fields here. */
	struct lrc_super super;
	struct lrc_member *members[LRC_MEMBER_INDEXES];
	struct lrc_candidate candidates[LRC_MEMBER_INDEXES];
	enum lrc_mode mode;
	const char *halted;	/* why it takes no writes until members are back, or NULL */
	const char *broken;	/* why it takes none until it is started again, or NULL */
	bool rotational;	/* a member has been, since the start: I/O is shaped to save seeks */
	u32 departures;		/* counts members going out of service */
	u32 changes;		/* counts changes to members and settings */
	u64 members_version;	/* counts changes that must be on disk before a flush completes */
	u64 settled_features;	/* those of super.features that every online member has */

	/* All parts wait here, because a change of mode or members may end any wait. */
	wait_queue_head_t wait ____cacheline_aligned_in_smp;
	atomic_t progress;	/* raised by whatever a blocked writer may be waiting for */
	atomic_t senders;	/* threads that are submitting writes to members */
	mempool_t batches;
	unsigned long last_user_io;	/* in jiffies; io/ writes it, with no lock */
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

static inline u32 lrc_chunk_blocks(const struct lrc_pool *pool)
{
	return pool->super.geo.chunk_blocks;
}

static inline bool lrc_pool_rotational(const struct lrc_pool *pool)
{
	return READ_ONCE(pool->rotational);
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

static inline bool lrc_mode_in(const struct lrc_pool *pool, unsigned long modes)
{
	return BIT(READ_ONCE(pool->mode)) & modes;
}

static inline bool lrc_pool_loaded(const struct lrc_pool *pool)
{
	return !lrc_mode_in(pool, BIT(LRC_MODE_LOADING));
}

static inline bool lrc_pool_readonly(const struct lrc_pool *pool)
{
	return !lrc_mode_in(pool, BIT(LRC_MODE_WRITABLE) | BIT(LRC_MODE_SUSPENDED) |
					  BIT(LRC_MODE_STOPPING));
}

static inline bool lrc_pool_suspended(const struct lrc_pool *pool)
{
	return lrc_mode_in(pool, BIT(LRC_MODE_SUSPENDED) | BIT(LRC_MODE_READ_ONLY_SUSPENDED));
}

static inline bool lrc_pool_stopping(const struct lrc_pool *pool)
{
	return lrc_mode_in(pool, BIT(LRC_MODE_STOPPING) | BIT(LRC_MODE_STOPPED));
}

static inline bool lrc_pool_writable(const struct lrc_pool *pool)
{
	return !READ_ONCE(pool->halted) && !READ_ONCE(pool->broken) && !lrc_pool_readonly(pool);
}

/* Whether background work should go on. */
static inline bool lrc_pool_running(const struct lrc_pool *pool)
{
	return lrc_mode_in(pool, BIT(LRC_MODE_WRITABLE)) && lrc_pool_writable(pool);
}

/* Whether it is no use waiting for the array to become writable. */
static inline bool lrc_pool_finished(const struct lrc_pool *pool)
{
	return READ_ONCE(pool->broken) || (lrc_pool_stopping(pool) && !lrc_pool_writable(pool));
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

/* Tells blocked writers that it is worth trying again. */
static inline void lrc_pool_progress(struct lrc_pool *pool)
{
	atomic_inc(&pool->progress);
	lrc_pool_wake(pool);
}

/* Keeps flushes from completing until the superblock, as it is now, is on disk. */
static inline void lrc_pool_require_commit(struct lrc_pool *pool)
{
	lockdep_assert_held(&pool->lock);
	WRITE_ONCE(pool->members_version, pool->members_version + 1);
}

/**
 * lrc_pool_init() - Set up a zeroed pool, and its work queues.
 * @pool: the array
 * @callbacks: the calls that go up
 *
 * Return: 0 or -ENOMEM. Either way, the pool must be destroyed.
 */
int lrc_pool_init(struct lrc_pool *pool, const struct lrc_callbacks *callbacks);

/**
 * lrc_pool_destroy() - Free the members, after the queues and all other parts are gone.
 * @pool: the array
 */
void lrc_pool_destroy(struct lrc_pool *pool);

/**
 * lrc_pool_init_buffers() - Set up a buffer pool that the shrinker may take idle buffers
 * from.
 * @pool: the array
 * @buffers: the buffer pool
 * @bytes: the size of each buffer
 * @limit: how many it may grow to
 */
void lrc_pool_init_buffers(struct lrc_pool *pool, struct lrc_buf_pool *buffers, size_t bytes,
			   unsigned int limit);

/**
 * lrc_pool_busy() - Find out whether I/O to a member is still out.
 * @pool: the array
 *
 * Return: True while such I/O may yet touch the pool.
 */
bool lrc_pool_busy(struct lrc_pool *pool);

/**
 * lrc_pool_raw_blocks() - Add up the members' sizes.
 * @pool: the array
 *
 * Return: The sum, in blocks.
 */
u64 lrc_pool_raw_blocks(struct lrc_pool *pool);

/**
 * lrc_pool_set_mode() - Change the array's mode, and wake all that wait.
 * @pool: the array
 * @mode: the new mode
 *
 * Context: The caller holds pool->lock.
 */
void lrc_pool_set_mode(struct lrc_pool *pool, enum lrc_mode mode);

/**
 * lrc_pool_notify() - Tell all parts that members, settings or jobs have changed.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_pool_notify(struct lrc_pool *pool);

/**
 * lrc_pool_break() - Stop all writing until the next start, log why, and send an event.
 * @pool: the array
 * @reason: a static string, for the status
 *
 * Return: -EIO.
 */
int lrc_pool_break(struct lrc_pool *pool, const char *reason);

/**
 * lrc_pool_break_quietly() - Stop all writing, in an array that is being stopped anyway.
 * @pool: the array
 * @reason: a static string, for the status
 */
void lrc_pool_break_quietly(struct lrc_pool *pool, const char *reason);

/**
 * lrc_pool_wait_writable() - Sit out an outage.
 * @pool: the array
 *
 * Return: 0, or -EIO once lrc_pool_finished().
 */
int lrc_pool_wait_writable(struct lrc_pool *pool);

/**
 * lrc_pool_await_progress() - Sleep until lrc_pool_progress() is called, or for a moment.
 * @pool: the array
 * @seen: pool->progress, as read before the attempt that failed
 */
void lrc_pool_await_progress(struct lrc_pool *pool, int seen);

/**
 * lrc_pool_assemble() - Make the pool's members of the disks, by their labels.
 * @pool: the array
 * @devs: the disks
 * @nr_devs: how many there are
 * @why: filled in on failure
 *
 * Return: 0, or an error as for lrc_array_open().
 */
int lrc_pool_assemble(struct lrc_pool *pool, struct lrc_dev *const *devs, unsigned int nr_devs,
		      struct lrc_error *why);

/**
 * lrc_pool_attach() - Give the members the disks of a new table.
 * @pool: the array
 * @devs: the disks
 * @nr_devs: how many there are
 * @check_only: change nothing
 * @why: filled in on failure
 *
 * Return: 0, or an error if the disks cannot be this array's.
 */
int lrc_pool_attach(struct lrc_pool *pool, struct lrc_dev *const *devs, unsigned int nr_devs,
		    bool check_only, struct lrc_error *why);

/**
 * lrc_super_commit() - Write the superblock to every online member, durably.
 * @pool: the array
 *
 * Return: 0, or -EIO if the array is not writable.
 */
int lrc_super_commit(struct lrc_pool *pool);

/**
 * lrc_super_commit_members() - Commit the superblock only if lrc_pool_require_commit() asks
 * for it.
 * @pool: the array
 *
 * Return: 0, or -EIO if the array is not writable.
 */
int lrc_super_commit_members(struct lrc_pool *pool);

/**
 * lrc_super_verify() - Read all copies of a member's superblock, while none is being
 * written.
 * @pool: the array
 * @member: the member
 *
 * Return: The label, which the caller frees with kvfree(), or an ERR_PTR of
 * lrc_label_read().
 */
struct lrc_label *lrc_super_verify(struct lrc_pool *pool, struct lrc_member *member);

#endif
