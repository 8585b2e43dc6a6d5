// SPDX-License-Identifier: GPL-2.0-only
/*
 * Rows that have been written are flushed later, many at a time and in order: their members
 * are flushed, and each fragment that made it counts one more row. A fragment that did not
 * stays stale from that row on.
 *
 * Until then a row stays in RAM. Reads are served from there, and a member
 * that may have lost its cache gets it again. That second write has FUA, so even a
 * member whose every flush looks like a reset gets on. No row is flushed during
 * an outage, so an outage leaves no trace.
 */
#include "stripe/internal.h"

/* Half the rows are flushed while the other half keep the members busy. */
static u64 flush_target(const struct lrc_write_point *wp)
{
	u32 half = max(wp->row_limit / 2, 1U);
	u64 target = wp->wanted;

	if (wp->sent - wp->flushed >= half)
		target = max(target, wp->flushed + half);
	return min(target, wp->sent);
}

void lrc_writeback_check(struct lrc_write_point *wp)
{
	lockdep_assert_held(&wp->pool->rows->lock);
	if (flush_target(wp) > wp->flushed)
		queue_work(wp->pool->queues[LRC_QUEUE_WRITEBACK], &wp->writeback_work);
}

static bool needs_resending(const struct lrc_row *row)
{
	return !row->batch && lrc_row_owed(row) && lrc_pool_writable(row->pool);
}

static void resend(struct lrc_row *row, struct lrc_batch *batch)
{
	row->batch = batch;
	lrc_row_queue_writes(row, LRC_IO_WRITE_FUA);
	lrc_batch_submit(batch);
}

/* One at a time, each would cost a hard disk a turn. Any that find no memory go later. */
static void resend_together(struct lrc_row *row, u32 count)
{
	struct lrc_batch *batch;
	u32 i;

	for (i = 0; i < count; i++) {
		if (i)
			row = list_next_entry(row, link);
		if (!needs_resending(row))
			continue;
		batch = lrc_batch_alloc_from(row->pool, NULL, row->width, LRC_GFP_NOWAIT);
		if (!batch)
			return;
		resend(row, batch);
	}
}

/* Waits for the row's writes, making any that are owed, and adds its members to @to_flush. */
static void complete_writes(struct lrc_row *row, unsigned long *to_flush)
{
	struct lrc_pool *pool = row->pool;
	struct lrc_batch_io *each;
	unsigned int f;

	while (!wait_for_completion_timeout(&row->submitted, 10UL * HZ))
		;
	if (needs_resending(row))
		resend(row, lrc_batch_alloc(pool, row->width));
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
		if (lrc_row_written(row, f))
			__set_bit(lrc_row_member(row, f)->index, to_flush);
}

/* Counts the row as durable, unless it is owed to a member. Needs pool->lock. */
static bool advance(struct lrc_row *row, const unsigned long *flushed)
{
	struct lrc_pool *pool = row->pool;
	unsigned int f;

	lrc_for_each_fragment(f, row->written)
		if (!lrc_row_written(row, f) ||
		    !(test_bit(lrc_row_member(row, f)->index, flushed) ||
		      (row->resent & BIT_ULL(f))))
			row->written &= ~BIT_ULL(f);
	if (lrc_row_owed(row) || !lrc_pool_writable(pool))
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

	resend_together(first, count);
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
		lrc_row_unlist(row);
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
	lrc_writeback_check(wp);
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
