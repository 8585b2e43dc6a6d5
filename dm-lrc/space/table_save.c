// SPDX-License-Identifier: GPL-2.0-only
/* Appends a checkpoint's changes to the region table, or a snapshot of all of it. */
#include "member/io.h"
#include "space/internal.h"

/* How far one attempt at saving has got. */
struct save {
	struct lrc_record_writer writer;
	bool snapshot;
	unsigned int next_code;
	unsigned long next_id;
	struct list_head changed;
	unsigned int steps;

	/* The newest extent's last records, which have yet to be written. */
	unsigned int queued, queued_blocks;
	struct lrc_buf *bufs[LRC_TABLE_QUEUE];
	bool begun;		/* some have been */
};

/* Returns -EAGAIN if a copy was not written. */
static int write_queued(struct lrc_pool *pool, struct save *save)
{
	struct lrc_table *table = &pool->space->table;
	const struct lrc_table_extent *extent =
		list_first_entry(&table->extents, struct lrc_table_extent, link);
	struct lrc_batch_io *each;
	struct lrc_batch *batch;
	unsigned int copy, i;
	int err = 0;

	if (!save->queued)
		return 0;
	batch = lrc_batch_alloc(pool, save->queued * extent->copies);
	for (copy = 0; copy < extent->copies; copy++) {
		u64 block = lrc_slot_start(&pool->super.geo, extent->slot[copy]) +
			    table->extent_used - save->queued_blocks;

		for (i = 0; i < save->queued; i++) {
			const struct lrc_disk_record *record = (const void *)save->bufs[i]->data;
			u32 blocks = le16_to_cpu(record->blocks);

			lrc_batch_add(batch, pool->members[extent->member[copy]], LRC_IO_WRITE_FUA,
				      block, blocks, save->bufs[i], save->bufs[i]->data);
			block += blocks;
		}
	}
	lrc_batch_run(batch);
	lrc_for_each_io(batch, each)
		if (each->io.error)
			err = -EAGAIN;
	lrc_batch_put(batch);

	while (save->queued)
		lrc_buf_put(save->bufs[--save->queued]);
	save->queued_blocks = 0;
	save->begun = true;
	return err;
}

/* Makes the record the chain's head, at the end of the newest extent. */
static void link_record(struct lrc_pool *pool, struct lrc_record_writer *writer)
{
	struct lrc_table *table = &pool->space->table;
	const struct lrc_table_extent *extent =
		list_first_entry(&table->extents, struct lrc_table_extent, link);
	struct lrc_chain *at = &table->next;
	unsigned int i;

	at->epoch = table->head.epoch;
	at->sequence = table->head.sequence + 1;
	at->place.copies = extent->copies;
	for (i = 0; i < extent->copies; i++) {
		at->place.member[i] = extent->member[i];
		at->place.block[i] = lrc_slot_start(&pool->super.geo, extent->slot[i]) +
				     table->extent_used;
	}
	lrc_record_seal(writer, LRC_TABLE_MAGIC, at, &table->head.place, 0);
	table->head = *at;
	table->extent_used += lrc_record_blocks(writer);
	table->blocks += lrc_record_blocks(writer);
}

/* Nothing stays queued after an error. */
static int append(struct lrc_pool *pool, struct save *save, struct lrc_buf *buf)
{
	struct lrc_table *table = &pool->space->table;
	u32 blocks = lrc_record_blocks(&save->writer);
	int err = 0;

	if (table->extent_used + blocks > pool->super.geo.slot_blocks) {
		err = write_queued(pool, save);
		if (!err)
			err = lrc_table_open_extent(pool);
	}
	if (err)
		return err;
	link_record(pool, &save->writer);
	save->bufs[save->queued++] = lrc_buf_get(buf);
	save->queued_blocks += blocks;
	/* The first addition to a chain goes alone, for the sake of may_extend(). */
	if ((!save->snapshot && !save->begun) || save->queued == LRC_TABLE_QUEUE ||
	    (save->queued + 1) * table->head.place.copies > LRC_BATCH_MAX)
		return write_queued(pool, save);
	return 0;
}

static bool add_code(struct save *save, const struct lrc_code *code)
{
	size_t matrix = (size_t)code->layout.k * (code->n - code->layout.k);
	struct lrc_disk_code *disk;

	disk = lrc_record_add(&save->writer, LRC_ITEM_CODE, sizeof(*disk) + matrix, 0, NULL);
	if (!disk)
		return false;
	disk->id = save->next_code;
	disk->k = code->layout.k;
	disk->l = code->layout.l;
	disk->r = code->layout.r;
	memcpy(disk->matrix, code->matrix, matrix);
	return true;
}

