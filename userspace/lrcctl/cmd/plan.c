// SPDX-License-Identifier: GPL-2.0-only
/* lrcctl plan: reads the question, and asks the models. */
#include <ctype.h>
#include <strings.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/plan/plan.h"

#define ASSUMED_DISK_BYTES	4000000000000ULL
#define MAX_DISK_BYTES		(1ULL << 50)

const char plan_help[] =
"usage: lrcctl plan [--layout K,L,R] [--disks LIST | DEV...] [OPTION...]\n"
"\n"
"Says what a layout gives or, without --layout, which to take. It needs no root,\n"
"and reads nothing of a DEV but its size.\n"
"\n"
"  --layout K,L,R           data, local parity and global parity fragments\n"
"  --disks LIST             24x16TB, or 8x4TB,8x8TB, or a count with --disk-size\n"
"  --disk-size SIZE         4T is 4 TiB; 4TB is what makers call 4 TB\n"
"  --spare N                keep room to repair N failed disks\n"
"  --placement spread|grouped\n"
"  --fault-domains NAMES    a name for each disk (a,a,b,b), or a number of domains\n"
"  --upgrade-domains NAMES  the same\n"
"  --goal GOAL              balanced (default), space, repair or durability\n"
"  --tolerate N             consider only layouts that survive any N failures\n"
"  --mttdl YEARS            ... or that have this mean time to data loss\n"
"  --afr SHARE              disks that fail each year (2%)\n"
"  --rebuild-rate RATE      what one disk gives to a rebuild (100MB/s)\n"
"  --replace-time TIME      from a failure to a new disk (1d)\n"
"  --repair-cost C          for the stripe's MTTDL, in place of the true cost\n"
"  --json                   print JSON\n"
"  --svg FILE               also draw a chart\n"
"\n"
"examples:\n"
"  lrcctl plan --disks 24x16TB --spare 1\n"
"  lrcctl plan --layout 12,2,2 --disks 16x4TB --fault-domains 4\n";

struct question {
	const char *layout, *disks, *disk_size, *spare, *placement, *fault, *upgrade;
	const char *goal, *tolerate, *mttdl, *afr, *rate, *replace, *repair_cost, *svg;
	bool json;
	int nr_devices;
	char **devices;
};

static unsigned int count_between(const char *option, const char *text, unsigned int least,
				  unsigned int most)
{
	u64 count = 0;

	cli_check(option, text, parse_count(text, &count));
	if (count < least || count > most)
		usage_error("%s must be from %u to %u, not %s", option, least, most, text);
	return count;
}

static void add_disks(struct model_array *array, u64 count, u64 bytes)
{
	if (count > LRC_MAX_MEMBERS - array->nr_disks)
		usage_error("an array has at most %d disks", LRC_MAX_MEMBERS);
	if (bytes > MAX_DISK_BYTES)
		usage_error("plan takes disks of up to %s", format_size(MAX_DISK_BYTES).text);
	while (count--)
		array->disks[array->nr_disks++].bytes = bytes;
}

static void read_disk_list(struct model_array *array, const char *list)
{
	char *copy = must(strdup(list)), *rest = copy;

	while (rest) {
		char *item = strsep(&rest, ",+"), *times = strpbrk(item, "xX*");
		u64 count = 1, bytes = 0, plain;

		if (times) {
			*times = '\0';
			cli_check("--disks", list, parse_count(item, &count));
			item = times + 1;
		}
		if (!count || (!parse_count(item, &plain) && plain < LRC_MIN_MEMBER_BYTES))
			cli_check("--disks", list, "expected a count and a size, such as 24x16TB");
		cli_check("--disks", list, parse_size(item, &bytes));
		add_disks(array, count, bytes);
	}
	free(copy);
}

/* Anyone may read a block device's size in sysfs. */
static int size_of(const char *path, const struct stat *st, u64 *bytes)
{
	char name[64], line[32] = "";
	u64 sectors;
	FILE *file;

	*bytes = st->st_size;
	if (S_ISREG(st->st_mode))
		return 0;
	if (!S_ISBLK(st->st_mode))
		return fail("%s is neither a block device nor a file", path);
	snprintf(name, sizeof(name), "/sys/dev/block/%u:%u/size", major(st->st_rdev),
		 minor(st->st_rdev));
	file = fopen(name, "re");
	if (!file)
		return fail("cannot find the size of %s in %s: %m", path, name);
	if (fgets(line, sizeof(line), file))
		line[strcspn(line, "\n")] = '\0';
	fclose(file);
	if (parse_count(line, &sectors))
		return fail("cannot find the size of %s in %s", path, name);
	*bytes = sectors * SECTOR_SIZE;
	return 0;
}

