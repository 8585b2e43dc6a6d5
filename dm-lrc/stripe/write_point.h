/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * stripe/ owns the rows in RAM: the write points that fill them, their encoding and their
 * writeback. It also reads rows back, and decodes them: see fetch.h and stripe.h.
 *
 * It has two locks that it shares with the parts above:
 *
 *  - The row lock is a spinlock over the write points' rows. map/ guards its deltas with it
 *    too, so that a write takes one lock for its blocks and their map entries. It is never
 *    taken from interrupts, nor held across a copy.
 *  - The open lock is a mutex over the write points' open regions, and no row opens while it
 *    is held. Checkpoints and changes of layout take it for that. background/ guards the
 *    writers' credit with it. It is never held while waiting for I/O.
 *
 * A crash loses the rows in RAM. Those that a flush covered are durable in their regions, or
 * their blocks are in the log. Nothing refers to what a torn row leaves on disk.
 */
#ifndef LRC_WRITE_POINT_H
#define LRC_WRITE_POINT_H

#include "space/space.h"

/* The most rows whose blocks a log may hold, and that replay therefore keeps in RAM. */
#define LRC_MAX_LOGGED_ROWS	128U

struct lrc_row;

/* Room for blocks that follow each other in one chunk. It must be committed soon. */
struct lrc_reservation {
	u8 stream;	/* a user sets this first: one number for each stream, and 0 for all else */
	struct lrc_row *row;
	struct lrc_region *region;
	u32 offset, count;
	u8 *data;
};

/* What one log commit covers of the users' rows. */
struct lrc_unlogged {
	u64 rows_sent;			/* which must be durable first */
	struct list_head regions;	/* that have changed, linked by region->unlogged */
	struct lrc_row *unsent[LRC_MAX_LOGGED_ROWS];	/* whose blocks go into the log */
	unsigned int nr_unsent;
};

/**
 * lrc_rows_create() - Set up pool->rows.
 * @pool: the array
 *
 * Return: 0 or -ENOMEM. Either way, it must be destroyed.
 */
int lrc_rows_create(struct lrc_pool *pool);

/**
 * lrc_rows_provision() - Set aside the buffers that writing and decoding cannot do without.
 * @pool: the array
 * @width: fragments in a row
 *
 * Return: 0 or -ENOMEM.
 */
int lrc_rows_provision(struct lrc_pool *pool, unsigned int width);

/**
 * lrc_rows_destroy() - Free the rows and buffers.
 * @rows: pool->rows, or NULL
 */
void lrc_rows_destroy(struct lrc_rows *rows);

/**
 * lrc_row_lock() - Get the row lock.
 * @pool: the array
 *
 * Return: The lock.
 */
spinlock_t *lrc_row_lock(struct lrc_pool *pool);

/**
 * lrc_open_lock() - Get the open lock.
 * @pool: the array
 *
 * Return: The lock.
 */
struct mutex *lrc_open_lock(struct lrc_pool *pool);

/**
 * lrc_wp_take() - Reserve from one to @most blocks in the open rows.
 * @pool: the array
 * @id: the write point
 * @most: how many are wanted
 * @res: the reservation
 *
 * Context: The caller holds the row lock.
 * Return: False if rows have to be opened first.
 */
bool lrc_wp_take(struct lrc_pool *pool, enum lrc_wp_id id, u32 most, struct lrc_reservation *res);

/**
 * lrc_wp_take_page() - Reserve a block for a tree's page, waiting for room and sitting out
 * outages.
 * @pool: the array
 * @res: the reservation
 *
 * Return: 0, -ENOSPC, or -EIO if the array will take no more writes.
 */
int lrc_wp_take_page(struct lrc_pool *pool, struct lrc_reservation *res);

/**
 * lrc_wp_commit() - End a reservation whose blocks are filled. A row that is complete is
 * sent.
 * @pool: the array
 * @res: the reservation
 *
 * Context: The caller holds the row lock.
 */
void lrc_wp_commit(struct lrc_pool *pool, const struct lrc_reservation *res);

/**
 * lrc_wp_needs_row() - Find out whether a write point should open rows.
 * @pool: the array
 * @id: the write point
 *
 * Context: The caller holds the open lock.
 * Return: 1 if so, 0 if enough are open, or -EAGAIN if too many are waiting to become durable.
 */
int lrc_wp_needs_row(struct lrc_pool *pool, enum lrc_wp_id id);

/**
 * lrc_wp_open_rows() - Open a band of rows, and a region for it if need be.
 * @pool: the array
 * @id: the write point
 * @scarce: room is short, so keep the band small
 * @nowait: do not reclaim memory
 *
 * Context: The caller holds the open lock.
 * Return: The band's data blocks, 0 if the writer is to use one that is open, -ENOSPC, or
 * -EAGAIN in an outage or if memory is short.
 */
