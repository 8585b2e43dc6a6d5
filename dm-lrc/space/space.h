/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * space/ owns the members' slots, the regions placed on them, their codes, and the region
 * table on disk. It decides who may have a new region, and whether the array has the
 * redundancy to take writes.
 *
 * It shares member/'s pool->lock, because every answer here depends on the members' states.
 * That lock guards all of struct lrc_space. Regions are found and read without it.
 *
 * A crash leaves the region table of the last checkpoint. No slot that this table names is
 * reused before the next one is durable. The log adds the regions that were written since.
 */
#ifndef LRC_SPACE_H
#define LRC_SPACE_H

#include "space/capacity.h"
#include "space/region.h"

/* How many data regions one checkpoint can free, and as many of metadata. */
#define LRC_MAX_DYING	4096U

/* The write points. Each may go deeper into the free regions than the one before. */
enum lrc_wp_id {
	LRC_WP_USER,
	LRC_WP_CLEANER,
	LRC_WP_META,
	LRC_NR_WRITE_POINTS
};

enum lrc_slot_map {
	LRC_SLOTS_USED,
	LRC_SLOTS_RETIRING,	/* used, but only the last checkpoint needs them */
	LRC_SLOTS_RETIRED,	/* free once the checkpoint being written is durable */
	LRC_NR_SLOT_MAPS
};

/* One member's slots, and what placement knows of it. */
struct lrc_slots {
	unsigned long *maps[LRC_NR_SLOT_MAPS];
	u32 total, used;
	u32 retiring;		/* of the used ones */
	u32 retired;		/* of those, in LRC_SLOTS_RETIRED */
	u32 fragments;		/* of regions */
	u64 rows, stale_rows;	/* that those should have; that they lack */
	u32 next;		/* where the search for a free one starts */
	u16 fault_domain, upgrade_domain;
	u8 data_load, parity_load;	/* fragments of the users' open regions */
	u8 data_run;			/* of those, data fragments since the last parity */
	bool excluded;		/* its slots count for nothing */
};

struct lrc_totals {
	struct lrc_budget budget;
	u64 max_blocks;		/* that the device could be resized to */
	u32 capacity;		/* regions that fit, leaving the spare room free */
	u32 needed;		/* regions that the device's size calls for */
	u32 placeable;		/* regions that fit in the free slots */
	u32 regions, meta_regions;	/* in use */
	u32 misplaced;
	u64 used_slots;
	bool map_crowded;	/* metadata has eaten into what checkpoints need */
	int room;		/* regions that data may still take; may be negative */
	int new_region_margin;	/* members that a region opened now could lose */
};

/**
 * lrc_space_create() - Set up pool->space, with all slots free.
 * @pool: the array
 *
 * Return: 0 or -ENOMEM. Either way, it must be destroyed.
 */
int lrc_space_create(struct lrc_pool *pool);

/**
 * lrc_space_destroy() - Free the regions, codes and slots.
 * @space: pool->space, or NULL
 */
void lrc_space_destroy(struct lrc_space *space);

/**
 * lrc_totals() - Get the running totals.
 * @pool: the array
 *
 * Return: Them, for reading. They change under pool->lock.
 */
const struct lrc_totals *lrc_totals(const struct lrc_pool *pool);

/**
 * lrc_space_take_stock() - Add up the loaded regions, just before the array's mode says that
 * they are known. From then on, the totals follow each change.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_take_stock(struct lrc_pool *pool);

/**
 * lrc_space_live_blocks() - Count the blocks of data in use, as of the last merge.
 * @pool: the array
 * @kind: of their checksums
 *
 * Return: How many.
 */
u64 lrc_space_live_blocks(const struct lrc_pool *pool, enum lrc_checksum_kind kind);

/**
 * lrc_next_code_in_use() - Find the first code that some region has, from an id on.
 * @pool: the array
 * @id: where to start; gets the code's id
 *
 * Context: The caller holds pool->lock.
 * Return: The code, or NULL.
 */
const struct lrc_code *lrc_next_code_in_use(const struct lrc_pool *pool, unsigned int *id);

#define lrc_for_each_code_in_use(pool, id, code) \
	for ((id) = 0; ((code) = lrc_next_code_in_use(pool, &(id))); (id)++)

/**
 * lrc_slots() - Get a member's slots.
 * @pool: the array
 * @member: the member
 *
 * Return: Them, for reading. They change under pool->lock.
 */
const struct lrc_slots *lrc_slots(struct lrc_pool *pool, const struct lrc_member *member);

/**
 * lrc_data_code() - Get the code of new data regions.
 * @pool: the array
 *
 * Return: The code, which lasts as long as the array.
 */
