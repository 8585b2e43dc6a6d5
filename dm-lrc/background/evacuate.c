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
#include "background/evacuate.h"
#include "commit/checkpoint.h"
#include "map/tree.h"
#include "stripe/write_point.h"

static u32 scan_blocks(const struct lrc_scan *scan)
{
	return scan->nr_rows * lrc_row_blocks(&scan->store->pool, scan->region);
}

static u32 first_offset(const struct lrc_scan *scan)
{
	return scan->row * lrc_row_blocks(&scan->store->pool, scan->region);
}

/* The scan's copy of its block @at, or NULL if that could not be had. */
static const u8 *block_at(const struct lrc_scan *scan, u32 at)
{
	struct lrc_spot spot = lrc_spot_of(scan->store, scan->region, at);
	const struct lrc_stripe *stripe = &scan->stripes[spot.row];

	if (stripe->missing[spot.fragment] & BIT(spot.column))
		return NULL;
	return lrc_nth_block(stripe->frags[spot.fragment], spot.column);
}

static int note(struct lrc_store *store, enum lrc_change_kind kind, u64 block, struct lrc_entry to,
		u32 from)
{
	int err = lrc_delta_reserve(store, LRC_WP_CLEANER, 1, false);

	if (err)
		return err;
	spin_lock(&store->lock);
	lrc_delta_note(store->active, kind, block, to, from);
	lrc_delta_commit(store, 1);
	spin_unlock(&store->lock);
	return 0;
}

/* Sets the bits of the blocks that the map points to, and wants their chunks. */
static void find_live(struct lrc_scan *scan, unsigned long *live, struct lrc_evacuation *result)
{
	struct lrc_store *store = scan->store;
	u64 last_leaf = U64_MAX;
	u32 at;

	for (at = 0; at < scan_blocks(scan); at++) {
		u64 block = lrc_rmap_block(scan->rmap[at]);

		if (!lrc_entry_none(scan->rmap[at]) && div_u64(block, LRC_FANOUT) != last_leaf) {
			last_leaf = div_u64(block, LRC_FANOUT);
			lrc_cache_prefetch(store->cache, LRC_TREE_MAP, block);
		}
	}
	for (at = 0; at < scan_blocks(scan); at++) {
		struct lrc_spot spot = lrc_spot_of(store, scan->region, at);
		struct lrc_entry now;
		unsigned int phase;
		int err;

		if (lrc_entry_none(scan->rmap[at]))
			continue;
		phase = lrc_read_begin(store);
		err = lrc_map_lookup(store, lrc_rmap_block(scan->rmap[at]), 1, &now, false);
		lrc_read_end(store, phase);
		if (err) {
			result->unreadable++;
		} else if (now.region == scan->region->id &&
			   now.offset == first_offset(scan) + at) {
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
	return lrc_region_is(region, LRC_REGION_ABANDONED);
}

static int reserve_for_moves(struct lrc_store *store, u32 most, struct lrc_reservation *res)
{
	int err;

	while ((err = lrc_wp_reserve(store, LRC_WP_CLEANER, most, false, res)) == -ENOSPC) {
		if (lrc_cleaner_pending(store))
			err = lrc_checkpoint_background(store);
		else if (lrc_wp_reopen(store, LRC_WP_CLEANER))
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
	u32 from[LRC_MAX_CHUNK_BLOCKS], crcs[LRC_MAX_CHUNK_BLOCKS], i, copied, at = 0;
	struct lrc_store *store = scan->store;
	struct lrc_reservation res;
	int err = reserve_for_moves(store, count, &res);

	if (err)
		return err;
	for (copied = 0; copied < res.count; copied++) {
		at = find_next_bit(live, scan_blocks(scan), at);
		__clear_bit(at, live);
		from[copied] = at;
		if (!copy_block(scan, at, parity_checked, res.region,
				lrc_nth_block(res.data, copied), &crcs[copied]))
			break;
	}
	/* A block that the reverse map does not name is zeros. */
	memset(lrc_nth_block(res.data, copied), 0, lrc_bytes(res.count - copied));

	spin_lock(&store->lock);
	for (i = 0; i < copied; i++)
		lrc_delta_note(store->active, LRC_CHANGE_MOVE, lrc_rmap_block(scan->rmap[from[i]]),
			       (struct lrc_entry){ res.region->id, res.offset + i, crcs[i] },
			       scan->region->id);
	lrc_wp_commit(store, &res);
	spin_unlock(&store->lock);
	return copied == res.count ? (int)copied : -EAGAIN;
}

static int evacuate_data(struct lrc_scan *scan, struct lrc_evacuation *result)
{
	DECLARE_BITMAP(live, LRC_BATCH_MAX * LRC_MAX_CHUNK_BLOCKS) = { 0 };
	struct lrc_store *store = scan->store;
	unsigned long at;
	bool check_parity;
	u32 count = 0;
	int err;

	find_live(scan, live, result);
	check_parity = lrc_region_old_checksum(&store->pool, scan->region) &&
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
		if (may_mark_lost(&store->pool, scan->region))
			err = note(store, LRC_CHANGE_MOVE, lrc_rmap_block(scan->rmap[at]),
				   LRC_ENTRY_LOST, scan->region->id);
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

/* Returns 1 if the trees point to this page, which lies at @offset of the victim. */
static int page_in_use(struct lrc_scan *scan, const struct lrc_disk_page *page, u32 offset)
{
	struct lrc_page_id id = { page->tree, page->level, le64_to_cpu(page->index), { 0 } };
	struct lrc_store *store = scan->store;
	struct lrc_view view;
	unsigned int phase;
	int err;

	if (page->tree >= LRC_NR_TREES || id.level >= LRC_MAX_HEIGHT ||
	    id.index >= div64_u64(lrc_page_span(LRC_MAX_HEIGHT - 1), lrc_page_span(id.level)))
		return 0;
	phase = lrc_read_begin(store);
	view = lrc_tree_view(store, id.tree);
	err = lrc_tree_find_page(store, &view, &id, false);
	lrc_read_end(store, phase);
	if (err || id.ptr.region != scan->region->id || lrc_entry_offset(id.ptr) != offset)
		return err;
	/* Spares the merge a read. */
	if (lrc_region_checksum(scan->region, page) == id.ptr.crc &&
	    lrc_page_valid(page, id.tree, id.level, id.index) &&
	    !lrc_cache_read(store->cache, &id, 0, 0, 0, NULL))
		lrc_cache_add(store->cache, &id, page);
	return 1;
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
		used = page ? page_in_use(scan, page, first_offset(scan) + at) : -EIO;
		if (used < 0)
			result->unreadable++;
		else if (used)
			err = note(scan->store, LRC_CHANGE_TOUCH,
				   le64_to_cpu(page->index) * lrc_page_span(page->level),
				   LRC_ENTRY_NONE, page->tree);
	}
	return err;
}

int lrc_evacuate_rows(struct lrc_store *store, struct lrc_evacuation *result)
{
	struct lrc_scan *scan = store->cleaner.scan;
	int err = scan->region->kind == LRC_REGION_META ? evacuate_pages(scan, result) :
							  evacuate_data(scan, result);

	lrc_scan_release(scan);
	return err;
}
