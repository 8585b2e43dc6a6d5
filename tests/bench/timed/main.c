// SPDX-License-Identifier: GPL-2.0-only
/*
 * The engine on the model of the timed disks, on a virtual clock. The figures do not depend on
 * the host, and leave out most of the CPU's cost: tests/bench/array/ confirms them in a kernel.
 */
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
#include <shim/fiber.h>

#include "code/simd.h"
#include "jobs.h"

static const char usage[] =
	"usage: timed [OPTION]... [JOB]...\n"
	"  --gib N           data to move (2)\n"
	"  --disks N         members (16)\n"
	"  --disk-gib N      the size of each (1024)\n"
	"  --layout K,L,R    (12,2,2)\n"
	"  --ram-mib N       of the machine (8192)\n"
	"  --solid           SSDs, and not hard disks\n"
	"  --cache-mib N     each disk's write cache (64)\n"
	"  --seek-percent N  scales the time of a seek (100)\n"
	"  --queued-flush    disks serve other commands during a flush, as on SAS\n"
	"  --timeline MS     draws how fast each disk moves data, in steps of that length\n"
	"  --seed N          (1)\n";

static const struct job *const job_lists[] = { user_jobs, background_jobs };

static struct machine machine = { .layout = { 12, 2, 2 }, .nr_disks = 16, .disk_bytes = GIB << 10 };
static struct fiber_options fiber_options = { .seed = 1, .cpus = 4 };
static u64 data_bytes = 2 * GIB, timeline_step_ns;

void report(const char *what, double value, const char *unit)
{
	printf("%-32s %9.*f %s\n", what, value < 10 ? 2 : 1, value, unit);
}

static struct meter read_meter(struct rig *rig)
{
	u64 checkpoints = rig_status(rig)->counters[LRC_COUNT_CHECKPOINTS];

	return (struct meter){ rig, ktime_get_ns(), rig_counts(rig), checkpoints };
}

struct meter meter_start(struct rig *rig)
{
	for (unsigned int i = 0; i < rig->nr_disks; i++) {
		rig->disks[i]->timeline_start = ktime_get_ns();
		rig->disks[i]->timeline_step_ns = timeline_step_ns;
		memset(rig->disks[i]->timeline, 0, sizeof(rig->disks[i]->timeline));
	}
	return read_meter(rig);
}

/* A dot is any I/O at all, and a digit counts 25 MiB/s. */
static void draw_timeline(const struct timed_disk *disk)
{
	printf("%4s |", disk->name);
	for (int step = 0; step < TIMELINE_STEPS; step++) {
		u64 speed = (u64)disk->timeline[step] * NSEC_PER_SEC / timeline_step_ns / (25 * 256ULL);

		putchar(disk->timeline[step] ? ".123456789"[min(speed, 9ULL)] : ' ');
	}
	puts("|");
}

double meter_stop(struct meter *meter, const char *what, u64 bytes)
{
	double rate = (double)bytes / MIB * NSEC_PER_SEC / (double)(ktime_get_ns() - meter->ns);
	struct meter now = read_meter(meter->rig);
	double moved = (double)(now.counts.bytes_read - meter->counts.bytes_read +
				now.counts.bytes_written - meter->counts.bytes_written);

	printf("%-32s %9.1f MiB/s  disks: %5.2fx, %6.0f KiB an access, %5llu flushes; %llu checkpoints\n",
	       what, rate, moved / (double)bytes,
	       moved / 1024 / (double)max(now.counts.accesses - meter->counts.accesses, 1ULL),
	       now.counts.flushes - meter->counts.flushes, now.checkpoints - meter->checkpoints);
	for (unsigned int i = 0; timeline_step_ns && i < meter->rig->nr_disks; i++)
		draw_timeline(meter->rig->disks[i]);
	return rate;
}

static void quiet(enum shim_log_level level, const char *message)
{
	if (getenv("LRC_VERBOSE"))
		printf("# %s", message);
}

static void run_job(void *arg)
{
	((const struct job *)arg)->run(&machine, data_bytes);
	fflush(stdout);
	_exit(0);
}

static bool passes(const struct job *job)
{
	int status = -1;
	pid_t child;

	fflush(stdout);
	child = fork();
	if (!child) {
		fiber_run(&fiber_options, run_job, (void *)job);
		errx(1, "%s hangs", job->name);
	}
	return child > 0 && waitpid(child, &status, 0) == child && !status;
}

/* Runs the job of that name, or all with NULL. */
static bool run_jobs(const char *name)
{
	bool found = false, passed = true;

	for (size_t i = 0; i < ARRAY_SIZE(job_lists); i++) {
		for (const struct job *job = job_lists[i]; job->name; job++) {
			if (name && strcmp(name, job->name) != 0)
				continue;
			found = true;
			passed &= passes(job);
		}
	}
	if (!found)
		errx(2, "there is no job \"%s\"", name);
	return passed;
}

/* Takes a number that is followed by @end, and moves *@text past both. */
static unsigned int take_number(const char **text, char end)
{
	unsigned long value;
	char *rest;

	value = strtoul(*text, &rest, 10);
	if (rest == *text || *rest != end || value > U32_MAX)
		errx(2, "\"%s\" is not a number", *text);
	*text = rest + 1;
	return value;
}

static void take_option(int option, const char *text)
{
	if (option == 'g') {
		data_bytes = take_number(&text, 0) * GIB;
	} else if (option == 'n') {
		machine.nr_disks = take_number(&text, 0);
	} else if (option == 'd') {
		machine.disk_bytes = take_number(&text, 0) * GIB;
	} else if (option == 'l') {
		machine.layout.k = take_number(&text, ',');
		machine.layout.l = take_number(&text, ',');
		machine.layout.r = take_number(&text, 0);
	} else if (option == 'r') {
		shim_total_pages = take_number(&text, 0) * (MIB / PAGE_SIZE);
	} else if (option == 's') {
		machine.solid = true;
	} else if (option == 'c') {
		timing_cache_mib = take_number(&text, 0);
	} else if (option == 'k') {
		timing_seek_percent = take_number(&text, 0);
	} else if (option == 'q') {
		timing_queued_flush = true;
	} else if (option == 't') {
		timeline_step_ns = (u64)take_number(&text, 0) * NSEC_PER_MSEC;
	} else if (option == 'x') {
		fiber_options.seed = take_number(&text, 0);
	} else {
		fputs(usage, stderr);
		exit(2);
	}
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "gib", 1, NULL, 'g' }, { "disks", 1, NULL, 'n' }, { "disk-gib", 1, NULL, 'd' },
		{ "layout", 1, NULL, 'l' }, { "ram-mib", 1, NULL, 'r' }, { "solid", 0, NULL, 's' },
		{ "cache-mib", 1, NULL, 'c' }, { "seek-percent", 1, NULL, 'k' },
		{ "queued-flush", 0, NULL, 'q' }, { "timeline", 1, NULL, 't' },
		{ "seed", 1, NULL, 'x' }, {},
	};
	bool passed = true;
	int option;

	shim_total_pages = 8 * GIB / PAGE_SIZE;
	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1)
		take_option(option, optarg);
	shim_available_pages = shim_total_pages;
	shim_log_hook = quiet;
	if (lrc_simd_select(NULL))
		errx(1, "no instruction set passes its test");
	if (optind == argc)
		passed = run_jobs(NULL);
	for (int i = optind; i < argc; i++)
		passed &= run_jobs(argv[i]);
	return !passed;
}
