// SPDX-License-Identifier: GPL-2.0-only
/*
 * Data blocks have checksums, in the reverse map or, for metadata, in themselves.
 * Parities have none: a parity is right if it is what the right data encodes to.
 * So data is always put right first, and parity is only ever computed from it.
 */
#include "background/scan.h"
#include "map/map.h"

/* Before a column is called lost: time for a member that is on its way out to go. */
#define SECOND_LOOK_MS	300

struct lrc_scan *lrc_scan_create(struct lrc_pool *pool, struct lrc_buf_pool *buffers)
{
	struct lrc_scan *scan = kvzalloc(sizeof(*scan), GFP_KERNEL);

	if (!scan)
		return NULL;
	scan->pool = pool;
	scan->buffers = buffers;
	scan->scratch = kvmalloc(lrc_bytes(max(lrc_chunk_blocks(pool), LRC_VOTE_SCRATCH_BLOCKS)),
				 GFP_KERNEL);
	if (!scan->scratch) {
		kvfree(scan);
		return NULL;
	}
	memset(scan->scratch, 0, LRC_BLOCK_SIZE);
	for (int kind = 0; kind < LRC_NR_CHECKSUM_KINDS; kind++)
		scan->zero_crcs[kind] = lrc_block_checksum(kind, scan->scratch);
	return scan;
}

void lrc_scan_destroy(struct lrc_scan *scan)
{
	if (scan)
		kvfree(scan->scratch);
	kvfree(scan);
}

int lrc_scan_begin(struct lrc_scan *scan, u32 row, u32 end)
{
	struct lrc_region *region = scan->region;
	struct lrc_pool *pool = scan->pool;
	u32 row_blocks = lrc_row_blocks(pool, region);

	scan->row = row;
	scan->nr_rows = min(end - row, lrc_scan_rows(region->code->n));
	scan->blamed = 0;
	for (u32 i = 0; i < scan->nr_rows; i++)
		scan->want[i] = scan->plan.want(scan->plan.context, row + i);
	if (region->kind == LRC_REGION_META)
		return 0;
	return lrc_map_reverse(pool, region, row * row_blocks, scan->nr_rows * row_blocks,
			       scan->rmap);
}

void lrc_scan_release(struct lrc_scan *scan)
{
	u32 i;

	for (i = 0; i < LRC_SCAN_ROWS; i++)
		lrc_stripe_release(&scan->stripes[i]);
}

bool lrc_scan_accepts(const struct lrc_scan *scan, struct lrc_spot spot, const u8 *block)
{
	const struct lrc_region *region = scan->region;
	enum lrc_checksum_kind kind = lrc_region_checksum_kind(region);
	u32 offset = lrc_offset_of(scan->pool, region, spot);
	struct lrc_entry entry;

	if (region->kind == LRC_REGION_META)
		return lrc_page_intact((const void *)block, region->serial, offset);
	entry = scan->rmap[offset - scan->row * lrc_row_blocks(scan->pool, region)];
	return lrc_block_checksum(kind, block) ==
	       (lrc_entry_none(entry) ? scan->zero_crcs[kind] : entry.crc);
}

static bool block_is_right(void *context, const struct lrc_stripe *stripe, unsigned int f,
			   u32 column)
{
	return lrc_scan_accepts(context, (struct lrc_spot){ stripe->row, f, column },
				lrc_nth_block(stripe->frags[f], column));
}

/* Marks the wrong blocks of @data as missing, and returns whether there were none. */
static bool check_data(struct lrc_scan *scan, struct lrc_stripe *stripe, u64 data)
{
	bool right = true;
	unsigned int f;
	u32 column;

	lrc_for_each_fragment(f, data) {
		for (column = 0; column < stripe->count; column++) {
			if (!(stripe->missing[f] & BIT(column)) &&
			    !block_is_right(scan, stripe, f, column)) {
				stripe->missing[f] |= BIT(column);
				right = false;
			}
		}
	}
	return right;
}

