// SPDX-License-Identifier: GPL-2.0-only
/*
 * Moves what is in use out of a sealed region. Data is appended to the cleaner's
 * write point, with a change that the merge applies only if the block is still in the
 * victim. Readers see the new place only with the next checkpoint, so a move
 * needs no lock and no log, and a crash forgets it.
 *
 * It takes a window of as many rows as it can borrow RAM for. It looks their blocks up in
 * logical order, reads the live ones in the order of the disks, and writes them in logical
 * order again. So each map leaf is read once, and neighbours come to lie side by side.
 *
 * A block keeps its checksum, unless it moves from a region with the old kind to
 * one with the new. The new one would vouch for a stale block that the old one
 * is blind to, so such blocks are first checked against their parities as well.
 */
#include "background/internal.h"
#include "commit/commit.h"
#include "map/map.h"

/* Enough lookups to fill every member's queue, and few enough to take well under a second. */
#define BATCH_BLOCKS	(LRC_BATCH_MAX * LRC_MAX_CHUNK_BLOCKS)

struct move {
	struct lrc_entry rmap;
	u32 offset;		/* in the victim */
};

/* A chunk that has been read. */
struct chunk {
	struct lrc_buf *kept;	/* NULL if it lasts only until the scan's next step */
	u8 *data;		/* NULL if its reverse map entries could not be had */
	u16 missing;
};

struct lrc_move_window {
	struct lrc_pool *pool;
	struct lrc_scan *scan;
	struct lrc_region *victim;
	struct lrc_evacuation *result;

	u32 row, end;
	u32 nr_moves;
	struct move *moves;	/* that are yet to be made, in logical order */
	struct chunk *chunks;	/* by row, and then by data fragment */
	u64 *wanted;		/* for each row, the fragments that the moves need */
	struct lrc_entry entries[BATCH_BLOCKS];

	/* For one step of the scan, if no more can be had. */
	struct move own_moves[BATCH_BLOCKS];
	struct chunk own_chunks[LRC_BATCH_MAX];
	u64 own_wanted[LRC_SCAN_ROWS];
};

struct lrc_move_window *lrc_move_window_create(void)
{
	return kvzalloc(sizeof(struct lrc_move_window), GFP_KERNEL);
}

static u32 row_blocks(const struct lrc_move_window *window)
{
	return lrc_row_blocks(window->pool, window->victim);
}

static struct chunk *chunk_of(const struct lrc_move_window *window, u32 offset)
{
	return &window->chunks[(offset - window->row * row_blocks(window)) /
			       lrc_chunk_blocks(window->pool)];
}

/* The copy of the block, or NULL if that could not be had. */
static const u8 *block_of(const struct lrc_move_window *window, const struct move *move)
{
	const struct chunk *chunk = chunk_of(window, move->offset);
	u32 column = move->offset % lrc_chunk_blocks(window->pool);

	return !chunk->data || (chunk->missing & BIT(column)) ? NULL :
								lrc_nth_block(chunk->data, column);
}

static int compare_moves(const void *left, const void *right)
{
	u64 a = lrc_rmap_block(((const struct move *)left)->rmap);
	u64 b = lrc_rmap_block(((const struct move *)right)->rmap);

	return a < b ? -1 : a > b;
}

/* Lists every block that the reverse map names. */
static void list_blocks(struct lrc_move_window *window)
{
	u32 first = window->row * row_blocks(window), end = window->end * row_blocks(window);
	u32 offset, count, i;

	window->nr_moves = 0;
	for (offset = first; offset < end; offset += count) {
		count = min(end - offset, row_blocks(window));
		if (lrc_map_reverse(window->pool, window->victim, offset, count, window->entries)) {
			window->result->unreadable += count;
			continue;
		}
		for (i = 0; i < count; i++)
			if (!lrc_entry_none(window->entries[i]))
				window->moves[window->nr_moves++] =
					(struct move){ window->entries[i], offset + i };
		cond_resched();
	}
	sort(window->moves, window->nr_moves, sizeof(*window->moves), compare_moves, NULL);
	lrc_cleaner_account(window->pool, window->victim, window->result,
			    end - first - window->nr_moves, 0);
}

