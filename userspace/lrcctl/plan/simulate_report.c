// SPDX-License-Identifier: GPL-2.0-only
/* What lrcctl simulate prints and draws. */
#include "lrcctl/plan/chart.h"
#include "lrcctl/plan/simulate.h"
#include "lrcctl/util/json_put.h"
#include "lrcctl/util/sheet.h"

#define CHART_WIDTH	900
#define CHART_TOP	70
#define ROW_HEIGHT	20

static const char *const level_names[NR_LEVELS] = { "rack", "machine", "disk" };

static struct formatted format_estimate(struct estimate e, double scale)
{
	struct formatted out = { "-" };

	if (!e.mean)
		snprintf(out.text, sizeof(out.text), "0");
	else if (isfinite(e.high))
		snprintf(out.text, sizeof(out.text), "%.3g +-%.0f%%", e.mean * scale,
			 100 * (e.high / e.mean - 1));
	else if (isfinite(e.mean))
		snprintf(out.text, sizeof(out.text), "%.3g", e.mean * scale);
	return out;
}

static struct formatted format_policy(const struct outcome *o)
{
	struct formatted out = { "eager" };

	if (o->scheme != SCHEME_EAGER)
		snprintf(out.text, sizeof(out.text), "%s at %u", scheme_names[o->scheme],
			 o->policy.threshold);
	return out;
}

static struct formatted format_distribution(const struct distribution *d)
{
	const char *kind = d->kind == DIST_FIXED ? "fixed" : d->kind == DIST_UNIFORM ? "up to" :
			   d->shape == 1 ? "exp" : "Weibull";
	struct formatted out = { "never" };

	if (d->kind != DIST_NEVER)
		snprintf(out.text, sizeof(out.text), "%s %.20s", kind,
			 format_duration(d->scale).text);
	return out;
}

/* The caller frees it. */
static char *describe(const struct distribution *d)
{
	bool shaped = d->kind == DIST_WEIBULL && d->shape != 1;
	char shape[32] = "";

	if (shaped)
		snprintf(shape, sizeof(shape), ", shape %g", d->shape);
	return text_of("%s%s%s%s", d->offset ? format_duration(d->offset).text : "",
		       d->offset ? " + " : "", format_distribution(d).text, shape);
}

static void print_setting(const struct study *study)
{
	static const char *const headings[] = { "FAILURE", "EVERY", "LASTS", NULL };
	const struct cluster *c = &study->cluster;
	struct libscols_table *sheet = sheet_new(headings, 3);

	printf("%.4g TB of data on %u rack%s x %u machine%s x %u disk%s of %.4g TB; repair capped at %.4g TB/day.\n",
	       c->data_bytes / 1e12, c->racks, plural(c->racks), c->machines_per_rack,
	       plural(c->machines_per_rack), c->disks_per_machine, plural(c->disks_per_machine),
	       c->disk_bytes / 1e12, c->repair_rate * 86400 / 1e12);
	printf("%u run%s of %s from seed %llu. Grace time %s; lazy3 allows %.3g%% of stripes to wait.\n",
	       c->runs, plural(c->runs), format_duration(c->seconds).text, c->seed,
	       format_duration(study->grace_seconds).text, 100 * study->degraded_limit);
	if (c->trace.nr_events)
		printf("The trace has %zu failure%s over %s.\n", c->trace.nr_events,
		       plural(c->trace.nr_events), format_duration(c->trace.span).text);
	putchar('\n');
	for (enum failure_kind kind = 0; kind < NR_FAILURE_KINDS; kind++) {
		char *between = describe(&c->failures[kind].between);
		char *lasts = describe(&c->failures[kind].lasts);

		if (c->trace.has[kind])
			sheet_line(sheet, "%s\tas traced\tas traced, or %s", failure_names[kind],
				   lasts);
		else if (c->failures[kind].between.kind != DIST_NEVER)
			sheet_line(sheet, "%s\t%s\t%s", failure_names[kind], between, lasts);
		free(between);
		free(lasts);
	}
	sheet_print(sheet);
	putchar('\n');
}

