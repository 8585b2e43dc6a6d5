// SPDX-License-Identifier: GPL-2.0-only
/* Keeps the chunks that have been read ahead, and hands them out. See chunk_cache.h. */
#include "member/memory.h"
#include "stripe/chunk.h"

#define BUCKET_BITS	14
#define SETTLE_MS	1000
#define READERS_MS	2000

struct lrc_chunk_cache {
	struct lrc_buf_pool buffers;	/* whose limit is the cache's */
	atomic_t loading;
	struct lrc_loans loans;
	spinlock_t lock;		/* guards the rest, and the chunks; taken from interrupts */
	unsigned int count;
	/* Those that are ready, oldest first: that a reader may want, and only a decode. */
	struct list_head wanted, kept;
	struct hlist_head buckets[BIT(BUCKET_BITS)];
};

struct lrc_chunk_cache *lrc_chunk_cache_create(struct lrc_pool *pool)
{
	struct lrc_chunk_cache *cache = kvzalloc(sizeof(*cache), GFP_KERNEL);

	if (!cache)
		return NULL;
	lrc_pool_init_buffers(pool, &cache->buffers, lrc_bytes(lrc_chunk_blocks(pool)), 0);
	spin_lock_init(&cache->lock);
	cache->loans.readers_at = jiffies - msecs_to_jiffies(READERS_MS);
	INIT_LIST_HEAD(&cache->wanted);
	INIT_LIST_HEAD(&cache->kept);
	return cache;
}

static struct lrc_chunk_cache *cache_of(const struct lrc_pool *pool)
{
	return pool->rows->chunk_cache;
}

void lrc_chunk_release(struct lrc_chunk *chunk)
{
	if (!refcount_dec_and_test(&chunk->refs))
		return;
	lrc_buf_put(chunk->buf);
	kfree(chunk);
}

void lrc_chunk_cache_destroy(struct lrc_chunk_cache *cache)
{
	struct lrc_chunk *chunk, *next;

	if (!cache)
		return;
	list_splice_init(&cache->kept, &cache->wanted);
	list_for_each_entry_safe(chunk, next, &cache->wanted, link)
		lrc_chunk_release(chunk);
	lrc_buf_pool_destroy(&cache->buffers);
	kvfree(cache);
}

static u32 chunks_to_borrow(const struct lrc_pool *pool)
{
	return div_u64(lrc_memory_share(pool, LRC_MEMORY_READ_AHEAD),
		       lrc_bytes(lrc_chunk_blocks(pool)));
}

/* The chunks that readers may have in any case, and while there is memory to borrow. */
static void find_limits(struct lrc_pool *pool, u32 *needed, u32 *most)
{
	u32 bytes = lrc_bytes(lrc_chunk_blocks(pool)), share = chunks_to_borrow(pool);
	bool chosen = READ_ONCE(pool->super.settings[LRC_SET_READ_CACHE]);

	*needed = (u32)lrc_setting(pool, LRC_SET_READ_CACHE) / bytes;
	*most = *needed;
	if (!chosen)
		*most += share - min_t(u32, share, atomic_read(&cache_of(pool)->loans.chunks));
}

u32 lrc_chunk_cache_limit(struct lrc_pool *pool)
{
	u32 needed, most;

	find_limits(pool, &needed, &most);
	return most;
}

/*
 * A read may be served after its slot was given to another region. So the region's part of an
 * id changes whenever a fragment moves, and nobody finds what was read before that.
 */
struct lrc_chunk_id lrc_chunk_id(const struct lrc_region *region, u32 row, u32 fragment)
{
	struct lrc_chunk_id id = { region->serial, row, fragment };
	unsigned int f;

	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment place = lrc_fragment(region, f);

		id.region = id.region * GOLDEN_RATIO_64 + ((u64)place.member << 32 | place.slot);
	}
	return id;
}

static struct hlist_head *bucket_of(struct lrc_chunk_cache *cache, struct lrc_chunk_id id)
{
	return &cache->buckets[hash_64(id.region + id.row * LRC_MAX_FRAGMENTS + id.fragment,
				       BUCKET_BITS)];
}

