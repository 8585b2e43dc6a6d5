/* SPDX-License-Identifier: GPL-2.0-only */
/* Starting from disks that may hold old data, because the missing ones could have run alone. */
#ifndef LRCCTL_STALE_H
#define LRCCTL_STALE_H

#include "lrcctl/device/disk_set.h"

/* Refuses such a start if it is @unattended and the user has not allowed that. Else it warns. */
int stale_check(const struct disk_set *set, const char *name, bool unattended);

#endif
