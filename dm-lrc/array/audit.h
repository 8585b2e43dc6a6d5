/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LRC_AUDIT_H
#define LRC_AUDIT_H

#include "array/array.h"

/**
 * lrc_array_audit() - Check an array that was started read-only.
 * @array: the array
 * @problem: is told of each problem
 * @context: passed to the callback
 *
 * It checks the map against the reverse map, the live counts, placement, every copy of the
 * region table, and all data and parity on the members that are there. The start has
 * checked who owns each slot.
 *
 * Return: The number of problems, or an error.
 */
int lrc_array_audit(struct lrc_array *array, void (*problem)(void *context, const char *text),
		    void *context);

#endif
