// SPDX-License-Identifier: GPL-2.0-only
/*
 * A fetch tries the row in RAM, the chunk cache, the block's own member, and the cheapest
 * decode. Last, it reads the whole stripe and tries combinations. The checksum in the
 * pointer judges each. Whatever was wrong is left for a read repair, which has the
 * reverse map, and so can tell every fragment's part in it.
 */
#include "stripe/chunk_cache.h"
#include "stripe/internal.h"
#include "trace.h"

/* In a smaller cache, pages that may never be wanted would push out data that will. */
#define MIN_CHUNKS_FOR_NEIGHBOURS	2048U

int lrc_run_init(struct lrc_pool *pool, struct lrc_run *run, struct lrc_entry ptr,
		 enum lrc_region_kind kind)
{
	run->region = ptr.region ? lrc_region_find(pool, ptr.region) : NULL;
	if (!run->region || run->region->kind != kind)
		return -EIO;
	run->spot = lrc_spot_of(pool, run->region, lrc_entry_offset(ptr));
	run->count = 1;
	run->kind = lrc_region_checksum_kind(run->region);
	run->crcs[0] = ptr.crc;
	return run->spot.row < READ_ONCE(run->region->rows_opened) ? 0 : -EIO;
}

u32 lrc_run_mismatches(const struct lrc_run *run, const u8 *data)
{
	u32 i, bad = 0;

	for (i = 0; i < run->count; i++)
		bad += lrc_block_checksum(run->kind, data + lrc_bytes(i)) != run->crcs[i];
	return bad;
}

static void report_row_or_region(struct lrc_pool *pool, const struct lrc_run *run, u64 blamed)
{
	struct lrc_bad_row bad_row = lrc_run_bad_row(run, blamed);

	if (lrc_bad_row_add(pool, &bad_row))
		return;
	lrc_region_suspect(pool, run->region);
	pool->callbacks->bad_block(pool);
}

struct fetch {
	struct lrc_pool *pool;
	const struct lrc_run *run;
	struct lrc_stripe *stripe;
	u64 target;
	u64 blamed;
	bool unread;	/* the last load met a read error */
	bool faulty;	/* something that should have been right was not */
};

static int load(struct fetch *fetch, u64 to_read, enum lrc_effort effort)
{
	struct lrc_stripe *stripe = fetch->stripe;
	const struct lrc_run *run = fetch->run;
	int err;

	lrc_stripe_release(stripe);
	lrc_stripe_init(stripe, run->region, run->spot.row, run->spot.column, run->count);
	stripe->to_read = to_read;
	stripe->to_hold = to_read | fetch->target;
	stripe->blamed = fetch->blamed;
	lrc_stripes_hold(&fetch->pool->rows->stripe_buffers, stripe, 1);
	err = lrc_stripes_read(fetch->pool, stripe, 1, effort);
	fetch->blamed = stripe->blamed;
	fetch->unread = err == -EIO;
	return err;
}

/* Reads or decodes the run from the fewest fragments of @have. */
static int fetch_cheaply(struct fetch *fetch, u64 have)
{
	struct lrc_pool *pool = fetch->pool;
	const struct lrc_run *run = fetch->run;
	unsigned int f = run->spot.fragment;
	u64 sources = fetch->target;
	int err = 0;
	u32 bad;

	have = lrc_prefer_prompt(pool, run->region, have, fetch->target, LRC_PACE_SLOW);
	if (!(have & fetch->target))
		err = lrc_code_sources(run->region->code, have, fetch->target, &sources);
	if (err)
		return err;
	err = load(fetch, sources, LRC_READ_ONCE);
	if (!err)
		err = lrc_stripe_decode(pool, fetch->stripe, sources, fetch->target);
	if (!err) {
		bad = lrc_run_mismatches(run, fetch->stripe->frags[f]);
		if (bad && sources == fetch->target) {
			lrc_member_blame(pool->members[lrc_fragment(run->region, f).member],
					 LRC_FAULT_CHECKSUM, bad);
			fetch->blamed |= fetch->target;
		}
		err = bad ? -EIO : 0;
	}
	fetch->faulty = fetch->faulty || err == -EIO;
	return err;
}

static bool matches_pointer(void *context, const struct lrc_stripe *stripe, unsigned int f,
			    u32 column)
{
	const struct fetch *fetch = context;

	return lrc_block_checksum(fetch->run->kind, lrc_nth_block(stripe->frags[f], column)) ==
	       fetch->run->crcs[column];
}

