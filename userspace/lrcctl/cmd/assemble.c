// SPDX-License-Identifier: GPL-2.0-only
#include <unistd.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/device/devices.h"
#include "lrcctl/device/signature.h"
#include "lrcctl/dm/live.h"
#include "lrcctl/dm/offline.h"
#include "lrcctl/dm/stale.h"
#include "lrcctl/output/render.h"
#include "lrcctl/util/parse.h"

#define RESCAN_MS	250

struct assembly {
	bool readonly, force;
	bool unattended;	/* nobody is there to read a warning */
	bool must_be_writable;	/* better no start than one in which the array has failed */
	double deadline;
};

/* The labelled disks of the machine that nothing holds. */
struct scan {
	struct disk_set found;
	struct disk_set unknown;	/* with a label that is intact but cannot be used */
	unsigned int nr_seen;
	dev_t *seen;
};

static void scan_device(dev_t devno, void *context)
{
	struct scan *scan = context;
	struct lrc_error why;
	struct disk *disk;
	char *path;

	for (unsigned int i = 0; i < scan->nr_seen; i++)
		if (scan->seen[i] == devno)
			return;
	path = path_of(devno);
	disk = disk_open(path, 0, &why);
	free(path);
	if (!disk)
		return;
	scan->seen = must(reallocarray(scan->seen, scan->nr_seen + 1, sizeof(devno)));
	scan->seen[scan->nr_seen++] = devno;
	if (signature_says_member(disk)) {
		disk_set_add(&scan->found, disk);
		return;
	}
	if (disk_label_is_damaged(disk))
		warning("leaving out %s: %s", disk->path, disk->no_label.text);
	if (disk_label_is_unknown(disk))
		disk_set_add(&scan->unknown, disk);
	else
		disk_close(disk);
}

/* To start without such a member might be to go back to older data. */
static int check_no_unknown_member(const struct scan *scan, const uuid_t *uuid, const char *name)
{
	for (unsigned int i = 0; i < scan->unknown.count; i++) {
		const struct disk *disk = scan->unknown.disks[i];

		if (disk_names_array(disk, uuid))
			return fail("%s is not started, as its newest label may be that of %s", name,
				    disk->path);
	}
	return 0;
}

/* Counts the members that are not in @set. Unless @all, those taken out for good do not count. */
static unsigned int count_absent(const struct disk_set *set, bool all)
{
	const struct lrc_super *super = disk_set_newest(set);
	unsigned int absent = 0;

	for (unsigned int i = 0; i < super->nr_members; i++) {
		const struct lrc_member_record *member = &super->members[i];
		bool awaited = member->state != LRC_MEMBER_FAILED &&
			       !(member->flags & LRC_MEMBER_HELD);

		absent += member->state != LRC_MEMBER_VACANT && (all || awaited) &&
			  !disk_set_find(set, &member->uuid);
	}
	return absent;
}

static void state_members_given_up(const struct report *report)
{
	if (!report->status.regions_undecodable && !report->status.regions_damaged)
		return;
	for (unsigned int i = 0; i < report->status.nr_members; i++)
		if (!member_is_up(&report->status.members[i]) &&
		    report->status.members[i].state != LRC_MEMBER_FAILED)
			warning("%s: --force gives up on member %s, and on data that cannot be read without it",
				report->name, member_name(report, i).text);
}

/* Starts the array in this process first, to see what the kernel would be getting into. */
static int rehearse(const struct assembly *assembly, const struct disk_set *set, const char *name)
{
	struct lrc_array *array;
	struct report *report;
	struct lrc_error why;
	int status = 0;

	array = offline_start(set, false, &why);
	if (!array && assembly->force) {
		struct lrc_error overridden = why;

		array = offline_start(set, true, &why);
		if (array)
			warning("%s: --force overrides this: %s", name, overridden.text);
	}
	if (!array)
		return fail("%s: %s", name, why.text);
	report = offline_report(array, set);
	offline_stop(array);
	if (assembly->force && !assembly->readonly)
		state_members_given_up(report);
	else if (!assembly->force && report->status.state == LRC_STATE_FAILED)
		status = fail("%s is not started, as it lacks too many members; 'lrcctl assemble %s --scan' starts it for reading",
			      name, name);
	report_free(report);
	return status;
}

static void print_advice(const char *text, void *context)
{
	warning("%s", text);
}

/* An array that has failed stays up for what it can read, but that is no success. */
static int conclude(const struct assembly *assembly, struct live *live)
{
	if (live_refresh(live))
		return EXIT_FAILED;
	live_summarise(live);
	if (live->report->status.state == LRC_STATE_FAILED) {
		advise(live->report, print_advice, NULL);
		return assembly->readonly ? 0 : EXIT_FAILED;
	}
	if (report_fetch_lost(live->report, RANGES_AS_TEXT))
		return EXIT_FAILED;
	render_ranges(&live->report->lost, stdout);
	return 0;
}

