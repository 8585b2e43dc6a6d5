// SPDX-License-Identifier: GPL-2.0-only
/*
 * Times dm-lrc's codes beside other libraries. Each round gives every subject one
 * short turn, in thread CPU time, so that other load falls on all of them alike.
 * A ratio is taken within each round, and then its median over the rounds.
 */
#include <dlfcn.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#include "subject.h"

#define ROUNDS		9
#define TURN_SECONDS	0.008
/* Well beyond the last-level cache. */
#define POOL_SIZE	((size_t)768 << 20)
#define HUGE_PAGE	((size_t)2 << 20)

/* Each of ours is followed by the peer that it is compared with. */
static const struct subject *const subjects[] = {
	&dm_lrc, &isal, &dm_lrc_avx2, &isal_avx2, &jerasure, &erasurecode,
};

#define COMPARED_PAIRS	2

struct job {
	char name[80];
	struct task task;
	/* Walk through the pool, rather than use one row again and again. */
	bool from_memory;
	/* What one call counts for: the data of a row, or the one fragment repaired. */
	size_t bytes;
	/* The least ratio to ISA-L that the project aims for. */
	double target;
};

static u8 *pool;
static size_t pool_cursor;
static FILE *results;
static const char *only;
static unsigned int ratios_met, ratios_missed;

static double cpu_seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static void fill_pool(void)
{
	u64 word = 1;

	pool = aligned_alloc(HUGE_PAGE, POOL_SIZE);
	if (!pool)
		err(1, "cannot allocate the buffers");
	/* As in the kernel's direct map. This is also the worst case for cache-set conflicts. */
	if (madvise(pool, POOL_SIZE, MADV_HUGEPAGE))
		warn("no huge pages");
	for (size_t at = 0; at < POOL_SIZE; at += sizeof(word)) {
		word = word * 6364136223846793005ULL + 1442695040888963407ULL;
		memcpy(pool + at, &word, sizeof(word));
	}
}

static void next_row(const struct job *job, u8 **frags)
{
	size_t n = lrc_layout_width(job->task.layout);

	if (!job->from_memory || pool_cursor + n * job->task.len > POOL_SIZE)
		pool_cursor = 0;
	for (size_t f = 0; f < n; f++, pool_cursor += job->task.len)
		frags[f] = pool + pool_cursor;
}

/* A subject is timed only after it has rebuilt the right bytes from its own parity. */
static void verify(const struct subject *subject, const struct task *task, u8 **frags)
{
	size_t size = task->losses * task->len;
	u8 *original = malloc(size);

	if (!original)
		err(1, "cannot allocate the buffers");
	memcpy(original, frags[0], size);
	subject->encode(task, frags);
	memset(frags[0], 0, size);
	subject->decode(task, frags);
	if (memcmp(original, frags[0], size) != 0)
		errx(1, "%s decodes wrong bytes", subject->name);
	free(original);
}

static void call(const struct subject *subject, const struct job *job, u8 **frags)
{
	if (job->from_memory)
		next_row(job, frags);
	(job->task.losses ? subject->decode : subject->encode)(&job->task, frags);
}

/* Returns GB/s, or zero if the subject has no part in the job. */
static double take_turn(const struct subject *subject, const struct job *job, bool first)
{
	u8 *frags[LRC_MAX_FRAGMENTS];
	double start, elapsed;
	size_t calls = 0;

	if (subject->own_buffers && job->from_memory && job->task.losses)
		return 0;
	next_row(job, frags);
	if (!subject->open(&job->task, frags))
		return 0;
	if (first && job->task.losses && !subject->own_buffers)
		verify(subject, &job->task, frags);
	if (!subject->own_buffers)
		call(subject, job, frags);

	/* The clock is a system call, so it is read after ever longer batches. */
	start = cpu_seconds();
	do {
		for (size_t batch = 1 + calls / 2; batch; batch--, calls++)
			call(subject, job, frags);
		elapsed = cpu_seconds() - start;
	} while (elapsed < TURN_SECONDS);

	if (subject->close)
		subject->close();
	return (double)(calls * job->bytes) / elapsed * 1e-9;
}

