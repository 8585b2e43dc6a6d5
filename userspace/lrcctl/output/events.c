// SPDX-License-Identifier: GPL-2.0-only
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "lrcctl/dm/describe.h"
#include "lrcctl/output/events.h"

#define HOOK_SECONDS	60
#define HOOK_POLL_MS	20

struct comparison {
	const char *hook;
	const struct report *before, *now;
};

/* No shell is involved, so names and paths reach the hook as they are. */
static void run_hook(const char *const *argv)
{
	double deadline = seconds_now() + HOOK_SECONDS;
	int error, outcome = 0;
	pid_t child;

	error = posix_spawnp(&child, argv[0], NULL, NULL, (char *const *)argv, environ);
	if (error) {
		complain("cannot run the hook %s: %s", argv[0], strerror(error));
		return;
	}
	while (!waitpid(child, &outcome, WNOHANG)) {
		if (seconds_now() > deadline) {
			complain("the hook %s took over %d s, and is killed", argv[0], HOOK_SECONDS);
			kill(child, SIGKILL);
			return;
		}
		msleep(HOOK_POLL_MS);
	}
	if (outcome)
		complain("the hook %s failed on the event %s", argv[0], argv[1]);
}

void event_raise(const char *hook, int priority, const char *event, const char *array,
		 const char *member, const char *message)
{
	cli_log(priority, "%s: %s: %s%s%s", array, event, member, member[0] ? ": " : "", message);
	if (hook)
		run_hook((const char *[]){ hook, event, array, member, message, NULL });
}

static __printf(5, 6) void tell(const struct comparison *c, int priority, const char *event,
				const char *member, const char *format, ...)
{
	char message[512];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	event_raise(c->hook, priority, event, c->now->name, member, message);
}

static void compare_member(const struct comparison *c, unsigned int index)
{
	const struct lrc_member_status *now = &c->now->status.members[index], *was = NULL;
	int known = c->before ? report_find_member(c->before, &now->uuid) : -1;
	struct member_name who = member_name(c->now, index);
	const char *state = member_state_name(now);
	char event[32];

	if (known >= 0)
		was = &c->before->status.members[known];
	else if (c->before)
		tell(c, LOG_NOTICE, "member-added", who.text, "it has joined");
	if (strcmp(state, was ? member_state_name(was) : "online")) {
		scnprintf(event, sizeof(event), "member-%s", state);
		tell(c, member_is_up(now) ? LOG_NOTICE : LOG_ERR, event, who.text, "%s",
		     describe_health(c->now).text);
	}
	if (now->slow && !(was && was->slow))
		tell(c, LOG_WARNING, "member-slow", who.text, "reads go around it");
	if (was && memcmp(was->faults, now->faults, sizeof(now->faults)))
		tell(c, LOG_WARNING, "member-errors", who.text,
		     "%llu read, %llu write and %llu checksum errors", now->faults[LRC_FAULT_READ],
		     now->faults[LRC_FAULT_WRITE], now->faults[LRC_FAULT_CHECKSUM]);
}

static void compare_job(const struct comparison *c, enum lrc_job job)
{
	const struct lrc_status *status = &c->now->status;
	const struct lrc_status *before = c->before ? &c->before->status : status;
	enum lrc_job_state was = c->before ? before->jobs[job].state : LRC_JOB_IDLE;
	enum lrc_job_state now = status->jobs[job].state;
	char event[32];

	/* A short scrub can begin and end between two looks. */
	if (job == LRC_JOB_SCRUB && before->scrub_finished != status->scrub_finished) {
		tell(c, status->scrub_mended ? LOG_WARNING : LOG_NOTICE, "scrub-finished", "",
		     "it mended %llu block%s", status->scrub_mended, plural(status->scrub_mended));
		if (status->scrub_skipped)
			tell(c, LOG_WARNING, "scrub-skipped", "",
			     "%llu blocks were on members that were away", status->scrub_skipped);
		was = LRC_JOB_IDLE;
	}
	if (now == was)
		return;
	scnprintf(event, sizeof(event), "%s-%s", lrc_job_names[job], lrc_job_state_names[now]);
	tell(c, now == LRC_JOB_BLOCKED ? LOG_WARNING : LOG_NOTICE, event, "", "%s",
	     describe_job(&status->jobs[job]).text);
}

void events_compare(const char *hook, const struct report *before, const struct report *now)
{
	static const int priorities[] = {
		[LRC_STATE_HEALTHY] = LOG_NOTICE,
		[LRC_STATE_DEGRADED] = LOG_ERR,
		[LRC_STATE_FAILED] = LOG_CRIT,
	};
	const struct comparison c = { hook, before, now };
	const struct lrc_status *status = &now->status;

	for (unsigned int i = 0; i < status->nr_members; i++)
		compare_member(&c, i);
	for (unsigned int i = 0; before && i < before->status.nr_members; i++)
		if (report_find_member(now, &before->status.members[i].uuid) < 0)
			tell(&c, LOG_NOTICE, "member-removed", member_name(before, i).text,
			     "it has left");
	if (status->state != (before ? before->status.state : LRC_STATE_HEALTHY))
		tell(&c, priorities[status->state], lrc_state_names[status->state], "", "%s",
		     describe_health(now).text);
	if (status->unreadable && !(before && before->status.unreadable))
		tell(&c, LOG_CRIT, "unreadable", "", "'lrcctl status %s --lost' lists the ranges",
		     now->name);
	if (status->violations && !(before && before->status.violations))
		tell(&c, LOG_WARNING, "violations", "",
		     "domain or group rules are broken in %u region%s", status->violations,
		     plural(status->violations));
	for (int job = 0; job < LRC_NR_JOBS; job++)
		compare_job(&c, job);
}
