/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A region is open while a write point appends to it, and sealed once a durable
 * checkpoint has all its rows. It dies when nothing points into it, and its
 * descriptor is reused once no checkpoint and no reader can need it.
 */
#ifndef LRC_REGION_H
#define LRC_REGION_H

#include "member/pool.h"

/* Bit numbers, after those that go to disk. Changed with atomic operations. */
enum lrc_region_flag {
	LRC_REGION_OPEN = LRC_REGION_DISK_FLAGS,
	LRC_REGION_SEALING,	/* closed before the running checkpoint's freeze */
	LRC_REGION_SEALED,
	LRC_REGION_DYING,
	LRC_REGION_CLAIMED,	/* by the cleaner, a repair or a scrub */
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

struct lrc_region {
	/* Fixed from opening to release. */
	const struct lrc_code *code;
	u64 serial;
	u64 born;
	u32 id;
	u8 kind;
	u8 code_id;
	u8 width;		/* of fragments[], which may be more than the code's */

	unsigned long flags;
	u64 stamp;		/* guarded by pool->lock */
	u32 live;		/* as of the last merge; only checkpoints change it */

	/* Rows pass each of these marks in turn. */
	u16 rows_opened;	/* guarded by store->open_lock */
	u16 rows_sent;		/* guarded by store->lock */
	u16 rows;		/* durable; guarded by pool->lock */
	u16 rows_frozen;	/* in the checkpoint being written */
	u16 rows_saved;		/* in a durable one, with their reverse map entries */
	u16 rows_logged;	/* that the flush in progress proves */

	struct list_head dirty;		/* pool->dirty_regions, or spare_regions */
	struct list_head phase;		/* the store's unsealed or dying regions */
	struct list_head unlogged;
	/* Changed under pool->lock, and read without. */
	atomic64_t fragments[];
};

static inline struct lrc_fragment lrc_fragment(const struct lrc_region *region, unsigned int f)
{
	u64 packed = atomic64_read(&region->fragments[f]);

	return (struct lrc_fragment){ (u32)packed, (u16)(packed >> 32), (u16)(packed >> 48) };
}

static inline void lrc_fragment_set(struct lrc_region *region, unsigned int f,
				    struct lrc_fragment fragment)
{
	atomic64_set(&region->fragments[f],
		     (s64)((u64)fragment.rows << 48 | (u64)fragment.member << 32 | fragment.slot));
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

static inline bool lrc_region_is(const struct lrc_region *region, unsigned int flag)
{
	return test_bit(flag, &region->flags);
}

static inline enum lrc_checksum_kind lrc_region_checksum_kind(const struct lrc_region *region)
{
	return lrc_region_is(region, LRC_REGION_CHECKSUM_V2) ? LRC_CHECKSUM_V2 : LRC_CHECKSUM_V1;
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
	       !lrc_region_is(region, LRC_REGION_CHECKSUM_V2);
}

/* Whether its code is not that of the array's layout. */
static inline bool lrc_region_outdated(const struct lrc_pool *pool, const struct lrc_region *region)
{
	return region->code_id != (region->kind == LRC_REGION_META ? pool->meta_code :
								      pool->data_code);
}

/* Whether a conversion has yet to rewrite it. */
static inline bool lrc_region_unconverted(const struct lrc_pool *pool,
					  const struct lrc_region *region)
{
	return lrc_region_outdated(pool, region) ||
	       ((READ_ONCE(pool->super.flags) & LRC_SUPER_CONVERT_CHECKSUMS) &&
		!lrc_region_is(region, LRC_REGION_CHECKSUM_V2));
}

/* Whether only its death is left. */
static inline bool lrc_region_spent(const struct lrc_region *region)
{
	return !READ_ONCE(region->live) && !lrc_region_is(region, LRC_REGION_DYING) &&
	       (lrc_region_is(region, LRC_REGION_SEALING) ||
		lrc_region_is(region, LRC_REGION_SEALED));
}

/* The region in use with this id, or NULL. */
static inline struct lrc_region *lrc_region_find(struct lrc_pool *pool, u32 id)
{
	struct lrc_region *region = xa_load(&pool->regions, id);

	/* Pairs with lrc_region_open(). */
	return region && smp_load_acquire(&region->kind) != LRC_REGION_FREE ? region : NULL;
}

/* The first region in use from *@id on, or NULL. */
struct lrc_region *lrc_region_next(struct lrc_pool *pool, unsigned long *id);

#define lrc_for_each_region(pool, id, region) \
	for ((id) = 1; ((region) = lrc_region_next(pool, &(id))); (id)++)

/* The fragments that hold @row: on online members, or with @anywhere on any that is attached. */
u64 lrc_region_readable(struct lrc_pool *pool, const struct lrc_region *region, u32 row,
			bool anywhere);
/* The fragments that are stale, or on members that are not online. */
u64 lrc_region_lost(struct lrc_pool *pool, const struct lrc_region *region);
/* Whether a member that holds @row is offline, and expected back soon. */
bool lrc_region_awaits_member(struct lrc_pool *pool, const struct lrc_region *region, u32 row);
/*
 * For a reader that cannot do without such a member: waits until none is expected any
 * more, unless the array is in an outage or stopping.
 */
void lrc_region_wait_for_members(struct lrc_pool *pool, const struct lrc_region *region, u32 row);
void lrc_region_members(const struct lrc_region *region, u16 *members);

/* Gives up a claim. */
void lrc_region_unclaim(struct lrc_pool *pool, struct lrc_region *region);

/* The rest need pool->lock. */

/* Keeps others from cleaning, repairing or freeing the region. */
bool lrc_region_claim(struct lrc_region *region);
void lrc_region_dirty(struct lrc_pool *pool, struct lrc_region *region);

/* Allocates descriptors for as many regions of @width as the members could hold. */
int lrc_regions_preallocate(struct lrc_pool *pool, unsigned int width);
/* For loading: a free descriptor with this id, and at least @width fragments. */
struct lrc_region *lrc_region_install(struct lrc_pool *pool, u32 id, unsigned int width);

/* Opens a region on @members. Returns NULL if no descriptor is free. */
struct lrc_region *lrc_region_open(struct lrc_pool *pool, enum lrc_region_kind kind,
				   const u16 *members);
void lrc_region_set_load(struct lrc_pool *pool, struct lrc_region *region, bool counted);
/* Retires its slots. The next table that is saved lacks it. */
void lrc_region_kill(struct lrc_pool *pool, struct lrc_region *region);
void lrc_region_release(struct lrc_pool *pool, struct lrc_region *region);

void lrc_region_encode(struct lrc_disk_region *disk, const struct lrc_region *region, u16 rows);
/* Takes in what can be checked without the codes and members. */
bool lrc_region_decode(struct lrc_pool *pool, struct lrc_region *region,
		       const struct lrc_disk_region *disk);
/* Checks the rest, and takes its slots. Returns NULL, or what is wrong. */
const char *lrc_region_bind(struct lrc_pool *pool, struct lrc_region *region);

static inline size_t lrc_region_item_bytes(const struct lrc_region *region)
{
	return sizeof(struct lrc_disk_region) + region->code->n * sizeof(struct lrc_disk_fragment);
}

#endif
