// SPDX-License-Identifier: GPL-2.0-only
/* The encodings of records and pages, against the offsets and limits in Documentation/format.md. */
#include "test_format.h"

#include "format/page.h"
#include "format/record.h"

#define RECORD_BYTES	(2 * (size_t)LRC_BLOCK_SIZE)
#define SERIAL		0xe1e2e3e4e5e6e7e8
#define INDEX		0x100000002

/* Where the sample's items start. No real record has all five, and the first unaligns the rest. */
enum { CODE = 552, REGION = CODE + 11, FREE = REGION + 64, EXTENT = FREE + 8, UNMAP = EXTENT + 28,
	END = UNMAP + 24 };

static const struct lrc_chain at = { .epoch = 0xc1c2c3c4c5c6c7c8, .sequence = 0x200000003 };
static const struct lrc_place link_to = { 2, { 255, 1 }, { 0xfffffffffffe, 16 } };

static const struct field record_encoding[] = {
	TEXT(4, "LRCL"), U64(8, 0xc1c2c3c4c5c6c7c8), U64(16, 0x200000003), U16(24, 2), U16(26, 1),
	U32(28, END - CODE), U32(32, 2), U64(40, 0x00fffffffffffffe), U64(48, 0x0001000000000010),
	U16(CODE, 1), U16(CODE + 2, 11), TEXT(CODE + 4, "\x09\x03\x00\x01xyz"),
	U16(REGION, 2), U16(REGION + 2, 64), U32(REGION + 4, 0x0102), U64(REGION + 8, SERIAL),
	U64(REGION + 16, 3), U64(REGION + 24, 4), U32(REGION + 32, 5), U16(REGION + 36, 6),
	U8(REGION + 38, 2), U8(REGION + 39, 9), U8(REGION + 40, 4),
	U32(REGION + 56, 7), U16(REGION + 60, 8), U16(REGION + 62, 10),
	U16(FREE, 3), U16(FREE + 2, 8), U32(FREE + 4, 11),
	U16(EXTENT, 4), U16(EXTENT + 2, 28), U32(EXTENT + 4, 1), U64(EXTENT + 8, 12),
	U32(EXTENT + 16, 13), U32(EXTENT + 20, 14), U32(EXTENT + 24, 15),
	U16(UNMAP, 5), U16(UNMAP + 2, 24), U64(UNMAP + 8, 16), U64(UNMAP + 16, 17),
	TEXT(4096, "payload"),
};

static const struct field page_encoding[] = {
	TEXT(4, "LRCP"), U64(8, SERIAL), U64(16, INDEX), U32(24, 0x0304), U8(28, 1), U8(29, 2),
	U32(64, 0x0506), U32(68, 0x80000708), U32(72, 0xa1a2a3a4), U32(4088, 0x20000000),
};

static u8 image[LRC_RECORD_BLOCKS * LRC_BLOCK_SIZE], encoded[sizeof(image)];
static const struct lrc_disk_record *const record = (const void *)image;
static const struct lrc_disk_page *const page = (const void *)image;

static void write_image(const struct field *fields, size_t count, size_t bytes, struct field change)
{
	memset(image, 0, sizeof(image));
	put_fields(image, fields, count);
	put_field(image, change);
	put_field(image, (struct field)U32(0, plain_crc(image + 4, bytes - 4)));
}

static void write_record(struct field change)
{
	write_image(record_encoding, ARRAY_SIZE(record_encoding), RECORD_BYTES, change);
}

static void write_page(struct field change)
{
	u32 check;

	write_image(page_encoding, ARRAY_SIZE(page_encoding), LRC_BLOCK_SIZE, change);
	check = plain_crc(image + 4, LRC_BLOCK_SIZE - 4);
	check ^= check >> 16;
	check *= 0x85ebca6b;
	check ^= check >> 13;
	check *= 0xc2b2ae35;
	check ^= check >> 16;
	put_field(image, (struct field)U32(0, check));
}

