// SPDX-License-Identifier: GPL-2.0-only
/* Users' reads and writes. They follow the jobs of the same names in tests/bench/array/. */
#include "jobs.h"

#define STREAMS		8
/* This makes a little data act like a full disk. */
#define SHORT_STROKE	256

static struct load stream(enum lrc_request_op op, u64 start, u64 bytes, u32 depth)
{
	return (struct load){
		.op = op, .start = start, .span = bytes, .bytes = bytes, .size = MIB, .depth = depth
	};
}

static struct load small(enum lrc_request_op op, u64 span, u64 bytes, u32 depth)
{
	return (struct load){
		.op = op, .span = span, .bytes = bytes, .size = SZ_4K, .depth = depth, .random = true
	};
}

static void run(struct rig *rig, struct load *loads, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		load_start(rig, &loads[i]);
	for (unsigned int i = 0; i < count; i++)
		load_wait(&loads[i]);
	if (loads[0].op == LRC_REQ_WRITE)
		rig_flush(rig);
}

static void measure(struct rig *rig, const char *what, struct load load)
{
	struct meter meter = meter_start(rig);
	double rate;

	run(rig, &load, 1);
	rate = meter_stop(&meter, what, load.moved);
	if (load.size == SZ_4K)
		report(what, rate * 256, "IOPS");
}

static void measure_streams(struct rig *rig, const char *what, enum lrc_request_op op, u64 bytes)
{
	struct meter meter = meter_start(rig);
	struct load loads[STREAMS];

	for (unsigned int i = 0; i < STREAMS; i++)
		loads[i] = stream(op, bytes / STREAMS * i, bytes / STREAMS, 4);
	run(rig, loads, STREAMS);
	meter_stop(&meter, what, bytes);
}

void fill(struct rig *rig, u64 bytes)
{
	struct load load = stream(LRC_REQ_WRITE, 0, bytes, 32);

	run(rig, &load, 1);
}

static void measure_cold(struct rig *rig, const char *what, struct load load, unsigned int stroke)
{
	rig_restart(rig);
	timing_stroke_mib = stroke;
	measure(rig, what, load);
	timing_stroke_mib = 0;
}

static void one_stream(const struct machine *machine, u64 bytes)
{
	struct load scattered = stream(LRC_REQ_READ, 0, bytes, 32);
	struct rig rig;

	rig_create(&rig, machine);
	measure(&rig, "sequential write", stream(LRC_REQ_WRITE, 0, bytes, 32));
	measure_cold(&rig, "sequential read", stream(LRC_REQ_READ, 0, bytes, 32), 0);
	measure_cold(&rig, "sequential read, depth 2", stream(LRC_REQ_READ, 0, bytes / 2, 2), 0);
	scattered.random = true;
	scattered.bytes = min(bytes / 4, GIB);
	measure_cold(&rig, "random 1 MiB reads", scattered, SHORT_STROKE);
	measure_cold(&rig, "4 KiB random reads", small(LRC_REQ_READ, bytes, 32 * MIB, 256),
		     SHORT_STROKE);

	rig_restart(&rig);
	timing_stroke_mib = SHORT_STROKE;
	measure_streams(&rig, "8 readers", LRC_REQ_READ, bytes);
	timing_stroke_mib = 0;

	rig.missing = 3;
	measure_cold(&rig, "sequential read, one lost", stream(LRC_REQ_READ, 0, bytes, 32), 0);
	measure_cold(&rig, "4 KiB random reads, one lost", small(LRC_REQ_READ, bytes, 32 * MIB, 256),
		     SHORT_STROKE);
}

static void say_rotational(struct rig *rig, bool rotational)
{
	for (unsigned int i = 0; i < rig->nr_disks; i++)
		rig->disks[i]->dev.rotational = rotational;
}

