/* SPDX-License-Identifier: GPL-2.0-only */
/* A user's bio as a struct lrc_request. */
#ifndef LRC_TARGET_BIO_H
#define LRC_TARGET_BIO_H

#include <linux/bio.h>

#include "io/request.h"

/* The target's per-bio data. */
struct lrc_bio {
	struct lrc_request req;
	struct bio *bio;
	/* Where a recent copy ended, to save walking a long bio from its start each time. */
	unsigned long cursor_busy;	/* bit 0 guards cursor, and nobody waits for it */
	struct bvec_iter cursor;
};

/* Returns false for an operation that the target does not have. The request ends the bio. */
bool lrc_bio_init(struct lrc_bio *io, struct bio *bio);

#endif
