// SPDX-License-Identifier: GPL-2.0-only
/*
 * A page is known by its place in the tree together with its pointer. Pages are
 * never rewritten, so nothing here goes stale: old versions just age out.
 *
 * Up to its own size, the cache grows whenever it can get memory. Past that it borrows, while
 * the machine has RAM to spare. Leaves leave before interior pages, each of which spares a
 * read for 336 leaves. A hash table doubles a few buckets at a time, so no lock is held long.
 */
#include "map/cache.h"
#include "member/memory.h"

#define SHARD_BITS	4
#define MISS_LOCK_BITS	9
#define MIN_BUCKET_BITS	4
#define MAX_BUCKET_BITS	26
#define BASE_BYTES	(36ULL * SZ_1M)
/* Each shard keeps this many whatever the setting, or every lookup would start from disk. */
#define MIN_SHARD_PAGES	2U
/* Leaves keep this part of a shard, however many interior pages there are. */
#define LEAF_SHARE	4
/* Interior pages age this many times more slowly, so that unused ones still go in the end. */
#define INTERIOR_LIFE	32

enum rank {
	FORGOTTEN,
	LEAF,
	INTERIOR,
	NR_RANKS,
};

struct cached_page {
	struct hlist_node node;
	struct list_head link;
	struct lrc_page_id id;
	u64 version;
	bool referenced;
	u8 rank;
	struct lrc_disk_entry *entries;
};

struct shard {
	spinlock_t lock;		/* guards its buckets, its pages and all below */
	struct hlist_head *buckets;
	struct hlist_head *old_buckets;	/* half as many, while they are being split */
	u32 split;			/* how many of those have been */
	unsigned int bucket_bits;
	struct list_head clocks[NR_RANKS];
	u32 counts[NR_RANKS], count;
	u32 turns;
} ____cacheline_aligned_in_smp;

struct lrc_cache {
	struct shard shards[BIT(SHARD_BITS)];
	struct lrc_pool *pool;
	u32 own_limit, borrowing_limit;	/* for each shard */
	struct mutex miss_locks[BIT(MISS_LOCK_BITS)];
};

static u32 shard_pages(u64 bytes)
{
	u64 pages = div_u64(bytes, LRC_BLOCK_SIZE + sizeof(struct cached_page)) >> SHARD_BITS;

	return clamp_t(u64, pages, MIN_SHARD_PAGES, BIT(MAX_BUCKET_BITS));
}

static void set_limits(struct lrc_cache *cache)
{
	u64 own = lrc_setting(cache->pool, LRC_SET_MAP_CACHE), borrowed = 0;

	if (!own) {
		own = BASE_BYTES + lrc_map_extra_cache(cache->pool);
		borrowed = lrc_memory_share(cache->pool, LRC_MEMORY_MAP_CACHE);
	}
	WRITE_ONCE(cache->own_limit, shard_pages(own));
	WRITE_ONCE(cache->borrowing_limit, shard_pages(own + borrowed));
}

/* How many pages a shard that has @count of them may have now. */
static u32 shard_limit(struct lrc_cache *cache, u32 count)
{
	u32 own = READ_ONCE(cache->own_limit), most = READ_ONCE(cache->borrowing_limit);

	return lrc_memory_to_spare() ? most : clamp(count, own, max(own, most));
}

struct lrc_cache *lrc_cache_create(struct lrc_pool *pool)
{
	struct lrc_cache *cache = kvzalloc(roundup_pow_of_two(sizeof(*cache)), GFP_KERNEL);
	bool complete = true;
	unsigned int i, rank;

	if (!cache)
		return NULL;
	cache->pool = pool;
	set_limits(cache);
	for (i = 0; i < ARRAY_SIZE(cache->shards); i++) {
		struct shard *shard = &cache->shards[i];

		spin_lock_init(&shard->lock);
		for (rank = 0; rank < NR_RANKS; rank++)
			INIT_LIST_HEAD(&shard->clocks[rank]);
		shard->bucket_bits = MIN_BUCKET_BITS;
		shard->buckets = kvcalloc(BIT(MIN_BUCKET_BITS), sizeof(*shard->buckets), GFP_KERNEL);
		complete = complete && shard->buckets;
	}
	for (i = 0; i < ARRAY_SIZE(cache->miss_locks); i++)
		mutex_init(&cache->miss_locks[i]);
	if (complete)
		return cache;
	lrc_cache_destroy(cache);
	return NULL;
}

