/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A region goes through these states, and only lrc_region_set_state() moves it on:
 *
 *   UNUSED -> OPEN -> CLOSED -> SEALING -> SEALED -> DYING -> UNUSED
 *
 * One that is empty when it is SEALING dies at once. A SEALED one with rows to spare is
 * opened again if no other region is free, and is CLOSED again if the log adds rows to it.
 * Loading brings the table's regions in as SEALED, and the log's as CLOSED.
 */
#ifndef LRC_REGION_H
#define LRC_REGION_H

#include "member/member.h"

enum lrc_region_state {
	LRC_REGION_UNUSED,	/* a spare descriptor */
	LRC_REGION_OPEN,	/* a write point appends to it */
	LRC_REGION_CLOSED,	/* it takes no more rows */
	LRC_REGION_SEALING,	/* the running checkpoint has all its rows */
	LRC_REGION_SEALED,	/* a durable checkpoint has them */
	LRC_REGION_DYING,	/* nothing points into it; the running checkpoint frees it */
};

/*
 * Marks that a region may bear in any state, as bit numbers after those that go to disk.
 * Any part may set or clear one, with atomic operations. Whoever changes one that goes to
 * disk holds pool->lock, and calls lrc_region_dirty(). For the others that background/ goes by,
 * it calls lrc_region_changed(), or holds a claim. Only space/ changes LRC_REGION_MISPLACED.
 */
enum lrc_region_flag {
	LRC_REGION_CLAIMED = LRC_REGION_DISK_FLAGS,	/* by the cleaner, a repair or a scrub */
	LRC_REGION_IN_LOAD,	/* counts in its members' loads */
	LRC_REGION_CLOSE,	/* repair is waiting for it */
	LRC_REGION_EVICT,	/* the cleaner is to empty it, dead space or not */
	LRC_REGION_CLEANED,	/* all that can be moved out of it has been */
	LRC_REGION_MOVING,	/* metadata: a checkpoint rewrites any page that it meets here */
	LRC_REGION_SUSPECT,	/* to be scrubbed soon */
	LRC_REGION_MISPLACED,	/* breaks a rule of domains or groups */
	LRC_REGION_STUCK,	/* repair got nowhere, and waits a while */
	LRC_REGION_BALANCED,	/* rebalancing found no better member */
	LRC_REGION_DOUBTFUL,	/* may hold unreadable blocks, as of the last search for those */
};

struct lrc_fragment {
	u32 slot;
	u16 member;
	u16 rows;	/* this many leading rows are there */
};

/* How background/ last filed a region: see its census.c. All zeros if it has not. */
struct lrc_filing {
	u32 next, prev;		/* the ids of its neighbours in its queue */
	u16 queue;
	u16 traits;
	u16 rows;
	s8 margin;
	u8 moving;		/* sound fragments that are to go to other members */
};

/* Any part may read a region. Only space/ writes it, except where a field names another part. */
struct lrc_region {
	/* Fixed from opening to release. */
	const struct lrc_code *code;
	u64 serial;		/* random, to tell it from earlier regions with this id */
	u64 born;		/* the checkpoint during which it was opened */
	u32 id;
	u8 kind;
	u8 code_id;
	u8 width;		/* of fragments[], which may be more than the code's */

	/* Written under pool->lock, but for the marks and live. */
	u8 state;
	unsigned long flags;	/* the marks */
	u64 stamp;		/* the superblock's generation when it was last written */
	u32 live;		/* blocks in use as of the last merge; only checkpoints change it */
	u16 rows;		/* durable on the members */
	u16 rows_frozen;	/* in the checkpoint being written */
	u16 rows_saved;		/* in a durable one, with their reverse map entries */

	/* These are stripe/'s, once space/ has opened or loaded the region. */
	u16 rows_opened;	/* written under the open lock and the row lock */
	u16 rows_sent;		/* under the row lock, as are the next two */
	u16 rows_logged;	/* that the log commit in progress proves durable */
	struct list_head unlogged;

