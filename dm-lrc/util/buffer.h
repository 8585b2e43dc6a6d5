/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Reference-counted I/O buffers. A mempool would not do: a row or a stripe needs
 * many at once, and taking them one by one from a reserve can deadlock.
 *
 * Each use has a buffer pool of its own, so that none waits for one that waits for it.
 */
#ifndef LRC_BUFFER_H
#define LRC_BUFFER_H

#include "format/geometry.h"

/* For memory that an I/O path would like, but can do without. */
#define LRC_GFP_TRY_FLAGS	(__GFP_NORETRY | __GFP_NOMEMALLOC | __GFP_NOWARN)
#define LRC_GFP_TRY		(GFP_NOIO | LRC_GFP_TRY_FLAGS)
#define LRC_GFP_NOWAIT		(GFP_NOWAIT | LRC_GFP_TRY_FLAGS)
/* For a task that holds what writes need, such as pool->lock: it tries hard, but not for ever. */
#define LRC_GFP_HOLDING		(GFP_NOIO | __GFP_RETRY_MAYFAIL | __GFP_NOMEMALLOC | __GFP_NOWARN)

/* A kvmalloc() that, with any of the flags above, fails rather than wait for swapping. */
void *lrc_kvmalloc(size_t bytes, gfp_t gfp);

struct lrc_buf_pool {
	spinlock_t lock;	/* guards all below; taken from interrupts */
	struct list_head free;
	unsigned int nr_free, total;
	unsigned int reserve, limit;
	size_t bytes;
	wait_queue_head_t wait;
	atomic_t wanting;	/* takers that found too few */
};

struct lrc_buf {
	u8 *data;
	refcount_t refs;
	struct lrc_buf_pool *buffers;	/* NULL: freed by the last put */
	struct list_head link;
};

enum lrc_take {
	LRC_TAKE_NOWAIT,	/* fail rather than sleep */
	LRC_TAKE_TRY,		/* may reclaim memory, but waits for no other user */
	LRC_TAKE_WAIT,		/* never fails, for no more than the reserve */
};

void lrc_buf_pool_init(struct lrc_buf_pool *buffers, size_t bytes, unsigned int limit);
/* Allocates until the buffer pool has @count, raising its limit if need be. */
int lrc_buf_pool_reserve(struct lrc_buf_pool *buffers, unsigned int count);
void lrc_buf_pool_destroy(struct lrc_buf_pool *buffers);

/* Takes all @count or none. */
bool lrc_buf_pool_take(struct lrc_buf_pool *buffers, struct lrc_buf **bufs, unsigned int count,
		       enum lrc_take how);

/* Free buffers beyond the reserve, in blocks. The second frees about @blocks of them. */
unsigned long lrc_buf_pool_reclaimable(struct lrc_buf_pool *buffers);
unsigned long lrc_buf_pool_reclaim(struct lrc_buf_pool *buffers, unsigned long blocks);

/* A buffer of no buffer pool, or NULL. */
struct lrc_buf *lrc_buf_alloc(size_t bytes, gfp_t gfp);

static inline struct lrc_buf *lrc_buf_get(struct lrc_buf *buf)
{
	refcount_inc(&buf->refs);
	return buf;
}

/* These two work in any context. */
void lrc_buf_put(struct lrc_buf *buf);
/* A hung member may keep @buf for ever, so its buffer pool may allocate another. */
void lrc_buf_write_off(struct lrc_buf *buf);

static inline u8 *lrc_nth_block(u8 *data, u32 block)
{
	return data + (size_t)block * LRC_BLOCK_SIZE;
}

static inline size_t lrc_bytes(u32 blocks)
{
	return (size_t)blocks * LRC_BLOCK_SIZE;
}

#endif
