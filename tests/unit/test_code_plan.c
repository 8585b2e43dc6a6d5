// SPDX-License-Identifier: GPL-2.0-only
// Decode plans: what they read, what they reach, and their cache.
#include <pthread.h>
#include <sched.h>

#include "test_code.h"
#include "code/plan_cache.h"

static int reads(const struct row *row, u64 lost, u64 want)
{
	return rebuild(row, row->all & ~lost, want);
}

static void repairs_read_what_the_paper_says(void **state)
{
	struct row row = row_of(lrc_code_create(LAYOUT(12, 2, 2)), LRC_CODE_UNIT);

	for (unsigned int f = 0; f < 16; f++)
		assert_int_equal(reads(&row, BIT_ULL(f), BIT_ULL(f)), f < 14 ? 6 : 12);
	assert_int_equal(reads(&row, 0, 0), 0);
	assert_int_equal(reads(&row, 0, 0x005), 2);
	assert_int_equal(reads(&row, 0x041, 0x001), 6);
	assert_int_equal(reads(&row, 0x003, 0x001), 12);
	/* A large read pays for one fragment more, not for a group. */
	assert_int_equal(reads(&row, 0x001, 0x03f), 6);
	assert_int_equal(reads(&row, 0x001, 0xfff), 12);
	assert_int_equal(reads(&row, 0, BIT_ULL(16)), -EIO);
	row_free(&row);
}

static void sound_group_is_served_when_the_other_is_lost(void **state)
{
	struct row row = row_of(lrc_code_create(LAYOUT(12, 2, 2)), LRC_CODE_UNIT);
	u64 lost = 0x00f | BIT_ULL(7);

	assert_false(lrc_code_decodable(row.code, lost));
	assert_int_equal(reads(&row, lost, BIT_ULL(7)), 6);
	assert_int_equal(reads(&row, lost, BIT_ULL(7) | BIT_ULL(5)), 7);
	assert_int_equal(reads(&row, lost, BIT_ULL(7) | BIT_ULL(0)), -EIO);
	row_free(&row);
}

/* For every pair of sets: no smaller subset of what is at hand would do. */
static void check_fewest(struct lrc_layout layout)
{
	struct row row = row_of(lrc_code_create(layout), LRC_CODE_UNIT);
	u64 *reach = calloc(row.all + 1, sizeof(*reach));
	int *fewest = calloc(row.all + 1, sizeof(*fewest));
	unsigned int f;
	u64 sources;

	assert_non_null(reach);
	assert_non_null(fewest);
	for (u64 have = 0; have <= row.all; have++)
		lrc_for_each_fragment(f, row.all)
			if (rebuild(&row, have, BIT_ULL(f)) > 0)
				reach[have] |= BIT_ULL(f);

	for (u64 want = 1; want <= row.all; want++) {
		for (u64 have = 0; have <= row.all; have++) {
			int err = lrc_code_sources(row.code, have, want, &sources);

			assert_int_equal(err, want & ~reach[have] ? -EIO : 0);
			fewest[have] = err ? LRC_MAX_FRAGMENTS : (int)hweight64(have);
			lrc_for_each_fragment(f, have & ~want)
				if (fewest[have & ~BIT_ULL(f)] < fewest[have])
					fewest[have] = fewest[have & ~BIT_ULL(f)];
			if (!err)
				assert_int_equal(hweight64(sources), fewest[have]);
		}
	}
	free(fewest);
	free(reach);
	row_free(&row);
}

static void plans_read_the_fewest_fragments(void **state)
{
	check_fewest(LAYOUT(5, 2, 2));
	check_fewest(LAYOUT(4, 3, 1));
	check_fewest(LAYOUT(4, 0, 3));
}

static void any_request_decodes_across_sections(void **state)
{
	const struct lrc_layout layouts[] = { { 12, 2, 2 }, { 9, 4, 6 }, { 32, 0, 32 } };

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		struct row row = row_of(lrc_code_create(layouts[i]), i < 2 ? 16384 + 192 : 2112);

		for (unsigned int round = 0; round < 2 * LRC_CACHED_PLANS; round++) {
			u64 lost = random_set(row.code->n, 1 + round % row.code->tolerance);
			u64 want = lost | random_set(row.code->n, round % 4);

			assert_true(reads(&row, lost, want) > 0);
		}
		row_free(&row);
	}
}

