// SPDX-License-Identifier: GPL-2.0-only
#include "format/disk.h"
#include "format/settings.h"

#define SECOND		1000ULL
#define DAY		(86400 * SECOND)
#define TIB		BIT_ULL(40)

#define MIN_RATE(name, fallback, what)							\
	{ name, LRC_UNIT_BYTES_PER_SECOND, fallback, SZ_4K, TIB,			\
	  "the least that " what " gets while users are busy", { NULL } }
#define MAX_RATE(name, what)								\
	{ name, LRC_UNIT_BYTES_PER_SECOND, 0, 0, TIB,					\
	  "the most that " what " gets; 0 is no limit", { NULL } }

static_assert(LRC_NR_SETTINGS <= LRC_SETTING_SLOTS);

const struct lrc_setting_info lrc_settings[LRC_NR_SETTINGS] = {
	[LRC_SET_REPAIR_MIN_RATE] = MIN_RATE("repair_min_rate", SZ_64M, "repair"),
	[LRC_SET_REPAIR_MAX_RATE] = MAX_RATE("repair_max_rate", "repair"),
	[LRC_SET_SCRUB_MIN_RATE] = MIN_RATE("scrub_min_rate", SZ_1M, "a scrub"),
	[LRC_SET_SCRUB_MAX_RATE] = MAX_RATE("scrub_max_rate", "a scrub"),
	[LRC_SET_CLEAN_MIN_RATE] = MIN_RATE("clean_min_rate", SZ_2M, "cleaning or converting"),
	[LRC_SET_CLEAN_MAX_RATE] = MAX_RATE("clean_max_rate",
					    "cleaning or converting that no writer waits for"),
	[LRC_SET_RECOVERY_THRESHOLD] = {
		"recovery_threshold", LRC_UNIT_COUNT, 1, 1, LRC_MAX_FRAGMENTS,
		"repair a region once this many of its fragments are unavailable", { NULL } },
	[LRC_SET_GRACE_TIME] = {
		"grace_time", LRC_UNIT_MILLISECONDS, 900 * SECOND, 0, 365 * DAY,
		"how long an offline member is waited for", { NULL } },
	[LRC_SET_DEGRADED_LIMIT] = {
		"degraded_limit", LRC_UNIT_COUNT, 0, 0, LRC_MAX_REGION_ID,
		"with more regions than this on failed members, ignore the threshold; 0 is no limit",
		{ NULL } },
	[LRC_SET_EAGER_REPAIR] = {
		"eager_repair", LRC_UNIT_CHOICE, 1, 0, 1,
		"repair a failed member at once, whatever the threshold", { "off", "on" } },
	[LRC_SET_VERIFY] = {
		"verify", LRC_UNIT_CHOICE, 0, 0, 1,
		"run trial decodes on a sample of each region, or on every row",
		{ "sample", "full" } },
	[LRC_SET_MAP_CACHE] = {
		"map_cache", LRC_UNIT_BYTES, 0, 0, TIB,
		"RAM for map pages; 0 is 36 MiB, plus up to 2 MiB per TiB of members", { NULL } },
	[LRC_SET_READ_CACHE] = {
		"read_cache", LRC_UNIT_BYTES, 10 * SZ_1M, 0, SZ_256M,
		"RAM for chunks that are read ahead; unless it is set, more is borrowed", { NULL } },
	[LRC_SET_WRITE_BEHIND] = {
		"write_behind", LRC_UNIT_MILLISECONDS, 5 * SECOND, 10, DAY,
		"how long a write may stay in RAM without a flush", { NULL } },
	[LRC_SET_STALL_TIMEOUT] = {
		"stall_timeout", LRC_UNIT_MILLISECONDS, 2 * SECOND, 100, DAY,
		"go on without a member that is this late, if the others can", { NULL } },
	[LRC_SET_IO_TIMEOUT] = {
		"io_timeout", LRC_UNIT_MILLISECONDS, 240 * SECOND, SECOND, DAY,
		"give up on a member that is this late, even if the array then stops", { NULL } },
	[LRC_SET_RACE_READS] = {
		"race_reads", LRC_UNIT_CHOICE, 1, 0, 1,
		"race a reconstruction against a slow read", { "off", "on" } },
	[LRC_SET_JOURNAL_ENTRIES] = {
		"journal_entries", LRC_UNIT_COUNT, 0, 0, BIT(24),
		"blocks written between checkpoints, from the next start; 0 follows the array's size",
		{ NULL } },
	[LRC_SET_MEMORY] = {
		"memory", LRC_UNIT_BYTES, 0, 0, 64 * TIB,
		"the most RAM to borrow for buffers and caches; 0 is a quarter of the machine's",
		{ NULL } },
};

int lrc_setting_find(const char *name)
{
	int i;

	for (i = 0; i < LRC_NR_SETTINGS; i++)
		if (!strcmp(name, lrc_settings[i].name))
			return i;
	return -ENOENT;
}
