// SPDX-License-Identifier: GPL-2.0-only
// The target's text: table lines and messages in, status out.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h>

#include "array/message.h"
#include "array/report.h"
#include "array/table_line.h"

#define UUID	"00112233-4455-6677-8899-aabbccddeeff"

static char text[8192], *words[LRC_MEMBER_INDEXES + 8];
static struct lrc_message message;
static struct lrc_table_line line;
static struct lrc_error why;

struct refusal {
	const char *words, *reason;
};

static unsigned int split(const char *all)
{
	unsigned int count = 0;
	char *rest;

	strscpy(text, all, sizeof(text));
	for (char *word = strtok_r(text, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
		words[count++] = word;
	return count;
}

static int parse_table(const char *all)
{
	return lrc_table_line_parse(&line, split(all), words, &why);
}

static int parse_message(const char *all)
{
	memset(&message, 0, sizeof(message));
	return lrc_message_parse(&message, split(all), words, &why);
}

static void assert_contains(const char *whole, const char *part)
{
	if (!strstr(whole, part))
		fail_msg("\"%s\" is not in \"%s\"", part, whole);
}

static void assert_refusals(int (*parse)(const char *), const struct refusal *refusal)
{
	for (; refusal->words; refusal++) {
		assert_int_equal(parse(refusal->words), -EINVAL);
		assert_contains(why.text, refusal->reason);
	}
}

static void table_lines_are_read(void **state)
{
	assert_int_equal(parse_table("3 /dev/a - 8:16 1 force"), 0);
	assert_int_equal(line.nr_members, 3);
	assert_true(lrc_table_line_missing(line.members[1]));
	assert_string_equal(line.members[2], "8:16");
	assert_true(line.force);
	assert_int_equal(parse_table("1 force 0"), 0);
	assert_false(line.force);
}

static void bad_table_lines_are_explained(void **state)
{
	assert_refusals(parse_table, (const struct refusal[]){
		{ "", "count of members" }, { "0", "1 to 256" }, { "257 a", "1 to 256" },
		{ "-1 a", "1 to 256" }, { "4294967297 a", "1 to 256" },
		{ "3 a b", "is 3, but 2 follow" }, { "2 - -", "every member is missing" },
		{ "1 a b", "comes \"b\"" }, { "1 a 2 force", "is 2, but 1 follow" },
		{ "1 a 0 force", "is 0, but 1 follow" }, { "1 a 1 fast", "unknown option" }, {} });
}

static void members_and_domains_are_read(void **state)
{
	assert_int_equal(parse_message("fail 008:016 force"), 0);
	assert_int_equal(message.verb, LRC_MSG_FAIL);
	assert_string_equal(message.members[0].dev, "8:16");
	assert_true(message.force);

	assert_int_equal(parse_message("domains " UUID " upgrade=u1 fault= 8:0 fault=rack-2"), 0);
	assert_int_equal(message.nr_members, 2);
	assert_string_equal(message.members[0].dev, "");
	assert_int_equal(message.members[0].uuid.b[15], 0xff);
	assert_true(message.members[0].has_fault_domain);
	assert_string_equal(message.members[0].fault_domain, "");
	assert_string_equal(message.members[0].upgrade_domain, "u1");
	assert_string_equal(message.members[1].fault_domain, "rack-2");
	assert_false(message.members[1].has_upgrade_domain);
}

static void values_are_read(void **state)
{
	assert_int_equal(parse_message("set verify full"), 0);
	assert_int_equal(message.setting, LRC_SET_VERIFY);
	assert_int_equal(message.value, 1);
	assert_int_equal(parse_message("resize 4096"), 0);
	assert_int_equal(message.value, 512);
	assert_int_equal(parse_message("resize max"), 0);
	assert_int_equal(message.value, 0);
	assert_int_equal(parse_message("lost 17"), 0);
	assert_int_equal(message.value, 2);
	assert_int_equal(parse_message("upgrade"), 0);
	assert_int_equal(message.features, LRC_ALL_FEATURES);
	assert_int_equal(parse_message("upgrade checksum_v2"), 0);
	assert_int_equal(message.features, BIT(LRC_FEATURE_CHECKSUM_V2));
	assert_int_equal(parse_message("upgrade checksum_v2 wings"), -EINVAL);
	assert_contains(why.text, "unknown feature \"wings\"");
	assert_int_equal(parse_message("convert checksums"), 0);
	assert_true(message.checksums);
	assert_int_equal(parse_message("convert 12,2,3"), 0);
	assert_false(message.checksums);
	assert_true(lrc_layout_equal(message.layout, (struct lrc_layout){ 12, 2, 3 }));
	assert_int_equal(parse_message("job scrub pause"), 0);
	assert_int_equal(message.job, LRC_JOB_SCRUB);
	assert_int_equal(message.action, LRC_JOB_PAUSE);
}

static void bad_messages_are_explained(void **state)
{
	assert_refusals(parse_message, (const struct refusal[]){
		{ "", "empty" }, { "explode", "unknown message" }, { "fail", "usage: fail" },
		{ "report all", "usage: report" }, { "fail 8:0 now", "only \"force\"" },
		{ "online /dev/sda", "neither" }, { "online 8:", "neither" },
		{ "online 8:0:0", "neither" }, { "online 4294967304:0", "neither" },
		{ "online " UUID "0", "neither" }, { "add fault=a", "neither" },
		{ "add 8:0 fault=a fault=b", "one domain" },
		{ "add 8:0 fault=0123456789abcdef", "up to 15" },
		{ "set speed 1", "unknown setting" }, { "set verify 2", "sample or full" },
		{ "set write_behind 9", "from 10 to" }, { "convert 12,2", "not a layout" },
		{ "convert 268,2,2", "64" }, { "resize 0", "positive" }, { "resize 9", "of 8" },
		{ "job nap start", "a job is" }, { "job scrub stop", "a job can" },
		{ "lost -1", "not a sector" }, {} });
}

static void a_message_names_a_bounded_number_of_members(void **state)
{
	char all[sizeof(text)];
	struct lrc_text out = lrc_text_begin(all, sizeof(all));

	lrc_emit(&out, "add");
	for (unsigned int i = 0; i < LRC_MEMBER_INDEXES; i++)
		lrc_emit(&out, " 8:%u", i);
	assert_int_equal(parse_message(all), 0);
	lrc_emit(&out, " 9:0");
	assert_int_equal(parse_message(all), -E2BIG);
}

/* As in the kernel, the output goes where the words are. */
static int run_stopped(const char *all, size_t room)
{
	return lrc_message_run(NULL, "no log", split(all), words, text, room, &why);
}

static void output_may_overwrite_the_words(void **state)
{
	assert_int_equal(run_stopped("explain report", sizeof(text)), 1);
	assert_string_equal(text, "errno=0\nstate=stopped\nfailure=no log\n");
	assert_string_equal(why.text, "");
	assert_int_equal(run_stopped("checkpoint", sizeof(text)), -ENXIO);
	assert_int_equal(run_stopped("explain x\nerrno=0", sizeof(text)), 1);
	assert_string_equal(text, "errno=22\nerror=unknown message \"x?errno=0\"\n");
}

static void explain_asks_for_room_before_it_acts(void **state)
{
	assert_int_equal(run_stopped("explain checkpoint", LRC_EXPLAIN_ROOM - 1), 1);
	assert_int_equal(strlen(text), LRC_EXPLAIN_ROOM - 2);
	assert_string_equal(why.text, "");
}

static struct lrc_status status = {
	.name = "tank", .state = LRC_STATE_DEGRADED, .layout = { 2, 1, 1 }, .tolerates = 1,
	.used_bytes = 1024, .size_bytes = 4096, .regions_at_margin[1] = 7,
	.jobs[LRC_JOB_REBUILD].state = LRC_JOB_BLOCKED,
	.jobs[LRC_JOB_SCRUB] = { LRC_JOB_RUNNING, 512, 1536 },
	.counters[LRC_COUNT_MENDED_BLOCKS] = U64_MAX,
	.nr_members = 6,
	.members = {
		{ .dev = "8:0", .state = LRC_MEMBER_ONLINE, .faults = { 1, 2, 3 } },
		{ .dev = "8:1", .state = LRC_MEMBER_ONLINE, .stale_bytes = 1 },
		{ .dev = "8:2", .state = LRC_MEMBER_ONLINE, .slow = true },
		{ .dev = "8:3", .state = LRC_MEMBER_OFFLINE },
		{ .dev = "8:4", .state = LRC_MEMBER_FAILED },
		{ .state = LRC_MEMBER_OFFLINE },
	},
};

static void status_is_as_documented(void **state)
{
	struct lrc_text out = lrc_text_begin(text, sizeof(text));

	assert_int_equal(lrc_simd_select("portable"), 0);
	lrc_report_line(&out, &status);
	assert_string_equal(text, "degraded 2,1,1 portable 1 2/8 rw 6 AaSOD- scrub 1/3 readable");

	assert_int_equal(uuid_parse(UUID, &status.uuid), 0);
	out = lrc_text_begin(text, sizeof(text));
	lrc_report_all(&out, &status);
	assert_contains(text, "name=tank\nuuid=" UUID "\nstate=degraded\nfailure=\n");
	assert_contains(text, "\nregions_damaged=0\nregions_at_margin.1=7\nviolations=0\n");
	assert_contains(text, "\njob.rebuild.state=blocked\n");
	assert_contains(text, "\ncounter.mended_blocks=18446744073709551615\n");
	assert_contains(text, "\nmember.0.write_errors=2\nmember.0.checksum_errors=3\n");
	assert_contains(text, "\nmember.5.dev=\nmember.5.state=offline\n");
}

static void a_long_report_fills_the_buffer(void **state)
{
	for (size_t size = 1; size < 600; size++) {
		struct lrc_text out = lrc_text_begin(text, size);

		text[size] = '!';
		lrc_report_all(&out, &status);
		assert_int_equal(strlen(text), size - 1);
		assert_int_equal(text[size], '!');
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(table_lines_are_read),
		cmocka_unit_test(bad_table_lines_are_explained),
		cmocka_unit_test(members_and_domains_are_read),
		cmocka_unit_test(values_are_read),
		cmocka_unit_test(bad_messages_are_explained),
		cmocka_unit_test(a_message_names_a_bounded_number_of_members),
		cmocka_unit_test(output_may_overwrite_the_words),
		cmocka_unit_test(explain_asks_for_room_before_it_acts),
		cmocka_unit_test(status_is_as_documented),
		cmocka_unit_test(a_long_report_fills_the_buffer),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
