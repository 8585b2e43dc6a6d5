// SPDX-License-Identifier: GPL-2.0-only
/*
 * Moves what is in use out of a sealed region. Data is appended to the cleaner's
 * write point, with a change that the merge applies only if the block is still in the
 * victim. Readers see the new place only with the next checkpoint, so a move
 * needs no lock and no log, and a crash forgets it.
 *
 * A block keeps its checksum, unless it moves from a region with the old kind to
 * one with the new. The new one would vouch for a stale block that the old one
 * is blind to, so such blocks are first checked against their parities as well.
 *
 * A tree's page cannot move without its parent changing, so it is left to the
 * next merge, which a touch leads past it.
 */
#include "background/internal.h"
#include "commit/commit.h"
#include "map/map.h"

static u32 scan_blocks(const struct lrc_scan *scan)
{
	return scan->nr_rows * lrc_row_blocks(scan->pool, scan->region);
}

static u32 first_offset(const struct lrc_scan *scan)
{
	return scan->row * lrc_row_blocks(scan->pool, scan->region);
}

/* The scan's copy of its block @at, or NULL if that could not be had. */
static const u8 *block_at(const struct lrc_scan *scan, u32 at)
{
	struct lrc_spot spot = lrc_spot_of(scan->pool, scan->region, at);
	const struct lrc_stripe *stripe = &scan->stripes[spot.row];

	if (stripe->missing[spot.fragment] & BIT(spot.column))
		return NULL;
	return lrc_nth_block(stripe->frags[spot.fragment], spot.column);
}

/* Sets the bits of the blocks that the map points to, and wants their chunks. */
static void find_live(struct lrc_scan *scan, unsigned long *live, struct lrc_evacuation *result)
{
	u32 at;

	lrc_map_prefetch(scan->pool, scan->rmap, scan_blocks(scan));
	for (at = 0; at < scan_blocks(scan); at++) {
		struct lrc_spot spot = lrc_spot_of(scan->pool, scan->region, at);
		int used;

		if (lrc_entry_none(scan->rmap[at]))
			continue;
		used = lrc_map_points_to(scan->pool, lrc_rmap_block(scan->rmap[at]), scan->region,
					 first_offset(scan) + at);
		if (used < 0) {
			result->unreadable++;
		} else if (used) {
			__set_bit(at, live);
			scan->want[spot.row] |= BIT_ULL(spot.fragment);
		}
	}
}

/* Only an operator gives up on data, and only once no member that may hold it is expected. */
static bool may_mark_lost(struct lrc_pool *pool, const struct lrc_region *region)
{
	unsigned int f;

	for (f = 0; f < region->code->n; f++)
		if (READ_ONCE(pool->super.members[lrc_fragment(region, f).member].state) ==
		    LRC_MEMBER_OFFLINE)
			return false;
	return lrc_region_has(region, LRC_REGION_ABANDONED);
}

static int mark_lost(struct lrc_scan *scan, u32 at)
{
	int err = lrc_admit_changes(scan->pool, LRC_WP_CLEANER, 1, false);

	if (!err)
		lrc_map_mark_lost(scan->pool, lrc_rmap_block(scan->rmap[at]), scan->region);
	return err;
}

static int reserve_for_moves(struct lrc_pool *pool, u32 most, struct lrc_reservation *res)
{
	int err;

	while ((err = lrc_admit_blocks(pool, LRC_WP_CLEANER, most, false, res)) == -ENOSPC) {
		if (lrc_map_stats(pool).emptied)
			err = lrc_checkpoint_background(pool);
		else if (lrc_wp_reopen(pool, LRC_WP_CLEANER))
			err = 0;
		if (err)
			break;
	}
	return err;
}

