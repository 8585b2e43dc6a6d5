// SPDX-License-Identifier: GPL-2.0-only
#include "pool/buffer.h"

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
	buf->stock = NULL;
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
	struct lrc_stock *stock;
	unsigned long flags;

	if (!buf || !refcount_dec_and_test(&buf->refs))
		return;
	stock = READ_ONCE(buf->stock);
	if (!stock) {
		buf_free(buf);
		return;
	}
	spin_lock_irqsave(&stock->lock, flags);
	/* Last in, first out: that one is likeliest to be in the CPU's cache. */
	list_add(&buf->link, &stock->free);
	stock->nr_free++;
	spin_unlock_irqrestore(&stock->lock, flags);
	if (wq_has_sleeper(&stock->wait))
		wake_up_all(&stock->wait);
}

void lrc_buf_write_off(struct lrc_buf *buf)
{
	struct lrc_stock *stock = xchg(&buf->stock, NULL);
	unsigned long flags;

	if (!stock)
		return;
	spin_lock_irqsave(&stock->lock, flags);
	stock->total--;
	spin_unlock_irqrestore(&stock->lock, flags);
}

void lrc_stock_init(struct lrc_stock *stock, size_t bytes, unsigned int limit)
{
	spin_lock_init(&stock->lock);
	INIT_LIST_HEAD(&stock->free);
	init_waitqueue_head(&stock->wait);
	stock->nr_free = 0;
	stock->total = 0;
	stock->reserve = 0;
	stock->limit = limit;
	atomic_set(&stock->wanting, 0);
	stock->bytes = bytes;
}

/* Adds a free buffer, unless the stock has @most. */
static bool stock_grow(struct lrc_stock *stock, unsigned int most, gfp_t gfp)
{
	struct lrc_buf *buf;
	unsigned long flags;
	bool room;

	if (READ_ONCE(stock->total) >= most)
		return false;
	buf = lrc_buf_alloc(stock->bytes, gfp);
	if (!buf)
		return false;

	spin_lock_irqsave(&stock->lock, flags);
	room = stock->total < most;
	if (room) {
		stock->total++;
		buf->stock = stock;
	}
	spin_unlock_irqrestore(&stock->lock, flags);
	lrc_buf_put(buf);
	return room;
}

int lrc_stock_reserve(struct lrc_stock *stock, unsigned int count)
{
	unsigned long flags;

	spin_lock_irqsave(&stock->lock, flags);
	WRITE_ONCE(stock->reserve, max(stock->reserve, count));
	WRITE_ONCE(stock->limit, max(stock->limit, count));
	spin_unlock_irqrestore(&stock->lock, flags);
	while (stock_grow(stock, count, LRC_GFP_HOLDING))
		;
	return READ_ONCE(stock->total) >= count ? 0 : -ENOMEM;
}

void lrc_stock_destroy(struct lrc_stock *stock)
{
	struct lrc_buf *buf, *next;

	if (!stock->bytes)
		return;
	WARN_ON(stock->nr_free != stock->total);
	list_for_each_entry_safe(buf, next, &stock->free, link)
		buf_free(buf);
}

static bool take_free(struct lrc_stock *stock, struct lrc_buf **bufs, unsigned int count)
{
	unsigned long flags;
	unsigned int i;
	bool enough;

	spin_lock_irqsave(&stock->lock, flags);
	enough = stock->nr_free >= count;
	for (i = 0; enough && i < count; i++) {
		bufs[i] = list_first_entry(&stock->free, struct lrc_buf, link);
		list_del(&bufs[i]->link);
		refcount_set(&bufs[i]->refs, 1);
		stock->nr_free--;
	}
	spin_unlock_irqrestore(&stock->lock, flags);
	return enough;
}

bool lrc_stock_take(struct lrc_stock *stock, struct lrc_buf **bufs, unsigned int count,
		    enum lrc_take how)
{
	gfp_t gfp = how == LRC_TAKE_NOWAIT ? LRC_GFP_NOWAIT : LRC_GFP_TRY;
	bool taken;

	if (take_free(stock, bufs, count))
		return true;
	atomic_inc(&stock->wanting);
	while (!(taken = take_free(stock, bufs, count))) {
		if (stock_grow(stock, max(READ_ONCE(stock->limit), count), gfp))
			continue;
		if (how != LRC_TAKE_WAIT)
			break;
		wait_event_idle_timeout(stock->wait, READ_ONCE(stock->nr_free) >= count,
					msecs_to_jiffies(RETRY_MS));
	}
	atomic_dec(&stock->wanting);
	return taken;
}

/* Exact under the lock, and a guess without it. */
static unsigned int spare_buffers(struct lrc_stock *stock)
{
	unsigned int total = READ_ONCE(stock->total), reserve = READ_ONCE(stock->reserve);

	/* Or a taker could reclaim the very buffers that it is gathering, for ever. */
	if (total <= reserve || atomic_read(&stock->wanting))
		return 0;
	return min(READ_ONCE(stock->nr_free), total - reserve);
}

unsigned long lrc_stock_reclaimable(struct lrc_stock *stock)
{
	return spare_buffers(stock) * (stock->bytes / LRC_BLOCK_SIZE);
}

unsigned long lrc_stock_reclaim(struct lrc_stock *stock, unsigned long blocks)
{
	unsigned long flags, freed = 0;
	struct lrc_buf *buf, *next;
	LIST_HEAD(spare);

	spin_lock_irqsave(&stock->lock, flags);
	while (freed < blocks && spare_buffers(stock)) {
		list_move(stock->free.prev, &spare);
		stock->nr_free--;
		stock->total--;
		freed += stock->bytes / LRC_BLOCK_SIZE;
	}
	spin_unlock_irqrestore(&stock->lock, flags);
	list_for_each_entry_safe(buf, next, &spare, link)
		buf_free(buf);
	return freed;
}
