// SPDX-License-Identifier: GPL-2.0-only
/*
 * Space is counted in regions that can really be placed. An absent member's
 * slots count too, unless the array fits without it: a region may name them,
 * with no rows, and that reserves the room for its repair.
 *
 * Users stop short of the cleaner's reserve, and the cleaner short of the
 * checkpoints', so each of those can always finish and free more.
 */
#include "space/internal.h"

const struct lrc_totals *lrc_totals(const struct lrc_pool *pool)
{
	return &pool->space->totals;
}

struct lrc_placer *lrc_space_survey(struct lrc_pool *pool, bool empty)
{
	struct lrc_placer *placer = &pool->space->placer;
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	placer->placement = pool->super.placement;
	placer->nr_sites = pool->super.nr_members;
	memset(placer->sites, 0, placer->nr_sites * sizeof(placer->sites[0]));
	lrc_for_each_member(pool, member) {
		struct lrc_slots *slots = slots_of(pool, member);
		struct lrc_site *site = &placer->sites[member->index];

		site->slots = slots->total;
		site->free = slots->total - (empty ? 0 : slots->used);
		site->fault_domain = slots->fault_domain;
		site->upgrade_domain = slots->upgrade_domain;
		site->group = member->record->group;
		site->data_load = slots->data_load;
		site->parity_load = slots->parity_load;
		site->data_run = slots->data_run;
		if (!slots->excluded)
			site->use = member->online ? LRC_SITE_ONLINE : LRC_SITE_ABSENT;
	}
	return placer;
}

static void number_domains(struct lrc_pool *pool)
{
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		struct lrc_slots *slots = slots_of(pool, member);
		u16 was = slots->fault_domain;

		lrc_super_domains(&pool->super, member->index, &slots->fault_domain,
				  &slots->upgrade_domain);
		pool->space->rules_version += slots->fault_domain != was;
	}
}

struct lrc_placer *lrc_space_survey_staying(struct lrc_pool *pool)
{
	struct lrc_placer *placer;
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	number_domains(pool);
	placer = lrc_space_survey(pool, true);
	lrc_for_each_member(pool, member)
		placer->sites[member->index].use = member->record->flags & LRC_MEMBER_LEAVING ?
						   LRC_SITE_NONE : LRC_SITE_ONLINE;
	return placer;
}

static u64 blocks_in(struct lrc_pool *pool, struct lrc_layout layout, u32 regions,
		     struct lrc_budget *budget)
{
	struct lrc_member *member;
	unsigned int members = 0;

	lrc_for_each_member(pool, member)
		members += !(member->record->flags & LRC_MEMBER_LEAVING);
	lrc_budget_compute(budget, &pool->super.geo, layout, regions, members);
	return budget->usable_blocks;
}

u64 lrc_space_max_blocks(struct lrc_pool *pool, const struct lrc_code *code, unsigned int spare)
{
	u32 regions = lrc_place_count(lrc_space_survey_staying(pool), code, spare);
	struct lrc_budget budget;

	lockdep_assert_held(&pool->lock);
	return min(blocks_in(pool, code->layout, regions, &budget), LRC_MAX_SIZE_BLOCKS);
}

/* The fewest regions, up to @most, that hold the device. */
static u32 regions_needed(struct lrc_pool *pool, u32 most)
{
	struct lrc_budget budget;
	u32 too_few = 0;

	while (most - too_few > 1) {
		u32 middle = too_few + (most - too_few) / 2;

		if (blocks_in(pool, pool->super.layout, middle, &budget) < pool->super.size_blocks)
			too_few = middle;
		else
			most = middle;
	}
	return most;
}

static u32 count_empty(struct lrc_pool *pool, unsigned int spare)
{
	return lrc_place_count(lrc_space_survey(pool, true), lrc_data_code(pool), spare);
}

u32 lrc_space_transit_regions(struct lrc_pool *pool)
{
	u32 k = pool->super.layout.k, widest = k;
	const struct lrc_code *code;
	unsigned int id;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_code_in_use(pool, id, code)
		widest = max_t(u32, widest, code->layout.k);
	return DIV_ROUND_UP(widest, k) - 1;
}