static void pinned_plans_outlast_any_number_of_others(void **state)
{
	struct row row = row_of(lrc_code_create(LAYOUT(40, 0, 4)), LRC_CODE_UNIT);
	const struct lrc_plan *pinned[LRC_CACHED_PLANS - 1];

	for (unsigned int f = 0; f < ARRAY_SIZE(pinned); f++)
		pinned[f] = lrc_plan_get(row.code, row.all & ~BIT_ULL(f), BIT_ULL(f));
	for (unsigned int round = 0; round < 100; round++) {
		u64 lost = random_set(row.code->n, 3);

		assert_int_equal(reads(&row, lost, lost), 40);
	}
	for (unsigned int f = 0; f < ARRAY_SIZE(pinned); f++) {
		const struct lrc_plan *plan = pinned[f];

		assert_int_equal(plan->order[plan->sources], f);
		assert_ptr_equal(lrc_plan_get(row.code, row.all & ~BIT_ULL(f), BIT_ULL(f)), plan);
		lrc_plan_put(row.code, plan);
		lrc_plan_put(row.code, plan);
	}
	row_free(&row);
}

#define DECODERS	4

struct decoder {
	pthread_t thread;
	const struct row *row;
	unsigned int first_loss, correct;
};

static atomic_t decoders_started, decodes_done;

/* cmocka's assertions belong to the main thread, so this one only counts. */
static void *decode_pairs(void *arg)
{
	struct decoder *decoder = arg;
	const struct row *row = decoder->row;
	u8 *frags[LRC_MAX_FRAGMENTS], output[LRC_CODE_UNIT];
	u64 want = BIT_ULL(decoder->first_loss);

	memcpy(frags, row->frags, sizeof(frags));
	frags[decoder->first_loss] = output;
	atomic_inc(&decoders_started);
	for (unsigned int round = 0; round < 200; round++) {
		u64 have = row->all & ~want & ~BIT_ULL(round % row->code->n);

		memset(output, 0, sizeof(output));
		if (!lrc_code_decode(row->code, have, want, frags, row->len) &&
		    !memcmp(output, row->frags[decoder->first_loss], row->len))
			decoder->correct++;
		atomic_inc(&decodes_done);
	}
	return NULL;
}

static void decoders_wait_for_a_full_cache_then_share_one_entry(void **state)
{
	struct row row = row_of(lrc_code_create(LAYOUT(40, 0, 4)), LRC_CODE_UNIT);
	const struct lrc_plan *pinned[LRC_CACHED_PLANS];
	struct decoder decoders[DECODERS];

	for (unsigned int f = 0; f < LRC_CACHED_PLANS; f++)
		pinned[f] = lrc_plan_get(row.code, row.data, BIT_ULL(f) | BIT_ULL(40));
	for (unsigned int i = 0; i < DECODERS; i++) {
		decoders[i] = (struct decoder){ .row = &row, .first_loss = i };
		assert_false(pthread_create(&decoders[i].thread, NULL, decode_pairs, &decoders[i]));
	}
	while (atomic_read(&decoders_started) < DECODERS)
		sched_yield();
	msleep(20);
	assert_int_equal(atomic_read(&decodes_done), 0);

	lrc_plan_put(row.code, pinned[0]);
	for (unsigned int i = 0; i < DECODERS; i++) {
		pthread_join(decoders[i].thread, NULL);
		assert_int_equal(decoders[i].correct, 200);
	}
	for (unsigned int f = 1; f < LRC_CACHED_PLANS; f++)
		lrc_plan_put(row.code, pinned[f]);
	row_free(&row);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(repairs_read_what_the_paper_says),
		cmocka_unit_test(sound_group_is_served_when_the_other_is_lost),
		cmocka_unit_test(plans_read_the_fewest_fragments),
		cmocka_unit_test(any_request_decodes_across_sections),
		cmocka_unit_test(pinned_plans_outlast_any_number_of_others),
		cmocka_unit_test(decoders_wait_for_a_full_cache_then_share_one_entry),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
