// SPDX-License-Identifier: GPL-2.0-only
/*
 * A scrub starts with what is replicated, then reads every row of every region,
 * and rewrites what is wrong. Its cursor is in the superblock.
 * A mend does the same for one row that a read found wanting.
 */
#include "repair/repair.h"
#include "store/checkpoint.h"
#include "store/fetch.h"

#define POLL_MS		50

static void nap(struct lrc_pool *pool)
{
	wait_event_idle_timeout(pool->wait, !lrc_pool_running(pool), msecs_to_jiffies(POLL_MS));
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
		       lrc_region_is(region, LRC_REGION_DYING);
		mine = !gone && lrc_region_claim(region);
		mutex_unlock(&pool->lock);
		if (gone || mine)
			return mine ? region : NULL;
		nap(pool);
	}
	return NULL;
}

/* Checks rows from @row on, as many as the sweep takes. Returns -EIO for damage. */
static int check_rows(struct lrc_sweep *sweep, struct lrc_region *region, u32 row, u32 end,
		      u64 blamed)
{
	int err = lrc_sweep_begin(sweep, region, row, end);

	sweep->blamed = blamed;
	sweep->mended = 0;
	if (!err)
		err = lrc_sweep_read(sweep, true);
	lrc_sweep_release(sweep);
	if (!lrc_pool_running(&sweep->store->pool))
		return -EAGAIN;
	if (!err && sweep->unsolved)
		err = -EIO;
	if (err == -EIO)
		lrc_region_mark_damaged(sweep->store, region);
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

static bool scrubbing(struct lrc_pool *pool)
{
	return lrc_pool_running(pool) && lrc_job_wanted(pool, LRC_JOB_SCRUB) &&
	       !lrc_job_paused(pool, LRC_JOB_SCRUB);
}

/* Returns false if it was interrupted. */
static bool scrub_region(struct lrc_repair_worker *worker, struct lrc_region *region)
{
	struct lrc_repair *repair = worker->repair;
	struct lrc_pool *pool = &repair->store->pool;
	u64 row_bytes = region->code->n * lrc_bytes(pool->super.geo.chunk_blocks);
	bool is_job = worker == &repair->scrubber, sound = true;
	struct lrc_sweep *sweep = worker->sweep;
	u32 row = 0, end = lrc_sweep_end(region);

	while (row < end) {
		u64 bytes = row_bytes * min(end - row, lrc_sweep_rows(region->code->n));
		u64 started = lrc_throttle_wait(pool, &repair->scrub_throttle, bytes, NULL);
		int err;

		if (is_job ? !scrubbing(pool) : !lrc_pool_running(pool))
			return false;
		err = check_rows(sweep, region, row, end, 0);
		lrc_throttle_done(&repair->scrub_throttle, started);
		if (err == -EAGAIN)
			continue;
		sound = sound && !err;
		row += sweep->nr_rows;
		lrc_count(pool, LRC_COUNT_SCRUBBED_BYTES, bytes);
		mutex_lock(&pool->lock);
		pool->super.scrub_mended += is_job ? sweep->mended : 0;
		mutex_unlock(&pool->lock);
	}
	if (sound)
		declare_sound(pool, region);
	return true;
}

static bool damage_unexamined(struct lrc_pool *pool)
{
	struct lrc_region *region;
	bool found = false;
	unsigned long id;

	mutex_lock(&pool->lock);
	lrc_for_each_region(pool, id, region)
		found = found || (lrc_region_is(region, LRC_REGION_DAMAGED) &&
				  !lrc_region_is(region, LRC_REGION_CLEANED));
	mutex_unlock(&pool->lock);
	return found;
}

static void finish_scrub(struct lrc_store *store)
{
	struct lrc_pool *pool = &store->pool;

	/* Only the cleaner can tell whether damage is in blocks that are in use. */
	while (scrubbing(pool) && damage_unexamined(pool) && !READ_ONCE(store->cleaner.exhausted))
		nap(pool);
	if (!scrubbing(pool) || lrc_checkpoint_background(store))
		return;
	mutex_lock(&pool->lock);
	lrc_info(pool, "the scrub is complete, and mended %llu blocks", pool->super.scrub_mended);
	pool->super.jobs_wanted &= ~BIT(LRC_JOB_SCRUB);
	pool->super.scrub_finished = ktime_get_real_seconds();
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);
	lrc_pool_publish(pool);
}

