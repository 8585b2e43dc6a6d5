/* SPDX-License-Identifier: GPL-2.0-only */
/* Compares one kernel with ISA-L, in every shape of pass. */
#ifndef TEST_SIMD_H
#define TEST_SIMD_H

#include <isa-l/erasure_code.h>

#include "test_code.h"
#include "code/simd.h"

/* Computes @rows outputs of @len bytes with ISA-L, end to end. The caller frees them. */
static inline u8 *isal_product(u8 *matrix, unsigned int rows, u8 **sources, unsigned int k,
			       size_t len)
{
	u8 *tables = random_bytes((size_t)32 * k * rows), *bytes = random_bytes(rows * len);
	u8 *outputs[LRC_MAX_FRAGMENTS];

	for (size_t i = 0; i < rows; i++)
		outputs[i] = bytes + i * len;
	ec_init_tables((int)k, (int)rows, matrix, tables);
	ec_encode_data((int)len, (int)k, (int)rows, tables, sources, outputs);
	free(tables);
	return bytes;
}

typedef void kernel_fn(const struct lrc_pass *pass, size_t start, size_t end);

#define PASS_SOURCES	9
#define PASS_SUMS	3
#define PASS_OUTPUTS	(PASS_SUMS + LRC_PASS_PRODUCTS)

/* Buffers start at odd addresses, and the first unit of each output must stay as it is. */
static inline void check_pass(kernel_fn *kernel, unsigned int sums, unsigned int products,
			      size_t len)
{
	static const u8 sum_end[PASS_SUMS] = { 4, 5, PASS_SOURCES };
	static u8 next_coef;
	u8 matrix[PASS_OUTPUTS][PASS_SOURCES] = { 0 }, coef[PASS_SOURCES * LRC_PASS_PRODUCTS];
	u8 *buffers[PASS_SOURCES + PASS_OUTPUTS], **outputs = buffers + PASS_SOURCES, *expected;
	const struct lrc_pass pass = {
		.source = buffers, .sum = outputs, .sum_end = sum_end, .product = outputs + sums,
		.coef = coef, .sources = PASS_SOURCES, .sums = sums, .products = products,
	};

	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++)
		buffers[i] = random_bytes(len + i) + i;
	for (unsigned int i = 0, s = 0; i < sums; i++)
		while (s < sum_end[i])
			matrix[i][s++] = 1;
	for (unsigned int i = 0; i < PASS_SOURCES * products; i++) {
		coef[i] = next_coef++;
		matrix[sums + i % products][i / products] = coef[i];
	}
	expected = isal_product(matrix[0], sums + products, buffers, PASS_SOURCES, len);
	for (size_t i = 0; i < sums + products; i++)
		memcpy(expected + i * len, outputs[i], LRC_CODE_UNIT);

	kernel(&pass, LRC_CODE_UNIT, len);
	for (size_t i = 0; i < sums + products; i++)
		assert_memory_equal(outputs[i], expected + i * len, len);
	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++)
		free(buffers[i] - i);
	free(expected);
}

static inline void check_every_pass(kernel_fn *kernel)
{
	for (unsigned int products = 0; products <= LRC_PASS_PRODUCTS; products++)
		for (unsigned int sums = !products; sums <= PASS_SUMS; sums++)
			for (size_t units = 1; units <= 11; units++)
				check_pass(kernel, sums, products, units * LRC_CODE_UNIT);
}

#endif
