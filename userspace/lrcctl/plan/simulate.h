/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LRCCTL_SIMULATE_H
#define LRCCTL_SIMULATE_H

#include "lrcctl/util/cli.h"
#include "lrcctl/util/parse.h"
#include "model/cluster.h"

#define SIMULATE_MAX_LAYOUTS	16

enum scheme {
	SCHEME_EAGER,
	SCHEME_LAZY1,
	SCHEME_LAZY2,
	SCHEME_LAZY3,
	NR_SCHEMES,
};

extern const char *const scheme_names[NR_SCHEMES];
/* As the options are named. */
extern const char *const failure_names[NR_FAILURE_KINDS];

struct outcome {
	struct lrc_layout layout;
	enum scheme scheme;
	struct lrc_repair_policy policy;
	struct cluster_result result;
	/* Eager repair's traffic over this scheme's; not a number if eager was not run. */
	struct estimate saving;
};

struct study {
	const char *preset;
	struct cluster cluster;
	double grace_seconds, degraded_limit;
	unsigned int nr_outcomes;
	struct outcome outcomes[SIMULATE_MAX_LAYOUTS * NR_SCHEMES];
};

void study_print_text(const struct study *study);
void study_print_json(const struct study *study);
int study_draw(const struct study *study, const char *path);

/* For dates such as 01/02/2024. */
enum date_order {
	DATES_UNKNOWN,
	DATES_DAY_FIRST,
	DATES_MONTH_FIRST,
};

/* The caller frees trace->events, whether or not this fails. */
int trace_read(const char *path, enum date_order order, struct trace *trace);

#endif
