// SPDX-License-Identifier: GPL-2.0-only
/*
 * Users' reads. A request is cut into pieces that each lie in one chunk. A
 * healthy piece is one member read into private memory, sent from the
 * submitter's context, then checked and copied out. If its chunk has been read
 * ahead, the piece waits for that instead.
 *
 * Any other piece is reconstructed by a worker: at once if its member is away or
 * failed it, or after a delay, as a hedged read, if the member is slow. Whichever of the
 * two claims the piece first answers for it. The other may go on long after the
 * request is over, and touches only the piece. A member that loses the race with an
 * error or wrong data still gets its read repair.
 */
#include "io/internal.h"
#include "map/map.h"
#include "member/io.h"
#include "member/memory.h"
#include "member/watchdog.h"
#include "stripe/chunk_cache.h"

#define RESERVED_PIECES		32
#define MAX_LOOKUPS		128
#define READ_BYTES		(12 * SZ_1M)
/* Up to this many blocks come from the slab, and are finished without a thread hop. */
#define SMALL_PIECE		2U
/* With no budget for a hedged read, a read waits this long for one regardless. */
#define PATIENCE_MS		1000
/* A chunk that is read ahead has megabytes queued before it, so it is given this much longer. */
#define AHEAD_PATIENCE_MS	250

enum piece_flag {
	PIECE_CLAIMED,
	PIECE_SENT,		/* to its member */
	PIECE_FAULT,	/* which gave an error or wrong data; no read repair is queued yet */
	PIECE_UNANSWERED,	/* or was given up on */
	PIECE_DUE,		/* it is hedged whatever the budget */
	PIECE_SHARED,		/* it goes through the chunk cache */
};

struct piece {
	struct lrc_pool *pool;
	struct lrc_request *req;	/* valid only for whoever claims it */
	struct lrc_run run;
	struct lrc_bad_row bad_row;	/* names the row once run.region may be gone */
	u32 req_offset, skip, len;	/* bytes */
	unsigned int phase;
	unsigned long flags;
	refcount_t refs;
	struct lrc_buf *buf;
	union {
		struct lrc_io io;
		struct lrc_chunk_wait wait;
	};
	struct work_struct finish;
	struct delayed_work reconstruct;	/* holds a reference while it is pending */
};

int lrc_reads_init(struct lrc_pool *pool)
{
	struct lrc_user_io *io = pool->user_io;
	size_t bytes = lrc_bytes(lrc_chunk_blocks(pool));

	lrc_line_init(&io->lookups, pool->queues[LRC_QUEUE_LOOKUP], MAX_LOOKUPS);
	lrc_pool_init_buffers(pool, &io->read_buffers, bytes, READ_BYTES / bytes);
	if (lrc_buf_pool_reserve(&io->read_buffers, 4))
		return -ENOMEM;
	return mempool_init_kmalloc_pool(&io->pieces, RESERVED_PIECES, sizeof(struct piece));
}

static void request_put(struct lrc_request *req)
{
	if (!atomic_dec_and_test(&req->pending))
		return;
	lrc_read_end(req->pool, req->phase);
	req->ops->done(req, req->error);
}

static void piece_put(struct piece *piece)
{
	if (!refcount_dec_and_test(&piece->refs))
		return;
	lrc_buf_put(piece->buf);
	mempool_free(piece, &piece->pool->user_io->pieces);
}

static bool claimed(const struct piece *piece)
{
	return test_bit(PIECE_CLAIMED, &piece->flags);
}

/* Answers with @data, or with an error if it is NULL, unless the piece has its answer. */
static void answer(struct piece *piece, const u8 *data)
{
	struct lrc_request *req = piece->req;

	if (test_and_set_bit(PIECE_CLAIMED, &piece->flags))
		return;
	if (delayed_work_pending(&piece->reconstruct) && cancel_delayed_work(&piece->reconstruct))
		piece_put(piece);
	if (data)
		req->ops->copy_out(req, piece->req_offset, data + piece->skip, piece->len);
	else
		WRITE_ONCE(req->error, -EIO);
	request_put(req);
}

static void reconstruct_now(struct piece *piece)
{
	refcount_inc(&piece->refs);
	if (mod_delayed_work(piece->pool->queues[LRC_QUEUE_RECONSTRUCT], &piece->reconstruct, 0))
		piece_put(piece);
}

static void reconstruct_later(struct piece *piece, unsigned long delay)
{
	refcount_inc(&piece->refs);
	if (!queue_delayed_work(piece->pool->queues[LRC_QUEUE_RECONSTRUCT], &piece->reconstruct,
				delay))
		piece_put(piece);
	/* Pairs with answer(), so that no timer outlives the request. */
	smp_mb();
	if (claimed(piece) && cancel_delayed_work(&piece->reconstruct))
		piece_put(piece);
}

