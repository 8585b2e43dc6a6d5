// SPDX-License-Identifier: GPL-2.0-only
/*
 * Users' writes, discards and flushes. A write is copied into the open row,
 * checksummed from that copy, and completed, in the submitter's context if that
 * needs no waiting. Only a flush makes it durable.
 */
#include "commit/log.h"
#include "map/tree.h"
#include "stripe/fetch.h"
#include "stripe/write_point.h"

static u64 request_end(const struct lrc_request *req)
{
	return req->sector + req->sectors;
}

static u32 bytes_done(const struct lrc_request *req)
{
	return (req->next - req->sector) << SECTOR_SHIFT;
}

static void arm_write_behind(struct lrc_store *store)
{
	lockdep_assert_held(&store->lock);
	if (store->write_behind_armed)
		return;
	store->write_behind_armed = true;
	queue_delayed_work(store->flush_queue, &store->write_behind,
			   msecs_to_jiffies(lrc_setting(&store->pool, LRC_SET_WRITE_BEHIND)));
}

/* Unmaps from one to @count blocks, and returns how many, or an error. */
static s64 unmap(struct lrc_store *store, u64 block, u64 count, bool nowait)
{
	u32 i, changes = count > LRC_DELTA_SMALL_DISCARD ? 0 : count;
	int err = lrc_delta_reserve(store, LRC_WP_USER, changes, nowait);

	if (err)
		return err;
	spin_lock(&store->lock);
	if (!changes)
		lrc_delta_discard(store->active, block, count);
	for (i = 0; i < changes; i++)
		lrc_delta_write(store->active, block + i, LRC_ENTRY_NONE);
	lrc_delta_commit(store, changes);
	arm_write_behind(store);
	spin_unlock(&store->lock);
	return (s64)count;
}

/* Likewise, writes the request's next blocks. */
static s64 append(struct lrc_request *req, u64 block, u32 count, bool nowait)
{
	struct lrc_store *store = req->store;
	u32 crcs[LRC_MAX_CHUNK_BLOCKS], i;
	struct lrc_reservation res;
	int err = lrc_wp_reserve(store, LRC_WP_USER, count, nowait, &res);

	if (err)
		return err;
	/* Block by block, so that each is still in the nearest cache for its checksum. */
	for (i = 0; i < res.count; i++) {
		u8 *data = lrc_nth_block(res.data, i);

		req->ops->copy_in(req, bytes_done(req) + lrc_bytes(i), data, LRC_BLOCK_SIZE);
		crcs[i] = lrc_region_checksum(res.region, data);
	}

	spin_lock(&store->lock);
	for (i = 0; i < res.count; i++)
		lrc_delta_write(store->active, block + i,
				(struct lrc_entry){ res.region->id, res.offset + i, crcs[i] });
	lrc_wp_commit(store, &res);
	arm_write_behind(store);
	spin_unlock(&store->lock);
	return res.count;
}

static bool block_is_zero(struct lrc_request *req, u32 ahead)
{
	return req->ops->is_zero(req, bytes_done(req) + lrc_bytes(ahead), LRC_BLOCK_SIZE);
}

static int write_whole_blocks(struct lrc_request *req, bool nowait)
{
	u64 block = req->next / LRC_BLOCK_SECTORS;
	u64 left = (request_end(req) - req->next) / LRC_BLOCK_SECTORS;
	u32 most = min_t(u64, left, LRC_MAX_CHUNK_BLOCKS), run = 1;
	bool zero;
	s64 done;

	if (req->op == LRC_REQ_ZERO) {
		done = unmap(req->store, block, left, nowait);
	} else {
		zero = block_is_zero(req, 0);
		while (run < most && block_is_zero(req, run) == zero)
			run++;
		done = zero ? unmap(req->store, block, run, nowait) :
			      append(req, block, run, nowait);
	}
	if (done < 0)
		return (int)done;
	req->next += done * LRC_BLOCK_SECTORS;
	return 0;
}

/* What a block held, and how to tell later whether it still does. */
struct old_block {
	u64 block;
	struct lrc_entry entry;
	u64 saved;
};

static int read_old(struct lrc_store *store, struct old_block *old, u8 *to)
{
	unsigned int phase = lrc_read_begin(store);
	struct lrc_data data;
	int err;

	old->saved = READ_ONCE(store->saved);
	err = lrc_map_lookup(store, old->block, 1, &old->entry, false);
	if (!err && lrc_entry_none(old->entry)) {
		memset(to, 0, LRC_BLOCK_SIZE);
	} else if (!err) {
		err = lrc_fetch_block(store, old->entry, LRC_REGION_DATA, &data);
		if (!err) {
			memcpy(to, data.data, LRC_BLOCK_SIZE);
			lrc_buf_put(data.buf);
		}
	}
	lrc_read_end(store, phase);
	return err;
}

static bool still_current(struct lrc_store *store, const struct old_block *old)
{
	struct lrc_entry now;

	if (lrc_map_lookup_deltas(store, old->block, 1, &now))
		return lrc_entry_equal(now, old->entry);
	return store->saved == old->saved;
}

