// SPDX-License-Identifier: GPL-2.0-only
/* lrcctl simulate: reads the question, and runs each layout under each policy. */
#include <strings.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/plan/simulate.h"
#include "model/array.h"

#define MAX_YEARS	1000

const char simulate_help[] =
"usage: lrcctl simulate [--preset server|paper] [--layout K,L,R]... [OPTION...]\n"
"\n"
"Simulates years of failures, and compares layouts under eager and lazy repair.\n"
"Options change the preset: one server of 24 disks (default), or 3 PB in 60 racks.\n"
"\n"
"  --layout K,L,R        up to 16 (default 1,0,2 10,0,4 10,0,5 10,2,4 12,2,2)\n"
"  --policy LIST         of eager, lazy1, lazy2, lazy3 (default all)\n"
"  --threshold N         missing fragments that start a lazy repair\n"
"  --grace TIME          before an absent disk counts as missing (15m)\n"
"  --degraded-limit PCT  of stripes that lazy3 leaves with lost fragments (1%)\n"
"  --racks N, --machines N (in a rack), --disks N (in a machine)\n"
"  --disk-size SIZE, --data SIZE, --fragment-size SIZE\n"
"  --bandwidth RATE      the cap on repair reads and writes together\n"
"  --duration TIME, --runs N, --stripes N (to follow), --seed N\n"
"  --rack-outage, --machine-outage, --disk-outage EVERY[/LASTS]\n"
"  --machine-loss, --disk-loss EVERY[/UNTIL-REPLACED]\n"
"  --latent-error EVERY[/UNTIL-FOUND]\n"
"                        each part is a mean time (exponential), fixed:TIME,\n"
"                        uniform:MOST, weibull:SCALE,SHAPE[,OFFSET] or never\n"
"  --scrub TIME|never    how often scrubbing reads each disk\n"
"  --trace FILE          failures from CSV: start, component, name, failure,\n"
"                        and end or duration\n"
"  --date-order dmy|mdy  for dates such as 01/02/2024\n"
"  --json                print JSON\n"
"  --svg FILE            also draw a chart\n"
"\n"
"examples:\n"
"  lrcctl simulate --layout 12,2,2 --layout 6,0,2 --disk-loss 10y/3d\n"
"  lrcctl simulate --preset paper --svg repair.svg\n";

const char *const scheme_names[NR_SCHEMES] = { "eager", "lazy1", "lazy2", "lazy3" };
const char *const failure_names[NR_FAILURE_KINDS] = {
	"rack-outage", "machine-outage", "machine-loss", "disk-outage", "disk-loss", "latent-error",
};

/* What a preset gives, in the words that its options take. */
struct setting {
	const char *preset;
	const char *racks, *machines, *disks, *disk_size, *data, *fragment_size, *bandwidth;
	const char *duration, *runs, *stripes;
	const char *failures[NR_FAILURE_KINDS];
};

/* Documentation/choosing.md says which figures are the paper's, and which are assumed. */
static const struct setting presets[] = {
	{
		"server", "1", "1", "24", "16TB", NULL, "32M", "1GB/s", "10y", "40", "250",
		{ "never/10h", "never/15m", "never/1d", "10y/1h", "weibull:52y,1.12/fixed:1d",
		  "1y/uniform:30d" },
	},
	{
		"paper", "60", "11", "20", "750GB", "3PB", "256MB", "650TB/day", "10y", "6", "800",
		{ "10y/weibull:24h,1,10h", "0.33y/weibull:3m,0.5", "12500mo/fixed:1d", "never/1h",
		  "weibull:52y,1.12/weibull:108s,3,36s", "1y/weibull:1000h,3,6h" },
	},
};

/* The Lazy Means Smart paper's codes, with its thresholds. */
static const struct contender {
	struct lrc_layout layout;
	unsigned int threshold;
} usual[] = {
	{ { 1, 0, 2 }, 2 }, { { 10, 0, 4 }, 2 }, { { 10, 0, 5 }, 3 }, { { 10, 2, 4 }, 4 },
	{ { 12, 2, 2 }, 2 },
};

struct question {
	struct setting given;
	struct cli_list layouts, policies;
	const char *threshold, *grace, *limit, *seed, *scrub, *trace, *date_order, *svg;
	bool json;
};

static u32 read_count(const char *option, const char *text, u32 most)
{
	u64 count = 0;

	cli_check(option, text, parse_count(text, &count));
	if (!count || count > most)
		usage_error("%s must be from 1 to %u, not %s", option, most, text);
	return count;
}

