// SPDX-License-Identifier: GPL-2.0-only
/*
 * A commit first flushes the rows that have been sent. Then it writes a group of
 * records: the regions that changed, the delta's new writes, and the data of
 * those whose rows are not yet sent. Recovery applies only whole groups.
 *
 * A commit that fails, or finds the rings full, leaves a gap. Nothing more is
 * logged until a checkpoint has covered it.
 */
#include "commit/internal.h"
#include "member/replica.h"

/* Records written at once, and those of them that always have a buffer. */
#define WINDOW			16U
#define RESERVED_WINDOW		8U
/* These bound recovery, which reads the records one after another. */
#define CHECKPOINT_RECORDS	4096U
#define CHECKPOINT_BLOCKS	(LRC_MAX_LOG_TOTAL * 3 / 8)
/* Keeps an extent's item well inside one block. */
#define MAX_EXTENT		512U

struct commit {
	struct lrc_pool *pool;
	struct lrc_record_writer writer;
	struct lrc_buf *bufs[WINDOW];
	unsigned int nr_bufs;		/* the last is being filled */
	struct lrc_batch *batch;	/* for the ones before it */
	u64 first_sequence;
};

int lrc_log_create(struct lrc_pool *pool)
{
	struct lrc_log *log = kvzalloc(sizeof(*log), GFP_KERNEL);

	if (!log)
		return -ENOMEM;
	pool->log = log;
	mutex_init(&log->lock);
	lrc_pool_init_buffers(pool, &log->buffers, LRC_RECORD_BYTES, 2 * WINDOW);
	log->blocked_until = 1;
	log->copies = LRC_MAX_COPIES;
	log->copies_before_freeze = LRC_MAX_COPIES;
	return lrc_buf_pool_reserve(&log->buffers, RESERVED_WINDOW + 1);
}

void lrc_log_destroy(struct lrc_log *log)
{
	if (log)
		lrc_buf_pool_destroy(&log->buffers);
	kvfree(log);
}

/*
 * Replay takes an empty position for the log's end. So a member that missed a record is
 * marked in the superblock before the flush completes, and replay ignores its gap. If a
 * record reached no member, the commit fails instead, and the log really does end there.
 */
static int note_missed(struct commit *commit)
{
	struct lrc_pool *pool = commit->pool;
	unsigned int written = 0, all = 0;
	struct lrc_batch_io *each;

	lrc_for_each_io(commit->batch, each) {
		all |= BIT(each->tag);
		written |= each->io.error ? 0 : BIT(each->tag);
	}
	if (written != all)
		return -EIO;

	lrc_for_each_io(commit->batch, each) {
		struct lrc_member *member = each->io.member;

		if (!each->io.error)
			continue;
		mutex_lock(&pool->lock);
		ring_of(pool, member)->missed = commit->first_sequence + each->tag;
		if (!(member->record->flags & LRC_MEMBER_LOG_STALE)) {
			member->record->flags |= LRC_MEMBER_LOG_STALE;
			lrc_pool_require_commit(pool);
			lrc_pool_notify(pool);
		}
		mutex_unlock(&pool->lock);
	}
	return 0;
}

static void drop_window(struct commit *commit)
{
	lrc_batch_put(commit->batch);
	commit->batch = NULL;
	while (commit->nr_bufs)
		lrc_buf_put(commit->bufs[--commit->nr_bufs]);
}

static int write_window(struct commit *commit)
{
	int err;

	lrc_batch_run(commit->batch);
	err = note_missed(commit);
	drop_window(commit);
	return err;
}

static int begin_record(struct commit *commit)
{
	struct lrc_log *log = commit->pool->log;
	struct lrc_buf *buf = NULL;
	int err = 0;

	if (commit->nr_bufs && (commit->nr_bufs == WINDOW ||
				commit->batch->count + log->next.place.copies > LRC_BATCH_MAX ||
				!lrc_buf_pool_take(&log->buffers, &buf, 1, LRC_TAKE_TRY)))
		err = write_window(commit);
	if (err)
		return err;
	if (!buf) {
		lrc_buf_pool_take(&log->buffers, &buf, 1, LRC_TAKE_WAIT);
		commit->first_sequence = log->next.sequence;
	}
	commit->bufs[commit->nr_bufs++] = buf;
	lrc_record_begin(&commit->writer, buf->data);
	return 0;
}

