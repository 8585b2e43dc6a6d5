// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying what stripe/ owns. */
#include "stripe/internal.h"

#define STRIPE_BYTES		(6 * SZ_1M)
#define RESERVED_STRIPES	4

static int allocate_write_point(struct lrc_pool *pool, struct lrc_write_point *wp)
{
	/* This is for replay. Opening a row sets the limits for running. */
	lrc_pool_init_buffers(pool, &wp->buffers, lrc_bytes(lrc_chunk_blocks(pool)),
			      LRC_MAX_LOGGED_ROWS * LRC_MAX_FRAGMENTS);
	if (mempool_init_kmalloc_pool(&wp->row_pool, LRC_RESERVED_ROWS, sizeof(struct lrc_row)))
		return -ENOMEM;
	return lrc_batch_pool_init(&wp->batch_pool, LRC_RESERVED_ROWS);
}

int lrc_rows_create(struct lrc_pool *pool)
{
	struct lrc_rows *rows = kvzalloc(sizeof(*rows), GFP_KERNEL);
	size_t bytes = lrc_bytes(LRC_MAX_CHUNK_BLOCKS);
	struct lrc_write_point *wp;

	if (!rows)
		return -ENOMEM;
	pool->rows = rows;
	spin_lock_init(&rows->lock);
	spin_lock_init(&rows->bad_lock);
	mutex_init(&rows->open_lock);
	INIT_LIST_HEAD(&rows->unlogged);
	lrc_pool_init_buffers(pool, &rows->stripe_buffers, bytes, STRIPE_BYTES / bytes);
	lrc_pool_init_buffers(pool, &rows->borrowed, lrc_bytes(lrc_chunk_blocks(pool)), 0);
	rows->hurried_at = jiffies - 3600UL * HZ;
	lrc_for_each_wp(rows, wp) {
		wp->id = wp - rows->write_points;
		wp->pool = pool;
		/* Users' streams are taken to be long until some have been short. */
		wp->streamed_before = wp->id == LRC_WP_USER ? U32_MAX : 0;
		wp->open[0] = &wp->bands[0];
		wp->open[1] = &wp->bands[1];
		INIT_LIST_HEAD(&wp->rows);
		INIT_WORK(&wp->writeback_work, lrc_writeback_work);
	}

	lrc_for_each_wp(rows, wp)
		if (allocate_write_point(pool, wp))
			return -ENOMEM;
	rows->chunk_cache = lrc_chunk_cache_create(pool);
	if (!rows->chunk_cache)
		return -ENOMEM;
	return mempool_init_kmalloc_pool(&rows->stripe_pool, RESERVED_STRIPES,
					 sizeof(struct lrc_stripe));
}

int lrc_rows_provision(struct lrc_pool *pool, unsigned int width)
{
	unsigned int stripe = DIV_ROUND_UP(width * lrc_chunk_blocks(pool), LRC_MAX_CHUNK_BLOCKS);
	struct lrc_write_point *wp;

	lrc_for_each_wp(pool->rows, wp)
		if (lrc_buf_pool_reserve(&wp->buffers, LRC_RESERVED_ROWS * width))
			return -ENOMEM;
	return lrc_buf_pool_reserve(&pool->rows->stripe_buffers, stripe);
}

void lrc_rows_destroy(struct lrc_rows *rows)
{
	struct lrc_write_point *wp;
	struct lrc_row *row, *next;

	if (!rows)
		return;
	lrc_for_each_wp(rows, wp) {
		list_for_each_entry_safe(row, next, &wp->rows, link)
			lrc_row_put(row);
		mempool_exit(&wp->batch_pool);
		mempool_exit(&wp->row_pool);
		lrc_buf_pool_destroy(&wp->buffers);
	}
	lrc_chunk_cache_destroy(rows->chunk_cache);
	lrc_buf_pool_destroy(&rows->borrowed);
	mempool_exit(&rows->stripe_pool);
	lrc_buf_pool_destroy(&rows->stripe_buffers);
	kvfree(rows);
}

spinlock_t *lrc_row_lock(struct lrc_pool *pool)
{
	return &pool->rows->lock;
}

struct mutex *lrc_open_lock(struct lrc_pool *pool)
{
	return &pool->rows->open_lock;
}
