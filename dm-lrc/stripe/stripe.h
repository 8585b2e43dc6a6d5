/* SPDX-License-Identifier: GPL-2.0-only */
/* Some columns of one row, read from its fragments into memory. */
#ifndef LRC_STRIPE_H
#define LRC_STRIPE_H

#include "array/store.h"

/* Too large for the stack. */
struct lrc_stripe {
	struct lrc_region *region;
	u32 row, first, count;		/* columns */
	u64 to_hold, to_read;		/* set by the caller */
	u64 held;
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

void lrc_stripe_init(struct lrc_stripe *stripe, struct lrc_region *region, u32 row, u32 first,
		     u32 count);
/* Gives memory to at most LRC_BATCH_MAX fragments of stripes of one length. */
void lrc_stripes_hold(struct lrc_buf_pool *buffers, struct lrc_stripe *stripes, unsigned int nr);
void lrc_stripe_release(struct lrc_stripe *stripe);

/* What a read does about a fragment that gives an error. */
enum lrc_effort {
	LRC_READ_ONCE,
	LRC_READ_SALVAGE,	/* reads its blocks one by one, unless that error was slow */
	LRC_READ_INSIST,	/* even then: the blocks cannot be had in any other way */
};

/*
 * Returns 0 if all was read, and -EIO if some is missing. After -EAGAIN a member
 * has been given up on, and the memory is good only for releasing.
 */
int lrc_stripes_read(struct lrc_store *store, struct lrc_stripe *stripes, unsigned int nr,
		     enum lrc_effort effort);

/* Decodes all the columns of @want from @have, unchecked. */
int lrc_stripe_decode(struct lrc_store *store, struct lrc_stripe *stripe, u64 have, u64 want);

/* The fragments whose block in @column was read, or has been put right. */
u64 lrc_stripe_present(const struct lrc_stripe *stripe, u32 column);

typedef bool (*lrc_block_check)(void *context, const struct lrc_stripe *stripe,
				unsigned int fragment, u32 column);

/*
 * Decodes one column of @want until @check accepts it all, by leaving out more
 * and more of @suspects. On success those blocks are no longer missing.
 */
bool lrc_stripe_solve(struct lrc_stripe *stripe, u32 column, u64 want, u64 suspects,
		      lrc_block_check check, void *context);

/* @have, less the fragments on members as slow as @pace, if @want can be had without them. */
u64 lrc_prefer_prompt(struct lrc_pool *pool, const struct lrc_region *region, u64 have, u64 want,
		      enum lrc_pace pace);

#endif
