// SPDX-License-Identifier: GPL-2.0-only
/*
 * Changes of members, domains, size and layout. Each only changes what new
 * regions look like, and which old ones are due to move: repair and the cleaner
 * do the rest. Each is tried out under pool->lock, and undone if it does not fit.
 */
#include "array/internal.h"

#define MIB(blocks)	((blocks) >> (20 - LRC_BLOCK_SHIFT))

static unsigned int members_staying(struct lrc_pool *pool)
{
	struct lrc_member *member;
	unsigned int count = 0;

	lrc_for_each_member(pool, member)
		count += !(member->record->flags & LRC_MEMBER_LEAVING);
	return count;
}

static void assign_groups(struct lrc_pool *pool, const struct lrc_code *code, bool keep)
{
	struct lrc_placer *placer;
	struct lrc_member *member;

	if (pool->super.placement != LRC_PLACE_GROUPED)
		return;
	placer = lrc_space_survey_staying(pool);
	lrc_place_assign_groups(placer, code, keep);
	lrc_for_each_member(pool, member)
		if (!(member->record->flags & LRC_MEMBER_LEAVING))
			member->record->group = placer->sites[member->index].group;
}

/* Whether the members that are staying hold the device under @code, with its spare room. */
static int check_fit(struct lrc_pool *pool, const struct lrc_code *code, struct lrc_error *why)
{
	unsigned int staying = members_staying(pool);
	u64 blocks;
	int err;

	if (staying < code->n)
		return lrc_refuse(why, -EINVAL,
				  "layout %u,%u,%u needs %u members, and there would be %u",
				  code->layout.k, code->layout.l, code->layout.r, code->n, staying);
	err = lrc_place_check(lrc_space_survey_staying(pool), code, why->text, sizeof(why->text));
	if (err)
		return err;
	blocks = lrc_space_max_blocks(pool, code, pool->super.spare);
	if (blocks < pool->super.size_blocks)
		return lrc_refuse(why, -ENOSPC,
				  "there is not enough room: the device is %llu MiB, and %llu MiB would fit%s",
				  MIB(pool->super.size_blocks), MIB(blocks),
				  pool->super.spare ? " beside the spare room" : "");
	return 0;
}

/* Whether the cleaner and checkpoints would have free regions to work with, right now. */
static int check_working_room(struct lrc_pool *pool, struct lrc_error *why)
{
	lrc_space_configure(pool);
	if (!lrc_space_cleanable(pool))
		return lrc_refuse(why, -ENOSPC,
				  "too few slots are free to start: discard some data, or let rebalancing finish");
	if (!pool->halted && lrc_space_new_margin(pool, NULL) < 0)
		return lrc_refuse(why, -EIO, "too few members would be online to write new data");
	return 0;
}

static int apply_domains(struct lrc_member_record *record, const struct lrc_member_change *change,
			 struct lrc_error *why)
{
	const char *problem = change->fault_domain ? lrc_domain_check(change->fault_domain) : NULL;

	if (!problem && change->upgrade_domain)
		problem = lrc_domain_check(change->upgrade_domain);
	if (problem)
		return lrc_refuse(why, -EINVAL, "%s", problem);
	if (change->fault_domain)
		strscpy(record->fault_domain, change->fault_domain, LRC_DOMAIN_SIZE);
	if (change->upgrade_domain)
		strscpy(record->upgrade_domain, change->upgrade_domain, LRC_DOMAIN_SIZE);
	return 0;
}

/* One change in the making, and what it takes to undo it. */
struct attempt {
	struct lrc_pool *pool;
	u8 spare;
	struct lrc_layout layout;
	struct lrc_member_record before[LRC_MEMBER_INDEXES];
};

/* Needs admin_lock. On success it holds the open lock and pool->lock. */
static struct attempt *attempt_begin(struct lrc_array *array, struct lrc_error *why)
{
	struct attempt *attempt = kvmalloc(sizeof(*attempt), GFP_NOIO);
	struct lrc_pool *pool = &array->pool;

	if (!attempt)
		return ERR_PTR(lrc_refuse(why, -ENOMEM, "out of memory"));
	mutex_lock(lrc_open_lock(pool));
	mutex_lock(&pool->lock);
	attempt->pool = pool;
	attempt->spare = pool->super.spare;
	attempt->layout = pool->super.layout;
	memcpy(attempt->before, pool->super.members, sizeof(attempt->before));
	return attempt;
}

