// SPDX-License-Identifier: GPL-2.0-only
/*
 * Decides whether the missing members could have run the array without the ones
 * that are here. If they did, the disks here hold old data under valid checksums,
 * and nothing on them shows it. A run that had even one of these disks online
 * left its superblock there, so only a run of missing members alone can be hidden.
 *
 * A run needs enough members to write new regions and to decode the old ones: see
 * lrc_space_assess(). Both are asked of the missing members here. Whatever the disks
 * at hand cannot tell is assumed in favour of such a run, since a wrong "no" serves
 * old data, whereas a wrong "yes" only asks for an operator.
 */
#include "space/space.h"

/*
 * A forced start gives up the regions that it cannot decode, and with new disks
 * a single member can be forced. To count every such start would distrust every
 * degraded array. So one counts only if it would lose at most one region in this
 * many. Regions are scattered over the device, and no file system survives more.
 */
#define FORCED_LOSS_ONE_IN	8

static bool is_missing(const struct lrc_member *member)
{
	return !member->dev;
}

/*
 * Whether the newest superblock here lists a missing member as online. If it lists
 * them all as away, the members here outlasted them. Assembly has marked every
 * missing member offline by now, but each superblock is offered to exactly the
 * members that it lists as online, and the records still show that.
 */
static bool missing_unawares(struct lrc_pool *pool)
{
	struct lrc_member *member;
	u64 here = 0, missing = 0;

	lrc_for_each_member(pool, member) {
		if (is_missing(member))
			missing = max(missing, member->record->offered);
		else
			here = max(here, member->record->offered);
	}
	return missing >= here;
}

/* One that is recorded as away counts too, for it may have come back on the other side. */
static unsigned int count_missing(struct lrc_pool *pool)
{
	struct lrc_member *member;
	unsigned int count = 0;

	lrc_for_each_member(pool, member)
		count += is_missing(member);
	return count;
}

/* Whether the rules of placement let missing members take k fragments of a new region. */
static bool missing_could_write(struct lrc_pool *pool)
{
	struct lrc_placer *placer = lrc_space_survey(pool, true);
	const struct lrc_code *code = lrc_data_code(pool);
	u16 members[LRC_MAX_FRAGMENTS];
	struct lrc_member *member;
	unsigned int f, taken = 0;

	/* They could have cancelled a conversion, and written in either layout. */
	if (!lrc_layout_equal(pool->super.layout, pool->super.old_layout))
		return true;
	lrc_for_each_member(pool, member)
		placer->sites[member->index].use = is_missing(member) ? LRC_SITE_ONLINE :
									LRC_SITE_ABSENT;
	if (lrc_place_region(placer, code, false, members))
		return true;
	for (f = 0; f < code->n; f++)
		taken += is_missing(pool->members[members[f]]);
	return taken >= code->layout.k;
}

/*
 * Repair takes effect at once, but reaches the region table only with the next
 * checkpoint. So the fragments that it was due to move may be on missing members.
 */
static bool may_have_moved_from(struct lrc_pool *pool, const struct lrc_member *member)
{
	return !member->online || (member->record->flags & LRC_MEMBER_LEAVING) ||
	       lrc_job_wanted(pool, LRC_JOB_RESHAPE);
}

/* For the same reason, a fragment that the table calls stale may have caught up. */
static bool missing_could_decode(struct lrc_pool *pool, const struct lrc_region *region)
{
	unsigned int f;
	u64 lacked = 0;

	for (f = 0; f < region->code->n; f++) {
		const struct lrc_member *member = pool->members[lrc_fragment(region, f).member];

		if (!is_missing(member) && !may_have_moved_from(pool, member))
			lacked |= BIT_ULL(f);
	}
	return lrc_code_margin(region->code, lacked) >= 0;
}

static bool missing_hold_the_data(struct lrc_pool *pool, unsigned int missing)
{
	struct lrc_region *region;
	u64 needed = 0, lost = 0;
	unsigned long id;

	lrc_for_each_region(pool, id, region) {
		/* They may never have heard of a region that only the log names. */
		if (!region->rows_saved || lrc_region_has(region, LRC_REGION_ABANDONED))
			continue;
		needed++;
		lost += missing < region->code->layout.k || !missing_could_decode(pool, region);
		cond_resched();
	}
	return lost * FORCED_LOSS_ONE_IN <= needed;
}

bool lrc_space_may_be_stale(struct lrc_pool *pool)
{
	unsigned int missing = count_missing(pool);

	lockdep_assert_held(&pool->lock);
	if (missing < min(pool->super.layout.k, pool->super.old_layout.k) ||
	    !missing_unawares(pool))
		return false;
	return !lrc_pool_loaded(pool) ||
	       (missing_could_write(pool) && missing_hold_the_data(pool, missing));
}