void study_print_text(const struct study *study)
{
	static const char *const headings[] = {
		"LAYOUT", "POLICY", "REPAIR TB/DAY", "SAVING", "DEGRADED %", "UNAVAILABLE %",
		"LOSS %", "LOST TB", NULL,
	};
	struct libscols_table *sheet = sheet_new(headings, 2);
	bool sampled = false;

	print_setting(study);
	for (unsigned int i = 0; i < study->nr_outcomes; i++) {
		const struct outcome *o = &study->outcomes[i];
		const struct cluster_result *r = &o->result;

		sheet_line(sheet, "%s\t%s\t%s\t%s\t%s\t%s\t%.3g (%.2g-%.3g)\t%s",
			   format_layout(o->layout).text, format_policy(o).text,
			   format_estimate(r->traffic, 1e-12).text,
			   format_estimate(o->saving, 1).text,
			   format_estimate(r->degraded, 100).text,
			   format_estimate(r->unavailable, 100).text, 100 * r->loss_chance.mean,
			   100 * r->loss_chance.low, 100 * r->loss_chance.high,
			   format_estimate(r->lost_bytes, 1e-12).text);
		sampled |= r->followed < r->stripes;
	}
	sheet_print(sheet);
	puts("\nIntervals are 95%. SAVING: how many times less traffic than eager. LOSS: runs that lost data.");
	puts("\"at N\": repair waits until N fragments are missing, or the stripe has no margin left.");
	if (sampled)
		printf("Sampled: %u stripes stand for all. Losses of a few stripes, as from latent errors, are\nmostly missed, so LOSS is too low.\n",
		       study->cluster.stripes);
}

static void add_estimate(json_object *doc, const char *key, struct estimate e)
{
	doc = json_put_object(doc, key);
	json_put_real(doc, "mean", e.mean);
	json_put_real(doc, "low", e.low);
	json_put_real(doc, "high", e.high);
}

static void add_distribution(json_object *doc, const char *key, const struct distribution *d)
{
	static const char *const kinds[] = { "never", "fixed", "uniform", "weibull" };

	doc = json_put_object(doc, key);
	json_put_text(doc, "kind", kinds[d->kind]);
	json_put_real(doc, "scale_seconds", d->scale);
	json_put_real(doc, "shape", d->shape);
	json_put_real(doc, "offset_seconds", d->offset);
}

static void add_outcome(json_object *doc, const struct outcome *o)
{
	const struct cluster_result *r = &o->result;

	json_put_layout(doc, o->layout);
	json_put_text(doc, "policy", scheme_names[o->scheme]);
	json_put_number(doc, "threshold", o->policy.threshold);
	json_put_number(doc, "stripes", (u64)r->stripes);
	json_put_number(doc, "stripes_followed", r->followed);
	json_put_text(doc, "one_fragment_per", level_names[r->apart]);
	add_estimate(doc, "repair_bytes_per_day", r->traffic);
	add_estimate(doc, "saving_over_eager", o->saving);
	add_estimate(doc, "degraded_share", r->degraded);
	add_estimate(doc, "no_margin_share", r->no_margin);
	add_estimate(doc, "unavailable_share", r->unavailable);
	json_put_number(doc, "runs_with_loss", r->runs_with_loss);
	add_estimate(doc, "loss_chance", r->loss_chance);
	add_estimate(doc, "lost_bytes", r->lost_bytes);
	add_estimate(doc, "mttdl_years", r->mttdl_years);
}

