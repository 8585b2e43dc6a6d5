// SPDX-License-Identifier: GPL-2.0-only
/*
 * Judges a segment of the device by the seeks that reading it would take, and if there are too
 * many, copies it to the cleaner's write point. Blocks are read as a user's would be, and keep
 * their checksums. No region is claimed, so each move is checked against the map as it is made.
 *
 * A block with the old kind of checksum stays where it is in an array that has the new kind.
 * Giving it a new one takes a check of its parities, which a conversion makes.
 */
#include "background/defrag.h"
#include "background/internal.h"
#include "stripe/chunk_cache.h"

#define SEGMENT_BLOCKS	(SZ_32M / LRC_BLOCK_SIZE)
/* A segment may take a seek for this many blocks, beyond those that any layout needs. */
#define BLOCKS_PER_SEEK	(SZ_2M / LRC_BLOCK_SIZE)
/* A disk reads on across a gap of this many chunks. */
#define GAP_CHUNKS	4U
/* Between two looks at the throttle and the room, unless that would eat the cleaner's reserve. */
#define STEP_CHUNKS	64U

static u32 region_blocks(const struct lrc_pool *pool)
{
	return READ_ONCE(lrc_totals(pool)->budget.region_blocks);
}

u32 lrc_defrag_segment_blocks(const struct lrc_pool *pool)
{
	return min_t(u32, SEGMENT_BLOCKS, 4 * region_blocks(pool));
}

static bool movable(const struct lrc_pool *pool, const struct lrc_region *region)
{
	return region && !lrc_region_old_checksum(pool, region) &&
	       !lrc_region_has(region, LRC_REGION_DAMAGED);
}

/* Gets the next extent, in a read section. One that cannot be looked up counts as unmapped. */
static const struct lrc_run *next_run(struct lrc_defrag *defrag, u64 *block, u64 end)
{
	struct lrc_run *run = &defrag->extent.run;

	if (!lrc_map_next(defrag->pool, &defrag->iter, &defrag->extent, false)) {
		*block += run->count;
		return run;
	}
	*block = min((div_u64(*block, LRC_FANOUT) + 1) * LRC_FANOUT, end);
	lrc_map_seek(&defrag->iter, *block, end);
	run->region = NULL;
	return run;
}

static bool takes_seek(struct lrc_defrag *defrag, const struct lrc_run *run)
{
	struct lrc_fragment fragment = lrc_fragment(run->region, run->spot.fragment);
	u64 start = lrc_chunk_start(defrag->pool, fragment, run->spot.row) + run->spot.column;
	u64 gap = start - defrag->heads[fragment.member];

	defrag->heads[fragment.member] = start + run->count;
	return gap > (u64)GAP_CHUNKS * lrc_chunk_blocks(defrag->pool);
}

/* Returns 1 if the blocks are scattered, 0 if not, and -ENODATA if none is mapped. */
static int judge(struct lrc_defrag *defrag, u64 block, u64 end)
{
	struct lrc_pool *pool = defrag->pool;
	u32 seeks = 0, blocks = 0, regions;
	bool mapped = false;
	unsigned int phase;

	lrc_map_load(pool, block, end);
	memset(defrag->heads, 0, sizeof(defrag->heads));
	phase = lrc_read_begin(pool);
	lrc_map_seek(&defrag->iter, block, end);
	while (block < end) {
		const struct lrc_run *run = next_run(defrag, &block, end);

		mapped = mapped || run->region;
		if (movable(pool, run->region)) {
			blocks += run->count;
			seeks += takes_seek(defrag, run);
		}
	}
	lrc_read_end(pool, phase);
	if (!mapped)
		return -ENODATA;
	regions = 2 + blocks / region_blocks(pool);
	return seeks > regions * lrc_data_code(pool)->n + blocks / BLOCKS_PER_SEEK;
}

