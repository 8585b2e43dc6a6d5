// SPDX-License-Identifier: GPL-2.0-only
/*
 * Several kinds of work share a work queue, so its own limit on running items cannot keep
 * one kind from taking all the workers, nor keep writes in order. A line does both.
 */
#include "io/internal.h"

void lrc_line_init(struct lrc_line *line, struct workqueue_struct *queue, unsigned int limit)
{
	INIT_LIST_HEAD(&line->waiting);
	line->queue = queue;
	line->limit = limit;
}

void lrc_line_enter(struct lrc_line *line, struct lrc_request *req, work_func_t fn)
{
	struct lrc_user_io *io = req->pool->user_io;

	INIT_WORK(&req->work, fn);
	spin_lock(&io->lock);
	if (line->running < line->limit) {
		WRITE_ONCE(line->running, line->running + 1);
		queue_work(line->queue, &req->work);
	} else {
		list_add_tail(&req->link, &line->waiting);
	}
	spin_unlock(&io->lock);
}

void lrc_line_leave(struct lrc_user_io *io, struct lrc_line *line)
{
	struct lrc_request *next;

	spin_lock(&io->lock);
	next = list_first_entry_or_null(&line->waiting, struct lrc_request, link);
	if (next) {
		list_del(&next->link);
		queue_work(line->queue, &next->work);
	} else {
		WRITE_ONCE(line->running, line->running - 1);
	}
	spin_unlock(&io->lock);
}
