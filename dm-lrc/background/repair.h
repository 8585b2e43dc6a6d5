/* SPDX-License-Identifier: GPL-2.0-only */
/* Background work that restores redundancy, moves fragments, and finds and mends damage. */
#ifndef LRC_REPAIR_H
#define LRC_REPAIR_H

#include "background/scan.h"

#define LRC_REPAIR_WORKERS	16

struct lrc_repair;

struct lrc_repair_worker {
	struct work_struct work;
	struct lrc_repair *repair;
	struct lrc_scan *scan;
	/* For the region that it is rebuilding. */
	struct lrc_fragment targets[LRC_MAX_FRAGMENTS];
	u32 cache_epochs[LRC_MAX_FRAGMENTS];
};

/* What a region needs. Each set is of fragments. */
struct lrc_need {
	int margin;
	u64 lost;		/* stale, or on members that are away */
	u64 leaving;		/* on members that are being removed or replaced */
	u64 catch_up;		/* stale on an online member: to be filled in where they are */
	u64 rehome;		/* to be rebuilt or copied onto other members */
	bool put_off;		/* by the recovery policy */
	bool due;		/* whether or not there is anywhere to do it */
};

/* Repairs count only once a checkpoint has them. This is the least margin of those in one. */
struct lrc_unsaved {
	u64 ticket;
	s64 margin;		/* plus pool->departures at the time */
};

struct lrc_repair {
	struct lrc_store *store;
	struct workqueue_struct *queue, *scrub_queue;
	struct lrc_repair_worker workers[LRC_REPAIR_WORKERS], scrubber, read_repairer;
	struct delayed_work timer;
	struct lrc_throttle throttle, scrub_throttle;

	/* Guarded by pool->lock. */
	unsigned long cursor;	/* the next region to look at in this pass; 0 starts a new one */
	int pass_margin;	/* this pass takes regions with no more than this */
	u32 changes;		/* of the pool, when the pass began */
	unsigned long stuck_since;
	u64 with_failed;	/* regions that have a fragment on a failed member */
	unsigned int usable;	/* members that can take a fragment */
	u64 slots, used_slots;	/* of those */
	unsigned int working;
	bool unreported;	/* work has been done since the last event */
	struct lrc_unsaved unsaved[2];
	u64 degraded_since;
	u64 done[LRC_NR_JOBS];	/* bytes */
};

/* repair.c. It starts zeroed, and may be destroyed at any stage. */
int lrc_repair_init(struct lrc_repair *repair, struct lrc_store *store);
/* These two only queue work. */
void lrc_repair_kick(struct lrc_repair *repair);
void lrc_read_repair_kick(struct lrc_repair *repair);
/* After pool->stopping is set, and again once nothing can kick it. */
void lrc_repair_stop(struct lrc_repair *repair);
void lrc_repair_destroy(struct lrc_repair *repair);
/* These three need pool->lock. */
void lrc_repair_rebalance(struct lrc_repair *repair);
/* Whether closing an open region early, for repair, is worth the room that it wastes. */
bool lrc_repair_would_close(struct lrc_pool *pool, const struct lrc_region *region,
			    const struct lrc_need *need);
/* The least margin that a crash now could bring back; over LRC_MAX_FRAGMENTS if all is saved. */
int lrc_repair_unsaved_margin(struct lrc_repair *repair);

/* need.c. All need pool->lock, and the last two a recent call of the first. */
void lrc_repair_survey(struct lrc_repair *repair);
void lrc_region_need(struct lrc_repair *repair, struct lrc_region *region, struct lrc_need *need);
/* A fragment that rebalancing would move off its member, as a set. */
u64 lrc_region_surplus(struct lrc_repair *repair, const struct lrc_region *region);
bool lrc_member_underused(const struct lrc_repair *repair, const struct lrc_member *member);

/* rebuild.c: does what a claimed region needs. Returns -ENOSPC if it has nowhere to. */
int lrc_rebuild_region(struct lrc_repair_worker *worker, struct lrc_region *region,
		       const struct lrc_need *need, bool rebalance);

/* scrub_replicas.c. Returns -EIO if the scrub was interrupted. */
int lrc_scrub_replicas(struct lrc_store *store);

/* scrub.c */

/* How often a scrub reads the same blocks, if their member keeps going offline over it. */
#define LRC_SCRUB_TRIES	4U

static inline bool lrc_scrubbing(const struct lrc_pool *pool)
{
	return lrc_pool_running(pool) && lrc_job_wanted(pool, LRC_JOB_SCRUB) &&
	       !lrc_job_paused(pool, LRC_JOB_SCRUB);
}

/* Sleeps for a moment, or until the array stops running. */
void lrc_scrub_nap(struct lrc_pool *pool);
/* Adds blocks to the present scrub's totals. */
void lrc_scrub_count(struct lrc_pool *pool, u64 mended, u64 skipped);
void lrc_scrub_work(struct work_struct *work);
void lrc_read_repair_work(struct work_struct *work);

#endif
