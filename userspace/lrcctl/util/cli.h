/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What every command shares: options, messages and exit statuses. Unless it says otherwise, a
 * function of lrcctl that returns int gives 0, or EXIT_FAILED after telling the user why.
 */
#ifndef LRCCTL_CLI_H
#define LRCCTL_CLI_H

#include <stdlib.h>

#include "format/disk.h"
#include "format/error.h"

enum {
	EXIT_FAILED = 1,
	EXIT_USAGE,
	EXIT_DEGRADED,
	EXIT_UNREADABLE,
};

#define CLI_MAX_OPTIONS	32

struct cli_list {
	unsigned int count;
	const char *items[LRC_MAX_MEMBERS];
};

/* Set one of the three pointers. A table of options ends with a NULL name. */
struct cli_option {
	const char *name;
	bool *flag;
	const char **value;
	struct cli_list *list;
};

/* Takes the options out, and leaves the operands alone in *@argv. Exits on wrong usage. */
void cli_parse(int *argc, char ***argv, const struct cli_option *options);
/* Exits unless there are from @least to @most operands, which @what names. */
void cli_expect(int argc, int least, int most, const char *what);
/* Exits if a parser of parse.h gave a @problem. */
void cli_check(const char *option, const char *text, const char *problem);

extern const char *cli_command;
/* Sends all of the messages below to syslog instead. */
void cli_use_syslog(void);

/* These print one line each, with control characters made harmless. */
__printf(2, 3) void cli_log(int priority, const char *format, ...);
__printf(1, 2) void inform(const char *format, ...);
__printf(1, 2) void warning(const char *format, ...);
__printf(1, 2) void complain(const char *format, ...);
__noreturn __printf(1, 2) void usage_error(const char *format, ...);

#define fail(...)	(complain(__VA_ARGS__), EXIT_FAILED)

/* These exit when memory runs out. */
void *must(void *allocated) __attribute__((returns_nonnull));
__printf(1, 2) char *text_of(const char *format, ...);
#define new_zeroed(type)	((type *)must(calloc(1, sizeof(type))))

struct uuid_text {
	char text[UUID_STRING_LEN + 1];
};

struct uuid_text format_uuid(const uuid_t *uuid);
bool is_uuid(const char *text, uuid_t *uuid);

static inline const char *plural(u64 count)
{
	return count == 1 ? "" : "s";
}

static inline double seconds_now(void)
{
	return (double)ktime_get_ns() / NSEC_PER_SEC;
}

#endif
