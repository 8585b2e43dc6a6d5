/* SPDX-License-Identifier: GPL-2.0-only */
/* Private to space/. */
#ifndef LRC_SPACE_INTERNAL_H
#define LRC_SPACE_INTERNAL_H

#include "space/table.h"

/* Guarded by pool->lock. */
struct lrc_space {
	struct xarray regions;		/* by id; also read without the lock */
	struct lrc_code *codes[LRC_MAX_CODES];
	unsigned int nr_codes;
	u8 data_code, meta_code;	/* of new regions; also read without the lock */
	struct lrc_totals totals;
	u32 regions_of_code[LRC_MAX_CODES];
	atomic64_t live[LRC_NR_CHECKSUM_KINDS];	/* blocks of data; changed with no lock */
	/* LRC_REGION_MISPLACED is right if these are equal. */
	u64 rules_version, judged_version;
	unsigned long weakest;		/* the id of the region that last lacked a margin */
	/* Descriptors with at least this width, and the first id not yet tried for another. */
	struct {
		u32 width, count, next;
	} prepared;
	struct list_head spare_regions;
	struct list_head dirty_regions;	/* that the next checkpoint saves */
	struct list_head unsealed;	/* regions that are open, closed or sealing */
	struct list_head dying;		/* only checkpoints change this list */
	struct lrc_slots slots[LRC_MEMBER_INDEXES];
	struct lrc_table table;
	struct lrc_placer placer;
};

static inline struct lrc_slots *slots_of(struct lrc_pool *pool, const struct lrc_member *member)
{
	return &pool->space->slots[member->index];
}

static inline void lrc_fragment_set(struct lrc_region *region, unsigned int f,
				    struct lrc_fragment fragment)
{
	atomic64_set(&region->fragments[f],
		     (s64)((u64)fragment.rows << 48 | (u64)fragment.member << 32 | fragment.slot));
}

/* The member must have a free one. */
u32 lrc_slot_take(struct lrc_pool *pool, struct lrc_member *member);
bool lrc_slot_take_this(struct lrc_pool *pool, struct lrc_member *member, u32 slot);
/* For a slot that a checkpoint may have named. It is freed after the next. */
void lrc_slot_retire(struct lrc_pool *pool, struct lrc_member *member, u32 slot);
/* A checkpoint calls these before it saves the table, and once it is durable. */
void lrc_slots_freeze(struct lrc_pool *pool);
void lrc_slots_release(struct lrc_pool *pool);

/* A free descriptor with this id, and at least @width fragments; or NULL. */
struct lrc_region *lrc_region_install(struct lrc_pool *pool, u32 id, unsigned int width);
/* Opens a region on @members. Returns NULL if no descriptor is free. */
struct lrc_region *lrc_region_open(struct lrc_pool *pool, enum lrc_region_kind kind,
				   const u16 *members);
/* lrc_region_dirty(), for a region that need not be filed anew. */
void lrc_region_list_dirty(struct lrc_pool *pool, struct lrc_region *region);
/* Sets whether the region counts in its members' loads. */
void lrc_region_set_load(struct lrc_pool *pool, struct lrc_region *region, bool counted);
/* Takes in what can be checked without the codes and members. */
bool lrc_region_decode(struct lrc_pool *pool, struct lrc_region *region,
		       const struct lrc_disk_region *disk);
/* Checks the rest, and takes its slots. Returns NULL, or what is wrong. */
const char *lrc_region_bind(struct lrc_pool *pool, struct lrc_region *region);

/* margin.c: true only if every region keeps @margin without @members, which may be NULL. */
bool lrc_margin_proven(struct lrc_pool *pool, const unsigned long *members, int margin);

/* stock.c. Putting a region back also has it filed anew. */
void lrc_stock_take_out(struct lrc_pool *pool, const struct lrc_region *region);
void lrc_stock_put_back(struct lrc_pool *pool, struct lrc_region *region);
void lrc_stock_add_live(struct lrc_pool *pool, const struct lrc_region *region, s64 blocks);

#endif
