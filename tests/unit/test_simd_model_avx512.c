// SPDX-License-Identifier: GPL-2.0-only
// test-libs: -lisal
// test-flavour: opt
#include "test_simd_model.h"

#define __builtin_ia32_vgf2p8affineqb_v64qi	affine_model
#define lrc_pass_gfni_avx512			modelled_pass
#include "code/simd_gfni_avx512.c" /* NOLINT(bugprone-suspicious-include) */

int main(void)
{
	return run_model_tests();
}
