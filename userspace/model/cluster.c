// SPDX-License-Identifier: GPL-2.0-only
/* The simulator's clock, and the failures of racks, machines and disks. */
#include <stdio.h>
#include <stdlib.h>

#include "model/cluster_state.h"

enum measure { TRAFFIC, DEGRADED, NO_MARGIN, UNAVAILABLE, LOST_BYTES, NR_MEASURES };

u32 cluster_count(const struct cluster *cluster, enum cluster_level level)
{
	return cluster->racks * (level >= LEVEL_MACHINE ? cluster->machines_per_rack : 1) *
	       (level == LEVEL_DISK ? cluster->disks_per_machine : 1);
}

static double all_stripes(const struct cluster *cluster, struct lrc_layout layout)
{
	return ceil(cluster->data_bytes / cluster->fragment_bytes / layout.k);
}

/* The widest units that can each take one fragment, or NR_LEVELS. */
static enum cluster_level level_for(const struct cluster *cluster, struct lrc_layout layout)
{
	enum cluster_level level = LEVEL_RACK;

	while (level < NR_LEVELS && cluster_count(cluster, level) < lrc_layout_width(layout))
		level++;
	return level;
}

double cluster_work(const struct cluster *cluster, struct lrc_layout layout)
{
	double disks = cluster_count(cluster, LEVEL_DISK);
	double size = disks + fmin(cluster->stripes, all_stripes(cluster, layout)) *
			      lrc_layout_width(layout);
	/* Placing or repairing a fragment is far more work than marking it. */
	double work = 10 * size;

	for (enum failure_kind kind = 0; kind < NR_FAILURE_KINDS; kind++)
		if (!cluster->trace.has[kind])
			work += 10 * (kind == LATENT_ERROR ? disks : size) * cluster->seconds /
				distribution_typical(&cluster->failures[kind].between) /
				(kind == MACHINE_OUTAGE ? 10 : 1);
	for (size_t i = 0; i < cluster->trace.nr_events; i++)
		work += 10 + size / cluster_count(cluster,
						  failure_level(cluster->trace.events[i].kind));
	return work * cluster->runs;
}

int cluster_check(const struct cluster *cluster, struct lrc_layout layout, char *why,
		  size_t why_len)
{
	static const char *const names[] = { "racks", "machines", "disks" };
	double disks = (double)cluster->racks * cluster->machines_per_rack *
		       cluster->disks_per_machine;
	unsigned int n = lrc_layout_width(layout);
	double stored = cluster->data_bytes * n / layout.k;
	enum cluster_level level;

	if (disks > CLUSTER_MAX_DISKS) {
		snprintf(why, why_len, "that is %.0f disks, and the limit is %d", disks,
			 CLUSTER_MAX_DISKS);
		return -EINVAL;
	}
	for (level = 0; level < NR_LEVELS; level++) {
		if (cluster->trace.components[level] > cluster_count(cluster, level)) {
			snprintf(why, why_len, "the trace names %u %s, but the cluster has %u",
				 cluster->trace.components[level], names[level],
				 cluster_count(cluster, level));
			return -EINVAL;
		}
	}
	level = level_for(cluster, layout);
	if (level == NR_LEVELS)
		snprintf(why, why_len, "layout %u,%u,%u needs %u disks, but there are %.0f",
			 layout.k, layout.l, layout.r, n, disks);
	else if (cluster_count(cluster, level) > LRC_MAX_MEMBERS)
		snprintf(why, why_len,
			 "layout %u,%u,%u would be spread over %u %s, and the limit is %d",
			 layout.k, layout.l, layout.r, cluster_count(cluster, level), names[level],
			 LRC_MAX_MEMBERS);
	else if (cluster->fragment_bytes > cluster->disk_bytes)
		snprintf(why, why_len, "a fragment is larger than a disk");
	else if (stored > disks * cluster->disk_bytes)
		snprintf(why, why_len,
			 "in layout %u,%u,%u the data takes %.4g TB, but the disks hold %.4g TB",
			 layout.k, layout.l, layout.r, stored / 1e12,
			 disks * cluster->disk_bytes / 1e12);
	else
		return 0;
	return -EINVAL;
}

