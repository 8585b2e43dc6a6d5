// SPDX-License-Identifier: GPL-2.0-only
/* The commands, and their help. The manual page is userspace/packaging/lrcctl.8. */
#include <stdio.h>

#include "lrcctl/cmd/commands.h"

#define JOB_HELP \
"  --background   do not wait; the job outlives Ctrl-C and reboots anyway\n" \
"  --pause        hold the job\n" \
"  --resume       go on with it, and wait\n" \
"  --cancel       end it\n"

static const char create_help[] =
"usage: lrcctl create NAME [OPTION...] DEV...\n"
"\n"
"Formats the disks, and starts /dev/mapper/NAME. Nothing is written unless all\n"
"of them can be used.\n"
"\n"
"  --layout K,L,R          data fragments, local groups and global parities;\n"
"                          by default, what 'lrcctl plan' recommends\n"
"  --size SIZE             of the device; by default, as much as fits\n"
"  --spare N               keep room to rebuild N failed members into\n"
"  --placement HOW         spread (default) or grouped\n"
"  --fault-domains A,B,...    one name for each disk; - is none\n"
"  --upgrade-domains A,B,...  likewise\n"
"  --sector-size BYTES     4096 (default) or 512\n"
"  --slot-size SIZE        the unit of allocation, up to 32M\n"
"  --chunk-size SIZE       the unit of encoding, 4K to 64K (default)\n"
"  --no-start              only format; the disks may then be image files\n"
"  --force                 overwrite file systems, partition tables and members\n"
"\n"
"examples:\n"
"  lrcctl create tank --layout 12,2,2 /dev/sd[b-q]\n"
"  lrcctl create tank --layout 4,2,2 --spare 1 --size 10T /dev/sd[b-j]\n";

static const char assemble_help[] =
"usage: lrcctl assemble NAME [OPTION...] DEV...\n"
"       lrcctl assemble [NAME] --scan [OPTION...]\n"
"       lrcctl assemble --member DEV [OPTION...]\n"
"\n"
"Starts an array, degraded if need be. Disks that do not belong are named and\n"
"left out. If the array is running, it takes back the disks that have returned,\n"
"and resumes after an outage; DEV... is then optional.\n"
"\n"
"  --scan         search the machine's disks, for every array or for NAME\n"
"  --member DEV   search for the array that DEV belongs to, as udev does\n"
"  --wait TIME    with either, wait this long for late members, and do not\n"
"                 start an array that lacks too many to take writes\n"
"  --unattended   for boot scripts: do not start such an array, nor one whose\n"
"                 missing members could have run alone and so hold newer data\n"
"  --readonly     write nothing to the members\n"
"  --force        give up on absent members, and on the last flushes if only\n"
"                 they hold them; this can lose data, and needs a NAME\n"
"\n"
"examples:\n"
"  lrcctl assemble --scan\n"
"  lrcctl assemble tank /dev/sd[b-q]\n";

static const char stop_help[] =
"usage: lrcctl stop NAME\n"
"       lrcctl stop --all\n"
"\n"
"Checkpoints the array and removes its device.\n"
"\n"
"  --all   stop every array; one that is in use is only checkpointed\n"
"\n"
"example:\n"
"  umount /srv && lrcctl stop tank\n";

static const char status_help[] =
"usage: lrcctl status [NAME] [--json | --prometheus | --lost]\n"
"\n"
"Shows one running array, or all. Exits with 3 if one is degraded, and with 4\n"
"if one has failed or some data is unreadable.\n"
"\n"
"  --json         an object for NAME, or else a list of them\n"
"  --prometheus   metrics, for node_exporter's textfile collector\n"
"  --lost         every unreadable range of NAME: offset and length in bytes\n"
"\n"
"example:\n"
"  lrcctl status tank --json | jq .tolerates\n";

static const char table_help[] =
"usage: lrcctl table DEV...\n"
"\n"
"Prints the device-mapper table of the array on these disks.\n"
"\n"
"example:\n"
"  lrcctl table /dev/sd[b-q] | dmsetup create tank\n";

