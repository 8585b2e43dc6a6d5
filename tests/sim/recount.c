// SPDX-License-Identifier: GPL-2.0-only
/* Works out afresh, from the regions, all that the engine keeps up as they change. */
#include "array/internal.h"
#include "background/internal.h"
#include "sim.h"
#include "space/internal.h"

#define require_same(what, kept, counted)						\
	require((u64)(kept) == (u64)(counted), "the engine has %lld for %s, and a recount %lld", \
		(long long)(kept), what, (long long)(counted))

static void check_member_stock(struct lrc_pool *pool)
{
	struct { u64 fragments, rows, stale_rows; } sums[LRC_MEMBER_INDEXES] = { 0 };
	struct lrc_region *region;
	struct lrc_member *member;
	unsigned long id;

	lrc_for_each_region(pool, id, region) {
		for (unsigned int f = 0; f < region->code->n; f++) {
			struct lrc_fragment fragment = lrc_fragment(region, f);

			sums[fragment.member].fragments++;
			sums[fragment.member].rows += region->rows;
			sums[fragment.member].stale_rows += region->rows - fragment.rows;
		}
	}
	lrc_for_each_member(pool, member) {
		const struct lrc_slots *slots = lrc_slots(pool, member);

		require_same("a member's fragments", slots->fragments, sums[member->index].fragments);
		require_same("a member's rows", slots->rows, sums[member->index].rows);
		require_same("stale rows", slots->stale_rows, sums[member->index].stale_rows);
		require_same("retired slots", slots->retired,
			     bitmap_weight(slots->maps[LRC_SLOTS_RETIRED], slots->total));
		require_same("retiring slots", slots->retiring - slots->retired,
			     bitmap_weight(slots->maps[LRC_SLOTS_RETIRING], slots->total));
	}
}

static bool count_call(void *context, const struct lrc_region *region)
{
	++*(u32 *)context;
	return false;
}

static void check_stock(struct lrc_pool *pool)
{
	u32 regions = 0, misplaced = 0, partial = 0, offered = 0, of_code[LRC_MAX_CODES] = { 0 };
	u64 live[LRC_NR_CHECKSUM_KINDS] = { 0 };
	struct lrc_region *region;
	unsigned long id;

	xa_for_each(&pool->space->regions, id, region) {
		unsigned long next = id;

		if (region->state == LRC_REGION_UNUSED)
			continue;
		require(lrc_region_next(pool, &next) == region, "a walk misses region %lu", id);
		regions++;
		of_code[region->code_id]++;
		misplaced += lrc_region_has(region, LRC_REGION_MISPLACED);
		partial += region->state == LRC_REGION_SEALED &&
			   region->rows < lrc_slot_rows(&pool->super.geo);
		if (region->kind == LRC_REGION_DATA)
			live[lrc_region_checksum_kind(region)] += region->live;
	}
	lrc_region_emptiest(pool, count_call, &offered);
	require_same("regions with rows to spare", offered, partial);
	require_same("regions", lrc_totals(pool)->regions, regions);
	require_same("misplaced regions", lrc_totals(pool)->misplaced, misplaced);
	require(!memcmp(of_code, pool->space->regions_of_code, sizeof(of_code)),
		"the regions of some code are miscounted");
	/* No other fiber has run since the walk began, so no merge has changed these. */
	for (int kind = 0; kind < LRC_NR_CHECKSUM_KINDS; kind++)
		require_same("live blocks", lrc_space_live_blocks(pool, kind), live[kind]);
}

/* A claim's holder changes marks, and a merge live counts, before they have it filed anew. */
static bool in_flux(const struct lrc_region *region, bool merging)
{
	return lrc_region_has(region, LRC_REGION_CLAIMED) || merging;
}

static bool listed(const struct list_head *list, const struct lrc_region *region)
{
	for (const struct list_head *at = list ? list->next : NULL; at != list; at = at->next)
		if (at == &region->by_state)
			return true;
	return !list && list_empty(&region->by_state);
}

