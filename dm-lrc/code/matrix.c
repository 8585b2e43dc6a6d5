// SPDX-License-Identifier: GPL-2.0-only
/* Documentation/codes.md gives the constructions and why they work. */
#include "code/matrix.h"
#include "code/field.h"

/* The nonzero elements of GF(2^8) fall into 17 multiples of those of GF(16). */
#define SUBFIELD_GROUPS		17
#define SUBFIELD_GROUP_SIZE	15

const char *lrc_layout_check(unsigned int k, unsigned int l, unsigned int r)
{
	if (!k)
		return "a layout needs at least one data fragment";
	if (k > LRC_MAX_FRAGMENTS || l > LRC_MAX_FRAGMENTS || r > LRC_MAX_FRAGMENTS ||
	    k + l + r > LRC_MAX_FRAGMENTS)
		return "a layout has at most 64 fragments (k + l + r)";
	if (!l && !r)
		return "a layout needs at least one parity fragment";
	if (l > k)
		return "a layout cannot have more local groups than data fragments";
	return NULL;
}

/* Groups are consecutive data fragments, and the first k % l have one more. */
static unsigned int group_start(struct lrc_layout layout, unsigned int group)
{
	return group * (layout.k / layout.l) + min_t(unsigned int, group, layout.k % layout.l);
}

static unsigned int group_of(struct lrc_layout layout, unsigned int data)
{
	unsigned int group = 0;

	while (data >= group_start(layout, group + 1))
		group++;
	return group;
}

static bool uses_subfield(struct lrc_layout layout)
{
	return layout.l && layout.l <= SUBFIELD_GROUPS && layout.r <= 2 &&
	       layout.k <= layout.l * SUBFIELD_GROUP_SIZE;
}

static u8 cauchy(struct lrc_layout layout, unsigned int row, unsigned int data)
{
	return lrc_gf_inverse((layout.k + row) ^ data);
}

/*
 * Scaling rows and columns keeps every square submatrix invertible. Ones in the
 * first row make it a plain XOR; ones in the first column make k = 1 plain copies.
 */
static u8 scaled_cauchy(struct lrc_layout layout, unsigned int row, unsigned int data)
{
	u8 above = lrc_gf_mul(cauchy(layout, row, data), cauchy(layout, 0, 0));
	u8 below = lrc_gf_mul(cauchy(layout, 0, data), cauchy(layout, row, 0));

	return lrc_gf_mul(above, lrc_gf_inverse(below));
}

static u8 coefficient(struct lrc_layout layout, unsigned int parity, unsigned int data)
{
	unsigned int group, global;
	u8 a;

	if (!layout.l)
		return scaled_cauchy(layout, parity, data);
	group = group_of(layout, data);
	if (parity < layout.l)
		return parity == group;
	global = parity - layout.l;
	if (!uses_subfield(layout))
		return scaled_cauchy(layout, global + 1, data);
	a = lrc_gf_exp(group + SUBFIELD_GROUPS * (data - group_start(layout, group)));
	return global ? lrc_gf_mul(a, a) : a;
}

void lrc_matrix_build(struct lrc_layout layout, u8 *matrix)
{
	for (unsigned int i = 0; i < lrc_matrix_size(layout); i++)
		matrix[i] = coefficient(layout, i / layout.k, i % layout.k);
}

bool lrc_matrix_is_standard(struct lrc_layout layout, const u8 *matrix)
{
	for (unsigned int i = 0; i < lrc_matrix_size(layout); i++)
		if (matrix[i] != coefficient(layout, i / layout.k, i % layout.k))
			return false;
	return true;
}

bool lrc_matrix_standard_is_maximal(struct lrc_layout layout)
{
	/* In the first two cases no decodable pattern has two groups that need global parity. */
	return layout.l <= 1 || layout.r <= 1 || uses_subfield(layout);
}

int lrc_matrix_groups(struct lrc_layout layout, const u8 *matrix, u8 *group)
{
	unsigned int k = layout.k;

	memset(group, LRC_NO_GROUP, LRC_MAX_FRAGMENTS);
	for (unsigned int i = 0; i < layout.l; i++) {
		for (unsigned int j = 0; j < k; j++) {
			if (!matrix[i * k + j])
				continue;
			if (matrix[i * k + j] != 1 || group[j] != LRC_NO_GROUP)
				return -EINVAL;
			group[j] = i;
			group[k + i] = i;
		}
		if (group[k + i] == LRC_NO_GROUP)
			return -EINVAL;
	}
	if (layout.l && memchr(group, LRC_NO_GROUP, k))
		return -EINVAL;
	/* A global parity that leaves out a data fragment cannot give the layout's tolerance. */
	if (memchr(matrix + (size_t)layout.l * k, 0, (size_t)layout.r * k))
		return -EINVAL;
	return 0;
}
