// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes a sealed region's fragments anew: the missed rows of a stale one where
 * it is, or a whole one in a new slot. One read serves them all. Data whose
 * member still answers is copied rather than decoded. Parity is always made anew
 * from checked data, so that no damage is handed on.
 *
 * On disks that seek, what has been made is gathered in borrowed RAM, so that a whole fragment
 * is written in one go and flushed once.
 *
 * The region changes only when the new fragments are flushed, and an old slot is
 * freed only after the next checkpoint. A crash forgets the work since the last.
 */
#include "background/internal.h"
#include "commit/commit.h"
#include "map/map.h"
#include "trace.h"

/* Of this many members that placement suggests, the one that repair uses least is taken. */
#define TARGET_DRAWS	6
/* Regions at a time, for each set of hard disks that is as wide as a region. */
#define WORKERS_PER_SET	6

struct rebuild {
	struct lrc_repair_worker *worker;
	struct lrc_repair *repair;
	struct lrc_pool *pool;
	struct lrc_scan *scan;
	struct lrc_region *region;
	u64 set, moved;
	enum lrc_job job;
	/* Where each fragment of the set goes, and how many rows are there already. */
	struct lrc_fragment *targets;
	u32 *cache_epochs;	/* of their members, before the first write */
	bool fua;		/* a member may have lost its cache during the first attempt */
	bool spread;		/* lost fragments go to free space, and so to many members */
	bool urgent;		/* the region has no redundancy left */
	/* Writes that have yet to be sent, of chunks that the scan's lookahead has kept. */
	struct lrc_batch **gathered;
	u32 nr_gathered, gathered_chunks;
};

static bool is_in(const u16 *members, unsigned int count, u16 member)
{
	while (count--)
		if (members[count] == member)
			return true;
	return false;
}

/* Placement lets members that are about equally fit take turns by chance. */
static int place_fragment(struct rebuild *job, const u16 *members, unsigned int f)
{
	struct lrc_placer *placer = lrc_space_survey(job->pool, false);
	int best = lrc_place_fragment(placer, job->region->code, members, f), other;

	for (int i = 1; i < TARGET_DRAWS && best >= 0 && lrc_repair_load(job->repair, best); i++) {
		other = lrc_place_fragment(placer, job->region->code, members, f);
		if (other >= 0 &&
		    lrc_repair_load(job->repair, other) < lrc_repair_load(job->repair, best))
			best = other;
	}
	return best;
}

static struct lrc_member *choose_target(struct rebuild *job, const u16 *members, unsigned int f)
{
	struct lrc_pool *pool = job->pool;
	const struct lrc_code *code = job->region->code;
	u16 replacement = pool->super.members[members[f]].replacement;
	int index;

	if (replacement != LRC_NO_MEMBER) {
		struct lrc_member *member = pool->members[replacement];
		const struct lrc_slots *slots = lrc_slots(pool, member);

		if (member->online && !slots->excluded && slots->used < slots->total &&
		    !is_in(members, code->n, replacement))
			return member;
	}
	index = place_fragment(job, members, f);
	return index < 0 ? NULL : pool->members[index];
}

/* With no member for one fragment, there may still be members for a whole new region. */
static void evict_instead(struct rebuild *job, const struct lrc_member *source)
{
	struct lrc_pool *pool = job->pool;

	if ((source->record->flags & LRC_MEMBER_LEAVING) ||
	    ((lrc_slots(pool, source)->excluded || lrc_space_plentiful(pool)) &&
	     lrc_totals(pool)->new_region_margin == lrc_code_margin(lrc_data_code(pool), 0)))
		set_bit(LRC_REGION_EVICT, &job->region->flags);
}

