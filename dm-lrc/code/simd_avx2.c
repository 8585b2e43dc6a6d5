// SPDX-License-Identifier: GPL-2.0-only
#include "code/field.h"
#include "code/simd.h"

/* sparse knows no vector types. */
#ifndef __CHECKER__
typedef u8 vec __attribute__((vector_size(32)));
#define chars	char __attribute__((vector_size(32)))

/* GCC and Clang have no builtin in common for this. */
static __always_inline vec load_table(const u8 *table)
{
	vec both_lanes;

	asm("vbroadcasti128 %1, %0" : "=x" (both_lanes) : "m" (*(const u8 (*)[16])table));
	return both_lanes;
}

static __always_inline vec lookup(vec table, vec index)
{
	return (vec)__builtin_ia32_pshufb256((chars)table, (chars)index);
}

#define VECTORS(products)	((products) == 0 ? 8 : (products) == 1 ? 4 : 2)
#define PASS_FUNCTION		lrc_pass_avx2

#include "code/simd_nibbles.h"
#include "code/simd_template.h"
#endif
