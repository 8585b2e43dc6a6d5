// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bio sent to a hung disk cannot be taken back, so it may outlive every table.
 * A table's dm_get_device() gives exclusion and the holder links in sysfs; I/O
 * goes through a second, non-exclusive handle, which stays open, along with the
 * module, until the last reference to the disk is gone.
 */
#include <linux/blk-cgroup.h>
#include <linux/device-mapper.h>
#include <linux/highmem.h>
#include <linux/ioprio.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#include "format/geometry.h"
#include "target/compat.h"
#include "target/disk.h"
#include "target/drain.h"

#define RESERVED_BIOS	4

/* I/O that could not be sent without waiting. A worker sends it, and waits instead. */
struct backlog {
	struct lrc_disk *disk;
	spinlock_t lock;	/* guards the next two */
	bool busy;		/* some are listed, or with the worker */
	struct list_head ios;
	struct work_struct work;
};

struct lrc_disk {
	struct lrc_dev dev;
	struct block_device *bdev;
	struct bio_set bios;		/* its own, so that a hung disk starves no other */
	bool try_nowait;
	atomic_t writes_out;

	/* Discards have their own, so that no read or write queues behind throttled ones. */
	struct backlog deferred, discards;
	/* Its own, because a hung disk may block the one thread that a queue can count on. */
	struct workqueue_struct *queue;

	/* Guarded by disks_lock. */
	struct list_head link;
	struct lrc_handle handle;
	struct mapped_device *claimant;
	unsigned int claims;		/* by the claimant's tables */

	u64 diskseq;
	char name[24];
	struct work_struct close;
};

static DEFINE_MUTEX(disks_lock);	/* guards disks */
static LIST_HEAD(disks);
static bool holding_writes __read_mostly;
static struct workqueue_struct *close_queue;

static struct lrc_disk *to_disk(struct lrc_dev *dev)
{
	return container_of(dev, struct lrc_disk, dev);
}

static bool changes_data(const struct lrc_dev_io *io)
{
	return io->op != LRC_IO_READ && io->op != LRC_IO_FLUSH;
}

static bool carries_data(const struct lrc_dev_io *io)
{
	return io->op != LRC_IO_DISCARD && io->op != LRC_IO_FLUSH;
}

static u32 io_bytes(const struct lrc_dev_io *io)
{
	return io->count << LRC_BLOCK_SHIFT;
}

static blk_opf_t io_flags(const struct lrc_dev_io *io)
{
	/* REQ_SYNC | REQ_IDLE exempts a write from writeback throttling, as for O_DIRECT. */
	switch (io->op) {
	case LRC_IO_WRITE:
		return REQ_OP_WRITE | REQ_SYNC | REQ_IDLE;
	case LRC_IO_WRITE_FUA:
		return REQ_OP_WRITE | REQ_SYNC | REQ_IDLE | REQ_FUA;
	case LRC_IO_FLUSH:
		return REQ_OP_WRITE | REQ_SYNC | REQ_IDLE | REQ_PREFLUSH;
	case LRC_IO_DISCARD:
		return REQ_OP_DISCARD;
	default:
		return REQ_OP_READ;
	}
}

static unsigned int io_vectors(const struct lrc_dev_io *io)
{
	if (!carries_data(io))
		return 0;
	if (!is_vmalloc_addr(io->data))
		return 1;
	return DIV_ROUND_UP(offset_in_page(io->data) + io_bytes(io), PAGE_SIZE);
}

static void add_buffer(struct bio *bio, void *data, u32 bytes)
{
	if (!is_vmalloc_addr(data)) {
		__bio_add_page(bio, virt_to_page(data), bytes, offset_in_page(data));
		return;
	}
	flush_kernel_vmap_range(data, bytes);
	while (bytes) {
		u32 piece = min_t(u32, bytes, PAGE_SIZE - offset_in_page(data));

		__bio_add_page(bio, vmalloc_to_page(data), piece, offset_in_page(data));
		data += piece;
		bytes -= piece;
	}
}

