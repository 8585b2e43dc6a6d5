/* SPDX-License-Identifier: GPL-2.0-only */
/* Members coming and going, and what that does to the array's health. */
#ifndef LRC_MEMBER_H
#define LRC_MEMBER_H

#include "member/pool.h"

static inline bool lrc_member_online(const struct lrc_member *member)
{
	return READ_ONCE(member->online);
}

static inline bool lrc_member_slow(const struct lrc_member *member)
{
	return READ_ONCE(member->pace) >= LRC_PACE_SLOW;
}

/* What it has not flushed must be written again. Needs member->lock. */
static inline void lrc_member_doubt_cache(struct lrc_member *member)
{
	WRITE_ONCE(member->cache_epoch, member->cache_epoch + 1);
}

/*
 * Whether the member still has a write that was sent in @cache_epoch, and succeeded.
 * Ask after the flush. One with @fua needs none, and outlives the member's cache.
 */
static inline bool lrc_member_kept(const struct lrc_member *member, u32 cache_epoch, bool fua)
{
	if (fua)
		return (s32)(cache_epoch - READ_ONCE(member->incarnation)) >= 0;
	return cache_epoch == READ_ONCE(member->cache_epoch);
}

/* A late write could land on a slot that has since been reused, so it may not come online. */
static inline bool lrc_member_overdue(const struct lrc_member *member, const struct lrc_dev *dev)
{
	return atomic_read(&dev->overdue) || atomic_read(&member->overdue);
}

static inline void lrc_member_blame(struct lrc_member *member, enum lrc_fault fault, u32 count)
{
	atomic64_add(count, &member->faults[fault]);
}

static inline bool lrc_path_error(int error)
{
	return error == -ENOLINK || error == -ENODEV || error == -ETIMEDOUT;
}

void lrc_member_free(struct lrc_member *member);

/*
 * Takes a member offline after an I/O error in @incarnation. One that keeps coming back
 * only to give another is failed instead, if the array can spare it.
 */
void lrc_member_error(struct lrc_pool *pool, struct lrc_member *member, u32 incarnation, int error);

/*
 * Reads an online member's label as lrc_label_read() does, and reports an error of the member if
 * every copy gives an error. One that is merely late is for the watchdog to judge.
 */
struct lrc_label *lrc_member_read_label(struct lrc_pool *pool, struct lrc_member *member,
					unsigned int timeout_ms);

/* Whether it went offline by itself so recently that it is worth waiting for. */
bool lrc_member_expected(struct lrc_pool *pool, struct lrc_member *member);

/* Reads an absent member's label, and brings it online if that is in order. */
int lrc_member_recall(struct lrc_pool *pool, struct lrc_member *member, unsigned int timeout_ms,
		      bool even_if_held, struct lrc_error *why);

/* A reference to its disk, or NULL. */
struct lrc_dev *lrc_member_dev(struct lrc_member *member);

/* The rest need pool->lock. Those that change a member leave lrc_pool_assess() to the caller. */

/* Gives the record at @index its runtime state, and then @state. */
int lrc_member_enrol(struct lrc_pool *pool, unsigned int index, enum lrc_member_state state);
/* Forgets a member that holds nothing. Its disk becomes a candidate. */
void lrc_member_drop(struct lrc_pool *pool, struct lrc_member *member);
/* Takes over the caller's reference to @dev, which may be NULL. */
void lrc_member_set_dev(struct lrc_member *member, struct lrc_dev *dev);
void lrc_member_set_state(struct lrc_pool *pool, struct lrc_member *member,
			  enum lrc_member_state state);
const char *lrc_member_name(const struct lrc_member *member);

/* Whether repair should use the spare room for it: it has failed, or is not waited for any more. */
bool lrc_member_written_off(struct lrc_pool *pool, const struct lrc_member *member);

/* Whether the label on @dev is one that this array could have left on @member. */
int lrc_member_check_label(const struct lrc_member *member, const struct lrc_dev *dev,
			   const struct lrc_label *label, struct lrc_error *why);
/* Notes which superblock the member holds, and what it lacks if it was rolled back. */
void lrc_member_adopt_label(struct lrc_pool *pool, struct lrc_member *member,
			    const struct lrc_label *label);
void lrc_member_apply_rewind(struct lrc_pool *pool, struct lrc_member *member);

/*
 * Whether the array could take writes without @members too, a bitmap of indexes, and
 * what lies on them or is written next would still survive @margin more losses.
 */
bool lrc_pool_keeps_margin(struct lrc_pool *pool, const unsigned long *members, int margin);
/* The same for one member, and no margin. */
bool lrc_pool_can_spare(struct lrc_pool *pool, struct lrc_member *member);
/* Decides whether the array takes writes, and tells the layers above. */
void lrc_pool_assess(struct lrc_pool *pool);

#endif
