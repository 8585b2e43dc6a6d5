// SPDX-License-Identifier: GPL-2.0-only
#include "member/bad_blocks.h"

#define RANGE_BLOCKS	16U
/* From 10 minutes, up to about a day. */
#define BACKOFF_NS	(600ULL * NSEC_PER_SEC)
#define MAX_DOUBLINGS	7

#define for_each_range(bad, range) \
	for ((range) = (bad)->ranges; (range) < (bad)->ranges + (bad)->count; (range)++)

/* The bits of @range that stand for any of these blocks. */
static u16 overlap(const struct lrc_bad_range *range, u64 block, u32 count)
{
	u64 first = max(block, range->block), end = min(block + count, range->block + RANGE_BLOCKS);

	return first < end ? BIT(end - range->block) - BIT(first - range->block) : 0;
}

static void remove_range(struct lrc_bad_blocks *bad, struct lrc_bad_range *range)
{
	WRITE_ONCE(bad->count, bad->count - 1);
	memmove(range, range + 1, (bad->ranges + bad->count - range) * sizeof(*range));
}

/* A range in which all these blocks are suspect already, or else a new one. */
static struct lrc_bad_range *find_or_add(struct lrc_bad_blocks *bad, u64 block, u32 count)
{
	struct lrc_bad_range *range;

	for_each_range(bad, range)
		if (hweight32(overlap(range, block, count) & range->suspect) == count)
			return range;
	if (bad->count == LRC_BAD_RANGES)
		remove_range(bad, bad->ranges);
	range = &bad->ranges[bad->count];
	*range = (struct lrc_bad_range){ .block = block };
	range->suspect = overlap(range, block, count);
	WRITE_ONCE(bad->count, bad->count + 1);
	WRITE_ONCE(bad->unreported, true);
	return range;
}

void lrc_bad_blocks_add(struct lrc_bad_blocks *bad, u64 block, u32 count, u32 region,
			bool insisted)
{
	struct lrc_bad_range *range;
	unsigned long flags;

	spin_lock_irqsave(&bad->lock, flags);
	range = find_or_add(bad, block, count);
	range->region = region;
	if (insisted)
		range->confirmed |= overlap(range, block, count);
	/* Blocks that are tried together fail one after another, and count as one failure. */
	if (insisted && ktime_get_ns() >= range->retry_at) {
		range->retry_at = ktime_get_ns() + (BACKOFF_NS << range->failures);
		range->failures = min(range->failures + 1, MAX_DOUBLINGS);
	}
	spin_unlock_irqrestore(&bad->lock, flags);
}

void lrc_bad_blocks_clear(struct lrc_bad_blocks *bad, u64 block, u32 count)
{
	unsigned long flags;
	unsigned int i;

	if (!READ_ONCE(bad->count))
		return;
	spin_lock_irqsave(&bad->lock, flags);
	for (i = bad->count; i--;) {
		struct lrc_bad_range *range = &bad->ranges[i];

		range->suspect &= ~overlap(range, block, count);
		range->confirmed &= range->suspect;
		if (!range->suspect)
			remove_range(bad, range);
	}
	spin_unlock_irqrestore(&bad->lock, flags);
}

bool lrc_bad_blocks_refuse(struct lrc_bad_blocks *bad, u64 block, u32 count, bool insist)
{
	const struct lrc_bad_range *range;
	unsigned long flags;
	u16 refused = 0;
	u64 now;

	if (!READ_ONCE(bad->count))
		return false;
	now = ktime_get_ns();
	spin_lock_irqsave(&bad->lock, flags);
	for_each_range(bad, range) {
		if (!insist)
			refused |= overlap(range, block, count) & range->suspect;
		else if (now < range->retry_at)
			refused |= overlap(range, block, count) & range->confirmed;
	}
	spin_unlock_irqrestore(&bad->lock, flags);
	return refused;
}

bool lrc_bad_blocks_take(struct lrc_bad_blocks *bad, struct lrc_bad_range *taken)
{
	struct lrc_bad_range *range;
	unsigned long flags;
	bool found = false;

	spin_lock_irqsave(&bad->lock, flags);
	for_each_range(bad, range) {
		found = range->region && !range->reported;
		if (found) {
			range->reported = true;
			*taken = *range;
			break;
		}
	}
	WRITE_ONCE(bad->unreported, found);
	spin_unlock_irqrestore(&bad->lock, flags);
	return found;
}

void lrc_bad_blocks_review(struct lrc_bad_blocks *bad, bool pardon)
{
	struct lrc_bad_range *range;
	unsigned long flags;

	spin_lock_irqsave(&bad->lock, flags);
	for_each_range(bad, range) {
		range->reported = false;
		if (pardon)
			range->confirmed = 0;
	}
	WRITE_ONCE(bad->unreported, bad->count);
	spin_unlock_irqrestore(&bad->lock, flags);
}
