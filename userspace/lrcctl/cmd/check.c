// SPDX-License-Identifier: GPL-2.0-only
#include "array/audit.h"
#include "lrcctl/cmd/commands.h"
#include "lrcctl/dm/describe.h"
#include "lrcctl/dm/offline.h"
#include "lrcctl/output/render.h"

static void print_problem(void *context, const char *text)
{
	inform("problem: %s", text);
}

static int audit_array(struct lrc_array *array, const struct disk_set *set)
{
	int problems = lrc_array_audit(array, print_problem, NULL), status = 0;
	struct report *report = offline_report(array, set);

	offline_find_lost(array, report, SIZE_MAX);
	render_ranges(&report->lost, stdout);
	inform("%s: %s", report->name, describe_health(report).text);
	if (problems < 0)
		status = fail("%s: the check could not finish: %s", report->name,
			      strerror(-problems));
	else if (problems)
		status = fail("%s: found %d problem%s", report->name, problems, plural(problems));
	else if (report->status.unreadable)
		status = fail("%s: some data cannot be read", report->name);
	else
		inform("%s: no problems found", report->name);
	report_free(report);
	return status;
}

int cmd_check(int argc, char **argv)
{
	struct disk_set set = {};
	struct lrc_array *array;
	bool force = false;
	int status;

	cli_parse(&argc, &argv, (const struct cli_option[]){ { "force", .flag = &force }, {} });
	cli_expect(argc, 1, INT_MAX, "the disks of an array");
	array = offline_open(&set, argc, argv, force);
	status = array ? audit_array(array, &set) : EXIT_FAILED;
	offline_stop(array);
	disk_set_close(&set);
	return status;
}