static double read_size(const char *option, const char *text)
{
	u64 bytes = 0;

	cli_check(option, text, parse_size(text, &bytes));
	if (bytes < SZ_4K)
		cli_check(option, text, "it must be at least 4K; is the unit missing?");
	return (double)bytes;
}

/* Here a plain 10 would more often mean years or hours than seconds. */
static const char *parse_time(const char *text, double *seconds)
{
	if (!parse_number(text, seconds) && *seconds)
		return "a time needs a unit, such as 15m, 8h or 10y";
	return parse_duration(text, seconds);
}

static const char *parse_distribution(char *text, struct distribution *d)
{
	const char *kind = strchr(text, ':') ? strsep(&text, ":") : "exp", *why;

	*d = (struct distribution){ .kind = DIST_NEVER };
	if (!strcasecmp(text, "never"))
		return NULL;
	*d = (struct distribution){ .kind = DIST_WEIBULL, .shape = 1 };
	if (!strcasecmp(kind, "fixed"))
		d->kind = DIST_FIXED;
	else if (!strcasecmp(kind, "uniform"))
		d->kind = DIST_UNIFORM;
	else if (strcasecmp(kind, "exp") && strcasecmp(kind, "weibull"))
		return "expected exp:, weibull:, fixed: or uniform: before the time";
	if (strcasecmp(kind, "weibull"))
		return parse_time(text, &d->scale);

	why = parse_time(strsep(&text, ","), &d->scale);
	if (why)
		return why;
	if (!text || parse_number(strsep(&text, ","), &d->shape) || d->shape < 0.3 || d->shape > 20)
		return "expected weibull:SCALE,SHAPE[,OFFSET] with a shape from 0.3 to 20";
	return text ? parse_time(text, &d->offset) : NULL;
}

static void read_failure(enum failure_kind kind, const char *text, struct failure_model *model)
{
	char *copy = must(strdup(text)), *lasts = copy, option[32];
	const char *why = parse_distribution(strsep(&lasts, "/"), &model->between);

	if (!why && lasts)
		why = parse_distribution(lasts, &model->lasts);
	if (!why && distribution_typical(&model->between) < 1)
		why = "failures must be at least a second apart";
	free(copy);
	snprintf(option, sizeof(option), "--%s", failure_names[kind]);
	cli_check(option, text, why);
}

static void read_cluster(struct study *study, const struct question *q)
{
	const struct setting *preset = presets, *given = &q->given;
	const char *rate, *duration, *data;
	struct cluster *c = &study->cluster;

	while (given->preset && strcasecmp(given->preset, preset->preset))
		if (++preset == presets + ARRAY_SIZE(presets))
			usage_error("--preset '%s': expected server or paper", given->preset);
	study->preset = preset->preset;
	c->racks = read_count("--racks", given->racks ?: preset->racks, LRC_MAX_MEMBERS);
	c->machines_per_rack = read_count("--machines", given->machines ?: preset->machines, 1000);
	c->disks_per_machine = read_count("--disks", given->disks ?: preset->disks, 1000);
	c->runs = read_count("--runs", given->runs ?: preset->runs, CLUSTER_MAX_RUNS);
	c->stripes = read_count("--stripes", given->stripes ?: preset->stripes,
				CLUSTER_MAX_STRIPES);
	c->disk_bytes = read_size("--disk-size", given->disk_size ?: preset->disk_size);
	c->fragment_bytes = read_size("--fragment-size",
				      given->fragment_size ?: preset->fragment_size);
	/* By default, as much as leaves room for three copies. */
	data = given->data ?: preset->data;
	c->data_bytes = data ? read_size("--data", data) :
			fmin(0.3 * c->disk_bytes * cluster_count(c, LEVEL_DISK), 0x1p62);

	rate = given->bandwidth ?: preset->bandwidth;
	cli_check("--bandwidth", rate, parse_rate(rate, &c->repair_rate));
	if (c->repair_rate < 1000)
		usage_error("--bandwidth must be at least 1KB/s");
	duration = given->duration ?: preset->duration;
	cli_check("--duration", duration, parse_time(duration, &c->seconds));
	if (c->seconds < 1 || c->seconds > MAX_YEARS * SECONDS_PER_YEAR)
		usage_error("--duration must be from a second to %d years", MAX_YEARS);
	c->seed = 1;
	if (q->seed)
		cli_check("--seed", q->seed, parse_count(q->seed, &c->seed));

	for (enum failure_kind kind = 0; kind < NR_FAILURE_KINDS; kind++) {
		read_failure(kind, preset->failures[kind], &c->failures[kind]);
		if (given->failures[kind])
			read_failure(kind, given->failures[kind], &c->failures[kind]);
	}
	if (q->scrub) {
		struct distribution *found = &c->failures[LATENT_ERROR].lasts;

		*found = (struct distribution){ .kind = DIST_NEVER };
		if (strcasecmp(q->scrub, "never")) {
			found->kind = DIST_UNIFORM;
			cli_check("--scrub", q->scrub, parse_time(q->scrub, &found->scale));
		}
	}
}

