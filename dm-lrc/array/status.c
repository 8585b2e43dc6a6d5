// SPDX-License-Identifier: GPL-2.0-only
#include "array/internal.h"
#include "array/status.h"

/* What one pass over the regions finds, beyond what goes straight into the status. */
struct tally {
	int margin;
	u64 live_blocks;
	u64 left[LRC_NR_JOBS];		/* bytes */
	u64 all_bytes;
	bool rebuilding, put_off;
	bool on_leaver, leaving;	/* some fragment is on a leaving member; some can move */
	u8 position[LRC_MEMBER_INDEXES];	/* of each member in the status */
};

static void describe_member(struct lrc_pool *pool, struct lrc_member *member,
			    struct lrc_member_status *status)
{
	const struct lrc_member_record *record = member->record;
	unsigned int i;

	status->uuid = record->uuid;
	strscpy(status->dev, member->dev ? member->dev->name : "", sizeof(status->dev));
	status->state = record->state;
	status->held = record->flags & LRC_MEMBER_HELD;
	status->leaving = record->flags & LRC_MEMBER_LEAVING;
	status->slow = member->online && READ_ONCE(member->laggard);
	status->stalled =
		member->dev && !member->online &&
		(lrc_member_overdue(member, member->dev) || READ_ONCE(member->dev->unanswered));
	status->group = record->group;
	strscpy(status->fault_domain, record->fault_domain, LRC_DOMAIN_SIZE);
	strscpy(status->upgrade_domain, record->upgrade_domain, LRC_DOMAIN_SIZE);
	status->size_bytes = record->blocks * LRC_BLOCK_SIZE;
	status->used_bytes = (u64)lrc_slots(pool, member)->used *
			     lrc_bytes(pool->super.geo.slot_blocks);
	for (i = 0; i < LRC_NR_FAULTS; i++)
		status->faults[i] = atomic64_read(&member->faults[i]);
	status->absent_since = record->absent_since;
	status->read_latency_us = div_u64(READ_ONCE(member->read_ns), NSEC_PER_USEC);
	status->write_latency_us = div_u64(READ_ONCE(member->write_ns), NSEC_PER_USEC);
}

static void tally_repair(struct lrc_array *array, struct lrc_region *region,
			 const struct lrc_need *need, struct lrc_status *status,
			 struct tally *tally)
{
	struct lrc_pool *pool = &array->pool;
	u64 chunk = lrc_bytes(pool->super.geo.chunk_blocks);
	bool stuck = lrc_region_has(region, LRC_REGION_STUCK) ||
		     (lrc_region_in(region, LRC_REGION_OPEN) &&
		      !lrc_repair_would_close(pool, region, need));
	unsigned int f;

	lrc_for_each_fragment(f, need->lost) {
		struct lrc_fragment fragment = lrc_fragment(region, f);
		u64 stale = (region->rows - fragment.rows) * chunk;

		status->members[tally->position[fragment.member]].stale_bytes += stale;
		tally->left[LRC_JOB_REBUILD] += pool->members[fragment.member]->online ?
						stale : region->rows * chunk;
	}
	tally->left[LRC_JOB_RESHAPE] +=
		hweight64(need->rehome & ~need->lost) * region->rows * chunk;
	if (!need->lost)
		return;
	tally->put_off = tally->put_off || need->put_off;
	/* Or it is about to be freed, which does as well. */
	tally->rebuilding = tally->rebuilding ||
			    (!stuck && ((need->catch_up | need->rehome) & need->lost)) ||
			    lrc_region_in(region, LRC_REGION_DYING) ||
			    (!lrc_region_has(region, LRC_REGION_UNREADABLE) &&
			     (lrc_region_has(region, LRC_REGION_EVICT) ||
			      lrc_region_has(region, LRC_REGION_ABANDONED)));
}

