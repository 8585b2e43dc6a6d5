// SPDX-License-Identifier: GPL-2.0-only
/* Locks, wait queues and completions, each a word that tasks wait on. */
#include "sync.h"

enum { UNLOCKED, LOCKED, CONTENDED };

#define COMPLETED_FOR_ALL U32_MAX

u64 shim_deadline(unsigned long timeout)
{
	u64 deadline;

	if (check_mul_overflow(timeout, NSEC_PER_MSEC, &deadline) ||
	    check_add_overflow(deadline, ktime_get_ns(), &deadline))
		return SHIM_FOREVER;
	return deadline;
}

long shim_jiffies_left(u64 deadline)
{
	u64 now;

	if (deadline == SHIM_FOREVER)
		return MAX_SCHEDULE_TIMEOUT;
	now = ktime_get_ns();
	return deadline > now ? (long)DIV_ROUND_UP(deadline - now, NSEC_PER_MSEC) : 1;
}

void shim_might_sleep(const char *site)
{
	if (shim_task_self()->atomic_depth)
		shim_panic("%s: may sleep under a spinlock or in a completion callback", site);
}

void shim_sleep_ns(u64 ns, const char *site)
{
	u64 deadline = ktime_get_ns() + ns;
	u32 never_woken = 0;

	shim_might_sleep(site);
	do {
		shim_task_wait(&never_woken, 0, deadline, site);
	} while (ktime_get_ns() < deadline);
}

static bool try_acquire(struct shim_lock *lock)
{
	if (cmpxchg(&lock->state, UNLOCKED, LOCKED) != UNLOCKED)
		return false;
	WRITE_ONCE(lock->owner, shim_task_self());
	return true;
}

static void acquire(struct shim_lock *lock, const char *site)
{
	shim_task_preempt();
	if (try_acquire(lock))
		return;
	if (READ_ONCE(lock->owner) == shim_task_self())
		shim_panic("%s: takes a lock that it already holds", site);
	/* Most locks are held for less time than sleeping takes. */
	for (int spins = 0; spins < 1000; spins++)
		if (READ_ONCE(lock->state) == UNLOCKED && try_acquire(lock))
			return;
	while (xchg(&lock->state, CONTENDED) != UNLOCKED)
		shim_task_wait(&lock->state, CONTENDED, SHIM_FOREVER, site);
	WRITE_ONCE(lock->owner, shim_task_self());
}

static void release(struct shim_lock *lock)
{
	if (lock->owner != shim_task_self())
		shim_panic("a task releases a lock that it does not hold");
	WRITE_ONCE(lock->owner, NULL);
	if (xchg(&lock->state, UNLOCKED) == CONTENDED)
		shim_task_wake(&lock->state, 1);
	shim_task_preempt();
}

void shim_spin_lock(spinlock_t *lock, const char *site)
{
	acquire(&lock->raw, site);
	shim_task_self()->atomic_depth++;
}

void spin_unlock(spinlock_t *lock)
{
	shim_task_self()->atomic_depth--;
	release(&lock->raw);
}

void shim_mutex_lock(struct mutex *lock, const char *site)
{
	shim_might_sleep(site);
	acquire(&lock->raw, site);
}

void mutex_unlock(struct mutex *lock)
{
	release(&lock->raw);
}

bool wq_has_sleeper(wait_queue_head_t *queue)
{
	/* Pairs with the increment in shim_wait_event(): one side sees the other's store. */
	smp_mb();
	return atomic_read(&queue->sleepers);
}

void wake_up_all(wait_queue_head_t *queue)
{
	/* A waiter may see its condition, and free the queue, before this call gets to it. */
	shim_task_preempt();
	if (!wq_has_sleeper(queue))
		return;
	__atomic_add_fetch(&queue->wakeups, 1, __ATOMIC_SEQ_CST);
	shim_task_wake(&queue->wakeups, INT_MAX);
	shim_task_preempt();
}

void complete(struct completion *completion)
{
	u32 done = READ_ONCE(completion->done);

	while (done != COMPLETED_FOR_ALL && !try_cmpxchg(&completion->done, &done, done + 1))
		;
	shim_task_wake(&completion->done, 1);
	shim_task_preempt();
}

void complete_all(struct completion *completion)
{
	xchg(&completion->done, COMPLETED_FOR_ALL);
	shim_task_wake(&completion->done, INT_MAX);
	shim_task_preempt();
}

unsigned long shim_wait_for_completion(struct completion *completion, u64 deadline,
				       const char *site)
{
	shim_might_sleep(site);
	for (;;) {
		/* Pairs with the update in complete() or complete_all(). */
		u32 done = smp_load_acquire(&completion->done);

		if (done == COMPLETED_FOR_ALL ||
		    (done && cmpxchg(&completion->done, done, done - 1) == done))
			return shim_jiffies_left(deadline);
		if (!done && ktime_get_ns() >= deadline)
			return 0;
		shim_task_wait(&completion->done, 0, deadline, site);
	}
}
