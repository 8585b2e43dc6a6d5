// SPDX-License-Identifier: GPL-2.0-only
#include "util/queue.h"

/* Stands for one item for each CPU. */
#define PER_CPU	0
/* For items that limit their own number, so that one kind never crowds out another. */
#define MANY	512

static const struct {
	const char *name;
	int max_active;
} kinds[LRC_NR_QUEUES] = {
	[LRC_QUEUE_BACKGROUND] = { "background", MANY },
	[LRC_QUEUE_REQUEST] = { "request", MANY },
	[LRC_QUEUE_CLEAN] = { "clean", 1 },
	[LRC_QUEUE_CHECKPOINT] = { "checkpoint", 1 },
	[LRC_QUEUE_LOOKUP] = { "lookup", MANY },
	[LRC_QUEUE_WRITEBACK] = { "writeback", MANY },
	[LRC_QUEUE_ENCODE] = { "encode", PER_CPU },
	[LRC_QUEUE_RECONSTRUCT] = { "reconstruct", 128 },
	[LRC_QUEUE_PROBE] = { "probe", MANY },
	[LRC_QUEUE_QUICK] = { "quick", PER_CPU },
};

static struct workqueue_struct *create(const char *name, int max_active)
{
	if (max_active == PER_CPU)
		max_active = (int)min(num_online_cpus(), 64U);
	/* Since Linux 6.9, a max_active of 1 alone does not keep the order of items. */
	if (max_active == 1)
		return alloc_ordered_workqueue("lrc-%s", WQ_MEM_RECLAIM, name);
	return alloc_workqueue("lrc-%s", WQ_UNBOUND | WQ_MEM_RECLAIM, max_active, name);
}

int lrc_queues_create(struct workqueue_struct **queues)
{
	unsigned int i;

	for (i = 0; i < LRC_NR_QUEUES; i++) {
		queues[i] = create(kinds[i].name, kinds[i].max_active);
		if (!queues[i])
			return -ENOMEM;
	}
	return 0;
}

void lrc_queues_destroy(struct workqueue_struct **queues)
{
	unsigned int i;

	/* Checking a late read may yet queue its reconstruction. */
	if (queues[LRC_QUEUE_QUICK])
		flush_workqueue(queues[LRC_QUEUE_QUICK]);
	for (i = 0; i < LRC_NR_QUEUES && queues[i]; i++)
		destroy_workqueue(queues[i]);
}
