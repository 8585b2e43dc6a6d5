// SPDX-License-Identifier: GPL-2.0-only
/*
 * The text format wants all samples of a metric together, under one description. So samples
 * are gathered by metric, array after array, and printed at the end.
 */
#include "lrcctl/output/render.h"

#define MAX_METRICS	96

struct metric {
	char name[64];
	FILE *samples;
	char *text;
	size_t size;
};

struct exporter {
	unsigned int count;
	struct metric metrics[MAX_METRICS];
	const struct report *report;
	int member;		/* that samples are about, or -1 */
};

static FILE *samples_of(struct exporter *exporter, const char *name, const char *help)
{
	const char *suffix = strrchr(name, '_');
	struct metric *metric;

	for (unsigned int i = 0; i < exporter->count; i++)
		if (!strcmp(exporter->metrics[i].name, name))
			return exporter->metrics[i].samples;
	metric = must(exporter->count < MAX_METRICS ? &exporter->metrics[exporter->count++] : NULL);
	strscpy(metric->name, name, sizeof(metric->name));
	metric->samples = must(open_memstream(&metric->text, &metric->size));
	fprintf(metric->samples, "# HELP lrc_%s %s.\n# TYPE lrc_%s %s\n", name, help, name,
		suffix && !strcmp(suffix, "_total") ? "counter" : "gauge");
	return metric->samples;
}

static void put_label(FILE *out, char lead, const char *key, const char *value)
{
	char *valid = valid_utf8(value);

	fprintf(out, "%c%s=\"", lead, key);
	for (const char *c = valid; *c; c++) {
		if (strchr("\\\"\n", *c))
			fputc('\\', out);
		fputc(*c == '\n' ? 'n' : *c, out);
	}
	fputc('"', out);
	free(valid);
}

/* @key, if not NULL, is one more label. */
static void put_with(struct exporter *exporter, const char *name, const char *key,
		     const char *label, double value, const char *help)
{
	const struct report *report = exporter->report;
	FILE *out = samples_of(exporter, name, help);
	int member = exporter->member;

	fprintf(out, "lrc_%s", name);
	put_label(out, '{', "array", report->name);
	if (member >= 0) {
		put_label(out, ',', "member",
			  format_uuid(&report->status.members[member].uuid).text);
		put_label(out, ',', "path", report->paths[member] ?: "");
	}
	if (key)
		put_label(out, ',', key, label);
	fprintf(out, "} %.16g\n", value);
}

static void put(struct exporter *exporter, const char *name, double value, const char *help)
{
	put_with(exporter, name, NULL, NULL, value, help);
}

static void put_health(struct exporter *e, const struct lrc_status *status)
{
	unsigned int margins = lrc_layout_tolerance(status->layout);
	char margin[8];

	for (unsigned int state = 0; state < ARRAY_SIZE(lrc_state_names); state++)
		put_with(e, "state", "state", lrc_state_names[state], status->state == state,
			 "1 for the state that the array is in");
	put_with(e, "simd_info", "simd", e->report->simd, 1, "The instruction set in use");
	put(e, "tolerates", status->tolerates, "Members that may still fail with no data lost");
	put(e, "unreadable", status->unreadable, "1 if some data cannot be read");
	put(e, "size_bytes", status->size_bytes, "The size of the device");
	put(e, "used_bytes", status->used_bytes, "Data stored");
	put(e, "raw_bytes", status->raw_bytes, "The size of all members");
	put(e, "regions_used", status->regions_used, "Regions in use");
	put(e, "regions_free", status->regions_free, "Regions that there is room for");
	put(e, "regions_degraded", status->regions_degraded, "Regions that lack a fragment");
	put(e, "regions_undecodable", status->regions_undecodable, "Regions that lack too many");
	put(e, "regions_damaged", status->regions_damaged, "Regions with blocks past mending");
	put(e, "placement_violations", status->violations,
	    "Regions that break a rule of domains or groups");
	for (unsigned int i = 0; i < LRC_MAX_FRAGMENTS; i++) {
		scnprintf(margin, sizeof(margin), "%u", i);
		if (i <= margins || status->regions_at_margin[i])
			put_with(e, "regions_at_margin", "margin", margin,
				 status->regions_at_margin[i],
				 "Regions by how many more losses they survive");
	}
}

