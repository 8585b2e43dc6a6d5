/* SPDX-License-Identifier: GPL-2.0-only */
/* Work queues. An item never runs twice at once on a queue, and may requeue or free itself. */
#ifndef SHIM_WORKQUEUE_H
#define SHIM_WORKQUEUE_H

#include "list.h"
#include "sync.h"

#define WQ_UNBOUND		0x01U
#define WQ_MEM_RECLAIM		0x02U

struct work_struct;
typedef void (*work_func_t)(struct work_struct *work);

struct work_struct {
	work_func_t func;
	struct workqueue_struct *queue;	/* where it is pending, else NULL */
	struct list_head link;
	u64 ticket;			/* order of becoming ready; 0 while it is delayed */
	u64 due;
	unsigned int cancellers;
};

struct delayed_work {
	struct work_struct work;
};

__printf(1, 4) struct workqueue_struct *alloc_workqueue(const char *format, unsigned int flags,
							int max_active, ...);
void flush_workqueue(struct workqueue_struct *queue);
void drain_workqueue(struct workqueue_struct *queue);
#define alloc_ordered_workqueue(format, flags, ...) \
	alloc_workqueue(format, (flags) | WQ_UNBOUND, 1, ##__VA_ARGS__)
void destroy_workqueue(struct workqueue_struct *queue);
bool queue_work(struct workqueue_struct *queue, struct work_struct *work);
bool flush_work(struct work_struct *work);
bool cancel_work(struct work_struct *work);
bool cancel_work_sync(struct work_struct *work);
bool queue_delayed_work(struct workqueue_struct *queue, struct delayed_work *dwork,
			unsigned long delay);
bool mod_delayed_work(struct workqueue_struct *queue, struct delayed_work *dwork,
		      unsigned long delay);
/* While this is set, no queue starts a second worker, as when the kernel has no memory for one. */
extern bool shim_rescuers_only;
/* Forgets all workers. For a backend that has just killed them. */
void shim_workqueue_reset(void);

#define INIT_WORK(w, fn)		(*(w) = (struct work_struct){ .func = (fn) })
#define INIT_DELAYED_WORK(dw, fn)	INIT_WORK(&(dw)->work, fn)
#define to_delayed_work(w)		container_of(w, struct delayed_work, work)
#define work_pending(w)			(READ_ONCE((w)->queue) != NULL)
#define delayed_work_pending(dw)	work_pending(&(dw)->work)
#define cancel_delayed_work(dw)		cancel_work(&(dw)->work)
#define cancel_delayed_work_sync(dw)	cancel_work_sync(&(dw)->work)

#endif
