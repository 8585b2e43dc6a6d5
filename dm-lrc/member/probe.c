// SPDX-License-Identifier: GPL-2.0-only
/*
 * Asks members whether they are there. The probe reads the labels of members that
 * gave a read error, of those that are expected back, and of disks that were
 * silent when their table was loaded. It sends nothing to a healthy array, whose
 * disks may therefore sleep.
 */
#include "member/internal.h"

#define PROBE_MS	2000U

static void ping_end(struct lrc_io *io)
{
	if (io->error && !io->skipped && !io->abandoned)
		WRITE_ONCE(io->member->suspect, 1);
}

static void ping_release(struct lrc_io *io)
{
	lrc_buf_put(io->buf);
	kfree(io);
}

void lrc_probe_ping(struct lrc_pool *pool, struct lrc_member *member)
{
	struct lrc_buf *buf = lrc_buf_alloc(LRC_BLOCK_SIZE, LRC_GFP_NOWAIT);
	struct lrc_io *io = kmalloc(sizeof(*io), LRC_GFP_NOWAIT);

	if (!buf || !io) {
		lrc_buf_put(buf);
		kfree(io);
		return;
	}
	lrc_io_prepare(io, member, LRC_IO_READ, 0, 1, buf, buf->data);
	io->end = ping_end;
	io->release = ping_release;
	lrc_io_submit(pool, io);
}

/* Bad sectors are mended by rewriting them. A member that cannot read any label is gone. */
static void probe_suspect(struct lrc_pool *pool, struct lrc_member *member)
{
	struct lrc_label *label =
		lrc_member_read_label(pool, member, 4 * lrc_setting(pool, LRC_SET_STALL_TIMEOUT));

	if (!IS_ERR(label))
		kvfree(label);
	/* Only now, because the watchdog does not count on a member that is suspect. */
	WRITE_ONCE(member->suspect, 0);
}

static void probe(struct work_struct *work)
{
	struct lrc_pool *pool = container_of(work, struct lrc_health, probe.work)->pool;
	u32 timeout = lrc_setting(pool, LRC_SET_STALL_TIMEOUT);
	struct lrc_member *member;
	struct lrc_error why;

	if (lrc_pool_loaded(pool))
		lrc_pool_identify(pool, timeout / 2);
	lrc_for_each_member(pool, member) {
		const struct lrc_member_record *record = member->record;

		if (lrc_pool_stopping(pool))
			return;
		if (READ_ONCE(member->suspect) && lrc_member_online(member))
			probe_suspect(pool, member);
		else if (READ_ONCE(record->state) == LRC_MEMBER_OFFLINE &&
			 !(READ_ONCE(record->flags) & LRC_MEMBER_HELD))
			lrc_member_recall(pool, member, READ_ONCE(pool->halted) ? 4 * timeout :
					  timeout / 2, false, &why);
	}
	queue_delayed_work(pool->queues[LRC_QUEUE_PROBE], &pool->health->probe,
			   msecs_to_jiffies(PROBE_MS));
}

void lrc_probe_start(struct lrc_pool *pool)
{
	INIT_DELAYED_WORK(&pool->health->probe, probe);
	queue_delayed_work(pool->queues[LRC_QUEUE_PROBE], &pool->health->probe,
			   msecs_to_jiffies(PROBE_MS));
}
