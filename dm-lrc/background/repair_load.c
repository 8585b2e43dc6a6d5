// SPDX-License-Identifier: GPL-2.0-only
/*
 * A region is rebuilt only as fast as the busiest of the members that it needs. Taken in any
 * order, some members would serve many workers at once while others had nothing to do. So each
 * worker says which members it uses, and the next one chooses so as to avoid them.
 */
#include "background/internal.h"

/* Of the regions that are equally urgent and lie close together, this many are compared. */
#define CANDIDATES	32

unsigned int lrc_repair_load(const struct lrc_repair *repair, unsigned int member)
{
	unsigned int i, workers = 0;

	lockdep_assert_held(&repair->pool->lock);
	for (i = 0; i < LRC_REPAIR_WORKERS; i++)
		workers += test_bit(member, repair->workers[i].members);
	return workers;
}

/* The fragments that the lost ones would be made from, near enough. */
static u64 likely_sources(struct lrc_pool *pool, const struct lrc_region *region)
{
	u64 lost = lrc_region_lost(pool, region), sources;
	u64 have = lrc_first_fragments(region->code->n) & ~lost;

	return !lost || lrc_code_sources(region->code, have, lost, &sources) ? 0 : sources;
}

/* The mean square of its sources' loads, so that one busy member counts for much. */
static u32 crowding(const struct lrc_repair *repair, const struct lrc_region *region)
{
	u64 sources = likely_sources(repair->pool, region);
	unsigned int f, load, sum = 0;

	lrc_for_each_fragment(f, sources) {
		load = lrc_repair_load(repair, lrc_fragment(region, f).member);
		sum += load * load;
	}
	return sum * LRC_MAX_FRAGMENTS / max_t(u32, hweight64(sources), 1);
}

struct lrc_region *lrc_repair_least_crowded(struct lrc_repair *repair, struct lrc_region *first)
{
	struct lrc_region *region = first, *best = first;
	u32 i, least = U32_MAX;

	if (!repair->working || !lrc_pool_rotational(repair->pool))
		return first;
	for (i = 0; i < CANDIDATES && (!i || region != first); i++) {
		u32 cost = crowding(repair, region);

		if (cost < least) {
			least = cost;
			best = region;
		}
		region = lrc_region_find(repair->pool, region->filing.next);
	}
	return best;
}

void lrc_repair_note_sources(struct lrc_repair_worker *worker, const struct lrc_region *region)
{
	struct lrc_pool *pool = worker->repair->pool;
	unsigned int f;

	lockdep_assert_held(&pool->lock);
	bitmap_zero(worker->members, LRC_MEMBER_INDEXES);
	lrc_for_each_fragment(f, region ? likely_sources(pool, region) : 0)
		__set_bit(lrc_fragment(region, f).member, worker->members);
}