/* A driver may mark its disk dead well before it can delete it. */
static bool disk_removed(struct lrc_dev *dev)
{
	struct gendisk *gendisk = to_disk(dev)->bdev->bd_disk;

	return test_bit(GD_DEAD, &gendisk->state) || !disk_live(gendisk);
}

static int bio_error(struct lrc_disk *disk, struct bio *bio)
{
	/* A disk that was pulled fails its bios with a plain BLK_STS_IOERR. */
	if (bio->bi_status && disk_removed(&disk->dev))
		return -ENODEV;
	return blk_status_to_errno(bio->bi_status);
}

static void defer(struct lrc_disk *disk, struct lrc_dev_io *io)
{
	struct backlog *backlog = io->op == LRC_IO_DISCARD ? &disk->discards : &disk->deferred;
	unsigned long flags;

	/* Once the lock is dropped, the I/O may end and the disk be freed. */
	spin_lock_irqsave(&backlog->lock, flags);
	list_add_tail(&io->link, &backlog->ios);
	WRITE_ONCE(backlog->busy, true);
	queue_work(disk->queue, &backlog->work);
	spin_unlock_irqrestore(&backlog->lock, flags);
}

static void end_bio(struct bio *bio)
{
	struct lrc_disk *disk = container_of(bio->bi_pool, struct lrc_disk, bios);
	struct lrc_dev_io *io = bio->bi_private;
	int error;

	if (unlikely(bio->bi_status == BLK_STS_AGAIN) && (bio->bi_opf & REQ_NOWAIT)) {
		bio_put(bio);
		defer(disk, io);
		return;
	}
	error = bio_error(disk, bio);
	bio_put(bio);
	if (changes_data(io))
		atomic_dec(&disk->writes_out);
	else if (io->op == LRC_IO_READ && is_vmalloc_addr(io->data))
		invalidate_kernel_vmap_range(io->data, io_bytes(io));
	io->complete(io, error);
}

static void send_bio(struct bio *bio, struct lrc_dev_io *io)
{
	bio->bi_private = io;
	bio->bi_end_io = end_bio;
	/* Held back by its submitter's priority or limits, it would make the member look stalled. */
	bio->bi_ioprio = IOPRIO_PRIO_VALUE(IOPRIO_CLASS_BE, IOPRIO_BE_NORM);
	bio_associate_blkg_from_css(bio, blkcg_root_css);
	if (io->op != LRC_IO_FLUSH)
		bio->bi_iter.bi_sector = io->block * LRC_BLOCK_SECTORS;
	if (carries_data(io))
		add_buffer(bio, io->data, io_bytes(io));
	else if (io->op == LRC_IO_DISCARD)
		bio->bi_iter.bi_size = io_bytes(io);
	submit_bio(bio);
}

static void resubmit(struct work_struct *work)
{
	struct backlog *backlog = container_of(work, struct backlog, work);
	struct lrc_disk *disk = backlog->disk;
	struct lrc_dev_io *io, *next;
	struct blk_plug plug;
	LIST_HEAD(ios);

	spin_lock_irq(&backlog->lock);
	list_splice_init(&backlog->ios, &ios);
	spin_unlock_irq(&backlog->lock);

	blk_start_plug(&plug);
	list_for_each_entry_safe(io, next, &ios, link)
		send_bio(bio_alloc_bioset(disk->bdev, io_vectors(io), io_flags(io), GFP_NOIO,
					  &disk->bios), io);
	blk_finish_plug(&plug);

	spin_lock_irq(&backlog->lock);
	WRITE_ONCE(backlog->busy, !list_empty(&backlog->ios));
	spin_unlock_irq(&backlog->lock);
}

static void init_backlog(struct backlog *backlog, struct lrc_disk *disk)
{
	backlog->disk = disk;
	spin_lock_init(&backlog->lock);
	INIT_LIST_HEAD(&backlog->ios);
	INIT_WORK(&backlog->work, resubmit);
}

