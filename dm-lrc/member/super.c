// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes the superblock to every online member: at both ends, on the side that
 * does not hold its newest. A crash leaves some members with the new one and
 * the rest with the old, and either is a state to recover from.
 *
 * A generation is settled once every member that it lists as online holds it,
 * and later superblocks say so. After a change of members, nothing is promised
 * to users until a superblock that says so is everywhere too. Each member's
 * record has the last generation offered to it. So a disk that knows of a
 * settled generation beyond that one has gone on without us: a split brain,
 * however long ago.
 */
#include "member/internal.h"

#define MEMBERS_AT_ONCE	16
#define SUPER_BUFFERS		16

/* The state of the superblocks on disk. */
struct lrc_supers {
	struct mutex lock;		/* held for a whole commit; guards all below */
	u64 announced_version;		/* pool->members_version, as of the last whole round */
	u64 settled_version;		/* and as of the round before that */
	void *image;			/* the encoded superblock */
	struct lrc_buf_pool buffers;
};

struct round {
	DECLARE_BITMAP(targets, LRC_MEMBER_INDEXES);
	u64 generation;
	u64 features;
	u32 blocks;
	bool complete;
};

int lrc_supers_create(struct lrc_pool *pool)
{
	struct lrc_supers *supers = kzalloc(sizeof(*supers), GFP_KERNEL);

	if (!supers)
		return -ENOMEM;
	pool->supers = supers;
	mutex_init(&supers->lock);
	lrc_buf_pool_init(&supers->buffers, LRC_SUPER_BYTES, 0);
	supers->image = kvmalloc(LRC_SUPER_BYTES, GFP_KERNEL);
	return supers->image ? lrc_buf_pool_reserve(&supers->buffers, SUPER_BUFFERS) : -ENOMEM;
}

void lrc_supers_destroy(struct lrc_supers *supers)
{
	if (!supers)
		return;
	lrc_buf_pool_destroy(&supers->buffers);
	kvfree(supers->image);
	kfree(supers);
}

static void compose(struct lrc_pool *pool, struct round *round)
{
	struct lrc_member *member;
	unsigned int i;

	round->features = pool->super.features;
	round->generation = pool->super.generation + 1;
	WRITE_ONCE(pool->super.generation, round->generation);
	lrc_for_each_member(pool, member) {
		for (i = 0; i < LRC_NR_FAULTS; i++)
			member->record->faults[i] = atomic64_read(&member->faults[i]);
		if (!member->online)
			continue;
		/*
		 * One that is back waits a round, until the others know of the offer. If it
		 * alone got this before a crash, they would take it for a split brain.
		 */
		if (member->record->offered < pool->super.settled)
			round->complete = false;
		else
			__set_bit(member->index, round->targets);
		member->record->offered = round->generation;
	}
	round->blocks = lrc_super_encode(pool->supers->image, &pool->super);
}

static void queue_copies(struct lrc_batch *batch, struct lrc_member *member, struct lrc_buf *buf,
			 u32 blocks)
{
	const struct lrc_disk_super *image = batch->pool->supers->image;
	const struct lrc_disk_member *record = &image->members[member->index];
	unsigned int copy;
	uuid_t uuid;

	import_uuid(&uuid, record->uuid);
	memcpy(buf->data, image, lrc_bytes(blocks));
	lrc_super_address(buf->data, &uuid);
	/* Readers read a copy's unused rest too, so a bad sector there has to be rewritten. */
	if (lrc_job_wanted(batch->pool, LRC_JOB_SCRUB) ||
	    (member->dev && READ_ONCE(member->dev->bad.count))) {
		memset(lrc_nth_block(buf->data, blocks), 0, lrc_bytes(LRC_SUPER_BLOCKS - blocks));
		blocks = LRC_SUPER_BLOCKS;
	}
	for (copy = !member->side; copy < LRC_SUPER_COPIES; copy += 2)
		lrc_batch_add(batch, member, LRC_IO_WRITE_FUA,
			      lrc_super_block(le64_to_cpu(record->blocks), copy), blocks, buf,
			      buf->data);
}