static void check_filing(struct lrc_pool *pool, struct lrc_region *region, bool merging)
{
	struct lrc_filing due = lrc_filing_for(pool, region), *filing = &region->filing;

	require_same("a region's margin", filing->margin,
		     lrc_code_margin(region->code, lrc_region_lost(pool, region)));
	require_same("a region's rows", filing->rows, region->rows);
	if (in_flux(region, merging))
		return;
	require_same("a region's traits", filing->traits, due.traits);
	require_same("a region's queue", filing->queue, due.queue);
	require_same("a region's moving fragments", filing->moving, due.moving);
	require(region->state != LRC_REGION_SEALED ||
		listed(lrc_victim_list_for(pool, region), region),
		"region %u is on the wrong one of the cleaner's lists", region->id);
}

static u32 count_queued(struct lrc_pool *pool)
{
	u32 queued = 0, queue;

	for_each_set_bit(queue, census_of(pool)->occupied, LRC_REPAIR_QUEUES) {
		struct lrc_region *first = lrc_census_first(pool, queue), *region = first;

		do {
			require(region && region->filing.queue == queue &&
				++queued <= lrc_totals(pool)->regions, "queue %u is broken", queue);
			region = lrc_region_find(pool, region->filing.next);
		} while (region != first);
	}
	return queued;
}

static void check_census(struct lrc_pool *pool, bool merging)
{
	struct lrc_census_totals sums;
	struct lrc_region *region;
	unsigned long id;
	u32 queued = 0;

	memset(&sums, 0, sizeof(sums));
	lrc_for_each_region(pool, id, region) {
		const struct lrc_filing *filing = &region->filing;
		u64 chunks = (u64)region->rows * region->code->n;

		check_filing(pool, region, merging);
		for (int trait = 0; trait < LRC_NR_TRAITS; trait++)
			sums.with[trait] += filing->traits >> trait & 1;
		++*(filing->margin < 0 ? &sums.undecodable : &sums.at_margin[filing->margin]);
		sums.chunks += chunks;
		sums.scrubbed_chunks += id < census_of(pool)->scrubbed_to ? chunks : 0;
		sums.unconverted_chunks += filing->traits & BIT(LRC_TRAIT_TO_CONVERT) ? chunks : 0;
		sums.moving_fragments += filing->moving;
		sums.moving_chunks += (u64)filing->moving * region->rows;
		queued += filing->queue != LRC_QUEUED_NOWHERE;
	}
	require(!memcmp(&sums, &census_of(pool)->totals, sizeof(sums)),
		"the census does not add up");
	require_same("queued regions", count_queued(pool), queued);
}

/* Whatever margin the totals prove, without the members in @without, the regions must have. */
static void check_proof(struct lrc_pool *pool, const unsigned long *without)
{
	int proven = lrc_margin_proven(pool, without, 0) + lrc_margin_proven(pool, without, 1) - 1;
	struct lrc_region *region;
	unsigned long id;

	lrc_for_each_region(pool, id, region) {
		u64 lost = lrc_region_lost(pool, region);

		for (unsigned int f = 0; f < region->code->n; f++)
			lost |= (u64)test_bit(lrc_fragment(region, f).member, without) << f;
		require(lrc_code_margin(region->code, lost) >= (region->code->maximal ? proven :
										       min(proven, 0)),
			"region %lu lacks the margin of %d that was proven", id, proven);
	}
}

/* Tries ever more members, from one that differs each time, and then that one's fault domain. */
static void check_proofs(struct lrc_pool *pool)
{
	unsigned int count = pool->super.nr_members, first = ktime_get_ns() / 50 % count;
	DECLARE_BITMAP(without, LRC_MEMBER_INDEXES) = { 0 };
	const struct lrc_slots *slots = pool->space->slots;

	for (unsigned int i = 0; lrc_margin_proven(pool, without, 0) && i < count; i++) {
		check_proof(pool, without);
		__set_bit((first + i) % count, without);
	}
	for (unsigned int i = 0; i < count; i++)
		__assign_bit(i, without, slots[i].fault_domain == slots[first].fault_domain);
	check_proof(pool, without);
}

void check_indexes(struct sim *sim)
{
	struct lrc_pool *pool = &sim->array->pool;
	bool merging;

	mutex_lock(&pool->lock);
	check_member_stock(pool);
	check_stock(pool);
	check_proofs(pool);
	/* No merge begins while the lock is held. */
	merging = lrc_map_stats(pool).merging;
	if (lrc_census_current(pool))
		check_census(pool, merging);
	mutex_unlock(&pool->lock);
}
