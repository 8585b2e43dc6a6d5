/* SPDX-License-Identifier: GPL-2.0-only */
/* A report for people (render_text.c), for scripts and for Prometheus. */
#ifndef LRCCTL_RENDER_H
#define LRCCTL_RENDER_H

#include <json.h>

#include "lrcctl/report.h"

struct sentence {
	char text[384];
};

/* "degraded: 15 of 16 members online; any 2 more may fail" */
struct sentence describe_health(const struct report *report);
/* "running, 12% of 1.50 TiB" */
struct sentence describe_job(const struct lrc_job_status *job);
/* In local time. */
struct sentence describe_date(u64 seconds);

/* Calls @give with each thing that is wrong, and what to do about it, the gravest first. */
void advise(const struct report *report, void (*give)(const char *text, void *context),
	    void *context);

void render_text(const struct report *report, bool with_advice);
void render_ranges(const struct range_list *list, FILE *stream);
void render_prometheus(struct report *const *reports, unsigned int count);

json_object *render_json(const struct report *report, bool with_advice);
json_object *json_layout(struct lrc_layout layout);
void json_put(json_object *object, const char *key, json_object *value);
/* NULL and "" become null. Bytes that are not UTF-8 become "?". */
void json_put_text(json_object *object, const char *key, const char *text);
void json_put_number(json_object *object, const char *key, u64 number);
void json_put_flag(json_object *object, const char *key, bool flag);
/* Prints it, and frees it. */
void json_print(json_object *object);

/* A copy of @text in which each byte that is not part of valid UTF-8 is "?". */
char *valid_utf8(const char *text);

static inline const char *placement_name(enum lrc_placement placement)
{
	return placement == LRC_PLACE_GROUPED ? "grouped" : "spread";
}

#endif
