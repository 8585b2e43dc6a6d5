/* SPDX-License-Identifier: GPL-2.0-only */
/* The one operation that each instruction set provides. */
#ifndef LRC_SIMD_H
#define LRC_SIMD_H

#include "code/code.h"

/* As many as fit in 16 vector registers. */
#define LRC_PASS_PRODUCTS	4

/* One reading of the sources, and all that is computed from it. No two buffers overlap. */
struct lrc_pass {
	u8 *const *source;
	/* sum[i] is the XOR of the sources from sum_end[i - 1] up to sum_end[i]: at least one. */
	u8 *const *sum;
	const u8 *sum_end;
	/* product[i] is the sum over all sources j of coef[j * products + i] * source[j]. */
	u8 *const *product;
	const u8 *coef;
	unsigned int sources, sums, products;
};

/*
 * Each works on the bytes from @start up to @end, both multiples of LRC_CODE_UNIT.
 * All but the first need the vector unit claimed, which only simd.c does.
 */
void lrc_pass_portable(const struct lrc_pass *pass, size_t start, size_t end);
void lrc_pass_ssse3(const struct lrc_pass *pass, size_t start, size_t end);
void lrc_pass_avx2(const struct lrc_pass *pass, size_t start, size_t end);
void lrc_pass_gfni_avx2(const struct lrc_pass *pass, size_t start, size_t end);
void lrc_pass_gfni_avx512(const struct lrc_pass *pass, size_t start, size_t end);
void lrc_pass_neon(const struct lrc_pass *pass, size_t start, size_t end);

/* Runs the chosen one. It may disable preemption, so keep the range short. */
void lrc_simd_run(const struct lrc_pass *pass, size_t start, size_t end);

/* Makes the field ready, and chooses the best instruction set unless one was chosen. */
int lrc_simd_prepare(void);

#endif
