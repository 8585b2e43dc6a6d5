/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LRC_AUDIT_H
#define LRC_AUDIT_H

#include "array/array.h"

/*
 * Checks an array that was started read-only: the map against the reverse map, the
 * live counts, placement, every copy of the region table, and all data and parity
 * on the members that are there. (The start has checked who owns each slot.)
 * Returns the number of problems, each of which it passes to @problem, or an error.
 */
int lrc_array_audit(struct lrc_array *array, void (*problem)(void *context, const char *text),
		    void *context);

#endif
