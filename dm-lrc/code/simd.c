// SPDX-License-Identifier: GPL-2.0-only
/*
 * Chooses an instruction set and claims the vector unit for it. This file is built
 * without vector flags, so the compiler cannot use the unit outside a claim.
 */
#include "code/simd.h"
#include "code/field.h"

#ifdef __KERNEL__
#if defined(CONFIG_X86_64) && !defined(CONFIG_UML)
#include <asm/cpufeature.h>
#include <asm/fpu/api.h>
#include <asm/simd.h>
#define HAVE_X86
#elif defined(CONFIG_ARM64) && defined(CONFIG_KERNEL_MODE_NEON)
#include <asm/cpufeature.h>
#include <asm/neon.h>
#include <asm/simd.h>
#define HAVE_NEON
#define arm64_has_neon()	cpu_have_named_feature(ASIMD)
#endif
#elif defined(__x86_64__)
#include <shim/xfeatures.h>
#define HAVE_X86
#define boot_cpu_has(feature)	__builtin_cpu_supports(feature)
#define X86_FEATURE_SSSE3	"ssse3"
#define X86_FEATURE_AVX		"avx"
#define X86_FEATURE_AVX2	"avx2"
#define X86_FEATURE_GFNI	"gfni"
#define X86_FEATURE_AVX512F	"avx512f"
#define X86_FEATURE_AVX512BW	"avx512bw"
#elif defined(__aarch64__)
#define HAVE_NEON
#define arm64_has_neon()	true
#endif

struct simd_ops {
	const char *name;
	/* Both are NULL for another architecture's instruction set. */
	bool (*usable)(void);
	void (*run)(const struct lrc_pass *pass, size_t start, size_t end);
};

#ifdef HAVE_X86
static bool has_ssse3(void)
{
	return boot_cpu_has(X86_FEATURE_SSSE3);
}

/* A hypervisor can advertise instructions and yet withhold the registers that they use. */
static bool has_avx2(void)
{
	return boot_cpu_has(X86_FEATURE_AVX) && boot_cpu_has(X86_FEATURE_AVX2) &&
	       cpu_has_xfeatures(XFEATURE_MASK_SSE | XFEATURE_MASK_YMM, NULL);
}

static bool has_gfni_avx2(void)
{
	return has_avx2() && boot_cpu_has(X86_FEATURE_GFNI);
}

static bool has_gfni_avx512(void)
{
	return has_gfni_avx2() && boot_cpu_has(X86_FEATURE_AVX512F) &&
	       boot_cpu_has(X86_FEATURE_AVX512BW) && cpu_has_xfeatures(XFEATURE_MASK_AVX512, NULL);
}

#define X86_OPS(set)	.usable = has_##set, .run = lrc_pass_##set
#else
#define X86_OPS(...)
#endif

#ifdef HAVE_NEON
static bool has_neon(void)
{
	return arm64_has_neon();
}

#define ARM64_OPS(set)	.usable = has_##set, .run = lrc_pass_##set
#else
#define ARM64_OPS(...)
#endif

static bool always(void)
{
	return true;
}

/* Best first. */
static const struct simd_ops instruction_sets[] = {
	{ .name = "avx512-gfni", X86_OPS(gfni_avx512) },
	{ .name = "avx2-gfni", X86_OPS(gfni_avx2) },
	{ .name = "avx2", X86_OPS(avx2) },
	{ .name = "ssse3", X86_OPS(ssse3) },
	{ .name = "neon", ARM64_OPS(neon) },
	{ .name = "portable", .usable = always, .run = lrc_pass_portable },
};

/* Guards the choice, the filling of the field's tables, and the self-test's buffers. */
static DEFINE_MUTEX(choice_lock);
static const struct simd_ops *chosen;

static void run_claimed(const struct simd_ops *ops, const struct lrc_pass *pass, size_t start,
			size_t end)
{
#if defined(__KERNEL__) && (defined(HAVE_X86) || defined(HAVE_NEON))
	if (ops->run == lrc_pass_portable || !may_use_simd()) {
		lrc_pass_portable(pass, start, end);
		return;
	}
#if defined(HAVE_X86)
	kernel_fpu_begin();
	ops->run(pass, start, end);
	kernel_fpu_end();
#elif defined(scoped_ksimd)
	/* Where this exists, kernel_neon_begin() takes a buffer, which it provides. */
	scoped_ksimd()
		ops->run(pass, start, end);
#else
	kernel_neon_begin();
	ops->run(pass, start, end);
	kernel_neon_end();
#endif
#else
	ops->run(pass, start, end);
#endif
}

