/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * I/O to members. Every I/O ends in bounded time: the watchdog abandons those
 * that a member sits on. An abandoned I/O may still touch its buffer, so that
 * buffer must not be used again.
 */
#ifndef LRC_MEMBER_IO_H
#define LRC_MEMBER_IO_H

#include "member/member.h"

struct lrc_io {
	struct lrc_dev_io dev_io;
	struct lrc_member *member;
	struct lrc_buf *buf;		/* which dev_io.data lies in, or NULL */
	/* Both run in any context: first the result is known, and then the I/O is over. */
	void (*end)(struct lrc_io *io);
	void (*release)(struct lrc_io *io);
	/* These three are for reads, and may be set after lrc_io_prepare(). See bad_blocks.h. */
	u32 region;			/* the id of the region that it reads, or 0 */
	bool insist;			/* there is no other source, so try a suspect range */
	bool early;			/* nobody waits for it yet: see early.c */

	int error;
	bool skipped;			/* never sent, so the error is not the member's */
	bool abandoned;
	bool counted;			/* its error, against the member */
	u32 incarnation, cache_epoch;	/* the member's, when it was sent */

	struct lrc_dev *dev;
	struct list_head link;
	atomic_t holds;
	u32 ahead;
	u32 tick;
	u64 started;
};

static inline void lrc_io_prepare(struct lrc_io *io, struct lrc_member *member, enum lrc_io_op op,
				  u64 block, u32 count, struct lrc_buf *buf, void *data)
{
	io->dev_io = (struct lrc_dev_io){ .op = op, .count = count, .block = block, .data = data };
	io->member = member;
	io->buf = buf;
	io->region = 0;
	io->insist = false;
	io->early = false;
}

/**
 * lrc_io_submit() - Send one I/O.
 * @pool: the array
 * @io: the I/O
 *
 * Only reads go to a member that is not online. A read of known bad blocks is skipped.
 */
void lrc_io_submit(struct lrc_pool *pool, struct lrc_io *io);

/**
 * lrc_io_read_failed() - Count a failed read against its member, and have the member
 * probed.
 * @pool: the array
 * @io: the I/O
 */
void lrc_io_read_failed(struct lrc_pool *pool, const struct lrc_io *io);

#define LRC_BATCH_MAX	64U

struct lrc_batch;

struct lrc_batch_io {
	struct lrc_io io;
	struct lrc_batch *batch;
	unsigned int tag;	/* the caller's */
};

/* I/Os that are waited for together. A thread holds one batch at a time. */
struct lrc_batch {
	struct lrc_pool *pool;
	mempool_t *reserve;	/* if it came from there */
	struct lrc_batch *next;	/* to be submitted together with this one, or NULL */
	refcount_t refs;
	atomic_t pending;
	struct completion done;
	unsigned int count;
	struct lrc_batch_io ios[];
};

#define lrc_for_each_io(batch, each) \
	for ((each) = (batch)->ios; (each) < (batch)->ios + (batch)->count; (each)++)

/**
 * lrc_batch_pool_init() - Set up a reserve of batches.
 * @reserve: the mempool
 * @count: how many batches
 *
 * Return: 0 or -ENOMEM.
 */
int lrc_batch_pool_init(mempool_t *reserve, unsigned int count);

/**
 * lrc_batch_alloc_from() - Allocate a batch, falling back on the caller's own reserve.
 * @pool: the array
 * @reserve: the mempool, or NULL for a batch that the caller can do without
 * @most: how many I/Os it must hold
 * @gfp: allocation flags
 *
 * Return: The batch. NULL only if @gfp does not let it wait, or there is no reserve.
 */
struct lrc_batch *lrc_batch_alloc_from(struct lrc_pool *pool, mempool_t *reserve,
				       unsigned int most, gfp_t gfp);

/**
 * lrc_batch_alloc() - Allocate a batch, waiting if need be.
 * @pool: the array
 * @most: how many I/Os it must hold
 *
 * Return: The batch.
 */
struct lrc_batch *lrc_batch_alloc(struct lrc_pool *pool, unsigned int most);

/**
 * lrc_batch_put() - Drop a reference.
 * @batch: the batch, or NULL
 */
void lrc_batch_put(struct lrc_batch *batch);

/**
 * lrc_batch_add() - Add an I/O to a batch.
 * @batch: the batch
 * @member: the member
 * @op: what to do
 * @block: the first block
 * @count: how many blocks
 * @buf: the buffer or NULL; the caller keeps its reference until it has waited
 * @data: the place in @buf
 *
 * Return: The I/O, for the caller to tag.
 */
struct lrc_batch_io *lrc_batch_add(struct lrc_batch *batch, struct lrc_member *member,
				   enum lrc_io_op op, u64 block, u32 count, struct lrc_buf *buf,
				   void *data);

/**
 * lrc_batch_submit() - Send a batch. Writes wait here while the array is suspended.
 * @batch: the batch
 *
 * The batches that are linked to it go too, and each is then waited for by itself. All their
 * first I/Os are sent before their second ones, so that neighbours on one disk can be merged.
 */
void lrc_batch_submit(struct lrc_batch *batch);

/**
 * lrc_batch_wait() - Wait for a batch.
 * @batch: the batch
 *
 * A failed write is tried once more. A member that fails it again, or fails a flush, goes
 * offline. Failed reads are left to the caller.
 */
void lrc_batch_wait(struct lrc_batch *batch);

static inline void lrc_batch_run(struct lrc_batch *batch)
{
	lrc_batch_submit(batch);
	lrc_batch_wait(batch);
}

/**
 * lrc_read_blocks() - Read and wait. A failure is counted against the member.
 * @pool: the array
 * @member: the member
 * @block: the first block
 * @count: how many blocks
 * @insist: try even a range that is suspected to be bad
 * @buf: the buffer
 * @data: the place in @buf
 *
 * Return: 0, -EIO, or -ETIMEDOUT if the read was abandoned.
 */
int lrc_read_blocks(struct lrc_pool *pool, struct lrc_member *member, u64 block, u32 count,
		    bool insist, struct lrc_buf *buf, void *data);

/**
 * lrc_flush_members() - Flush members' write caches.
 * @pool: the array
 * @set: a bitmap of member indexes; those whose flush failed are cleared
 *
 * Success proves a write durable only together with lrc_member_kept().
 */
void lrc_flush_members(struct lrc_pool *pool, unsigned long *set);

/**
 * lrc_io_quiesce() - Wait for the writes that were sent before the array was suspended.
 * @pool: the array
 */
void lrc_io_quiesce(struct lrc_pool *pool);

/**
 * lrc_io_insist_begin() - Wait until no other reader is trying a member's bad blocks.
 * @pool: the array
 * @member: the member
 *
 * Readers take turns, so that the next is spared the minutes that the first has spent.
 */
void lrc_io_insist_begin(struct lrc_pool *pool, struct lrc_member *member);

/**
 * lrc_io_insist_end() - Let the next such reader have its turn.
 * @pool: the array
 * @member: the member
 */
void lrc_io_insist_end(struct lrc_pool *pool, struct lrc_member *member);

#endif
