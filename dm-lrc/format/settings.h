/* SPDX-License-Identifier: GPL-2.0-only */
/* Persistent settings. The order is part of the format: add at the end. */
#ifndef LRC_SETTINGS_H
#define LRC_SETTINGS_H

#include "kapi.h"

enum lrc_setting {
	LRC_SET_REPAIR_MIN_RATE,
	LRC_SET_REPAIR_MAX_RATE,
	LRC_SET_SCRUB_MIN_RATE,
	LRC_SET_SCRUB_MAX_RATE,
	LRC_SET_CLEAN_MIN_RATE,
	LRC_SET_CLEAN_MAX_RATE,
	LRC_SET_RECOVERY_THRESHOLD,
	LRC_SET_GRACE_TIME,
	LRC_SET_DEGRADED_LIMIT,
	LRC_SET_EAGER_REPAIR,
	LRC_SET_VERIFY,
	LRC_SET_MAP_CACHE,
	LRC_SET_READ_CACHE,
	LRC_SET_WRITE_BEHIND,
	LRC_SET_STALL_TIMEOUT,
	LRC_SET_IO_TIMEOUT,
	LRC_SET_RACE_READS,
	LRC_SET_JOURNAL_ENTRIES,
	LRC_SET_MEMORY,
	LRC_NR_SETTINGS
};

enum lrc_unit {
	LRC_UNIT_COUNT,
	LRC_UNIT_BYTES,
	LRC_UNIT_BYTES_PER_SECOND,
	LRC_UNIT_MILLISECONDS,
	LRC_UNIT_CHOICE,	/* 0 or 1, named by choices[] */
};

struct lrc_setting_info {
	const char *name;
	enum lrc_unit unit;
	u64 fallback, min, max;
	const char *help;
	const char *choices[2];
};

extern const struct lrc_setting_info lrc_settings[LRC_NR_SETTINGS];

/**
 * lrc_setting_find() - Look a setting up by its name.
 * @name: the name
 *
 * Return: The setting, or -ENOENT.
 */
int lrc_setting_find(const char *name);

#endif
