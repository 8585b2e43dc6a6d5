// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/cmd/commands.h"
#include "lrcctl/dm/live.h"

static int stop(const char *name)
{
	struct mapping mapping;
	struct live live;
	int status;

	/* A table whose array never started gives no report, but can be removed. */
	if (!lrc_name_check(name) && !mapper_query(name, &mapping) && mapping.is_lrc &&
	    mapping.suspended)
		return mapper_remove(name);
	status = live_open_to_change(&live, name) ?: mapper_remove(live.name);
	if (!status)
		inform("%s: stopped", live.name);
	live_close(&live);
	return status;
}

static int checkpoint(const char *name)
{
	struct mapping mapping;

	if (mapper_query(name, &mapping) ||
	    (!mapping.table.readonly && mapper_tell(name, "checkpoint")))
		return EXIT_FAILED;
	inform("%s is in use, so it is only checkpointed", name);
	return 0;
}

/* Stopping one array can free another beneath it, so this goes round until none stops. */
static int stop_all(void)
{
	struct name_list list = {};
	struct mapping mapping;
	bool stopped = true;
	int status = 0;

	while (stopped) {
		stopped = false;
		name_list_free(&list);
		status = mapper_list(&list);
		for (unsigned int i = 0; i < list.count; i++) {
			if (mapper_query(list.names[i], &mapping) || mapping.opens)
				continue;
			if (stop(list.names[i]))
				status = EXIT_FAILED;
			else
				stopped = true;
		}
	}
	for (unsigned int i = 0; i < list.count; i++)
		status |= checkpoint(list.names[i]);
	name_list_free(&list);
	return status;
}

int cmd_stop(int argc, char **argv)
{
	bool all = false;

	cli_parse(&argc, &argv, (const struct cli_option[]){ { "all", .flag = &all }, {} });
	cli_expect(argc, !all, !all, "an array's name, or else --all");
	return all ? stop_all() : stop(argv[0]);
}
