/* SPDX-License-Identifier: GPL-2.0-only */
/* Phrases about an array, for reports, messages and events. */
#ifndef LRCCTL_DESCRIBE_H
#define LRCCTL_DESCRIBE_H

#include "lrcctl/dm/report.h"

struct sentence {
	char text[384];
};

/* "degraded, 15 of 16 members online; any 2 more may fail" */
struct sentence describe_health(const struct report *report);
/* "running, 12% of 1.50 TiB" */
struct sentence describe_job(const struct lrc_job_status *job);
/* The names of a set of features, or "none". */
struct sentence name_features(u64 features, const char *separator);
/* "checksum_v2; 1.50 TiB still under the old checksum" */
struct sentence describe_features(const struct lrc_status *status);
/* In local time. */
struct sentence describe_date(u64 seconds);

#endif
