/* SPDX-License-Identifier: GPL-2.0-only */
/* What lrcctl monitor tells about an array. Documentation/operating.md lists the events. */
#ifndef LRCCTL_EVENTS_H
#define LRCCTL_EVENTS_H

#include "lrcctl/dm/report.h"

/* Logs an event, and waits for the @hook if there is one. @member may be "". */
void event_raise(const char *hook, int priority, const char *event, const char *array,
		 const char *member, const char *message);

/* Raises one for each change. With no @before, it raises one for each thing that is wrong. */
void events_compare(const char *hook, const struct report *before, const struct report *now);

#endif