/* Takes a reference. */
static struct lrc_chunk *look_up(struct lrc_chunk_cache *cache, struct lrc_chunk_id id)
{
	struct lrc_chunk *chunk;

	lockdep_assert_held(&cache->lock);
	hlist_for_each_entry(chunk, bucket_of(cache, id), bucket) {
		if (chunk->id.region == id.region && chunk->id.row == id.row &&
		    chunk->id.fragment == id.fragment) {
			refcount_inc(&chunk->refs);
			return chunk;
		}
	}
	return NULL;
}

static struct list_head *list_for(struct lrc_chunk_cache *cache, const struct lrc_chunk *chunk)
{
	return chunk->untaken == LRC_CHUNK_KEEP ? &cache->kept : &cache->wanted;
}

/* Returns whether the caller is to drop the cache's reference. */
static bool unlist(struct lrc_chunk_cache *cache, struct lrc_chunk *chunk)
{
	lockdep_assert_held(&cache->lock);
	if (!chunk->cached)
		return false;
	chunk->cached = false;
	hlist_del(&chunk->bucket);
	if (chunk->state == LRC_CHUNK_READY)
		list_del(&chunk->link);
	WRITE_ONCE(cache->count, cache->count - 1);
	return true;
}

static bool evict_oldest(struct lrc_chunk_cache *cache)
{
	struct lrc_chunk *chunk;
	unsigned long flags;

	spin_lock_irqsave(&cache->lock, flags);
	chunk = list_first_entry_or_null(list_empty(&cache->kept) ? &cache->wanted : &cache->kept,
					 struct lrc_chunk, link);
	if (chunk)
		unlist(cache, chunk);
	spin_unlock_irqrestore(&cache->lock, flags);
	if (chunk)
		lrc_chunk_release(chunk);
	return chunk;
}

static struct lrc_chunk *new_chunk(struct lrc_pool *pool)
{
	struct lrc_chunk *chunk = kmalloc(sizeof(*chunk), LRC_GFP_TRY);
	struct lrc_chunk_cache *cache = cache_of(pool);
	u32 needed, most;

	if (!chunk)
		return NULL;
	find_limits(pool, &needed, &most);
	lrc_buf_pool_set_limits(&cache->buffers, needed, most + atomic_read(&cache->loans.chunks));
	while (!lrc_buf_pool_take(&cache->buffers, &chunk->buf, 1, LRC_TAKE_TRY)) {
		if (!evict_oldest(cache)) {
			kfree(chunk);
			return NULL;
		}
	}
	chunk->pool = pool;
	chunk->state = LRC_CHUNK_LOADING;
	chunk->untaken = 0;
	refcount_set(&chunk->refs, 1);
	INIT_LIST_HEAD(&chunk->waiters);
	return chunk;
}

struct lrc_loans *lrc_chunk_loans(const struct lrc_pool *pool)
{
	return &cache_of(pool)->loans;
}

/* Some is left for map pages, and more while a sequential reader is about. */
u32 lrc_chunks_to_lend(const struct lrc_pool *pool)
{
	unsigned long since = jiffies - READ_ONCE(cache_of(pool)->loans.readers_at);
	u32 share = lrc_pool_rotational(pool) ? chunks_to_borrow(pool) : 0;

	return share - share / (since < msecs_to_jiffies(READERS_MS) ? 4 : 8);
}

struct lrc_chunk *lrc_chunk_lend(struct lrc_pool *pool)
{
	atomic_t *lent = &cache_of(pool)->loans.chunks;
	struct lrc_chunk *chunk = NULL;

	if (atomic_inc_return(lent) <= lrc_chunks_to_lend(pool))
		chunk = new_chunk(pool);
	if (chunk)
		chunk->cached = false;
	else
		atomic_dec(lent);
	return chunk;
}

void lrc_chunk_loading(struct lrc_chunk *chunk)
{
	refcount_inc(&chunk->refs);
	atomic_inc(&cache_of(chunk->pool)->loading);
}

