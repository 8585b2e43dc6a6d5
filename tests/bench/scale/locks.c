// SPDX-License-Identifier: GPL-2.0-only
/* Times pool->lock, by standing between the engine and the shim at link time. */
#include <shim/task.h>

#include "rig.h"

static struct mutex *watched;
static struct shim_task *holder;
static struct hold present, longest;
static u64 since;

void __real_shim_mutex_lock(struct mutex *lock, const char *site);
void __wrap_shim_mutex_lock(struct mutex *lock, const char *site)
{
	__real_shim_mutex_lock(lock, site);
	if (lock != watched)
		return;
	holder = shim_task_self();
	present = (struct hold){ .site = site };
	since = rig_cpu_ns();
}

void __real_mutex_unlock(struct mutex *lock);
void __wrap_mutex_unlock(struct mutex *lock)
{
	if (lock == watched && holder) {
		present.ns = rig_cpu_ns() - since;
		if (present.ns > longest.ns)
			longest = present;
		holder = NULL;
	}
	__real_mutex_unlock(lock);
}

/* All fibers share one thread's clock, so no other may run while the holder is timed. */
void __real_shim_task_preempt(void);
void __wrap_shim_task_preempt(void)
{
	if (!holder || holder != shim_task_self())
		__real_shim_task_preempt();
}

void locks_watch(struct lrc_pool *pool)
{
	watched = &pool->lock;
}

struct hold locks_longest(void)
{
	struct hold hold = longest;

	longest = (struct hold){ .site = "" };
	return hold;
}
