// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying the pool. */
#include "member/internal.h"

#define RESERVED_BATCHES	8

int lrc_pool_init(struct lrc_pool *pool, const struct lrc_callbacks *callbacks)
{
	pool->callbacks = callbacks;
	mutex_init(&pool->lock);
	init_waitqueue_head(&pool->wait);
	INIT_LIST_HEAD(&pool->shrinkable);

	pool->health = kzalloc(sizeof(*pool->health), GFP_KERNEL);
	if (!pool->health || lrc_supers_create(pool) || lrc_queues_create(pool->queues))
		return -ENOMEM;
	return lrc_batch_pool_init(&pool->batches, RESERVED_BATCHES);
}

bool lrc_pool_busy(struct lrc_pool *pool)
{
	unsigned int i;

	for (i = 0; i < LRC_MEMBER_INDEXES; i++)
		if (pool->members[i] && atomic_read_acquire(&pool->members[i]->busy))
			return true;
	return false;
}

void lrc_pool_destroy(struct lrc_pool *pool)
{
	unsigned int i;

	for (i = 0; i < LRC_MEMBER_INDEXES; i++) {
		lrc_member_free(pool->members[i]);
		lrc_dev_put(pool->candidates[i].dev);
		if (pool->health)
			lrc_dev_put(pool->health->silent[i]);
	}
	mempool_exit(&pool->batches);
	lrc_supers_destroy(pool->supers);
	kfree(pool->health);
}

u64 lrc_pool_raw_blocks(struct lrc_pool *pool)
{
	struct lrc_member *member;
	u64 blocks = 0;

	lrc_for_each_member(pool, member)
		blocks += member->record->blocks;
	return blocks;
}

void lrc_pool_init_buffers(struct lrc_pool *pool, struct lrc_buf_pool *buffers, size_t bytes,
			   unsigned int limit)
{
	lrc_buf_pool_init(buffers, bytes, limit);
	list_add(&buffers->link, &pool->shrinkable);
}
