// SPDX-License-Identifier: GPL-2.0-only
/*
 * A commit first flushes the rows that have been sent. Then it writes a group of
 * records: the regions that changed, the delta's new writes, and the data of
 * those whose rows are still open. Recovery applies only whole groups.
 *
 * Each member has a ring for the log. A record says where the next one goes, on
 * the members with most room, so the log rotates over all of them.
 *
 * A commit that fails, or finds the rings full, leaves a gap. Nothing more is
 * logged until a checkpoint has covered it.
 */
#include "commit/checkpoint.h"
#include "commit/log.h"
#include "member/replica.h"
#include "stripe/write_point.h"

/* Records written at once. */
#define WINDOW			8U
/* These bound recovery, which reads the records one after another. */
#define CHECKPOINT_RECORDS	4096U
#define CHECKPOINT_BLOCKS	(LRC_MAX_LOG_TOTAL * 3 / 8)
/* Keeps an extent's item well inside one block. */
#define MAX_EXTENT		512U

struct commit {
	struct lrc_store *store;
	struct lrc_record_writer writer;
	struct lrc_buf *bufs[WINDOW];
	unsigned int nr_bufs;		/* the last is being filled */
	struct lrc_batch *batch;	/* for the ones before it */
	u64 first_sequence;
};

int lrc_log_init(struct lrc_store *store)
{
	struct lrc_log *log = &store->log;

	mutex_init(&log->lock);
	lrc_buf_pool_init(&log->buffers, LRC_RECORD_BYTES, 2 * WINDOW);
	log->blocked_until = 1;
	log->copies = LRC_MAX_COPIES;
	log->copies_before_freeze = LRC_MAX_COPIES;
	return lrc_buf_pool_reserve(&log->buffers, WINDOW + 1);
}

/* Where in its ring's endless sequence the member has room for the longest record. */
static u64 next_position(const struct lrc_pool *pool, const struct lrc_member *member)
{
	u32 ring = pool->super.geo.log_blocks;

	if ((member->log_head & (ring - 1)) + LRC_RECORD_BLOCKS > ring)
		return round_up(member->log_head, (u64)ring);
	return member->log_head;
}

/* 0 if the longest record does not fit. */
static u32 ring_room(const struct lrc_pool *pool, const struct lrc_member *member)
{
	u64 end = next_position(pool, member) + LRC_RECORD_BLOCKS;
	u64 limit = member->log_tail + pool->super.geo.log_blocks;

	return end > limit ? 0 : limit - end + 1;
}

static unsigned int choose_members(struct lrc_pool *pool, bool any_room, u16 *members)
{
	struct lrc_placer *placer = lrc_space_survey(pool, true);
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		placer->sites[member->index].slots = pool->super.geo.log_blocks;
		placer->sites[member->index].free = any_room ? 1 : ring_room(pool, member);
	}
	return lrc_place_copies(placer, lrc_data_code(pool),
				lrc_layout_tolerance(pool->super.layout) + 1, members);
}

/* Whether full rings have cost @place a copy, or its spread over domains or groups. */
static bool cramped(struct lrc_pool *pool, const struct lrc_place *place)
{
	u16 others[LRC_MAX_COPIES];
	struct lrc_member *member;
	bool full = false;

	lrc_for_each_member(pool, member)
		full = full || !ring_room(pool, member);
	/* The first call leaves the placer with room in every ring. */
	return full && (place->copies < choose_members(pool, true, others) ||
			lrc_place_copies_misplaced(&pool->placer, lrc_data_code(pool),
						   place->member, place->copies));
}

/* With @afresh the rings count as empty, as they will be before the record is written. */
static int choose_place(struct lrc_store *store, struct lrc_place *place, u64 sequence, bool afresh)
{
	struct lrc_pool *pool = &store->pool;
	u32 ring = pool->super.geo.log_blocks;
	unsigned int i;

	place->copies = choose_members(pool, afresh, place->member);
	if (!place->copies || (!afresh && cramped(pool, place)))
		return -ENOSPC;

	for (i = 0; i < place->copies; i++) {
		struct lrc_member *member = pool->members[place->member[i]];

		member->log_head = next_position(pool, member);
		member->log_used = sequence;
		place->block[i] = LRC_SUPER_AREA + (member->log_head & (ring - 1));
		if (!afresh && member->log_head - member->log_tail > ring / 2 &&
		    member->log_tail == member->log_head_at_freeze)
			lrc_checkpoint_request(store);
	}
	store->log.copies = min(store->log.copies, place->copies);
	return 0;
}

