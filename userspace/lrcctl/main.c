// SPDX-License-Identifier: GPL-2.0-only
#include <locale.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/util/cli.h"

/* lrcctl says what matters in its own words. LRCCTL_DEBUG shows the engine's. */
static void engine_log(enum shim_log_level level, const char *message)
{
	if (getenv("LRCCTL_DEBUG"))
		warning("engine: %s", message);
}

static const struct command *find_command(const char *name)
{
	for (const struct command *command = commands; command->name; command++)
		if (!strcmp(command->name, name))
			return command;
	usage_error("there is no command '%s'", name);
}

static bool is_help(const char *word)
{
	return !strcmp(word, "--help") || !strcmp(word, "-h");
}

static int run_command(int argc, char **argv)
{
	const struct command *command = find_command(argv[0]);

	for (int i = 1; i < argc && strcmp(argv[i], "--"); i++) {
		if (is_help(argv[i])) {
			fputs(command->help, stdout);
			return 0;
		}
	}
	cli_command = command->name;
	shim_log_hook = engine_log;
	if (lrc_simd_select(NULL))
		return fail("this CPU's vector instructions fail the self-test");
	return command->run(argc, argv);
}

static int run(int argc, char **argv)
{
	if (!argc)
		usage_error("a command is needed, such as create, assemble or status");
	if (!strcmp(argv[0], "--version")) {
		printf("lrcctl %s, format %d\n", LRCCTL_VERSION, LRC_FORMAT_VERSION);
		return 0;
	}
	if (!strcmp(argv[0], "help") && argc > 1 && !is_help(argv[1]))
		return run_command(2, (char *[]){ argv[1], "--help", NULL });
	if (strcmp(argv[0], "help") && !is_help(argv[0]))
		return run_command(argc, argv);
	print_overview();
	return 0;
}

int main(int argc, char **argv)
{
	int status;

	/* Only for the widths of characters: numbers keep their points. */
	setlocale(LC_CTYPE, "");
	status = run(argc - 1, argv + 1);
	if (fflush(stdout) || ferror(stdout))
		return fail("cannot write to standard output");
	return status;
}
