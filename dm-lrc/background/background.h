/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * background/ owns the work that no user waits for directly: the cleaner, repair, the scrub,
 * read repair and defragmenting. It also admits writers, who must keep step with the cleaner.
 *
 * Only the throttles and defrag's hints have locks. Repair's state shares member/'s pool->lock,
 * as it follows from the regions. The cleaner's credit shares stripe/'s open lock, as it is
 * spent when a row opens. A worker claims a region to keep the others off it.
 *
 * A crash forgets the work since the last checkpoint, and loses nothing by it: old slots are
 * kept until then. The region table says what is left to do, and the superblock has the
 * cursors of the scrub and of defragmenting.
 */
#ifndef LRC_BACKGROUND_H
#define LRC_BACKGROUND_H

#include "stripe/write_point.h"

/* What a region needs. Each set is of fragments. */
struct lrc_need {
	int margin;
	u64 lost;		/* stale, or on members that are away */
	u64 failed;		/* on members that have failed */
	u64 leaving;		/* on members that are being removed or replaced */
	u64 catch_up;		/* stale on an online member: to be filled in where they are */
	u64 rehome;		/* to be rebuilt or copied onto other members */
	bool put_off;		/* by the recovery policy */
	bool due;		/* whether or not there is anywhere to do it */
};

/* What the census counts regions by. */
enum lrc_trait {
	LRC_TRAIT_FILED,		/* all have this */
	LRC_TRAIT_DEGRADED,
	LRC_TRAIT_ON_FAILED,		/* has a fragment on a failed member */
	LRC_TRAIT_PUT_OFF,		/* degraded, and the recovery policy leaves it so */
	LRC_TRAIT_AWAITS_REPAIR,	/* which has yet to try, or is at it */
	LRC_TRAIT_REBUILDING,		/* degraded, and is to be repaired or freed */
	LRC_TRAIT_ON_LEAVER,		/* has a fragment on a member that is leaving */
	LRC_TRAIT_CAN_LEAVE,		/* and something can be done about that */
	LRC_TRAIT_DAMAGED,
	LRC_TRAIT_UNEXAMINED,		/* damaged, and the cleaner has yet to empty it */
	LRC_TRAIT_UNREADABLE,
	LRC_TRAIT_CLAIMED,
	LRC_TRAIT_UNCONVERTED,
	LRC_TRAIT_TO_CONVERT,		/* unconverted, and not emptied yet */
	LRC_TRAIT_KEPT_META,		/* metadata that is neither emptied nor dying */
	LRC_NR_TRAITS
};

struct lrc_census_totals {
	u32 with[LRC_NR_TRAITS];	/* regions */
	u32 at_margin[LRC_MAX_FRAGMENTS], undecodable;
	u64 chunks;			/* of all fragments of all regions */
	u64 scrubbed_chunks;		/* behind the cursor of a scrub that is wanted */
	u64 unconverted_chunks;		/* of the regions with LRC_TRAIT_TO_CONVERT */
	u64 moving_fragments, moving_chunks;	/* sound, and to go to other members */
};

/**
 * lrc_census_totals() - Count the regions by what they need.
 * @pool: the array
 *
 * After a change of members, policy or jobs, this has to sweep the region table first.
 *
 * Context: The caller holds pool->lock, which this may drop and take again.
 * Return: The totals, which are exact until the caller drops the lock.
 */
const struct lrc_census_totals *lrc_census_totals(struct lrc_pool *pool);

/**
 * lrc_census_file() - File a region anew. This is callbacks->region_changed.
 * @pool: the array
 * @region: the region, in any state
 *
 * Context: The caller holds pool->lock.
 */
void lrc_census_file(struct lrc_pool *pool, struct lrc_region *region);

/**
 * lrc_census_least_margin() - Bound the regions' margins from below, with no sweep. This is
 * callbacks->least_margin.
 * @pool: the array
 * @without: a bitmap of the members that hold fragments and are away, or are to count as away
 *
 * Context: The caller holds pool->lock.
 * Return: A margin that every region has. It is negative if none is certain.
 */
int lrc_census_least_margin(struct lrc_pool *pool, const unsigned long *without);

/**
 * lrc_cleaner_create() - Set up pool->cleaner.
 * @pool: the array
 *
 * Return: 0 or -ENOMEM. Either way, it must be destroyed.
 */
int lrc_cleaner_create(struct lrc_pool *pool);

/**
 * lrc_cleaner_destroy() - Free the cleaner's memory.
 * @cleaner: pool->cleaner, or NULL
 */
void lrc_cleaner_destroy(struct lrc_cleaner *cleaner);

/**
 * lrc_repair_create() - Set up pool->repair.
 * @pool: the array
 *
 * Return: 0 or -ENOMEM. Either way, it must be destroyed.
 */
int lrc_repair_create(struct lrc_pool *pool);

/**
 * lrc_repair_stop() - Wait for repair, the scrub and read repair, in an array that is
 * stopping.
 * @pool: the array
 */
