/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Pools of reference-counted I/O buffers. A mempool would not do: a row or a stripe needs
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

/**
 * lrc_kvmalloc() - A kvmalloc() that fails rather than wait for swapping.
 * @bytes: the size
 * @gfp: one of the LRC_GFP_ sets above
 *
 * Return: The memory, or NULL.
 */
void *lrc_kvmalloc(size_t bytes, gfp_t gfp);

/* Whether more may be borrowed. What the kernel could reclaim cheaply counts as spare. */
static inline bool lrc_memory_to_spare(void)
{
	return si_mem_available() > (long)(totalram_pages() / 16);
}

struct lrc_buf_pool {
	spinlock_t lock;	/* guards all below; taken from interrupts */
	struct list_head free;
	unsigned int nr_free, total;
	/* It keeps the reserve, may grow to what is needed, and borrows the rest up to the limit. */
	unsigned int reserve, needed, limit;
	size_t bytes;
	wait_queue_head_t wait;
	atomic_t wanting;	/* takers that found too few */
	struct list_head link;	/* for its owner, which may list it for the shrinker */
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

/**
 * lrc_buf_pool_init() - Set up an empty buffer pool.
 * @buffers: the buffer pool
 * @bytes: the size of each buffer
 * @limit: how many it may grow to
 */
void lrc_buf_pool_init(struct lrc_buf_pool *buffers, size_t bytes, unsigned int limit);

/**
 * lrc_buf_pool_set_limits() - Change how far a pool may grow. This takes no lock.
 * @buffers: the buffer pool
 * @needed: how many buffers it may have in any case
 * @limit: and how many while the machine has memory to spare; any more are freed as they come back
 */
void lrc_buf_pool_set_limits(struct lrc_buf_pool *buffers, unsigned int needed, unsigned int limit);

/**
 * lrc_buf_pool_reserve() - Allocate until the pool has @count buffers, and keep them.
 * @buffers: the buffer pool
 * @count: the reserve, which no limit applies to
 *
 * Return: 0 or -ENOMEM.
 */
int lrc_buf_pool_reserve(struct lrc_buf_pool *buffers, unsigned int count);

/**
 * lrc_buf_pool_destroy() - Free the buffers, which must all be back.
 * @buffers: the buffer pool, which may still be zeroed
 */
void lrc_buf_pool_destroy(struct lrc_buf_pool *buffers);

/**
 * lrc_buf_pool_take() - Take all @count buffers or none.
 * @buffers: the buffer pool
 * @bufs: gets them
 * @count: how many
 * @how: how hard to try
 *
 * Return: Whether they were taken.
 */
bool lrc_buf_pool_take(struct lrc_buf_pool *buffers, struct lrc_buf **bufs, unsigned int count,
		       enum lrc_take how);

/**
 * lrc_buf_pool_reclaimable() - Count the free buffers beyond the reserve.
 * @buffers: the buffer pool
 *
 * Return: Their size in blocks.
 */
unsigned long lrc_buf_pool_reclaimable(struct lrc_buf_pool *buffers);

/**
 * lrc_buf_pool_reclaim() - Free about @blocks of the buffers beyond the reserve.
 * @buffers: the buffer pool
 * @blocks: how many blocks
 *
 * Return: The blocks freed.
 */
unsigned long lrc_buf_pool_reclaim(struct lrc_buf_pool *buffers, unsigned long blocks);

/**
 * lrc_buf_alloc() - Allocate a buffer that belongs to no pool.
 * @bytes: the size
 * @gfp: allocation flags
 *
 * Return: The buffer, or NULL.
 */
struct lrc_buf *lrc_buf_alloc(size_t bytes, gfp_t gfp);

static inline struct lrc_buf *lrc_buf_get(struct lrc_buf *buf)
{
	refcount_inc(&buf->refs);
	return buf;
}

/**
 * lrc_buf_put() - Drop a reference, in any context.
 * @buf: the buffer, or NULL
 */
void lrc_buf_put(struct lrc_buf *buf);

/**
 * lrc_buf_write_off() - Let a buffer's pool replace it, since a hung member may keep it for
 * ever.
 * @buf: the buffer
 */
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
