/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * map/ owns the way from a logical block to its place and checksum, and the way back. Changes
 * collect in the active delta. A checkpoint freezes that, and merges it into two
 * copy-on-write trees: the map and the reverse map. Other parts see extents, and neither the
 * deltas nor the trees.
 *
 * It shares stripe/'s row lock, which guards the deltas and the trees' roots. A lookup takes
 * no lock unless a delta may have news of its blocks. The page cache has locks of its own.
 *
 * A crash leaves the trees of the last checkpoint, since no page is ever overwritten. The log
 * brings back the writes and discards that were flushed. The cleaner's moves are forgotten.
 */
#ifndef LRC_MAP_H
#define LRC_MAP_H

#include "format/page.h"
#include "stripe/fetch.h"
#include "stripe/write_point.h"

/* A discard of more blocks than this is a range in the delta, which has few of those. */
#define LRC_DELTA_SMALL_DISCARD	32U

/* Logical blocks that follow each other in one chunk, or that are all unmapped. */
struct lrc_extent {
	u64 block;
	struct lrc_entry first;		/* the first block's pointer */
	struct lrc_run run;		/* its region is NULL if they are unmapped */
};

/* A lookup of a range. Its fields are map/'s. */
struct lrc_map_iter {
	u64 block, end;
	u32 at, count;
	/* Twice a chunk, so that a chunk that starts anywhere is still one extent. */
	struct lrc_entry entries[2 * LRC_MAX_CHUNK_BLOCKS];
};

/* How far the log has got in the active delta. Zeros are its start. Its fields are map/'s. */
struct lrc_changes {
	const struct lrc_delta *delta;
	u32 at, end, range_at, range_end, writes;
};

/* Logical blocks that were written one after another to one region, or were unmapped. */
struct lrc_changed {
	u64 block, count;
	u32 region, offset;		/* region is 0 if they were unmapped */
	const struct lrc_change *change;	/* these two are for lrc_changed_next_crc() */
	u32 taken;
};

/* A logical block, and the pointer that it had when it was read. */
struct lrc_relocation {
	u64 block;
	struct lrc_entry from;
};

struct lrc_map_stats {
	u32 writes;		/* blocks written or unmapped in the active delta */
	u32 mapped;		/* blocks written that no live count has yet */
	u64 emptied;		/* room that checkpoints will free, in blocks */
	u64 emptied_active;	/* the part of it that the running one will not */
	bool merging;		/* a checkpoint has a frozen delta */
	bool discarding;	/* live counts have yet to show a large discard */
	bool lost;		/* some block has been given up */
};

/* What an audit has found so far. */
struct lrc_audit {
	void (*problem)(void *context, const char *text);
	void *context;
	int problems;
	u32 *pointers;		/* how many lead into each region, by id */
	struct lrc_error text;
};

#define lrc_audit_report(audit, ...) do {					\
	scnprintf((audit)->text.text, sizeof((audit)->text.text), __VA_ARGS__);	\
	(audit)->problem((audit)->context, (audit)->text.text);			\
	(audit)->problems += (audit)->problems < S32_MAX;			\
} while (0)

/**
 * lrc_map_create() - Set up pool->map at the superblock's roots. Replay adds the active
 * delta.
 * @pool: the array
 *
 * Return: 0 or -ENOMEM. Either way, it must be destroyed.
 */
int lrc_map_create(struct lrc_pool *pool);

/**
 * lrc_map_stop() - End the reading of pages that nobody waits for, before a stop.
 * @pool: the array
 */
void lrc_map_stop(struct lrc_pool *pool);

/**
 * lrc_map_destroy() - Free the deltas and the cache.
 * @map: pool->map, or NULL
 */
void lrc_map_destroy(struct lrc_map *map);

/**
 * lrc_map_delta_number() - Get the active delta's number, which counts from 1 at each
 * start.
 * @pool: the array
 *
 * Return: The number. It changes under pool->lock.
 */
