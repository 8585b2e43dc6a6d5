// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/device/devices.h"
#include "lrcctl/device/signature.h"
#include "lrcctl/dm/newcomer.h"
#include "lrcctl/util/parse.h"
#include "space/capacity.h"

/* The share of the RAM bound, 128 MiB + 4 MiB per TiB, that caches and buffers leave to tables. */
#define TABLE_BYTES_FIXED	SZ_8M
#define TABLE_BYTES_PER_TIB	SZ_2M

struct candidate {
	uuid_t uuid;
	struct backup *backup;
};

void domain_list_parse(struct domain_list *list, const char *option, const char *text,
		       unsigned int count)
{
	char *copy, *rest;

	memset(list, 0, sizeof(*list));
	for (unsigned int i = 0; i < count; i++)
		list->names[i] = list->text[i];
	if (!text)
		return;
	cli_check(option, text, parse_domains(text, count, list->numbers));
	copy = must(strdup(text));
	rest = copy;
	for (unsigned int i = 0; i < count && rest; i++) {
		char *name = strsep(&rest, ",");
		size_t length = strlen(name);

		while (length && isblank((unsigned char)name[length - 1]))
			name[--length] = '\0';
		name += strspn(name, " \t");
		if (!list->numbers[i])
			continue;
		cli_check(option, name, lrc_domain_check(name));
		strscpy(list->text[i], name, LRC_DOMAIN_SIZE);
	}
	free(copy);
}

int check_member_size(const struct disk *disk)
{
	if (disk->bytes >= LRC_MIN_MEMBER_BYTES)
		return 0;
	return fail("%s is too small: it has %s, and a member needs %s", disk->path,
		    format_size(disk->bytes).text, format_size(LRC_MIN_MEMBER_BYTES).text);
}

void state_memory_cost(struct lrc_layout layout, const struct lrc_geometry *geo, u64 slots,
		       u64 raw_bytes)
{
	double allowed = TABLE_BYTES_FIXED + (double)raw_bytes / SZ_1T * TABLE_BYTES_PER_TIB;
	double needed = lrc_table_memory(layout, slots);

	if (needed > allowed)
		warning("slots of %s are small for %s of disks: when full, the array will take about %s of RAM beyond the usual 128 MiB + 4 MiB per TiB",
			format_size((double)geo->slot_blocks * LRC_BLOCK_SIZE).text,
			format_size(raw_bytes).text, format_size(needed - allowed).text);
}

static void state_cost_of_growth(const struct lrc_status *status, const struct disk_set *set)
{
	u64 slots = 0, raw_bytes = status->raw_bytes;

	for (unsigned int i = 0; i < status->nr_members; i++)
		slots += lrc_member_slots(&status->geo,
					  status->members[i].size_bytes / LRC_BLOCK_SIZE);
	for (unsigned int i = 0; i < set->count; i++) {
		slots += lrc_member_slots(&status->geo, set->disks[i]->dev.blocks);
		raw_bytes += set->disks[i]->bytes;
	}
	state_memory_cost(status->layout, &status->geo, slots, raw_bytes);
}

static int check_newcomer(const struct live *live, struct disk *disk, bool force)
{
	const struct lrc_super *super;

	if (!disk->devno)
		return fail("%s is an image file; attach it with losetup first", disk->path);
	if (check_member_size(disk))
		return EXIT_FAILED;
	if (force)
		return 0;
	super = disk_read_label(disk) ? &disk->label->super : NULL;
	if (!super || !uuid_equal(&super->array_uuid, &live->report->status.uuid))
		return signature_check_blank(disk);
	if (signature_check_not_reused(disk))
		return EXIT_FAILED;
	/* Otherwise it has left this array, or never got in, and holds nothing of use. */
	if (report_find_member(live->report, &super->member_uuid) >= 0)
		return fail("%s is a member of %s already; 'lrcctl online %s %s' brings it back, and --force overwrites it",
			    disk->path, live->name, live->name, disk->path);
	return 0;
}

static int check_admission(const struct live *live, const struct admission *admission,
			   struct disk_set *set, struct table *table)
{
	const struct lrc_status *status = &live->report->status;

