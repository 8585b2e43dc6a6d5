/* SPDX-License-Identifier: GPL-2.0-only */
/* What the chunk cache shares with prefetch.c and lookahead.c. Private to stripe/. */
#ifndef LRC_CHUNK_H
#define LRC_CHUNK_H

#include "stripe/chunk_cache.h"
#include "stripe/internal.h"

enum lrc_chunk_state { LRC_CHUNK_LOADING, LRC_CHUNK_READY, LRC_CHUNK_FAILED };

/* A wanted column that nobody takes. So the chunk stays while there is room. */
#define LRC_CHUNK_KEEP	BIT(LRC_MAX_CHUNK_BLOCKS)

struct lrc_chunk_id {
	u64 region;	/* see lrc_chunk_id() */
	u32 row, fragment;
};

struct lrc_chunk {
	/* Fixed once it is in the cache. */
	struct lrc_pool *pool;
	struct lrc_chunk_id id;
	struct lrc_buf *buf;
	u64 serial;			/* of its region, if it is read */
	struct lrc_member *member;	/* that it is read from, or NULL if it is decoded */
	refcount_t refs;		/* the cache's, its loader's, and one for each claim */

	/* Guarded by the cache's lock. */
	enum lrc_chunk_state state;
	bool cached;
	u32 untaken;			/* a bit for each block that somebody may yet take */
	struct hlist_node bucket;
	struct list_head waiters;
	/* Its loader's list while it is loading, and then one of the cache's. */
	struct list_head link;

	struct list_head loan;		/* if it is lent, on its borrower's list */
	u8 rank;			/* its loader's, for sorting */
	struct lrc_io io;		/* its loader's */
};

/* What the cache has lent to region scans. Readers get that much less of it. */
struct lrc_loans {
	atomic_t chunks, borrowers;
	unsigned long readers_at;	/* when data was last prefetched, in jiffies; with no lock */
};

struct lrc_chunk_id lrc_chunk_id(const struct lrc_region *region, u32 row, u32 fragment);
/*
 * Returns a reference to the chunk, and notes that @columns are wanted of it. If *@added, the
 * caller gets a second reference, for lrc_chunk_loaded(). Returns NULL if there is no room.
 */
struct lrc_chunk *lrc_chunk_get(struct lrc_pool *pool, struct lrc_chunk_id id, u32 columns,
				struct lrc_member *member, bool *added);
/*
 * Tells the waiters, and returns whether there were any. It drops the loader's reference, and
 * may be called in any context.
 */
bool lrc_chunk_loaded(struct lrc_chunk *chunk, bool ready);
void lrc_chunk_release(struct lrc_chunk *chunk);
/* Waits until it is there or has failed. */
void lrc_chunk_sleep(struct lrc_chunk *chunk);

struct lrc_loans *lrc_chunk_loans(const struct lrc_pool *pool);
u32 lrc_chunks_to_lend(const struct lrc_pool *pool);
/* Returns a blank chunk that no lookup finds, and counts it among the loans; or NULL. */
struct lrc_chunk *lrc_chunk_lend(struct lrc_pool *pool);
/* Takes the loader's reference to such a chunk, for lrc_chunk_loaded(). */
void lrc_chunk_loading(struct lrc_chunk *chunk);

/* Has the prefetch read a chunk whose id is set, from @fragment. */
void lrc_prefetch_read(struct lrc_prefetch *prefetch, struct lrc_chunk *chunk,
		       const struct lrc_region *region, struct lrc_fragment fragment);

#endif
