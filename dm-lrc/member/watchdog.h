/* SPDX-License-Identifier: GPL-2.0-only */
/* Watching the members for stalls and slowness, and probing those that may be gone or back. */
#ifndef LRC_WATCHDOG_H
#define LRC_WATCHDOG_H

#include "member/pool.h"

/**
 * lrc_watchdog_start() - Start the watchdog and the probe.
 * @pool: the array
 */
void lrc_watchdog_start(struct lrc_pool *pool);

/**
 * lrc_watchdog_stop() - Stop both, and wait for them.
 * @pool: the array
 */
void lrc_watchdog_stop(struct lrc_pool *pool);

/**
 * lrc_watchdog_system_sleep() - Excuse stalls while the machine sleeps, and until its disks
 * are up.
 * @pool: the array
 * @sleeping: true before it sleeps, false once it has woken
 */
void lrc_watchdog_system_sleep(struct lrc_pool *pool, bool sleeping);

/**
 * lrc_hedge_delay() - Say how late a read must be before it is hedged.
 * @pool: the array
 *
 * Return: The time in jiffies.
 */
unsigned long lrc_hedge_delay(struct lrc_pool *pool);

/**
 * lrc_hedge_allowed() - Pay for a hedged read, if the budget allows.
 * @pool: the array
 * @reads: how many member reads its reconstruction costs
 *
 * Return: Whether it may go ahead.
 */
bool lrc_hedge_allowed(struct lrc_pool *pool, unsigned int reads);

#endif
