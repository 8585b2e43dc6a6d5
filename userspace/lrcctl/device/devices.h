/* SPDX-License-Identifier: GPL-2.0-only */
/* The machine's block devices, by path and by number. */
#ifndef LRCCTL_DEVICES_H
#define LRCCTL_DEVICES_H

#include "lrcctl/util/cli.h"

/* The block device at @path, or 0. */
dev_t devno_of(const char *path);
/* Where a block device is, allocated: under /dev/mapper if it is there, or else major:minor. */
char *path_of(dev_t devno);
/* Parses major:minor, or returns 0. */
dev_t parse_devno(const char *text);

/*
 * Calls @found for each block device that could be a free member. A @patient caller will look
 * again, and so is not shown those that udev has yet to examine.
 */
void visit_free_devices(bool patient, void (*found)(dev_t devno, void *context), void *context);

#endif
