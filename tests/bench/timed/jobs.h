/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BENCH_TIMED_JOBS_H
#define BENCH_TIMED_JOBS_H

#include "rig.h"

/* Each runs in a process of its own, and prints one or more figures. */
struct job {
	const char *name;
	void (*run)(const struct machine *machine, u64 bytes);
};

/* Each list ends with an empty entry. */
extern const struct job user_jobs[], background_jobs[];

/* What was done between meter_start() and meter_stop(). */
struct meter {
	struct rig *rig;
	u64 ns;
	struct disk_counts counts;
	u64 checkpoints;
};

struct meter meter_start(struct rig *rig);
/* Prints the rate of @bytes, what the disks got, and returns the MiB per second. */
double meter_stop(struct meter *meter, const char *what, u64 bytes);
void report(const char *what, double value, const char *unit);
/* Writes the start of the device in order, and flushes. */
void fill(struct rig *rig, u64 bytes);

#endif
