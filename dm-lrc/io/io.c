// SPDX-License-Identifier: GPL-2.0-only
/* Where users' requests enter the engine. */
#include "io/internal.h"

int lrc_user_io_create(struct lrc_pool *pool)
{
	struct lrc_user_io *io = kvzalloc(sizeof(*io), GFP_KERNEL);

	if (!io)
		return -ENOMEM;
	pool->user_io = io;
	io->pool = pool;
	spin_lock_init(&io->lock);
	lrc_readahead_init(io);
	return lrc_reads_init(pool) || lrc_writes_init(pool) ? -ENOMEM : 0;
}

void lrc_user_io_stop(struct lrc_pool *pool)
{
	lrc_readahead_stop(pool->user_io);
	cancel_delayed_work_sync(&pool->user_io->write_behind);
	flush_workqueue(pool->queues[LRC_QUEUE_REQUEST]);
}

void lrc_user_io_destroy(struct lrc_user_io *io)
{
	if (!io)
		return;
	mempool_exit(&io->pieces);
	lrc_buf_pool_destroy(&io->read_buffers);
	lrc_buf_pool_destroy(&io->rmw_buffers);
	kvfree(io);
}

void lrc_user_io_submit(struct lrc_pool *pool, struct lrc_request *req)
{
	u64 size = READ_ONCE(pool->super.size_blocks) * LRC_BLOCK_SECTORS;
	unsigned long now = jiffies;

	req->pool = pool;
	req->next = req->sector;
	req->error = 0;
	if (READ_ONCE(pool->last_user_io) != now)
		WRITE_ONCE(pool->last_user_io, now);

	if (req->op == LRC_REQ_FLUSH)
		lrc_flush_submit(req);
	else if (req->sector > size || req->sectors > size - req->sector)
		req->ops->done(req, -EIO);
	else if (req->op == LRC_REQ_READ)
		lrc_read_submit(req);
	else
		lrc_write_submit(req);
}
