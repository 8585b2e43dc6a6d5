// SPDX-License-Identifier: GPL-2.0-only
/* The block checksum of version 2: its exact value, and that it has no blind spot for CRCs. */
#include "test_format.h"

#include <stdlib.h>

#include "format/checksum.h"

#define CRC32C_POLYNOMIAL	0x82f63b78U
#define CRC32_POLYNOMIAL	0xedb88320U
/* Contents of one shape to compare. Two of them collide by chance once in 36 million shapes. */
#define VARIANTS		16

static u8 block[LRC_BLOCK_SIZE];

static u32 checksum(const void *data)
{
	return lrc_block_checksum(LRC_CHECKSUM_V2, data);
}

static u8 random_byte(void)
{
	static u64 state = 1;

	state = state * 6364136223846793005ULL + 1442695040888963407ULL;
	return state >> 56;
}

static void randomise(u8 *data, size_t size)
{
	while (size--)
		*data++ = random_byte();
}

static u32 crc_by_bits(u32 polynomial, u32 crc, const u8 *data, size_t size)
{
	while (size--) {
		crc ^= *data++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? polynomial : 0);
	}
	return crc;
}

static u64 finalise(u64 x)
{
	x ^= x >> 33;
	x *= 0xff51afd7ed558ccdULL;
	x ^= x >> 33;
	x *= 0xc4ceb9fe1a85ec53ULL;
	return x ^ x >> 33;
}

/* Written from Documentation/format.md. */
static u32 as_documented(const u8 *data)
{
	u64 hash = 0;

	for (int lane = 0; lane < 4; lane++) {
		u64 sum = 0x9e3779b97f4a7c15ULL;
		u8 sums[128][8];

		for (int i = 0; i < 128; i++) {
			for (int byte = 0; byte < 8; byte++)
				sum += (u64)data[32 * i + 8 * lane + byte] << 8 * byte;
			for (int byte = 0; byte < 8; byte++)
				sums[i][byte] = sum >> 8 * byte;
		}
		hash = finalise(hash ^ sum) +
		       crc_by_bits(CRC32C_POLYNOMIAL, 0, (const u8 *)sums, sizeof(sums));
	}
	return (u32)finalise(hash);
}

static void every_implementation_is_as_documented(void **state)
{
	static u8 data[LRC_BLOCK_SIZE + 8];

	assert_int_equal(checksum(data), 0x03169657);
	for (size_t i = 0; i < LRC_BLOCK_SIZE; i++)
		data[i] = i;
	assert_int_equal(checksum(data), 0xee6a74c2);
	for (size_t round = 0; round < 64; round++) {
		const u8 *start = data + round % 8;

		assert_int_equal(checksum(start), as_documented(start));
		assert_int_equal(lrc_checksum_v2_portable(start), as_documented(start));
		randomise(data, sizeof(data));
	}
}

/* @count records of @bytes, each followed by its CRC, one after another from @offset. */
struct shape {
	u32 polynomial;
	size_t offset, bytes, count;
};

static void seal(u32 polynomial, u8 *record, size_t bytes)
{
	__le32 crc = cpu_to_le32(polynomial == CRC32C_POLYNOMIAL ? crc32c(~0U, record, bytes) :
				 crc_by_bits(polynomial, ~0U, record, bytes));

	memcpy(record + bytes, &crc, sizeof(crc));
}

/* The variants differ as little as two versions of a superblock do: in a counter. */
static unsigned int collisions(enum lrc_checksum_kind kind, struct shape shape)
{
	size_t stride = shape.bytes + sizeof(u32);
	unsigned int count = 0;
	u32 seen[VARIANTS];

	memset(block, 0, sizeof(block));
	randomise(block + shape.offset, stride * shape.count);
	for (unsigned int variant = 0; variant < VARIANTS; variant++) {
		for (size_t i = 0; i < shape.count; i++) {
			u8 *record = block + shape.offset + i * stride;

			record[shape.bytes / 2] = variant;
			seal(shape.polynomial, record, shape.bytes);
		}
		seen[variant] = lrc_block_checksum(kind, block);
		for (unsigned int earlier = 0; earlier < variant; earlier++)
			count += seen[earlier] == seen[variant];
	}
	return count;
}