const struct lrc_code *lrc_data_code(const struct lrc_pool *pool);

/**
 * lrc_space_extra_memory() - Work out lrc_extra_memory() for this array.
 * @pool: the array
 *
 * Return: The bytes.
 */
u64 lrc_space_extra_memory(struct lrc_pool *pool);

/**
 * lrc_space_prepare_layout() - Make the codes for a layout's data and metadata, if they are
 * new.
 * @pool: the array
 * @layout: the layout
 *
 * Context: The caller holds pool->lock.
 * Return: The code for data, or an ERR_PTR.
 */
const struct lrc_code *lrc_space_prepare_layout(struct lrc_pool *pool, struct lrc_layout layout);

/**
 * lrc_space_use_layout() - Give new regions a layout that has been prepared.
 * @pool: the array
 * @layout: the layout
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_use_layout(struct lrc_pool *pool, struct lrc_layout layout);

/**
 * lrc_slots_enrol() - Give a new member its slots, all free.
 * @pool: the array
 * @index: its record, which has its size
 *
 * Return: 0 or -ENOMEM.
 */
int lrc_slots_enrol(struct lrc_pool *pool, unsigned int index);

/**
 * lrc_slot_return() - Free a slot that no checkpoint has named.
 * @pool: the array
 * @member: the member
 * @slot: the slot
 *
 * Context: The caller holds pool->lock.
 */
void lrc_slot_return(struct lrc_pool *pool, struct lrc_member *member, u32 slot);

/**
 * lrc_space_survey() - Describe the members to the placer.
 * @pool: the array
 * @empty: as if all their slots were free
 *
 * Context: The caller holds pool->lock.
 * Return: The placer, which is the caller's until it drops the lock.
 */
struct lrc_placer *lrc_space_survey(struct lrc_pool *pool, bool empty);

/**
 * lrc_space_survey_staying() - Describe the members that are not leaving, as empty and
 * online.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 * Return: The placer, as from lrc_space_survey(), with the domains numbered afresh.
 */
struct lrc_placer *lrc_space_survey_staying(struct lrc_pool *pool);

/**
 * lrc_space_transit_regions() - Count the extra regions that a conversion needs to work in.
 * @pool: the array
 *
 * A victim is freed only once all of it has moved, which takes several narrower regions.
 *
 * Context: The caller holds pool->lock.
 * Return: How many more than the usual one.
 */
u32 lrc_space_transit_regions(struct lrc_pool *pool);

/**
 * lrc_space_configure() - Work out the totals after a change of members, domains, layout or
 * size.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_configure(struct lrc_pool *pool);

/**
 * lrc_space_recount() - Work out the free room after slots were taken or freed.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_recount(struct lrc_pool *pool);

/**
 * lrc_space_judge_region() - Set or clear LRC_REGION_MISPLACED, after a fresh survey.
 * @pool: the array
 * @region: the region
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_judge_region(struct lrc_pool *pool, struct lrc_region *region);

/**
 * lrc_space_check_placement() - Survey the members, and judge every region.
 * @pool: the array
 *
 * Context: The caller holds pool->lock, which this may drop and take again.
 */
void lrc_space_check_placement(struct lrc_pool *pool);

/**
 * lrc_space_max_blocks() - Size the largest device on all members but those that are
 * leaving.
 * @pool: the array
 * @code: the code
 * @spare: members' worth of room to keep free
 *
 * Context: The caller holds pool->lock.
 * Return: Its size in blocks.
 */
u64 lrc_space_max_blocks(struct lrc_pool *pool, const struct lrc_code *code, unsigned int spare);

/**
 * lrc_space_new_margin() - Work out how many members a new region could lose.
 * @pool: the array
 * @without: NULL, or a bitmap of members to count as gone already
 *
 * Context: The caller holds pool->lock.
 * Return: The margin, which is negative if no region could be written.
 */
int lrc_space_new_margin(struct lrc_pool *pool, const unsigned long *without);

/**
 * lrc_space_cleanable() - Find out whether the cleaner may have a region.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 * Return: True if it may.
 */
bool lrc_space_cleanable(const struct lrc_pool *pool);

/**
 * lrc_space_plentiful() - Find out whether there is room to keep new fragments off absent
 * members.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 * Return: True if there is.
 */
bool lrc_space_plentiful(const struct lrc_pool *pool);

/**
 * lrc_space_open_region() - Place and open a region.
 * @pool: the array
 * @id: the write point
 *
 * Context: The caller holds pool->lock.
 * Return: The region, or NULL if the write point may have none now.
 */
struct lrc_region *lrc_space_open_region(struct lrc_pool *pool, enum lrc_wp_id id);