static const char set_help[] =
"usage: lrcctl set NAME [KEY=VALUE...]\n"
"       lrcctl set NAME (DEV [fault_domain=D] [upgrade_domain=D])...\n"
"\n"
"Changes settings, which are kept on the disks. With no KEY, lists them. The\n"
"value 'default' restores one. Domains change all together or not at all; an\n"
"empty name is no domain.\n"
"\n"
"examples:\n"
"  lrcctl set tank repair_max_rate=100M grace_time=1h\n"
"  lrcctl set tank /dev/sdb fault_domain=rack1 /dev/sdc fault_domain=rack2\n";

static const char fail_help[] =
"usage: lrcctl fail NAME DEV [--force]\n"
"\n"
"Marks a member failed. Its fragments are rebuilt elsewhere if there is room.\n"
"DEV is a path or a member UUID.\n"
"\n"
"  --force   even if the array cannot do without it\n"
"\n"
"example:\n"
"  lrcctl fail tank /dev/sdc\n";

static const char offline_help[] =
"usage: lrcctl offline NAME DEV [--force]\n"
"\n"
"Stops using a member until 'lrcctl online'. Repair waits for grace_time.\n"
"DEV is a path or a member UUID.\n"
"\n"
"  --force   even if the array cannot do without it\n"
"\n"
"example:\n"
"  lrcctl offline tank /dev/sdc\n";

static const char online_help[] =
"usage: lrcctl online NAME DEV\n"
"\n"
"Brings back an offline, failed or missing member, which catches up on what it\n"
"missed. DEV is a path or a member UUID.\n"
"\n"
"example:\n"
"  lrcctl online tank /dev/sdc\n";

static const char rebuild_help[] =
"usage: lrcctl rebuild NAME [--onto DEV] [OPTION...]\n"
"\n"
"Rebuilds the fragments of absent members now, into free space or onto a disk.\n"
"\n"
"  --onto DEV     a blank disk, to take the place of an absent member\n"
"  --force        overwrite what DEV holds\n"
JOB_HELP
"\n"
"example:\n"
"  lrcctl rebuild tank --onto /dev/sdr\n";

static const char scrub_help[] =
"usage: lrcctl scrub NAME [OPTION...]\n"
"       lrcctl scrub --all [OPTION...]\n"
"\n"
"Reads everything, and mends what is wrong. Fails if some data is past mending.\n"
"\n"
"  --all          every array that takes writes\n"
JOB_HELP
"\n"
"example:\n"
"  lrcctl scrub tank --background\n";

static const char defrag_help[] =
"usage: lrcctl defrag NAME [OPTION...]\n"
"\n"
"Rewrites scattered ranges in logical order, so that hard disks read them at full\n"
"speed again. --pause also stops an idle array from doing so by itself.\n"
"\n"
JOB_HELP
"\n"
"example:\n"
"  lrcctl defrag tank --background\n";

static const char add_help[] =
"usage: lrcctl add NAME [OPTION...] DEV...\n"
"\n"
"Adds blank disks, and rebalances in the background. 'lrcctl resize' then makes\n"
"the room available.\n"
"\n"
"  --fault-domains A,B,...    one name for each disk; - is none\n"
"  --upgrade-domains A,B,...  likewise\n"
"  --dry-run                  only check the disks, and state any cost in RAM\n"
"  --force                    overwrite what the disks hold\n"
"\n"
"example:\n"
"  lrcctl add tank /dev/sdr /dev/sds && lrcctl resize tank max\n";

static const char remove_help[] =
"usage: lrcctl remove NAME DEV [OPTION...]\n"
"\n"
"Moves a member's fragments to the others, drops it, and wipes its label.\n"
"DEV is a path or a member UUID.\n"
"\n"
JOB_HELP
"\n"
"example:\n"
"  lrcctl remove tank /dev/sdc\n";

