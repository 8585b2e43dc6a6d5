/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The ranges of one disk whose reads failed slowly. A disk retries a bad sector
 * for up to minutes, and serves nothing else meanwhile, so such a range is
 * rewritten from redundancy and not read again. The list is only in RAM.
 *
 * A failed read does not say which of its blocks is bad. So a reader that has no
 * other source may insist, block by block. A block that fails then too is
 * refused even to such readers, for a time that doubles with each failure.
 *
 * All functions may be called in any context.
 */
#ifndef LRC_BAD_BLOCKS_H
#define LRC_BAD_BLOCKS_H

#include "kapi.h"

/* An error that takes less time than this is cheap enough to meet again. */
#define LRC_SLOW_ERROR_NS	(500ULL * NSEC_PER_MSEC)
#define LRC_BAD_RANGES		128U

struct lrc_bad_range {
	u64 block;
	u64 retry_at;		/* when the confirmed blocks may be read again */
	u32 region;		/* the id of the region that was being read, or 0 */
	u16 suspect;		/* a bit for each of the 16 blocks from @block on */
	u16 confirmed;		/* those of them that failed a read that insisted */
	u8 failures;		/* of such reads */
	bool reported;		/* lrc_bad_blocks_take() has returned it */
};

struct lrc_bad_blocks {
	spinlock_t lock;	/* guards the rest; taken from interrupts */
	unsigned int count;
	bool unreported;	/* there may be something to take */
	struct lrc_bad_range ranges[LRC_BAD_RANGES];	/* oldest first */
};

/* Notes a slow error in a read of up to 16 blocks. A full list forgets its oldest range. */
void lrc_bad_blocks_add(struct lrc_bad_blocks *bad, u64 block, u32 count, u32 region,
			bool insisted);
/* These blocks have been written, or were read without an error. */
void lrc_bad_blocks_clear(struct lrc_bad_blocks *bad, u64 block, u32 count);
/* Whether a read of these blocks should fail without being sent. */
bool lrc_bad_blocks_refuse(struct lrc_bad_blocks *bad, u64 block, u32 count, bool insist);

/**
 * lrc_bad_blocks_take() - Give each range that lies in a region once, for read repair.
 * @bad: the disk's list
 * @taken: gets the range
 *
 * Return: False if there is no more.
 */
bool lrc_bad_blocks_take(struct lrc_bad_blocks *bad, struct lrc_bad_range *taken);

/*
 * Has the remaining ranges given again, since their disk was away. With @pardon,
 * the errors may have been those of a lost cable, and no block stays confirmed.
 */
void lrc_bad_blocks_review(struct lrc_bad_blocks *bad, bool pardon);

#endif
