// SPDX-License-Identifier: GPL-2.0-only
/*
 * A page is known by its place in the tree together with its pointer. Pages are
 * never rewritten, so nothing here goes stale: old versions just age out.
 */
#include "map/tree.h"

#define SHARD_BITS	4
#define MISS_LOCK_BITS	9
#define BASE_BYTES	(36ULL * SZ_1M)
/* Each shard keeps this many whatever the setting, or every lookup would start from disk. */
#define MIN_SHARD_PAGES	2U

struct cached_page {
	struct hlist_node node;
	struct list_head link;
	struct lrc_page_id id;
	u64 version;
	bool referenced;
	struct lrc_disk_entry *entries;
};

struct shard {
	spinlock_t lock;		/* guards its buckets, its pages and all below */
	struct list_head clock;
	u32 count;
} ____cacheline_aligned_in_smp;

struct prefetch {
	struct work_struct work;
	struct lrc_cache *cache;
	enum lrc_tree tree;
	u64 key;
};

struct lrc_cache {
	struct shard shards[BIT(SHARD_BITS)];
	struct lrc_pool *pool;
	u32 shard_limit;
	unsigned int bucket_bits;
	struct hlist_head *buckets;
	struct mutex miss_locks[BIT(MISS_LOCK_BITS)];
	DECLARE_BITMAP(prefetching, LRC_PREFETCH_SLOTS);
	wait_queue_head_t prefetched;
	struct prefetch prefetches[LRC_PREFETCH_SLOTS];
};

static u64 page_limit(struct lrc_pool *pool)
{
	u64 bytes = lrc_setting(pool, LRC_SET_MAP_CACHE);

	if (!bytes)
		bytes = BASE_BYTES + lrc_map_extra_cache(pool);
	return div_u64(bytes, LRC_BLOCK_SIZE + sizeof(struct cached_page));
}

static void prefetch_work(struct work_struct *work)
{
	struct prefetch *prefetch = container_of(work, struct prefetch, work);
	struct lrc_cache *cache = prefetch->cache;

	lrc_tree_load_leaf(cache->pool, prefetch->tree, prefetch->key, false);
	test_and_clear_bit(prefetch - cache->prefetches, cache->prefetching);
	wake_up_all(&cache->prefetched);
}

static bool claim_prefetch(struct lrc_cache *cache, unsigned long *slot)
{
	for (*slot = 0; *slot < LRC_PREFETCH_SLOTS; (*slot)++)
		if (!test_and_set_bit(*slot, cache->prefetching))
			return true;
	return false;
}

void lrc_cache_prefetch(struct lrc_cache *cache, enum lrc_tree tree, u64 key)
{
	unsigned long slot;

	if (lrc_tree_load_leaf(cache->pool, tree, key, true) != -EAGAIN)
		return;
	wait_event_idle(cache->prefetched, claim_prefetch(cache, &slot));
	cache->prefetches[slot].tree = tree;
	cache->prefetches[slot].key = key;
	queue_work(cache->pool->queues[LRC_QUEUE_LOOKUP], &cache->prefetches[slot].work);
}

struct lrc_cache *lrc_cache_create(struct lrc_pool *pool)
{
	struct lrc_cache *cache = kvzalloc(roundup_pow_of_two(sizeof(*cache)), GFP_KERNEL);
	u64 pages = page_limit(pool);
	unsigned int i;

	if (!cache)
		return NULL;
	cache->pool = pool;
	cache->shard_limit = max_t(u64, pages >> SHARD_BITS, MIN_SHARD_PAGES);
	/* With room for the setting to be raised while the array runs. */
	pages = min(4 * pages, div_u64(lrc_pool_raw_blocks(pool), LRC_FANOUT / 4));
	cache->bucket_bits = ilog2(clamp_t(u64, pages, 256, BIT(22)));
	cache->buckets = kvcalloc(BIT(cache->bucket_bits), sizeof(*cache->buckets), GFP_KERNEL);
	if (!cache->buckets) {
		kvfree(cache);
		return NULL;
	}
	for (i = 0; i < ARRAY_SIZE(cache->shards); i++) {
		spin_lock_init(&cache->shards[i].lock);
		INIT_LIST_HEAD(&cache->shards[i].clock);
	}
	for (i = 0; i < ARRAY_SIZE(cache->miss_locks); i++)
		mutex_init(&cache->miss_locks[i]);
	init_waitqueue_head(&cache->prefetched);
	for (i = 0; i < LRC_PREFETCH_SLOTS; i++) {
		cache->prefetches[i].cache = cache;
		INIT_WORK(&cache->prefetches[i].work, prefetch_work);
	}
	return cache;
}

static void free_page_copy(struct cached_page *page)
{
	if (page)
		kfree(page->entries);
	kfree(page);
}

/* Moves the hand on by one page. Unlists and returns that, unless it was used in the last round. */
static struct cached_page *tick(struct shard *shard)
{
	struct cached_page *page = list_first_entry(&shard->clock, struct cached_page, link);

	if (page->referenced) {
		page->referenced = false;
		list_move_tail(&page->link, &shard->clock);
		return NULL;
	}
	list_del(&page->link);
	hlist_del(&page->node);
	shard->count--;
	return page;
}

/* Unlists a page, if over @limit. */
static struct cached_page *evict(struct shard *shard, u32 limit)
{
	struct cached_page *page = NULL;

	spin_lock(&shard->lock);
	while (!page && shard->count > limit)
		page = tick(shard);
	spin_unlock(&shard->lock);
	return page;
}

unsigned long lrc_cache_reclaimable(struct lrc_pool *pool)
{
	struct lrc_cache *cache = pool->map->cache;
	unsigned long pages = 0;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cache->shards); i++)
		pages += max(READ_ONCE(cache->shards[i].count), MIN_SHARD_PAGES) - MIN_SHARD_PAGES;
	return pages;
}

