// SPDX-License-Identifier: GPL-2.0-only
/* Gives idle memory back to the kernel. Nothing here sleeps or does I/O. */
#include "array/internal.h"
#include "stripe/chunk_cache.h"

unsigned long lrc_array_reclaimable(struct lrc_array *array)
{
	struct lrc_pool *pool = &array->pool;
	unsigned long blocks = lrc_chunk_cache_blocks(pool) + lrc_cache_reclaimable(pool);
	struct lrc_buf_pool *buffers;

	list_for_each_entry(buffers, &pool->shrinkable, link)
		blocks += lrc_buf_pool_reclaimable(buffers);
	return blocks;
}

unsigned long lrc_array_drop_buffers(struct lrc_array *array, unsigned long blocks)
{
	struct lrc_pool *pool = &array->pool;
	struct lrc_buf_pool *buffers;
	unsigned long freed = 0;

	list_for_each_entry(buffers, &pool->shrinkable, link)
		if (freed < blocks)
			freed += lrc_buf_pool_reclaim(buffers, blocks - freed);
	if (freed < blocks)
		freed += lrc_chunk_cache_reclaim(pool, blocks - freed);
	return freed;
}

/* The map goes last: it costs most to get back. */
unsigned long lrc_array_reclaim(struct lrc_array *array, unsigned long blocks)
{
	unsigned long freed = lrc_array_drop_buffers(array, blocks);

	return freed < blocks ? freed + lrc_cache_reclaim(&array->pool, blocks - freed) : freed;
}
