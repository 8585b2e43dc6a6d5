/* SPDX-License-Identifier: GPL-2.0-only */
/* An array that runs in this process, read-only. Its disks are not even open for writing. */
#ifndef LRCCTL_OFFLINE_H
#define LRCCTL_OFFLINE_H

#include "lrcctl/device/disk_set.h"
#include "lrcctl/dm/report.h"

/* Whether the labels make one array. It returns a negative errno, with the reason in @why. */
int offline_check_labels(const struct disk_set *set, struct lrc_error *why);

/* Recovers the array in RAM. Returns NULL on failure, with the reason in @why. */
struct lrc_array *offline_start(const struct disk_set *set, bool force, struct lrc_error *why);
void offline_stop(struct lrc_array *array);

/* Opens the disks, sorts them out and starts the array, telling the user what goes wrong. */
struct lrc_array *offline_open(struct disk_set *set, int count, char *const *paths, bool force);

struct report *offline_report(struct lrc_array *array, const struct disk_set *set);
void offline_find_lost(struct lrc_array *array, struct report *report, size_t limit);

/* Returns a negative errno. */
int offline_read(struct lrc_array *array, u64 block, u32 count, void *data);

#endif
