/* SPDX-License-Identifier: GPL-2.0-only */
/* All that differs between kernels. Each LRC_HAVE_* says that a file in probes/ compiled. */
#ifndef LRC_COMPAT_H
#define LRC_COMPAT_H

#include <linux/blkdev.h>
#include <linux/file.h>
#include <linux/mm.h>
#include <linux/slab.h>

#ifndef LRC_HAVE_BLK_MODE
#define BLK_OPEN_READ	FMODE_READ
#define BLK_OPEN_WRITE	FMODE_WRITE
#endif

#ifndef LRC_HAVE_BDEV_ROT
#define bdev_rot(bdev)	(!bdev_nonrot(bdev))
#endif

#define lrc_blk_mode(writable)	(BLK_OPEN_READ | ((writable) ? BLK_OPEN_WRITE : 0))

/* A non-exclusive open of a block device. */
struct lrc_handle {
	struct block_device *bdev;
	void *opened;
	bool writable;
};

static inline int lrc_handle_open(struct lrc_handle *handle, dev_t number, bool writable)
{
#if defined(LRC_HAVE_BDEV_FILE)
	struct file *opened = bdev_file_open_by_dev(number, lrc_blk_mode(writable), NULL, NULL);

	handle->bdev = IS_ERR(opened) ? NULL : file_bdev(opened);
#elif defined(LRC_HAVE_BDEV_HANDLE)
	struct bdev_handle *opened = bdev_open_by_dev(number, lrc_blk_mode(writable), NULL, NULL);

	handle->bdev = IS_ERR(opened) ? NULL : opened->bdev;
#elif defined(LRC_HAVE_BLK_MODE)
	struct block_device *opened = blkdev_get_by_dev(number, lrc_blk_mode(writable), NULL, NULL);

	handle->bdev = IS_ERR(opened) ? NULL : opened;
#else
	struct block_device *opened = blkdev_get_by_dev(number, lrc_blk_mode(writable), NULL);

	handle->bdev = IS_ERR(opened) ? NULL : opened;
#endif
	handle->opened = opened;
	handle->writable = writable;
	return PTR_ERR_OR_ZERO(opened);
}

static inline void lrc_handle_close(struct lrc_handle *handle)
{
#if defined(LRC_HAVE_BDEV_FILE)
	/* A plain fput() would leave the disk busy for a moment after "dmsetup remove". */
	__fput_sync(handle->opened);
#elif defined(LRC_HAVE_BDEV_HANDLE)
	bdev_release(handle->opened);
#elif defined(LRC_HAVE_BLK_MODE)
	blkdev_put(handle->bdev, NULL);
#else
	blkdev_put(handle->bdev, lrc_blk_mode(handle->writable));
#endif
}

#ifdef LRC_HAVE_SHRINKER_ALLOC
#define lrc_shrinker_private(shrinker)	((shrinker)->private_data)
#define lrc_shrinker_unregister		shrinker_free

static inline struct shrinker *lrc_shrinker_register(const struct shrinker *methods, void *private,
						     const uuid_t *uuid)
{
	struct shrinker *shrinker = shrinker_alloc(0, "dm-lrc:%pU", uuid);

	if (!shrinker)
		return NULL;
	shrinker->count_objects = methods->count_objects;
	shrinker->scan_objects = methods->scan_objects;
	shrinker->private_data = private;
	shrinker_register(shrinker);
	return shrinker;
}
#else
struct lrc_old_shrinker {
	struct shrinker shrinker;
	void *private;
};

static inline void *lrc_shrinker_private(struct shrinker *shrinker)
{
	return container_of(shrinker, struct lrc_old_shrinker, shrinker)->private;
}

static inline void lrc_shrinker_unregister(struct shrinker *shrinker)
{
	unregister_shrinker(shrinker);
	kfree(container_of(shrinker, struct lrc_old_shrinker, shrinker));
}

static inline struct shrinker *lrc_shrinker_register(const struct shrinker *methods, void *private,
						     const uuid_t *uuid)
{
	struct lrc_old_shrinker *old = kzalloc(sizeof(*old), GFP_KERNEL);

	if (!old)
		return NULL;
	old->shrinker = *methods;
	old->shrinker.seeks = DEFAULT_SEEKS;
	old->private = private;
	if (!register_shrinker(&old->shrinker, "dm-lrc:%pU", uuid))
		return &old->shrinker;
	kfree(old);
	return NULL;
}
#endif

static inline void lrc_limit_zeroing(struct queue_limits *limits, unsigned int sectors)
{
	limits->max_discard_sectors = sectors;
	limits->max_hw_discard_sectors = sectors;
	limits->max_write_zeroes_sectors = sectors;
#ifdef LRC_HAVE_LIMITS_WZEROES_UNMAP
	/* This promises that write-zeroes is quick, and must equal the limit above. */
	limits->max_hw_wzeroes_unmap_sectors = sectors;
#endif
}

/* Before Linux 6.11 this is a flag of the queue, which device-mapper resets with each table. */
#ifdef LRC_HAVE_LIMITS_FEATURES
#define lrc_limit_rotational(limits)	((limits)->features |= BLK_FEAT_ROTATIONAL)
#define lrc_flag_rotational(queue)	((void)(queue))
#else
#define lrc_limit_rotational(limits)	((void)(limits))
#define lrc_flag_rotational(queue)	blk_queue_flag_clear(QUEUE_FLAG_NONROT, queue)
#endif

/* Without this, a poller would spin until the bio ends: wasteful, but correct. */
static inline void lrc_limit_no_polling(struct queue_limits *limits)
{
#ifdef LRC_HAVE_LIMITS_FEATURES
	limits->features &= ~BLK_FEAT_POLL;
#endif
}

#endif