static bool may_hedge(struct piece *piece)
{
	struct lrc_pool *pool = piece->pool;
	const struct lrc_layout *layout = &piece->run.region->code->layout;

	if (test_and_set_bit(PIECE_DUE, &piece->flags) ||
	    lrc_hedge_allowed(pool, DIV_ROUND_UP(layout->k, max_t(u8, layout->l, 1)))) {
		lrc_count(pool, LRC_COUNT_RACED_READS, 1);
		return true;
	}
	reconstruct_later(piece, msecs_to_jiffies(PATIENCE_MS));
	return false;
}

static void reconstruct(struct piece *piece)
{
	enum lrc_fetch_mode mode = LRC_FETCH_ANY;
	struct lrc_data data;
	int err;

	if (test_and_clear_bit(PIECE_FAULT, &piece->flags))
		mode = LRC_FETCH_AFTER_FAULT;
	else if (test_bit(PIECE_SENT, &piece->flags) && !test_bit(PIECE_UNANSWERED, &piece->flags))
		mode = LRC_FETCH_HEDGE;
	if (mode == LRC_FETCH_HEDGE && !may_hedge(piece))
		return;

	if (test_bit(PIECE_SHARED, &piece->flags))
		lrc_prefetch_now(piece->pool, &piece->run);
	err = lrc_fetch(piece->pool, &piece->run, mode, &data);
	if (!err) {
		answer(piece, data.data);
		lrc_buf_put(data.buf);
	} else if (mode != LRC_FETCH_HEDGE) {
		answer(piece, NULL);
	}
}

static void reconstruct_work(struct work_struct *work)
{
	struct piece *piece = container_of(to_delayed_work(work), struct piece, reconstruct);
	struct lrc_pool *pool = piece->pool;

	/* While the piece is unclaimed its request's read section lasts, so this can join it. */
	lrc_read_join(pool, piece->phase);
	if (!claimed(piece))
		reconstruct(piece);
	lrc_read_end(pool, piece->phase);
	/* With the queue full, it is left for the next read or scrub. */
	if (claimed(piece) && test_and_clear_bit(PIECE_FAULT, &piece->flags))
		lrc_bad_row_add(pool, &piece->bad_row);
	piece_put(piece);
}

static void report_fault(struct piece *piece, bool blamed)
{
	piece->bad_row.blamed = blamed ? BIT_ULL(piece->run.spot.fragment) : 0;
	/*
	 * Pairs with test_and_clear_bit() in the reconstruction, which then reads the read
	 * repair.
	 */
	smp_mb__before_atomic();
	set_bit(PIECE_FAULT, &piece->flags);
	reconstruct_now(piece);
}

static void finish(struct piece *piece)
{
	u32 bad = lrc_run_mismatches(&piece->run, piece->buf->data);

	if (!bad) {
		answer(piece, piece->buf->data);
	} else if (claimed(piece)) {
		/* Its slot may have been reused, so the read repair judges who is to blame. */
		report_fault(piece, false);
	} else {
		lrc_member_blame(piece->io.member, LRC_FAULT_CHECKSUM, bad);
		report_fault(piece, true);
	}
}

static void member_read_failed(struct piece *piece)
{
	if (piece->io.skipped || piece->io.abandoned) {
		set_bit(PIECE_UNANSWERED, &piece->flags);
		if (!claimed(piece))
			reconstruct_now(piece);
	} else if (claimed(piece)) {
		/*
		 * The array may have stopped, so the read repair, if it runs, has the
		 * member probed.
		 */
		report_fault(piece, false);
	} else {
		lrc_io_read_failed(piece->pool, &piece->io);
		report_fault(piece, true);
	}
}

static void finish_work(struct work_struct *work)
{
	struct piece *piece = container_of(work, struct piece, finish);

	finish(piece);
	piece_put(piece);
}

static void member_read_end(struct lrc_io *io)
{
	struct piece *piece = container_of(io, struct piece, io);

	if (io->error) {
		member_read_failed(piece);
	} else if (piece->run.count <= SMALL_PIECE) {
		finish(piece);
	} else {
		refcount_inc(&piece->refs);
		INIT_WORK(&piece->finish, finish_work);
		queue_work(piece->pool->queues[LRC_QUEUE_QUICK], &piece->finish);
	}
}

static void member_read_release(struct lrc_io *io)
{
	piece_put(container_of(io, struct piece, io));
}

