// SPDX-License-Identifier: GPL-2.0-only
/*
 * The census lets status, repair and the cleaner do without walking the region table. Each region
 * is filed by what it needs: it counts in some totals, and may wait in one of repair's queues
 * and on one of the cleaner's lists. It remembers how it was filed, and is filed anew whenever
 * it changes.
 *
 * Its needs also depend on the members, the policy and the jobs, of which the census keeps a
 * copy: the outlook. When that changes, as when a member fails, whoever next wants an answer
 * sweeps the table, a few regions for each hold of pool->lock. So answers are exact, and the
 * failure itself and users' flushes wait for no sweep.
 */
#include "background/internal.h"

void lrc_census_init(struct lrc_census *census)
{
	unsigned int class, forced, bucket;

	for (class = 0; class < LRC_NR_VICTIM_CLASSES; class++)
		for (forced = 0; forced < 2; forced++)
			for (bucket = 0; bucket < LRC_LIVE_BUCKETS; bucket++)
				INIT_LIST_HEAD(&census->victims[class][forced][bucket]);
	INIT_LIST_HEAD(&census->unreadable);
	census->cursor = 1;
}

/* Stands for what lrc_region_unconverted() and lrc_cleaner_must_empty() read. It is never 0. */
static u32 conversion_key(const struct lrc_pool *pool)
{
	struct lrc_layout layout = pool->super.layout;

	return (u32)layout.k << 24 | layout.l << 16 | layout.r << 8 |
	       (pool->super.flags & LRC_SUPER_CONVERT_CHECKSUMS ? 2 : 0) |
	       lrc_job_paused(pool, LRC_JOB_CONVERT);
}

static u8 see_member(struct lrc_pool *pool, const struct lrc_member *member)
{
	u8 seen = member->record->flags & LRC_MEMBER_LEAVING ? LRC_SEEN_LEAVING : 0;

	if (member->online)
		return seen | LRC_SEEN_ONLINE |
		       (lrc_slots(pool, member)->excluded ? 0 : LRC_SEEN_USABLE);
	if (member->record->state == LRC_MEMBER_FAILED)
		return seen | LRC_SEEN_FAILED;
	return seen | (lrc_member_written_off(pool, member) ? LRC_SEEN_WRITTEN_OFF : 0);
}

static void look(struct lrc_pool *pool, struct lrc_outlook *outlook)
{
	u64 limit = lrc_setting(pool, LRC_SET_DEGRADED_LIMIT);
	struct lrc_member *member;

	memset(outlook, 0, sizeof(*outlook));
	lrc_for_each_member(pool, member) {
		outlook->members[member->index] = see_member(pool, member);
		outlook->usable += !!(outlook->members[member->index] & LRC_SEEN_USABLE);
	}
	outlook->policy.threshold = lrc_setting(pool, LRC_SET_RECOVERY_THRESHOLD);
	outlook->policy.eager_on_failure = lrc_setting(pool, LRC_SET_EAGER_REPAIR);
	outlook->policy.degraded_limit = limit;
	outlook->jobs_wanted = pool->super.jobs_wanted & BIT(LRC_JOB_REBUILD);
	outlook->jobs_paused = pool->super.jobs_paused &
			       (BIT(LRC_JOB_REBUILD) | BIT(LRC_JOB_RESHAPE));
	outlook->conversion = conversion_key(pool);
	outlook->over_limit = limit && census_of(pool)->totals.with[LRC_TRAIT_ON_FAILED] > limit;
}

static bool same_outlook(const struct lrc_outlook *a, const struct lrc_outlook *b)
{
	return !memcmp(a->members, b->members, sizeof(a->members)) &&
	       a->policy.threshold == b->policy.threshold &&
	       a->policy.eager_on_failure == b->policy.eager_on_failure &&
	       a->policy.degraded_limit == b->policy.degraded_limit &&
	       a->jobs_wanted == b->jobs_wanted && a->jobs_paused == b->jobs_paused &&
	       a->conversion == b->conversion && a->over_limit == b->over_limit;
}

bool lrc_census_current(struct lrc_pool *pool)
{
	struct lrc_census *census = census_of(pool);
	struct lrc_outlook now;
	unsigned int i;

	lockdep_assert_held(&pool->lock);
	look(pool, &now);
	if (same_outlook(&now, &census->outlook))
		return !census->cursor;
	census->outlook = now;
	census->cursor = 1;
	for (i = 0; i < LRC_MEMBER_INDEXES; i++)
		if (now.members[i] & LRC_SEEN_ONLINE)
			__clear_bit(i, census->allowed_for);
	return false;
}

static u64 chunks_of(const struct lrc_region *region)
{
	return region->filing.traits ? (u64)region->filing.rows * region->code->n : 0;
}

static void count(struct lrc_census *census, const struct lrc_region *region, int sign)
{
	const struct lrc_filing *filing = &region->filing;
	struct lrc_census_totals *totals = &census->totals;
	s64 chunks = sign * (s64)chunks_of(region);
	unsigned long trait, traits = filing->traits;

	if (!traits)
		return;
	for_each_set_bit(trait, &traits, LRC_NR_TRAITS)
		totals->with[trait] += sign;
	if (filing->margin < 0)
		totals->undecodable += sign;
	else
		totals->at_margin[filing->margin] += sign;
	totals->chunks += chunks;
	totals->moving_fragments += (s64)sign * filing->moving;
	totals->moving_chunks += (s64)sign * filing->moving * filing->rows;
	if (traits & BIT(LRC_TRAIT_TO_CONVERT))
		totals->unconverted_chunks += chunks;
	if (region->id < census->scrubbed_to)
		totals->scrubbed_chunks += chunks;
}

