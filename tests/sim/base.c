// SPDX-License-Identifier: GPL-2.0-only
#include <unistd.h>

#include "base.h"

int trace_level;
void (*explain_failure)(void);
static u64 dice_state;
static u8 noise_table[NOISE_BYTES + SZ_4K];

void trace_print(const char *format, ...)
{
	va_list args;

	printf("%12.6f ", (double)ktime_get_ns() / NSEC_PER_SEC);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
}

void fail(const char *format, ...)
{
	va_list args;

	if (trace_level && explain_failure)
		explain_failure();
	printf("# ");
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
	fflush(stdout);
	_exit(EXIT_FAILURE);
}

void *must_alloc(size_t size)
{
	void *memory = calloc(1, size);

	require(memory, "the simulator is out of memory");
	return memory;
}

void *must_grow(void *memory, size_t size)
{
	memory = realloc(memory, size);
	require(memory, "the simulator is out of memory");
	return memory;
}

/* SplitMix64. */
u64 dice(void)
{
	u64 x;

	dice_state += 0x9e3779b97f4a7c15ULL;
	x = dice_state;
	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL;
	x = (x ^ x >> 27) * 0x94d049bb133111ebULL;
	return x ^ x >> 31;
}

void dice_seed(u64 seed)
{
	/* Mixed first, or neighbouring seeds could share a stretch of their sequences. */
	dice_state = seed;
	dice_state = dice();
	for (size_t i = 0; i < sizeof(noise_table); i += sizeof(u64)) {
		u64 word = dice();

		memcpy(noise_table + i, &word, sizeof(word));
	}
}

u64 some_of(u64 set, int count)
{
	u64 chosen = 0;

	for (; set && count > 0; count--) {
		u64 rest = set;

		for (u64 skip = below(hweight64(set)); skip; skip--)
			rest &= rest - 1;
		chosen |= BIT_ULL(__ffs64(rest));
		set &= ~chosen;
	}
	return chosen;
}

const u8 *noise(u64 key)
{
	return noise_table + hash_64(key, ilog2(NOISE_BYTES));
}