/* Returns -EAGAIN if a whole-block write got in between, since those take no lock. */
static int replace_block(struct lrc_store *store, const struct old_block *old, const u8 *data)
{
	struct lrc_reservation res;
	int err = lrc_wp_reserve(store, LRC_WP_USER, 1, false, &res);
	struct lrc_entry to;

	if (err)
		return err;
	memcpy(res.data, data, LRC_BLOCK_SIZE);
	to = (struct lrc_entry){ res.region->id, res.offset,
				 lrc_region_checksum(res.region, res.data) };

	spin_lock(&store->lock);
	if (still_current(store, old)) {
		lrc_delta_write(store->active, old->block, to);
	} else {
		/* A block that the reverse map does not name is zeros. */
		memset(res.data, 0, LRC_BLOCK_SIZE);
		err = -EAGAIN;
	}
	lrc_wp_commit(store, &res);
	arm_write_behind(store);
	spin_unlock(&store->lock);
	return err;
}

/* With 512-byte sectors: read, modify, append. */
static int write_part_block(struct lrc_request *req)
{
	struct lrc_store *store = req->store;
	struct old_block old = { .block = req->next / LRC_BLOCK_SECTORS };
	struct mutex *lock = &store->rmw_locks[hash_64(old.block, ilog2(LRC_RMW_LOCKS))];
	u32 skip = req->next % LRC_BLOCK_SECTORS;
	u32 sectors = min_t(u64, LRC_BLOCK_SECTORS - skip, request_end(req) - req->next);
	struct lrc_buf *buf;
	u8 *part;
	int err;

	lrc_buf_pool_take(&store->rmw_buffers, &buf, 1, LRC_TAKE_WAIT);
	part = buf->data + (skip << SECTOR_SHIFT);
	mutex_lock(lock);
	do {
		err = read_old(store, &old, buf->data);
		if (err)
			break;
		if (req->op == LRC_REQ_ZERO)
			memset(part, 0, sectors << SECTOR_SHIFT);
		else
			req->ops->copy_in(req, bytes_done(req), part, sectors << SECTOR_SHIFT);
		err = replace_block(store, &old, buf->data);
	} while (err == -EAGAIN);
	mutex_unlock(lock);
	lrc_buf_put(buf);
	req->next += sectors;
	return err;
}

static int write_some(struct lrc_request *req, bool nowait)
{
	int err = 0;

	while (!err && req->next < request_end(req)) {
		if (req->next % LRC_BLOCK_SECTORS ||
		    request_end(req) - req->next < LRC_BLOCK_SECTORS)
			err = write_part_block(req);
		else
			err = write_whole_blocks(req, nowait);
	}
	return err;
}

static void finish_write(struct lrc_request *req, int err)
{
	if (!err && req->fua)
		lrc_flush_submit(req);
	else
		req->ops->done(req, err);
}

static void rmw_work(struct work_struct *work)
{
	struct lrc_request *req = container_of(work, struct lrc_request, work);

	finish_write(req, write_some(req, false));
}

static void write_work(struct work_struct *work)
{
	struct lrc_request *req = container_of(work, struct lrc_request, work);
	int err = write_some(req, false);

	atomic_dec(&req->store->queued_writes);
	finish_write(req, err);
}

void lrc_write_submit(struct lrc_request *req)
{
	struct lrc_store *store = req->store;
	int err = -EAGAIN;

	if ((req->sector | req->sectors) % LRC_BLOCK_SECTORS) {
		INIT_WORK(&req->work, rmw_work);
		queue_work(store->rmw_queue, &req->work);
		return;
	}
	/* Once one write waits, the rest line up behind it. */
	if (!atomic_read(&store->queued_writes))
		err = write_some(req, true);
	if (err != -EAGAIN) {
		finish_write(req, err);
		return;
	}
	atomic_inc(&store->queued_writes);
	INIT_WORK(&req->work, write_work);
	queue_work(store->write_queue, &req->work);
}

void lrc_flush_submit(struct lrc_request *req)
{
	struct lrc_store *store = req->store;

	spin_lock(&store->lock);
	list_add_tail(&req->link, &store->flushes);
	queue_work(store->flush_queue, &store->flush_work);
	spin_unlock(&store->lock);
}

/* All the flushes that arrived during one commit share the next. */
static void serve_flushes(struct work_struct *work)
{
	struct lrc_store *store = container_of(work, struct lrc_store, flush_work);
	struct lrc_request *req, *next;
	LIST_HEAD(flushes);
	int err;

	spin_lock(&store->lock);
	list_splice_tail_init(&store->flushes, &flushes);
	spin_unlock(&store->lock);
	if (list_empty(&flushes))
		return;

	err = READ_ONCE(store->pool.readonly) ? lrc_log_check(store) : lrc_log_commit(store);
	list_for_each_entry_safe(req, next, &flushes, link)
		req->ops->done(req, err);
}

static void write_behind(struct work_struct *work)
{
	struct lrc_store *store = container_of(to_delayed_work(work), struct lrc_store,
					       write_behind);

	spin_lock(&store->lock);
	store->write_behind_armed = false;
	spin_unlock(&store->lock);
	/* If not, the checkpoint that follows the members' return has it all. */
	if (lrc_pool_running(&store->pool))
		lrc_log_commit(store);
}

void lrc_write_init(struct lrc_store *store)
{
	unsigned int i;

	INIT_LIST_HEAD(&store->flushes);
	INIT_WORK(&store->flush_work, serve_flushes);
	INIT_DELAYED_WORK(&store->write_behind, write_behind);
	for (i = 0; i < LRC_RMW_LOCKS; i++)
		mutex_init(&store->rmw_locks[i]);
	lrc_buf_pool_init(&store->rmw_buffers, LRC_BLOCK_SIZE, LRC_RMW_LOCKS);
}
