// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <linux/fs.h>
#include <linux/loop.h>
#include <linux/major.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lrcctl/device/disk.h"

#define IO_THREADS	32
/* A little longer than SCSI retries a command. */
#define BAD_SECTOR_SECONDS	200

struct transfer {
	struct work_struct work;
	struct disk *disk;
	struct lrc_dev_io *io;
};

/* Threads keep all disks busy at once, and let the engine time out on one that hangs. */
static struct workqueue_struct *io_queue;

int read_fully(int fd, void *data, size_t size, u64 offset)
{
	for (size_t done = 0; done < size;) {
		ssize_t part = pread(fd, (char *)data + done, size - done, offset + done);

		if (part <= 0)
			return part ? -errno : -EIO;
		done += part;
	}
	return 0;
}

int write_fully(int fd, const void *data, size_t size, u64 offset)
{
	for (size_t done = 0; done < size;) {
		ssize_t part = pwrite(fd, (const char *)data + done, size - done, offset + done);

		if (part <= 0)
			return part ? -errno : -EIO;
		done += part;
	}
	return 0;
}

static int carry_out(int fd, const struct lrc_dev_io *io)
{
	size_t size = (size_t)io->count * LRC_BLOCK_SIZE;
	u64 offset = io->block * LRC_BLOCK_SIZE;
	int error = 0;

	if (io->op == LRC_IO_READ)
		return read_fully(fd, io->data, size, offset);
	if (io->op == LRC_IO_DISCARD)
		return -EOPNOTSUPP;
	if (io->op != LRC_IO_FLUSH)
		error = write_fully(fd, io->data, size, offset);
	if (!error && io->op != LRC_IO_WRITE && fdatasync(fd))
		error = -errno;
	return error;
}

static void run_transfer(struct work_struct *work)
{
	struct transfer *transfer = container_of(work, struct transfer, work);
	struct lrc_dev_io *io = transfer->io;
	int error = carry_out(transfer->disk->direct_fd, io);

	free(transfer);
	io->complete(io, error);
}

static void submit(struct lrc_dev *dev, struct lrc_dev_io *io)
{
	struct transfer *transfer = new_zeroed(struct transfer);

	transfer->disk = container_of(dev, struct disk, dev);
	transfer->io = io;
	INIT_WORK(&transfer->work, run_transfer);
	queue_work(io_queue, &transfer->work);
}

static void release(struct lrc_dev *dev)
{
	struct disk *disk = container_of(dev, struct disk, dev);

	if (disk->direct_fd >= 0)
		close(disk->direct_fd);
	kvfree(disk->label);
	free(disk->path);
	free(disk);
}

static const struct lrc_dev_ops disk_ops = { .submit = submit, .release = release };

/* Returns a negative errno. */
static int open_descriptors(struct disk *disk, const struct stat *info, unsigned int flags)
{
	int mode = (flags & DISK_WRITE ? O_RDWR : O_RDONLY) | O_CLOEXEC;
	bool exclusive = flags & DISK_EXCLUSIVE, device = S_ISBLK(info->st_mode);
	int readonly = 0;

	disk->fd = open(disk->path, mode | (device && exclusive ? O_EXCL : 0));
	if (disk->fd < 0)
		return -errno;
	disk->bytes = info->st_size;
	if (device) {
		disk->devno = info->st_rdev;
		if (ioctl(disk->fd, BLKGETSIZE64, &disk->bytes) ||
		    ioctl(disk->fd, BLKROGET, &readonly))
			return -errno;
		if (readonly && (flags & DISK_WRITE))
			return -EROFS;
	} else if (exclusive &&
		   flock(disk->fd, (flags & DISK_WRITE ? LOCK_EX : LOCK_SH) | LOCK_NB) &&
		   errno == EWOULDBLOCK) {
		return -EBUSY;
	}
	disk->direct_fd = open(disk->path, mode | (device ? O_DIRECT : 0));
	return disk->direct_fd < 0 ? -errno : 0;
}

struct disk *disk_open(const char *path, unsigned int flags, struct lrc_error *why)
{
	struct disk *disk = new_zeroed(struct disk);
	struct stat info;
	int error;

