// SPDX-License-Identifier: GPL-2.0-only
#include <unistd.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/device/disk_set.h"

static int check_wipe(struct disk *disk, bool force)
{
	if (disk_read_label(disk) && !disk_owns_label(disk))
		return fail("%s only shows the label of a partition at its end; name that partition",
			    disk->path);
	if (!disk->label && !disk_label_is_damaged(disk))
		return fail("%s: %s", disk->path, disk->no_label.text);
	if (force || (disk->label && !disk->label->super.generation))
		return 0;
	if (disk->label)
		return fail("%s is a member of the array %s, by its label; --force wipes it",
			    disk->path, disk->label->super.name);
	return fail("%s: %s; --force wipes it", disk->path, disk->no_label.text);
}

/* Only the magic numbers that are there: the disk may have been put to another use since. */
static int erase_magic(const struct disk *disk)
{
	u8 data[LRC_BLOCK_SIZE] __aligned(LRC_BLOCK_SIZE);
	int error = 0;

	for (unsigned int copy = 0; copy < LRC_SUPER_COPIES && !error; copy++) {
		u64 offset = lrc_super_block(disk->dev.blocks, copy) * LRC_BLOCK_SIZE;

		error = read_fully(disk->direct_fd, data, sizeof(data), offset);
		if (error || memcmp(data, LRC_SUPER_MAGIC, strlen(LRC_SUPER_MAGIC)))
			continue;
		memset(data, 0, strlen(LRC_SUPER_MAGIC));
		error = write_fully(disk->direct_fd, data, sizeof(data), offset);
	}
	if (!error && fsync(disk->direct_fd))
		error = -errno;
	if (error)
		return fail("%s: cannot wipe its label: %s", disk->path, strerror(-error));
	inform("%s: label wiped", disk->path);
	return 0;
}

int cmd_wipe(int argc, char **argv)
{
	struct disk_set set = {};
	bool force = false;
	int status;

	cli_parse(&argc, &argv, (const struct cli_option[]){ { "force", .flag = &force }, {} });
	cli_expect(argc, 1, INT_MAX, "disks");
	status = disk_set_claim(&set, argc, argv);
	for (unsigned int i = 0; i < set.count && !status; i++)
		status = check_wipe(set.disks[i], force);
	for (unsigned int i = 0; i < set.count && !status; i++)
		status = erase_magic(set.disks[i]);
	disk_set_close(&set);
	return status;
}
