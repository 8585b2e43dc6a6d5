// SPDX-License-Identifier: GPL-2.0-only
/* rebuild and scrub. */
#include "lrcctl/cmd/commands.h"
#include "lrcctl/dm/job.h"
#include "lrcctl/dm/newcomer.h"
#include "lrcctl/output/render.h"
#include "lrcctl/util/parse.h"

static int check_readable(struct live *live)
{
	if (!live->report->status.unreadable)
		return 0;
	report_fetch_lost(live->report, RANGES_AS_TEXT);
	render_ranges(&live->report->lost, stdout);
	return fail("%s: some data cannot be recovered; 'lrcctl status %s' says what to do",
		    live->name, live->name);
}

static int start_onto(struct live *live, struct job *job, const char *path, bool force)
{
	int index = neediest_member(live->report);
	struct admission admission = {
		.count = 1, .paths = (char *const *)&path, .force = force, .replaces = &job->leaver,
	};
	struct member_name old;

	if (index < 0)
		return fail("%s has no absent member that lacks a replacement; 'lrcctl add' and 'lrcctl replace' take disks at any time",
			    live->name);
	old = member_name(live->report, index);
	job->kind = LRC_JOB_RESHAPE;
	job->leaver = live->report->status.members[index].uuid;
	if (admit(live, &admission))
		return EXIT_FAILED;
	inform("%s: rebuilding %s onto %s", live->name, old.text, path);
	return 0;
}

/* "rebuild --onto" is a replacement, so its job is the reshape. */
static bool replacing_absent(const struct lrc_status *status)
{
	for (unsigned int i = 0; i < status->nr_members; i++)
		if (status->members[i].leaving && !member_is_up(&status->members[i]))
			return true;
	return false;
}

static int send_rebuild(struct live *live, struct job *job)
{
	if (job_send(live, job))
		return EXIT_FAILED;
	if (!replacing_absent(&live->report->status))
		return 0;
	job->kind = LRC_JOB_RESHAPE;
	return job_is_control(job) ? job_send(live, job) : 0;
}

int cmd_rebuild(int argc, char **argv)
{
	struct job job = { .kind = LRC_JOB_REBUILD };
	const char *onto = NULL;
	bool force = false;
	struct live live;
	int status;

	job_parse(&job, &argc, &argv, (const struct cli_option[]){
		{ "onto", .value = &onto }, { "force", .flag = &force }, {} });
	cli_expect(argc, 1, 1, "an array's name; a new disk follows --onto");
	if (job_is_control(&job) && onto)
		usage_error("--onto does not go with --pause, --resume or --cancel");
	status = live_open_to_change(&live, argv[0]);
	if (!status)
		status = onto ? start_onto(&live, &job, onto, force) : send_rebuild(&live, &job);
	status = status ?: job_follow(&live, &job);
	if (!status && job_waits(&job)) {
		live_summarise(&live);
		status = check_readable(&live);
	}
	live_close(&live);
	return status;
}

static int run_scrub(struct live *live, const struct job *job)
{
	time_t started = ktime_get_real_seconds();
	const struct lrc_status *status;

	if (live_lock(live) || job_send(live, job) || job_follow(live, job))
		return EXIT_FAILED;
	if (!job_waits(job))
		return 0;
	status = &live->report->status;
	/* The kernel's clock for this is coarse. */
	if (status->scrub_finished + 1 < started)
		return fail("%s: the scrub was cancelled", live->name);
	inform("%s: the scrub mended %llu block%s", live->name, status->scrub_mended,
	       plural(status->scrub_mended));
	if (status->scrub_skipped)
		complain("%s: the scrub skipped %s, on members that were away: scrub again once they are back",
			 live->name, format_size(status->scrub_skipped * LRC_BLOCK_SIZE).text);
	return check_readable(live);
}

static int scrub_named(const char *name, const struct job *job, bool only_writable)
{
	struct live live;
	int status = live_open(&live, name);

	if (!status && only_writable && live.report->status.readonly)
		inform("%s is read-only, so it is not scrubbed", name);
	else if (!status)
		status = run_scrub(&live, job);
	live_close(&live);
	return status;
}

int cmd_scrub(int argc, char **argv)
{
	struct job job = { .kind = LRC_JOB_SCRUB };
	struct name_list list;
	bool all = false;
	int status;

	job_parse(&job, &argc, &argv, (const struct cli_option[]){
		{ "all", .flag = &all }, {} });
	cli_expect(argc, !all, !all, "an array's name, or else --all");
	if (!all)
		return scrub_named(argv[0], &job, false);
	status = mapper_list(&list);
	for (unsigned int i = 0; i < list.count; i++)
		status |= scrub_named(list.names[i], &job, true);
	name_list_free(&list);
	return status;
}
