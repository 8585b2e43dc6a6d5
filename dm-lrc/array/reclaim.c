// SPDX-License-Identifier: GPL-2.0-only
#include "array/reclaim.h"
#include "map/cache.h"
#include "stripe/readahead.h"

#define NR_SHARED_BUF_POOLS	4
#define NR_BUF_POOLS		(NR_SHARED_BUF_POOLS + LRC_NR_WRITE_POINTS)

/* Those that may grow far beyond their reserves. */
static struct lrc_buf_pool *nth_buf_pool(struct lrc_store *store, unsigned int n)
{
	struct lrc_buf_pool *const shared[NR_SHARED_BUF_POOLS] = {
		&store->scan_buffers, &store->stripe_buffers, &store->read_buffers, &store->log.buffers,
	};

	return n < NR_SHARED_BUF_POOLS ? shared[n] :
					 &store->write_points[n - NR_SHARED_BUF_POOLS].buffers;
}

unsigned long lrc_store_reclaimable(struct lrc_store *store)
{
	unsigned long blocks = lrc_readahead_blocks(store) + lrc_cache_reclaimable(store->cache);
	unsigned int i;

	for (i = 0; i < NR_BUF_POOLS; i++)
		blocks += lrc_buf_pool_reclaimable(nth_buf_pool(store, i));
	return blocks;
}

/* The map goes last: it costs most to get back. */
unsigned long lrc_store_reclaim(struct lrc_store *store, unsigned long blocks)
{
	unsigned long freed = 0;
	unsigned int i;

	for (i = 0; freed < blocks && i < NR_BUF_POOLS; i++)
		freed += lrc_buf_pool_reclaim(nth_buf_pool(store, i), blocks - freed);
	if (freed < blocks)
		freed += lrc_readahead_reclaim(store, blocks - freed);
	if (freed < blocks)
		freed += lrc_cache_reclaim(store->cache, blocks - freed);
	return freed;
}
