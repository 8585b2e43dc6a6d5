// SPDX-License-Identifier: GPL-2.0-only
/*
 * Recovery reads the log from the last checkpoint on, and rebuilds in RAM the
 * delta and the rows that were still open. It writes nothing. When the array
 * is writable, the first checkpoint commits where the log ended, and only then
 * writes those rows in place: nothing durable refers to what they held on disk.
 */
#include "commit/log.h"
#include "member/replica.h"
#include "stripe/write_point.h"

struct saved_record {
	struct list_head link;
	u8 data[];
};

struct replay {
	struct lrc_store *store;
	struct list_head records;	/* of whole groups */
	struct list_head partial;
	u64 end;			/* one past the last whole group */
	u32 blocks;
};

static void free_records(struct list_head *records)
{
	struct saved_record *saved, *next;

	list_for_each_entry_safe(saved, next, records, link)
		kvfree(saved);
}

static bool step(struct lrc_pool *pool, struct lrc_chain *at, const struct lrc_disk_record *record)
{
	at->sequence++;
	return lrc_place_decode(&at->place, &record->link) && at->place.copies &&
	       lrc_super_holds_place(&pool->super, &at->place, LRC_RECORD_BLOCKS, true);
}

static void note_place(struct lrc_store *store, const struct lrc_chain *at)
{
	unsigned int i;

	store->log.copies = min(store->log.copies, at->place.copies);
	for (i = 0; i < at->place.copies; i++) {
		struct lrc_member *member = store->pool.members[at->place.member[i]];

		member->log_used = at->sequence;
		if (member->record->flags & LRC_MEMBER_LOG_STALE)
			member->log_missed = at->sequence;
	}
}

static int keep_record(struct replay *replay, const struct lrc_disk_record *record)
{
	u32 blocks = le16_to_cpu(record->blocks);
	struct lrc_chain *at = &replay->store->log.next;
	struct saved_record *saved;

	replay->blocks += blocks;
	if (replay->blocks > LRC_MAX_LOG_TOTAL || !step(&replay->store->pool, at, record))
		return -EUCLEAN;
	saved = kvmalloc(struct_size(saved, data, lrc_bytes(blocks)), GFP_KERNEL);
	if (!saved)
		return -ENOMEM;
	memcpy(saved->data, record, lrc_bytes(blocks));
	list_add_tail(&saved->link, &replay->partial);
	if (le16_to_cpu(record->flags) & LRC_RECORD_COMMIT) {
		list_splice_tail_init(&replay->partial, &replay->records);
		replay->end = at->sequence;
	}
	return 0;
}

/*
 * A record with no intact copy is usually the torn last one. But a group is begun
 * only once the one before is durable, so if the log goes on, this one has rotted.
 */
static bool log_goes_on(struct lrc_store *store)
{
	struct lrc_chain *at = &store->log.at_freeze;
	struct lrc_pool *pool = &store->pool;
	bool more = true, committed = false;
	u32 records;

	*at = store->log.next;
	for (records = 0; more && records < LRC_MAX_LOG_TOTAL; records++) {
		struct lrc_buf *buf = lrc_replica_peek(pool, &store->log.buffers, LRC_LOG_MAGIC,
						       at);
		const struct lrc_disk_record *record;

		if (!buf)
			return false;
		if (committed) {
			lrc_buf_put(buf);
			return true;
		}
		record = (const void *)buf->data;
		committed = le16_to_cpu(record->flags) & LRC_RECORD_COMMIT;
		more = step(pool, at, record);
		lrc_buf_put(buf);
	}
	return false;
}

