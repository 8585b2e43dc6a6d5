// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/cmd/commands.h"
#include "lrcctl/dm/live.h"
#include "lrcctl/output/render.h"

struct showing {
	bool json, prometheus, lost;
	unsigned int count;
	struct report **reports;
};

static int exit_status_of(const struct lrc_status *status)
{
	if (status->unreadable || status->state == LRC_STATE_FAILED)
		return EXIT_UNREADABLE;
	return status->state == LRC_STATE_DEGRADED ? EXIT_DEGRADED : 0;
}

static int fetch(struct showing *showing, const char *name)
{
	struct live live;
	int status = live_open(&live, name);

	if (status)
		return status;
	showing->reports[showing->count++] = live.report;
	if (!showing->prometheus)
		report_fetch_lost(live.report, showing->lost ? SIZE_MAX :
				  showing->json ? RANGES_AS_JSON : RANGES_AS_TEXT);
	return exit_status_of(&live.report->status);
}

static void show_all(const struct showing *showing)
{
	if (showing->json) {
		json_object *list = must(json_object_new_array());

		for (unsigned int i = 0; i < showing->count; i++)
			json_object_array_add(list, render_json(showing->reports[i], true));
		json_print(list);
		return;
	}
	for (unsigned int i = 0; i < showing->count; i++) {
		fputs(i ? "\n" : "", stdout);
		render_text(showing->reports[i], true);
	}
	if (!showing->count)
		inform("no array is running; 'lrcctl assemble --scan' starts those that it finds");
}

static void show_one(const struct showing *showing, const struct report *report)
{
	if (showing->json)
		json_print(render_json(report, true));
	else if (!showing->lost)
		render_text(report, true);
	for (size_t i = 0; showing->lost && i < report->lost.count; i++)
		printf("%llu %llu\n", report->lost.ranges[i].offset, report->lost.ranges[i].length);
}

int cmd_status(int argc, char **argv)
{
	struct showing showing = {};
	struct name_list list = {};
	int status = 0;

	cli_parse(&argc, &argv, (const struct cli_option[]){
		{ "json", .flag = &showing.json }, { "prometheus", .flag = &showing.prometheus },
		{ "lost", .flag = &showing.lost }, {} });
	cli_expect(argc, showing.lost, 1, "one array's name");
	if (showing.json + showing.prometheus + showing.lost > 1)
		usage_error("give only one of --json, --prometheus and --lost");
	if (!argc && mapper_list(&list))
		return EXIT_FAILED;

	showing.reports = must(calloc(list.count + 1, sizeof(*showing.reports)));
	if (argc)
		status = fetch(&showing, argv[0]);
	for (unsigned int i = 0; i < list.count; i++)
		status = max(status, fetch(&showing, list.names[i]));
	if (showing.prometheus)
		render_prometheus(showing.reports, showing.count);
	else if (!argc)
		show_all(&showing);
	else if (showing.count)
		show_one(&showing, showing.reports[0]);

	for (unsigned int i = 0; i < showing.count; i++)
		report_free(showing.reports[i]);
	free(showing.reports);
	name_list_free(&list);
	return status;
}
