// SPDX-License-Identifier: GPL-2.0-only
/*
 * Device-mapper loads a table while the old one still runs, and can refuse to
 * resume it only after the swap. So the array belongs to no table: the first
 * preresume starts it, later tables of the same mapped device join it, and the
 * last to be destroyed stops it.
 */
#include <linux/module.h>
#include <linux/suspend.h>

#include "target/disk.h"
#include "target/drain.h"
#include "target/engine.h"
#include "target/shrinker.h"

#define OPEN_TRIES	8

enum engine_state {
	ENGINE_OPENED,
	ENGINE_RUNNING,
	ENGINE_FAILED,
};

struct lrc_engine {
	struct lrc_array *array;
	struct mapped_device *md;
	uuid_t uuid;
	enum engine_state state;	/* changes once, in preresume */
	struct lrc_error failure;	/* set before the state is ENGINE_FAILED */
	struct shrinker *shrinker;	/* while it runs */

	/* Guarded by engines_lock. */
	struct list_head link;
	unsigned int tables;		/* a reboot counts as one, which never leaves */
	bool rebooting, quiescing;

	struct mutex watch_lock;	/* guards watcher */
	struct dm_target *watcher;	/* whose table gets the events */

	struct work_struct quiesce;
	struct lrc_drain drain;
};

/* Guards engines: those with a table, and those being stopped. Never held across I/O. */
static DEFINE_MUTEX(engines_lock);
static LIST_HEAD(engines);
static bool hibernating;	/* also under engines_lock */
static unsigned long stops;	/* likewise: how many running arrays have stopped */

static enum engine_state state_of(struct lrc_engine *engine)
{
	/* Pairs with set_state(): status and messages do not wait for a start. */
	return smp_load_acquire(&engine->state);
}

static void set_state(struct lrc_engine *engine, enum engine_state state)
{
	/* Publishes the started array, or the failure, to state_of(). */
	smp_store_release(&engine->state, state);
}

static void free_engine(struct lrc_drain *drain)
{
	struct lrc_engine *engine = container_of(drain, struct lrc_engine, drain);

	lrc_array_destroy(engine->array);
	mutex_destroy(&engine->watch_lock);
	kfree(engine);
	/* The caller is a table, or a work item that the module's exit waits for. */
	module_put(THIS_MODULE);
}

/* Labels that are read while an array stops would miss its last checkpoint, hence -EBUSY. */
static struct lrc_engine *join_running(struct mapped_device *md)
{
	struct lrc_engine *engine, *found = NULL;

	mutex_lock(&engines_lock);
	list_for_each_entry(engine, &engines, link) {
		if (engine->md != md || state_of(engine) != ENGINE_RUNNING)
			continue;
		found = engine->tables ? engine : ERR_PTR(-EBUSY);
		engine->tables += !!engine->tables;
		break;
	}
	mutex_unlock(&engines_lock);
	return found;
}

/* Two tables that share no disk can still name the same array. */
static int check_alone(struct lrc_engine *engine, struct lrc_error *why)
{
	struct lrc_engine *other;

	lockdep_assert_held(&engines_lock);
	if (hibernating)
		return lrc_refuse(why, -EBUSY, "the machine is about to hibernate");
	list_for_each_entry(other, &engines, link) {
		if (other == engine || !uuid_equal(&other->uuid, &engine->uuid))
			continue;
		if (other->md != engine->md)
			return lrc_refuse(why, -EBUSY,
					  "the array is in use by the mapped device %s",
					  dm_device_name(other->md));
		if (state_of(other) == ENGINE_RUNNING)
			return lrc_refuse(why, -EBUSY,
					  "the array started while this table was loading: load it again");
	}
	return 0;
}

/* A late write from an earlier engine would land behind this one's back. */
static int check_quiet(struct lrc_engine_table *table, struct lrc_error *why)
{
	struct lrc_error cause;
	unsigned int i;

	for (i = 0; i < table->nr_devs; i++)
		if (lrc_disk_check_quiet(table->devs[i], &cause))
			return lrc_refuse(why, -EBUSY, "%s %s", table->devs[i]->name, cause.text);
	return 0;
}

/*
 * Returns -EAGAIN if an array stopped meanwhile. That may have been this one, running by
 * other paths, and then the labels that were read lack its last checkpoint.
 */
static struct lrc_engine *try_open_engine(struct lrc_engine_table *table, struct lrc_error *why)
{
	unsigned long stops_before = READ_ONCE(stops);
	int error = check_quiet(table, why);
	struct lrc_engine *engine;
	struct lrc_array *array;