	if (!io_queue)
		io_queue = must(alloc_workqueue("disks", WQ_UNBOUND, IO_THREADS));
	disk->path = must(strdup(path));
	disk->fd = -1;
	disk->direct_fd = -1;
	disk->dev.name = disk->path;
	lrc_dev_init(&disk->dev, &disk_ops);

	if (stat(path, &info))
		error = errno;
	else if (!S_ISBLK(info.st_mode) && !S_ISREG(info.st_mode))
		error = ENOTBLK;
	else
		error = -open_descriptors(disk, &info, flags);
	disk->dev.blocks = disk->bytes / LRC_BLOCK_SIZE;
	if (!error)
		return disk;

	scnprintf(why->text, sizeof(why->text), "%s",
		  error == EBUSY ? "it is in use: mounted, or held by an array, a mapping or a program" :
		  error == ENOTBLK ? "it is neither a block device nor a regular file" :
		  error == EROFS ? "it is read-only" : strerror(error));
	disk_close(disk);
	errno = error;
	return NULL;
}

void disk_close(struct disk *disk)
{
	if (!disk)
		return;
	/* Not left to the last I/O's thread: the kernel may be about to claim the disk. */
	if (disk->fd >= 0)
		close(disk->fd);
	disk->fd = -1;
	lrc_dev_put(&disk->dev);
}

bool disk_read_label(struct disk *disk)
{
	struct lrc_label *label = lrc_label_read(&disk->dev, LRC_LABEL_TIMEOUT_MS, &disk->no_label);

	kvfree(disk->label);
	disk->label_error = PTR_ERR_OR_ZERO(label);
	disk->label = disk->label_error ? NULL : label;
	return disk->label;
}

bool disk_await_label(struct disk *disk)
{
	double deadline = seconds_now() + BAD_SECTOR_SECONDS;

	if (disk_read_label(disk) || !READ_ONCE(disk->dev.unanswered))
		return disk->label;
	warning("%s does not answer: waiting, since it may be retrying a bad sector", disk->path);
	while (READ_ONCE(disk->dev.unanswered) && seconds_now() < deadline)
		msleep(100);
	return disk_read_label(disk);
}

bool disk_names_array(const struct disk *disk, const uuid_t *uuid)
{
	u8 block[LRC_BLOCK_SIZE] __aligned(LRC_BLOCK_SIZE);

	for (unsigned int copy = 0; copy < LRC_SUPER_COPIES; copy++)
		if (!read_fully(disk->direct_fd, block, sizeof(block),
				lrc_super_block(disk->dev.blocks, copy) * LRC_BLOCK_SIZE) &&
		    !memcmp(block, LRC_SUPER_MAGIC, strlen(LRC_SUPER_MAGIC)) &&
		    !memcmp(block + offsetof(struct lrc_disk_super, array_uuid), uuid, sizeof(*uuid)))
			return true;
	return false;
}

bool disk_owns_label(const struct disk *disk)
{
	const struct lrc_super *super = &disk->label->super;
	int index = lrc_super_find_member(super, &super->member_uuid);
	u8 block[LRC_BLOCK_SIZE] __aligned(LRC_BLOCK_SIZE);

	if (index >= 0 && super->members[index].blocks == disk->dev.blocks)
		return true;
	return !read_fully(disk->direct_fd, block, sizeof(block), 0) &&
	       !memcmp(block, LRC_SUPER_MAGIC, strlen(LRC_SUPER_MAGIC));
}

struct identity {
	u64 device, inode, offset;
};

static bool identify(const char *path, struct identity *identity)
{
	struct loop_info64 loop;
	struct stat info;
	int fd;

	if (stat(path, &info))
		return false;
	if (!S_ISBLK(info.st_mode)) {
		*identity = (struct identity){ .device = info.st_dev, .inode = info.st_ino };
		return true;
	}
	*identity = (struct identity){ .device = info.st_rdev };
	if (major(info.st_rdev) != LOOP_MAJOR)
		return true;
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return true;
	if (!ioctl(fd, LOOP_GET_STATUS64, &loop) && !loop.lo_rdevice)
		*identity = (struct identity){ loop.lo_device, loop.lo_inode, loop.lo_offset };
	close(fd);
	return true;
}

bool same_storage(const char *a, const char *b)
{
	struct identity first, second;

	return identify(a, &first) && identify(b, &second) &&
	       !memcmp(&first, &second, sizeof(first));
}
