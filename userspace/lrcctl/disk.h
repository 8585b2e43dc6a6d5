/* SPDX-License-Identifier: GPL-2.0-only */
/* A block device or an image file, opened for the engine. */
#ifndef LRCCTL_DISK_H
#define LRCCTL_DISK_H

#include "lrcctl/cli.h"
#include "pool/label.h"

#define DISK_WRITE	BIT(0)
#define DISK_EXCLUSIVE	BIT(1)	/* refuse one that is mounted, mapped or otherwise in use */

struct disk {
	struct lrc_dev dev;	/* its name is the path */
	char *path;
	int fd;
	int direct_fd;		/* past the page cache, which the kernel's array does not keep */
	u64 bytes;
	dev_t devno;		/* 0 for an image file */
	struct lrc_label *label;	/* from disk_read_label(); NULL if it has none */
	int label_error;
	struct lrc_error no_label;
};

/* Returns NULL on failure, with errno set and a phrase to follow the path in @why. */
struct disk *disk_open(const char *path, unsigned int flags, struct lrc_error *why);
void disk_close(struct disk *disk);

/* Returns whether there is a valid one. */
bool disk_read_label(struct disk *disk);

/* After disk_read_label(): whether there is a superblock that this lrcctl cannot use. */
static inline bool disk_label_is_damaged(const struct disk *disk)
{
	return disk->label_error == -EBADMSG || disk->label_error == -EUCLEAN ||
	       disk->label_error == -EOPNOTSUPP;
}

/*
 * Whether the label is this disk's own. A disk ends where its last partition does, so it can
 * show that partition's last superblocks.
 */
bool disk_owns_label(const struct disk *disk);

/* Whether two paths lead to the same storage, through links and loop devices too. */
bool same_storage(const char *a, const char *b);

/* The block device at @path, or 0. */
dev_t devno_of(const char *path);
/* Where a block device is, allocated: under /dev/mapper if it is there, or else major:minor. */
char *path_of(dev_t devno);
/* Parses major:minor, or returns 0. */
dev_t parse_devno(const char *text);

/* Calls @found for each block device of the machine that could be a free member. */
void visit_free_devices(void (*found)(dev_t devno, void *context), void *context);

/* These transfer all of it, or return a negative errno. */
int read_fully(int fd, void *data, size_t size, u64 offset);
int write_fully(int fd, const void *data, size_t size, u64 offset);

#endif
