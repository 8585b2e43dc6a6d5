// SPDX-License-Identifier: GPL-2.0-only
#include "code/field.h"

#define POLYNOMIAL	0x11d

struct lrc_gf_tables lrc_gf __aligned(64);

static u8 multiply_by_logs(unsigned int a, unsigned int b)
{
	return a && b ? lrc_gf.exp[lrc_gf.log[a] + lrc_gf.log[b]] : 0;
}

/* Byte 7 - i of the matrix names the input bits whose sum is output bit i. */
static u64 affine_matrix(unsigned int c)
{
	u64 matrix = 0;

	for (unsigned int in = 0; in < 8; in++) {
		u8 image = multiply_by_logs(c, 1U << in);

		for (unsigned int out = 0; out < 8; out++)
			if (image & (1U << out))
				matrix |= BIT_ULL(8 * (7 - out) + in);
	}
	return matrix;
}

void lrc_gf_init(void)
{
	unsigned int power = 1;

	for (unsigned int n = 0; n < LRC_GF_ORDER; n++) {
		lrc_gf.exp[n] = power;
		lrc_gf.exp[n + LRC_GF_ORDER] = power;
		lrc_gf.log[power] = n;
		power <<= 1;
		if (power & 0x100)
			power ^= POLYNOMIAL;
	}
	for (unsigned int c = 0; c < 256; c++) {
		for (unsigned int x = 0; x < 16; x++) {
			lrc_gf.nibble[c][0][x] = multiply_by_logs(c, x);
			lrc_gf.nibble[c][1][x] = multiply_by_logs(c, x << 4);
		}
		lrc_gf.affine[c] = affine_matrix(c);
	}
}
