// SPDX-License-Identifier: GPL-2.0-only
/* The shim's data structures, and its blocking calls on real threads. */
#include "test_shim.h"

static void crc32c_matches_the_standard(void **state)
{
	static u8 data[9000];

	assert_int_equal(~crc32c(~0U, "123456789", 9), 0xe3069283);
	assert_int_equal(~shim_crc32c_portable(~0U, "123456789", 9), 0xe3069283);
	for (size_t i = 0; i < sizeof(data); i++)
		data[i] = hash_64(i, 8);
	for (size_t size = 0; size < sizeof(data) - 8; size += 17)
		assert_int_equal(crc32c(size, data + size % 8, size),
				 shim_crc32c_portable(size, data + size % 8, size));
}

static void xarray_walks_in_order(void **state)
{
	static const unsigned long keys[] = { 0, 63, 64, 4097, 1UL << 31, ULONG_MAX };
	unsigned long index, seen = 0;
	struct xarray xa;
	void *entry;

	xa_init(&xa);
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		assert_null(xa_store(&xa, keys[i], xa_mk_value(i), GFP_KERNEL));
	assert_null(xa_load(&xa, 65));
	xa_for_each(&xa, index, entry) {
		assert_int_equal(index, keys[seen]);
		assert_int_equal(xa_to_value(entry), seen++);
		assert_ptr_equal(xa_store(&xa, index, NULL, GFP_KERNEL), entry);
	}
	assert_int_equal(seen, ARRAY_SIZE(keys));
	index = 0;
	assert_null(xa_find(&xa, &index, ULONG_MAX, XA_PRESENT));
	xa_destroy(&xa);
}

static void bitmaps_stop_at_their_end(void **state)
{
	DECLARE_BITMAP(map, 130);

	memset(map, 0xff, sizeof(map));
	assert_int_equal(bitmap_weight(map, 130), 130);
	assert_int_equal(find_first_zero_bit(map, 130), 130);
	for (unsigned int bit = 60; bit < 129; bit++)
		__clear_bit(bit, map);
	assert_int_equal(find_first_zero_bit(map, 130), 60);
	assert_int_equal(find_next_bit(map, 130, 60), 129);
	assert_int_equal(find_next_bit(map, 128, 60), 128);
}

static void text_is_parsed_strictly(void **state)
{
	static const char * const bad[] = { "", "-1", " 1", "1x", "1\n\n", "+", "f" };
	unsigned int small;
	char buf[4];
	uuid_t uuid;
	u64 value;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(kstrtou64(bad[i], 10, &value), -EINVAL);
	assert_int_equal(kstrtou64("18446744073709551615\n", 10, &value), 0);
	assert_int_equal(value, U64_MAX);
	assert_int_equal(kstrtou64("18446744073709551616", 10, &value), -ERANGE);
	assert_int_equal(kstrtouint("4294967296", 0, &small), -ERANGE);
	assert_int_equal(strscpy(buf, "abcd", sizeof(buf)), -E2BIG);
	assert_string_equal(buf, "abc");
	assert_int_equal(scnprintf(buf, sizeof(buf), "%s", buf[0] ? "12345" : ""), 3);
	assert_int_equal(uuid_parse("00112233-4455-6677-8899-aabbccddeeFF", &uuid), 0);
	for (int i = 0; i < UUID_SIZE; i++)
		assert_int_equal(uuid.b[i], i * 0x11);
	assert_int_equal(uuid_parse("00112233-4455", &uuid), -EINVAL);
}

static void threads_keep_work_queue_rules(void **state)
{
	struct workload load;

	for (int i = 0; i < 20; i++)
		run_workload(&load);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(crc32c_matches_the_standard),
		cmocka_unit_test(xarray_walks_in_order),
		cmocka_unit_test(bitmaps_stop_at_their_end),
		cmocka_unit_test(text_is_parsed_strictly),
		cmocka_unit_test(threads_keep_work_queue_rules),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
