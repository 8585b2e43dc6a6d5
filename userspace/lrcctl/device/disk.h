/* SPDX-License-Identifier: GPL-2.0-only */
/* A block device or an image file, opened for the engine. */
#ifndef LRCCTL_DISK_H
#define LRCCTL_DISK_H

#include "lrcctl/util/cli.h"
#include "member/label.h"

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
/* The same for a disk that the user has named, which is worth a wait of minutes. */
bool disk_await_label(struct disk *disk);

/* After disk_read_label(): whether a superblock is intact but unusable, and so may be the newest. */
static inline bool disk_label_is_unknown(const struct disk *disk)
{
	return disk->label_error == -EUCLEAN || disk->label_error == -EOPNOTSUPP;
}

/* The same, or it has a wrong checksum. */
static inline bool disk_label_is_damaged(const struct disk *disk)
{
	return disk->label_error == -EBADMSG || disk_label_is_unknown(disk);
}

/* Whether any superblock, usable or not, names the array @uuid. */
bool disk_names_array(const struct disk *disk, const uuid_t *uuid);

/*
 * Whether the label is this disk's own. A disk ends where its last partition does, so it can
 * show that partition's last superblocks.
 */
bool disk_owns_label(const struct disk *disk);

/* Whether two paths lead to the same storage, through links and loop devices too. */
bool same_storage(const char *a, const char *b);

/* These transfer all of it, or return a negative errno. */
int read_fully(int fd, void *data, size_t size, u64 offset);
int write_fully(int fd, const void *data, size_t size, u64 offset);

#endif