static void disk_submit(struct lrc_dev *dev, struct lrc_dev_io *io)
{
	struct lrc_disk *disk = to_disk(dev);
	struct bio *bio = NULL;

	if (unlikely(READ_ONCE(holding_writes)) && io->op != LRC_IO_READ)
		return;
	/* A discard is only a hint, and one bio's size is 32 bits. */
	if (io->op == LRC_IO_DISCARD && io->count > UINT_MAX >> LRC_BLOCK_SHIFT) {
		io->complete(io, -EOPNOTSUPP);
		return;
	}
	if (changes_data(io))
		atomic_inc(&disk->writes_out);
	/*
	 * A hung disk runs out of tags and bios. Its own worker then waits, not the caller.
	 * Writeback throttling makes the sender of a discard wait whatever its flags.
	 * Nothing overtakes the backlog, or a stream would reach the disk out of order.
	 */
	if (disk->try_nowait && io->op != LRC_IO_DISCARD && !READ_ONCE(disk->deferred.busy))
		bio = bio_alloc_bioset(disk->bdev, io_vectors(io), io_flags(io) | REQ_NOWAIT,
				       GFP_NOWAIT | __GFP_NOWARN, &disk->bios);
	if (bio)
		send_bio(bio, io);
	else
		defer(disk, io);
}

static struct lrc_disk *alloc_disk(void)
{
	struct lrc_disk *disk = kzalloc(sizeof(*disk), GFP_KERNEL);

	if (!disk)
		return NULL;
	disk->queue = alloc_workqueue("dm-lrc-disk", WQ_UNBOUND | WQ_MEM_RECLAIM, 0);
	if (!disk->queue)
		goto free;
	if (!bioset_init(&disk->bios, RESERVED_BIOS, 0, BIOSET_NEED_BVECS))
		return disk;
	destroy_workqueue(disk->queue);
free:
	kfree(disk);
	return NULL;
}

static void free_disk(struct lrc_disk *disk)
{
	destroy_workqueue(disk->queue);
	bioset_exit(&disk->bios);
	kfree(disk);
}

static void close_disk(struct work_struct *work)
{
	struct lrc_disk *disk = container_of(work, struct lrc_disk, close);

	mutex_lock(&disks_lock);
	list_del(&disk->link);
	mutex_unlock(&disks_lock);

	drain_workqueue(disk->queue);
	lrc_handle_close(&disk->handle);
	free_disk(disk);
	/* The module's exit waits for this work item. */
	module_put(THIS_MODULE);
}

static void disk_release(struct lrc_dev *dev)
{
	queue_work(close_queue, &to_disk(dev)->close);
}

static const struct lrc_dev_ops disk_ops = {
	.submit = disk_submit,
	.release = disk_release,
	.removed = disk_removed,
	.fenced = lrc_drain_fences,
};

static int check_usable(struct block_device *bdev, bool writable, struct lrc_error *why)
{
	if (bdev_is_zoned(bdev))
		return lrc_refuse(why, -EINVAL, "is zoned, and members must allow random writes");
	if (bdev_logical_block_size(bdev) > LRC_BLOCK_SIZE)
		return lrc_refuse(why, -EINVAL, "has sectors of %u bytes, and the most is %u",
				  bdev_logical_block_size(bdev), LRC_BLOCK_SIZE);
	if (writable && bdev_read_only(bdev))
		return lrc_refuse(why, -EROFS, "is read-only, and the table is not");
	return 0;
}

static int open_same(struct lrc_handle *handle, struct block_device *bdev, bool writable,
		     struct lrc_error *why)
{
	int error = lrc_handle_open(handle, bdev->bd_dev, writable);

	if (error)
		return lrc_refuse(why, error, "cannot be opened: error %d", error);
	if (handle->bdev == bdev)
		return 0;
	/* Device-mapper hands out the old disk for as long as a table names its number. */
	lrc_handle_close(handle);
	return lrc_refuse(why, -ESTALE,
			  "is a new disk under an old number: first resume a table without it");
}

static struct lrc_disk *open_disk(struct block_device *bdev, bool writable, struct lrc_error *why)
{
	struct lrc_disk *disk = alloc_disk();
	int error;

