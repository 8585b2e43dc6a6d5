// SPDX-License-Identifier: GPL-2.0-only
#include "code/field.h"
#include "code/simd.h"

/* sparse knows no vector types. */
#ifndef __CHECKER__
typedef u8 vec __attribute__((vector_size(64)));
#define chars	char __attribute__((vector_size(64)))
typedef u64 words __attribute__((vector_size(64)));

static __always_inline vec transform(vec bytes, vec matrix)
{
	return (vec)__builtin_ia32_vgf2p8affineqb_v64qi((chars)bytes, (chars)matrix, 0);
}

#define VECTORS(...)		4
#define PASS_FUNCTION		lrc_pass_gfni_avx512

#include "code/simd_affine.h"
#include "code/simd_template.h"
#endif
