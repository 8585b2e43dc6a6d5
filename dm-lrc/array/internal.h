/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * array/ owns the life cycle, administration and status. It creates the other parts,
 * and connects the calls that go up. Its interface is array.h. Private to array/.
 *
 * admin_lock lets one change run at a time, and is taken before any other lock.
 *
 * Each change is in the superblock before it returns, and a crash leaves all of it or none.
 */
#ifndef LRC_ARRAY_INTERNAL_H
#define LRC_ARRAY_INTERNAL_H

#include "array/array.h"
#include "background/background.h"
#include "commit/commit.h"
#include "map/map.h"

struct lrc_array {
	struct lrc_pool pool;
	struct mutex admin_lock;
	bool listening;			/* changes are passed on to the parts; under pool->lock */

	struct mutex event_lock;	/* guards the next two, and is held across the call */
	void (*event)(void *context);
	void *event_context;
	struct work_struct event_work;
};

extern const struct lrc_callbacks lrc_array_callbacks;

int lrc_parts_create(struct lrc_pool *pool);
int lrc_parts_provision(struct lrc_pool *pool, unsigned int width);
int lrc_parts_load(struct lrc_pool *pool, bool force, struct lrc_error *why);
void lrc_parts_stop(struct lrc_array *array);
void lrc_parts_destroy(struct lrc_pool *pool);

/* Takes admin_lock, unless the array cannot be changed now. An outage does not stop it. */
int lrc_admin_begin(struct lrc_array *array, struct lrc_error *why);
/* The same, but an outage does stop it. */
int lrc_admin_begin_writable(struct lrc_array *array, struct lrc_error *why);
/* Commits the change unless @err, and drops admin_lock. In an outage, that is left for later. */
int lrc_admin_end(struct lrc_array *array, int err, struct lrc_error *why);
/* These need pool->lock. */
struct lrc_member *lrc_admin_member(struct lrc_pool *pool, const uuid_t *uuid,
				    struct lrc_error *why);
void lrc_give_up(struct lrc_pool *pool);

/* Frees about @blocks of idle buffers and read-ahead, and returns how many. */
unsigned long lrc_array_drop_buffers(struct lrc_array *array, unsigned long blocks);

#endif
