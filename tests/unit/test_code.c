// SPDX-License-Identifier: GPL-2.0-only
// The constructions: which losses they survive, and which stored matrices are taken.
#include "test_code.h"

static void expect_patterns(struct lrc_layout layout, unsigned int losses, unsigned int decodable,
			    unsigned int patterns)
{
	struct row row = row_of(lrc_code_create(layout), LRC_CODE_UNIT);
	unsigned int seen = 0, decoded = 0;

	for (u64 lost = 0; lost <= row.all; lost++) {
		bool ok;

		if ((unsigned int)hweight64(lost) != losses)
			continue;
		ok = rebuild(&row, row.all & ~lost, lost) > 0;
		assert_int_equal(lrc_code_decodable(row.code, lost), ok);
		seen++;
		decoded += ok;
	}
	assert_int_equal(seen, patterns);
	assert_int_equal(decoded, decodable);
	row_free(&row);
}

static void every_loss_pattern_decodes_as_counted(void **state)
{
	expect_patterns(LAYOUT(4, 2, 2), 3, 56, 56);
	expect_patterns(LAYOUT(4, 2, 2), 4, 60, 70);
	expect_patterns(LAYOUT(6, 2, 2), 3, 120, 120);
	expect_patterns(LAYOUT(6, 2, 2), 4, 180, 210);
	expect_patterns(LAYOUT(12, 2, 2), 3, 560, 560);
	expect_patterns(LAYOUT(12, 2, 2), 4, 1568, 1820);
	expect_patterns(LAYOUT(12, 4, 2), 3, 816, 816);
	expect_patterns(LAYOUT(12, 4, 2), 4, 3000, 3060);
	expect_patterns(LAYOUT(12, 4, 2), 5, 7104, 8568);
	expect_patterns(LAYOUT(12, 4, 2), 6, 7808, 18564);
	expect_patterns(LAYOUT(12, 2, 3), 3, 680, 680);
	expect_patterns(LAYOUT(12, 2, 3), 4, 2380, 2380);
	expect_patterns(LAYOUT(12, 2, 3), 5, 5661, 6188);
	expect_patterns(LAYOUT(10, 0, 4), 4, 1001, 1001);
	expect_patterns(LAYOUT(10, 0, 4), 5, 0, 2002);
}

static void layouts_of_all_shapes_keep_their_tolerance(void **state)
{
	static const u8 ks[] = { 1, 2, 3, 7, 15, 16, 31, 32, 45, 60, 63 };
	static const u8 ls[] = { 0, 1, 2, 3, 17, 18, 32 };
	static const u8 rs[] = { 0, 1, 2, 3, 4, 5, 9, 32, 63 };
	unsigned int tried = 0;

	for (size_t i = 0; i < sizeof(ks) * sizeof(ls) * sizeof(rs); i++) {
		struct lrc_layout layout = { ks[i % sizeof(ks)], ls[i / sizeof(ks) % sizeof(ls)],
					     rs[i / sizeof(ks) / sizeof(ls)] };
		struct row row;

		if (lrc_layout_check(layout.k, layout.l, layout.r))
			continue;
		row = row_of(lrc_code_create(layout), LRC_CODE_UNIT);
		for (int n = 0; n < 8; n++) {
			u64 lost = random_set(row.code->n, lrc_layout_tolerance(layout));

			assert_in_range(rebuild(&row, row.all & ~lost, lost), 1, layout.k);
		}
		row_free(&row);
		tried++;
	}
	assert_true(tried > 200);
}

/* Worked out apart from the field's tables: g^17 is 0x98, and its square is 0x4e. */
static void subfield_matrix_has_the_documented_values(void **state)
{
	static const u8 expected[] = {
		1, 1,    0, 0,
		0, 0,    1, 1,
		1, 0x98, 2, 0x2d,
		1, 0x4e, 4, 0x25,
	};
	struct lrc_code *code = lrc_code_create(LAYOUT(4, 2, 2));

	assert_memory_equal(code->matrix, expected, sizeof(expected));
	lrc_code_destroy(code);
}

static void uneven_groups_differ_by_one(void **state)
{
	static const u8 expected[] = { 0, 0, 0, 1, 1, 1, 2, 2, 0, 1, 2, LRC_NO_GROUP };
	struct lrc_code *code = lrc_code_create(LAYOUT(8, 3, 1));

	assert_memory_equal(code->group, expected, sizeof(expected));
	lrc_code_destroy(code);
}

