// SPDX-License-Identifier: GPL-2.0-only
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "member/bad_blocks.h"

static struct lrc_bad_blocks bad;

static int start_empty(void **state)
{
	memset(&bad, 0, sizeof(bad));
	spin_lock_init(&bad.lock);
	return 0;
}

static void a_range_is_refused_until_each_block_is_cleared(void **state)
{
	lrc_bad_blocks_add(&bad, 100, 16, 7, false);
	assert_false(lrc_bad_blocks_refuse(&bad, 84, 16, false));
	assert_true(lrc_bad_blocks_refuse(&bad, 85, 16, false));
	assert_false(lrc_bad_blocks_refuse(&bad, 116, 1, false));
	assert_false(lrc_bad_blocks_refuse(&bad, 100, 1, true));

	lrc_bad_blocks_clear(&bad, 99, 16);
	assert_false(lrc_bad_blocks_refuse(&bad, 100, 15, false));
	assert_true(lrc_bad_blocks_refuse(&bad, 115, 1, false));
	lrc_bad_blocks_clear(&bad, 115, 1);
	assert_int_equal(bad.count, 0);
}

static void blocks_that_fail_together_back_off_once(void **state)
{
	lrc_bad_blocks_add(&bad, 100, 16, 7, false);
	for (u64 block = 100; block < 110; block++)
		lrc_bad_blocks_add(&bad, block, 1, 7, true);
	assert_true(lrc_bad_blocks_refuse(&bad, 109, 1, true));
	assert_false(lrc_bad_blocks_refuse(&bad, 110, 1, true));
	assert_in_range((bad.ranges[0].retry_at - ktime_get_ns()) / NSEC_PER_SEC, 500, 600);

	bad.ranges[0].retry_at = ktime_get_ns();
	assert_false(lrc_bad_blocks_refuse(&bad, 109, 1, true));
	lrc_bad_blocks_add(&bad, 109, 1, 7, true);
	assert_in_range((bad.ranges[0].retry_at - ktime_get_ns()) / NSEC_PER_SEC, 1100, 1200);
	lrc_bad_blocks_review(&bad, true);
	assert_false(lrc_bad_blocks_refuse(&bad, 109, 1, true));
}

static void a_full_list_forgets_its_oldest(void **state)
{
	struct lrc_bad_range range;
	unsigned int taken = 0;

	for (u64 i = 0; i <= LRC_BAD_RANGES; i++)
		lrc_bad_blocks_add(&bad, 16 * i, 16, 7, false);
	assert_false(lrc_bad_blocks_refuse(&bad, 0, 16, false));
	while (lrc_bad_blocks_take(&bad, &range))
		assert_int_equal(range.block, 16 * ++taken);
	assert_int_equal(taken, LRC_BAD_RANGES);
	lrc_bad_blocks_review(&bad, false);
	assert_true(lrc_bad_blocks_take(&bad, &range));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(a_range_is_refused_until_each_block_is_cleared, start_empty),
		cmocka_unit_test_setup(blocks_that_fail_together_back_off_once, start_empty),
		cmocka_unit_test_setup(a_full_list_forgets_its_oldest, start_empty),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
