// SPDX-License-Identifier: GPL-2.0-only
/*
 * Hands regions to the repair workers. The region table says what is stale, so repair resumes
 * by itself after a restart. The census queues the regions by margin, and those nearest to loss
 * go first. Within a margin they go by slot, from one end of the disks to the other.
 */
#include "background/defrag.h"
#include "background/internal.h"
#include "commit/commit.h"
#include "map/map.h"

/* For grace times that run out, and for room that the cleaner has made. */
#define RETRY_MS	5000
#define SCAN_BYTES	(14 * SZ_1M)
#define NO_MARGIN	(LRC_MAX_FRAGMENTS + 2)
/* Regions that rebalancing looks at for each hold of pool->lock. */
#define BALANCE_STEPS	32

/* Weighs closing an open region for repair against the room that this wastes. */
static bool would_close(struct lrc_pool *pool, const struct lrc_region *region,
			const struct lrc_need *need)
{
	unsigned int f;

	lrc_for_each_fragment(f, need->rehome)
		if (lrc_slots(pool, pool->members[lrc_fragment(region, f).member])->excluded)
			return true;
	return need->catch_up || (need->rehome && lrc_space_plentiful(pool) &&
				  lrc_totals(pool)->new_region_margin > need->margin);
}

bool lrc_repair_rebuilds_open(struct lrc_pool *pool)
{
	struct lrc_region *region;
	struct lrc_need need;

	lrc_for_each_unsealed(pool, region) {
		if (!lrc_region_in(region, LRC_REGION_OPEN) ||
		    lrc_region_has(region, LRC_REGION_STUCK))
			continue;
		lrc_region_need(pool, region, &need);
		if (((need.catch_up | need.rehome) & need.lost) && would_close(pool, region, &need))
			return true;
	}
	return false;
}