static bool same_disk(const struct stat *a, const struct stat *b)
{
	if (S_ISBLK(a->st_mode) && S_ISBLK(b->st_mode))
		return a->st_rdev == b->st_rdev;
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static int read_devices(struct model_array *array, const struct question *q)
{
	struct stat seen[LRC_MAX_MEMBERS + 1];

	for (int i = 0; i < q->nr_devices; i++) {
		u64 bytes;

		if (stat(q->devices[i], &seen[i]))
			return fail("%s: %m", q->devices[i]);
		for (int j = 0; j < i; j++)
			if (same_disk(&seen[i], &seen[j]))
				return fail("%s and %s are the same disk", q->devices[j],
					    q->devices[i]);
		if (size_of(q->devices[i], &seen[i], &bytes))
			return EXIT_FAILED;
		add_disks(array, 1, bytes);
	}
	return 0;
}

static int read_disks(struct plan *plan, const struct question *q)
{
	u64 count = array_fewest_disks(&plan->array, plan->figures.layout);
	u64 bytes = ASSUMED_DISK_BYTES;

	if (q->nr_devices && (q->disks || q->disk_size))
		usage_error("give either devices or --disks, not both");
	if (q->nr_devices)
		return read_devices(&plan->array, q);
	if (!q->disks && !q->layout)
		usage_error("give the disks (--disks 24x16TB, or their paths), or a --layout");
	if (q->disks && parse_count(q->disks, &count)) {
		if (q->disk_size)
			usage_error("with --disk-size, --disks must be a plain count");
		read_disk_list(&plan->array, q->disks);
		return 0;
	}
	if (q->disk_size)
		cli_check("--disk-size", q->disk_size, parse_size(q->disk_size, &bytes));
	plan->disks_assumed = !q->disks || !q->disk_size;
	add_disks(&plan->array, count, bytes);
	return 0;
}

/* A number of fault domains takes the disks in runs; upgrade domains cut across them. */
static void read_domains(struct model_array *array, const char *text, bool fault)
{
	const char *option = fault ? "--fault-domains" : "--upgrade-domains";
	u16 domains[LRC_MAX_MEMBERS];
	u64 count;

	if (!text)
		return;
	if (parse_count(text, &count)) {
		cli_check(option, text, parse_domains(text, array->nr_disks, domains));
	} else {
		count = count_between(option, text, 1, array->nr_disks);
		for (unsigned int i = 0; i < array->nr_disks; i++)
			domains[i] = 1 + (fault ? i * count / array->nr_disks : i % count);
	}
	for (unsigned int i = 0; i < array->nr_disks; i++)
		*(fault ? &array->disks[i].fault_domain : &array->disks[i].upgrade_domain) =
			domains[i];
}

static void read_assumptions(struct plan *plan, const struct question *q)
{
	struct model_assumptions *assume = &plan->assume;

	*assume = model_default_assumptions;
	if (q->afr)
		cli_check("--afr", q->afr, parse_share(q->afr, &assume->failures_per_year));
	if (assume->failures_per_year < 1e-5)
		usage_error("--afr must be at least 0.001%%");
	if (q->rate)
		cli_check("--rebuild-rate", q->rate, parse_rate(q->rate, &assume->disk_rate));
	if (assume->disk_rate < 1e6)
		usage_error("--rebuild-rate must be at least 1MB/s");
	if (q->replace)
		cli_check("--replace-time", q->replace,
			  parse_duration(q->replace, &assume->replace_seconds));
	if (!q->repair_cost)
		return;
	cli_check("--repair-cost", q->repair_cost,
		  parse_number(q->repair_cost, &plan->model_repair_cost));
	if (plan->model_repair_cost < 1 || plan->model_repair_cost > LRC_MAX_FRAGMENTS)
		usage_error("--repair-cost must be from 1 to %d", LRC_MAX_FRAGMENTS);
}

static struct recommend_goal read_goal(const struct question *q)
{
	static const char *const aims[] = {
		[AIM_BALANCED] = "balanced", [AIM_SPACE] = "space", [AIM_REPAIR] = "repair",
		[AIM_DURABILITY] = "durability",
	};
	struct recommend_goal goal = { .aim = AIM_BALANCED };

	if (q->layout && (q->goal || q->tolerate || q->mttdl))
		usage_error("--goal, --tolerate and --mttdl choose a layout, so leave out --layout");
	while (q->goal && strcasecmp(q->goal, aims[goal.aim]))
		if (++goal.aim == ARRAY_SIZE(aims))
			usage_error("--goal '%s': expected balanced, space, repair or durability",
				    q->goal);
	if (q->tolerate)
		goal.tolerate = count_between("--tolerate", q->tolerate, 1,
					      RECOMMEND_MAX_TOLERANCE);
	if (q->mttdl)
		cli_check("--mttdl", q->mttdl, parse_number(q->mttdl, &goal.mttdl_years));
	return goal;
}

/* So that a shell reads it back as it is, and a terminal sees no control characters. */
static void put_word(FILE *out, const char *word)
{
	bool plain = *word, printable = true;
	const char *c;

	for (c = word; *c; c++) {
		plain &= isalnum((unsigned char)*c) || strchr("/._-,:+@%", *c);
		printable &= *c >= ' ' && *c <= '~';
	}
	fputs(plain ? " " : printable ? " '" : " $'", out);
	for (c = word; *c; c++) {
		if (printable && *c == '\'')
			fputs("'\\''", out);
		else if (!printable && (*c < ' ' || *c > '~' || strchr("'\\", *c)))
			fprintf(out, "\\%03o", (unsigned char)*c);
		else
			fputc(*c, out);
	}
	fputs(plain ? "" : "'", out);
}

static void put_domains(FILE *out, const struct model_array *array, const char *text, bool fault)
{
	u64 count;

	if (!text)
		return;
	fputs(fault ? " --fault-domains" : " --upgrade-domains", out);
	if (parse_count(text, &count)) {
		put_word(out, text);
		return;
	}
	for (unsigned int i = 0; i < array->nr_disks; i++)
		fprintf(out, "%c%c%u", i ? ',' : ' ', fault ? 'f' : 'u',
			fault ? array->disks[i].fault_domain : array->disks[i].upgrade_domain);
}

static char *create_command(const struct plan *plan, const struct question *q)
{
	char *command = NULL;
	size_t len;
	FILE *out = must(open_memstream(&command, &len));

	fprintf(out, "lrcctl create NAME --layout %s", format_layout(plan->figures.layout).text);
	if (plan->array.spare)
		fprintf(out, " --spare %u", plan->array.spare);
	if (plan->array.placement == LRC_PLACE_GROUPED)
		fputs(" --placement grouped", out);
	put_domains(out, &plan->array, q->fault, true);
	put_domains(out, &plan->array, q->upgrade, false);
	for (int i = 0; i < q->nr_devices; i++)
		put_word(out, q->devices[i]);
	if (!q->nr_devices)
		fputs(" DEV...", out);
	fclose(out);
	return must(command);
}

static int answer(struct plan *plan, const struct question *q, const struct recommend_goal *goal)
{
	struct recommendation *options = &plan->options;
	struct lrc_layout layout = plan->figures.layout;
	char why[MODEL_WHY_LEN];
	struct lrc_code *code;

	if (!q->layout && recommend(&plan->array, &plan->assume, goal, options, why, sizeof(why)))
		return fail("%s", why);
	for (unsigned int i = 0; i < options->nr_choices; i++)
		if (options->choices[i].layout.l &&
		    array_evaluate(&plan->array, &plan->assume, options->choices[i].layout, true,
				   &options->choices[i], why, sizeof(why)))
			return fail("%s", why);
	if (!q->layout)
		plan->figures = options->choices[options->pick];
	else if (array_evaluate(&plan->array, &plan->assume, layout, true, &plan->figures, why,
				sizeof(why)))
		return fail("%s", why);

	code = lrc_code_create(plan->figures.layout);
	if (IS_ERR(code))
		return fail("%s", strerror((int)-PTR_ERR(code)));
	stripe_count_patterns(code, &plan->patterns);
	if (!q->repair_cost)
		plan->model_repair_cost = plan->figures.costs.repair;
	plan->stripe_mttdl_years = stripe_mttdl_years(code, &plan->patterns,
						      plan->model_repair_cost);
	lrc_code_destroy(code);
	plan->create_command = create_command(plan, q);
	return 0;
}

static int run(struct plan *plan, const struct question *q)
{
	struct recommend_goal goal = read_goal(q);

	if (q->layout)
		cli_check("--layout", q->layout, parse_layout(q->layout, &plan->figures.layout));
	if (q->spare)
		plan->array.spare = count_between("--spare", q->spare, 0, LRC_MAX_MEMBERS - 2);
	if (q->placement)
		cli_check("--placement", q->placement,
			  parse_placement(q->placement, &plan->array.placement));
	read_assumptions(plan, q);
	if (read_disks(plan, q))
		return EXIT_FAILED;
	read_domains(&plan->array, q->fault, true);
	read_domains(&plan->array, q->upgrade, false);

	if (answer(plan, q, &goal) || (q->svg && plan_draw(plan, q->svg)))
		return EXIT_FAILED;
	if (q->json)
		plan_print_json(plan);
	else
		plan_print_text(plan);
	return 0;
}

int cmd_plan(int argc, char **argv)
{
	struct question q = { 0 };
	const struct cli_option options[] = {
		{ "layout", .value = &q.layout },
		{ "disks", .value = &q.disks },
		{ "disk-size", .value = &q.disk_size },
		{ "spare", .value = &q.spare },
		{ "placement", .value = &q.placement },
		{ "fault-domains", .value = &q.fault },
		{ "upgrade-domains", .value = &q.upgrade },
		{ "goal", .value = &q.goal },
		{ "tolerate", .value = &q.tolerate },
		{ "mttdl", .value = &q.mttdl },
		{ "afr", .value = &q.afr },
		{ "rebuild-rate", .value = &q.rate },
		{ "replace-time", .value = &q.replace },
		{ "repair-cost", .value = &q.repair_cost },
		{ "json", .flag = &q.json },
		{ "svg", .value = &q.svg },
		{}
	};
	struct plan *plan;
	int status;

	cli_parse(&argc, &argv, options);
	q.nr_devices = argc;
	q.devices = argv;
	plan = new_zeroed(struct plan);
	status = run(plan, &q);
	free(plan->create_command);
	free(plan);
	return status;
}