u64 lrc_map_delta_number(struct lrc_pool *pool);

/**
 * lrc_map_saved() - Get the number of the last delta that a durable checkpoint has.
 * @pool: the array
 *
 * Return: The number, which is 0 until recovery has been made durable.
 */
u64 lrc_map_saved(struct lrc_pool *pool);

/**
 * lrc_map_stats() - Sum up the changes that no checkpoint has finished with.
 * @pool: the array
 *
 * Return: The figures, all of one instant.
 */
struct lrc_map_stats lrc_map_stats(struct lrc_pool *pool);

/**
 * lrc_cache_resize() - Make the page cache follow its settings and the members' size.
 * @pool: the array
 */
void lrc_cache_resize(struct lrc_pool *pool);

/**
 * lrc_cache_reclaimable() - Count the pages that the cache could do without.
 * @pool: the array
 *
 * Return: The count.
 */
unsigned long lrc_cache_reclaimable(struct lrc_pool *pool);

/**
 * lrc_cache_reclaim() - Free the pages that have not been used lately.
 * @pool: the array
 * @pages: about how many to look at
 *
 * Return: How many were freed.
 */
unsigned long lrc_cache_reclaim(struct lrc_pool *pool, unsigned long pages);

/**
 * lrc_read_begin() - Begin a read section.
 * @pool: the array
 *
 * While it lasts, no slot that its lookups lead to is reused. It must not wait for a
 * checkpoint.
 *
 * Return: Its phase, for lrc_read_end().
 */
unsigned int lrc_read_begin(struct lrc_pool *pool);

/**
 * lrc_read_join() - Extend a read section, which then needs one more lrc_read_end().
 * @pool: the array
 * @phase: what lrc_read_begin() returned
 *
 * If the section may have ended already, the caller checks that afterwards.
 */
void lrc_read_join(struct lrc_pool *pool, unsigned int phase);

/**
 * lrc_read_end() - End a read section, in any context.
 * @pool: the array
 * @phase: what lrc_read_begin() returned
 */
void lrc_read_end(struct lrc_pool *pool, unsigned int phase);

/* Starts a lookup of the blocks from @block up to @end. */
static inline void lrc_map_seek(struct lrc_map_iter *iter, u64 block, u64 end)
{
	iter->block = block;
	iter->end = end;
	iter->at = 0;
	iter->count = 0;
}

/**
 * lrc_map_next() - Get the next extent of a range, in a read section.
 * @pool: the array
 * @iter: the lookup, which must not be at its end
 * @extent: gets the extent
 * @nowait: fail with -EAGAIN rather than read a page
 *
 * Return: 0, -EAGAIN, or -EIO if a page cannot be read or the block is lost. An error ends
 * the lookup.
 */
int lrc_map_next(struct lrc_pool *pool, struct lrc_map_iter *iter, struct lrc_extent *extent,
		 bool nowait);

/**
 * lrc_map_read_ahead() - Start reading the leaves of a range, with few seeks.
 * @pool: the array
 * @block: the first block
 * @end: the block after the last
 */
void lrc_map_read_ahead(struct lrc_pool *pool, u64 block, u64 end);

/**
 * lrc_map_load() - Do the same, and wait until the leaves are in the map's cache.
 * @pool: the array
 * @block: the first block
 * @end: the block after the last
 */
void lrc_map_load(struct lrc_pool *pool, u64 block, u64 end);

/**
 * lrc_map_read_data_ahead() - Start reading the blocks of a range into the chunk cache.
 * @pool: the array
 * @block: the first block
 * @end: the block after the last
 * @extents: gets how many pieces they lie in
 *
 * Return: How far it got. A scattered range takes more room, and so ends sooner.
 */
u64 lrc_map_read_data_ahead(struct lrc_pool *pool, u64 block, u64 end, u32 *extents);

/**
 * lrc_map_read_ahead_reverse() - Start reading a region's reverse map leaves, with few seeks.
 * @pool: the array
 * @region: its id, which need not be in use
 */
