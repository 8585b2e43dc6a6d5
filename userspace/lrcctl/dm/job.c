// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/dm/job.h"
#include "lrcctl/util/progress.h"

#define FIRST_POLL_MS	20U
#define POLL_MS		500U
/* A job is also blocked for a moment, while a checkpoint frees room for it. */
#define STUCK_SECONDS	5
#define SILENT_SECONDS	120

void job_parse(struct job *job, int *argc, char ***argv, const struct cli_option *more)
{
	struct cli_option options[CLI_MAX_OPTIONS + 1] = {
		{ "background", .flag = &job->background }, { "pause", .flag = &job->pause },
		{ "resume", .flag = &job->resume }, { "cancel", .flag = &job->cancel },
	};

	for (int i = 0; more && more->name && i < CLI_MAX_OPTIONS; i++)
		if (!options[i].name)
			options[i] = *more++;
	cli_parse(argc, argv, options);
	if (job->pause + job->resume + job->cancel > 1)
		usage_error("give only one of --pause, --resume and --cancel");
}

int job_send(struct live *live, const struct job *job)
{
	return mapper_tell(live->name, "job %s %s", lrc_job_names[job->kind],
			   job->pause ? "pause" : job->resume ? "resume" :
			   job->cancel ? "cancel" : "start");
}

/* A member that leaves while it is absent is emptied by the rebuild. */
static const struct lrc_job_status *progress_of(const struct report *report, const struct job *job)
{
	const struct lrc_job_status *own = &report->status.jobs[job->kind];
	const struct lrc_job_status *rebuild = &report->status.jobs[LRC_JOB_REBUILD];

	if (job->kind != LRC_JOB_RESHAPE || own->state == LRC_JOB_IDLE ||
	    own->state == LRC_JOB_PAUSED)
		return own;
	return rebuild->state == LRC_JOB_RUNNING ? rebuild : own;
}

static int explain_stuck(const struct live *live, const struct job *job, enum lrc_job_state state)
{
	const char *name = live->name, *kind = lrc_job_names[job->kind];

	if (live->report->status.state == LRC_STATE_FAILED)
		return fail("%s: the %s cannot go on: %s", name, kind, live->report->failure);
	if (live->report->status.readonly || live->mapping.suspended)
		return fail("%s: the %s cannot go on while the array is read-only or suspended",
			    name, kind);
	if (state == LRC_JOB_PAUSED)
		return fail("%s: the %s is paused; --resume goes on with it", name, kind);
	/* A rebuild that was asked for falls back to the policy only if it can do no more. */
	if (state == LRC_JOB_WAITING && job->resume)
		return fail("%s: the recovery policy puts the %s off; 'lrcctl rebuild %s' starts it",
			    name, kind, name);
	if (job->kind == LRC_JOB_REBUILD)
		return fail("%s: the rebuild is blocked, with no member or no room to rebuild onto; run 'lrcctl rebuild %s --onto NEWDISK'",
			    name, name);
	return fail("%s: the %s is blocked, for lack of a member or of room; it goes on when a disk is back or added",
		    name, kind);
}

static bool has_left(const struct live *live, const struct job *job)
{
	return !uuid_is_null(&job->leaver) && report_find_member(live->report, &job->leaver) < 0;
}

static int wait_for(struct live *live, const struct job *job)
{
	double moving = seconds_now(), advanced = moving;
	struct progress bar = {};
	u64 done = 0;

	for (unsigned int delay = FIRST_POLL_MS;; delay = min(2 * delay, POLL_MS)) {
		const struct lrc_status *status;
		const struct lrc_job_status *now;

		if (live_refresh(live))
			return EXIT_FAILED;
		status = &live->report->status;
		now = progress_of(live->report, job);
		if (has_left(live, job) ||
		    (now->state == LRC_JOB_IDLE && status->state != LRC_STATE_FAILED))
			break;
		if (now->state == LRC_JOB_RUNNING && status->state != LRC_STATE_FAILED &&
		    !status->readonly)
			moving = seconds_now();
		if (now->state == LRC_JOB_PAUSED || seconds_now() - moving > STUCK_SECONDS) {
			progress_clear(&bar);
			return explain_stuck(live, job, now->state);
		}
		if (now->done != done) {
			done = now->done;
			advanced = seconds_now();
		} else if (advanced && seconds_now() - advanced > SILENT_SECONDS) {
			progress_clear(&bar);
			warning("%s: no progress for %d s; see 'lrcctl status %s'", live->name,
				SILENT_SECONDS, live->name);
			advanced = 0;
		}
		progress_show(&bar, cli_command, now->done, now->total);
		msleep(delay);
	}
	progress_clear(&bar);
	if (!uuid_is_null(&job->leaver) && !has_left(live, job))
		return fail("%s: the job was cancelled, and the member stays", live->name);
	return 0;
}

int job_follow(struct live *live, const struct job *job)
{
	live_unlock(live);
	if (job_waits(job))
		return wait_for(live, job) ?: live_lock(live);
	inform("%s: the %s %s", live->name, lrc_job_names[job->kind],
	       job->pause ? "is paused" : job->cancel ? "is cancelled" :
	       "runs in the background; 'lrcctl status' shows its progress");
	return live_lock(live);
}
