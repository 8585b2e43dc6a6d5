// SPDX-License-Identifier: GPL-2.0-only
/* An operator's say over members' states, settings and jobs. */
#include "array/internal.h"

/* So that the status that follows a change shows the log and the table whole again. */
#define CHECKPOINT_WAIT_MS	5000

int lrc_admin_begin(struct lrc_array *array, struct lrc_error *why)
{
	const struct lrc_pool *pool = &array->pool;
	int err = 0;

	mutex_lock(&array->admin_lock);
	if (lrc_pool_suspended(pool))
		err = lrc_refuse(why, -EBUSY, "the array is suspended");
	else if (lrc_pool_readonly(pool))
		err = lrc_refuse(why, -EROFS, "the array is read-only");
	else if (READ_ONCE(pool->broken))
		err = lrc_refuse(why, -EIO, "the array must be stopped and started again: %s",
				 pool->broken);
	if (err)
		mutex_unlock(&array->admin_lock);
	return err;
}

int lrc_admin_begin_writable(struct lrc_array *array, struct lrc_error *why)
{
	int err = lrc_admin_begin(array, why);
	const char *halted = READ_ONCE(array->pool.halted);

	if (err || !halted)
		return err;
	mutex_unlock(&array->admin_lock);
	return lrc_refuse(why, -EIO, "the array takes no writes: %s", halted);
}

int lrc_admin_end(struct lrc_array *array, int err, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;

	if (!err && !READ_ONCE(pool->halted) && lrc_super_commit(pool))
		err = lrc_refuse(why, -EIO,
				 "the array stopped taking writes before that was saved");
	mutex_unlock(&array->admin_lock);
	return err;
}

struct lrc_member *lrc_admin_member(struct lrc_pool *pool, const uuid_t *uuid,
				    struct lrc_error *why)
{
	int index = lrc_super_find_member(&pool->super, uuid);

	lockdep_assert_held(&pool->lock);
	if (index < 0)
		return ERR_PTR(lrc_refuse(why, -ENOENT, "that is no member of the array"));
	return pool->members[index];
}

static void await_redundancy(struct lrc_pool *pool)
{
	u64 ticket = lrc_checkpoint_wanted(pool);

	wait_event_idle_timeout(pool->wait,
				lrc_map_saved(pool) >= ticket || !lrc_pool_writable(pool),
				msecs_to_jiffies(CHECKPOINT_WAIT_MS));
}

static int take_out(struct lrc_pool *pool, struct lrc_member *member, enum lrc_member_state state,
		    bool force, struct lrc_error *why)
{
	if (member->online && !force && !lrc_pool_can_spare(pool, member))
		return lrc_refuse(why, -EBUSY,
				  "the array cannot spare %s: without it, data would be out of reach",
				  lrc_member_name(member));
	lrc_info(pool, "member %s is %s, as asked", lrc_member_name(member),
		 state == LRC_MEMBER_FAILED ? "failed" : "offline");
	lrc_member_set_state(pool, member, state);
	member->record->flags |= LRC_MEMBER_HELD;
	lrc_space_assess(pool);
	return 0;
}

int lrc_array_set_state(struct lrc_array *array, const uuid_t *uuid, enum lrc_member_state state,
			bool force, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;
	int err = lrc_admin_begin(array, why);
	struct lrc_member *member;

	if (err)
		return err;
	mutex_lock(&pool->lock);
	member = lrc_admin_member(pool, uuid, why);
	err = PTR_ERR_OR_ZERO(member);
	if (!err && state != LRC_MEMBER_ONLINE)
		err = take_out(pool, member, state, force, why);
	mutex_unlock(&pool->lock);
	if (!err && state == LRC_MEMBER_ONLINE && !lrc_member_online(member))
		err = lrc_member_recall(pool, member, LRC_LABEL_TIMEOUT_MS, true, why);
	if (!err)
		await_redundancy(&array->pool);
	return lrc_admin_end(array, err, why);
}

int lrc_array_revive(struct lrc_array *array, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;
	int err = lrc_admin_begin(array, why);
	struct lrc_member *member;
	const char *halted;

	if (err)
		return err;
	/* Only an outage casts doubt on the verdict that a member has failed. */
	halted = READ_ONCE(pool->halted);
	lrc_for_each_member(pool, member)
		if (!lrc_member_online(member) &&
		    (halted || READ_ONCE(member->record->state) != LRC_MEMBER_FAILED) &&
		    !(READ_ONCE(member->record->flags) & LRC_MEMBER_HELD))
			lrc_member_recall(pool, member, LRC_LABEL_TIMEOUT_MS, false, why);
	halted = READ_ONCE(pool->halted);
	if (halted)
		err = lrc_refuse(why, -EIO, "the array still takes no writes: %s", halted);
	else
		await_redundancy(&array->pool);
	return lrc_admin_end(array, err, why);
}

