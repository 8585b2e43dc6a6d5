// SPDX-License-Identifier: GPL-2.0-only
// test-sources: tests/fixtures/golden.c
/* The golden arrays, which every later version must read, and go on writing. */
#include "test_format.h"

#include "../fixtures/golden.h"
#include "array/audit.h"
#include "array/internal.h"
#include "map/internal.h"

#define PATIENCE_SECONDS	120

static struct lrc_status status;
static struct lrc_error why;

static struct lrc_array *start(struct golden *golden, unsigned int absent, unsigned int flags)
{
	struct lrc_array *array = golden_start(golden, absent, flags, &why);

	if (!array)
		fail_msg("refused: %s", why.text);
	lrc_array_status(array, &status);
	return array;
}

static void print_problem(void *context, const char *text)
{
	print_error("%s\n", text);
}

static void read_and_audit(struct golden *golden, unsigned int absent)
{
	unsigned int writes = golden_writes(golden);
	struct lrc_array *array = start(golden, absent, LRC_START_READONLY);

	assert_int_equal(golden_wrong_blocks(array), 0);
	assert_int_equal(lrc_array_audit(array, print_problem, NULL), 0);
	lrc_array_destroy(array);
	assert_int_equal(golden_writes(golden), writes);
}

/* Writes a block, sees it outlast a restart, and takes it away again. */
static void write_to(struct golden *golden)
{
	static u8 written[LRC_BLOCK_SIZE], read[LRC_BLOCK_SIZE];
	struct lrc_array *array = start(golden, 0, 0);
	const u64 features = status.features;
	const u32 unused_block = 400;

	golden_stamp(written, unused_block, 99);
	assert_int_equal(golden_io(array, LRC_REQ_WRITE, unused_block, 1, written), 0);
	lrc_array_destroy(array);

	array = start(golden, 0, 0);
	assert_int_equal(golden_io(array, LRC_REQ_READ, unused_block, 1, read), 0);
	assert_memory_equal(read, written, sizeof(read));
	assert_int_equal(golden_wrong_blocks(array), 1);
	assert_int_equal(golden_io(array, LRC_REQ_ZERO, unused_block, 1, NULL), 0);
	lrc_array_destroy(array);
	read_and_audit(golden, 0);
	assert_int_equal(status.features, features);
}

/* Leaves the status that the array has as it comes. */
static struct golden *load_any(const char *name, unsigned int spare_members)
{
	struct golden *golden = golden_load(name);

	/* So that every parity has to be decoded from, somewhere. */
	for (unsigned int i = 0; i + spare_members <= golden->count; i++)
		read_and_audit(golden, (BIT(spare_members) - 1) << i);
	read_and_audit(golden, 0);
	assert_string_equal(status.name, name);
	assert_int_equal(status.size_bytes, GOLDEN_BLOCKS * LRC_BLOCK_SIZE);
	return golden;
}

static struct golden *load(const char *name, unsigned int spare_members)
{
	struct golden *golden = load_any(name, spare_members);

	assert_true(lrc_layout_equal(status.layout, (struct lrc_layout){ 4, 2, 2 }));
	return golden;
}

static void expect_log_to_replay(struct golden *golden)
{
	struct lrc_array *array = start(golden, 0, LRC_START_READONLY);

	assert_true(array->pool.map->active->end > 0 && array->pool.map->active->nr_ranges > 0);
	lrc_array_destroy(array);
}

static void await_job(struct lrc_array *array, enum lrc_job job)
{
	lrc_array_status(array, &status);
	for (int waits = 0; status.jobs[job].state != LRC_JOB_IDLE; waits++) {
		assert_in_range(waits, 0, PATIENCE_SECONDS * 10);
		msleep(100);
		lrc_array_status(array, &status);
	}
}

/* The recipes slow their jobs down with @max_rate. */
static void finish_job(struct golden *golden, enum lrc_job job, enum lrc_setting max_rate)
{
	struct lrc_array *array = start(golden, 0, 0);

	assert_int_equal(lrc_array_set(array, max_rate, 0, &why), 0);
	assert_int_equal(lrc_array_job(array, job, LRC_JOB_RESUME, &why), 0);
	await_job(array, job);
	lrc_array_destroy(array);
}

static void clean(void **state)
{
	struct golden *golden = load("clean", 3);

	assert_int_equal(status.state, LRC_STATE_HEALTHY);
	assert_int_equal(status.tolerates, 3);
	assert_string_equal(status.members[7].fault_domain, "d");
	write_to(golden);
	golden_free(golden);
}

static void crashed(void **state)
{
	struct golden *golden = load("crashed", 3);

	assert_int_equal(status.sector_size, 512);
	expect_log_to_replay(golden);
	write_to(golden);
	golden_free(golden);
}

static void degraded(void **state)
{
	struct golden *golden = load("degraded", 1);

	assert_int_equal(status.state, LRC_STATE_DEGRADED);
	assert_int_equal(status.tolerates, 1);
	assert_int_equal(status.placement, LRC_PLACE_GROUPED);
	assert_int_equal(status.members[1].state, LRC_MEMBER_OFFLINE);
	assert_true(status.members[1].stale_bytes > 0);
	assert_int_equal(status.members[7].state, LRC_MEMBER_FAILED);
	write_to(golden);
	golden_free(golden);
}

static unsigned int live_data_regions(struct lrc_array *array, u8 k)
{
	struct lrc_region *region;
	unsigned int count = 0;
	unsigned long id;

	lrc_for_each_region(&array->pool, id, region)
		count += region->kind == LRC_REGION_DATA && region->live &&
			 region->code->layout.k == k;
	return count;
}

