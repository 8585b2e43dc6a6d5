// SPDX-License-Identifier: GPL-2.0-only
#include "store/reclaim.h"
#include "store/cache.h"
#include "store/readahead.h"

#define NR_SHARED_STOCKS	4
#define NR_STOCKS		(NR_SHARED_STOCKS + LRC_NR_STREAMS)

/* Those that may grow far beyond their reserves. */
static struct lrc_stock *nth_stock(struct lrc_store *store, unsigned int n)
{
	struct lrc_stock *const shared[NR_SHARED_STOCKS] = {
		&store->sweep_stock, &store->stripe_stock, &store->read_stock, &store->log.stock,
	};

	return n < NR_SHARED_STOCKS ? shared[n] : &store->streams[n - NR_SHARED_STOCKS].stock;
}

unsigned long lrc_store_reclaimable(struct lrc_store *store)
{
	unsigned long blocks = lrc_readahead_blocks(store) + lrc_cache_reclaimable(store->cache);
	unsigned int i;

	for (i = 0; i < NR_STOCKS; i++)
		blocks += lrc_stock_reclaimable(nth_stock(store, i));
	return blocks;
}

/* The map goes last: it costs most to get back. */
unsigned long lrc_store_reclaim(struct lrc_store *store, unsigned long blocks)
{
	unsigned long freed = 0;
	unsigned int i;

	for (i = 0; freed < blocks && i < NR_STOCKS; i++)
		freed += lrc_stock_reclaim(nth_stock(store, i), blocks - freed);
	if (freed < blocks)
		freed += lrc_readahead_reclaim(store, blocks - freed);
	if (freed < blocks)
		freed += lrc_cache_reclaim(store->cache, blocks - freed);
	return freed;
}
