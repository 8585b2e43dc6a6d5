// SPDX-License-Identifier: GPL-2.0-only
/*
 * The engine on a full array of real size, which is fabricated and not written. Times are by the
 * fibers' virtual clock and the model of the timed disks, unless they are said to be the CPU's.
 */
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
#include <shim/fiber.h>

#include "rig.h"

static struct rig rig = {
	.options = { .members = 16, .terabytes = 20, .fill = 100, .seconds = 60, .depth = 32 },
};

static __noreturn void show_help(void)
{
	fputs("usage: scale [--members N] [--tb SIZE] [--fill PERCENT] [--aged] [--span GIB]\n"
	      "             [--slot KIB] [--seconds N] [--depth N] [--ram GIB] [--set NAME=NUMBER]\n"
	      "             [--domains N] [-v] CASE...\n"
	      "cases:", stderr);
	for (const struct scale_case *each = scale_cases; each->name; each++)
		fprintf(stderr, " %s", each->name);
	fputc('\n', stderr);
	exit(2);
}

static double in_range(const char *text, double least, double most)
{
	char *end;
	double value = strtod(text, &end);

	if (end == text || *end || value < least || value > most)
		errx(2, "%s is not a number from %g to %g", text, least, most);
	return value;
}

static void set(char *text)
{
	char *equals = strchr(text, '=');
	int setting;

	if (!equals)
		show_help();
	*equals = '\0';
	setting = lrc_setting_find(text);
	if (setting < 0)
		show_help();
	rig.options.settings[setting] = 1 + (u64)in_range(equals + 1, 0, 1e18);
}

static void set_ram(double gibibytes)
{
	shim_total_pages = (unsigned long)(gibibytes * SZ_1G / PAGE_SIZE);
	shim_available_pages = shim_total_pages;
}

static void log_trouble(enum shim_log_level level, const char *message)
{
	if (level != SHIM_LOG_INFO)
		warnx("%s", message);
}

static void take_option(int option)
{
	struct rig_options *options = &rig.options;

	if (option == 'm')
		options->members = (unsigned int)in_range(optarg, 16, LRC_MAX_MEMBERS);
	else if (option == 't')
		options->terabytes = in_range(optarg, 0.0001, 100);
	else if (option == 'l')
		options->slot_blocks = (u32)in_range(optarg, 256, 32768) / 4;
	else if (option == 'o')
		options->domains = (unsigned int)in_range(optarg, 4, LRC_MAX_MEMBERS);
	else if (option == 'f')
		options->fill = (unsigned int)in_range(optarg, 0, 100);
	else if (option == 'a')
		options->aged = true;
	else if (option == 'p')
		options->span_gib = in_range(optarg, 0.001, 1e9);
	else if (option == 's')
		options->seconds = (unsigned int)in_range(optarg, 1, 1e6);
	else if (option == 'd')
		options->depth = (unsigned int)in_range(optarg, 1, 1024);
	else if (option == 'r')
		set_ram(in_range(optarg, 0.1, 1024));
	else if (option == 'e')
		set(optarg);
	else if (option == 'v')
		shim_log_hook = NULL;
	else
		show_help();
}

/* The process ends with the array running, since stopping a large one takes long. */
static void run_case(void *arg)
{
	const struct scale_case *which = arg;

	rig.name = which->name;
	rig.shelf.keeps_parity = which->loses_members;
	rig_fabricate(&rig);
	rig_start(&rig);
	which->run(&rig);
	exit(0);
}

static bool run_apart(const char *name)
{
	const struct scale_case *which = scale_cases;
	int status;
	pid_t child;

	while (which->name && strcmp(which->name, name) != 0)
		which++;
	if (!which->name)
		show_help();
	child = fork();
	if (!child) {
		fiber_run(&(struct fiber_options){ .seed = 1, .cpus = 8 }, run_case, (void *)which);
		exit(1);
	}
	return child > 0 && waitpid(child, &status, 0) == child && !status;
}

int main(int argc, char **argv)
{
	static const struct option known[] = {
		{ "members", required_argument, NULL, 'm' }, { "tb", required_argument, NULL, 't' },
		{ "fill", required_argument, NULL, 'f' }, { "aged", no_argument, NULL, 'a' },
		{ "span", required_argument, NULL, 'p' }, { "seconds", required_argument, NULL, 's' },
		{ "depth", required_argument, NULL, 'd' }, { "ram", required_argument, NULL, 'r' },
		{ "set", required_argument, NULL, 'e' }, { "slot", required_argument, NULL, 'l' },
		{ "domains", required_argument, NULL, 'o' }, {},
	};
	int option;

	setlinebuf(stdout);
	lrc_simd_select(NULL);
	set_ram(8);
	shim_log_hook = log_trouble;
	while ((option = getopt_long(argc, argv, "v", known, NULL)) != -1)
		take_option(option);
	if (optind == argc)
		show_help();
	for (; optind < argc; optind++)
		if (!run_apart(argv[optind]))
			errx(1, "%s failed", argv[optind]);
	return 0;
}