	if (error)
		return ERR_PTR(error);
	engine = kzalloc(sizeof(*engine), GFP_KERNEL);
	if (!engine)
		return ERR_PTR(lrc_refuse(why, -ENOMEM, "out of memory"));
	array = lrc_array_open(table->devs, table->nr_devs, why);
	if (IS_ERR(array)) {
		kfree(engine);
		return ERR_CAST(array);
	}
	__module_get(THIS_MODULE);
	engine->array = array;
	engine->md = dm_table_get_md(table->ti->table);
	engine->uuid = lrc_array_super(array)->array_uuid;
	engine->tables = 1;
	mutex_init(&engine->watch_lock);

	mutex_lock(&engines_lock);
	error = check_alone(engine, why);
	if (!error && stops != stops_before)
		error = lrc_refuse(why, -EAGAIN, "arrays keep stopping: load the table again");
	if (!error)
		list_add(&engine->link, &engines);
	mutex_unlock(&engines_lock);
	if (!error)
		return engine;
	lrc_drain_begin(&engine->drain, array);
	lrc_drain_finish(&engine->drain, free_engine);
	return ERR_PTR(error);
}

static struct lrc_engine *open_engine(struct lrc_engine_table *table, struct lrc_error *why)
{
	unsigned int tries = 0;
	struct lrc_engine *engine;

	do {
		engine = try_open_engine(table, why);
	} while (engine == ERR_PTR(-EAGAIN) && ++tries < OPEN_TRIES);
	return engine;
}

struct lrc_engine *lrc_engine_get(struct lrc_engine_table *table, struct lrc_error *why)
{
	struct lrc_engine *engine = join_running(dm_table_get_md(table->ti->table));
	int error;

	if (IS_ERR(engine))
		return ERR_PTR(lrc_refuse(why, -EBUSY, "its last array is still stopping"));
	if (!engine)
		return open_engine(table, why);
	error = lrc_array_check_devs(engine->array, table->devs, table->nr_devs, why);
	if (!error)
		return engine;
	lrc_engine_put(engine, table);
	return ERR_PTR(error);
}

void lrc_engine_put(struct lrc_engine *engine, struct lrc_engine_table *table)
{
	bool last;

	mutex_lock(&engine->watch_lock);
	if (engine->watcher == table->ti) {
		lrc_array_watch(engine->array, NULL, NULL);
		engine->watcher = NULL;
	}
	mutex_unlock(&engine->watch_lock);

	mutex_lock(&engines_lock);
	last = !--engine->tables;
	mutex_unlock(&engines_lock);
	if (!last)
		return;

	lrc_shrinker_destroy(engine->shrinker);
	if (state_of(engine) == ENGINE_RUNNING)
		lrc_array_stop(engine->array);
	/* The fence must stand before another engine can have the array. */
	lrc_drain_begin(&engine->drain, engine->array);
	mutex_lock(&engines_lock);
	list_del(&engine->link);
	WRITE_ONCE(stops, stops + (state_of(engine) == ENGINE_RUNNING));
	mutex_unlock(&engines_lock);
	lrc_drain_finish(&engine->drain, free_engine);
}

static void raise_event(void *context)
{
	struct dm_target *ti = context;

	dm_table_event(ti->table);
}

static void watch(struct lrc_engine *engine, struct dm_target *ti)
{
	mutex_lock(&engine->watch_lock);
	if (engine->watcher != ti) {
		lrc_array_watch(engine->array, NULL, NULL);
		lrc_array_watch(engine->array, raise_event, ti);
		engine->watcher = ti;
	}
	mutex_unlock(&engine->watch_lock);
}

static int start(struct lrc_engine *engine, struct lrc_engine_table *table)
{
	unsigned int flags = (table->readonly ? LRC_START_READONLY : 0) |
			     (table->force ? LRC_START_FORCE : 0);
	int error;

	mutex_lock(&engines_lock);
	error = check_alone(engine, &engine->failure);
	mutex_unlock(&engines_lock);
	if (!error)
		error = lrc_array_start(engine->array, flags, &engine->failure);
	if (!error) {
		watch(engine, table->ti);
		engine->shrinker = lrc_shrinker_create(engine->array);
		if (!engine->shrinker)
			pr_warn("%s: out of memory: its caches will not shrink\n",
				lrc_array_super(engine->array)->name);
	}
	table->applied = !error;
	set_state(engine, error ? ENGINE_FAILED : ENGINE_RUNNING);
	return error;
}

static int carry_on(struct lrc_engine *engine, struct lrc_engine_table *table,
		    struct lrc_error *why)
{
	int error = 0;