/* The data that the parities in @set are made from. */
static u64 data_behind(const struct lrc_region *region, u64 set)
{
	const struct lrc_code *code = region->code;
	unsigned int f, j, k = code->layout.k;
	u64 data = 0;

	lrc_for_each_fragment(f, set & ~lrc_data_fragments(region))
		for (j = 0; j < k; j++)
			if (code->matrix[(f - k) * k + j])
				data |= BIT_ULL(j);
	return data;
}

static void reset_stripes(struct lrc_scan *scan)
{
	u32 i;

	for (i = 0; i < scan->nr_rows; i++) {
		struct lrc_stripe *stripe = &scan->stripes[i];
		u64 blamed = stripe->blamed;

		lrc_stripe_release(stripe);
		lrc_stripe_init(stripe, scan->region, scan->row + i, 0,
				lrc_chunk_blocks(scan->pool));
		stripe->blamed = blamed;
	}
}

static u64 data_needed(const struct lrc_region *region, u64 want)
{
	return (want & lrc_data_fragments(region)) | data_behind(region, want);
}

int lrc_scan_sources(const struct lrc_scan *scan, u32 row, u64 want, u64 *sources)
{
	const struct lrc_region *region = scan->region;
	u64 have = lrc_region_readable(scan->pool, region, row, false);

	have = lrc_prefer_prompt(scan->pool, region, have, want, LRC_PACE_CRAWLING);
	return lrc_code_sources(region->code, have, data_needed(region, want), sources);
}

/* A chunk that was read ahead serves once, so a second look at a row asks the members again. */
static int read_stripes(struct lrc_scan *scan, enum lrc_effort effort)
{
	for (u32 i = 0; i < scan->nr_rows; i++) {
		if (lrc_lookahead_take(&scan->ahead, &scan->stripes[i])) {
			scan->ahead_row = 0;
			return -EAGAIN;
		}
	}
	lrc_stripes_hold(scan->buffers, scan->stripes, scan->nr_rows);
	return lrc_stripes_read(scan->pool, scan->stripes, scan->nr_rows, effort);
}

static int read_cheaply(struct lrc_scan *scan)
{
	const struct lrc_region *region = scan->region;
	u64 all_data = lrc_data_fragments(region), data[LRC_SCAN_ROWS] = { 0 };
	struct lrc_pool *pool = scan->pool;
	int err = 0;
	u32 i;

	reset_stripes(scan);
	for (i = 0; i < scan->nr_rows && !err; i++) {
		struct lrc_stripe *stripe = &scan->stripes[i];
		u64 want = scan->want[i];

		data[i] = data_needed(region, want);
		if (want)
			err = lrc_scan_sources(scan, stripe->row, want, &stripe->to_read);
		stripe->to_hold = stripe->to_read | data[i] | want;
	}
	if (err)
		return err;
	err = read_stripes(scan, LRC_READ_ONCE);

	for (i = 0; i < scan->nr_rows && !err; i++) {
		struct lrc_stripe *stripe = &scan->stripes[i];

		err = lrc_stripe_decode(pool, stripe, stripe->to_read, data[i]);
		if (!err && !check_data(scan, stripe, data[i]))
			err = -EIO;
		if (!err)
			err = lrc_stripe_decode(pool, stripe, data[i], scan->want[i] & ~all_data);
	}
	return err;
}

/* Returns the columns in which some data is still missing. */
static u16 solve_data(struct lrc_scan *scan, struct lrc_stripe *stripe)
{
	u64 data = lrc_data_fragments(scan->region);
	u16 unsolved = 0;
	unsigned int f;
	u32 column;

	for (column = 0; column < stripe->count; column++) {
		u64 lacking = data & ~lrc_stripe_present(stripe, column), before = 0;

		if (!lacking ||
		    lrc_stripe_solve(stripe, column, lacking, ~data, block_is_right, scan))
			continue;
		/* A part may be within reach, and each block won back may bring more. */
		while (lacking && lacking != before) {
			before = lacking;
			lrc_for_each_fragment(f, before)
				if (lrc_stripe_solve(stripe, column, BIT_ULL(f), ~data,
						     block_is_right, scan))
					lacking &= ~BIT_ULL(f);
		}
		if (lacking)
			unsolved |= BIT(column);
	}
	return unsolved;
}

