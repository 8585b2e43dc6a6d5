// SPDX-License-Identifier: GPL-2.0-only
/*
 * A scrub starts with what is replicated, then reads every row of every region,
 * and rewrites what is wrong. Several regions are read at a time, so that all members are
 * busy. The cursor, in the superblock, stays at the first that is not done.
 * A read repair does the same for one row that a read found wanting.
 *
 * A slow bad sector takes its member offline for a while. The scrub waits for such
 * a member, and reads those rows again. What it has to check without a member, it
 * counts as skipped.
 */
#include "background/internal.h"
#include "commit/commit.h"
#include "map/map.h"

#define POLL_MS		50

void lrc_scrub_nap(struct lrc_pool *pool)
{
	wait_event_idle_timeout(pool->wait, !lrc_pool_running(pool), msecs_to_jiffies(POLL_MS));
}

void lrc_scrub_count(struct lrc_pool *pool, u64 mended, u64 skipped)
{
	if (!mended && !skipped)
		return;
	mutex_lock(&pool->lock);
	pool->super.scrub_mended += mended;
	pool->super.scrub_skipped += skipped;
	mutex_unlock(&pool->lock);
}

/* Waits for its turn at the region, and returns NULL if that is gone or the array stops. */
static struct lrc_region *claim(struct lrc_pool *pool, u32 id, u64 serial)
{
	while (lrc_pool_running(pool)) {
		struct lrc_region *region;
		bool gone, mine;

		mutex_lock(&pool->lock);
		region = lrc_region_find(pool, id);
		gone = !region || region->serial != serial ||
		       lrc_region_in(region, LRC_REGION_DYING);
		mine = !gone && lrc_region_claim(pool, region);
		mutex_unlock(&pool->lock);
		if (gone || mine)
			return mine ? region : NULL;
		lrc_scrub_nap(pool);
	}
	return NULL;
}

static u64 everything(void *context, u32 row)
{
	return U64_MAX;
}

/* The rows up to @end may be read ahead. */
static void open_scan(struct lrc_scan *scan, struct lrc_region *region, u32 end)
{
	lrc_scan_open(scan, region);
	lrc_scan_plan(scan, &(struct lrc_scan_plan){
		.end = end, .want = everything, .thorough = true
	});
}

/* Checks rows from @row on, as many as the scan takes. Returns -EIO for damage. */
static int check_rows(struct lrc_scan *scan, u32 row, u32 end, u64 blamed)
{
	int err = lrc_scan_begin(scan, row, end);

	scan->blamed = blamed;
	scan->mended = 0;
	if (!err)
		err = lrc_scan_read(scan);
	lrc_scan_release(scan);
	if (!lrc_pool_running(scan->pool))
		return -EAGAIN;
	if (!err && scan->unsolved)
		err = -EIO;
	if (err == -EIO)
		lrc_region_mark_damaged(scan->pool, scan->region);
	return err;
}

static void declare_sound(struct lrc_pool *pool, struct lrc_region *region)
{
	mutex_lock(&pool->lock);
	if (test_and_clear_bit(LRC_REGION_DAMAGED, &region->flags)) {
		clear_bit(LRC_REGION_UNREADABLE, &region->flags);
		clear_bit(LRC_REGION_CLEANED, &region->flags);
		lrc_region_dirty(pool, region);
		lrc_pool_notify(pool);
	}
	mutex_unlock(&pool->lock);
}

/* How far the scrub of one region has got. Its claim may be dropped in between. */
struct region_scrub {
	struct lrc_repair_worker *worker;
	bool is_job;	/* and not a read repair, which does without absent members if it can */
	bool damaged;
	u32 row;
	unsigned int tries;	/* at the rows from @row on */
};

/* The blocks that members which are not online hold in these rows. */
static u64 blocks_away(struct lrc_pool *pool, const struct lrc_region *region, u32 row, u32 count)
{
	u64 chunks = 0;
	unsigned int f;

	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		if (!lrc_member_online(pool->members[fragment.member]) && fragment.rows > row)
			chunks += min(fragment.rows - row, count);
	}
	return chunks * pool->super.geo.chunk_blocks;
}

static bool waits_for_member(const struct region_scrub *scrub, const struct lrc_region *region)
{
	return scrub->is_job && scrub->tries < LRC_SCRUB_TRIES &&
	       lrc_region_awaits_member(scrub->worker->repair->pool, region, scrub->row);
}

