// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/cmd/commands.h"
#include "lrcctl/device/signature.h"
#include "lrcctl/dm/describe.h"
#include "lrcctl/dm/offline.h"
#include "lrcctl/output/render.h"
#include "lrcctl/util/parse.h"
#include "lrcctl/util/sheet.h"

/* Labels keep names to characters that need no escaping here. */
static int print_properties(const char *path)
{
	const struct lrc_super *super;
	struct lrc_error why;
	struct disk *disk = disk_open(path, 0, &why);

	if (!disk)
		return fail("%s: %s", path, why.text);
	/* udev asks about every disk, so one that is not a member is nothing to log. */
	if (!signature_says_member(disk)) {
		disk_close(disk);
		return EXIT_FAILED;
	}
	super = &disk->label->super;
	printf("LRC_NAME=%s\nLRC_UUID=%s\nLRC_MEMBER_UUID=%s\n", super->name,
	       format_uuid(&super->array_uuid).text, format_uuid(&super->member_uuid).text);
	printf("LRC_ROLE=%s\n", super->generation ? "member" : "candidate");
	disk_close(disk);
	return 0;
}

static unsigned int good_copies(const struct lrc_label *label)
{
	return LRC_SUPER_COPIES - label->unreadable - label->corrupt;
}

static json_object *json_disk(const struct disk *disk)
{
	const struct lrc_super *super = &disk->label->super;
	json_object *object = must(json_object_new_object());

	json_put_text(object, "path", disk->path);
	json_put_text(object, "name", super->name);
	json_put_text(object, "array_uuid", format_uuid(&super->array_uuid).text);
	json_put_text(object, "uuid", format_uuid(&super->member_uuid).text);
	json_put_number(object, "generation", super->generation);
	json_put_number(object, "size_bytes", disk->bytes);
	json_put_number(object, "good_copies", good_copies(disk->label));
	return object;
}

static void print_disks(const struct disk_set *set)
{
	static const char *const titles[] = {
		"DISK", "ARRAY", "MEMBER", "GENERATION", "COPIES", NULL
	};
	struct libscols_table *table = sheet_new(titles, 3);

	for (unsigned int i = 0; i < set->count; i++) {
		struct libscols_line *line = must(scols_table_new_line(table, NULL));
		const struct lrc_label *label = set->disks[i]->label;

		scols_line_set_data(line, 0, set->disks[i]->path);
		scols_line_set_data(line, 1, label->super.name);
		scols_line_set_data(line, 2, format_uuid(&label->super.member_uuid).text);
		scols_line_refer_data(line, 3, text_of("%llu", label->super.generation));
		scols_line_refer_data(line, 4, text_of("%u/%u", good_copies(label),
						       LRC_SUPER_COPIES));
	}
	sheet_print(table);
}

static bool in_use(const struct disk *disk)
{
	struct lrc_error why;
	struct disk *again = disk_open(disk->path, DISK_EXCLUSIVE, &why);

	disk_close(again);
	return !again;
}

/* Returns NULL, with the reason in @why, if these disks cannot start the array. */
static struct report *try_start(const struct disk_set *set, size_t ranges, struct lrc_error *why)
{
	struct lrc_array *array;
	struct report *report;

	for (unsigned int i = 0; i < set->count; i++)
		if (in_use(set->disks[i]))
			return lrc_refuse(why, NULL, "its disks are in use; see 'lrcctl status'");
	array = offline_start(set, false, why);
	if (!array)
		return NULL;
	report = offline_report(array, set);
	offline_find_lost(array, report, ranges);
	offline_stop(array);
	return report;
}

static unsigned int count_members(const struct lrc_super *super)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < super->nr_members; i++)
		count += super->members[i].state != LRC_MEMBER_VACANT;
	return count;
}

static json_object *json_array(const struct disk_set *set)
{
	const struct lrc_super *super = disk_set_newest(set);
	struct lrc_error why;
	struct report *report = try_start(set, RANGES_AS_JSON, &why);
	json_object *object;

	if (report) {
		object = render_json(report, false);
		report_free(report);
		return object;
	}
	object = must(json_object_new_object());
	json_put_text(object, "name", super->name);
	json_put_text(object, "uuid", format_uuid(&super->array_uuid).text);
	json_put_text(object, "state", "unknown");
	json_put_text(object, "failure", why.text);
	json_put_layout(object, super->layout);
	json_put_features(object, super->features);
	json_put_number(object, "size_bytes", super->size_blocks * LRC_BLOCK_SIZE);
	return object;
}

static void print_array(const struct disk_set *set)
{
	const struct lrc_super *super = disk_set_newest(set);
	struct lrc_error why;
	struct report *report = try_start(set, RANGES_AS_TEXT, &why);

	putchar('\n');
	if (report) {
		render_text(report, false);
		report_free(report);
		return;
	}
	inform("    array: %s", super->name);
	inform("     uuid: %s", format_uuid(&super->array_uuid).text);
	inform("    state: unknown: %s", why.text);
	inform("   layout: %u,%u,%u, %s; %u of %u members are here", super->layout.k,
	       super->layout.l, super->layout.r, placement_name(super->placement), set->count,
	       count_members(super));
	inform(" features: %s", name_features(super->features, ", ").text);
	inform("    space: %s", format_size((double)super->size_blocks * LRC_BLOCK_SIZE).text);
}

/* Empties @all. @arrays is NULL for text. */
static void show_arrays(struct disk_set *all, json_object *arrays)
{
	while (all->count) {
		uuid_t uuid = all->disks[0]->label->super.array_uuid;
		struct disk_set set = {};

		disk_set_take(all, &uuid, &set);
		disk_set_sift(&set, &uuid);
		if (set.count && arrays)
			json_object_array_add(arrays, json_array(&set));
		else if (set.count)
			print_array(&set);
		disk_set_close(&set);
	}
}

static void show_json(struct disk_set *all)
{
	json_object *object = must(json_object_new_object());
	json_object *disks = must(json_object_new_array());
	json_object *arrays = must(json_object_new_array());

	for (unsigned int i = 0; i < all->count; i++)
		json_object_array_add(disks, json_disk(all->disks[i]));
	show_arrays(all, arrays);
	json_put(object, "disks", disks);
	json_put(object, "arrays", arrays);
	json_print(object);
}

int cmd_examine(int argc, char **argv)
{
	bool json = false, udev = false;
	struct disk_set all = {};
	struct lrc_error why;
	int status = 0;

	cli_parse(&argc, &argv, (const struct cli_option[]){
		{ "json", .flag = &json }, { "udev", .flag = &udev }, {} });
	cli_expect(argc, 1, udev ? 1 : INT_MAX, udev ? "one disk with --udev" : "disks");
	if (json && udev)
		usage_error("give only one of --json and --udev");
	if (udev)
		return print_properties(argv[0]);

	for (int i = 0; i < argc; i++) {
		struct disk *disk = disk_open(argv[i], 0, &why);

		if (disk && disk_read_label(disk)) {
			disk_set_add(&all, disk);
			continue;
		}
		status = fail("%s: %s", argv[i], disk ? disk->no_label.text : why.text);
		disk_close(disk);
	}
	if (json) {
		show_json(&all);
	} else if (all.count) {
		print_disks(&all);
		show_arrays(&all, NULL);
	}
	disk_set_close(&all);
	return status;
}
