// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each queue starts workers on demand, up to max_active. One idle worker, the
 * timekeeper, sleeps until the earliest delayed item is due.
 */
#include "lib.h"
#include "memory.h"
#include "workqueue.h"

#define DEFAULT_MAX_ACTIVE 256

struct workqueue_struct {
	char name[32];
	struct list_head ready;		/* by ticket */
	struct list_head delayed;	/* by due time */
	struct list_head busy;		/* its workers that are running an item */
	unsigned int max_active, workers, idle;
	struct worker *timekeeper;
	u64 timekeeper_due;
	u32 kicks;			/* idle workers wait on this */
	bool stopping;
	struct list_head link;
};

struct worker {
	/* The item may have been freed: these are only compared. */
	const struct work_struct *work;
	work_func_t func;
	u64 ticket;
	struct list_head link;
};

bool shim_rescuers_only;

/* Guards every queue and every item's state. */
static DEFINE_SPINLOCK(lock);
static LIST_HEAD(queues);
static u64 last_ticket;
/* Woken when an item finishes or is cancelled, or a worker exits. */
static DECLARE_WAIT_QUEUE_HEAD(progress);

#define wait_locked(condition) wait_event_lock_irq(progress, condition, lock)

static void run_worker(void *arg);

void shim_workqueue_reset(void)
{
	spin_lock_init(&lock);
	INIT_LIST_HEAD(&queues);
	init_waitqueue_head(&progress);
}

/* The ticket under which @work is running on @queue, or 0. */
static u64 running_on(struct workqueue_struct *queue, const struct work_struct *work)
{
	struct worker *worker;

	list_for_each_entry(worker, &queue->busy, link)
		if (worker->work == work && worker->func == work->func)
			return worker->ticket;
	return 0;
}

static struct work_struct *first_runnable(struct workqueue_struct *queue)
{
	struct work_struct *work;

	list_for_each_entry(work, &queue->ready, link)
		if (!running_on(queue, work))
			return work;
	return NULL;
}

static u64 next_due(struct workqueue_struct *queue)
{
	if (list_empty(&queue->delayed))
		return SHIM_FOREVER;
	return list_first_entry(&queue->delayed, struct work_struct, link)->due;
}

static void make_ready(struct workqueue_struct *queue, struct work_struct *work)
{
	work->ticket = ++last_ticket;
	list_move_tail(&work->link, &queue->ready);
}

static void expire_delays(struct workqueue_struct *queue)
{
	while (!list_empty(&queue->delayed) && next_due(queue) <= ktime_get_ns())
		make_ready(queue, list_first_entry(&queue->delayed, struct work_struct, link));
}

/* Finds a worker if an item could run, or if nobody would wake for the next one due. */
static void kick(struct workqueue_struct *queue)
{
	if (!first_runnable(queue) && next_due(queue) >= queue->timekeeper_due)
		return;
	if (queue->idle) {
		queue->kicks++;
		shim_task_wake(&queue->kicks, 1);
	} else if (queue->workers < (shim_rescuers_only ? 1 : queue->max_active)) {
		queue->workers++;
		queue->idle++;
		shim_task_spawn(run_worker, queue, queue->name);
	}
}

static void wait_for_work(struct workqueue_struct *queue, struct worker *self)
{
	u64 due = SHIM_FOREVER;
	u32 kicks = queue->kicks;

	if (next_due(queue) < queue->timekeeper_due) {
		due = next_due(queue);
		queue->timekeeper = self;
		queue->timekeeper_due = due;
	}
	spin_unlock(&lock);
	shim_task_wait(&queue->kicks, kicks, due, NULL);
	spin_lock(&lock);
	if (queue->timekeeper == self) {
		queue->timekeeper = NULL;
		queue->timekeeper_due = SHIM_FOREVER;
	}
}

static void run_item(struct workqueue_struct *queue, struct worker *self, struct work_struct *work)
{
	*self = (struct worker){ .work = work, .func = work->func, .ticket = work->ticket };
	list_add_tail(&self->link, &queue->busy);
	list_del(&work->link);
	WRITE_ONCE(work->queue, NULL);
	queue->idle--;
	kick(queue);
	spin_unlock(&lock);

	self->func(work);
	shim_might_sleep("the end of a work item");

	spin_lock(&lock);
	queue->idle++;
	list_del(&self->link);
	wake_up_all(&progress);
}

static void run_worker(void *arg)
{
	struct workqueue_struct *queue = arg;
	struct worker self;

	spin_lock(&lock);
	while (!queue->stopping) {
		struct work_struct *work;

		expire_delays(queue);
		work = first_runnable(queue);
		if (work)
			run_item(queue, &self, work);
		else
			wait_for_work(queue, &self);
	}
	queue->workers--;
	wake_up_all(&progress);
	spin_unlock(&lock);
}