/* The same, after @begin has taken admin_lock. On failure it holds nothing. */
static struct attempt *admin_attempt(struct lrc_array *array,
				     int (*begin)(struct lrc_array *array, struct lrc_error *why),
				     struct lrc_error *why)
{
	int err = begin(array, why);
	struct attempt *attempt = err ? ERR_PTR(err) : attempt_begin(array, why);

	if (!err && IS_ERR(attempt))
		lrc_admin_end(array, PTR_ERR(attempt), why);
	return attempt;
}

static void undo(struct attempt *attempt)
{
	struct lrc_pool *pool = attempt->pool;
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		const struct lrc_member_record *before = &attempt->before[member->index];
		struct lrc_member_record *record = member->record;

		if (before->state == LRC_MEMBER_VACANT) {
			lrc_member_drop(pool, member);
			continue;
		}
		record->flags = before->flags;
		record->group = before->group;
		record->replacement = before->replacement;
		memcpy(record->fault_domain, before->fault_domain, LRC_DOMAIN_SIZE);
		memcpy(record->upgrade_domain, before->upgrade_domain, LRC_DOMAIN_SIZE);
	}
	pool->super.spare = attempt->spare;
	lrc_space_use_layout(pool, attempt->layout);
}

/* Keeps the change if @keep, and drops the locks. */
static void attempt_end(struct attempt *attempt, bool keep)
{
	struct lrc_pool *pool = attempt->pool;

	if (!keep)
		undo(attempt);
	/* No flush completes until the superblock says what the log may now refer to. */
	if (keep)
		lrc_pool_require_commit(pool);
	lrc_space_assess(pool);
	mutex_unlock(lrc_open_lock(pool));
	lrc_space_check_placement(pool);
	mutex_unlock(&pool->lock);
	kvfree(attempt);
}

static struct lrc_member *enrol(struct lrc_pool *pool, const uuid_t *uuid, struct lrc_error *why)
{
	struct lrc_candidate *candidate = pool->candidates;
	struct lrc_member_record *record;
	unsigned int index = 0;

	if (lrc_super_find_member(&pool->super, uuid) >= 0)
		return ERR_PTR(lrc_refuse(why, -EEXIST, "that disk is a member already"));
	while (!candidate->dev || !uuid_equal(&candidate->uuid, uuid))
		if (++candidate == pool->candidates + LRC_MEMBER_INDEXES)
			return ERR_PTR(
				lrc_refuse(why, -ENOENT, "the new disk is not in the table"));
	while (pool->super.members[index].state != LRC_MEMBER_VACANT)
		if (++index == LRC_MEMBER_INDEXES)
			return ERR_PTR(lrc_refuse(why, -ENOSPC, "an array has at most %u members",
						  LRC_MAX_MEMBERS));
	if (!lrc_member_slots(&pool->super.geo, candidate->dev->blocks))
		return ERR_PTR(lrc_refuse(why, -ENOSPC, "%s is too small", candidate->dev->name));
	if (atomic_read(&candidate->dev->overdue))
		return ERR_PTR(lrc_refuse(why, -EBUSY, "%s is stalled", candidate->dev->name));

	record = &pool->super.members[index];
	*record = (struct lrc_member_record){
		.uuid = *uuid,
		.blocks = candidate->dev->blocks,
		.offered = pool->super.generation,
		.group = pool->super.placement == LRC_PLACE_GROUPED ? LRC_GROUP_UNSET :
								      LRC_NO_GROUP,
		.replacement = LRC_NO_MEMBER,
	};
	if (lrc_slots_enrol(pool, index) || lrc_member_enrol(pool, index, LRC_MEMBER_ONLINE))
		return ERR_PTR(lrc_refuse(why, -ENOMEM, "out of memory"));
	lrc_log_enrol(pool, pool->members[index]);
	lrc_member_set_dev(pool, pool->members[index], candidate->dev);
	candidate->dev = NULL;
	lrc_member_set_state(pool, pool->members[index], LRC_MEMBER_ONLINE);
	return pool->members[index];
}

static int preallocate_regions(struct lrc_pool *pool, unsigned int width, struct lrc_error *why)
{
	return lrc_regions_preallocate(pool, width) ? lrc_refuse(why, -ENOMEM, "out of memory") : 0;
}