static void add_table_items(struct lrc_record_writer *writer)
{
	struct lrc_disk_code *code = lrc_record_add(writer, LRC_ITEM_CODE, 11, 0, NULL);
	struct lrc_disk_region *region = lrc_record_add(writer, LRC_ITEM_REGION, 64, 0, NULL);
	struct lrc_disk_free *freed = lrc_record_add(writer, LRC_ITEM_FREE, 8, 0, NULL);

	code->id = 9;
	code->k = 3;
	code->r = 1;
	for (unsigned int i = 0; i < 3; i++)
		code->matrix[i] = 'x' + i;
	region->id = cpu_to_le32(0x0102);
	region->serial = cpu_to_le64(SERIAL);
	region->born = cpu_to_le64(3);
	region->stamp = cpu_to_le64(4);
	region->live = cpu_to_le32(5);
	region->rows = cpu_to_le16(6);
	region->kind = LRC_REGION_META;
	region->code = 9;
	region->flags = BIT(LRC_REGION_ABANDONED);
	region->fragments[1].slot = cpu_to_le32(7);
	region->fragments[1].member = cpu_to_le16(8);
	region->fragments[1].rows = cpu_to_le16(10);
	freed->id = cpu_to_le32(11);
}

static void add_log_items(struct lrc_record_writer *writer)
{
	u8 *payload;
	struct lrc_disk_extent *extent = lrc_record_add(writer, LRC_ITEM_EXTENT, 28, 1, &payload);
	struct lrc_disk_unmap *unmap = lrc_record_add(writer, LRC_ITEM_UNMAP, 24, 0, NULL);

	extent->flags = cpu_to_le32(LRC_EXTENT_PAYLOAD);
	extent->block = cpu_to_le64(12);
	extent->region = cpu_to_le32(13);
	extent->offset = cpu_to_le32(14);
	extent->crcs[0] = cpu_to_le32(15);
	strncpy((char *)payload, "payload", LRC_BLOCK_SIZE);
	unmap->block = cpu_to_le64(16);
	unmap->count = cpu_to_le64(17);
}

static void a_record_encodes_to_the_documented_bytes(void **state)
{
	struct lrc_record_writer writer;

	memset(encoded, 0xee, sizeof(encoded));
	lrc_record_begin(&writer, encoded);
	add_table_items(&writer);
	add_log_items(&writer);
	lrc_record_seal(&writer, LRC_LOG_MAGIC, &at, &link_to, LRC_RECORD_COMMIT);
	write_record(NO_CHANGE);
	assert_memory_equal(encoded, image, RECORD_BYTES);
}

static void a_record_decodes_from_the_documented_bytes(void **state)
{
	static const unsigned int items[] = { CODE, REGION, FREE, EXTENT, UNMAP };
	struct lrc_record_reader reader;
	static struct lrc_place place;

	write_record(NO_CHANGE);
	assert_int_equal(lrc_record_expected(record, LRC_LOG_MAGIC, &at), 2);
	assert_true(lrc_record_intact(record));
	assert_true(lrc_place_decode(&place, &record->link));
	assert_memory_equal(&place, &link_to, sizeof(place));
	assert_true(lrc_record_open(&reader, record));
	for (unsigned int i = 0; i < ARRAY_SIZE(items); i++)
		assert_ptr_equal(lrc_record_next(&reader), image + items[i]);
	assert_null(lrc_record_next(&reader));
	assert_int_equal(lrc_region_item_width((const void *)(image + REGION)), 2);
	assert_int_equal(lrc_extent_item_count((const void *)(image + EXTENT)), 1);
	assert_null(lrc_record_payload(&reader, 2));
	assert_ptr_equal(lrc_record_payload(&reader, 1), image + LRC_BLOCK_SIZE);
	assert_null(lrc_record_payload(&reader, 1));
}

static void another_record_is_not_taken_for_it(void **state)
{
	static const struct field cases[] = {
		TEXT(4, "LRCT"), U8(15, 0), U8(20, 0), U16(24, 0), U16(24, 17),
	};

	for (unsigned int i = 0; i < ARRAY_SIZE(cases); i++) {
		write_record(cases[i]);
		assert_int_equal(lrc_record_expected(record, LRC_LOG_MAGIC, &at), 0);
	}
	write_record(cases[0]);
	assert_int_equal(lrc_record_expected(record, LRC_TABLE_MAGIC, &at), 2);
	image[RECORD_BYTES - 1] ^= 1;
	assert_false(lrc_record_intact(record));
}