static bool is_live(struct lrc_move_window *window, const struct move *move)
{
	int used = lrc_map_points_to(window->pool, lrc_rmap_block(move->rmap), window->victim,
				     move->offset);

	window->result->unreadable += used < 0;
	return used > 0;
}

/* Writers get their share of the dead blocks at once, since finding them may take longest. */
static int drop_dead_blocks(struct lrc_move_window *window)
{
	struct lrc_pool *pool = window->pool;
	u32 at, count, i, live = 0, dead = 0;

	for (at = 0; at < window->nr_moves; at += count) {
		u64 started = lrc_cleaner_pace(pool, dead);

		count = min(window->nr_moves - at, BATCH_BLOCKS);
		for (i = 0; i < count; i++)
			window->entries[i] = window->moves[at + i].rmap;
		lrc_map_prefetch(pool, window->entries, count);
		for (i = 0, dead = 0; i < count; i++) {
			if (is_live(window, &window->moves[at + i]))
				window->moves[live++] = window->moves[at + i];
			else
				dead++;
		}
		lrc_throttle_done(&pool->cleaner->throttle, started);
		lrc_cleaner_account(pool, window->victim, window->result, dead, 0);
		if (!lrc_pool_running(pool))
			return -EIO;
	}
	window->nr_moves = live;
	return 0;
}

/* Only an operator gives up on data, and only once no member that may hold it is expected. */
static bool may_mark_lost(struct lrc_pool *pool, const struct lrc_region *region)
{
	unsigned int f;

	for (f = 0; f < region->code->n; f++)
		if (READ_ONCE(pool->super.members[lrc_fragment(region, f).member].state) ==
		    LRC_MEMBER_OFFLINE)
			return false;
	return lrc_region_has(region, LRC_REGION_ABANDONED);
}

static int leave_behind(struct lrc_move_window *window, const struct move *move)
{
	struct lrc_pool *pool = window->pool;
	int err;

	/* It may have been overwritten since it was looked up. */
	if (!is_live(window, move))
		return 0;
	if (!chunk_of(window, move->offset)->data || !may_mark_lost(pool, window->victim)) {
		window->result->unreadable++;
		return 0;
	}
	err = lrc_admit_changes(pool, LRC_WP_CLEANER, 1, false);
	if (!err)
		lrc_map_mark_lost(pool, lrc_rmap_block(move->rmap), window->victim);
	return err;
}

static int reserve_for_moves(struct lrc_pool *pool, u32 most, struct lrc_reservation *res)
{
	int err;

	while ((err = lrc_admit_blocks(pool, LRC_WP_CLEANER, most, false, res)) == -ENOSPC) {
		if (lrc_map_stats(pool).emptied)
			err = lrc_checkpoint_background(pool);
		else if (lrc_wp_reopen(pool, LRC_WP_CLEANER))
			err = 0;
		if (err)
			break;
	}
	return err;
}

/* Copies the block to @to, which is in @region. Returns false if it must not move. */
static bool copy_block(const struct lrc_move_window *window, const struct move *move,
		       const struct lrc_region *region, u8 *to, u32 *crc)
{
	memcpy(to, block_of(window, move), LRC_BLOCK_SIZE);
	if (lrc_region_checksum_kind(region) == lrc_region_checksum_kind(window->victim))
		return true;
	/* The old checksum comes second, so that it vouches for the bytes that the new one saw. */
	*crc = lrc_region_checksum(region, to);
	return window->scan->plan.thorough &&
	       lrc_region_checksum(window->victim, to) == move->rmap.crc;
}

/*
 * Makes the first few of @count moves, and adds how many to *@made. Returns -EAGAIN if the rest
 * must be read again, as when an upgrade came between.
 */
static int move_some(struct lrc_move_window *window, const struct move *moves, u32 count, u32 *made)
{
	struct lrc_entry moved[LRC_MAX_CHUNK_BLOCKS];
	struct lrc_reservation res;
	int err = reserve_for_moves(window->pool, count, &res);
	u32 copied;

	if (err)
		return err;
	for (copied = 0; copied < res.count; copied++) {
		moved[copied] = moves[copied].rmap;
		if (!copy_block(window, &moves[copied], res.region, lrc_nth_block(res.data, copied),
				&moved[copied].crc))
			break;
	}
	/* A block that the reverse map does not name is zeros. */
	memset(lrc_nth_block(res.data, copied), 0, lrc_bytes(res.count - copied));

	lrc_map_move(window->pool, &res, window->victim, moved, copied);
	*made += copied;
	return copied == res.count ? 0 : -EAGAIN;
}

