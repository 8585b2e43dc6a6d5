/* SPDX-License-Identifier: GPL-2.0-only */
/* A user's I/O. The target embeds one in each bio's private data. */
#ifndef LRC_REQUEST_H
#define LRC_REQUEST_H

#include "kapi.h"

enum lrc_request_op {
	LRC_REQ_READ,
	LRC_REQ_WRITE,
	LRC_REQ_ZERO,		/* discard or write-zeroes: the range then reads as zeros */
	LRC_REQ_FLUSH,
};

struct lrc_request;
struct lrc_pool;

/* None of these may sleep. Offsets and lengths are in bytes, and multiples of 512. */
struct lrc_request_ops {
	/* For one request, one at a time and mostly in order. */
	void (*copy_in)(struct lrc_request *req, u32 offset, void *to, u32 len);
	bool (*is_zero)(struct lrc_request *req, u32 offset, u32 len);
	/* In any order, at once, and from any context. @from is NULL for zeros. */
	void (*copy_out)(struct lrc_request *req, u32 offset, const void *from, u32 len);
	/* Once, from any context, maybe before the submission returns. */
	void (*done)(struct lrc_request *req, int error);
};

struct lrc_request {
	const struct lrc_request_ops *ops;
	enum lrc_request_op op;
	bool fua;
	u64 sector;		/* both aligned to the array's sector size */
	u64 sectors;		/* under 4 GiB for a read or a write */

	/* The rest is the engine's, and needs no initialising. */
	struct lrc_pool *pool;
	u64 next;		/* the first sector not yet dealt with */
	atomic_t pending;
	int error;
	u8 stream;		/* 0 unless it belongs to one; see struct lrc_reservation */
	unsigned int phase;	/* of the read section that it holds */
	struct list_head link;
	struct work_struct work;
};

#endif