/*
 * A member that lacks a record must not be believed when it shows none, so that
 * is committed before the flush completes. If a record reached nobody, the flush
 * fails instead, and a member that shows none of this commit tells the truth.
 */
static int note_missed(struct commit *commit)
{
	struct lrc_pool *pool = &commit->store->pool;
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
		member->log_missed = commit->first_sequence + each->tag;
		if (!(member->record->flags & LRC_MEMBER_LOG_STALE)) {
			member->record->flags |= LRC_MEMBER_LOG_STALE;
			WRITE_ONCE(pool->members_version, pool->members_version + 1);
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
	struct lrc_log *log = &commit->store->log;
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
	struct lrc_store *store = commit->store;
	struct lrc_pool *pool = &store->pool;
	struct lrc_log *log = &store->log;
	const struct lrc_place *place = &log->next.place;
	u32 blocks = lrc_record_blocks(&commit->writer);
	unsigned int i, first;
	int err = -ENOSPC;

	mutex_lock(&pool->lock);
	for (i = 0; i < place->copies; i++)
		pool->members[place->member[i]]->log_head += blocks;
	if (place->copies && log->blocks_before_freeze + log->blocks + blocks <= LRC_MAX_LOG_TOTAL)
		err = choose_place(store, &log->after_next, log->next.sequence + 1, false);
	if (!err) {
		log->blocks += blocks;
		if (++log->records >= CHECKPOINT_RECORDS || log->blocks >= CHECKPOINT_BLOCKS)
			lrc_checkpoint_request(store);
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
						lrc_region_item_bytes(region), 0, NULL);

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	mutex_lock(&commit->store->pool.lock);
	lrc_region_encode(disk, region, region->rows_logged);
	mutex_unlock(&commit->store->pool.lock);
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

static const struct lrc_row *tail_of(const struct lrc_log *log, struct lrc_entry entry)
{
	unsigned int i;

	for (i = 0; i < log->nr_tails; i++) {
		const struct lrc_row *row = log->tails[i];

		if (row->region->id == entry.region &&
		    entry.offset / lrc_row_blocks(&row->store->pool, row->region) == row->index)
			return row;
	}
	return NULL;
}

/* How many of up to @most writes follow on from the first, both in the device and on disk. */
static u32 run_length(const struct lrc_log *log, const struct lrc_change *first, u32 most)
{
	const struct lrc_row *tail = tail_of(log, first->to);
	u32 count;

	most = min(most, !first->to.region ? LRC_DELTA_SMALL_DISCARD :
			 tail		   ? LRC_RECORD_BLOCKS / 2 - 1 :
					     MAX_EXTENT);
	for (count = 1; count < most; count++) {
		const struct lrc_change *change = first + count;

		if (change->kind != LRC_CHANGE_WRITE ||
		    change->block != (u64)first->block + count ||
		    change->to.region != first->to.region ||
		    (first->to.region && (change->to.offset != first->to.offset + count ||
					  tail_of(log, change->to) != tail)))
			break;
	}
	return count;
}

static int add_extent(struct commit *commit, const struct lrc_change *first, u32 count)
{
	const struct lrc_row *tail = tail_of(&commit->store->log, first->to);
	struct lrc_disk_extent *disk;
	u8 *payload;
	u32 i, at;

	disk = add_item(commit, LRC_ITEM_EXTENT, struct_size(disk, crcs, count), tail ? count : 0,
			&payload);
	if (IS_ERR(disk))
		return PTR_ERR(disk);
	disk->flags = cpu_to_le32(tail ? LRC_EXTENT_PAYLOAD : 0);
	disk->block = cpu_to_le64(first->block);
	disk->region = cpu_to_le32(first->to.region);
	disk->offset = cpu_to_le32(first->to.offset);
	for (i = 0; i < count; i++)
		disk->crcs[i] = cpu_to_le32(first[i].to.crc);
	if (!tail)
		return 0;

	at = first->to.offset % lrc_row_blocks(&commit->store->pool, tail->region);
	for (i = 0; i < count; i++)
		memcpy(lrc_nth_block(payload, i), lrc_row_block(tail, at + i), LRC_BLOCK_SIZE);
	return 0;
}

static int add_changes(struct commit *commit, const struct lrc_log_group *group)
{
	const struct lrc_log *log = &commit->store->log;
	u32 at = log->changes, range_at = log->ranges;
	int err = 0;

	while (!err && (at < group->changes || range_at < group->ranges)) {
		const struct lrc_range *range = &group->delta->ranges[range_at];
		const struct lrc_change *change = &group->delta->changes[at];
		u32 end = range_at < group->ranges ? range->after : group->changes;
		u32 count = 1;

		if (at == end) {
			err = add_unmap(commit, range->first, range->end - range->first);
			range_at++;
			continue;
		}
		if (change->kind == LRC_CHANGE_WRITE) {
			count = run_length(log, change, end - at);
			err = change->to.region ? add_extent(commit, change, count) :
						  add_unmap(commit, change->block, count);
		}
		at += count;
	}
	return err;
}

static int write_group(struct lrc_store *store, struct lrc_log_group *group)
{
	struct commit commit = { .store = store };
	struct lrc_region *region;
	int err = lrc_wp_flush(&store->write_points[LRC_WP_USER], group->rows, false);

	/* Recovery must know of any member, and any size, that the records refer to. */
	if (!err)
		err = lrc_super_commit_members(&store->pool);
	if (!err)
		err = begin_record(&commit);
	list_for_each_entry(region, &group->regions, unlogged)
		if (!err)
			err = add_region(&commit, region);
	if (!err)
		err = add_changes(&commit, group);
	if (!err)
		err = end_record(&commit, LRC_RECORD_COMMIT);
	if (!err)
		err = write_window(&commit);
	drop_window(&commit);
	return err;
}

void lrc_log_gather(struct lrc_store *store, struct lrc_log_group *group)
{
	struct lrc_write_point *wp = &store->write_points[LRC_WP_USER];
	struct lrc_log *log = &store->log;
	struct lrc_region *region;
	struct lrc_row *row;

	lockdep_assert_held(&store->lock);
	group->delta = store->active;
	group->changes = store->active->count;
	group->ranges = store->active->nr_ranges;
	group->rows = wp->sent;
	INIT_LIST_HEAD(&group->regions);
	list_splice_tail_init(&store->unlogged, &group->regions);
	list_for_each_entry(region, &group->regions, unlogged)
		region->rows_logged = region->rows_sent;

	for (row = wp->unsent; row;
	     row = list_is_last(&row->link, &wp->rows) ? NULL : list_next_entry(row, link)) {
		refcount_inc(&row->refs);
		log->tails[log->nr_tails++] = row;
	}
	log->writes = store->active->writes;
}

static void end_group(struct lrc_store *store, struct lrc_log_group *group)
{
	struct lrc_log *log = &store->log;
	struct lrc_region *region, *next;

	spin_lock(&store->lock);
	list_for_each_entry_safe(region, next, &group->regions, unlogged) {
		list_del_init(&region->unlogged);
		if (region->rows_sent != region->rows_logged)
			list_add_tail(&region->unlogged, &store->unlogged);
	}
	spin_unlock(&store->lock);
	while (log->nr_tails)
		lrc_row_put(log->tails[--log->nr_tails]);
	log->changes = group->changes;
	log->ranges = group->ranges;
}

static bool has_news(const struct lrc_store *store)
{
	return store->active->writes != store->log.writes ||
	       store->active->nr_ranges != store->log.ranges;
}

int lrc_log_check(struct lrc_store *store)
{
	bool owed;

	mutex_lock(&store->log.lock);
	spin_lock(&store->lock);
	owed = store->saved && (has_news(store) || store->saved < store->log.blocked_until);
	spin_unlock(&store->lock);
	mutex_unlock(&store->log.lock);
	return owed ? -EIO : 0;
}

/* Returns 0, or the number of the delta that must be saved before another try. */
static u64 try_commit(struct lrc_store *store)
{
	struct lrc_log *log = &store->log;
	struct lrc_log_group group;
	bool news;

	spin_lock(&store->lock);
	if (store->saved < log->blocked_until) {
		spin_unlock(&store->lock);
		return log->blocked_until;
	}
	news = has_news(store);
	if (news)
		lrc_log_gather(store, &group);
	spin_unlock(&store->lock);
	if (!news)
		return 0;

	if (write_group(store, &group))
		log->blocked_until = lrc_checkpoint_request(store);
	end_group(store, &group);
	return log->blocked_until == group.delta->number ? log->blocked_until : 0;
}

int lrc_log_commit(struct lrc_store *store)
{
	u64 gap;

	do {
		mutex_lock(&store->log.lock);
		gap = try_commit(store);
		mutex_unlock(&store->log.lock);
		if (gap && lrc_checkpoint_wait(store, gap, false))
			return -EIO;
	} while (gap);
	return lrc_super_commit_members(&store->pool);
}

void lrc_log_freeze(struct lrc_store *store, struct lrc_log_group *group, bool last)
{
	struct lrc_pool *pool = &store->pool;
	struct lrc_log *log = &store->log;
	u64 number = group->delta->number;
	struct lrc_member *member;

	/*
	 * Flushes go on during the checkpoint, and it may never complete, so the log
	 * must have all that came before them. This also moves its end off any
	 * member that has left.
	 */
	if (last || log->blocked_until == number || write_group(store, group))
		log->blocked_until = number;
	end_group(store, group);
	log->changes = 0;
	log->ranges = 0;
	log->writes = 0;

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
		if (last || choose_place(store, &log->next.place, log->next.sequence, true))
			log->next.place.copies = 0;
	}
	if (log->next.place.copies)
		log->copies = log->next.place.copies;
	log->at_freeze = log->next;
	lrc_for_each_member(pool, member)
		member->log_head_at_freeze = member->log_head;
	mutex_unlock(&pool->lock);
}

void lrc_log_install(struct lrc_store *store)
{
	struct lrc_pool *pool = &store->pool;
	const struct lrc_chain *start = &store->log.at_freeze;
	struct lrc_member *member;

	pool->super.log = *start;
	pool->super.log_limit = start->place.copies ? 0 : start->sequence;
	lrc_for_each_member(pool, member)
		if (member->log_missed < start->sequence && !member->record->rewound)
			member->record->flags &= ~LRC_MEMBER_LOG_STALE;
}

void lrc_log_release(struct lrc_store *store)
{
	struct lrc_log *log = &store->log;
	struct lrc_member *member;

	lrc_for_each_member(&store->pool, member)
		member->log_tail = member->log_head_at_freeze;
	log->blocks_before_freeze = 0;
	log->copies_before_freeze = LRC_MAX_COPIES;
	log->start = log->at_freeze.sequence;
}

int lrc_log_margin(struct lrc_store *store)
{
	const struct lrc_log *log = &store->log;
	int margin = (int)min(log->copies, log->copies_before_freeze) - 1;
	struct lrc_member *member;

	lrc_for_each_member(&store->pool, member)
		margin -= member->log_missed >= log->start ||
			  (member->log_used >= log->start && !member->online);
	return margin;
}

bool lrc_log_blank(struct lrc_store *store, struct lrc_member *member, u32 at)
{
	struct lrc_pool *pool = &store->pool;
	u32 ring = pool->super.geo.log_blocks;
	struct lrc_batch *batch;
	struct lrc_buf *buf;
	struct lrc_io *io;
	bool blank;

	/* Keeps commits from taking the block meanwhile. */
	mutex_lock(&store->log.lock);
	mutex_lock(&pool->lock);
	blank = ((at - member->log_tail) & (ring - 1)) >= member->log_head - member->log_tail;
	mutex_unlock(&pool->lock);
	if (blank) {
		lrc_buf_pool_take(&store->log.buffers, &buf, 1, LRC_TAKE_WAIT);
		memset(buf->data, 0, LRC_BLOCK_SIZE);
		batch = lrc_batch_alloc(pool, 1);
		io = &lrc_batch_add(batch, member, LRC_IO_WRITE_FUA, LRC_SUPER_AREA + at, 1, buf,
				    buf->data)->io;
		lrc_batch_run(batch);
		blank = !io->error;
		lrc_batch_put(batch);
		lrc_buf_put(buf);
	}
	mutex_unlock(&store->log.lock);
	return blank;
}
