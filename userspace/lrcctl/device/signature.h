/* SPDX-License-Identifier: GPL-2.0-only */
/* What a disk holds already, as libblkid sees it, and clearing that away. */
#ifndef LRCCTL_SIGNATURE_H
#define LRCCTL_SIGNATURE_H

#include "lrcctl/device/disk_set.h"

/* Refuses a disk with a file system, a partition table or a dm-lrc label, and names it. */
int signature_check_blank(struct disk *disk);

/*
 * Reads the label, and says whether to take the disk for a member without being told to. Tools
 * that format a former member leave some of its superblocks, and their work must be left alone.
 */
bool signature_says_member(struct disk *disk);
/* These two are for disks whose labels have been read. They leave out, or refuse, such a disk. */
void signature_sift(struct disk_set *set);
int signature_check_not_reused(struct disk *disk);

/* Bytes of a disk as they were, newest first. */
struct backup;

/* Zeroes all signatures but dm-lrc's. It saves them, and where labels go, in *@backup if given. */
int signature_wipe(struct disk *disk, struct backup **backup);
int backup_restore(struct disk *disk, const struct backup *backup);
void backup_free(struct backup *backup);

#endif
