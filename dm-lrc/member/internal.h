/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to member/. */
#ifndef LRC_MEMBER_INTERNAL_H
#define LRC_MEMBER_INTERNAL_H

#include "member/io.h"

#define LRC_TICK_MS		100U

/* Longer than any disk takes to spin up, or a bus to reset. */
#define LRC_SPIN_UP_MS		40000U


/* The watchdog's and the probe's state. Unless noted, only the watchdog writes it. */
struct lrc_health {
	struct lrc_pool *pool;
	struct delayed_work watchdog, probe;
	/* Disks of the table that have yet to say who they are. Guarded by pool->lock. */
	struct lrc_dev *silent[LRC_MEMBER_INDEXES];
	u64 reads_at_tick;
	u32 wake_ticks;		/* how long any member may be spinning up; set on a resume */
	u32 next_verdict;	/* ticks until the watchdog weighs the same stall again */
	u32 verdict_inputs;	/* a digest of what it weighed last */
	unsigned long hedge_delay;
	atomic_t hedge_credit;	/* spent by readers */
};

/* What it has not flushed must be written again. Needs member->lock. */
static inline void lrc_member_doubt_cache(struct lrc_member *member)
{
	WRITE_ONCE(member->cache_epoch, member->cache_epoch + 1);
}

int lrc_supers_create(struct lrc_pool *pool);
void lrc_supers_destroy(struct lrc_supers *supers);
void lrc_member_free(struct lrc_member *member);
void lrc_probe_start(struct lrc_pool *pool);
/* Sends an idle member a small read, for the watchdog to time. It never waits. */
void lrc_probe_ping(struct lrc_pool *pool, struct lrc_member *member);
/* Gives a missing member its disk, if one of the silent ones now answers as that member. */
void lrc_pool_identify(struct lrc_pool *pool, unsigned int timeout_ms);
/* Ends all that is in flight to @member with -ETIMEDOUT. */
void lrc_io_abandon_all(struct lrc_member *member);

/*
 * Takes a member offline after an I/O error in @incarnation. One that keeps coming back
 * only to give another is failed instead, if the array can spare it.
 */
void lrc_member_error(struct lrc_pool *pool, struct lrc_member *member, u32 incarnation, int error);
/*
 * Reads an online member's label as lrc_label_read() does, and reports an error of the
 * member if every copy gives one. One that is merely late is for the watchdog to judge.
 */
struct lrc_label *lrc_member_read_label(struct lrc_pool *pool, struct lrc_member *member,
					unsigned int timeout_ms);
/* Whether the label on @dev is one that this array could have left on @member. */
int lrc_member_check_label(const struct lrc_member *member, const struct lrc_dev *dev,
			   const struct lrc_label *label, struct lrc_error *why);
/* Notes which superblock the member holds, and what it lacks if it was rolled back. */
void lrc_member_adopt_label(struct lrc_pool *pool, struct lrc_member *member,
			    const struct lrc_label *label);

/* Sends an I/O now, early or not. */
void lrc_io_send(struct lrc_pool *pool, struct lrc_io *io);
void lrc_early_queue(struct lrc_io *io);
/* An early read has ended, or was refused. Needs the member's lock. */
void lrc_early_end(struct lrc_io *io);
void lrc_early_work(struct work_struct *work);

#endif
