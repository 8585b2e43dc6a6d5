// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>

#include "subject.h"

static struct lrc_code *code;

static bool open_best(const struct task *task, u8 *const *frags)
{
	if (lrc_simd_select("auto"))
		errx(1, "the SIMD self-test failed");
	code = lrc_code_create(task->layout);
	if (IS_ERR(code))
		errx(1, "cannot make the code: %s", strerror((int)-PTR_ERR(code)));
	return true;
}

/* Only where the CPU has something better, or it would repeat the other subject. */
static bool open_avx2(const struct task *task, u8 *const *frags)
{
	return !lrc_simd_select("avx2-gfni") && open_best(task, frags) && !lrc_simd_select("avx2");
}

static void encode(const struct task *task, u8 **frags)
{
	lrc_code_encode(code, frags, task->len);
}

static void decode(const struct task *task, u8 **frags)
{
	u64 lost = lrc_first_fragments(task->losses);

	if (lrc_code_decode(code, ~lost, lost, frags, task->len))
		errx(1, "dm-lrc found no plan");
}

static void close_code(void)
{
	lrc_code_destroy(code);
}

const struct subject dm_lrc = {
	.name = "dm-lrc", .open = open_best, .encode = encode, .decode = decode,
	.close = close_code,
};

const struct subject dm_lrc_avx2 = {
	.name = "dm-lrc-avx2", .open = open_avx2, .encode = encode, .decode = decode,
	.close = close_code,
};
