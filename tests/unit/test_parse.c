// SPDX-License-Identifier: GPL-2.0-only
// test-sources: userspace/lrcctl/util/parse.c
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lrcctl/util/parse.h"

static void sizes(void **state)
{
	static const struct {
		const char *text;
		u64 bytes;
	} good[] = {
		{ "10G", 10ULL << 30 }, { "10g", 10ULL << 30 }, { " 10 GiB ", 10ULL << 30 },
		{ "1.5T", 3ULL << 39 }, { "4.1TB", 4100000000000 }, { "4096", 4096 },
		{ ".5k", 512 },
	};
	static const char *const bad[] = {
		"", "G", "-1G", "1,5T", "1.5", "10X", "10GG", "10G 5", "8E", "0x10", "1e3",
		"99999999999999999999999",
	};
	u64 bytes;

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		assert_null(parse_size(good[i].text, &bytes));
		assert_int_equal(bytes, good[i].bytes);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_non_null(parse_size(bad[i], &bytes));
	assert_int_equal(bytes, 512);
}

static void numbers_times_and_rates(void **state)
{
	double value;
	u64 count;

	assert_true(!parse_duration("1h 30m", &value) && value == 5400);
	assert_true(!parse_duration("1.5 Days", &value) && value == 129600);
	assert_true(!parse_duration("900", &value) && value == 900);
	assert_true(parse_duration("", &value) && parse_duration("1h30", &value));
	assert_true(parse_duration("-1s", &value) && parse_duration("3 fortnights", &value));
	assert_true(!parse_rate("864TB/day", &value) && value == 1e10);
	assert_true(!parse_rate("2M", &value) && value == SZ_2M);
	assert_non_null(parse_rate("2M/", &value));
	assert_true(!parse_share("50%", &value) && value == 0.5);
	assert_non_null(parse_share("2", &value));
	assert_true(!parse_number("1e6", &value) && value == 1e6);
	assert_true(parse_number("nan", &value) && parse_number("1e999", &value));
	assert_true(!parse_count(" 24 ", &count) && count == 24);
	assert_true(parse_count("-1", &count) && parse_count("184467440737095516160", &count));
}

static void layouts(void **state)
{
	static const char *const good[] = { "12,2,2", "12+2+2", "(12, 2, 2)" };
	static const char *const bad[] = {
		"", "12", "14,10", "12,2,2,", "12,2,2,2", "(12,2,2", "0,0,2", "12,0,0", "268,2,2",
		"4294967308,2,2", "2,3,1", "12,-2,2",
	};
	struct lrc_layout layout;

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		assert_null(parse_layout(good[i], &layout));
		assert_true(layout.k == 12 && layout.l == 2 && layout.r == 2);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_non_null(parse_layout(bad[i], &layout));
	assert_null(parse_layout("10+4", &layout));
	assert_true(layout.k == 10 && layout.l == 0 && layout.r == 4);
}

static void domains(void **state)
{
	static const u16 expected[] = { 1, 2, 0, 1, 0, 3 };
	u16 numbers[6];

	assert_null(parse_domains("a, rack 2,-,a ,-,ab", 6, numbers));
	assert_memory_equal(numbers, expected, sizeof(expected));
	assert_non_null(parse_domains("a,b", 3, numbers));
	assert_non_null(parse_domains("a,b,c,d", 3, numbers));
	assert_non_null(parse_domains("a,,c", 3, numbers));
}

static void formats(void **state)
{
	assert_string_equal(format_size(0).text, "0 B");
	assert_string_equal(format_size(1.5 * SZ_1T).text, "1.50 TiB");
	assert_string_equal(format_size(SZ_1G - 1).text, "1.00 GiB");
	assert_string_equal(format_duration(900).text, "15 min");
	assert_string_equal(format_duration(3.5 * 86400).text, "3.5 days");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sizes),
		cmocka_unit_test(numbers_times_and_rates),
		cmocka_unit_test(layouts),
		cmocka_unit_test(domains),
		cmocka_unit_test(formats),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
