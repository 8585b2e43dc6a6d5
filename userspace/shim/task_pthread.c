// SPDX-License-Identifier: GPL-2.0-only
/* The backend for real work: a task is a thread, and waits on a futex. */
#include <linux/futex.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "lib.h"
#include "task.h"

struct thread_start {
	void (*fn)(void *arg);
	void *arg;
	char name[16];
};

struct shim_task *shim_task_self(void)
{
	static _Thread_local struct shim_task self;

	return &self;
}

static void *run_thread(void *arg)
{
	struct thread_start start = *(struct thread_start *)arg;

	free(arg);
	pthread_setname_np(pthread_self(), start.name);
	start.fn(start.arg);
	return NULL;
}

void shim_task_spawn(void (*fn)(void *arg), void *arg, const char *name)
{
	struct thread_start *start = malloc(sizeof(*start));
	pthread_t thread;
	int error = ENOMEM;

	if (start) {
		*start = (struct thread_start){ .fn = fn, .arg = arg };
		strscpy(start->name, name, sizeof(start->name));
		error = pthread_create(&thread, NULL, run_thread, start);
	}
	if (error)
		shim_panic("cannot start thread %s: %s", name, strerror(error));
	pthread_detach(thread);
}

void shim_task_wait(u32 *word, u32 expected, u64 deadline, const char *site)
{
	struct timespec until = {
		.tv_sec = (time_t)(deadline / NSEC_PER_SEC),
		.tv_nsec = (long)(deadline % NSEC_PER_SEC),
	};

	syscall(SYS_futex, word, FUTEX_WAIT_BITSET_PRIVATE, expected,
		deadline == SHIM_FOREVER ? NULL : &until, NULL, FUTEX_BITSET_MATCH_ANY);
}

void shim_task_wake(u32 *word, int max_tasks)
{
	syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, max_tasks, NULL, NULL, 0);
}

/* Threads are pre-empted without being asked. */
void shim_task_preempt(void)
{
}

void *shim_backend_alloc(size_t size, size_t align, gfp_t gfp)
{
	void *memory;

	return posix_memalign(&memory, align, size) ? NULL : memory;
}

void shim_backend_free(void *memory)
{
	free(memory);
}

u64 ktime_get_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (u64)now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

time64_t ktime_get_real_seconds(void)
{
	return time(NULL);
}

unsigned int num_online_cpus(void)
{
	return max(sysconf(_SC_NPROCESSORS_ONLN), 1L);
}

unsigned int raw_smp_processor_id(void)
{
	return max(sched_getcpu(), 0);
}

void get_random_bytes(void *buf, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t got = getrandom((u8 *)buf + done, size - done, 0);

		if (got < 0 && errno != EINTR)
			shim_panic("cannot get random bytes: %s", strerror(errno));
		done += max(got, 0L);
	}
}
