/* SPDX-License-Identifier: GPL-2.0-only */
/* Controlling the kernel's long jobs, and waiting for them. */
#ifndef LRCCTL_JOB_H
#define LRCCTL_JOB_H

#include "lrcctl/live.h"

struct job {
	enum lrc_job kind;
	bool background, pause, resume, cancel;
	uuid_t leaver;		/* if not null, the job is done when this member is dropped */
};

#define JOB_OPTIONS(job)								\
	{ "background", .flag = &(job)->background }, { "pause", .flag = &(job)->pause },	\
	{ "resume", .flag = &(job)->resume }, { "cancel", .flag = &(job)->cancel }

/* Whether the options are about a job that has been started. Exits on wrong usage. */
bool job_is_control(const struct job *job);

/* Starts, pauses, resumes or cancels it, as the options say. */
int job_send(struct live *live, const struct job *job);

static inline bool job_waits(const struct job *job)
{
	return !job->background && !job->pause && !job->cancel;
}

/* Waits, unlocked, if the options say so, and leaves a fresh report and a tidy table. */
int job_follow(struct live *live, const struct job *job);

#endif