/*
 * Deals with a batch of moves from *@at on, which it advances. Those of blocks from @limit on
 * have not been read, and are put back at *@left.
 */
static int move_batch(struct lrc_move_window *window, u32 limit, u32 *at, u32 *left)
{
	u32 count, moved = 0, dropped = 0;
	int err = 0;

	while (!err && *at < window->nr_moves && moved + dropped < BATCH_BLOCKS) {
		struct move *moves = window->moves + *at;
		u32 most = min(window->nr_moves - *at, LRC_MAX_CHUNK_BLOCKS), made = 0;

		for (count = 0; count < most; count++)
			if (moves[count].offset >= limit || !block_of(window, &moves[count]))
				break;
		if (count) {
			err = move_some(window, moves, count, &made);
		} else if (moves->offset >= limit) {
			window->moves[(*left)++] = *moves;
		} else {
			err = leave_behind(window, moves);
			dropped++;
		}
		moved += made;
		*at += count ? made : 1;
	}
	lrc_cleaner_account(window->pool, window->victim, window->result, moved + dropped, moved);
	return err;
}

/* Makes the moves out of the rows before @row, and keeps the others. */
static int make_moves(struct lrc_move_window *window, u32 row)
{
	struct lrc_pool *pool = window->pool;
	u32 at = 0, left = 0;
	int err = 0;

	while (!err && at < window->nr_moves) {
		u64 started = lrc_cleaner_pace(pool, min(window->nr_moves - at, BATCH_BLOCKS) / 2);

		err = move_batch(window, row * row_blocks(window), &at, &left);
		lrc_throttle_done(&pool->cleaner->throttle, started);
	}
	memmove(window->moves + left, window->moves + at,
		(window->nr_moves - at) * sizeof(*window->moves));
	window->nr_moves -= at - left;
	return err;
}

static void put_chunks(struct lrc_move_window *window, u32 row, u32 end)
{
	struct chunk *chunk = chunk_of(window, row * row_blocks(window));

	for (; chunk < chunk_of(window, end * row_blocks(window)); chunk++) {
		if (chunk->kept)
			lrc_lookahead_put(&window->scan->ahead, chunk->kept);
		*chunk = (struct chunk){ .kept = NULL };
	}
}

/* Notes the chunks of the scan's rows. With @keep, returns whether they outlast its step. */
static bool note_chunks(struct lrc_move_window *window, bool keep)
{
	struct lrc_scan *scan = window->scan;
	unsigned int f, i;

	for (i = 0; i < scan->nr_rows; i++) {
		const struct lrc_stripe *stripe = &scan->stripes[i];

		lrc_for_each_fragment(f, scan->want[i]) {
			struct chunk *chunk = chunk_of(window, stripe->row * row_blocks(window)) + f;

			chunk->kept = keep ? lrc_lookahead_keep(&scan->ahead, stripe, f) : NULL;
			keep = chunk->kept;
			chunk->data = keep ? chunk->kept->data : stripe->frags[f];
			chunk->missing = stripe->missing[f];
		}
	}
	return keep;
}

/* Reads the rows that the scan has begun. */
static int read_step(struct lrc_move_window *window)
{
	struct lrc_pool *pool = window->pool;
	struct lrc_scan *scan = window->scan;
	u32 i, chunks = 0;
	u64 started;
	int err;

	for (i = 0; i < scan->nr_rows; i++)
		chunks += hweight64(scan->want[i]);
	if (!chunks)
		return 0;
	started = lrc_cleaner_pace(pool, chunks * lrc_chunk_blocks(pool) / 2);
	do {
		err = lrc_pool_running(pool) ? lrc_scan_read(scan) : -EIO;
	} while (err == -EAGAIN);
	lrc_throttle_done(&pool->cleaner->throttle, started);
	return err;
}

