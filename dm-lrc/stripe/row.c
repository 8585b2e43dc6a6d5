// SPDX-License-Identifier: GPL-2.0-only
/*
 * A row that is sent is encoded and written, on any CPU. It is flushed later,
 * in order: its members are flushed, and each fragment that made it counts one
 * more row. A fragment that did not stays stale from that row on.
 *
 * Until then the row stays in RAM. Reads are served from there, and a member
 * that may have lost its cache gets it again. That second write has FUA, so even a
 * member whose every flush looks like a reset gets on. No row is flushed during
 * an outage, so an outage leaves no trace.
 */
#include "stripe/internal.h"

/* A region's trial decodes cover one column for this many of its rows. */
#define ROWS_PER_TRIAL_COLUMN	32U

static void encode_work(struct work_struct *work);

struct lrc_row *lrc_row_alloc(struct lrc_write_point *wp, unsigned int width, enum lrc_take how)
{
	/* A mempool waits for its reserve under any flags that may reclaim. */
	gfp_t gfp = how == LRC_TAKE_WAIT ? GFP_NOIO : LRC_GFP_NOWAIT;
	struct lrc_row *row = mempool_alloc(&wp->row_pool, gfp);

	if (!row)
		return NULL;
	memset(row, 0, offsetof(struct lrc_row, cache_epoch));
	row->pool = wp->pool;
	row->wp = wp;
	refcount_set(&row->refs, 1);
	INIT_WORK(&row->work, encode_work);
	init_completion(&row->submitted);
	row->batch = lrc_batch_alloc_from(wp->pool, &wp->batch_pool, width, gfp);
	if (!row->batch || !lrc_buf_pool_take(&wp->buffers, row->bufs, width, how)) {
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

void lrc_row_install(struct lrc_row *row, struct lrc_region *region)
{
	struct lrc_write_point *wp = row->wp;

	row->region = region;
	row->index = region->rows_opened;
	WRITE_ONCE(region->rows_opened, row->index + 1);
	list_add_tail(&row->link, &wp->rows);
	WRITE_ONCE(wp->opened, wp->opened + 1);
	if (!wp->unsent)
		wp->unsent = row;
	if (!row->index)
		note_unlogged(row);
}

/* Half the rows are flushed while the other half keep the members busy. */
static u64 flush_target(const struct lrc_write_point *wp)
{
	u32 half = max(READ_ONCE(wp->row_limit) / 2, 1U);
	u64 target = wp->wanted;

	if (wp->sent - wp->flushed >= half)
		target = max(target, wp->flushed + half);
	return min(target, wp->sent);
}

void lrc_wp_send(struct lrc_write_point *wp)
{
	struct lrc_pool *pool = wp->pool;
	struct lrc_row *row;

	lockdep_assert_held(&pool->rows->lock);
	while ((row = wp->unsent) && row->closed && !row->copying) {
		wp->unsent = list_is_last(&row->link, &wp->rows) ? NULL :
								   list_next_entry(row, link);
		wp->sent++;
		row->region->rows_sent++;
		note_unlogged(row);
		queue_work(pool->queues[LRC_QUEUE_ENCODE], &row->work);
	}
	if (flush_target(wp) > wp->flushed)
		queue_work(pool->queues[LRC_QUEUE_WRITEBACK], &wp->writeback_work);
}

static void pad(struct lrc_row *row)
{
	const struct lrc_region *region = row->region;
	u32 at, row_blocks = lrc_row_blocks(row->pool, region);

	for (at = row->filled; at < row_blocks; at++) {
		void *block = lrc_row_block(row, at);

		memset(block, 0, LRC_BLOCK_SIZE);
		/* Metadata has no reverse map entries, so even its padding vouches for itself. */
		if (region->kind == LRC_REGION_META)
			lrc_page_seal(block, region->serial, row->index * row_blocks + at,
				      LRC_TREE_PADDING, 0, 0);
	}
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

static struct lrc_member *member_of(const struct lrc_row *row, unsigned int f)
{
	return row->pool->members[lrc_fragment(row->region, f).member];
}

static bool is_written(const struct lrc_row *row, unsigned int f)
{
	return (row->written & BIT_ULL(f)) &&
	       lrc_member_kept(member_of(row, f), row->cache_epoch[f], row->resent & BIT_ULL(f));
}

/* The fragments that could take the row, and have not. */
static u64 owed(const struct lrc_row *row)
{
	/* Pairs with lrc_region_add_row(), which raises the fragments' counts first. */
	u16 rows = smp_load_acquire(&row->region->rows);
	unsigned int f;
	u64 set = 0;

	for (f = 0; f < row->region->code->n; f++)
		if (lrc_fragment(row->region, f).rows >= rows &&
		    lrc_member_online(member_of(row, f)) && !is_written(row, f))
			set |= BIT_ULL(f);
	return set;
}

static void submit(struct lrc_row *row, enum lrc_io_op op)
{
	struct lrc_pool *pool = row->pool;
	unsigned int f;

	lrc_for_each_fragment(f, owed(row)) {
		struct lrc_fragment fragment = lrc_fragment(row->region, f);

		lrc_batch_add(row->batch, pool->members[fragment.member], op,
			      lrc_chunk_start(pool, fragment, row->index),
			      pool->super.geo.chunk_blocks, row->bufs[f],
			      row->bufs[f]->data)->tag = f;
	}
	lrc_batch_submit(row->batch);
}

static void encode_work(struct work_struct *work)
{
	struct lrc_row *row = container_of(work, struct lrc_row, work);

	if (encode(row)) {
		lrc_pool_break(row->pool,
			       "a trial decode failed, so this machine's CPU or RAM is faulty");
		lrc_batch_submit(row->batch);
	} else {
		submit(row, LRC_IO_WRITE);
	}
	complete_all(&row->submitted);
}

/* Waits for the row's writes, making any that are owed, and adds its members to @to_flush. */
static void complete_writes(struct lrc_row *row, unsigned long *to_flush)
{
	struct lrc_pool *pool = row->pool;
	struct lrc_batch_io *each;
	unsigned int f;

	while (!wait_for_completion_timeout(&row->submitted, 10UL * HZ))
		;
	if (!row->batch && owed(row) && lrc_pool_writable(pool)) {
		row->batch = lrc_batch_alloc(pool, row->width);
		submit(row, LRC_IO_WRITE_FUA);
	}
	if (row->batch) {
		lrc_batch_wait(row->batch);
		lrc_for_each_io(row->batch, each) {
			row->written &= ~BIT_ULL(each->tag);
			row->written |= (u64)!each->io.error << each->tag;
			row->resent |= (u64)(each->io.dev_io.op == LRC_IO_WRITE_FUA) << each->tag;
			row->cache_epoch[each->tag] = each->io.cache_epoch;
		}
		lrc_batch_put(row->batch);
		row->batch = NULL;
	}
	lrc_for_each_fragment(f, row->written & ~row->resent)
		if (is_written(row, f))
			__set_bit(member_of(row, f)->index, to_flush);
}

/* Counts the row as durable, unless it is owed to a member. Needs pool->lock. */
static bool advance(struct lrc_row *row, const unsigned long *flushed)
{
	struct lrc_pool *pool = row->pool;
	unsigned int f;

	lrc_for_each_fragment(f, row->written)
		if (!is_written(row, f) ||
		    !(test_bit(member_of(row, f)->index, flushed) || (row->resent & BIT_ULL(f))))
			row->written &= ~BIT_ULL(f);
	if (owed(row) || !lrc_pool_writable(pool))
		return false;

	lrc_region_add_row(pool, row->region, row->index, row->written);
	return true;
}

/* Tries to flush the write point's oldest @count rows, which only this work takes off its list. */
static void flush_rows(struct lrc_write_point *wp, struct lrc_row *first, u32 count)
{
	DECLARE_BITMAP(members, LRC_MEMBER_INDEXES) = { 0 };
	struct lrc_pool *pool = wp->pool;
	struct lrc_row *row = first, *next;
	bool done = true;
	u32 i;

	for (i = 0; i < count; i++) {
		if (i)
			row = list_next_entry(row, link);
		complete_writes(row, members);
	}
	lrc_flush_members(pool, members);

	for (i = 0, row = first; i < count && done; i++, row = next) {
		mutex_lock(&pool->lock);
		done = advance(row, members);
		mutex_unlock(&pool->lock);
		if (!done)
			break;
		spin_lock(&pool->rows->lock);
		next = list_next_entry(row, link);
		list_del(&row->link);
		WRITE_ONCE(wp->flushed, wp->flushed + 1);
		spin_unlock(&pool->rows->lock);
		lrc_row_put(row);
	}
	lrc_pool_progress(pool);
}

void lrc_writeback_work(struct work_struct *work)
{
	struct lrc_write_point *wp = container_of(work, struct lrc_write_point, writeback_work);
	struct lrc_pool *pool = wp->pool;
	struct lrc_row *first;
	u64 target;

	spin_lock(&pool->rows->lock);
	target = flush_target(wp);
	first = list_first_entry_or_null(&wp->rows, struct lrc_row, link);
	spin_unlock(&pool->rows->lock);
	if (target <= wp->flushed || !lrc_pool_writable(pool))
		return;
	flush_rows(wp, first, target - wp->flushed);
	/* Rather than loop, so that the write points take turns if they have to share a worker. */
	queue_work(pool->queues[LRC_QUEUE_WRITEBACK], work);
}

void lrc_writeback_kick(struct lrc_pool *pool)
{
	struct lrc_write_point *wp;

	lrc_for_each_wp(pool->rows, wp)
		queue_work(pool->queues[LRC_QUEUE_WRITEBACK], &wp->writeback_work);
}

void lrc_wp_want(struct lrc_write_point *wp, u64 rows)
{
	spin_lock(&wp->pool->rows->lock);
	wp->wanted = max(wp->wanted, rows);
	if (flush_target(wp) > wp->flushed)
		queue_work(wp->pool->queues[LRC_QUEUE_WRITEBACK], &wp->writeback_work);
	spin_unlock(&wp->pool->rows->lock);
}

int lrc_wp_flush(struct lrc_write_point *wp, u64 rows, bool patient)
{
	struct lrc_pool *pool = wp->pool;

	if (READ_ONCE(wp->flushed) < rows) {
		lrc_wp_want(wp, rows);
		wait_event_idle(pool->wait, READ_ONCE(wp->flushed) >= rows ||
						    (patient ? lrc_pool_finished(pool) :
							       !lrc_pool_writable(pool)));
	}
	return READ_ONCE(wp->flushed) >= rows ? 0 : -EIO;
}

struct lrc_buf *lrc_row_find_chunk(struct lrc_pool *pool, const struct lrc_region *region,
				   struct lrc_spot spot)
{
	struct lrc_buf *buf = NULL;
	struct lrc_row *row;
	unsigned int i;

	/* Pairs with lrc_region_add_row(). */
	if (spot.row < smp_load_acquire(&region->rows))
		return NULL;
	spin_lock(&pool->rows->lock);
	for (i = 0; i < LRC_NR_WRITE_POINTS && !buf; i++) {
		list_for_each_entry(row, &pool->rows->write_points[i].rows, link) {
			if (row->region == region && row->index == spot.row) {
				buf = lrc_buf_get(row->bufs[spot.fragment]);
				break;
			}
		}
	}
	spin_unlock(&pool->rows->lock);
	return buf;
}
