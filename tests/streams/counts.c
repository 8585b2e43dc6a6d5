// SPDX-License-Identifier: GPL-2.0-only
/*
 * What streams cost 16 disks of real size, in accesses, flushes, bytes and RAM. A hard disk
 * loses 3 MB to a seek and 2 MB to a flush, so these counts decide its speed.
 */
#include <err.h>
#include <stdio.h>
#include <unistd.h>
#include <shim/fiber.h>

#include "../bench/timed/rig.h"
#include "code/simd.h"

#define MEMBERS		16
#define STREAMS		8
#define DATA		GIB

static struct machine machine = {
	.layout = { 12, 2, 2 }, .nr_disks = MEMBERS, .disk_bytes = 1024 * GIB
};
static struct rig rig;
static int failures;

static void check(const char *what, u64 value, u64 least, u64 most)
{
	bool ok = value >= least && value <= most;

	printf("%s - %s\n", ok ? "ok" : "not ok", what);
	if (!ok)
		printf("# it is %llu, and must be from %llu to %llu\n", value, least, most);
	failures += !ok;
}

static u64 counter(enum lrc_counter which)
{
	return rig_status(&rig)->counters[which];
}

/* Runs @count copies of a load side by side, each on the next span. Returns what the disks got. */
static struct disk_counts run(struct load load, unsigned int count)
{
	struct disk_counts before = rig_counts(&rig), after;
	struct load loads[STREAMS];

	for (unsigned int i = 0; i < count; i++) {
		loads[i] = load;
		loads[i].start += i * load.span;
		load_start(&rig, &loads[i]);
	}
	for (unsigned int i = 0; i < count; i++)
		load_wait(&loads[i]);
	if (load.op == LRC_REQ_WRITE)
		rig_flush(&rig);
	msleep(MSEC_PER_SEC);
	after = rig_counts(&rig);
	return (struct disk_counts){
		after.bytes_read - before.bytes_read, after.bytes_written - before.bytes_written,
		after.accesses - before.accesses, after.flushes - before.flushes,
	};
}

static struct load stream(enum lrc_request_op op, u64 bytes, u32 depth)
{
	return (struct load){ .op = op, .span = bytes, .bytes = bytes, .size = MIB, .depth = depth };
}

static struct load scattered(enum lrc_request_op op, u32 size, u32 count)
{
	return (struct load){
		.op = op, .span = DATA, .bytes = (u64)size * count, .size = size, .depth = 1,
		.random = true,
	};
}

static u64 borrowed_mib(void)
{
	return lrc_array_reclaimable(rig.array) / (MIB / LRC_BLOCK_SIZE);
}

static void check_writes(void)
{
	struct disk_counts got = run(stream(LRC_REQ_WRITE, DATA / STREAMS, 4), STREAMS);

	check("8 writers write megabytes for each access", got.bytes_written / got.accesses, 8 * MIB,
	      DATA);
	check("a GiB costs each member 5 flushes at most", got.flushes, MEMBERS, 5ULL * MEMBERS);
	check("and 1.45 GiB at most", got.bytes_written, DATA / 3 * 4, DATA / 100 * 145);
	check("they borrow, within a quarter of RAM", borrowed_mib(), 256, 2048);
	lrc_array_reclaim(rig.array, 4 * lrc_array_reclaimable(rig.array));
	check("and give it all back", borrowed_mib(), 0, 0);
}

static void check_reads(void)
{
	struct disk_counts got;
	u64 ahead;

	rig_restart(&rig);
	got = run(stream(LRC_REQ_READ, DATA, 2), 1);
	check("a shallow reader gets megabytes for each access", got.bytes_read / got.accesses,
	      2 * MIB, DATA);
	check("and reads each byte once", got.bytes_read, DATA, DATA / 100 * 102);

	got = run(scattered(LRC_REQ_READ, MIB, 200), 1);
	check("each writer's megabytes lie on one disk", got.accesses, 150, 300);
	ahead = counter(LRC_COUNT_READ_AHEAD_BYTES);
	run(scattered(LRC_REQ_READ, SZ_4K, 200), 1);
	check("small random reads have nothing read ahead",
	      counter(LRC_COUNT_READ_AHEAD_BYTES) - ahead, 0, 0);

	rig.missing = 3;
	rig_restart(&rig);
	got = run(stream(LRC_REQ_READ, DATA, 2), 1);
	check("with a member lost, chunks are decoded", counter(LRC_COUNT_DECODED_BYTES), DATA / 50,
	      DATA / 10);
	check("and accesses are still large", got.bytes_read / got.accesses, MIB, DATA);
}

