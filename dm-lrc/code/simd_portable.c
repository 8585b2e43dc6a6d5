// SPDX-License-Identifier: GPL-2.0-only
/*
 * Plain C on 64-bit words. The other instruction sets are tested against this one,
 * so it does not share their template.
 */
#include "code/simd.h"
#include "code/field.h"

#define LOW_BITS	0x0101010101010101ULL

static u64 load(const u8 *from)
{
	u64 word;

	memcpy(&word, from, sizeof(word));
	return word;
}

static void add(u8 *to, u64 word)
{
	word ^= load(to);
	memcpy(to, &word, sizeof(word));
}

static void add_multiple(u8 *to, const u8 *from, u8 factor, size_t len)
{
	u64 image[8];

	if (factor == 1) {
		for (size_t at = 0; at < len; at += sizeof(u64))
			add(to + at, load(from + at));
		return;
	}
	for (unsigned int bit = 0; bit < 8; bit++)
		image[bit] = lrc_gf_mul(factor, 1U << bit);
	for (size_t at = 0; at < len; at += sizeof(u64)) {
		u64 word = load(from + at), product = 0;

		/* Each byte is 0 or 1 here, so an integer product carries into no other. */
#pragma GCC unroll 8
		for (unsigned int bit = 0; bit < 8; bit++)
			product ^= ((word >> bit) & LOW_BITS) * image[bit];
		add(to + at, product);
	}
}

void lrc_pass_portable(const struct lrc_pass *pass, size_t start, size_t end)
{
	size_t len = end - start;
	unsigned int sum = 0;

	for (unsigned int i = 0; i < pass->sums; i++)
		memset(pass->sum[i] + start, 0, len);
	for (unsigned int i = 0; i < pass->products; i++)
		memset(pass->product[i] + start, 0, len);

	for (unsigned int s = 0; s < pass->sources; s++) {
		const u8 *from = pass->source[s] + start;

		if (sum < pass->sums) {
			add_multiple(pass->sum[sum] + start, from, 1, len);
			sum += s + 1 == pass->sum_end[sum];
		}
		for (unsigned int i = 0; i < pass->products; i++)
			add_multiple(pass->product[i] + start, from,
				     pass->coef[s * pass->products + i], len);
	}
}