/* A block that cannot be read is left for read repair, which the fetch has queued. */
static void read_run(struct lrc_defrag *defrag, const struct lrc_extent *extent)
{
	const struct lrc_run *run = &extent->run;
	struct lrc_data data;
	u32 i;

	if ((defrag->nr_moves && run->kind != defrag->kind) ||
	    lrc_fetch(defrag->pool, run, LRC_FETCH_ANY, &data))
		return;
	memcpy(lrc_nth_block(defrag->data, defrag->nr_moves), data.data, lrc_bytes(run->count));
	lrc_buf_put(data.buf);
	defrag->kind = run->kind;
	for (i = 0; i < run->count; i++)
		defrag->moves[defrag->nr_moves++] = (struct lrc_relocation){
			extent->block + i,
			{ extent->first.region, extent->first.offset + i, run->crcs[i] }
		};
}

/* There are at most LRC_MAX_CHUNK_BLOCKS. */
static void read_blocks(struct lrc_defrag *defrag, u64 block, u64 end)
{
	struct lrc_pool *pool = defrag->pool;
	unsigned int phase = lrc_read_begin(pool);

	defrag->nr_moves = 0;
	lrc_map_seek(&defrag->iter, block, end);
	while (block < end)
		if (movable(pool, next_run(defrag, &block, end)->region))
			read_run(defrag, &defrag->extent);
	lrc_read_end(pool, phase);
}

/* Moves *@block up to @end, or after -EAGAIN to the first that has to be looked up again. */
static int move_blocks(struct lrc_defrag *defrag, u64 *block, u64 end)
{
	struct lrc_pool *pool = defrag->pool;
	u64 saved = lrc_map_saved(pool);
	struct lrc_reservation res;
	int moved;

	read_blocks(defrag, *block, end);
	for (u32 at = 0; at < defrag->nr_moves; at += res.count) {
		*block = defrag->moves[at].block;
		moved = lrc_admit_blocks(pool, LRC_WP_CLEANER, defrag->nr_moves - at, false, &res);
		if (moved)
			return moved;
		memcpy(res.data, lrc_nth_block(defrag->data, at), lrc_bytes(res.count));
		moved = lrc_map_relocate(pool, &res, defrag->moves + at, defrag->kind, saved);
		if (moved < 0)
			return moved;
		lrc_count(pool, LRC_COUNT_DEFRAGMENTED_BYTES, lrc_bytes(moved));
		defrag->moved = true;
	}
	*block = end;
	return 0;
}

/* With *@fetched at the block up to which the data is on its way. */
static int rewrite_step(struct lrc_defrag *defrag, u64 *block, u64 *fetched, u64 end)
{
	struct lrc_pool *pool = defrag->pool;
	u32 step = min(STEP_CHUNKS * lrc_chunk_blocks(pool), region_blocks(pool) / 4 + 1), extents;
	u32 ahead = lrc_chunk_cache_limit(pool) / 4 * lrc_chunk_blocks(pool);
	u64 stop = min(end, *block + step), started = lrc_cleaner_pace(pool, stop - *block);
	int err = lrc_defrag_may_go_on(defrag) ? 0 : -EINTR;

	while (!err && *block < stop) {
		if (*fetched <= *block && ahead)
			*fetched = lrc_map_read_data_ahead(pool, *block, min(end, *block + ahead),
							   &extents);
		err = move_blocks(defrag, block, min(stop, *block + LRC_MAX_CHUNK_BLOCKS));
	}
	lrc_throttle_done(&pool->cleaner->throttle, started);
	return err == -EAGAIN ? 0 : err;
}

int lrc_defrag_segment(struct lrc_defrag *defrag, u64 *block, u64 end)
{
	struct lrc_pool *pool = defrag->pool;
	u64 fetched = *block, started = lrc_cleaner_pace(pool, (u32)(end - *block) / LRC_FANOUT);
	int verdict = judge(defrag, *block, end), err = 0;

	lrc_throttle_done(&pool->cleaner->throttle, started);
	if (verdict <= 0) {
		*block = end;
		return verdict;
	}
	while (!err && *block < end)
		err = rewrite_step(defrag, block, &fetched, end);
	return err;
}