static void write_some(struct lrc_pool *pool, struct round *round)
{
	struct lrc_buf *bufs[MEMBERS_AT_ONCE];
	struct lrc_batch *batch;
	unsigned long index;
	unsigned int i = 0, nr_bufs = 1;

	/* Hung members may be keeping some, and one is enough to get on with. */
	lrc_buf_pool_take(&pool->supers->buffers, bufs, 1, LRC_TAKE_WAIT);
	while (nr_bufs < MEMBERS_AT_ONCE &&
	       lrc_buf_pool_take(&pool->supers->buffers, &bufs[nr_bufs], 1, LRC_TAKE_TRY))
		nr_bufs++;
	batch = lrc_batch_alloc(pool, 2 * MEMBERS_AT_ONCE);
	mutex_lock(&pool->lock);
	for_each_set_bit(index, round->targets, LRC_MEMBER_INDEXES) {
		__clear_bit(index, round->targets);
		queue_copies(batch, pool->members[index], bufs[i], round->blocks);
		if (++i == nr_bufs)
			break;
	}
	mutex_unlock(&pool->lock);

	lrc_batch_run(batch);

	mutex_lock(&pool->lock);
	for (i = 0; i < batch->count; i += 2) {
		const struct lrc_io *head = &batch->ios[i].io, *tail = &batch->ios[i + 1].io;
		struct lrc_member *member = head->member;

		if (head->error || tail->error || head->incarnation != member->incarnation) {
			round->complete = false;
			continue;
		}
		member->record->synced = round->generation;
		member->side = !member->side;
	}
	mutex_unlock(&pool->lock);

	lrc_batch_put(batch);
	for (i = 0; i < nr_bufs; i++)
		lrc_buf_put(bufs[i]);
}

/* Returns -EAGAIN if a member dropped out or was left out, for the next round to deal with. */
static int commit_round(struct lrc_pool *pool)
{
	struct lrc_supers *supers = pool->supers;
	struct round round = { .complete = true };
	u64 version;

	mutex_lock(&pool->lock);
	if (!lrc_pool_writable(pool)) {
		mutex_unlock(&pool->lock);
		return -EIO;
	}
	version = pool->members_version;
	compose(pool, &round);
	mutex_unlock(&pool->lock);

	while (!bitmap_empty(round.targets, LRC_MEMBER_INDEXES))
		write_some(pool, &round);
	if (!round.complete)
		return -EAGAIN;

	mutex_lock(&pool->lock);
	pool->super.settled = round.generation;
	WRITE_ONCE(pool->settled_features, round.features);
	mutex_unlock(&pool->lock);
	WRITE_ONCE(supers->settled_version, supers->announced_version);
	supers->announced_version = version;
	return 0;
}

static bool members_settled(const struct lrc_pool *pool)
{
	return READ_ONCE(pool->supers->settled_version) == READ_ONCE(pool->members_version);
}

static int commit_super(struct lrc_pool *pool, bool even_if_settled)
{
	int err = even_if_settled ? -EAGAIN : 0;

	mutex_lock(&pool->supers->lock);
	while (err == -EAGAIN || (!err && !members_settled(pool)))
		err = commit_round(pool);
	mutex_unlock(&pool->supers->lock);
	return err;
}

int lrc_super_commit(struct lrc_pool *pool)
{
	return commit_super(pool, true);
}

int lrc_super_commit_members(struct lrc_pool *pool)
{
	return members_settled(pool) ? 0 : commit_super(pool, false);
}

struct lrc_label *lrc_super_verify(struct lrc_pool *pool, struct lrc_member *member)
{
	struct lrc_label *label;

	mutex_lock(&pool->supers->lock);
	label = lrc_member_read_label(pool, member, 4 * lrc_setting(pool, LRC_SET_STALL_TIMEOUT));
	mutex_unlock(&pool->supers->lock);
	return label;
}