static void free_page_copy(struct cached_page *page)
{
	if (page)
		kfree(page->entries);
	kfree(page);
}

/* Moves a clock's hand on by one page. Unlists and returns that, unless it was used lately. */
static struct cached_page *tick(struct shard *shard, enum rank rank)
{
	struct cached_page *page = list_first_entry(&shard->clocks[rank], struct cached_page, link);

	if (page->referenced && rank != FORGOTTEN) {
		page->referenced = false;
		list_move_tail(&page->link, &shard->clocks[rank]);
		return NULL;
	}
	list_del(&page->link);
	hlist_del(&page->node);
	shard->counts[rank]--;
	shard->count--;
	return page;
}

/* Whose turn it is to give up a page. The shard must have one. */
static enum rank next_to_go(struct shard *shard)
{
	if (shard->counts[FORGOTTEN])
		return FORGOTTEN;
	if (!shard->counts[INTERIOR])
		return LEAF;
	if (shard->counts[LEAF] <= shard->count / LEAF_SHARE)
		return INTERIOR;
	return ++shard->turns % INTERIOR_LIFE ? LEAF : INTERIOR;
}

/* Unlists a page, if over @limit. */
static struct cached_page *evict(struct shard *shard, u32 limit)
{
	struct cached_page *page = NULL;
	bool over = true;

	/* A large shard in which every page is in use takes a long round. */
	while (!page && over) {
		spin_lock(&shard->lock);
		over = shard->count > limit;
		if (over)
			page = tick(shard, next_to_go(shard));
		spin_unlock(&shard->lock);
	}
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
		page = shard->count > MIN_SHARD_PAGES ? tick(shard, next_to_go(shard)) : NULL;
		spin_unlock(&shard->lock);
		freed += !!page;
		free_page_copy(page);
	}
	return freed;
}

static void shrink(struct lrc_cache *cache, u32 limit)
{
	struct cached_page *page;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cache->shards); i++) {
		while ((page = evict(&cache->shards[i], limit))) {
			free_page_copy(page);
			cond_resched();
		}
	}
}

void lrc_cache_resize(struct lrc_pool *pool)
{
	set_limits(pool->map->cache);
	shrink(pool->map->cache, READ_ONCE(pool->map->cache->borrowing_limit));
}

void lrc_cache_destroy(struct lrc_cache *cache)
{
	unsigned int i;

	if (!cache)
		return;
	shrink(cache, 0);
	for (i = 0; i < ARRAY_SIZE(cache->shards); i++) {
		kvfree(cache->shards[i].buckets);
		kvfree(cache->shards[i].old_buckets);
	}
	kvfree(cache);
}

void lrc_cache_purge(struct lrc_cache *cache)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cache->shards); i++) {
		struct shard *shard = &cache->shards[i];

		while (READ_ONCE(shard->counts[FORGOTTEN])) {
			free_page_copy(evict(shard, 0));
			cond_resched();
		}
	}
}

/* The shards fill evenly, so here and in the next, one stands for all. */
u32 lrc_cache_interior_room(struct lrc_cache *cache)
{
	const struct shard *shard = &cache->shards[0];
	u32 limit = shard_limit(cache, READ_ONCE(shard->count)), most = limit - limit / LEAF_SHARE;

	return (most - min(READ_ONCE(shard->counts[INTERIOR]), most)) << SHARD_BITS;
}

u32 lrc_cache_window(struct lrc_cache *cache)
{
	u32 limit = shard_limit(cache, READ_ONCE(cache->shards[0].count));

	return (((limit / LEAF_SHARE) << SHARD_BITS) + lrc_cache_interior_room(cache)) / 2;
}

/* The top bits choose the shard, and the next ones the bucket. */
static u32 hash_id(const struct lrc_page_id *id)
{
	return hash_64(id->index ^ (u64)(id->level * LRC_NR_TREES + id->tree) << 52, 32);
}

static struct shard *shard_of(struct lrc_cache *cache, const struct lrc_page_id *id)
{
	return &cache->shards[hash_id(id) >> (32 - SHARD_BITS)];
}

static struct hlist_head *bucket_of(struct shard *shard, const struct lrc_page_id *id)
{
	u32 at = hash_id(id) << SHARD_BITS >> (32 - shard->bucket_bits);