static void choose_targets(struct rebuild *job, const struct lrc_need *need, bool rebalance)
{
	struct lrc_pool *pool = job->pool;
	u16 members[LRC_MAX_FRAGMENTS];
	unsigned int f;

	lrc_region_members(job->region, members);
	job->set = need->catch_up;
	lrc_for_each_fragment(f, need->catch_up)
		job->targets[f] = lrc_fragment(job->region, f);

	lrc_for_each_fragment(f, need->rehome) {
		const struct lrc_member *source = pool->members[members[f]];
		struct lrc_member *target = choose_target(job, members, f);
		u32 slot;

		if (target && (!rebalance || lrc_member_underused(job->repair, target)) &&
		    lrc_space_take_for_move(pool, source, target, &slot)) {
			job->targets[f] = (struct lrc_fragment){ slot, target->index, 0 };
			members[f] = target->index;
			job->moved |= BIT_ULL(f);
			job->spread = job->spread || ((need->lost & BIT_ULL(f)) &&
						      source->record->replacement != target->index);
			__set_bit(target->index, job->worker->members);
		} else if (!rebalance) {
			evict_instead(job, source);
		}
	}
	job->set |= job->moved;
}

static struct lrc_member *target_of(const struct rebuild *job, unsigned int f)
{
	return job->pool->members[job->targets[f].member];
}

static bool targets_kept_all(const struct rebuild *job, bool fua)
{
	unsigned int f;

	lrc_for_each_fragment(f, job->set)
		if (!lrc_member_kept(target_of(job, f), job->cache_epochs[f], fua))
			return false;
	return true;
}

/* The fragments that lack the row. */
static u64 lacking(void *context, u32 row)
{
	const struct rebuild *job = context;
	unsigned int f;
	u64 set = 0;

	lrc_for_each_fragment(f, job->set)
		set |= (u64)(job->targets[f].rows <= row) << f;
	return set;
}

/* Adds the writes of the scan's rows. With @keep they outlast the step, and this may fail. */
static bool add_writes(struct rebuild *job, struct lrc_batch *batch, bool keep)
{
	struct lrc_scan *scan = job->scan;
	unsigned int f, i;

	lrc_for_each_fragment(f, job->set) {
		for (i = 0; i < scan->nr_rows; i++) {
			struct lrc_stripe *stripe = &scan->stripes[i];
			struct lrc_buf *buf;

			if (!(scan->want[i] & BIT_ULL(f)))
				continue;
			buf = keep ? lrc_lookahead_keep(&scan->ahead, stripe, f) : stripe->bufs[f];
			if (!buf)
				return false;
			lrc_batch_add(batch, target_of(job, f),
				      job->fua ? LRC_IO_WRITE_FUA : LRC_IO_WRITE,
				      lrc_chunk_start(job->pool, job->targets[f], stripe->row),
				      stripe->count, buf, keep ? buf->data : stripe->frags[f]);
		}
	}
	return true;
}

static int await_writes(struct rebuild *job, struct lrc_batch *batch)
{
	struct lrc_batch_io *each;

	lrc_batch_wait(batch);
	lrc_for_each_io(batch, each)
		if (each->io.error)
			return -EAGAIN;
	lrc_count(job->pool, LRC_COUNT_REPAIRED_BYTES,
		  batch->count * lrc_bytes(lrc_chunk_blocks(job->pool)));
	return 0;
}

static void put_gathered_batch(struct rebuild *job, struct lrc_batch *batch)
{
	struct lrc_batch_io *each;

	lrc_for_each_io(batch, each)
		lrc_lookahead_put(&job->scan->ahead, each->io.buf);
	lrc_batch_put(batch);
}

/* Writes what has been gathered, or after an error @err only drops it. */
static int write_gathered(struct rebuild *job, int err)
{
	bool send = !err;
	struct blk_plug plug;
	u32 i;

	blk_start_plug(&plug);
	for (i = 0; send && i < job->nr_gathered; i++)
		lrc_batch_submit(job->gathered[i]);
	blk_finish_plug(&plug);
	for (i = 0; i < job->nr_gathered; i++) {
		if (send && await_writes(job, job->gathered[i]))
			err = -EAGAIN;
		put_gathered_batch(job, job->gathered[i]);
	}
	job->nr_gathered = 0;
	job->gathered_chunks = 0;
	return err;
}

