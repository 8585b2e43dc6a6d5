// SPDX-License-Identifier: GPL-2.0-only
#include "member/internal.h"

/*
 * A disk that is reset loses its write cache, and the layers below then retry its
 * commands without a word. The only sign is a member that completes nothing for
 * this long, or an I/O that takes the longer time while others complete.
 */
#define RESET_SILENCE_NS	NSEC_PER_SEC
#define RESET_LATENCY_NS	(10ULL * NSEC_PER_SEC)
/* A longer silence is a spin-up or a bad sector, and not the member's usual speed. */
#define STALL_SILENCE_NS	(4ULL * NSEC_PER_SEC)

static void average(u64 *mean, u64 sample)
{
	WRITE_ONCE(*mean, *mean ? *mean - *mean / 4 + sample / 4 : sample);
}

static void io_drop_hold(struct lrc_io *io)
{
	struct lrc_member *member = io->member;
	struct lrc_dev *dev = io->dev;

	if (!atomic_dec_and_test(&io->holds))
		return;
	if (io->abandoned) {
		atomic_dec(&dev->overdue);
		atomic_sub(io->dev_io.op != LRC_IO_READ, &member->overdue);
	}
	lrc_buf_put(io->buf);
	io->release(io);
	lrc_dev_put(dev);
	/* Last, because the pool may be destroyed as soon as this is seen. */
	smp_mb__before_atomic();
	atomic_dec(&member->busy);
}

static void note_progress(struct lrc_member *member, u64 now)
{
	member->progress_tick = member->last_tick;
	member->progress_ns = now;
}

static void io_unlink(struct lrc_io *io, u64 now)
{
	struct lrc_member *member = io->member;
	bool read = io->dev_io.op == LRC_IO_READ;
	u64 latency = now - io->started;

	lockdep_assert_held(&member->lock);
	list_del(&io->link);
	member->queued--;
	member->awaited_reads -= read && !io->early;
	if (io->early)
		lrc_early_end(io);
	WRITE_ONCE(member->queued_reads, member->queued_reads - read);
	if (now - member->progress_ns > RESET_SILENCE_NS || latency > RESET_LATENCY_NS)
		lrc_member_doubt_cache(member);
	if (now - member->progress_ns > STALL_SILENCE_NS)
		member->stall_ended_ns = now;
	note_progress(member, now);

	if (io->started < member->stall_ended_ns)
		return;
	if (read) {
		average(&member->read_ns, latency);
		average(&member->service_ns, div_u64(latency, io->ahead + 1));
	} else if (io->dev_io.data) {
		average(&member->write_ns, latency);
	}
}

static void count_error(struct lrc_io *io)
{
	if (!io->counted)
		lrc_member_blame(io->member, io->dev_io.op == LRC_IO_READ ? LRC_FAULT_READ :
									    LRC_FAULT_WRITE, 1);
	io->counted = true;
}

/* Keeps the disk's list of bad blocks, also for an I/O that nobody waits for any more. */
static void note_blocks(struct lrc_io *io, int error, u64 now)
{
	const struct lrc_dev_io *dev_io = &io->dev_io;

	if (!dev_io->data)
		return;
	if (!error) {
		lrc_bad_blocks_clear(&io->dev->bad, dev_io->block, dev_io->count);
	} else if (dev_io->op == LRC_IO_READ && !lrc_path_error(error) &&
		   now - io->started >= LRC_SLOW_ERROR_NS) {
		lrc_bad_blocks_add(&io->dev->bad, dev_io->block, dev_io->count, io->region,
				   io->insist);
		io->member->bad_sector_tick = io->member->last_tick;
		/* A sender that has its data by now leaves this to a read that will not be sent. */
		count_error(io);
	}
}

/* The sender of an abandoned I/O is gone, so its error is counted here. */
static void note_late_end(struct lrc_io *io, int error, u64 now)
{
	io->member->heard_ns = now;
	if (!error || lrc_path_error(error) || io->dev_io.op == LRC_IO_DISCARD)
		return;
	count_error(io);
	if (io->dev_io.op != LRC_IO_READ)
		WRITE_ONCE(io->member->late_write_error, true);
}

