// SPDX-License-Identifier: GPL-2.0-only
/*
 * Version 1 is a CRC32C. A record that is followed by its own CRC32C adds the
 * same to that whatever it holds, so version 1 cannot tell one ext4 superblock
 * from another. Any CRC has such a blind spot, because it is linear.
 *
 * Version 2 deals the block's 64-bit words in turn to four lanes. Each lane
 * keeps a running sum of its words, and a CRC32C of the values that the sum
 * takes. The sum notices what a CRC is blind to, and the CRC notices what a sum
 * is blind to, such as the order of the words. At the end, multiplications mix
 * the four sums and the four CRCs into 32 bits.
 *
 * That costs one addition and one CRC instruction for each word. The kernel's
 * xxh64() needs two multiplications, and runs at under half of CRC32C's speed.
 */
#include "format/checksum.h"

#define LANES		4
#define LANE_WORDS	(LRC_BLOCK_SIZE / sizeof(u64) / LANES)
/* Not zero, or the CRC would see a lane's first word as it is. */
#define SUM_SEED	0x9e3779b97f4a7c15ULL
/* How many sums the portable code passes to crc32c() at once. They are on the stack. */
#define BATCH_WORDS	32

#if defined(__x86_64__) && !defined(CONFIG_UML)
#define HAVE_CRC_INSTRUCTION
#ifdef __KERNEL__
#include <asm/cpufeature.h>
#define has_crc_instruction()	boot_cpu_has(X86_FEATURE_XMM4_2)
#else
#define has_crc_instruction()	__builtin_cpu_supports("sse4.2")
#endif

static __always_inline u64 crc_word(u64 crc, u64 word)
{
	asm("crc32q %1, %0" : "+r" (crc) : "r" (word));
	return crc;
}
#elif defined(__aarch64__)
#define HAVE_CRC_INSTRUCTION
#ifdef __KERNEL__
#include <asm/cpufeature.h>
#define has_crc_instruction()	cpu_have_named_feature(CRC32)
#else
#include <sys/auxv.h>
#define has_crc_instruction()	(getauxval(AT_HWCAP) & HWCAP_CRC32)
#endif

static __always_inline u64 crc_word(u64 crc, u64 word)
{
	asm(".arch_extension crc\n\tcrc32cx %w0, %w0, %1" : "+r" (crc) : "r" (word));
	return crc;
}
#endif

struct lane {
	u64 sum;
	u64 crc;	/* 32 bits, which the instructions keep in a whole register */
};

#define EMPTY_LANE	((struct lane){ .sum = SUM_SEED })

/* A block need not be aligned. */
struct word {
	__le64 value;
} __packed;

/* The 64-bit finaliser of MurmurHash3. It is one-to-one, and each bit affects all others. */
static u64 scramble(u64 x)
{
	x = (x ^ x >> 33) * 0xff51afd7ed558ccdULL;
	x = (x ^ x >> 33) * 0xc4ceb9fe1a85ec53ULL;
	return x ^ x >> 33;
}

static u64 mix_lane(u64 hash, struct lane lane)
{
	return scramble(hash ^ lane.sum) + lane.crc;
}

u32 lrc_checksum_v2_portable(const void *block)
{
	const struct word *words = block;
	__le64 sums[BATCH_WORDS];
	unsigned int first, i;
	u64 hash = 0;

	for (first = 0; first < LANES; first++) {
		struct lane lane = EMPTY_LANE;

		for (i = 0; i < LANE_WORDS; i++) {
			lane.sum += le64_to_cpu(words[i * LANES + first].value);
			sums[i % BATCH_WORDS] = cpu_to_le64(lane.sum);
			if (i % BATCH_WORDS == BATCH_WORDS - 1)
				lane.crc = crc32c(lane.crc, sums, sizeof(sums));
		}
		hash = mix_lane(hash, lane);
	}
	return (u32)scramble(hash);
}

#ifdef HAVE_CRC_INSTRUCTION
static __always_inline struct lane add_word(struct lane lane, struct word word)
{
	lane.sum += le64_to_cpu(word.value);
	lane.crc = crc_word(lane.crc, lane.sum);
	return lane;
}

/* The lanes run side by side, which hides the latency of the CRC instruction. */
static u32 checksum_v2_by_instruction(const struct word *words)
{
	struct lane a = EMPTY_LANE, b = EMPTY_LANE, c = EMPTY_LANE, d = EMPTY_LANE;
	const struct word *end = words + LANES * LANE_WORDS;

	for (; words < end; words += 2L * LANES) {
		a = add_word(a, words[0]);
		b = add_word(b, words[1]);
		c = add_word(c, words[2]);
		d = add_word(d, words[3]);
		a = add_word(a, words[4]);
		b = add_word(b, words[5]);
		c = add_word(c, words[6]);
		d = add_word(d, words[7]);
	}
	return (u32)scramble(mix_lane(mix_lane(mix_lane(mix_lane(0, a), b), c), d));
}
#endif

static u32 checksum_v2(const void *block)
{
#ifdef HAVE_CRC_INSTRUCTION
	if (has_crc_instruction())
		return checksum_v2_by_instruction(block);
#endif
	return lrc_checksum_v2_portable(block);
}

/* The seed tells apart blocks whose own CRC32C is their very last word, but no others. */
static u32 checksum_v1(const void *block)
{
	__le32 last;

	memcpy(&last, (const u8 *)block + LRC_BLOCK_SIZE - sizeof(last), sizeof(last));
	return ~crc32c(~le32_to_cpu(last), block, LRC_BLOCK_SIZE);
}

u32 lrc_block_checksum(enum lrc_checksum_kind kind, const void *block)
{
	return kind == LRC_CHECKSUM_V1 ? checksum_v1(block) : checksum_v2(block);
}
