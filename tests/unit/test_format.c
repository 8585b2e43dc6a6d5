// SPDX-License-Identifier: GPL-2.0-only
/* The superblock's encoding, against the offsets and limits in Documentation/format.md. */
#include "test_format.h"

#include "format/super.h"

#define MEMBER(i)	(2048 + 120 * (i))
#define BYTES		MEMBER(5)
#define COPY(member, block)	((u64)(member) << 48 | (block))

static const struct lrc_super sample = {
	.flags = LRC_SUPER_MAP_DAMAGED,
	.compat = 0x8000000000000001,
	.ro_compat = 0x4000000000000002,
	.array_uuid = { "the array's uuid" },
	.member_uuid = { "member number 01" },
	.name = "tank",
	.generation = 0x0102030405060708,
	.settled = 0x0102030405060706,
	.created = 0x165000000,
	.size_blocks = 0x100000200,
	.geo = { .chunk_blocks = 8, .slot_blocks = 256, .log_blocks = 512 },
	.sector_size = 512,
	.layout = { 2, 1, 1 },
	.old_layout = { 3, 0, 4 },
	.placement = LRC_PLACE_GROUPED,
	.spare = 5,
	.jobs_wanted = BIT(LRC_JOB_SCRUB) | BIT(LRC_JOB_CONVERT),
	.jobs_paused = BIT(LRC_JOB_REBUILD) | BIT(LRC_JOB_RESHAPE),
	.scrub_cursor = 0x030201,
	.scrub_finished = 0x166000000,
	.scrub_mended = 0x700000008,
	.checkpoint = 0x90000000a,
	.roots = {
		[LRC_TREE_MAP] = { { 0x0b0c, 0x0d0e | LRC_PTR_HAS_DEAD, 0xa1a2a3a4 }, 4 },
		[LRC_TREE_RMAP] = { { 0x1b1c, 0x1d1e, 0xb1b2b3b4 }, 3 },
	},
	.log_limit = 0x200000009,
	.log = { 0xc1c2c3c4c5c6c7c8, 0x200000003, { 2, { 4, 0 }, { 16, 512 } } },
	.table = { 0xd1d2d3d4d5d6d7d8, 0x0201, { 2, { 0, 1 }, { 0x100000110, 783 } } },
	.settings = {
		[LRC_SET_GRACE_TIME] = 60001,
		[LRC_SET_JOURNAL_ENTRIES] = 4097,
		[LRC_SETTING_SLOTS - 1] = U64_MAX,	/* of a later version */
	},
	.nr_members = 5,
	.members = {
		{
			.uuid = { "member number 00" }, .blocks = 0x100001000,
			.offered = 0x1100000012, .synced = 0x1100000011, .rewound = 0x1100000010,
			.absent_since = 0x167000000, .faults = { 0x2100000021, 0x22, 0x23 },
			.state = LRC_MEMBER_OFFLINE, .group = 1, .replacement = 4,
			.flags = LRC_MEMBER_HELD | LRC_MEMBER_LOG_STALE,
			.fault_domain = "rack-1", .upgrade_domain = "fifteen_letters",
		},
		{ .uuid = { "member number 01" }, .blocks = 800, .state = LRC_MEMBER_ONLINE,
		  .group = LRC_NO_GROUP, .replacement = LRC_NO_MEMBER },
		{ .state = LRC_MEMBER_VACANT },
		{ .uuid = { "member number 03" }, .blocks = 900, .state = LRC_MEMBER_FAILED,
		  .flags = LRC_MEMBER_LEAVING, .replacement = LRC_NO_MEMBER },
		{ .uuid = { "member number 04" }, .blocks = 1000, .state = LRC_MEMBER_ONLINE,
		  .replacement = LRC_NO_MEMBER },
	},
};

