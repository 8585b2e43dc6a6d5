/* SPDX-License-Identifier: GPL-2.0-only */
/* Watching the members for stalls and slowness, and probing those that may be gone or back. */
#ifndef LRC_WATCHDOG_H
#define LRC_WATCHDOG_H

#include "member/pool.h"

#define LRC_TICK_MS		100U
/* Longer than any disk takes to spin up, or a bus to reset. */
#define LRC_SPIN_UP_MS		40000U
/* A disk that has had no I/O for this long may have spun down. */
#define LRC_SPIN_DOWN_MS	60000U

/* watchdog.c. These start and stop the probe too. */
void lrc_watchdog_start(struct lrc_pool *pool);
void lrc_watchdog_stop(struct lrc_pool *pool);
/* The machine is about to sleep, or has woken. Until its disks are up, a stall is no fault. */
void lrc_watchdog_system_sleep(struct lrc_pool *pool, bool sleeping);
/* Whether a read may be hedged by a reconstruction that costs @reads. */
bool lrc_hedge_allowed(struct lrc_pool *pool, unsigned int reads);

/* probe.c */
void lrc_probe_start(struct lrc_pool *pool);
/* Sends an idle member a small read, for the watchdog to time. It never waits. */
void lrc_probe_ping(struct lrc_pool *pool, struct lrc_member *member);

#endif
