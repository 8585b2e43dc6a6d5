// SPDX-License-Identifier: GPL-2.0-only
/*
 * Puts a full array on the disks, as Documentation/format.md describes one: a region table, and
 * superblocks that name it and the fabricated trees. The engine then starts it like any other.
 */
#include <err.h>

#include "rig.h"

enum { DATA_CODE, META_CODE };

struct fabricator {
	struct shelf *shelf;
	struct lrc_super super;
	u16 deck[LRC_MAX_MEMBERS];	/* members are dealt from this, so that they fill evenly */
	unsigned int turn;
	u32 next_slot[LRC_MAX_MEMBERS];
	struct lrc_record_writer writer;
	struct lrc_chain next;
	u32 room;			/* blocks left in the table's newest slots */
	u8 record[LRC_RECORD_BLOCKS * LRC_BLOCK_SIZE];
};

static void shuffle(u16 *members, unsigned int count)
{
	for (; count > 1; count--) {
		unsigned int other = get_random_u32() % count;

		swap(members[count - 1], members[other]);
	}
}

static void deal(struct fabricator *fab, u16 *members, unsigned int count)
{
	if (!fab->turn)
		shuffle(fab->deck, fab->shelf->nr_disks);
	for (unsigned int i = 0; i < count; i++) {
		members[i] = fab->deck[fab->turn];
		fab->turn = (fab->turn + 1) % fab->shelf->nr_disks;
	}
	shuffle(members, count);
}

static void write_record(struct fabricator *fab)
{
	const struct lrc_geometry *geo = &fab->super.geo;
	struct lrc_place *place = &fab->next.place;
	u32 blocks = lrc_record_blocks(&fab->writer);

	if (fab->room < blocks) {
		place->copies = fab->super.layout.l + fab->super.layout.r + 1;
		deal(fab, place->member, place->copies);
		for (unsigned int i = 0; i < place->copies; i++)
			place->block[i] = lrc_slot_start(geo, fab->next_slot[place->member[i]]++);
		fab->room = geo->slot_blocks;
	}
	fab->next.sequence++;
	lrc_record_seal(&fab->writer, LRC_TABLE_MAGIC, &fab->next, &fab->super.table.place, 0);
	fab->super.table = fab->next;
	for (unsigned int i = 0; i < place->copies; i++) {
		shelf_write(fab->shelf, place->member[i], place->block[i], blocks, fab->record);
		place->block[i] += blocks;
	}
	fab->room -= blocks;
	lrc_record_begin(&fab->writer, fab->record);
}

static void *add_item(struct fabricator *fab, enum lrc_item_type type, size_t bytes)
{
	void *item = lrc_record_add(&fab->writer, type, bytes, 0, NULL);

	if (item)
		return item;
	write_record(fab);
	return lrc_record_add(&fab->writer, type, bytes, 0, NULL);
}

static void add_code(struct fabricator *fab, u8 id, struct lrc_layout layout)
{
	size_t bytes = (size_t)layout.k * (layout.l + layout.r);
	struct lrc_disk_code *item = add_item(fab, LRC_ITEM_CODE, sizeof(*item) + bytes);
	struct lrc_code *code = lrc_code_create(layout);

	if (IS_ERR(code))
		errx(1, "cannot make a code");
	item->id = id;
	item->k = layout.k;
	item->l = layout.l;
	item->r = layout.r;
	memcpy(item->matrix, code->matrix, bytes);
	lrc_code_destroy(code);
}

static void add_regions(struct fabricator *fab, const struct spread *spread,
			enum lrc_region_kind kind)
{
	unsigned int n = lrc_layout_width(fab->super.layout);
	__le16 rows = cpu_to_le16(lrc_slot_rows(&fab->super.geo));
	u16 members[LRC_MAX_FRAGMENTS];

