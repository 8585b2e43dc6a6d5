/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The map and the reverse map of a fabricated array. Each page is made up when it is read.
 * All the users' data is zeros.
 */
#ifndef BENCH_SCALE_TREES_H
#define BENCH_SCALE_TREES_H

#include "format/page.h"
#include "spread.h"

struct level {
	u64 first_page, pages;
};

struct trees {
	struct spread data, pages;
	u32 zeros_checksum;
	u32 region_span;	/* leaves of the reverse map from one region to the next */
	u32 region_leaves;	/* those of them that exist */
	struct level levels[LRC_NR_TREES][LRC_MAX_HEIGHT];
	struct lrc_root roots[LRC_NR_TREES];
};

/* Maps the first @blocks. The counts of regions are as for spread_init(). */
void trees_init(struct trees *trees, const struct lrc_geometry *geo, u32 region_blocks, u64 blocks,
		u32 data_regions, u32 meta_regions);
/* The serial number that a fabricated region must have. */
u64 trees_serial(u32 region);
/* Zeroes the page, and gives it the entries that its place in a tree was fabricated with. */
void trees_entries(const struct trees *trees, u8 tree, u8 level, u64 index,
		   struct lrc_disk_page *page);
/* Makes up a block of a fabricated metadata region. */
void trees_page(const struct trees *trees, u32 region, u32 offset, struct lrc_disk_page *page);

#endif
