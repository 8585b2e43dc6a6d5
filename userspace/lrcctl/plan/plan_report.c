// SPDX-License-Identifier: GPL-2.0-only
/* What lrcctl plan prints, for people and for scripts. */
#include "lrcctl/plan/plan.h"
#include "lrcctl/util/json_put.h"
#include "lrcctl/util/sheet.h"
#include "model/cleaning.h"
#include "space/capacity.h"

/* The shares of dead space that are compared, in percent. */
static const unsigned int dead_shares[] = { LRC_DEAD_PERCENT, 15, 25, 35 };

static const char *const left_out[] = {
	"failures that come together: a bad batch, a controller, power, fire",
	"unreadable sectors met during a rebuild, and disks that age",
	"bugs and mistakes",
};

const char *family_name(enum layout_family family)
{
	static const char *const names[] = { "LRC", "Reed-Solomon", "replication" };

	return names[family];
}

unsigned int plan_last_loss(const struct plan *plan)
{
	return plan->figures.layout.l + plan->figures.layout.r + 1;
}

static double usable_percent(const struct array_figures *figures)
{
	return 100.0 * (double)figures->usable_bytes / (double)figures->raw_bytes;
}

/* Those that nothing beats; and to compare, each family's largest and the pick's rivals. */
static bool worth_listing(const struct recommendation *options, unsigned int index)
{
	const struct array_figures *choice = &options->choices[index];
	bool unbeaten = true, largest = true;

	for (unsigned int i = 0; i < index; i++) {
		const struct array_figures *larger = &options->choices[i];

		unbeaten &= larger->costs.read > choice->costs.read;
		largest &= layout_family(larger->layout) != layout_family(choice->layout);
	}
	return unbeaten || largest ||
	       choice->costs.read == options->choices[options->pick].costs.read;
}

static void print_choices(const struct plan *plan)
{
	static const char *const headings[] = {
		" ", "LAYOUT", "KIND", "USABLE", "OF RAW", "SURVIVES", "READ", "REPAIR", "REBUILD",
		"MTTDL", NULL,
	};
	const struct recommendation *options = &plan->options;
	struct libscols_table *sheet = sheet_new(headings, 3);

	printf("Best trade-offs that survive any %u failure%s", options->tolerate,
	       plural(options->tolerate));
	if (options->mttdl_years)
		printf(", with an MTTDL of %.2g years or more", options->mttdl_years);
	puts(":\n");
	for (unsigned int i = 0; i < options->nr_choices; i++) {
		const struct array_figures *c = &options->choices[i];

		if (worth_listing(options, i))
			sheet_line(sheet, "%c\t%s\t%s\t%s\t%.0f%%\t%u\t%.1f\t%.1f\t%s\t%.1e",
				   i == options->pick ? '*' : ' ', format_layout(c->layout).text,
				   family_name(layout_family(c->layout)),
				   format_size((double)c->usable_bytes).text, usable_percent(c),
				   lrc_layout_tolerance(c->layout), c->costs.read, c->costs.repair,
				   format_duration(c->rebuild_spare_seconds ?:
						   c->rebuild_onto_seconds).text,
				   c->mttdl_years);
	}
	sheet_print(sheet);
	puts("\nREAD and REPAIR: fragments read for a lost data fragment, and for any lost one.");
	puts("MTTDL: the array's mean time to data loss, in years.\n");
	if (options->read_limit < LRC_MAX_FRAGMENTS)
		printf("* Recommended: the most space with a READ of at most %.0f.\n\n",
		       options->read_limit);
	else
		puts("* Recommended: the most space.\n");
}