	if (status->readonly || live->mapping.suspended)
		return fail("%s takes no new disks while it is %s", live->name,
			    status->readonly ? "read-only" : "suspended");
	for (int i = 0; i < admission->count; i++)
		if (report_find_device(live->report, devno_of(admission->paths[i])) >= 0)
			return fail("%s is a member of %s already", admission->paths[i], live->name);
	if (disk_set_claim(set, admission->count, admission->paths))
		return EXIT_FAILED;
	for (unsigned int i = 0; i < set->count; i++)
		if (check_newcomer(live, set->disks[i], admission->force) ||
		    table_add(table, set->disks[i]->devno))
			return EXIT_FAILED;
	state_cost_of_growth(status, set);
	return 0;
}

/* A member to copy the label from. A slow one may be about to hang, so it comes last. */
static struct disk *open_sponsor(const struct report *report)
{
	struct lrc_error why;

	for (int slow = 0; slow < 2; slow++) {
		for (unsigned int i = 0; i < report->status.nr_members; i++) {
			const struct lrc_member_status *member = &report->status.members[i];
			struct disk *disk;

			if (!member_is_up(member) || member->slow != slow)
				continue;
			disk = disk_open(report->paths[i], 0, &why);
			if (disk && disk_read_label(disk) &&
			    uuid_equal(&disk->label->super.array_uuid, &report->status.uuid))
				return disk;
			disk_close(disk);
		}
	}
	return NULL;
}

static int label_candidates(const struct live *live, const struct disk_set *set,
			    struct candidate *candidates)
{
	struct disk *sponsor = open_sponsor(live->report);
	int status = sponsor ? 0 : fail("%s: no member's label can be read", live->name);

	for (unsigned int i = 0; i < set->count && !status; i++) {
		struct disk *disk = set->disks[i];
		int error;

		status = signature_wipe(disk, &candidates[i].backup);
		if (status)
			break;
		error = lrc_label_candidate(&disk->dev, &sponsor->label->super, &candidates[i].uuid);
		if (error)
			status = fail("%s: cannot write its label: %s", disk->path, strerror(-error));
	}
	disk_close(sponsor);
	return status;
}

static int introduce(const struct live *live, const struct admission *admission,
		     const struct candidate *candidates)
{
	char words[LRC_MAX_MEMBERS * 96];
	struct lrc_text text = lrc_text_begin(words, sizeof(words));

	if (admission->replaces)
		return mapper_tell(live->name, "replace %s %s", format_uuid(admission->replaces).text,
				   format_uuid(&candidates[0].uuid).text);
	for (int i = 0; i < admission->count; i++)
		lrc_emit(&text, " %s fault=%s upgrade=%s", format_uuid(&candidates[i].uuid).text,
			 admission->fault->names[i], admission->upgrade->names[i]);
	return mapper_tell(live->name, "add%s", words);
}

static void turn_away(struct live *live, const struct admission *admission,
		      const struct candidate *candidates, const struct table *before)
{
	struct lrc_error why;

	/* A change can fail to become durable, and yet stand in the running array. */
	if (live_refresh(live) || report_find_member(live->report, &candidates[0].uuid) >= 0)
		return;
	if (live->mapping.table.count != before->count && live_reload(live, before))
		return;
	for (int i = 0; i < admission->count && candidates[i].backup; i++) {
		struct disk *disk = disk_open(admission->paths[i], DISK_WRITE | DISK_EXCLUSIVE, &why);

		if (disk)
			backup_restore(disk, candidates[i].backup);
		else
			complain("%s keeps its new label: %s", admission->paths[i], why.text);
		disk_close(disk);
	}
}

int admit(struct live *live, const struct admission *admission)
{
	struct table before = live->mapping.table, table = before;
	struct candidate candidates[LRC_MAX_MEMBERS] = {};
	struct disk_set set = {};
	int status = check_admission(live, admission, &set, &table);

	if (status || admission->dry_run) {
		disk_set_close(&set);
		return status;
	}
	status = label_candidates(live, &set, candidates);
	disk_set_close(&set);
	status = status ?: live_reload(live, &table) ?: introduce(live, admission, candidates);
	if (status)
		turn_away(live, admission, candidates, &before);
	for (int i = 0; i < admission->count; i++)
		backup_free(candidates[i].backup);
	return status ?: live_refresh(live);
}

int neediest_member(const struct report *report)
{
	int best = -1, greatest = 0;

	for (unsigned int i = 0; i < report->status.nr_members; i++) {
		const struct lrc_member_status *member = &report->status.members[i];
		int need = member->state == LRC_MEMBER_FAILED ? 3 : !member->dev[0] ? 2 : 1;

		if (!member_is_up(member) && !member->leaving && need > greatest) {
			best = i;
			greatest = need;
		}
	}
	return best;
}
