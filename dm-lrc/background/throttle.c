// SPDX-License-Identifier: GPL-2.0-only
/*
 * While users are busy, background work takes one step at a time and a tenth of
 * the time, or as much more as its minimum rate needs. That suits disks of any
 * speed. When they are idle, it runs flat out up to its maximum rate.
 */
#include "background/throttle.h"

#define IDLE_MS		100
#define POLL_MS		50
#define BUSY_SHARE	10

void lrc_throttle_init(struct lrc_throttle *throttle, enum lrc_setting min_rate,
		       enum lrc_setting max_rate)
{
	spin_lock_init(&throttle->lock);
	throttle->min_rate = min_rate;
	throttle->max_rate = max_rate;
	throttle->step_ns = NSEC_PER_SEC / BUSY_SHARE;
}

static u64 time_at(struct lrc_pool *pool, enum lrc_setting rate, u64 bytes)
{
	u64 per_second = lrc_setting(pool, rate);

	return per_second ? div64_u64(bytes * NSEC_PER_SEC, per_second) : 0;
}

/* Takes the turn and returns 0, or returns how long it is until then. */
static u64 take_turn(struct lrc_pool *pool, struct lrc_throttle *throttle, u64 bytes)
{
	bool busy = jiffies - READ_ONCE(pool->last_user_io) < msecs_to_jiffies(IDLE_MS);
	u64 now = ktime_get_ns(), turn;

	spin_lock(&throttle->lock);
	if (throttle->changes != READ_ONCE(pool->changes)) {
		/* The rates may have been raised. */
		throttle->changes = READ_ONCE(pool->changes);
		throttle->busy_until = 0;
		throttle->idle_until = 0;
	}
	turn = busy ? max(throttle->busy_until, throttle->idle_until) : throttle->idle_until;
	if (now >= turn) {
		throttle->idle_until = now + time_at(pool, throttle->max_rate, bytes);
		throttle->busy_until = now + min(throttle->step_ns * BUSY_SHARE,
						 time_at(pool, throttle->min_rate, bytes));
	}
	spin_unlock(&throttle->lock);
	return now >= turn ? 0 : turn - now;
}

u64 lrc_throttle_wait(struct lrc_pool *pool, struct lrc_throttle *throttle, u64 bytes,
		      const bool *hurry)
{
	while (lrc_pool_running(pool) && !(hurry && READ_ONCE(*hurry))) {
		u64 wait = take_turn(pool, throttle, bytes);

		if (!wait)
			break;
		wait = min_t(u64, DIV_ROUND_UP_ULL(wait, NSEC_PER_MSEC), POLL_MS);
		wait_event_idle_timeout(pool->wait, !lrc_pool_running(pool),
					msecs_to_jiffies(wait));
	}
	return ktime_get_ns();
}

void lrc_throttle_done(struct lrc_throttle *throttle, u64 started)
{
	spin_lock(&throttle->lock);
	throttle->step_ns = ktime_get_ns() - started;
	spin_unlock(&throttle->lock);
}