/* The first release dealt single rows to several regions, as this one does on SSDs. */
static void dealt_rows(const struct machine *machine, u64 bytes)
{
	struct rig rig;

	rig_create(&rig, machine);
	say_rotational(&rig, false);
	rig_restart(&rig);
	fill(&rig, bytes);
	say_rotational(&rig, !machine->solid);
	measure_cold(&rig, "dealt rows: read, depth 2", stream(LRC_REQ_READ, 0, bytes, 2), 0);
	rig_restart(&rig);
	timing_stroke_mib = SHORT_STROKE;
	measure_streams(&rig, "dealt rows: 8 readers", LRC_REQ_READ, bytes);
}

static void many_streams(const struct machine *machine, u64 bytes)
{
	struct rig rig;

	rig_create(&rig, machine);
	measure_streams(&rig, "8 writers", LRC_REQ_WRITE, bytes);
	measure_cold(&rig, "one of their files",
		     stream(LRC_REQ_READ, bytes / STREAMS * 3, bytes / STREAMS, 32), 0);
}

/* Many users read small files, so most of what could be read ahead would be wasted. */
static void short_streams(const struct machine *machine, u64 bytes)
{
	struct load loads[STREAMS];
	struct meter meter;
	struct rig rig;

	rig_create(&rig, machine);
	fill(&rig, 4 * bytes);
	rig_restart(&rig);
	timing_stroke_mib = SHORT_STROKE;
	for (unsigned int i = 0; i < STREAMS; i++) {
		loads[i] = stream(LRC_REQ_READ, 0, 4 * bytes, 2);
		loads[i].bytes = bytes / STREAMS;
		loads[i].random = true;
		loads[i].run = 6;
	}
	meter = meter_start(&rig);
	run(&rig, loads, STREAMS);
	meter_stop(&meter, "8 readers of 6 MiB files", bytes);
}

static void overwritten(const struct machine *machine, u64 bytes)
{
	struct load scatter = small(LRC_REQ_WRITE, bytes / 2, bytes / 64 * 3, 256);
	struct rig rig;

	rig_create(&rig, machine);
	fill(&rig, bytes / 2);
	run(&rig, &scatter, 1);
	measure_cold(&rig, "read after overwrites", stream(LRC_REQ_READ, 0, bytes / 2, 32), 0);
}

static void small_writes(const struct machine *machine, u64 bytes)
{
	struct load synced = small(LRC_REQ_WRITE, bytes, MIB, 1);
	struct rig rig;

	rig_create(&rig, machine);
	timing_stroke_mib = SHORT_STROKE;
	measure(&rig, "4 KiB random writes", small(LRC_REQ_WRITE, bytes, 64 * MIB, 256));
	synced.sync = true;
	measure(&rig, "4 KiB write + flush", synced);
}

/* @other runs beside a stream. */
static void beside(struct rig *rig, const char *what, struct load load, struct load other)
{
	load_start(rig, &other);
	measure(rig, what, load);
	other.stop = true;
	load_wait(&other);
	report(what, load_percentile_us(&other, 99) / 1000.0, "ms, their p99");
}

static void mixed(const struct machine *machine, u64 bytes)
{
	struct load syncs = small(LRC_REQ_WRITE, GIB, 0, 1), reads = small(LRC_REQ_READ, GIB, 0, 1);
	struct rig rig;

	rig_create(&rig, machine);
	fill(&rig, GIB);
	rig_restart(&rig);
	reads.pause_ms = 10;
	beside(&rig, "stream beside reads", stream(LRC_REQ_WRITE, GIB, 2 * bytes, 32), reads);
	beside(&rig, "reader beside reads", stream(LRC_REQ_READ, GIB, 2 * bytes, 32), reads);
	syncs.sync = true;
	syncs.pause_ms = 100;
	beside(&rig, "stream beside flushes", stream(LRC_REQ_WRITE, GIB, 2 * bytes, 32), syncs);
}

const struct job user_jobs[] = {
	{ "sequential", one_stream },
	{ "dealt-rows", dealt_rows },
	{ "writers", many_streams },
	{ "short-streams", short_streams },
	{ "overwritten", overwritten },
	{ "small-writes", small_writes },
	{ "mixed", mixed },
	{},
};
