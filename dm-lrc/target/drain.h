/* SPDX-License-Identifier: GPL-2.0-only */
/* Arrays that have stopped while a hung member still has their I/O. */
#ifndef LRC_TARGET_DRAIN_H
#define LRC_TARGET_DRAIN_H

#include "array/array.h"

struct lrc_drain {
	struct lrc_array *array;
	void (*done)(struct lrc_drain *drain);
	struct list_head link;
	struct delayed_work poll;
};

int lrc_drains_init(void);
void lrc_drains_exit(void);

/* Fences the members of @array, which does not run, that it is still writing to. */
void lrc_drain_begin(struct lrc_drain *drain, struct lrc_array *array);
/* Lifts the fence and calls @done, now or later, when all of the array's I/O has ended. */
void lrc_drain_finish(struct lrc_drain *drain, void (*done)(struct lrc_drain *drain));

/* Whether a stopped array's write may yet land on that member, by any path. Never sleeps. */
bool lrc_drain_fences(const uuid_t *member);

#endif
