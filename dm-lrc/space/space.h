/* SPDX-License-Identifier: GPL-2.0-only */
/* Slots, and who may take them. All but lrc_slots_discard() need pool->lock. */
#ifndef LRC_SPACE_H
#define LRC_SPACE_H

#include "space/region.h"

enum lrc_wp_id {
	LRC_WP_USER,
	LRC_WP_CLEANER,
	LRC_WP_META,
	LRC_NR_WRITE_POINTS
};

/* The member must have a free one. */
u32 lrc_slot_take(struct lrc_pool *pool, struct lrc_member *member);
bool lrc_slot_take_this(struct lrc_pool *pool, struct lrc_member *member, u32 slot);
/* For a slot that no checkpoint has named. */
void lrc_slot_return(struct lrc_pool *pool, struct lrc_member *member, u32 slot);
/* For one that a checkpoint may have. It is freed after the next. */
void lrc_slot_retire(struct lrc_member *member, u32 slot);

/* A checkpoint calls these: before it saves the table, and then twice when it is durable. */
void lrc_slots_freeze(struct lrc_pool *pool);
void lrc_slots_discard(struct lrc_pool *pool);
void lrc_slots_release(struct lrc_pool *pool);

/* Describes the members to pool->placer: as they are, or as if they were empty. */
struct lrc_placer *lrc_space_survey(struct lrc_pool *pool, bool empty);
/* Likewise the members that are not leaving, empty and online, with their domains afresh. */
struct lrc_placer *lrc_space_survey_staying(struct lrc_pool *pool);

/*
 * A victim is freed only once all of it has moved. In a conversion to a narrower
 * layout, that takes this many more new regions than the usual one.
 */
u32 lrc_space_transit_regions(struct lrc_pool *pool);

/* After a change of members, domains, layout or size. */
void lrc_space_configure(struct lrc_pool *pool);
/* After slots were taken or freed. */
void lrc_space_recount(struct lrc_pool *pool);
/* These set LRC_REGION_MISPLACED as it applies. The first needs a fresh survey. */
void lrc_space_judge_region(struct lrc_pool *pool, struct lrc_region *region);
void lrc_space_check_placement(struct lrc_pool *pool);

/* The largest device that @code allows, on all members but those that are leaving. */
u64 lrc_space_max_blocks(struct lrc_pool *pool, const struct lrc_code *code, unsigned int spare);

/* The margin that a new region would have, with the bitmap of members @without gone too. */
int lrc_space_new_margin(struct lrc_pool *pool, const unsigned long *without);

/* Whether the cleaner may have a region. */
bool lrc_space_cleanable(const struct lrc_pool *pool);
/* Whether there is room to keep new fragments off absent members. */
bool lrc_space_plentiful(const struct lrc_pool *pool);

/* Returns NULL if @write point may have no region now. */
struct lrc_region *lrc_space_open_region(struct lrc_pool *pool, enum lrc_wp_id wp);

/* Takes a slot on @target for a fragment that is now on @source, if the pool can afford it. */
bool lrc_space_take_for_move(struct lrc_pool *pool, const struct lrc_member *source,
			     struct lrc_member *target, u32 *slot);

#endif
