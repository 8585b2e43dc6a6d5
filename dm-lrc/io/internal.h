/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to io/. */
#ifndef LRC_IO_INTERNAL_H
#define LRC_IO_INTERNAL_H

#include "io/io.h"

#define LRC_RMW_LOCKS	32U
#define LRC_MAX_STREAMS	48U

struct lrc_stream {
	u64 next;		/* the block after its last */
	u64 blocks;		/* its length so far */
	u32 requests;
	u32 turn;		/* when it was last used: by the count of all requests, */
	unsigned long used;	/* and in jiffies */
};

struct lrc_streams {
	spinlock_t lock;	/* guards the rest */
	u32 turns;
	u32 usual_blocks;	/* a moving average of the lengths of streams that have ended */
	struct lrc_stream streams[LRC_MAX_STREAMS];
};

/* What has been asked for ahead of a stream. */
struct lrc_window {
	u64 end;
	u64 mark;		/* more is due once the stream is past this block */
	bool busy;		/* the work is queued or running */
	struct work_struct work;
};

/* Goes with the read stream of the same index, whose lock guards it. */
struct lrc_reader {
	struct lrc_user_io *io;
	u32 generation;		/* counts the streams that have had this place */
	struct lrc_window data, leaves;
};

/* Requests of one kind that need a worker. Only so many have one at a time. */
struct lrc_line {
	struct list_head waiting;
	unsigned int running, limit;
	struct workqueue_struct *queue;
};

struct lrc_user_io {
	struct lrc_pool *pool;
	mempool_t pieces;
	struct lrc_buf_pool read_buffers, rmw_buffers;
	struct mutex rmw_locks[LRC_RMW_LOCKS];
	struct work_struct flush_work;
	struct delayed_work write_behind;
	unsigned long degraded_at;	/* when a read last met a lost fragment; with no lock */

	struct lrc_streams read_streams, write_streams;
	struct lrc_reader readers[LRC_MAX_STREAMS];

	spinlock_t lock;		/* guards the rest */
	struct list_head flushes;	/* that wait for the next log commit */
	struct lrc_line writes, partial_writes, lookups;
};

/* Has a worker call @fn for the request, in its turn. @fn then calls lrc_line_leave(). */
void lrc_line_enter(struct lrc_line *line, struct lrc_request *req, work_func_t fn);
void lrc_line_leave(struct lrc_user_io *io, struct lrc_line *line);
void lrc_line_init(struct lrc_line *line, struct workqueue_struct *queue, unsigned int limit);

/* Returns the stream that a request belongs to, which may be a new one. Needs streams->lock. */
struct lrc_stream *lrc_stream_note(struct lrc_streams *streams, u64 block, u64 end);
/* Whether it is more than one request, and has had one lately. */
bool lrc_stream_active(const struct lrc_stream *stream);

void lrc_readahead_init(struct lrc_user_io *io);
/* Takes a read into account, and fetches more ahead of it if that is due. */
void lrc_readahead_note(struct lrc_request *req);
/* Notes that a read has met a row with a lost data fragment. */
void lrc_readahead_degraded(struct lrc_user_io *io);
void lrc_readahead_stop(struct lrc_user_io *io);

int lrc_reads_init(struct lrc_pool *pool);
int lrc_writes_init(struct lrc_pool *pool);
void lrc_read_submit(struct lrc_request *req);
void lrc_write_submit(struct lrc_request *req);
void lrc_flush_submit(struct lrc_request *req);

#endif