void simulation_schedule(struct simulation *sim, struct event event)
{
	size_t at = sim->nr_events;

	if (event.time > sim->cluster->seconds)
		return;
	if (at == sim->max_events) {
		struct event *more = reallocarray(sim->events, 2 * at + 64, sizeof(*more));

		if (!more) {
			sim->out_of_memory = true;
			return;
		}
		sim->events = more;
		sim->max_events = 2 * at + 64;
	}
	for (sim->nr_events++; at && sim->events[(at - 1) / 2].time > event.time; at = (at - 1) / 2)
		sim->events[at] = sim->events[(at - 1) / 2];
	sim->events[at] = event;
}

static struct event take_event(struct simulation *sim)
{
	struct event *heap = sim->events, first = heap[0], last = heap[--sim->nr_events];
	size_t at = 0, child;

	while ((child = 2 * at + 1) < sim->nr_events) {
		child += child + 1 < sim->nr_events && heap[child + 1].time < heap[child].time;
		if (heap[child].time >= last.time)
			break;
		heap[at] = heap[child];
		at = child;
	}
	heap[at] = last;
	return first;
}

/* Draws a component's next failure, and how long it lasts. */
static void schedule_failure(struct simulation *sim, enum failure_kind kind, u32 component)
{
	const struct failure_model *model = &sim->cluster->failures[kind];
	struct event event = { .type = EVENT_FAIL, .kind = kind, .subject = component };

	if (sim->cluster->trace.has[kind] || model->between.kind == DIST_NEVER)
		return;
	event.time = sim->now + distribution_draw(&model->between, &sim->failure_seed);
	event.lasts = distribution_draw(&model->lasts, &sim->failure_seed);
	simulation_schedule(sim, event);
}

/* A trace does not say where its components stand, so each run deals them out anew. */
static void schedule_trace(struct simulation *sim, enum cluster_level level)
{
	const struct trace *trace = &sim->cluster->trace;
	u32 count = cluster_count(sim->cluster, level), *place;

	if (!trace->components[level])
		return;
	place = calloc(count, sizeof(*place));
	if (!place) {
		sim->out_of_memory = true;
		return;
	}
	for (u32 i = 0; i < count; i++) {
		u32 other = random_below(&sim->failure_seed, i + 1);

		place[i] = place[other];
		place[other] = i;
	}
	for (size_t i = 0; i < trace->nr_events; i++) {
		const struct trace_event *row = &trace->events[i];
		struct event event = { row->start, row->lasts, 0, EVENT_FAIL, row->kind };

		if (failure_level(row->kind) != level)
			continue;
		event.subject = place[row->component];
		if (event.lasts < 0)
			event.lasts = distribution_draw(&sim->cluster->failures[row->kind].lasts,
							&sim->failure_seed);
		simulation_schedule(sim, event);
	}
	free(place);
}

static bool is_loss(enum failure_kind kind)
{
	return kind == MACHINE_LOSS || kind == DISK_LOSS;
}

/* Applies a failure, the end of its grace time or its end to each disk that it covers. */
static void touch_disks(struct simulation *sim, const struct event *event)
{
	u32 count = sim->nr_disks / cluster_count(sim->cluster, failure_level(event->kind));

	for (u32 i = event->subject * count; i < (event->subject + 1) * count; i++) {
		struct disk *disk = &sim->disks[i];
		bool was_up = disk_is_up(disk);

		if (event->type == EVENT_GRACE_OVER) {
			if (!was_up && disk->away_since + sim->policy->grace_seconds <= sim->now)
				stripes_disk_overdue(sim, i);
			continue;
		}
		*(is_loss(event->kind) ? &disk->losses : &disk->outages) +=
			event->type == EVENT_FAIL ? 1 : -1;
		if (was_up)
			disk->away_since = sim->now;
		stripes_disk_changed(sim, i, was_up);
	}
}