static int add_members(struct lrc_pool *pool, const struct lrc_member_change *candidates,
		       unsigned int count, struct lrc_error *why)
{
	const struct lrc_code *code = lrc_data_code(pool);
	unsigned int i;
	int err = 0;

	if (members_staying(pool) + count > LRC_MAX_MEMBERS)
		return lrc_refuse(why, -ENOSPC, "an array has at most %u members", LRC_MAX_MEMBERS);
	for (i = 0; i < count && !err; i++) {
		struct lrc_member *member = enrol(pool, &candidates[i].member, why);

		err = IS_ERR(member) ? (int)PTR_ERR(member) :
				       apply_domains(member->record, &candidates[i], why);
	}
	if (err)
		return err;
	assign_groups(pool, code, true);
	return preallocate_regions(pool, code->n, why);
}

int lrc_array_add(struct lrc_array *array, const struct lrc_member_change *candidates,
		  unsigned int count, struct lrc_error *why)
{
	struct attempt *attempt = admin_attempt(array, lrc_admin_begin, why);
	int err;

	if (IS_ERR(attempt))
		return PTR_ERR(attempt);
	err = add_members(attempt->pool, candidates, count, why);
	if (!err)
		lrc_repair_rebalance(&array->pool);
	attempt_end(attempt, !err);
	lrc_cache_resize(&array->pool);
	return lrc_admin_end(array, err, why);
}

static int retire(struct lrc_pool *pool, const uuid_t *uuid, const uuid_t *candidate,
		  struct lrc_error *why)
{
	struct lrc_member *old = lrc_admin_member(pool, uuid, why), *replacement;
	const struct lrc_code *code = lrc_data_code(pool);
	int err;

	if (IS_ERR(old))
		return PTR_ERR(old);
	if (old->record->flags & LRC_MEMBER_LEAVING)
		return lrc_refuse(why, -EALREADY,
				  "that member is being removed or replaced already");
	old->record->flags |= LRC_MEMBER_LEAVING;
	if (candidate) {
		replacement = enrol(pool, candidate, why);
		if (IS_ERR(replacement))
			return PTR_ERR(replacement);
		old->record->replacement = replacement->index;
		replacement->record->group = old->record->group;
		memcpy(replacement->record->fault_domain, old->record->fault_domain,
		       LRC_DOMAIN_SIZE);
		memcpy(replacement->record->upgrade_domain, old->record->upgrade_domain,
		       LRC_DOMAIN_SIZE);
	}

	err = check_fit(pool, code, why);
	/* This is what the spare room was for. */
	if (err && !candidate && !old->online && pool->super.spare) {
		pool->super.spare--;
		err = check_fit(pool, code, why);
	}
	if (!err && !candidate)
		err = check_working_room(pool, why);
	return err ? err : preallocate_regions(pool, code->n, why);
}

int lrc_array_replace(struct lrc_array *array, const uuid_t *member, const uuid_t *candidate,
		      struct lrc_error *why)
{
	struct attempt *attempt = admin_attempt(array, lrc_admin_begin, why);
	int err;

	if (IS_ERR(attempt))
		return PTR_ERR(attempt);
	err = retire(attempt->pool, member, candidate, why);
	if (!err) {
		attempt->pool->super.jobs_paused &= ~(BIT(LRC_JOB_REBUILD) | BIT(LRC_JOB_RESHAPE));
		lrc_repair_reset(attempt->pool, LRC_JOB_RESHAPE);
	}
	attempt_end(attempt, !err);
	return lrc_admin_end(array, err, why);
}

int lrc_array_remove(struct lrc_array *array, const uuid_t *member, struct lrc_error *why)
{
	return lrc_array_replace(array, member, NULL, why);
}

int lrc_array_set_domains(struct lrc_array *array, const struct lrc_member_change *changes,
			  unsigned int count, struct lrc_error *why)
{
	struct attempt *attempt = admin_attempt(array, lrc_admin_begin_writable, why);
	struct lrc_pool *pool = &array->pool;
	unsigned int i;
	int err = 0;

	if (IS_ERR(attempt))
		return PTR_ERR(attempt);
	for (i = 0; i < count && !err; i++) {
		struct lrc_member *member = lrc_admin_member(pool, &changes[i].member, why);

		err = IS_ERR(member) ? (int)PTR_ERR(member) :
				       apply_domains(member->record, &changes[i], why);
	}
	/* Members keep their groups if they can, since each that changes has to be rewritten. */
	if (!err && check_fit(pool, lrc_data_code(pool), why)) {
		assign_groups(pool, lrc_data_code(pool), false);
		err = check_fit(pool, lrc_data_code(pool), why);
	}
	if (!err)
		err = check_working_room(pool, why);
	attempt_end(attempt, !err);
	return lrc_admin_end(array, err, why);
}