static bool enqueue(struct workqueue_struct *queue, struct work_struct *work, unsigned long delay)
{
	struct list_head *after = queue->delayed.prev;

	if (work->queue || work->cancellers)
		return false;
	WRITE_ONCE(work->queue, queue);
	INIT_LIST_HEAD(&work->link);
	if (delay) {
		work->ticket = 0;
		work->due = shim_deadline(delay);
		while (after != &queue->delayed &&
		       list_entry(after, struct work_struct, link)->due > work->due)
			after = after->prev;
		list_add(&work->link, after);
	} else {
		make_ready(queue, work);
	}
	kick(queue);
	return true;
}

static bool dequeue(struct work_struct *work)
{
	if (!work->queue)
		return false;
	list_del(&work->link);
	WRITE_ONCE(work->queue, NULL);
	wake_up_all(&progress);
	return true;
}

bool queue_work(struct workqueue_struct *queue, struct work_struct *work)
{
	bool queued;

	spin_lock(&lock);
	queued = enqueue(queue, work, 0);
	spin_unlock(&lock);
	return queued;
}

bool queue_delayed_work(struct workqueue_struct *queue, struct delayed_work *dwork,
			unsigned long delay)
{
	bool queued;

	spin_lock(&lock);
	queued = enqueue(queue, &dwork->work, delay);
	spin_unlock(&lock);
	return queued;
}

bool mod_delayed_work(struct workqueue_struct *queue, struct delayed_work *dwork,
		      unsigned long delay)
{
	bool was_pending;

	spin_lock(&lock);
	was_pending = dequeue(&dwork->work);
	enqueue(queue, &dwork->work, delay);
	spin_unlock(&lock);
	return was_pending;
}

/* Whether @queue has an item, ready or running, with a ticket in [@first, @last]. */
static bool holds_ticket(struct workqueue_struct *queue, u64 first, u64 last)
{
	struct work_struct *work;
	struct worker *worker;

	list_for_each_entry(worker, &queue->busy, link)
		if (worker->ticket >= first && worker->ticket <= last)
			return true;
	list_for_each_entry(work, &queue->ready, link)
		if (work->ticket >= first)
			return work->ticket <= last;
	return false;
}

static bool ticket_outstanding(u64 ticket)
{
	struct workqueue_struct *queue;

	list_for_each_entry(queue, &queues, link)
		if (holds_ticket(queue, ticket, ticket))
			return true;
	return false;
}

/* Waits for the latest run of @work that is ready or under way. */
static bool wait_for_item(struct work_struct *work)
{
	u64 ticket = work->queue ? work->ticket : 0;
	struct workqueue_struct *queue;

	list_for_each_entry(queue, &queues, link)
		ticket = max(ticket, running_on(queue, work));
	wait_locked(!ticket_outstanding(ticket));
	return ticket;
}

bool flush_work(struct work_struct *work)
{
	bool waited;

	spin_lock(&lock);
	waited = wait_for_item(work);
	spin_unlock(&lock);
	return waited;
}

bool cancel_work(struct work_struct *work)
{
	bool was_pending;

	spin_lock(&lock);
	was_pending = dequeue(work);
	spin_unlock(&lock);
	return was_pending;
}

bool cancel_work_sync(struct work_struct *work)
{
	bool was_pending;

	spin_lock(&lock);
	work->cancellers++;
	was_pending = dequeue(work);
	wait_for_item(work);
	work->cancellers--;
	spin_unlock(&lock);
	return was_pending;
}

struct workqueue_struct *alloc_workqueue(const char *format, unsigned int flags, int max_active,
					 ...)
{
	struct workqueue_struct *queue = kzalloc(sizeof(*queue), GFP_KERNEL);
	va_list args;

	if (!queue)
		return NULL;
	va_start(args, max_active);
	vscnprintf(queue->name, sizeof(queue->name), format, args);
	va_end(args);
	INIT_LIST_HEAD(&queue->ready);
	INIT_LIST_HEAD(&queue->delayed);
	INIT_LIST_HEAD(&queue->busy);
	queue->max_active = max_active ?: DEFAULT_MAX_ACTIVE;
	queue->timekeeper_due = SHIM_FOREVER;
	spin_lock(&lock);
	list_add_tail(&queue->link, &queues);
	spin_unlock(&lock);
	return queue;
}

void flush_workqueue(struct workqueue_struct *queue)
{
	u64 last;

	spin_lock(&lock);
	expire_delays(queue);
	last = last_ticket;
	wait_locked(!holds_ticket(queue, 0, last));
	spin_unlock(&lock);
}

void drain_workqueue(struct workqueue_struct *queue)
{
	spin_lock(&lock);
	wait_locked(!holds_ticket(queue, 0, U64_MAX));
	spin_unlock(&lock);
}

void destroy_workqueue(struct workqueue_struct *queue)
{
	drain_workqueue(queue);
	spin_lock(&lock);
	/* In the kernel, the item's timer would fire into freed memory. */
	if (!list_empty(&queue->delayed) || holds_ticket(queue, 0, U64_MAX))
		shim_panic("work queue %s is destroyed with work pending", queue->name);
	queue->stopping = true;
	queue->kicks++;
	shim_task_wake(&queue->kicks, INT_MAX);
	wait_locked(!queue->workers);
	list_del(&queue->link);
	spin_unlock(&lock);
	kfree(queue);
}
