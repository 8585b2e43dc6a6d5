/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A model of when a disk ends each command. It holds no data. The timed disks of the
 * VM tests and the simulator's disks both use it, and each defines the last two functions.
 *
 * Times are in nanoseconds, and places on a disk are in bytes. The caller makes one
 * call at a time for each disk.
 */
#ifndef TIMING_H
#define TIMING_H

#ifdef __KERNEL__
#include <linux/kernel.h>
#include <linux/ktime.h>
#include <linux/list.h>
#include <linux/sizes.h>
#else
#include <math.h>
#include <stdlib.h>
#include <shim/shim.h>
#define abs(x)		llabs(x)
#define int_sqrt64(x)	((s64)sqrt((double)(x)))
#endif

#define READ_SEGMENTS	16
#define DIRTY_EXTENTS	128

struct span {
	s64 start, end;
	s64 since;	/* when it reached the disk */
};

enum access_kind {
	ACCESS_READ,
	ACCESS_WRITE,
	ACCESS_WRITE_FUA,
	ACCESS_FLUSH,
	ACCESS_DISCARD,
};

struct access {
	struct list_head link;	/* in the disk's queue, until its end is scheduled */
	enum access_kind kind;
	struct span at;
};

struct mechanism {
	bool solid;
	s64 bytes;

	struct list_head queue;
	s64 bus_free, arm_free, head;
	bool reading;			/* the head reads on from where it is */
	struct span dirty[DIRTY_EXTENTS], segments[READ_SEGMENTS];
	unsigned int nr_dirty, segment;
	s64 dirty_bytes;
};

/* The distance of a full seek, to make little data act like a full disk. 0 is the disk's size. */
extern unsigned int timing_stroke_mib;
/* For checking that a result does not hang on the model's own values, which are 64 and 100. */
extern unsigned int timing_cache_mib, timing_seek_percent;
/* Whether other commands are served during a flush, as on SAS and not on SATA. */
extern bool timing_queued_flush;

void timing_init(struct mechanism *d, s64 bytes, bool solid);
void timing_queue(struct mechanism *d, struct access *c);
/* Goes on with what is queued. */
void timing_run(struct mechanism *d);
/* The disk serves nothing else for this long, once it has done what it is doing. */
void timing_stall(struct mechanism *d, s64 now, unsigned int ms);
/* Empties the caches, and serves nothing before @ready. With @abort, what is queued ends now. */
void timing_reset(struct mechanism *d, s64 now, s64 ready, bool abort);

/* The command is to end at that time. */
void timing_end_at(struct access *c, s64 when);
/* timing_run() is to be called at that time. This replaces any earlier request. */
void timing_run_at(struct mechanism *d, s64 when);

#endif
