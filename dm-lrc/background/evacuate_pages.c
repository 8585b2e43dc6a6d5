// SPDX-License-Identifier: GPL-2.0-only
/*
 * Empties a metadata region. A tree's page cannot move without its parent changing, so it is
 * left to the next merge, which a touch leads past it.
 */
#include "background/internal.h"
#include "map/map.h"

static u64 all_pages(void *context, u32 row)
{
	return lrc_data_fragments(context);
}

/* The scan's copy of a page, or NULL if that could not be had. */
static const struct lrc_disk_page *page_at(const struct lrc_scan *scan, u32 offset)
{
	struct lrc_spot spot = lrc_spot_of(scan->pool, scan->region, offset);
	const struct lrc_stripe *stripe = &scan->stripes[spot.row - scan->row];

	if (stripe->missing[spot.fragment] & BIT(spot.column))
		return NULL;
	return (const void *)lrc_nth_block(stripe->frags[spot.fragment], spot.column);
}

static int touch_pages(struct lrc_scan *scan, u32 offset, u32 end, struct lrc_evacuation *result)
{
	int err = lrc_scan_read(scan), used;

	for (; offset < end && !err; offset++) {
		const struct lrc_disk_page *page = page_at(scan, offset);

		/* Whether an unreadable page is in use shows once the others have gone. */
		used = page ? lrc_map_page_in_use(scan->pool, scan->region, offset, page) : -EIO;
		result->unreadable += used < 0;
		if (used <= 0)
			continue;
		err = lrc_admit_changes(scan->pool, LRC_WP_CLEANER, 1, false);
		if (!err)
			lrc_map_move_page(scan->pool, page);
	}
	lrc_scan_release(scan);
	return err;
}

int lrc_evacuate_pages(struct lrc_scan *scan, struct lrc_evacuation *result)
{
	struct lrc_region *victim = scan->region;
	struct lrc_pool *pool = scan->pool;
	u32 row = 0, row_blocks = lrc_row_blocks(pool, victim);

	set_bit(LRC_REGION_MOVING, &victim->flags);
	lrc_scan_plan(scan, &(struct lrc_scan_plan){
		.end = victim->rows, .want = all_pages, .context = victim,
		.hurry = &pool->cleaner->hurry,
	});
	while (row < victim->rows) {
		int err = lrc_scan_begin(scan, row, victim->rows);
		u32 first = row * row_blocks, count = scan->nr_rows * row_blocks;
		u64 started = lrc_cleaner_pace(pool, count);

		if (!err)
			err = lrc_pool_running(pool) ? touch_pages(scan, first, first + count, result) :
						       -EIO;
		lrc_throttle_done(&pool->cleaner->throttle, started);
		if (err == -EAGAIN)
			continue;
		if (err)
			return err;
		row += scan->nr_rows;
		lrc_cleaner_account(pool, victim, result, count, 0);
	}
	return 0;
}