/* Finds the chunk, or else adds @blank if there is one. */
static struct lrc_chunk *find_or_add(struct lrc_chunk_cache *cache, struct lrc_chunk_id id,
				     u32 columns, struct lrc_chunk *blank)
{
	struct lrc_chunk *chunk;

	spin_lock_irq(&cache->lock);
	chunk = look_up(cache, id);
	if (!chunk && blank) {
		chunk = blank;
		chunk->id = id;
		chunk->cached = true;
		refcount_set(&chunk->refs, 3);
		hlist_add_head(&chunk->bucket, bucket_of(cache, id));
		WRITE_ONCE(cache->count, cache->count + 1);
		atomic_inc(&cache->loading);
	}
	if (chunk) {
		chunk->untaken |= columns;
		if (chunk->state == LRC_CHUNK_READY)
			list_move_tail(&chunk->link, list_for(cache, chunk));
	}
	spin_unlock_irq(&cache->lock);
	return chunk;
}

struct lrc_chunk *lrc_chunk_get(struct lrc_pool *pool, struct lrc_chunk_id id, u32 columns,
				struct lrc_member *member, bool *added)
{
	struct lrc_chunk *chunk = find_or_add(cache_of(pool), id, columns, NULL);
	struct lrc_chunk *blank = chunk ? NULL : new_chunk(pool);

	*added = false;
	if (!blank)
		return chunk;
	blank->member = member;
	chunk = find_or_add(cache_of(pool), id, columns, blank);
	*added = chunk == blank;
	if (!*added)
		lrc_chunk_release(blank);
	return chunk;
}

bool lrc_chunk_loaded(struct lrc_chunk *chunk, bool ready)
{
	struct lrc_pool *pool = chunk->pool;
	struct lrc_chunk_cache *cache = cache_of(pool);
	struct lrc_chunk_wait *wait, *next;
	unsigned long flags;
	bool dropped, awaited;
	LIST_HEAD(waiters);

	spin_lock_irqsave(&cache->lock, flags);
	dropped = !ready && unlist(cache, chunk);
	/* Pairs with lrc_chunk_await(). */
	smp_store_release(&chunk->state, ready ? LRC_CHUNK_READY : LRC_CHUNK_FAILED);
	if (chunk->cached)
		list_add_tail(&chunk->link, list_for(cache, chunk));
	list_splice_init(&chunk->waiters, &waiters);
	spin_unlock_irqrestore(&cache->lock, flags);

	awaited = !list_empty(&waiters);
	list_for_each_entry_safe(wait, next, &waiters, link)
		wait->ready(wait);
	if (dropped)
		refcount_dec(&chunk->refs);
	lrc_chunk_release(chunk);
	if (atomic_dec_and_test(&cache->loading) && lrc_pool_stopping(pool))
		wake_up_all(&pool->wait);
	return awaited;
}

/* Notes that nobody wants @columns any more. */
static void spend(struct lrc_chunk *chunk, u32 columns)
{
	struct lrc_chunk_cache *cache = cache_of(chunk->pool);
	unsigned long flags;
	bool dropped;

	spin_lock_irqsave(&cache->lock, flags);
	chunk->untaken &= ~columns;
	dropped = !chunk->untaken && unlist(cache, chunk);
	if (chunk->cached && chunk->state == LRC_CHUNK_READY && chunk->untaken == LRC_CHUNK_KEEP)
		list_move_tail(&chunk->link, &cache->kept);
	spin_unlock_irqrestore(&cache->lock, flags);
	if (dropped)
		refcount_dec(&chunk->refs);
}

bool lrc_chunk_find(struct lrc_pool *pool, const struct lrc_run *run, struct lrc_chunk_wait *wait)
{
	struct lrc_chunk_cache *cache = cache_of(pool);
	struct lrc_chunk *chunk;
	struct lrc_chunk_id id;
	unsigned long flags;

	if (!READ_ONCE(cache->count))
		return false;
	id = lrc_chunk_id(run->region, run->spot.row, run->spot.fragment);
	if (!READ_ONCE(bucket_of(cache, id)->first))
		return false;
	spin_lock_irqsave(&cache->lock, flags);
	chunk = look_up(cache, id);
	spin_unlock_irqrestore(&cache->lock, flags);
	if (!chunk)
		return false;
	if (READ_ONCE(chunk->state) == LRC_CHUNK_LOADING && chunk->member &&
	    lrc_member_slow(chunk->member) && lrc_setting(pool, LRC_SET_RACE_READS)) {
		lrc_chunk_release(chunk);
		return false;
	}
	wait->chunk = chunk;
	return true;
}