unsigned long lrc_cache_reclaim(struct lrc_pool *pool, unsigned long pages)
{
	struct lrc_cache *cache = pool->map->cache;
	unsigned long i, freed = 0;

	for (i = 0; i < round_up(pages, ARRAY_SIZE(cache->shards)); i++) {
		struct shard *shard = &cache->shards[i % ARRAY_SIZE(cache->shards)];
		struct cached_page *page;

		spin_lock(&shard->lock);
		page = shard->count > MIN_SHARD_PAGES ? tick(shard) : NULL;
		spin_unlock(&shard->lock);
		freed += !!page;
		free_page_copy(page);
	}
	return freed;
}

static void shrink(struct lrc_cache *cache, u32 shard_limit)
{
	struct cached_page *page;
	unsigned int i;

	WRITE_ONCE(cache->shard_limit, shard_limit);
	for (i = 0; i < ARRAY_SIZE(cache->shards); i++) {
		while ((page = evict(&cache->shards[i], shard_limit)))
			free_page_copy(page);
		cond_resched();
	}
}

void lrc_cache_resize(struct lrc_pool *pool)
{
	shrink(pool->map->cache, max_t(u64, page_limit(pool) >> SHARD_BITS, MIN_SHARD_PAGES));
}

void lrc_cache_destroy(struct lrc_cache *cache)
{
	if (!cache)
		return;
	shrink(cache, 0);
	kvfree(cache->buckets);
	kvfree(cache);
}

static u32 hash_id(const struct lrc_page_id *id, unsigned int bits)
{
	return hash_64(id->index ^ (u64)(id->level * LRC_NR_TREES + id->tree) << 52, bits);
}

static struct shard *shard_of(struct lrc_cache *cache, u32 bucket)
{
	return &cache->shards[bucket % ARRAY_SIZE(cache->shards)];
}

struct mutex *lrc_cache_miss_lock(struct lrc_cache *cache, const struct lrc_page_id *id)
{
	return &cache->miss_locks[hash_id(id, MISS_LOCK_BITS)];
}

/* By pointer, or else by @version. */
static struct cached_page *find(struct hlist_head *bucket, const struct lrc_page_id *id,
				u64 version)
{
	struct cached_page *page;

	hlist_for_each_entry(page, bucket, node) {
		const struct lrc_page_id *has = &page->id;

		if (has->index != id->index || has->level != id->level || has->tree != id->tree)
			continue;
		if (version ? page->version == version :
			      has->ptr.region == id->ptr.region && has->ptr.crc == id->ptr.crc &&
			      lrc_entry_offset(has->ptr) == lrc_entry_offset(id->ptr))
			return page;
	}
	return NULL;
}

static bool read_page(struct lrc_cache *cache, const struct lrc_page_id *id, bool by_version,
		      u64 version, u32 first, u32 count, struct lrc_entry *entries)
{
	u32 i, bucket = hash_id(id, cache->bucket_bits);
	struct shard *shard = shard_of(cache, bucket);
	struct cached_page *page;

	spin_lock(&shard->lock);
	page = find(&cache->buckets[bucket], id, by_version ? version : 0);
	if (page) {
		for (i = 0; i < count; i++)
			entries[i] = lrc_entry_decode(&page->entries[first + i]);
		if (!page->referenced)
			page->referenced = true;
		if (page->version < version)
			page->version = version;
	}
	spin_unlock(&shard->lock);
	return page;
}

bool lrc_cache_read(struct lrc_cache *cache, const struct lrc_page_id *id, u64 version, u32 first,
		    u32 count, struct lrc_entry *entries)
{
	return read_page(cache, id, false, version, first, count, entries);
}

bool lrc_cache_read_known(struct lrc_cache *cache, const struct lrc_page_id *id, u64 version,
			  u32 first, u32 count, struct lrc_entry *entries)
{
	return read_page(cache, id, true, version, first, count, entries);
}

static struct cached_page *alloc_page_copy(void)
{
	struct cached_page *page = kmalloc(sizeof(*page), LRC_GFP_TRY);

	if (!page)
		return NULL;
	page->entries = kmalloc_array(LRC_FANOUT, sizeof(*page->entries), LRC_GFP_TRY);
	if (page->entries)
		return page;
	kfree(page);
	return NULL;
}

void lrc_cache_add(struct lrc_cache *cache, const struct lrc_page_id *id,
		   const struct lrc_disk_page *disk)
{
	u32 bucket = hash_id(id, cache->bucket_bits);
	struct shard *shard = shard_of(cache, bucket);
	struct cached_page *page = evict(shard, READ_ONCE(cache->shard_limit) - 1);

	if (!page)
		page = alloc_page_copy();
	if (!page)
		page = evict(shard, 0);
	if (!page)
		return;
	page->id = *id;
	page->version = 0;
	page->referenced = false;
	memcpy(page->entries, disk->entries, sizeof(disk->entries));

	spin_lock(&shard->lock);
	hlist_add_head(&page->node, &cache->buckets[bucket]);
	list_add_tail(&page->link, &shard->clock);
	shard->count++;
	spin_unlock(&shard->lock);
}

void lrc_cache_forget(struct lrc_cache *cache, const struct lrc_page_id *id)
{
	u32 bucket = hash_id(id, cache->bucket_bits);
	struct shard *shard = shard_of(cache, bucket);
	struct cached_page *page;

	spin_lock(&shard->lock);
	page = find(&cache->buckets[bucket], id, 0);
	if (page) {
		page->referenced = false;
		list_move(&page->link, &shard->clock);
	}
	spin_unlock(&shard->lock);
}
