// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps a scan's members streaming. Each gets its reads in bursts of megabytes, and the next
 * burst while the scan works on the last. While users are busy the two go as one, and the
 * step that sends it waits for all of it, so that the throttle sees what it cost.
 */
#include "background/scan.h"
#include "background/throttle.h"
#include "map/map.h"

/* For each member. This takes a hard disk three times as long as a seek does. */
#define BURST_BYTES	SZ_8M
/* Regions with neighbouring ids mostly have their reverse map leaves side by side. */
#define LEAF_REGIONS	8U

void lrc_scan_open(struct lrc_scan *scan, struct lrc_region *region)
{
	scan->region = region;
	lrc_lookahead_begin(&scan->ahead, scan->pool);
}

void lrc_scan_plan(struct lrc_scan *scan, const struct lrc_scan_plan *plan)
{
	lrc_lookahead_drop(&scan->ahead);
	scan->plan = *plan;
	scan->ahead_row = 0;
}

void lrc_scan_close(struct lrc_scan *scan)
{
	lrc_lookahead_end(&scan->ahead);
}

void lrc_scan_fetch_leaves(struct lrc_scan *scan, bool neighbours)
{
	struct lrc_pool *pool = scan->pool;
	const struct lrc_region *region = scan->region;
	u32 id = region->id, end = id + 1, blocks = lrc_scan_end(region) * lrc_row_blocks(pool, region);

	if (!lrc_pool_rotational(pool) || !lrc_chunk_cache_limit(pool))
		return;
	/* Each neighbour may cost a wait for its leaves' parent, which is long on a busy disk. */
	if (neighbours && !lrc_users_busy(pool) &&
	    lrc_chunk_cache_limit(pool) >= lrc_slot_rows(&pool->super.geo))
		end = round_up(end, LEAF_REGIONS) + LEAF_REGIONS;
	for (; id < end; id++)
		lrc_map_read_ahead_reverse(pool, id);
	/* Into the map's cache, since the scan's own reads would push them out of the other. */
	for (u32 offset = 0; region->kind == LRC_REGION_DATA && offset < blocks; offset += LRC_FANOUT)
		if (lrc_map_reverse(pool, region, offset, 1, scan->rmap))
			break;
}

static u64 fragments_to_read(const struct lrc_scan *scan, u32 row)
{
	u64 want = scan->plan.want(scan->plan.context, row), sources;

	if (!want)
		return 0;
	if (scan->plan.thorough || lrc_scan_sources(scan, row, want, &sources))
		return lrc_region_readable(scan->pool, scan->region, row, false);
	return sources;
}

/* Asks for the rows up to @end, or for about @most chunks. */
static void send_burst(struct lrc_scan *scan, u32 end, u32 most, bool wait)
{
	struct lrc_prefetch prefetch;
	bool room = true;

	lrc_prefetch_init(&prefetch, scan->pool);
	scan->burst_row = scan->ahead_row;
	while (room && scan->ahead_row < end && prefetch.chunks < most) {
		u32 row = scan->ahead_row++;

		room = lrc_lookahead_add(&scan->ahead, &prefetch, scan->region, row,
					 fragments_to_read(scan, row));
	}
	if (wait)
		lrc_lookahead_read_now(&scan->ahead, &prefetch);
	else
		lrc_prefetch_submit(&prefetch);
}

void lrc_scan_read_ahead(struct lrc_scan *scan)
{
	const struct lrc_scan_plan *plan = &scan->plan;
	u32 share = lrc_lookahead_share(&scan->ahead), chunks = share - min(share, plan->kept);
	u32 rows = BURST_BYTES / lrc_bytes(lrc_chunk_blocks(scan->pool));
	bool gentle = lrc_users_busy(scan->pool) && !(plan->hurry && READ_ONCE(*plan->hurry));
	u32 step_end = scan->row + scan->nr_rows;

	if (chunks < 2 * LRC_BATCH_MAX)
		return;
	if (scan->ahead_row <= scan->row) {
		scan->ahead_row = scan->row;
		scan->burst_row = scan->row;
	}
	while (scan->ahead_row < plan->end &&
	       (gentle ? scan->ahead_row : scan->burst_row) < step_end)
		send_burst(scan, min(plan->end, scan->ahead_row + (gentle ? 2 * rows : rows)),
			   gentle ? chunks : chunks / 2, gentle);
}
