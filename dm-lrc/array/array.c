// SPDX-License-Identifier: GPL-2.0-only
/* An array's life: open, start, suspend, resume, stop and destroy. */
#include "array/internal.h"
#include "io/io.h"
#include "member/io.h"
#include "member/watchdog.h"

static void event_work(struct work_struct *work)
{
	struct lrc_array *array = container_of(work, struct lrc_array, event_work);

	mutex_lock(&array->event_lock);
	if (array->event)
		array->event(array->event_context);
	mutex_unlock(&array->event_lock);
}

void lrc_array_watch(struct lrc_array *array, void (*event)(void *context), void *context)
{
	mutex_lock(&array->event_lock);
	array->event = event;
	array->event_context = context;
	mutex_unlock(&array->event_lock);
}

struct lrc_array *lrc_array_open(struct lrc_dev *const *devs, unsigned int nr_devs,
				 struct lrc_error *why)
{
	struct lrc_array *array = kvzalloc(sizeof(*array), GFP_KERNEL);
	int err = lrc_refuse(why, -ENOMEM, "out of memory");

	if (!array)
		return ERR_PTR(err);
	mutex_init(&array->admin_lock);
	mutex_init(&array->event_lock);
	INIT_WORK(&array->event_work, event_work);
	if (!lrc_pool_init(&array->pool, &lrc_array_callbacks))
		err = lrc_pool_assemble(&array->pool, devs, nr_devs, why);
	if (!err)
		return array;
	lrc_array_destroy(array);
	return ERR_PTR(err);
}

static int check_features(const struct lrc_super *super, struct lrc_error *why)
{
	u64 unknown = super->ro_compat & ~LRC_KNOWN_RO_COMPAT;

	if (unknown)
		return lrc_refuse(why, -EROFS,
				  "it uses features (0x%llx) that this dm-lrc can only read: start it read-only",
				  unknown);
	return 0;
}

/* Members that were taken out but are here, if the array cannot do without them. */
static void recall_needed(struct lrc_pool *pool, bool even_if_held)
{
	struct lrc_member *member;

	if (!pool->halted)
		return;
	lrc_for_each_member(pool, member) {
		if (member->online || !member->dev || lrc_member_overdue(member, member->dev) ||
		    (!even_if_held && (member->record->flags & LRC_MEMBER_HELD)))
			continue;
		lrc_info(pool, "member %s is needed, and so is online again",
			 lrc_member_name(member));
		lrc_member_set_state(pool, member, LRC_MEMBER_ONLINE);
	}
	lrc_space_assess(pool);
}

int lrc_array_start(struct lrc_array *array, unsigned int flags, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;
	int err = flags & LRC_START_READONLY ? 0 : check_features(&pool->super, why);

	if (err)
		return err;
	/* Any other failure gives its own reason. */
	strscpy(why->text, "out of memory", sizeof(why->text));
	err = lrc_parts_create(pool);
	if (err)
		return err;
	lrc_watchdog_start(pool);
	err = lrc_parts_load(pool, flags & LRC_START_FORCE, why);
	if (err) {
		lrc_watchdog_stop(pool);
		return err;
	}

	mutex_lock(&pool->lock);
	recall_needed(pool, false);
	recall_needed(pool, true);
	/* With too few members to write anything, giving up would gain nothing. */
	if ((flags & LRC_START_FORCE) && !(flags & LRC_START_READONLY) &&
	    lrc_totals(pool)->new_region_margin >= 0)
		lrc_give_up(pool);
	pool->last_user_io = jiffies - HZ;
	array->listening = true;
	if (!(flags & LRC_START_READONLY))
		lrc_pool_set_mode(pool, LRC_MODE_WRITABLE);
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);

	/* If it cannot be written, what can be read is still served, and status says why. */
	lrc_checkpoint_wait(pool, 1, false);
	return 0;
}

bool lrc_array_may_be_stale(struct lrc_array *array)
{
	struct lrc_pool *pool = &array->pool;
	bool stale;

	mutex_lock(&pool->lock);
	stale = lrc_space_may_be_stale(pool);
	mutex_unlock(&pool->lock);
	return stale;
}

void lrc_array_stop(struct lrc_array *array)
{
	struct lrc_pool *pool = &array->pool;

	if (!lrc_pool_loaded(pool) || lrc_pool_stopping(pool))
		return;
	mutex_lock(&pool->lock);
	lrc_pool_set_mode(pool, lrc_pool_readonly(pool) ? LRC_MODE_STOPPED : LRC_MODE_STOPPING);
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);

	lrc_parts_stop(array);
	lrc_watchdog_stop(pool);
	flush_work(&array->event_work);
}