	if (shard->old_buckets && at / 2 >= shard->split)
		return &shard->old_buckets[at / 2];
	return &shard->buckets[at];
}

struct mutex *lrc_cache_miss_lock(struct lrc_cache *cache, const struct lrc_page_id *id)
{
	return &cache->miss_locks[hash_id(id) >> (32 - MISS_LOCK_BITS)];
}

/* Splits the next old bucket, if there are any. Returns their table once it is empty. */
static struct hlist_head *split_bucket(struct shard *shard)
{
	struct hlist_head *old = shard->old_buckets, *from;
	struct cached_page *page;

	if (!old)
		return NULL;
	from = &old[shard->split];
	INIT_HLIST_HEAD(&shard->buckets[2 * shard->split]);
	INIT_HLIST_HEAD(&shard->buckets[2 * shard->split + 1]);
	shard->split++;
	while (from->first) {
		page = container_of(from->first, struct cached_page, node);
		hlist_del(&page->node);
		hlist_add_head(&page->node, bucket_of(shard, &page->id));
	}
	if (shard->split < BIT(shard->bucket_bits - 1))
		return NULL;
	shard->old_buckets = NULL;
	return old;
}

/* Starts to double a table that has more pages than buckets. */
static void grow_table(struct shard *shard)
{
	unsigned int bits = READ_ONCE(shard->bucket_bits);
	struct hlist_head *buckets;

	if (READ_ONCE(shard->count) <= BIT(bits) || bits == MAX_BUCKET_BITS ||
	    READ_ONCE(shard->old_buckets))
		return;
	buckets = lrc_kvmalloc(sizeof(*buckets) << (bits + 1), LRC_GFP_TRY);
	spin_lock(&shard->lock);
	if (buckets && shard->bucket_bits == bits && !shard->old_buckets) {
		shard->old_buckets = shard->buckets;
		shard->buckets = buckets;
		shard->split = 0;
		shard->bucket_bits++;
		buckets = NULL;
	}
	spin_unlock(&shard->lock);
	kvfree(buckets);
}

static bool same_place(const struct lrc_page_id *a, const struct lrc_page_id *b)
{
	return a->index == b->index && a->level == b->level && a->tree == b->tree;
}

/* By pointer, or else by @version. */
static struct cached_page *find(struct shard *shard, const struct lrc_page_id *id, u64 version)
{
	struct cached_page *page;

	hlist_for_each_entry(page, bucket_of(shard, id), node) {
		const struct lrc_page_id *has = &page->id;

		if (!same_place(has, id))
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
	struct shard *shard = shard_of(cache, id);
	struct cached_page *page;
	u32 i;

	spin_lock(&shard->lock);
	page = find(shard, id, by_version ? version : 0);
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

static void enlist(struct shard *shard, struct cached_page *page, enum rank rank)
{
	page->rank = rank;
	list_add_tail(&page->link, &shard->clocks[rank]);
	shard->counts[rank]++;
}

void lrc_cache_add(struct lrc_cache *cache, const struct lrc_page_id *id,
		   const struct lrc_disk_page *disk)
{
	struct shard *shard = shard_of(cache, id);
	struct cached_page *page = evict(shard, shard_limit(cache, READ_ONCE(shard->count)) - 1);
	struct hlist_head *emptied;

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
	grow_table(shard);

	spin_lock(&shard->lock);
	emptied = split_bucket(shard);
	if (!find(shard, id, 0)) {
		hlist_add_head(&page->node, bucket_of(shard, id));
		enlist(shard, page, id->level ? INTERIOR : LEAF);
		shard->count++;
		page = NULL;
	}
	spin_unlock(&shard->lock);
	free_page_copy(page);
	kvfree(emptied);
}

void lrc_cache_forget(struct lrc_cache *cache, const struct lrc_page_id *id)
{
	struct shard *shard = shard_of(cache, id);
	struct cached_page *page;

	spin_lock(&shard->lock);
	hlist_for_each_entry(page, bucket_of(shard, id), node) {
		if (!same_place(&page->id, id))
			continue;
		list_del(&page->link);
		shard->counts[page->rank]--;
		enlist(shard, page, FORGOTTEN);
	}
	spin_unlock(&shard->lock);
}
