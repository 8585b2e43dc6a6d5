// SPDX-License-Identifier: GPL-2.0-only
/*
 * Running totals of the regions, so that nothing has to walk the table for them. They hold from
 * the end of loading on. Whoever changes a region's rows or fragments takes it out of the totals
 * first, and puts it back afterwards.
 */
#include "space/internal.h"

static void count(struct lrc_pool *pool, const struct lrc_region *region, int sign)
{
	struct lrc_space *space = pool->space;
	unsigned int f;

	space->totals.regions += sign;
	space->regions_of_code[region->code_id] += sign;
	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);
		struct lrc_slots *slots = &space->slots[fragment.member];

		slots->fragments += sign;
		slots->rows += (s64)sign * region->rows;
		slots->stale_rows += (s64)sign * (region->rows - fragment.rows);
	}
	if (lrc_region_has(region, LRC_REGION_MISPLACED))
		space->totals.misplaced += sign;
}

void lrc_stock_take_out(struct lrc_pool *pool, const struct lrc_region *region)
{
	lockdep_assert_held(&pool->lock);
	if (lrc_pool_loaded(pool) && region->state != LRC_REGION_UNUSED)
		count(pool, region, -1);
}

void lrc_stock_put_back(struct lrc_pool *pool, struct lrc_region *region)
{
	lockdep_assert_held(&pool->lock);
	if (lrc_pool_loaded(pool) && region->state != LRC_REGION_UNUSED)
		count(pool, region, 1);
	lrc_region_changed(pool, region);
}

void lrc_stock_add_live(struct lrc_pool *pool, const struct lrc_region *region, s64 blocks)
{
	if (region->kind == LRC_REGION_DATA)
		atomic64_add(blocks, &pool->space->live[lrc_region_checksum_kind(region)]);
}

void lrc_space_take_stock(struct lrc_pool *pool)
{
	struct lrc_region *region;
	unsigned long id;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_region(pool, id, region) {
		count(pool, region, 1);
		lrc_stock_add_live(pool, region, region->live);
		cond_resched();
	}
}

u64 lrc_space_live_blocks(const struct lrc_pool *pool, enum lrc_checksum_kind kind)
{
	return atomic64_read(&pool->space->live[kind]);
}

const struct lrc_code *lrc_next_code_in_use(const struct lrc_pool *pool, unsigned int *id)
{
	const struct lrc_space *space = pool->space;

	lockdep_assert_held(&pool->lock);
	for (; *id < space->nr_codes; (*id)++)
		if (space->regions_of_code[*id])
			return space->codes[*id];
	return NULL;
}
