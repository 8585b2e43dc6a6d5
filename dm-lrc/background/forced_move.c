// SPDX-License-Identifier: GPL-2.0-only
/* Handing a region to the cleaner, which then empties it whatever that gains. */
#include "background/internal.h"
#include "commit/commit.h"
#include "map/map.h"

bool lrc_cleaner_must_empty(const struct lrc_pool *pool, const struct lrc_region *region)
{
	if (lrc_region_has(region, LRC_REGION_DAMAGED) ||
	    lrc_region_has(region, LRC_REGION_ABANDONED) ||
	    lrc_region_has(region, LRC_REGION_EVICT) ||
	    lrc_region_has(region, LRC_REGION_MISPLACED))
		return true;
	return lrc_region_unconverted(pool, region) && !lrc_job_paused(pool, LRC_JOB_CONVERT);
}

void lrc_scan_unclaim(struct lrc_pool *pool, struct lrc_region *region)
{
	bool forced_move = lrc_cleaner_must_empty(pool, region);

	lrc_region_unclaim(pool, region);
	if (forced_move)
		lrc_cleaner_kick(pool);
}

void lrc_region_mark_damaged(struct lrc_pool *pool, struct lrc_region *region)
{
	mutex_lock(&pool->lock);
	if (!test_and_set_bit(LRC_REGION_DAMAGED, &region->flags)) {
		lrc_warn_limited(pool, "a part of region %u cannot be decoded", region->id);
		lrc_region_dirty(pool, region);
		/* Its pages' headers may mislead the cleaner, so only the trees lead to them all. */
		if (lrc_region_has(region, LRC_REGION_REOPENED)) {
			set_bit(LRC_REGION_MOVING, &region->flags);
			lrc_map_want_recount(pool, false);
		}
	}
	mutex_unlock(&pool->lock);
	lrc_checkpoint_schedule(pool, LRC_EVENTUALLY);
	lrc_cleaner_kick(pool);
}
