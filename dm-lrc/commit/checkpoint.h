/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LRC_CHECKPOINT_H
#define LRC_CHECKPOINT_H

#include "array/store.h"

void lrc_checkpoint_init(struct lrc_store *store);

/* Asks for a checkpoint of all that has happened so far, and returns a ticket for it. */
u64 lrc_checkpoint_request(struct lrc_store *store);
u64 lrc_checkpoint_request_locked(struct lrc_store *store);
/* Has the next one visit every page of both trees. Needs pool->lock. */
void lrc_want_recount(struct lrc_store *store);
/* Asks for one in the usual while. */
void lrc_checkpoint_eventually(struct lrc_store *store);

/*
 * Returns -EIO if the array takes no writes, or with @patient only if it never
 * will again.
 */
int lrc_checkpoint_wait(struct lrc_store *store, u64 ticket, bool patient);

/* For background work: requests and waits, but gives up if the array stops running. */
int lrc_checkpoint_background(struct lrc_store *store);

#endif