void lrc_give_up(struct lrc_pool *pool)
{
	struct lrc_region *region;
	struct lrc_member *member;
	unsigned long id;

	lockdep_assert_held(&pool->lock);
	/* Nothing but a visit to every page finds those that cannot be read. */
	lrc_map_want_recount(pool, true);
	lrc_for_each_region(pool, id, region) {
		cond_resched();
		if (!lrc_region_has(region, LRC_REGION_DAMAGED) &&
		    lrc_code_margin(region->code, lrc_region_lost(pool, region)) >= 0)
			continue;
		set_bit(LRC_REGION_ABANDONED, &region->flags);
		clear_bit(LRC_REGION_CLEANED, &region->flags);
		lrc_region_dirty(pool, region);
		lrc_for_each_member(pool, member) {
			if (member->record->state != LRC_MEMBER_OFFLINE)
				continue;
			lrc_warn(pool, "giving up on member %s", lrc_member_name(member));
			lrc_member_set_state(pool, member, LRC_MEMBER_FAILED);
			member->record->flags |= LRC_MEMBER_HELD;
		}
	}
	lrc_space_assess(pool);
}

int lrc_array_give_up(struct lrc_array *array, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;
	int err = lrc_admin_begin(array, why);

	if (err)
		return err;
	mutex_lock(&pool->lock);
	if (lrc_totals(pool)->new_region_margin < 0)
		err = lrc_refuse(why, -EIO,
				 "too few members are online to write anything: add or replace some first");
	else
		lrc_give_up(&array->pool);
	mutex_unlock(&pool->lock);
	if (!err)
		lrc_checkpoint_wait(&array->pool, lrc_checkpoint_request(&array->pool), false);
	return lrc_admin_end(array, err, why);
}

int lrc_array_checkpoint(struct lrc_array *array, struct lrc_error *why)
{
	int err = lrc_admin_begin_writable(array, why);

	if (err)
		return err;
	if (lrc_checkpoint_background(&array->pool))
		err = lrc_refuse(why, -EIO, "the array stopped taking writes in mid-checkpoint");
	mutex_unlock(&array->admin_lock);
	return err;
}

int lrc_array_set(struct lrc_array *array, enum lrc_setting setting, u64 value,
		  struct lrc_error *why)
{
	const struct lrc_setting_info *info = &lrc_settings[setting];
	struct lrc_pool *pool = &array->pool;
	int err;

	if (value < info->min || value > info->max)
		return lrc_refuse(why, -ERANGE, "%s is from %llu to %llu", info->name, info->min,
				  info->max);
	err = lrc_admin_begin(array, why);
	if (err)
		return err;
	mutex_lock(&pool->lock);
	WRITE_ONCE(pool->super.settings[setting], value + 1);
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);
	if (setting == LRC_SET_MAP_CACHE || setting == LRC_SET_MEMORY)
		lrc_cache_resize(&array->pool);
	/* Buffers come back as they are needed, within the new limit. */
	if (setting == LRC_SET_READ_CACHE || setting == LRC_SET_MEMORY)
		lrc_array_drop_buffers(array, ULONG_MAX);
	return lrc_admin_end(array, 0, why);
}

static void start_job(struct lrc_array *array, enum lrc_job job)
{
	struct lrc_pool *pool = &array->pool;

	if (job == LRC_JOB_SCRUB && !lrc_job_wanted(pool, job)) {
		pool->super.scrub_cursor = 0;
		pool->super.scrub_mended = 0;
		pool->super.scrub_skipped = 0;
	}
	if (job == LRC_JOB_DEFRAG && !lrc_job_wanted(pool, job))
		lrc_defrag_restart(pool);
	if (job == LRC_JOB_RESHAPE)
		lrc_repair_rebalance(&array->pool);
	else if (job != LRC_JOB_CONVERT)
		pool->super.jobs_wanted |= BIT(job);
}

static void keep_members(struct lrc_pool *pool)
{
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		member->record->flags &= ~LRC_MEMBER_LEAVING;
		member->record->replacement = LRC_NO_MEMBER;
	}
	lrc_space_assess(pool);
}

static int cancel_conversion(struct lrc_array *array, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;
	struct lrc_layout layout;
	int err;

	if (!lrc_job_wanted(pool, LRC_JOB_CONVERT))
		return 0;
	err = lrc_admin_begin_writable(array, why);
	if (err)
		return err;
	mutex_lock(&pool->lock);
	layout = pool->super.old_layout;
	/* What has the new checksum keeps it. The cleaner ends the job if nothing else is left. */
	pool->super.flags &= ~LRC_SUPER_CONVERT_CHECKSUMS;
	if (lrc_layout_equal(layout, pool->super.layout))
		pool->super.jobs_paused &= ~BIT(LRC_JOB_CONVERT);
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);
	err = lrc_admin_end(array, 0, why);
	return err ? err : lrc_array_convert(array, layout, why);
}

int lrc_array_job(struct lrc_array *array, enum lrc_job job, enum lrc_job_action action,
		  struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;
	int err;

	if (job == LRC_JOB_CONVERT && action == LRC_JOB_CANCEL)
		return cancel_conversion(array, why);
	err = lrc_admin_begin_writable(array, why);
	if (err)
		return err;

	mutex_lock(&pool->lock);
	/* A cancelled rebuild would start again by itself, so it stays paused until asked for. */
	if (action == LRC_JOB_PAUSE || (action == LRC_JOB_CANCEL && job == LRC_JOB_REBUILD))
		pool->super.jobs_paused |= BIT(job);
	else
		pool->super.jobs_paused &= ~BIT(job);
	if (action == LRC_JOB_START)
		start_job(array, job);
	if (action == LRC_JOB_CANCEL)
		pool->super.jobs_wanted &= ~BIT(job);
	if (action == LRC_JOB_CANCEL && job == LRC_JOB_RESHAPE)
		keep_members(pool);
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);
	return lrc_admin_end(array, 0, why);
}
