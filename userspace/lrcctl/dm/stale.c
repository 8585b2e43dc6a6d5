// SPDX-License-Identifier: GPL-2.0-only
#include <strings.h>

#include "array/array.h"
#include "lrcctl/dm/offline.h"
#include "lrcctl/dm/stale.h"

/* The boot scripts pass on /etc/default/lrcctl as the environment. */
#define SETTING	"LRC_START_STALE"

static bool is_one_of(const char *value, const char *const *words)
{
	size_t length = strlen(value);

	/* The shell keeps the carriage return of a file that was edited on Windows. */
	while (length && isspace(value[length - 1]))
		length--;
	for (; *words; words++)
		if (strlen(*words) == length && !strncasecmp(value, *words, length))
			return true;
	return false;
}

static bool user_allows_it(void)
{
	const char *value = getenv(SETTING) ?: "";

	if (is_one_of(value, (const char *const[]){ "yes", "true", "on", "1", NULL }))
		return true;
	if (!is_one_of(value, (const char *const[]){ "", "no", "false", "off", "0", NULL }))
		warning(SETTING " is '%s', which is neither yes nor no, and so counts as no", value);
	return false;
}

/* The labels settle most cases, which spares a large array the loading of its region table. */
static bool may_be_stale(const struct disk_set *set)
{
	struct lrc_dev **devs = disk_set_devs(set);
	struct lrc_array *array;
	struct lrc_error why;
	bool stale;

	array = lrc_array_open(devs, set->count, &why);
	free(devs);
	if (IS_ERR(array))
		return true;
	stale = lrc_array_may_be_stale(array);
	if (stale && !lrc_array_start(array, LRC_START_READONLY | LRC_START_FORCE, &why))
		stale = lrc_array_may_be_stale(array);
	offline_stop(array);
	return stale;
}

static void name_missing(const struct disk_set *set, const char *name)
{
	const struct lrc_super *super = disk_set_newest(set);

	for (unsigned int i = 0; i < super->nr_members; i++)
		if (super->members[i].state != LRC_MEMBER_VACANT &&
		    !disk_set_find(set, &super->members[i].uuid))
			warning("%s: member %s is missing", name,
				format_uuid(&super->members[i].uuid).text);
}

int stale_check(const struct disk_set *set, const char *name, bool unattended)
{
	if (!may_be_stale(set))
		return 0;
	if (!unattended || user_allows_it()) {
		warning("%s: these disks may hold old data: the missing members could have run the array without them",
			name);
		return 0;
	}
	name_missing(set, name);
	complain("%s is not started, as these disks may hold old data: the missing members could have run the array without them",
		 name);
	return fail("attach those members; or, if they are dead or have not run since, type 'lrcctl assemble %s --scan'. To allow such starts at boot, set "
		    SETTING "=yes in /etc/default/lrcctl",
		    disk_set_newest(set)->name);
}
