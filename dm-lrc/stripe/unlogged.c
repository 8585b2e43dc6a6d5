// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the log needs of the users' write point. A log commit records how many rows of each
 * region are durable, and copies the blocks of the rows that have not been sent. Replay
 * brings those rows back into RAM.
 */
#include "stripe/internal.h"

void lrc_unlogged_prepare(struct lrc_pool *pool)
{
	struct lrc_write_point *wp = &pool->rows->write_points[LRC_WP_USER];
	u64 tall_end;

	/* The open lock waits out a band whose height has been chosen already. */
	mutex_lock(&pool->rows->open_lock);
	spin_lock(&pool->rows->lock);
	wp->logging = true;
	lrc_bands_interrupt(wp);
	tall_end = wp->tall_end;
	if (wp->sent < tall_end)
		lrc_bands_pad(wp);
	spin_unlock(&pool->rows->lock);
	mutex_unlock(&pool->rows->open_lock);
	/* Only copies hold them up. The log must name every block of a row that it calls durable. */
	wait_event(pool->wait, READ_ONCE(wp->sent) >= tall_end);
}

void lrc_unlogged_take(struct lrc_pool *pool, struct lrc_unlogged *unlogged)
{
	struct lrc_write_point *wp = &pool->rows->write_points[LRC_WP_USER];
	struct lrc_region *region;
	struct lrc_row *row;

	lockdep_assert_held(&pool->rows->lock);
	wp->logging = false;
	unlogged->rows_sent = wp->sent;
	INIT_LIST_HEAD(&unlogged->regions);
	list_splice_tail_init(&pool->rows->unlogged, &unlogged->regions);
	list_for_each_entry(region, &unlogged->regions, unlogged)
		region->rows_logged = region->rows_sent;

	for (row = wp->unsent; row;
	     row = list_is_last(&row->link, &wp->rows) ? NULL : list_next_entry(row, link)) {
		refcount_inc(&row->refs);
		unlogged->unsent[unlogged->nr_unsent++] = row;
	}
}

int lrc_unlogged_flush(struct lrc_pool *pool, const struct lrc_unlogged *unlogged)
{
	return lrc_wp_flush(&pool->rows->write_points[LRC_WP_USER], unlogged->rows_sent, false);
}

const struct lrc_row *lrc_unlogged_row(const struct lrc_unlogged *unlogged, u32 region, u32 offset)
{
	unsigned int i;

	for (i = 0; i < unlogged->nr_unsent; i++) {
		const struct lrc_row *row = unlogged->unsent[i];

		if (row->region->id == region &&
		    offset / lrc_row_blocks(row->pool, row->region) == row->index)
			return row;
	}
	return NULL;
}

u8 *lrc_row_data(const struct lrc_row *row, u32 offset)
{
	struct lrc_spot spot = lrc_spot_of(row->pool, row->region, offset);

	return lrc_nth_block(row->bufs[spot.fragment]->data, spot.column);
}

void lrc_unlogged_put(struct lrc_pool *pool, struct lrc_unlogged *unlogged)
{
	struct lrc_region *region, *next;

	spin_lock(&pool->rows->lock);
	list_for_each_entry_safe(region, next, &unlogged->regions, unlogged) {
		list_del_init(&region->unlogged);
		if (region->rows_sent != region->rows_logged)
			list_add_tail(&region->unlogged, &pool->rows->unlogged);
	}
	spin_unlock(&pool->rows->lock);

	while (unlogged->nr_unsent)
		lrc_row_put(unlogged->unsent[--unlogged->nr_unsent]);
}

void lrc_replay_drop_rows(struct lrc_pool *pool, const struct lrc_region *region)
{
	struct lrc_write_point *wp = &pool->rows->write_points[LRC_WP_USER];
	struct lrc_row *row, *next;

	list_for_each_entry_safe(row, next, &wp->rows, link) {
		if (row->region == region && row->index < region->rows) {
			lrc_row_unlist(row);
			wp->opened--;
			lrc_row_put(row);
		}
	}
	wp->unsent = list_first_entry_or_null(&wp->rows, struct lrc_row, link);
}

struct lrc_row *lrc_replay_row(struct lrc_pool *pool, struct lrc_region *region, u32 index)
{
	struct lrc_write_point *wp = &pool->rows->write_points[LRC_WP_USER];
	struct lrc_row *row;
	unsigned int f;

	while (region->rows_opened <= index) {
		if (wp->opened == LRC_MAX_LOGGED_ROWS)
			return ERR_PTR(-EUCLEAN);
		row = lrc_row_alloc(wp, region->code->n, LRC_TAKE_TRY);
		if (!row)
			return ERR_PTR(-ENOMEM);
		for (f = 0; f < region->code->layout.k; f++)
			memset(row->bufs[f]->data, 0, lrc_bytes(lrc_chunk_blocks(pool)));
		memset(row->filled, (int)lrc_chunk_blocks(pool), sizeof(row->filled));
		row->height = 1;
		row->closed = true;
		lrc_row_install(row, region);
		mutex_lock(&pool->lock);
		if (lrc_region_in(region, LRC_REGION_SEALED))
			lrc_region_set_state(pool, region, LRC_REGION_CLOSED);
		mutex_unlock(&pool->lock);
	}
	list_for_each_entry(row, &wp->rows, link)
		if (row->region == region && row->index == index)
			return row;
	return ERR_PTR(-EUCLEAN);
}
