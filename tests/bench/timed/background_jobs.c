// SPDX-License-Identifier: GPL-2.0-only
/* Repair, the scrub, the cleaner and defragmenting, alone and beside users. */
#include <err.h>

#include "jobs.h"

#define LOST_DISK	3
#define SAMPLE_MS	5
#define SHORT_STROKE	256
#define LOADED_MS	6000

static struct load stream(enum lrc_request_op op, u64 span, u64 bytes)
{
	return (struct load){ .op = op, .span = span, .bytes = bytes, .size = MIB, .depth = 32 };
}

static struct load small(enum lrc_request_op op, u64 span, u64 bytes)
{
	return (struct load){
		.op = op, .span = span, .bytes = bytes, .size = SZ_4K, .depth = 256, .random = true
	};
}

static double measure(struct rig *rig, const char *what, struct load load)
{
	struct meter meter = meter_start(rig);

	load_start(rig, &load);
	load_wait(&load);
	if (load.op == LRC_REQ_WRITE)
		rig_flush(rig);
	return meter_stop(&meter, what, load.moved);
}

static void control(struct rig *rig, enum lrc_job job, enum lrc_job_action action)
{
	must(rig, lrc_array_job(rig->array, job, action, &rig->why));
}

static void await_job(struct rig *rig, enum lrc_job job)
{
	while (rig_status(rig)->jobs[job].state == LRC_JOB_RUNNING)
		msleep(SAMPLE_MS);
	if (rig_status(rig)->jobs[job].state != LRC_JOB_IDLE)
		errx(1, "a job is stuck");
}

static u64 counter(struct rig *rig, enum lrc_counter which)
{
	return rig_status(rig)->counters[which];
}

/* Reports the rate from 10% to 90% of @total, by a counter of the array's. */
static double measure_middle(struct rig *rig, const char *what, enum lrc_counter which, u64 total)
{
	struct meter meter;
	u64 first;

	while ((first = counter(rig, which)) < total / 10)
		msleep(1);
	meter = meter_start(rig);
	while (counter(rig, which) < total / 10 * 9)
		msleep(1);
	return meter_stop(&meter, what, counter(rig, which) - first);
}

/* By default, as much as the kernel's benchmark has. */
static u64 data_bytes(u64 bytes)
{
	return bytes == 2 * GIB ? bytes / 8 * 9 : bytes;
}

static void create_filled(struct rig *rig, const struct machine *machine, u64 bytes)
{
	rig_create(rig, machine);
	fill(rig, bytes);
	rig_restart(rig);
}

/* By what the disks read meanwhile, since much has been read ahead when the clock starts. */
static void scrub_all(const struct machine *machine, u64 bytes)
{
	struct meter meter, whole;
	u64 total, first;
	struct rig rig;

	create_filled(&rig, machine, data_bytes(bytes));
	whole = meter_start(&rig);
	control(&rig, LRC_JOB_SCRUB, LRC_JOB_START);
	total = rig_status(&rig)->jobs[LRC_JOB_SCRUB].total;
	while (counter(&rig, LRC_COUNT_SCRUBBED_BYTES) < total / 10)
		msleep(1);
	meter = meter_start(&rig);
	first = meter.counts.bytes_read;
	while (counter(&rig, LRC_COUNT_SCRUBBED_BYTES) < total / 10 * 9)
		msleep(1);
	meter_stop(&meter, "scrub", rig_counts(&rig).bytes_read - first);
	await_job(&rig, LRC_JOB_SCRUB);
	meter_stop(&whole, "the same, from start to end",
		   rig_counts(&rig).bytes_read - whole.counts.bytes_read);
}

static uuid_t fail_disk(struct rig *rig, unsigned int disk)
{
	uuid_t uuid;

	must(rig, lrc_array_lookup(rig->array, rig->disks[disk]->name, &uuid));
	must(rig, lrc_array_set_state(rig->array, &uuid, LRC_MEMBER_FAILED, false, &rig->why));
	return uuid;
}

static void replace_disk(struct rig *rig)
{
	uuid_t lost = fail_disk(rig, LOST_DISK), new;

	rig_plug_in(rig, &new);
	must(rig, lrc_array_replace(rig->array, &lost, &new, &rig->why));
}

static void measure_repair(struct rig *rig, const char *what)
{
	u64 before = counter(rig, LRC_COUNT_REPAIRED_BYTES);
	struct meter meter = meter_start(rig);

	measure_middle(rig, what, LRC_COUNT_REPAIRED_BYTES,
		       rig_status(rig)->jobs[LRC_JOB_REBUILD].total);
	await_job(rig, LRC_JOB_REBUILD);
	meter_stop(&meter, "the same, from start to end",
		   counter(rig, LRC_COUNT_REPAIRED_BYTES) - before);
}

static void onto_new_disk(const struct machine *machine, u64 bytes)
{
	struct rig rig;

	create_filled(&rig, machine, data_bytes(bytes));
	replace_disk(&rig);
	measure_repair(&rig, "rebuild onto a new disk");
}

