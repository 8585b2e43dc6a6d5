// SPDX-License-Identifier: GPL-2.0-only
/*
 * A cold read of a large array waits for a leaf's parent as well as for the leaf. Random reads
 * would take an hour to bring all parents in, one seek at a time. So while lookups miss many,
 * and the cache has room, a worker reads the siblings of the latest in one sorted batch.
 */
#include "map/loader.h"
#include "map/tree.h"

/* A stream misses a few in a second, and is not worth disturbing. */
#define MISSES_PER_SECOND	32

static bool among_siblings(struct lrc_preload *preload, struct lrc_page_id *id)
{
	return id->index * lrc_page_span(id->level) < preload->first + lrc_page_span(2) &&
	       !(id->ptr.offset & LRC_PTR_DEAD);
}

void lrc_warm_work(struct work_struct *work)
{
	struct lrc_warming *warming = container_of(work, struct lrc_warming, work);
	struct lrc_preload preload = { .tree = LRC_TREE_MAP, .lowest = 1, .wanted = among_siblings };
	struct lrc_pool *pool = warming->pool;
	unsigned int phase;

	mutex_lock(&pool->map->prefetch_lock);
	preload.first = READ_ONCE(warming->grandparent) * lrc_page_span(2);
	phase = lrc_read_begin(pool);
	preload.root = lrc_tree_view(pool, LRC_TREE_MAP).root;
	lrc_preload(pool->map->prefetch_loader, &preload);
	lrc_read_end(pool, phase);
	mutex_unlock(&pool->map->prefetch_lock);
}

void lrc_warm_note_miss(struct lrc_pool *pool, const struct lrc_page_id *id)
{
	struct lrc_warming *warming = &pool->map->warming;
	u64 now = ktime_get_ns();

	if (id->tree != LRC_TREE_MAP || id->level != 1 || !lrc_pool_rotational(pool))
		return;
	spin_lock(&warming->lock);
	if (now - warming->since > NSEC_PER_SEC) {
		warming->since = now;
		warming->misses = 0;
	}
	if (++warming->misses > MISSES_PER_SECOND && !warming->stopped &&
	    lrc_cache_interior_room(pool->map->cache) >= LRC_FANOUT) {
		WRITE_ONCE(warming->grandparent, div_u64(id->index, LRC_FANOUT));
		queue_work(pool->queues[LRC_QUEUE_BACKGROUND], &warming->work);
	}
	spin_unlock(&warming->lock);
}

void lrc_map_stop(struct lrc_pool *pool)
{
	struct lrc_warming *warming = &pool->map->warming;

	spin_lock(&warming->lock);
	warming->stopped = true;
	spin_unlock(&warming->lock);
	cancel_work_sync(&warming->work);
}
