/* SPDX-License-Identifier: GPL-2.0-only */
/* Time, locks, wait queues and completions. All zeros is a valid initial state of each. */
#ifndef SHIM_SYNC_H
#define SHIM_SYNC_H

#include "atomic.h"
#include "task.h"

#define HZ			1000
#define MAX_SCHEDULE_TIMEOUT	LONG_MAX
#define jiffies			((unsigned long)(ktime_get_ns() / NSEC_PER_MSEC))
#define msecs_to_jiffies(ms)	((unsigned long)(ms))
#define time_after(a, b)	((long)((b) - (a)) < 0)

/* The ktime_get_ns() at which @timeout jiffies will have passed. */
u64 shim_deadline(unsigned long timeout);
void shim_might_sleep(const char *site);
void shim_sleep_ns(u64 ns, const char *site);

#define might_sleep()		shim_might_sleep(SHIM_SITE)
#define cond_resched()		(might_sleep(), shim_task_preempt())
#define msleep(ms)		shim_sleep_ns((u64)(ms) * NSEC_PER_MSEC, SHIM_SITE)
#define usleep_range(us, most)	shim_sleep_ns((u64)(us) * NSEC_PER_USEC, SHIM_SITE)

struct shim_lock {
	u32 state;
	struct shim_task *owner;
};

typedef struct { struct shim_lock raw; } spinlock_t;

struct mutex {
	struct shim_lock raw;
};

void shim_spin_lock(spinlock_t *lock, const char *site);
void spin_unlock(spinlock_t *lock);
void shim_mutex_lock(struct mutex *lock, const char *site);
void mutex_unlock(struct mutex *lock);

#define DEFINE_SPINLOCK(name)			spinlock_t name = {}
#define spin_lock_init(lock)			(*(lock) = (spinlock_t){})
#define spin_lock(lock)				shim_spin_lock(lock, SHIM_SITE)
#define spin_lock_irq(lock)			spin_lock(lock)
#define spin_unlock_irq(lock)			spin_unlock(lock)
#define spin_lock_irqsave(lock, flags)		((flags) = 0, spin_lock(lock))
#define spin_unlock_irqrestore(lock, flags)	((void)(flags), spin_unlock(lock))
#define DEFINE_MUTEX(name)			struct mutex name = {}
#define mutex_init(lock)			(*(lock) = (struct mutex){})
#define mutex_lock(lock)			shim_mutex_lock(lock, SHIM_SITE)
#define mutex_is_locked(lock)			(READ_ONCE((lock)->raw.state) != 0)
#define mutex_destroy(lock)			((void)WARN_ON(mutex_is_locked(lock)))
#define lockdep_is_held(lock)		(READ_ONCE((lock)->raw.owner) == shim_task_self())
#define lockdep_assert_held(lock)	((void)WARN_ON(!lockdep_is_held(lock)))

typedef struct { unsigned int sequence; } seqcount_spinlock_t;

#define seqcount_spinlock_init(count, lock)	((count)->sequence = 0)
#define raw_seqcount_begin(count)		(smp_load_acquire(&(count)->sequence) & ~1U)
#define read_seqcount_retry(count, start)	(smp_rmb(), READ_ONCE((count)->sequence) != (start))
#define write_seqcount_begin(count) \
	(WRITE_ONCE((count)->sequence, (count)->sequence + 1), smp_wmb())
#define write_seqcount_end(count) \
	smp_store_release(&(count)->sequence, (count)->sequence + 1)

typedef struct wait_queue_head {
	u32 wakeups;
	atomic_t sleepers;
} wait_queue_head_t;

void wake_up_all(wait_queue_head_t *queue);
bool wq_has_sleeper(wait_queue_head_t *queue);
/* What wait_event_timeout() returns once its condition holds: at least 1. */
long shim_jiffies_left(u64 deadline);

/* The wake-up count is read before the condition, so that none can fall between the two. */
#define shim_wait_event(queue, condition, deadline) ({				\
	wait_queue_head_t *queue_ = &(queue);					\
	u64 deadline_ = (deadline);						\
	bool met_;								\
										\
	might_sleep();								\
	met_ = (condition);							\
	if (!met_) {								\
		atomic_inc(&queue_->sleepers);					\
		for (;;) {							\
			u32 seen_ = __atomic_load_n(&queue_->wakeups, __ATOMIC_SEQ_CST); \
										\
			met_ = (condition);					\
			if (met_ || ktime_get_ns() >= deadline_)		\
				break;						\
			shim_task_wait(&queue_->wakeups, seen_, deadline_, SHIM_SITE); \
		}								\
		atomic_dec(&queue_->sleepers);					\
	}									\
	met_ ? shim_jiffies_left(deadline_) : 0;				\
})

#define DECLARE_WAIT_QUEUE_HEAD(name)	wait_queue_head_t name = {}
#define init_waitqueue_head(queue)	(*(queue) = (wait_queue_head_t){})
#define wake_up(queue)			wake_up_all(queue)
#define wait_event(queue, condition)	((void)shim_wait_event(queue, condition, SHIM_FOREVER))
#define wait_event_timeout(queue, condition, timeout) \
	shim_wait_event(queue, condition, shim_deadline(timeout))
#define wait_event_lock_irq(queue, condition, lock) do {			\
	spin_unlock(&(lock));							\
	wait_event(queue, (spin_lock(&(lock)), (condition) || (spin_unlock(&(lock)), false))); \
} while (0)
#define wait_event_idle		wait_event
#define wait_event_idle_timeout	wait_event_timeout

struct completion {
	u32 done;
};

void complete(struct completion *completion);
void complete_all(struct completion *completion);
unsigned long shim_wait_for_completion(struct completion *completion, u64 deadline,
				       const char *site);

#define init_completion(c)			((c)->done = 0)
#define completion_done(c)			(smp_load_acquire(&(c)->done) != 0)
#define wait_for_completion(c)	((void)shim_wait_for_completion(c, SHIM_FOREVER, SHIM_SITE))
#define wait_for_completion_timeout(c, timeout) \
	shim_wait_for_completion(c, shim_deadline(timeout), SHIM_SITE)

#endif