/* Returns -EIO if it cannot tell whether the log goes on. */
static int read_records(struct replay *replay)
{
	struct lrc_store *store = replay->store;
	struct lrc_chain *at = &store->log.next;
	u64 limit = store->pool.super.log_limit;
	int err = 0;

	while (!err && (!limit || at->sequence < limit)) {
		struct lrc_buf *buf;

		note_place(store, at);
		buf = lrc_replica_read(&store->pool, &store->log.buffers, LRC_LOG_MAGIC, at, NULL);
		if (IS_ERR(buf))
			return PTR_ERR(buf) == -ENOENT && !log_goes_on(store) ? 0 : -EIO;
		err = keep_record(replay, (const void *)buf->data);
		lrc_buf_put(buf);
	}
	return err;
}

static int visit_items(struct replay *replay,
		       int (*fn)(struct lrc_store *store, const struct lrc_disk_item *item,
				 struct lrc_record_reader *reader, void *context),
		       void *context)
{
	const struct lrc_disk_item *item;
	struct lrc_record_reader reader;
	struct saved_record *saved;
	int err = 0;

	list_for_each_entry(saved, &replay->records, link) {
		if (!lrc_record_open(&reader, (const void *)saved->data))
			return -EUCLEAN;
		while (!err && (item = lrc_record_next(&reader)))
			err = IS_ERR(item) ? (int)PTR_ERR(item) :
					     fn(replay->store, item, &reader, context);
		cond_resched();
	}
	return err;
}

static int count_changes(struct lrc_store *store, const struct lrc_disk_item *item,
			 struct lrc_record_reader *reader, void *context)
{
	const struct lrc_disk_unmap *unmap = (const void *)item;
	u64 *changes = context;

	if (le16_to_cpu(item->type) == LRC_ITEM_EXTENT)
		*changes += lrc_extent_item_count((const void *)item);
	else if (le16_to_cpu(item->type) == LRC_ITEM_UNMAP &&
		 le64_to_cpu(unmap->count) <= LRC_DELTA_SMALL_DISCARD)
		*changes += le64_to_cpu(unmap->count);
	return *changes > 2 * lrc_settings[LRC_SET_JOURNAL_ENTRIES].max ? -EUCLEAN : 0;
}

static int add_new_region(struct lrc_store *store, const struct lrc_disk_region *disk)
{
	struct lrc_pool *pool = &store->pool;
	struct lrc_region *region = lrc_region_install(pool, le32_to_cpu(disk->id),
						       lrc_region_item_width(disk));

	if (!region)
		return -ENOMEM;
	if (!lrc_region_decode(pool, region, disk) || region->live || lrc_region_bind(pool, region))
		return -EUCLEAN;
	list_add_tail(&region->phase, &store->unsealed);
	return region->code->n == lrc_layout_width(pool->super.layout) ? 0 :
	       lrc_store_provision(store, region->code->n);
}

static void unseal(struct lrc_store *store, struct lrc_region *region)
{
	if (test_and_clear_bit(LRC_REGION_SEALED, &region->flags))
		list_add_tail(&region->phase, &store->unsealed);
}

/* Rows that a later record proves to be on disk need not be written again. */
static void drop_proven_rows(struct lrc_store *store, const struct lrc_region *region)
{
	struct lrc_write_point *wp = &store->write_points[LRC_WP_USER];
	struct lrc_row *row, *next;

	list_for_each_entry_safe(row, next, &wp->rows, link) {
		if (row->region == region && row->index < region->rows) {
			list_del(&row->link);
			wp->opened--;
			lrc_row_put(row);
		}
	}
	wp->unsent = list_first_entry_or_null(&wp->rows, struct lrc_row, link);
}

static int extend_region(struct lrc_store *store, struct lrc_region *region,
			 const struct lrc_disk_region *disk)
{
	u16 rows = le16_to_cpu(disk->rows);
	unsigned int f;

	if (region->serial != le64_to_cpu(disk->serial) || region->kind != LRC_REGION_DATA ||
	    lrc_region_item_width(disk) != region->code->n || rows < region->rows ||
	    rows > lrc_slot_rows(&store->pool.super.geo) ||
	    ((disk->flags ^ region->flags) & BIT(LRC_REGION_CHECKSUM_V2)))
		return -EUCLEAN;
	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		fragment.rows = le16_to_cpu(disk->fragments[f].rows);
		if (fragment.rows > rows || fragment.slot != le32_to_cpu(disk->fragments[f].slot) ||
		    fragment.member != le16_to_cpu(disk->fragments[f].member))
			return -EUCLEAN;
		lrc_fragment_set(region, f, fragment);
	}
	region->stamp = le64_to_cpu(disk->stamp);
	region->rows = rows;
	region->rows_sent = rows;
	region->rows_opened = max(region->rows_opened, rows);
	unseal(store, region);
	drop_proven_rows(store, region);
	return 0;
}

