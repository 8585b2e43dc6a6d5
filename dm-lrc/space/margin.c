// SPDX-License-Identifier: GPL-2.0-only
/* How many more members the array can lose, and so whether it may take writes. */
#include "space/internal.h"

/* Whether every region can be decoded without @members, and has @margin if it lies on any. */
static bool regions_keep_margin(struct lrc_pool *pool, const unsigned long *members, int margin)
{
	struct lrc_region *region;
	unsigned long id;
	unsigned int f;

	lrc_for_each_region(pool, id, region) {
		u64 lost = lrc_region_lost(pool, region), more = 0;

		for (f = 0; members && f < region->code->n; f++)
			more |= (u64)test_bit(lrc_fragment(region, f).member, members) << f;
		if ((lost | more) && !test_bit(LRC_REGION_ABANDONED, &region->flags) &&
		    lrc_code_margin(region->code, lost | more) < (more & ~lost ? margin : 0))
			return false;
	}
	return true;
}

bool lrc_space_keeps_margin(struct lrc_pool *pool, const unsigned long *members, int margin)
{
	int left = (int)lrc_layout_tolerance(pool->super.layout);
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	if (lrc_pool_loaded(pool))
		return lrc_space_new_margin(pool, members) >= margin &&
		       regions_keep_margin(pool, members, margin);
	/* Until the regions are known, any of them may lie on all of these members. */
	lrc_for_each_member(pool, member)
		left -= !member->online || test_bit(member->index, members);
	return left >= margin;
}

void lrc_space_assess(struct lrc_pool *pool)
{
	const char *halted = NULL;

	lockdep_assert_held(&pool->lock);
	if (!lrc_pool_loaded(pool))
		return;

	lrc_space_configure(pool);
	pool->space->totals.new_region_margin = lrc_space_new_margin(pool, NULL);
	if (!regions_keep_margin(pool, NULL, 0))
		halted = "too many members are away to read all data";
	else if (pool->space->totals.new_region_margin < 0)
		halted = "too few members are online to write new data";

	/* The onset of an outage may turn failed members back into offline ones. */
	if (lrc_pool_set_halted(pool, halted))
		lrc_space_configure(pool);
	lrc_pool_notify(pool);
}

static u64 fragments_on(const struct lrc_region *region, const struct lrc_member *member)
{
	unsigned int f;

	for (f = 0; member && f < region->code->n; f++)
		if (lrc_fragment(region, f).member == member->index)
			return BIT_ULL(f);
	return 0;
}

void lrc_space_apply_rewind(struct lrc_pool *pool, struct lrc_member *member)
{
	struct lrc_region *region;
	unsigned long id;
	unsigned int f;

	lockdep_assert_held(&pool->lock);
	if (!member->record->rewound)
		return;
	pool->space->table.want_snapshot = true;
	lrc_for_each_region(pool, id, region) {
		if (region->stamp < member->record->rewound)
			continue;
		lrc_for_each_fragment(f, fragments_on(region, member)) {
			struct lrc_fragment fragment = lrc_fragment(region, f);

			fragment.rows = 0;
			lrc_fragment_set(region, f, fragment);
		}
	}
}