	/* Written under pool->lock. The fragments are read without it. */
	struct list_head dirty;		/* on the list of dirty regions, or of spare ones */
	/* On the list of unsealed regions, or of dying ones. While sealed, it is background/'s. */
	struct list_head by_state;
	struct lrc_filing filing;	/* background/'s */
	atomic64_t fragments[];
};

static inline struct lrc_fragment lrc_fragment(const struct lrc_region *region, unsigned int f)
{
	u64 packed = atomic64_read(&region->fragments[f]);

	return (struct lrc_fragment){ (u32)packed, (u16)(packed >> 32), (u16)(packed >> 48) };
}

/* Where a row's chunk starts on the fragment's member. */
static inline u64 lrc_chunk_start(const struct lrc_pool *pool, struct lrc_fragment fragment,
				  u32 row)
{
	const struct lrc_geometry *geo = &pool->super.geo;

	return lrc_slot_start(geo, fragment.slot) + (u64)row * geo->chunk_blocks;
}

/* Data blocks in a row. */
static inline u32 lrc_row_blocks(const struct lrc_pool *pool, const struct lrc_region *region)
{
	return region->code->layout.k * pool->super.geo.chunk_blocks;
}

static inline u64 lrc_data_fragments(const struct lrc_region *region)
{
	return lrc_first_fragments(region->code->layout.k);
}

/* A data block of a region, taken apart. */
struct lrc_spot {
	u32 row, fragment, column;
};

static inline struct lrc_spot lrc_spot_of(const struct lrc_pool *pool,
					  const struct lrc_region *region, u32 offset)
{
	u32 chunk = offset / lrc_chunk_blocks(pool), k = region->code->layout.k;

	return (struct lrc_spot){ chunk / k, chunk % k, offset % lrc_chunk_blocks(pool) };
}

static inline u32 lrc_offset_of(const struct lrc_pool *pool, const struct lrc_region *region,
				struct lrc_spot spot)
{
	return (spot.row * region->code->layout.k + spot.fragment) * lrc_chunk_blocks(pool) +
	       spot.column;
}

static inline bool lrc_region_in(const struct lrc_region *region, enum lrc_region_state state)
{
	return READ_ONCE(region->state) == state;
}

static inline bool lrc_region_has(const struct lrc_region *region, unsigned int flag)
{
	return test_bit(flag, &region->flags);
}

static inline enum lrc_checksum_kind lrc_region_checksum_kind(const struct lrc_region *region)
{
	return lrc_region_has(region, LRC_REGION_CHECKSUM_V2) ? LRC_CHECKSUM_V2 : LRC_CHECKSUM_V1;
}

/* What the pointer to a block of this region holds. */
static inline u32 lrc_region_checksum(const struct lrc_region *region, const void *block)
{
	return lrc_block_checksum(lrc_region_checksum_kind(region), block);
}

/* Whether it dates from before an upgrade of the checksum. It then takes no more rows. */
static inline bool lrc_region_old_checksum(const struct lrc_pool *pool,
					   const struct lrc_region *region)
{
	return lrc_pool_uses(pool, LRC_FEATURE_CHECKSUM_V2) &&
	       !lrc_region_has(region, LRC_REGION_CHECKSUM_V2);
}

/**
 * lrc_region_outdated() - Compare a region's code with that of the array's layout.
 * @pool: the array
 * @region: the region
 *
 * Return: True if they differ.
 */
bool lrc_region_outdated(const struct lrc_pool *pool, const struct lrc_region *region);

/* Whether a conversion has yet to rewrite it. */
static inline bool lrc_region_unconverted(const struct lrc_pool *pool,
					  const struct lrc_region *region)
{
	return lrc_region_outdated(pool, region) ||
	       ((READ_ONCE(pool->super.flags) & LRC_SUPER_CONVERT_CHECKSUMS) &&
		!lrc_region_has(region, LRC_REGION_CHECKSUM_V2));
}

