// SPDX-License-Identifier: GPL-2.0-only
/*
 * Times the block checksums, on blocks in the nearest cache and on blocks in memory.
 * Version 1 runs on the shim's crc32c(). On x86-64 that uses the CRC instruction in
 * three lanes, as Linux 6.12 does. Elsewhere it uses tables, and says nothing of Linux.
 */
#include <stdlib.h>

#include "format/checksum.h"

#define MEDIAN		50
#define ROUNDS		(2 * MEDIAN + 1)
#define ROUND_BLOCKS	2048
#define MEMORY_BLOCKS	65536

static u32 version_1(const void *block)
{
	return lrc_block_checksum(LRC_CHECKSUM_V1, block);
}

static u32 version_2(const void *block)
{
	return lrc_block_checksum(LRC_CHECKSUM_V2, block);
}

static const struct {
	const char *name;
	u32 (*checksum)(const void *block);
} subjects[] = {
	{ "version 1", version_1 },
	{ "version 2", version_2 },
	{ "version 2, portable", lrc_checksum_v2_portable },
};

static int compare(const void *a, const void *b)
{
	u64 first = *(const u64 *)a, second = *(const u64 *)b;

	return (first > second) - (first < second);
}

/* The subjects take turns, so that a busy machine slows them all alike. */
static void measure(const char *where, const u8 *data, size_t blocks)
{
	static u64 times[ARRAY_SIZE(subjects)][ROUNDS];
	size_t at = 0;

	for (int round = 0; round < ROUNDS; round++) {
		for (size_t s = 0; s < ARRAY_SIZE(subjects); s++) {
			u64 started = ktime_get_ns();

			for (int i = 0; i < ROUND_BLOCKS; i++, at = (at + 1) & (blocks - 1))
				subjects[s].checksum(data + at * LRC_BLOCK_SIZE);
			times[s][round] = ktime_get_ns() - started;
		}
	}
	for (size_t s = 0; s < ARRAY_SIZE(subjects); s++) {
		qsort(times[s], ROUNDS, sizeof(u64), compare);
		printf("%-9s %-20s %6llu ns a block, %.2f of version 1's speed\n", where,
		       subjects[s].name, times[s][MEDIAN] / ROUND_BLOCKS,
		       (double)times[0][MEDIAN] / (double)times[s][MEDIAN]);
	}
}

int main(void)
{
	size_t bytes = (size_t)MEMORY_BLOCKS * LRC_BLOCK_SIZE;
	u8 *data = aligned_alloc(LRC_BLOCK_SIZE, bytes);

	if (!data)
		shim_panic("out of memory");
	for (size_t i = 0; i < bytes; i++)
		data[i] = i * 2654435761U >> 24;
	measure("in cache", data, 4);
	measure("in memory", data, MEMORY_BLOCKS);
	free(data);
	return 0;
}