static void io_complete(struct lrc_dev_io *dev_io, int error)
{
	struct lrc_io *io = container_of(dev_io, struct lrc_io, dev_io);
	struct lrc_member *member = io->member;
	unsigned long flags;
	bool abandoned;
	u64 now;

	spin_lock_irqsave(&member->lock, flags);
	now = ktime_get_ns();
	abandoned = io->abandoned;
	if (abandoned)
		note_late_end(io, error, now);
	else
		io_unlink(io, now);
	note_blocks(io, error, now);
	/* Any error may be that of a reset, even if a retry then works. */
	if (error && error != -EOPNOTSUPP)
		lrc_member_doubt_cache(member);
	if (lrc_path_error(error) && io->incarnation == member->incarnation)
		member->path_down = true;
	spin_unlock_irqrestore(&member->lock, flags);

	if (!abandoned) {
		io->error = error;
		io->end(io);
	}
	io_drop_hold(io);
}

/* Returns 0 if the I/O may be sent, or the error that it ends with instead. */
static int io_refusal(struct lrc_pool *pool, const struct lrc_io *io)
{
	const struct lrc_dev_io *dev_io = &io->dev_io;
	const struct lrc_member *member = io->member;
	bool read = dev_io->op == LRC_IO_READ;
	struct lrc_dev *dev = member->dev;

	if (!read && lrc_pool_readonly(pool))
		return -EROFS;
	if (!dev || atomic_read(&dev->overdue) || (!read && !member->online))
		return -ENODEV;
	if (io->early && (lrc_pool_stopping(pool) || !member->online))
		return -ENODEV;
	if (read && lrc_bad_blocks_refuse(&dev->bad, dev_io->block, dev_io->count, io->insist))
		return -EIO;
	return 0;
}

static void io_link(struct lrc_io *io)
{
	struct lrc_member *member = io->member;
	bool read = io->dev_io.op == LRC_IO_READ;

	lockdep_assert_held(&member->lock);
	io->dev = lrc_dev_get(member->dev);
	io->tick = member->last_tick;
	io->ahead = member->queued++;
	if (!io->ahead) {
		if (io->tick - member->progress_tick >= LRC_SPIN_DOWN_MS / LRC_TICK_MS)
			member->woke_tick = io->tick;
		note_progress(member, io->started);
	}
	WRITE_ONCE(member->queued_reads, member->queued_reads + read);
	member->awaited_reads += read && !io->early;
	member->reads += read;
	list_add_tail(&io->link, &member->in_flight);
	atomic_inc(&member->busy);
	if (io->buf)
		lrc_buf_get(io->buf);
}

void lrc_io_send(struct lrc_pool *pool, struct lrc_io *io)
{
	struct lrc_member *member = io->member;
	int refusal;

	io->dev_io.complete = io_complete;
	io->abandoned = false;
	io->counted = false;
	io->started = ktime_get_ns();
	atomic_set(&io->holds, 1);

	spin_lock_irq(&member->lock);
	io->incarnation = member->incarnation;
	io->cache_epoch = member->cache_epoch;
	refusal = io_refusal(pool, io);
	io->error = refusal;
	io->skipped = refusal;
	if (!refusal)
		io_link(io);
	else if (io->early)
		lrc_early_end(io);
	spin_unlock_irq(&member->lock);

	if (refusal) {
		io->end(io);
		io->release(io);
	} else {
		io->dev->ops->submit(io->dev, &io->dev_io);
	}
}

void lrc_io_submit(struct lrc_pool *pool, struct lrc_io *io)
{
	if (io->early)
		lrc_early_queue(io);
	else
		lrc_io_send(pool, io);
}

void lrc_io_abandon_all(struct lrc_member *member)
{
	struct lrc_io *io;

	do {
		spin_lock_irq(&member->lock);
		io = list_first_entry_or_null(&member->in_flight, struct lrc_io, link);
		if (io) {
			io_unlink(io, ktime_get_ns());
			io->abandoned = true;
			atomic_inc(&io->holds);
			atomic_inc(&io->dev->overdue);
			atomic_add(io->dev_io.op != LRC_IO_READ, &member->overdue);
		}
		spin_unlock_irq(&member->lock);

		if (io) {
			if (io->buf)
				lrc_buf_write_off(io->buf);
			io->error = -ETIMEDOUT;
			io->end(io);
			io_drop_hold(io);
		}
	} while (io);
}

