/* SPDX-License-Identifier: GPL-2.0-only */
/* Tables for people. */
#ifndef LRCCTL_SHEET_H
#define LRCCTL_SHEET_H

#include <libsmartcols.h>

#include "kapi.h"

/* @headings ends with NULL. The first @left columns are words, and the rest numbers. */
struct libscols_table *sheet_new(const char *const *headings, unsigned int left);
/* Adds a line, whose cells @format has tabs between. */
__printf(2, 3) void sheet_line(struct libscols_table *sheet, const char *format, ...);
/* Prints and frees it. */
void sheet_print(struct libscols_table *sheet);

#endif
