/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that the shim needs from a backend. A program links either
 * task_pthread.c or task_fiber.c. Each also defines get_random_bytes().
 */
#ifndef SHIM_TASK_H
#define SHIM_TASK_H

#include "base.h"

#define SHIM_FOREVER U64_MAX

struct shim_task {
	unsigned int atomic_depth;	/* spinlocks held, plus one in a completion callback */
};

struct shim_task *shim_task_self(void);
/* Starts a task that nobody joins. @name is copied. */
void shim_task_spawn(void (*fn)(void *arg), void *arg, const char *name);
/*
 * If *@word equals @expected, blocks until it is woken or ktime_get_ns() reaches @deadline.
 * It may return early. @site names the caller in deadlock reports, unless NULL.
 */
void shim_task_wait(u32 *word, u32 expected, u64 deadline, const char *site);
/* Never touches *@word, which may have been freed by now. */
void shim_task_wake(u32 *word, int max_tasks);
/* A point at which the backend may run another task. */
void shim_task_preempt(void);

void *shim_backend_alloc(size_t size, size_t align, gfp_t gfp);
void shim_backend_free(void *memory);

u64 ktime_get_ns(void);
time64_t ktime_get_real_seconds(void);
unsigned int num_online_cpus(void);
unsigned int raw_smp_processor_id(void);

#endif