/* With half as many disks again, and enough data that each of them gets some to write. */
static void into_free_space(const struct machine *machine, u64 bytes)
{
	struct machine wide = *machine;
	struct rig rig;

	wide.nr_disks += wide.nr_disks / 2;
	wide.spare = 1;
	create_filled(&rig, &wide, max(bytes, 24 * GIB));
	fail_disk(&rig, LOST_DISK);
	measure_repair(&rig, "repair into free space");
}

/* Returns the users' MiB per second. */
static double run_for_a_while(struct rig *rig, struct load load, double *repair_rate)
{
	u64 moved, repaired;

	load_start(rig, &load);
	msleep(LOADED_MS / 6);
	control(rig, LRC_JOB_REBUILD, repair_rate ? LRC_JOB_RESUME : LRC_JOB_PAUSE);
	msleep(LOADED_MS / 6);
	moved = load.moved;
	repaired = counter(rig, LRC_COUNT_REPAIRED_BYTES);
	msleep(LOADED_MS);
	moved = load.moved - moved;
	repaired = counter(rig, LRC_COUNT_REPAIRED_BYTES) - repaired;
	if (repair_rate)
		*repair_rate = (double)repaired / MIB * 1000 / LOADED_MS;
	control(rig, LRC_JOB_REBUILD, LRC_JOB_PAUSE);
	load.stop = true;
	load_wait(&load);
	return (double)moved / MIB * 1000 / LOADED_MS;
}

/* Users are compared with what they get from the same degraded array while repair is paused. */
static void rebuild_beside(const struct machine *machine, const char *what, struct load load,
			   unsigned int others_lost)
{
	double alone, beside, rate;
	struct rig rig;

	create_filled(&rig, machine, load.span);
	control(&rig, LRC_JOB_REBUILD, LRC_JOB_PAUSE);
	for (unsigned int i = 1; i <= others_lost; i++)
		fail_disk(&rig, LOST_DISK + i);
	replace_disk(&rig);
	control(&rig, LRC_JOB_REBUILD, LRC_JOB_PAUSE);
	timing_stroke_mib = SHORT_STROKE;
	load.start = load.op == LRC_REQ_WRITE ? load.span : 0;
	alone = run_for_a_while(&rig, load, NULL);
	beside = run_for_a_while(&rig, load, &rate);
	/* The first run also warms the map's cache, and the last finds less to decode. */
	alone = max(alone, run_for_a_while(&rig, load, NULL));
	report(what, rate, "MiB/s rebuilt");
	report(what, 100 * beside / alone, "% of their speed is left to users");
}

static void beside_reader(const struct machine *machine, u64 bytes)
{
	rebuild_beside(machine, "rebuild beside a reader", stream(LRC_REQ_READ, 12 * GIB, 0), 0);
}

static void beside_writer(const struct machine *machine, u64 bytes)
{
	rebuild_beside(machine, "rebuild beside a writer", stream(LRC_REQ_WRITE, 12 * GIB, 0), 0);
}

static void beside_random(const struct machine *machine, u64 bytes)
{
	rebuild_beside(machine, "rebuild beside random reads", small(LRC_REQ_READ, 12 * GIB, 0), 0);
}

static void no_margin(const struct machine *machine, u64 bytes)
{
	rebuild_beside(machine, "the same, with no margin", small(LRC_REQ_READ, 16 * GIB, 0),
		       machine->layout.r);
}

/* Members of few regions, with the slots of large ones. Returns the device's size. */
static u64 create_small(struct rig *rig, const struct machine *machine)
{
	struct machine few = *machine;

	few.disk_bytes = min(few.disk_bytes, 2 * GIB);
	few.geo = (struct lrc_geometry){ LRC_MAX_CHUNK_BLOCKS, LRC_MAX_SLOT_BLOCKS,
					 LRC_MAX_LOG_BLOCKS };
	rig_create(rig, &few);
	return rig_status(rig)->size_bytes;
}

static void full(const struct machine *machine, u64 bytes)
{
	struct rig rig;
	u64 size = create_small(&rig, machine);
	double fresh = measure(&rig, "filling the device", stream(LRC_REQ_WRITE, size, size)), rate;
	u64 moved;

	rate = measure(&rig, "overwriting it", stream(LRC_REQ_WRITE, size, size));
	moved = counter(&rig, LRC_COUNT_MOVED_BYTES);
	report("overwriting it", rate / fresh, "of fresh speed");
	report("overwriting it", (double)moved / MIB, "MiB moved by the cleaner");
}

static void convert(const struct machine *machine, u64 bytes)
{
	struct lrc_layout layout = machine->layout;
	struct meter meter;
	struct rig rig;
	double fresh;

	bytes = max(bytes, 6 * GIB);
	rig_create(&rig, machine);
	fresh = measure(&rig, "filling", stream(LRC_REQ_WRITE, bytes, bytes));
	rig_restart(&rig);
	layout.r += layout.l;
	layout.l = 0;
	meter = meter_start(&rig);
	must(&rig, lrc_array_convert(rig.array, layout, &rig.why));
	await_job(&rig, LRC_JOB_CONVERT);
	report("converting", meter_stop(&meter, "converting", bytes) / fresh, "of fresh speed");
	rig_restart(&rig);
	measure(&rig, "read after converting", stream(LRC_REQ_READ, bytes, bytes));
}

