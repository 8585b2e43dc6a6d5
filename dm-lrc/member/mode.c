// SPDX-License-Identifier: GPL-2.0-only
/* The array's mode, and how the parts hear of changes and wait for them. */
#include "member/pool.h"

#define RETRY_MS	50

void lrc_pool_notify(struct lrc_pool *pool)
{
	lockdep_assert_held(&pool->lock);
	WRITE_ONCE(pool->changes, pool->changes + 1);
	wake_up_all(&pool->wait);
	pool->callbacks->changed(pool);
}

void lrc_pool_set_mode(struct lrc_pool *pool, enum lrc_mode mode)
{
	lockdep_assert_held(&pool->lock);
	WRITE_ONCE(pool->mode, mode);
	wake_up_all(&pool->wait);
}

int lrc_pool_break(struct lrc_pool *pool, const char *reason)
{
	mutex_lock(&pool->lock);
	if (!pool->broken) {
		lrc_err(pool, "taking no more writes: %s", reason);
		WRITE_ONCE(pool->broken, reason);
		lrc_pool_notify(pool);
	}
	mutex_unlock(&pool->lock);
	return -EIO;
}

void lrc_pool_break_quietly(struct lrc_pool *pool, const char *reason)
{
	mutex_lock(&pool->lock);
	if (!pool->broken)
		WRITE_ONCE(pool->broken, reason);
	mutex_unlock(&pool->lock);
	wake_up_all(&pool->wait);
}

int lrc_pool_wait_writable(struct lrc_pool *pool)
{
	wait_event_idle(pool->wait, lrc_pool_writable(pool) || lrc_pool_finished(pool));
	return lrc_pool_finished(pool) ? -EIO : 0;
}

void lrc_pool_await_progress(struct lrc_pool *pool, int seen)
{
	wait_event_idle_timeout(pool->wait, atomic_read(&pool->progress) != seen,
				msecs_to_jiffies(RETRY_MS));
}
