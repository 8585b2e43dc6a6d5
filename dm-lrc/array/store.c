// SPDX-License-Identifier: GPL-2.0-only
/* A store's life, and its read sections. */
#include "background/scan.h"
#include "commit/checkpoint.h"
#include "commit/log.h"
#include "map/cache.h"
#include "map/merge.h"
#include "space/table.h"
#include "stripe/readahead.h"
#include "stripe/write_point.h"

#define MIN_DELTA		256U
#define BASE_DELTA		(192U * 1024)
/* A change and its bucket in each of two deltas, and the merge's edit. */
#define ENTRY_BYTES		72U
#define MAX_DEFAULT_DELTA	BIT(22)

#define STRIPE_BYTES		(6 * SZ_1M)
#define SCAN_BYTES		(14 * SZ_1M)
#define RESERVED_STRIPES	4

static int create_queues(struct lrc_store *store)
{
	store->rmw_queue = lrc_alloc_queue("rmw", 32);
	store->write_queue = lrc_alloc_queue("write", 1);
	store->flush_queue = lrc_alloc_queue("flush", 1);
	store->clean_queue = lrc_alloc_queue("clean", 1);
	store->checkpoint_queue = lrc_alloc_queue("checkpoint", 1);
	store->writeback_queue = lrc_alloc_queue("writeback", LRC_NR_WRITE_POINTS);
	store->encode_queue = lrc_alloc_queue("encode", (int)min(num_online_cpus(), 64U));
	store->prefetch_queue = lrc_alloc_queue("prefetch", LRC_PREFETCH_SLOTS);
	store->lookup_queue = lrc_alloc_queue("lookup", 128);
	store->reconstruct_queue = lrc_alloc_queue("reconstruct", 128);
	store->finish_queue = lrc_alloc_queue("finish", (int)min(num_online_cpus(), 64U));
	return store->rmw_queue && store->write_queue && store->flush_queue && store->clean_queue &&
			       store->checkpoint_queue && store->writeback_queue &&
			       store->encode_queue && store->prefetch_queue &&
			       store->lookup_queue && store->reconstruct_queue &&
			       store->finish_queue ?
		       0 :
		       -ENOMEM;
}

int lrc_store_init(struct lrc_store *store)
{
	spin_lock_init(&store->lock);
	seqcount_spinlock_init(&store->epoch, &store->lock);
	mutex_init(&store->open_lock);
	INIT_LIST_HEAD(&store->unlogged);
	INIT_LIST_HEAD(&store->unsealed);
	INIT_LIST_HEAD(&store->dying);
	lrc_write_points_init(store);
	lrc_write_init(store);
	lrc_checkpoint_init(store);
	return lrc_pool_init(&store->pool);
}

int lrc_store_provision(struct lrc_store *store, unsigned int width)
{
	unsigned int stripe = DIV_ROUND_UP(width * lrc_chunk_blocks(store), LRC_MAX_CHUNK_BLOCKS);
	unsigned int scan = DIV_ROUND_UP(width * lrc_scan_rows(width) * lrc_chunk_blocks(store),
					 LRC_MAX_CHUNK_BLOCKS);

	if (lrc_write_points_provision(store, width) ||
	    lrc_buf_pool_reserve(&store->rmw_buffers, 1) ||
	    lrc_buf_pool_reserve(&store->stripe_buffers, stripe) ||
	    lrc_buf_pool_reserve(&store->scan_buffers, scan) ||
	    lrc_buf_pool_reserve(&store->clean_buffers, scan))
		return -ENOMEM;
	return 0;
}

static u32 delta_size(struct lrc_pool *pool)
{
	u64 size = lrc_setting(pool, LRC_SET_JOURNAL_ENTRIES);
	u64 raw = lrc_pool_raw_blocks(pool);

	if (!size)
		size = min3(BASE_DELTA + div_u64(lrc_pool_extra_memory(pool) / 8 * 3, ENTRY_BYTES),
			    raw, (u64)MAX_DEFAULT_DELTA);
	return max_t(u64, size, MIN_DELTA);
}

/* Two deltas' worth and the log stay within what a start may read: 256 MiB + 4 MiB per TiB. */
static u32 page_budget(struct lrc_pool *pool)
{
	u64 tebibytes = lrc_pool_raw_blocks(pool) >> (40 - LRC_BLOCK_SHIFT);

	return min_t(u64, (80ULL * SZ_1M + tebibytes * 3 * SZ_512K) / LRC_BLOCK_SIZE, BIT(24));
}

/* More makes for longer reads and writes in a repair, and so for fewer seeks. */
static u32 scan_bytes(struct lrc_pool *pool)
{
	return SCAN_BYTES + min_t(u64, lrc_pool_extra_memory(pool) / 8, SCAN_BYTES);
}