static bool gather_rows(struct rebuild *job, u32 chunks)
{
	struct lrc_batch *batch;

	if (job->gathered_chunks + chunks > job->scan->plan.kept ||
	    job->nr_gathered == LRC_GATHERED_STEPS)
		return false;
	batch = lrc_batch_alloc_from(job->pool, NULL, chunks, GFP_NOIO);
	if (!batch)
		return false;
	if (!add_writes(job, batch, true)) {
		put_gathered_batch(job, batch);
		return false;
	}
	job->gathered[job->nr_gathered++] = batch;
	job->gathered_chunks += batch->count;
	return true;
}

static int write_rows(struct rebuild *job, u32 chunks)
{
	struct lrc_batch *batch;
	int err;

	if (gather_rows(job, chunks))
		return job->gathered_chunks + chunks > job->scan->plan.kept ? write_gathered(job, 0) : 0;
	err = write_gathered(job, 0);
	if (err)
		return err;
	batch = lrc_batch_alloc(job->pool, chunks);
	add_writes(job, batch, false);
	lrc_batch_submit(batch);
	err = await_writes(job, batch);
	lrc_batch_put(batch);
	return err;
}

/*
 * Whether a fragment that would be left behind may yet yield what could not be
 * decoded. Even a failed member can be reconnected, so only force gives that up.
 * The cleaner has its own try, and leaves just the blocks that are in use.
 */
static bool worth_waiting(const struct rebuild *job)
{
	unsigned int f;

	if (lrc_region_has(job->region, LRC_REGION_ABANDONED))
		return false;
	lrc_for_each_fragment(f, job->moved)
		if (lrc_fragment(job->region, f).rows)
			return true;
	return false;
}

/* Hard disks get enough workers to keep them all busy. Any more would only make them seek. */
unsigned int lrc_rebuild_workers(const struct lrc_pool *pool)
{
	u32 members = max_t(u32, READ_ONCE(pool->super.nr_members), lrc_data_code(pool)->n);

	if (!lrc_pool_rotational(pool))
		return LRC_REPAIR_WORKERS;
	return min_t(u32, members * WORKERS_PER_SET / lrc_data_code(pool)->n, LRC_REPAIR_WORKERS);
}

/* Few enough that all the workers find buffers at once, and so keep all the members busy. */
static u32 step_rows(const struct rebuild *job)
{
	const struct lrc_layout *layout = &job->region->code->layout;
	u32 chunks = DIV_ROUND_UP(layout->k, max_t(u8, layout->l, 1)) + 1;

	return max(READ_ONCE(job->scan->buffers->limit) / lrc_rebuild_workers(job->pool) / chunks,
		   2U);
}

/* Reads need the RAM more, unless they are prompt and one member's writes set the pace. */
static u32 chunks_to_gather(const struct rebuild *job)
{
	u32 parts = job->spread || lrc_users_busy(job->pool) ? 32 : 2;

	return min_t(u32, job->region->rows * hweight64(job->set),
		     lrc_lookahead_share(&job->scan->ahead) / parts);
}

static int make_rows(struct rebuild *job, u32 chunks)
{
	struct lrc_scan *scan = job->scan;
	int err;

	if (!lrc_pool_running(job->pool) || lrc_job_paused(job->pool, job->job))
		return -EAGAIN;
	scan->plan.kept = chunks_to_gather(job);
	err = lrc_scan_read(scan);
	if (!err && scan->unsolved) {
		lrc_region_mark_damaged(job->pool, job->region);
		err = worth_waiting(job) ? -EIO : 0;
	}
	if (!err)
		err = write_rows(job, chunks);
	lrc_scan_release(scan);
	return err;
}

static int rebuild_rows(struct rebuild *job, u32 row)
{
	struct lrc_throttle *throttle = &job->repair->throttle;
	struct lrc_scan *scan = job->scan;
	int err = lrc_scan_begin(scan, row, min_t(u32, job->region->rows, row + step_rows(job)));
	u32 i, chunks = 0;
	u64 started;

	if (err)
		return err;
	for (i = 0; i < scan->nr_rows; i++)
		chunks += hweight64(scan->want[i]);
	WRITE_ONCE(throttle->urgent, job->urgent);
	started = lrc_throttle_wait(job->pool, throttle,
				    chunks * lrc_bytes(lrc_chunk_blocks(job->pool)), NULL);
	err = make_rows(job, chunks);
	lrc_throttle_done(throttle, started);
	return err;
}

