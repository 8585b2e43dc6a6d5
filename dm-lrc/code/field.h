/* SPDX-License-Identifier: GPL-2.0-only */
/* GF(2^8) with the polynomial 0x11d and the generator g = 2. Addition is XOR. */
#ifndef LRC_FIELD_H
#define LRC_FIELD_H

#include "kapi.h"

#define LRC_GF_ORDER	255	/* of the multiplicative group */

struct lrc_gf_tables {
	/* c * x = nibble[c][0][x & 15] ^ nibble[c][1][x >> 4], for byte shuffles. */
	u8 nibble[256][2][16];
	/* Multiplication by c as a bit matrix, in the form that GFNI takes. */
	u64 affine[256];
	/* Two periods, so that a sum of logarithms needs no reduction. */
	u8 exp[2 * LRC_GF_ORDER];
	u8 log[256];
};

extern struct lrc_gf_tables lrc_gf;

void lrc_gf_init(void);

/* g^n */
static inline u8 lrc_gf_exp(unsigned int n)
{
	return lrc_gf.exp[n % LRC_GF_ORDER];
}

static inline u8 lrc_gf_mul(u8 a, u8 b)
{
	return lrc_gf.nibble[a][0][b & 15] ^ lrc_gf.nibble[a][1][b >> 4];
}

/* @a must not be zero. */
static inline u8 lrc_gf_inverse(u8 a)
{
	return lrc_gf.exp[LRC_GF_ORDER - lrc_gf.log[a]];
}

#endif
