/* SPDX-License-Identifier: GPL-2.0-only */
/* The coefficient matrices: l + r rows of k bytes, local parities first. */
#ifndef LRC_MATRIX_H
#define LRC_MATRIX_H

#include "code/code.h"

static inline size_t lrc_matrix_size(struct lrc_layout layout)
{
	return (size_t)(layout.l + layout.r) * layout.k;
}

void lrc_matrix_build(struct lrc_layout layout, u8 *matrix);
/* Whether @matrix is the one that lrc_matrix_build() gives. */
bool lrc_matrix_is_standard(struct lrc_layout layout, const u8 *matrix);
/* Whether that one decodes every pattern that any code with its groups could. */
bool lrc_matrix_standard_is_maximal(struct lrc_layout layout);
/* Reads each fragment's group off an untrusted matrix. Returns 0 or -EINVAL. */
int lrc_matrix_groups(struct lrc_layout layout, const u8 *matrix, u8 *group);

#endif
