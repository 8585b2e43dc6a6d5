// SPDX-License-Identifier: GPL-2.0-only
// lrc_code_margin() against the truth, found by rank for every set of fragments.
#include "test_code.h"

/* Takes over @code. A loss's true margin is one more than that of its worst successor. */
static void check_margins(struct lrc_code *code, bool exact)
{
	u64 all;
	int *truth;

	assert_false(IS_ERR(code));
	assert_int_equal(code->maximal, exact);
	all = lrc_first_fragments(code->n);
	truth = calloc(BIT_ULL(code->n), sizeof(*truth));
	assert_non_null(truth);

	for (u64 lost = all + 1; lost--;) {
		int margin = lrc_code_margin(code, lost), worst = LRC_MAX_FRAGMENTS;
		unsigned int f;

		lrc_for_each_fragment(f, all & ~lost)
			if (truth[lost | BIT_ULL(f)] < worst)
				worst = truth[lost | BIT_ULL(f)];
		truth[lost] = lrc_code_decodable(code, lost) ? worst + 1 : -1;

		if (exact || truth[lost] < 0 || !lost) {
			assert_int_equal(margin, truth[lost]);
		} else {
			assert_in_range(margin, 0, truth[lost]);
			assert_true(margin >= code->tolerance - (int)hweight64(lost));
		}
	}
	free(truth);
	lrc_code_destroy(code);
}

static void margin_is_exact_for_maximal_codes(void **state)
{
	const struct lrc_layout layouts[] = {
		{ 12, 2, 2 }, { 7, 3, 2 }, { 4, 4, 2 }, { 10, 0, 4 }, { 1, 0, 4 }, { 1, 1, 2 },
		{ 6, 3, 0 }, { 7, 2, 1 }, { 8, 1, 4 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++)
		check_margins(lrc_code_create(layouts[i]), true);
}

static void margin_is_safe_for_split_cauchy(void **state)
{
	check_margins(lrc_code_create(LAYOUT(12, 2, 3)), false);
	check_margins(lrc_code_create(LAYOUT(7, 3, 4)), false);
	check_margins(lrc_code_create(LAYOUT(4, 4, 3)), false);
}

/* Few distinct coefficients, so that rows and columns often depend on each other. */
static void margin_is_safe_for_odd_matrices(void **state)
{
	const struct lrc_layout layouts[] = { { 6, 2, 2 }, { 5, 0, 3 }, { 5, 3, 3 } };
	unsigned int weak = 0;

	for (unsigned int round = 0; round < 90; round++) {
		struct lrc_layout layout = layouts[round % ARRAY_SIZE(layouts)];
		struct lrc_code *code = lrc_code_create(layout);
		size_t size = (size_t)(layout.l + layout.r) * layout.k;
		u8 matrix[64];

		memcpy(matrix, code->matrix, size);
		lrc_code_destroy(code);
		for (size_t i = (size_t)layout.l * layout.k; i < size; i++)
			matrix[i] = 1 + next_random() % (1 + round / 3);
		code = lrc_code_from_matrix(layout, matrix);
		assert_false(IS_ERR(code));
		weak += code->tolerance < lrc_layout_tolerance(layout);
		check_margins(code, false);
	}
	assert_in_range(weak, 10, 89);
}

/* Too wide to try in full, and on either side of each limit of the subfield construction. */
static void wide_codes_agree_with_rank(void **state)
{
	const struct lrc_layout layouts[] = {
		{ 30, 2, 2 }, { 31, 2, 2 }, { 45, 17, 2 }, { 44, 18, 2 }, { 58, 4, 2 },
		{ 60, 3, 1 }, { 32, 32, 0 }, { 60, 1, 3 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		struct lrc_code *code = lrc_code_create(layouts[i]);

		for (unsigned int round = 0; round < 20000; round++) {
			u64 lost = random_set(code->n, 2 + round % 6);

			assert_int_equal(lrc_code_margin(code, lost) >= 0,
					 lrc_code_decodable(code, lost));
		}
		lrc_code_destroy(code);
	}
}

static void stored_matrix_is_trusted_only_if_standard(void **state)
{
	struct lrc_code *standard = lrc_code_create(LAYOUT(58, 0, 6));
	struct lrc_code *code = lrc_code_from_matrix(standard->layout, standard->matrix);
	u8 matrix[6][58];

	assert_int_equal(lrc_code_margin(code, 0), 6);
	lrc_code_destroy(code);

	/* Two equal columns: losing both is fatal, and the search meets them late. */
	memcpy(matrix, standard->matrix, sizeof(matrix));
	for (unsigned int i = 0; i < 6; i++)
		matrix[i][57] = matrix[i][56];
	code = lrc_code_from_matrix(standard->layout, matrix[0]);
	assert_int_equal(lrc_code_margin(code, 0), 1);
	assert_int_equal(lrc_code_margin(code, BIT_ULL(56) | BIT_ULL(57)), -1);
	lrc_code_destroy(code);

	/* Sound, with its rows in another order, but too wide to prove past two losses. */
	for (size_t i = 0; i < 6; i++)
		memcpy(matrix[i], standard->matrix + (5 - i) * 58, 58);
	code = lrc_code_from_matrix(standard->layout, matrix[0]);
	assert_int_equal(lrc_code_margin(code, 0), 2);
	lrc_code_destroy(code);
	lrc_code_destroy(standard);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(margin_is_exact_for_maximal_codes),
		cmocka_unit_test(margin_is_safe_for_split_cauchy),
		cmocka_unit_test(margin_is_safe_for_odd_matrices),
		cmocka_unit_test(wide_codes_agree_with_rank),
		cmocka_unit_test(stored_matrix_is_trusted_only_if_standard),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