static const struct field encoding[] = {
	TEXT(0, "dm-lrc\r\n"), U32(12, BYTES), U32(16, 1), U32(20, 1),
	U64(24, 0x8000000000000001), U64(32, 0x4000000000000002),
	TEXT(48, "the array's uuid"), TEXT(64, "member number 01"), TEXT(80, "tank"),
	U64(208, 0x0102030405060708), U64(216, 0x0102030405060706), U64(224, 0x165000000),
	U64(232, 0x100000200), U32(240, 8), U32(244, 256), U32(248, 512), U32(252, 512),
	U8(256, 2), U8(257, 1), U8(258, 1), U8(259, 1), U8(260, 3), U8(262, 4), U8(263, 5),
	U32(264, 0xa), U32(268, 0x5), U32(272, 0x030201), U32(276, 5),
	U64(280, 0x166000000), U64(288, 0x700000008), U64(296, 0x90000000a),
	U32(304, 0x0b0c), U32(308, 0x40000d0e), U32(312, 0xa1a2a3a4), U32(316, 4),
	U32(320, 0x1b1c), U32(324, 0x1d1e), U32(328, 0xb1b2b3b4), U32(332, 3),
	U64(336, 0x200000009), U64(344, 0xc1c2c3c4c5c6c7c8), U64(352, 0x200000003),
	U32(360, 2), U64(368, COPY(4, 16)), U64(376, COPY(0, 512)),
	U64(880, 0xd1d2d3d4d5d6d7d8), U64(888, 0x0201),
	U32(896, 2), U64(904, COPY(0, 0x100000110)), U64(912, COPY(1, 783)),
	U64(1416 + 7 * 8, 60001), U64(1416 + 17 * 8, 4097), U64(1416 + 47 * 8, U64_MAX),

	TEXT(2048, "member number 00"), U64(2064, 0x100001000), U64(2072, 0x1100000012),
	U64(2080, 0x1100000011), U64(2088, 0x1100000010), U64(2096, 0x167000000),
	U64(2104, 0x2100000021), U64(2112, 0x22), U64(2120, 0x23),
	U8(2128, 2), U8(2129, 5), U8(2130, 1), U16(2134, 4),
	TEXT(2136, "rack-1"), TEXT(2152, "fifteen_letters"),
	TEXT(2168, "member number 01"), U64(2184, 800),
	U8(2248, 1), U8(2250, 255), U16(2254, 65535),
	TEXT(2408, "member number 03"), U64(2424, 900), U8(2488, 3), U8(2489, 2), U16(2494, 65535),
	TEXT(2528, "member number 04"), U64(2544, 1000), U8(2608, 1), U16(2614, 65535),
};

static u8 image[LRC_SUPER_BYTES], encoded[LRC_SUPER_BYTES];
static struct lrc_super decoded;
static struct lrc_error why;

static void write_image(struct field change)
{
	u32 bytes = change.offset == 12 ? min_t(u64, change.value, sizeof(image)) : BYTES;

	memset(image, 0, sizeof(image));
	put_fields(image, encoding, ARRAY_SIZE(encoding));
	put_field(image, change);
	put_field(image, (struct field)U32(8, plain_crc(image + 12, bytes - 12)));
}

static void checksum_is_crc32c(void **state)
{
	assert_int_equal(lrc_crc("123456789", 9), 0xe3069283);
	assert_int_equal(plain_crc((const u8 *)"123456789", 9), 0xe3069283);
}

static void blocks_that_end_in_their_crc_are_told_apart(void **state)
{
	static __le32 blocks[2][LRC_BLOCK_SIZE / 4];
	const size_t last = ARRAY_SIZE(blocks[0]) - 1;
	u32 crc;

	for (u32 i = 0; i < 2; i++) {
		blocks[i][700] = cpu_to_le32(i);
		blocks[i][last] = cpu_to_le32(lrc_crc(blocks[i], 4 * last));
	}
	assert_int_equal(lrc_crc(blocks[0], LRC_BLOCK_SIZE), lrc_crc(blocks[1], LRC_BLOCK_SIZE));
	crc = lrc_block_checksum(LRC_CHECKSUM_V1, blocks[0]);
	assert_int_not_equal(crc, lrc_block_checksum(LRC_CHECKSUM_V1, blocks[1]));
	blocks[0][0] ^= blocks[0][last];
	assert_int_equal(crc, plain_crc((const u8 *)blocks[0], LRC_BLOCK_SIZE));
}

static void encodes_to_the_documented_bytes(void **state)
{
	write_image(NO_CHANGE);
	memset(encoded, 0xee, sizeof(encoded));
	assert_int_equal(lrc_super_encode(encoded, &sample), 1);
	lrc_super_address(encoded, &sample.member_uuid);
	assert_memory_equal(encoded, image, LRC_BLOCK_SIZE);
}

static void decodes_from_the_documented_bytes(void **state)
{
	write_image(NO_CHANGE);
	assert_int_equal(lrc_super_decode(&decoded, image, &why), 0);
	assert_memory_equal(&decoded, &sample, sizeof(sample));
}

static void the_most_members_fill_all_its_blocks(void **state)
{
	static struct lrc_super large;

	memcpy(&large, &sample, sizeof(large));
	for (; large.nr_members < LRC_MEMBER_INDEXES; large.nr_members++) {
		memcpy(&large.members[large.nr_members], &sample.members[4],
		       sizeof(large.members[0]));
		large.members[large.nr_members].uuid.b[15] = large.nr_members;
		large.members[large.nr_members].uuid.b[0] = 0;
	}
	assert_int_equal(lrc_super_encode(encoded, &large), 8);
	lrc_super_address(encoded, &large.member_uuid);
	assert_int_equal(lrc_super_decode(&decoded, encoded, &why), 0);
	assert_memory_equal(&decoded, &large, sizeof(large));
}

