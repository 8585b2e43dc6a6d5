// SPDX-License-Identifier: GPL-2.0-only
/*
 * Hands regions to the repair workers. There is no queue: the region table says
 * what is stale, so repair resumes by itself after a restart. Each pass over the
 * table takes only the regions nearest to loss, and any change of members starts
 * a new pass.
 */
#include "background/internal.h"
#include "commit/commit.h"
#include "map/map.h"

/* For grace times that run out, and for room that the cleaner has made. */
#define RETRY_MS	5000
#define SCAN_BYTES	(14 * SZ_1M)
#define NO_MARGIN	(LRC_MAX_FRAGMENTS + 2)
/* Rebalancing comes after anything else. */
#define BALANCE_MARGIN	(LRC_MAX_FRAGMENTS + 1)

bool lrc_repair_would_close(struct lrc_pool *pool, const struct lrc_region *region,
			    const struct lrc_need *need)
{
	unsigned int f;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_fragment(f, need->rehome)
		if (lrc_slots(pool, pool->members[lrc_fragment(region, f).member])->excluded)
			return true;
	return need->catch_up ||
	       (lrc_space_plentiful(pool) && lrc_totals(pool)->new_region_margin > need->margin);
}

/* The region's rank, where lower goes first; or NO_MARGIN if there is nothing to do now. */
static int urgency(struct lrc_repair *repair, struct lrc_region *region, struct lrc_need *need)
{
	struct lrc_pool *pool = repair->pool;
	bool sealed = lrc_region_in(region, LRC_REGION_SEALED);

	lrc_region_need(pool, region, need);
	if (lrc_region_has(region, LRC_REGION_STUCK) ||
	    lrc_region_has(region, LRC_REGION_CLAIMED) || lrc_region_in(region, LRC_REGION_DYING) ||
	    lrc_region_spent(region))
		return NO_MARGIN;
	if (!need->catch_up && !need->rehome) {
		need->rehome = sealed && !need->lost ? lrc_region_surplus(repair, region) : 0;
		return need->rehome ? BALANCE_MARGIN : NO_MARGIN;
	}
	if (sealed)
		return need->margin;
	if (lrc_repair_would_close(pool, region, need)) {
		set_bit(LRC_REGION_CLOSE, &region->flags);
		lrc_checkpoint_request(pool);
	}
	return NO_MARGIN;
}

static void time_repair(struct lrc_repair *repair, bool degraded)
{
	struct lrc_pool *pool = repair->pool;

	if (degraded && !repair->degraded_since) {
		repair->degraded_since = ktime_get_ns();
		repair->done[LRC_JOB_REBUILD] = 0;
	} else if (!degraded && repair->degraded_since) {
		lrc_count(pool, LRC_COUNT_REPAIRS, 1);
		lrc_count(pool, LRC_COUNT_REPAIR_NS, ktime_get_ns() - repair->degraded_since);
		repair->degraded_since = 0;
	}
}

/* Nothing can be done now. Ends the jobs that were asked for, unless more is to come. */
static void wind_down(struct lrc_repair *repair, bool coming)
{
	struct lrc_pool *pool = repair->pool;
	u32 asked = pool->super.jobs_wanted & ~pool->super.jobs_paused &
		    (BIT(LRC_JOB_REBUILD) | BIT(LRC_JOB_RESHAPE));

	if (repair->working)
		return;
	if (lrc_repair_unsaved_margin(pool) != NO_MARGIN) {
		lrc_checkpoint_request(pool);
	} else if (!coming && (asked || repair->unreported)) {
		pool->super.jobs_wanted &= ~asked;
		repair->unreported = false;
		if (asked)
			lrc_checkpoint_request(pool);
		lrc_pool_notify(pool);
		repair->changes = pool->changes;
	}
}

/* A grace time that runs out, or a rebuild that is asked for, changes what room there is. */
static void review_absent_members(struct lrc_pool *pool)
{
	struct lrc_member *member;
	bool changed = false;

	lrc_for_each_member(pool, member)
		changed = changed || member->written_off != lrc_member_written_off(pool, member);
	if (changed)
		lrc_space_assess(pool);
}

