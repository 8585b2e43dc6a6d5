// SPDX-License-Identifier: GPL-2.0-only
/*
 * The rows in which a read met damage, until read repair takes them. When the list is full,
 * the whole region is marked as suspect instead.
 */
#include "stripe/internal.h"

bool lrc_bad_row_add(struct lrc_pool *pool, const struct lrc_bad_row *wanted)
{
	struct lrc_rows *rows = pool->rows;
	struct lrc_bad_row *bad_row;
	unsigned long flags;
	bool queued = true;

	spin_lock_irqsave(&rows->bad_lock, flags);
	for (bad_row = rows->bad_rows; bad_row < rows->bad_rows + rows->nr_bad_rows; bad_row++)
		if (bad_row->serial == wanted->serial && bad_row->row == wanted->row)
			break;
	if (bad_row < rows->bad_rows + rows->nr_bad_rows)
		bad_row->blamed |= wanted->blamed;
	else if (rows->nr_bad_rows < LRC_MAX_BAD_ROWS)
		rows->bad_rows[rows->nr_bad_rows++] = *wanted;
	else
		queued = false;
	spin_unlock_irqrestore(&rows->bad_lock, flags);
	if (queued)
		pool->callbacks->bad_block(pool);
	return queued;
}

bool lrc_bad_row_take(struct lrc_pool *pool, struct lrc_bad_row *bad_row)
{
	struct lrc_rows *rows = pool->rows;
	unsigned long flags;
	bool any;

	spin_lock_irqsave(&rows->bad_lock, flags);
	any = rows->nr_bad_rows;
	if (any) {
		*bad_row = rows->bad_rows[0];
		memmove(rows->bad_rows, rows->bad_rows + 1, --rows->nr_bad_rows * sizeof(*bad_row));
	}
	spin_unlock_irqrestore(&rows->bad_lock, flags);
	return any;
}

void lrc_region_suspect(struct lrc_pool *pool, struct lrc_region *region)
{
	set_bit(LRC_REGION_SUSPECT, &region->flags);
	xchg(&pool->rows->suspects, 1);
}

bool lrc_suspects_swap(struct lrc_pool *pool, bool pending)
{
	return xchg(&pool->rows->suspects, pending);
}

bool lrc_suspects_pending(struct lrc_pool *pool)
{
	return READ_ONCE(pool->rows->suspects);
}