static int start_array(const struct assembly *assembly, struct disk_set *set, const char *name)
{
	uuid_t uuid = disk_set_newest(set)->array_uuid;
	struct mapping mapping;
	struct lrc_error why;
	struct table table;
	struct live live;
	int status;

	if (table_from_set(&table, set) || mapper_check_target() || mapper_query(name, &mapping))
		return EXIT_FAILED;
	if (mapping.exists)
		return fail("/dev/mapper/%s is another device; start the array under another name, with 'lrcctl assemble NEWNAME DEV...'",
			    name);
	/* The kernel checks the same, but knows the disks only by number. */
	if (offline_check_labels(set, &why))
		return fail("%s: %s", name, why.text);
	if ((assembly->force || (assembly->must_be_writable && count_absent(set, true))) &&
	    rehearse(assembly, set, name))
		return EXIT_FAILED;
	if (count_absent(set, true) && stale_check(set, name, assembly->unattended))
		return EXIT_FAILED;
	disk_set_close(set);
	table.readonly = assembly->readonly;
	table.force = assembly->force;
	if (mapper_create(name, &uuid, &table))
		return EXIT_FAILED;
	inform("%s: started as /dev/mapper/%s%s", name, name, table.readonly ? ", read-only" : "");
	status = live_open(&live, name) ?: conclude(assembly, &live);
	live_close(&live);
	return status;
}

/* Short of an outage, a member that has failed comes back only by "lrcctl online". */
static bool may_revive(const struct lrc_status *status)
{
	for (unsigned int i = 0; i < status->nr_members; i++) {
		const struct lrc_member_status *member = &status->members[i];

		if (member->dev[0] && member->state == LRC_MEMBER_OFFLINE && !member->held)
			return true;
	}
	return status->state == LRC_STATE_FAILED;
}

/* The caller holds the array's lock. */
static int rejoin(const struct assembly *assembly, struct live *live, struct disk_set *set)
{
	if (assembly->readonly && !live->mapping.table.readonly)
		return fail("%s is running, and not read-only; stop it first", live->name);
	if (live_take_back(live, set))
		return EXIT_FAILED;
	if (live->mapping.table.readonly)
		return conclude(assembly, live);
	/* If too few answer, the status that follows says so. */
	if (may_revive(&live->report->status))
		mapper_tell(live->name, "revive");
	if (assembly->force) {
		if (live_refresh(live))
			return EXIT_FAILED;
		state_members_given_up(live->report);
		if (mapper_tell(live->name, "give_up"))
			return EXIT_FAILED;
	}
	return conclude(assembly, live);
}

static int rejoin_by_name(const struct assembly *assembly, const char *name, struct disk_set *set)
{
	struct live live;
	int status = live_open(&live, name) ?: rejoin(assembly, &live, set);

	live_close(&live);
	return status;
}

static void await_members(const struct assembly *assembly, struct scan *scan, struct disk_set *set)
{
	uuid_t uuid = disk_set_newest(set)->array_uuid;

	for (;;) {
		bool patient = seconds_now() < assembly->deadline;

		visit_free_devices(patient, scan_device, scan);
		disk_set_take(&scan->found, &uuid, set);
		if (!count_absent(set, false) || !patient)
			return;
		msleep(RESCAN_MS);
	}
}

/*
 * Starts the array of @set, or gives the set to it, and closes the set. With a @scan, it looks
 * for more members. @name is NULL for the array's own.
 */
static int assemble(const struct assembly *assembly, struct disk_set *set, const char *name,
		    struct scan *scan)
{
	uuid_t uuid = disk_set_newest(set)->array_uuid;
	char running[LRC_NAME_SIZE], own[LRC_NAME_SIZE];
	int lock = lock_array(&uuid);
	int status = live_find(&uuid, running);

	strscpy(own, disk_set_newest(set)->name, sizeof(own));
	if (!status && scan && !running[0]) {
		await_members(assembly, scan, set);
		status = check_no_unknown_member(scan, &uuid, own);
	}
	if (!status && scan)
		status = disk_set_choose(set, &uuid, NULL);
	if (!status && running[0] && name && strcmp(name, running))
		status = fail("the array is running already, as %s", running);
	if (!status)
		status = running[0] ? rejoin_by_name(assembly, running, set) :
			 start_array(assembly, set, name ?: own);
	disk_set_close(set);
	if (lock >= 0)
		close(lock);
	return status;
}

static int assemble_running(const struct assembly *assembly, const char *name, int count,
			    char **paths)
{
	struct disk_set set = {};
	struct live live;
	int status = live_open_to_change(&live, name), others = 0;

	/* The disks that it holds need no reading, and one of them may hang. */
	for (int i = 0; i < count && !status; i++)
		if (report_find_device(live.report, devno_of(paths[i])) < 0)
			paths[others++] = paths[i];
	status = status ?: disk_set_read(&set, others, paths, 0);
	signature_sift(&set);
	if (!status && others == count && count)
		status = disk_set_choose(&set, &live.report->status.uuid, NULL);
	else if (!status)
		disk_set_sift(&set, &live.report->status.uuid);
	status = status ?: rejoin(assembly, &live, &set);
	disk_set_close(&set);
	live_close(&live);
	return status;
}

