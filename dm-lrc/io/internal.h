/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to io/. */
#ifndef LRC_IO_INTERNAL_H
#define LRC_IO_INTERNAL_H

#include "io/io.h"

#define LRC_RMW_LOCKS	32U

/* Requests of one kind that need a worker. Only so many have one at a time. */
struct lrc_line {
	struct list_head waiting;
	unsigned int running, limit;
	struct workqueue_struct *queue;
};

struct lrc_user_io {
	struct lrc_pool *pool;
	mempool_t pieces;
	struct lrc_buf_pool read_buffers, rmw_buffers;
	struct mutex rmw_locks[LRC_RMW_LOCKS];
	struct work_struct flush_work;
	struct delayed_work write_behind;

	spinlock_t lock;		/* guards the rest */
	struct list_head flushes;	/* that wait for the next log commit */
	struct lrc_line writes, partial_writes, lookups;
};

/* Has a worker call @fn for the request, in its turn. @fn then calls lrc_line_leave(). */
void lrc_line_enter(struct lrc_line *line, struct lrc_request *req, work_func_t fn);
void lrc_line_leave(struct lrc_user_io *io, struct lrc_line *line);
void lrc_line_init(struct lrc_line *line, struct workqueue_struct *queue, unsigned int limit);

int lrc_reads_init(struct lrc_pool *pool);
int lrc_writes_init(struct lrc_pool *pool);
void lrc_read_submit(struct lrc_request *req);
void lrc_write_submit(struct lrc_request *req);
void lrc_flush_submit(struct lrc_request *req);

#endif
