/* SPDX-License-Identifier: GPL-2.0-only */
/* The seeded dice, the trace and the verdict, which every part of the simulator uses. */
#ifndef SIM_BASE_H
#define SIM_BASE_H

#include <stdlib.h>

#include "kapi.h"

enum trace_level {
	TRACE_EVENTS = 1,	/* boots, faults, administration and the engine's log */
	TRACE_REQUESTS,
	TRACE_DISKS,
};

extern int trace_level;

__printf(1, 2) void trace_print(const char *format, ...);
#define trace(level, ...) (trace_level >= (level) ? trace_print(__VA_ARGS__) : (void)0)
#define event(...) trace(TRACE_EVENTS, __VA_ARGS__)

/* If set, a failure calls it first when there is a trace. */
extern void (*explain_failure)(void);

/* Ends the process that runs this seed. */
__noreturn __printf(1, 2) void fail(const char *format, ...);
#define require(condition, ...) ((condition) ? (void)0 : fail(__VA_ARGS__))

/* Zeroed memory that outlives a power cut. */
void *must_alloc(size_t size);
void *must_grow(void *memory, size_t size);

void dice_seed(u64 seed);
u64 dice(void);

static inline u64 below(u64 limit)
{
	require(limit, "the dice are asked to choose from nothing");
	return dice() % limit;
}

static inline u64 between(u64 least, u64 most)
{
	return least + below(most - least + 1);
}

static inline bool chance(unsigned int percent)
{
	return below(100) < percent;
}

/* From 1 to @most, with each order of magnitude about as likely as the next. */
static inline u64 log_uniform(u64 most)
{
	return between(1, min(most, 1ULL << between(0, fls64(most))));
}

#define one_of(...) ({					\
	const u64 choices_[] = { __VA_ARGS__ };		\
	choices_[below(ARRAY_SIZE(choices_))];		\
})

/* Up to @count of the bits of @set. */
u64 some_of(u64 set, int count);

#define for_each_bit(bit, set)							\
	for (u64 rest_ = (set), (bit); rest_ && ((bit) = __ffs64(rest_), true); rest_ &= rest_ - 1)

/* A fixed table of random bytes, from which contents are cut. */
#define NOISE_BYTES SZ_64K
const u8 *noise(u64 key);

#endif