static void converting(void **state)
{
	struct golden *golden = load("converting", 2);
	struct lrc_array *array = start(golden, 0, LRC_START_READONLY);

	assert_int_equal(status.jobs[LRC_JOB_CONVERT].state, LRC_JOB_PAUSED);
	assert_true(live_data_regions(array, 1) && live_data_regions(array, 4));
	lrc_array_destroy(array);
	write_to(golden);
	finish_job(golden, LRC_JOB_CONVERT, LRC_SET_CLEAN_MAX_RATE);
	read_and_audit(golden, 0x7);
	golden_free(golden);
}

static void crashed_degraded(void **state)
{
	struct golden *golden = load("crashed-degraded", 1);

	assert_int_equal(status.tolerates, 1);
	assert_true(status.members[1].stale_bytes > 0);
	expect_log_to_replay(golden);
	write_to(golden);
	golden_free(golden);
}

static void crashed_rebuilding(void **state)
{
	struct golden *golden = load_any("crashed-rebuilding", 1);

	assert_int_equal(status.members[0].state, LRC_MEMBER_FAILED);
	assert_in_range(status.regions_degraded, 1, status.regions_used - 1);
	expect_log_to_replay(golden);
	finish_job(golden, LRC_JOB_REBUILD, LRC_SET_REPAIR_MAX_RATE);
	read_and_audit(golden, 0x7);
	write_to(golden);
	golden_free(golden);
}

static void crashed_converting(void **state)
{
	struct golden *golden = load("crashed-converting", 2);
	struct lrc_array *array = start(golden, 0, LRC_START_READONLY);

	assert_true(live_data_regions(array, 1) && live_data_regions(array, 4));
	lrc_array_destroy(array);
	expect_log_to_replay(golden);
	finish_job(golden, LRC_JOB_CONVERT, LRC_SET_CLEAN_MAX_RATE);
	read_and_audit(golden, 0x7);
	write_to(golden);
	golden_free(golden);
}

static void upgraded(void **state)
{
	struct golden *golden = load("upgraded", 3);

	assert_int_equal(status.features, BIT(LRC_FEATURE_CHECKSUM_V2));
	assert_in_range(status.old_checksum_bytes, 1, status.used_bytes - 1);
	expect_log_to_replay(golden);
	write_to(golden);
	golden_free(golden);
}

static void each_takes_the_new_checksum(void **state)
{
	static const char *const names[] = {
		"clean", "crashed", "degraded", "converting", "crashed-degraded",
		"crashed-rebuilding", "crashed-converting",
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		struct golden *golden = golden_load(names[i]);
		struct lrc_array *array = start(golden, 0, 0);

		assert_int_equal(status.features, 0);
		assert_int_equal(lrc_array_convert_checksums(array, &why), -EINVAL);
		assert_int_equal(lrc_array_upgrade(array, LRC_ALL_FEATURES, &why), 0);
		assert_int_equal(lrc_array_convert_checksums(array, &why), 0);
		lrc_array_destroy(array);
		finish_job(golden, LRC_JOB_CONVERT, LRC_SET_CLEAN_MAX_RATE);
		read_and_audit(golden, 0);
		assert_int_equal(status.features, LRC_ALL_FEATURES);
		assert_int_equal(status.old_checksum_bytes, 0);
		golden_free(golden);
	}
}

static void set_features(struct golden *golden, u64 compat, u64 ro_compat)
{
	for (unsigned int i = 0; i < golden->count; i++) {
		struct lrc_label *label = lrc_label_read(&golden->disks[i].dev, 1000, &why);

		assert_false(IS_ERR(label));
		label->super.compat = compat;
		label->super.ro_compat = ro_compat;
		label->super.settings[LRC_SETTING_SLOTS - 1] = 7;
		assert_int_equal(lrc_label_write(&golden->disks[i].dev, &label->super,
						 &label->super.member_uuid), 0);
		kvfree(label);
	}
}

static void unknown_features(void **state)
{
	struct golden *golden = golden_load("clean");
	struct lrc_array *array;
	unsigned int writes;

	set_features(golden, 0, BIT_ULL(63));
	read_and_audit(golden, 0);
	writes = golden_writes(golden);
	assert_null(golden_start(golden, 0, 0, &why));
	assert_non_null(strstr(why.text, "read-only"));
	array = start(golden, 0, LRC_START_READONLY);
	assert_int_equal(lrc_array_resume(array, false, &why), -EROFS);
	lrc_array_destroy(array);
	assert_int_equal(golden_writes(golden), writes);

	set_features(golden, BIT_ULL(63), 0);
	write_to(golden);
	array = start(golden, 0, LRC_START_READONLY);
	assert_int_equal(lrc_array_super(array)->compat, BIT_ULL(63));
	assert_int_equal(lrc_array_super(array)->settings[LRC_SETTING_SLOTS - 1], 7);
	lrc_array_destroy(array);
	golden_free(golden);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(clean),
		cmocka_unit_test(crashed),
		cmocka_unit_test(degraded),
		cmocka_unit_test(converting),
		cmocka_unit_test(crashed_degraded),
		cmocka_unit_test(crashed_rebuilding),
		cmocka_unit_test(crashed_converting),
		cmocka_unit_test(upgraded),
		cmocka_unit_test(each_takes_the_new_checksum),
		cmocka_unit_test(unknown_features),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