/* Recomputes each parity where its data is there, and notes the blocks that were wrong. */
static void check_parities(struct lrc_scan *scan, struct lrc_stripe *stripe, u16 *wrong)
{
	const struct lrc_region *region = scan->region;
	unsigned int f, j;
	u32 column;

	lrc_for_each_fragment(f, stripe->held & ~lrc_data_fragments(region)) {
		u64 data = data_behind(region, BIT_ULL(f));
		u16 unknown = 0, missing = stripe->missing[f];
		u8 *parity = stripe->frags[f];

		lrc_for_each_fragment(j, data)
			unknown |= stripe->missing[j];
		stripe->frags[f] = scan->scratch;
		if (lrc_stripe_decode(scan->pool, stripe, data, BIT_ULL(f)))
			unknown = lrc_stripe_columns(stripe);
		stripe->frags[f] = parity;

		for (column = 0; column < stripe->count; column++) {
			u8 *right = lrc_nth_block(scan->scratch, column);
			u8 *block = lrc_nth_block(parity, column);

			if (!(unknown & BIT(column)) &&
			    ((missing & BIT(column)) ||
			     memcmp(block, right, LRC_BLOCK_SIZE) != 0)) {
				memcpy(block, right, LRC_BLOCK_SIZE);
				wrong[f] |= BIT(column);
			}
		}
		stripe->missing[f] = missing & unknown;
	}
}

/*
 * A page that a crash left behind can vouch for itself, if its region was taken up
 * again and the write over it was dropped. A parity that disagrees with it may then
 * be the only place where the right page still is.
 */
static void keep_dissenting_parities(struct lrc_scan *scan, const struct lrc_stripe *stripe,
				     const u16 *unread, u16 *wrong)
{
	u64 parities = stripe->to_read & ~lrc_data_fragments(scan->region);
	u16 columns = 0;
	unsigned int f;

	lrc_for_each_fragment(f, parities)
		columns |= wrong[f] & ~unread[f];
	lrc_for_each_fragment(f, parities)
		wrong[f] &= ~columns;
	scan->unsolved = scan->unsolved || columns;
}

/* Puts a stripe right in memory. wrong[] gets the blocks that are not so on disk. */
static void heal_stripe(struct lrc_scan *scan, struct lrc_stripe *stripe, u16 *wrong)
{
	struct lrc_pool *pool = scan->pool;
	u64 data = lrc_data_fragments(scan->region);
	u16 unread[LRC_MAX_FRAGMENTS];
	unsigned int f;

	memcpy(unread, stripe->missing, sizeof(unread));
	check_data(scan, stripe, data);
	lrc_vote(scan, stripe, unread);
	memcpy(wrong, stripe->missing, sizeof(stripe->missing));
	if (solve_data(scan, stripe))
		scan->unsolved = true;
	check_parities(scan, stripe, wrong);
	if (lrc_region_has(scan->region, LRC_REGION_REOPENED))
		keep_dissenting_parities(scan, stripe, unread, wrong);

	lrc_for_each_fragment(f, stripe->held) {
		struct lrc_member *member = pool->members[lrc_fragment(scan->region, f).member];
		u32 corrupt = hweight32(wrong[f] & ~unread[f]);

		/* What is left over must not leak: it may come from any other block. */
		for (u32 column = 0; column < stripe->count; column++)
			if (stripe->missing[f] & BIT(column))
				memset(lrc_nth_block(stripe->frags[f], column), 0, LRC_BLOCK_SIZE);
		if (!(stripe->to_read & BIT_ULL(f)) || !lrc_member_online(member)) {
			wrong[f] = 0;
			continue;
		}
		scan->faults += hweight32(wrong[f]);
		if (corrupt && !(stripe->blamed & BIT_ULL(f))) {
			lrc_member_blame(member, LRC_FAULT_CHECKSUM, corrupt);
			stripe->blamed |= BIT_ULL(f);
		}
		wrong[f] &= ~stripe->missing[f];
	}
}