void lrc_repair_stop(struct lrc_pool *pool);

/**
 * lrc_repair_destroy() - Free repair's memory.
 * @repair: pool->repair, or NULL
 */
void lrc_repair_destroy(struct lrc_repair *repair);

/**
 * lrc_background_provision() - Set aside the buffers that region scans cannot do without.
 * @pool: the array
 * @width: fragments in a row
 *
 * Return: 0 or -ENOMEM.
 */
int lrc_background_provision(struct lrc_pool *pool, unsigned int width);

/**
 * lrc_admit_blocks() - Call lrc_map_reserve_blocks() once a writer may, opening a row if
 * need be.
 * @pool: the array
 * @id: the users' or the cleaner's write point
 * @most: how many blocks are wanted
 * @nowait: fail with -EAGAIN rather than wait
 * @res: the reservation
 *
 * Return: 0, -EAGAIN, -ENOSPC, or -EIO if the array takes no writes.
 */
int lrc_admit_blocks(struct lrc_pool *pool, enum lrc_wp_id id, u32 most, bool nowait,
		     struct lrc_reservation *res);

/**
 * lrc_admit_changes() - Call lrc_map_reserve() once a writer may.
 * @pool: the array
 * @id: the users' or the cleaner's write point
 * @count: how many blocks
 * @nowait: fail with -EAGAIN rather than wait
 *
 * Return: 0, -EAGAIN, or -EIO if the array takes no writes.
 */
int lrc_admit_changes(struct lrc_pool *pool, enum lrc_wp_id id, u64 count, bool nowait);

/**
 * lrc_cleaner_kick() - Queue the cleaner, if the array is running.
 * @pool: the array
 */
void lrc_cleaner_kick(struct lrc_pool *pool);

/**
 * lrc_cleaner_retry() - Forget that cleaning could make no room, since things have changed.
 * @pool: the array
 */
void lrc_cleaner_retry(struct lrc_pool *pool);

/**
 * lrc_cleaner_busy() - Find out whether the cleaner is emptying a region.
 * @pool: the array
 *
 * Return: True if it is.
 */
bool lrc_cleaner_busy(struct lrc_pool *pool);

/**
 * lrc_defrag_suggest() - Have a range that was read in order, and found scattered, rewritten
 * when the array is idle. This never sleeps.
 * @pool: the array
 * @first: the first block
 * @end: the block after the last
 */
void lrc_defrag_suggest(struct lrc_pool *pool, u64 first, u64 end);

/**
 * lrc_defrag_restart() - Have the defrag job begin at the start of the device.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_defrag_restart(struct lrc_pool *pool);

/**
 * lrc_defrag_progress() - Find out how far the defrag job has got.
 * @pool: the array
 * @blocked: gets whether it has no room to go on
 *
 * Context: The caller holds pool->lock.
 * Return: The blocks of the device that it has dealt with.
 */
u64 lrc_defrag_progress(struct lrc_pool *pool, bool *blocked);

/**
 * lrc_repair_kick() - Queue repair, read repair and any scrub, if the array is running.
 * @pool: the array
 */
void lrc_repair_kick(struct lrc_pool *pool);

/**
 * lrc_read_repair_kick() - Queue only read repair, if the array is running.
 * @pool: the array
 */
void lrc_read_repair_kick(struct lrc_pool *pool);

/**
 * lrc_repair_rebalance() - Start evening out the members' use.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_repair_rebalance(struct lrc_pool *pool);

/**
 * lrc_repair_done() - Get a job's progress.
 * @pool: the array
 * @job: the job
 *
 * Context: The caller holds pool->lock.
 * Return: The bytes written for it.
 */
u64 lrc_repair_done(struct lrc_pool *pool, enum lrc_job job);

/**
 * lrc_repair_reset() - Count a job's progress from zero again.
 * @pool: the array
 * @job: the job
 *
 * Context: The caller holds pool->lock.
 */
void lrc_repair_reset(struct lrc_pool *pool, enum lrc_job job);

/**
 * lrc_repair_rebuilds_open() - Find out whether repair will close an open region to rebuild it.
 * @pool: the array
 *
 * Context: The caller has held pool->lock since lrc_census_totals().
 * Return: True if it will.
 */
bool lrc_repair_rebuilds_open(struct lrc_pool *pool);

/**
 * lrc_repair_unsaved_margin() - Work out the least margin that a crash now could bring
 * back.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 * Return: The margin, which is over LRC_MAX_FRAGMENTS if checkpoints have all repairs.
 */
int lrc_repair_unsaved_margin(struct lrc_pool *pool);

/**
 * lrc_scrub_audit() - Check all of a region, in an array that is at rest.
 * @pool: the array
 * @region: the region
 * @faults: gets the count of wrong or unreadable blocks
 *
 * Return: False if a part cannot be decoded.
 */
bool lrc_scrub_audit(struct lrc_pool *pool, struct lrc_region *region, u32 *faults);

#endif
