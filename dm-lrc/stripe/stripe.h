/* SPDX-License-Identifier: GPL-2.0-only */
/* Some columns of one row, read from its fragments into memory. */
#ifndef LRC_STRIPE_H
#define LRC_STRIPE_H

#include "member/io.h"
#include "space/region.h"

/* Too large for the stack. */
struct lrc_stripe {
	struct lrc_region *region;
	u32 row, first, count;		/* columns */
	u64 to_hold, to_read;		/* set by the caller */
	u64 held;
	u64 lent;			/* of those, the ones that a lookahead has read */
	u64 blamed;			/* read errors here are counted already */
	u8 *frags[LRC_MAX_FRAGMENTS];
	struct lrc_buf *bufs[LRC_MAX_FRAGMENTS];
	/* For each fragment, a bit for each column that does not hold what it should. */
	u16 missing[LRC_MAX_FRAGMENTS];
};

static inline u16 lrc_stripe_columns(const struct lrc_stripe *stripe)
{
	return BIT(stripe->count) - 1;
}

/**
 * lrc_stripe_init() - Choose the columns of a stripe, which holds no memory yet.
 * @stripe: the stripe
 * @region: the region
 * @row: the row of the region
 * @first: the first column
 * @count: how many columns
 */
void lrc_stripe_init(struct lrc_stripe *stripe, struct lrc_region *region, u32 row, u32 first,
		     u32 count);

/**
 * lrc_stripes_hold() - Give memory to the to_hold fragments that have none. There are at most
 * LRC_BATCH_MAX.
 * @buffers: the buffer pool
 * @stripes: stripes of one length
 * @nr: how many
 */
void lrc_stripes_hold(struct lrc_buf_pool *buffers, struct lrc_stripe *stripes, unsigned int nr);

/**
 * lrc_stripe_release() - Give a stripe's memory back.
 * @stripe: the stripe
 */
void lrc_stripe_release(struct lrc_stripe *stripe);

/* What a read does about a fragment that gives an error. */
enum lrc_effort {
	LRC_READ_ONCE,
	LRC_READ_SALVAGE,	/* reads its blocks one by one, unless that error was slow */
	LRC_READ_INSIST,	/* even then: the blocks cannot be had in any other way */
};

/**
 * lrc_stripes_read() - Read the to_read fragments, but for those that a lookahead has read.
 * @pool: the array
 * @stripes: stripes of one region
 * @nr: how many
 * @effort: what to do about errors
 *
 * Return: 0 if all was read, and -EIO if some is missing. After -EAGAIN a member has been
 * given up on, and the memory is good only for releasing.
 */
int lrc_stripes_read(struct lrc_pool *pool, struct lrc_stripe *stripes, unsigned int nr,
		     enum lrc_effort effort);

/**
 * lrc_stripe_decode() - Decode all columns, without checking the result.
 * @pool: the array
 * @stripe: the stripe
 * @have: the fragments to decode from
 * @want: the fragments to decode
 *
 * Return: 0, or an error if they cannot be decoded.
 */
int lrc_stripe_decode(struct lrc_pool *pool, struct lrc_stripe *stripe, u64 have, u64 want);

/**
 * lrc_stripe_present() - Find the fragments whose block in a column was read, or has been
 * put right.
 * @stripe: the stripe
 * @column: the column
 *
 * Return: A bit for each.
 */
u64 lrc_stripe_present(const struct lrc_stripe *stripe, u32 column);

typedef bool (*lrc_block_check)(void *context, const struct lrc_stripe *stripe,
				unsigned int fragment, u32 column);

/**
 * lrc_stripe_solve() - Decode one column, leaving out more and more suspects until it is
 * right.
 * @stripe: the stripe
 * @column: the column
 * @want: the fragments to decode
 * @suspects: the fragments that may be wrong
 * @check: says whether a decoded block is right
 * @context: passed to the callback
 *
 * Return: Whether it succeeded. Those blocks are then no longer missing.
 */
bool lrc_stripe_solve(struct lrc_stripe *stripe, u32 column, u64 want, u64 suspects,
		      lrc_block_check check, void *context);

/**
 * lrc_prefer_prompt() - Leave out the fragments on slow members, if they are not needed.
 * @pool: the array
 * @region: the region
 * @have: the readable fragments
 * @want: those that are wanted
 * @pace: how slow a member must be to be left out
 *
 * Return: The fragments to use.
 */
u64 lrc_prefer_prompt(struct lrc_pool *pool, const struct lrc_region *region, u64 have, u64 want,
		      enum lrc_pace pace);

#endif
