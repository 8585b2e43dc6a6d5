// SPDX-License-Identifier: GPL-2.0-only
#include "util/buffer.h"

/* Nothing tells a waiter that the page allocator has memory again. */
#define RETRY_MS	50

/*
 * Whatever flags it is given, vmalloc() retries for ever to allocate a page table.
 * If the machine swaps to this array, that page may come only from the writes that
 * wait for the caller. With reclaim off, page tables come from the kernel's
 * emergency reserve instead, and __GFP_NOMEMALLOC keeps all else out of that.
 */
static void *kvmalloc_no_reclaim(size_t bytes, gfp_t gfp)
{
	unsigned int flags = memalloc_noreclaim_save();
	void *memory = kvmalloc(bytes, gfp);

	memalloc_noreclaim_restore(flags);
	return memory;
}

void *lrc_kvmalloc(size_t bytes, gfp_t gfp)
{
	void *memory;

	if (!(gfp & __GFP_NOMEMALLOC))
		return kvmalloc(bytes, gfp);
	memory = kvmalloc_no_reclaim(bytes, gfp);
	if (memory || !(gfp & __GFP_RETRY_MAYFAIL))
		return memory;
	/* This reclaims. If it finds no contiguous pages, it may still have freed enough. */
	memory = kmalloc(bytes, gfp);
	return memory ? memory : kvmalloc_no_reclaim(bytes, gfp);
}

struct lrc_buf *lrc_buf_alloc(size_t bytes, gfp_t gfp)
{
	struct lrc_buf *buf = kmalloc(sizeof(*buf), gfp);

	if (!buf)
		return NULL;
	/* A power of two comes aligned to a block. */
	bytes = roundup_pow_of_two(bytes);
	buf->data = lrc_kvmalloc(bytes, gfp);
	if (!buf->data) {
		kfree(buf);
		return NULL;
	}
	refcount_set(&buf->refs, 1);
	buf->buffers = NULL;
	return buf;
}

static void buf_free(struct lrc_buf *buf)
{
	struct { struct rcu_head rcu; } *spent = (void *)buf->data;

	/* A bio may end in a task that cannot sleep, and vfree() defers only in interrupts. */
	if (is_vmalloc_addr(spent))
		kvfree_rcu(spent, rcu);
	else
		kfree(spent);
	kfree(buf);
}

void lrc_buf_put(struct lrc_buf *buf)
{
	struct lrc_buf_pool *buffers;
	unsigned long flags;
	bool surplus;

	if (!buf || !refcount_dec_and_test(&buf->refs))
		return;
	buffers = READ_ONCE(buf->buffers);
	if (!buffers) {
		buf_free(buf);
		return;
	}
	spin_lock_irqsave(&buffers->lock, flags);
	surplus = buffers->total > max(READ_ONCE(buffers->limit), buffers->reserve) &&
		  !atomic_read(&buffers->wanting);
	if (surplus) {
		buffers->total--;
	} else {
		/* Last in, first out: that one is likeliest to be in the CPU's cache. */
		list_add(&buf->link, &buffers->free);
		buffers->nr_free++;
	}
	spin_unlock_irqrestore(&buffers->lock, flags);
	if (surplus)
		buf_free(buf);
	else if (wq_has_sleeper(&buffers->wait))
		wake_up_all(&buffers->wait);
}

void lrc_buf_write_off(struct lrc_buf *buf)
{
	struct lrc_buf_pool *buffers = xchg(&buf->buffers, NULL);
	unsigned long flags;

	if (!buffers)
		return;
	spin_lock_irqsave(&buffers->lock, flags);
	buffers->total--;
	spin_unlock_irqrestore(&buffers->lock, flags);
}

void lrc_buf_pool_init(struct lrc_buf_pool *buffers, size_t bytes, unsigned int limit)
{
	spin_lock_init(&buffers->lock);
	INIT_LIST_HEAD(&buffers->free);
	init_waitqueue_head(&buffers->wait);
	buffers->nr_free = 0;
	buffers->total = 0;
	buffers->reserve = 0;
	buffers->needed = limit;
	buffers->limit = limit;
	atomic_set(&buffers->wanting, 0);
	buffers->bytes = bytes;
}

void lrc_buf_pool_set_limits(struct lrc_buf_pool *buffers, unsigned int needed, unsigned int limit)
{
	if (READ_ONCE(buffers->needed) != needed)
		WRITE_ONCE(buffers->needed, needed);
	if (READ_ONCE(buffers->limit) != limit)
		WRITE_ONCE(buffers->limit, limit);
}

