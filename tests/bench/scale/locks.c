// SPDX-License-Identifier: GPL-2.0-only
/*
 * Measures each hold of pool->lock, by standing between the engine's files at link time. Its
 * work is counted in visits: calls of the functions that any look at a region goes through.
 */
#include <shim/task.h>

#include "rig.h"
#include "wrapped.h"

static struct mutex *watched;
static struct shim_task *holder;
static struct hold present, longest;
static u64 since, visits;

void __wrap_shim_mutex_lock(struct mutex *lock, const char *site)
{
	__real_shim_mutex_lock(lock, site);
	if (lock != watched)
		return;
	holder = shim_task_self();
	present = (struct hold){ .site = site };
	since = rig_cpu_ns();
}

void __wrap_mutex_unlock(struct mutex *lock)
{
	if (lock == watched && holder) {
		u64 ns = rig_cpu_ns() - since;

		if (ns > longest.ns) {
			longest.ns = ns;
			longest.site = present.site;
		}
		if (present.visits > longest.visits) {
			longest.visits = present.visits;
			longest.busiest_site = present.site;
		}
		holder = NULL;
	}
	__real_mutex_unlock(lock);
}

/* All fibers share one thread's clock, so no other may run while the holder is timed. */
void __wrap_shim_task_preempt(void)
{
	if (!holder || holder != shim_task_self())
		__real_shim_task_preempt();
}

static void visit(void)
{
	if (holder && holder == shim_task_self()) {
		present.visits++;
		visits++;
	}
}

void *__wrap_xa_find(struct xarray *xa, unsigned long *index, unsigned long last, xa_mark_t filter)
{
	visit();
	return __real_xa_find(xa, index, last, filter);
}

int __wrap_lrc_code_margin(const struct lrc_code *code, u64 lost)
{
	visit();
	return __real_lrc_code_margin(code, lost);
}

bool __wrap_lrc_cleaner_must_empty(const struct lrc_pool *pool, const struct lrc_region *region)
{
	visit();
	return __real_lrc_cleaner_must_empty(pool, region);
}

u64 locks_visits(void)
{
	return visits;
}

void locks_watch(struct lrc_pool *pool)
{
	watched = &pool->lock;
}

struct hold locks_longest(void)
{
	struct hold hold = longest;

	longest = (struct hold){ .site = "", .busiest_site = "" };
	return hold;
}
