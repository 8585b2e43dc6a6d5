// SPDX-License-Identifier: GPL-2.0-only
/*
 * Recovery reads the log from the last checkpoint on, and rebuilds in RAM the
 * delta and the rows that were still open. It writes nothing. When the array
 * is writable, the first checkpoint commits where the log ended, and only then
 * writes those rows in place: nothing durable refers to what they held on disk.
 */
#include "commit/internal.h"
#include "member/replica.h"

struct saved_record {
	struct list_head link;
	u8 data[];
};

struct replay {
	struct lrc_pool *pool;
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

static void note_place(struct lrc_pool *pool, const struct lrc_chain *at)
{
	unsigned int i;

	pool->log->copies = min(pool->log->copies, at->place.copies);
	for (i = 0; i < at->place.copies; i++) {
		struct lrc_member *member = pool->members[at->place.member[i]];

		ring_of(pool, member)->used = at->sequence;
		if (member->record->flags & LRC_MEMBER_LOG_STALE)
			ring_of(pool, member)->missed = at->sequence;
	}
}

static int keep_record(struct replay *replay, const struct lrc_disk_record *record)
{
	u32 blocks = le16_to_cpu(record->blocks);
	struct lrc_chain *at = &replay->pool->log->next;
	struct saved_record *saved;

	replay->blocks += blocks;
	if (replay->blocks > LRC_MAX_LOG_TOTAL || !step(replay->pool, at, record))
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
static bool log_goes_on(struct lrc_pool *pool)
{
	struct lrc_chain *at = &pool->log->at_freeze;
	bool more = true, committed = false;
	u32 records;

	*at = pool->log->next;
	for (records = 0; more && records < LRC_MAX_LOG_TOTAL; records++) {
		struct lrc_buf *buf = lrc_replica_peek(pool, &pool->log->buffers, LRC_LOG_MAGIC,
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
	struct lrc_pool *pool = replay->pool;
	struct lrc_chain *at = &pool->log->next;
	u64 limit = pool->super.log_limit;
	int err = 0;

	while (!err && (!limit || at->sequence < limit)) {
		struct lrc_buf *buf;

		note_place(pool, at);
		buf = lrc_replica_read(pool, &pool->log->buffers, LRC_LOG_MAGIC, at, NULL);
		if (IS_ERR(buf))
			return PTR_ERR(buf) == -ENOENT && !log_goes_on(pool) ? 0 : -EIO;
		err = keep_record(replay, (const void *)buf->data);
		lrc_buf_put(buf);
	}
	return err;
}

static int visit_items(struct replay *replay,
		       int (*fn)(struct lrc_pool *pool, const struct lrc_disk_item *item,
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
					     fn(replay->pool, item, &reader, context);
		cond_resched();
	}
	return err;
}

struct tally {
	u64 blocks;	/* that are changed, other than by large discards */
	u32 room;
};

static int count_changes(struct lrc_pool *pool, const struct lrc_disk_item *item,
			 struct lrc_record_reader *reader, void *context)
{
	const struct lrc_disk_extent *extent = (const void *)item;
	const struct lrc_disk_unmap *unmap = (const void *)item;
	struct lrc_entry to = LRC_ENTRY_NONE;
	struct tally *tally = context;
	u64 block, count;

	if (le16_to_cpu(item->type) == LRC_ITEM_EXTENT) {
		block = le64_to_cpu(extent->block);
		count = lrc_extent_item_count(extent);
		to.region = le32_to_cpu(extent->region);
		to.offset = le32_to_cpu(extent->offset);
	} else if (le16_to_cpu(item->type) == LRC_ITEM_UNMAP &&
		   le64_to_cpu(unmap->count) <= LRC_DELTA_SMALL_DISCARD) {
		block = le64_to_cpu(unmap->block);
		count = le64_to_cpu(unmap->count);
	} else {
		return 0;
	}
	tally->blocks += count;
	tally->room += lrc_map_replay_room(block, count, to);
	return tally->blocks > 2 * lrc_settings[LRC_SET_JOURNAL_ENTRIES].max ? -EUCLEAN : 0;
}

static int apply_region(struct lrc_pool *pool, const struct lrc_disk_region *disk)
{
	struct lrc_region *region;

	mutex_lock(&pool->lock);
	region = lrc_region_replay(pool, disk);
	mutex_unlock(&pool->lock);
	if (IS_ERR(region))
		return PTR_ERR(region);
	lrc_replay_drop_rows(pool, region);
	return 0;
}

static bool within_device(const struct lrc_pool *pool, u64 block, u64 count)
{
	u64 size = pool->super.size_blocks;

	return count && block < size && count <= size - block;
}

static int apply_extent(struct lrc_pool *pool, const struct lrc_disk_extent *disk,
			struct lrc_record_reader *reader)
{
	struct lrc_region *region = lrc_region_find(pool, le32_to_cpu(disk->region));
	u32 i, row_blocks, count = lrc_extent_item_count(disk), offset = le32_to_cpu(disk->offset);
	u32 flags = le32_to_cpu(disk->flags);
	u64 block = le64_to_cpu(disk->block);

	if (!region || region->kind != LRC_REGION_DATA || (flags & ~LRC_EXTENT_PAYLOAD) ||
	    !within_device(pool, block, count))
		return -EUCLEAN;
	row_blocks = lrc_row_blocks(pool, region);
	if (offset < region->rows_saved * row_blocks ||
	    (u64)offset + count >
		    (u64)row_blocks * (flags ? lrc_slot_rows(&pool->super.geo) : region->rows))
		return -EUCLEAN;

	for (i = 0; flags && i < count; i++) {
		struct lrc_row *row = lrc_replay_row(pool, region, (offset + i) / row_blocks);
		const u8 *payload = lrc_record_payload(reader, 1);

		if (IS_ERR(row))
			return PTR_ERR(row);
		if (!payload || lrc_region_checksum(region, payload) != le32_to_cpu(disk->crcs[i]))
			return -EUCLEAN;
		memcpy(lrc_row_data(row, offset + i), payload, LRC_BLOCK_SIZE);
	}
	lrc_map_replay_write(pool, disk);
	return 0;
}

static int apply_unmap(struct lrc_pool *pool, const struct lrc_disk_unmap *disk)
{
	u64 block = le64_to_cpu(disk->block), count = le64_to_cpu(disk->count);

	return within_device(pool, block, count) ? lrc_map_replay_punch(pool, block, count) :
						   -EUCLEAN;
}

static int apply_item(struct lrc_pool *pool, const struct lrc_disk_item *item,
		      struct lrc_record_reader *reader, void *context)
{
	switch (le16_to_cpu(item->type)) {
	case LRC_ITEM_REGION:
		return apply_region(pool, (const void *)item);
	case LRC_ITEM_EXTENT:
		return apply_extent(pool, (const void *)item, reader);
	case LRC_ITEM_UNMAP:
		return apply_unmap(pool, (const void *)item);
	default:
		return -EUCLEAN;
	}
}

static int apply_records(struct replay *replay)
{
	struct lrc_pool *pool = replay->pool;
	struct tally tally = { 0 };
	int err = visit_items(replay, count_changes, &tally);

	if (!err)
		err = lrc_map_replay_begin(pool, tally.room);
	return err ? err : visit_items(replay, apply_item, NULL);
}

int lrc_log_replay(struct lrc_pool *pool, bool force, struct lrc_error *why)
{
	struct replay replay = { .pool = pool, .end = pool->super.log.sequence };
	int err;

	INIT_LIST_HEAD(&replay.records);
	INIT_LIST_HEAD(&replay.partial);
	pool->log->next = pool->super.log;
	pool->log->start = pool->super.log.sequence;

	err = read_records(&replay);
	if (err == -EIO && force) {
		lrc_warn(pool, "giving up any flushed writes after log record %llu",
			 replay.end - 1);
		pool->log->given_up = true;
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

unsigned int lrc_log_verify(struct lrc_pool *pool)
{
	struct lrc_log *log = pool->log;
	/* Only checkpoints use it, and this runs at the start of one. */
	struct lrc_chain *at = &log->at_freeze;
	unsigned int bad = 0;
	u64 end;

	mutex_lock(&log->lock);
	*at = pool->super.log;
	end = pool->super.log_limit;
	/* After a failed commit, it is not known which records there are. */
	if (!end)
		end = lrc_map_saved(pool) < log->blocked_until ? 0 : log->next.sequence;
	mutex_unlock(&log->lock);

	while (at->sequence < end) {
		struct lrc_buf *buf = lrc_replica_read(pool, &log->buffers, LRC_LOG_MAGIC, at,
						       &bad);

		if (IS_ERR(buf))
			break;
		if (!step(pool, at, (const void *)buf->data))
			end = 0;
		lrc_buf_put(buf);
	}
	return bad;
}

bool lrc_log_given_up(struct lrc_pool *pool)
{
	return pool->log->given_up;
}
