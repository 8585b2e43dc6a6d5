// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each member has a ring for the log. A record says where the next one goes, on the
 * members with most room, so the log rotates over all of them.
 */
#include "commit/internal.h"
#include "member/io.h"

/* Where in its ring's endless sequence the member has room for the longest record. */
static u64 next_position(const struct lrc_pool *pool, const struct lrc_member *member)
{
	const struct lrc_ring *ring = ring_of(pool, member);
	u32 size = pool->super.geo.log_blocks;

	if ((ring->head & (size - 1)) + LRC_RECORD_BLOCKS > size)
		return round_up(ring->head, (u64)size);
	return ring->head;
}

/* 0 if the longest record does not fit. */
static u32 ring_room(const struct lrc_pool *pool, const struct lrc_member *member)
{
	u64 end = next_position(pool, member) + LRC_RECORD_BLOCKS;
	u64 limit = ring_of(pool, member)->tail + pool->super.geo.log_blocks;

	return end > limit ? 0 : limit - end + 1;
}

/* Describes the rings to the placer: as they are, or with @any_room as if none were full. */
static struct lrc_placer *survey_rings(struct lrc_pool *pool, bool any_room)
{
	struct lrc_placer *placer = lrc_space_survey(pool, true);
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		placer->sites[member->index].slots = pool->super.geo.log_blocks;
		placer->sites[member->index].free = any_room ? 1 : ring_room(pool, member);
	}
	return placer;
}

static unsigned int choose_members(struct lrc_pool *pool, struct lrc_placer *placer, u16 *members)
{
	return lrc_place_copies(placer, lrc_data_code(pool),
				lrc_layout_tolerance(pool->super.layout) + 1, members);
}

/* Whether full rings have cost @place a copy, or its spread over domains or groups. */
static bool cramped(struct lrc_pool *pool, const struct lrc_place *place)
{
	u16 others[LRC_MAX_COPIES];
	struct lrc_placer *placer;
	struct lrc_member *member;
	bool full = false;

	lrc_for_each_member(pool, member)
		full = full || !ring_room(pool, member);
	if (!full)
		return false;
	placer = survey_rings(pool, true);
	return place->copies < choose_members(pool, placer, others) ||
	       lrc_place_copies_misplaced(placer, lrc_data_code(pool), place->member,
					  place->copies);
}

/* With @afresh the rings count as empty, as they will be before the record is written. */
int lrc_log_choose_place(struct lrc_pool *pool, struct lrc_place *place, u64 sequence, bool afresh)
{
	u32 size = pool->super.geo.log_blocks;
	unsigned int i;

	lockdep_assert_held(&pool->lock);
	place->copies = choose_members(pool, survey_rings(pool, afresh), place->member);
	if (!place->copies || (!afresh && cramped(pool, place)))
		return -ENOSPC;

	for (i = 0; i < place->copies; i++) {
		struct lrc_member *member = pool->members[place->member[i]];
		struct lrc_ring *ring = ring_of(pool, member);

		ring->head = next_position(pool, member);
		ring->used = sequence;
		place->block[i] = LRC_SUPER_AREA + (ring->head & (size - 1));
		if (!afresh && ring->head - ring->tail > size / 2 &&
		    ring->tail == ring->head_at_freeze)
			lrc_checkpoint_request(pool);
	}
	pool->log->copies = min(pool->log->copies, place->copies);
	return 0;
}

int lrc_log_margin(struct lrc_pool *pool)
{
	const struct lrc_log *log = pool->log;
	int margin = (int)min(log->copies, log->copies_before_freeze) - 1;
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member) {
		const struct lrc_ring *ring = ring_of(pool, member);

		margin -= ring->missed >= log->start ||
			  (ring->used >= log->start && !member->online);
	}
	return margin;
}

bool lrc_log_blank(struct lrc_pool *pool, struct lrc_member *member, u32 at)
{
	const struct lrc_ring *ring = ring_of(pool, member);
	u32 size = pool->super.geo.log_blocks;
	struct lrc_batch *batch;
	struct lrc_buf *buf;
	struct lrc_io *io;
	bool blank;

	/* Keeps commits from taking the block meanwhile. */
	mutex_lock(&pool->log->lock);
	mutex_lock(&pool->lock);
	blank = ((at - ring->tail) & (size - 1)) >= ring->head - ring->tail;
	mutex_unlock(&pool->lock);
	if (blank) {
		lrc_buf_pool_take(&pool->log->buffers, &buf, 1, LRC_TAKE_WAIT);
		memset(buf->data, 0, LRC_BLOCK_SIZE);
		batch = lrc_batch_alloc(pool, 1);
		io = &lrc_batch_add(batch, member, LRC_IO_WRITE_FUA, LRC_SUPER_AREA + at, 1, buf,
				    buf->data)->io;
		lrc_batch_run(batch);
		blank = !io->error;
		lrc_batch_put(batch);
		lrc_buf_put(buf);
	}
	mutex_unlock(&pool->log->lock);
	return blank;
}

void lrc_log_enrol(struct lrc_pool *pool, const struct lrc_member *member)
{
	lockdep_assert_held(&pool->lock);
	ring_of(pool, member)->used = 0;
	ring_of(pool, member)->missed = 0;
}

void lrc_log_rolled_back(struct lrc_pool *pool, const struct lrc_member *member)
{
	lockdep_assert_held(&pool->lock);
	ring_of(pool, member)->missed = ring_of(pool, member)->used;
}

bool lrc_log_uses(struct lrc_pool *pool, const struct lrc_member *member)
{
	lockdep_assert_held(&pool->lock);
	return ring_of(pool, member)->used >= pool->super.log.sequence;
}
