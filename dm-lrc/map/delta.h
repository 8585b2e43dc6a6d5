/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A delta holds the changes since a checkpoint's freeze, in order. Reads look here before
 * the tree, a flush logs what is new here, and a checkpoint merges it all into both trees.
 * It never allocates. The caller holds the row lock, except to read changes that it knows
 * are there. Private to map/.
 */
#ifndef LRC_DELTA_H
#define LRC_DELTA_H

#include "format/page.h"

#define LRC_DELTA_RANGES		512U

enum lrc_change_kind {
	LRC_CHANGE_WRITE,	/* block is now at "to", or unmapped */
	LRC_CHANGE_MOVE,	/* a write, if it is still in region "from". Reads ignore it */
	LRC_CHANGE_TOUCH,	/* visit the pages that lead to key "block" of tree "from" */
};

struct lrc_change {
	u64 block : 56;
	u64 kind : 8;
	struct lrc_entry to;
	union {
		u32 from;
		u32 older;	/* a write: one more than the index of the next in its bucket */
	};
};

struct lrc_range {
	u64 first, end;
	u32 after;		/* how many changes came before it */
};

struct lrc_delta {
	struct lrc_change *changes;
	u32 count, capacity;
	u32 *buckets;
	unsigned int bucket_bits;
	u32 writes;		/* changes of that kind */
	u32 mapped;		/* and of those, the ones that point to data */
	u32 pages, page_budget;	/* of the map that merging its writes would read */
	unsigned long *pages_seen;
	unsigned int seen_bits;
	u64 reclaimed;		/* blocks of victims whose last move is here */
	u32 nr_ranges;
	/* Recovery may put two deltas' worth in one. */
	struct lrc_range ranges[2 * LRC_DELTA_RANGES];
};

struct lrc_delta *lrc_delta_create(u32 capacity, u32 page_budget);
void lrc_delta_destroy(struct lrc_delta *delta);
/* Nobody else may be using it. */
void lrc_delta_clear(struct lrc_delta *delta);

/*
 * How full it is, out of @size. Scattered writes fill it sooner, because after a
 * crash the array has to read a map page for each before it can start.
 */
u32 lrc_delta_fill(const struct lrc_delta *delta, u32 size);

/* The caller has seen to the room. */
void lrc_delta_write(struct lrc_delta *delta, u64 block, struct lrc_entry to);
void lrc_delta_note(struct lrc_delta *delta, enum lrc_change_kind kind, u64 block,
		    struct lrc_entry to, u32 from);
void lrc_delta_discard(struct lrc_delta *delta, u64 first, u64 count);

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

/* Whether a later range covers the change at @index. */
bool lrc_delta_discarded(const struct lrc_delta *delta, u32 index);

#endif
