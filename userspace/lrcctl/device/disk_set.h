/* SPDX-License-Identifier: GPL-2.0-only */
/* Several open disks, and sorting out which of them make one array. */
#ifndef LRCCTL_DISK_SET_H
#define LRCCTL_DISK_SET_H

#include "lrcctl/device/disk.h"

/* All zeros is an empty one. It owns its disks. */
struct disk_set {
	unsigned int count;
	struct disk **disks;
};

void disk_set_add(struct disk_set *set, struct disk *disk);
/* Closes the disks, and leaves the set empty. */
void disk_set_close(struct disk_set *set);
/* Allocated, for the engine's functions. */
struct lrc_dev **disk_set_devs(const struct disk_set *set);

/* Opens disks that are to be written. Any that is in use, or named twice, is an error. */
int disk_set_claim(struct disk_set *set, int count, char *const *paths);

/*
 * Opens disks and reads their labels. It names and leaves out those that have none, and fails on
 * one that is intact but unusable.
 */
int disk_set_read(struct disk_set *set, int count, char *const *paths, unsigned int flags);

/* Keeps one disk for each member of the array @uuid, and names the intruders. */
void disk_set_sift(struct disk_set *set, const uuid_t *uuid);

/*
 * The same, but it fails if none is left. If @uuid is NULL, it takes the array called @name,
 * or failing that, the one with the most disks here.
 */
int disk_set_choose(struct disk_set *set, const uuid_t *uuid, const char *name);

/* Moves the disks of the array @uuid to @into. */
void disk_set_take(struct disk_set *set, const uuid_t *uuid, struct disk_set *into);

/* These two are for a set that is not empty, and whose disks are all of one array. */
const struct lrc_super *disk_set_newest(const struct disk_set *set);
struct disk *disk_set_find(const struct disk_set *set, const uuid_t *member);

#endif