/* How many buffers the pool may have now. */
static unsigned int allowance(struct lrc_buf_pool *buffers)
{
	unsigned int needed = max(READ_ONCE(buffers->needed), READ_ONCE(buffers->reserve));

	if (READ_ONCE(buffers->total) < needed || !lrc_memory_to_spare())
		return needed;
	return max(READ_ONCE(buffers->limit), needed);
}

/* Adds a free buffer, unless the pool has @most. */
static bool grow(struct lrc_buf_pool *buffers, unsigned int most, gfp_t gfp)
{
	struct lrc_buf *buf;
	unsigned long flags;
	bool room;

	if (READ_ONCE(buffers->total) >= most)
		return false;
	buf = lrc_buf_alloc(buffers->bytes, gfp);
	if (!buf)
		return false;

	spin_lock_irqsave(&buffers->lock, flags);
	room = buffers->total < most;
	if (room) {
		buffers->total++;
		buf->buffers = buffers;
	}
	spin_unlock_irqrestore(&buffers->lock, flags);
	lrc_buf_put(buf);
	return room;
}

int lrc_buf_pool_reserve(struct lrc_buf_pool *buffers, unsigned int count)
{
	unsigned long flags;

	spin_lock_irqsave(&buffers->lock, flags);
	WRITE_ONCE(buffers->reserve, max(buffers->reserve, count));
	spin_unlock_irqrestore(&buffers->lock, flags);
	while (grow(buffers, count, LRC_GFP_HOLDING))
		;
	return READ_ONCE(buffers->total) >= count ? 0 : -ENOMEM;
}

void lrc_buf_pool_destroy(struct lrc_buf_pool *buffers)
{
	struct lrc_buf *buf, *next;

	if (!buffers->bytes)
		return;
	WARN_ON(buffers->nr_free != buffers->total);
	list_for_each_entry_safe(buf, next, &buffers->free, link)
		buf_free(buf);
}

static bool take_free(struct lrc_buf_pool *buffers, struct lrc_buf **bufs, unsigned int count)
{
	unsigned long flags;
	unsigned int i;
	bool enough;

	spin_lock_irqsave(&buffers->lock, flags);
	enough = buffers->nr_free >= count;
	for (i = 0; enough && i < count; i++) {
		bufs[i] = list_first_entry(&buffers->free, struct lrc_buf, link);
		list_del(&bufs[i]->link);
		refcount_set(&bufs[i]->refs, 1);
		buffers->nr_free--;
	}
	spin_unlock_irqrestore(&buffers->lock, flags);
	return enough;
}

bool lrc_buf_pool_take(struct lrc_buf_pool *buffers, struct lrc_buf **bufs, unsigned int count,
		       enum lrc_take how)
{
	gfp_t gfp = how == LRC_TAKE_NOWAIT ? LRC_GFP_NOWAIT : LRC_GFP_TRY;
	bool taken;

	if (take_free(buffers, bufs, count))
		return true;
	atomic_inc(&buffers->wanting);
	while (!(taken = take_free(buffers, bufs, count))) {
		if (grow(buffers, max(allowance(buffers), how == LRC_TAKE_WAIT ? count : 0), gfp))
			continue;
		if (how != LRC_TAKE_WAIT)
			break;
		wait_event_idle_timeout(buffers->wait, READ_ONCE(buffers->nr_free) >= count,
					msecs_to_jiffies(RETRY_MS));
	}
	atomic_dec(&buffers->wanting);
	return taken;
}

/* Exact under the lock, and a guess without it. */
static unsigned int spare_buffers(struct lrc_buf_pool *buffers)
{
	unsigned int total = READ_ONCE(buffers->total), reserve = READ_ONCE(buffers->reserve);

	/* Or a taker could reclaim the very buffers that it is gathering, for ever. */
	if (total <= reserve || atomic_read(&buffers->wanting))
		return 0;
	return min(READ_ONCE(buffers->nr_free), total - reserve);
}

unsigned long lrc_buf_pool_reclaimable(struct lrc_buf_pool *buffers)
{
	return spare_buffers(buffers) * (buffers->bytes / LRC_BLOCK_SIZE);
}

unsigned long lrc_buf_pool_reclaim(struct lrc_buf_pool *buffers, unsigned long blocks)
{
	unsigned long flags, freed = 0;
	struct lrc_buf *buf, *next;
	LIST_HEAD(spare);

	spin_lock_irqsave(&buffers->lock, flags);
	while (freed < blocks && spare_buffers(buffers)) {
		list_move(buffers->free.prev, &spare);
		buffers->nr_free--;
		buffers->total--;
		freed += buffers->bytes / LRC_BLOCK_SIZE;
	}
	spin_unlock_irqrestore(&buffers->lock, flags);
	list_for_each_entry_safe(buf, next, &spare, link)
		buf_free(buf);
	return freed;
}
