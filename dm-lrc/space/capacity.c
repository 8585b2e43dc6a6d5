// SPDX-License-Identifier: GPL-2.0-only
#include "space/capacity.h"

/* Each checkpoint pads a row, so the cleaner must get through many between two of them. */
#define MIN_ROWS_PER_CHECKPOINT	32U

void lrc_geometry_choose(struct lrc_geometry *geo, u64 member_blocks)
{
	u32 slot = clamp_t(u64, member_blocks / 1024, 64, LRC_MAX_SLOT_BLOCKS);
	u32 log = clamp_t(u64, member_blocks / 128, 512, LRC_MAX_LOG_BLOCKS);

	geo->chunk_blocks = LRC_MAX_CHUNK_BLOCKS;
	geo->slot_blocks = rounddown_pow_of_two(slot);
	geo->log_blocks = rounddown_pow_of_two(log);
}

/* Twice the regions that the map and the reverse map of a full array fill. */
static u32 twice_metadata(u32 regions, u32 region_blocks)
{
	u64 leaves = (u64)regions * DIV_ROUND_UP(region_blocks, LRC_FANOUT) +
		     div_u64((u64)regions * region_blocks, LRC_FANOUT);
	u64 pages = leaves + leaves / 32 + 12;

	return DIV_ROUND_UP_ULL(2 * pages, region_blocks);
}

/* The region table's chain grows to three times the table before a fresh copy replaces it. */
static u32 table_regions(const struct lrc_geometry *geo, struct lrc_layout layout, u32 regions)
{
	unsigned int n = lrc_layout_width(layout);
	u64 bytes = 4ULL * regions * (48 + 8 * n);
	u64 slots = DIV_ROUND_UP_ULL(bytes, geo->slot_blocks * LRC_BLOCK_SIZE) + 2;

	return DIV_ROUND_UP_ULL(slots * (layout.l + layout.r + 1), n) + 1;
}

/* Enough that every member gets its turn at data, and at parity. */
static u32 count_open_regions(struct lrc_layout layout, u32 regions, unsigned int nr_members)
{
	u32 open_regions = DIV_ROUND_UP(nr_members, min_t(u32, layout.k, layout.l + layout.r));

	return clamp_t(u32, min(open_regions, regions / 48), 1, LRC_MAX_OPEN_REGIONS);
}

void lrc_budget_compute(struct lrc_budget *budget, const struct lrc_geometry *geo,
			struct lrc_layout layout, u32 regions, unsigned int nr_members)
{
	u32 region_blocks = layout.k * geo->slot_blocks;
	u32 meta = twice_metadata(regions, region_blocks);
	u32 slack = max3(2U, regions / 64, MIN_ROWS_PER_CHECKPOINT / lrc_slot_rows(geo));
	u64 withheld, blocks;

	budget->region_blocks = region_blocks;
	budget->open_regions = count_open_regions(layout, regions, nr_members);
	budget->meta_limit = meta + 2;
	budget->checkpoint_reserve = meta + 1 + table_regions(geo, layout, regions);
	budget->cleaner_reserve = 2;
	budget->low = budget->cleaner_reserve + budget->open_regions + slack;
	budget->high = budget->low + max(1U, regions / 200);
	budget->usable_blocks = 0;

	withheld = (u64)budget->meta_limit + budget->checkpoint_reserve + budget->high + 1;
	if (regions <= withheld)
		return;
	blocks = div_u64((regions - withheld) * region_blocks * (100 - LRC_DEAD_PERCENT), 100);
	budget->usable_blocks = round_down(blocks, SZ_1M / LRC_BLOCK_SIZE);
}

u64 lrc_table_memory(struct lrc_layout layout, u64 slots)
{
	unsigned int n = lrc_layout_width(layout), bytes = LRC_REGION_HEAD_BYTES + 8 * n;

	/* kmalloc() has sizes of 192 bytes and powers of two. */
	bytes = bytes > 128 && bytes <= 192 ? 192 : roundup_pow_of_two(bytes);
	/* A descriptor and its index entry for each region, and three bits for each slot. */
	return div_u64(slots, n) * (bytes + 10) + slots * 3 / 8;
}

u64 lrc_extra_memory(const struct lrc_geometry *geo, struct lrc_layout layout, u64 raw_blocks)
{
	/* 3.5 MiB per TiB, which leaves an eighth of the bound for what is not counted. */
	u64 allowed = raw_blocks / 512 * 7;
	u64 tables = lrc_table_memory(layout, div_u64(raw_blocks, geo->slot_blocks));

	return allowed > tables ? allowed - tables : 0;
}
