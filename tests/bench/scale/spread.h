/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where each of a number of live blocks lies in a run of regions, by formula, so that it takes
 * no memory. The blocks are numbered from 0, and are called items here.
 */
#ifndef BENCH_SCALE_SPREAD_H
#define BENCH_SCALE_SPREAD_H

#include "kapi.h"

#define SPREAD_COHORTS	256

/* Consecutive regions of one age. Each has as many live blocks, at even distances. */
struct cohort {
	u64 first_position;
	u32 first_region, live;
};

struct spread {
	u64 items;
	u32 first_region, regions;
	u32 region_blocks;
	u64 stride, inverse;	/* an item times the stride is its position among the live blocks */
	unsigned int nr_cohorts;
	struct cohort cohorts[SPREAD_COHORTS + 2];
};

/*
 * With @regions 0, the items lie in order and fill their regions. Otherwise they are scattered
 * over about that many, as years of uniform random overwrites would leave them.
 */
void spread_init(struct spread *spread, u64 items, u32 first_region, u32 regions,
		 u32 region_blocks);
bool spread_has(const struct spread *spread, u32 region);
u32 spread_live(const struct spread *spread, u32 region);
void spread_place(const struct spread *spread, u64 item, u32 *region, u32 *offset);
/* The item that lies there. If the block is dead, one that lies elsewhere. */
u64 spread_item(const struct spread *spread, u32 region, u32 offset);

#endif
