// SPDX-License-Identifier: GPL-2.0-only
/*
 * Users' writes, discards and flushes. A write is copied into the open row,
 * checksummed from that copy, and completed, in the submitter's context if that
 * needs no waiting. Only a flush makes it durable.
 */
#include "background/background.h"
#include "commit/commit.h"
#include "io/internal.h"
#include "map/map.h"

/* A run of writes is a stream from this many chunks on. */
#define STREAM_CHUNKS	4U

static u64 request_end(const struct lrc_request *req)
{
	return req->sector + req->sectors;
}

static u32 bytes_done(const struct lrc_request *req)
{
	return (req->next - req->sector) << SECTOR_SHIFT;
}

/* Call this after a change to the map. If the timer is pending, its commit will cover that. */
static void arm_write_behind(struct lrc_pool *pool)
{
	if (!delayed_work_pending(&pool->user_io->write_behind))
		queue_delayed_work(pool->queues[LRC_QUEUE_REQUEST], &pool->user_io->write_behind,
				   msecs_to_jiffies(lrc_setting(pool, LRC_SET_WRITE_BEHIND)));
}

/* Unmaps @count blocks. Returns that count, or an error. */
static s64 unmap(struct lrc_pool *pool, u64 block, u64 count, bool nowait)
{
	int err;

	/* mkfs and fstrim discard mostly what was never written, and a delta has few ranges. */
	if (count > LRC_DELTA_SMALL_DISCARD && lrc_pool_writable(pool) &&
	    lrc_map_never_written(pool, block, count))
		return (s64)count;
	err = lrc_admit_changes(pool, LRC_WP_USER, count, nowait);
	if (err)
		return err;
	lrc_map_punch(pool, block, count);
	arm_write_behind(pool);
	return (s64)count;
}

/* Writes from one to @count of the request's next blocks. Returns how many, or an error. */
static s64 append(struct lrc_request *req, u64 block, u32 count, bool nowait)
{
	struct lrc_pool *pool = req->pool;
	u32 crcs[LRC_MAX_CHUNK_BLOCKS], i;
	struct lrc_reservation res = { .stream = req->stream };
	int err = lrc_admit_blocks(pool, LRC_WP_USER, count, nowait, &res);

	if (err)
		return err;
	/* Block by block, so that each is still in the nearest cache for its checksum. */
	for (i = 0; i < res.count; i++) {
		u8 *data = lrc_nth_block(res.data, i);

		req->ops->copy_in(req, bytes_done(req) + lrc_bytes(i), data, LRC_BLOCK_SIZE);
		crcs[i] = lrc_region_checksum(res.region, data);
	}

	lrc_map_insert(pool, &res, block, crcs);
	arm_write_behind(pool);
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
		done = unmap(req->pool, block, left, nowait);
	} else {
		zero = block_is_zero(req, 0);
		while (run < most && block_is_zero(req, run) == zero)
			run++;
		done = zero ? unmap(req->pool, block, run, nowait) :
			      append(req, block, run, nowait);
	}
	if (done < 0)
		return (int)done;
	req->next += done * LRC_BLOCK_SECTORS;
	return 0;
}

static int read_old(struct lrc_pool *pool, u64 block, struct lrc_extent *old, u8 *to)
{
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_map_iter iter;
	struct lrc_data data;
	int err;

	lrc_map_seek(&iter, block, block + 1);
	err = lrc_map_next(pool, &iter, old, false);
	if (!err && !old->run.region) {
		memset(to, 0, LRC_BLOCK_SIZE);
	} else if (!err) {
		err = lrc_fetch(pool, &old->run, LRC_FETCH_ANY, &data);
		if (!err) {
			memcpy(to, data.data, LRC_BLOCK_SIZE);
			lrc_buf_put(data.buf);
		}
	}
	lrc_read_end(pool, phase);
	return err;
}

/* Returns -EAGAIN if a whole-block write got in between, since those take no lock. */
static int replace_block(struct lrc_pool *pool, const struct lrc_extent *old, u64 saved,
			 const u8 *data)
{
	struct lrc_reservation res = { .stream = 0 };
	int err = lrc_admit_blocks(pool, LRC_WP_USER, 1, false, &res);

	if (err)
		return err;
	memcpy(res.data, data, LRC_BLOCK_SIZE);
	if (!lrc_map_replace(pool, &res, old, saved, lrc_region_checksum(res.region, res.data)))
		err = -EAGAIN;
	arm_write_behind(pool);
	return err;
}