static void begin_pass(struct lrc_repair *repair)
{
	struct lrc_pool *pool = repair->pool;
	bool changed = repair->changes != pool->changes;
	bool retry = changed || time_after(jiffies, repair->stuck_since + msecs_to_jiffies(RETRY_MS));
	bool degraded = false, coming = false, pending = false;
	struct lrc_region *region;
	struct lrc_need need;
	unsigned long id;

	if (retry)
		repair->stuck_since = jiffies;
	repair->changes = pool->changes;
	repair->pass_margin = NO_MARGIN;
	lrc_repair_survey(pool);
	lrc_for_each_region(pool, id, region) {
		/* Time alone will not decode a damaged region, and each try reads all of it. */
		if (lrc_region_has(region, LRC_REGION_DAMAGED) ? changed : retry)
			clear_bit(LRC_REGION_STUCK, &region->flags);
		repair->pass_margin = min(repair->pass_margin, urgency(repair, region, &need));
		degraded = degraded || need.lost;
		pending = pending || need.lost || need.rehome;
		coming = coming || ((need.catch_up || need.rehome) &&
				    !lrc_region_has(region, LRC_REGION_STUCK) &&
				    (!lrc_region_in(region, LRC_REGION_OPEN) ||
				     lrc_region_has(region, LRC_REGION_CLOSE)));
		cond_resched();
	}
	time_repair(repair, degraded);
	repair->cursor = repair->pass_margin != NO_MARGIN;
	if (!repair->cursor)
		wind_down(repair, coming);
	if (pending)
		queue_delayed_work(pool->queues[LRC_QUEUE_BACKGROUND], &repair->timer,
				   msecs_to_jiffies(coming ? RETRY_MS / 20 : RETRY_MS + 10));
}

static struct lrc_region *claim_next(struct lrc_repair *repair, struct lrc_need *need, int *rank)
{
	struct lrc_pool *pool = repair->pool;
	struct lrc_region *region;
	unsigned int passes;

	for (passes = 0; passes < 2; passes++) {
		if (!repair->cursor || repair->changes != pool->changes) {
			review_absent_members(pool);
			begin_pass(repair);
		}
		if (!repair->cursor)
			break;
		while ((region = lrc_region_next(pool, &repair->cursor))) {
			repair->cursor++;
			*rank = urgency(repair, region, need);
			if (*rank <= repair->pass_margin && lrc_region_claim(region))
				return region;
		}
		repair->cursor = 0;
	}
	return NULL;
}

static void repair_work(struct work_struct *work)
{
	struct lrc_repair_worker *worker = container_of(work, struct lrc_repair_worker, work);
	struct lrc_repair *repair = worker->repair;
	struct lrc_pool *pool = repair->pool;
	struct lrc_region *region;
	struct lrc_need need;
	int err, rank, i;

	if (!lrc_pool_running(pool) || !lrc_map_saved(pool))
		return;
	mutex_lock(&pool->lock);
	region = claim_next(repair, &need, &rank);
	repair->working += !!region;
	mutex_unlock(&pool->lock);
	if (!region)
		return;
	/* One looks for work, and only if there is some do the others. It also goes on itself. */
	for (i = 0; i < LRC_REPAIR_WORKERS; i++)
		queue_work(pool->queues[LRC_QUEUE_BACKGROUND], &repair->workers[i].work);

	err = lrc_rebuild_region(worker, region, &need, rank == BALANCE_MARGIN);

	mutex_lock(&pool->lock);
	if (err && err != -EAGAIN)
		set_bit(rank == BALANCE_MARGIN ? LRC_REGION_BALANCED : LRC_REGION_STUCK,
			&region->flags);
	repair->unreported = repair->unreported || !err;
	repair->working--;
	mutex_unlock(&pool->lock);
	lrc_scan_unclaim(pool, region);
}

int lrc_repair_unsaved_margin(struct lrc_pool *pool)
{
	struct lrc_repair *repair = pool->repair;
	s64 margin = NO_MARGIN;
	unsigned int i;

	lockdep_assert_held(&pool->lock);
	for (i = 0; i < ARRAY_SIZE(repair->unsaved); i++)
		if (repair->unsaved[i].ticket > lrc_map_saved(pool))
			margin = min(margin, repair->unsaved[i].margin - pool->departures);
	return (int)max_t(s64, margin, -1);
}

u64 lrc_repair_done(struct lrc_pool *pool, enum lrc_job job)
{
	lockdep_assert_held(&pool->lock);
	return pool->repair->done[job];
}

void lrc_repair_reset(struct lrc_pool *pool, enum lrc_job job)
{
	lockdep_assert_held(&pool->lock);
	pool->repair->done[job] = 0;
}