static void handle_failure(struct simulation *sim, struct event event)
{
	if (event.kind == LATENT_ERROR) {
		stripes_latent_error(sim, event.subject, event.lasts);
		schedule_failure(sim, event.kind, event.subject);
		return;
	}
	touch_disks(sim, &event);
	event.type = EVENT_RECOVER;
	event.time = sim->now + event.lasts;
	simulation_schedule(sim, event);
	if (!is_loss(event.kind)) {
		event.type = EVENT_GRACE_OVER;
		event.time = sim->now + sim->policy->grace_seconds;
		simulation_schedule(sim, event);
	}
}

static void advance(struct simulation *sim, double time)
{
	for (unsigned int i = 0; i < NR_CONDITIONS; i++)
		sim->stripe_seconds[i] += sim->counts[i] * (time - sim->now);
	sim->now = time;
}

static void handle(struct simulation *sim, struct event event)
{
	advance(sim, event.time);
	if (event.type == EVENT_FAIL)
		handle_failure(sim, event);
	else if (event.type == EVENT_SCRUBBED)
		stripes_scrubbed(sim, event.subject);
	else if (event.type == EVENT_REPAIRED)
		stripes_finish_repair(sim);
	else
		touch_disks(sim, &event);
	if (event.type == EVENT_RECOVER)
		schedule_failure(sim, event.kind, event.subject);
	stripes_start_repair(sim);
}

/* The widest level above the sites whose loss the code can survive is the fault domain. */
static void set_sites(struct simulation *sim, enum cluster_level level)
{
	struct lrc_placer *placer = &sim->placer;
	char why[1];

	placer->nr_sites = cluster_count(sim->cluster, level);
	sim->disks_per_site = sim->nr_disks / placer->nr_sites;
	for (enum cluster_level above = 0; above <= level; above++) {
		u32 per_domain = placer->nr_sites / cluster_count(sim->cluster, above);

		for (unsigned int i = 0; i < placer->nr_sites; i++) {
			placer->sites[i] = (struct lrc_site){
				.slots = 1, .free = 1, .use = LRC_SITE_ONLINE,
				.fault_domain = above < level ? 1 + i / per_domain : 0,
			};
			sim->disks_up[i] = sim->disks_per_site;
		}
		if (!lrc_place_check(placer, sim->code, why, sizeof(why)))
			return;
	}
}

static int run_once(struct simulation *sim, u64 seed)
{
	const struct cluster *cluster = sim->cluster;

	sim->failure_seed = random_next(&seed);
	sim->stripe_seed = random_next(&seed);
	sim->placer.random = random_next(&seed);
	sim->now = 0;
	sim->first_loss = cluster->seconds;
	sim->fragments_moved = 0;
	sim->stripes_lost = 0;
	sim->repairing = NULL;
	memset(sim->counts, 0, sizeof(sim->counts));
	memset(sim->stripe_seconds, 0, sizeof(sim->stripe_seconds));
	INIT_LIST_HEAD(&sim->held);
	INIT_LIST_HEAD(&sim->blocked);
	for (size_t i = 0; i < ARRAY_SIZE(sim->due); i++)
		INIT_LIST_HEAD(&sim->due[i]);
	for (u32 i = 0; i < sim->nr_disks; i++)
		sim->disks[i] = (struct disk){ .fragments = LIST_HEAD_INIT(sim->disks[i].fragments) };
	set_sites(sim, level_for(cluster, sim->code->layout));
	if (!stripes_place(sim))
		return -ENOSPC;

	for (enum cluster_level level = 0; level < NR_LEVELS; level++)
		schedule_trace(sim, level);
	for (enum failure_kind kind = 0; kind < NR_FAILURE_KINDS; kind++)
		for (u32 i = 0; i < cluster_count(cluster, failure_level(kind)); i++)
			schedule_failure(sim, kind, i);
	while (sim->nr_events && !sim->out_of_memory)
		handle(sim, take_event(sim));
	advance(sim, cluster->seconds);
	return sim->out_of_memory ? -ENOMEM : 0;
}

