/* SPDX-License-Identifier: GPL-2.0-only */
/* Paces one kind of background work, however many workers do it. Private to background/. */
#ifndef LRC_THROTTLE_H
#define LRC_THROTTLE_H

#include "member/pool.h"

struct lrc_throttle {
	enum lrc_setting min_rate, max_rate;
	bool urgent;		/* a default minimum rate counts double; written with no lock */

	spinlock_t lock;	/* guards all below */
	u64 allowed_at;		/* by the maximum rate, no step starts before this */
	/* While users are busy, a step starts once it is due by either of these. */
	u64 due_by_rate, due_by_share;
	unsigned int running;	/* steps */
	u32 changes;		/* of the pool, when the times were set */
};

void lrc_throttle_init(struct lrc_throttle *throttle, enum lrc_setting min_rate,
		       enum lrc_setting max_rate);
bool lrc_users_busy(const struct lrc_pool *pool);

/*
 * Waits for the turn of a step of @bytes, and returns the time for lrc_throttle_done(), which
 * must follow. It ends early if the array stops running, or once @hurry, which may be NULL,
 * is set.
 */
u64 lrc_throttle_wait(struct lrc_pool *pool, struct lrc_throttle *throttle, u64 bytes,
		      const bool *hurry);
void lrc_throttle_done(struct lrc_throttle *throttle, u64 started);

#endif
