// SPDX-License-Identifier: GPL-2.0-only
#include <dirent.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <linux/loop.h>
#include <linux/major.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lrcctl/disk.h"
#include "pool/capacity.h"

#define IO_THREADS	32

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
	disk->dev.ops = &disk_ops;
	disk->dev.name = disk->path;
	refcount_set(&disk->dev.refs, 1);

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

dev_t devno_of(const char *path)
{
	struct stat info;

	return !stat(path, &info) && S_ISBLK(info.st_mode) ? info.st_rdev : 0;
}

dev_t parse_devno(const char *text)
{
	unsigned int major_number, minor_number;
	char extra;

	if (sscanf(text, "%7u:%7u%c", &major_number, &minor_number, &extra) != 2)
		return 0;
	return makedev(major_number, minor_number);
}

static char *sysfs_path(dev_t devno, const char *file)
{
	return text_of("/sys/dev/block/%u:%u/%s", major(devno), minor(devno), file);
}

/* Reads the rest of the first line that starts with @key, in one of a device's sysfs files. */
static bool read_sysfs(dev_t devno, const char *file, const char *key, char *value, size_t size)
{
	char *path = sysfs_path(devno, file);
	FILE *stream = fopen(path, "re");
	bool found = false;
	char line[256];

	free(path);
	if (!stream)
		return false;
	while (!found && fgets(line, sizeof(line), stream))
		found = !strncmp(line, key, strlen(key));
	fclose(stream);
	if (found) {
		line[strcspn(line, "\n")] = '\0';
		strscpy(value, line + strlen(key), size);
	}
	return found;
}

static u64 sysfs_number(dev_t devno, const char *file)
{
	char value[32];

	return read_sysfs(devno, file, "", value, sizeof(value)) ? strtoull(value, NULL, 10) : 0;
}

char *path_of(dev_t devno)
{
	char name[256];

	if (read_sysfs(devno, "dm/name", "", name, sizeof(name))) {
		char *path = text_of("/dev/mapper/%s", name);

		if (devno_of(path) == devno)
			return path;
		free(path);
	}
	if (read_sysfs(devno, "uevent", "DEVNAME=", name, sizeof(name)))
		return text_of("/dev/%s", name);
	return text_of("%u:%u", major(devno), minor(devno));
}

static bool has_holders(dev_t devno)
{
	char *path = sysfs_path(devno, "holders");
	DIR *holders = opendir(path);
	struct dirent *entry;
	bool held = false;

	free(path);
	if (!holders)
		return false;
	while (!held && (entry = readdir(holders)))
		held = entry->d_name[0] != '.';
	closedir(holders);
	return held;
}

void visit_free_devices(void (*found)(dev_t devno, void *context), void *context)
{
	struct dirent **entries;
	int count = scandir("/sys/dev/block", &entries, NULL, versionsort);

	for (int i = 0; i < count; i++) {
		dev_t devno = parse_devno(entries[i]->d_name);

		free(entries[i]);
		/* Opening a CD drive shuts its tray, and reading a suspended device hangs. */
		if (devno && major(devno) != SCSI_CDROM_MAJOR &&
		    sysfs_number(devno, "size") >= LRC_MIN_MEMBER_BYTES / SECTOR_SIZE &&
		    !sysfs_number(devno, "dm/suspended") && !has_holders(devno))
			found(devno, context);
	}
	if (count >= 0)
		free(entries);
}