static const char replace_help[] =
"usage: lrcctl replace NAME OLD NEW [OPTION...]\n"
"\n"
"Copies a member to a blank disk, rebuilding what does not read. Then it drops\n"
"OLD, which is a path or a member UUID, and wipes its label.\n"
"\n"
"  --force        overwrite what NEW holds\n"
JOB_HELP
"\n"
"example:\n"
"  lrcctl replace tank /dev/sdc /dev/sdr\n";

static const char rebalance_help[] =
"usage: lrcctl rebalance NAME [OPTION...]\n"
"\n"
"Moves fragments until the members are evenly filled. It is the same job that\n"
"add, remove and replace start, so it also waits for those, or pauses them.\n"
"\n"
JOB_HELP
"\n"
"example:\n"
"  lrcctl rebalance tank --pause\n";

static const char resize_help[] =
"usage: lrcctl resize NAME SIZE|max\n"
"\n"
"Grows the device online. It cannot shrink.\n"
"\n"
"example:\n"
"  lrcctl resize tank max && resize2fs /dev/mapper/tank\n";

static const char convert_help[] =
"usage: lrcctl convert NAME --layout K,L,R [OPTION...]\n"
"       lrcctl convert NAME --checksums [OPTION...]\n"
"\n"
"Recodes all data, or rewrites what has the checksum from before an upgrade.\n"
"Cancelling converts back to the old layout, but not to the old checksum.\n"
"\n"
"  --layout K,L,R data fragments, local groups and global parities\n"
"  --checksums    check old data against its parity, and give it the new checksum\n"
"  --force        do that even though the array is degraded\n"
JOB_HELP
"\n"
"example:\n"
"  lrcctl convert tank --layout 12,2,2\n";

static const char upgrade_help[] =
"usage: lrcctl upgrade NAME [--dry-run]\n"
"\n"
"Turns on this release's format features, online. It rewrites no data, and cannot\n"
"be undone: older releases will then refuse the array.\n"
"\n"
"  --dry-run   only list the features that it would turn on\n"
"\n"
"example:\n"
"  lrcctl upgrade tank && lrcctl convert tank --checksums\n";

static const char examine_help[] =
"usage: lrcctl examine [--json] DEV...\n"
"       lrcctl examine --udev DEV\n"
"\n"
"Shows each disk's label, and the state in which its array would start. It never\n"
"writes. It fails if a disk has no valid label.\n"
"\n"
"  --json   for scripts\n"
"  --udev   the label as udev properties\n"
"\n"
"example:\n"
"  lrcctl examine /dev/sd[b-q]\n";

static const char check_help[] =
"usage: lrcctl check [--force] DEV...\n"
"\n"
"Audits a stopped array's metadata, and reads all data and parity. It never\n"
"writes, and fails if it finds a problem.\n"
"\n"
"  --force   go on without the last flushes, if absent members hold them\n"
"\n"
"example:\n"
"  lrcctl check disk*.img\n";

static const char export_help[] =
"usage: lrcctl export --output FILE [--force] DEV...\n"
"\n"
"Copies the device's contents to a sparse file, to a block device, or with - to\n"
"standard output. It never writes to the members. Ranges that cannot be read\n"
"are listed and left as zeros, and the command then fails.\n"
"\n"
"  --output FILE   where to\n"
"  --force         overwrite a file, a file system or a partition table; go on\n"
"                  without the last flushes, if absent members hold them\n"
"\n"
"example:\n"
"  lrcctl export --output tank.img /dev/sd[b-q]\n";

static const char wipe_help[] =
"usage: lrcctl wipe [--force] DEV...\n"
"\n"
"Erases dm-lrc labels, which wipefs does not know. The data is not erased, but\n"
"an array cannot start without enough labels.\n"
"\n"
"  --force   needed for a disk that its label says is still a member\n"
"\n"
"example:\n"
"  lrcctl wipe --force /dev/sd[b-q]\n";

