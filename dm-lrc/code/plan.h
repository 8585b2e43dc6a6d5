/* SPDX-License-Identifier: GPL-2.0-only */
/* A plan computes some fragments from others, in the form that the SIMD kernels take. */
#ifndef LRC_PLAN_H
#define LRC_PLAN_H

#include "code/solve.h"

/*
 * An output is a sum (a plain XOR of sources that no other sum uses), a product
 * (any combination of the sources), or a copy of the only source.
 */
struct lrc_plan {
	u64 reads;
	u8 sources, sums, products, copies;
	/* Fragment numbers: sources, in the order of their sums, then sums, products, copies. */
	u8 order[LRC_MAX_FRAGMENTS];
	/* Sum i takes the sources from sum_end[i - 1] up to sum_end[i]. */
	u8 sum_end[LRC_MAX_FRAGMENTS];
	/* For each pass, for each source, for each product of that pass. */
	u8 coef[];
};

/* Enough for any plan of the layout. */
size_t lrc_plan_size(struct lrc_layout layout);

/* @recipes has one entry for each fragment of @outputs, in order. */
void lrc_plan_compile(struct lrc_plan *plan, u64 outputs, const struct lrc_recipe *recipes);

/* The plan in which @output is the XOR of @sources. It has no coefficients. */
void lrc_plan_single_sum(struct lrc_plan *plan, unsigned int output, u64 sources);

void lrc_plan_run(const struct lrc_plan *plan, u8 *const *frags, size_t len);

#endif
