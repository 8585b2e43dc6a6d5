/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The deterministic backend. Every task is a fiber on one thread, and a seed
 * decides all that would otherwise vary, so a run can be replayed exactly.
 *
 * Scheduling: the next fiber is drawn from the runnable ones. A fiber runs until
 * it blocks, or is pre-empted at a lock, an unlock, a wake-up, a work queue call
 * or cond_resched(). It is never pre-empted while it holds a spinlock, nor between
 * plain or atomic memory accesses: races that involve no such point stay unseen.
 *
 * Time: the clock is virtual. It moves FIBER_TICK_NS at each pre-emption point,
 * and jumps to the next timer when nothing can run.
 *
 * Memory: kmalloc() and its kin are tracked during a run. What must outlive a
 * power cut, such as the disks' contents, should come from malloc().
 *
 * Sleeping, taking a mutex or allocating with a blocking GFP mask aborts the
 * program if a spinlock is held or a timed callback is running.
 */
#ifndef SHIM_FIBER_H
#define SHIM_FIBER_H

#include "shim.h"

#define FIBER_TICK_NS 50

struct fiber_options {
	u64 seed;			/* for the scheduler and get_random_*() */
	unsigned int preempt_one_in;	/* odds at each point; 0: only when a timer is due */
	u64 time_limit_ns;		/* virtual; 0 for none */
	unsigned int cpus;		/* what num_online_cpus() says; 0 means 2 */
};

enum fiber_outcome {
	FIBER_DONE,		/* the main function returned */
	FIBER_DEADLOCK,		/* no fiber can run, and no timer is set */
	FIBER_TIME_LIMIT,
};

/*
 * Runs @main_fn as the first fiber. On a deadlock or at the time limit, it prints
 * each fiber's name and wait site to standard error. It always ends with a power
 * cut, so runs are independent: count leaks before @main_fn returns.
 */
enum fiber_outcome fiber_run(const struct fiber_options *options, void (*main_fn)(void *arg),
			     void *arg);

/* Starts another fiber. Use a completion to learn when it is done. */
#define fiber_spawn(fn, arg, name) shim_task_spawn(fn, arg, name)

/*
 * Calls @fn after @delay_ns of virtual time, as an interrupt would: it cannot sleep.
 * Callbacks due at the same instant run in the order in which they were set.
 */
void fiber_call_after(u64 delay_ns, void (*fn)(void *arg), void *arg);

/* Moves the time limit to @ns from now; 0 lifts it. */
void fiber_set_time_limit(u64 ns);

/*
 * Kills every fiber but the caller, drops all timed callbacks and work queues, and
 * frees every tracked allocation. Only the main fiber may call it, holding no lock.
 * Static variables keep their values: a static lock that a victim held stays held.
 */
void fiber_power_cut(void);

/* How many tracked allocations have not been freed. */
size_t fiber_live_allocations(void);

/*
 * If set, asked before each allocation that may fail; true fails it. That includes
 * xa_store(), and a mempool's first try, after which the pool uses its reserve.
 */
extern bool (*fiber_fail_allocation)(size_t size, gfp_t gfp);

/* Prints each fiber's name and wait site to standard error. Idle workers are left out. */
void fiber_dump(void);

#endif