static void take_chunk(struct piece *piece)
{
	const u8 *data = lrc_chunk_take(&piece->wait, &piece->run);

	if (data) {
		answer(piece, data);
	} else if (claimed(piece)) {
		if (lrc_chunk_faulty(&piece->wait))
			report_fault(piece, false);
	} else {
		/* The fetch asks the member again, and so finds out whether it is to blame. */
		set_bit(PIECE_UNANSWERED, &piece->flags);
		reconstruct_now(piece);
	}
	lrc_chunk_put(&piece->wait);
	piece_put(piece);
}

static void chunk_work(struct work_struct *work)
{
	take_chunk(container_of(work, struct piece, finish));
}

static void chunk_ready(struct lrc_chunk_wait *wait)
{
	struct piece *piece = container_of(wait, struct piece, wait);

	INIT_WORK(&piece->finish, chunk_work);
	queue_work(piece->pool->queues[LRC_QUEUE_QUICK], &piece->finish);
}

/* The piece has claimed a chunk of the cache. */
static void read_chunk(struct piece *piece, bool hedge)
{
	piece->bad_row = lrc_run_bad_row(&piece->run, 0);
	piece->flags = BIT(PIECE_SENT);
	piece->wait.ready = chunk_ready;
	refcount_inc(&piece->refs);
	if (!lrc_chunk_await(&piece->wait))
		take_chunk(piece);
	else if (hedge && !claimed(piece))
		reconstruct_later(piece, lrc_hedge_delay(piece->pool) +
						 msecs_to_jiffies(AHEAD_PATIENCE_MS));
}

static bool take_buffer(struct piece *piece, bool nowait)
{
	struct lrc_buf_pool *buffers = &piece->pool->user_io->read_buffers;
	u32 bytes = buffers->bytes;

	if (piece->run.count <= SMALL_PIECE)
		piece->buf = lrc_buf_alloc(lrc_bytes(piece->run.count), LRC_GFP_NOWAIT);
	if (piece->buf)
		return true;
	lrc_buf_pool_set_limits(buffers, READ_BYTES / bytes,
				div_u64(READ_BYTES + lrc_memory_share(piece->pool, LRC_MEMORY_READS),
					bytes));
	return lrc_buf_pool_take(buffers, &piece->buf, 1, nowait ? LRC_TAKE_NOWAIT : LRC_TAKE_WAIT);
}

static void read_member(struct piece *piece, bool hedge, bool slow)
{
	struct lrc_pool *pool = piece->pool;
	const struct lrc_run *run = &piece->run;
	struct lrc_fragment fragment = lrc_fragment(run->region, run->spot.fragment);

	lrc_rows_hurry(pool);
	piece->bad_row = lrc_run_bad_row(run, 0);
	piece->flags = BIT(PIECE_SENT) | (slow ? BIT(PIECE_DUE) : 0);
	lrc_io_prepare(&piece->io, pool->members[fragment.member], LRC_IO_READ,
		       lrc_chunk_start(pool, fragment, run->spot.row) + run->spot.column,
		       run->count, piece->buf, piece->buf->data);
	piece->io.region = run->region->id;
	piece->io.end = member_read_end;
	piece->io.release = member_read_release;
	refcount_inc(&piece->refs);
	lrc_io_submit(pool, &piece->io);
	if (hedge && !claimed(piece))
		reconstruct_later(piece, slow ? 0 : lrc_hedge_delay(pool));
}

/*
 * A reader of whole chunks is likely to want the ones that a lost chunk is decoded from. A stream
 * surely does, and so does a request on SSDs, which spans its row. Then those go through the
 * cache too, and each is read once.
 */
static bool worth_sharing(const struct piece *piece, u64 have)
{
	const struct lrc_run *run = &piece->run;
	struct lrc_pool *pool = piece->pool;
	u64 wanted = piece->req->stream || !lrc_pool_rotational(pool) ?
			     lrc_data_fragments(run->region) : BIT_ULL(run->spot.fragment);

	return (wanted & ~have) && run->count > 1 && run->count == lrc_chunk_blocks(pool) &&
	       lrc_chunk_cache_limit(pool);
}