/* Only sealed regions can be repaired. Returns whether an open one is to be closed for that. */
static bool hasten_sealing(struct lrc_pool *pool)
{
	struct lrc_region *region;
	struct lrc_need need;
	bool closing = false;

	lrc_for_each_unsealed(pool, region) {
		lrc_region_need(pool, region, &need);
		if ((!need.catch_up && !need.rehome) || lrc_region_has(region, LRC_REGION_STUCK))
			continue;
		if (!lrc_region_has(region, LRC_REGION_CLAIMED) && !lrc_region_spent(region) &&
		    would_close(pool, region, &need)) {
			set_bit(LRC_REGION_CLOSE, &region->flags);
			lrc_checkpoint_request(pool);
		}
		closing = closing || lrc_region_has(region, LRC_REGION_CLOSE);
	}
	return closing;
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

static void release_stuck(struct lrc_pool *pool, unsigned int queue)
{
	struct lrc_region *region;
	unsigned int steps = 0;

	/* Other workers may be getting the same regions stuck again. */
	while (steps < lrc_totals(pool)->regions && (region = lrc_census_first(pool, queue))) {
		clear_bit(LRC_REGION_STUCK, &region->flags);
		lrc_region_changed(pool, region);
		lrc_walk_step(pool, &steps);
	}
}

static unsigned int first_ready_queue(const struct lrc_repair *repair)
{
	return find_next_bit(repair->census.occupied, LRC_REPAIR_QUEUES, LRC_QUEUED_READY);
}

static bool long_ago(unsigned long when)
{
	return time_after(jiffies, when + msecs_to_jiffies(RETRY_MS));
}

/* Gives the stuck regions another try, if things have changed or time has passed. */
static void retry(struct lrc_repair *repair)
{
	struct lrc_pool *pool = repair->pool;
	bool changed = repair->changes != pool->changes;
	/* Regions that keep getting stuck must not starve those with more margin. */
	bool idle = first_ready_queue(repair) == LRC_REPAIR_QUEUES;

	if (!changed && !(long_ago(repair->retried) && (idle || long_ago(repair->last_stuck))))
		return;
	repair->changes = pool->changes;
	repair->retried = jiffies;
	release_stuck(pool, LRC_QUEUED_STUCK);
	/* Time alone will not decode a damaged region, and each try reads all of it. */
	if (changed)
		release_stuck(pool, LRC_QUEUED_STUCK_DAMAGED);
	lrc_census_update(pool);
	hasten_sealing(pool);
}

/* The next region of the least margin, going on from the band of the last one. */
static struct lrc_region *most_urgent(struct lrc_repair *repair)
{
	unsigned int queue = first_ready_queue(repair), start, ahead;

	if (queue == LRC_REPAIR_QUEUES)
		return NULL;
	start = queue - (queue - LRC_QUEUED_READY) % LRC_SLOT_BANDS;
	ahead = find_next_bit(repair->census.occupied, start + LRC_SLOT_BANDS, start + repair->band);
	if (ahead < start + LRC_SLOT_BANDS)
		queue = ahead;
	repair->band = queue - start;
	return lrc_repair_least_crowded(repair, lrc_census_first(repair->pool, queue));
}

/* What is surplus changes with every slot, so it cannot be filed. This looks at a few regions. */
static struct lrc_region *next_unbalanced(struct lrc_repair *repair, struct lrc_need *need)
{
	const unsigned long busy = BIT(LRC_REGION_STUCK) | BIT(LRC_REGION_CLAIMED);
	struct lrc_pool *pool = repair->pool;
	struct lrc_region *region;
	unsigned int i;

	lrc_repair_survey(pool);
	for (i = 0; i < BALANCE_STEPS; i++) {
		region = lrc_region_next(pool, &repair->cursor);
		if (!region) {
			repair->cursor = 0;
			repair->laps++;
			repair->first_lap = false;
			break;
		}
		repair->cursor++;
		if (repair->first_lap)
			clear_bit(LRC_REGION_BALANCED, &region->flags);
		if (!lrc_region_in(region, LRC_REGION_SEALED) || lrc_region_spent(region) ||
		    (READ_ONCE(region->flags) & busy))
			continue;
		lrc_region_need(pool, region, need);
		need->rehome = need->lost ? 0 : lrc_region_surplus(repair, region);
		if (need->rehome)
			return region;
	}
	return NULL;
}

/* Rebalancing comes after anything else, and ends with a whole lap that finds nothing. */
static struct lrc_region *find_work(struct lrc_repair *repair, struct lrc_need *need,
				    bool *rebalance)
{
	unsigned int first = repair->laps, laps = repair->cursor ? 2 : 1;
	struct lrc_pool *pool = repair->pool;
	struct lrc_region *region;

	for (;;) {
		lrc_census_update(pool);
		region = most_urgent(repair);
		*rebalance = !region;
		if (region) {
			/* A merge that is under way may have left it spent. */
			lrc_region_changed(pool, region);
			lrc_region_need(pool, region, need);
			if (region->filing.queue >= LRC_QUEUED_READY)
				return region;
		} else {
			if (!lrc_job_wanted(pool, LRC_JOB_RESHAPE) ||
			    lrc_job_paused(pool, LRC_JOB_RESHAPE) ||
			    (repair->laps - first >= laps && !repair->first_lap))
				return NULL;
			region = next_unbalanced(repair, need);
			if (region)
				return region;
		}
		mutex_unlock(&pool->lock);
		cond_resched();
		mutex_lock(&pool->lock);
	}
}

/* This may drop pool->lock for a while. */
static struct lrc_region *claim_next(struct lrc_repair *repair, struct lrc_need *need,
				     bool *rebalance)
{
	const struct lrc_census_totals *totals = &repair->census.totals;
	struct lrc_pool *pool = repair->pool;
	struct lrc_region *region;
	bool coming;

	review_absent_members(pool);
	retry(repair);
	region = find_work(repair, need, rebalance);
	time_repair(repair, totals->with[LRC_TRAIT_DEGRADED]);
	coming = totals->with[LRC_TRAIT_AWAITS_REPAIR];
	if (region) {
		lrc_region_claim(pool, region);
	} else {
		coming |= hasten_sealing(pool);
		/* A change while the lock was dropped has queued another look. */
		if (repair->changes == pool->changes)
			wind_down(repair, coming);
	}
	if (totals->with[LRC_TRAIT_DEGRADED] || totals->moving_fragments)
		queue_delayed_work(pool->queues[LRC_QUEUE_BACKGROUND], &repair->timer,
				   msecs_to_jiffies(coming ? RETRY_MS / 20 : RETRY_MS + 10));
	return region;
}

static void repair_work(struct work_struct *work)
{
	struct lrc_repair_worker *worker = container_of(work, struct lrc_repair_worker, work);
	struct lrc_repair *repair = worker->repair;
	struct lrc_pool *pool = repair->pool;
	struct lrc_region *region;
	struct lrc_need need;
	bool rebalance;
	int err, i;

	if (!lrc_pool_running(pool) || !lrc_map_saved(pool))
		return;
	mutex_lock(&pool->lock);
	region = claim_next(repair, &need, &rebalance);
	repair->working += !!region;
	lrc_repair_note_sources(worker, region);
	mutex_unlock(&pool->lock);
	if (!region)
		return;
	/* One looks for work, and only if there is some do the others. It also goes on itself. */
	for (i = 0; i < lrc_rebuild_workers(pool); i++)
		queue_work(pool->queues[LRC_QUEUE_BACKGROUND], &repair->workers[i].work);

	err = lrc_rebuild_region(worker, region, &need, rebalance);

	mutex_lock(&pool->lock);
	if (err && err != -EAGAIN) {
		set_bit(rebalance ? LRC_REGION_BALANCED : LRC_REGION_STUCK, &region->flags);
		repair->last_stuck = jiffies;
	}
	repair->unreported = repair->unreported || !err;
	repair->working--;
	lrc_repair_note_sources(worker, NULL);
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
	lockdep_assert_held(&pool->lock);
	pool->repair->cursor = 0;
	pool->repair->first_lap = true;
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
		queue_work(pool->queues[LRC_QUEUE_BACKGROUND], &pool->repair->scrubbers[0].work);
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
	repair->last_stuck = jiffies;
	lrc_census_init(&repair->census);
	lrc_pool_init_buffers(pool, &repair->buffers, bytes, scan_bytes(pool) / bytes);
	lrc_throttle_init(&repair->throttle, LRC_SET_REPAIR_MIN_RATE, LRC_SET_REPAIR_MAX_RATE);
	lrc_throttle_init(&repair->scrub_throttle, LRC_SET_SCRUB_MIN_RATE, LRC_SET_SCRUB_MAX_RATE);
	INIT_DELAYED_WORK(&repair->timer, timer_work);
	INIT_WORK(&repair->read_repairer.work, lrc_read_repair_work);
	for (i = 0; i < LRC_REPAIR_WORKERS; i++) {
		INIT_WORK(&repair->workers[i].work, repair_work);
		if (init_worker(repair, &repair->workers[i]))
			return -ENOMEM;
	}
	for (i = 0; i < LRC_SCRUB_WORKERS; i++) {
		INIT_WORK(&repair->scrubbers[i].work, lrc_scrub_work);
		if (init_worker(repair, &repair->scrubbers[i]))
			return -ENOMEM;
	}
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
	cancel_delayed_work_sync(&pool->cleaner->defrag->timer);
}

void lrc_repair_destroy(struct lrc_repair *repair)
{
	unsigned int i;

	if (!repair)
		return;
	for (i = 0; i < LRC_REPAIR_WORKERS; i++)
		lrc_scan_destroy(repair->workers[i].scan);
	for (i = 0; i < LRC_SCRUB_WORKERS; i++)
		lrc_scan_destroy(repair->scrubbers[i].scan);
	lrc_scan_destroy(repair->read_repairer.scan);
	lrc_buf_pool_destroy(&repair->buffers);
	kvfree(repair);
}