static int end_record(struct commit *commit, u16 flags)
{
	struct lrc_pool *pool = commit->pool;
	struct lrc_log *log = pool->log;
	const struct lrc_place *place = &log->next.place;
	u32 blocks = lrc_record_blocks(&commit->writer);
	unsigned int i, first;
	int err = -ENOSPC;

	mutex_lock(&pool->lock);
	for (i = 0; i < place->copies; i++)
		log->rings[place->member[i]].head += blocks;
	if (place->copies && log->blocks_before_freeze + log->blocks + blocks <= LRC_MAX_LOG_TOTAL)
		err = lrc_log_choose_place(pool, &log->after_next, log->next.sequence + 1, false);
	if (!err) {
		log->blocks += blocks;
		if (++log->records >= CHECKPOINT_RECORDS || log->blocks >= CHECKPOINT_BLOCKS)
			lrc_checkpoint_request(pool);
	}
	mutex_unlock(&pool->lock);
	if (err)
		return err;

	if (lrc_pool_uses(pool, LRC_FEATURE_CHECKSUM_V2))
		flags |= LRC_RECORD_CHECKSUM_V2;
	lrc_record_seal(&commit->writer, LRC_LOG_MAGIC, &log->next, &log->after_next, flags);
	if (!commit->batch)
		commit->batch = lrc_batch_alloc(pool, flags & LRC_RECORD_COMMIT ? place->copies :
						      LRC_BATCH_MAX);
	first = commit->batch->count;
	lrc_replica_queue(commit->batch, place, commit->bufs[commit->nr_bufs - 1], blocks);
	for (i = first; i < commit->batch->count; i++)
		commit->batch->ios[i].tag = commit->nr_bufs - 1;
	log->next.sequence++;
	log->next.place = log->after_next;
	lrc_count(pool, LRC_COUNT_LOG_BYTES, lrc_bytes(blocks));
	return 0;
}

/* Returns the item, in a new record if need be, or an ERR_PTR. */
static void *add_item(struct commit *commit, enum lrc_item_type type, size_t bytes,
		      u32 payload_blocks, u8 **payload)
{
	void *item = lrc_record_add(&commit->writer, type, bytes, payload_blocks, payload);
	int err;

	if (item)
		return item;
	err = end_record(commit, 0);
	if (!err)
		err = begin_record(commit);
	if (err)
		return ERR_PTR(err);
	return lrc_record_add(&commit->writer, type, bytes, payload_blocks, payload);
}

static int add_region(struct commit *commit, const struct lrc_region *region)
{
	struct lrc_disk_region *disk = add_item(commit, LRC_ITEM_REGION,
						lrc_region_item_bytes(region->code), 0, NULL);

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	mutex_lock(&commit->pool->lock);
	lrc_region_encode(disk, region, region->rows_logged);
	mutex_unlock(&commit->pool->lock);
	disk->live = 0;
	return 0;
}

static int add_unmap(struct commit *commit, u64 block, u64 count)
{
	struct lrc_disk_unmap *disk = add_item(commit, LRC_ITEM_UNMAP, sizeof(*disk), 0, NULL);

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	disk->block = cpu_to_le64(block);
	disk->count = cpu_to_le64(count);
	return 0;
}

/* How many blocks of @changed, from its @done on, lie in the same unsent row or in none. */
static u32 item_length(const struct lrc_log *log, const struct lrc_changed *changed, u32 done,
		       const struct lrc_row *row, u32 chunk)
{
	u32 most = min_t(u64, changed->count - done, row ? LRC_RECORD_BLOCKS / 2 - 1 : MAX_EXTENT);
	u32 offset = changed->offset + done, count = chunk - offset % chunk;

	while (count < most && lrc_unlogged_row(&log->rows, changed->region, offset + count) == row)
		count += chunk;
	return min(count, most);
}

/* Adds an item for the next blocks of @changed. Returns how many, or an error. */
static int add_extent(struct commit *commit, struct lrc_changed *changed, u32 done)
{
	const struct lrc_log *log = commit->pool->log;
	u32 i, offset = changed->offset + done;
	const struct lrc_row *row = lrc_unlogged_row(&log->rows, changed->region, offset);
	u32 count = item_length(log, changed, done, row, lrc_chunk_blocks(commit->pool));
	struct lrc_disk_extent *disk;
	u8 *payload;

	disk = add_item(commit, LRC_ITEM_EXTENT, struct_size(disk, crcs, count), row ? count : 0,
			&payload);
	if (IS_ERR(disk))
		return PTR_ERR(disk);
	disk->flags = cpu_to_le32(row ? LRC_EXTENT_PAYLOAD : 0);
	disk->block = cpu_to_le64(changed->block + done);
	disk->region = cpu_to_le32(changed->region);
	disk->offset = cpu_to_le32(offset);
	for (i = 0; i < count; i++)
		disk->crcs[i] = cpu_to_le32(lrc_changed_next_crc(changed));
	for (i = 0; row && i < count; i++)
		memcpy(lrc_nth_block(payload, i), lrc_row_data(row, offset + i), LRC_BLOCK_SIZE);
	return (int)count;
}

static int add_changed(struct commit *commit, struct lrc_changed *changed)
{
	int count;
	u32 done;

	if (!changed->region)
		return add_unmap(commit, changed->block, changed->count);
	for (done = 0; done < changed->count; done += count) {
		count = add_extent(commit, changed, done);
		if (count < 0)
			return count;
	}
	return 0;
}

