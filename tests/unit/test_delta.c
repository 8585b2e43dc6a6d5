// SPDX-License-Identifier: GPL-2.0-only
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "map/delta.h"

#define SIZE	100000U
#define PAGES	1000U
#define WORDS	(SIZE / 4 * LRC_CHANGE_WORDS)

static struct lrc_delta *create(void)
{
	return lrc_delta_create(&(struct lrc_delta_limits){ SIZE, WORDS, PAGES, SZ_1M }, WORDS);
}

static struct lrc_entry place(u32 offset)
{
	return (struct lrc_entry){ .region = 1, .offset = offset };
}

/* Each block's checksum is the complement of its offset. */
static void write_at(struct lrc_delta *delta, u64 block, u32 count, u32 offset)
{
	u32 crcs[LRC_CHANGE_BLOCKS], before = delta->end;

	for (u32 i = 0; i < count; i++)
		crcs[i] = ~(offset + i);
	lrc_delta_write(delta, block, count, place(offset), crcs);
	assert_int_equal(delta->end - before, lrc_delta_words_for(block, count, place(offset)));
}

static void scattered_writes_fill_it_by_the_pages_they_touch(void **state)
{
	struct lrc_delta *delta = create();
	u32 writes = 0;

	/* Each has a leaf and a parent of its own. */
	while (lrc_delta_fill(delta) < SIZE)
		write_at(delta, writes++ * lrc_page_span(1), 1, 0);
	assert_in_range(writes, PAGES / 2 - 5, PAGES / 2 * 11 / 10);
	lrc_delta_destroy(delta);
}

static void a_stream_fills_it_by_its_blocks_and_small_writes_by_their_words(void **state)
{
	struct lrc_delta *delta = create();
	u32 block;

	/* Down a fragment, so that no two extents are neighbours in the region. */
	for (block = 0; block < SIZE / 2; block += 16)
		write_at(delta, block, 16, block * 12);
	assert_int_equal(lrc_delta_fill(delta), SIZE / 2);
	assert_in_range(delta->end * sizeof(u32), 0, SIZE / 2 * 21 / 4);

	lrc_delta_clear(delta);
	for (block = 0; block < SIZE / 8; block++)
		write_at(delta, block, 1, block);
	assert_in_range(lrc_delta_fill(delta), SIZE / 2 - 2, SIZE / 2);
	lrc_delta_destroy(delta);
}

static void the_latest_of_a_write_and_a_discard_wins(void **state)
{
	struct lrc_delta *delta = create();
	struct lrc_entry entries[4];
	u32 second;

	write_at(delta, 99, 3, 1);
	lrc_delta_discard(delta, 100, 1000);
	second = delta->end;
	write_at(delta, 101, 1, 4);
	lrc_delta_note(delta, LRC_CHANGE_MOVE, 98, 1, place(5), &second, 7);

	assert_int_equal(lrc_delta_lookup(delta, 98, 4, entries, 0), 0xe);
	assert_int_equal(entries[1].offset, 1);
	assert_true(lrc_entry_none(entries[2]));
	assert_int_equal(entries[3].offset, 4);
	assert_int_equal(lrc_delta_discarded(delta, 0), 0x6);
	assert_int_equal(lrc_delta_discarded(delta, second), 0);
	lrc_delta_destroy(delta);
}

static void a_range_grows_unless_that_would_change_history(void **state)
{
	struct lrc_delta *delta = create();

	assert_false(lrc_delta_extend(delta, 100, 100));
	lrc_delta_discard(delta, 100, 100);
	write_at(delta, 250, 1, 0);
	assert_false(lrc_delta_extend(delta, 201, 100));
	assert_true(lrc_delta_extend(delta, 200, 100));
	assert_true(lrc_delta_extend(delta, 0, 100));
	assert_int_equal(delta->ranges[0].end - delta->ranges[0].first, 300);
	assert_int_equal(lrc_delta_discarded(delta, 0), 1);

	write_at(delta, 299, 1, 1);
	assert_false(lrc_delta_extend(delta, 300, 100));
	lrc_delta_discard(delta, 300, 100);
	delta->fixed_ranges = delta->nr_ranges;
	assert_false(lrc_delta_extend(delta, 400, 100));
	lrc_delta_destroy(delta);
}

