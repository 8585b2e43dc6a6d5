/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading and writing the copies of a record. */
#ifndef LRC_REPLICA_H
#define LRC_REPLICA_H

#include "member/io.h"

#define LRC_RECORD_BYTES	((size_t)LRC_RECORD_BLOCKS * LRC_BLOCK_SIZE)

/**
 * lrc_replica_queue() - Add a durable write of each copy of a record to a batch.
 * @batch: the batch
 * @place: where the copies go
 * @buf: the record
 * @blocks: its length
 */
void lrc_replica_queue(struct lrc_batch *batch, const struct lrc_place *place,
		       struct lrc_buf *buf, u32 blocks);

/**
 * lrc_replica_read() - Read a record from the first copy that is intact.
 * @pool: the array
 * @buffers: the buffer pool
 * @magic: the kind of record
 * @at: its number and places
 * @bad: NULL, unless the record is known to exist. Then every copy is read, and this grows
 *	by those that online members should have and do not.
 *
 * Return: A buffer, which the caller puts. ERR_PTR(-ENOENT) if a member that would hold the
 * record shows that it was never written, and ERR_PTR(-EIO) if none can say.
 */
struct lrc_buf *lrc_replica_read(struct lrc_pool *pool, struct lrc_buf_pool *buffers, u32 magic,
				 const struct lrc_chain *at, unsigned int *bad);

/**
 * lrc_replica_peek() - Read the first block of a copy that claims to be a record.
 * @pool: the array
 * @buffers: the buffer pool
 * @magic: the kind of record
 * @at: its number and places
 *
 * Return: A buffer, whatever the record's checksum, or NULL.
 */
struct lrc_buf *lrc_replica_peek(struct lrc_pool *pool, struct lrc_buf_pool *buffers, u32 magic,
				 const struct lrc_chain *at);

#endif