void lrc_space_configure(struct lrc_pool *pool)
{
	struct lrc_totals *totals = &pool->space->totals;
	unsigned int spare = pool->super.spare;
	u32 all, transit = lrc_space_transit_regions(pool);
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	totals->max_blocks = lrc_space_max_blocks(pool, lrc_data_code(pool), spare);
	lrc_for_each_member(pool, member)
		slots_of(pool, member)->excluded = member->record->flags & LRC_MEMBER_LEAVING;
	all = count_empty(pool, 0);
	totals->needed = regions_needed(pool, all);

	lrc_for_each_member(pool, member) {
		struct lrc_slots *slots = slots_of(pool, member);

		if (!lrc_member_review(pool, member) || slots->excluded)
			continue;
		slots->excluded = true;
		if (count_empty(pool, 0) < totals->needed)
			slots->excluded = false;
		else if (spare)
			spare--;
	}
	totals->capacity = max(count_empty(pool, spare), totals->needed);
	blocks_in(pool, pool->super.layout, totals->capacity, &totals->budget);
	totals->budget.cleaner_reserve += transit;
	totals->budget.low += transit;
	totals->budget.high += transit;
	lrc_space_recount(pool);
}

/* Regions that metadata may yet take. It shrinks as metadata takes them. */
static s64 metadata_share(const struct lrc_pool *pool)
{
	const struct lrc_budget *budget = &pool->space->totals.budget;

	return (s64)budget->meta_limit + budget->checkpoint_reserve -
	       pool->space->totals.meta_regions;
}

/* Free regions that data must leave. */
static s64 held_back(const struct lrc_pool *pool)
{
	return max_t(s64, metadata_share(pool), pool->space->totals.budget.checkpoint_reserve);
}

static s64 regions_used(const struct lrc_pool *pool)
{
	return (s64)div_u64(pool->space->totals.used_slots, lrc_data_code(pool)->n);
}

/* Free regions, less the spare room and what repair owes to members that are left out. */
static s64 regions_free(const struct lrc_pool *pool)
{
	return min_t(s64, pool->space->totals.placeable,
		     pool->space->totals.capacity - regions_used(pool));
}

void lrc_space_recount(struct lrc_pool *pool)
{
	struct lrc_totals *totals = &pool->space->totals;

	lockdep_assert_held(&pool->lock);
	totals->placeable = lrc_place_count(lrc_space_survey(pool, false), lrc_data_code(pool), 0);
	WRITE_ONCE(totals->map_crowded,
		   totals->meta_regions > totals->budget.meta_limit &&
			   totals->placeable < totals->budget.checkpoint_reserve);
	WRITE_ONCE(totals->room,
		   clamp_t(s64, regions_free(pool) - metadata_share(pool), -S32_MAX, S32_MAX));
}

void lrc_space_judge_region(struct lrc_pool *pool, struct lrc_region *region)
{
	u16 members[LRC_MAX_FRAGMENTS];
	bool misplaced;

	lockdep_assert_held(&pool->lock);
	lrc_region_members(region, members);
	/* Groups are those of the present layout, and a conversion rewrites the rest anyway. */
	misplaced = !lrc_region_outdated(pool, region) &&
		    lrc_place_violates(&pool->space->placer, region->code, members);
	if (misplaced == lrc_region_has(region, LRC_REGION_MISPLACED))
		return;
	lrc_stock_take_out(pool, region);
	if (misplaced)
		set_bit(LRC_REGION_MISPLACED, &region->flags);
	else
		clear_bit(LRC_REGION_MISPLACED, &region->flags);
	lrc_stock_put_back(pool, region);
}

void lrc_space_check_placement(struct lrc_pool *pool)
{
	struct lrc_space *space = pool->space;
	u64 version = space->rules_version;
	struct lrc_region *region;
	unsigned int steps = 0;
	unsigned long id;

	lockdep_assert_held(&pool->lock);
	if (!lrc_place_has_rules(lrc_space_survey(pool, false), lrc_data_code(pool)) &&
	    !space->totals.misplaced)
		return;
	lrc_for_each_region(pool, id, region) {
		/* Others may survey meanwhile, but every survey has the same domains and groups. */
		lrc_space_judge_region(pool, region);
		lrc_walk_step(pool, &steps);
	}
	space->judged_version = version;
	lrc_pool_notify(pool);
}

static int margin_on(const struct lrc_placer *placer, const struct lrc_code *code,
		     const u16 *members)
{
	unsigned int f;
	u64 absent = 0;

	for (f = 0; f < code->n; f++)
		if (placer->sites[members[f]].use != LRC_SITE_ONLINE)
			absent |= BIT_ULL(f);
	return lrc_code_margin(code, absent);
}

int lrc_space_new_margin(struct lrc_pool *pool, const unsigned long *without)
{
	struct lrc_placer *placer = lrc_space_survey(pool, true);
	const struct lrc_code *code = lrc_data_code(pool);
	u16 members[LRC_MAX_FRAGMENTS];
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member)
		if (without && test_bit(member->index, without) &&
		    !slots_of(pool, member)->excluded)
			placer->sites[member->index].use = LRC_SITE_ABSENT;
	if (lrc_place_region(placer, code, false, members))
		return -1;
	return margin_on(placer, code, members);
}

