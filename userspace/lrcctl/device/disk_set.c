// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/device/disk_set.h"

static const struct lrc_super *super_at(const struct disk_set *set, unsigned int i)
{
	return &set->disks[i]->label->super;
}

void disk_set_add(struct disk_set *set, struct disk *disk)
{
	set->disks = must(reallocarray(set->disks, set->count + 1, sizeof(*set->disks)));
	set->disks[set->count++] = disk;
}

static struct disk *take_out(struct disk_set *set, unsigned int i)
{
	struct disk *disk = set->disks[i];

	memmove(&set->disks[i], &set->disks[i + 1], (--set->count - i) * sizeof(*set->disks));
	return disk;
}

void disk_set_close(struct disk_set *set)
{
	for (unsigned int i = 0; i < set->count; i++)
		disk_close(set->disks[i]);
	free(set->disks);
	*set = (struct disk_set){};
}

struct lrc_dev **disk_set_devs(const struct disk_set *set)
{
	struct lrc_dev **devs = must(calloc(set->count + 1, sizeof(*devs)));

	for (unsigned int i = 0; i < set->count; i++)
		devs[i] = &set->disks[i]->dev;
	return devs;
}

static const char *named_before(char *const *paths, int index)
{
	for (int i = 0; i < index; i++)
		if (same_storage(paths[i], paths[index]))
			return paths[i];
	return NULL;
}

int disk_set_claim(struct disk_set *set, int count, char *const *paths)
{
	struct lrc_error why;

	for (int i = 0; i < count; i++) {
		const char *twin = named_before(paths, i);
		struct disk *disk;

		if (twin && !strcmp(twin, paths[i]))
			return fail("%s is named twice", twin);
		if (twin)
			return fail("one disk is named twice: as %s and as %s", twin, paths[i]);
		disk = disk_open(paths[i], DISK_WRITE | DISK_EXCLUSIVE, &why);
		if (!disk)
			return fail("%s: %s", paths[i], why.text);
		disk_set_add(set, disk);
	}
	return 0;
}

int disk_set_read(struct disk_set *set, int count, char *const *paths, unsigned int flags)
{
	struct lrc_error why;

	for (int i = 0; i < count; i++) {
		const char *twin = named_before(paths, i);
		struct disk *disk;

		if (twin) {
			warning("leaving out %s: it is named twice, first as %s", paths[i], twin);
			continue;
		}
		disk = disk_open(paths[i], flags, &why);
		/* A dead disk is what redundancy is for. These two are the caller's mistakes. */
		if (!disk && (errno == EACCES || errno == EBUSY))
			return fail("%s: %s", paths[i], why.text);
		if (disk && disk_await_label(disk)) {
			disk_set_add(set, disk);
			continue;
		}
		if (disk && disk_label_is_unknown(disk)) {
			complain("%s: %s", paths[i], disk->no_label.text);
			disk_close(disk);
			return EXIT_FAILED;
		}
		warning("leaving out %s: %s", paths[i], disk ? disk->no_label.text : why.text);
		disk_close(disk);
	}
	return 0;
}

void disk_set_take(struct disk_set *set, const uuid_t *uuid, struct disk_set *into)
{
	unsigned int kept = 0;

	for (unsigned int i = 0; i < set->count; i++) {
		if (uuid_equal(&super_at(set, i)->array_uuid, uuid))
			disk_set_add(into, set->disks[i]);
		else
			set->disks[kept++] = set->disks[i];
	}
	set->count = kept;
}

const struct lrc_super *disk_set_newest(const struct disk_set *set)
{
	const struct lrc_super *newest = super_at(set, 0);

	for (unsigned int i = 1; i < set->count; i++)
		if (lrc_super_newer(super_at(set, i), newest))
			newest = super_at(set, i);
	return newest;
}

struct disk *disk_set_find(const struct disk_set *set, const uuid_t *member)
{
	for (unsigned int i = 0; i < set->count; i++)
		if (uuid_equal(&super_at(set, i)->member_uuid, member))
			return set->disks[i];
	return NULL;
}

static int find_majority(const struct disk_set *set, const char *name, uuid_t *uuid)
{
	const struct lrc_super *best = NULL, *rival = NULL;
	unsigned int most = 0;

	for (unsigned int i = 0; i < set->count; i++) {
		const struct lrc_super *super = super_at(set, i);
		unsigned int votes = name && !strcmp(super->name, name) ? set->count : 0;

		for (unsigned int j = 0; j < set->count; j++)
			votes += uuid_equal(&super_at(set, j)->array_uuid, &super->array_uuid);
		if (!best || votes > most) {
			most = votes;
			best = super;
			rival = NULL;
		} else if (votes == most && !uuid_equal(&best->array_uuid, &super->array_uuid)) {
			rival = super;
		}
	}
	if (!best)
		return fail("none of the disks is a member of a dm-lrc array");
	if (rival)
		return fail("as many disks belong to the array %s (%s) as to %s (%s); name those of one",
			    best->name, format_uuid(&best->array_uuid).text, rival->name,
			    format_uuid(&rival->array_uuid).text);
	*uuid = best->array_uuid;
	return 0;
}

/* Of a member's equally new copies, the first stays. */
static bool name_if_clone(const struct disk_set *set, unsigned int index)
{
	const struct lrc_super *super = super_at(set, index);

	for (unsigned int i = 0; i < set->count; i++) {
		const struct lrc_super *other = super_at(set, i);
		bool older = lrc_super_newer(other, super);

		if (!uuid_equal(&other->member_uuid, &super->member_uuid) ||
		    (!older && (i >= index || lrc_super_newer(super, other))))
			continue;
		warning("leaving out %s: it is %s of %s", set->disks[index]->path,
			older ? "an older clone" : "a clone, or a second path,",
			set->disks[i]->path);
		return true;
	}
	return false;
}

static bool name_if_outsider(const struct disk_set *set, unsigned int index)
{
	const struct lrc_super *super = super_at(set, index), *newest = disk_set_newest(set);

	if (lrc_super_find_member(newest, &super->member_uuid) >= 0)
		return false;
	warning("leaving out %s: it %s %s", set->disks[index]->path,
		super->generation ? "is no longer a member of" : "was labelled but never added to",
		super->name);
	return true;
}

void disk_set_sift(struct disk_set *set, const uuid_t *uuid)
{
	struct disk_set members = {};

	disk_set_take(set, uuid, &members);
	for (unsigned int i = 0; i < set->count; i++)
		warning("leaving out %s: it belongs to another array, %s (%s)", set->disks[i]->path,
			super_at(set, i)->name, format_uuid(&super_at(set, i)->array_uuid).text);
	swap(*set, members);
	disk_set_close(&members);

	for (unsigned int i = 0; i < set->count;) {
		if (name_if_clone(set, i) || name_if_outsider(set, i))
			disk_close(take_out(set, i));
		else
			i++;
	}
}

int disk_set_choose(struct disk_set *set, const uuid_t *uuid, const char *name)
{
	uuid_t chosen;

	if (uuid)
		chosen = *uuid;
	else if (find_majority(set, name, &chosen))
		return EXIT_FAILED;
	disk_set_sift(set, &chosen);
	return set->count ? 0 : fail("none of the disks is a member of the array");
}
