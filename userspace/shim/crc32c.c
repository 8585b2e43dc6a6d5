// SPDX-License-Identifier: GPL-2.0-only
/* CRC32C: by tables, or with the SSE4.2 instruction on three interleaved lanes. */
#include "lib.h"

#define POLYNOMIAL	0x82f63b78U
/* Three lanes cover all but 16 bytes of a 4 KiB block. */
#define LANE_BYTES	1360UL

/* byte_table[n][b]: the CRC of byte b followed by n zero bytes. */
static u32 byte_table[8][256];
/* lane_table[n][b]: what byte n of a CRC, being b, becomes after a lane of zeros. */
static u32 lane_table[4][256];

static u64 load_le64(const u8 *p)
{
	__le64 word;

	memcpy(&word, p, sizeof(word));
	return le64_to_cpu(word);
}

u32 shim_crc32c_portable(u32 seed, const void *data, size_t size)
{
	const u8 *p = data;
	u32 crc = seed;

	for (; size >= 8; size -= 8, p += 8) {
		u64 word = load_le64(p) ^ crc;

		crc = 0;
#pragma GCC unroll 8
		for (int i = 0; i < 8; i++)
			crc ^= byte_table[7 - i][(u8)(word >> (8 * i))];
	}
	while (size--)
		crc = byte_table[0][(u8)crc ^ *p++] ^ (crc >> 8);
	return crc;
}

__attribute__((constructor)) static void build_tables(void)
{
	static const u8 zeros[LANE_BYTES];

	for (u32 byte = 0; byte < 256; byte++) {
		u32 crc = byte;

		for (int bit = 0; bit < 64; bit++) {
			crc = (crc >> 1) ^ (crc & 1 ? POLYNOMIAL : 0);
			byte_table[bit / 8][byte] = crc;
		}
	}
	/* A CRC is linear, so only the single bits need computing. */
	for (int n = 0; n < 4; n++) {
		for (u32 bit = 1; bit < 256; bit *= 2) {
			u32 crc = shim_crc32c_portable(bit << (8 * n), zeros, LANE_BYTES);

			for (u32 low = 0; low < bit; low++)
				lane_table[n][bit | low] = crc ^ lane_table[n][low];
		}
	}
}

#ifdef __x86_64__
static u32 skip_lane(u32 crc)
{
	return lane_table[0][(u8)crc] ^ lane_table[1][(u8)(crc >> 8)] ^
	       lane_table[2][(u8)(crc >> 16)] ^ lane_table[3][crc >> 24];
}

/* It reads only [p, p + size). Instrumenting each load would dominate a simulator run. */
__attribute__((target("sse4.2"), no_sanitize("address", "undefined")))
static u32 crc32c_sse42(u64 crc, const u8 *p, size_t size)
{
	typedef u64 __aligned(1) word_t;

	for (; size >= 3 * LANE_BYTES; size -= 3 * LANE_BYTES, p += 3 * LANE_BYTES) {
		u64 second = 0, third = 0;

		for (const u8 *at = p; at < p + LANE_BYTES; at += 8) {
			crc = __builtin_ia32_crc32di(crc, *(word_t *)at);
			second = __builtin_ia32_crc32di(second, *(word_t *)(at + LANE_BYTES));
			third = __builtin_ia32_crc32di(third, *(word_t *)(at + 2 * LANE_BYTES));
		}
		crc = skip_lane(skip_lane(crc) ^ second) ^ third;
	}
	for (; size >= 8; size -= 8, p += 8)
		crc = __builtin_ia32_crc32di(crc, *(word_t *)p);
	while (size--)
		crc = __builtin_ia32_crc32qi(crc, *p++);
	return crc;
}
#endif

u32 crc32c(u32 seed, const void *data, size_t size)
{
#ifdef SHIM_SANITIZED
	void *__asan_region_is_poisoned(void *start, size_t size);

	/* The instrumented path makes the report. */
	if (__asan_region_is_poisoned((void *)data, size))
		return shim_crc32c_portable(seed, data, size);
#endif
#ifdef __x86_64__
	if (__builtin_cpu_supports("sse4.2"))
		return crc32c_sse42(seed, data, size);
#endif
	return shim_crc32c_portable(seed, data, size);
}