void lrc_map_read_ahead_reverse(struct lrc_pool *pool, u32 region);

/**
 * lrc_map_points_to() - Find out whether a logical block is at a given place.
 * @pool: the array
 * @block: the logical block
 * @region: the region
 * @offset: the block within the region
 *
 * Return: 1 if so, 0 if not, or -EIO.
 */
int lrc_map_points_to(struct lrc_pool *pool, u64 block, const struct lrc_region *region,
		      u32 offset);

/**
 * lrc_map_never_written() - Find out, with no I/O, whether a discard would change nothing.
 * @pool: the array
 * @block: the first block
 * @count: how many blocks, at least one
 *
 * Return: True only if they are unmapped now, and would be after a crash. False may be wrong.
 */
bool lrc_map_never_written(struct lrc_pool *pool, u64 block, u64 count);

/**
 * lrc_map_reverse() - Read the reverse map, as of the last checkpoint.
 * @pool: the array
 * @region: the region
 * @offset: the first block within the region
 * @count: how many blocks
 * @rmap: gets an entry for each block
 *
 * Return: 0 or -EIO.
 */
int lrc_map_reverse(struct lrc_pool *pool, const struct lrc_region *region, u32 offset, u32 count,
		    struct lrc_entry *rmap);

/**
 * lrc_map_prefetch() - Read the pages that lookups of some blocks will need, all at once.
 * @pool: the array
 * @rmap: the blocks' reverse map entries
 * @count: how many blocks
 */
void lrc_map_prefetch(struct lrc_pool *pool, const struct lrc_entry *rmap, u32 count);

/**
 * lrc_map_page_in_use() - Find out whether a tree points to a block of a metadata region.
 * @pool: the array
 * @region: the region
 * @offset: the block within the region
 * @page: what the block holds
 *
 * Return: 1 if so, 0 if not, or -EIO.
 */
int lrc_map_page_in_use(struct lrc_pool *pool, const struct lrc_region *region, u32 offset,
			const struct lrc_disk_page *page);

/**
 * lrc_map_next_lost() - Answer lrc_array_next_lost().
 * @pool: the array
 * @block: where to start; gets the run's start
 * @count: gets its length
 *
 * Return: 1, 0 or an error, as there.
 */
int lrc_map_next_lost(struct lrc_pool *pool, u64 *block, u64 *count);

/**
 * lrc_map_next_mapped() - Answer lrc_array_next_mapped().
 * @pool: the array
 * @block: where to start; gets the run's start
 * @count: gets its length
 *
 * Return: 1, 0 or an error, as there.
 */
int lrc_map_next_mapped(struct lrc_pool *pool, u64 *block, u64 *count);

/**
 * lrc_map_audit_trees() - Check both trees, and count their pointers into each region.
 * @pool: the array
 * @findings: gets the counts and the problems
 *
 * Return: 0 or -ENOMEM.
 */
int lrc_map_audit_trees(struct lrc_pool *pool, struct lrc_audit *findings);

/**
 * lrc_map_audit_delta() - Read the writes that only the log knows of, which no region scan
 * covers.
 * @pool: the array
 * @findings: gets the problems
 */
void lrc_map_audit_delta(struct lrc_pool *pool, struct lrc_audit *findings);

/* Changes. Writers reserve through background/'s admission, which calls the first two. */

/**
 * lrc_map_reserve_blocks() - Reserve blocks in the open row, and room in the delta to point
 * to them.
 * @pool: the array
 * @id: the write point
 * @most: how many are wanted; at least one is reserved
 * @res: the reservation
 *
 * The caller soon fills them, and calls lrc_map_insert(), lrc_map_replace() or
 * lrc_map_move().
 *
 * Return: 0, -ENOBUFS if no row is open, or -EAGAIN if the delta has no room now.
 */
int lrc_map_reserve_blocks(struct lrc_pool *pool, enum lrc_wp_id id, u32 most,
			   struct lrc_reservation *res);