static void zones_show_every_write_even_after_the_device_grew(void **state)
{
	struct lrc_delta *delta = create();

	for (u64 block = 1000; block < 64ULL * SZ_1M; block += block / 3) {
		lrc_delta_clear(delta);
		assert_false(lrc_delta_may_map(delta, 0, 64ULL * SZ_1M));
		write_at(delta, block, 1, 0);
		assert_true(lrc_delta_may_map(delta, block, 1));
		assert_true(lrc_delta_may_map(delta, 0, block + 1));
		assert_true(lrc_delta_may_map(delta, block / 2, block));
		assert_false(lrc_delta_may_map(delta, block + 100, 1));
	}
	lrc_delta_destroy(delta);
}

static void hot_blocks_stand_once_in_their_bucket(void **state)
{
	for (u32 count = 1; count <= 8; count += 7) {
		struct lrc_delta *delta = create();
		u32 last = 0;

		for (u32 i = 0; i < 1000; i++) {
			last = delta->end;
			write_at(delta, 5, count, 16 * i);
		}
		assert_int_equal(lrc_change_at(delta, last)->older, 0);
		lrc_delta_destroy(delta);
	}
}

static u32 roll(u32 *dice, u32 sides)
{
	*dice = *dice * 1664525 + 1013904223;
	return (*dice >> 8) % sides;
}

/* @model has 0 for no news, 1 for unmapped, or the block's offset. */
static void expect_model(const struct lrc_delta *delta, const u32 *model, u32 block)
{
	struct lrc_entry entries[32];
	u32 known = lrc_delta_lookup(delta, block, 32, entries, 0);

	for (u32 i = 0; i < 32; i++) {
		u32 want = model[block + i];

		assert_int_equal(known >> i & 1, !!want);
		if (want)
			assert_false(lrc_delta_silent(delta, block + i, 1));
		if (want == 1)
			assert_true(lrc_entry_none(entries[i]));
		if (want > 1)
			assert_true(lrc_entry_equal(entries[i],
						    (struct lrc_entry){ 1, want, ~want }));
	}
}

static void overlapping_extents_read_back_as_an_array_of_blocks_does(void **state)
{
	/* So small that unrelated keys share buckets. */
	const struct lrc_delta_limits limits = { 256, 1536, 9, 600 };
	struct lrc_delta *delta = lrc_delta_create(&limits, limits.words);
	u32 model[600], dice = 1, offset = 2;

	for (u32 step = 0; step < 20000; step++) {
		u32 block = roll(&dice, 500), kind = roll(&dice, 12);
		u32 count = roll(&dice, 2) ? 1 : 1 + roll(&dice, 16);

		if (!(step % 40)) {
			lrc_delta_clear(delta);
			memset(model, 0, sizeof(model));
			assert_true(lrc_delta_silent(delta, block, 32));
		}
		if (!kind) {
			count += 32;
			if (!lrc_delta_extend(delta, block, count))
				lrc_delta_discard(delta, block, count);
		} else if (kind < 5) {
			lrc_delta_write(delta, block, count, LRC_ENTRY_NONE, NULL);
		} else {
			write_at(delta, block, count, offset);
		}
		for (u32 i = 0; i < count; i++)
			model[block + i] = kind < 5 ? 1 : offset++;
		expect_model(delta, model, roll(&dice, 550));
	}
	lrc_delta_destroy(delta);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(scattered_writes_fill_it_by_the_pages_they_touch),
		cmocka_unit_test(the_latest_of_a_write_and_a_discard_wins),
		cmocka_unit_test(a_range_grows_unless_that_would_change_history),
		cmocka_unit_test(zones_show_every_write_even_after_the_device_grew),
		cmocka_unit_test(hot_blocks_stand_once_in_their_bucket),
		cmocka_unit_test(a_stream_fills_it_by_its_blocks_and_small_writes_by_their_words),
		cmocka_unit_test(overlapping_extents_read_back_as_an_array_of_blocks_does),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
