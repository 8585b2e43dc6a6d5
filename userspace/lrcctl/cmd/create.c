// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/cmd/commands.h"
#include "lrcctl/device/signature.h"
#include "lrcctl/dm/newcomer.h"
#include "lrcctl/util/parse.h"
#include "model/recommend.h"

struct creation {
	struct lrc_format_options format;
	struct domain_list fault, upgrade;
	bool no_start, force;
	int count;
	char **paths;
	struct lrc_super super;
};

static u64 size_option(const char *option, const char *text)
{
	u64 bytes = 0;

	if (!text)
		return 0;
	cli_check(option, text, parse_size(text, &bytes));
	cli_check(option, text, bytes ? NULL : "it cannot be zero");
	return bytes;
}

static u32 unit_option(const char *option, const char *text, u32 most_blocks)
{
	u64 bytes = size_option(option, text);

	if (text && (!is_power_of_2(bytes) || bytes < LRC_BLOCK_SIZE ||
		     bytes / LRC_BLOCK_SIZE > most_blocks))
		usage_error("%s '%s': expected a power of two from 4 KiB to %s", option, text,
			    format_size((double)most_blocks * LRC_BLOCK_SIZE).text);
	return bytes / LRC_BLOCK_SIZE;
}

static void parse_arguments(struct creation *c, int argc, char **argv)
{
	const char *layout = NULL, *size = NULL, *spare = NULL, *placement = NULL, *fault = NULL;
	const char *upgrade = NULL, *sector = NULL, *slot = NULL, *chunk = NULL;
	struct lrc_format_options *format = &c->format;
	u64 number = 0;

	cli_parse(&argc, &argv, (const struct cli_option[]){
		{ "layout", .value = &layout }, { "size", .value = &size },
		{ "spare", .value = &spare }, { "placement", .value = &placement },
		{ "fault-domains", .value = &fault }, { "upgrade-domains", .value = &upgrade },
		{ "sector-size", .value = &sector }, { "slot-size", .value = &slot },
		{ "chunk-size", .value = &chunk }, { "no-start", .flag = &c->no_start },
		{ "force", .flag = &c->force }, {} });
	cli_expect(argc, 2, 1 + LRC_MAX_MEMBERS, "a name and up to 255 disks");
	format->name = argv[0];
	c->count = argc - 1;
	c->paths = argv + 1;
	cli_check("the name", format->name, lrc_name_check(format->name));

	if (layout)
		cli_check("--layout", layout, parse_layout(layout, &format->layout));
	if (placement)
		cli_check("--placement", placement, parse_placement(placement, &format->placement));
	if (spare)
		cli_check("--spare", spare, parse_count(spare, &number));
	cli_check("--spare", spare, number < c->count ? NULL : "that leaves no disks for data");
	format->spare = number;
	number = size_option("--size", size);
	format->size_blocks = number / LRC_BLOCK_SIZE + !IS_ALIGNED(number, LRC_BLOCK_SIZE);
	number = size_option("--sector-size", sector);
	if (sector && number != SECTOR_SIZE && number != LRC_BLOCK_SIZE)
		cli_check("--sector-size", sector, "expected 512 or 4096");
	format->sector_size = number;
	format->geo.slot_blocks = unit_option("--slot-size", slot, LRC_MAX_SLOT_BLOCKS);
	format->geo.chunk_blocks = unit_option("--chunk-size", chunk, LRC_MAX_CHUNK_BLOCKS);
	domain_list_parse(&c->fault, "--fault-domains", fault, c->count);
	domain_list_parse(&c->upgrade, "--upgrade-domains", upgrade, c->count);
	format->fault_domains = c->fault.names;
	format->upgrade_domains = c->upgrade.names;
}

static int check_can_start(const struct creation *c, const struct disk_set *set)
{
	struct mapping mapping;

	for (unsigned int i = 0; i < set->count; i++)
		if (!set->disks[i]->devno)
			return fail("%s is an image file: give --no-start, or attach it with losetup",
				    set->disks[i]->path);
	if (mapper_check_target() || mapper_query(c->format.name, &mapping))
		return EXIT_FAILED;
	return mapping.exists ? fail("/dev/mapper/%s exists already", c->format.name) : 0;
}