static void a_record_can_hold_its_payload_by_checksum(void **state)
{
	static u8 summed[LRC_BLOCK_SIZE + sizeof(u32)];
	u32 payload;

	write_record((struct field)U16(26, 3));
	assert_false(lrc_record_intact(record));
	payload = lrc_block_checksum(LRC_CHECKSUM_V2, image + LRC_BLOCK_SIZE);
	memcpy(summed, image, LRC_BLOCK_SIZE);
	put_field(summed, (struct field)U32(LRC_BLOCK_SIZE, payload));
	put_field(image, (struct field)U32(0, plain_crc(summed + 4, sizeof(summed) - 4)));
	assert_true(lrc_record_intact(record));
	image[RECORD_BYTES - 1] ^= 1;
	assert_false(lrc_record_intact(record));
}

/* Where the first item that is refused starts, 0 for the header, or END. */
static size_t refused_at(void)
{
	const struct lrc_disk_item *item;
	struct lrc_record_reader reader;
	static struct lrc_place place;

	if (!lrc_record_open(&reader, record) || !lrc_place_decode(&place, &record->link))
		return 0;
	do {
		item = lrc_record_next(&reader);
	} while (item && !IS_ERR(item));
	return item ? reader.item - image : END;
}

static void a_record_out_of_range_is_refused(void **state)
{
	static const struct {
		struct field change;
		size_t where;
	} cases[] = {
		{ U16(26, 0), END }, { U16(26, 2), END }, { U16(26, 4), 0 },
		{ U32(28, RECORD_BYTES - CODE + 1), 0 }, { U32(28, ~0U), 0 },
		{ U32(28, END - CODE - 1), UNMAP }, { U32(28, UNMAP - CODE + 3), UNMAP },
		{ U32(32, 65), 0 }, { U16(46, 256), 0 }, { U16(46, 1), 0 },
		{ U16(CODE, 0), CODE }, { U16(CODE, 6), CODE }, { U16(CODE + 2, 0), CODE },
		{ U16(CODE + 2, 12), CODE }, { U8(CODE + 5, 4), CODE },
		{ U16(REGION + 2, 48), REGION }, { U16(REGION + 2, 60), REGION },
		{ U16(FREE + 2, 4), FREE }, { U16(FREE + 2, 12), FREE },
		{ U16(EXTENT + 2, 24), EXTENT }, { U16(EXTENT + 2, 30), EXTENT },
		{ U16(UNMAP + 2, 16), UNMAP }, { U16(UNMAP + 2, 0xffff), UNMAP },
	};

	for (unsigned int i = 0; i < ARRAY_SIZE(cases); i++) {
		write_record(cases[i].change);
		assert_int_equal(refused_at(), cases[i].where);
	}
}

static bool lone_item_is_accepted(enum lrc_item_type type, size_t bytes)
{
	struct lrc_record_writer writer;

	lrc_record_begin(&writer, image);
	assert_non_null(lrc_record_add(&writer, type, bytes, 0, NULL));
	lrc_record_seal(&writer, LRC_LOG_MAGIC, &at, &link_to, 0);
	return refused_at() == END;
}

static void items_and_records_have_a_longest(void **state)
{
	struct lrc_record_writer writer;

	assert_true(lone_item_is_accepted(LRC_ITEM_REGION, 48 + 8 * 64));
	assert_false(lone_item_is_accepted(LRC_ITEM_REGION, 48 + 8 * 65));
	assert_true(lone_item_is_accepted(LRC_ITEM_EXTENT, 24 + 4 * 1024));
	assert_false(lone_item_is_accepted(LRC_ITEM_EXTENT, 24 + 4 * 1025));

	lrc_record_begin(&writer, encoded);
	assert_null(lrc_record_add(&writer, LRC_ITEM_EXTENT, 28, 16, NULL));
	assert_non_null(lrc_record_add(&writer, LRC_ITEM_EXTENT, 28, 1, NULL));
	/* This one would run into the payload. */
	assert_null(lrc_record_add(&writer, LRC_ITEM_EXTENT, LRC_BLOCK_SIZE - CODE - 24, 0, NULL));
	assert_non_null(lrc_record_add(&writer, LRC_ITEM_EXTENT, 28, 14, NULL));
	assert_int_equal(lrc_record_blocks(&writer), 16);
}