/**
 * lrc_space_take_for_move() - Take a slot for a fragment that is to move, if there is room.
 * @pool: the array
 * @source: the member that it is on
 * @target: the member to take the slot on
 * @slot: gets the slot
 *
 * Context: The caller holds pool->lock.
 * Return: Whether one was taken.
 */
bool lrc_space_take_for_move(struct lrc_pool *pool, const struct lrc_member *source,
			     struct lrc_member *target, u32 *slot);

/**
 * lrc_space_assess() - Decide whether the array takes writes, and tell all parts.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_assess(struct lrc_pool *pool);

/**
 * lrc_space_keeps_margin() - Find out whether the array could take writes without some
 * members.
 * @pool: the array
 * @members: a bitmap of their indexes
 * @margin: further losses that what lies on them, or is written next, must survive
 *
 * Context: The caller holds pool->lock.
 * Return: True if it could.
 */
bool lrc_space_keeps_margin(struct lrc_pool *pool, const unsigned long *members, int margin);

/**
 * lrc_space_apply_rewind() - Mark as stale what a member lost by being rolled back.
 * @pool: the array
 * @member: the member
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_apply_rewind(struct lrc_pool *pool, struct lrc_member *member);

/**
 * lrc_space_may_be_stale() - Answer lrc_array_may_be_stale(), before or after loading.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 * Return: True if the missing members could have run the array.
 */
bool lrc_space_may_be_stale(struct lrc_pool *pool);

/**
 * lrc_table_load() - Load the codes and regions, and take their slots.
 * @pool: the array
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_table_load(struct lrc_pool *pool, struct lrc_error *why);

/**
 * lrc_table_verify() - Read every copy of the region table. If one is bad, the next save
 * starts afresh.
 * @pool: the array
 *
 * Return: How many copies of records are bad.
 */
unsigned int lrc_table_verify(struct lrc_pool *pool);

/**
 * lrc_table_margin() - Work out how many more members the region table can lose.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 * Return: The margin.
 */
int lrc_table_margin(struct lrc_pool *pool);

/**
 * lrc_table_misplaced() - Find out whether the table breaks a rule of domains or groups.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 * Return: True if so. The next save then moves it.
 */
bool lrc_table_misplaced(struct lrc_pool *pool);

/* What a checkpoint calls, in order. */

/**
 * lrc_space_freeze() - Fix the rows of each unsealed region that this checkpoint has.
 * @pool: the array
 * @kind: data or metadata
 *
 * The caller also holds the open lock, so that no row opens meanwhile.
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_freeze(struct lrc_pool *pool, enum lrc_region_kind kind);

/**
 * lrc_space_zero_live() - Zero every region's live count, for a merge that counts them
 * anew.
 * @pool: the array
 */
void lrc_space_zero_live(struct lrc_pool *pool);

/**
 * lrc_space_kill_spent() - Retire the slots of the regions that nothing points into.
 * @pool: the array
 * @kind: data or metadata
 * @most: how many may die now
 *
 * This also has each region filed by the live count that the merge has left it.
 *
 * Return: True if there were too many for one checkpoint.
 */
bool lrc_space_kill_spent(struct lrc_pool *pool, enum lrc_region_kind kind, u32 most);

/**
 * lrc_region_next_dying() - Walk the regions that the running checkpoint has killed.
 * @pool: the array
 * @region: the one before, or NULL for the first
 *
 * Return: The next, or NULL.
 */
struct lrc_region *lrc_region_next_dying(struct lrc_pool *pool, struct lrc_region *region);

/**
 * lrc_table_save() - Durably save each region up to its frozen rows, sitting out any
 * outage.
 * @pool: the array
 *
 * Return: 0, or -EIO if the array will take no more writes.
 */
int lrc_table_save(struct lrc_pool *pool);

/**
 * lrc_space_install() - Enter the saved table in the superblock.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_install(struct lrc_pool *pool);

/**
 * lrc_space_seal() - Seal the closed regions, now that the superblock is durable.
 * @pool: the array
 *
 * Context: The caller holds pool->lock.
 */
void lrc_space_seal(struct lrc_pool *pool);

/**
 * lrc_slots_discard() - Discard the retired slots, once no reader can need them.
 * @pool: the array
 */
void lrc_slots_discard(struct lrc_pool *pool);

/**
 * lrc_space_release() - Free the dead regions and the retired slots.
 * @pool: the array
 *
 * Context: The caller holds the open lock, and pool->lock, which this may drop and take again.
 * Return: True if a region was freed.
 */
bool lrc_space_release(struct lrc_pool *pool);

#endif
