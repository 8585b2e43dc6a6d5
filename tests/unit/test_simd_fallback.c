// SPDX-License-Identifier: GPL-2.0-only
// The choice of instruction set where some compute wrongly, or their registers are not enabled.
// The linker sends the engine's calls through the wrappers below.
// test-libs: -Wl,--wrap=lrc_pass_gfni_avx512,--wrap=lrc_pass_gfni_avx2,--wrap=lrc_pass_avx2
// test-libs: -Wl,--wrap=lrc_pass_ssse3,--wrap=lrc_pass_neon,--wrap=cpu_has_xfeatures
#include "test_code.h"
#include "code/simd.h"
#include "shim/xfeatures.h"

enum { AVX512_GFNI, AVX2_GFNI, AVX2, SSSE3, NEON, PORTABLE };

static const char *const names[] = {
	"avx512-gfni", "avx2-gfni", "avx2", "ssse3", "neon", "portable",
};

/* Each has a bit for each instruction set. */
static unsigned int available, flawed, called, warned_of;

#define WRAP_PASS(set, index)								\
	typeof(lrc_pass_##set) __real_lrc_pass_##set, __wrap_lrc_pass_##set;		\
	void __wrap_lrc_pass_##set(const struct lrc_pass *pass, size_t start, size_t end)	\
	{										\
		__real_lrc_pass_##set(pass, start, end);				\
		called |= BIT(index);							\
		if ((flawed & BIT(index)) && pass->products)				\
			pass->product[0][end - 1] ^= 1;					\
	}

#ifdef __x86_64__
WRAP_PASS(gfni_avx512, AVX512_GFNI)
WRAP_PASS(gfni_avx2, AVX2_GFNI)
WRAP_PASS(avx2, AVX2)
WRAP_PASS(ssse3, SSSE3)

static u64 disabled_registers;

typeof(cpu_has_xfeatures) __real_cpu_has_xfeatures, __wrap_cpu_has_xfeatures;

int __wrap_cpu_has_xfeatures(u64 needed, const char **name)
{
	return !(needed & disabled_registers) && __real_cpu_has_xfeatures(needed, name);
}
#elif defined(__aarch64__)
WRAP_PASS(neon, NEON)
#endif

static void note_warning(enum shim_log_level level, const char *message)
{
	assert_int_equal(level, SHIM_LOG_WARN);
	assert_non_null(strstr(message, "self-test"));
	for (unsigned int i = 0; i < ARRAY_SIZE(names); i++)
		if (!strncmp(message, names[i], strlen(names[i])) &&
		    message[strlen(names[i])] == ' ')
			warned_of |= BIT(i);
}

static int find_available(void **state)
{
	shim_log_hook = note_warning;
	for (unsigned int i = 0; i < ARRAY_SIZE(names); i++)
		if (!lrc_simd_select(names[i]))
			available |= BIT(i);
	return warned_of;
}

/* The choice must be the best sound one of @candidates, with a warning for each better one. */
static void check_choice(const char *name, unsigned int candidates)
{
	unsigned int best = __ffs64(candidates & ~flawed);
	struct row row;

	warned_of = 0;
	assert_int_equal(lrc_simd_select(name), 0);
	assert_string_equal(lrc_simd_name(), names[best]);
	assert_int_equal(warned_of, candidates & (BIT(best) - 1));

	called = 0;
	row = row_of(lrc_code_create(LAYOUT(12, 2, 2)), 4096);
	row_free(&row);
	assert_int_equal(called, BIT(best) & ~BIT(PORTABLE));
}

static void automatic_choice_passes_over_flawed_sets(void **state)
{
	if (available == BIT(PORTABLE))
		skip();
	for (flawed = 0; flawed < BIT(PORTABLE); flawed++)
		check_choice("auto", available);
}

static void named_choice_falls_back_to_a_slower_set(void **state)
{
	if (available == BIT(PORTABLE))
		skip();
	for (unsigned int i = 0; i < PORTABLE; i++) {
		flawed = BIT(i);
		if (available & BIT(i))
			check_choice(names[i], available & ~(BIT(i) - 1));
	}
}

static void disabled_registers_are_not_used(void **state)
{
#ifdef __x86_64__
	if (!(available & BIT(AVX2)))
		skip();
	flawed = 0;
	disabled_registers = XFEATURE_MASK_AVX512;
	assert_int_equal(lrc_simd_select("avx512-gfni"), -ENODEV);
	check_choice("auto", available & ~BIT(AVX512_GFNI));

	disabled_registers = XFEATURE_MASK_YMM;
	for (unsigned int i = 0; i < SSSE3; i++)
		assert_int_equal(lrc_simd_select(names[i]), -ENODEV);
	check_choice("auto", BIT(SSSE3));
	disabled_registers = 0;
#else
	skip();
#endif
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(automatic_choice_passes_over_flawed_sets),
		cmocka_unit_test(named_choice_falls_back_to_a_slower_set),
		cmocka_unit_test(disabled_registers_are_not_used),
	};

	return cmocka_run_group_tests(tests, find_available, NULL);
}
