/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Runs a GFNI kernel's source on any CPU, with its one special instruction replaced
 * by a model. That tests the tables and the loops, but not the machine code.
 */
#ifndef TEST_SIMD_MODEL_H
#define TEST_SIMD_MODEL_H

#include "test_simd.h"

/* GF2P8AFFINEQB: bit i of the result is the parity of @x AND byte 7 - i of the matrix. */
static u8 affine_byte(u64 matrix, u8 x)
{
	u8 result = 0;

	for (unsigned int i = 0; i < 8; i++)
		result |= __builtin_parity((matrix >> (8 * (7 - i))) & x) << i;
	return result;
}

static void affine_bytes(u8 *bytes, const u64 *matrices, size_t len)
{
	for (size_t i = 0; i < len; i++)
		bytes[i] = affine_byte(matrices[i / 8], bytes[i]);
}

#define affine_model(x, matrices, constant) ({					\
	vec result = (vec)(x);							\
	words lanes = (words)(matrices);					\
										\
	affine_bytes((u8 *)&result, (const u64 *)&lanes, sizeof(result));	\
	result ^ (constant);							\
})

static kernel_fn modelled_pass;

static void model_has_the_instructions_bit_order(void **state)
{
	assert_int_equal(affine_byte(0x0102040810204080, 0xc5), 0xc5);
	assert_int_equal(affine_byte(0x8040201008040201, 0xc5), 0xa3);
	/* The AES S-box takes 0x53, whose inverse is 0xca, to 0xed. */
	assert_int_equal(affine_byte(0xf1e3c78f1f3e7cf8, 0xca) ^ 0x63, 0xed);
}

static void modelled_kernel_matches_isal(void **state)
{
	assert_int_equal(lrc_simd_prepare(), 0);
	check_every_pass(modelled_pass);
}

static int run_model_tests(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(model_has_the_instructions_bit_order),
		cmocka_unit_test(modelled_kernel_matches_isal),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

#endif
