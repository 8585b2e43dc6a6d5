/* SPDX-License-Identifier: GPL-2.0-only */
/* Controlling the kernel's long jobs, and waiting for them. */
#ifndef LRCCTL_JOB_H
#define LRCCTL_JOB_H

#include "lrcctl/dm/live.h"

struct job {
	enum lrc_job kind;
	bool background, pause, resume, cancel;
	uuid_t leaver;		/* if not null, the job is done when this member is dropped */
};

/* cli_parse() with the four options above, and those in @more, which may be NULL. */
void job_parse(struct job *job, int *argc, char ***argv, const struct cli_option *more);

/* Whether the options are about a job that has been started. */
static inline bool job_is_control(const struct job *job)
{
	return job->pause || job->resume || job->cancel;
}

/* Starts, pauses, resumes or cancels it, as the options say. */
int job_send(struct live *live, const struct job *job);

static inline bool job_waits(const struct job *job)
{
	return !job->background && !job->pause && !job->cancel;
}

/* Waits, unlocked, if the options say so, and leaves a fresh report and a tidy table. */
int job_follow(struct live *live, const struct job *job);

#endif