static const char monitor_help[] =
"usage: lrcctl monitor [OPTION...] [NAME...]\n"
"\n"
"Watches every array, or those named, and reports each change. It also lets go\n"
"of members that a background job has emptied.\n"
"\n"
"  --hook PROGRAM    run it for each event: PROGRAM EVENT ARRAY MEMBER MESSAGE\n"
"  --spare DEV       a blank disk to rebuild a lost member onto; may be repeated\n"
"  --interval TIME   how often to look at error counts (default 1m)\n"
"  --syslog          log to syslog or the journal, not to the terminal\n"
"  --once            report what is wrong now, and exit\n"
"  --test            first send the event 'test' for each array\n"
"\n"
"example:\n"
"  lrcctl monitor --hook /usr/local/sbin/page-me --spare /dev/sdz\n";

const struct command commands[] = {
	{ "create", cmd_create, "format disks as a new array, and start it",
	  create_help, "Arrays" },
	{ "assemble", cmd_assemble, "start arrays, or give returning disks to running ones",
	  assemble_help, NULL },
	{ "stop", cmd_stop, "checkpoint an array and remove its device", stop_help, NULL },
	{ "status", cmd_status, "show health, space, progress and what to do next",
	  status_help, NULL },
	{ "table", cmd_table, "print the table line for dmsetup", table_help, NULL },
	{ "set", cmd_set, "show or change persistent settings", set_help, NULL },
	{ "fail", cmd_fail, "give up on a member, so that its data is rebuilt",
	  fail_help, "Members and repair" },
	{ "offline", cmd_offline, "take a member out for a while", offline_help, NULL },
	{ "online", cmd_online, "bring a member back", online_help, NULL },
	{ "rebuild", cmd_rebuild, "restore redundancy, into free space or onto a new disk",
	  rebuild_help, NULL },
	{ "scrub", cmd_scrub, "verify all data, parity and metadata, and mend it",
	  scrub_help, NULL },
	{ "defrag", cmd_defrag, "rewrite scattered ranges in logical order", defrag_help, NULL },
	{ "add", cmd_add, "add disks", add_help, "Reshaping" },
	{ "remove", cmd_remove, "empty a member and drop it", remove_help, NULL },
	{ "replace", cmd_replace, "move a member's data to a new disk", replace_help, NULL },
	{ "rebalance", cmd_rebalance, "even out the members, or control a reshape",
	  rebalance_help, NULL },
	{ "resize", cmd_resize, "grow the device", resize_help, NULL },
	{ "convert", cmd_convert, "change the layout or the checksum online", convert_help, NULL },
	{ "upgrade", cmd_upgrade, "turn on this release's format features", upgrade_help, NULL },
	{ "examine", cmd_examine, "show what disks and their arrays hold",
	  examine_help, "With no module" },
	{ "check", cmd_check, "audit a stopped array and read all of it", check_help, NULL },
	{ "export", cmd_export, "copy a stopped array's contents out", export_help, NULL },
	{ "wipe", cmd_wipe, "erase the label of a former member", wipe_help, NULL },
	{ "plan", cmd_plan, "choose a layout", plan_help, "Planning and watching" },
	{ "simulate", cmd_simulate, "simulate years of failures", simulate_help, NULL },
	{ "monitor", cmd_monitor, "log events, run a hook, and use hot spares",
	  monitor_help, NULL },
	{}
};

void print_overview(void)
{
	puts("usage: lrcctl COMMAND [ARGUMENT...]");
	for (const struct command *command = commands; command->name; command++) {
		if (command->section)
			printf("\n%s:\n", command->section);
		printf("  %-10s %s\n", command->name, command->summary);
	}
	puts("\nexample:\n"
	     "  lrcctl create tank --layout 12,2,2 /dev/sd[b-q] && mkfs.ext4 /dev/mapper/tank\n\n"
	     "'lrcctl COMMAND --help' says more. Exit status: 0 done, 1 failed, 2 wrong usage.");
}
