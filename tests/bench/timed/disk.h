/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A disk of any size that keeps to the model of the timed disks, on the fibers' virtual clock.
 * A block that repeats one byte takes no memory of its own. It never fails.
 */
#ifndef BENCH_TIMED_DISK_H
#define BENCH_TIMED_DISK_H

#include "../../vm/drives/timing.h"
#include "member/dev.h"

/* An access is a read or a write that does not begin where the last one of its kind ended. */
struct disk_counts {
	u64 bytes_read, bytes_written;
	u64 accesses, flushes;
};

#define TIMELINE_STEPS	120

struct timed_disk {
	struct lrc_dev dev;
	struct mechanism mechanism;
	u64 run_at;		/* when that has its next thing to do, or 0 */
	u64 next_read, next_write;
	struct list_head backlog;	/* commands that the block layer would still hold */
	unsigned int requests;		/* that the disk has */
	unsigned int merged;		/* commands in the last request */
	struct disk_counts counts;
	u32 fua_out, most_fua_out;	/* writes with FUA in flight: now, and ever */
	/* The blocks that it moved in each step of time, if the step is not 0. */
	u64 timeline_start, timeline_step_ns;
	u32 timeline[TIMELINE_STEPS];
	char name[8];
	uintptr_t **contents;	/* for each 32 MiB, and then for each block */
};

/* The disk outlives its references, so that an array can be started on it again. */
struct timed_disk *timed_disk_create(unsigned int number, u64 blocks, bool solid);
/* No I/O may be in flight. */
void timed_disk_destroy(struct timed_disk *disk);

#endif
