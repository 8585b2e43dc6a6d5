// SPDX-License-Identifier: GPL-2.0-only
/* Builds the codes, the regions and the use of slots from the region table, trusting none of it. */
#include "space/internal.h"

static int load_extent(struct lrc_pool *pool, const struct lrc_place *place)
{
	struct lrc_table *table = &pool->space->table;
	struct lrc_table_extent *extent;
	unsigned int i;

	if (!list_empty(&table->extents)) {
		extent = list_last_entry(&table->extents, struct lrc_table_extent, link);
		if (extent->member[0] == place->member[0] &&
		    extent->slot[0] == lrc_slot_at(&pool->super.geo, place->block[0]))
			return 0;
	}
	extent = mempool_alloc(&table->extent_pool, GFP_NOIO);
	extent->committed = true;
	extent->superseded = false;
	extent->copies = 0;
	list_add_tail(&extent->link, &table->extents);
	for (i = 0; i < place->copies; i++) {
		extent->member[i] = place->member[i];
		extent->slot[i] = lrc_slot_at(&pool->super.geo, place->block[i]);
		if (!lrc_slot_take_this(pool, pool->members[extent->member[i]], extent->slot[i]))
			return -EUCLEAN;
		extent->copies++;
	}
	return 0;
}

static int load_code(struct lrc_pool *pool, const struct lrc_disk_code *disk)
{
	struct lrc_space *space = pool->space;
	struct lrc_code *code;

	if (space->codes[disk->id] || lrc_layout_check(disk->k, disk->l, disk->r))
		return -EUCLEAN;
	code = lrc_code_from_matrix((struct lrc_layout){ disk->k, disk->l, disk->r }, disk->matrix);
	if (IS_ERR(code))
		return PTR_ERR(code) == -ENOMEM ? -ENOMEM : -EUCLEAN;
	space->codes[disk->id] = code;
	space->nr_codes = max(space->nr_codes, disk->id + 1U);
	return 0;
}

/* Records are read newest first, so the first word on a region is the last. */
static int load_region(struct lrc_pool *pool, u32 id, const struct lrc_disk_region *disk)
{
	struct lrc_region *region;

	if (!id || id > LRC_MAX_REGION_ID)
		return -EUCLEAN;
	if (xa_load(&pool->space->regions, id))
		return 0;
	region = lrc_region_install(pool, id, disk ? lrc_region_item_width(disk) : 0);
	if (!region)
		return -ENOMEM;
	if (!disk)
		return 0;
	if (!lrc_region_decode(pool, region, disk) || !region->rows)
		return -EUCLEAN;
	lrc_region_set_state(pool, region, LRC_REGION_SEALED);
	return 0;
}

static int load_item(struct lrc_pool *pool, const struct lrc_disk_item *item)
{
	const struct lrc_disk_region *region = (const void *)item;
	const struct lrc_disk_free *freed = (const void *)item;

	switch (le16_to_cpu(item->type)) {
	case LRC_ITEM_CODE:
		return load_code(pool, (const void *)item);
	case LRC_ITEM_REGION:
		return load_region(pool, le32_to_cpu(region->id), region);
	case LRC_ITEM_FREE:
		return load_region(pool, le32_to_cpu(freed->id), NULL);
	default:
		return -EUCLEAN;
	}
}

static int load_record(struct lrc_pool *pool, const struct lrc_disk_record *record)
{
	struct lrc_record_reader reader;
	const struct lrc_disk_item *item;
	int err = load_extent(pool, &pool->space->table.walk.at.place);

	if (!err && !lrc_record_open(&reader, record))
		err = -EUCLEAN;
	while (!err && (item = lrc_record_next(&reader)))
		err = IS_ERR(item) ? (int)PTR_ERR(item) : load_item(pool, item);
	if (!err && !lrc_table_walk_step(pool, record))
		err = -EUCLEAN;
	return err;
}

static int bind_regions(struct lrc_pool *pool, struct lrc_error *why)
{
	struct lrc_region *region;
	const char *problem;
	unsigned long id;

	lrc_for_each_region(pool, id, region) {
		problem = lrc_region_bind(pool, region);
		if (problem)
			return lrc_refuse(why, -EUCLEAN,
					  "the region table is damaged: region %lu %s", id,
					  problem);
		region->rows_frozen = region->rows;
		region->rows_saved = region->rows;
		/* It was open when it was saved. Only dirty regions are looked at to be freed. */
		if (!region->live)
			lrc_region_dirty(pool, region);
		cond_resched();
	}
	return 0;
}

static int load_records(struct lrc_pool *pool, struct lrc_error *why)
{
	struct lrc_table *table = &pool->space->table;

	while (table->walk.at.sequence) {
		const struct lrc_disk_record *record = lrc_table_walk_read(pool);
		u64 sequence = table->walk.at.sequence;
		int err;

		if (!record)
			return lrc_refuse(why, -EIO,
					  "no copy of the region table can be read: too many members are missing or damaged");
		if (!table->blocks)
			table->extent_used =
				lrc_block_in_slot(&pool->super.geo, table->head.place.block[0]) +
				le16_to_cpu(record->blocks);
		table->blocks += le16_to_cpu(record->blocks);
		mutex_lock(&pool->lock);
		err = load_record(pool, record);
		mutex_unlock(&pool->lock);
		if (err == -ENOMEM)
			return lrc_refuse(why, err, "out of memory");
		if (err)
			return lrc_refuse(why, err, "the region table is damaged in record %llu",
					  sequence);
		cond_resched();
	}
	return 0;
}

int lrc_table_load(struct lrc_pool *pool, struct lrc_error *why)
{
	struct lrc_table *table = &pool->space->table;
	int err;

	table->head = pool->super.table;
	lrc_table_walk_begin(pool, false);
	err = load_records(pool, why);
	lrc_table_walk_end(pool);
	if (err)
		return err;
	mutex_lock(&pool->lock);
	table->inherited = true;
	table->want_snapshot = !table->head.sequence || table->walk.flawed;
	err = bind_regions(pool, why);
	mutex_unlock(&pool->lock);
	return err;
}