struct lrc_region *lrc_census_first(struct lrc_pool *pool, unsigned int queue)
{
	u32 id = census_of(pool)->queues[queue];

	return id ? lrc_region_find(pool, id) : NULL;
}

static void leave_queue(struct lrc_pool *pool, struct lrc_region *region)
{
	struct lrc_census *census = census_of(pool);
	struct lrc_filing *filing = &region->filing;

	if (filing->next == region->id) {
		census->queues[filing->queue] = 0;
		__clear_bit(filing->queue, census->occupied);
		return;
	}
	lrc_region_find(pool, filing->prev)->filing.next = filing->next;
	lrc_region_find(pool, filing->next)->filing.prev = filing->prev;
	if (census->queues[filing->queue] == region->id)
		census->queues[filing->queue] = filing->next;
}

static void join_queue(struct lrc_pool *pool, struct lrc_region *region)
{
	struct lrc_filing *filing = &region->filing;
	struct lrc_region *first = lrc_census_first(pool, filing->queue);

	if (!first) {
		census_of(pool)->queues[filing->queue] = region->id;
		__set_bit(filing->queue, census_of(pool)->occupied);
		filing->next = region->id;
		filing->prev = region->id;
		return;
	}
	filing->next = first->id;
	filing->prev = first->filing.prev;
	lrc_region_find(pool, filing->prev)->filing.next = region->id;
	first->filing.prev = region->id;
}

void lrc_census_file(struct lrc_pool *pool, struct lrc_region *region)
{
	struct lrc_census *census = census_of(pool);
	struct lrc_filing new = lrc_filing_for(pool, region);
	bool requeue = new.queue != region->filing.queue;
	struct list_head *victims;

	lockdep_assert_held(&pool->lock);
	/* Even if the conversion is cancelled before anybody looks, this region has seen it. */
	if (census->outlook.conversion != conversion_key(pool))
		census->outlook.conversion = 0;

	count(census, region, -1);
	if (requeue && region->filing.queue)
		leave_queue(pool, region);
	new.next = region->filing.next;
	new.prev = region->filing.prev;
	region->filing = new;
	if (requeue && new.queue)
		join_queue(pool, region);
	count(census, region, 1);

	if (!lrc_region_in(region, LRC_REGION_SEALED))
		return;
	list_del_init(&region->by_state);
	victims = lrc_victim_list_for(pool, region);
	if (victims)
		list_add_tail(&region->by_state, victims);
}

static void sweep_one(struct lrc_pool *pool)
{
	struct lrc_census *census = census_of(pool);
	struct lrc_region *region = lrc_region_next(pool, &census->cursor);
	unsigned int i;

	if (region) {
		lrc_census_file(pool, region);
		census->cursor++;
		return;
	}
	census->cursor = 0;
	census->swept = true;
	for (i = 0; i < LRC_MEMBER_INDEXES; i++)
		__assign_bit(i, census->allowed_for, !(census->outlook.members[i] & LRC_SEEN_ONLINE));
}

void lrc_census_update(struct lrc_pool *pool)
{
	unsigned int steps = 0;

	while (!lrc_census_current(pool)) {
		while (census_of(pool)->cursor) {
			sweep_one(pool);
			lrc_walk_step(pool, &steps);
		}
	}
}

/* Follows the scrub's cursor by one region. Returns false if there is none to go. */
static bool follow_scrub(struct lrc_pool *pool)
{
	struct lrc_census *census = census_of(pool);
	struct lrc_region *region;
	unsigned long id;

	if (pool->super.scrub_cursor < census->scrubbed_to) {
		census->scrubbed_to = 0;
		census->totals.scrubbed_chunks = 0;
	}
	id = census->scrubbed_to;
	region = lrc_job_wanted(pool, LRC_JOB_SCRUB) ? lrc_region_next(pool, &id) : NULL;
	if (!region || id >= pool->super.scrub_cursor)
		return false;
	census->totals.scrubbed_chunks += chunks_of(region);
	census->scrubbed_to = id + 1;
	return true;
}

const struct lrc_census_totals *lrc_census_totals(struct lrc_pool *pool)
{
	unsigned int steps = 0;

	lockdep_assert_held(&pool->lock);
	do {
		lrc_census_update(pool);
		while (follow_scrub(pool))
			lrc_walk_step(pool, &steps);
	} while (!lrc_census_current(pool));
	return &census_of(pool)->totals;
}

int lrc_census_least_margin(struct lrc_pool *pool, const unsigned long *without)
{
	const struct lrc_census *census = census_of(pool);
	unsigned int index;
	int margin = 0;

	lockdep_assert_held(&pool->lock);
	if (!census->swept || census->totals.undecodable)
		return -1;
	while (margin < LRC_MAX_FRAGMENTS && !census->totals.at_margin[margin])
		margin++;
	/* A member costs any one region at most one fragment. */
	for_each_set_bit(index, without, LRC_MEMBER_INDEXES)
		margin -= !test_bit(index, census->allowed_for);
	return margin;
}
