// SPDX-License-Identifier: GPL-2.0-only
#include "stripe/stripe.h"

/*
 * Bounds on the search for a combination that decodes. Each try is also a chance
 * of one in 2^32 that a wrong block passes its checksum.
 */
#define MAX_TRIES	4096
#define MAX_LEFT_OUT	8U

void lrc_stripe_init(struct lrc_stripe *stripe, struct lrc_region *region, u32 row, u32 first,
		     u32 count)
{
	unsigned int f;

	stripe->region = region;
	stripe->row = row;
	stripe->first = first;
	stripe->count = count;
	stripe->to_hold = 0;
	stripe->to_read = 0;
	stripe->held = 0;
	stripe->lent = 0;
	stripe->blamed = 0;
	for (f = 0; f < region->code->n; f++) {
		stripe->frags[f] = NULL;
		stripe->missing[f] = lrc_stripe_columns(stripe);
	}
}

void lrc_stripes_hold(struct lrc_buf_pool *buffers, struct lrc_stripe *stripes, unsigned int nr)
{
	u32 slice = roundup_pow_of_two(stripes[0].count), per_buf = LRC_MAX_CHUNK_BLOCKS / slice;
	struct lrc_buf *bufs[LRC_BATCH_MAX];
	unsigned int i, f, slices = 0, nr_bufs;

	for (i = 0; i < nr; i++)
		slices += hweight64(stripes[i].to_hold & ~stripes[i].lent);
	nr_bufs = DIV_ROUND_UP(slices, per_buf);
	lrc_buf_pool_take(buffers, bufs, nr_bufs, LRC_TAKE_WAIT);

	for (i = 0, slices = 0; i < nr; i++) {
		stripes[i].held |= stripes[i].to_hold;
		lrc_for_each_fragment(f, stripes[i].to_hold & ~stripes[i].lent) {
			struct lrc_buf *buf = lrc_buf_get(bufs[slices / per_buf]);

			stripes[i].bufs[f] = buf;
			stripes[i].frags[f] = lrc_nth_block(buf->data, slices % per_buf * slice);
			slices++;
		}
	}
	for (i = 0; i < nr_bufs; i++)
		lrc_buf_put(bufs[i]);
}

void lrc_stripe_release(struct lrc_stripe *stripe)
{
	unsigned int f;

	lrc_for_each_fragment(f, stripe->held)
		lrc_buf_put(stripe->bufs[f]);
	stripe->held = 0;
}

static struct lrc_batch_io *queue_read(struct lrc_batch *batch, struct lrc_stripe *stripe,
				       unsigned int f, u32 column, u32 count, unsigned int tag)
{
	struct lrc_fragment fragment = lrc_fragment(stripe->region, f);
	struct lrc_pool *pool = batch->pool;
	struct lrc_batch_io *each;

	each = lrc_batch_add(batch, pool->members[fragment.member], LRC_IO_READ,
			     lrc_chunk_start(pool, fragment, stripe->row) + stripe->first + column,
			     count, stripe->bufs[f], lrc_nth_block(stripe->frags[f], column));
	each->io.region = stripe->region->id;
	each->tag = tag;
	return each;
}

static int read_blocks(struct lrc_pool *pool, struct lrc_stripe *stripe, unsigned int f, u32 first,
		       u32 count, bool insist)
{
	struct lrc_batch *batch = lrc_batch_alloc(pool, count);
	struct lrc_batch_io *each;
	int err = 0;
	u32 column;

	for (column = first; column < first + count; column++)
		queue_read(batch, stripe, f, column, 1, column)->io.insist = insist;
	lrc_batch_run(batch);
	lrc_for_each_io(batch, each) {
		if (each->io.abandoned)
			err = -EAGAIN;
		else if (!each->io.error)
			stripe->missing[f] &= ~BIT(each->tag);
	}
	lrc_batch_put(batch);
	return err;
}

/* One bad sector fails a whole read, and need cost only its own block. */
static int salvage_fragment(struct lrc_pool *pool, struct lrc_stripe *stripe, unsigned int f,
			    bool insist)
{
	struct lrc_member *member = pool->members[lrc_fragment(stripe->region, f).member];
	int err = 0;
	u32 column;

	if (!insist)
		return read_blocks(pool, stripe, f, 0, stripe->count, false);
	/* One at a time, or the block layer would merge them, and fail them together. */
	lrc_io_insist_begin(pool, member);
	for (column = 0; column < stripe->count && !err; column++)
		err = read_blocks(pool, stripe, f, column, 1, true);
	lrc_io_insist_end(pool, member);
	return err;
}

int lrc_stripes_read(struct lrc_pool *pool, struct lrc_stripe *stripes, unsigned int nr,
		     enum lrc_effort effort)
{
	bool insist = effort == LRC_READ_INSIST;
	unsigned int i, f, ios = 0;
	struct lrc_batch_io *each;
	struct lrc_batch *batch;
	int err = 0;