/* As a @last_resort, it asks members that are out too, and for blocks that may be slow to fail. */
static int read_thoroughly(struct lrc_scan *scan, bool last_resort)
{
	const struct lrc_region *region = scan->region;
	u32 i;

	reset_stripes(scan);
	scan->unsolved = false;
	scan->faults = 0;
	for (i = 0; i < scan->nr_rows; i++) {
		struct lrc_stripe *stripe = &scan->stripes[i];

		stripe->to_hold = lrc_first_fragments(region->code->n);
		stripe->to_read = lrc_region_readable(scan->pool, region, stripe->row, last_resort);
	}
	if (read_stripes(scan, last_resort ? LRC_READ_INSIST : LRC_READ_SALVAGE) == -EAGAIN)
		return -EAGAIN;
	for (i = 0; i < scan->nr_rows; i++) {
		heal_stripe(scan, &scan->stripes[i], scan->wrong[i]);
		cond_resched();
	}
	return 0;
}

/*
 * Rewrites just the wrong blocks, so that a torn write costs nothing more. That
 * also makes a disk remap its bad sectors.
 */
static int rewrite_fragment(struct lrc_scan *scan, struct lrc_stripe *stripe, unsigned int f,
			    unsigned long wrong)
{
	struct lrc_fragment fragment = lrc_fragment(scan->region, f);
	struct lrc_pool *pool = scan->pool;
	struct lrc_batch *batch = lrc_batch_alloc(pool, stripe->count);
	struct lrc_batch_io *each;
	u32 first, end = 0;
	int err = 0;

	while ((first = find_next_bit(&wrong, stripe->count, end)) < stripe->count) {
		end = find_next_zero_bit(&wrong, stripe->count, first);
		lrc_batch_add(batch, pool->members[fragment.member], LRC_IO_WRITE_FUA,
			      lrc_chunk_start(pool, fragment, stripe->row) + first, end - first,
			      stripe->bufs[f], lrc_nth_block(stripe->frags[f], first));
	}
	lrc_batch_run(batch);
	lrc_for_each_io(batch, each) {
		if (!each->io.error) {
			scan->mended += each->io.dev_io.count;
			lrc_count(pool, LRC_COUNT_MENDED_BLOCKS, each->io.dev_io.count);
		} else {
			err = -EIO;
		}
	}
	lrc_batch_put(batch);
	return err;
}

static void rewrite_wrong_blocks(struct lrc_scan *scan)
{
	struct lrc_pool *pool = scan->pool;
	unsigned int f;
	u32 i;

	for (i = 0; i < scan->nr_rows; i++) {
		for (f = 0; f < scan->region->code->n; f++) {
			/* If its member comes back, the block is still bad. */
			if (scan->wrong[i][f] && lrc_pool_writable(pool) &&
			    rewrite_fragment(scan, &scan->stripes[i], f, scan->wrong[i][f]))
				lrc_region_suspect(pool, scan->region);
		}
	}
}

int lrc_scan_read(struct lrc_scan *scan)
{
	struct lrc_pool *pool = scan->pool;
	u64 version = READ_ONCE(pool->members_version), wanted = 0;
	int err;
	u32 i;

	scan->unsolved = false;
	scan->faults = 0;
	scan->mended = 0;
	for (i = 0; i < scan->nr_rows; i++) {
		scan->stripes[i].blamed = scan->blamed;
		wanted |= scan->want[i];
	}
	if (!wanted)
		return 0;
	lrc_scan_read_ahead(scan);
	if (!scan->plan.thorough && !lrc_region_has(scan->region, LRC_REGION_REOPENED) &&
	    !read_cheaply(scan))
		return 0;

	err = read_thoroughly(scan, false);
	if (!err && scan->unsolved) {
		if (lrc_pool_writable(pool) && !lrc_region_has(scan->region, LRC_REGION_DAMAGED) &&
		    !lrc_region_has(scan->region, LRC_REGION_ABANDONED))
			msleep(SECOND_LOOK_MS);
		lrc_scan_release(scan);
		lrc_region_wait_for_members(pool, scan->region, scan->row);
		err = read_thoroughly(scan, true);
	}
	if (!err && scan->unsolved && version != READ_ONCE(pool->members_version))
		err = -EAGAIN;
	if (!err)
		rewrite_wrong_blocks(scan);
	return err;
}
