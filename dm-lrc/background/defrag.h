/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Rewrites scattered ranges of the device in logical order. The cleaner's work item does it,
 * when it has no victim, so the two never mix their blocks or compete for room.
 * Private to background/.
 */
#ifndef LRC_DEFRAG_H
#define LRC_DEFRAG_H

#include "map/map.h"

#define LRC_DEFRAG_HINTS	64U

/* A range that a sequential reader found scattered. It is unused if it is empty. */
struct lrc_defrag_hint {
	u64 first, end;
	unsigned long noted;	/* in jiffies */
};

struct lrc_defrag {
	struct lrc_pool *pool;
	struct delayed_work timer;	/* looks whether the array has become idle */
	bool blocked;			/* the job has no room to work with; takes no lock */

	spinlock_t lock;		/* guards the hints */
	struct lrc_defrag_hint hints[LRC_DEFRAG_HINTS];

	/* Guarded by pool->lock. The superblock's cursor follows once checkpoints have the moves. */
	u64 cursor;			/* the job has dealt with the blocks before this */
	u64 ticket, ticket_cursor;

	/* Only the cleaner's work item uses these. */
	bool hinted;			/* the present step is for a hint, and not for the job */
	unsigned long hinted_at;	/* when the last such step ended */
	bool moved;			/* blocks, since it last asked for a checkpoint */
	u64 leaves_end;			/* the leaves up to this block have been asked for */
	struct lrc_map_iter iter;
	struct lrc_extent extent;
	u64 heads[LRC_MEMBER_INDEXES];	/* where a reader would have left each member's arm */

	/* Blocks that have been read, and wait for their new places. */
	struct lrc_relocation moves[LRC_MAX_CHUNK_BLOCKS];
	u32 nr_moves;
	enum lrc_checksum_kind kind;
	u8 *data;
};

/* defrag.c */
struct lrc_defrag *lrc_defrag_create(struct lrc_pool *pool);
void lrc_defrag_destroy(struct lrc_defrag *defrag);
/* Takes the next step of the job, or else of a hint. Returns false if there is none now. */
bool lrc_defrag_step(struct lrc_defrag *defrag);

/* defrag_segment.c: how many blocks are judged, and rewritten, as one. */
u32 lrc_defrag_segment_blocks(const struct lrc_pool *pool);
/*
 * Rewrites the blocks from *@block up to @end if they are scattered, and moves *@block past those
 * that it has dealt with. Returns 0; -ENODATA if none is mapped; -EINTR if it has to give way,
 * as lrc_defrag_may_go_on() says; -ENOSPC; or -EIO if the array stops running.
 */
int lrc_defrag_segment(struct lrc_defrag *defrag, u64 *block, u64 end);
bool lrc_defrag_may_go_on(struct lrc_defrag *defrag);

#endif
