// SPDX-License-Identifier: GPL-2.0-only
/*
 * A scan believes data that passes its checksum, and rewrites any parity that
 * disagrees. But a stale block can pass the old checksum (see format/checksum.c),
 * and the parities are then all that is left of the right one.
 *
 * So in data regions with that checksum, each column is put to a vote. A set of
 * suspects explains the column if, without them, the data decodes to blocks that
 * pass their checksums and every remaining parity agrees with that data. The
 * smallest such set is taken to be wrong. Two sets of the smallest size stand for
 * two different contents, and nothing can tell which of them was written.
 *
 * Map pages need no vote, because their scrambled check has no such blind spot.
 */
#include "background/scan.h"

/* If no set this small explains a column, the checksums alone decide. */
#define MAX_SUSPECTS	(LRC_VOTE_SCRATCH_BLOCKS - 1)

struct vote {
	struct lrc_scan *scan;
	struct lrc_stripe *stripe;
	u32 column;
	u64 present;
	unsigned int explanations;
	u64 suspects;		/* of all the explanations */
};

/* Points scan->trial at the column, except that data in @suspects is not overwritten. */
static void lay_out_trial(const struct vote *vote, u64 suspects)
{
	const struct lrc_region *region = vote->stripe->region;
	struct lrc_scan *scan = vote->scan;
	unsigned int f, used = 0;

	for (f = 0; f < region->code->n; f++)
		scan->trial[f] = lrc_nth_block(vote->stripe->frags[f], vote->column);
	lrc_for_each_fragment(f, suspects & lrc_data_fragments(region))
		scan->trial[f] = lrc_nth_block(scan->scratch, used++);
}

static bool parity_agrees(const struct vote *vote, unsigned int f)
{
	const struct lrc_region *region = vote->stripe->region;
	struct lrc_scan *scan = vote->scan;
	const u8 *as_read = scan->trial[f];

	scan->trial[f] = lrc_nth_block(scan->scratch, MAX_SUSPECTS);
	return !lrc_code_decode(region->code, lrc_data_fragments(region), BIT_ULL(f), scan->trial,
				LRC_BLOCK_SIZE) &&
	       !memcmp(scan->trial[f], as_read, LRC_BLOCK_SIZE);
}

static bool explains(const struct vote *vote, u64 suspects)
{
	const struct lrc_region *region = vote->stripe->region;
	u64 trusted = vote->present & ~suspects, data = lrc_data_fragments(region);
	struct lrc_spot spot = { .row = vote->stripe->row, .column = vote->column };
	struct lrc_scan *scan = vote->scan;
	unsigned int f;

	lay_out_trial(vote, suspects);
	if (lrc_code_decode(region->code, trusted, data & ~trusted, scan->trial, LRC_BLOCK_SIZE))
		return false;
	lrc_for_each_fragment(f, data & ~trusted) {
		spot.fragment = f;
		if (!lrc_scan_accepts(scan, spot, scan->trial[f]))
			return false;
	}
	lrc_for_each_fragment(f, trusted & ~data)
		if (!parity_agrees(vote, f))
			return false;
	return true;
}

/* Tries @suspects together with each choice of @more fragments from @others. */
static void try_suspects(struct vote *vote, u64 suspects, u64 others, unsigned int more)
{
	unsigned int f;

	if (!more) {
		if (explains(vote, suspects)) {
			vote->explanations++;
			vote->suspects |= suspects;
		}
		return;
	}
	lrc_for_each_fragment(f, others) {
		others &= ~BIT_ULL(f);
		try_suspects(vote, suspects | BIT_ULL(f), others, more - 1);
	}
	cond_resched();
}

/* Reads of these blocks still pass, so the log is the only place that names them. */
static void report_tie(const struct vote *vote)
{
	const struct lrc_scan *scan = vote->scan;
	struct lrc_spot spot = { .row = vote->stripe->row - scan->row, .column = vote->column };
	unsigned int f;

	lrc_for_each_fragment(f, vote->suspects & lrc_data_fragments(scan->region)) {
		struct lrc_entry entry;

		spot.fragment = f;
		entry = scan->rmap[lrc_offset_of(scan->pool, scan->region, spot)];
		if (!lrc_entry_none(entry))
			lrc_warn_limited(
				scan->pool,
				"block %llu may be stale: it disagrees with parity, and the old checksum cannot tell which is right",
				lrc_rmap_block(entry));
	}
}

static void vote_on_column(struct lrc_scan *scan, struct lrc_stripe *stripe, u32 column,
			   u16 *blameless)
{
	struct vote vote = {
		.scan = scan, .stripe = stripe, .column = column,
		.present = lrc_stripe_present(stripe, column),
	};
	unsigned int f, size;

	for (size = 0; size <= MAX_SUSPECTS && !vote.explanations; size++)
		try_suspects(&vote, 0, vote.present, size);
	if (vote.explanations > 1)
		report_tie(&vote);
	lrc_for_each_fragment(f, vote.suspects) {
		stripe->missing[f] |= BIT(column);
		if (vote.explanations > 1)
			blameless[f] |= BIT(column);
	}
}

void lrc_vote(struct lrc_scan *scan, struct lrc_stripe *stripe, u16 *blameless)
{
	u32 column;

	if (scan->region->kind != LRC_REGION_DATA ||
	    lrc_region_checksum_kind(scan->region) != LRC_CHECKSUM_V1)
		return;
	for (column = 0; column < stripe->count; column++)
		vote_on_column(scan, stripe, column, blameless);
}
