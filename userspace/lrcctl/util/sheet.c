// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/util/cli.h"
#include "lrcctl/util/sheet.h"

struct libscols_table *sheet_new(const char *const *headings, unsigned int left)
{
	struct libscols_table *sheet = must(scols_new_table());

	scols_table_set_column_separator(sheet, "  ");
	/* On a narrow terminal, a long line is better than a figure cut short. */
	scols_table_set_termforce(sheet, SCOLS_TERMFORCE_NEVER);
	for (unsigned int i = 0; headings[i]; i++)
		must(scols_table_new_column(sheet, headings[i], 0, i < left ? 0 : SCOLS_FL_RIGHT));
	return sheet;
}

void sheet_line(struct libscols_table *sheet, const char *format, ...)
{
	struct libscols_line *line = must(scols_table_new_line(sheet, NULL));
	char cells[512], *rest = cells;
	va_list args;

	va_start(args, format);
	vsnprintf(cells, sizeof(cells), format, args);
	va_end(args);
	for (size_t column = 0; rest; column++)
		scols_line_set_data(line, column, strsep(&rest, "\t"));
}

void sheet_print(struct libscols_table *sheet)
{
	scols_print_table(sheet);
	scols_unref_table(sheet);
}
