// SPDX-License-Identifier: GPL-2.0-only
/* What each region needs of repair, by its members' states and the recovery policy. */
#include "background/internal.h"

static bool usable(struct lrc_pool *pool, const struct lrc_member *member)
{
	return member->online && !lrc_slots(pool, member)->excluded;
}

static struct lrc_member *member_of(struct lrc_pool *pool, const struct lrc_region *region,
				    unsigned int f)
{
	return pool->members[lrc_fragment(region, f).member];
}

static u32 slots_kept(struct lrc_pool *pool, const struct lrc_member *member)
{
	return lrc_slots(pool, member)->used - lrc_slots(pool, member)->retiring;
}

void lrc_repair_survey(struct lrc_pool *pool)
{
	struct lrc_repair *repair = pool->repair;
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	repair->slots = 0;
	repair->used_slots = 0;
	lrc_for_each_member(pool, member) {
		if (usable(pool, member)) {
			repair->slots += lrc_slots(pool, member)->total;
			repair->used_slots += slots_kept(pool, member);
		}
	}
}

/* Sets of a region's fragments, by what the outlook says of their members. */
struct standing {
	u64 stale, away, leaving, failed, written_off;
	unsigned int usable;
};

static struct standing standing_of(const struct lrc_outlook *outlook,
				   const struct lrc_region *region)
{
	struct standing sets = { 0 };
	unsigned int f;

	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);
		u8 seen = outlook->members[fragment.member];

		sets.stale |= (u64)(fragment.rows < region->rows) << f;
		if (seen & LRC_SEEN_USABLE)
			sets.usable++;
		if (seen == (LRC_SEEN_ONLINE | LRC_SEEN_USABLE))
			continue;
		sets.away |= (u64)!(seen & LRC_SEEN_ONLINE) << f;
		sets.leaving |= (u64)!!(seen & LRC_SEEN_LEAVING) << f;
		sets.failed |= (u64)!!(seen & LRC_SEEN_FAILED) << f;
		sets.written_off |= (u64)!!(seen & LRC_SEEN_WRITTEN_OFF) << f;
	}
	return sets;
}

static bool rebuild_due(const struct lrc_outlook *outlook, const struct standing *sets, int margin)
{
	const struct lrc_region_risk risk = {
		.failed = hweight64(sets->failed),
		.overdue = hweight64(sets->written_off),
		.waiting = hweight64(sets->away & ~sets->failed & ~sets->written_off),
		.margin = margin,
	};

	return (outlook->jobs_wanted & BIT(LRC_JOB_REBUILD)) ||
	       lrc_repair_due(&outlook->policy, &risk, outlook->over_limit ? U64_MAX : 0);
}

void lrc_region_need(struct lrc_pool *pool, struct lrc_region *region, struct lrc_need *need)
{
	const struct lrc_outlook *outlook = &census_of(pool)->outlook;
	struct standing sets = standing_of(outlook, region);

	lockdep_assert_held(&pool->lock);
	*need = (struct lrc_need){ .lost = sets.stale | sets.away, .failed = sets.failed };
	need->margin = lrc_code_margin(region->code, need->lost);
	if (need->margin < 0 || lrc_region_in(region, LRC_REGION_DYING) ||
	    (lrc_region_has(region, LRC_REGION_CLEANED) &&
	     !lrc_region_has(region, LRC_REGION_UNREADABLE) && !READ_ONCE(region->live)))
		return;

	need->leaving = sets.leaving;
	need->catch_up = need->lost & ~sets.away & ~sets.leaving;
	need->rehome = sets.leaving & need->lost;
	/* Once the region is read for one absent fragment, the others come for nothing. */
	if (sets.away && rebuild_due(outlook, &sets, need->margin))
		need->rehome |= sets.away;
	need->due = need->catch_up | need->rehome;
	need->put_off = need->lost && !need->due;

	if (outlook->jobs_paused & BIT(LRC_JOB_REBUILD)) {
		need->catch_up = 0;
		need->rehome = 0;
	}
	if (outlook->jobs_paused & BIT(LRC_JOB_RESHAPE))
		need->rehome &= ~sets.leaving;
	else
		need->rehome |= sets.leaving & ~need->lost;
	if (sets.usable >= outlook->usable)
		need->rehome = 0;
}

/* The member's share of the slots in use, rounded down. */
static u32 fair_share(const struct lrc_repair *repair, const struct lrc_member *member)
{
	return div64_u64(repair->used_slots * lrc_slots(repair->pool, member)->total,
			 max(repair->slots, 1ULL));
}

bool lrc_member_underused(const struct lrc_repair *repair, const struct lrc_member *member)
{
	return slots_kept(repair->pool, member) < fair_share(repair, member);
}

u64 lrc_region_surplus(struct lrc_repair *repair, const struct lrc_region *region)
{
	struct lrc_pool *pool = repair->pool;
	unsigned int f, occupied = 0;
	s64 most = 1;
	u64 choice = 0;

	if (lrc_region_outdated(pool, region) || lrc_region_has(region, LRC_REGION_CLEANED) ||
	    lrc_region_has(region, LRC_REGION_BALANCED))
		return 0;
	for (f = 0; f < region->code->n; f++) {
		const struct lrc_member *member = member_of(pool, region, f);
		s64 surplus = (s64)slots_kept(pool, member) - fair_share(repair, member);

		occupied += usable(pool, member);
		if (usable(pool, member) && surplus > most) {
			most = surplus;
			choice = BIT_ULL(f);
		}
	}
	return occupied < repair->census.outlook.usable ? choice : 0;
}