static void tally_reshape(const struct lrc_region *region, const struct lrc_need *need,
			  struct tally *tally)
{
	if (!need->leaving)
		return;
	tally->on_leaver = true;
	tally->leaving = tally->leaving || (need->rehome & need->leaving) ||
			 lrc_region_spent(region) || lrc_region_has(region, LRC_REGION_EVICT);
}

static void tally_region(struct lrc_array *array, struct lrc_region *region,
			 struct lrc_status *status, struct tally *tally)
{
	struct lrc_pool *pool = &array->pool;
	u64 bytes = (u64)region->rows * region->code->n * lrc_bytes(pool->super.geo.chunk_blocks);
	struct lrc_need need;

	lrc_region_need(pool, region, &need);
	tally_repair(array, region, &need, status, tally);
	tally_reshape(region, &need, tally);
	status->regions_used++;
	status->regions_degraded += !!need.lost;
	status->regions_damaged += lrc_region_has(region, LRC_REGION_DAMAGED);
	status->violations += lrc_region_has(region, LRC_REGION_MISPLACED);
	if (need.margin < 0)
		status->regions_undecodable++;
	else
		status->regions_at_margin[need.margin]++;
	if (need.margin < 0 || lrc_region_has(region, LRC_REGION_UNREADABLE))
		status->unreadable = true;
	/* A column that cannot be decoded has no redundancy left for what is around it. */
	tally->margin = min(tally->margin,
			    lrc_region_has(region, LRC_REGION_DAMAGED) ? 0 : need.margin);

	if (region->kind == LRC_REGION_DATA)
		tally->live_blocks += READ_ONCE(region->live);
	if (region->kind == LRC_REGION_DATA && !lrc_region_has(region, LRC_REGION_CHECKSUM_V2))
		status->old_checksum_bytes += (u64)READ_ONCE(region->live) * LRC_BLOCK_SIZE;
	tally->all_bytes += bytes;
	if (region->id >= pool->super.scrub_cursor)
		tally->left[LRC_JOB_SCRUB] += bytes;
	/* One that has been emptied is done, though only a checkpoint will free it. */
	if (lrc_region_unconverted(pool, region) && !lrc_region_has(region, LRC_REGION_CLEANED))
		tally->left[LRC_JOB_CONVERT] += bytes;
}

static void describe_jobs(struct lrc_array *array, struct lrc_status *status,
			  const struct tally *tally)
{
	struct lrc_pool *pool = &array->pool;
	bool unsaved = lrc_repair_unsaved_margin(pool) < LRC_MAX_FRAGMENTS;
	bool active[LRC_NR_JOBS], dropping = false;
	struct lrc_member *member;
	unsigned int job;

	for (job = 0; job < LRC_NR_JOBS; job++)
		active[job] = lrc_job_wanted(pool, job);
	lrc_for_each_member(pool, member) {
		if (member->record->flags & LRC_MEMBER_LEAVING) {
			active[LRC_JOB_RESHAPE] = true;
			dropping = dropping || (!member->online && !status->regions_degraded);
		}
	}
	dropping = dropping || (unsaved && lrc_repair_done(pool, LRC_JOB_REBUILD));
	/* The log and the table get their copies back with the next checkpoint. */
	if (lrc_map_saved(pool) < lrc_checkpoint_wanted(pool))
		dropping = dropping || lrc_log_margin(pool) < tally->margin ||
			   lrc_table_margin(pool) < tally->margin || lrc_table_misplaced(pool);
	dropping = dropping || lrc_repair_unsaved_margin(pool) < tally->margin;
	active[LRC_JOB_REBUILD] = status->regions_degraded || dropping;

	for (job = 0; job < LRC_NR_JOBS; job++) {
		struct lrc_job_status *out = &status->jobs[job];

		if (!active[job])
			continue;
		out->done = job == LRC_JOB_SCRUB || job == LRC_JOB_CONVERT ?
				    tally->all_bytes - tally->left[job] :
				    lrc_repair_done(pool, job);
		out->total = out->done + tally->left[job];
		if (lrc_job_paused(pool, job))
			out->state = LRC_JOB_PAUSED;
		else if (!lrc_pool_writable(pool) ||
			 (job == LRC_JOB_RESHAPE && tally->on_leaver && !tally->leaving))
			out->state = LRC_JOB_BLOCKED;
		else if (job != LRC_JOB_REBUILD || tally->rebuilding || dropping)
			out->state = LRC_JOB_RUNNING;
		else
			out->state = tally->put_off ? LRC_JOB_WAITING : LRC_JOB_BLOCKED;
	}
}

