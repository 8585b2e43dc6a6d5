/* SPDX-License-Identifier: GPL-2.0-only */
/* CSV as editors and spreadsheets save it, and the dates in it. */
#ifndef LRCCTL_SIMULATE_CSV_H
#define LRCCTL_SIMULATE_CSV_H

#include "lrcctl/plan/simulate.h"

#define CSV_MAX_BYTES	SZ_64M
#define CSV_MAX_COLUMNS	256

/* The text of a file in UTF-8, UTF-16 or an 8-bit code page. NULL after telling the user why. */
char *csv_load(const char *path);

struct csv_reader {
	char *next;		/* the text is cut up in place */
	char separator;
	unsigned int line;	/* where the last row began */
	unsigned int lines_read;
	unsigned int nr_cells;
	char *cells[CSV_MAX_COLUMNS];	/* without quotes or outer spaces */
};

/* Returns 1 for a row that is not blank, 0 at the end, and -1 for a quote left open. */
int csv_next_row(struct csv_reader *csv);

/* What @text alone shows of the order of day and month. */
enum date_order date_order_of(const char *text);
/* Seconds since 1970, in UTC unless the text has an offset. Returns NULL, or what is wrong. */
const char *parse_date(const char *text, enum date_order order, double *seconds);
/* H:MM or H:MM:SS.s. Returns where it ends, or NULL. */
const char *scan_clock(const char *text, double *seconds);

#endif
