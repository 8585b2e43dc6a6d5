// SPDX-License-Identifier: GPL-2.0-only
/* An array's life: open, start, suspend, resume, stop and destroy. */
#include "array/internal.h"
#include "array/reclaim.h"
#include "commit/checkpoint.h"
#include "commit/log.h"
#include "member/watchdog.h"
#include "space/quorum.h"

static struct lrc_array *array_of(struct lrc_pool *pool)
{
	return container_of(pool, struct lrc_array, store.pool);
}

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

static void pool_changed(struct lrc_pool *pool)
{
	struct lrc_array *array = array_of(pool);

	lrc_store_changed(&array->store);
	lrc_repair_kick(&array->repair);
	queue_work(array->event_queue, &array->event_work);
}

static void nudge_repair(struct lrc_store *store)
{
	lrc_repair_kick(&array_of(&store->pool)->repair);
}

static void nudge_read_repair(struct lrc_store *store)
{
	lrc_read_repair_kick(&array_of(&store->pool)->repair);
}

static void found_bad_blocks(struct lrc_pool *pool)
{
	lrc_read_repair_kick(&array_of(pool)->repair);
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
	array->store.nudge_repair = nudge_repair;
	array->store.nudge_read_repair = nudge_read_repair;
	array->repair.store = &array->store;
	array->event_queue = lrc_alloc_queue("event", 1);
	if (!lrc_store_init(&array->store) && array->event_queue)
		err = lrc_pool_assemble(&array->store.pool, devs, nr_devs, why);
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
	lrc_pool_assess(pool);
}

int lrc_array_start(struct lrc_array *array, unsigned int flags, struct lrc_error *why)
{
	struct lrc_store *store = &array->store;
	struct lrc_pool *pool = &store->pool;
	int err = flags & LRC_START_READONLY ? 0 : check_features(&pool->super, why);

	if (err)
		return err;
	lrc_watchdog_start(pool);
	err = lrc_store_load(store, flags & LRC_START_FORCE, why);
	if (!err && lrc_repair_init(&array->repair, store))
		err = lrc_refuse(why, -ENOMEM, "out of memory");
	if (err) {
		lrc_watchdog_stop(pool);
		return err;
	}

	mutex_lock(&pool->lock);
	recall_needed(pool, false);
	recall_needed(pool, true);
	/* With too few members to write anything, giving up would gain nothing. */
	if ((flags & LRC_START_FORCE) && !(flags & LRC_START_READONLY) &&
	    pool->new_region_margin >= 0)
		lrc_give_up(store);
	pool->last_user_io = jiffies - HZ;
	pool->changed = pool_changed;
	pool->found_bad_blocks = found_bad_blocks;
	WRITE_ONCE(pool->readonly, flags & LRC_START_READONLY);
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);
	array->running = true;

	/* If it cannot be written, what can be read is still served, and status says why. */
	lrc_checkpoint_wait(store, 1, false);
	return 0;
}

bool lrc_array_may_be_stale(struct lrc_array *array)
{
	struct lrc_pool *pool = &array->store.pool;
	bool stale;

	mutex_lock(&pool->lock);
	stale = lrc_pool_may_be_stale(pool);
	mutex_unlock(&pool->lock);
	return stale;
}

void lrc_array_stop(struct lrc_array *array)
{
	struct lrc_pool *pool = &array->store.pool;

	if (!array->running)
		return;
	array->running = false;
	mutex_lock(&pool->lock);
	WRITE_ONCE(pool->stopping, true);
	WRITE_ONCE(pool->suspended, false);
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);

	lrc_repair_stop(&array->repair);
	lrc_store_stop(&array->store);
	lrc_repair_stop(&array->repair);
	lrc_watchdog_stop(pool);
	flush_workqueue(array->event_queue);
}

bool lrc_array_busy(struct lrc_array *array)
{
	return lrc_pool_busy(&array->store.pool);
}

/* A stop has given up on every write that it did not see end. */
bool lrc_array_writing_to(struct lrc_array *array, const uuid_t *uuid)
{
	unsigned int i;

	/* By index, since a member that has been dropped may have writes out. */
	for (i = 0; i < LRC_MEMBER_INDEXES; i++) {
		const struct lrc_member *member = array->store.pool.members[i];

		if (member && atomic_read(&member->overdue) &&
		    uuid_equal(&member->record->uuid, uuid))
			return true;
	}
	return false;
}

void lrc_array_destroy(struct lrc_array *array)
{
	lrc_array_stop(array);
	lrc_repair_destroy(&array->repair);
	lrc_store_destroy(&array->store);
	lrc_destroy_queue(array->event_queue);
	kvfree(array);
}

void lrc_array_submit(struct lrc_array *array, struct lrc_request *req)
{
	lrc_store_submit(&array->store, req);
}

unsigned long lrc_array_reclaimable(struct lrc_array *array)
{
	return lrc_store_reclaimable(&array->store);
}

unsigned long lrc_array_reclaim(struct lrc_array *array, unsigned long blocks)
{
	return lrc_store_reclaim(&array->store, blocks);
}

void lrc_array_suspend(struct lrc_array *array)
{
	struct lrc_pool *pool = &array->store.pool;

	mutex_lock(&array->admin_lock);
	if (lrc_pool_running(pool))
		lrc_log_commit(&array->store);
	mutex_lock(&pool->lock);
	WRITE_ONCE(pool->suspended, true);
	mutex_unlock(&pool->lock);
	wake_up_all(&pool->wait);
	lrc_io_quiesce(pool);
	mutex_unlock(&array->admin_lock);
}

int lrc_array_resume(struct lrc_array *array, bool readonly, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->store.pool;
	int err = readonly ? 0 : check_features(&pool->super, why);

	if (err)
		return err;
	if (!readonly && pool->readonly && array->store.log_given_up && !array->store.activated)
		return lrc_refuse(why, -EROFS,
				  "it was started without the end of its log, which writing would lose for good: stop it, and start it again");
	mutex_lock(&array->admin_lock);
	mutex_lock(&pool->lock);
	WRITE_ONCE(pool->readonly, readonly);
	WRITE_ONCE(pool->suspended, false);
	lrc_pool_notify(pool);
	mutex_unlock(&pool->lock);
	mutex_unlock(&array->admin_lock);
	return 0;
}

void lrc_array_system_sleep(struct lrc_array *array, bool sleeping)
{
	lrc_watchdog_system_sleep(&array->store.pool, sleeping);
}

static int attach(struct lrc_array *array, struct lrc_dev *const *devs, unsigned int nr_devs,
		  bool check_only, struct lrc_error *why)
{
	int err;

	mutex_lock(&array->admin_lock);
	err = lrc_pool_attach(&array->store.pool, devs, nr_devs, check_only, why);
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
	return &array->store.pool.super;
}

int lrc_array_lookup(struct lrc_array *array, const char *dev_name, uuid_t *uuid)
{
	struct lrc_pool *pool = &array->store.pool;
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
