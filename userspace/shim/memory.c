// SPDX-License-Identifier: GPL-2.0-only
/* Allocation and memory pools. */
#include "memory.h"

#define MEMPOOL_RETRY_JIFFIES (5UL * HZ)

void *shim_kmalloc(size_t size, gfp_t gfp, const char *site)
{
	size_t align = size && IS_ALIGNED(size, SZ_4K) ? SZ_4K : IS_ALIGNED(size, 64) ? 64 : 16;
	void *memory;

	if (gfp & __GFP_DIRECT_RECLAIM)
		shim_might_sleep(site);
	/* The limit of kvmalloc(). It also catches sizes that saturated on overflow. */
	if (size > INT_MAX)
		return NULL;
	memory = shim_backend_alloc(size, align, gfp);
	if (memory && (gfp & __GFP_ZERO))
		memset(memory, 0, size);
	return memory;
}

void kfree(const void *memory)
{
	if (memory)
		shim_backend_free((void *)memory);
}

int mempool_init_kmalloc_pool(mempool_t *pool, int min_nr, size_t size)
{
	*pool = (mempool_t){ .min_nr = min_nr, .size = size };
	pool->elements = kcalloc(min_nr, sizeof(void *), GFP_KERNEL);
	if (!pool->elements)
		return -ENOMEM;
	for (; pool->curr_nr < min_nr; pool->curr_nr++) {
		pool->elements[pool->curr_nr] = kmalloc(size, GFP_KERNEL);
		if (!pool->elements[pool->curr_nr]) {
			mempool_exit(pool);
			return -ENOMEM;
		}
	}
	return 0;
}

void mempool_exit(mempool_t *pool)
{
	while (pool->curr_nr)
		kfree(pool->elements[--pool->curr_nr]);
	kfree(pool->elements);
	pool->elements = NULL;
}

void *shim_mempool_alloc(mempool_t *pool, gfp_t gfp, const char *site)
{
	WARN_ON_ONCE(gfp & __GFP_ZERO);
	for (;;) {
		void *element = shim_kmalloc(pool->size, gfp | __GFP_NORETRY, site);

		if (element)
			return element;
		spin_lock(&pool->lock);
		if (pool->curr_nr)
			element = pool->elements[--pool->curr_nr];
		spin_unlock(&pool->lock);
		if (element || !(gfp & __GFP_DIRECT_RECLAIM))
			return element;
		wait_event_timeout(pool->refilled, READ_ONCE(pool->curr_nr), MEMPOOL_RETRY_JIFFIES);
	}
}

void mempool_free(void *element, mempool_t *pool)
{
	if (element && READ_ONCE(pool->curr_nr) < pool->min_nr) {
		spin_lock(&pool->lock);
		if (pool->curr_nr < pool->min_nr) {
			pool->elements[pool->curr_nr++] = element;
			element = NULL;
			wake_up(&pool->refilled);
		}
		spin_unlock(&pool->lock);
	}
	kfree(element);
}

unsigned long shim_total_pages = SZ_1G / PAGE_SIZE, shim_available_pages = SZ_1G / PAGE_SIZE;