	for (u32 id = spread->first_region; spread_has(spread, id); id++) {
		struct lrc_disk_region *item =
			add_item(fab, LRC_ITEM_REGION, struct_size(item, fragments, n));

		item->id = cpu_to_le32(id);
		item->serial = cpu_to_le64(trees_serial(id));
		item->born = cpu_to_le64((id - spread->first_region) * fab->super.checkpoint /
					 spread->regions);
		item->live = cpu_to_le32(spread_live(spread, id));
		item->rows = rows;
		item->kind = kind;
		item->code = kind == LRC_REGION_META ? META_CODE : DATA_CODE;
		item->flags = BIT(LRC_REGION_CHECKSUM_V2);
		deal(fab, members, n);
		for (unsigned int f = 0; f < n; f++) {
			u32 slot = fab->next_slot[members[f]]++;

			item->fragments[f] = (struct lrc_disk_fragment){
				cpu_to_le32(slot), cpu_to_le16(members[f]), rows
			};
			if (kind == LRC_REGION_META)
				shelf_fabricate(fab->shelf, members[f], slot, id, f);
		}
	}
}

static void write_labels(struct fabricator *fab)
{
	for (unsigned int i = 0; i < fab->shelf->nr_disks; i++)
		if (lrc_label_write(fab->shelf->devs[i], &fab->super, &fab->super.members[i].uuid))
			errx(1, "cannot write a label");
}

/* Only the engine knows how much room the empty array has. */
static struct lrc_totals empty_totals(struct fabricator *fab)
{
	struct lrc_totals totals;
	struct lrc_array *array;
	struct lrc_error why;

	write_labels(fab);
	array = lrc_array_open(fab->shelf->devs, fab->shelf->nr_disks, &why);
	if (IS_ERR(array) || lrc_array_start(array, LRC_START_READONLY, &why))
		errx(1, "cannot start the empty array: %s", why.text);
	totals = *lrc_totals(&array->pool);
	lrc_array_destroy(array);
	return totals;
}

static void fill(struct fabricator *fab, const struct rig_options *options)
{
	const struct lrc_totals totals = empty_totals(fab);
	const struct lrc_budget *budget = &totals.budget;
	struct shelf *shelf = fab->shelf;
	struct trees *trees = &shelf->trees;

	/* An aged array has used all its room, down to where writers wait for the cleaner. */
	trees_init(trees, &shelf->geo, budget->region_blocks,
		   fab->super.size_blocks * options->fill / 100,
		   options->aged ? totals.room - budget->low : 0,
		   options->aged ? budget->meta_limit : 0);
	memcpy(fab->super.roots, trees->roots, sizeof(trees->roots));
	fab->super.checkpoint = 100000;
	fab->next.epoch = get_random_u64();
	for (unsigned int i = 0; i < shelf->nr_disks; i++)
		fab->deck[i] = i;

	lrc_record_begin(&fab->writer, fab->record);
	add_code(fab, DATA_CODE, fab->super.layout);
	add_code(fab, META_CODE, shelf->meta_layout);
	add_regions(fab, &trees->data, LRC_REGION_DATA);
	add_regions(fab, &trees->pages, LRC_REGION_META);
	write_record(fab);
}

static const char *const *name_domains(const struct rig_options *options)
{
	static char names[LRC_MAX_MEMBERS][LRC_DOMAIN_SIZE];
	static const char *domains[LRC_MAX_MEMBERS];

	for (unsigned int i = 0; options->domains && i < options->members; i++) {
		scnprintf(names[i], sizeof(names[i]), "host%u", i % options->domains);
		domains[i] = names[i];
	}
	return options->domains ? domains : NULL;
}

void rig_fabricate(struct rig *rig)
{
	const struct rig_options *options = &rig->options;
	const struct lrc_format_options format = {
		.name = "scale", .layout = { 12, 2, 2 }, .spare = options->members > 16,
		.geo.slot_blocks = options->slot_blocks, .fault_domains = name_domains(options),
	};
	static struct fabricator fab;
	struct shelf *shelf = &rig->shelf;
	struct lrc_error why;

	fab.shelf = shelf;
	shelf_init(shelf, options->members, (u64)(options->terabytes * 1e12 / LRC_BLOCK_SIZE));
	if (lrc_array_compose(&fab.super, &format, shelf->devs, shelf->nr_disks, &why))
		errx(1, "cannot format: %s", why.text);
	memcpy(fab.super.settings, options->settings, sizeof(options->settings));
	shelf_format(shelf, &fab.super.geo, format.layout);
	if (options->fill)
		fill(&fab, options);
	write_labels(&fab);

	rig->span_blocks = options->fill ? shelf->trees.data.items : fab.super.size_blocks;
	if (options->span_gib)
		rig->span_blocks = min(rig->span_blocks,
				       (u64)(options->span_gib * SZ_1G / LRC_BLOCK_SIZE));
}