/* Random writes to a full device, long enough for the cleaner to set the pace. */
static void overwrite_at_random(const struct machine *machine, u64 bytes)
{
	struct rig rig;
	u64 size = create_small(&rig, machine);
	struct load probe = small(LRC_REQ_WRITE, size, 0), ageing = small(LRC_REQ_WRITE, size, 0);
	double rate;

	fill(&rig, size);
	ageing.size = SZ_64K;
	load_start(&rig, &ageing);
	while (counter(&rig, LRC_COUNT_CLEANED_REGIONS) < 2)
		msleep(100);
	ageing.stop = true;
	load_wait(&ageing);
	probe.depth = 1;
	probe.pause_ms = 1;
	load_start(&rig, &probe);
	rate = measure(&rig, "aged and full", small(LRC_REQ_WRITE, size, GIB / 4));
	report("aged and full", rate * 256, "IOPS");
	probe.stop = true;
	load_wait(&probe);
	report("aged and full", load_percentile_us(&probe, 100) / 1000.0, "ms, the longest wait");
}

static void write_rounds(struct rig *rig, u64 span, bool skewed, u64 bytes)
{
	const u64 round = 1000ULL * SZ_4K, tenth = round_down(span / 10, SZ_4K);

	for (u64 done = 0; done < bytes; done += round) {
		struct load hot = small(LRC_REQ_WRITE, tenth, round / 10 * (skewed ? 9 : 1));
		struct load cold = small(LRC_REQ_WRITE, span - tenth, round - hot.bytes);

		cold.start = tenth;
		hot.depth = 2;
		cold.depth = 2;
		load_start(rig, &hot);
		load_start(rig, &cold);
		load_wait(&hot);
		load_wait(&cold);
	}
}

/* The bytes that the members get for each of the user's, parity apart, once that has settled. */
static double amplification(const struct machine *machine, bool skewed)
{
	struct machine tiny = *machine;
	u64 span, before;
	struct rig rig;

	tiny.geo = (struct lrc_geometry){ 2, 64, 512 };
	tiny.disk_bytes = 64 * MIB;
	rig_create(&rig, &tiny);
	span = round_down(rig_status(&rig)->size_bytes / 10 * 8, MIB);
	fill(&rig, span);
	write_rounds(&rig, span, skewed, span * (skewed ? 6 : 2));
	before = rig_counts(&rig).bytes_written;
	write_rounds(&rig, span, skewed, span);
	return (double)(rig_counts(&rig).bytes_written - before) / (double)span * tiny.layout.k /
	       lrc_layout_width(tiny.layout);
}

static void hot_and_cold(const struct machine *machine, u64 bytes)
{
	double uniform = amplification(machine, false), skewed = amplification(machine, true);

	report("80% full, uniform writes", uniform, "write amplification");
	report("90% of them to a tenth", skewed, "write amplification");
	report("90% of them to a tenth", skewed / uniform, "of uniform writes'");
}

static void create_scattered(struct rig *rig, const struct machine *machine, u64 bytes)
{
	rig_create(rig, machine);
	fill(rig, bytes);
	measure(rig, "overwriting a tenth", small(LRC_REQ_WRITE, bytes, bytes / 32 * 3));
	rig_restart(rig);
}

static void defrag_on_demand(const struct machine *machine, u64 bytes)
{
	struct meter meter;
	struct rig rig;

	create_scattered(&rig, machine, bytes / 2);
	meter = meter_start(&rig);
	control(&rig, LRC_JOB_DEFRAG, LRC_JOB_START);
	await_job(&rig, LRC_JOB_DEFRAG);
	meter_stop(&meter, "defrag", counter(&rig, LRC_COUNT_DEFRAGMENTED_BYTES));
	rig_restart(&rig);
	measure(&rig, "read after defrag", stream(LRC_REQ_READ, bytes / 2, bytes / 2));
}

static void defrag_when_idle(const struct machine *machine, u64 bytes)
{
	struct rig rig;

	create_scattered(&rig, machine, bytes / 2);
	measure(&rig, "read after overwrites", stream(LRC_REQ_READ, bytes / 2, bytes / 2));
	msleep(30000);
	rig_restart(&rig);
	measure(&rig, "the same, after idling", stream(LRC_REQ_READ, bytes / 2, bytes / 2));
}

const struct job background_jobs[] = {
	{ "scrub", scrub_all },
	{ "rebuild", onto_new_disk },
	{ "repair", into_free_space },
	{ "rebuild-reader", beside_reader },
	{ "rebuild-writer", beside_writer },
	{ "rebuild-random", beside_random },
	{ "rebuild-no-margin", no_margin },
	{ "full", full },
	{ "convert", convert },
	{ "aged", overwrite_at_random },
	{ "hot-and-cold", hot_and_cold },
	{ "defrag", defrag_on_demand },
	{ "defrag-idle", defrag_when_idle },
	{}
};
