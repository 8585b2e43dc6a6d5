// SPDX-License-Identifier: GPL-2.0-only
/* Where the census files a region. */
#include "background/internal.h"

static u16 trait(enum lrc_trait which, bool present)
{
	return present ? BIT(which) : 0;
}

static u16 marked_traits(const struct lrc_pool *pool, const struct lrc_region *region)
{
	bool cleaned = lrc_region_has(region, LRC_REGION_CLEANED);
	bool damaged = lrc_region_has(region, LRC_REGION_DAMAGED);
	bool unconverted = lrc_region_unconverted(pool, region);

	return BIT(LRC_TRAIT_FILED) | trait(LRC_TRAIT_DAMAGED, damaged) |
	       trait(LRC_TRAIT_UNEXAMINED, damaged && !cleaned) |
	       trait(LRC_TRAIT_UNREADABLE, lrc_region_has(region, LRC_REGION_UNREADABLE)) |
	       trait(LRC_TRAIT_CLAIMED, lrc_region_has(region, LRC_REGION_CLAIMED)) |
	       trait(LRC_TRAIT_UNCONVERTED, unconverted) |
	       trait(LRC_TRAIT_TO_CONVERT, unconverted && !cleaned) |
	       trait(LRC_TRAIT_KEPT_META, region->kind == LRC_REGION_META && !cleaned &&
						  !lrc_region_in(region, LRC_REGION_DYING));
}

static bool about_to_be_freed(const struct lrc_region *region)
{
	return lrc_region_in(region, LRC_REGION_DYING) ||
	       (!lrc_region_has(region, LRC_REGION_UNREADABLE) &&
		(lrc_region_has(region, LRC_REGION_EVICT) ||
		 lrc_region_has(region, LRC_REGION_ABANDONED)));
}

static u16 repair_traits(const struct lrc_region *region, const struct lrc_need *need)
{
	/* What is done about an open region depends on the free room, so that is not filed. */
	bool ready = !lrc_region_has(region, LRC_REGION_STUCK) &&
		     !lrc_region_in(region, LRC_REGION_OPEN);
	u64 work = ready ? need->catch_up | need->rehome : 0;
	bool goes = lrc_region_spent(region) || lrc_region_has(region, LRC_REGION_EVICT);

	return trait(LRC_TRAIT_DEGRADED, need->lost) | trait(LRC_TRAIT_ON_FAILED, need->failed) |
	       trait(LRC_TRAIT_PUT_OFF, need->put_off) | trait(LRC_TRAIT_AWAITS_REPAIR, work) |
	       trait(LRC_TRAIT_REBUILDING,
		     (work & need->lost) || (need->lost && about_to_be_freed(region))) |
	       trait(LRC_TRAIT_ON_LEAVER, need->leaving) |
	       trait(LRC_TRAIT_CAN_LEAVE, (need->rehome & need->leaving) || (need->leaving && goes));
}

static u16 queue_for(struct lrc_pool *pool, const struct lrc_region *region,
		     const struct lrc_need *need)
{
	u64 work = need->catch_up | need->rehome;
	struct lrc_fragment fragment;
	u32 band;

	if (lrc_region_has(region, LRC_REGION_STUCK))
		return lrc_region_has(region, LRC_REGION_DAMAGED) ? LRC_QUEUED_STUCK_DAMAGED :
								    LRC_QUEUED_STUCK;
	if (!work || !lrc_region_in(region, LRC_REGION_SEALED) || lrc_region_spent(region) ||
	    lrc_region_has(region, LRC_REGION_CLAIMED))
		return LRC_QUEUED_NOWHERE;
	/* Members fill side by side, so one fragment's slot says roughly where the others are. */
	fragment = lrc_fragment(region, __ffs64(work));
	band = div_u64((u64)fragment.slot * LRC_SLOT_BANDS,
		       lrc_slots(pool, pool->members[fragment.member])->total);
	return LRC_QUEUED_READY + min_t(u32, need->margin, LRC_REPAIR_RANKS - 1) * LRC_SLOT_BANDS +
	       band;
}

struct lrc_filing lrc_filing_for(struct lrc_pool *pool, struct lrc_region *region)
{
	struct lrc_need need;

	if (lrc_region_in(region, LRC_REGION_UNUSED))
		return (struct lrc_filing){ 0 };
	lrc_region_need(pool, region, &need);
	return (struct lrc_filing){
		.rows = region->rows,
		.traits = marked_traits(pool, region) | repair_traits(region, &need),
		.queue = queue_for(pool, region, &need),
		.margin = (s8)need.margin,
		.moving = hweight64(need.rehome & ~need.lost),
	};
}

struct list_head *lrc_victim_list_for(struct lrc_pool *pool, const struct lrc_region *region)
{
	u32 slot_blocks = pool->super.geo.slot_blocks, live = READ_ONCE(region->live);
	enum lrc_victim_class class = LRC_VICTIM_DATA;
	struct lrc_census *census = census_of(pool);
	u32 scale = region->code->layout.k * slot_blocks;

	if (lrc_region_has(region, LRC_REGION_CLEANED))
		return lrc_region_has(region, LRC_REGION_UNREADABLE) ? &census->unreadable : NULL;
	if (lrc_region_has(region, LRC_REGION_CLAIMED))
		return NULL;
	if (region->kind == LRC_REGION_META) {
		class = LRC_VICTIM_META;
	} else if (live > pool->super.layout.k * slot_blocks) {
		/* These go by their live blocks, for which there may not be room. */
		class = LRC_VICTIM_OVERSIZE;
		scale = LRC_MAX_FRAGMENTS * slot_blocks;
	}
	return &census->victims[class][lrc_cleaner_must_empty(pool, region)]
			       [min(live, scale) * (LRC_LIVE_BUCKETS - 1) / scale];
}