/* Checks the next few rows, and moves past them unless they have to be read again. */
static void scrub_step(struct region_scrub *scrub, struct lrc_region *region, u64 bytes)
{
	struct lrc_scan *scan = scrub->worker->scan;
	struct lrc_pool *pool = scan->pool;
	u32 departures = READ_ONCE(pool->departures);
	u32 end = lrc_scan_end(region),
	    count = min(end - scrub->row, lrc_scan_rows(region->code->n));
	u64 skipped = blocks_away(pool, region, scrub->row, count);
	int err = check_rows(scan, scrub->row, end, 0);

	lrc_scrub_count(pool, scrub->is_job ? scan->mended : 0, 0);
	if (err == -EAGAIN || departures != READ_ONCE(pool->departures)) {
		scrub->tries++;
		return;
	}
	scrub->damaged = scrub->damaged || err;
	scrub->row += count;
	scrub->tries = 0;
	lrc_count(pool, LRC_COUNT_SCRUBBED_BYTES, bytes);
	lrc_scrub_count(pool, 0, scrub->is_job ? skipped : 0);
}

/* Returns -EINTR if it was interrupted, and -EAGAIN if it should wait for a member. */
static int scrub_rows(struct region_scrub *scrub, struct lrc_region *region)
{
	struct lrc_repair *repair = scrub->worker->repair;
	struct lrc_pool *pool = repair->pool;
	u64 row_bytes = region->code->n * lrc_bytes(pool->super.geo.chunk_blocks);
	struct lrc_scan *scan = scrub->worker->scan;
	u32 end = lrc_scan_end(region);
	int err = 0;

	open_scan(scan, region, end);
	lrc_scan_fetch_leaves(scan, scrub->is_job);
	while (!err && scrub->row < end) {
		u64 bytes = row_bytes * min(end - scrub->row, lrc_scan_rows(region->code->n));
		u64 started = lrc_throttle_wait(pool, &repair->scrub_throttle, bytes, NULL);

		if (scrub->is_job ? !lrc_scrubbing(pool) : !lrc_pool_running(pool))
			err = -EINTR;
		else if (waits_for_member(scrub, region))
			err = -EAGAIN;
		else
			scrub_step(scrub, region, bytes);
		lrc_throttle_done(&repair->scrub_throttle, started);
	}
	lrc_scan_close(scan);
	if (!err && !scrub->damaged)
		declare_sound(pool, region);
	return err;
}

/* Returns false if it was interrupted. */
static bool scrub_region(struct lrc_repair_worker *worker, u32 id, u64 serial)
{
	struct region_scrub scrub = { .worker = worker, .is_job = true };
	struct lrc_pool *pool = worker->repair->pool;
	struct lrc_region *region;
	int err;

	while ((region = claim(pool, id, serial))) {
		err = scrub_rows(&scrub, region);
		/* The cleaner and repair may need the region while this waits. */
		lrc_scan_unclaim(pool, region);
		if (err != -EAGAIN)
			return !err;
		lrc_scrub_nap(pool);
	}
	return lrc_pool_running(pool);
}

static bool damage_unexamined(struct lrc_pool *pool)
{
	bool found;

	mutex_lock(&pool->lock);
	found = lrc_census_totals(pool)->with[LRC_TRAIT_UNEXAMINED];
	mutex_unlock(&pool->lock);
	return found;
}

static void finish_scrub(struct lrc_pool *pool)
{
	/* Only the cleaner can tell whether damage is in blocks that are in use. */
	while (lrc_scrubbing(pool) && damage_unexamined(pool) &&
	       !READ_ONCE(pool->cleaner->exhausted))
		lrc_scrub_nap(pool);
	if (!lrc_scrubbing(pool) || lrc_checkpoint_background(pool))
		return;
	mutex_lock(&pool->lock);
	/* It may have been cancelled meanwhile, and even started over. */
	if (!lrc_job_wanted(pool, LRC_JOB_SCRUB) || !pool->super.scrub_cursor) {
		mutex_unlock(&pool->lock);
		return;
	}
	lrc_info(pool, "the scrub is complete, and mended %llu blocks", pool->super.scrub_mended);
	if (pool->super.scrub_skipped)
		lrc_warn(pool, "the scrub skipped %llu blocks, on members that were away",
			 pool->super.scrub_skipped);
	pool->super.jobs_wanted &= ~BIT(LRC_JOB_SCRUB);
	pool->super.scrub_finished = ktime_get_real_seconds();
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);
	lrc_super_commit(pool);
}

/* A region for each set of members, and one more for the time when another begins or ends. */
static unsigned int scrub_workers(const struct lrc_pool *pool)
{
	u32 sets = READ_ONCE(pool->super.nr_members) / lrc_data_code(pool)->n;

	/* The throttle would let only one work, and the others' claims would be in the way. */
	if (lrc_users_busy(pool))
		return 1;
	return min_t(u32, sets + 1, LRC_SCRUB_WORKERS);
}

