// SPDX-License-Identifier: GPL-2.0-only
/*
 * Asking for checkpoints, and waiting for them. A checkpoint bears the number of the delta
 * that it merges, and a request returns that number as its ticket.
 */
#include "commit/internal.h"

/* Soon enough that used space is up to date, and rarely enough to cost little. */
#define EVENTUALLY_MS	30000
#define SOON_MS		500

u64 lrc_checkpoint_request(struct lrc_pool *pool)
{
	struct lrc_checkpoints *checkpoints = pool->checkpoints;
	u64 ticket = lrc_map_delta_number(pool);

	spin_lock(&checkpoints->lock);
	if (checkpoints->wanted < ticket) {
		WRITE_ONCE(checkpoints->wanted, ticket);
		queue_work(pool->queues[LRC_QUEUE_CHECKPOINT], &checkpoints->work);
	}
	spin_unlock(&checkpoints->lock);
	return ticket;
}

void lrc_checkpoint_schedule(struct lrc_pool *pool, enum lrc_urgency urgency)
{
	struct workqueue_struct *queue = pool->queues[LRC_QUEUE_REQUEST];

	if (urgency == LRC_NOW)
		lrc_checkpoint_request(pool);
	else if (urgency == LRC_SOON)
		mod_delayed_work(queue, &pool->checkpoints->timer, msecs_to_jiffies(SOON_MS));
	else
		queue_delayed_work(queue, &pool->checkpoints->timer,
				   msecs_to_jiffies(EVENTUALLY_MS));
}

void lrc_checkpoint_kick(struct lrc_pool *pool)
{
	lockdep_assert_held(&pool->lock);
	/* The log and the table get their copies back by being written anew. */
	if (pool->checkpoints->members_version != pool->members_version) {
		pool->checkpoints->members_version = pool->members_version;
		lrc_checkpoint_request(pool);
	}
	queue_work(pool->queues[LRC_QUEUE_CHECKPOINT], &pool->checkpoints->work);
}

u64 lrc_checkpoint_wanted(struct lrc_pool *pool)
{
	return READ_ONCE(pool->checkpoints->wanted);
}

u64 lrc_checkpoint_released(struct lrc_pool *pool)
{
	return READ_ONCE(pool->checkpoints->released);
}

int lrc_checkpoint_wait(struct lrc_pool *pool, u64 ticket, bool patient)
{
	wait_event_idle(pool->wait,
			lrc_map_saved(pool) >= ticket ||
				(patient ? lrc_pool_finished(pool) : !lrc_pool_writable(pool)));
	return lrc_map_saved(pool) >= ticket ? 0 : -EIO;
}

int lrc_checkpoint_background(struct lrc_pool *pool)
{
	u64 ticket = lrc_checkpoint_request(pool);

	wait_event_idle(pool->wait,
			lrc_checkpoint_released(pool) >= ticket || !lrc_pool_running(pool));
	return lrc_checkpoint_released(pool) >= ticket ? 0 : -EIO;
}

int lrc_checkpoint_verify(struct lrc_pool *pool)
{
	int err;

	WRITE_ONCE(pool->checkpoints->verify_replicas, 1);
	do {
		err = lrc_checkpoint_background(pool);
	} while (!err && READ_ONCE(pool->checkpoints->verify_replicas));
	return err;
}
