// SPDX-License-Identifier: GPL-2.0-only
/*
 * The users' changes to the active delta, in order and as extents, for the log. A change is
 * never altered once it is in the delta, so the cursor reads without a lock.
 */
#include "map/internal.h"

bool lrc_changes_pending(struct lrc_pool *pool, const struct lrc_changes *changes)
{
	struct lrc_map *map = pool->map;
	bool pending;

	spin_lock(map->lock);
	pending = map->active->writes != changes->writes ||
		  map->active->nr_ranges != changes->range_end;
	spin_unlock(map->lock);
	return pending;
}

void lrc_changes_take(struct lrc_pool *pool, struct lrc_changes *changes,
		      struct lrc_unlogged *unlogged)
{
	struct lrc_map *map = pool->map;

	changes->at = changes->end;
	changes->range_at = changes->range_end;
	spin_lock(map->lock);
	changes->delta = map->active;
	changes->end = map->active->count;
	changes->range_end = map->active->nr_ranges;
	changes->writes = map->active->writes;
	lrc_unlogged_take(pool, unlogged);
	spin_unlock(map->lock);
}

/* How many of up to @most writes follow on from the first, both in the device and on disk. */
static u32 run_length(const struct lrc_change *first, u32 most)
{
	u32 count;

	if (!first->to.region)
		most = min(most, LRC_DELTA_SMALL_DISCARD);
	for (count = 1; count < most; count++) {
		const struct lrc_change *change = first + count;

		if (change->kind != LRC_CHANGE_WRITE ||
		    change->block != (u64)first->block + count ||
		    change->to.region != first->to.region ||
		    (first->to.region && change->to.offset != first->to.offset + count))
			break;
	}
	return count;
}

bool lrc_changes_next(struct lrc_changes *changes, struct lrc_changed *out)
{
	const struct lrc_range *range = &changes->delta->ranges[changes->range_at];
	u32 end = changes->range_at < changes->range_end ? range->after : changes->end;

	for (; changes->at < end; changes->at++) {
		const struct lrc_change *change = &changes->delta->changes[changes->at];

		if (change->kind != LRC_CHANGE_WRITE)
			continue;
		*out = (struct lrc_changed){
			.block = change->block, .count = run_length(change, end - changes->at),
			.region = change->to.region, .offset = change->to.offset, .first = change,
		};
		changes->at += out->count;
		return true;
	}
	if (changes->range_at == changes->range_end)
		return false;
	*out = (struct lrc_changed){ .block = range->first, .count = range->end - range->first };
	changes->range_at++;
	return true;
}

u32 lrc_changed_crc(const struct lrc_changed *changed, u32 n)
{
	return changed->first[n].to.crc;
}
