// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads that nobody waits for yet are handed to a member a few megabytes at a time, in order.
 * A disk serves what is nearest first. Given them all, it would put a reader's next megabyte
 * behind its hundredth, and starve every read that lies elsewhere.
 */
#include "member/internal.h"

/* Half of this keeps a hard disk busy for two turns, while the other half is sent. */
#define MOST_OUT_BLOCKS	(SZ_8M / LRC_BLOCK_SIZE)
/* Served in order, a read waits for no more than that. */
#define PASSED_OVER_NS	(40 * NSEC_PER_MSEC)

/* Whether somebody waits for a read there, or the disk keeps putting one off for nearer ones. */
static bool must_run_dry(struct lrc_member *member)
{
	struct lrc_io *oldest = list_first_entry_or_null(&member->in_flight, struct lrc_io, link);

	return member->awaited_reads ||
	       (oldest && oldest->early && ktime_get_ns() - oldest->started > PASSED_OVER_NS);
}

static void kick(struct lrc_member *member)
{
	lockdep_assert_held(&member->lock);
	if (!list_empty(&member->early) && member->early_out <= MOST_OUT_BLOCKS / 2 &&
	    (!member->early_out || !must_run_dry(member)))
		queue_work(member->pool->queues[LRC_QUEUE_QUICK], &member->early_work);
}

void lrc_early_queue(struct lrc_io *io)
{
	struct lrc_member *member = io->member;

	atomic_inc(&member->busy);
	spin_lock_irq(&member->lock);
	list_add_tail(&io->link, &member->early);
	kick(member);
	spin_unlock_irq(&member->lock);
}

void lrc_early_end(struct lrc_io *io)
{
	lockdep_assert_held(&io->member->lock);
	io->member->early_out -= io->dev_io.count;
	kick(io->member);
}

void lrc_early_work(struct work_struct *work)
{
	struct lrc_member *member = container_of(work, struct lrc_member, early_work);
	struct lrc_io *io, *next;
	struct blk_plug plug;
	LIST_HEAD(ios);
	int count = 0;

	spin_lock_irq(&member->lock);
	list_for_each_entry_safe(io, next, &member->early, link) {
		if (member->early_out >= MOST_OUT_BLOCKS)
			break;
		member->early_out += io->dev_io.count;
		list_move_tail(&io->link, &ios);
		count++;
	}
	spin_unlock_irq(&member->lock);

	blk_start_plug(&plug);
	list_for_each_entry_safe(io, next, &ios, link)
		lrc_io_send(member->pool, io);
	blk_finish_plug(&plug);
	/* The pool is not destroyed before this work ends. */
	atomic_sub(count, &member->busy);
}
