/* SPDX-License-Identifier: GPL-2.0-only */
/* The replicated log, which makes the delta durable between checkpoints. */
#ifndef LRC_LOG_H
#define LRC_LOG_H

#include "array/store.h"

/* What one commit covers. */
struct lrc_log_group {
	struct lrc_delta *delta;
	u32 changes, ranges;
	u64 rows;			/* of the users' write point, which it proves durable */
	struct list_head regions;
};

int lrc_log_init(struct lrc_store *store);

/* Makes every completed write durable. Returns -EIO if the array takes no writes. */
int lrc_log_commit(struct lrc_store *store);
/* For a read-only array: returns -EIO if an earlier table left writes that are not durable. */
int lrc_log_check(struct lrc_store *store);

/*
 * For a checkpoint, which holds log.lock across both. The first needs
 * store->lock too. The second leaves in log.at_freeze where its log starts.
 */
void lrc_log_gather(struct lrc_store *store, struct lrc_log_group *group);
void lrc_log_freeze(struct lrc_store *store, struct lrc_log_group *group, bool last);

/* These need pool->lock: before the checkpoint is committed, and after. */
void lrc_log_install(struct lrc_store *store);
void lrc_log_release(struct lrc_store *store);
/* How many more members the log can lose. Needs pool->lock too. */
int lrc_log_margin(struct lrc_store *store);

/* Zeroes block @at of the member's ring, unless a record may be there. Returns whether it did. */
bool lrc_log_blank(struct lrc_store *store, struct lrc_member *member, u32 at);

/* replay.c: creates store->active from the log. */
int lrc_log_replay(struct lrc_store *store, bool force, struct lrc_error *why);
/* Reads every copy of every record, and returns how many are bad. */
unsigned int lrc_log_verify(struct lrc_store *store);

#endif
