/* SPDX-License-Identifier: GPL-2.0-only */
/* The region table on disk. table.c says how it is kept. Private to space/. */
#ifndef LRC_TABLE_H
#define LRC_TABLE_H

#include "space/space.h"

/* The most records that are written at once. */
#define LRC_TABLE_QUEUE	16U

/* One slot on each of a few members, which all hold the same records. */
struct lrc_table_extent {
	struct list_head link;
	bool committed;		/* the superblock on disk leads to it */
	bool superseded;
	unsigned int copies;
	u16 member[LRC_MAX_COPIES];
	u32 slot[LRC_MAX_COPIES];
};

/* A walk of the chain from its newest record to its oldest: see table_read.c. */
struct lrc_table_walk {
	struct lrc_chain at;		/* the record that is read next, or was read last */
	struct lrc_place later;		/* of the one before that in the walk */
	struct lrc_buf *single;		/* holds the last record, if that was read by itself */
	bool every_copy;
	unsigned int bad;		/* copies of records; counted only with every_copy */
	bool flawed;			/* it met something that a snapshot would put right */

	struct lrc_buf *window;
	u32 first;			/* the block of the slot that each lane starts with */
	u32 lane_blocks;
	unsigned int lanes;		/* copies in the window; 0 if it could not be read */
	unsigned int setbacks;		/* windows that could not */
};

/* The chain of records. Changed only by checkpoints. */
struct lrc_table {
	struct list_head extents;	/* guarded by pool->lock; the newest is first */
	mempool_t extent_pool;
	struct lrc_buf_pool buffers;
	struct lrc_chain head, next;
	struct lrc_table_walk walk;
	u32 extent_used;		/* blocks of the newest extent */
	u64 blocks;			/* of all records */
	bool inherited;			/* it is an earlier run's, and has not been added to yet */
	bool want_snapshot;
};

int lrc_table_init(struct lrc_table *table);
void lrc_table_destroy(struct lrc_table *table);
/* Whether the next save is to start a new chain. These three need pool->lock. */
bool lrc_table_needs_snapshot(struct lrc_pool *pool);
void lrc_table_drop_chain(struct lrc_pool *pool);
/* The superblock that names the saved table is durable. */
void lrc_table_committed(struct lrc_pool *pool);
/* Returns 0, -EAGAIN in an outage, or -EIO. */
int lrc_table_open_extent(struct lrc_pool *pool);

/* table_read.c. There is one walk at a time, in table->walk. */
void lrc_table_walk_begin(struct lrc_pool *pool, bool every_copy);
/* Reads the record walk.at, which is intact and lasts until the next call; or returns NULL. */
const struct lrc_disk_record *lrc_table_walk_read(struct lrc_pool *pool);
/* Moves walk.at on to the record that this one names. Returns false if that is out of range. */
bool lrc_table_walk_step(struct lrc_pool *pool, const struct lrc_disk_record *record);
void lrc_table_walk_end(struct lrc_pool *pool);

static inline u32 lrc_slot_at(const struct lrc_geometry *geo, u64 block)
{
	return div_u64(block - lrc_slot_start(geo, 0), geo->slot_blocks);
}

static inline u32 lrc_block_in_slot(const struct lrc_geometry *geo, u64 block)
{
	return (block - lrc_slot_start(geo, 0)) & (geo->slot_blocks - 1);
}

#endif
