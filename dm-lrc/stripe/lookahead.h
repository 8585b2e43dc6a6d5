/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Chunks that the cache lends to one region scan, which reads them long before it looks at
 * them. Nobody else finds them, and the scan finds no others. So it judges what the members
 * have held since it claimed the region, and may change the buffers.
 *
 * There may be nothing to lend. The scan then reads its rows as it comes to them.
 */
#ifndef LRC_LOOKAHEAD_H
#define LRC_LOOKAHEAD_H

#include "stripe/chunk_cache.h"
#include "stripe/stripe.h"

struct lrc_lookahead {
	struct lrc_pool *pool;
	struct list_head chunks;	/* of one region, by row */
};

/**
 * lrc_lookahead_begin() - Join those among whom the cache shares what it lends.
 * @ahead: the lookahead
 * @pool: the array
 */
void lrc_lookahead_begin(struct lrc_lookahead *ahead, struct lrc_pool *pool);

/**
 * lrc_lookahead_drop() - Give back the chunks that have not been taken.
 * @ahead: the lookahead
 */
void lrc_lookahead_drop(struct lrc_lookahead *ahead);

/**
 * lrc_lookahead_end() - Do the same, and leave.
 * @ahead: the lookahead
 */
void lrc_lookahead_end(struct lrc_lookahead *ahead);

/**
 * lrc_lookahead_share() - Find out how many chunks it should hold now, kept ones included.
 * @ahead: the lookahead
 *
 * Return: The count, which is 0 if no member seeks.
 */
u32 lrc_lookahead_share(const struct lrc_lookahead *ahead);

/**
 * lrc_lookahead_add() - Ask for chunks of a row that comes after those asked for so far.
 * @ahead: the lookahead
 * @prefetch: gathers the reads
 * @region: the region, which the caller has claimed
 * @row: the row of the region
 * @fragments: a bit for each that is to be read
 *
 * Return: False if there was no room for some.
 */
bool lrc_lookahead_add(struct lrc_lookahead *ahead, struct lrc_prefetch *prefetch,
		       const struct lrc_region *region, u32 row, u64 fragments);

/**
 * lrc_lookahead_read_now() - Submit a prefetch as reads that somebody waits for, and wait.
 * @ahead: the lookahead
 * @prefetch: has only its reads
 *
 * Those that a slow member has are not waited for.
 */
void lrc_lookahead_read_now(struct lrc_lookahead *ahead, struct lrc_prefetch *prefetch);

/**
 * lrc_lookahead_take() - Give a stripe those of its to_read chunks that were read ahead.
 * @ahead: the lookahead, which drops all else up to the stripe's row
 * @stripe: a whole row, which holds no memory yet
 *
 * A read error is counted. That fragment is left for lrc_stripes_read() to try again.
 *
 * Return: 0, or -EAGAIN as lrc_stripes_read() does. The lookahead is then empty.
 */
int lrc_lookahead_take(struct lrc_lookahead *ahead, struct lrc_stripe *stripe);

/**
 * lrc_lookahead_keep() - Get a stripe's chunk in a buffer that nobody else will wait for.
 * @ahead: the lookahead
 * @stripe: a whole row
 * @f: a fragment that it holds
 *
 * Return: The buffer, for lrc_lookahead_put(), or NULL if there is no room.
 */
struct lrc_buf *lrc_lookahead_keep(struct lrc_lookahead *ahead, const struct lrc_stripe *stripe,
				   unsigned int f);

/**
 * lrc_lookahead_put() - Give back a buffer that was kept.
 * @ahead: the lookahead
 * @buf: the buffer
 */
void lrc_lookahead_put(struct lrc_lookahead *ahead, struct lrc_buf *buf);

#endif
