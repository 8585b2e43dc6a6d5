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
	changes->end = map->active->end;
	changes->range_end = map->active->nr_ranges;
	map->active->fixed_ranges = changes->range_end;
	changes->writes = map->active->writes;
	lrc_unlogged_take(pool, unlogged);
	spin_unlock(map->lock);
}

static bool follows_on(const struct lrc_changed *changed, const struct lrc_change *change)
{
	if (change->kind != LRC_CHANGE_WRITE || change->block != changed->block + changed->count ||
	    change->region != changed->region)
		return false;
	return change->region ? change->offset == changed->offset + changed->count :
				changed->count + change->count <= LRC_DELTA_SMALL_DISCARD;
}

bool lrc_changes_next(struct lrc_changes *changes, struct lrc_changed *out)
{
	const struct lrc_range *range = &changes->delta->ranges[changes->range_at];
	u32 end = changes->range_at < changes->range_end ? range->after : changes->end;
	const struct lrc_change *change;

	out->count = 0;
	lrc_for_each_change(changes->delta, change, changes->at, end) {
		if (out->count && !follows_on(out, change))
			break;
		if (change->kind != LRC_CHANGE_WRITE)
			continue;
		if (!out->count)
			*out = (struct lrc_changed){
				.block = change->block, .region = change->region,
				.offset = change->offset, .change = change,
			};
		out->count += change->count;
	}
	if (out->count)
		return true;
	if (changes->range_at == changes->range_end)
		return false;
	*out = (struct lrc_changed){ .block = range->first, .count = range->end - range->first };
	changes->range_at++;
	return true;
}

u32 lrc_changed_next_crc(struct lrc_changed *changed)
{
	if (changed->taken == changed->change->count) {
		changed->change = (const void *)(changed->change->crcs + changed->taken);
		changed->taken = 0;
	}
	return changed->change->crcs[changed->taken++];
}
