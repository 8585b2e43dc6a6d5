// SPDX-License-Identifier: GPL-2.0-only
/* What is wrong with an array, and what to do next. */
#include <time.h>

#include "lrcctl/output/render.h"
#include "lrcctl/util/parse.h"

#define SCRUB_OVERDUE_DAYS	45

struct adviser {
	const struct report *report;
	void (*give)(const char *text, void *context);
	void *context;
};

static __printf(2, 3) void say(const struct adviser *adviser, const char *format, ...)
{
	char text[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	adviser->give(text, adviser->context);
}

static void advise_on_data(const struct adviser *adviser)
{
	const struct report *report = adviser->report;
	const char *name = report->name;

	if (report->suspended)
		say(adviser, "The device is suspended. Run 'dmsetup resume %s'.", name);
	if (report->status.state == LRC_STATE_FAILED) {
		say(adviser, "The array takes no writes. Reconnect the absent members, then run 'lrcctl assemble --scan'.");
		say(adviser, "Only if they are gone for good, run 'lrcctl assemble --force %s', which gives up what cannot be read without them.",
		    name);
	} else if (report->status.unreadable) {
		say(adviser, "Some data cannot be read. If an absent member can come back, reconnect it. If not, restore from a backup what lies in the ranges that 'lrcctl status %s --lost' lists: overwriting them heals them.",
		    name);
	} else if (report->status.regions_damaged) {
		say(adviser, "Some blocks are past mending, so data beside them has no redundancy until it is moved. If this lasts, copy the data off and write it again.");
	}
}

static void advise_on_absent(const struct adviser *adviser, unsigned int index)
{
	const struct lrc_member_status *member = &adviser->report->status.members[index];
	struct member_name who = member_name(adviser->report, index);
	const char *name = adviser->report->name;

	if (!member->dev[0])
		say(adviser, "Member %s is missing. Reconnect it and run 'lrcctl assemble --scan', or run 'lrcctl replace %s %s NEWDISK'.",
		    who.text, name, who.text);
	else if (member->state == LRC_MEMBER_FAILED)
		say(adviser, "%s has failed. Run 'lrcctl rebuild %s --onto NEWDISK', or 'lrcctl online %s %s' if it is sound.",
		    who.text, name, name, who.text);
	else if (member->stalled)
		say(adviser, "%s does not answer. It comes back by itself when it does; to give up on it, run 'lrcctl fail %s %s'.",
		    who.text, name, who.text);
	else if (!member->held)
		say(adviser, "%s is offline. Check its cable: it comes back by itself when it answers. If the disk is dead, run 'lrcctl rebuild %s --onto NEWDISK'.",
		    who.text, name);
	else
		say(adviser, "%s is offline. Run 'lrcctl online %s %s' when it is ready.", who.text,
		    name, who.text);
}

static void advise_on_member(const struct adviser *adviser, unsigned int index)
{
	const struct lrc_member_status *member = &adviser->report->status.members[index];
	struct member_name who = member_name(adviser->report, index);
	u64 faults = 0;

	for (int kind = 0; kind < LRC_NR_FAULTS; kind++)
		faults += member->faults[kind];
	if (member->leaving)
		say(adviser, "%s is leaving, and is dropped once its %s are elsewhere.", who.text,
		    format_size(member->used_bytes).text);
	else if (!member_is_up(member))
		advise_on_absent(adviser, index);
	else if (member->slow)
		say(adviser, "%s is slow, so reads go around it. Check the disk and its cable.",
		    who.text);
	else if (faults)
		say(adviser, "%s has had %llu error%s. If the count grows, run 'lrcctl replace %s %s NEWDISK'.",
		    who.text, faults, plural(faults), adviser->report->name, who.text);
}

static void advise_on_job(const struct adviser *adviser, enum lrc_job job)
{
	static const char *const commands[LRC_NR_JOBS] = {
		[LRC_JOB_REBUILD] = "rebuild", [LRC_JOB_SCRUB] = "scrub",
		[LRC_JOB_RESHAPE] = "rebalance", [LRC_JOB_CONVERT] = "convert",
		[LRC_JOB_DEFRAG] = "defrag",
	};
	enum lrc_job_state state = adviser->report->status.jobs[job].state;
	const char *name = adviser->report->name;

	if (state == LRC_JOB_PAUSED)
		say(adviser, "The %s job is paused. Run 'lrcctl %s %s --resume'.",
		    lrc_job_names[job], commands[job], name);
	else if (state == LRC_JOB_WAITING && job == LRC_JOB_REBUILD)
		say(adviser, "The recovery policy puts repair off for now. 'lrcctl rebuild %s' starts it.",
		    name);
	else if (state == LRC_JOB_BLOCKED)
		say(adviser, "The %s job has no member or no room to work with. Bring back, replace or add a disk.",
		    lrc_job_names[job]);
}

void advise(const struct report *report, void (*give)(const char *text, void *context),
	    void *context)
{
	const struct adviser adviser = { report, give, context };
	const struct lrc_status *status = &report->status;

	advise_on_data(&adviser);
	for (unsigned int i = 0; i < status->nr_members; i++)
		advise_on_member(&adviser, i);
	if (status->state == LRC_STATE_FAILED || status->readonly)
		return;
	for (int job = 0; job < LRC_NR_JOBS; job++)
		advise_on_job(&adviser, job);
	if (status->violations)
		say(&adviser, "Domain or group rules are broken in %u region%s. Repair moves them where there is room; if the count stays, add disks to other domains.",
		    status->violations, plural(status->violations));
	if (!status->scrub_finished || status->jobs[LRC_JOB_SCRUB].state != LRC_JOB_IDLE)
		return;
	if (status->scrub_skipped)
		say(&adviser, "The last scrub skipped %s, on members that were away. Once they are back or replaced, run 'lrcctl scrub %s'.",
		    format_size(status->scrub_skipped * LRC_BLOCK_SIZE).text, report->name);
	else if ((u64)time(NULL) > status->scrub_finished + SCRUB_OVERDUE_DAYS * 86400ULL)
		say(&adviser, "The last scrub was over %d days ago. Run 'lrcctl scrub %s'.",
		    SCRUB_OVERDUE_DAYS, report->name);
}
