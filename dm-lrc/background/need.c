// SPDX-License-Identifier: GPL-2.0-only
/* What each region needs of repair, by its members' states and the recovery policy. */
#include "background/internal.h"
#include "background/policy.h"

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
	struct lrc_region *region;
	struct lrc_member *member;
	bool failed = false;
	unsigned long id;
	unsigned int f;

	lockdep_assert_held(&pool->lock);
	repair->usable = 0;
	repair->slots = 0;
	repair->used_slots = 0;
	repair->with_failed = 0;
	lrc_for_each_member(pool, member) {
		failed = failed || member->record->state == LRC_MEMBER_FAILED;
		if (usable(pool, member)) {
			repair->usable++;
			repair->slots += lrc_slots(pool, member)->total;
			repair->used_slots += slots_kept(pool, member);
		}
	}
	if (!failed || !lrc_setting(pool, LRC_SET_DEGRADED_LIMIT))
		return;
	lrc_for_each_region(pool, id, region) {
		failed = false;
		for (f = 0; f < region->code->n; f++)
			failed |= member_of(pool, region, f)->record->state == LRC_MEMBER_FAILED;
		repair->with_failed += failed;
	}
}

static bool policy_says_now(struct lrc_repair *repair, const struct lrc_region *region, u64 away,
			    int margin)
{
	struct lrc_pool *pool = repair->pool;
	const struct lrc_repair_policy policy = {
		.threshold = lrc_setting(pool, LRC_SET_RECOVERY_THRESHOLD),
		.eager_on_failure = lrc_setting(pool, LRC_SET_EAGER_REPAIR),
		.degraded_limit = lrc_setting(pool, LRC_SET_DEGRADED_LIMIT),
	};
	struct lrc_region_risk risk = { .margin = margin };
	unsigned int f;

	lrc_for_each_fragment(f, away) {
		const struct lrc_member *member = member_of(pool, region, f);

		if (member->record->state == LRC_MEMBER_FAILED)
			risk.failed++;
		else if (lrc_member_written_off(pool, member))
			risk.overdue++;
		else
			risk.waiting++;
	}
	return lrc_repair_due(&policy, &risk, repair->with_failed);
}

void lrc_region_need(struct lrc_pool *pool, struct lrc_region *region, struct lrc_need *need)
{
	unsigned int f, occupied = 0;
	u64 away = 0, leaving = 0;

	lockdep_assert_held(&pool->lock);
	*need = (struct lrc_need){ .lost = lrc_region_lost(pool, region) };
	need->margin = lrc_code_margin(region->code, need->lost);
	if (need->margin < 0 || lrc_region_in(region, LRC_REGION_DYING) ||
	    (lrc_region_has(region, LRC_REGION_CLEANED) &&
	     !lrc_region_has(region, LRC_REGION_UNREADABLE) && !READ_ONCE(region->live)))
		return;

	for (f = 0; f < region->code->n; f++) {
		const struct lrc_member *member = member_of(pool, region, f);

		occupied += usable(pool, member);
		away |= (u64)!member->online << f;
		leaving |= (u64)!!(member->record->flags & LRC_MEMBER_LEAVING) << f;
	}
	need->leaving = leaving;
	need->catch_up = need->lost & ~away & ~leaving;
	need->rehome = leaving & need->lost;
	/* Once the region is read for one absent fragment, the others come for nothing. */
	if (away && (lrc_job_wanted(pool, LRC_JOB_REBUILD) ||
		     policy_says_now(pool->repair, region, away, need->margin)))
		need->rehome |= away;
	need->due = need->catch_up | need->rehome;
	need->put_off = need->lost && !need->due;

	if (lrc_job_paused(pool, LRC_JOB_REBUILD)) {
		need->catch_up = 0;
		need->rehome = 0;
	}
	if (lrc_job_paused(pool, LRC_JOB_RESHAPE))
		need->rehome &= ~leaving;
	else
		need->rehome |= leaving & ~need->lost;
	if (occupied >= pool->repair->usable)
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

	if (!lrc_job_wanted(pool, LRC_JOB_RESHAPE) || lrc_job_paused(pool, LRC_JOB_RESHAPE) ||
	    lrc_region_outdated(pool, region) || lrc_region_has(region, LRC_REGION_CLEANED) ||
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
	return occupied < repair->usable ? choice : 0;
}