void lrc_repair_rebalance(struct lrc_pool *pool)
{
	struct lrc_region *region;
	unsigned long id;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_region(pool, id, region)
		clear_bit(LRC_REGION_BALANCED, &region->flags);
	pool->super.jobs_wanted |= BIT(LRC_JOB_RESHAPE);
	lrc_repair_reset(pool, LRC_JOB_RESHAPE);
}

void lrc_read_repair_kick(struct lrc_pool *pool)
{
	if (lrc_pool_running(pool))
		queue_work(pool->queues[LRC_QUEUE_BACKGROUND], &pool->repair->read_repairer.work);
}

void lrc_repair_kick(struct lrc_pool *pool)
{
	if (!lrc_pool_running(pool))
		return;
	queue_work(pool->queues[LRC_QUEUE_BACKGROUND], &pool->repair->workers[0].work);
	lrc_read_repair_kick(pool);
	if (lrc_job_wanted(pool, LRC_JOB_SCRUB))
		queue_work(pool->queues[LRC_QUEUE_BACKGROUND], &pool->repair->scrubber.work);
}

static void timer_work(struct work_struct *work)
{
	lrc_repair_kick(container_of(work, struct lrc_repair, timer.work)->pool);
}

static int init_worker(struct lrc_repair *repair, struct lrc_repair_worker *worker)
{
	worker->repair = repair;
	worker->scan = lrc_scan_create(repair->pool, &repair->buffers);
	return worker->scan ? 0 : -ENOMEM;
}

/* More makes for longer reads and writes in a repair, and so for fewer seeks. */
static u32 scan_bytes(struct lrc_pool *pool)
{
	return SCAN_BYTES + min_t(u64, lrc_space_extra_memory(pool) / 8, SCAN_BYTES);
}

int lrc_repair_create(struct lrc_pool *pool)
{
	struct lrc_repair *repair = kvzalloc(sizeof(*repair), GFP_KERNEL);
	size_t bytes = lrc_bytes(LRC_MAX_CHUNK_BLOCKS);
	unsigned int i;

	if (!repair)
		return -ENOMEM;
	pool->repair = repair;
	repair->pool = pool;
	lrc_pool_init_buffers(pool, &repair->buffers, bytes, scan_bytes(pool) / bytes);
	lrc_throttle_init(&repair->throttle, LRC_SET_REPAIR_MIN_RATE, LRC_SET_REPAIR_MAX_RATE);
	lrc_throttle_init(&repair->scrub_throttle, LRC_SET_SCRUB_MIN_RATE, LRC_SET_SCRUB_MAX_RATE);
	INIT_DELAYED_WORK(&repair->timer, timer_work);
	INIT_WORK(&repair->scrubber.work, lrc_scrub_work);
	INIT_WORK(&repair->read_repairer.work, lrc_read_repair_work);
	for (i = 0; i < LRC_REPAIR_WORKERS; i++) {
		INIT_WORK(&repair->workers[i].work, repair_work);
		if (init_worker(repair, &repair->workers[i]))
			return -ENOMEM;
	}
	if (init_worker(repair, &repair->scrubber))
		return -ENOMEM;
	return init_worker(repair, &repair->read_repairer);
}

int lrc_background_provision(struct lrc_pool *pool, unsigned int width)
{
	unsigned int count = DIV_ROUND_UP(width * lrc_scan_rows(width) * lrc_chunk_blocks(pool),
					  LRC_MAX_CHUNK_BLOCKS);

	if (lrc_buf_pool_reserve(&pool->repair->buffers, count))
		return -ENOMEM;
	return lrc_buf_pool_reserve(&pool->cleaner->buffers, count);
}

void lrc_repair_stop(struct lrc_pool *pool)
{
	flush_workqueue(pool->queues[LRC_QUEUE_BACKGROUND]);
	cancel_delayed_work_sync(&pool->repair->timer);
}

void lrc_repair_destroy(struct lrc_repair *repair)
{
	unsigned int i;

	if (!repair)
		return;
	for (i = 0; i < LRC_REPAIR_WORKERS; i++)
		lrc_scan_destroy(repair->workers[i].scan);
	lrc_scan_destroy(repair->scrubber.scan);
	lrc_scan_destroy(repair->read_repairer.scan);
	lrc_buf_pool_destroy(&repair->buffers);
	kvfree(repair);
}
