/* SPDX-License-Identifier: GPL-2.0-only */
/* The words of a table line that follow "lrc". See Documentation/target.md. */
#ifndef LRC_TABLE_LINE_H
#define LRC_TABLE_LINE_H

#include "format/error.h"

struct lrc_table_line {
	unsigned int nr_members;
	char *const *members;	/* in the caller's argv; at least one is not missing */
	bool force;
};

/**
 * lrc_table_line_parse() - Parse the arguments of a table line.
 * @line: gets the result
 * @argc: how many words there are
 * @argv: the words
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_table_line_parse(struct lrc_table_line *line, unsigned int argc, char *const *argv,
			 struct lrc_error *why);

static inline bool lrc_table_line_missing(const char *member)
{
	return !strcmp(member, "-");
}

#endif