static void any_flipped_byte_is_noticed(void **state)
{
	write_image(NO_CHANGE);
	for (unsigned int i = 0; i < BYTES; i++) {
		image[i] ^= BIT(i % 8);
		assert_int_equal(lrc_super_decode(&decoded, image, &why),
				 i < 8 ? -ENODATA : -EBADMSG);
		image[i] ^= BIT(i % 8);
	}
}

static void expect(struct field change, int error, const char *words)
{
	int got;

	write_image(change);
	why.text[0] = '\0';
	got = lrc_super_decode(&decoded, image, &why);
	if (got != error || !strstr(why.text, words))
		fail_msg("%#llx at %u gives %d \"%s\", not %d \"%s\"", change.value, change.offset,
			 got, why.text, error, words);
}

static void a_newer_format_is_told_from_damage(void **state)
{
	expect((struct field)U32(16, 2), -EOPNOTSUPP, "version 2");
	expect((struct field)U32(16, 0), -EOPNOTSUPP, "version 0");
	expect((struct field)U64(40, BIT_ULL(63)), -EOPNOTSUPP, "0x8000000000000000");
	expect((struct field)U32(12, 2047), -EBADMSG, "checksum");
	expect((struct field)U32(12, 32769), -EBADMSG, "checksum");
}

static void each_field_out_of_range_is_named(void **state)
{
	static const struct {
		struct field change;
		const char *name;
	} cases[] = {
		{ U32(12, BYTES - 1), "number of members" },
		{ U32(20, 4), "flags" },
		{ U32(20, 2), "flags" },	/* without the feature that it needs */
		{ U8(80, 0), "name" }, { U8(80, '-'), "name" }, { U8(81, '/'), "name" },
		{ U8(81, '\n'), "name" }, { TEXT(80, "control"), "name" },
		{ U64(208, BIT_ULL(62) + 1), "generation" },
		{ U64(216, 0x0102030405060709), "generation" },
		{ U64(296, BIT_ULL(62) + 1), "generation" },
		{ U64(232, 0), "size" }, { U64(232, 0x100001000 + 2701), "size" },
		{ U32(240, 0), "geometry" }, { U32(240, 12), "geometry" },
		{ U32(240, 32), "geometry" },
		{ U32(244, 16), "geometry" }, { U32(244, 96), "geometry" },
		{ U32(244, 16384), "geometry" },
		{ U32(248, 32), "geometry" }, { U32(248, 96), "geometry" },
		{ U32(248, 16384), "geometry" },
		{ U32(252, 1024), "sector size" },
		{ U8(256, 0), "layout" }, { U8(256, 63), "layout" }, { U8(257, 3), "layout" },
		{ U16(257, 0), "layout" }, { U8(260, 0), "layout" }, { U8(262, 62), "layout" },
		{ U8(256, 3), "number of members" },
		{ U8(259, 2), "placement" },
		{ U32(264, 16), "jobs" }, { U32(268, 16), "jobs" },
		{ U32(276, 0), "number of members" }, { U32(276, 6), "number of members" },
		{ U32(276, 257), "number of members" },
		{ U32(304, 0), "root of a tree" }, { U32(304, BIT(28) + 1), "root of a tree" },
		{ U32(324, 64 * 8192), "root of a tree" },
		{ U32(316, 0), "root of a tree" }, { U32(332, 7), "root of a tree" },
		{ U64(336, 0x200000002), "place of the log" }, { U64(352, 0), "place of the log" },
		{ U32(360, 0), "place of the log" }, { U32(360, 65), "place of the log" },
		{ U64(368, COPY(4, 15)), "place of the log" },
		{ U64(368, COPY(4, 513)), "place of the log" },
		{ U64(368, COPY(0, 16)), "place of the log" },
		{ U64(368, COPY(2, 16)), "place of the log" },
		{ U64(368, COPY(5, 16)), "place of the log" },
		{ U64(368, COPY(256, 16)), "place of the log" },
		{ U64(888, 0), "place of the region table" },
		{ U64(888, BIT(18) + 1), "place of the region table" },
		{ U32(896, 0), "place of the region table" },
		{ U32(896, 65), "place of the region table" },
		{ U64(912, COPY(1, 527)), "place of the region table" },
		{ U64(912, COPY(1, 784)), "place of the region table" },
		{ U8(MEMBER(3) + 15, '4'), "UUID of a member" },
		{ U64(MEMBER(3) + 16, 799), "size of a member" },
		{ U64(MEMBER(3) + 16, BIT_ULL(48)), "size of a member" },
		{ U8(MEMBER(3) + 80, 4), "state of a member" },
		{ U8(MEMBER(3) + 81, 8), "state of a member" },
		{ U8(MEMBER(3) + 80, 0), "number of members" },
		{ U8(MEMBER(3) + 82, 64), "group of a member" },
		{ U16(MEMBER(3) + 86, 2), "heir of a member" },
		{ U16(MEMBER(3) + 86, 3), "heir of a member" },
		{ U16(MEMBER(3) + 86, 5), "heir of a member" },
		{ U8(MEMBER(3) + 88, ' '), "domain of a member" },
		{ U8(MEMBER(0) + 119, 'x'), "domain of a member" },
	};
	char words[64];

	for (unsigned int i = 0; i < ARRAY_SIZE(cases); i++) {
		snprintf(words, sizeof(words), "bad %s", cases[i].name);
		expect(cases[i].change, -EUCLEAN, words);
	}
}

