// SPDX-License-Identifier: GPL-2.0-only
/*
 * The engine's CPU cost, natively, on null disks. CPU time is the whole process's,
 * so it includes the engine's workers. Each round measures both sides of a ratio.
 */
#include <dirent.h>
#include <err.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#include "code/code.h"
#include "null_disk.h"
#include "rig.h"

#define ROUNDS		9
#define GIB		BIT_ULL(30)
/* Far larger than any CPU's cache. */
#define SOURCE_BYTES	(GIB / 2)
/* The least that gets the slot size of real disks. */
#define MEMBER_BYTES	(32 * GIB)
#define DATA_BYTES	(4 * GIB)
#define WRITER_BYTES	(GIB / 4)
#define SCALE		10
#define READS		200000
#define WRITES		1000

struct reader {
	pthread_t thread;
	struct rig *rig;
	u64 span, seed;
};

static FILE *results;
static u8 *source;

static double seconds(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static double cpu_time(void)
{
	return seconds(CLOCK_PROCESS_CPUTIME_ID);
}

static int compare(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double report(const char *job, const char *subject, const char *unit, const double *values)
{
	double sorted[ROUNDS], load = 0;

	memcpy(sorted, values, sizeof(sorted));
	qsort(sorted, ROUNDS, sizeof(*sorted), compare);
	getloadavg(&load, 1);
	fprintf(results, "%s\t%s\t%s\t%.3f\t%.3f\t%.3f\t%d\t%.1f\n", job, subject, unit,
		sorted[ROUNDS / 2], sorted[0], sorted[ROUNDS - 1], ROUNDS, load);
	printf("%-22s %-22s %9.2f %-8s (%.2f-%.2f)\n", job, subject, sorted[ROUNDS / 2], unit,
	       sorted[0], sorted[ROUNDS - 1]);
	return sorted[ROUNDS / 2];
}

static double report_ratio(const char *job, const char *subject, const double *above,
			   const double *below)
{
	double ratios[ROUNDS];

	for (int round = 0; round < ROUNDS; round++)
		ratios[round] = above[round] / below[round];
	return report(job, subject, "ratio", ratios);
}

static void judge(const char *target, bool met)
{
	printf("    %s: %s\n", target, met ? "met" : "MISSED");
}

static u8 *filled_memory(size_t bytes)
{
	u8 *memory = aligned_alloc(2UL * SZ_1M, bytes);

	if (!memory)
		errx(1, "out of memory");
	madvise(memory, bytes, MADV_HUGEPAGE);
	return memset(memory, NULL_DISK_FILL, bytes);
}

/* With @spread, each write comes from another part of the source, and so from memory. */
static void stream(struct rig *rig, u64 offset, u64 bytes, bool spread)
{
	for (u64 at = 0; at < bytes; at += SZ_1M)
		rig_io(rig, LRC_REQ_WRITE, offset + at, SZ_1M,
		       source + (spread ? at % SOURCE_BYTES : 0));
	rig_io(rig, LRC_REQ_FLUSH, 0, 0, NULL);
	rig_checkpoint(rig);
}

static void bench_streaming(void)
{
	double ours[ROUNDS], copy[ROUNDS], start;
	u8 *destination = filled_memory(SOURCE_BYTES);
	struct rig rig;

	rig_create(&rig, MEMBER_BYTES);
	stream(&rig, 0, GIB, true);
	for (int round = 0; round < ROUNDS; round++) {
		start = cpu_time();
		for (u64 at = 0; at < GIB; at += SZ_1M) {
			memcpy(destination + at % SOURCE_BYTES, source + at % SOURCE_BYTES, SZ_1M);
			barrier();
		}
		copy[round] = (cpu_time() - start) * 1e3;

		start = cpu_time();
		stream(&rig, (round + 1) * GIB, GIB, true);
		ours[round] = (cpu_time() - start) * 1e3;
	}
	report("streaming write", "dm-lrc", "ms/GiB", ours);
	report("streaming write", "memcpy", "ms/GiB", copy);
	judge("at most 4", report_ratio("streaming write", "dm-lrc/memcpy", ours, copy) <= 4);
	rig_destroy(&rig);
	free(destination);
}

static u64 random_offset(u64 *seed, u64 span)
{
	*seed = *seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (*seed >> 24) % (span / LRC_BLOCK_SIZE) * LRC_BLOCK_SIZE;
}

static void *read_randomly(void *argument)
{
	struct reader reader = *(struct reader *)argument;
	u8 block[LRC_BLOCK_SIZE] __aligned(64);

	for (int i = 0; i < READS; i++)
		rig_io(reader.rig, LRC_REQ_READ, random_offset(&reader.seed, reader.span),
		       sizeof(block), block);
	return NULL;
}

/* Left to itself, the scheduler may keep two short-lived threads on one CPU. */
static void start_reader(struct reader *reader, int nth_cpu)
{
	pthread_attr_t attributes;
	cpu_set_t allowed, one;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	nth_cpu %= CPU_COUNT(&allowed);
	CPU_ZERO(&one);
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
		if (CPU_ISSET(cpu, &allowed) && !nth_cpu--)
			CPU_SET(cpu, &one);
	reader->seed = get_random_u32();
	if (pthread_attr_init(&attributes) ||
	    pthread_attr_setaffinity_np(&attributes, sizeof(one), &one) ||
	    pthread_create(&reader->thread, &attributes, read_randomly, reader))
		errx(1, "cannot start a thread");
	pthread_attr_destroy(&attributes);
}

/* Thousands of reads a second, with a thread for each of @count readers. */
static double read_rate(struct reader *readers, int count)
{
	double start = seconds(CLOCK_MONOTONIC);

	for (int i = 0; i < count; i++)
		start_reader(&readers[i], i);
	for (int i = 0; i < count; i++)
		pthread_join(readers[i].thread, NULL);
	return count * READS / (seconds(CLOCK_MONOTONIC) - start) / 1e3;
}

struct writer {
	pthread_t thread;
	struct rig *rig;
	u64 start;
	u32 size;
};

static void *write_in_order(void *argument)
{
	const struct writer *writer = argument;

	for (u64 at = 0; at < WRITER_BYTES; at += writer->size)
		rig_io(writer->rig, LRC_REQ_WRITE, writer->start + at, writer->size, source + at);
	return NULL;
}

/* Confines every thread of the process, the engine's workers too, to @count of the CPUs. */
static void use_cpus(const cpu_set_t *allowed, int count)
{
	DIR *tasks = opendir("/proc/self/task");
	struct dirent *task;
	cpu_set_t some;

	if (!tasks)
		err(1, "/proc/self/task");
	CPU_ZERO(&some);
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
		if (CPU_ISSET(cpu, allowed) && count-- > 0)
			CPU_SET(cpu, &some);
	while ((task = readdir(tasks)))
		if (task->d_name[0] != '.')
			sched_setaffinity((pid_t)strtol(task->d_name, NULL, 10), sizeof(some), &some);
	closedir(tasks);
}

/* MiB a second, with @count writers on as many CPUs. */
static double write_rate(struct rig *rig, const cpu_set_t *allowed, int count, u32 size)
{
	struct writer writers[2];
	double start, rate;

	use_cpus(allowed, count);
	start = seconds(CLOCK_MONOTONIC);
	for (int i = 0; i < count; i++) {
		writers[i] = (struct writer){ .rig = rig, .start = i * GIB, .size = size };
		if (pthread_create(&writers[i].thread, NULL, write_in_order, &writers[i]))
			errx(1, "cannot start a thread");
	}
	for (int i = 0; i < count; i++)
		pthread_join(writers[i].thread, NULL);
	rate = (double)(count * (WRITER_BYTES >> 20)) / (seconds(CLOCK_MONOTONIC) - start);
	use_cpus(allowed, CPU_SETSIZE);
	rig_checkpoint(rig);
	return rate;
}

static void bench_writers(const char *job, u32 size)
{
	double one[ROUNDS], two[ROUNDS];
	cpu_set_t allowed;
	struct rig rig;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	rig_create(&rig, MEMBER_BYTES);
	for (int round = 0; round < ROUNDS; round++) {
		one[round] = write_rate(&rig, &allowed, 1, size);
		two[round] = write_rate(&rig, &allowed, 2, size);
	}
	report(job, "one CPU", "MiB/s", one);
	report(job, "two CPUs", "MiB/s", two);
	judge("at least 1.7", report_ratio(job, "two CPUs/one", two, one) >= 1.7);
	rig_destroy(&rig);
}

static void bench_threads(void)
{
	double one[ROUNDS], two[ROUNDS], apart[ROUNDS];
	struct rig rig, other;
	struct reader same[] = { { .rig = &rig, .span = GIB }, { .rig = &rig, .span = GIB } };
	struct reader own[] = { { .rig = &rig, .span = GIB }, { .rig = &other, .span = GIB } };

	rig_create(&rig, MEMBER_BYTES);
	rig_create(&other, MEMBER_BYTES);
	stream(&rig, 0, GIB, false);
	stream(&other, 0, GIB, false);
	read_rate(own, 2);
	for (int round = 0; round < ROUNDS; round++) {
		one[round] = read_rate(same, 1);
		two[round] = read_rate(same, 2);
		apart[round] = read_rate(own, 2);
	}
	report("4 KiB reads", "one thread", "kIOPS", one);
	report("4 KiB reads", "two threads", "kIOPS", two);
	/* With nothing shared, this is all that the machine can give. */
	report_ratio("4 KiB reads", "two arrays/one thread", apart, one);
	judge("at least 1.7", report_ratio("4 KiB reads", "two threads/one", two, one) >= 1.7);
	rig_destroy(&rig);
	rig_destroy(&other);
	bench_writers("1 MiB writes", SZ_1M);
	bench_writers("4 KiB writes", SZ_4K);
}

enum cost { COST_NEAR_READ, COST_READ, COST_WRITE, COST_CHECKPOINT, COST_START, NR_COSTS };

static double read_cost(struct rig *rig, u64 span)
{
	struct reader reader = { .rig = rig, .span = span, .seed = get_random_u32() };
	double start = cpu_time();

	read_randomly(&reader);
	return (cpu_time() - start) * 1e6 / READS;
}

static void measure_costs(struct rig *rig, u64 span, double costs[NR_COSTS][ROUNDS], int round)
{
	u64 seed = get_random_u32();
	double start;

	rig_stop(rig);
	start = cpu_time();
	rig_start(rig);
	rig_checkpoint(rig);
	costs[COST_START][round] = (cpu_time() - start) * 1e6;

	costs[COST_NEAR_READ][round] = read_cost(rig, GIB);
	costs[COST_READ][round] = read_cost(rig, span);

	start = cpu_time();
	for (int i = 0; i < WRITES; i++)
		rig_io(rig, LRC_REQ_WRITE, random_offset(&seed, span), LRC_BLOCK_SIZE, source);
	rig_io(rig, LRC_REQ_FLUSH, 0, 0, NULL);
	costs[COST_WRITE][round] = (cpu_time() - start) * 1e6 / WRITES;

	start = cpu_time();
	rig_checkpoint(rig);
	costs[COST_CHECKPOINT][round] = (cpu_time() - start) * 1e6;
}

static void bench_scaling(void)
{
	static const char *const jobs[NR_COSTS] = {
		"read within 1 GiB", "read anywhere", "write anywhere", "checkpoint", "start"
	};
	double small[NR_COSTS][ROUNDS], large[NR_COSTS][ROUNDS];
	struct rig small_rig, large_rig;

	rig_create(&small_rig, MEMBER_BYTES);
	rig_create(&large_rig, SCALE * MEMBER_BYTES);
	stream(&small_rig, 0, DATA_BYTES, false);
	stream(&large_rig, 0, SCALE * DATA_BYTES, false);
	for (int round = 0; round < ROUNDS; round++) {
		measure_costs(&small_rig, DATA_BYTES, small, round);
		measure_costs(&large_rig, SCALE * DATA_BYTES, large, round);
	}
	for (int cost = 0; cost < NR_COSTS; cost++) {
		report(jobs[cost], "small", "us", small[cost]);
		report(jobs[cost], "large", "us", large[cost]);
		report_ratio(jobs[cost], "large/small", large[cost], small[cost]);
	}
	rig_destroy(&small_rig);
	rig_destroy(&large_rig);
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} groups[] = {
		{ "streaming", bench_streaming },
		{ "threads", bench_threads },
		{ "scaling", bench_scaling },
	};
	unsigned int first = 0, end = ARRAY_SIZE(groups);

	if (argc == 3) {
		while (first < end && strcmp(argv[2], groups[first].name) != 0)
			first++;
		end = min(end, first + 1);
	}
	if (argc < 2 || argc > 3 || first == end)
		errx(2, "give a file for the results, and at most one of streaming, threads and scaling");
	results = fopen(argv[1], "we");
	if (!results)
		err(1, "%s", argv[1]);
	if (lrc_simd_select(NULL))
		errx(1, "the codes failed their self-test");
	setlinebuf(stdout);
	printf("The engine with %s on null disks: median (least-most) of %d rounds\n",
	       lrc_simd_name(), ROUNDS);
	fputs("job\tsubject\tunit\tmedian\tmin\tmax\trounds\thost load\n", results);
	source = filled_memory(SOURCE_BYTES);
	for (; first < end; first++)
		groups[first].run();
	if (fclose(results))
		err(1, "%s", argv[1]);
	return 0;
}
