// SPDX-License-Identifier: GPL-2.0-only
/*
 * How many more members the array can lose, and so whether it may take writes.
 *
 * The verdict is needed at once, under pool->lock, and has to be exact. Three arguments from
 * running totals can each prove that every region keeps its margin. Only when the array is so
 * near to loss that none does are the regions searched, up to the first that lacks it.
 */
#include "space/internal.h"

/* Whether the code survives so many losses that the regions cannot have suffered more. */
static bool few_enough(struct lrc_pool *pool, const unsigned long *unsound, int margin)
{
	int losses = (int)bitmap_weight(unsound, LRC_MEMBER_INDEXES);
	const struct lrc_code *code;
	unsigned int id;

	lrc_for_each_code_in_use(pool, id, code)
		if (code->tolerance < losses + margin)
			return false;
	return true;
}

/* Whether all are in one fault domain, and each region has been judged to survive its loss. */
static bool one_domain(struct lrc_pool *pool, const unsigned long *unsound)
{
	const struct lrc_space *space = pool->space;
	const struct lrc_code *code;
	unsigned int id, index;
	u16 domain = 0;

	if (space->judged_version != space->rules_version || space->totals.misplaced)
		return false;
	lrc_for_each_code_in_use(pool, id, code)
		if ((id != space->data_code && id != space->meta_code) ||
		    code->tolerance < lrc_layout_tolerance(code->layout))
			return false;
	for_each_set_bit(index, unsound, LRC_MEMBER_INDEXES) {
		if (!domain)
			domain = space->slots[index].fault_domain;
		if (!domain || domain != space->slots[index].fault_domain)
			return false;
	}
	return true;
}

bool lrc_margin_proven(struct lrc_pool *pool, const unsigned long *members, int margin)
{
	DECLARE_BITMAP(unsound, LRC_MEMBER_INDEXES) = { 0 };
	DECLARE_BITMAP(gone, LRC_MEMBER_INDEXES) = { 0 };
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		const struct lrc_slots *slots = slots_of(pool, member);
		bool away = !member->online || (members && test_bit(member->index, members));

		__assign_bit(member->index, gone, away && slots->fragments);
		__assign_bit(member->index, unsound, (away && slots->fragments) || slots->stale_rows);
	}
	return few_enough(pool, unsound, margin) || (!margin && one_domain(pool, unsound)) ||
	       pool->callbacks->least_margin(pool, gone) >= margin;
}

static bool region_keeps_margin(struct lrc_pool *pool, const struct lrc_region *region,
				const unsigned long *members, int margin)
{
	u64 lost = lrc_region_lost(pool, region), more = 0;
	unsigned int f;

	for (f = 0; members && f < region->code->n; f++)
		more |= (u64)test_bit(lrc_fragment(region, f).member, members) << f;
	return !(lost | more) || lrc_region_has(region, LRC_REGION_ABANDONED) ||
	       lrc_code_margin(region->code, lost | more) >= (more & ~lost ? margin : 0);
}

/* Whether every region can be decoded without @members, and has @margin if it lies on any. */
static bool regions_keep_margin(struct lrc_pool *pool, const unsigned long *members, int margin)
{
	struct lrc_region *region;
	unsigned long id;

	if (lrc_margin_proven(pool, members, margin))
		return true;
	/* During an outage, the same question comes again and again. */
	region = lrc_region_find(pool, pool->space->weakest);
	if (region && !region_keeps_margin(pool, region, members, margin))
		return false;
	lrc_for_each_region(pool, id, region) {
		if (!region_keeps_margin(pool, region, members, margin)) {
			pool->space->weakest = id;
			return false;
		}
		cond_resched();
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
		cond_resched();
		if (region->stamp < member->record->rewound)
			continue;
		lrc_for_each_fragment(f, fragments_on(region, member)) {
			struct lrc_fragment fragment = lrc_fragment(region, f);

			fragment.rows = 0;
			lrc_stock_take_out(pool, region);
			lrc_fragment_set(region, f, fragment);
			lrc_stock_put_back(pool, region);
		}
	}
}