/**
 * lrc_map_reserve() - Reserve room in the delta alone.
 * @pool: the array
 * @count: the blocks for lrc_map_punch(); 1 for lrc_map_mark_lost() or lrc_map_move_page()
 *
 * Return: 0, or -EAGAIN if the delta has no room now.
 */
int lrc_map_reserve(struct lrc_pool *pool, u64 count);

/**
 * lrc_map_insert() - Map logical blocks to those of a reservation.
 * @pool: the array
 * @res: the reservation
 * @block: the first logical block
 * @crcs: each block's checksum
 */
void lrc_map_insert(struct lrc_pool *pool, const struct lrc_reservation *res, u64 block,
		    const u32 *crcs);

/**
 * lrc_map_replace() - Map one block to a reservation, unless it has changed since it was
 * read.
 * @pool: the array
 * @res: the reservation
 * @old: what a lookup of the block found
 * @saved: lrc_map_saved(), from before that lookup
 * @crc: the new block's checksum
 *
 * Return: Whether it was replaced. The reservation ends either way.
 */
bool lrc_map_replace(struct lrc_pool *pool, const struct lrc_reservation *res,
		     const struct lrc_extent *old, u64 saved, u32 crc);

/**
 * lrc_map_punch() - Unmap blocks, which then read as zeros.
 * @pool: the array
 * @block: the first block
 * @count: how many blocks
 */
void lrc_map_punch(struct lrc_pool *pool, u64 block, u64 count);

/**
 * lrc_map_move() - Move blocks to a reservation, unless they are overwritten before the
 * merge.
 * @pool: the array
 * @res: the reservation
 * @from: the sealed region that they are in
 * @rmap: their reverse map entries, with the checksums of the copies
 * @count: how many; the rest of the reservation must be zeros
 */
void lrc_map_move(struct lrc_pool *pool, const struct lrc_reservation *res,
		  const struct lrc_region *from, const struct lrc_entry *rmap, u32 count);

/**
 * lrc_map_relocate() - Move blocks of any region to a reservation, if they have not changed.
 * @pool: the array
 * @res: the reservation, which holds the copies, and ends either way
 * @moves: one for each of its blocks
 * @kind: of their checksums
 * @saved: lrc_map_saved(), from before they were looked up
 *
 * A block moves only if the map has exactly its old pointer now. Later writes override it.
 *
 * Return: How many moved, or -EAGAIN if a checkpoint or an upgrade has come between.
 */
int lrc_map_relocate(struct lrc_pool *pool, const struct lrc_reservation *res,
		     const struct lrc_relocation *moves, enum lrc_checksum_kind kind, u64 saved);

/**
 * lrc_map_mark_lost() - Make a block read as an error, unless it is overwritten before the
 * merge.
 * @pool: the array
 * @block: the logical block
 * @from: the sealed region that it is in
 */
void lrc_map_mark_lost(struct lrc_pool *pool, u64 block, const struct lrc_region *from);

/**
 * lrc_map_move_page() - Have the next merge visit a page, and so move it out of a marked
 * region.
 * @pool: the array
 * @page: the page, which is in use
 */
void lrc_map_move_page(struct lrc_pool *pool, const struct lrc_disk_page *page);

/**
 * lrc_map_add_emptied() - Note the room that the changes so far will free once they are
 * merged.
 * @pool: the array
 * @blocks: how many blocks
 */
void lrc_map_add_emptied(struct lrc_pool *pool, u64 blocks);

/**
 * lrc_map_want_recount() - Have the next checkpoint visit every page, and count live blocks
 * anew.
 * @pool: the array
 * @force: give up the pages that cannot be read
 *
 * Context: The caller holds pool->lock.
 */
void lrc_map_want_recount(struct lrc_pool *pool, bool force);

/* What the log calls. */

/**
 * lrc_changes_pending() - Find out whether users have changed the map since
 * lrc_changes_take().
 * @pool: the array
 * @changes: the cursor
 *
 * Return: True if they have.
 */