/* With 512-byte sectors: read, modify, append. */
static int write_part_block(struct lrc_request *req)
{
	struct lrc_pool *pool = req->pool;
	u64 block = req->next / LRC_BLOCK_SECTORS;
	struct mutex *lock = &pool->user_io->rmw_locks[hash_64(block, ilog2(LRC_RMW_LOCKS))];
	u32 skip = req->next % LRC_BLOCK_SECTORS;
	u32 sectors = min_t(u64, LRC_BLOCK_SECTORS - skip, request_end(req) - req->next);
	struct lrc_buf *buf;
	u8 *part;
	int err;

	lrc_buf_pool_take(&pool->user_io->rmw_buffers, &buf, 1, LRC_TAKE_WAIT);
	part = buf->data + (skip << SECTOR_SHIFT);
	mutex_lock(lock);
	do {
		u64 saved = lrc_map_saved(pool);
		struct lrc_extent old;

		err = read_old(pool, block, &old, buf->data);
		if (err)
			break;
		if (req->op == LRC_REQ_ZERO)
			memset(part, 0, sectors << SECTOR_SHIFT);
		else
			req->ops->copy_in(req, bytes_done(req), part, sectors << SECTOR_SHIFT);
		err = replace_block(pool, &old, saved, buf->data);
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
	struct lrc_user_io *io = req->pool->user_io;
	int err = write_some(req, false);

	lrc_line_leave(io, &io->partial_writes);
	finish_write(req, err);
}

static void write_work(struct work_struct *work)
{
	struct lrc_request *req = container_of(work, struct lrc_request, work);
	struct lrc_user_io *io = req->pool->user_io;
	int err = write_some(req, false);

	lrc_line_leave(io, &io->writes);
	finish_write(req, err);
}

static u8 find_stream(struct lrc_request *req)
{
	struct lrc_streams *streams = &req->pool->user_io->write_streams;
	const struct lrc_stream *stream;
	bool long_enough;

	if (req->op != LRC_REQ_WRITE || !lrc_pool_rotational(req->pool))
		return 0;
	spin_lock(&streams->lock);
	stream = lrc_stream_note(streams, req->sector / LRC_BLOCK_SECTORS,
				 request_end(req) / LRC_BLOCK_SECTORS);
	long_enough = stream->blocks >= (u64)STREAM_CHUNKS * lrc_chunk_blocks(req->pool);
	spin_unlock(&streams->lock);
	return long_enough ? stream - streams->streams + 1 : 0;
}

void lrc_write_submit(struct lrc_request *req)
{
	struct lrc_user_io *io = req->pool->user_io;
	int err;

	req->stream = find_stream(req);
	if ((req->sector | req->sectors) % LRC_BLOCK_SECTORS) {
		lrc_line_enter(&io->partial_writes, req, rmw_work);
		return;
	}
	/* Once one write waits, the rest line up behind it. */
	err = READ_ONCE(io->writes.running) ? -EAGAIN : write_some(req, true);
	if (err == -EAGAIN)
		lrc_line_enter(&io->writes, req, write_work);
	else
		finish_write(req, err);
}

void lrc_flush_submit(struct lrc_request *req)
{
	struct lrc_pool *pool = req->pool;
	struct lrc_user_io *io = pool->user_io;

	lrc_rows_hurry(pool);
	spin_lock(&io->lock);
	list_add_tail(&req->link, &io->flushes);
	queue_work(pool->queues[LRC_QUEUE_REQUEST], &io->flush_work);
	spin_unlock(&io->lock);
}

/* All the flushes that arrived during one commit share the next. */
static void serve_flushes(struct work_struct *work)
{
	struct lrc_pool *pool = container_of(work, struct lrc_user_io, flush_work)->pool;
	struct lrc_user_io *io = pool->user_io;
	struct lrc_request *req, *next;
	LIST_HEAD(flushes);
	int err;

	spin_lock(&io->lock);
	list_splice_tail_init(&io->flushes, &flushes);
	spin_unlock(&io->lock);
	if (list_empty(&flushes))
		return;

	err = lrc_pool_readonly(pool) ? lrc_log_check(pool) : lrc_log_commit(pool);
	list_for_each_entry_safe(req, next, &flushes, link)
		req->ops->done(req, err);
}

static void write_behind(struct work_struct *work)
{
	struct lrc_pool *pool = container_of(work, struct lrc_user_io, write_behind.work)->pool;

	/* In an outage, the checkpoint that follows the members' return covers these writes. */
	if (lrc_pool_running(pool))
		lrc_log_commit(pool);
}

int lrc_writes_init(struct lrc_pool *pool)
{
	struct lrc_user_io *io = pool->user_io;
	unsigned int i;

	spin_lock_init(&io->write_streams.lock);
	INIT_LIST_HEAD(&io->flushes);
	lrc_line_init(&io->writes, pool->queues[LRC_QUEUE_REQUEST], 1);
	lrc_line_init(&io->partial_writes, pool->queues[LRC_QUEUE_REQUEST], LRC_RMW_LOCKS);
	INIT_WORK(&io->flush_work, serve_flushes);
	INIT_DELAYED_WORK(&io->write_behind, write_behind);
	for (i = 0; i < LRC_RMW_LOCKS; i++)
		mutex_init(&io->rmw_locks[i]);
	lrc_buf_pool_init(&io->rmw_buffers, LRC_BLOCK_SIZE, LRC_RMW_LOCKS);
	return lrc_buf_pool_reserve(&io->rmw_buffers, 1);
}
