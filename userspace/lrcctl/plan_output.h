/* SPDX-License-Identifier: GPL-2.0-only */
/* Options, tables, JSON and charts, for plan and simulate. */
#ifndef LRCCTL_PLAN_OUTPUT_H
#define LRCCTL_PLAN_OUTPUT_H

#include <json-c/json.h>
#include <libsmartcols/libsmartcols.h>
#include <stdio.h>

#include "lrcctl/cli.h"
#include "lrcctl/parse.h"

/* "12,2,2" */
struct formatted format_layout(struct lrc_layout layout);

/* @headings ends with NULL. The first @left columns are words, and the rest numbers. */
struct libscols_table *sheet_new(const char *const *headings, unsigned int left);
/* Adds a line, whose cells @format has tabs between. */
__printf(2, 3) void sheet_line(struct libscols_table *sheet, const char *format, ...);
/* Prints and frees it. */
void sheet_print(struct libscols_table *sheet);

void doc_count(json_object *doc, const char *key, u64 value);
/* With six digits, or null if it is not finite. */
void doc_number(json_object *doc, const char *key, double value);
void doc_text(json_object *doc, const char *key, const char *value);
void doc_flag(json_object *doc, const char *key, bool value);
void doc_layout(json_object *doc, struct lrc_layout layout);
/* A new object or list under @key; with no key, at the end of the list @doc. */
json_object *doc_object(json_object *doc, const char *key);
json_object *doc_list(json_object *doc, const char *key);
/* Prints and frees it. */
void doc_print(json_object *doc);

/* Blue, orange, green and purple, which stay apart for colour-blind readers. */
extern const char *const chart_colours[4];

/* Maps values from @low to @high onto the picture. */
struct chart_axis {
	double low, high, step;
	double from, to;
};

/* Widens the range to round numbers. */
struct chart_axis chart_axis(double low, double high, double from, double to);
double chart_at(const struct chart_axis *axis, double value);

/* Returns NULL after telling the user why. */
FILE *chart_open(const char *path, int width, int height, const char *title, const char *note);
int chart_close(FILE *svg, const char *path);
/* @anchor is start, middle or end. */
__printf(5, 6) void chart_text(FILE *svg, double x, double y, const char *anchor,
			       const char *format, ...);
void chart_line(FILE *svg, double x1, double y1, double x2, double y2, const char *colour);
void chart_box(FILE *svg, double x, double y, double width, double height, const char *colour);
void chart_key(FILE *svg, double x, double y, const char *colour, const char *name);
/* Grid lines, numbers and a title for an axis that runs across, or up. */
void chart_x_grid(FILE *svg, const struct chart_axis *x, double top, double bottom,
		  const char *title);
void chart_y_grid(FILE *svg, const struct chart_axis *y, double left, double right,
		  const char *title);

#endif
