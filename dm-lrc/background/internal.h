/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to background/. */
#ifndef LRC_BACKGROUND_INTERNAL_H
#define LRC_BACKGROUND_INTERNAL_H

#include "background/census.h"
#include "background/scan.h"
#include "background/throttle.h"

#define LRC_REPAIR_WORKERS	16
#define LRC_SCRUB_WORKERS	8
/* The most steps of a scan whose writes a repair sends at once. */
#define LRC_GATHERED_STEPS	128
/* How often a scrub reads the same blocks, if their member keeps going offline over it. */
#define LRC_SCRUB_TRIES	4U

struct lrc_cleaner {
	struct lrc_pool *pool;
	struct work_struct work;
	struct lrc_scan *scan;
	struct lrc_move_window *window;
	struct lrc_defrag *defrag;
	struct lrc_buf_pool buffers;
	struct lrc_throttle throttle;

	/* Flags between the cleaner and the writers, which take no lock for them. */
	bool busy;		/* it is working on a victim, so writers can keep step with it */
	bool starved;		/* a writer found no free region */
	bool exhausted;		/* and cleaning cannot make one */
	bool hurry;		/* a writer waits, so no rate applies */

	/* Only the cleaner's work item uses these. */
	bool unsaved;		/* it has done work since it last waited for a checkpoint */
	u64 members_version;	/* the pool's, when it last looked */
	u64 rows_seen;		/* rows that users had opened by then */
	s64 best_room;		/* the most room that it has seen since */
	u32 futile;		/* victims in a row that left no more room than that */
	/* For lrc_room_comes_back(). All but the verdict are as of its last look at a checkpoint. */
	bool comes_back;
	u64 released, written;
	s64 room, won;		/* won: by cleaning since then */
	unsigned int turn;	/* counts victims, to give forced moves their share */

	/* Guarded by the open lock. */
	u64 progress;		/* blocks of the present victim that have been dealt with */
	s64 credit;		/* blocks that writers may add while room is short */
};

struct lrc_evacuation {
	u32 window_blocks;	/* that are looked up before any of them is moved */
	u32 done;		/* blocks that have been moved, or found to need no move */
	u32 moved;		/* data blocks */
	u32 unreadable;		/* blocks in use that have to stay */
};

struct lrc_repair_worker {
	struct work_struct work;
	struct lrc_repair *repair;
	struct lrc_scan *scan;
	/* For the region that it is rebuilding. */
	struct lrc_fragment targets[LRC_MAX_FRAGMENTS];
	u32 cache_epochs[LRC_MAX_FRAGMENTS];
	struct lrc_batch *gathered[LRC_GATHERED_STEPS];

	/* Guarded by pool->lock. */
	DECLARE_BITMAP(members, LRC_MEMBER_INDEXES);	/* that it reads or writes for that region */
	u32 scrubbing;		/* the id of the region that it is scrubbing, or 0 */
};

/* Repairs count only once a checkpoint has them. This is the least margin of those in one. */
struct lrc_unsaved {
	u64 ticket;
	s64 margin;		/* plus pool->departures at the time */
};

struct lrc_repair {
	struct lrc_pool *pool;
	struct lrc_buf_pool buffers;	/* for the scans of all its workers */
	struct lrc_repair_worker workers[LRC_REPAIR_WORKERS], read_repairer;
	struct lrc_repair_worker scrubbers[LRC_SCRUB_WORKERS];
	struct delayed_work timer;
	struct lrc_throttle throttle, scrub_throttle;

	/* Guarded by pool->lock. */
	struct lrc_census census;
	u32 changes;		/* of the pool, when repair last looked */
	unsigned int band;	/* of slots, where the last region was taken from */
	unsigned long retried, last_stuck;	/* in jiffies */
	unsigned long cursor;	/* the next region that rebalancing looks at */
	unsigned int laps;	/* that it has made of the table */
	bool first_lap;		/* since it was asked for */
	u64 slots, used_slots;	/* of the members that can take a fragment */
	unsigned int working;
	bool unreported;	/* work has been done since the last event */
	struct lrc_unsaved unsaved[2];
	u64 degraded_since;
	u32 scrub_next;		/* the scrub has handed out the regions before this id */
	u64 done[LRC_NR_JOBS];	/* bytes */
};

