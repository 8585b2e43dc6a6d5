/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Members coming and going. Whoever changes a member's state calls lrc_space_assess()
 * (from inside member/, through callbacks->assess) before dropping pool->lock.
 */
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

/**
 * lrc_member_name() - Name a member's disk, for messages.
 * @member: the member
 *
 * Return: The name, which lasts while pool->lock is held.
 */
const char *lrc_member_name(const struct lrc_member *member);

/**
 * lrc_member_dev() - Get a member's disk.
 * @member: the member
 *
 * Return: A reference to it, or NULL if it is missing.
 */
struct lrc_dev *lrc_member_dev(struct lrc_member *member);

/**
 * lrc_member_expected() - Find out whether an absent member is worth waiting for.
 * @pool: the array
 * @member: the member
 *
 * Return: True if it went offline by itself, less than io_timeout ago.
 */
bool lrc_member_expected(struct lrc_pool *pool, struct lrc_member *member);

/**
 * lrc_member_recall() - Read an absent member's label, and bring it online if that is in
 * order.
 * @pool: the array
 * @member: the member
 * @timeout_ms: how long to wait for an answer
 * @even_if_held: also if an operator took it out
 * @why: filled in on failure
 *
 * Return: 0 if it is online now, or an error.
 */
int lrc_member_recall(struct lrc_pool *pool, struct lrc_member *member, unsigned int timeout_ms,
		      bool even_if_held, struct lrc_error *why);

/**
 * lrc_member_enrol() - Give a member's record its runtime state.
 * @pool: the array
 * @index: the record
 * @state: the state that it starts in
 *
 * Context: The caller holds pool->lock.
 * Return: 0 or -ENOMEM.
 */
int lrc_member_enrol(struct lrc_pool *pool, unsigned int index, enum lrc_member_state state);

/**
 * lrc_member_drop() - Forget a member that holds nothing. Its disk becomes a candidate.
 * @pool: the array
 * @member: the member
 *
 * Context: The caller holds pool->lock.
 */
void lrc_member_drop(struct lrc_pool *pool, struct lrc_member *member);

/**
 * lrc_member_set_dev() - Change a member's disk, under pool->lock.
 * @pool: the array
 * @member: the member
 * @dev: the disk or NULL; the caller's reference is taken over
 */
void lrc_member_set_dev(struct lrc_pool *pool, struct lrc_member *member, struct lrc_dev *dev);

/**
 * lrc_member_set_state() - Bring a member online, take it offline, or fail it.
 * @pool: the array
 * @member: the member
 * @state: the new state
 *
 * Context: The caller holds pool->lock.
 */
void lrc_member_set_state(struct lrc_pool *pool, struct lrc_member *member,
			  enum lrc_member_state state);

/**
 * lrc_member_written_off() - Find out whether repair should use the spare room for a
 * member.
 * @pool: the array
 * @member: the member
 *
 * Context: The caller holds pool->lock.
 * Return: True if it has failed, or is not waited for any more.
 */
bool lrc_member_written_off(struct lrc_pool *pool, const struct lrc_member *member);

/**
 * lrc_member_review() - Note in a member whether it is written off, which lasts until it is
 * back.
 * @pool: the array
 * @member: the member
 *
 * Context: The caller holds pool->lock.
 * Return: True if it is.
 */
bool lrc_member_review(struct lrc_pool *pool, struct lrc_member *member);

/**
 * lrc_pool_can_spare() - Find out whether the array could take writes without a member.
 * @pool: the array
 * @member: the member
 *
 * Context: The caller holds pool->lock.
 * Return: True if it could.
 */
bool lrc_pool_can_spare(struct lrc_pool *pool, struct lrc_member *member);

/**
 * lrc_pool_set_halted() - Begin or end an outage.
 * @pool: the array
 * @halted: why the array can take no writes, or NULL if it can
 *
 * Context: The caller holds pool->lock.
 * Return: True if an outage has just begun. Members that failed just before are then
 * offline.
 */
bool lrc_pool_set_halted(struct lrc_pool *pool, const char *halted);

/**
 * lrc_members_freeze() - Note the rollbacks whose stale marks this checkpoint will save.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_members_freeze(struct lrc_pool *pool);

/**
 * lrc_members_install() - Clear those rollbacks from the superblock.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_members_install(struct lrc_pool *pool);

#endif
