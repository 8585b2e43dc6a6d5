/* SPDX-License-Identifier: GPL-2.0-only */
/* Gets blocks by whatever means it takes, and waits for them. Needs a read section. */
#ifndef LRC_FETCH_H
#define LRC_FETCH_H

#include "array/store.h"

/* The caller puts buf before it fetches again. */
struct lrc_data {
	struct lrc_buf *buf;
	u8 *data;
};

/* Blocks that follow each other in one chunk. */
struct lrc_run {
	struct lrc_region *region;
	struct lrc_spot spot;
	u32 count;
	enum lrc_checksum_kind kind;	/* a late read may outlive the region */
	u32 crcs[LRC_MAX_CHUNK_BLOCKS];
};

enum lrc_fetch_mode {
	LRC_FETCH_ANY,
	LRC_FETCH_HEDGE,	/* its member is being waited for: try the others, once */
	LRC_FETCH_AFTER_FAULT,	/* its member failed, and has been blamed */
};

/* Starts a run at a pointer. Returns -EIO if it is lost, or leads nowhere. */
int lrc_run_init(struct lrc_store *store, struct lrc_run *run, struct lrc_entry ptr,
		 enum lrc_region_kind kind);
/* How many of the blocks at @data do not match the run's checksums. */
u32 lrc_run_mismatches(const struct lrc_run *run, const u8 *data);

/* Both return checked data, or -EIO. */
int lrc_fetch(struct lrc_store *store, const struct lrc_run *run, enum lrc_fetch_mode mode,
	      struct lrc_data *out);
int lrc_fetch_block(struct lrc_store *store, struct lrc_entry ptr, enum lrc_region_kind kind,
		    struct lrc_data *out);

static inline struct lrc_bad_row lrc_run_bad_row(const struct lrc_run *run, u64 blamed)
{
	return (struct lrc_bad_row){ run->region->serial, blamed, run->region->id, run->spot.row };
}

/* Needs no read section: the region may be gone. Returns false if the queue is full. */
bool lrc_bad_row_add(struct lrc_store *store, const struct lrc_bad_row *wanted);
/* Takes the oldest row that a read found wanting. Returns false if there is none. */
bool lrc_bad_row_take(struct lrc_store *store, struct lrc_bad_row *bad_row);

#endif