static void describe_array(struct lrc_pool *pool, struct lrc_status *status)
{
	const struct lrc_totals *totals = lrc_totals(pool);
	const struct lrc_super *super = &pool->super;
	unsigned int i;

	strscpy(status->name, super->name, sizeof(status->name));
	status->uuid = super->array_uuid;
	status->failure = pool->broken ? pool->broken : pool->halted;
	status->readonly = lrc_pool_readonly(pool);
	status->features = super->features;
	status->known_features = LRC_ALL_FEATURES;
	status->layout = super->layout;
	status->geo = super->geo;
	status->placement = super->placement;
	status->spare = super->spare;
	status->sector_size = super->sector_size;
	status->size_bytes = super->size_blocks * LRC_BLOCK_SIZE;
	status->max_size_bytes = max(totals->max_blocks, super->size_blocks) * LRC_BLOCK_SIZE;
	status->raw_bytes = lrc_pool_raw_blocks(pool) * LRC_BLOCK_SIZE;
	status->regions_free = totals->placeable;
	status->regions_meta = totals->meta_regions;
	status->cleaning = lrc_cleaner_busy(pool);
	status->generation = super->generation;
	status->checkpoint = super->checkpoint;
	status->scrub_finished = super->scrub_finished;
	status->scrub_mended = super->scrub_mended;
	status->scrub_skipped = super->scrub_skipped;
	for (i = 0; i < LRC_NR_COUNTERS; i++)
		status->counters[i] = atomic64_read(&pool->counters[i]);
	for (i = 0; i < LRC_NR_SETTINGS; i++)
		status->settings[i] = lrc_setting(pool, i);
}

void lrc_array_status(struct lrc_array *array, struct lrc_status *status)
{
	struct lrc_pool *pool = &array->pool;
	struct tally tally = { 0 };
	struct lrc_map_stats stats;
	struct lrc_region *region;
	struct lrc_member *member;
	unsigned long id;

	memset(status, 0, sizeof(*status));
	mutex_lock(&pool->lock);
	describe_array(pool, status);
	lrc_for_each_member(pool, member) {
		tally.position[member->index] = status->nr_members;
		describe_member(pool, member, &status->members[status->nr_members++]);
	}

	tally.margin = lrc_totals(pool)->new_region_margin;
	lrc_repair_survey(pool);
	lrc_for_each_region(pool, id, region) {
		tally_region(array, region, status, &tally);
		cond_resched();
	}
	describe_jobs(array, status, &tally);
	status->tolerates = max(0, min(min(tally.margin, lrc_repair_unsaved_margin(pool)),
				       min(lrc_log_margin(pool), lrc_table_margin(pool))));
	if (status->failure)
		status->state = LRC_STATE_FAILED;
	else if (status->regions_degraded || status->regions_damaged ||
		 lrc_totals(pool)->new_region_margin < lrc_code_margin(lrc_data_code(pool), 0))
		status->state = LRC_STATE_DEGRADED;

	stats = lrc_map_stats(pool);
	tally.live_blocks += stats.mapped;
	status->unreadable = status->unreadable || stats.lost;
	status->used_bytes = min(tally.live_blocks, pool->super.size_blocks) * LRC_BLOCK_SIZE;
	mutex_unlock(&pool->lock);
}