static inline struct lrc_census *census_of(const struct lrc_pool *pool)
{
	return &pool->repair->census;
}

/* admission.c, which says what room and the marks are. All are in blocks. */
s64 lrc_room(struct lrc_pool *pool);
s64 lrc_low_mark(const struct lrc_pool *pool);
s64 lrc_high_mark(const struct lrc_pool *pool);
s64 lrc_checkpoint_worth(const struct lrc_pool *pool);
s64 lrc_user_row_blocks(const struct lrc_pool *pool);
bool lrc_counts_stale(struct lrc_pool *pool, s64 writes);
bool lrc_room_comes_back(struct lrc_pool *pool);
/* Notes that @done more blocks are dealt with, and gives writers their share of what that won. */
void lrc_cleaner_account(struct lrc_pool *pool, const struct lrc_region *victim,
			 struct lrc_evacuation *result, u32 done, u32 moved);
/* Calls lrc_throttle_wait() for a step of the cleaner's. */
u64 lrc_cleaner_pace(struct lrc_pool *pool, u32 blocks);

/*
 * evacuate.c: moves what is in use out of a claimed victim. Returns -ENOSPC, or -EIO if the
 * array stops running.
 */
int lrc_evacuate(struct lrc_cleaner *cleaner, struct lrc_region *victim,
		 struct lrc_evacuation *result);
/* For kvfree(). */
struct lrc_move_window *lrc_move_window_create(void);
/* evacuate_pages.c: does so for the metadata region that @scan has open. */
int lrc_evacuate_pages(struct lrc_scan *scan, struct lrc_evacuation *result);

/* forced_move.c: whether the cleaner is to empty the region, whatever that gains. */
bool lrc_cleaner_must_empty(const struct lrc_pool *pool, const struct lrc_region *region);
/* Gives up a claim, and lets the cleaner know if it may be waiting for that. */
void lrc_scan_unclaim(struct lrc_pool *pool, struct lrc_region *region);
/* Says that a column of the region cannot be decoded. The cleaner moves the rest out. */
void lrc_region_mark_damaged(struct lrc_pool *pool, struct lrc_region *region);

/* need.c: what a region needs, by the census's outlook. All of these need pool->lock. */
void lrc_region_need(struct lrc_pool *pool, struct lrc_region *region, struct lrc_need *need);
/* Sums up the members' use, for the next two. */
void lrc_repair_survey(struct lrc_pool *pool);
/* A fragment that rebalancing would move off its member, as a set. */
u64 lrc_region_surplus(struct lrc_repair *repair, const struct lrc_region *region);
bool lrc_member_underused(const struct lrc_repair *repair, const struct lrc_member *member);

/* repair_load.c: how many workers use the member. All of these need pool->lock. */
unsigned int lrc_repair_load(const struct lrc_repair *repair, unsigned int member);
/* Chooses among the first few regions of the census's queue that begins with @first. */
struct lrc_region *lrc_repair_least_crowded(struct lrc_repair *repair, struct lrc_region *first);
/* Notes that the worker is about to rebuild @region, or with NULL that it is idle. */
void lrc_repair_note_sources(struct lrc_repair_worker *worker, const struct lrc_region *region);

/* rebuild.c: how many regions should be rebuilt at a time. */
unsigned int lrc_rebuild_workers(const struct lrc_pool *pool);
/* Does what a claimed region needs. Returns -ENOSPC if it has nowhere to. */
int lrc_rebuild_region(struct lrc_repair_worker *worker, struct lrc_region *region,
		       const struct lrc_need *need, bool rebalance);

/* scrub_replicas.c. Returns -EIO if the scrub was interrupted. */
int lrc_scrub_replicas(struct lrc_pool *pool);

static inline bool lrc_scrubbing(const struct lrc_pool *pool)
{
	return lrc_pool_running(pool) && lrc_job_wanted(pool, LRC_JOB_SCRUB) &&
	       !lrc_job_paused(pool, LRC_JOB_SCRUB);
}

/* scrub.c: sleeps for a moment, or until the array stops running. */
void lrc_scrub_nap(struct lrc_pool *pool);
/* Adds blocks to the present scrub's totals. */
void lrc_scrub_count(struct lrc_pool *pool, u64 mended, u64 skipped);
void lrc_scrub_work(struct work_struct *work);
void lrc_read_repair_work(struct work_struct *work);

#endif
