/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Linear algebra on a code's matrix. Nothing here locks or allocates: the caller
 * lends @work, which has lrc_solve_work_size() bytes.
 */
#ifndef LRC_SOLVE_H
#define LRC_SOLVE_H

#include "code/code.h"

/* A fragment as a sum of multiples of other fragments. */
struct lrc_recipe {
	u8 coef[LRC_MAX_FRAGMENTS];
};

size_t lrc_solve_work_size(struct lrc_layout layout);

/* Whether the fragments outside @lost have rank k. */
bool lrc_solve_decodable(const struct lrc_code *code, u64 lost, u8 *work);

/*
 * Returns a recipe for each fragment of @want that is not in @have, in order, or
 * NULL if one is out of reach. The recipes lie in @work.
 */
const struct lrc_recipe *lrc_solve(const struct lrc_code *code, u64 have, u64 want, u8 *work);

#endif