/* Whether only its death is left. */
static inline bool lrc_region_spent(const struct lrc_region *region)
{
	return !READ_ONCE(region->live) &&
	       (BIT(READ_ONCE(region->state)) & (BIT(LRC_REGION_SEALING) | BIT(LRC_REGION_SEALED)));
}

static inline size_t lrc_region_item_bytes(const struct lrc_code *code)
{
	return sizeof(struct lrc_disk_region) + code->n * sizeof(struct lrc_disk_fragment);
}

/**
 * lrc_region_find() - Look a region up, with no lock.
 * @pool: the array
 * @id: its id
 *
 * Return: The region, or NULL if it is not in use.
 */
struct lrc_region *lrc_region_find(struct lrc_pool *pool, u32 id);

/**
 * lrc_region_next() - Find the first region in use from an id on.
 * @pool: the array
 * @id: where to start; gets the region's id
 *
 * Return: The region, or NULL.
 */
struct lrc_region *lrc_region_next(struct lrc_pool *pool, unsigned long *id);

#define lrc_for_each_region(pool, id, region) \
	for ((id) = 1; ((region) = lrc_region_next(pool, &(id))); (id)++)

/**
 * lrc_walk_step() - Count a step of a long walk, and now and then let others have pool->lock.
 * @pool: the array
 * @steps: the walk's count, which starts at 0
 *
 * Context: The caller holds pool->lock, which this may drop and take again.
 */
void lrc_walk_step(struct lrc_pool *pool, unsigned int *steps);

/**
 * lrc_region_next_unsealed() - Walk the regions that are open, closed or sealing.
 * @pool: the array
 * @region: the one before, or NULL for the first
 *
 * Context: The caller holds pool->lock.
 * Return: The next, or NULL.
 */
struct lrc_region *lrc_region_next_unsealed(struct lrc_pool *pool, struct lrc_region *region);

#define lrc_for_each_unsealed(pool, region) \
	for ((region) = NULL; ((region) = lrc_region_next_unsealed(pool, region));)

/**
 * lrc_region_emptiest() - Choose among the sealed regions that have rows to spare.
 * @pool: the array
 * @suits: says whether a region may be chosen
 * @context: passed to that
 *
 * Context: The caller holds pool->lock.
 * Return: The one with the fewest rows among the first few dozen that suit, or NULL if none does.
 */
struct lrc_region *lrc_region_emptiest(struct lrc_pool *pool,
				       bool (*suits)(void *context, const struct lrc_region *region),
				       void *context);

/**
 * lrc_region_readable() - Find the fragments that hold a row.
 * @pool: the array
 * @region: the region
 * @row: the row of the region
 * @anywhere: count members that are attached but not online too
 *
 * Return: A bit for each.
 */
u64 lrc_region_readable(struct lrc_pool *pool, const struct lrc_region *region, u32 row,
			bool anywhere);

/**
 * lrc_region_lost() - Find the fragments that are stale, or on members that are not online.
 * @pool: the array
 * @region: the region
 *
 * Return: A bit for each.
 */
u64 lrc_region_lost(struct lrc_pool *pool, const struct lrc_region *region);

/**
 * lrc_region_awaits_member() - Find out whether a member that holds a row is expected back
 * soon.
 * @pool: the array
 * @region: the region
 * @row: the row of the region
 *
 * Return: True if one is.
 */
bool lrc_region_awaits_member(struct lrc_pool *pool, const struct lrc_region *region, u32 row);

/**
 * lrc_region_wait_for_members() - Wait until no such member is expected any more.
 * @pool: the array
 * @region: the region
 * @row: the row of the region
 *
 * This is for a reader that cannot do without it. An outage or a stop ends the wait.
 */
void lrc_region_wait_for_members(struct lrc_pool *pool, const struct lrc_region *region, u32 row);

/**
 * lrc_region_members() - List the member of each fragment.
 * @region: the region
 * @members: gets their indexes
 */