int lrc_wp_open_rows(struct lrc_pool *pool, enum lrc_wp_id id, bool scarce, bool nowait);

/**
 * lrc_rows_hurry() - Say that a user waits for the members, so that less is queued on them.
 * @pool: the array
 */
void lrc_rows_hurry(struct lrc_pool *pool);

/**
 * lrc_wp_reopen() - Take up a region that was sealed short, when none is free.
 * @pool: the array
 * @id: the write point
 *
 * Return: Whether the write point has an open region now.
 */
bool lrc_wp_reopen(struct lrc_pool *pool, enum lrc_wp_id id);

/**
 * lrc_wp_room() - Count the blocks of the rows that its open regions have yet to open.
 * @pool: the array
 * @id: the write point
 *
 * Context: The caller holds the open lock.
 * Return: The blocks.
 */
u64 lrc_wp_room(struct lrc_pool *pool, enum lrc_wp_id id);

/**
 * lrc_wp_rows_opened() - Count the rows that a write point has opened since the start.
 * @pool: the array
 * @id: the write point
 *
 * Return: The count.
 */
u64 lrc_wp_rows_opened(struct lrc_pool *pool, enum lrc_wp_id id);

/**
 * lrc_writeback_kick() - Try again to make the sent rows durable, after members have
 * changed.
 * @pool: the array
 */
void lrc_writeback_kick(struct lrc_pool *pool);

/* What a checkpoint calls, in order. */

/**
 * lrc_wp_retire_regions() - Close the open regions that should take no more rows.
 * @pool: the array
 *
 * Context: The caller holds the open lock.
 */
void lrc_wp_retire_regions(struct lrc_pool *pool);

/**
 * lrc_wp_freeze() - Pad and send the open rows, and note the rows that this checkpoint has.
 * @pool: the array
 * @id: the write point
 *
 * Context: The caller holds the open lock.
 */
void lrc_wp_freeze(struct lrc_pool *pool, enum lrc_wp_id id);

/**
 * lrc_wp_flush_frozen() - Wait until those rows are durable, sitting out any outage.
 * @pool: the array
 *
 * Return: 0, or -EIO if the array will take no more writes.
 */
int lrc_wp_flush_frozen(struct lrc_pool *pool);

/* What the log calls. */

/**
 * lrc_unlogged_prepare() - Send the bands that are too large for the log, padded if need be.
 * @pool: the array
 *
 * No more are opened before lrc_unlogged_take(). After lrc_wp_freeze(), this is not needed.
 */
void lrc_unlogged_prepare(struct lrc_pool *pool);

/**
 * lrc_unlogged_take() - Begin a log commit.
 * @pool: the array
 * @unlogged: gets what it covers, with references to the unsent rows
 *
 * Context: The caller holds the row lock.
 */
void lrc_unlogged_take(struct lrc_pool *pool, struct lrc_unlogged *unlogged);

/**
 * lrc_unlogged_flush() - Wait until the rows that were sent are durable.
 * @pool: the array
 * @unlogged: what the commit covers
 *
 * Return: 0, or -EIO if the array takes no writes.
 */
int lrc_unlogged_flush(struct lrc_pool *pool, const struct lrc_unlogged *unlogged);

/**
 * lrc_unlogged_row() - Find a block among the unsent rows.
 * @unlogged: what the commit covers
 * @region: the id of its region
 * @offset: the block within the region
 *
 * Return: Its row, or NULL if that was sent.
 */
const struct lrc_row *lrc_unlogged_row(const struct lrc_unlogged *unlogged, u32 region, u32 offset);

/**
 * lrc_row_data() - Find a block of a row in RAM.
 * @row: the row
 * @offset: the block within the region
 *
 * Return: The block.
 */
u8 *lrc_row_data(const struct lrc_row *row, u32 offset);

/**
 * lrc_unlogged_put() - End a log commit, whether it worked or not.
 * @pool: the array
 * @unlogged: what it covered
 */
void lrc_unlogged_put(struct lrc_pool *pool, struct lrc_unlogged *unlogged);

/**
 * lrc_replay_row() - Get a row that was open at the crash, made from zeros if it is new.
 * @pool: the array
 * @region: the region
 * @index: which row of the region
 *
 * Return: The row, or an ERR_PTR.
 */
struct lrc_row *lrc_replay_row(struct lrc_pool *pool, struct lrc_region *region, u32 index);

/**
 * lrc_replay_drop_rows() - Forget the replayed rows that a later record proves to be on
 * disk.
 * @pool: the array
 * @region: the region
 */
void lrc_replay_drop_rows(struct lrc_pool *pool, const struct lrc_region *region);

#endif