static int assemble_named(const struct assembly *assembly, const char *name, int count,
			  char **paths)
{
	struct disk_set set = {};
	struct mapping mapping;
	int status;

	if (mapper_query(name, &mapping))
		return EXIT_FAILED;
	if (mapping.is_lrc)
		return assemble_running(assembly, name, count, paths);
	if (!count)
		usage_error("%s is not running, so assemble needs its disks, or --scan", name);
	status = disk_set_read(&set, count, paths, 0);
	signature_sift(&set);
	status = status ?: disk_set_choose(&set, NULL, name) ?: assemble(assembly, &set, name, NULL);
	disk_set_close(&set);
	return status;
}

/* Gives each running array its free disks. One in an outage may hold its disks still. */
static int scan_for_running(const struct assembly *assembly, const char *name, struct scan *scan,
			    unsigned int *arrays)
{
	struct name_list list;
	int status = mapper_list(&list);

	for (unsigned int i = 0; i < list.count; i++) {
		struct disk_set set = {};
		struct live live;

		if (name && strcmp(name, list.names[i]))
			continue;
		++*arrays;
		if (live_open_to_change(&live, list.names[i])) {
			status = EXIT_FAILED;
		} else {
			disk_set_take(&scan->found, &live.report->status.uuid, &set);
			disk_set_sift(&set, &live.report->status.uuid);
			status |= rejoin(assembly, &live, &set);
		}
		disk_set_close(&set);
		live_close(&live);
	}
	name_list_free(&list);
	return status;
}

static bool has_namesake(const struct disk_set *others, const char *name)
{
	for (unsigned int i = 0; i < others->count; i++)
		if (!strcmp(others->disks[i]->label->super.name, name))
			return true;
	return false;
}

static int assemble_scanned(const struct assembly *assembly, const char *name, struct scan *scan)
{
	unsigned int arrays = 0;
	int status;

	visit_free_devices(false, scan_device, scan);
	status = scan_for_running(assembly, name, scan, &arrays);
	while (scan->found.count && !(name && arrays)) {
		const struct lrc_super *super = &scan->found.disks[0]->label->super;
		struct disk_set set = {};

		disk_set_take(&scan->found, &super->array_uuid, &set);
		if (name && strcmp(name, super->name)) {
			disk_set_close(&set);
			continue;
		}
		arrays++;
		if (name && has_namesake(&scan->found, name))
			status = fail("several arrays are named %s; name the disks of one", name);
		else
			status |= assemble(assembly, &set, NULL, scan);
		disk_set_close(&set);
	}
	if (!arrays)
		return fail("found no array%s%s", name ? " named " : "", name ?: "");
	return status;
}

static int assemble_around(const struct assembly *assembly, const char *path, struct scan *scan)
{
	struct disk_set set = {};

	if (!devno_of(path))
		return fail("%s is not a block device", path);
	scan_device(devno_of(path), scan);
	if (!scan->found.count)
		return fail("%s is not a member of a dm-lrc array", path);
	swap(set, scan->found);
	return assemble(assembly, &set, NULL, scan);
}

int cmd_assemble(int argc, char **argv)
{
	const char *member = NULL, *wait = NULL;
	struct assembly assembly = {};
	struct scan scan = {};
	bool search = false;
	double seconds = 0;
	int status;

	cli_parse(&argc, &argv, (const struct cli_option[]){
		{ "scan", .flag = &search }, { "member", .value = &member },
		{ "wait", .value = &wait }, { "readonly", .flag = &assembly.readonly },
		{ "force", .flag = &assembly.force },
		{ "unattended", .flag = &assembly.unattended }, {} });
	if (member && (argc || search))
		usage_error("--member goes with no name, no other disks and no --scan");
	if (!member)
		cli_expect(argc, !search, search ? 1 : INT_MAX, "a name and disks, or else --scan");
	if (argc)
		cli_check("the name", argv[0], lrc_name_check(argv[0]));
	else if (assembly.force)
		usage_error("--force can lose data, so it needs the name of one array");
	if (assembly.force && assembly.unattended)
		usage_error("--force can lose data, so it does not go with --unattended");
	if (wait && !search && !member)
		usage_error("--wait needs --scan or --member");
	if (wait)
		cli_check("--wait", wait, parse_duration(wait, &seconds));
	assembly.must_be_writable = wait || assembly.unattended;
	assembly.deadline = seconds_now() + seconds;

	if (member)
		status = assemble_around(&assembly, member, &scan);
	else if (search)
		status = assemble_scanned(&assembly, argc ? argv[0] : NULL, &scan);
	else
		status = assemble_named(&assembly, argv[0], argc - 1, argv + 1);
	disk_set_close(&scan.found);
	disk_set_close(&scan.unknown);
	free(scan.seen);
	return status;
}
