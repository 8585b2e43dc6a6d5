// SPDX-License-Identifier: GPL-2.0-only
/* The charts of lrcctl plan: the trade-offs, or one layout's chances against each loss. */
#include <math.h>

#include "lrcctl/plan/chart.h"
#include "lrcctl/plan/plan.h"

#define WIDTH	760
#define HEIGHT	500
#define LEFT	70
#define RIGHT	(WIDTH - 30)
#define TOP	95
#define BOTTOM	(HEIGHT - 55)

static double all_in_overhead(const struct array_figures *figures)
{
	return (double)figures->raw_bytes / (double)figures->usable_bytes;
}

static void draw_family(FILE *svg, const struct recommendation *options, enum layout_family family,
			const struct chart_axis *x, const struct chart_axis *y)
{
	double last_x = 0, last_y = 0, label_y = 0;

	for (unsigned int i = 0; i < options->nr_choices; i++) {
		const struct array_figures *choice = &options->choices[i];
		double at_x = chart_at(x, all_in_overhead(choice));
		double at_y = chart_at(y, choice->costs.read);
		bool picked = i == options->pick, left = family == FAMILY_LRC;

		if (layout_family(choice->layout) != family)
			continue;
		if (last_x)
			chart_line(svg, last_x, last_y, at_x, at_y, chart_colours[family]);
		fprintf(svg, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%d\" fill=\"%s\" stroke=\"%s\"/>\n",
			at_x, at_y, picked ? 7 : 4, chart_colours[family],
			picked ? "#000000" : "none");
		last_x = at_x;
		last_y = at_y;
		if (at_y - label_y < 10 && !picked)
			continue;
		label_y = at_y;
		fprintf(svg, "<g font-size=\"11\" font-weight=\"%s\">", picked ? "bold" : "normal");
		chart_text(svg, at_x + (left ? -10 : 8), at_y + (left ? 6 : -3),
			   left ? "end" : "start", "%s", format_layout(choice->layout).text);
		fputs("</g>\n", svg);
	}
}

static int draw_choices(const struct plan *plan, const char *path)
{
	const struct recommendation *options = &plan->options;
	double most_overhead = 0, most_reads = 0;
	struct chart_axis x, y;
	char title[80], note[120];
	FILE *svg;

	snprintf(title, sizeof(title), "Space against degraded reads on %u disks",
		 plan->array.nr_disks);
	snprintf(note, sizeof(note), "Layouts that survive any %u failure%s. Recommended: %s (ringed).",
		 options->tolerate, plural(options->tolerate),
		 format_layout(plan->figures.layout).text);
	svg = chart_open(path, WIDTH, HEIGHT, title, note);
	if (!svg)
		return EXIT_FAILED;
	for (unsigned int i = 0; i < options->nr_choices; i++) {
		most_overhead = fmax(most_overhead, all_in_overhead(&options->choices[i]));
		most_reads = fmax(most_reads, options->choices[i].costs.read);
	}
	x = chart_axis(1, most_overhead * 1.04, LEFT, RIGHT);
	y = chart_axis(0, fmax(most_reads, 5), BOTTOM, TOP);
	chart_x_grid(svg, &x, TOP, BOTTOM, "raw bytes for each usable byte, reserves included");
	chart_y_grid(svg, &y, LEFT, RIGHT, "fragments read for a lost one");
	for (enum layout_family family = 0; family < NR_FAMILIES; family++) {
		chart_key(svg, LEFT + 130 * family, TOP - 18, chart_colours[family],
			  family_name(family));
		draw_family(svg, options, family, &x, &y);
	}
	return chart_close(svg, path);
}

static int draw_losses(const struct plan *plan, const char *path)
{
	struct chart_axis y = chart_axis(0, 100, BOTTOM, TOP + 10);
	double pitch = (double)(RIGHT - LEFT) / plan_last_loss(plan), bar = pitch * 0.35;
	char title[80];
	FILE *svg;

	snprintf(title, sizeof(title), "What layout %s survives on %u disks",
		 format_layout(plan->figures.layout).text, plan->array.nr_disks);
	svg = chart_open(path, WIDTH, HEIGHT, title, "Losses at random, with no repair between.");
	if (!svg)
		return EXIT_FAILED;
	chart_y_grid(svg, &y, LEFT, RIGHT, "chance that no data is lost (%)");
	chart_key(svg, LEFT, TOP - 18, chart_colours[0], "one stripe, losing fragments");
	chart_key(svg, LEFT + 230, TOP - 18, chart_colours[1], "the whole array, losing disks");
	for (unsigned int lost = 1; lost <= plan_last_loss(plan); lost++) {
		double middle = LEFT + pitch * (lost - 0.5);
		const double percent[] = {
			100.0 * (double)plan->patterns.decodable[lost] /
			(double)plan->patterns.all[lost],
			100 * plan->figures.survival[lost],
		};

		for (int i = 0; i < 2; i++) {
			double left = middle + bar * (i - 1), top = chart_at(&y, percent[i]);

			chart_box(svg, left, top, bar, BOTTOM - top, chart_colours[i]);
			if (bar > 22)
				chart_text(svg, left + bar / 2, top - 4, "middle", "%.3g",
					   floor(percent[i] * 10) / 10);
		}
		if (pitch > 18 || lost % 5 == 0)
			chart_text(svg, middle, BOTTOM + 16, "middle", "%u", lost);
	}
	chart_text(svg, (LEFT + RIGHT) / 2.0, BOTTOM + 36, "middle", "number lost");
	return chart_close(svg, path);
}

int plan_draw(const struct plan *plan, const char *path)
{
	return plan->options.nr_choices ? draw_choices(plan, path) : draw_losses(plan, path);
}
