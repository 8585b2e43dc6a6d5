/* SPDX-License-Identifier: GPL-2.0-only */
/* A fabricated array, and what the cases do with it. Any failure ends the program. */
#ifndef BENCH_SCALE_RIG_H
#define BENCH_SCALE_RIG_H

#include "array/internal.h"
#include "shelf.h"

struct rig_options {
	unsigned int members;
	double terabytes;	/* of each member */
	unsigned int domains;	/* fault domains, which fabricated regions take no heed of */
	u32 slot_blocks;	/* 0 for the default */
	unsigned int fill;	/* the percentage of the device that is written, from its start */
	bool aged;		/* by random overwrites; otherwise it was written once, in order */
	double span_gib;	/* that random I/O keeps within; 0 for all that is written */
	unsigned int seconds;	/* that a load runs for, by the virtual clock */
	unsigned int depth;	/* requests in flight */
	u64 settings[LRC_NR_SETTINGS];	/* as in the superblock: the value plus one, or 0 */
};

struct rig {
	struct rig_options options;
	const char *name;	/* of the case */
	struct shelf shelf;
	struct lrc_array *array;
	struct lrc_pool *pool;
	u64 span_blocks;
};

/* Counts that only rise, while the array runs. Subtract an earlier one with rig_since(). */
struct tally {
	u64 ns, cpu_ns;
	struct shelf_counts disks;
	u64 counters[LRC_NR_COUNTERS];
};

struct load {
	enum lrc_request_op op;
	u32 blocks;		/* of each request */
	bool sequential;
	u64 flush_every;	/* requests; 0 for never */
	u64 limit;		/* of requests; 0 to run for the options' time */

	/* The results. */
	u64 requests, longest_ns;
	struct tally cost;
};

/* fabricate.c: leaves the array on the disks, stopped. */
void rig_fabricate(struct rig *rig);

void rig_start(struct rig *rig);
void rig_stop(struct rig *rig);
void rig_power_cut(struct rig *rig);
void rig_checkpoint(struct rig *rig);
void rig_set_state(struct rig *rig, unsigned int member, enum lrc_member_state state);
/* Returns how many nanoseconds it took. */
u64 rig_io(struct rig *rig, enum lrc_request_op op, u64 block, u64 blocks);
void rig_load(struct rig *rig, struct load *load);

u64 rig_cpu_ns(void);
struct tally rig_tally(const struct rig *rig);
struct tally rig_since(const struct rig *rig, const struct tally *before);
void rig_report(const struct rig *rig, const char *what, double value, const char *unit);

/* locks.c: the longest that anybody holds pool->lock, by the CPU's clock. */
struct hold {
	u64 ns;
	const char *site;
	u64 visits;		/* the most in one hold, which may be another */
	const char *busiest_site;
};

void locks_watch(struct lrc_pool *pool);
/* Returns the longest hold since the last call. */
struct hold locks_longest(void);
/* Counts the visits to regions in all holds. */
u64 locks_visits(void);

/* checks.c: cases for `make test`, which count work, and fail if there is too much. */
void check_locks(struct rig *rig);
void check_table(struct rig *rig);

/* map_cases.c */
void discard_beside_syncs(struct rig *rig);
void stream_after_trim(struct rig *rig);
void crash_in_checkpoint(struct rig *rig);
void crash_after_syncs(struct rig *rig);

/* cases.c. Each case gets an array of its own, which is running. The last has no name. */
struct scale_case {
	const char *name;
	void (*run)(struct rig *rig);
	bool loses_members;
};

extern const struct scale_case scale_cases[];

#endif
