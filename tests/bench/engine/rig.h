/* SPDX-License-Identifier: GPL-2.0-only */
/* A (12,2,2) array on null disks, with default settings. Any error ends the program. */
#ifndef BENCH_RIG_H
#define BENCH_RIG_H

#include "array/array.h"

#define RIG_MEMBERS	16

struct rig {
	struct lrc_dev *devs[RIG_MEMBERS];
	struct lrc_array *array;
};

void rig_create(struct rig *rig, u64 member_bytes);
void rig_destroy(struct rig *rig);
void rig_start(struct rig *rig);
void rig_stop(struct rig *rig);
void rig_checkpoint(struct rig *rig);
/* Returns when the request is over. */
void rig_io(struct rig *rig, enum lrc_request_op op, u64 offset, u32 bytes, void *data);

#endif
