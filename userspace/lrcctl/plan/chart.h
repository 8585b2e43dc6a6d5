/* SPDX-License-Identifier: GPL-2.0-only */
/* Charts in SVG. */
#ifndef LRCCTL_CHART_H
#define LRCCTL_CHART_H

#include "kapi.h"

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