/* Writes what lrc_log_gather() took. */
static int write_group(struct lrc_pool *pool)
{
	struct commit commit = { .pool = pool };
	struct lrc_region *region;
	struct lrc_changed changed;
	int err = lrc_unlogged_flush(pool, &pool->log->rows);

	/* Recovery must know of any member, and any size, that the records refer to. */
	if (!err)
		err = lrc_super_commit_members(pool);
	if (!err)
		err = begin_record(&commit);
	list_for_each_entry(region, &pool->log->rows.regions, unlogged)
		if (!err)
			err = add_region(&commit, region);
	while (!err && lrc_changes_next(&pool->log->changes, &changed))
		err = add_changed(&commit, &changed);
	if (!err)
		err = end_record(&commit, LRC_RECORD_COMMIT);
	if (!err)
		err = write_window(&commit);
	drop_window(&commit);
	return err;
}

void lrc_log_gather(struct lrc_pool *pool)
{
	lockdep_assert_held(&pool->log->lock);
	lrc_changes_take(pool, &pool->log->changes, &pool->log->rows);
}

int lrc_log_check(struct lrc_pool *pool)
{
	struct lrc_log *log = pool->log;
	bool owed;
	u64 saved;

	mutex_lock(&log->lock);
	saved = lrc_map_saved(pool);
	owed = saved && (lrc_changes_pending(pool, &log->changes) || saved < log->blocked_until);
	mutex_unlock(&log->lock);
	return owed ? -EIO : 0;
}

/* Returns 0, or the number of the checkpoint that must be durable before another try. */
static u64 try_commit(struct lrc_pool *pool)
{
	struct lrc_log *log = pool->log;
	int err;

	if (lrc_map_saved(pool) < log->blocked_until)
		return log->blocked_until;
	if (!lrc_changes_pending(pool, &log->changes))
		return 0;

	lrc_unlogged_prepare(pool);
	lrc_log_gather(pool);
	err = write_group(pool);
	if (err)
		log->blocked_until = lrc_checkpoint_request(pool);
	lrc_unlogged_put(pool, &log->rows);
	return err ? log->blocked_until : 0;
}

int lrc_log_commit(struct lrc_pool *pool)
{
	u64 gap;

	do {
		mutex_lock(&pool->log->lock);
		gap = try_commit(pool);
		mutex_unlock(&pool->log->lock);
		if (gap && lrc_checkpoint_wait(pool, gap, false))
			return -EIO;
	} while (gap);
	return lrc_super_commit_members(pool);
}

void lrc_log_pause(struct lrc_pool *pool)
{
	mutex_lock(&pool->log->lock);
}

void lrc_log_freeze(struct lrc_pool *pool, bool last)
{
	struct lrc_log *log = pool->log;
	u64 number = lrc_map_delta_number(pool) - 1;
	struct lrc_member *member;

	/*
	 * Flushes go on during the checkpoint, and it may never complete, so the log
	 * must have all that came before them. This also moves its end off any
	 * member that has left.
	 */
	if (last || log->blocked_until == number || write_group(pool))
		log->blocked_until = number;
	lrc_unlogged_put(pool, &log->rows);
	log->changes = (struct lrc_changes){ 0 };

	mutex_lock(&pool->lock);
	log->blocks_before_freeze = log->blocks;
	log->blocks = 0;
	log->records = 0;
	log->copies_before_freeze = log->copies;
	log->copies = LRC_MAX_COPIES;
	if (log->blocked_until == number) {
		log->next.epoch = get_random_u64();
		log->next.sequence++;
		/* With no place, the first commit finds none and asks for a checkpoint. */
		if (last || lrc_log_choose_place(pool, &log->next.place, log->next.sequence, true))
			log->next.place.copies = 0;
	}
	if (log->next.place.copies)
		log->copies = log->next.place.copies;
	log->at_freeze = log->next;
	lrc_for_each_member(pool, member)
		ring_of(pool, member)->head_at_freeze = ring_of(pool, member)->head;
	mutex_unlock(&pool->lock);
	mutex_unlock(&log->lock);
}

void lrc_log_install(struct lrc_pool *pool)
{
	const struct lrc_chain *start = &pool->log->at_freeze;
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	pool->super.log = *start;
	pool->super.log_limit = start->place.copies ? 0 : start->sequence;
	lrc_for_each_member(pool, member)
		if (ring_of(pool, member)->missed < start->sequence && !member->record->rewound)
			member->record->flags &= ~LRC_MEMBER_LOG_STALE;
}

void lrc_log_release(struct lrc_pool *pool)
{
	struct lrc_log *log = pool->log;
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member)
		ring_of(pool, member)->tail = ring_of(pool, member)->head_at_freeze;
	log->blocks_before_freeze = 0;
	log->copies_before_freeze = LRC_MAX_COPIES;
	log->start = log->at_freeze.sequence;
}