static void stall_disk(void *disk)
{
	timing_stall(&((struct timed_disk *)disk)->mechanism, (s64)ktime_get_ns(), 1200);
}

/* A disk that was silent may have lost its cache. A write with FUA, alone, costs it a turn. */
static void check_resends(void)
{
	struct timed_disk *disk = rig.disks[5];

	fiber_call_after(100 * NSEC_PER_MSEC, stall_disk, disk);
	run(stream(LRC_REQ_WRITE, DATA, 32), 1);
	check("rows that a silent disk may have lost are sent again together", disk->most_fua_out,
	      64, U32_MAX);
}

static void check_small_flushes(void)
{
	struct load load = scattered(LRC_REQ_WRITE, SZ_4K, 100);
	u64 padding = counter(LRC_COUNT_PADDING_BYTES);

	load.sync = true;
	run(load, 1);
	check("small writes with flushes pad nothing", counter(LRC_COUNT_PADDING_BYTES) - padding, 0,
	      0);

	load = stream(LRC_REQ_WRITE, 256 * MIB, 1);
	load.sync = true;
	run(load, 1);
	check("a stream that is flushed often soon stops padding",
	      counter(LRC_COUNT_PADDING_BYTES) - padding, 0, 80 * MIB);
}

static void check_without_borrowing(const char *what)
{
	run(stream(LRC_REQ_WRITE, DATA / 8, 32), 1);
	rig_restart(&rig);
	run(stream(LRC_REQ_WRITE, DATA / 8, 32), 1);
	run(stream(LRC_REQ_READ, DATA / 8, 32), 1);
	check(what, borrowed_mib(), 1, 48);
}

static void check_memory(void)
{
	run(stream(LRC_REQ_WRITE, DATA / 8, 32), 1);
	must(&rig, lrc_array_set(rig.array, LRC_SET_MEMORY, MIB, &rig.why));
	check("lowering the memory setting gives RAM back", borrowed_mib(), 0, 48);
	check_without_borrowing("and streams then work without it");

	must(&rig, lrc_array_set(rig.array, LRC_SET_MEMORY, 0, &rig.why));
	shim_available_pages = 0;
	check_without_borrowing("nothing is borrowed from a machine that has none to spare");
	shim_available_pages = shim_total_pages;
}

static void check_solid_disks(void)
{
	struct disk_counts got;

	machine.solid = true;
	rig_create(&rig, &machine);
	run(stream(LRC_REQ_WRITE, DATA / 8, 32), 1);
	rig_restart(&rig);
	run(stream(LRC_REQ_READ, DATA / 8, 2), 1);
	check("SSDs get no read-ahead", counter(LRC_COUNT_READ_AHEAD_BYTES), 0, 0);

	rig.missing = 3;
	rig_restart(&rig);
	got = run(stream(LRC_REQ_READ, DATA / 8, 2), 1);
	check("but for sharing chunks with decodes", got.bytes_read, DATA / 8, DATA / 800 * 115);
}

static void run_checks(void *unused)
{
	rig_create(&rig, &machine);
	check_writes();
	check_reads();
	check_small_flushes();
	check_resends();
	check_memory();
	lrc_array_stop(rig.array);
	check_solid_disks();
	fflush(stdout);
	_exit(!!failures);
}

static void quiet(enum shim_log_level level, const char *message)
{
}

int main(void)
{
	const struct fiber_options options = { .seed = 1, .cpus = 4 };

	shim_total_pages = 8 * GIB / PAGE_SIZE;
	shim_available_pages = shim_total_pages;
	shim_log_hook = quiet;
	if (lrc_simd_select(NULL))
		errx(1, "no instruction set passes its test");
	fiber_run(&options, run_checks, NULL);
	errx(1, "the engine hangs");
}
