// SPDX-License-Identifier: GPL-2.0-only
/*
 * A row in RAM, up to its being written. A band that is sent is encoded on any CPU, and then
 * each member gets its chunks one after another, for the block layer to merge.
 * writeback.c makes it durable.
 */
#include "stripe/internal.h"

/* A region's trial decodes cover one column for this many of its rows. */
#define ROWS_PER_TRIAL_COLUMN	32U

static void encode_work(struct work_struct *work);

static bool take_buffers(struct lrc_row *row, unsigned int width, enum lrc_take how)
{
	return lrc_buf_pool_take(&row->wp->buffers, row->bufs, width, how) ||
	       lrc_buf_pool_take(&row->pool->rows->borrowed, row->bufs, width, how);
}

struct lrc_row *lrc_row_alloc(struct lrc_write_point *wp, unsigned int width, enum lrc_take how)
{
	/* A mempool would wait for its reserve under any flags that may reclaim. */
	struct lrc_row *row = mempool_alloc(&wp->row_pool, LRC_GFP_NOWAIT);

	if (!row)
		return NULL;
	memset(row, 0, offsetof(struct lrc_row, cache_epoch));
	row->pool = wp->pool;
	row->wp = wp;
	refcount_set(&row->refs, 1);
	INIT_WORK(&row->work, encode_work);
	init_completion(&row->submitted);
	row->batch = lrc_batch_alloc_from(wp->pool, &wp->batch_pool, width, LRC_GFP_NOWAIT);
	if (!row->batch || !take_buffers(row, width, how)) {
		lrc_row_put(row);
		return NULL;
	}
	row->width = width;
	return row;
}

void lrc_row_put(struct lrc_row *row)
{
	unsigned int f;

	if (!refcount_dec_and_test(&row->refs))
		return;
	for (f = 0; f < row->width; f++)
		lrc_buf_put(row->bufs[f]);
	lrc_batch_put(row->batch);
	mempool_free(row, &row->wp->row_pool);
}

static void note_unlogged(struct lrc_row *row)
{
	if (row->wp->id == LRC_WP_USER && list_empty(&row->region->unlogged))
		list_add_tail(&row->region->unlogged, &row->pool->rows->unlogged);
}

static struct hlist_head *bucket_of(struct lrc_pool *pool, const struct lrc_region *region, u32 row)
{
	return &pool->rows->buckets[hash_64((u64)region->id << 32 | row, LRC_ROW_BUCKET_BITS)];
}

void lrc_row_install(struct lrc_row *row, struct lrc_region *region)
{
	struct lrc_write_point *wp = row->wp;

	row->region = region;
	row->index = region->rows_opened;
	WRITE_ONCE(region->rows_opened, row->index + 1);
	list_add_tail(&row->link, &wp->rows);
	hlist_add_head(&row->bucket, bucket_of(row->pool, region, row->index));
	WRITE_ONCE(wp->opened, wp->opened + 1);
	if (!wp->unsent)
		wp->unsent = row;
	if (!row->index)
		note_unlogged(row);
}

void lrc_row_unlist(struct lrc_row *row)
{
	list_del(&row->link);
	hlist_del(&row->bucket);
}

void lrc_wp_send(struct lrc_write_point *wp)
{
	struct lrc_pool *pool = wp->pool;
	struct lrc_row *first, *last;

	lockdep_assert_held(&pool->rows->lock);
	while ((first = wp->unsent) && first->closed && !first->copying) {
		for (last = first; last->index + 1 < first->index + first->height;)
			last = list_next_entry(last, link);
		wp->unsent = list_is_last(&last->link, &wp->rows) ? NULL :
								    list_next_entry(last, link);
		WRITE_ONCE(wp->sent, wp->sent + first->height);
		first->region->rows_sent += first->height;
		note_unlogged(first);
		queue_work(pool->queues[LRC_QUEUE_ENCODE], &first->work);
		if (wp->logging || wp->awaits_sending)
			lrc_pool_progress(pool);
		wp->awaits_sending = false;
	}
	lrc_writeback_check(wp);
}

static void pad(struct lrc_row *row)
{
	const struct lrc_region *region = row->region;
	struct lrc_pool *pool = row->pool;
	struct lrc_spot spot = { .row = row->index };
	u32 blocks = 0;

	for (; spot.fragment < region->code->layout.k; spot.fragment++) {
		for (spot.column = row->filled[spot.fragment]; spot.column < lrc_chunk_blocks(pool);
		     spot.column++, blocks++) {
			void *block = lrc_nth_block(row->bufs[spot.fragment]->data, spot.column);

			memset(block, 0, LRC_BLOCK_SIZE);
			/* Metadata has no reverse map, so even its padding vouches for itself. */
			if (region->kind == LRC_REGION_META)
				lrc_page_seal(block, region->serial,
					      lrc_offset_of(pool, region, spot), LRC_TREE_PADDING,
					      0, 0);
		}
	}
	if (blocks)
		lrc_count(pool, LRC_COUNT_PADDING_BYTES, lrc_bytes(blocks));
}

