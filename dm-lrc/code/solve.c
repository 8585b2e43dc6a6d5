// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each fragment is a vector of k coefficients over the data. Gaussian elimination
 * builds a basis from the fragments at hand, cheapest first, and a wanted fragment
 * is then a sum of basis vectors in only one way. Those with a nonzero share in
 * that sum are the ones to read.
 */
#include "code/solve.h"
#include "code/field.h"

/*
 * A row is a vector (k bytes) and then its share of each fragment that the basis
 * took (k bytes). Row i is one at pivot[i], where all later rows are zero.
 */
struct basis {
	const struct lrc_code *code;
	u8 *rows;
	unsigned int rank;
	u8 pivot[LRC_MAX_FRAGMENTS];
	u8 fragment[LRC_MAX_FRAGMENTS];
};

static size_t basis_size(struct lrc_layout layout)
{
	return (size_t)(layout.k + 1) * 2 * layout.k;
}

size_t lrc_solve_work_size(struct lrc_layout layout)
{
	return basis_size(layout) + lrc_layout_width(layout) * sizeof(struct lrc_recipe);
}

static void add_multiple(u8 *row, const u8 *other, u8 factor, size_t len)
{
	if (!factor)
		return;
	for (size_t i = 0; i < len; i++)
		row[i] ^= lrc_gf_mul(factor, other[i]);
}

static void scale(u8 *row, u8 factor, size_t len)
{
	if (factor == 1)
		return;
	for (size_t i = 0; i < len; i++)
		row[i] = lrc_gf_mul(factor, row[i]);
}

/* Surviving data drops out, which leaves the surviving parities over the lost data. */
bool lrc_solve_decodable(const struct lrc_code *code, u64 lost, u8 *work)
{
	size_t k = code->layout.k, rank = 0;
	u64 unknown = lost & lrc_first_fragments(k);
	size_t width = hweight64(unknown);
	u8 pivot[LRC_MAX_FRAGMENTS];

	for (size_t parity = k; parity < code->n && rank < width; parity++) {
		u8 *row = work + rank * width, *first;
		size_t column = 0;
		unsigned int data;

		if (lost & BIT_ULL(parity))
			continue;
		lrc_for_each_fragment(data, unknown)
			row[column++] = code->matrix[(parity - k) * k + data];
		for (size_t i = 0; i < rank; i++)
			add_multiple(row, work + i * width, row[pivot[i]], width);
		first = memchr_inv(row, 0, width);
		if (!first)
			continue;
		scale(row, lrc_gf_inverse(*first), width);
		pivot[rank++] = first - row;
	}
	return rank == width;
}

/* Returns, in the first free row, what the basis leaves of a fragment's vector. */
static u8 *reduce(const struct basis *basis, unsigned int fragment)
{
	size_t k = basis->code->layout.k;
	u8 *row = basis->rows + 2 * k * basis->rank;

	memset(row, 0, 2 * k);
	if (fragment < k)
		row[fragment] = 1;
	else
		memcpy(row, basis->code->matrix + (fragment - k) * k, k);
	for (size_t i = 0; i < basis->rank; i++)
		add_multiple(row, basis->rows + 2 * k * i, row[basis->pivot[i]], k + i + 1);
	return row;
}

static void extend(struct basis *basis, u64 candidates)
{
	size_t k = basis->code->layout.k;
	unsigned int fragment;

	lrc_for_each_fragment(fragment, candidates) {
		u8 *row, *first;

		if (basis->rank == k)
			return;
		row = reduce(basis, fragment);
		first = memchr_inv(row, 0, k);
		if (!first)
			continue;
		row[k + basis->rank] = 1;
		scale(row, lrc_gf_inverse(*first), 2 * k);
		basis->pivot[basis->rank] = first - row;
		basis->fragment[basis->rank++] = fragment;
	}
}

const struct lrc_recipe *lrc_solve(const struct lrc_code *code, u64 have, u64 want, u8 *work)
{
	struct lrc_recipe *recipes = (struct lrc_recipe *)(work + basis_size(code->layout));
	struct basis basis = { .code = code, .rows = work };
	struct lrc_recipe *recipe = recipes;
	size_t k = code->layout.k;
	unsigned int fragment;
	u64 neighbours = 0;

	lrc_for_each_fragment(fragment, want & ~have)
		neighbours |= lrc_code_group_of(code, fragment);

	/* What is read anyway costs nothing, and a local group less than the rest. */
	extend(&basis, have & want);
	extend(&basis, have & ~want & neighbours);
	extend(&basis, have & ~want & ~neighbours);

	lrc_for_each_fragment(fragment, want & ~have) {
		const u8 *row = reduce(&basis, fragment);

		if (memchr_inv(row, 0, k))
			return NULL;
		memset(recipe, 0, sizeof(*recipe));
		for (size_t i = 0; i < basis.rank; i++)
			recipe->coef[basis.fragment[i]] = row[k + i];
		recipe++;
	}
	return recipes;
}