	for (i = 0; i < nr; i++)
		ios += hweight64(stripes[i].to_read & ~stripes[i].lent);
	if (!ios)
		return 0;
	batch = lrc_batch_alloc(pool, ios);
	/* Member by member, so that the block layer can merge a fragment's rows. */
	for (f = 0; f < stripes[0].region->code->n; f++)
		for (i = 0; i < nr; i++)
			if (stripes[i].to_read & ~stripes[i].lent & BIT_ULL(f))
				queue_read(batch, &stripes[i], f, 0, stripes[i].count,
					   i * LRC_MAX_FRAGMENTS + f);
	lrc_batch_run(batch);

	lrc_for_each_io(batch, each) {
		struct lrc_stripe *stripe = &stripes[each->tag / LRC_MAX_FRAGMENTS];

		f = each->tag % LRC_MAX_FRAGMENTS;
		if (!each->io.error) {
			stripe->missing[f] = 0;
			continue;
		}
		if (!(stripe->blamed & BIT_ULL(f)))
			lrc_io_read_failed(pool, &each->io);
		stripe->blamed |= BIT_ULL(f);
		if (err != -EAGAIN)
			err = each->io.abandoned ? -EAGAIN : -EIO;
	}
	lrc_batch_put(batch);

	for (i = 0; effort != LRC_READ_ONCE && err == -EIO && i < nr; i++)
		lrc_for_each_fragment(f, stripes[i].to_read)
			if (err == -EIO && stripes[i].missing[f] &&
			    (insist || stripes[i].count > 1) &&
			    salvage_fragment(pool, &stripes[i], f, insist))
				err = -EAGAIN;
	return err;
}

int lrc_stripe_decode(struct lrc_pool *pool, struct lrc_stripe *stripe, u64 have, u64 want)
{
	u64 started = ktime_get_ns();
	unsigned int f;
	int err;

	want &= ~have;
	if (!want)
		return 0;
	err = lrc_code_decode(stripe->region->code, have, want, stripe->frags,
			      lrc_bytes(stripe->count));
	if (err)
		return err;
	lrc_for_each_fragment(f, want)
		stripe->missing[f] = 0;
	lrc_count(pool, LRC_COUNT_DECODED_BYTES, hweight64(want) * lrc_bytes(stripe->count));
	lrc_count(pool, LRC_COUNT_DECODE_NS, ktime_get_ns() - started);
	return 0;
}

u64 lrc_stripe_present(const struct lrc_stripe *stripe, u32 column)
{
	unsigned int f;
	u64 set = 0;

	lrc_for_each_fragment(f, stripe->held)
		if (!(stripe->missing[f] & BIT(column)))
			set |= BIT_ULL(f);
	return set;
}

struct search {
	struct lrc_stripe *stripe;
	u32 column;
	u64 want;
	lrc_block_check check;
	void *context;
	int tries;
	bool deeper;	/* a combination failed that could be narrowed further */
	u8 *blocks[LRC_MAX_FRAGMENTS];
};

static bool try_combination(struct search *search, u64 have)
{
	unsigned int f;

	search->tries++;
	if (lrc_code_decode(search->stripe->region->code, have, search->want, search->blocks,
			    LRC_BLOCK_SIZE))
		return false;
	lrc_for_each_fragment(f, search->want)
		if (!search->check(search->context, search->stripe, f, search->column))
			return false;
	return true;
}

/* Tries each way to leave out exactly @more suspects that the decode would have used. */
static bool leave_out(struct search *search, u64 have, u64 suspects, unsigned int more)
{
	unsigned int f;
	u64 sources;

	if (search->tries >= MAX_TRIES ||
	    lrc_code_sources(search->stripe->region->code, have, search->want, &sources))
		return false;
	if (!more) {
		search->deeper = search->deeper || (sources & suspects);
		return try_combination(search, have);
	}
	lrc_for_each_fragment(f, sources & suspects) {
		suspects &= ~BIT_ULL(f);
		if (leave_out(search, have & ~BIT_ULL(f), suspects, more - 1))
			return true;
	}
	return false;
}

bool lrc_stripe_solve(struct lrc_stripe *stripe, u32 column, u64 want, u64 suspects,
		      lrc_block_check check, void *context)
{
	struct search search = {
		.stripe = stripe, .column = column, .want = want, .check = check,
		.context = context, .deeper = true,
	};
	u64 have = lrc_stripe_present(stripe, column) & ~want;
	unsigned int f, count;

	lrc_for_each_fragment(f, stripe->held)
		search.blocks[f] = lrc_nth_block(stripe->frags[f], column);
	for (count = 0; count <= MAX_LEFT_OUT && search.deeper; count++) {
		search.deeper = false;
		if (leave_out(&search, have, suspects, count)) {
			lrc_for_each_fragment(f, want)
				stripe->missing[f] &= ~BIT(column);
			return true;
		}
		cond_resched();
	}
	return false;
}

u64 lrc_prefer_prompt(struct lrc_pool *pool, const struct lrc_region *region, u64 have, u64 want,
		      enum lrc_pace pace)
{
	u64 prompt = have, sources;
	unsigned int f;

	lrc_for_each_fragment(f, have)
		if (READ_ONCE(pool->members[lrc_fragment(region, f).member]->pace) >= pace)
			prompt &= ~BIT_ULL(f);
	return prompt != have && lrc_setting(pool, LRC_SET_RACE_READS) &&
	       !lrc_code_sources(region->code, prompt, want, &sources) ? prompt : have;
}
