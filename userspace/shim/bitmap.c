// SPDX-License-Identifier: GPL-2.0-only
#include "atomic.h"

/* The bits of @word that lie within a map of @bits. */
static unsigned long valid_bits(unsigned int word, unsigned int bits)
{
	return word == BIT_WORD(bits) ? BIT_MASK(bits) - 1 : ~0UL;
}

unsigned long shim_find_bit(const unsigned long *map, unsigned long bits, unsigned long from,
			    unsigned long invert)
{
	for (; from < bits; from = round_up(from + 1, BITS_PER_LONG)) {
		unsigned long rest = (map[BIT_WORD(from)] ^ invert) >> (from % BITS_PER_LONG);

		if (rest)
			return min(from + __ffs(rest), bits);
	}
	return bits;
}

unsigned int bitmap_weight(const unsigned long *map, unsigned int bits)
{
	unsigned int weight = 0;

	for (unsigned int i = 0; i < BITS_TO_LONGS(bits); i++)
		weight += hweight64(map[i] & valid_bits(i, bits));
	return weight;
}

void bitmap_or(unsigned long *dst, const unsigned long *a, const unsigned long *b,
	       unsigned int bits)
{
	for (unsigned int i = 0; i < BITS_TO_LONGS(bits); i++)
		dst[i] = a[i] | b[i];
}