static void print_losses(const struct plan *plan)
{
	static const char *const headings[] = {
		"LOST", "DECODABLE", "PATTERNS", "STRIPE SURVIVES", "ARRAY SURVIVES", NULL,
	};
	const struct stripe_patterns *p = &plan->patterns;
	struct libscols_table *sheet = sheet_new(headings, 0);

	for (unsigned int lost = 1; lost <= plan_last_loss(plan); lost++)
		sheet_line(sheet, "%u\t%s%llu\t%llu\t%.4g%%\t%.3g%%", lost,
			   p->upper_bound[lost] ? "at most " : "", p->decodable[lost], p->all[lost],
			   100.0 * (double)p->decodable[lost] / (double)p->all[lost],
			   plan->figures.survival[lost] < 1e-4 ? 0 :
			   100 * plan->figures.survival[lost]);
	sheet_print(sheet);
}

/* The device's size that leaves this much dead. */
static u64 size_with_dead(const struct array_figures *figures, unsigned int percent)
{
	return figures->usable_bytes / SZ_1M * (100 - percent) / (100 - LRC_DEAD_PERCENT) * SZ_1M;
}

static double moves_with_dead(unsigned int percent)
{
	return cleaning_moves(1 - percent / 100.0);
}

static void print_sizes(const struct plan *plan)
{
	static const char *const headings[] = { "DEAD SPACE", "SIZE", "MOVED", "SPEED", NULL };
	struct libscols_table *sheet = sheet_new(headings, 0);

	puts("\nA smaller --size makes random overwrites of a full device faster:\n");
	for (size_t i = 0; i < ARRAY_SIZE(dead_shares); i++)
		sheet_line(sheet, "%u%%\t%s\t%.1f\t%.1fx", dead_shares[i],
			   format_size((double)size_with_dead(&plan->figures, dead_shares[i])).text,
			   moves_with_dead(dead_shares[i]),
			   (1 + moves_with_dead(LRC_DEAD_PERCENT)) /
				   (1 + moves_with_dead(dead_shares[i])));
	sheet_print(sheet);
	puts("\nMOVED: blocks that the cleaner moves for each one written, by a model of uniform\n"
	     "writes. SPEED follows from that alone. Space that is trimmed counts as dead.");
}

void plan_print_text(const struct plan *plan)
{
	const struct model_assumptions *assume = &plan->assume;
	const struct array_figures *f = &plan->figures;

	if (plan->options.nr_choices)
		print_choices(plan);
	printf("Layout %s (%s) on %u disks, %s in all, %s, %u spare\n",
	       format_layout(f->layout).text, family_name(layout_family(f->layout)),
	       plan->array.nr_disks, format_size((double)f->raw_bytes).text,
	       placement_name(plan->array.placement), plan->array.spare);
	if (plan->disks_assumed)
		puts("(The disks are assumed. Give yours with --disks.)");
	printf("  parity overhead  %.3fx\n", f->costs.overhead);
	printf("  usable space     %s after all reserves, %.1f%% of raw\n",
	       format_size((double)f->usable_bytes).text, usable_percent(f));
	printf("  degraded read    %.3g fragments\n", f->costs.read);
	printf("  repair cost      %.3g fragments\n", f->costs.repair);
	printf("  rebuild          %s onto a new disk",
	       format_duration(f->rebuild_onto_seconds).text);
	if (f->rebuild_spare_seconds)
		printf(", %s into spare space", format_duration(f->rebuild_spare_seconds).text);
	printf("\n  array MTTDL      %.2g years\n", f->mttdl_years);
	printf("  stripe MTTDL     %.2g years, in the Azure paper's cluster of %d nodes\n\n",
	       plan->stripe_mttdl_years, PAPER_NODES);
	print_losses(plan);
	print_sizes(plan);

	printf("\nAssumed: a full array; %.3g%% of disks fail each year; each rebuilds at %.0f MB/s;\n",
	       100 * assume->failures_per_year, assume->disk_rate / 1e6);
	printf("a new disk takes %s to come. MTTDL only ranks layouts, for it leaves out\n",
	       format_duration(assume->replace_seconds).text);
	for (size_t i = 0; i < ARRAY_SIZE(left_out); i++)
		printf("  - %s\n", left_out[i]);
	printf("\n%s\n", plan->create_command);
}

