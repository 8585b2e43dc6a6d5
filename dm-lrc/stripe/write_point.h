/* SPDX-License-Identifier: GPL-2.0-only */
/* Appending blocks to regions. write_point.c fills rows, and row.c takes them to disk. */
#ifndef LRC_WRITE_POINT_H
#define LRC_WRITE_POINT_H

#include "array/store.h"

/* Room for blocks that follow each other in one chunk. It must be committed soon. */
struct lrc_reservation {
	struct lrc_row *row;
	struct lrc_region *region;
	u32 offset, count;
	u8 *data;
};

void lrc_write_points_init(struct lrc_store *store);
int lrc_write_points_allocate(struct lrc_store *store);
int lrc_write_points_provision(struct lrc_store *store, unsigned int width);
void lrc_write_points_destroy(struct lrc_store *store);

/*
 * Reserves from one to @most blocks, and for data as many changes in the
 * delta. Returns -EAGAIN only with @nowait; -ENOSPC; or -EIO if the array
 * takes no writes. The metadata write point sits out outages.
 */
int lrc_wp_reserve(struct lrc_store *store, enum lrc_wp_id id, u32 most, bool nowait,
		   struct lrc_reservation *res);
/* Needs store->lock, held since the caller added the blocks' changes. */
void lrc_wp_commit(struct lrc_store *store, const struct lrc_reservation *res);

/* Reserves @changes in the delta alone, or with 0 a range. Errors are as above. */
int lrc_delta_reserve(struct lrc_store *store, enum lrc_wp_id id, u32 changes, bool nowait);
/* Needs store->lock, held since the caller added them. */
void lrc_delta_commit(struct lrc_store *store, u32 changes);

/* Pads the open row, and returns how many have been opened. Needs store->lock. */
u64 lrc_wp_pad(struct lrc_write_point *wp);
/* Closes the regions that should take no more rows. Needs open_lock. */
void lrc_wp_retire_regions(struct lrc_write_point *wp);
/* With no free region: takes up one that was sealed short. */
bool lrc_wp_reopen(struct lrc_store *store, enum lrc_wp_id id);
/* Blocks left in the rows that its open regions have yet to open. Needs open_lock. */
u64 lrc_wp_room(const struct lrc_write_point *wp);

/* row.c */
struct lrc_row *lrc_row_alloc(struct lrc_write_point *wp, unsigned int width, enum lrc_take how);
void lrc_row_put(struct lrc_row *row);
/* Makes it the next row of @region and of its write point. Needs open_lock and store->lock. */
void lrc_row_install(struct lrc_row *row, struct lrc_region *region);
/* Sends the rows that are complete, in order. Needs store->lock. */
void lrc_wp_send(struct lrc_write_point *wp);
void lrc_writeback_work(struct work_struct *work);
void lrc_wp_want(struct lrc_write_point *wp, u64 rows);

/*
 * Waits until the write point's first @rows are durable. Returns -EIO if the array
 * takes no writes, or with @patient only if it never will again.
 */
int lrc_wp_flush(struct lrc_write_point *wp, u64 rows, bool patient);

/* A reference to a chunk that is not yet durable, or NULL if it is by now. */
struct lrc_buf *lrc_row_find_chunk(struct lrc_store *store, const struct lrc_region *region,
				   struct lrc_spot spot);

static inline u8 *lrc_row_block(const struct lrc_row *row, u32 at)
{
	u32 chunk_blocks = lrc_chunk_blocks(row->store);

	return lrc_nth_block(row->bufs[at / chunk_blocks]->data, at % chunk_blocks);
}

#endif
