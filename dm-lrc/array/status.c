// SPDX-License-Identifier: GPL-2.0-only
#include "array/internal.h"
#include "array/status.h"

/* What the regions add up to, beyond what goes straight into the status. */
struct tally {
	const struct lrc_census_totals *census;
	int margin;
	u64 left[LRC_NR_JOBS];		/* bytes */
};

static u64 chunk_bytes(const struct lrc_pool *pool, u64 chunks)
{
	return chunks * lrc_bytes(lrc_chunk_blocks(pool));
}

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
	status->stale_bytes = chunk_bytes(pool, lrc_slots(pool, member)->stale_rows);
	for (i = 0; i < LRC_NR_FAULTS; i++)
		status->faults[i] = atomic64_read(&member->faults[i]);
	status->absent_since = record->absent_since;
	status->read_latency_us = div_u64(READ_ONCE(member->read_ns), NSEC_PER_USEC);
	status->write_latency_us = div_u64(READ_ONCE(member->write_ns), NSEC_PER_USEC);
}

static void describe_regions(struct lrc_pool *pool, struct lrc_status *status, struct tally *tally)
{
	const struct lrc_census_totals *census = tally->census;
	int margin;

	status->regions_used = lrc_totals(pool)->regions;
	status->violations = lrc_totals(pool)->misplaced;
	status->regions_degraded = census->with[LRC_TRAIT_DEGRADED];
	status->regions_damaged = census->with[LRC_TRAIT_DAMAGED];
	status->regions_undecodable = census->undecodable;
	memcpy(status->regions_at_margin, census->at_margin, sizeof(census->at_margin));
	status->unreadable = census->undecodable || census->with[LRC_TRAIT_UNREADABLE];
	status->old_checksum_bytes = lrc_space_live_blocks(pool, LRC_CHECKSUM_V1) * LRC_BLOCK_SIZE;

	/* A column that cannot be decoded has no redundancy left for what is around it. */
	margin = census->undecodable ? -1 : 0;
	if (!census->undecodable && !status->regions_damaged)
		while (margin < LRC_MAX_FRAGMENTS && !census->at_margin[margin])
			margin++;
	tally->margin = min(margin, lrc_totals(pool)->new_region_margin);
}

static void tally_work_left(struct lrc_pool *pool, struct tally *tally)
{
	const struct lrc_census_totals *census = tally->census;
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		const struct lrc_slots *slots = lrc_slots(pool, member);

		tally->left[LRC_JOB_REBUILD] +=
			chunk_bytes(pool, member->online ? slots->stale_rows : slots->rows);
	}
	tally->left[LRC_JOB_RESHAPE] = chunk_bytes(pool, census->moving_chunks);
	tally->left[LRC_JOB_SCRUB] = chunk_bytes(pool, census->chunks - census->scrubbed_chunks);
	tally->left[LRC_JOB_CONVERT] = chunk_bytes(pool, census->unconverted_chunks);
}

static void describe_defrag(struct lrc_pool *pool, struct lrc_job_status *out)
{
	bool blocked;

	out->done = lrc_defrag_progress(pool, &blocked) * LRC_BLOCK_SIZE;
	out->total = pool->super.size_blocks * LRC_BLOCK_SIZE;
	if (blocked && out->state == LRC_JOB_RUNNING)
		out->state = LRC_JOB_BLOCKED;
}

static void describe_jobs(struct lrc_array *array, struct lrc_status *status,
			  const struct tally *tally)
{
	struct lrc_pool *pool = &array->pool;
	const u32 *with = tally->census->with;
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
				    chunk_bytes(pool, tally->census->chunks) - tally->left[job] :
				    lrc_repair_done(pool, job);
		out->total = out->done + tally->left[job];
		if (lrc_job_paused(pool, job))
			out->state = LRC_JOB_PAUSED;
		else if (!lrc_pool_writable(pool) ||
			 (job == LRC_JOB_RESHAPE && with[LRC_TRAIT_ON_LEAVER] &&
			  !with[LRC_TRAIT_CAN_LEAVE]))
			out->state = LRC_JOB_BLOCKED;
		else if (job != LRC_JOB_REBUILD || with[LRC_TRAIT_REBUILDING] || dropping ||
			 lrc_repair_rebuilds_open(pool))
			out->state = LRC_JOB_RUNNING;
		else
			out->state = with[LRC_TRAIT_PUT_OFF] ? LRC_JOB_WAITING : LRC_JOB_BLOCKED;
	}
	if (active[LRC_JOB_DEFRAG])
		describe_defrag(pool, &status->jobs[LRC_JOB_DEFRAG]);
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
	struct lrc_member *member;
	u64 live;

	memset(status, 0, sizeof(*status));
	mutex_lock(&pool->lock);
	tally.census = lrc_census_totals(pool);
	describe_array(pool, status);
	lrc_for_each_member(pool, member)
		describe_member(pool, member, &status->members[status->nr_members++]);
	describe_regions(pool, status, &tally);
	tally_work_left(pool, &tally);
	describe_jobs(array, status, &tally);
	status->tolerates = max(0, min(min(tally.margin, lrc_repair_unsaved_margin(pool)),
				       min(lrc_log_margin(pool), lrc_table_margin(pool))));
	if (status->failure)
		status->state = LRC_STATE_FAILED;
	else if (status->regions_degraded || status->regions_damaged ||
		 lrc_totals(pool)->new_region_margin < lrc_code_margin(lrc_data_code(pool), 0))
		status->state = LRC_STATE_DEGRADED;

	stats = lrc_map_stats(pool);
	live = lrc_space_live_blocks(pool, LRC_CHECKSUM_V1) +
	       lrc_space_live_blocks(pool, LRC_CHECKSUM_V2) + stats.mapped;
	status->unreadable = status->unreadable || stats.lost;
	status->used_bytes = min(live, pool->super.size_blocks) * LRC_BLOCK_SIZE;
	mutex_unlock(&pool->lock);
}