static bool add_region(struct save *save, const struct lrc_region *region)
{
	struct lrc_disk_region *disk;
	struct lrc_disk_free *freed;

	if (lrc_region_in(region, LRC_REGION_DYING)) {
		if (save->snapshot)
			return true;
		freed = lrc_record_add(&save->writer, LRC_ITEM_FREE, sizeof(*freed), 0, NULL);
		if (freed)
			freed->id = cpu_to_le32(region->id);
		return freed;
	}
	/* One opened since the freeze belongs to the log, and to the next checkpoint. */
	if (!region->rows_frozen)
		return true;
	disk = lrc_record_add(&save->writer, LRC_ITEM_REGION, lrc_region_item_bytes(region->code), 0,
			      NULL);
	if (disk)
		lrc_region_encode(disk, region, region->rows_frozen);
	return disk;
}

/* Fills a record. Returns true if it is the last. */
static bool fill(struct lrc_pool *pool, struct save *save)
{
	struct lrc_region *region;

	while ((region = list_first_entry_or_null(&save->changed, struct lrc_region, dirty))) {
		if (!save->snapshot && !add_region(save, region))
			return false;
		list_del_init(&region->dirty);
		/* It was claimed when it could have died, so the next checkpoint looks again. */
		if (lrc_region_spent(region))
			lrc_region_list_dirty(pool, region);
		lrc_walk_step(pool, &save->steps);
	}
	if (!save->snapshot)
		return true;

	for (; save->next_code < pool->space->nr_codes; save->next_code++)
		if (pool->space->codes[save->next_code] &&
		    !add_code(save, pool->space->codes[save->next_code]))
			return false;
	for (; (region = lrc_region_next(pool, &save->next_id)); save->next_id++) {
		if (!add_region(save, region))
			return false;
		lrc_walk_step(pool, &save->steps);
	}
	return true;
}

/*
 * Whether the chain of an earlier run can be added to. That run may have added records that no
 * superblock names. Ours would have the same epoch, numbers and places, so a copy whose write
 * got lost would pass for ours. Such records start right behind the head, if there was room
 * for any record there, and the first was on every copy before the second was sent.
 */
static bool may_extend(struct lrc_pool *pool)
{
	struct lrc_table *table = &pool->space->table;
	const struct lrc_geometry *geo = &pool->super.geo;
	struct lrc_chain *at = &table->next;
	bool clear = table->extent_used + LRC_RECORD_BLOCKS <= geo->slot_blocks;
	struct lrc_buf *buf;
	unsigned int i;

	*at = table->head;
	at->sequence++;
	lrc_buf_pool_take(&table->buffers, &buf, 1, LRC_TAKE_WAIT);
	for (i = 0; clear && i < at->place.copies; i++) {
		struct lrc_member *member = pool->members[at->place.member[i]];
		u64 block = lrc_slot_start(geo, lrc_slot_at(geo, at->place.block[i])) +
			    table->extent_used;

		clear = lrc_member_online(member) &&
			!lrc_read_blocks(pool, member, block, 1, false, buf, buf->data) &&
			!lrc_record_expected((const void *)buf->data, LRC_TABLE_MAGIC, at);
	}
	lrc_buf_put(buf);
	return clear;
}

static int write_records(struct lrc_pool *pool, struct save *save)
{
	struct lrc_buf_pool *buffers = &pool->space->table.buffers;
	bool last = false;
	int err = 0;

	while (!last && !err) {
		struct lrc_buf *buf;

		/* Those that are queued may be all there are. */
		if (!lrc_buf_pool_take(buffers, &buf, 1, save->queued ? LRC_TAKE_TRY : LRC_TAKE_WAIT)) {
			err = write_queued(pool, save);
			continue;
		}
		lrc_record_begin(&save->writer, buf->data);
		mutex_lock(&pool->lock);
		last = fill(pool, save);
		mutex_unlock(&pool->lock);
		if (save->writer.items_end > sizeof(struct lrc_disk_record))
			err = append(pool, save, buf);
		lrc_buf_put(buf);
	}
	return err ? err : write_queued(pool, save);
}

static int save_once(struct lrc_pool *pool)
{
	struct lrc_table *table = &pool->space->table;
	bool extend = !table->inherited || may_extend(pool);
	struct save save = { .next_id = 1 };
	int err;

	INIT_LIST_HEAD(&save.changed);
	mutex_lock(&pool->lock);
	table->inherited = false;
	save.snapshot = !extend || lrc_table_needs_snapshot(pool);
	if (save.snapshot)
		lrc_table_drop_chain(pool);
	lrc_slots_freeze(pool);
	list_splice_tail_init(&pool->space->dirty_regions, &save.changed);
	mutex_unlock(&pool->lock);

	err = write_records(pool, &save);

	mutex_lock(&pool->lock);
	list_splice_tail_init(&save.changed, &pool->space->dirty_regions);
	if (err)
		table->want_snapshot = true;
	mutex_unlock(&pool->lock);
	return err;
}

int lrc_table_save(struct lrc_pool *pool)
{
	int err;

	do {
		err = lrc_pool_wait_writable(pool);
		if (!err)
			err = save_once(pool);
	} while (err == -EAGAIN);
	return err;
}
