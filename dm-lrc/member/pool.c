// SPDX-License-Identifier: GPL-2.0-only
/* A pool's life, and the few things that all its parts share. */
#include "member/io.h"
#include "space/region.h"
#include "space/table.h"

#define RESERVED_BATCHES	8
#define SUPER_BUFFERS		16

struct workqueue_struct *lrc_alloc_queue(const char *purpose, int max_active)
{
	/* Since Linux 6.9, a max_active of 1 alone does not keep the order of items. */
	if (max_active == 1)
		return alloc_ordered_workqueue("lrc-%s", WQ_MEM_RECLAIM, purpose);
	return alloc_workqueue("lrc-%s", WQ_UNBOUND | WQ_MEM_RECLAIM, max_active, purpose);
}

void lrc_destroy_queue(struct workqueue_struct *queue)
{
	if (queue)
		destroy_workqueue(queue);
}

int lrc_pool_init(struct lrc_pool *pool)
{
	mutex_init(&pool->lock);
	mutex_init(&pool->commit_lock);
	init_waitqueue_head(&pool->wait);
	xa_init(&pool->regions);
	INIT_LIST_HEAD(&pool->spare_regions);
	INIT_LIST_HEAD(&pool->dirty_regions);
	lrc_buf_pool_init(&pool->super_buffers, LRC_SUPER_BYTES, 0);
	pool->placer.random = get_random_u64();
	pool->readonly = true;

	if (lrc_table_init(&pool->table))
		return -ENOMEM;
	pool->image = kvmalloc(LRC_SUPER_BYTES, GFP_KERNEL);
	pool->health_queue = lrc_alloc_queue("health", 1);
	pool->probe_queue = lrc_alloc_queue("probe", 1);
	if (!pool->image || !pool->health_queue || !pool->probe_queue ||
	    lrc_buf_pool_reserve(&pool->super_buffers, SUPER_BUFFERS))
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
	struct lrc_region *region;
	unsigned long id;
	unsigned int i;

	lrc_destroy_queue(pool->probe_queue);
	lrc_destroy_queue(pool->health_queue);
	lrc_table_destroy(&pool->table);
	xa_for_each(&pool->regions, id, region)
		kfree(region);
	xa_destroy(&pool->regions);
	for (i = 0; i < pool->nr_codes; i++)
		if (pool->codes[i])
			lrc_code_destroy(pool->codes[i]);
	for (i = 0; i < LRC_MEMBER_INDEXES; i++) {
		lrc_member_free(pool->members[i]);
		lrc_dev_put(pool->candidates[i].dev);
		lrc_dev_put(pool->silent[i]);
	}
	mempool_exit(&pool->batches);
	lrc_buf_pool_destroy(&pool->super_buffers);
	kvfree(pool->image);
}

void lrc_pool_notify(struct lrc_pool *pool)
{
	lockdep_assert_held(&pool->lock);
	WRITE_ONCE(pool->changes, pool->changes + 1);
	wake_up_all(&pool->wait);
	if (pool->changed)
		pool->changed(pool);
}

int lrc_pool_break(struct lrc_pool *pool, const char *reason)
{
	mutex_lock(&pool->lock);
	if (!pool->broken) {
		lrc_err(pool, "taking no more writes: %s", reason);
		WRITE_ONCE(pool->broken, reason);
		lrc_pool_notify(pool);
	}
	mutex_unlock(&pool->lock);
	return -EIO;
}

int lrc_pool_wait_writable(struct lrc_pool *pool)
{
	wait_event_idle(pool->wait, lrc_pool_writable(pool) || lrc_pool_finished(pool));
	return lrc_pool_finished(pool) ? -EIO : 0;
}

u64 lrc_pool_raw_blocks(struct lrc_pool *pool)
{
	struct lrc_member *member;
	u64 blocks = 0;

	lrc_for_each_member(pool, member)
		blocks += member->record->blocks;
	return blocks;
}

u64 lrc_pool_extra_memory(struct lrc_pool *pool)
{
	return lrc_extra_memory(&pool->super.geo, pool->super.layout, lrc_pool_raw_blocks(pool));
}

int lrc_pool_find_code(struct lrc_pool *pool, struct lrc_layout layout)
{
	struct lrc_code *code;
	unsigned int id, flags;

	lockdep_assert_held(&pool->lock);
	for (id = 0; id < pool->nr_codes; id++)
		if (pool->codes[id] && lrc_layout_equal(pool->codes[id]->layout, layout))
			return (int)id;

	for (id = 0; id < pool->nr_codes && pool->codes[id]; id++)
		;
	if (id == LRC_MAX_CODES)
		return -ENOSPC;
	/* A code is small, and reclaim could wait for a write that needs the lock. */
	flags = memalloc_noreclaim_save();
	code = lrc_code_create(layout);
	memalloc_noreclaim_restore(flags);
	if (IS_ERR(code))
		return PTR_ERR(code);
	pool->codes[id] = code;
	pool->nr_codes = max(pool->nr_codes, id + 1);
	pool->table.want_snapshot = true;
	return (int)id;
}