	watch(engine, table->ti);
	if (!table->applied)
		error = lrc_array_set_devs(engine->array, table->devs, table->nr_devs, why);
	if (!error)
		error = lrc_array_resume(engine->array, table->readonly, why);
	if (error)
		return error;
	/* The array runs either way, so the device must not stay suspended. */
	if (!table->applied && table->force && !table->readonly &&
	    lrc_array_give_up(engine->array, why))
		pr_warn("%s: force had no effect: %s\n", lrc_array_super(engine->array)->name,
			why->text);
	table->applied = true;
	return 0;
}

int lrc_engine_resume(struct lrc_engine *engine, struct lrc_engine_table *table,
		      struct lrc_error *why)
{
	int error = -EINVAL;

	if (state_of(engine) == ENGINE_RUNNING)
		return carry_on(engine, table, why);
	if (state_of(engine) == ENGINE_OPENED)
		error = start(engine, table);
	if (error)
		*why = engine->failure;
	return error;
}

void lrc_engine_suspend(struct lrc_engine *engine)
{
	if (state_of(engine) == ENGINE_RUNNING)
		lrc_array_suspend(engine->array);
}

static void quiesce(struct work_struct *work)
{
	struct lrc_engine *engine = container_of(work, struct lrc_engine, quiesce);
	unsigned int noio = memalloc_noio_save();

	lrc_array_suspend(engine->array);
	memalloc_noio_restore(noio);
	mutex_lock(&engines_lock);
	engine->quiescing = false;
	mutex_unlock(&engines_lock);
}

bool lrc_engines_quiesce_next(void)
{
	struct lrc_engine *engine;
	bool found = false;

	mutex_lock(&engines_lock);
	list_for_each_entry(engine, &engines, link) {
		found = engine->tables && !engine->rebooting && state_of(engine) == ENGINE_RUNNING;
		if (!found)
			continue;
		engine->tables++;
		engine->rebooting = true;
		engine->quiescing = true;
		INIT_WORK(&engine->quiesce, quiesce);
		queue_work(system_unbound_wq, &engine->quiesce);
		break;
	}
	mutex_unlock(&engines_lock);
	return found;
}

bool lrc_engines_quiet(void)
{
	struct lrc_engine *engine;
	bool quiet = true;

	mutex_lock(&engines_lock);
	list_for_each_entry(engine, &engines, link)
		quiet = quiet && engine->tables && !engine->quiescing;
	mutex_unlock(&engines_lock);
	return quiet;
}

struct lrc_array *lrc_engine_array(struct lrc_engine *engine)
{
	return engine->array;
}

bool lrc_engine_running(struct lrc_engine *engine, const char **failure)
{
	enum engine_state state = state_of(engine);

	*failure = state == ENGINE_FAILED ? engine->failure.text : "";
	return state == ENGINE_RUNNING;
}

/*
 * An array would go on checkpointing and cleaning while the image of memory is
 * written. The kernel that wakes from it would point into slots reused since.
 */
static int refuse_hibernation(unsigned long event)
{
	struct lrc_engine *engine;
	int error = 0;

	mutex_lock(&engines_lock);
	engine = list_first_entry_or_null(&engines, struct lrc_engine, link);
	if (event == PM_HIBERNATION_PREPARE && engine) {
		pr_err("%s: the machine cannot hibernate until this array is stopped\n",
		       lrc_array_super(engine->array)->name);
		error = -EBUSY;
	}
	hibernating = event == PM_HIBERNATION_PREPARE && !error;
	mutex_unlock(&engines_lock);
	return notifier_from_errno(error);
}

/* Disks stop and start one by one around a suspend to RAM, which must not look like a stall. */
static int announce_sleep(bool sleeping)
{
	struct lrc_engine *engine;

	mutex_lock(&engines_lock);
	list_for_each_entry(engine, &engines, link)
		lrc_array_system_sleep(engine->array, sleeping);
	mutex_unlock(&engines_lock);
	return NOTIFY_OK;
}

static int power_event(struct notifier_block *block, unsigned long event, void *unused)
{
	switch (event) {
	case PM_HIBERNATION_PREPARE:
	case PM_POST_HIBERNATION:
		return refuse_hibernation(event);
	case PM_SUSPEND_PREPARE:
	case PM_POST_SUSPEND:
		return announce_sleep(event == PM_SUSPEND_PREPARE);
	default:
		return NOTIFY_DONE;
	}
}

static struct notifier_block power_notifier = { .notifier_call = power_event };

int __init lrc_engines_init(void)
{
	int error = lrc_drains_init();

	if (error)
		return error;
	error = register_pm_notifier(&power_notifier);
	if (error)
		lrc_drains_exit();
	return error;
}

void lrc_engines_exit(void)
{
	unregister_pm_notifier(&power_notifier);
	lrc_drains_exit();
}