static int allocate(struct lrc_store *store)
{
	size_t bytes = lrc_bytes(LRC_MAX_CHUNK_BLOCKS);
	struct lrc_buf *zeros = lrc_buf_alloc(LRC_BLOCK_SIZE, GFP_KERNEL);

	if (!zeros)
		return -ENOMEM;
	memset(zeros->data, 0, LRC_BLOCK_SIZE);
	for (int kind = 0; kind < LRC_NR_CHECKSUM_KINDS; kind++)
		store->zero_crcs[kind] = lrc_block_checksum(kind, zeros->data);
	lrc_buf_put(zeros);

	lrc_buf_pool_init(&store->stripe_buffers, bytes, STRIPE_BYTES / bytes);
	lrc_buf_pool_init(&store->scan_buffers, bytes, scan_bytes(&store->pool) / bytes);
	lrc_buf_pool_init(&store->clean_buffers, bytes, 0);
	store->delta_size = delta_size(&store->pool);
	store->delta_limit = store->delta_size;
	store->idle = lrc_delta_create(store->delta_size, page_budget(&store->pool));
	store->cache = lrc_cache_create(store);
	store->readahead = lrc_readahead_create();
	if (!store->idle || !store->cache || !store->readahead || create_queues(store) ||
	    mempool_init_kmalloc_pool(&store->stripes, RESERVED_STRIPES, sizeof(struct lrc_stripe)))
		return -ENOMEM;
	return lrc_write_points_allocate(store) || lrc_read_init(store) || lrc_log_init(store) ||
			       lrc_cleaner_init(store) ?
		       -ENOMEM :
		       0;
}

/* Picks the codes for new regions, and sizes the reserves for the widest in use. */
static int prepare_codes(struct lrc_store *store)
{
	struct lrc_pool *pool = &store->pool;
	unsigned int width = lrc_layout_width(pool->super.layout);
	struct lrc_region *region;
	int data, meta, err;
	unsigned long id;

	mutex_lock(&pool->lock);
	data = lrc_pool_find_code(pool, pool->super.layout);
	meta = lrc_pool_find_code(pool, lrc_meta_layout(pool->super.layout));
	pool->data_code = data;
	pool->meta_code = meta;
	err = data < 0 || meta < 0 ? -ENOMEM : lrc_store_provision(store, width);
	lrc_for_each_region(pool, id, region)
		if (!err && region->code->n != width)
			err = lrc_store_provision(store, region->code->n);
	mutex_unlock(&pool->lock);
	return err;
}

static int finish_loading(struct lrc_store *store)
{
	struct lrc_pool *pool = &store->pool;
	struct lrc_member *member;
	unsigned int i;
	int err;

	for (i = 0; i < LRC_NR_TREES; i++)
		store->views[i] = (struct lrc_view){ i, pool->super.roots[i], 1 };
	store->merge = lrc_merge_create(store->active->capacity);
	if (!store->merge)
		return -ENOMEM;

	mutex_lock(&pool->lock);
	err = lrc_regions_preallocate(pool, lrc_layout_width(pool->super.layout));
	if (!err) {
		lrc_for_each_member(pool, member)
			lrc_member_apply_rewind(pool, member);
		pool->loaded = true;
		lrc_pool_assess(pool);
		lrc_space_check_placement(pool);
	}
	mutex_unlock(&pool->lock);
	return err;
}

int lrc_store_load(struct lrc_store *store, bool force, struct lrc_error *why)
{
	int err;

	strscpy(why->text, "out of memory", sizeof(why->text));
	err = allocate(store);
	if (!err)
		err = lrc_table_load(&store->pool, why);
	if (!err)
		err = prepare_codes(store);
	if (!err)
		err = lrc_log_replay(store, force, why);
	if (!err)
		err = finish_loading(store);
	return err;
}

void lrc_store_stop(struct lrc_store *store)
{
	flush_workqueue(store->clean_queue);
	cancel_delayed_work_sync(&store->write_behind);
	flush_workqueue(store->flush_queue);
	if (lrc_pool_writable(&store->pool)) {
		spin_lock(&store->lock);
		store->final = lrc_checkpoint_request_locked(store);
		spin_unlock(&store->lock);
		lrc_checkpoint_wait(store, store->final, true);
		flush_workqueue(store->checkpoint_queue);
	}

	mutex_lock(&store->pool.lock);
	WRITE_ONCE(store->pool.readonly, true);
	store->pool.changed = NULL;
	store->pool.found_bad_blocks = NULL;
	mutex_unlock(&store->pool.lock);
	wake_up_all(&store->pool.wait);

	flush_workqueue(store->checkpoint_queue);
	flush_workqueue(store->encode_queue);
	flush_workqueue(store->writeback_queue);
	flush_workqueue(store->prefetch_queue);
	/* A reconstruction that lost its race may still be running. */
	flush_workqueue(store->reconstruct_queue);
	cancel_delayed_work_sync(&store->checkpoint_timer);
}

