/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Quantities as people type and read them. Each parser returns NULL, or a phrase
 * that says what is wrong, to follow "--option 'text': ". On failure the result
 * is left alone. Letter case and spaces around numbers do not matter.
 */
#ifndef LRCCTL_PARSE_H
#define LRCCTL_PARSE_H

#include "space/placement/placement.h"

const char *parse_count(const char *text, u64 *count);
/* Not negative. It may have an exponent (1e6). */
const char *parse_number(const char *text, double *number);
/* "2%" or "0.02". */
const char *parse_share(const char *text, double *share);

/*
 * 10G and 10GiB are powers of 1024, and 10GB powers of 1000, as in util-linux.
 * A plain number is bytes. A fraction of a byte is dropped.
 */
const char *parse_size(const char *text, u64 *bytes);
/* 90s, 15m, 1.5h, 2 days, 1h30m, 10y. A plain number is seconds. */
const char *parse_duration(const char *text, double *seconds);
/* 200M/s or 650TB/day. A plain size is per second. */
const char *parse_rate(const char *text, double *bytes_per_second);

/* 12,2,2 or 12+2+2, in brackets or not. 10+4 is Reed-Solomon: 10,0,4. */
const char *parse_layout(const char *text, struct lrc_layout *layout);
const char *parse_placement(const char *text, enum lrc_placement *placement);
/*
 * One name for each of @count devices, with commas between. Names are numbered
 * from 1 as they first appear, and "-" is 0: a domain of the device's own.
 */
const char *parse_domains(const char *text, unsigned int count, u16 *domains);

/* Returned by value, so that one printf() can take several: format_size(n).text. */
struct formatted {
	char text[32];
};

/* "1.50 TiB" */
struct formatted format_size(double bytes);
/* "45 s", "12 min", "3.5 h", "2.1 days", "10 years" */
struct formatted format_duration(double seconds);
/* "12,2,2" */
struct formatted format_layout(struct lrc_layout layout);
const char *placement_name(enum lrc_placement placement);

#endif