void study_print_json(const struct study *study)
{
	json_object *doc = must(json_object_new_object()), *part;
	const struct cluster *c = &study->cluster;

	json_put_text(doc, "preset", study->preset);
	json_put_number(doc, "seed", c->seed);
	json_put_number(doc, "runs", c->runs);
	json_put_real(doc, "confidence", 0.95);
	json_put_number(doc, "seconds", (u64)c->seconds);
	json_put_number(doc, "racks", c->racks);
	json_put_number(doc, "machines_per_rack", c->machines_per_rack);
	json_put_number(doc, "disks_per_machine", c->disks_per_machine);
	json_put_number(doc, "disk_bytes", (u64)c->disk_bytes);
	json_put_number(doc, "data_bytes", (u64)c->data_bytes);
	json_put_number(doc, "fragment_bytes", (u64)c->fragment_bytes);
	json_put_real(doc, "repair_bytes_per_second", c->repair_rate);
	json_put_real(doc, "grace_seconds", study->grace_seconds);
	json_put_real(doc, "degraded_limit", study->degraded_limit);
	json_put_number(doc, "trace_failures", c->trace.nr_events);
	part = json_put_object(doc, "failures");
	for (enum failure_kind kind = 0; kind < NR_FAILURE_KINDS; kind++) {
		json_object *failure = json_put_object(part, failure_names[kind]);

		json_put_flag(failure, "traced", c->trace.has[kind]);
		add_distribution(failure, "every", &c->failures[kind].between);
		add_distribution(failure, "lasts", &c->failures[kind].lasts);
	}
	part = json_put_list(doc, "results");
	for (unsigned int i = 0; i < study->nr_outcomes; i++)
		add_outcome(json_put_object(part, NULL), &study->outcomes[i]);
	json_print(doc);
}

static struct estimate charted(const struct outcome *o, bool traffic)
{
	struct estimate e = traffic ? o->result.traffic : o->result.degraded;
	double scale = traffic ? 1e-12 : 100;

	if (!isfinite(e.high))
		e.low = e.high = e.mean;
	return (struct estimate){ e.mean * scale, e.low * scale, e.high * scale };
}

static void draw_panel(FILE *svg, const struct study *study, bool traffic, double left)
{
	struct chart_axis x;
	double most = 0;

	for (unsigned int i = 0; i < study->nr_outcomes; i++)
		most = fmax(most, charted(&study->outcomes[i], traffic).high);
	x = chart_axis(0, most, left, left + 300);
	chart_x_grid(svg, &x, CHART_TOP, CHART_TOP + ROW_HEIGHT * study->nr_outcomes,
		     traffic ? "repair traffic (TB/day)" : "degraded stripes (%)");
	for (unsigned int i = 0; i < study->nr_outcomes; i++) {
		struct estimate e = charted(&study->outcomes[i], traffic);
		double y = CHART_TOP + ROW_HEIGHT * (i + 0.5);

		chart_box(svg, left, y - 7, chart_at(&x, e.mean) - left, 14,
			  chart_colours[study->outcomes[i].scheme]);
		chart_line(svg, chart_at(&x, e.low), y, chart_at(&x, e.high), y, "#000000");
		chart_text(svg, chart_at(&x, e.high) + 5, y + 4, "start", "%.3g", e.mean);
	}
}

int study_draw(const struct study *study, const char *path)
{
	const struct cluster *c = &study->cluster;
	char note[160];
	FILE *svg;

	snprintf(note, sizeof(note),
		 "Simulated: %u run%s of %s, following up to %u stripes. Lines are 95%% intervals.",
		 c->runs, plural(c->runs), format_duration(c->seconds).text, c->stripes);
	svg = chart_open(path, CHART_WIDTH, CHART_TOP + ROW_HEIGHT * (int)study->nr_outcomes + 55,
			 "Repair traffic against time spent degraded", note);
	if (!svg)
		return EXIT_FAILED;
	for (unsigned int i = 0; i < study->nr_outcomes; i++) {
		const struct outcome *o = &study->outcomes[i];
		double y = CHART_TOP + ROW_HEIGHT * (i + 0.5) + 4;

		if (!i || !lrc_layout_equal(o->layout, o[-1].layout))
			chart_text(svg, 20, y, "start", "%s", format_layout(o->layout).text);
		chart_text(svg, 155, y, "end", "%s", format_policy(o).text);
	}
	draw_panel(svg, study, true, 165);
	draw_panel(svg, study, false, 535);
	return chart_close(svg, path);
}
