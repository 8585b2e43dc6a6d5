// SPDX-License-Identifier: GPL-2.0-only
/*
 * Space is counted in regions that can really be placed. An absent member's
 * slots count too, unless the array fits without it: a region may name them,
 * with no rows, and that reserves the room for its repair.
 *
 * Users stop short of the cleaner's reserve, and the cleaner short of the
 * checkpoints', so each of those can always finish and free more.
 */
#include "member/io.h"
#include "space/space.h"

bool lrc_slot_take_this(struct lrc_pool *pool, struct lrc_member *member, u32 slot)
{
	lockdep_assert_held(&pool->lock);
	if (slot >= member->slots || __test_and_set_bit(slot, member->slot_maps[LRC_SLOTS_USED]))
		return false;
	member->used_slots++;
	pool->used_slots++;
	return true;
}

u32 lrc_slot_take(struct lrc_pool *pool, struct lrc_member *member)
{
	const unsigned long *used = member->slot_maps[LRC_SLOTS_USED];
	u32 slot = find_next_zero_bit(used, member->slots, member->next_slot);

	if (slot >= member->slots)
		slot = find_first_zero_bit(used, member->slots);
	WARN_ON(!lrc_slot_take_this(pool, member, slot));
	member->next_slot = slot + 1;
	return slot;
}

void lrc_slot_return(struct lrc_pool *pool, struct lrc_member *member, u32 slot)
{
	__clear_bit(slot, member->slot_maps[LRC_SLOTS_USED]);
	member->used_slots--;
	pool->used_slots--;
}

void lrc_slot_retire(struct lrc_member *member, u32 slot)
{
	__set_bit(slot, member->slot_maps[LRC_SLOTS_RETIRING]);
	member->retiring_slots++;
}

void lrc_slots_freeze(struct lrc_pool *pool)
{
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		unsigned long **maps = member->slot_maps;

		bitmap_or(maps[LRC_SLOTS_RETIRED], maps[LRC_SLOTS_RETIRED],
			  maps[LRC_SLOTS_RETIRING], member->slots);
		bitmap_zero(maps[LRC_SLOTS_RETIRING], member->slots);
	}
}

/* A disk that hangs in discard would otherwise leave the array at every checkpoint. */
static void stop_discarding(struct lrc_pool *pool, struct lrc_member *member)
{
	mutex_lock(&pool->lock);
	if (member->dev && member->dev->can_discard) {
		lrc_warn(pool, "member %s stalled in a discard, and gets no more of them",
			 lrc_member_name(member));
		member->dev->can_discard = false;
	}
	mutex_unlock(&pool->lock);
}

static void run_discards(struct lrc_batch *batch)
{
	struct lrc_batch_io *each;

	lrc_batch_run(batch);
	lrc_for_each_io(batch, each)
		if (each->io.abandoned)
			stop_discarding(batch->pool, each->io.member);
	lrc_batch_put(batch);
}

static void discard_member(struct lrc_pool *pool, struct lrc_member *member,
			   struct lrc_batch **batch)
{
	const unsigned long *retired = member->slot_maps[LRC_SLOTS_RETIRED];
	const struct lrc_geometry *geo = &pool->super.geo;
	u32 most = SZ_256M / LRC_BLOCK_SIZE / geo->slot_blocks;
	u32 first, end = 0;

	while ((first = find_next_bit(retired, member->slots, end)) < member->slots) {
		end = find_next_zero_bit(retired, min(member->slots, first + most), first);
		if (!*batch)
			*batch = lrc_batch_alloc(pool, LRC_BATCH_MAX);
		lrc_batch_add(*batch, member, LRC_IO_DISCARD, lrc_slot_start(geo, first),
			      (end - first) * geo->slot_blocks, NULL, NULL);
		if ((*batch)->count == LRC_BATCH_MAX) {
			run_discards(*batch);
			*batch = NULL;
		}
	}
}

void lrc_slots_discard(struct lrc_pool *pool)
{
	struct lrc_batch *batch = NULL;
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		struct lrc_dev *dev = lrc_member_dev(member);

		if (dev && dev->can_discard && lrc_member_online(member))
			discard_member(pool, member, &batch);
		lrc_dev_put(dev);
	}
	if (batch)
		run_discards(batch);
}

void lrc_slots_release(struct lrc_pool *pool)
{
	struct lrc_member *member;
	unsigned long slot;

	lrc_for_each_member(pool, member) {
		for_each_set_bit(slot, member->slot_maps[LRC_SLOTS_RETIRED], member->slots) {
			lrc_slot_return(pool, member, slot);
			member->retiring_slots--;
		}
		bitmap_zero(member->slot_maps[LRC_SLOTS_RETIRED], member->slots);
	}
	lrc_space_recount(pool);
}

