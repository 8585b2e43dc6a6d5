/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A disk, as the engine sees it. The target backs it with bios, lrcctl with a
 * file, and the simulator with memory.
 */
#ifndef LRC_DEV_H
#define LRC_DEV_H

#include "member/bad_blocks.h"

enum lrc_io_op {
	LRC_IO_READ,
	LRC_IO_WRITE,
	LRC_IO_WRITE_FUA,
	LRC_IO_FLUSH,
	LRC_IO_DISCARD,
};

struct lrc_dev_io {
	enum lrc_io_op op;
	u32 count;	/* 4 KiB blocks: at most 16, except for a discard */
	u64 block;
	void *data;	/* 4 KiB aligned; from kmalloc or vmalloc */
	/*
	 * The backend calls this once, in any context, even from submit. -ENOLINK,
	 * -ENODEV and -ETIMEDOUT mean that the path to the disk is down.
	 */
	void (*complete)(struct lrc_dev_io *io, int error);
	struct list_head link;	/* the backend's */
};

static inline bool lrc_path_error(int error)
{
	return error == -ENOLINK || error == -ENODEV || error == -ETIMEDOUT;
}

struct lrc_dev;

struct lrc_dev_ops {
	/* May sleep, but must get on with no free memory. */
	void (*submit)(struct lrc_dev *dev, struct lrc_dev_io *io);
	/* The last reference is gone. Called in any context. */
	void (*release)(struct lrc_dev *dev);
	/* Whether the system has removed the disk. It does no I/O and never sleeps. May be NULL. */
	bool (*removed)(struct lrc_dev *dev);
	/*
	 * Whether an earlier run's write may yet land on that member, by any path. This too
	 * does no I/O, never sleeps, and may be NULL.
	 */
	bool (*fenced)(const uuid_t *member);
};

struct lrc_dev {
	const struct lrc_dev_ops *ops;
	const char *name;	/* for messages; major:minor in the kernel */
	u64 blocks;
	bool can_discard;	/* cleared under pool->lock, if it stalls in one */
	bool rotational;
	refcount_t refs;	/* starts at 1; each I/O in flight holds one */
	atomic_t overdue;	/* starts at 0; I/O that was given up on, and is still out */
	unsigned long unanswered;	/* a bit for each superblock copy with such a read out */
	atomic_t late_errors;	/* of such reads; the watchdog counts them against its member */
	struct lrc_bad_blocks bad;
};

/* @dev must be zeroed. The caller gets the first reference. */
static inline void lrc_dev_init(struct lrc_dev *dev, const struct lrc_dev_ops *ops)
{
	dev->ops = ops;
	refcount_set(&dev->refs, 1);
	spin_lock_init(&dev->bad.lock);
}

static inline struct lrc_dev *lrc_dev_get(struct lrc_dev *dev)
{
	refcount_inc(&dev->refs);
	return dev;
}

static inline void lrc_dev_put(struct lrc_dev *dev)
{
	if (dev && refcount_dec_and_test(&dev->refs))
		dev->ops->release(dev);
}

#endif