static void ext4_superblocks_are_told_apart(void **state)
{
	struct shape ext4 = { CRC32C_POLYNOMIAL, 1024, 1020, 1 };

	assert_int_equal(collisions(LRC_CHECKSUM_V1, ext4), VARIANTS * (VARIANTS - 1) / 2);
	assert_int_equal(collisions(LRC_CHECKSUM_V2, ext4), 0);
}

static void try_shapes(u32 polynomial)
{
	static const size_t sizes[] = { 1, 4, 12, 28, 60, 124, 252, 508, 1020, 2044, 4088, 4092 };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		size_t stride = sizes[i] + sizeof(u32);

		/* A step of 33 meets every place within the four lanes. */
		for (size_t at = 0; at + stride <= LRC_BLOCK_SIZE; at += at < 64 ? 1 : 33) {
			struct shape one = { polynomial, at, sizes[i], 1 }, many = one;

			many.count = min_t(size_t, (LRC_BLOCK_SIZE - at) / stride, 1 << (at % 10));
			if (collisions(LRC_CHECKSUM_V2, one) || collisions(LRC_CHECKSUM_V2, many))
				fail_msg("blind to records of %zu bytes at %zu", sizes[i], at);
		}
	}
}

static void records_with_their_own_crc_are_told_apart(void **state)
{
	try_shapes(CRC32C_POLYNOMIAL);
	try_shapes(CRC32_POLYNOMIAL);
}

static int compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(u32));
}

/* Neither a CRC nor a sum alone sees two such records change places. */
static void the_order_of_records_counts(void **state)
{
	static u32 seen[LRC_BLOCK_SIZE / 8];

	for (size_t stride = 8; stride <= 1024; stride *= 2) {
		size_t places = LRC_BLOCK_SIZE / stride;
		u8 record[1024];

		randomise(record, stride);
		seal(CRC32C_POLYNOMIAL, record, stride - sizeof(u32));
		for (size_t odd_one = 0; odd_one < places; odd_one++) {
			memset(block, 0, sizeof(block));
			for (size_t i = 0; i < places; i++)
				seal(CRC32C_POLYNOMIAL, block + i * stride, stride - sizeof(u32));
			memcpy(block + odd_one * stride, record, stride);
			seen[odd_one] = checksum(block);
		}
		qsort(seen, places, sizeof(*seen), compare);
		for (size_t i = 1; i < places; i++)
			assert_int_not_equal(seen[i], seen[i - 1]);
	}
}

static void every_flipped_bit_is_seen(void **state)
{
	for (int fill = 0; fill < 3; fill++) {
		u32 before;

		memset(block, fill ? 0xff : 0, sizeof(block));
		randomise(block, fill == 2 ? sizeof(block) : 0);
		before = checksum(block);
		for (size_t bit = 0; bit < 8 * sizeof(block); bit++) {
			block[bit / 8] ^= BIT(bit % 8);
			assert_int_not_equal(checksum(block), before);
			block[bit / 8] ^= BIT(bit % 8);
		}
	}
}

/* A decode from a stale XOR parity gives the XOR of three blocks. */
static void it_is_not_linear(void **state)
{
	static u8 parts[3][LRC_BLOCK_SIZE];
	u32 sums[LRC_NR_CHECKSUM_KINDS] = { 0 };

	memset(block, 0, sizeof(block));
	for (size_t part = 0; part < ARRAY_SIZE(parts); part++) {
		parts[part][100 * part] = 1;
		block[100 * part] = 1;
		for (int kind = 0; kind < LRC_NR_CHECKSUM_KINDS; kind++)
			sums[kind] ^= lrc_block_checksum(kind, parts[part]);
	}
	assert_int_equal(lrc_block_checksum(LRC_CHECKSUM_V1, block), sums[LRC_CHECKSUM_V1]);
	assert_int_not_equal(checksum(block), sums[LRC_CHECKSUM_V2]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_implementation_is_as_documented),
		cmocka_unit_test(ext4_superblocks_are_told_apart),
		cmocka_unit_test(records_with_their_own_crc_are_told_apart),
		cmocka_unit_test(the_order_of_records_counts),
		cmocka_unit_test(every_flipped_bit_is_seen),
		cmocka_unit_test(it_is_not_linear),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