struct lrc_placer *lrc_space_survey(struct lrc_pool *pool, bool empty)
{
	struct lrc_placer *placer = &pool->placer;
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	placer->placement = pool->super.placement;
	placer->nr_sites = pool->super.nr_members;
	memset(placer->sites, 0, placer->nr_sites * sizeof(placer->sites[0]));
	lrc_for_each_member(pool, member) {
		struct lrc_site *site = &placer->sites[member->index];

		site->slots = member->slots;
		site->free = member->slots - (empty ? 0 : member->used_slots);
		site->fault_domain = member->fault_domain;
		site->upgrade_domain = member->upgrade_domain;
		site->group = member->record->group;
		site->data_load = member->data_load;
		site->parity_load = member->parity_load;
		if (!member->excluded)
			site->use = member->online ? LRC_SITE_ONLINE : LRC_SITE_ABSENT;
	}
	return placer;
}

static void number_domains(struct lrc_pool *pool)
{
	struct lrc_member *member;

	lrc_for_each_member(pool, member)
		lrc_super_domains(&pool->super, member->index, &member->fault_domain,
				  &member->upgrade_domain);
}

struct lrc_placer *lrc_space_survey_staying(struct lrc_pool *pool)
{
	struct lrc_placer *placer;
	struct lrc_member *member;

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
	struct lrc_region *region;
	unsigned long id;

	lrc_for_each_region(pool, id, region)
		widest = max_t(u32, widest, region->code->layout.k);
	return DIV_ROUND_UP(widest, k) - 1;
}

void lrc_space_configure(struct lrc_pool *pool)
{
	unsigned int spare = pool->super.spare;
	u32 all, transit = lrc_space_transit_regions(pool);
	struct lrc_member *member;

	pool->max_blocks = lrc_space_max_blocks(pool, lrc_data_code(pool), spare);
	lrc_for_each_member(pool, member)
		member->excluded = member->record->flags & LRC_MEMBER_LEAVING;
	all = count_empty(pool, 0);
	pool->needed = regions_needed(pool, all);

	lrc_for_each_member(pool, member) {
		member->written_off = lrc_member_written_off(pool, member);
		if (member->excluded || !member->written_off)
			continue;
		member->excluded = true;
		if (count_empty(pool, 0) < pool->needed)
			member->excluded = false;
		else if (spare)
			spare--;
	}
	pool->capacity = max(count_empty(pool, spare), pool->needed);
	blocks_in(pool, pool->super.layout, pool->capacity, &pool->budget);
	pool->budget.cleaner_reserve += transit;
	pool->budget.low += transit;
	pool->budget.high += transit;
	lrc_space_recount(pool);
}

/* Regions that metadata may yet take. It shrinks as metadata takes them. */
static s64 metadata_share(const struct lrc_pool *pool)
{
	const struct lrc_budget *budget = &pool->budget;

	return (s64)budget->meta_limit + budget->checkpoint_reserve - pool->meta_regions;
}

/* Free regions that data must leave. */
static s64 held_back(const struct lrc_pool *pool)
{
	return max_t(s64, metadata_share(pool), pool->budget.checkpoint_reserve);
}

static s64 regions_used(const struct lrc_pool *pool)
{
	return (s64)div_u64(pool->used_slots, lrc_data_code(pool)->n);
}

/* Free regions, less the spare room and what repair owes to members that are left out. */
static s64 regions_free(const struct lrc_pool *pool)
{
	return min_t(s64, pool->placeable, pool->capacity - regions_used(pool));
}

void lrc_space_recount(struct lrc_pool *pool)
{
	pool->placeable = lrc_place_count(lrc_space_survey(pool, false), lrc_data_code(pool), 0);
	WRITE_ONCE(pool->map_crowded, pool->meta_regions > pool->budget.meta_limit &&
				      pool->placeable < pool->budget.checkpoint_reserve);
	WRITE_ONCE(pool->room, clamp_t(s64, regions_free(pool) - metadata_share(pool), -S32_MAX,
				       S32_MAX));
}

void lrc_space_judge_region(struct lrc_pool *pool, struct lrc_region *region)
{
	u16 members[LRC_MAX_FRAGMENTS];

	lrc_region_members(region, members);
	/* Groups are those of the present layout, and a conversion rewrites the rest anyway. */
	if (!lrc_region_outdated(pool, region) &&
	    lrc_place_violates(&pool->placer, region->code, members))
		set_bit(LRC_REGION_MISPLACED, &region->flags);
	else
		clear_bit(LRC_REGION_MISPLACED, &region->flags);
}