static void the_limits_themselves_are_accepted(void **state)
{
	static const struct field cases[] = {
		U32(12, 32768), U64(208, BIT_ULL(62)), U64(216, 0x0102030405060708), U64(232, 1),
		U64(232, 0x100001000 + 2700), U32(240, 1), U32(240, 16), U32(252, 4096),
		U8(262, 61), U32(304, BIT(28)), U32(324, 64 * 8192 - 1), U32(316, 1), U32(332, 6),
		U64(336, 0), U64(336, 0x200000003), U64(888, BIT(18)), U64(912, COPY(1, 528)),
		U64(1808, U64_MAX), U32(1816, U32_MAX),
		U8(1800, 1), U8(MEMBER(2) + 81, 0xff), U8(MEMBER(3) + 82, 63),
		U64(MEMBER(3) + 16, BIT_ULL(48) - 1),
	};

	for (unsigned int i = 0; i < ARRAY_SIZE(cases); i++)
		expect(cases[i], 0, "");
}

static void settings_keep_their_slots_and_ranges(void **state)
{
	static const char *const order[] = {
		"repair_min_rate", "repair_max_rate", "scrub_min_rate", "scrub_max_rate",
		"clean_min_rate", "clean_max_rate", "recovery_threshold", "grace_time",
		"degraded_limit", "eager_repair", "verify", "map_cache", "read_cache",
		"write_behind", "stall_timeout", "io_timeout", "race_reads", "journal_entries",
		"memory",
	};

	for (unsigned int i = 0; i < ARRAY_SIZE(order); i++) {
		const struct lrc_setting_info *info = &lrc_settings[i];

		assert_string_equal(info->name, order[i]);
		expect((struct field)U64(1416 + 8 * i, info->min + 1), 0, "");
		expect((struct field)U64(1416 + 8 * i, info->max + 1), 0, "");
		expect((struct field)U64(1416 + 8 * i, info->max + 2), -EUCLEAN, info->name);
		if (info->min)
			expect((struct field)U64(1416 + 8 * i, info->min), -EUCLEAN, info->name);
	}
}

static void things_lie_where_the_page_says(void **state)
{
	static const u64 copies[] = { 0, 8, 984, 992 };

	for (unsigned int i = 0; i < LRC_SUPER_COPIES; i++)
		assert_int_equal(lrc_super_block(1000, i), copies[i]);
	assert_int_equal(lrc_slot_start(&sample.geo, 3), 16 + 512 + 3 * 256);
	assert_int_equal(lrc_member_slots(&sample.geo, 32 + 512 + 2 * 256), 2);
	assert_int_equal(lrc_member_slots(&sample.geo, 32 + 512 + 2 * 256 - 1), 1);
	assert_int_equal(lrc_member_slots(&sample.geo, BIT_ULL(47)), BIT(24));
	assert_int_equal(lrc_rmap_key(&sample.geo, BIT(28)), 49ULL * 336 << 28);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(checksum_is_crc32c),
		cmocka_unit_test(blocks_that_end_in_their_crc_are_told_apart),
		cmocka_unit_test(encodes_to_the_documented_bytes),
		cmocka_unit_test(decodes_from_the_documented_bytes),
		cmocka_unit_test(the_most_members_fill_all_its_blocks),
		cmocka_unit_test(any_flipped_byte_is_noticed),
		cmocka_unit_test(a_newer_format_is_told_from_damage),
		cmocka_unit_test(each_field_out_of_range_is_named),
		cmocka_unit_test(the_limits_themselves_are_accepted),
		cmocka_unit_test(settings_keep_their_slots_and_ranges),
		cmocka_unit_test(things_lie_where_the_page_says),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