static int run_all(struct simulation *sim, double *values, struct cluster_result *result)
{
	const struct cluster *cluster = sim->cluster;
	double whole = sim->nr_stripes * cluster->seconds, exposure = 0;
	size_t runs = cluster->runs;
	u64 seed = cluster->seed;

	for (size_t run = 0; run < runs; run++) {
		int err = run_once(sim, random_next(&seed));

		if (err)
			return err;
		values[TRAFFIC * runs + run] = sim->fragments_moved * cluster->fragment_bytes /
					       (cluster->seconds / 86400);
		values[DEGRADED * runs + run] = sim->stripe_seconds[IS_DEGRADED] / whole;
		values[NO_MARGIN * runs + run] = sim->stripe_seconds[HAS_NO_MARGIN] / whole;
		values[UNAVAILABLE * runs + run] = sim->stripe_seconds[IS_UNAVAILABLE] / whole;
		values[LOST_BYTES * runs + run] = cluster->data_bytes * sim->stripes_lost /
						  sim->nr_stripes;
		result->runs_with_loss += sim->stripes_lost > 0;
		exposure += sim->first_loss / SECONDS_PER_YEAR;
	}
	result->traffic = estimate_mean(values + TRAFFIC * runs, runs);
	result->degraded = estimate_mean(values + DEGRADED * runs, runs);
	result->no_margin = estimate_mean(values + NO_MARGIN * runs, runs);
	result->unavailable = estimate_mean(values + UNAVAILABLE * runs, runs);
	result->lost_bytes = estimate_mean(values + LOST_BYTES * runs, runs);
	result->loss_chance = estimate_chance(result->runs_with_loss, runs);
	result->mttdl_years = estimate_time_between(result->runs_with_loss, exposure);
	return 0;
}

int cluster_simulate(const struct cluster *cluster, struct lrc_layout layout,
		     const struct lrc_repair_policy *policy, struct cluster_result *result,
		     double *traffic, char *why, size_t why_len)
{
	struct simulation sim = { .cluster = cluster, .policy = policy };
	int err = cluster_check(cluster, layout, why, why_len);
	double *values;

	if (err)
		return err;
	*result = (struct cluster_result){
		.stripes = all_stripes(cluster, layout),
		.followed = (u32)fmin(cluster->stripes, all_stripes(cluster, layout)),
		.apart = level_for(cluster, layout),
	};
	sim.nr_stripes = result->followed;
	sim.weight = result->stripes / sim.nr_stripes;
	sim.nr_disks = cluster_count(cluster, LEVEL_DISK);
	sim.code = lrc_code_create(layout);
	sim.stripes = calloc(sim.nr_stripes, sizeof(*sim.stripes));
	sim.fragments = calloc(sim.nr_stripes, lrc_layout_width(layout) * sizeof(*sim.fragments));
	sim.disks = calloc(sim.nr_disks, sizeof(*sim.disks));
	values = calloc(cluster->runs, NR_MEASURES * sizeof(*values));

	err = -ENOMEM;
	if (!IS_ERR(sim.code) && sim.stripes && sim.fragments && sim.disks && values)
		err = run_all(&sim, values, result);
	if (err)
		snprintf(why, why_len, "%s", strerror(-err));
	else
		memcpy(traffic, values + (size_t)TRAFFIC * cluster->runs,
		       cluster->runs * sizeof(*traffic));
	if (!IS_ERR(sim.code))
		lrc_code_destroy(sim.code);
	free(values);
	free(sim.events);
	free(sim.disks);
	free(sim.fragments);
	free(sim.stripes);
	return err;
}
