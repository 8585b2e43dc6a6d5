// SPDX-License-Identifier: GPL-2.0-only
// test-sources: tests/fixtures/golden.c tests/fuzz/forge.c
/* An item that is out of range under a right checksum refuses the array, and nothing is written. */
#include "test_format.h"

#include <stdlib.h>

#include "../fuzz/forge.h"

#define FRAGMENT(f)	(48 + 8 * (f))

/* Changes the first item of its type that a reader meets in the chain. */
struct damage {
	enum lrc_item_type type;
	struct field change;
	const char *words;
};

static struct forge *forge;

static u8 *first_item(enum structure_kind kind, enum lrc_item_type type)
{
	for (unsigned int i = 0; i < forge->count; i++) {
		struct structure *structure = &forge->structures[i];
		const struct lrc_disk_item *item;
		struct lrc_record_reader reader;

		if (structure->kind != kind)
			continue;
		assert_true(lrc_record_open(&reader, (const void *)forge_edit(structure)));
		while ((item = lrc_record_next(&reader)))
			if (le16_to_cpu(item->type) == type)
				return (u8 *)item;
	}
	shim_panic("the golden array has no item of type %d", type);
}

static void expect_refusal(const char *words, unsigned int number)
{
	struct lrc_error why = { "" };

	forge_commit(forge, 0);
	if (golden_start(forge->golden, 0, LRC_START_FORCE, &why) || !strstr(why.text, words))
		fail_msg("case %u is not refused for \"%s\": \"%s\"", number, words, why.text);
	assert_int_equal(golden_writes(forge->golden), 0);
}

static void try_each(enum structure_kind kind, const struct damage *cases, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++) {
		put_field(first_item(kind, cases[i].type), cases[i].change);
		expect_refusal(cases[i].words, i);
	}
}

static void in_the_region_table(void **state)
{
	static const char record[] = "table is damaged in record";
	static const struct damage cases[] = {
		{ LRC_ITEM_CODE, U16(0, 6), record },
		{ LRC_ITEM_CODE, U8(4, 1), record },		/* another code's id */
		{ LRC_ITEM_CODE, U8(4, 9), "no code that fits" },
		{ LRC_ITEM_CODE, TEXT(5, "\x02\x04\x04"), record },
		{ LRC_ITEM_CODE, U8(8, 2), record },		/* a local parity that is no XOR */
		{ LRC_ITEM_REGION, U16(0, LRC_ITEM_EXTENT), record },
		{ LRC_ITEM_REGION, U32(4, 0), record },
		{ LRC_ITEM_REGION, U32(4, BIT(28) + 1), record },
		{ LRC_ITEM_REGION, U32(32, 65), "more live blocks" },
		{ LRC_ITEM_REGION, U16(36, 0), record },
		{ LRC_ITEM_REGION, U16(36, 9), record },
		{ LRC_ITEM_REGION, U8(38, 0), record },
		{ LRC_ITEM_REGION, U8(38, 3), record },
		{ LRC_ITEM_REGION, U8(39, 255), "no code that fits" },
		{ LRC_ITEM_REGION, U8(40, 0x80), record },
		{ LRC_ITEM_REGION, U8(40, 0x10), record },	/* the array lacks its feature */
		{ LRC_ITEM_REGION, U32(FRAGMENT(7), 40), "does not exist" },
		{ LRC_ITEM_REGION, U16(FRAGMENT(7) + 4, 8), "wrong member" },
		{ LRC_ITEM_REGION, U16(FRAGMENT(7) + 4, 256), record },
		{ LRC_ITEM_REGION, U16(FRAGMENT(7) + 6, 9), record },
	};

	try_each(TABLE_RECORD, cases, ARRAY_SIZE(cases));
}

static void with_two_owners(void **state)
{
	struct lrc_disk_region *region = (void *)first_item(TABLE_RECORD, LRC_ITEM_REGION);
	const struct lrc_place *table = &forge->structures[1].place;

	region->fragments[1].member = region->fragments[0].member;
	expect_refusal("wrong member", 0);

	region = (void *)first_item(TABLE_RECORD, LRC_ITEM_REGION);
	for (unsigned int f = 0; f < GOLDEN_MEMBERS; f++)
		if (le16_to_cpu(region->fragments[f].member) == table->member[0])
			region->fragments[f].slot = cpu_to_le32((table->block[0] - 16 - 64) / 16);
	expect_refusal("slot that is taken", 1);
}

static void in_the_log(void **state)
{
	static const char log[] = "the log is damaged";
	static const struct damage cases[] = {
		{ LRC_ITEM_REGION, U32(4, 0), log },
		{ LRC_ITEM_REGION, U32(4, BIT(28) + 1), log },
		{ LRC_ITEM_REGION, U16(36, 9), log },
		{ LRC_ITEM_REGION, U8(38, LRC_REGION_META), log },
		{ LRC_ITEM_REGION, U32(FRAGMENT(7), 40), log },
		{ LRC_ITEM_REGION, U16(FRAGMENT(7) + 4, 8), log },
		{ LRC_ITEM_REGION, U16(FRAGMENT(7) + 6, 9), log },
		{ LRC_ITEM_EXTENT, U16(0, 0), log },
		{ LRC_ITEM_EXTENT, U32(4, 2), log },
		{ LRC_ITEM_EXTENT, U64(8, GOLDEN_BLOCKS), log },
		{ LRC_ITEM_EXTENT, U64(8, U64_MAX), log },
		{ LRC_ITEM_EXTENT, U32(16, 0), log },
		{ LRC_ITEM_EXTENT, U32(16, 1000), log },
		{ LRC_ITEM_EXTENT, U32(20, 64), log },
		{ LRC_ITEM_EXTENT, U32(20, ~0U), log },
		{ LRC_ITEM_UNMAP, U64(8, GOLDEN_BLOCKS - 1), log },
		{ LRC_ITEM_UNMAP, U64(16, 0), log },
		{ LRC_ITEM_UNMAP, U64(16, U64_MAX), log },
	};

	try_each(LOG_RECORD, cases, ARRAY_SIZE(cases));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(in_the_region_table),
		cmocka_unit_test(with_two_owners),
		cmocka_unit_test(in_the_log),
	};
	int failures;

	forge = forge_create("crashed");
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	golden_free(forge->golden);
	free(forge);
	return failures;
}