/* Members that are out but attached are asked too: the checksum makes that safe. */
static int fetch_thoroughly(struct fetch *fetch, enum lrc_effort effort)
{
	const struct lrc_run *run = fetch->run;
	struct lrc_stripe *stripe = fetch->stripe;
	unsigned int f = run->spot.fragment;
	u64 have = lrc_region_readable(fetch->pool, run->region, run->spot.row, true);
	u32 column;
	u64 sources;

	if (lrc_code_sources(run->region->code, have, fetch->target, &sources))
		return -EIO;
	if (load(fetch, have, effort) == -EAGAIN)
		return -EAGAIN;
	for (column = 0; column < run->count; column++) {
		if (!(stripe->missing[f] & BIT(column)) &&
		    matches_pointer(fetch, stripe, f, column))
			continue;
		if (!lrc_stripe_solve(stripe, column, fetch->target, ~0ULL, matches_pointer, fetch))
			return -EIO;
	}
	return 0;
}

static int fetch_from_members(struct fetch *fetch, enum lrc_fetch_mode mode)
{
	const struct lrc_run *run = fetch->run;
	struct lrc_pool *pool = fetch->pool;
	u64 version = READ_ONCE(pool->members_version);
	u64 have = lrc_region_readable(pool, run->region, run->spot.row, false);
	int err = -EIO;

	if (mode == LRC_FETCH_ANY && (have & fetch->target))
		err = fetch_cheaply(fetch, have);
	if (err == -EIO)
		err = fetch_cheaply(fetch, have & ~fetch->target);
	if (err == -EIO && mode != LRC_FETCH_HEDGE)
		err = fetch_thoroughly(fetch, LRC_READ_SALVAGE);
	if (err == -EIO && mode != LRC_FETCH_HEDGE && fetch->unread)
		err = fetch_thoroughly(fetch, LRC_READ_INSIST);
	if (err != -EIO || mode == LRC_FETCH_HEDGE)
		return err;
	/* The array went on without a stalled member, not knowing of the damage elsewhere. */
	lrc_stripe_release(fetch->stripe);
	lrc_region_wait_for_members(pool, run->region, run->spot.row);
	return version == READ_ONCE(pool->members_version) ? err : -EAGAIN;
}

int lrc_fetch(struct lrc_pool *pool, const struct lrc_run *run, enum lrc_fetch_mode mode,
	      struct lrc_data *out)
{
	struct fetch fetch = { .pool = pool, .run = run, .target = BIT_ULL(run->spot.fragment) };
	u64 started = ktime_get_ns();
	int err, tries = 0;

	out->buf = lrc_row_find_chunk(pool, run->region, run->spot);
	if (out->buf) {
		out->data = lrc_nth_block(out->buf->data, run->spot.column);
		if (!lrc_run_mismatches(run, out->data))
			return 0;
		lrc_buf_put(out->buf);
		return -EIO;
	}

	if (mode != LRC_FETCH_AFTER_FAULT && lrc_chunk_fetch(pool, run, mode == LRC_FETCH_ANY, out))
		return 0;

	fetch.faulty = mode == LRC_FETCH_AFTER_FAULT;
	fetch.blamed = fetch.faulty ? fetch.target : 0;
	fetch.stripe = mempool_alloc(&pool->rows->stripe_pool, GFP_NOIO);
	fetch.stripe->held = 0;
	fetch.stripe->to_read = 0;
	/* Each time round, a member has been given up on, or has come back. */
	do {
		err = fetch_from_members(&fetch, mode);
	} while (err == -EAGAIN && ++tries < LRC_MAX_FRAGMENTS);

	if (!err) {
		out->buf = lrc_buf_get(fetch.stripe->bufs[run->spot.fragment]);
		out->data = fetch.stripe->frags[run->spot.fragment];
	}
	if (err || fetch.stripe->to_read != fetch.target) {
		trace_lrc_degraded_read(pool->super.name, run->region->id,
					lrc_offset_of(pool, run->region, run->spot), run->count,
					err);
		if (!err) {
			lrc_count(pool, LRC_COUNT_DEGRADED_READS, 1);
			lrc_count(pool, LRC_COUNT_DEGRADED_READ_NS, ktime_get_ns() - started);
		} else if (mode != LRC_FETCH_HEDGE) {
			lrc_count(pool, LRC_COUNT_FAILED_READS, 1);
		}
	}
	lrc_stripe_release(fetch.stripe);
	mempool_free(fetch.stripe, &pool->rows->stripe_pool);
	if (fetch.faulty)
		report_row_or_region(pool, run, fetch.blamed);
	return err ? -EIO : 0;
}

int lrc_fetch_block(struct lrc_pool *pool, struct lrc_entry ptr, enum lrc_region_kind kind,
		    struct lrc_data *out)
{
	struct lrc_run run;
	int err = lrc_run_init(pool, &run, ptr, kind);

	if (err)
		return err;
	/* A checkpoint writes neighbouring pages together, and a hard disk gives 16 as fast as one. */
	if (kind == LRC_REGION_META && lrc_pool_rotational(pool) &&
	    lrc_chunk_cache_limit(pool) >= MIN_CHUNKS_FOR_NEIGHBOURS)
		lrc_prefetch_now(pool, &run);
	return lrc_fetch(pool, &run, LRC_FETCH_ANY, out);
}
