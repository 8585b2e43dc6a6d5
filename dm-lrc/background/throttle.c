// SPDX-License-Identifier: GPL-2.0-only
/*
 * While users are busy, background work takes one step at a time and a tenth of
 * the time, or as much more as its minimum rate needs. That suits disks of any
 * speed. When they are idle, it runs flat out up to its maximum rate.
 *
 * On disks that seek, one step waits for megabytes and the next few dozen for nothing. So the
 * quick ones may make up for the time that the slow one has lost.
 */
#include "background/throttle.h"

#define IDLE_MS		100
#define POLL_MS		50
#define BUSY_SHARE	10
#define CATCH_UP_NS	NSEC_PER_SEC
/* Sleeps are rounded up to a tick, which may be worth many steps. */
#define TICK_NS		(10 * NSEC_PER_MSEC)

void lrc_throttle_init(struct lrc_throttle *throttle, enum lrc_setting min_rate,
		       enum lrc_setting max_rate)
{
	spin_lock_init(&throttle->lock);
	throttle->min_rate = min_rate;
	throttle->max_rate = max_rate;
}

bool lrc_users_busy(const struct lrc_pool *pool)
{
	return jiffies - READ_ONCE(pool->last_user_io) < msecs_to_jiffies(IDLE_MS);
}

static u64 time_at(u64 per_second, u64 bytes)
{
	return per_second ? div64_u64(bytes * NSEC_PER_SEC, per_second) : 0;
}

static u64 least_rate(struct lrc_pool *pool, const struct lrc_throttle *throttle)
{
	bool chosen = READ_ONCE(pool->super.settings[throttle->min_rate]);

	return lrc_setting(pool, throttle->min_rate) << (READ_ONCE(throttle->urgent) && !chosen);
}

static u64 next_turn(const struct lrc_pool *pool, const struct lrc_throttle *throttle)
{
	u64 due = throttle->due_by_rate;

	if (!lrc_users_busy(pool))
		return throttle->allowed_at;
	if (!throttle->running)
		due = min(due, throttle->due_by_share);
	return max(due, throttle->allowed_at);
}

/* Takes the turn and returns 0, or returns how long it is until then. */
static u64 take_turn(struct lrc_pool *pool, struct lrc_throttle *throttle, u64 bytes)
{
	u64 now = ktime_get_ns(), turn;

	spin_lock(&throttle->lock);
	if (throttle->changes != READ_ONCE(pool->changes)) {
		/* The rates may have been raised. */
		throttle->changes = READ_ONCE(pool->changes);
		throttle->allowed_at = now;
		throttle->due_by_rate = now;
	}
	turn = next_turn(pool, throttle);
	if (now >= turn) {
		throttle->allowed_at = max(throttle->allowed_at, now - min_t(u64, now, TICK_NS)) +
				       time_at(lrc_setting(pool, throttle->max_rate), bytes);
		throttle->due_by_rate =
			clamp(throttle->due_by_rate, now - min_t(u64, now, CATCH_UP_NS), now) +
			time_at(least_rate(pool, throttle), bytes);
		throttle->running++;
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
			return ktime_get_ns();
		wait = min_t(u64, DIV_ROUND_UP_ULL(wait, NSEC_PER_MSEC), POLL_MS);
		wait_event_idle_timeout(pool->wait, !lrc_pool_running(pool),
					msecs_to_jiffies(wait));
	}
	spin_lock(&throttle->lock);
	throttle->running++;
	spin_unlock(&throttle->lock);
	return ktime_get_ns();
}

void lrc_throttle_done(struct lrc_throttle *throttle, u64 started)
{
	u64 due = started + (ktime_get_ns() - started) * BUSY_SHARE;

	spin_lock(&throttle->lock);
	throttle->due_by_share = max(throttle->due_by_share, due);
	throttle->running--;
	spin_unlock(&throttle->lock);
}
