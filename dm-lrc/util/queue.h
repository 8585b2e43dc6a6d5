/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An array's work queues. When memory is short the kernel starts no threads, and each
 * queue is left with its one rescuer thread. So a work item may wait only for items on
 * the queues listed after its own, or for items that are already running.
 * Items on the last queue wait for no I/O at all.
 */
#ifndef LRC_QUEUE_H
#define LRC_QUEUE_H

#include "kapi.h"

enum lrc_queue {
	LRC_QUEUE_BACKGROUND,	/* repair, scrub and read repair, which take turns by the region */
	LRC_QUEUE_REQUEST,	/* writes that must wait, flushes, timers */
	LRC_QUEUE_CLEAN,
	LRC_QUEUE_CHECKPOINT,
	LRC_QUEUE_LOOKUP,	/* reads of the map's pages, which may wait for an absent member */
	LRC_QUEUE_WRITEBACK,	/* apart from those, since the probe may need the memory that it frees */
	LRC_QUEUE_ENCODE,
	LRC_QUEUE_RECONSTRUCT,
	LRC_QUEUE_PROBE,	/* and events */
	LRC_QUEUE_QUICK,	/* the watchdog, and checking large reads */
	LRC_NR_QUEUES
};

/**
 * lrc_queues_create() - Create all the queues.
 * @queues: an array of LRC_NR_QUEUES, zeroed
 *
 * Return: 0 or -ENOMEM. Either way, lrc_queues_destroy() follows.
 */
int lrc_queues_create(struct workqueue_struct **queues);

/**
 * lrc_queues_destroy() - Drain and destroy the queues that exist.
 * @queues: as passed to lrc_queues_create()
 */
void lrc_queues_destroy(struct workqueue_struct **queues);

#endif