static u64 wanted_fragments(void *context, u32 row)
{
	const struct lrc_move_window *window = context;

	return window->wanted[row - window->row];
}

static void plan_reads(struct lrc_move_window *window)
{
	struct lrc_pool *pool = window->pool;
	u32 i;

	memset(window->wanted, 0, (window->end - window->row) * sizeof(*window->wanted));
	for (i = 0; i < window->nr_moves; i++) {
		struct lrc_spot spot = lrc_spot_of(pool, window->victim, window->moves[i].offset);

		window->wanted[spot.row - window->row] |= BIT_ULL(spot.fragment);
	}
	lrc_scan_plan(window->scan, &(struct lrc_scan_plan){
		.end = window->end, .want = wanted_fragments, .context = window,
		.thorough = lrc_region_old_checksum(pool, window->victim),
		.hurry = &pool->cleaner->hurry,
	});
}

/* If RAM runs out before the window's end, what has been read so far is moved first. */
static int read_and_move(struct lrc_move_window *window)
{
	struct lrc_scan *scan = window->scan;
	u32 row = window->row, first = row;
	int err = 0;

	plan_reads(window);
	while (!err && row < window->end) {
		bool unmapped = lrc_scan_begin(scan, row, window->end), kept = true;

		row += scan->nr_rows;
		err = unmapped ? 0 : read_step(window);
		if (!err && !unmapped)
			kept = note_chunks(window, row < window->end);
		if (!err && (!kept || row == window->end)) {
			err = make_moves(window, row);
			put_chunks(window, first, row);
			first = row;
		}
		lrc_scan_release(scan);
	}
	put_chunks(window, first, row);
	return err;
}

/* Points the window at arrays for the rows that it can borrow RAM for, and returns how many. */
static u32 allocate_arrays(struct lrc_move_window *window, void **memory)
{
	const struct lrc_region *victim = window->victim;
	u32 k = victim->code->layout.k, least = lrc_scan_rows(victim->code->n);
	u32 rows = lrc_lookahead_share(&window->scan->ahead) / k;

	*memory = NULL;
	if (rows > least) {
		rows = DIV_ROUND_UP(victim->rows, DIV_ROUND_UP(victim->rows, rows));
		*memory = lrc_kvmalloc(rows * (sizeof(u64) + k * sizeof(struct chunk) +
					       row_blocks(window) * sizeof(struct move)),
				       LRC_GFP_TRY);
	}
	if (!*memory) {
		window->wanted = window->own_wanted;
		window->chunks = window->own_chunks;
		window->moves = window->own_moves;
		return least;
	}
	window->wanted = *memory;
	window->chunks = (void *)(window->wanted + rows);
	window->moves = (void *)(window->chunks + (size_t)rows * k);
	memset(window->chunks, 0, (size_t)rows * k * sizeof(*window->chunks));
	return rows;
}

static int evacuate_data(struct lrc_move_window *window)
{
	const struct lrc_region *victim = window->victim;
	void *memory;
	u32 rows = allocate_arrays(window, &memory);
	int err = 0;

	lrc_scan_fetch_leaves(window->scan, false);
	window->result->window_blocks = rows * row_blocks(window);
	for (window->row = 0; !err && window->row < victim->rows; window->row = window->end) {
		window->end = min_t(u32, window->row + rows, victim->rows);
		list_blocks(window);
		err = drop_dead_blocks(window);
		while (window->nr_moves && (!err || err == -EAGAIN))
			err = read_and_move(window);
	}
	kvfree(memory);
	return err;
}

int lrc_evacuate(struct lrc_cleaner *cleaner, struct lrc_region *victim,
		 struct lrc_evacuation *result)
{
	struct lrc_move_window *window = cleaner->window;
	int err;

	if (!victim->rows)
		return 0;
	window->pool = cleaner->pool;
	window->scan = cleaner->scan;
	window->victim = victim;
	window->result = result;
	lrc_scan_open(cleaner->scan, victim);
	err = victim->kind == LRC_REGION_META ? lrc_evacuate_pages(cleaner->scan, result) :
						evacuate_data(window);
	lrc_scan_close(cleaner->scan);
	return err;
}