static int apply_region(struct lrc_store *store, const struct lrc_disk_region *disk)
{
	u32 id = le32_to_cpu(disk->id);
	struct lrc_region *region;
	int err;

	if (!id || id > LRC_MAX_REGION_ID || disk->kind != LRC_REGION_DATA)
		return -EUCLEAN;
	mutex_lock(&store->pool.lock);
	region = lrc_region_find(&store->pool, id);
	err = region ? extend_region(store, region, disk) : add_new_region(store, disk);
	mutex_unlock(&store->pool.lock);
	return err;
}

/* The open row @index of @region, made from zeros if this is the first word of it. */
static struct lrc_row *open_row(struct lrc_store *store, struct lrc_region *region, u32 index)
{
	struct lrc_write_point *wp = &store->write_points[LRC_WP_USER];
	struct lrc_row *row;
	unsigned int f;

	while (region->rows_opened <= index) {
		if (wp->opened == LRC_MAX_WP_ROWS)
			return ERR_PTR(-EUCLEAN);
		row = lrc_row_alloc(wp, region->code->n, LRC_TAKE_TRY);
		if (!row)
			return ERR_PTR(-ENOMEM);
		for (f = 0; f < region->code->layout.k; f++)
			memset(row->bufs[f]->data, 0, lrc_bytes(lrc_chunk_blocks(store)));
		row->filled = lrc_row_blocks(&store->pool, region);
		row->closed = true;
		lrc_row_install(row, region);
		unseal(store, region);
	}
	list_for_each_entry(row, &wp->rows, link)
		if (row->region == region && row->index == index)
			return row;
	return ERR_PTR(-EUCLEAN);
}

static bool within_device(const struct lrc_store *store, u64 block, u64 count)
{
	u64 size = store->pool.super.size_blocks;

	return count && block < size && count <= size - block;
}

static int apply_extent(struct lrc_store *store, const struct lrc_disk_extent *disk,
			struct lrc_record_reader *reader)
{
	struct lrc_region *region = lrc_region_find(&store->pool, le32_to_cpu(disk->region));
	u32 i, row_blocks, count = lrc_extent_item_count(disk), offset = le32_to_cpu(disk->offset);
	u32 flags = le32_to_cpu(disk->flags);
	u64 block = le64_to_cpu(disk->block);

	if (!region || region->kind != LRC_REGION_DATA || (flags & ~LRC_EXTENT_PAYLOAD) ||
	    !within_device(store, block, count))
		return -EUCLEAN;
	row_blocks = lrc_row_blocks(&store->pool, region);
	if (offset < region->rows_saved * row_blocks ||
	    (u64)offset + count > (u64)row_blocks * (flags ? lrc_slot_rows(&store->pool.super.geo) :
							     region->rows))
		return -EUCLEAN;

	for (i = 0; i < count; i++) {
		struct lrc_entry to = { region->id, offset + i, le32_to_cpu(disk->crcs[i]) };

		if (flags) {
			struct lrc_row *row = open_row(store, region, to.offset / row_blocks);
			const u8 *payload = lrc_record_payload(reader, 1);

			if (IS_ERR(row))
				return PTR_ERR(row);
			if (!payload || lrc_region_checksum(region, payload) != to.crc)
				return -EUCLEAN;
			memcpy(lrc_row_block(row, to.offset % row_blocks), payload, LRC_BLOCK_SIZE);
		}
		lrc_delta_write(store->active, block + i, to);
	}
	return 0;
}

