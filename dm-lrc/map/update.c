// SPDX-License-Identifier: GPL-2.0-only
/*
 * Changing the map. Every change is first reserved, which may fail, and then made, which
 * cannot. A change that points to new blocks is reserved and made together with those
 * blocks, under the row lock. So a row is sent only when the delta names all its blocks.
 */
#include "map/internal.h"

/* Whether the delta can promise changes to @blocks blocks, however they are cut up. */
static bool blocks_fit(const struct lrc_map *map, u32 blocks)
{
	const struct lrc_delta *delta = map->active;

	blocks += map->reserved;
	return lrc_delta_fill(delta) + blocks <= map->delta_limit &&
	       delta->end + blocks * LRC_CHANGE_WORDS <= map->limits.words;
}

/* Whether the delta can promise @changes, or with 0 a range. */
static bool has_room(struct lrc_pool *pool, u32 changes)
{
	struct lrc_map *map = pool->map;
	bool room = changes ? blocks_fit(map, changes) :
			      map->active->nr_ranges + map->reserved_ranges < LRC_DELTA_RANGES;

	if (!room && !map->frozen)
		pool->callbacks->checkpoint_wanted(pool, LRC_NOW);
	return room && !map->freezing;
}

int lrc_map_reserve_blocks(struct lrc_pool *pool, enum lrc_wp_id id, u32 most,
			   struct lrc_reservation *res)
{
	struct lrc_map *map = pool->map;
	int err = 0;

	most = min(most, lrc_chunk_blocks(pool));
	spin_lock(map->lock);
	if (!has_room(pool, most))
		err = -EAGAIN;
	else if (!lrc_wp_take(pool, id, most, res))
		err = -ENOBUFS;
	else
		map->reserved += res->count;
	spin_unlock(map->lock);
	return err;
}

/* How many changes unmap @count blocks, or 0 if one range does. */
static u32 changes_for(u64 count)
{
	return count > LRC_DELTA_SMALL_DISCARD ? 0 : count;
}

int lrc_map_reserve(struct lrc_pool *pool, u64 count)
{
	struct lrc_map *map = pool->map;
	u32 changes = changes_for(count);
	bool room;

	spin_lock(map->lock);
	room = has_room(pool, changes);
	if (room) {
		map->reserved += changes;
		map->reserved_ranges += !changes;
	}
	spin_unlock(map->lock);
	return room ? 0 : -EAGAIN;
}

/* Ends a reservation of @changes, or with 0 of a range, and sees that a checkpoint follows. */
static void commit_changes(struct lrc_pool *pool, u32 changes)
{
	struct lrc_map *map = pool->map;
	const struct lrc_delta *delta = map->active;

	lockdep_assert_held(map->lock);
	map->reserved -= changes;
	map->reserved_ranges -= !changes;
	if (map->freezing && !map->reserved && !map->reserved_ranges)
		wake_up_all(&pool->wait);

	if (lrc_delta_fill(delta) >= map->limits.blocks / 8 * 7 ||
	    delta->nr_ranges >= LRC_DELTA_RANGES - LRC_DELTA_RANGES / 8)
		pool->callbacks->checkpoint_wanted(pool, LRC_NOW);
	/* A large discard is checkpointed soon after it stops growing, so that its space comes back. */
	if (!changes && delta->nr_ranges == 1)
		pool->callbacks->checkpoint_wanted(pool, LRC_SOON);
	else if (!map->checkpoint_scheduled)
		pool->callbacks->checkpoint_wanted(pool, LRC_EVENTUALLY);
	map->checkpoint_scheduled = true;
}

static void commit_blocks(struct lrc_pool *pool, const struct lrc_reservation *res)
{
	commit_changes(pool, res->count);
	lrc_wp_commit(pool, res);
}

static struct lrc_entry nth_place(const struct lrc_reservation *res, u32 n)
{
	return (struct lrc_entry){ .region = res->region->id, .offset = res->offset + n };
}

void lrc_map_insert(struct lrc_pool *pool, const struct lrc_reservation *res, u64 block,
		    const u32 *crcs)
{
	struct lrc_map *map = pool->map;

	spin_lock(map->lock);
	lrc_delta_write(map->active, block, res->count, nth_place(res, 0), crcs);
	commit_blocks(pool, res);
	spin_unlock(map->lock);
}

static bool still_current(struct lrc_pool *pool, const struct lrc_extent *old, u64 saved)
{
	struct lrc_entry now;

	if (lrc_delta_entries(pool, old->block, 1, &now))
		return lrc_entry_equal(now, old->first);
	return pool->map->saved == saved;
}

bool lrc_map_replace(struct lrc_pool *pool, const struct lrc_reservation *res,
		     const struct lrc_extent *old, u64 saved, u32 crc)
{
	struct lrc_map *map = pool->map;
	bool replaced;

	spin_lock(map->lock);
	replaced = still_current(pool, old, saved);
	/* A block that the reverse map does not name must be zeros. */
	if (replaced)
		lrc_delta_write(map->active, old->block, 1, nth_place(res, 0), &crc);
	else
		memset(res->data, 0, LRC_BLOCK_SIZE);
	commit_blocks(pool, res);
	spin_unlock(map->lock);
	return replaced;
}

static void unmap(struct lrc_delta *delta, u64 block, u64 count)
{
	if (changes_for(count))
		lrc_delta_write(delta, block, count, LRC_ENTRY_NONE, NULL);
	else
		lrc_delta_discard(delta, block, count);
}