/* Returns false, having done nothing, if it would have to wait. */
static bool start_piece(struct piece *piece, bool nowait)
{
	struct lrc_pool *pool = piece->pool;
	const struct lrc_run *run = &piece->run;
	struct lrc_buf *in_ram = lrc_row_find_chunk(pool, run->region, run->spot);
	struct lrc_member *member = pool->members[lrc_fragment(run->region,
							       run->spot.fragment).member];
	bool hedge = lrc_setting(pool, LRC_SET_RACE_READS), slow = hedge && lrc_member_slow(member);
	bool direct;
	u64 have;

	if (in_ram) {
		const u8 *data = lrc_nth_block(in_ram->data, run->spot.column);

		atomic_inc(&piece->req->pending);
		answer(piece, lrc_run_mismatches(run, data) ? NULL : data);
		lrc_buf_put(in_ram);
		return true;
	}

	have = lrc_region_readable(pool, run->region, run->spot.row, false);
	if (lrc_data_fragments(run->region) & ~have)
		lrc_readahead_degraded(pool->user_io);
	/* A slow member gets one read at a time, to show when it has recovered. */
	direct = (have & BIT_ULL(run->spot.fragment)) && !(slow && READ_ONCE(member->queued_reads));
	if (!(slow && direct) && lrc_chunk_find(pool, run, &piece->wait)) {
		atomic_inc(&piece->req->pending);
		read_chunk(piece, hedge);
		return true;
	}
	if (!slow && worth_sharing(piece, have)) {
		piece->flags = BIT(PIECE_SHARED);
		direct = false;
	}
	if (direct && !take_buffer(piece, nowait))
		return false;

	atomic_inc(&piece->req->pending);
	if (direct)
		read_member(piece, hedge, slow);
	else
		reconstruct_now(piece);
	return true;
}

static struct piece *alloc_piece(struct lrc_request *req, bool nowait)
{
	struct piece *piece = mempool_alloc(&req->pool->user_io->pieces,
					    nowait ? LRC_GFP_NOWAIT : GFP_NOIO);

	if (!piece)
		return NULL;
	piece->pool = req->pool;
	piece->req = req;
	piece->phase = req->phase;
	piece->flags = 0;
	piece->buf = NULL;
	refcount_set(&piece->refs, 1);
	INIT_DELAYED_WORK(&piece->reconstruct, reconstruct_work);
	return piece;
}

/* How many bytes of the request lie in its next @blocks. */
static u32 span(const struct lrc_request *req, u32 blocks)
{
	u64 end = (req->next / LRC_BLOCK_SECTORS + blocks) * LRC_BLOCK_SECTORS;

	return (min(end, req->sector + req->sectors) - req->next) << SECTOR_SHIFT;
}

/* Starts on the request's next extent. Returns -EAGAIN, having done nothing, rather than wait. */
static int read_extent(struct lrc_request *req, const struct lrc_run *run, bool nowait)
{
	u32 req_offset = (req->next - req->sector) << SECTOR_SHIFT;
	struct piece *piece;
	int err;

	if (!run->region) {
		req->ops->copy_out(req, req_offset, NULL, span(req, run->count));
		return 0;
	}

	piece = alloc_piece(req, nowait);
	if (!piece)
		return -EAGAIN;
	piece->run = *run;
	piece->req_offset = req_offset;
	piece->skip = (req->next % LRC_BLOCK_SECTORS) << SECTOR_SHIFT;
	piece->len = span(req, run->count);
	err = start_piece(piece, nowait) ? 0 : -EAGAIN;
	piece_put(piece);
	return err;
}

static int read_some(struct lrc_request *req, bool nowait)
{
	u64 end = req->sector + req->sectors;
	struct lrc_extent extent;
	struct lrc_map_iter iter;
	int err;

	lrc_map_seek(&iter, req->next / LRC_BLOCK_SECTORS, DIV_ROUND_UP(end, LRC_BLOCK_SECTORS));
	while (req->next < end) {
		err = lrc_map_next(req->pool, &iter, &extent, nowait);
		if (!err)
			err = read_extent(req, &extent.run, nowait);
		if (err)
			return err;
		req->next += span(req, extent.run.count) >> SECTOR_SHIFT;
	}
	return 0;
}

static void lookup_work(struct work_struct *work)
{
	struct lrc_request *req = container_of(work, struct lrc_request, work);
	struct blk_plug plug;

	blk_start_plug(&plug);
	if (read_some(req, false))
		WRITE_ONCE(req->error, -EIO);
	blk_finish_plug(&plug);
	lrc_line_leave(req->pool->user_io, &req->pool->user_io->lookups);
	request_put(req);
}

void lrc_read_submit(struct lrc_request *req)
{
	struct blk_plug plug;
	int err;

	lrc_readahead_note(req);
	atomic_set(&req->pending, 1);
	req->phase = lrc_read_begin(req->pool);
	blk_start_plug(&plug);
	err = read_some(req, true);
	blk_finish_plug(&plug);
	if (err == -EAGAIN) {
		lrc_line_enter(&req->pool->user_io->lookups, req, lookup_work);
		return;
	}
	if (err)
		WRITE_ONCE(req->error, -EIO);
	request_put(req);
}