static int apply_unmap(struct lrc_store *store, const struct lrc_disk_unmap *disk)
{
	u64 i, block = le64_to_cpu(disk->block), count = le64_to_cpu(disk->count);
	struct lrc_delta *delta = store->active;

	if (!within_device(store, block, count))
		return -EUCLEAN;
	if (count <= LRC_DELTA_SMALL_DISCARD)
		for (i = 0; i < count; i++)
			lrc_delta_write(delta, block + i, LRC_ENTRY_NONE);
	else if (delta->nr_ranges < ARRAY_SIZE(delta->ranges))
		lrc_delta_discard(delta, block, count);
	else
		return -EUCLEAN;
	return 0;
}

static int apply_item(struct lrc_store *store, const struct lrc_disk_item *item,
		      struct lrc_record_reader *reader, void *context)
{
	switch (le16_to_cpu(item->type)) {
	case LRC_ITEM_REGION:
		return apply_region(store, (const void *)item);
	case LRC_ITEM_EXTENT:
		return apply_extent(store, (const void *)item, reader);
	case LRC_ITEM_UNMAP:
		return apply_unmap(store, (const void *)item);
	default:
		return -EUCLEAN;
	}
}

static int apply_records(struct replay *replay)
{
	struct lrc_store *store = replay->store;
	u64 changes = 0;
	int err = visit_items(replay, count_changes, &changes);

	if (err)
		return err;
	store->active = lrc_delta_create(max_t(u64, changes, store->delta_size),
					 store->idle->page_budget);
	if (!store->active)
		return -ENOMEM;
	store->active->number = 1;
	return visit_items(replay, apply_item, NULL);
}

int lrc_log_replay(struct lrc_store *store, bool force, struct lrc_error *why)
{
	struct lrc_pool *pool = &store->pool;
	struct replay replay = { .store = store, .end = pool->super.log.sequence };
	int err;

	INIT_LIST_HEAD(&replay.records);
	INIT_LIST_HEAD(&replay.partial);
	store->log.next = pool->super.log;
	store->log.start = pool->super.log.sequence;

	err = read_records(&replay);
	if (err == -EIO && force) {
		lrc_warn(pool, "giving up any flushed writes after log record %llu",
			 replay.end - 1);
		store->log_given_up = true;
		err = 0;
	}
	if (!err)
		err = apply_records(&replay);
	free_records(&replay.records);
	free_records(&replay.partial);

	if (err == -EIO)
		return lrc_refuse(why, err,
				  "the log is lost: every member that would hold its newest flush is missing or unreadable; bring one back, or use force to give up the writes flushed since");
	if (err == -EUCLEAN)
		return lrc_refuse(why, err, "the log is damaged: a record is out of range");
	mutex_lock(&pool->lock);
	pool->super.log_limit = replay.end;
	mutex_unlock(&pool->lock);
	return err;
}

unsigned int lrc_log_verify(struct lrc_store *store)
{
	struct lrc_pool *pool = &store->pool;
	struct lrc_log *log = &store->log;
	/* Only checkpoints use it, and this runs at the start of one. */
	struct lrc_chain *at = &log->at_freeze;
	unsigned int bad = 0;
	u64 end;

	mutex_lock(&log->lock);
	*at = pool->super.log;
	end = pool->super.log_limit;
	/* After a failed commit, it is not known which records there are. */
	if (!end)
		end = READ_ONCE(store->saved) < log->blocked_until ? 0 : log->next.sequence;
	mutex_unlock(&log->lock);

	while (at->sequence < end) {
		struct lrc_buf *buf = lrc_replica_read(pool, &pool->table.buffers, LRC_LOG_MAGIC,
						       at, &bad);

		if (IS_ERR(buf))
			break;
		if (!step(pool, at, (const void *)buf->data))
			end = 0;
		lrc_buf_put(buf);
	}
	return bad;
}
