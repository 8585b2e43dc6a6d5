/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * When a degraded region is worth repairing. A pure function, shared by the
 * driver and lrcctl simulate.
 */
#ifndef LRC_POLICY_H
#define LRC_POLICY_H

#include "kapi.h"

struct lrc_repair_policy {
	/* Scheme I: repair once this many fragments of a region are unavailable. */
	u32 threshold;
	/* Scheme II: a fragment on a failed member does not wait for the threshold. */
	bool eager_on_failure;
	/* An offline member's fragments do not count until it has been away this long. */
	u32 grace_seconds;
	/*
	 * Scheme III: while more regions than this have fragments lost for good,
	 * the threshold for those regions is 1. 0 is no limit.
	 */
	u64 degraded_limit;
};

struct lrc_region_risk {
	u8 failed;	/* fragments lost for good */
	u8 overdue;	/* on members offline for longer than the grace time */
	u8 waiting;	/* on members offline for less */
	int margin;	/* lrc_code_margin() without all of them */
};

/**
 * lrc_repair_due() - Decide whether to rebuild a region's unavailable fragments now.
 * @policy: the settings
 * @risk: what the region has lost
 * @degraded: how many regions have failed fragments
 *
 * Return: True to rebuild. A region with no margin left never waits.
 */
bool lrc_repair_due(const struct lrc_repair_policy *policy, const struct lrc_region_risk *risk,
		    u64 degraded);

#endif