static int copy_and_flush(struct rebuild *job)
{
	DECLARE_BITMAP(members, LRC_MEMBER_INDEXES) = { 0 };
	struct lrc_scan *scan = job->scan;
	u32 row = job->region->rows;
	unsigned int f;
	int err = 0;

	lrc_for_each_fragment(f, job->set) {
		row = min_t(u32, row, job->targets[f].rows);
		__set_bit(job->targets[f].member, members);
		job->cache_epochs[f] = READ_ONCE(target_of(job, f)->cache_epoch);
	}
	lrc_scan_open(scan, job->region);
	lrc_scan_plan(scan, &(struct lrc_scan_plan){
		.end = job->region->rows, .want = lacking, .context = job
	});
	lrc_scan_fetch_leaves(scan, !row);
	for (; row < job->region->rows && !err; row += scan->nr_rows)
		err = rebuild_rows(job, row);
	err = write_gathered(job, err);
	lrc_scan_close(scan);
	if (err || job->fua)
		return err;
	lrc_flush_members(job->pool, members);
	return bitmap_weight(members, LRC_MEMBER_INDEXES) == hweight64(job->set) ? 0 : -EAGAIN;
}

static void note_unsaved(struct rebuild *job)
{
	s64 margin = (s64)job->pool->departures +
		     lrc_code_margin(job->region->code, lrc_region_lost(job->pool, job->region));
	u64 ticket = lrc_map_delta_number(job->pool);
	struct lrc_unsaved *unsaved = &job->repair->unsaved[ticket & 1];

	if (unsaved->ticket != ticket || margin < unsaved->margin)
		*unsaved = (struct lrc_unsaved){ ticket, margin };
}

static int commit(struct rebuild *job)
{
	struct lrc_region *region = job->region;
	struct lrc_pool *pool = job->pool;
	unsigned int f;

	/* They were durable, but a member that has been away since may have been rolled back. */
	if (!targets_kept_all(job, true))
		return -EAGAIN;
	/* One that was rolled back before that has lost the rows that this job took for granted. */
	lrc_for_each_fragment(f, job->set & ~job->moved)
		if (lrc_fragment(region, f).rows < job->targets[f].rows)
			return -EAGAIN;
	note_unsaved(job);
	lrc_for_each_fragment(f, job->set) {
		struct lrc_fragment new = job->targets[f];

		job->repair->done[job->job] += lrc_bytes((region->rows - new.rows) *
							 pool->super.geo.chunk_blocks);
		lrc_region_rebuilt(pool, region, f, new);
	}
	lrc_space_survey(pool, false);
	lrc_space_judge_region(pool, region);
	return 0;
}

int lrc_rebuild_region(struct lrc_repair_worker *worker, struct lrc_region *region,
		       const struct lrc_need *need, bool rebalance)
{
	struct lrc_pool *pool = worker->repair->pool;
	struct rebuild job = {
		.repair = worker->repair, .pool = pool, .scan = worker->scan, .region = region,
		.targets = worker->targets, .cache_epochs = worker->cache_epochs,
		.worker = worker, .gathered = worker->gathered, .urgent = need->margin <= 0,
	};
	unsigned int f;
	int err;

	mutex_lock(&pool->lock);
	choose_targets(&job, need, rebalance);
	mutex_unlock(&pool->lock);
	if (!job.set)
		return -ENOSPC;
	job.job = job.set & need->lost ? LRC_JOB_REBUILD : LRC_JOB_RESHAPE;

	err = copy_and_flush(&job);
	if (!err && !targets_kept_all(&job, false)) {
		job.fua = true;
		err = copy_and_flush(&job);
	}
	mutex_lock(&pool->lock);
	if (!err)
		err = commit(&job);
	if (err) {
		lrc_for_each_fragment(f, job.moved)
			lrc_slot_return(pool, pool->members[job.targets[f].member],
					job.targets[f].slot);
		lrc_space_recount(pool);
	}
	mutex_unlock(&pool->lock);
	trace_lrc_repair(pool->super.name, region->id, job.set, err);
	if (!err)
		lrc_checkpoint_schedule(pool, LRC_EVENTUALLY);
	return err;
}