static void one_data_fragment_gives_plain_copies(void **state)
{
	const struct lrc_layout layouts[] = {
		{ 1, 0, 1 }, { 1, 0, 4 }, { 1, 0, 63 }, { 1, 1, 0 }, { 1, 1, 2 }, { 1, 1, 5 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		struct row row = row_of(lrc_code_create(layouts[i]), 4096);

		for (unsigned int f = 1; f < row.code->n; f++) {
			assert_memory_equal(row.frags[f], row.frags[0], row.len);
			assert_int_equal(rebuild(&row, BIT_ULL(f), row.all), 1);
		}
		assert_int_equal(rebuild(&row, 0, 1), -EIO);
		row_free(&row);
	}
}

static void impossible_layouts_are_refused(void **state)
{
	assert_non_null(strstr(lrc_layout_check(0, 0, 2), "one data"));
	assert_non_null(strstr(lrc_layout_check(4, 0, 0), "one parity"));
	assert_non_null(strstr(lrc_layout_check(2, 3, 1), "more local groups"));
	assert_non_null(strstr(lrc_layout_check(60, 3, 2), "at most 64"));
	assert_non_null(strstr(lrc_layout_check(~0U, 2, 2), "at most 64"));
	assert_null(lrc_layout_check(60, 2, 2));
	assert_int_equal(PTR_ERR(lrc_code_create(LAYOUT(200, 100, 2))), -EINVAL);
}

static void malformed_matrices_are_refused(void **state)
{
	static const u8 bad[][12] = {
		{ 1, 2, 0, 0,  0, 0, 1, 1,  1, 2, 3, 4 },	/* a local parity that is no XOR */
		{ 1, 1, 1, 0,  0, 0, 1, 1,  1, 2, 3, 4 },	/* data in two groups */
		{ 1, 0, 0, 0,  0, 0, 1, 1,  1, 2, 3, 4 },	/* data in none */
		{ 1, 1, 1, 1,  0, 0, 0, 0,  1, 2, 3, 4 },	/* an empty group */
		{ 1, 1, 0, 0,  0, 0, 1, 1,  1, 2, 3, 0 },	/* a global parity with a gap */
		{ 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(PTR_ERR(lrc_code_from_matrix(LAYOUT(4, 2, 1), bad[i])), -EINVAL);
	assert_int_equal(PTR_ERR(lrc_code_from_matrix(LAYOUT(0, 2, 1), bad[0])), -EINVAL);
}

static void decoder_follows_the_stored_matrix(void **state)
{
	static const u8 interleaved[] = { 1, 0, 1, 0,  0, 1, 0, 1,  9, 8, 7, 6 };
	static const u8 scaled_copies[] = { 7, 1, 1 };
	struct row row = row_of(lrc_code_from_matrix(LAYOUT(4, 2, 1), interleaved), 128);
	u64 sources;

	for (size_t i = 0; i < row.len; i++)
		assert_int_equal(row.frags[4][i], row.frags[0][i] ^ row.frags[2][i]);
	assert_int_equal(lrc_code_sources(row.code, row.all & ~1ULL, 1, &sources), 0);
	assert_int_equal(sources, BIT_ULL(2) | BIT_ULL(4));
	assert_int_equal(rebuild(&row, row.all & ~5ULL, 5), 4);
	row_free(&row);

	row = row_of(lrc_code_from_matrix(LAYOUT(1, 0, 3), scaled_copies), 128);
	assert_memory_not_equal(row.frags[1], row.frags[0], row.len);
	assert_int_equal(rebuild(&row, BIT_ULL(1), row.all), 1);
	assert_int_equal(rebuild(&row, BIT_ULL(2), row.all), 1);
	row_free(&row);
}

static void trial_catches_a_wrong_bit_in_any_fragment(void **state)
{
	const struct lrc_layout layouts[] = {
		{ 12, 2, 2 }, { 12, 0, 4 }, { 1, 0, 3 }, { 7, 3, 0 }, { 2, 2, 1 }, { 20, 6, 7 },
	};
	const size_t len = 4096;
	u8 *scratch = random_bytes(LRC_TRIAL_SCRATCH * len);

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		struct row row = row_of(lrc_code_create(layouts[i]), len);

		for (unsigned int f = 0; f < row.code->n; f++) {
			size_t at = f & 1 ? len - 1 : next_random() % len;

			assert_int_equal(lrc_code_trial(row.code, row.frags, len, f, scratch), 0);
			row.frags[f][at] ^= 0x10;
			assert_int_equal(lrc_code_trial(row.code, row.frags, len, f, scratch),
					 -EILSEQ);
			row.frags[f][at] ^= 0x10;
		}
		row_free(&row);
	}
	free(scratch);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_loss_pattern_decodes_as_counted),
		cmocka_unit_test(layouts_of_all_shapes_keep_their_tolerance),
		cmocka_unit_test(subfield_matrix_has_the_documented_values),
		cmocka_unit_test(uneven_groups_differ_by_one),
		cmocka_unit_test(one_data_fragment_gives_plain_copies),
		cmocka_unit_test(impossible_layouts_are_refused),
		cmocka_unit_test(malformed_matrices_are_refused),
		cmocka_unit_test(decoder_follows_the_stored_matrix),
		cmocka_unit_test(trial_catches_a_wrong_bit_in_any_fragment),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
