// SPDX-License-Identifier: GPL-2.0-only
/* The first part of a scrub: the superblocks, the log and the region table. */
#include "background/internal.h"
#include "commit/commit.h"

#define RINGS_AT_ONCE	16U

/* A member, and how much of its ring has been read without an error. */
struct ring {
	struct lrc_member *member;
	u32 good;
};

static void count_mended(struct lrc_pool *pool, unsigned int blocks)
{
	lrc_count(pool, LRC_COUNT_MENDED_BLOCKS, blocks);
	lrc_scrub_count(pool, blocks, 0);
}

static int try_read(struct lrc_pool *pool, struct lrc_member *member, u64 block, u32 count)
{
	struct lrc_buf *buf;
	int err;

	lrc_buf_pool_take(&pool->repair->buffers, &buf, 1, LRC_TAKE_WAIT);
	err = lrc_read_blocks(pool, member, block, count, false, buf, buf->data);
	lrc_buf_put(buf);
	return err;
}

/* Counts the bad copies. The superblocks that the scrub commits then overwrite them. */
static void check_label(struct lrc_pool *pool, struct lrc_member *member)
{
	u32 unreadable = 0, corrupt = 0, passed_over = 0;
	struct lrc_label *label;

	label = lrc_super_verify(pool, member);
	if (!IS_ERR(label)) {
		unreadable = label->unreadable;
		corrupt = label->corrupt;
		passed_over = label->passed_over;
		kvfree(label);
	} else if (PTR_ERR(label) == -EIO) {
		unreadable = LRC_SUPER_COPIES;
	} else if (PTR_ERR(label) != -ENOMEM && PTR_ERR(label) != -ETIMEDOUT) {
		corrupt = LRC_SUPER_COPIES;
	}
	lrc_member_blame(member, LRC_FAULT_READ, unreadable);
	lrc_member_blame(member, LRC_FAULT_CHECKSUM, corrupt);
	count_mended(pool, unreadable + corrupt + passed_over);
}

/*
 * Recovery reads where the next record would go, so a ring's free part has to be
 * readable too. This checks the blocks from @first on, as many as one I/O takes.
 */
static void repair_ring_piece(struct lrc_pool *pool, struct lrc_member *member, u32 first)
{
	u32 at;

	if (try_read(pool, member, LRC_SUPER_AREA + first, LRC_MAX_CHUNK_BLOCKS) != -EIO)
		return;
	for (at = first; at < first + LRC_MAX_CHUNK_BLOCKS && lrc_member_online(member); at++)
		if (try_read(pool, member, LRC_SUPER_AREA + at, 1) == -EIO)
			count_mended(pool, lrc_log_blank(pool, member, at));
}

/* Returns whether the member is online, after waiting if it is expected back. */
static bool await_member(struct lrc_pool *pool, struct lrc_member *member)
{
	while (lrc_scrubbing(pool) && lrc_member_expected(pool, member))
		lrc_scrub_nap(pool);
	return lrc_member_online(member);
}

static void repair_ring(struct lrc_pool *pool, struct lrc_member *member, u32 first)
{
	u32 tries = 0, incarnation;

	while (first < pool->super.geo.log_blocks && tries++ < LRC_SCRUB_TRIES &&
	       await_member(pool, member) && lrc_scrubbing(pool)) {
		incarnation = READ_ONCE(member->incarnation);
		repair_ring_piece(pool, member, first);
		if (incarnation == READ_ONCE(member->incarnation)) {
			first += LRC_MAX_CHUNK_BLOCKS;
			tries = 0;
		}
	}
	if (lrc_scrubbing(pool))
		lrc_scrub_count(pool, 0, pool->super.geo.log_blocks - first);
}

/* Reads the piece at @first of each ring that is good so far. Errors are left to repair_ring(). */
static void read_rings(struct lrc_pool *pool, struct ring *rings, u32 count, u32 first)
{
	struct lrc_batch *batch = lrc_batch_alloc(pool, count);
	struct lrc_batch_io *each;
	struct lrc_buf *buf;
	u32 i;

	for (i = 0; i < count; i++)
		if (rings[i].good == first && lrc_member_online(rings[i].member) &&
		    lrc_buf_pool_take(&pool->repair->buffers, &buf, 1, LRC_TAKE_TRY))
			lrc_batch_add(batch, rings[i].member, LRC_IO_READ, LRC_SUPER_AREA + first,
				      LRC_MAX_CHUNK_BLOCKS, buf, buf->data)->tag = i;
	lrc_batch_run(batch);
	lrc_for_each_io(batch, each) {
		if (!each->io.error)
			rings[each->tag].good += LRC_MAX_CHUNK_BLOCKS;
		lrc_buf_put(each->io.buf);
	}
	lrc_batch_put(batch);
}

static void check_rings(struct lrc_pool *pool, struct ring *rings, u32 count)
{
	u32 i, first;

	for (first = 0; first < pool->super.geo.log_blocks && lrc_scrubbing(pool);
	     first += LRC_MAX_CHUNK_BLOCKS)
		read_rings(pool, rings, count, first);
	for (i = 0; i < count; i++)
		repair_ring(pool, rings[i].member, rings[i].good);
}

int lrc_scrub_replicas(struct lrc_pool *pool)
{
	struct ring rings[RINGS_AT_ONCE];
	struct lrc_member *member;
	u32 count = 0;
	int err;

	lrc_for_each_member(pool, member)
		if (await_member(pool, member) && lrc_scrubbing(pool))
			check_label(pool, member);

	/* What is in use is mended by being written anew, which a checkpoint does anyway. */
	err = lrc_checkpoint_verify(pool);
	if (err)
		return err;

	lrc_for_each_member(pool, member) {
		if (count == RINGS_AT_ONCE) {
			check_rings(pool, rings, count);
			count = 0;
		}
		rings[count++] = (struct ring){ member, 0 };
	}
	check_rings(pool, rings, count);
	/* The superblocks' other side. */
	return lrc_scrubbing(pool) ? lrc_super_commit(pool) : -EIO;
}