bool lrc_chunk_await(struct lrc_chunk_wait *wait)
{
	struct lrc_chunk *chunk = wait->chunk;
	struct lrc_chunk_cache *cache = cache_of(chunk->pool);
	unsigned long flags;
	bool loading;

	/* Pairs with lrc_chunk_loaded(). */
	if (smp_load_acquire(&chunk->state) != LRC_CHUNK_LOADING)
		return false;
	spin_lock_irqsave(&cache->lock, flags);
	loading = chunk->state == LRC_CHUNK_LOADING;
	if (loading)
		list_add_tail(&wait->link, &chunk->waiters);
	spin_unlock_irqrestore(&cache->lock, flags);
	return loading;
}

u8 *lrc_chunk_take(struct lrc_chunk_wait *wait, const struct lrc_run *run)
{
	struct lrc_chunk *chunk = wait->chunk;
	u8 *data = lrc_nth_block(chunk->buf->data, run->spot.column);
	bool right = READ_ONCE(chunk->state) == LRC_CHUNK_READY && !lrc_run_mismatches(run, data);

	spend(chunk, right ? lrc_run_columns(run) : U32_MAX);
	if (right && !chunk->member)
		lrc_count(chunk->pool, LRC_COUNT_DEGRADED_READS, 1);
	return right ? data : NULL;
}

bool lrc_chunk_faulty(const struct lrc_chunk_wait *wait)
{
	const struct lrc_chunk *chunk = wait->chunk;

	return chunk->member && !chunk->io.skipped && !chunk->io.abandoned;
}

void lrc_chunk_put(struct lrc_chunk_wait *wait)
{
	lrc_chunk_release(wait->chunk);
}

struct sleeper {
	struct lrc_chunk_wait wait;
	struct completion done;
};

static void wake_sleeper(struct lrc_chunk_wait *wait)
{
	complete(&container_of(wait, struct sleeper, wait)->done);
}

void lrc_chunk_sleep(struct lrc_chunk *chunk)
{
	struct sleeper sleeper = { .wait = { .chunk = chunk, .ready = wake_sleeper } };

	init_completion(&sleeper.done);
	if (lrc_chunk_await(&sleeper.wait))
		while (!wait_for_completion_timeout(&sleeper.done, 10UL * HZ))
			;
}

bool lrc_chunk_fetch(struct lrc_pool *pool, const struct lrc_run *run, bool wait,
		     struct lrc_data *out)
{
	struct lrc_chunk_wait claim;

	if (!lrc_chunk_find(pool, run, &claim))
		return false;
	if (!wait && READ_ONCE(claim.chunk->state) == LRC_CHUNK_LOADING) {
		lrc_chunk_put(&claim);
		return false;
	}
	lrc_chunk_sleep(claim.chunk);
	out->data = lrc_chunk_take(&claim, run);
	if (out->data)
		out->buf = lrc_buf_get(claim.chunk->buf);
	lrc_chunk_put(&claim);
	return out->data;
}

void lrc_chunk_cache_settle(struct lrc_pool *pool)
{
	wait_event_idle_timeout(pool->wait, !atomic_read(&cache_of(pool)->loading),
				msecs_to_jiffies(SETTLE_MS));
}

unsigned long lrc_chunk_cache_blocks(struct lrc_pool *pool)
{
	return (unsigned long)READ_ONCE(cache_of(pool)->count) * lrc_chunk_blocks(pool);
}

unsigned long lrc_chunk_cache_reclaim(struct lrc_pool *pool, unsigned long blocks)
{
	struct lrc_chunk_cache *cache = cache_of(pool);
	unsigned long evicted = 0;

	while (evicted < blocks && evict_oldest(cache))
		evicted += lrc_chunk_blocks(pool);
	return lrc_buf_pool_reclaim(&cache->buffers, blocks);
}
