/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * io/ owns the users' requests, from their submission until they are done: it cuts reads into
 * pieces and hedges them, copies writes into rows, and gathers flushes into log commits.
 *
 * Its spinlock guards the requests that wait. A write of part of a block holds one of a few
 * mutexes, chosen by the block, while it reads and replaces that block.
 *
 * It keeps nothing on disk. A crash may lose any write that no completed flush covered.
 */
#ifndef LRC_IO_IO_H
#define LRC_IO_IO_H

#include "io/request.h"
#include "member/pool.h"

/**
 * lrc_user_io_create() - Set up pool->user_io.
 * @pool: the array
 *
 * Return: 0 or -ENOMEM. Either way, it must be destroyed.
 */
int lrc_user_io_create(struct lrc_pool *pool);

/**
 * lrc_user_io_submit() - Start a request. This never waits for I/O.
 * @pool: the array
 * @req: the request
 */
void lrc_user_io_submit(struct lrc_pool *pool, struct lrc_request *req);

/**
 * lrc_user_io_stop() - Cancel the write-behind timer, and wait for a log commit in
 * progress.
 * @pool: the array
 */
void lrc_user_io_stop(struct lrc_pool *pool);

/**
 * lrc_user_io_destroy() - Free the buffers.
 * @io: pool->user_io, or NULL
 */
void lrc_user_io_destroy(struct lrc_user_io *io);

#endif