void lrc_map_punch(struct lrc_pool *pool, u64 block, u64 count)
{
	spin_lock(pool->map->lock);
	if (changes_for(count) || !lrc_delta_extend(pool->map->active, block, count))
		unmap(pool->map->active, block, count);
	commit_changes(pool, changes_for(count));
	spin_unlock(pool->map->lock);
}

void lrc_map_move(struct lrc_pool *pool, const struct lrc_reservation *res,
		  const struct lrc_region *from, const struct lrc_entry *rmap, u32 count)
{
	struct lrc_map *map = pool->map;
	u32 crcs[LRC_MAX_CHUNK_BLOCKS], i, n;

	spin_lock(map->lock);
	for (i = 0; i < count; i += n) {
		u64 block = lrc_rmap_block(rmap[i]);

		for (n = 0; i + n < count && lrc_rmap_block(rmap[i + n]) == block + n; n++)
			crcs[n] = rmap[i + n].crc;
		lrc_delta_note(map->active, LRC_CHANGE_MOVE, block, n, nth_place(res, i), crcs,
			       from->id);
	}
	commit_blocks(pool, res);
	spin_unlock(map->lock);
}

/* How many of @count moves, from the first on, are of one extent that the deltas agree with. */
static u32 unchanged_run(struct lrc_pool *pool, const struct lrc_relocation *moves, u32 count,
			 u32 *crcs)
{
	struct lrc_entry now;
	u32 n;

	for (n = 0; n < count; n++) {
		if (moves[n].block != moves->block + n || moves[n].from.region != moves->from.region ||
		    (lrc_delta_entries(pool, moves[n].block, 1, &now) &&
		     !lrc_entry_equal(now, moves[n].from)))
			break;
		crcs[n] = moves[n].from.crc;
	}
	return n;
}

int lrc_map_relocate(struct lrc_pool *pool, const struct lrc_reservation *res,
		     const struct lrc_relocation *moves, enum lrc_checksum_kind kind, u64 saved)
{
	struct lrc_map *map = pool->map;
	u32 crcs[LRC_MAX_CHUNK_BLOCKS], i, n, moved = 0;
	bool valid;

	spin_lock(map->lock);
	/* With no checkpoint since the lookup, the deltas have every change that came after it. */
	valid = map->saved == saved && lrc_region_checksum_kind(res->region) == kind;
	for (i = 0; i < res->count; i += max(n, 1U)) {
		n = valid ? unchanged_run(pool, moves + i, res->count - i, crcs) : 0;
		/* A block that the reverse map does not name must be zeros. */
		if (n)
			lrc_delta_note(map->active, LRC_CHANGE_MOVE, moves[i].block, n,
				       nth_place(res, i), crcs, moves[i].from.region);
		else
			memset(lrc_nth_block(res->data, i), 0, LRC_BLOCK_SIZE);
		moved += n;
	}
	commit_blocks(pool, res);
	spin_unlock(map->lock);
	return valid ? (int)moved : -EAGAIN;
}

static void note(struct lrc_pool *pool, enum lrc_change_kind kind, u64 key, struct lrc_entry to,
		 u32 from)
{
	spin_lock(pool->map->lock);
	lrc_delta_note(pool->map->active, kind, key, 1, to, NULL, from);
	commit_changes(pool, 1);
	spin_unlock(pool->map->lock);
}

void lrc_map_mark_lost(struct lrc_pool *pool, u64 block, const struct lrc_region *from)
{
	note(pool, LRC_CHANGE_MOVE, block, LRC_ENTRY_LOST, from->id);
}

void lrc_map_move_page(struct lrc_pool *pool, const struct lrc_disk_page *page)
{
	note(pool, LRC_CHANGE_TOUCH, le64_to_cpu(page->index) * lrc_page_span(page->level),
	     LRC_ENTRY_NONE, page->tree);
}

void lrc_map_add_emptied(struct lrc_pool *pool, u64 blocks)
{
	spin_lock(pool->map->lock);
	pool->map->active->reclaimed += blocks;
	spin_unlock(pool->map->lock);
}

u32 lrc_map_replay_room(u64 block, u32 count, struct lrc_entry to)
{
	return lrc_delta_words_for(block, count, to);
}

void lrc_map_replay_write(struct lrc_pool *pool, const struct lrc_disk_extent *disk)
{
	struct lrc_entry to = { le32_to_cpu(disk->region), le32_to_cpu(disk->offset), 0 };
	u32 crcs[LRC_CHANGE_BLOCKS], count = lrc_extent_item_count(disk), done, n, i;

	for (done = 0; done < count; done += n, to.offset += n) {
		n = min(count - done, LRC_CHANGE_BLOCKS - to.offset % LRC_CHANGE_BLOCKS);
		for (i = 0; i < n; i++)
			crcs[i] = le32_to_cpu(disk->crcs[done + i]);
		lrc_delta_write(pool->map->active, le64_to_cpu(disk->block) + done, n, to, crcs);
	}
}

int lrc_map_replay_punch(struct lrc_pool *pool, u64 block, u64 count)
{
	struct lrc_delta *delta = pool->map->active;

	if (!changes_for(count) && delta->nr_ranges == ARRAY_SIZE(delta->ranges))
		return -EUCLEAN;
	unmap(delta, block, count);
	return 0;
}
