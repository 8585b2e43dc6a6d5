/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BENCH_NULL_DISK_H
#define BENCH_NULL_DISK_H

#include "member/dev.h"

/* Every byte that a user writes must be this one. */
#define NULL_DISK_FILL	0x5a

/* Returns NULL if there is no address space for it. */
struct lrc_dev *null_disk_create(u64 blocks);

#endif