	if (!disk)
		return ERR_PTR(lrc_refuse(why, -ENOMEM, "cannot be opened: out of memory"));
	error = open_same(&disk->handle, bdev, writable, why);
	if (error) {
		free_disk(disk);
		return ERR_PTR(error);
	}
	disk->bdev = bdev;
	disk->diskseq = bdev->bd_disk->diskseq;
	/* Some stacking drivers take BLK_STS_AGAIN from below for a failure. */
	disk->try_nowait = queue_is_mq(bdev_get_queue(bdev)) && bdev_nowait(bdev);
	init_backlog(&disk->deferred, disk);
	init_backlog(&disk->discards, disk);
	INIT_WORK(&disk->close, close_disk);
	format_dev_t(disk->name, bdev->bd_dev);

	disk->dev.name = disk->name;
	disk->dev.blocks = bdev_nr_bytes(bdev) >> LRC_BLOCK_SHIFT;
	disk->dev.can_discard = bdev_max_discard_sectors(bdev);
	disk->dev.rotational = bdev_rot(bdev);
	lrc_dev_init(&disk->dev, &disk_ops);

	__module_get(THIS_MODULE);
	list_add(&disk->link, &disks);
	return disk;
}

/* The number alone is not enough: it is reused, and a loop or NBD device changes its medium. */
static struct lrc_disk *get_known_disk(struct block_device *bdev)
{
	struct lrc_disk *disk;

	lockdep_assert_held(&disks_lock);
	list_for_each_entry(disk, &disks, link)
		if (disk->bdev == bdev && disk->diskseq == bdev->bd_disk->diskseq &&
		    refcount_inc_not_zero(&disk->dev.refs))
			return disk;
	return NULL;
}

static int reuse_disk(struct lrc_disk *disk, struct mapped_device *md, bool writable,
		      struct lrc_error *why)
{
	struct lrc_handle handle;
	int error;

	if (disk->claims && disk->claimant != md)
		return lrc_refuse(why, -EBUSY, "is in use by the mapped device %s",
				  dm_device_name(disk->claimant));
	if (!disk->claims) {
		error = lrc_disk_check_quiet(&disk->dev, why);
		if (error)
			return error;
	}
	writable |= disk->handle.writable;
	if (writable == disk->handle.writable && disk_live(disk->bdev->bd_disk))
		return 0;

	error = open_same(&handle, disk->bdev, writable, why);
	if (!error) {
		swap(handle, disk->handle);
		lrc_handle_close(&handle);
	}
	/* A table must load again as it is, even if it names a disk that has been pulled. */
	return error == -ESTALE || disk_live(disk->bdev->bd_disk) ? error : 0;
}

struct lrc_dev *lrc_disk_claim(struct block_device *bdev, struct mapped_device *md, bool writable,
			       struct lrc_error *why)
{
	int error = check_usable(bdev, writable, why);
	struct lrc_disk *disk;

	if (error)
		return ERR_PTR(error);

	mutex_lock(&disks_lock);
	disk = get_known_disk(bdev);
	if (disk) {
		error = reuse_disk(disk, md, writable, why);
		if (error)
			lrc_dev_put(&disk->dev);
	} else {
		disk = open_disk(bdev, writable, why);
		error = PTR_ERR_OR_ZERO(disk);
	}
	if (!error) {
		disk->claimant = md;
		disk->claims++;
	}
	mutex_unlock(&disks_lock);
	return error ? ERR_PTR(error) : &disk->dev;
}

void lrc_disk_unclaim(struct lrc_dev *dev)
{
	mutex_lock(&disks_lock);
	to_disk(dev)->claims--;
	mutex_unlock(&disks_lock);
	lrc_dev_put(dev);
}

int lrc_disk_check_quiet(struct lrc_dev *dev, struct lrc_error *why)
{
	if (!atomic_read(&to_disk(dev)->writes_out))
		return 0;
	return lrc_refuse(why, -EBUSY, "has yet to finish earlier writes: wait, or leave it out");
}

void lrc_disks_hold_writes(void)
{
	WRITE_ONCE(holding_writes, true);
}

void lrc_disks_wait_closed(void)
{
	flush_workqueue(close_queue);
}

int __init lrc_disks_init(void)
{
	close_queue = alloc_workqueue("dm-lrc-close", WQ_UNBOUND, 0);
	return close_queue ? 0 : -ENOMEM;
}

void lrc_disks_exit(void)
{
	destroy_workqueue(close_queue);
}
