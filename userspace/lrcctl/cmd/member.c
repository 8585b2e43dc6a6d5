// SPDX-License-Identifier: GPL-2.0-only
/* fail, offline and online. */
#include "lrcctl/cmd/commands.h"
#include "lrcctl/device/devices.h"
#include "lrcctl/device/signature.h"
#include "lrcctl/dm/live.h"

/* A missing member is known only by the label on the disk that is offered for it. */
static int attach_if_missing(struct live *live, char *path)
{
	dev_t devno = devno_of(path);
	struct disk_set set = {};
	int status;

	if (!devno || report_find_device(live->report, devno) >= 0)
		return 0;
	status = disk_set_read(&set, 1, &path, 0);
	signature_sift(&set);
	disk_set_sift(&set, &live->report->status.uuid);
	status = status ?: live_take_back(live, &set);
	disk_set_close(&set);
	return status;
}

static int set_state(struct live *live, const char *word, const char *message, bool force)
{
	unsigned int index;

	if (live_find_member(live, word, &index) ||
	    mapper_tell(live->name, "%s %s%s", message,
			format_uuid(&live->report->status.members[index].uuid).text,
			force ? " force" : "") ||
	    live_refresh(live))
		return EXIT_FAILED;
	live_summarise(live);
	return 0;
}

static int take_out(int argc, char **argv, const char *message)
{
	bool force = false;
	struct live live;
	int status;

	cli_parse(&argc, &argv, (const struct cli_option[]){ { "force", .flag = &force }, {} });
	cli_expect(argc, 2, 2, "an array's name and one member");
	status = live_open_to_change(&live, argv[0]) ?: set_state(&live, argv[1], message, force);
	live_close(&live);
	return status;
}

int cmd_fail(int argc, char **argv)
{
	return take_out(argc, argv, "fail");
}

int cmd_offline(int argc, char **argv)
{
	return take_out(argc, argv, "offline");
}

int cmd_online(int argc, char **argv)
{
	struct live live;
	int status;

	cli_parse(&argc, &argv, NULL);
	cli_expect(argc, 2, 2, "an array's name and one member");
	status = live_open_to_change(&live, argv[0]) ?: attach_if_missing(&live, argv[1]) ?:
		 set_state(&live, argv[1], "online", false);
	live_close(&live);
	return status;
}