/* The first row is the sample, since a region may be closed after any. */
static int run_trials(struct lrc_row *row, u8 **frags)
{
	struct lrc_pool *pool = row->pool;
	const struct lrc_code *code = row->region->code;
	u32 columns = lrc_chunk_blocks(pool), column, i, f;
	struct lrc_buf *scratch;
	int err = 0;

	if (!lrc_setting(pool, LRC_SET_VERIFY)) {
		if (row->index)
			return 0;
		columns = clamp(lrc_slot_rows(&pool->super.geo) / ROWS_PER_TRIAL_COLUMN, 1U,
				columns);
	}
	column = get_random_u32();
	lrc_buf_pool_take(&pool->rows->stripe_buffers, &scratch, 1, LRC_TAKE_WAIT);
	for (i = 0; i < columns && !err; i++) {
		for (f = 0; f < code->n; f++)
			frags[f] = lrc_nth_block(row->bufs[f]->data,
						 (column + i) % lrc_chunk_blocks(pool));
		err = lrc_code_trial(code, frags, LRC_BLOCK_SIZE, column + i, scratch->data);
	}
	lrc_buf_put(scratch);
	return err;
}

static noinline_for_stack int encode(struct lrc_row *row)
{
	struct lrc_pool *pool = row->pool;
	const struct lrc_code *code = row->region->code;
	u8 *frags[LRC_MAX_FRAGMENTS];
	u64 started = ktime_get_ns();
	unsigned int f;

	pad(row);
	for (f = 0; f < code->n; f++)
		frags[f] = row->bufs[f]->data;
	lrc_code_encode(code, frags, lrc_bytes(pool->super.geo.chunk_blocks));
	lrc_count(pool, LRC_COUNT_ENCODED_BYTES, lrc_bytes(lrc_row_blocks(pool, row->region)));
	lrc_count(pool, LRC_COUNT_ENCODE_NS, ktime_get_ns() - started);
	return run_trials(row, frags);
}

bool lrc_row_written(const struct lrc_row *row, unsigned int f)
{
	return (row->written & BIT_ULL(f)) &&
	       lrc_member_kept(lrc_row_member(row, f), row->cache_epoch[f], row->resent & BIT_ULL(f));
}

u64 lrc_row_owed(const struct lrc_row *row)
{
	/* Pairs with lrc_region_add_row(), which raises the fragments' counts first. */
	u16 rows = smp_load_acquire(&row->region->rows);
	unsigned int f;
	u64 set = 0;

	for (f = 0; f < row->region->code->n; f++)
		if (lrc_fragment(row->region, f).rows >= rows &&
		    lrc_member_online(lrc_row_member(row, f)) && !lrc_row_written(row, f))
			set |= BIT_ULL(f);
	return set;
}

void lrc_row_queue_writes(struct lrc_row *row, enum lrc_io_op op)
{
	struct lrc_pool *pool = row->pool;
	unsigned int f;

	lrc_for_each_fragment(f, lrc_row_owed(row)) {
		struct lrc_fragment fragment = lrc_fragment(row->region, f);

		lrc_batch_add(row->batch, pool->members[fragment.member], op,
			      lrc_chunk_start(pool, fragment, row->index),
			      pool->super.geo.chunk_blocks, row->bufs[f],
			      row->bufs[f]->data)->tag = f;
	}
}

/*
 * The band's rows stay on their list, and so next to each other, until writeback hears that
 * they are submitted. It may free each as soon as it does.
 */
static void encode_work(struct work_struct *work)
{
	struct lrc_row *first = container_of(work, struct lrc_row, work), *row, *next;
	u32 i, height = first->height;
	int err = 0;

	for (i = 0, row = first; i < height; i++, row = next) {
		next = i + 1 < height ? list_next_entry(row, link) : NULL;
		row->batch->next = next ? next->batch : NULL;
		if (!err)
			err = encode(row);
		if (!err)
			lrc_row_queue_writes(row, LRC_IO_WRITE);
		cond_resched();
	}
	if (err)
		lrc_pool_break(first->pool,
			       "a trial decode failed, so this machine's CPU or RAM is faulty");
	lrc_batch_submit(first->batch);
	for (i = 0, row = first; i < height; i++, row = next) {
		next = i + 1 < height ? list_next_entry(row, link) : NULL;
		complete_all(&row->submitted);
	}
}

struct lrc_buf *lrc_row_find_chunk(struct lrc_pool *pool, const struct lrc_region *region,
				   struct lrc_spot spot)
{
	struct lrc_buf *buf = NULL;
	struct lrc_row *row;

	/* Pairs with lrc_region_add_row(). */
	if (spot.row < smp_load_acquire(&region->rows))
		return NULL;
	spin_lock(&pool->rows->lock);
	hlist_for_each_entry(row, bucket_of(pool, region, spot.row), bucket)
		if (row->region == region && row->index == spot.row)
			buf = lrc_buf_get(row->bufs[spot.fragment]);
	spin_unlock(&pool->rows->lock);
	return buf;
}
