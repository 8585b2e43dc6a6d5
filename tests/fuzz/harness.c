// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include <shim/fiber.h>

#include "harness.h"

/* A superblock may honestly describe petabytes. This machine then runs out of memory. */
#define LARGEST_ALLOCATION	SZ_16M
#define MOST_ALLOCATIONS	8192
/* In virtual time. */
#define PATIENCE_NS		(600ULL * NSEC_PER_SEC)

struct job {
	void (*fn)(void *arg);
	void *arg;
};

static bool out_of_memory(size_t size, gfp_t gfp)
{
	return size > LARGEST_ALLOCATION || fiber_live_allocations() > MOST_ALLOCATIONS;
}

static void drop_message(enum shim_log_level level, const char *message)
{
}

static void run_job(void *arg)
{
	const struct job *job = arg;

	job->fn(job->arg);
	require(!fiber_live_allocations(), "%zu allocations are leaked", fiber_live_allocations());
}

void run_on_fibers(void (*fn)(void *arg), void *arg)
{
	static const struct fiber_options options = { .seed = 1000, .time_limit_ns = PATIENCE_NS };
	struct job job = { fn, arg };

	shim_log_hook = getenv("FUZZ_VERBOSE") ? NULL : drop_message;
	fiber_fail_allocation = out_of_memory;
	require(fiber_run(&options, run_job, &job) == FIBER_DONE, "the engine hangs");
}

void check_reason(const struct lrc_error *why)
{
	require(why->text[0], "a refusal gives no reason");
	for (const char *c = why->text; *c; c++)
		require(*c >= ' ' && *c <= '~', "a reason has the byte %#x", (u8)*c);
}
