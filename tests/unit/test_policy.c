// SPDX-License-Identifier: GPL-2.0-only
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "background/policy.h"

static const struct lrc_repair_policy eager = { .threshold = 1, .eager_on_failure = true };
static const struct lrc_repair_policy lazy1 = { .threshold = 3 };
static const struct lrc_repair_policy lazy2 = { .threshold = 3, .eager_on_failure = true };
static const struct lrc_repair_policy lazy3 = { .threshold = 3, .degraded_limit = 100 };

/* For a code that tolerates five losses. */
static bool due(const struct lrc_repair_policy *policy, u8 failed, u8 overdue, u8 waiting,
		u64 degraded)
{
	struct lrc_region_risk risk = { failed, overdue, waiting, 5 - failed - overdue - waiting };

	return lrc_repair_due(policy, &risk, degraded);
}

static void eager_repair_waits_only_for_the_grace_time(void **state)
{
	assert_false(due(&eager, 0, 0, 0, 0));
	assert_false(due(&eager, 0, 0, 4, 0));
	assert_true(due(&eager, 0, 1, 0, 0));
	assert_true(due(&eager, 1, 0, 0, 0));
}

static void scheme_one_waits_for_the_threshold(void **state)
{
	assert_false(due(&lazy1, 2, 0, 0, U64_MAX));
	assert_false(due(&lazy1, 1, 1, 2, 0));
	assert_true(due(&lazy1, 2, 1, 0, 0));
	assert_true(due(&lazy1, 0, 3, 0, 0));
}

static void scheme_two_is_lazy_only_for_absent_members(void **state)
{
	assert_false(due(&lazy2, 0, 2, 0, 0));
	assert_true(due(&lazy2, 1, 0, 0, 0));
}

static void scheme_three_tightens_past_its_limit(void **state)
{
	assert_false(due(&lazy3, 1, 0, 0, 100));
	assert_true(due(&lazy3, 1, 0, 0, 101));
	assert_false(due(&lazy3, 0, 2, 0, 101));
}

static void no_margin_never_waits_and_no_hope_never_starts(void **state)
{
	assert_true(due(&lazy1, 0, 0, 5, 0));
	assert_false(due(&eager, 6, 0, 0, 0));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(eager_repair_waits_only_for_the_grace_time),
		cmocka_unit_test(scheme_one_waits_for_the_threshold),
		cmocka_unit_test(scheme_two_is_lazy_only_for_absent_members),
		cmocka_unit_test(scheme_three_tightens_past_its_limit),
		cmocka_unit_test(no_margin_never_waits_and_no_hope_never_starts),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