void lrc_scrub_work(struct work_struct *work)
{
	struct lrc_repair_worker *worker = container_of(work, struct lrc_repair_worker, work);
	struct lrc_store *store = worker->repair->store;
	struct lrc_pool *pool = &store->pool;

	while (scrubbing(pool) && READ_ONCE(store->activated)) {
		struct lrc_region *region;
		unsigned long id, cursor;
		bool done = true;
		u64 serial;

		mutex_lock(&pool->lock);
		cursor = pool->super.scrub_cursor;
		id = cursor;
		region = cursor ? lrc_region_next(pool, &id) : NULL;
		serial = region ? region->serial : 0;
		mutex_unlock(&pool->lock);

		if (cursor && !region) {
			finish_scrub(store);
			return;
		}
		if (!cursor) {
			done = !lrc_scrub_replicas(store);
		} else {
			region = claim(pool, id, serial);
			done = region ? scrub_region(worker, region) : lrc_pool_running(pool);
			if (region)
				lrc_sweep_unclaim(store, region);
		}
		if (!done)
			return;

		mutex_lock(&pool->lock);
		/* Unless it was started over meanwhile. */
		if (pool->super.scrub_cursor == cursor)
			pool->super.scrub_cursor = id + 1;
		mutex_unlock(&pool->lock);
		lrc_checkpoint_eventually(store);
	}
}

static void mend_row(struct lrc_repair_worker *worker, const struct lrc_mend *mend)
{
	struct lrc_store *store = worker->repair->store;
	struct lrc_region *region = claim(&store->pool, mend->region, mend->serial);
	int err = 0;

	if (!region)
		return;
	if (mend->row >= lrc_sweep_end(region))
		err = lrc_checkpoint_background(store);
	if (!err && mend->row < lrc_sweep_end(region))
		err = check_rows(worker->sweep, region, mend->row, mend->row + 1, mend->blamed);
	if (err == -EAGAIN)
		lrc_region_suspect(store, region);
	lrc_sweep_unclaim(store, region);
}

static void mend_suspects(struct lrc_repair_worker *worker)
{
	struct lrc_store *store = worker->repair->store;
	struct lrc_pool *pool = &store->pool;
	struct lrc_region *region;
	unsigned long id;
	u64 serial = 0;

	if (!xchg(&store->suspects, 0))
		return;
	if (lrc_checkpoint_background(store))
		WRITE_ONCE(store->suspects, 1);
	for (id = 1; !READ_ONCE(store->suspects) || lrc_pool_running(pool); id++) {
		mutex_lock(&pool->lock);
		while ((region = lrc_region_next(pool, &id)) &&
		       !lrc_region_is(region, LRC_REGION_SUSPECT))
			id++;
		if (region)
			serial = region->serial;
		mutex_unlock(&pool->lock);
		if (!region)
			return;

		region = claim(pool, id, serial);
		if (region) {
			clear_bit(LRC_REGION_SUSPECT, &region->flags);
			if (!scrub_region(worker, region))
				lrc_region_suspect(store, region);
			lrc_sweep_unclaim(store, region);
		} else if (!lrc_pool_running(pool)) {
			WRITE_ONCE(store->suspects, 1);
		}
	}
}

void lrc_mend_work(struct work_struct *work)
{
	struct lrc_repair_worker *worker = container_of(work, struct lrc_repair_worker, work);
	struct lrc_store *store = worker->repair->store;
	struct lrc_mend mend;

	if (!READ_ONCE(store->activated))
		return;
	while (lrc_pool_running(&store->pool) && lrc_mend_take(store, &mend))
		mend_row(worker, &mend);
	mend_suspects(worker);
}
