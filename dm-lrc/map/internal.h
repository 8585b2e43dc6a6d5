/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to map/. */
#ifndef LRC_MAP_INTERNAL_H
#define LRC_MAP_INTERNAL_H

#include "map/delta.h"
#include "map/map.h"

#define LRC_READER_SHARDS	16U

/* A tree as of one checkpoint. It stays readable for as long as a read section lasts. */
struct lrc_view {
	enum lrc_tree tree;
	struct lrc_root root;
	u64 version;
};

/* A set of region ids, all of which are below @limit. */
struct lrc_region_set {
	unsigned long *bits;
	unsigned long limit;
};

/* See warm.c. */
struct lrc_warming {
	struct lrc_pool *pool;
	struct work_struct work;
	spinlock_t lock;		/* guards all below */
	u64 since;
	u32 misses;			/* since then */
	u64 grandparent;		/* the index of the page whose children are to be read */
	bool stopped;
};

struct lrc_map {
	/* Fixed. */
	spinlock_t *lock;		/* stripe/'s row lock */
	struct lrc_cache *cache;
	struct lrc_merge *merge;
	struct lrc_loader *merge_loader;
	struct lrc_delta_limits limits;

	/* Changed under lock, and seldom. Lookups read them without it, and then check epoch. */
	seqcount_spinlock_t epoch;
	struct lrc_delta *active;
	struct lrc_delta *frozen;	/* being merged, or NULL */
	struct lrc_view views[LRC_NR_TREES];
	u64 number;			/* of the active delta */
	u64 saved;			/* of the last delta that a durable checkpoint has */
	unsigned int phase;		/* of new read sections; only checkpoints flip it */

	/* Guarded by lock. */
	u32 delta_limit ____cacheline_aligned_in_smp;	/* rises during a merge, to pace writers */
	u32 reserved, reserved_ranges;	/* what reservations will add to the delta */
	bool freezing;			/* a checkpoint waits for those, and no more are made */
	bool checkpoint_scheduled;	/* for the active delta */
	u64 releasing;			/* blocks of the victims that the running checkpoint frees */

	/* Guarded by pool->lock. */
	unsigned int recounts_wanted;
	bool forced;			/* until the next recount, pages may be given up */

	/* Only the running checkpoint uses these. */
	struct lrc_delta *idle;
	struct lrc_root new_roots[LRC_NR_TREES];
	unsigned int recounts_frozen;	/* recounts_wanted, at its freeze */
	bool recount;
	bool counts_too_high;		/* the next checkpoint must recount */
	struct lrc_region_set kept;	/* in a prune, the regions whose reverse map stays */

	struct mutex prefetch_lock;	/* held by the user of the next */
	struct lrc_loader *prefetch_loader;
	struct lrc_warming warming;

	/* Read sections, by phase and then by the CPU on which they began. */
	struct {
		atomic_t count;
	} ____cacheline_aligned_in_smp readers[2 * LRC_READER_SHARDS];
};

/* The cache's part of the RAM that the members' size entitles the array to, in bytes. */
u64 lrc_map_extra_cache(struct lrc_pool *pool);
/* Tells writers that the merge has done @done parts of @total. */
void lrc_map_pace(struct lrc_pool *pool, u64 done, u32 total);
/* Waits for the read sections that have begun. */
void lrc_read_synchronize(struct lrc_pool *pool);
/* Where up to 32 blocks are now. Needs a read section. */
int lrc_map_entries(struct lrc_pool *pool, u64 block, u32 count, struct lrc_entry *entries,
		    bool nowait);
/* Returns a bit for each block that the deltas have news of. Needs the row lock. */
u32 lrc_delta_entries(struct lrc_pool *pool, u64 block, u32 count, struct lrc_entry *entries);

#endif
