/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to commit/. */
#ifndef LRC_COMMIT_INTERNAL_H
#define LRC_COMMIT_INTERNAL_H

#include "commit/commit.h"
#include "map/map.h"

/* One member's part in the log. */
struct lrc_ring {
	u64 head, tail;		/* blocks of the ring ever taken, and ever released */
	u64 head_at_freeze;
	u64 used, missed;	/* sequence numbers: the last record placed on it, and the last it missed */
};

struct lrc_log {
	struct mutex lock;	/* held for a whole commit; guards the fields down to rows */
	struct lrc_chain next;		/* the next record's number and places */
	struct lrc_place after_next;
	struct lrc_chain at_freeze;	/* where the running checkpoint's log starts */
	u64 blocked_until;		/* it has a gap until this checkpoint is durable */
	struct lrc_changes changes;	/* what the present commit covers, or the last */
	struct lrc_unlogged rows;

	struct lrc_buf_pool buffers;
	bool given_up;			/* a forced start went on without the log's end; set by replay */

	/* Guarded by pool->lock. */
	u64 start;			/* the first record that recovery would read */
	u32 blocks_before_freeze, blocks, records;
	unsigned int copies_before_freeze, copies;	/* the fewest of any record */
	struct lrc_ring rings[LRC_MEMBER_INDEXES];
};

struct lrc_checkpoints {
	struct lrc_pool *pool;
	struct work_struct work;
	struct delayed_work timer;

	spinlock_t lock;	/* guards the next two */
	u64 wanted;		/* the highest checkpoint number requested */
	u64 final;		/* that of the last before a stop; 0 while running */

	/* Written under pool->lock, as final is too. */
	u64 released;		/* the highest that has freed what it could */
	u64 members_version;	/* the pool's, when one was last requested for a change of it */

	int verify_replicas;	/* the next one scrubs the log and the table; atomic */
};

static inline struct lrc_ring *ring_of(const struct lrc_pool *pool, const struct lrc_member *member)
{
	return &pool->log->rings[member->index];
}

/* Chooses the members for record @sequence, and takes room in their rings. */
int lrc_log_choose_place(struct lrc_pool *pool, struct lrc_place *place, u64 sequence, bool afresh);
/* Whether the log that the superblock names has a record on the member. */
bool lrc_log_uses(struct lrc_pool *pool, const struct lrc_member *member);
/* Reads every copy of every record, and returns how many are bad. */
unsigned int lrc_log_verify(struct lrc_pool *pool);

/* A checkpoint calls the rest, in this order. This one takes the log's mutex. */
void lrc_log_pause(struct lrc_pool *pool);
/* Takes what the active delta has that the log lacks. */
void lrc_log_gather(struct lrc_pool *pool);
/* Logs that, notes where the next checkpoint's log starts, and drops the mutex. */
void lrc_log_freeze(struct lrc_pool *pool, bool last);
/* Enters that start in the superblock. */
void lrc_log_install(struct lrc_pool *pool);
/* Frees the records before it, now that the superblock is durable. */
void lrc_log_release(struct lrc_pool *pool);

#endif
