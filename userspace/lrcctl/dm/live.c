// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lrcctl/device/devices.h"
#include "lrcctl/dm/describe.h"
#include "lrcctl/dm/live.h"

#define LOCK_DIRECTORY	"/run/lrcctl"
#define MAPPER_PREFIX	"/dev/mapper/"

int live_refresh(struct live *live)
{
	struct lrc_error why;
	struct report *report;

	if (mapper_query(live->name, &live->mapping))
		return EXIT_FAILED;
	if (!live->mapping.exists)
		return fail("no array named %s is running; 'lrcctl status' lists those that are",
			    live->name);
	if (!live->mapping.is_lrc)
		return fail(MAPPER_PREFIX "%s is not a dm-lrc array", live->name);
	report = report_fetch(live->name, &why);
	if (!report)
		return fail("%s: %s", live->name, why.text);
	report->suspended = live->mapping.suspended;
	report_free(live->report);
	live->report = report;
	return 0;
}

const char *array_name(const char *name)
{
	if (!strncmp(name, MAPPER_PREFIX, strlen(MAPPER_PREFIX)))
		name += strlen(MAPPER_PREFIX);
	if (!name[0] || strchr(name, '/') || strlen(name) >= LRC_NAME_SIZE)
		usage_error("'%s' is not an array's name", name);
	return name;
}

int live_open(struct live *live, const char *name)
{
	*live = (struct live){ .lock = -1 };
	strscpy(live->name, array_name(name), sizeof(live->name));
	return live_refresh(live);
}

int live_open_to_change(struct live *live, const char *name)
{
	return live_open(live, name) ?: live_lock(live);
}

void live_close(struct live *live)
{
	live_unlock(live);
	report_free(live->report);
	live->report = NULL;
}

int lock_array(const uuid_t *uuid)
{
	char *path = text_of(LOCK_DIRECTORY "/%s", format_uuid(uuid).text);
	int lock;

	/* A rescue system may have no /run. Then it has no monitor to race with either. */
	mkdir(LOCK_DIRECTORY, 0700);
	lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	free(path);
	if (lock >= 0)
		flock(lock, LOCK_EX);
	return lock;
}

void live_unlock(struct live *live)
{
	if (live->lock >= 0)
		close(live->lock);
	live->lock = -1;
}

int live_reload(struct live *live, const struct table *table)
{
	return mapper_reload(live->name, table) ?: live_refresh(live);
}

static bool is_of_array(const struct live *live, const struct lrc_super *super)
{
	return uuid_equal(&super->array_uuid, &live->report->status.uuid);
}

/* A member whose label could not be read when the table was loaded must keep it. */
static void unlabel_if_dropped(const struct live *live, dev_t devno)
{
	char *path = path_of(devno);
	struct lrc_error why;
	struct disk *disk = disk_open(path, DISK_WRITE | DISK_EXCLUSIVE, &why);

	if (disk && disk_read_label(disk) && is_of_array(live, &disk->label->super) &&
	    report_find_member(live->report, &disk->label->super.member_uuid) < 0 &&
	    !lrc_label_write(&disk->dev, NULL, NULL))
		inform("%s: let go of %s, and wiped its label", live->name, path);
	else
		inform("%s: let go of %s", live->name, path);
	disk_close(disk);
	free(path);
}

static int tidy(struct live *live)
{
	const struct lrc_status *status = &live->report->status;
	struct table before = live->mapping.table, kept = before;

	if (live->mapping.suspended || status->readonly || status->state == LRC_STATE_FAILED)
		return 0;
	for (unsigned int i = 0; i < before.count; i++)
		if (report_find_device(live->report, before.devs[i]) < 0)
			table_drop(&kept, before.devs[i]);
	if (kept.count == before.count)
		return 0;
	if (live_reload(live, &kept))
		return EXIT_FAILED;
	for (unsigned int i = 0; i < before.count; i++)
		if (!table_has(&kept, before.devs[i]))
			unlabel_if_dropped(live, before.devs[i]);
	return 0;
}

int live_lock(struct live *live)
{
	if (live->lock < 0)
		live->lock = lock_array(&live->report->status.uuid);
	return live_refresh(live) ?: tidy(live);
}

int live_find(const uuid_t *uuid, char name[LRC_NAME_SIZE])
{
	struct name_list list;
	struct lrc_error why;

	name[0] = '\0';
	if (mapper_list(&list))
		return EXIT_FAILED;
	for (unsigned int i = 0; i < list.count; i++) {
		struct report *report = report_fetch(list.names[i], &why);

		if (report && uuid_equal(&report->status.uuid, uuid))
			strscpy(name, list.names[i], LRC_NAME_SIZE);
		report_free(report);
	}
	name_list_free(&list);
	return 0;
}

int live_find_member(const struct live *live, const char *word, unsigned int *index)
{
	uuid_t uuid;
	int found = is_uuid(word, &uuid) ? report_find_member(live->report, &uuid) :
		    report_find_device(live->report, devno_of(word) ?: parse_devno(word));

	if (found < 0)
		return fail("%s is not a member of %s; 'lrcctl status %s' lists them, missing ones by UUID",
			    word, live->name, live->name);
	*index = found;
	return 0;
}

/* A disk that was unplugged and comes back has a new number, while the array holds the old. */
static int seat_returning(const struct live *live, const struct disk *disk, struct table *table)
{
	int index = report_find_member(live->report, &disk->label->super.member_uuid);
	const struct lrc_member_status *member;
	dev_t held;

	if (index < 0) {
		warning("leaving out %s: it is no longer a member of %s", disk->path, live->name);
		return 0;
	}
	member = &live->report->status.members[index];
	held = parse_devno(member->dev);
	if (held == disk->devno)
		return 0;
	if (!disk->devno)
		return fail("%s is an image file; attach it with losetup first", disk->path);
	if (member_is_up(member) && live->report->paths[index][0] == '/') {
		warning("leaving out %s: it is a clone of %s", disk->path,
			live->report->paths[index]);
		return 0;
	}
	table_drop(table, held);
	inform("%s: taking back %s", live->name, disk->path);
	return table_add(table, disk->devno);
}

int live_take_back(struct live *live, struct disk_set *set)
{
	struct table table = live->mapping.table;
	bool wanted = false;
	int status = 0;

	for (unsigned int i = 0; i < set->count && !status; i++) {
		dev_t devno = set->disks[i]->devno;

		status = seat_returning(live, set->disks[i], &table);
		wanted |= table_has(&table, devno) && report_find_device(live->report, devno) < 0;
	}
	disk_set_close(set);
	return status || !wanted ? status : live_reload(live, &table);
}

int table_from_set(struct table *table, const struct disk_set *set)
{
	*table = (struct table){ .sectors = disk_set_newest(set)->size_blocks * LRC_BLOCK_SECTORS };
	for (unsigned int i = 0; i < set->count; i++) {
		if (!set->disks[i]->devno)
			return fail("%s is an image file; attach it with losetup first",
				    set->disks[i]->path);
		if (table_add(table, set->disks[i]->devno))
			return EXIT_FAILED;
	}
	return 0;
}

void live_summarise(const struct live *live)
{
	inform("%s: %s", live->name, describe_health(live->report).text);
}