void lrc_io_read_failed(struct lrc_pool *pool, const struct lrc_io *io)
{
	if (io->skipped || io->abandoned)
		return;
	if (!io->counted)
		lrc_member_blame(io->member, LRC_FAULT_READ, 1);
	if (lrc_member_online(io->member) && !xchg(&io->member->suspect, 1))
		mod_delayed_work(pool->queues[LRC_QUEUE_PROBE], &pool->health->probe, 0);
}

static size_t batch_bytes(unsigned int ios)
{
	return sizeof(struct lrc_batch) + ios * sizeof(struct lrc_batch_io);
}

int lrc_batch_pool_init(mempool_t *reserve, unsigned int count)
{
	return mempool_init_kmalloc_pool(reserve, (int)count, batch_bytes(LRC_BATCH_MAX));
}

struct lrc_batch *lrc_batch_alloc_from(struct lrc_pool *pool, mempool_t *reserve,
				       unsigned int most, gfp_t gfp)
{
	struct lrc_batch *batch = kmalloc(batch_bytes(most), gfp | LRC_GFP_TRY_FLAGS);

	if (batch)
		reserve = NULL;
	else if (reserve)
		batch = mempool_alloc(reserve, gfp);
	if (!batch)
		return NULL;
	batch->pool = pool;
	batch->reserve = reserve;
	batch->next = NULL;
	batch->count = 0;
	refcount_set(&batch->refs, 1);
	return batch;
}

struct lrc_batch *lrc_batch_alloc(struct lrc_pool *pool, unsigned int most)
{
	return lrc_batch_alloc_from(pool, &pool->batches, most, GFP_NOIO);
}

void lrc_batch_put(struct lrc_batch *batch)
{
	if (!batch || !refcount_dec_and_test(&batch->refs))
		return;
	if (batch->reserve)
		mempool_free(batch, batch->reserve);
	else
		kfree(batch);
}

static void batch_end_one(struct lrc_batch *batch)
{
	if (atomic_dec_and_test(&batch->pending))
		complete(&batch->done);
}

static struct lrc_batch *batch_of(struct lrc_io *io)
{
	return container_of(io, struct lrc_batch_io, io)->batch;
}

/* Waiters hear of an I/O only once it is over or abandoned, so that they may send it again. */
static void batch_io_end(struct lrc_io *io)
{
	if (io->abandoned)
		batch_end_one(batch_of(io));
}

static void batch_io_release(struct lrc_io *io)
{
	struct lrc_batch *batch = batch_of(io);

	if (!io->abandoned)
		batch_end_one(batch);
	lrc_batch_put(batch);
}

struct lrc_batch_io *lrc_batch_add(struct lrc_batch *batch, struct lrc_member *member,
				   enum lrc_io_op op, u64 block, u32 count, struct lrc_buf *buf,
				   void *data)
{
	struct lrc_batch_io *each = &batch->ios[batch->count++];

	lrc_io_prepare(&each->io, member, op, block, count, buf, data);
	each->io.end = batch_io_end;
	each->io.release = batch_io_release;
	each->batch = batch;
	return each;
}

static bool worth_retrying(const struct lrc_io *io)
{
	return io->error && !io->skipped && !io->abandoned && !lrc_path_error(io->error) &&
	       (io->dev_io.op == LRC_IO_WRITE || io->dev_io.op == LRC_IO_WRITE_FUA);
}

static void send_nth(struct lrc_batch *batch, unsigned int n, bool retry)
{
	for (; batch; batch = batch->next) {
		if (n >= batch->count || (retry && !worth_retrying(&batch->ios[n].io)))
			continue;
		atomic_inc(&batch->pending);
		refcount_inc(&batch->refs);
		lrc_io_submit(batch->pool, &batch->ios[n].io);
	}
}

static void batch_send(struct lrc_batch *first, bool retry)
{
	struct lrc_pool *pool = first->pool;
	struct lrc_batch *batch, *next;
	unsigned int n, most = 0;
	struct blk_plug plug;
	bool writes = false;

	for (batch = first; batch; batch = batch->next) {
		writes = writes || (batch->count && batch->ios[0].io.dev_io.op != LRC_IO_READ);
		most = max(most, batch->count);
		init_completion(&batch->done);
		atomic_set(&batch->pending, 1);
	}
	while (writes && (atomic_inc_return(&pool->senders), lrc_pool_suspended(pool))) {
		atomic_dec(&pool->senders);
		wait_event_idle(pool->wait, !lrc_pool_suspended(pool));
	}

	blk_start_plug(&plug);
	for (n = 0; n < most; n++)
		send_nth(first, n, retry);
	blk_finish_plug(&plug);
	if (writes)
		atomic_dec(&pool->senders);
	for (batch = first; batch; batch = next) {
		next = batch->next;
		batch->next = NULL;
		batch_end_one(batch);
	}
}

