/* SPDX-License-Identifier: GPL-2.0-only */
/* An array on timed disks, and loads like fio's. Any error, or wrong data, ends the program. */
#ifndef BENCH_TIMED_RIG_H
#define BENCH_TIMED_RIG_H

#include "array/status.h"
#include "disk.h"

#define MIB		BIT_ULL(20)
#define GIB		BIT_ULL(30)
#define MAX_DISKS	128

/* What the command line chose. */
struct machine {
	struct lrc_layout layout;
	struct lrc_geometry geo;	/* fields of 0 get their defaults */
	unsigned int nr_disks, spare;
	u64 disk_bytes;
	bool solid;
};

struct rig {
	struct machine machine;
	struct timed_disk *disks[MAX_DISKS];
	unsigned int nr_disks;
	int missing;		/* a disk that starts leave out, or -1 */
	struct lrc_array *array;
	struct lrc_error why;
};

/* One process of fio. */
struct load {
	enum lrc_request_op op;
	u64 start, span;	/* bytes of the device */
	u64 bytes;		/* to move; with 0, it goes on until @stop is set */
	u32 size, depth;
	bool random;
	u32 run;		/* with @random, so many requests follow each other; 0 is 1 */
	bool sync;		/* a flush follows each request */
	u32 pause_ms;		/* after each request */
	bool stop;

	/* The results. */
	u64 moved;
	u32 *latencies_us, nr_latencies;	/* only of a load with a depth of 1 */

	struct rig *rig;
	u64 issued, seed, turn;
	unsigned int running;
	struct completion done;
};

#define must(rig, call) do {					\
	if (call)						\
		errx(1, "%s: %s", #call, (rig)->why.text);	\
} while (0)

void rig_create(struct rig *rig, const struct machine *machine);
/* Stops the array and starts it again, with nothing in its caches. */
void rig_restart(struct rig *rig);
/* Adds a disk to the table, as a candidate. */
void rig_plug_in(struct rig *rig, uuid_t *uuid);
const struct lrc_status *rig_status(struct rig *rig);
struct disk_counts rig_counts(const struct rig *rig);
void rig_flush(struct rig *rig);

void load_start(struct rig *rig, struct load *load);
void load_wait(struct load *load);
u32 load_percentile_us(struct load *load, unsigned int percent);

#endif