/* Returns the lowest id that a worker is scrubbing, or U32_MAX. Needs pool->lock. */
static u32 first_in_work(const struct lrc_repair *repair)
{
	u32 i, first = U32_MAX;

	for (i = 0; i < LRC_SCRUB_WORKERS; i++)
		if (repair->scrubbers[i].scrubbing)
			first = min(first, repair->scrubbers[i].scrubbing);
	return first;
}

/* Returns 0 with worker->scrubbing set, -EBUSY if others have the last regions, or -ENOENT. */
static int take_region(struct lrc_repair_worker *worker, u64 *serial)
{
	struct lrc_repair *repair = worker->repair;
	struct lrc_pool *pool = repair->pool;
	struct lrc_region *region;
	unsigned long id;
	int err = -EBUSY;

	mutex_lock(&pool->lock);
	id = max(repair->scrub_next, pool->super.scrub_cursor);
	region = pool->super.scrub_cursor ? lrc_region_next(pool, &id) : NULL;
	if (region) {
		*serial = region->serial;
		worker->scrubbing = id;
		repair->scrub_next = id + 1;
		err = 0;
	} else if (pool->super.scrub_cursor && first_in_work(repair) == U32_MAX) {
		err = -ENOENT;
	}
	mutex_unlock(&pool->lock);
	return err;
}

static void put_region(struct lrc_repair_worker *worker, bool done)
{
	struct lrc_repair *repair = worker->repair;
	struct lrc_pool *pool = repair->pool;

	mutex_lock(&pool->lock);
	if (!done)
		repair->scrub_next = min(repair->scrub_next, worker->scrubbing);
	worker->scrubbing = 0;
	/* Unless it was started over meanwhile. */
	if (pool->super.scrub_cursor)
		pool->super.scrub_cursor = min(repair->scrub_next, first_in_work(repair));
	mutex_unlock(&pool->lock);
}

static int begin_scrub(struct lrc_pool *pool)
{
	int err = lrc_scrub_replicas(pool);

	mutex_lock(&pool->lock);
	pool->repair->scrub_next = 1;
	pool->super.scrub_cursor = !err;
	mutex_unlock(&pool->lock);
	return err;
}

/* The first worker also begins and ends a scrub. */
void lrc_scrub_work(struct work_struct *work)
{
	struct lrc_repair_worker *worker = container_of(work, struct lrc_repair_worker, work);
	struct lrc_repair_worker *workers = worker->repair->scrubbers;
	struct lrc_pool *pool = worker->repair->pool;
	bool done;
	u64 serial;
	int err;

	if (!lrc_scrubbing(pool) || !lrc_map_saved(pool) || worker >= workers + scrub_workers(pool))
		return;
	if (worker == workers && !READ_ONCE(pool->super.scrub_cursor) && begin_scrub(pool))
		return;
	err = take_region(worker, &serial);
	if (err == -ENOENT && worker == workers)
		finish_scrub(pool);
	if (err)
		return;

	/* Rather than loop, so that repair gets its turn if the two have to share a thread. */
	for (unsigned int i = 0; i < scrub_workers(pool); i++)
		queue_work(pool->queues[LRC_QUEUE_BACKGROUND], &workers[i].work);
	done = scrub_region(worker, worker->scrubbing, serial);
	put_region(worker, done);
	if (done)
		lrc_checkpoint_schedule(pool, LRC_EVENTUALLY);
	if (lrc_scrubbing(pool))
		queue_work(pool->queues[LRC_QUEUE_BACKGROUND], &workers[0].work);
}

static void repair_row(struct lrc_repair_worker *worker, const struct lrc_bad_row *bad_row)
{
	struct lrc_pool *pool = worker->repair->pool;
	struct lrc_region *region = claim(pool, bad_row->region, bad_row->serial);
	int err = 0;

	if (!region)
		return;
	if (bad_row->row >= lrc_scan_end(region))
		err = lrc_checkpoint_background(pool);
	if (!err && bad_row->row < lrc_scan_end(region)) {
		open_scan(worker->scan, region, 0);
		err = check_rows(worker->scan, bad_row->row, bad_row->row + 1, bad_row->blamed);
		lrc_scan_close(worker->scan);
	}
	if (err == -EAGAIN)
		lrc_region_suspect(pool, region);
	lrc_scan_unclaim(pool, region);
}

