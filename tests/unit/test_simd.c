// SPDX-License-Identifier: GPL-2.0-only
// Each instruction set against ISA-L. One that this CPU lacks is skipped.
// test-libs: -lisal
#include "test_simd.h"

static void check_layout(struct lrc_layout layout, size_t len)
{
	struct row row = row_of(lrc_code_create(layout), len);
	unsigned int parities = layout.l + layout.r;
	u8 *expected = isal_product(row.code->matrix, parities, row.frags, layout.k, len);

	for (size_t i = 0; i < parities; i++)
		assert_memory_equal(row.frags[layout.k + i], expected + i * len, len);
	for (unsigned int losses = 1; losses <= lrc_layout_tolerance(layout); losses++) {
		u64 lost = random_set(row.code->n, losses);

		assert_true(rebuild(&row, row.all & ~lost, lost) > 0);
	}
	free(expected);
	row_free(&row);
}

static void matches_isal(void **state)
{
	const struct lrc_layout layouts[] = {
		{ 12, 2, 2 }, { 10, 0, 4 }, { 7, 3, 1 }, { 5, 2, 0 }, { 20, 3, 11 }, { 60, 0, 4 },
	};
	const char *name = *state;
	int err = lrc_simd_select(name);

	if (err == -ENODEV)
		skip();
	assert_int_equal(err, 0);
	assert_string_equal(lrc_simd_name(), name);

	check_every_pass(lrc_simd_run);
	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		check_layout(layouts[i], LRC_CODE_UNIT);
		check_layout(layouts[i], 16384 + 3 * LRC_CODE_UNIT);
	}
	check_layout(LAYOUT(12, 2, 2), 65536);
}

static void refused_choice_keeps_the_last(void **state)
{
	assert_int_equal(lrc_simd_select("portable"), 0);
	assert_int_equal(lrc_simd_select("mmx"), -EINVAL);
#ifdef __aarch64__
	assert_int_equal(lrc_simd_select("avx2"), -ENODEV);
#else
	assert_int_equal(lrc_simd_select("neon"), -ENODEV);
#endif
	assert_string_equal(lrc_simd_name(), "portable");
}

static void automatic_choice_is_the_best_available(void **state)
{
	const char *const best_first[] = {
		"avx512-gfni", "avx2-gfni", "avx2", "ssse3", "neon", "portable",
	};
	const char *const automatic[] = { NULL, "", "auto" };
	size_t best = 0;

	while (best + 1 < ARRAY_SIZE(best_first) && lrc_simd_select(best_first[best]))
		best++;
	for (size_t i = 0; i < ARRAY_SIZE(automatic); i++) {
		assert_int_equal(lrc_simd_select("portable"), 0);
		assert_int_equal(lrc_simd_select(automatic[i]), 0);
		assert_string_equal(lrc_simd_name(), best_first[best]);
	}
#ifdef __aarch64__
	assert_string_equal(lrc_simd_name(), "neon");
#endif
}

#define KERNEL_TEST(set) \
	{ .name = set " matches ISA-L", .test_func = matches_isal, .initial_state = (set) }

int main(void)
{
	const struct CMUnitTest tests[] = {
		KERNEL_TEST("portable"),
		KERNEL_TEST("ssse3"),
		KERNEL_TEST("avx2"),
		KERNEL_TEST("avx2-gfni"),
		KERNEL_TEST("avx512-gfni"),
		KERNEL_TEST("neon"),
		cmocka_unit_test(refused_choice_keeps_the_last),
		cmocka_unit_test(automatic_choice_is_the_best_available),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