void lrc_batch_submit(struct lrc_batch *batch)
{
	batch_send(batch, false);
}

static void batch_await(struct lrc_batch *batch)
{
	/* In steps, because io_timeout may be longer than the hung task detector's patience. */
	while (!wait_for_completion_timeout(&batch->done, 10UL * HZ))
		;
}

void lrc_batch_wait(struct lrc_batch *batch)
{
	struct lrc_batch_io *each;
	bool retry = false;

	batch_await(batch);
	lrc_for_each_io(batch, each) {
		if (worth_retrying(&each->io)) {
			lrc_member_blame(each->io.member, LRC_FAULT_WRITE, 1);
			retry = true;
		}
	}
	if (retry) {
		batch_send(batch, true);
		batch_await(batch);
	}

	lrc_for_each_io(batch, each) {
		struct lrc_io *io = &each->io;

		if (!io->error || io->dev_io.op == LRC_IO_READ)
			continue;
		if (io->skipped ? io->error == -EROFS : io->dev_io.op == LRC_IO_DISCARD)
			continue;
		if (!io->skipped && !io->abandoned)
			lrc_member_blame(io->member, LRC_FAULT_WRITE, 1);
		lrc_member_error(batch->pool, io->member, io->incarnation, io->error);
	}
}

int lrc_read_blocks(struct lrc_pool *pool, struct lrc_member *member, u64 block, u32 count,
		    bool insist, struct lrc_buf *buf, void *data)
{
	struct lrc_batch *batch = lrc_batch_alloc(pool, 1);
	struct lrc_io *io = &lrc_batch_add(batch, member, LRC_IO_READ, block, count, buf, data)->io;
	int err = 0;

	io->insist = insist;
	lrc_batch_run(batch);
	if (io->error) {
		lrc_io_read_failed(pool, io);
		err = io->abandoned ? -ETIMEDOUT : -EIO;
	}
	lrc_batch_put(batch);
	return err;
}

void lrc_flush_members(struct lrc_pool *pool, unsigned long *set)
{
	unsigned long index = find_first_bit(set, LRC_MEMBER_INDEXES);

	while (index < LRC_MEMBER_INDEXES) {
		unsigned int most = min_t(unsigned int, bitmap_weight(set, LRC_MEMBER_INDEXES),
					  LRC_BATCH_MAX);
		struct lrc_batch *batch = lrc_batch_alloc(pool, most);
		struct lrc_batch_io *each;

		for (; index < LRC_MEMBER_INDEXES && batch->count < most;
		     index = find_next_bit(set, LRC_MEMBER_INDEXES, index + 1))
			lrc_batch_add(batch, pool->members[index], LRC_IO_FLUSH, 0, 0, NULL, NULL);
		lrc_batch_run(batch);
		lrc_for_each_io(batch, each)
			if (each->io.error)
				__clear_bit(each->io.member->index, set);
		lrc_batch_put(batch);
	}
}

static bool writes_in_flight(struct lrc_pool *pool)
{
	struct lrc_member *member;
	bool found = atomic_read(&pool->senders);

	lrc_for_each_member(pool, member) {
		spin_lock_irq(&member->lock);
		found = found || member->queued != member->queued_reads;
		spin_unlock_irq(&member->lock);
	}
	return found;
}

void lrc_io_quiesce(struct lrc_pool *pool)
{
	/* Pairs with batch_send(): it sees the flag, or this sees it sending. */
	smp_mb();
	while (writes_in_flight(pool))
		msleep(20);
}

void lrc_io_insist_begin(struct lrc_pool *pool, struct lrc_member *member)
{
	wait_event_idle(pool->wait, !xchg(&member->insisting, 1));
}

void lrc_io_insist_end(struct lrc_pool *pool, struct lrc_member *member)
{
	xchg(&member->insisting, 0);
	lrc_pool_wake(pool);
}
