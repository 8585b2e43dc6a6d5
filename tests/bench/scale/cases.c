// SPDX-License-Identifier: GPL-2.0-only
/* What is measured. To add a case, write a function and name it in scale_cases[]. */
#include <err.h>
#include <math.h>
#include <stdio.h>

#include "array/status.h"
#include "model/cleaning.h"
#include "rig.h"

#define MIB_BLOCKS		(SZ_1M / LRC_BLOCK_SIZE)
/* The kernel passes a discard on in pieces of this size. */
#define DISCARD_BLOCKS		(2ULL * SZ_1G / LRC_BLOCK_SIZE)
#define WRITES_BEFORE_CRASH	100000
#define MAX_AGING_ROUNDS	16
#define TABLE_CHECKPOINTS	300

static double seconds(u64 ns)
{
	return (double)ns / NSEC_PER_SEC;
}

static void report_each(struct rig *rig, const struct load *load, const char *what, u64 amount,
			u64 unit)
{
	rig_report(rig, what, (double)amount / (double)(unit * load->requests * load->blocks),
		   "for each block");
}

static void report_load(struct rig *rig, const struct load *load)
{
	const struct tally *cost = &load->cost;
	double rate = (double)load->requests / seconds(cost->ns);

	if (load->blocks == 1)
		rig_report(rig, "rate", rate, "IOPS");
	else
		rig_report(rig, "rate", rate * load->blocks * LRC_BLOCK_SIZE / SZ_1M, "MiB/s");
	rig_report(rig, "longest wait", seconds(load->longest_ns), "s");
	report_each(rig, load, "member reads", cost->disks.reads, 1);
	report_each(rig, load, "pages read", cost->counters[LRC_COUNT_PAGE_READS], 1);
	if (load->op == LRC_REQ_READ)
		return;
	report_each(rig, load, "pages written", cost->counters[LRC_COUNT_PAGE_WRITES], 1);
	report_each(rig, load, "blocks moved", cost->counters[LRC_COUNT_MOVED_BYTES], LRC_BLOCK_SIZE);
	report_each(rig, load, "blocks written", cost->disks.bytes_written, LRC_BLOCK_SIZE);
	rig_report(rig, "checkpoints", (double)cost->counters[LRC_COUNT_CHECKPOINTS], "");
}

/* The first run fills the delta and the caches, and the second is measured. */
static void run_warm(struct rig *rig, struct load load)
{
	struct load first = load;

	rig_load(rig, &first);
	rig_load(rig, &load);
	load.longest_ns = max(load.longest_ns, first.longest_ns);
	report_load(rig, &load);
}

static void random_writes(struct rig *rig)
{
	run_warm(rig, (struct load){ .op = LRC_REQ_WRITE, .blocks = 1 });
}

/* Overwrites half the data at a time, until the cost levels off. Give it a small array. */
static void aging(struct rig *rig)
{
	double moves = 0, before;
	struct load load;
	int rounds = 0;

	do {
		load = (struct load){ .op = LRC_REQ_WRITE, .blocks = 1, .limit = rig->span_blocks / 2 };
		rig_load(rig, &load);
		before = moves;
		moves = (double)load.cost.counters[LRC_COUNT_MOVED_BYTES] / LRC_BLOCK_SIZE /
			(double)load.requests;
		rig_report(rig, "blocks moved in a round", moves, "for each block");
	} while (++rounds < MAX_AGING_ROUNDS && fabs(moves - before) >= moves / 50);
	report_load(rig, &load);
	rig_report(rig, "blocks moved, by lrcctl plan",
		   cleaning_moves(rig->options.fill * (100 - LRC_DEAD_PERCENT) / 1e4), "for each block");
}

static void random_reads(struct rig *rig)
{
	run_warm(rig, (struct load){ .op = LRC_REQ_READ, .blocks = 1 });
}

/* A fresh array does gigabytes a second, each of which costs real time. */
static void stream(struct rig *rig)
{
	struct load load = { .op = LRC_REQ_WRITE, .blocks = MIB_BLOCKS, .sequential = true };

	rig->options.seconds = DIV_ROUND_UP(rig->options.seconds, 6);
	rig_load(rig, &load);
	report_load(rig, &load);
}

static u64 discard_all(struct rig *rig)
{
	u64 size = rig->pool->super.size_blocks, started = ktime_get_ns();

	for (u64 block = 0; block < size; block += DISCARD_BLOCKS)
		rig_io(rig, LRC_REQ_ZERO, block, min(DISCARD_BLOCKS, size - block));
	rig_io(rig, LRC_REQ_FLUSH, 0, 0);
	return ktime_get_ns() - started;
}