bool lrc_space_cleanable(const struct lrc_pool *pool)
{
	lockdep_assert_held(&pool->lock);
	return pool->space->totals.placeable > held_back(pool);
}

bool lrc_space_plentiful(const struct lrc_pool *pool)
{
	struct lrc_totals *totals = &pool->space->totals;

	lockdep_assert_held(&pool->lock);
	return totals->placeable >
	       held_back(pool) + totals->budget.high + totals->budget.open_regions;
}

/* Whether the array still holds its size after a choice that may waste slots. */
static bool affordable(struct lrc_pool *pool, const struct lrc_code *code, const u16 *members)
{
	struct lrc_placer *placer = &pool->space->placer;
	bool absent = false;
	unsigned int i;
	u32 left;

	for (i = 0; i < code->n; i++)
		placer->sites[members[i]].free--;
	left = lrc_place_count(placer, code, 0);
	for (i = 0; i < code->n; i++)
		placer->sites[members[i]].free++;
	if (left + 1 >= pool->space->totals.placeable)
		return true;
	if (!lrc_space_plentiful(pool))
		return false;

	for (i = 0; i < placer->nr_sites; i++)
		absent = absent || placer->sites[i].use == LRC_SITE_ABSENT;
	/* Redundancy now is worth more than room later, which cleaning wins back. */
	return absent || regions_used(pool) + 1 + left >= pool->space->totals.needed;
}

/*
 * A failed member can take so many free slots with it that the rest leave nothing
 * to clean with. Its slots are then named after all, until cleaning has made room.
 */
static bool place_on_failed_too(struct lrc_pool *pool, s64 keep_free, u16 *members)
{
	const struct lrc_code *code = lrc_data_code(pool);
	struct lrc_placer *placer = &pool->space->placer;
	struct lrc_member *member;

	lrc_for_each_member(pool, member)
		if (slots_of(pool, member)->excluded &&
		    !(member->record->flags & LRC_MEMBER_LEAVING))
			placer->sites[member->index].use = LRC_SITE_ABSENT;
	return lrc_place_count(placer, code, 0) > keep_free &&
	       !lrc_place_region(placer, code, true, members);
}

static bool choose_members(struct lrc_pool *pool, enum lrc_wp_id id, u16 *members)
{
	const struct lrc_code *code = lrc_data_code(pool);
	struct lrc_placer *placer = &pool->space->placer;

	if (id == LRC_WP_USER &&
	    regions_free(pool) <= held_back(pool) + pool->space->totals.budget.cleaner_reserve)
		return false;
	if (id == LRC_WP_CLEANER && !lrc_space_cleanable(pool))
		return place_on_failed_too(pool, held_back(pool), members);
	if (!pool->space->totals.placeable)
		return place_on_failed_too(pool, 0, members);
	return (!lrc_place_region(placer, code, false, members) &&
		affordable(pool, code, members)) || !lrc_place_region(placer, code, true, members);
}

struct lrc_region *lrc_space_open_region(struct lrc_pool *pool, enum lrc_wp_id id)
{
	lockdep_assert_held(&pool->lock);
	/* Metadata is placed like data, so that either moves the count by one. */
	const struct lrc_code *code = lrc_data_code(pool);
	struct lrc_placer *placer = lrc_space_survey(pool, false);
	u16 members[LRC_MAX_FRAGMENTS];
	struct lrc_region *region;

	if (!choose_members(pool, id, members))
		return NULL;
	if (margin_on(placer, code, members) < 0)
		return NULL;

	region = lrc_region_open(pool, id == LRC_WP_META ? LRC_REGION_META : LRC_REGION_DATA,
				 members);
	if (!region)
		return NULL;
	lrc_space_judge_region(pool, region);
	lrc_region_set_load(pool, region, id == LRC_WP_USER);
	lrc_space_recount(pool);
	return region;
}

bool lrc_space_take_for_move(struct lrc_pool *pool, const struct lrc_member *source,
			     struct lrc_member *target, u32 *slot)
{
	struct lrc_totals *totals = &pool->space->totals;
	u32 before = totals->placeable;
	bool ok;

	lockdep_assert_held(&pool->lock);
	if (slots_of(pool, target)->used == slots_of(pool, target)->total)
		return false;
	*slot = lrc_slot_take(pool, target);
	lrc_space_recount(pool);

	/* The room to empty an excluded member is set aside. Other moves take what is left. */
	if (slots_of(pool, source)->excluded)
		ok = totals->placeable > held_back(pool) + totals->budget.cleaner_reserve;
	else
		ok = totals->placeable >
		     held_back(pool) + totals->budget.high + 2LL * totals->budget.open_regions;
	if (ok || totals->placeable >= before)
		return true;
	lrc_slot_return(pool, target, *slot);
	lrc_space_recount(pool);
	return false;
}
