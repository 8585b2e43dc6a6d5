/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A delta holds the changes since a checkpoint's freeze, in order. Reads look here before
 * the tree, a flush logs what is new here, and a checkpoint merges it all into both trees.
 *
 * A change is an extent with its checksums. Changes lie end to end in an array of 32-bit
 * words, and are known by their position in it. None crosses a multiple of LRC_CHANGE_BLOCKS,
 * in the device or in its region, so each falls in one leaf of either tree.
 *
 * A delta never allocates. The caller holds the row lock, except to read changes that it
 * knows are there. Private to map/.
 */
#ifndef LRC_DELTA_H
#define LRC_DELTA_H

#include "format/page.h"

#define LRC_DELTA_RANGES	512U
#define LRC_DELTA_ZONES		SZ_64K
#define LRC_CHANGE_BLOCKS	16U
/* The length of a change to one block. None is shorter, and none takes more for each block. */
#define LRC_CHANGE_WORDS	6U

enum lrc_change_kind {
	LRC_CHANGE_WRITE,	/* the blocks are now at "region" and "offset", or unmapped */
	LRC_CHANGE_MOVE,	/* a write of those still in region "from". Reads ignore it */
	LRC_CHANGE_TOUCH,	/* visit the pages that lead to key "block" of tree "from" */
};

struct lrc_change {
	u64 block : 56;
	u64 kind : 2;
	u64 count : 6;
	u32 region, offset;	/* as in the first block's pointer */
	union {
		u32 from;
		u32 older;	/* a write: one more than the position of the next in its bucket */
	};
	u32 crcs[];		/* one for each block, or with no region one unused word */
} __packed __aligned(4);

struct lrc_range {
	u64 first, end;
	u32 after;		/* the changes before this position came before it */
};

/* A delta is full when it reaches any of the first three. */
struct lrc_delta_limits {
	u32 blocks;
	u32 words;
	u32 pages;		/* of the map, which recovery would have to read to merge it */
	u64 device_blocks;	/* no limit: the device may grow */
};

struct lrc_delta {
	u32 *words;
	u32 end, capacity;	/* in words */
	u32 *buckets;
	unsigned int bucket_bits;
	u32 blocks;		/* that changes of any kind name */
	u32 writes;		/* blocks that writes name */
	u32 mapped;		/* and of those, the ones that point to data */
	u32 pages;
	u64 word_weight, page_weight;	/* what each counts as, in 65536ths of a block */
	unsigned long *pages_seen;
	unsigned int seen_bits;
	u64 reclaimed;		/* blocks of victims whose last move is here */
	/* A bit for each zone of the device in which a write maps a block. Zones wrap around. */
	DECLARE_BITMAP(zones, LRC_DELTA_ZONES);
	unsigned int zone_shift;
	u32 nr_ranges;
	u32 fixed_ranges;	/* the log has these, so they may not grow */
	/* Recovery may put two deltas' worth in one. */
	struct lrc_range ranges[2 * LRC_DELTA_RANGES];
};

static inline struct lrc_change *lrc_change_at(const struct lrc_delta *delta, u32 at)
{
	return (struct lrc_change *)(delta->words + at);
}

static inline u32 lrc_words_of(u32 region, u32 count)
{
	return LRC_CHANGE_WORDS + (region ? count - 1 : 0);
}

static inline u32 lrc_change_words(const struct lrc_change *change)
{
	return lrc_words_of(change->region, change->count);
}

/* The pointer of the change's block @n. */
static inline struct lrc_entry lrc_change_entry(const struct lrc_change *change, u32 n)
{
	if (!change->region)
		return (struct lrc_entry){ .offset = change->offset };
	return (struct lrc_entry){ change->region, change->offset + n, change->crcs[n] };
}

/* Visits the changes from position @at, which it moves on, up to position @end. */
#define lrc_for_each_change(delta, change, at, end)				\
	for (; (at) < (end) && ((change) = lrc_change_at(delta, at));		\
	     (at) += lrc_change_words(change))

/* @capacity is in words, and may be above the limit. */
struct lrc_delta *lrc_delta_create(const struct lrc_delta_limits *limits, u32 capacity);
void lrc_delta_destroy(struct lrc_delta *delta);
/* Nobody else may be using it. */
void lrc_delta_clear(struct lrc_delta *delta);

/* How near it is to the nearest of its limits, on the scale of the one for blocks. */
u32 lrc_delta_fill(const struct lrc_delta *delta);
/* The words that lrc_delta_write() takes for such an extent. */
u32 lrc_delta_words_for(u64 block, u32 count, struct lrc_entry to);

/*
 * The caller of these three has seen to the room. @to is the first block's pointer. If that
 * has a region, @crcs has every block's checksum.
 */
void lrc_delta_write(struct lrc_delta *delta, u64 block, u32 count, struct lrc_entry to,
		     const u32 *crcs);
void lrc_delta_note(struct lrc_delta *delta, enum lrc_change_kind kind, u64 block, u32 count,
		    struct lrc_entry to, const u32 *crcs, u32 from);
void lrc_delta_discard(struct lrc_delta *delta, u64 first, u64 count);

/* Makes the last range cover these blocks too, if it touches them and may. This takes no room. */
bool lrc_delta_extend(struct lrc_delta *delta, u64 first, u64 count);
/* False means that no write maps any of these blocks. */
bool lrc_delta_may_map(const struct lrc_delta *delta, u64 first, u64 count);

/*
 * Fills in those of up to 32 entries that it has news of and that @known lacks,
 * and returns @known with their bits added.
 */
u32 lrc_delta_lookup(const struct lrc_delta *delta, u64 block, u32 count, struct lrc_entry *entries,
		     u32 known);

/*
 * Needs no lock. True means that no change that was complete before the call is
 * to these blocks, unless the delta was cleared meanwhile.
 */
bool lrc_delta_silent(const struct lrc_delta *delta, u64 block, u32 count);

/* Returns a bit for each block of the change at position @at that a later range covers. */
u32 lrc_delta_discarded(const struct lrc_delta *delta, u32 at);

#endif
