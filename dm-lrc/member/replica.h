/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading and writing the copies of a record. */
#ifndef LRC_REPLICA_H
#define LRC_REPLICA_H

#include "member/io.h"

#define LRC_RECORD_BYTES	((size_t)LRC_RECORD_BLOCKS * LRC_BLOCK_SIZE)

void lrc_replica_queue(struct lrc_batch *batch, const struct lrc_place *place,
		       struct lrc_buf *buf, u32 blocks);

/*
 * Reads the record @at into a buffer from @buffer pool, which the caller puts.
 * Returns ERR_PTR(-ENOENT) if a member that would hold the record shows that it
 * was never written, and ERR_PTR(-EIO) if none can say.
 *
 * With @bad, the record is known to exist: every copy is read, and *@bad grows
 * by those that online members should have and do not.
 */
struct lrc_buf *lrc_replica_read(struct lrc_pool *pool, struct lrc_buf_pool *buffers, u32 magic,
				 const struct lrc_chain *at, unsigned int *bad);

/* The first block of a copy that claims to be the record @at, whatever its checksum; or NULL. */
struct lrc_buf *lrc_replica_peek(struct lrc_pool *pool, struct lrc_buf_pool *buffers, u32 magic,
				 const struct lrc_chain *at);

#endif