bool lrc_array_busy(struct lrc_array *array)
{
	return lrc_pool_busy(&array->pool);
}

/* A stop has given up on every write that it did not see end. */
bool lrc_array_writing_to(struct lrc_array *array, const uuid_t *uuid)
{
	unsigned int i;

	/* By index, since a member that has been dropped may have writes out. */
	for (i = 0; i < LRC_MEMBER_INDEXES; i++) {
		const struct lrc_member *member = array->pool.members[i];

		if (member && atomic_read(&member->overdue) &&
		    uuid_equal(&member->record->uuid, uuid))
			return true;
	}
	return false;
}

void lrc_array_destroy(struct lrc_array *array)
{
	lrc_array_stop(array);
	lrc_parts_destroy(&array->pool);
	kvfree(array);
}

void lrc_array_submit(struct lrc_array *array, struct lrc_request *req)
{
	lrc_user_io_submit(&array->pool, req);
}

void lrc_array_suspend(struct lrc_array *array)
{
	struct lrc_pool *pool = &array->pool;

	mutex_lock(&array->admin_lock);
	if (lrc_pool_running(pool))
		lrc_log_commit(&array->pool);
	mutex_lock(&pool->lock);
	lrc_pool_set_mode(pool, lrc_pool_readonly(pool) ? LRC_MODE_READ_ONLY_SUSPENDED :
							  LRC_MODE_SUSPENDED);
	mutex_unlock(&pool->lock);
	lrc_io_quiesce(pool);
	mutex_unlock(&array->admin_lock);
}

int lrc_array_resume(struct lrc_array *array, bool readonly, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;
	int err = readonly ? 0 : check_features(&pool->super, why);

	if (err)
		return err;
	if (!readonly && lrc_pool_readonly(pool) && lrc_log_given_up(pool) && !lrc_map_saved(pool))
		return lrc_refuse(why, -EROFS,
				  "it was started without the end of its log, which writing would lose for good: stop it, and start it again");
	mutex_lock(&array->admin_lock);
	mutex_lock(&pool->lock);
	lrc_pool_set_mode(pool, readonly ? LRC_MODE_READ_ONLY : LRC_MODE_WRITABLE);
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);
	mutex_unlock(&array->admin_lock);
	return 0;
}

void lrc_array_system_sleep(struct lrc_array *array, bool sleeping)
{
	lrc_watchdog_system_sleep(&array->pool, sleeping);
}

static int attach(struct lrc_array *array, struct lrc_dev *const *devs, unsigned int nr_devs,
		  bool check_only, struct lrc_error *why)
{
	int err;

	mutex_lock(&array->admin_lock);
	err = lrc_pool_attach(&array->pool, devs, nr_devs, check_only, why);
	mutex_unlock(&array->admin_lock);
	return err;
}

int lrc_array_check_devs(struct lrc_array *array, struct lrc_dev *const *devs,
			 unsigned int nr_devs, struct lrc_error *why)
{
	return attach(array, devs, nr_devs, true, why);
}

int lrc_array_set_devs(struct lrc_array *array, struct lrc_dev *const *devs,
		       unsigned int nr_devs, struct lrc_error *why)
{
	return attach(array, devs, nr_devs, false, why);
}

const struct lrc_super *lrc_array_super(struct lrc_array *array)
{
	return &array->pool.super;
}

int lrc_array_lookup(struct lrc_array *array, const char *dev_name, uuid_t *uuid)
{
	struct lrc_pool *pool = &array->pool;
	struct lrc_member *member;
	int err = -ENOENT;
	unsigned int i;

	mutex_lock(&pool->lock);
	lrc_for_each_member(pool, member) {
		if (member->dev && !strcmp(member->dev->name, dev_name)) {
			*uuid = member->record->uuid;
			err = 0;
		}
	}
	for (i = 0; i < LRC_MEMBER_INDEXES && err; i++) {
		if (pool->candidates[i].dev && !strcmp(pool->candidates[i].dev->name, dev_name)) {
			*uuid = pool->candidates[i].uuid;
			err = 0;
		}
	}
	mutex_unlock(&pool->lock);
	return err;
}

int lrc_array_next_lost(struct lrc_array *array, u64 *block, u64 *count)
{
	return lrc_map_next_lost(&array->pool, block, count);
}

int lrc_array_next_mapped(struct lrc_array *array, u64 *block, u64 *count)
{
	return lrc_map_next_mapped(&array->pool, block, count);
}
