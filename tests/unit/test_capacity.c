// SPDX-License-Identifier: GPL-2.0-only
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "space/capacity.h"

static const struct lrc_layout layouts[] = { { 12, 2, 2 }, { 4, 2, 2 }, { 1, 0, 1 }, { 48, 8, 8 } };

/* For one member to each fragment. Returns the regions. */
static u32 budget_for(struct lrc_budget *budget, struct lrc_layout layout, u64 member_bytes)
{
	struct lrc_geometry geo;
	u32 regions;

	lrc_geometry_choose(&geo, member_bytes / LRC_BLOCK_SIZE);
	regions = lrc_member_slots(&geo, member_bytes / LRC_BLOCK_SIZE);
	lrc_budget_compute(budget, &geo, layout, regions, lrc_layout_width(layout));
	return regions;
}

static void geometry_is_within_the_format_and_the_member(void **state)
{
	for (u64 blocks = LRC_MIN_MEMBER_BYTES / LRC_BLOCK_SIZE; blocks < BIT_ULL(40);
	     blocks += blocks / 3) {
		struct lrc_geometry geo;

		lrc_geometry_choose(&geo, blocks);
		assert_true(is_power_of_2(geo.slot_blocks) && is_power_of_2(geo.log_blocks));
		assert_in_range(geo.slot_blocks, LRC_MIN_SLOT_ROWS * geo.chunk_blocks,
				LRC_MAX_SLOT_BLOCKS);
		assert_in_range(geo.log_blocks, LRC_MIN_LOG_BLOCKS, LRC_MAX_LOG_BLOCKS);
		assert_true(lrc_slot_start(&geo, lrc_member_slots(&geo, blocks)) + LRC_SUPER_AREA <=
			    blocks);
	}
}

static void a_full_device_leaves_every_reserve_free(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		for (u64 bytes = LRC_MIN_MEMBER_BYTES; bytes < 64 * SZ_1T; bytes += bytes / 3) {
			struct lrc_budget b;
			u32 regions = budget_for(&b, layouts[i], bytes);

			assert_true(b.usable_blocks);
			assert_in_range(b.open_regions, 1, LRC_MAX_OPEN_REGIONS);
			assert_true(b.cleaner_reserve < b.low && b.low < b.high);
			assert_true(b.usable_blocks / b.region_blocks + b.meta_limit +
				    b.checkpoint_reserve + b.high < regions);
		}
	}
}

static void reserves_take_about_a_tenth_of_real_disks(void **state)
{
	struct lrc_budget b;

	budget_for(&b, layouts[0], 4 * SZ_1T);
	assert_in_range(100 * b.usable_blocks / (12 * 4 * SZ_1T / LRC_BLOCK_SIZE), 85, 92);
}

static void too_few_regions_give_no_space(void **state)
{
	struct lrc_geometry geo;
	struct lrc_budget b;

	lrc_geometry_choose(&geo, LRC_MIN_MEMBER_BYTES / LRC_BLOCK_SIZE);
	for (u32 regions = 0; regions < 8; regions++) {
		lrc_budget_compute(&b, &geo, layouts[0], regions, 16);
		assert_int_equal(b.usable_blocks, 0);
	}
}

static void tables_take_under_4_mib_for_each_tib(void **state)
{
	u64 slots = SZ_1T / LRC_BLOCK_SIZE / LRC_MAX_SLOT_BLOCKS;

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++)
		assert_in_range(lrc_table_memory(layouts[i], slots), 1, SZ_4M);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(geometry_is_within_the_format_and_the_member),
		cmocka_unit_test(a_full_device_leaves_every_reserve_free),
		cmocka_unit_test(reserves_take_about_a_tenth_of_real_disks),
		cmocka_unit_test(too_few_regions_give_no_space),
		cmocka_unit_test(tables_take_under_4_mib_for_each_tib),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