static void discard(struct rig *rig)
{
	struct load syncs = { .op = LRC_REQ_WRITE, .blocks = 1, .flush_every = 1, .limit = 200 };

	rig_report(rig, "the whole device", seconds(discard_all(rig)), "s");
	rig->options.depth = 1;
	rig_load(rig, &syncs);
	rig_report(rig, "longest write or flush after it", seconds(syncs.longest_ns), "s");
}

static void stream_after_discard(struct rig *rig)
{
	discard_all(rig);
	stream(rig);
}

static void report_hold(struct rig *rig, const char *what)
{
	struct hold hold = locks_longest();
	char unit[128];

	snprintf(unit, sizeof(unit), "ms at %s; %llu visits", hold.site, hold.visits);
	rig_report(rig, what, (double)hold.ns / NSEC_PER_MSEC, unit);
}

/* Writes a few regions, with status polled as lrcctl does while it waits. */
static void work_and_report(struct rig *rig, const char *what)
{
	struct load load = { .op = LRC_REQ_WRITE, .blocks = 16, .flush_every = 8, .limit = 64 };
	static struct lrc_status status;

	for (int i = 0; i < 3; i++) {
		rig_load(rig, &load);
		lrc_array_status(rig->array, &status);
		rig_checkpoint(rig);
		msleep(500);
	}
	report_hold(rig, what);
}

static void locks(struct rig *rig)
{
	struct lrc_error why;

	/* At full speed, each second of a rebuild on 100 disks costs a minute of real time. */
	if (lrc_array_set(rig->array, LRC_SET_REPAIR_MAX_RATE, 16ULL * SZ_1M, &why))
		errx(1, "cannot limit repair: %s", why.text);
	locks_watch(rig->pool);
	work_and_report(rig, "healthy");
	rig_set_state(rig, 1, LRC_MEMBER_OFFLINE);
	work_and_report(rig, "a member offline");
	rig_set_state(rig, 1, LRC_MEMBER_ONLINE);
	work_and_report(rig, "it catches up");
	rig_set_state(rig, 2, LRC_MEMBER_FAILED);
	work_and_report(rig, "a member failed");
	rig_set_state(rig, 3, LRC_MEMBER_FAILED);
	work_and_report(rig, "two failed");
}

/* The virtual clock leaves out the CPU's time, which here includes that of the disks' model. */
static void time_start(struct rig *rig)
{
	struct tally cost = rig_tally(rig);

	rig_start(rig);
	cost = rig_since(rig, &cost);
	rig_report(rig, "waiting for disks", seconds(cost.ns), "s");
	rig_report(rig, "computing", seconds(cost.cpu_ns), "s");
	rig_report(rig, "read", (double)cost.disks.bytes_read / SZ_1M, "MiB");
	rig_report(rig, "written", (double)cost.disks.bytes_written / SZ_1M, "MiB");
}

static void clean_start(struct rig *rig)
{
	rig_stop(rig);
	time_start(rig);
}

static void crash_start(struct rig *rig)
{
	struct load load = { .op = LRC_REQ_WRITE, .blocks = 1, .limit = WRITES_BEFORE_CRASH };

	rig_load(rig, &load);
	rig_io(rig, LRC_REQ_FLUSH, 0, 0);
	rig_power_cut(rig);
	time_start(rig);
}

static void table_writes(struct rig *rig)
{
	u64 total = 0, most = 0;

	for (int i = 0; i < TABLE_CHECKPOINTS; i++) {
		u64 before = rig->shelf.counts.table_bytes;

		rig_io(rig, LRC_REQ_WRITE, get_random_u64() % rig->span_blocks, 1);
		rig_checkpoint(rig);
		total += rig->shelf.counts.table_bytes - before;
		most = max(most, rig->shelf.counts.table_bytes - before);
	}
	rig_report(rig, "a checkpoint of one write, mean", (double)total / TABLE_CHECKPOINTS / SZ_1K,
		   "KiB");
	rig_report(rig, "the same, at most", (double)most / SZ_1K, "KiB");
}

const struct scale_case scale_cases[] = {
	{ .name = "random-writes", .run = random_writes },
	{ .name = "aging", .run = aging },
	{ .name = "random-reads", .run = random_reads },
	{ .name = "stream", .run = stream },
	{ .name = "discard", .run = discard },
	{ .name = "stream-after-discard", .run = stream_after_discard },
	{ .name = "discard-beside-syncs", .run = discard_beside_syncs },
	{ .name = "stream-after-trim", .run = stream_after_trim },
	{ .name = "crash-in-checkpoint", .run = crash_in_checkpoint },
	{ .name = "crash-after-syncs", .run = crash_after_syncs },
	{ .name = "locks", .run = locks, .loses_members = true },
	{ .name = "clean-start", .run = clean_start },
	{ .name = "crash-start", .run = crash_start },
	{ .name = "table-writes", .run = table_writes },
	{ .name = "check-locks", .run = check_locks, .loses_members = true },
	{ .name = "check-table", .run = check_table },
	{}
};
