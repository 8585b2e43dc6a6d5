// SPDX-License-Identifier: GPL-2.0-only
/*
 * A write to a hung disk cannot be taken back. If the array started again with
 * that member, the write could land on a slot that has since been reused. The
 * disk may well answer on another path, under another device number, so the
 * fence goes by the member's UUID.
 */
#include "target/drain.h"

#define POLL_JIFFIES	(HZ / 4)

static DEFINE_SPINLOCK(drains_lock);	/* guards drains */
static LIST_HEAD(drains);
static struct workqueue_struct *drain_queue;

/* Polls, since a wait for a disk that never answers would be reported as a hung task. */
static void poll_drain(struct lrc_drain *drain)
{
	if (lrc_array_busy(drain->array)) {
		queue_delayed_work(drain_queue, &drain->poll, POLL_JIFFIES);
		return;
	}
	spin_lock(&drains_lock);
	list_del(&drain->link);
	spin_unlock(&drains_lock);
	drain->done(drain);
}

static void poll_work(struct work_struct *work)
{
	poll_drain(container_of(to_delayed_work(work), struct lrc_drain, poll));
}

void lrc_drain_begin(struct lrc_drain *drain, struct lrc_array *array)
{
	drain->array = array;
	INIT_DELAYED_WORK(&drain->poll, poll_work);
	spin_lock(&drains_lock);
	list_add(&drain->link, &drains);
	spin_unlock(&drains_lock);
}

void lrc_drain_finish(struct lrc_drain *drain, void (*done)(struct lrc_drain *drain))
{
	if (lrc_array_busy(drain->array))
		pr_warn("%s: the module stays in use until the members finish their I/O\n",
			lrc_array_super(drain->array)->name);
	drain->done = done;
	poll_drain(drain);
}

bool lrc_drain_fences(const uuid_t *member)
{
	struct lrc_drain *drain;
	bool fenced = false;

	spin_lock(&drains_lock);
	list_for_each_entry(drain, &drains, link)
		fenced |= lrc_array_writing_to(drain->array, member);
	spin_unlock(&drains_lock);
	return fenced;
}

int __init lrc_drains_init(void)
{
	drain_queue = alloc_workqueue("dm-lrc-drain", WQ_UNBOUND, 0);
	return drain_queue ? 0 : -ENOMEM;
}

void lrc_drains_exit(void)
{
	destroy_workqueue(drain_queue);
}
