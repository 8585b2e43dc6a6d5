/* SPDX-License-Identifier: GPL-2.0-only */
/* A block device as a struct lrc_dev. */
#ifndef LRC_TARGET_DISK_H
#define LRC_TARGET_DISK_H

#include "format/error.h"
#include "member/dev.h"

struct mapped_device;

int lrc_disks_init(void);
void lrc_disks_exit(void);

/*
 * Claims a disk for one table of @md, which has @bdev open. The result is the
 * same pointer for as long as anything refers to the disk.
 */
struct lrc_dev *lrc_disk_claim(struct block_device *bdev, struct mapped_device *md, bool writable,
			       struct lrc_error *why);
void lrc_disk_unclaim(struct lrc_dev *dev);

/* Refuses a disk that no running array writes to, if earlier writes may yet land on it. */
int lrc_disk_check_quiet(struct lrc_dev *dev, struct lrc_error *why);

/* For a reboot: from now on, only reads are sent to any disk. Other I/O never ends. */
void lrc_disks_hold_writes(void);

/* Waits until the disks that nothing refers to are closed. */
void lrc_disks_wait_closed(void);

#endif