static int compare_doubles(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

/* Sorts @samples, and returns their median. */
static double record(const struct job *job, const char *subject, const char *unit, double *samples)
{
	qsort(samples, ROUNDS, sizeof(*samples), compare_doubles);
	fprintf(results, "%s\t%s\t%s\t%.3f\t%.3f\t%.3f\n", job->name, subject, unit,
		samples[ROUNDS / 2], samples[0], samples[ROUNDS - 1]);
	return samples[ROUNDS / 2];
}

static void record_ratio(const struct job *job, size_t ours, const double *our_rates,
			 const double *peer_rates)
{
	double ratios[ROUNDS], median;
	char name[40];

	for (size_t round = 0; round < ROUNDS; round++)
		ratios[round] = our_rates[round] / peer_rates[round];
	snprintf(name, sizeof(name), "%s/%s", subjects[ours]->name, subjects[ours + 1]->name);
	median = record(job, name, "ratio", ratios);
	printf("  %.2fx (%.2f-%.2f) %-6s", median, ratios[0], ratios[ROUNDS - 1],
	       median >= job->target ? "met" : "MISSED");
	ratios_met += median >= job->target;
	ratios_missed += median < job->target;
}

static void run_job(const struct job *job)
{
	double rates[ARRAY_SIZE(subjects)][ROUNDS];

	if (only && !strstr(job->name, only))
		return;
	for (size_t round = 0; round < ROUNDS; round++) {
		for (size_t turn = 0; turn < ARRAY_SIZE(subjects); turn++) {
			size_t s = round % 2 ? ARRAY_SIZE(subjects) - 1 - turn : turn;

			rates[s][round] = take_turn(subjects[s], job, !round);
		}
	}

	printf("%-42s", job->name);
	for (size_t s = 0; s < (size_t)2 * COMPARED_PAIRS; s += 2)
		if (rates[s][0] > 0 && rates[s + 1][0] > 0)
			record_ratio(job, s, rates[s], rates[s + 1]);
	for (size_t s = 0; s < ARRAY_SIZE(subjects); s++)
		if (rates[s][0] > 0)
			printf("  %s %.1f", subjects[s]->name,
			       record(job, subjects[s]->name, "GB/s", rates[s]));
	printf("\n");
	fflush(stdout);
}

static void run_chunk_jobs(const char *name, struct lrc_layout layout, unsigned int losses,
			   double target)
{
	for (int from_memory = 0; from_memory < 2; from_memory++) {
		for (size_t kib = 4; kib <= 1024; kib *= 4) {
			struct job job = {
				.task = { .layout = layout, .losses = losses, .len = kib << 10 },
				.from_memory = from_memory,
				.bytes = (kib << 10) * (losses == 1 ? 1 : layout.k),
				.target = target,
			};

			snprintf(job.name, sizeof(job.name), "%s, %zu KiB, %s", name, kib,
				 from_memory ? "memory" : "cache");
			run_job(&job);
		}
	}
}

static void run_object_jobs(struct lrc_layout layout)
{
	for (size_t mb = 4; mb <= 64; mb *= 4) {
		for (unsigned int losses = 0; losses <= layout.r; losses++) {
			size_t len = ALIGN(DIV_ROUND_UP(mb << 20, layout.k), LRC_CODE_UNIT);
			struct job job = {
				.task = { .layout = layout, .losses = losses, .len = len },
				.bytes = len * layout.k,
				.target = 1.0,
			};
			char verb[24] = "encode";

			if (losses)
				snprintf(verb, sizeof(verb), "decode %u", losses);
			snprintf(job.name, sizeof(job.name), "RS(%u,%u) %s, %zu MiB object",
				 layout.k, layout.r, verb, mb);
			run_job(&job);
		}
	}
}

static void print_setup(void)
{
	char *path = NULL;
	Dl_info library;

	if (lrc_simd_select("auto"))
		errx(1, "the SIMD self-test failed");
	if (dladdr(dlsym(RTLD_DEFAULT, "ec_encode_data"), &library))
		path = realpath(library.dli_fname, NULL);
	printf("dm-lrc uses %s; ISA-L is %s\n", lrc_simd_name(), path ? basename(path) : "unknown");
	if (!strstr(lrc_simd_name(), "gfni"))
		printf("skipped: GFNI against GFNI, which this CPU lacks\n");
	printf("Each job: ratio to ISA-L (least-most of %d rounds), then median GB/s\n", ROUNDS);
	free(path);
}

int main(int argc, char **argv)
{
	const struct lrc_layout lrc = { 12, 2, 2 }, rs = { 10, 0, 4 };

	if (argc < 2 || argc > 3)
		errx(2, "usage: %s RESULTS.tsv [TEXT IN JOB NAMES]", argv[0]);
	only = argv[2];
	results = fopen(argv[1], "w");
	if (!results)
		err(1, "%s", argv[1]);
	fprintf(results, "job\tsubject\tunit\tmedian\tmin\tmax\n");
	print_setup();
	fill_pool();

	run_chunk_jobs("LRC(12,2,2) encode", lrc, 0, 1.4);
	run_chunk_jobs("LRC(12,2,2) repair one", lrc, 1, 3.0);
	run_chunk_jobs("RS(10,4) encode", rs, 0, 1.0);
	run_chunk_jobs("RS(10,4) decode 4", rs, 4, 1.0);
	run_object_jobs(rs);

	free(pool);
	if (fclose(results))
		err(1, "%s", argv[1]);
	if (!ratios_met && !ratios_missed)
		errx(2, "no job's name holds '%s'", only);
	printf("%u ratios met, %u missed; results are in %s\n", ratios_met, ratios_missed, argv[1]);
	return 0;
}