void lrc_store_destroy(struct lrc_store *store)
{
	while (lrc_pool_busy(&store->pool))
		msleep(20);
	lrc_destroy_queue(store->rmw_queue);
	lrc_destroy_queue(store->write_queue);
	lrc_destroy_queue(store->flush_queue);
	lrc_destroy_queue(store->clean_queue);
	lrc_destroy_queue(store->checkpoint_queue);
	lrc_destroy_queue(store->writeback_queue);
	lrc_destroy_queue(store->encode_queue);
	lrc_destroy_queue(store->prefetch_queue);
	lrc_destroy_queue(store->lookup_queue);
	lrc_destroy_queue(store->finish_queue);
	lrc_destroy_queue(store->reconstruct_queue);

	lrc_write_points_destroy(store);
	lrc_scan_destroy(store->cleaner.scan);
	lrc_readahead_destroy(store->readahead);
	lrc_merge_destroy(store->merge);
	lrc_cache_destroy(store->cache);
	lrc_delta_destroy(store->active);
	lrc_delta_destroy(store->frozen);
	lrc_delta_destroy(store->idle);
	mempool_exit(&store->pieces);
	mempool_exit(&store->stripes);
	lrc_buf_pool_destroy(&store->log.buffers);
	lrc_buf_pool_destroy(&store->read_buffers);
	lrc_buf_pool_destroy(&store->rmw_buffers);
	lrc_buf_pool_destroy(&store->stripe_buffers);
	lrc_buf_pool_destroy(&store->scan_buffers);
	lrc_buf_pool_destroy(&store->clean_buffers);
	lrc_pool_destroy(&store->pool);
}

void lrc_store_changed(struct lrc_store *store)
{
	unsigned int i;

	/* The log and the table get their copies back by being written anew. */
	if (store->seen_members_version != store->pool.members_version) {
		store->seen_members_version = store->pool.members_version;
		lrc_checkpoint_request(store);
	}
	queue_work(store->checkpoint_queue, &store->checkpoint_work);
	for (i = 0; i < LRC_NR_WRITE_POINTS; i++)
		queue_work(store->writeback_queue, &store->write_points[i].writeback_work);
	WRITE_ONCE(store->cleaner.exhausted, false);
	lrc_cleaner_kick(store);
	lrc_store_progress(store);
}

void lrc_store_progress(struct lrc_store *store)
{
	atomic_inc(&store->progress);
	lrc_pool_wake(&store->pool);
}

void lrc_store_submit(struct lrc_store *store, struct lrc_request *req)
{
	u64 size = READ_ONCE(store->pool.super.size_blocks) * LRC_BLOCK_SECTORS;
	unsigned long now = jiffies;

	req->store = store;
	req->next = req->sector;
	req->error = 0;
	if (READ_ONCE(store->pool.last_user_io) != now)
		WRITE_ONCE(store->pool.last_user_io, now);

	if (req->op == LRC_REQ_FLUSH)
		lrc_flush_submit(req);
	else if (req->sector > size || req->sectors > size - req->sector)
		req->ops->done(req, -EIO);
	else if (req->op == LRC_REQ_READ)
		lrc_read_submit(req);
	else
		lrc_write_submit(req);
}

/* SRCU would do, but before Linux 6.3 its sections must end in the task that began them. */
unsigned int lrc_read_begin(struct lrc_store *store)
{
	for (;;) {
		unsigned int phase = READ_ONCE(store->phase) * LRC_READER_SHARDS +
				     raw_smp_processor_id() % LRC_READER_SHARDS;

		atomic_inc(&store->readers[phase].count);
		/* Pairs with lrc_read_synchronize(): it sees the count, or this sees the flip. */
		smp_mb__after_atomic();
		if (phase / LRC_READER_SHARDS == READ_ONCE(store->phase))
			return phase;
		lrc_read_end(store, phase);
	}
}

void lrc_read_end(struct lrc_store *store, unsigned int phase)
{
	if (atomic_dec_and_test(&store->readers[phase].count) &&
	    phase / LRC_READER_SHARDS != READ_ONCE(store->phase))
		wake_up_all(&store->pool.wait);
}

void lrc_read_synchronize(struct lrc_store *store)
{
	unsigned int old = xchg(&store->phase, !store->phase), i;

	for (i = old * LRC_READER_SHARDS; i < (old + 1) * LRC_READER_SHARDS; i++)
		wait_event_idle(store->pool.wait, !atomic_read_acquire(&store->readers[i].count));
}