static int choose_layout(struct creation *c, const struct disk_set *set)
{
	struct model_array array = {
		.nr_disks = set->count,
		.spare = c->format.spare,
		.placement = c->format.placement,
	};
	char why[MODEL_WHY_LEN];

	for (unsigned int i = 0; i < set->count; i++)
		array.disks[i] = (struct model_disk){ set->disks[i]->bytes, c->fault.numbers[i],
						      c->upgrade.numbers[i] };
	return recommend_layout(&array, &c->format.layout, why, sizeof(why)) ? fail("%s", why) : 0;
}

static int compose(struct creation *c, const struct disk_set *set)
{
	struct lrc_dev **devs = disk_set_devs(set);
	u64 slots = 0, raw_bytes = 0;
	struct lrc_error why;
	int error = lrc_array_compose(&c->super, &c->format, devs, set->count, &why);

	free(devs);
	if (error)
		return fail("%s", why.text);
	for (unsigned int i = 0; i < set->count && !c->force; i++)
		if (signature_check_blank(set->disks[i]))
			return EXIT_FAILED;
	for (unsigned int i = 0; i < set->count; i++) {
		slots += lrc_member_slots(&c->super.geo, set->disks[i]->dev.blocks);
		raw_bytes += set->disks[i]->bytes;
	}
	state_memory_cost(c->super.layout, &c->super.geo, slots, raw_bytes);
	return 0;
}

static int prepare(struct creation *c, struct disk_set *set)
{
	if (disk_set_claim(set, c->count, c->paths))
		return EXIT_FAILED;
	for (unsigned int i = 0; i < set->count; i++)
		if (check_member_size(set->disks[i]))
			return EXIT_FAILED;
	if ((!c->no_start && check_can_start(c, set)) ||
	    (!c->format.layout.k && choose_layout(c, set)))
		return EXIT_FAILED;
	return compose(c, set);
}

static int write_label(const struct creation *c, struct disk *disk, unsigned int index)
{
	int error = lrc_label_write(&disk->dev, &c->super, &c->super.members[index].uuid);

	return error ? fail("%s: cannot write its label: %s", disk->path, strerror(-error)) : 0;
}

/* If a disk turns out not to take writes, the others get back what they held. */
static int write_labels(const struct creation *c, const struct disk_set *set)
{
	struct backup *backups[LRC_MAX_MEMBERS] = {};
	int status = 0;

	for (unsigned int i = 0; i < set->count && !status; i++)
		status = signature_wipe(set->disks[i], &backups[i]) ?:
			 write_label(c, set->disks[i], i);
	for (unsigned int i = 0; i < set->count && backups[i]; i++) {
		if (status)
			backup_restore(set->disks[i], backups[i]);
		backup_free(backups[i]);
	}
	return status;
}

static int create(struct creation *c, struct disk_set *set)
{
	const struct lrc_super *super = &c->super;
	bool chosen = !c->format.layout.k;
	struct table table = {};

	if (prepare(c, set) || write_labels(c, set))
		return EXIT_FAILED;
	if (chosen)
		inform("chose layout %u,%u,%u; 'lrcctl plan' compares others", super->layout.k,
		       super->layout.l, super->layout.r);
	inform("%s: created with %s on %u disks, layout %u,%u,%u; any %u may fail", super->name,
	       format_size((double)super->size_blocks * LRC_BLOCK_SIZE).text, set->count,
	       super->layout.k, super->layout.l, super->layout.r,
	       lrc_layout_tolerance(super->layout));
	if (c->no_start)
		return 0;
	table.sectors = super->size_blocks * LRC_BLOCK_SECTORS;
	for (unsigned int i = 0; i < set->count; i++)
		table_add(&table, set->disks[i]->devno);
	disk_set_close(set);
	if (mapper_create(super->name, &super->array_uuid, &table))
		return EXIT_FAILED;
	inform("%s: started as /dev/mapper/%s", super->name, super->name);
	return 0;
}

int cmd_create(int argc, char **argv)
{
	static struct creation creation;
	struct disk_set set = {};
	int status;

	parse_arguments(&creation, argc, argv);
	status = create(&creation, &set);
	disk_set_close(&set);
	return status;
}