static void add_figures(json_object *doc, const struct array_figures *f)
{
	json_put_layout(doc, f->layout);
	json_put_text(doc, "kind", family_name(layout_family(f->layout)));
	json_put_number(doc, "tolerates", lrc_layout_tolerance(f->layout));
	json_put_real(doc, "overhead", (double)(long)(f->costs.overhead * 1000 + 0.5) / 1000);
	json_put_real(doc, "degraded_read_cost", f->costs.read);
	json_put_real(doc, "repair_cost", f->costs.repair);
	json_put_number(doc, "usable_bytes", f->usable_bytes);
	json_put_real(doc, "rebuild_onto_seconds", f->rebuild_onto_seconds);
	if (f->rebuild_spare_seconds)
		json_put_real(doc, "rebuild_spare_seconds", f->rebuild_spare_seconds);
	json_put_real(doc, "array_mttdl_years", f->mttdl_years);
}

static void add_losses(json_object *doc, const struct plan *plan)
{
	json_object *decodable = json_put_object(doc, "decodable");
	json_object *bounds = json_put_list(doc, "decodable_upper_bounds");
	json_object *survival = json_put_object(doc, "array_survival");

	for (unsigned int lost = 1; lost <= plan_last_loss(plan); lost++) {
		json_object *pair;
		char key[12];

		snprintf(key, sizeof(key), "%u", lost);
		pair = json_put_list(decodable, key);
		json_put_number(pair, NULL, plan->patterns.decodable[lost]);
		json_put_number(pair, NULL, plan->patterns.all[lost]);
		if (plan->patterns.upper_bound[lost])
			json_put_number(bounds, NULL, lost);
		json_put_real(survival, key, plan->figures.survival[lost]);
	}
}

static void add_sizes(json_object *doc, const struct plan *plan)
{
	json_object *sizes = json_put_list(doc, "sizes");

	for (size_t i = 0; i < ARRAY_SIZE(dead_shares); i++) {
		json_object *size = json_put_object(sizes, NULL);

		json_put_number(size, "dead_percent", dead_shares[i]);
		json_put_number(size, "size_bytes", size_with_dead(&plan->figures, dead_shares[i]));
		json_put_real(size, "moved_per_write", moves_with_dead(dead_shares[i]));
	}
}

void plan_print_json(const struct plan *plan)
{
	json_object *doc = must(json_object_new_object()), *part;

	add_figures(doc, &plan->figures);
	json_put_real(doc, "mttdl_years", plan->stripe_mttdl_years);
	add_losses(doc, plan);
	add_sizes(doc, plan);
	json_put_number(doc, "disks", plan->array.nr_disks);
	json_put_number(doc, "raw_bytes", plan->figures.raw_bytes);
	json_put_number(doc, "spare", plan->array.spare);
	json_put_text(doc, "placement", placement_name(plan->array.placement));
	json_put_text(doc, "create_command", plan->create_command);

	part = json_put_object(doc, "assumptions");
	json_put_flag(part, "disks_assumed", plan->disks_assumed);
	json_put_real(part, "failures_per_disk_year", plan->assume.failures_per_year);
	json_put_real(part, "disk_bytes_per_second", plan->assume.disk_rate);
	json_put_real(part, "detect_seconds", plan->assume.detect_seconds);
	json_put_real(part, "replace_seconds", plan->assume.replace_seconds);
	json_put_real(part, "stripe_repair_cost", plan->model_repair_cost);
	part = json_put_list(doc, "left_out");
	for (size_t i = 0; i < ARRAY_SIZE(left_out); i++)
		json_put_text(part, NULL, left_out[i]);

	part = plan->options.nr_choices ? json_put_list(doc, "choices") : NULL;
	for (unsigned int i = 0; i < plan->options.nr_choices; i++) {
		json_object *choice = json_put_object(part, NULL);

		add_figures(choice, &plan->options.choices[i]);
		json_put_flag(choice, "recommended", i == plan->options.pick);
	}
	json_print(doc);
}
