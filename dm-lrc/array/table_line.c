// SPDX-License-Identifier: GPL-2.0-only
#include "array/table_line.h"
#include "format/disk.h"

static int parse_options(struct lrc_table_line *line, unsigned int argc, char *const *argv,
			 struct lrc_error *why)
{
	unsigned int count, i;

	if (kstrtouint(argv[0], 10, &count))
		return lrc_refuse(why, -EINVAL,
				  "after %u members comes \"%.40s\", not a count of options",
				  line->nr_members, argv[0]);
	if (count != argc - 1)
		return lrc_refuse(why, -EINVAL, "the count of options is %u, but %u follow",
				  count, argc - 1);
	for (i = 1; i < argc; i++) {
		if (strcmp(argv[i], "force"))
			return lrc_refuse(why, -EINVAL, "unknown option \"%.40s\"", argv[i]);
		line->force = true;
	}
	return 0;
}

int lrc_table_line_parse(struct lrc_table_line *line, unsigned int argc, char *const *argv,
			 struct lrc_error *why)
{
	unsigned int count, present = 0, i;

	if (!argc || kstrtouint(argv[0], 10, &count) || !count || count > LRC_MEMBER_INDEXES)
		return lrc_refuse(why, -EINVAL, "the line starts with a count of members, 1 to %u",
				  LRC_MEMBER_INDEXES);
	if (count > argc - 1)
		return lrc_refuse(why, -EINVAL, "the count of members is %u, but %u follow",
				  count, argc - 1);
	*line = (struct lrc_table_line){ .nr_members = count, .members = argv + 1 };
	for (i = 0; i < count; i++)
		present += !lrc_table_line_missing(line->members[i]);
	if (!present)
		return lrc_refuse(why, -EINVAL, "every member is missing");
	if (argc == count + 1)
		return 0;
	return parse_options(line, argc - count - 1, argv + count + 1, why);
}