void lrc_region_members(const struct lrc_region *region, u16 *members);

/**
 * lrc_region_set_state() - Move a region to another state, and keep the lists and totals.
 * @pool: the array
 * @region: the region
 * @state: the new state
 *
 * Context: The caller holds pool->lock.
 */
void lrc_region_set_state(struct lrc_pool *pool, struct lrc_region *region,
			  enum lrc_region_state state);

/**
 * lrc_region_close() - Close an open region.
 * @pool: the array
 * @region: the region
 *
 * Context: The caller holds pool->lock.
 */
void lrc_region_close(struct lrc_pool *pool, struct lrc_region *region);

/**
 * lrc_region_claim() - Keep others from cleaning, repairing or freeing a region.
 * @pool: the array
 * @region: the region
 *
 * Context: The caller holds pool->lock.
 * Return: False if it is dying, or claimed already.
 */
bool lrc_region_claim(struct lrc_pool *pool, struct lrc_region *region);

/**
 * lrc_region_unclaim() - Give up a claim. This takes pool->lock.
 * @pool: the array
 * @region: the region
 */
void lrc_region_unclaim(struct lrc_pool *pool, struct lrc_region *region);

/**
 * lrc_region_changed() - Have a region filed anew, after a change to its marks.
 * @pool: the array
 * @region: the region
 *
 * Context: The caller holds pool->lock.
 */
void lrc_region_changed(struct lrc_pool *pool, struct lrc_region *region);

/**
 * lrc_region_dirty() - Have the next checkpoint save a region.
 * @pool: the array
 * @region: the region
 *
 * Context: The caller holds pool->lock.
 */
void lrc_region_dirty(struct lrc_pool *pool, struct lrc_region *region);

/**
 * lrc_region_add_row() - Count a region's next row as durable.
 * @pool: the array
 * @region: the region
 * @row: the row of the region
 * @written: the fragments that have it; the others are stale from this row on
 *
 * Context: The caller holds pool->lock.
 */
void lrc_region_add_row(struct lrc_pool *pool, struct lrc_region *region, u32 row, u64 written);

/**
 * lrc_region_rebuilt() - Record that a fragment has been written anew, with all its rows.
 * @pool: the array
 * @region: the region
 * @f: which fragment
 * @fragment: where it is now; if that is a new slot, the old one is retired
 *
 * Context: The caller holds pool->lock.
 */
void lrc_region_rebuilt(struct lrc_pool *pool, struct lrc_region *region, unsigned int f,
			struct lrc_fragment fragment);

/**
 * lrc_region_add_live() - Change a region's count of live blocks. Only a merge does so.
 * @pool: the array
 * @region: the region
 * @blocks: how many more, or fewer if negative
 */
void lrc_region_add_live(struct lrc_pool *pool, struct lrc_region *region, int blocks);

/**
 * lrc_regions_preallocate() - Allocate descriptors for as many regions as the members could
 * hold.
 * @pool: the array
 * @width: fragments in a row
 *
 * Context: The caller holds pool->lock.
 * Return: 0 or -ENOMEM.
 */
int lrc_regions_preallocate(struct lrc_pool *pool, unsigned int width);

/**
 * lrc_region_encode() - Write a region's item, for the table or the log.
 * @disk: lrc_region_item_bytes() of room
 * @region: the region
 * @rows: how many of its rows the item vouches for
 *
 * Context: The caller holds pool->lock.
 */
void lrc_region_encode(struct lrc_disk_region *disk, const struct lrc_region *region, u16 rows);

/**
 * lrc_region_replay() - Take in a region's item from the log: a new region, or more rows of
 * one.
 * @pool: the array
 * @disk: the item
 *
 * Context: The caller holds pool->lock.
 * Return: The region, ERR_PTR(-ENOMEM), or ERR_PTR(-EUCLEAN) if the item is not valid.
 */
struct lrc_region *lrc_region_replay(struct lrc_pool *pool, const struct lrc_disk_region *disk);

#endif