void lrc_simd_run(const struct lrc_pass *pass, size_t start, size_t end)
{
	run_claimed(chosen, pass, start, end);
}

#define TEST_SOURCES	7
#define TEST_SUMS	2
#define TEST_OUTPUTS	(TEST_SUMS + LRC_PASS_PRODUCTS)
/* The widest step of any kernel, and a remainder. */
#define TEST_LEN	(5 * (size_t)LRC_CODE_UNIT)

/* Every shape of pass, with every coefficient in each, must match the portable code. */
static bool passes_self_test(const struct simd_ops *ops)
{
	static u8 input[TEST_SOURCES][TEST_LEN], output[2][TEST_OUTPUTS][TEST_LEN];
	static const u8 sum_end[TEST_SUMS] = { 1, TEST_SOURCES - 2 };
	u8 *source[TEST_SOURCES], *outputs[TEST_OUTPUTS], coef[TEST_SOURCES * LRC_PASS_PRODUCTS];
	struct lrc_pass pass = {
		.source = source, .sum = outputs, .sum_end = sum_end,
		.product = outputs + TEST_SUMS, .coef = coef,
		.sources = TEST_SOURCES, .sums = TEST_SUMS,
	};

	for (unsigned int s = 0; s < TEST_SOURCES; s++) {
		source[s] = input[s];
		for (unsigned int i = 0; i < TEST_LEN; i++)
			input[s][i] = i * (2 * s + 1) + (i >> 8) + s;
	}
	for (pass.products = 0; pass.products <= LRC_PASS_PRODUCTS; pass.products++) {
		unsigned int used = pass.products ? pass.products * TEST_SOURCES : 256;

		for (unsigned int first = 0; first < 256; first += used) {
			for (unsigned int i = 0; i < sizeof(coef); i++)
				coef[i] = first + i;
			memset(output, 0x5a, sizeof(output));
			for (unsigned int i = 0; i < TEST_OUTPUTS; i++)
				outputs[i] = output[0][i];
			lrc_pass_portable(&pass, 0, TEST_LEN);
			for (unsigned int i = 0; i < TEST_OUTPUTS; i++)
				outputs[i] = output[1][i];
			run_claimed(ops, &pass, 0, TEST_LEN);
			if (memcmp(output[0], output[1], sizeof(output[0])) != 0)
				return false;
		}
	}
	return true;
}

static bool is_usable(const struct simd_ops *ops)
{
	return ops->usable && ops->usable();
}

/* Chooses the best set, from index @first on, that this CPU has and computes correctly with. */
static int choose_from(size_t first)
{
	if (!chosen)
		lrc_gf_init();
	for (size_t i = first; i < ARRAY_SIZE(instruction_sets); i++) {
		const struct simd_ops *ops = &instruction_sets[i];

		if (!is_usable(ops))
			continue;
		if (passes_self_test(ops)) {
			chosen = ops;
			return 0;
		}
		pr_warn("%s failed its self-test, so it is not used\n", ops->name);
	}
	return -EILSEQ;
}

static int choose(const char *name)
{
	if (!name || !*name || !strcmp(name, "auto"))
		return choose_from(0);
	for (size_t i = 0; i < ARRAY_SIZE(instruction_sets); i++)
		if (!strcmp(name, instruction_sets[i].name))
			return is_usable(&instruction_sets[i]) ? choose_from(i) : -ENODEV;
	return -EINVAL;
}

int lrc_simd_select(const char *name)
{
	int err;

	mutex_lock(&choice_lock);
	err = choose(name);
	mutex_unlock(&choice_lock);
	return err;
}

int lrc_simd_prepare(void)
{
	int err;

	mutex_lock(&choice_lock);
	err = chosen ? 0 : choose(NULL);
	mutex_unlock(&choice_lock);
	return err;
}

const char *lrc_simd_name(void)
{
	return chosen ? chosen->name : "none";
}