/* Copies the scan's block @at to @to, which is in @region. Returns false if it must not move. */
static bool copy_block(const struct lrc_scan *scan, u32 at, bool parity_checked,
		       const struct lrc_region *region, u8 *to, u32 *crc)
{
	memcpy(to, block_at(scan, at), LRC_BLOCK_SIZE);
	*crc = scan->rmap[at].crc;
	if (lrc_region_checksum_kind(region) == lrc_region_checksum_kind(scan->region))
		return true;
	/* The old checksum comes second, so that it vouches for the bytes that the new one saw. */
	*crc = lrc_region_checksum(region, to);
	return parity_checked && lrc_region_checksum(scan->region, to) == scan->rmap[at].crc;
}

/*
 * Moves the first few blocks of @live, of which there are @count, and clears their bits.
 * Returns how many, or -EAGAIN if the rows must be read again, as when an upgrade came between.
 */
static int move_some(struct lrc_scan *scan, unsigned long *live, u32 count, bool parity_checked)
{
	struct lrc_entry moved[LRC_MAX_CHUNK_BLOCKS];
	u32 copied, at = 0;
	struct lrc_pool *pool = scan->pool;
	struct lrc_reservation res;
	int err = reserve_for_moves(pool, count, &res);

	if (err)
		return err;
	for (copied = 0; copied < res.count; copied++) {
		at = find_next_bit(live, scan_blocks(scan), at);
		__clear_bit(at, live);
		moved[copied] = scan->rmap[at];
		if (!copy_block(scan, at, parity_checked, res.region,
				lrc_nth_block(res.data, copied), &moved[copied].crc))
			break;
	}
	/* A block that the reverse map does not name is zeros. */
	memset(lrc_nth_block(res.data, copied), 0, lrc_bytes(res.count - copied));

	lrc_map_move(pool, &res, scan->region, moved, copied);
	return copied == res.count ? (int)copied : -EAGAIN;
}

static int evacuate_data(struct lrc_scan *scan, struct lrc_evacuation *result)
{
	DECLARE_BITMAP(live, LRC_BATCH_MAX * LRC_MAX_CHUNK_BLOCKS) = { 0 };
	struct lrc_pool *pool = scan->pool;
	unsigned long at;
	bool check_parity;
	u32 count = 0;
	int err;

	find_live(scan, live, result);
	check_parity = lrc_region_old_checksum(pool, scan->region) &&
		       !bitmap_empty(live, scan_blocks(scan));
	err = lrc_scan_read(scan, check_parity);
	for_each_set_bit(at, live, scan_blocks(scan)) {
		if (err)
			return err;
		if (block_at(scan, at)) {
			count++;
			continue;
		}
		__clear_bit(at, live);
		if (may_mark_lost(pool, scan->region))
			err = mark_lost(scan, at);
		else
			result->unreadable++;
	}
	while (count && err >= 0) {
		err = move_some(scan, live, count, check_parity);
		if (err > 0) {
			count -= err;
			result->moved += err;
		}
	}
	return min(err, 0);
}

static int evacuate_pages(struct lrc_scan *scan, struct lrc_evacuation *result)
{
	int err, used;
	u32 at;

	set_bit(LRC_REGION_MOVING, &scan->region->flags);
	for (at = 0; at < scan->nr_rows; at++)
		scan->want[at] = lrc_data_fragments(scan->region);
	err = lrc_scan_read(scan, false);

	for (at = 0; at < scan_blocks(scan) && !err; at++) {
		const struct lrc_disk_page *page = (const void *)block_at(scan, at);

		/* Whether an unreadable page is in use shows once the others have gone. */
		used = page ? lrc_map_page_in_use(scan->pool, scan->region, first_offset(scan) + at,
						  page) :
			      -EIO;
		result->unreadable += used < 0;
		if (used <= 0)
			continue;
		err = lrc_admit_changes(scan->pool, LRC_WP_CLEANER, 1, false);
		if (!err)
			lrc_map_move_page(scan->pool, page);
	}
	return err;
}

int lrc_evacuate_rows(struct lrc_scan *scan, struct lrc_evacuation *result)
{
	int err = scan->region->kind == LRC_REGION_META ? evacuate_pages(scan, result) :
							  evacuate_data(scan, result);

	lrc_scan_release(scan);
	return err;
}
