/* SPDX-License-Identifier: GPL-2.0-only */
/* A report for people (render_text.c), for scripts and for Prometheus. */
#ifndef LRCCTL_RENDER_H
#define LRCCTL_RENDER_H

#include "lrcctl/dm/report.h"
#include "lrcctl/util/json_put.h"

/* How many unreadable ranges are listed, unless the user asks for all. */
#define RANGES_AS_TEXT	20
#define RANGES_AS_JSON	65536

/* Calls @give with each thing that is wrong, and what to do about it, the gravest first. */
void advise(const struct report *report, void (*give)(const char *text, void *context),
	    void *context);

void render_text(const struct report *report, bool with_advice);
void render_ranges(const struct range_list *list, FILE *stream);
void render_prometheus(struct report *const *reports, unsigned int count);
json_object *render_json(const struct report *report, bool with_advice);

#endif