/* What the cleaner needs meanwhile may come out of the space that is kept dead, up to about half. */
static int check_transit_room(struct lrc_pool *pool, struct lrc_error *why)
{
	const struct lrc_totals *totals = lrc_totals(pool);
	u64 transit = (u64)lrc_space_transit_regions(pool) * totals->budget.region_blocks;

	if (pool->super.size_blocks + transit > totals->max_blocks + totals->max_blocks / 32)
		return lrc_refuse(why, -ENOSPC,
				  "there is not enough room: the device would fit, but not %llu KiB more to move it through",
				  transit * (LRC_BLOCK_SIZE / SZ_1K));
	return 0;
}

static int switch_layout(struct lrc_pool *pool, struct lrc_layout layout, struct lrc_error *why)
{
	const struct lrc_code *code = lrc_space_prepare_layout(pool, layout);
	int err;

	if (IS_ERR(code))
		return lrc_refuse(why, (int)PTR_ERR(code), "there is no room for another code");
	if (members_staying(pool) >= code->n)
		assign_groups(pool, code, false);
	err = check_fit(pool, code, why);
	if (err)
		return err;
	lrc_space_use_layout(pool, layout);
	err = check_working_room(pool, why);
	if (!err)
		err = check_transit_room(pool, why);
	if (!err && lrc_parts_provision(pool, code->n))
		err = lrc_refuse(why, -ENOMEM, "out of memory");
	return err ? err : preallocate_regions(pool, code->n, why);
}

static int try_layout(struct lrc_array *array, struct lrc_layout layout, bool keep,
		      struct lrc_error *why)
{
	struct attempt *attempt = attempt_begin(array, why);
	struct lrc_super *super = &array->pool.super;
	int err;

	if (IS_ERR(attempt))
		return PTR_ERR(attempt);
	err = switch_layout(&array->pool, layout, why);
	if (!err && keep) {
		super->old_layout = attempt->layout;
		super->jobs_wanted |= BIT(LRC_JOB_CONVERT);
		super->jobs_paused &= ~BIT(LRC_JOB_CONVERT);
	}
	attempt_end(attempt, !err && keep);
	return err;
}

int lrc_array_convert(struct lrc_array *array, struct lrc_layout layout, struct lrc_error *why)
{
	const char *problem = lrc_layout_check(layout.k, layout.l, layout.r);
	int err;

	if (problem)
		return lrc_refuse(why, -EINVAL, "%s", problem);
	err = lrc_admin_begin_writable(array, why);
	if (err)
		return err;
	if (lrc_layout_equal(layout, array->pool.super.layout))
		return lrc_admin_end(array, 0, why);

	err = try_layout(array, layout, false, why);
	/* The region table must have the new codes before the log names a region with one. */
	if (!err && lrc_checkpoint_background(&array->pool))
		err = lrc_refuse(why, -EIO, "the array stopped taking writes");
	if (!err)
		err = try_layout(array, layout, true, why);
	return lrc_admin_end(array, err, why);
}

int lrc_array_resize(struct lrc_array *array, u64 blocks, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;
	int err = lrc_admin_begin_writable(array, why);
	u64 most;

	if (err)
		return err;
	mutex_lock(&pool->lock);
	most = lrc_space_max_blocks(pool, lrc_data_code(pool), pool->super.spare);
	if (!blocks)
		blocks = max(most, pool->super.size_blocks);
	if (blocks < pool->super.size_blocks)
		err = lrc_refuse(why, -EINVAL, "the device is %llu MiB, and can only grow",
				 MIB(pool->super.size_blocks));
	else if (blocks > max(most, pool->super.size_blocks))
		err = lrc_refuse(why, -ENOSPC, "at most %llu MiB fit", MIB(most));
	else if (lrc_job_wanted(pool, LRC_JOB_CONVERT) &&
		 !lrc_layout_equal(pool->super.old_layout, pool->super.layout))
		err = lrc_refuse(why, -EBUSY,
				 "the room is not there until the conversion is complete");
	if (!err) {
		WRITE_ONCE(pool->super.size_blocks, blocks);
		lrc_pool_require_commit(pool);
		lrc_space_assess(pool);
	}
	mutex_unlock(&pool->lock);
	return lrc_admin_end(array, err, why);
}
