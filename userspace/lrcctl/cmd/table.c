// SPDX-License-Identifier: GPL-2.0-only
#include <sys/sysmacros.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/device/signature.h"
#include "lrcctl/dm/offline.h"

/* dmsetup and the kernel each have their own ideas about these. */
static bool is_awkward(unsigned char c)
{
	return !isgraph(c) || c == '\\' || c == '#';
}

static void print_member(const struct disk *disk)
{
	bool plain = disk->path[0] == '/';

	for (const char *c = disk->path; *c; c++)
		plain &= !is_awkward(*c);
	if (disk->devno && !plain) {
		printf(" %u:%u", major(disk->devno), minor(disk->devno));
		return;
	}
	putchar(' ');
	for (const char *c = disk->path; *c; c++)
		printf("%s%c", is_awkward(*c) ? "\\" : "", *c);
}

int cmd_table(int argc, char **argv)
{
	struct disk_set set = {};
	struct lrc_error why;
	int status;

	cli_parse(&argc, &argv, NULL);
	cli_expect(argc, 1, INT_MAX, "the disks of an array");
	status = disk_set_read(&set, argc, argv, 0);
	signature_sift(&set);
	status = status ?: disk_set_choose(&set, NULL, NULL);
	if (!status && offline_check_labels(&set, &why))
		status = fail("%s", why.text);
	if (!status) {
		printf("0 %llu lrc %u", disk_set_newest(&set)->size_blocks * LRC_BLOCK_SECTORS,
		       set.count);
		for (unsigned int i = 0; i < set.count; i++)
			print_member(set.disks[i]);
		putchar('\n');
	}
	disk_set_close(&set);
	return status;
}
