/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * commit/ makes the other parts' state durable. It owns the log, which covers the time between
 * checkpoints; the checkpoints themselves; and replay, which reads the log at a start.
 *
 * The log's mutex is held for a whole log commit, and by a checkpoint while it freezes. The
 * log's rings share member/'s pool->lock, since placing a record depends on the members'
 * states. A spinlock guards the requests for checkpoints.
 *
 * A crash leaves the last checkpoint whose superblock reached a member, and its log. That
 * holds every write that a completed flush covered.
 */
#ifndef LRC_COMMIT_H
#define LRC_COMMIT_H

#include "member/member.h"

/**
 * lrc_log_create() - Set up pool->log.
 * @pool: the array
 *
 * Return: 0 or -ENOMEM. Either way, it must be destroyed.
 */
int lrc_log_create(struct lrc_pool *pool);

/**
 * lrc_log_destroy() - Free the log's memory.
 * @log: pool->log, or NULL
 */
void lrc_log_destroy(struct lrc_log *log);

/**
 * lrc_log_replay() - Rebuild the delta and the open rows from the log, writing nothing.
 * @pool: the array
 * @force: go on even if the log's end cannot be read
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_log_replay(struct lrc_pool *pool, bool force, struct lrc_error *why);

/**
 * lrc_log_given_up() - Find out whether replay was forced past an unreadable end.
 * @pool: the array
 *
 * Return: True if it was.
 */
bool lrc_log_given_up(struct lrc_pool *pool);

/**
 * lrc_log_commit() - Make every completed write durable.
 * @pool: the array
 *
 * Return: 0, or -EIO if the array takes no writes.
 */
int lrc_log_commit(struct lrc_pool *pool);

/**
 * lrc_log_check() - Answer a flush of a read-only array.
 * @pool: the array
 *
 * Return: 0, or -EIO if an earlier table left writes that are not durable.
 */
int lrc_log_check(struct lrc_pool *pool);

/**
 * lrc_log_margin() - Work out how many more members the log can lose.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 * Return: The margin.
 */
int lrc_log_margin(struct lrc_pool *pool);

/**
 * lrc_log_blank() - Zero a block of a member's ring, unless a record may be there.
 * @pool: the array
 * @member: the member
 * @at: the block within the ring
 *
 * Return: Whether it was zeroed.
 */
bool lrc_log_blank(struct lrc_pool *pool, struct lrc_member *member, u32 at);

/**
 * lrc_log_enrol() - Note that a new member has no part in the log yet.
 * @pool: the array
 * @member: the member
 *
 * Context: The caller holds pool->lock.
 */
void lrc_log_enrol(struct lrc_pool *pool, const struct lrc_member *member);

/**
 * lrc_log_rolled_back() - Note that a member may have lost all the records that it was
 * given.
 * @pool: the array
 * @member: the member
 *
 * Context: The caller holds pool->lock.
 */
void lrc_log_rolled_back(struct lrc_pool *pool, const struct lrc_member *member);

/**
 * lrc_checkpoints_create() - Set up pool->checkpoints, which kfree() destroys.
 * @pool: the array
 *
 * Return: 0 or -ENOMEM.
 */
int lrc_checkpoints_create(struct lrc_pool *pool);

/**
 * lrc_checkpoint_request() - Ask for a checkpoint of all that has happened so far.
 * @pool: the array
 *
 * Context: Any lock of the engine may be held, but for those taken from interrupts.
 * Return: Its number, as a ticket.
 */
u64 lrc_checkpoint_request(struct lrc_pool *pool);

/**
 * lrc_checkpoint_schedule() - Ask for a checkpoint now or later, with no ticket.
 * @pool: the array
 * @urgency: how soon
 */
void lrc_checkpoint_schedule(struct lrc_pool *pool, enum lrc_urgency urgency);

/**
 * lrc_checkpoint_kick() - Run a checkpoint if members have changed, or one was held up.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_checkpoint_kick(struct lrc_pool *pool);

/**
 * lrc_checkpoint_wanted() - Get the highest ticket that has been given out.
 * @pool: the array
 *
 * Return: The ticket.
 */
u64 lrc_checkpoint_wanted(struct lrc_pool *pool);

/**
 * lrc_checkpoint_released() - Get the last checkpoint that has freed what it could.
 * @pool: the array
 *
 * Return: Its number.
 */
u64 lrc_checkpoint_released(struct lrc_pool *pool);

/**
 * lrc_checkpoint_wait() - Wait until a checkpoint is durable.
 * @pool: the array
 * @ticket: its number
 * @patient: sit out outages
 *
 * Return: 0, or -EIO if the array takes no writes.
 */
int lrc_checkpoint_wait(struct lrc_pool *pool, u64 ticket, bool patient);

/**
 * lrc_checkpoint_background() - Ask for a checkpoint, and wait until it has freed what it
 * can.
 * @pool: the array
 *
 * Return: 0, or -EIO if the array stops running first.
 */
int lrc_checkpoint_background(struct lrc_pool *pool);

/**
 * lrc_checkpoint_verify() - Have a checkpoint scrub the log and the region table, and wait
 * for it.
 * @pool: the array
 *
 * Return: 0, or -EIO if the array stops running first.
 */
int lrc_checkpoint_verify(struct lrc_pool *pool);

/**
 * lrc_checkpoint_final() - Take the last checkpoint before a stop, and wait for it.
 * @pool: the array
 */
void lrc_checkpoint_final(struct lrc_pool *pool);

/**
 * lrc_checkpoint_cancel_timer() - Cancel any scheduled checkpoint, once nothing can
 * schedule another.
 * @pool: the array
 */
void lrc_checkpoint_cancel_timer(struct lrc_pool *pool);

#endif
