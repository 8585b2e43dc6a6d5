// SPDX-License-Identifier: GPL-2.0-only
#include <getopt.h>
#include <syslog.h>

#include "lrcctl/util/cli.h"

#define FIRST_OPTION	256

const char *cli_command;
static bool to_syslog;

void cli_use_syslog(void)
{
	openlog("lrcctl", LOG_PID, LOG_DAEMON);
	to_syslog = true;
}

static __printf(2, 0) void log_line(int priority, const char *format, va_list args)
{
	char line[4096];

	vsnprintf(line, sizeof(line), format, args);
	for (char *c = line; *c; c++)
		if (iscntrl((unsigned char)*c))
			*c = '?';
	if (to_syslog) {
		syslog(priority, "%s", line);
		return;
	}
	if (priority > LOG_WARNING)
		puts(line);
	fflush(stdout);
	if (priority <= LOG_WARNING)
		fprintf(stderr, "lrcctl: %s\n", line);
}

#define LOG_ARGUMENTS(priority, format) do {		\
	va_list args;					\
							\
	va_start(args, format);				\
	log_line(priority, format, args);		\
	va_end(args);					\
} while (0)

void cli_log(int priority, const char *format, ...)
{
	LOG_ARGUMENTS(priority, format);
}

void inform(const char *format, ...)
{
	LOG_ARGUMENTS(LOG_INFO, format);
}

void warning(const char *format, ...)
{
	LOG_ARGUMENTS(LOG_WARNING, format);
}

void complain(const char *format, ...)
{
	LOG_ARGUMENTS(LOG_ERR, format);
}

void usage_error(const char *format, ...)
{
	LOG_ARGUMENTS(LOG_ERR, format);
	fprintf(stderr, "Try 'lrcctl %s%s--help'.\n", cli_command ?: "", cli_command ? " " : "");
	exit(EXIT_USAGE);
}

static void take_option(const struct cli_option *option)
{
	if (option->flag) {
		*option->flag = true;
	} else if (option->value) {
		if (*option->value)
			usage_error("--%s is given twice", option->name);
		*option->value = optarg;
	} else {
		if (option->list->count == ARRAY_SIZE(option->list->items))
			usage_error("--%s is given too often", option->name);
		option->list->items[option->list->count++] = optarg;
	}
}

void cli_parse(int *argc, char ***argv, const struct cli_option *options)
{
	struct option known[CLI_MAX_OPTIONS + 1] = {};
	int found;

	for (int i = 0; options && options[i].name; i++) {
		assert(i < CLI_MAX_OPTIONS);
		known[i] = (struct option){ options[i].name, !options[i].flag, NULL,
					    FIRST_OPTION + i };
	}
	opterr = 0;
	while ((found = getopt_long(*argc, *argv, ":", known, NULL)) != -1) {
		if (found >= FIRST_OPTION && options)
			take_option(&options[found - FIRST_OPTION]);
		else if (found == ':')
			usage_error("%s needs a value", (*argv)[optind - 1]);
		else if (optopt >= FIRST_OPTION)
			usage_error("--%s takes no value", known[optopt - FIRST_OPTION].name);
		else if (optopt)
			usage_error("%s has no option -%c", cli_command, optopt);
		else
			usage_error("%s has no option %s", cli_command, (*argv)[optind - 1]);
	}
	*argc -= optind;
	*argv += optind;
}

void cli_expect(int argc, int least, int most, const char *what)
{
	if (argc < least)
		usage_error("%s needs %s", cli_command, what);
	if (argc > most)
		usage_error("too many arguments: %s takes %s", cli_command, what);
}

void cli_check(const char *option, const char *text, const char *problem)
{
	if (problem)
		usage_error("%s '%s': %s", option, text, problem);
}

void *must(void *allocated)
{
	if (!allocated)
		exit(fail("out of memory"));
	return allocated;
}

char *text_of(const char *format, ...)
{
	va_list args;
	char *text;
	int length;

	va_start(args, format);
	length = vasprintf(&text, format, args);
	va_end(args);
	return must(length < 0 ? NULL : text);
}

struct uuid_text format_uuid(const uuid_t *uuid)
{
	struct uuid_text out;
	int used = 0;

	for (int i = 0; i < UUID_SIZE; i++)
		used += scnprintf(out.text + used, sizeof(out.text) - used, "%s%02x",
				  i >= 4 && i <= 10 && i % 2 == 0 ? "-" : "", uuid->b[i]);
	return out;
}

bool is_uuid(const char *text, uuid_t *uuid)
{
	return strlen(text) == UUID_STRING_LEN && !uuid_parse(text, uuid);
}