void lrc_space_check_placement(struct lrc_pool *pool)
{
	struct lrc_region *region;
	unsigned long id;

	lrc_space_survey(pool, false);
	lrc_for_each_region(pool, id, region) {
		lrc_space_judge_region(pool, region);
		cond_resched();
	}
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

	lrc_for_each_member(pool, member)
		if (without && test_bit(member->index, without) && !member->excluded)
			placer->sites[member->index].use = LRC_SITE_ABSENT;
	if (lrc_place_region(placer, code, false, members))
		return -1;
	return margin_on(placer, code, members);
}

bool lrc_space_cleanable(const struct lrc_pool *pool)
{
	return pool->placeable > held_back(pool);
}

bool lrc_space_plentiful(const struct lrc_pool *pool)
{
	return pool->placeable > held_back(pool) + pool->budget.high + pool->budget.open_regions;
}

/* Whether the array still holds its size after a choice that may waste slots. */
static bool affordable(struct lrc_pool *pool, const struct lrc_code *code, const u16 *members)
{
	struct lrc_placer *placer = &pool->placer;
	bool absent = false;
	unsigned int i;
	u32 left;

	for (i = 0; i < code->n; i++)
		placer->sites[members[i]].free--;
	left = lrc_place_count(placer, code, 0);
	for (i = 0; i < code->n; i++)
		placer->sites[members[i]].free++;
	if (left + 1 >= pool->placeable)
		return true;
	if (!lrc_space_plentiful(pool))
		return false;

	for (i = 0; i < placer->nr_sites; i++)
		absent = absent || placer->sites[i].use == LRC_SITE_ABSENT;
	/* Redundancy now is worth more than room later, which cleaning wins back. */
	return absent || regions_used(pool) + 1 + left >= pool->needed;
}

/*
 * A failed member can take so many free slots with it that the rest leave nothing
 * to clean with. Its slots are then named after all, until cleaning has made room.
 */
static bool place_on_failed_too(struct lrc_pool *pool, s64 keep_free, u16 *members)
{
	const struct lrc_code *code = lrc_data_code(pool);
	struct lrc_placer *placer = &pool->placer;
	struct lrc_member *member;

	lrc_for_each_member(pool, member)
		if (member->excluded && !(member->record->flags & LRC_MEMBER_LEAVING))
			placer->sites[member->index].use = LRC_SITE_ABSENT;
	return lrc_place_count(placer, code, 0) > keep_free &&
	       !lrc_place_region(placer, code, true, members);
}

static bool choose_members(struct lrc_pool *pool, enum lrc_wp_id wp, u16 *members)
{
	const struct lrc_code *code = lrc_data_code(pool);
	struct lrc_placer *placer = &pool->placer;

	if (wp == LRC_WP_USER &&
	    regions_free(pool) <= held_back(pool) + pool->budget.cleaner_reserve)
		return false;
	if (wp == LRC_WP_CLEANER && !lrc_space_cleanable(pool))
		return place_on_failed_too(pool, held_back(pool), members);
	if (!pool->placeable)
		return place_on_failed_too(pool, 0, members);
	return (!lrc_place_region(placer, code, false, members) &&
		affordable(pool, code, members)) || !lrc_place_region(placer, code, true, members);
}

struct lrc_region *lrc_space_open_region(struct lrc_pool *pool, enum lrc_wp_id wp)
{
	/* Metadata is placed like data, so that either moves the count by one. */
	const struct lrc_code *code = lrc_data_code(pool);
	struct lrc_placer *placer = lrc_space_survey(pool, false);
	u16 members[LRC_MAX_FRAGMENTS];
	struct lrc_region *region;

	if (!choose_members(pool, wp, members))
		return NULL;
	if (margin_on(placer, code, members) < 0)
		return NULL;

	region = lrc_region_open(pool, wp == LRC_WP_META ? LRC_REGION_META : LRC_REGION_DATA,
				 members);
	if (!region)
		return NULL;
	lrc_region_set_load(pool, region, wp == LRC_WP_USER);
	lrc_space_recount(pool);
	return region;
}

bool lrc_space_take_for_move(struct lrc_pool *pool, const struct lrc_member *source,
			     struct lrc_member *target, u32 *slot)
{
	u32 before = pool->placeable;
	bool ok;

	if (target->used_slots == target->slots)
		return false;
	*slot = lrc_slot_take(pool, target);
	lrc_space_recount(pool);

	/* The room to empty an excluded member is set aside. Other moves take what is left. */
	if (source->excluded)
		ok = pool->placeable > held_back(pool) + pool->budget.cleaner_reserve;
	else
		ok = pool->placeable >
		     held_back(pool) + pool->budget.high + 2LL * pool->budget.open_regions;
	if (ok || pool->placeable >= before)
		return true;
	lrc_slot_return(pool, target, *slot);
	lrc_space_recount(pool);
	return false;
}