bool lrc_changes_pending(struct lrc_pool *pool, const struct lrc_changes *changes);

/**
 * lrc_changes_take() - Move the cursor on to the changes since the last call.
 * @pool: the array
 * @changes: the cursor
 * @unlogged: gets lrc_unlogged_take(), of the same instant
 */
void lrc_changes_take(struct lrc_pool *pool, struct lrc_changes *changes,
		      struct lrc_unlogged *unlogged);

/**
 * lrc_changes_next() - Get the next extent of those changes.
 * @changes: the cursor
 * @out: gets it
 *
 * Return: False if there is no more.
 */
bool lrc_changes_next(struct lrc_changes *changes, struct lrc_changed *out);

/**
 * lrc_changed_next_crc() - Get the checksum of the next block of an extent that was written.
 * @changed: the extent
 *
 * Return: The checksum.
 */
u32 lrc_changed_next_crc(struct lrc_changed *changed);

/**
 * lrc_map_replay_room() - Work out the room that replaying a write or a small discard takes.
 * @block: the first logical block
 * @count: how many blocks
 * @to: the first block's pointer, or LRC_ENTRY_NONE for a discard
 *
 * Return: The room, to be summed for lrc_map_replay_begin().
 */
u32 lrc_map_replay_room(u64 block, u32 count, struct lrc_entry to);

/**
 * lrc_map_replay_begin() - Create the active delta.
 * @pool: the array
 * @room: what the log's items take
 *
 * Return: 0 or -ENOMEM.
 */
int lrc_map_replay_begin(struct lrc_pool *pool, u32 room);

/**
 * lrc_map_replay_write() - Replay a write.
 * @pool: the array
 * @disk: its item, which has been checked
 */
void lrc_map_replay_write(struct lrc_pool *pool, const struct lrc_disk_extent *disk);

/**
 * lrc_map_replay_punch() - Replay a discard.
 * @pool: the array
 * @block: the first block
 * @count: how many blocks
 *
 * Return: 0, or -EUCLEAN if the log has more large discards than any run can leave.
 */
int lrc_map_replay_punch(struct lrc_pool *pool, u64 block, u64 count);

/* What a checkpoint calls, in order. */

/**
 * lrc_map_pause() - Allow no more reservations, and wait for the present ones to end.
 * @pool: the array
 */
void lrc_map_pause(struct lrc_pool *pool);

/**
 * lrc_map_freeze() - Swap the active delta for an empty one, and allow reservations again.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_map_freeze(struct lrc_pool *pool);

/**
 * lrc_map_merge() - Write a new version of a tree, with the frozen delta in it.
 * @pool: the array
 * @tree: the map first, which moves the regions' live counts on; then the reverse map,
 *	which loses the dying regions' entries
 *
 * Return: 0, or -EIO if the array will take no more writes. It sits out outages.
 */
int lrc_map_merge(struct lrc_pool *pool, enum lrc_tree tree);

/**
 * lrc_map_pruned() - Find out whether the map's merge dropped most of the map at once.
 * @pool: the array
 *
 * Return: True if it did. The reverse map's merge then takes any number of dying regions.
 */
bool lrc_map_pruned(struct lrc_pool *pool);

/**
 * lrc_map_install() - Enter the new roots in the superblock.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 * Return: True if the map has work left for another checkpoint.
 */
bool lrc_map_install(struct lrc_pool *pool);

/**
 * lrc_map_switch() - Move lookups on to the new trees, now that the superblock is durable.
 * @pool: the array
 */
void lrc_map_switch(struct lrc_pool *pool);

/**
 * lrc_map_drain() - Clear the merged delta, and wait for the readers of the old trees.
 * @pool: the array
 */
void lrc_map_drain(struct lrc_pool *pool);

/**
 * lrc_map_release() - Stop counting the room that this checkpoint has now freed as emptied.
 * @pool: the array
 */
void lrc_map_release(struct lrc_pool *pool);

#endif