static void put_work(struct exporter *e, const struct lrc_status *status)
{
	/* "job" is a label that Prometheus sets itself. */
	for (int i = 0; i < LRC_NR_JOBS; i++) {
		const struct lrc_job_status *job = &status->jobs[i];
		const char *name = lrc_job_names[i];

		put_with(e, "job_running", "kind", name, job->state == LRC_JOB_RUNNING,
			 "1 while the job runs");
		put_with(e, "job_blocked", "kind", name, job->state == LRC_JOB_BLOCKED,
			 "1 while the job lacks a member or room");
		put_with(e, "job_done_bytes", "kind", name, job->done, "What the job has done");
		put_with(e, "job_size_bytes", "kind", name, job->total, "All that it has to do");
	}
	put(e, "repair_min_bytes_per_second", status->settings[LRC_SET_REPAIR_MIN_RATE],
	    "The least that repair gets while users are busy");
	put(e, "repair_max_bytes_per_second", status->settings[LRC_SET_REPAIR_MAX_RATE],
	    "The cap on repair; 0 is none");
	put(e, "scrub_finished_timestamp_seconds", status->scrub_finished,
	    "When a scrub last finished; 0 is never");
	put(e, "scrub_mended_blocks", status->scrub_mended,
	    "Blocks that this scrub, or the last, mended");
	put(e, "scrub_skipped_blocks", status->scrub_skipped,
	    "Blocks that this scrub, or the last, could not check because their member was away");
}

static void put_counters(struct exporter *e, const struct lrc_status *status)
{
	const struct lrc_counter_info *counters = lrc_counter_info;
	char name[64];

	for (int i = 0; i < LRC_NR_COUNTERS; i++) {
		int stem = strlen(counters[i].name) - strlen("_ns");
		bool is_time = !strcmp(counters[i].name + stem, "_ns");

		if (is_time)
			scnprintf(name, sizeof(name), "%.*s_seconds_total", stem, counters[i].name);
		else
			scnprintf(name, sizeof(name), "%s_total", counters[i].name);
		put(e, name, status->counters[i] / (is_time ? 1e9 : 1), counters[i].help);
	}
}

static void put_member(struct exporter *e, const struct lrc_member_status *member)
{
	static const char *const states[] = { "online", "offline", "failed", "missing" };
	static const char *const faults[LRC_NR_FAULTS] = { "read", "write", "checksum" };

	for (unsigned int i = 0; i < ARRAY_SIZE(states); i++)
		put_with(e, "member_state", "state", states[i],
			 !strcmp(states[i], member_state_name(member)),
			 "1 for the state that the member is in");
	for (int i = 0; i < LRC_NR_FAULTS; i++)
		put_with(e, "member_errors_total", "kind", faults[i], member->faults[i],
			 "Errors that the member has caused");
	put(e, "member_slow", member->slow, "1 while reads go around the member");
	put(e, "member_used_bytes", member->used_bytes, "Slots in use on the member");
	put(e, "member_stale_bytes", member->stale_bytes, "What it should hold, and missed");
	put(e, "member_absent_timestamp_seconds", member->absent_since,
	    "When the member left; 0 while it is online");
	put(e, "member_read_latency_seconds", member->read_latency_us / 1e6, "A recent average");
	put(e, "member_write_latency_seconds", member->write_latency_us / 1e6, "A recent average");
}

void render_prometheus(struct report *const *reports, unsigned int count)
{
	struct exporter *exporter = new_zeroed(struct exporter);

	for (unsigned int i = 0; i < count; i++) {
		const struct lrc_status *status = &reports[i]->status;

		exporter->report = reports[i];
		exporter->member = -1;
		put_health(exporter, status);
		put_work(exporter, status);
		put_counters(exporter, status);
		while (++exporter->member < status->nr_members)
			put_member(exporter, &status->members[exporter->member]);
	}
	for (unsigned int i = 0; i < exporter->count; i++) {
		fclose(exporter->metrics[i].samples);
		fputs(exporter->metrics[i].text, stdout);
		free(exporter->metrics[i].text);
	}
	free(exporter);
}