/* Which row of which region a disk's bad range lies in. Returns false if that is gone. */
static bool locate(struct lrc_pool *pool, const struct lrc_member *member,
		   const struct lrc_bad_range *range, struct lrc_bad_row *bad_row)
{
	const struct lrc_geometry *geo = &pool->super.geo;
	const struct lrc_region *region = lrc_region_find(pool, range->region);
	unsigned int f;

	lockdep_assert_held(&pool->lock);
	for (f = 0; region && f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);
		u64 offset = range->block - lrc_slot_start(geo, fragment.slot);

		if (fragment.member == member->index && offset < geo->slot_blocks) {
			*bad_row = (struct lrc_bad_row){ region->serial, BIT_ULL(f), region->id,
						   (u32)offset / geo->chunk_blocks };
			return true;
		}
	}
	return false;
}

/* The reads that met these may have been given up on long before they failed. */
static void repair_bad_blocks(struct lrc_repair_worker *worker, struct lrc_member *member)
{
	struct lrc_pool *pool = worker->repair->pool;
	struct lrc_dev *dev = lrc_member_dev(member);
	struct lrc_bad_range range;
	struct lrc_bad_row bad_row;
	bool found;

	while (dev && lrc_pool_running(pool) && lrc_member_online(member) &&
	       lrc_bad_blocks_take(&dev->bad, &range)) {
		mutex_lock(&pool->lock);
		found = locate(pool, member, &range, &bad_row);
		mutex_unlock(&pool->lock);
		if (found)
			repair_row(worker, &bad_row);
	}
	lrc_dev_put(dev);
}

static void repair_suspects(struct lrc_repair_worker *worker)
{
	struct lrc_pool *pool = worker->repair->pool;
	struct lrc_region *region;
	unsigned int steps = 0;
	unsigned long id;
	u64 serial = 0;

	if (!lrc_suspects_swap(pool, false))
		return;
	if (lrc_checkpoint_background(pool))
		lrc_suspects_swap(pool, true);
	for (id = 1; !lrc_suspects_pending(pool) || lrc_pool_running(pool); id++) {
		mutex_lock(&pool->lock);
		while ((region = lrc_region_next(pool, &id)) &&
		       !lrc_region_has(region, LRC_REGION_SUSPECT)) {
			id++;
			lrc_walk_step(pool, &steps);
		}
		if (region)
			serial = region->serial;
		mutex_unlock(&pool->lock);
		if (!region)
			return;

		region = claim(pool, id, serial);
		if (region) {
			struct region_scrub scrub = { .worker = worker };

			clear_bit(LRC_REGION_SUSPECT, &region->flags);
			if (scrub_rows(&scrub, region))
				lrc_region_suspect(pool, region);
			lrc_scan_unclaim(pool, region);
		} else if (!lrc_pool_running(pool)) {
			lrc_suspects_swap(pool, true);
		}
	}
}

void lrc_read_repair_work(struct work_struct *work)
{
	struct lrc_repair_worker *worker = container_of(work, struct lrc_repair_worker, work);
	struct lrc_pool *pool = worker->repair->pool;
	struct lrc_member *member;
	struct lrc_bad_row bad_row;

	if (!lrc_map_saved(pool))
		return;
	while (lrc_pool_running(pool) && lrc_bad_row_take(pool, &bad_row))
		repair_row(worker, &bad_row);
	lrc_for_each_member(pool, member)
		repair_bad_blocks(worker, member);
	repair_suspects(worker);
}

/* A slow bad sector takes its member offline, which says nothing about the rest of it. */
static int read_rows(struct lrc_scan *scan, struct lrc_region *region, u32 row, u32 end)
{
	unsigned int tries = 0;
	int err;

	do {
		if (tries < LRC_SCRUB_TRIES)
			lrc_region_wait_for_members(scan->pool, region, row);
		err = lrc_scan_begin(scan, row, end);
		if (!err)
			err = lrc_scan_read(scan);
		lrc_scan_release(scan);
	} while (err == -EAGAIN && ++tries < LRC_MAX_FRAGMENTS);
	return err;
}

bool lrc_scrub_audit(struct lrc_pool *pool, struct lrc_region *region, u32 *faults)
{
	struct lrc_scan *scan = pool->repair->scrubbers[0].scan;
	u32 row, end = lrc_scan_end(region);
	bool sound = true;

	*faults = 0;
	open_scan(scan, region, end);
	for (row = 0; row < end; row += scan->nr_rows) {
		int err = read_rows(scan, region, row, end);

		sound = sound && !err && !scan->unsolved;
		*faults += err ? 0 : scan->faults;
	}
	lrc_scan_close(scan);
	return sound;
}