static void a_page_encodes_to_the_documented_bytes(void **state)
{
	struct lrc_entry dead = { 0x0506, 0x0708 | LRC_PTR_DEAD, 0xa1a2a3a4 };
	struct lrc_disk_page *made = (void *)encoded;

	memset(encoded, 0xee, sizeof(encoded));
	memset(made->entries, 0, sizeof(made->entries));
	lrc_entry_encode(&made->entries[0], dead);
	lrc_entry_encode(&made->entries[335], LRC_ENTRY_LOST);
	lrc_page_seal(made, SERIAL, 0x0304, LRC_TREE_RMAP, 2, INDEX);
	write_page(NO_CHANGE);
	assert_memory_equal(encoded, image, LRC_BLOCK_SIZE);
	assert_true(lrc_entry_equal(lrc_entry_decode(&page->entries[0]), dead));
	assert_true(lrc_entry_lost(lrc_entry_decode(&page->entries[335])));
}

static void a_page_knows_its_place(void **state)
{
	write_page(NO_CHANGE);
	assert_true(lrc_page_intact(page, SERIAL, 0x0304));
	assert_false(lrc_page_intact(page, SERIAL + 1, 0x0304));
	assert_false(lrc_page_intact(page, SERIAL, 0x0305));
	assert_true(lrc_page_valid(page, LRC_TREE_RMAP, 2, INDEX));
	assert_false(lrc_page_valid(page, LRC_TREE_MAP, 2, INDEX));
	assert_false(lrc_page_valid(page, LRC_TREE_RMAP, 1, INDEX));
	assert_false(lrc_page_valid(page, LRC_TREE_RMAP, 2, 2));
	image[LRC_BLOCK_SIZE - 1] ^= 1;
	assert_false(lrc_page_intact(page, SERIAL, 0x0304));
	write_page((struct field)TEXT(4, "LRCL"));
	assert_false(lrc_page_intact(page, SERIAL, 0x0304));
	assert_false(lrc_page_valid(page, LRC_TREE_RMAP, 2, INDEX));
}

static bool entry_is_accepted(u8 tree, u8 level, struct lrc_entry entry)
{
	struct lrc_disk_page *made = memset(encoded, 0, LRC_BLOCK_SIZE);

	lrc_entry_encode(&made->entries[LRC_FANOUT - 1], entry);
	lrc_page_seal(made, SERIAL, 0, tree, level, 0);
	return lrc_page_valid(made, tree, level, 0);
}

static void an_entry_out_of_range_is_refused(void **state)
{
	static const struct {
		struct lrc_entry pointer;
		bool to_page, to_data;
	} cases[] = {
		{ { 0, 0, 0 }, true, true }, { { 0, BIT(29), 0 }, true, true },
		{ { BIT(28), 64 * 8192 - 1, 1 }, true, true },
		{ { 1, BIT(29), 1 }, true, false }, { { 1, BIT(30), 1 }, true, false },
		{ { 1, BIT(31), 1 }, true, false },
		{ { 0, 0, 1 }, false, false }, { { 0, 1, 0 }, false, false },
		{ { 0, BIT(31), 0 }, false, false }, { { 0, BIT(29), 1 }, false, false },
		{ { BIT(28) + 1, 0, 1 }, false, false }, { { 1, 64 * 8192, 1 }, false, false },
	};
	struct lrc_entry last = lrc_rmap_entry(BIT_ULL(48) - 1, 1);

	for (unsigned int i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(entry_is_accepted(LRC_TREE_MAP, 0, cases[i].pointer),
				 cases[i].to_data);
		assert_int_equal(entry_is_accepted(LRC_TREE_MAP, 1, cases[i].pointer),
				 cases[i].to_page);
		assert_int_equal(entry_is_accepted(LRC_TREE_RMAP, 1, cases[i].pointer),
				 cases[i].to_page);
	}
	assert_true(lrc_entry_equal(last, (struct lrc_entry){ 0, BIT(16), 1 }));
	assert_true(entry_is_accepted(LRC_TREE_RMAP, 0, last));
	assert_false(entry_is_accepted(LRC_TREE_RMAP, 0, lrc_rmap_entry(BIT_ULL(48), 1)));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_record_encodes_to_the_documented_bytes),
		cmocka_unit_test(a_record_decodes_from_the_documented_bytes),
		cmocka_unit_test(another_record_is_not_taken_for_it),
		cmocka_unit_test(a_record_can_hold_its_payload_by_checksum),
		cmocka_unit_test(a_record_out_of_range_is_refused),
		cmocka_unit_test(items_and_records_have_a_longest),
		cmocka_unit_test(a_page_encodes_to_the_documented_bytes),
		cmocka_unit_test(a_page_knows_its_place),
		cmocka_unit_test(an_entry_out_of_range_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
