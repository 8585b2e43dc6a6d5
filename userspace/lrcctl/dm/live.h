/* SPDX-License-Identifier: GPL-2.0-only */
/* An array that runs in the kernel. */
#ifndef LRCCTL_LIVE_H
#define LRCCTL_LIVE_H

#include "lrcctl/device/disk_set.h"
#include "lrcctl/dm/mapper.h"
#include "lrcctl/dm/report.h"

struct live {
	char name[LRC_NAME_SIZE];
	struct mapping mapping;
	struct report *report;
	int lock;
};

/* Takes NAME or /dev/mapper/NAME, and anything else is a usage error. */
const char *array_name(const char *name);

/* @name is as above. Call live_close() whether or not these succeed. */
int live_open(struct live *live, const char *name);
/* The same, then live_lock(). */
int live_open_to_change(struct live *live, const char *name);
void live_close(struct live *live);
int live_refresh(struct live *live);

/*
 * Keeps other lrcctl processes from changing the array's table, and tidies it: disks that the
 * array has dropped are let go, and lose their labels.
 */
int live_lock(struct live *live);
void live_unlock(struct live *live);
/* The same lock for an array that may not be running. Returns a descriptor to close, or -1. */
int lock_array(const uuid_t *uuid);

/* Finds the mapped device of an array, or leaves @name empty. */
int live_find(const uuid_t *uuid, char name[LRC_NAME_SIZE]);

/* @word is a path, major:minor or a member UUID. */
int live_find_member(const struct live *live, const char *word, unsigned int *index);

int live_reload(struct live *live, const struct table *table);
/* Gives the array those of the disks that are missing members, and closes the set. */
int live_take_back(struct live *live, struct disk_set *set);

/* The table for a set that disk_set_choose() has sorted out. */
int table_from_set(struct table *table, const struct disk_set *set);

/* One line on the array's health. */
void live_summarise(const struct live *live);

#endif
