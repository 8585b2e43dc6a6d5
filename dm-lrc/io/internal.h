/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to io/. */
#ifndef LRC_IO_INTERNAL_H
#define LRC_IO_INTERNAL_H

#include "io/io.h"

#define LRC_RMW_LOCKS	32U

struct lrc_user_io {
	struct lrc_pool *pool;
	mempool_t pieces;
	struct lrc_buf_pool read_buffers, rmw_buffers;
	struct mutex rmw_locks[LRC_RMW_LOCKS];
	struct work_struct flush_work;
	struct delayed_work write_behind;
	atomic_t queued_writes;

	spinlock_t lock;		/* guards the rest */
	struct list_head flushes;	/* that wait for the next log commit */
};

int lrc_reads_init(struct lrc_pool *pool);
int lrc_writes_init(struct lrc_pool *pool);
void lrc_read_submit(struct lrc_request *req);
void lrc_write_submit(struct lrc_request *req);
void lrc_flush_submit(struct lrc_request *req);

#endif
