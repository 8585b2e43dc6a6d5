/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An event simulator of racks, machines and disks, after Silberstein et al., "Lazy
 * Means Smart", section 4. It follows a sample of the stripes, each of which stands
 * for an equal share of the data. Codes, placement and repair policy are the driver's.
 */
#ifndef MODEL_CLUSTER_H
#define MODEL_CLUSTER_H

#include "background/policy.h"
#include "model/distribution.h"
#include "model/markov.h"

enum cluster_level {
	LEVEL_RACK,
	LEVEL_MACHINE,
	LEVEL_DISK,
	NR_LEVELS,
};

enum failure_kind {
	RACK_OUTAGE,
	MACHINE_OUTAGE,
	MACHINE_LOSS,
	DISK_OUTAGE,
	DISK_LOSS,
	LATENT_ERROR,
	NR_FAILURE_KINDS,
};

static inline enum cluster_level failure_level(enum failure_kind kind)
{
	return kind == RACK_OUTAGE ? LEVEL_RACK : kind < DISK_OUTAGE ? LEVEL_MACHINE : LEVEL_DISK;
}

struct failure_model {
	struct distribution between;	/* from a component's recovery to its next failure */
	struct distribution lasts;	/* until it is back, is replaced, or scrubbing finds it */
};

/* @lasts is negative if the trace does not say. */
struct trace_event {
	double start, lasts;
	u32 component;
	enum failure_kind kind;
};

/* It stands in for the model of each kind of failure that it has. */
struct trace {
	struct trace_event *events;
	size_t nr_events;
	bool has[NR_FAILURE_KINDS];
	u32 components[NR_LEVELS];
	double span;
};

struct cluster {
	u32 racks, machines_per_rack, disks_per_machine;
	double disk_bytes, data_bytes, fragment_bytes;
	double repair_rate;		/* bytes read and written per second, in all */
	double seconds;
	struct failure_model failures[NR_FAILURE_KINDS];
	struct trace trace;
	u32 stripes;			/* the most to follow */
	u32 runs;
	u64 seed;
};

/* A mean over the runs, and its 95% confidence interval. */
struct estimate {
	double mean, low, high;
};

#define CLUSTER_MAX_DISKS	1000000
#define CLUSTER_MAX_STRIPES	500000
#define CLUSTER_MAX_RUNS	100000
/* Fragments touched by failures, over all runs and schemes: some minutes' work. */
#define CLUSTER_MAX_WORK	1e10

struct cluster_result {
	double stripes;			/* in the whole cluster */
	u32 followed;
	enum cluster_level apart;	/* no two fragments of a stripe share one of these */
	struct estimate traffic;	/* bytes per day */
	/* Shares of stripes, over time. */
	struct estimate degraded, no_margin, unavailable;
	struct estimate lost_bytes;	/* in one run */
	u32 runs_with_loss;
	struct estimate loss_chance, mttdl_years;	/* of any stripe that was followed */
};

u32 cluster_count(const struct cluster *cluster, enum cluster_level level);
/* About how many fragments the failures of all runs touch. */
double cluster_work(const struct cluster *cluster, struct lrc_layout layout);

/* These return 0, or a negative errno with a sentence for the user in @why. */
int cluster_check(const struct cluster *cluster, struct lrc_layout layout, char *why,
		  size_t why_len);
/*
 * The failures depend on the seed alone, so every scheme meets the same ones.
 * @traffic receives each run's, for estimate_ratio().
 */
int cluster_simulate(const struct cluster *cluster, struct lrc_layout layout,
		     const struct lrc_repair_policy *policy, struct cluster_result *result,
		     double *traffic, char *why, size_t why_len);

/* estimate.c. With too few runs for an interval, it is from 0 to infinity. */
struct estimate estimate_mean(const double *values, u32 runs);
/* Of the means of values that come in pairs. */
struct estimate estimate_ratio(const double *above, const double *below, u32 runs);
struct estimate estimate_chance(u32 hits, u32 runs);
struct estimate estimate_time_between(u32 events, double exposure);

#endif
