/* SPDX-License-Identifier: GPL-2.0-only */
/* Shared by the files that implement array.h, and by nothing else. */
#ifndef LRC_ARRAY_INTERNAL_H
#define LRC_ARRAY_INTERNAL_H

#include "array/array.h"
#include "background/repair.h"

struct lrc_array {
	struct lrc_store store;
	struct lrc_repair repair;
	struct mutex admin_lock;	/* one change at a time; taken before any other */
	bool running;			/* between a start that worked and the stop */

	struct mutex event_lock;	/* guards the next two, and is held across the call */
	void (*event)(void *context);
	void *event_context;
	struct workqueue_struct *event_queue;
	struct work_struct event_work;
};

/* Takes admin_lock, unless the array cannot be changed now. An outage does not stop it. */
int lrc_admin_begin(struct lrc_array *array, struct lrc_error *why);
/* Likewise, but an outage does. */
int lrc_admin_begin_writable(struct lrc_array *array, struct lrc_error *why);
/* Commits the change unless @err, and drops admin_lock. In an outage, that is left for later. */
int lrc_admin_end(struct lrc_array *array, int err, struct lrc_error *why);

/* These need pool->lock. */
struct lrc_member *lrc_admin_member(struct lrc_pool *pool, const uuid_t *uuid,
				    struct lrc_error *why);
void lrc_give_up(struct lrc_store *store);

#endif