static int read_trace(struct cluster *c, const struct question *q)
{
	enum date_order order = DATES_UNKNOWN;

	if (q->date_order && !strcasecmp(q->date_order, "dmy"))
		order = DATES_DAY_FIRST;
	else if (q->date_order && !strcasecmp(q->date_order, "mdy"))
		order = DATES_MONTH_FIRST;
	else if (q->date_order)
		usage_error("--date-order '%s': expected dmy or mdy", q->date_order);
	if (!q->trace)
		return 0;
	if (trace_read(q->trace, order, &c->trace))
		return EXIT_FAILED;
	if (q->given.duration)
		return 0;
	c->seconds = c->trace.span;
	if (c->seconds < 1 || c->seconds > MAX_YEARS * SECONDS_PER_YEAR)
		return fail("%s spans %s, so give a --duration", q->trace,
			    format_duration(c->seconds).text);
	return 0;
}

/* Returns the set of schemes. */
static unsigned int read_policies(struct study *study, const struct question *q)
{
	const char *grace = q->grace ?: "15m", *limit = q->limit ?: "1%";
	unsigned int schemes = 0;

	cli_check("--grace", grace, parse_time(grace, &study->grace_seconds));
	if (study->grace_seconds > SECONDS_PER_YEAR)
		usage_error("--grace can be at most a year");
	cli_check("--degraded-limit", limit, parse_share(limit, &study->degraded_limit));
	for (unsigned int i = 0; i < q->policies.count; i++) {
		const char *name = q->policies.items[i];

		do {
			size_t len = strcspn(name, ",");
			enum scheme scheme = 0;

			while (len != strlen(scheme_names[scheme]) ||
			       strncasecmp(name, scheme_names[scheme], len))
				if (++scheme == NR_SCHEMES)
					usage_error("--policy '%s': expected eager, lazy1, lazy2 or lazy3",
						    q->policies.items[i]);
			schemes |= BIT(scheme);
			name += len;
		} while (*name++);
	}
	return schemes ?: BIT(NR_SCHEMES) - 1;
}

static unsigned int threshold_for(struct lrc_layout layout, const char *given)
{
	if (given)
		return read_count("--threshold", given, LRC_MAX_FRAGMENTS);
	for (size_t i = 0; i < ARRAY_SIZE(usual); i++)
		if (lrc_layout_equal(usual[i].layout, layout))
			return usual[i].threshold;
	return max(lrc_layout_tolerance(layout), 4U) - 2;
}

static void add_outcomes(struct study *study, struct lrc_layout layout, unsigned int schemes,
			 unsigned int threshold)
{
	const struct cluster *c = &study->cluster;
	double limit = study->degraded_limit * c->data_bytes / c->fragment_bytes / layout.k;
	unsigned int scheme;

	lrc_for_each_fragment(scheme, schemes)
		study->outcomes[study->nr_outcomes++] = (struct outcome){
			.layout = layout,
			.scheme = scheme,
			.policy.threshold = scheme == SCHEME_EAGER ? 1 : threshold,
			.policy.eager_on_failure = scheme == SCHEME_EAGER || scheme == SCHEME_LAZY2,
			.policy.grace_seconds = (u32)study->grace_seconds,
			.policy.degraded_limit = scheme == SCHEME_LAZY3 ? (u64)fmax(limit, 1) : 0,
			.saving = { NAN, NAN, NAN },
		};
}

