/* SPDX-License-Identifier: GPL-2.0-only */
/* How an array's regions are shared between users' data and the reserves. Pure sums. */
#ifndef LRC_CAPACITY_H
#define LRC_CAPACITY_H

#include "format/geometry.h"
#include "space/placement/placement.h"

#define LRC_MAX_OPEN_REGIONS		8U
#define LRC_REGION_HEAD_BYTES	128U
#define LRC_MIN_MEMBER_BYTES	SZ_64M
/* The share of data regions kept dead, so that a full device cleans at a bearable cost. */
#define LRC_DEAD_PERCENT	7

/* In regions, unless named otherwise. */
struct lrc_budget {
	u32 region_blocks;	/* data blocks in one region */
	u32 open_regions;	/* regions that users' writes are dealt to */
	u32 meta_limit;		/* past this many, metadata regions are cleaned */
	u32 checkpoint_reserve;	/* free regions that only checkpoints take */
	u32 cleaner_reserve;	/* on top of those, free regions that users do not take */
	u32 low;		/* with less room than this, writers keep step with the cleaner */
	u32 high;		/* with less room than this, the cleaner runs */
	u64 usable_blocks;	/* the largest device that fits; 0 if none does */
};

/**
 * lrc_geometry_choose() - Choose the default geometry.
 * @geo: gets it
 * @member_blocks: the size of the smallest member
 */
void lrc_geometry_choose(struct lrc_geometry *geo, u64 member_blocks);

/**
 * lrc_budget_compute() - Share an array's regions out.
 * @budget: gets the result
 * @geo: the geometry
 * @layout: the layout
 * @regions: lrc_place_count() of the empty members
 * @nr_members: how many members there are
 */
void lrc_budget_compute(struct lrc_budget *budget, const struct lrc_geometry *geo,
			struct lrc_layout layout, u32 regions, unsigned int nr_members);

/**
 * lrc_table_memory() - Work out the RAM that the tables of regions and slots take.
 * @layout: the layout
 * @slots: of all members
 *
 * Return: The bytes.
 */
u64 lrc_table_memory(struct lrc_layout layout, u64 slots);

/**
 * lrc_extra_memory() - Work out what the tables leave of the RAM that capacity entitles an
 * array to.
 * @geo: the geometry
 * @layout: the layout
 * @raw_blocks: the size of all members
 *
 * Return: The bytes, which go to larger deltas and caches.
 */
u64 lrc_extra_memory(const struct lrc_geometry *geo, struct lrc_layout layout, u64 raw_blocks);

#endif
