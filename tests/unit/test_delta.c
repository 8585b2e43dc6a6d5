// SPDX-License-Identifier: GPL-2.0-only
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "map/delta.h"

#define SIZE	100000U
#define PAGES	1000U

static struct lrc_entry place(u32 offset)
{
	return (struct lrc_entry){ .region = 1, .offset = offset };
}

static void scattered_writes_fill_it_by_the_pages_they_touch(void **state)
{
	struct lrc_delta *delta = lrc_delta_create(SIZE, PAGES);
	u32 writes = 0;

	/* Each has a leaf and a parent of its own. */
	while (lrc_delta_fill(delta, SIZE) < SIZE)
		lrc_delta_write(delta, writes++ * lrc_page_span(1), place(0));
	assert_in_range(writes, PAGES / 2 - 5, PAGES / 2 * 11 / 10);

	lrc_delta_clear(delta);
	for (writes = 0; writes < SIZE / 2; writes++)
		lrc_delta_write(delta, writes, place(writes));
	assert_int_equal(lrc_delta_fill(delta, SIZE), SIZE / 2);
	lrc_delta_destroy(delta);
}

static void the_latest_of_a_write_and_a_discard_wins(void **state)
{
	struct lrc_delta *delta = lrc_delta_create(SIZE, PAGES);
	struct lrc_entry entries[4];

	lrc_delta_write(delta, 99, place(1));
	lrc_delta_write(delta, 100, place(2));
	lrc_delta_write(delta, 101, place(3));
	lrc_delta_discard(delta, 100, 1000);
	lrc_delta_write(delta, 101, place(4));
	lrc_delta_note(delta, LRC_CHANGE_MOVE, 98, place(5), 7);

	assert_int_equal(lrc_delta_lookup(delta, 98, 4, entries, 0), 0xe);
	assert_int_equal(entries[1].offset, 1);
	assert_true(lrc_entry_none(entries[2]));
	assert_int_equal(entries[3].offset, 4);
	assert_true(lrc_delta_discarded(delta, 2));
	assert_false(lrc_delta_discarded(delta, 3));
	lrc_delta_destroy(delta);
}

static void a_hot_block_stands_once_in_its_bucket(void **state)
{
	struct lrc_delta *delta = lrc_delta_create(SIZE, PAGES);

	for (u32 i = 0; i < 1000; i++)
		lrc_delta_write(delta, 5, place(i));
	assert_int_equal(delta->changes[delta->count - 1].older, 0);
	lrc_delta_destroy(delta);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(scattered_writes_fill_it_by_the_pages_they_touch),
		cmocka_unit_test(the_latest_of_a_write_and_a_discard_wins),
		cmocka_unit_test(a_hot_block_stands_once_in_its_bucket),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