/* Every refusal comes here, before any run. */
static int list_outcomes(struct study *study, const struct question *q, unsigned int schemes)
{
	unsigned int count = q->layouts.count ?: ARRAY_SIZE(usual);
	char why[MODEL_WHY_LEN];
	double work = 0;

	if (count > SIMULATE_MAX_LAYOUTS)
		usage_error("give at most %d layouts", SIMULATE_MAX_LAYOUTS);
	for (unsigned int i = 0; i < count; i++) {
		struct lrc_layout layout = { 0 };

		if (q->layouts.count)
			cli_check("--layout", q->layouts.items[i],
				  parse_layout(q->layouts.items[i], &layout));
		else
			layout = usual[i].layout;
		if (cluster_check(&study->cluster, layout, why, sizeof(why)))
			return fail("%s%s", why, q->layouts.count || !i ? "" :
				    "; choose others with --layout");
		add_outcomes(study, layout, schemes, threshold_for(layout, q->threshold));
		work += cluster_work(&study->cluster, layout) * hweight32(schemes);
	}
	if (work > CLUSTER_MAX_WORK)
		return fail("that is about %.2g steps of work, and the limit is %.0g; lower --runs, --stripes or --duration",
			    work, CLUSTER_MAX_WORK);
	return 0;
}

static int run_outcomes(struct study *study)
{
	u32 runs = study->cluster.runs;
	double *eager = must(calloc(runs, 2 * sizeof(*eager))), *lazy = eager + runs;
	char why[MODEL_WHY_LEN];
	int status = 0;

	for (unsigned int i = 0; i < study->nr_outcomes && !status; i++) {
		struct outcome *o = &study->outcomes[i];

		if (cluster_simulate(&study->cluster, o->layout, &o->policy, &o->result,
				     o->scheme == SCHEME_EAGER ? eager : lazy, why, sizeof(why)))
			status = fail("%s", why);
		else if (o->scheme != SCHEME_EAGER && study->outcomes[0].scheme == SCHEME_EAGER)
			o->saving = estimate_ratio(eager, lazy, runs);
	}
	free(eager);
	return status;
}

static int run(struct study *study, const struct question *q)
{
	unsigned int schemes = read_policies(study, q);

	read_cluster(study, q);
	if (read_trace(&study->cluster, q) || list_outcomes(study, q, schemes) ||
	    run_outcomes(study))
		return EXIT_FAILED;
	if (q->json)
		study_print_json(study);
	else
		study_print_text(study);
	return q->svg ? study_draw(study, q->svg) : 0;
}

int cmd_simulate(int argc, char **argv)
{
	struct question q = { 0 };
	struct setting *given = &q.given;
	const struct cli_option options[] = {
		{ "preset", .value = &given->preset },
		{ "layout", .list = &q.layouts },
		{ "policy", .list = &q.policies },
		{ "threshold", .value = &q.threshold },
		{ "grace", .value = &q.grace },
		{ "degraded-limit", .value = &q.limit },
		{ "racks", .value = &given->racks },
		{ "machines", .value = &given->machines },
		{ "disks", .value = &given->disks },
		{ "disk-size", .value = &given->disk_size },
		{ "data", .value = &given->data },
		{ "fragment-size", .value = &given->fragment_size },
		{ "bandwidth", .value = &given->bandwidth },
		{ "duration", .value = &given->duration },
		{ "runs", .value = &given->runs },
		{ "stripes", .value = &given->stripes },
		{ "seed", .value = &q.seed },
		{ failure_names[RACK_OUTAGE], .value = &given->failures[RACK_OUTAGE] },
		{ failure_names[MACHINE_OUTAGE], .value = &given->failures[MACHINE_OUTAGE] },
		{ failure_names[MACHINE_LOSS], .value = &given->failures[MACHINE_LOSS] },
		{ failure_names[DISK_OUTAGE], .value = &given->failures[DISK_OUTAGE] },
		{ failure_names[DISK_LOSS], .value = &given->failures[DISK_LOSS] },
		{ failure_names[LATENT_ERROR], .value = &given->failures[LATENT_ERROR] },
		{ "scrub", .value = &q.scrub },
		{ "trace", .value = &q.trace },
		{ "date-order", .value = &q.date_order },
		{ "json", .flag = &q.json },
		{ "svg", .value = &q.svg },
		{}
	};
	struct study study = { 0 };
	int status;

	cli_parse(&argc, &argv, options);
	if (argc)
		usage_error("unexpected '%s'; a trace is given as --trace FILE", argv[0]);
	status = run(&study, &q);
	free(study.cluster.trace.events);
	return status;
}
