// SPDX-License-Identifier: GPL-2.0-only
#include "code/field.h"
#include "code/simd.h"

/* sparse knows no vector types. */
#ifndef __CHECKER__
typedef u8 vec __attribute__((vector_size(16)));
#define chars	char __attribute__((vector_size(16)))

static __always_inline vec load_table(const u8 *table)
{
	return *(const vec *)table;
}

static __always_inline vec lookup(vec table, vec index)
{
	return (vec)__builtin_ia32_pshufb128((chars)table, (chars)index);
}

#define VECTORS(products)	((products) ? 4 : 8)
#define PASS_FUNCTION		lrc_pass_ssse3

#include "code/simd_nibbles.h"
#include "code/simd_template.h"
#endif
