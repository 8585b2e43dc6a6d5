// SPDX-License-Identifier: GPL-2.0-only
#include "trees.h"
#include "wrapped.h"

#define SERIAL_MARK	0xfab1ca7eULL
#define PAGE_CHECKSUM	0x5ca1ab1eU

u64 trees_serial(u32 region)
{
	return SERIAL_MARK << 32 | region;
}

/*
 * A true root would depend on the checksums of all 600 GiB below it. So every fabricated page
 * is declared to have the same checksum. This is the only change to the engine.
 */
u32 __wrap_lrc_block_checksum(enum lrc_checksum_kind kind, const void *block)
{
	const struct lrc_disk_page *page = block;

	if (le32_to_cpu(page->magic) == LRC_PAGE_MAGIC &&
	    le64_to_cpu(page->serial) >> 32 == SERIAL_MARK)
		return PAGE_CHECKSUM;
	return __real_lrc_block_checksum(kind, block);
}

static struct lrc_entry pointer(const struct spread *spread, u64 item, u32 checksum)
{
	struct lrc_entry entry = { .crc = checksum };

	spread_place(spread, item, &entry.region, &entry.offset);
	return entry;
}

static struct lrc_entry page_pointer(const struct trees *trees, u8 tree, u8 level, u64 index)
{
	const struct level *at = &trees->levels[tree][level];

	if (tree == LRC_TREE_RMAP && !level) {
		u64 region = index / trees->region_span, leaf = index % trees->region_span;

		if (!region || leaf >= trees->region_leaves)
			return LRC_ENTRY_NONE;
		index = (region - 1) * trees->region_leaves + leaf;
	}
	if (index >= at->pages)
		return LRC_ENTRY_NONE;
	return pointer(&trees->pages, at->first_page + index, PAGE_CHECKSUM);
}

/* Numbers a tree's pages from *@next on. It has @leaves, whose indexes are below @span. */
static u32 number_pages(struct level *levels, u64 leaves, u64 span, u64 *next)
{
	for (u32 height = 1;; height++) {
		levels[height - 1] = (struct level){ *next, height == 1 ? leaves : span };
		*next += levels[height - 1].pages;
		if (span == 1)
			return height;
		span = DIV_ROUND_UP(span, LRC_FANOUT);
	}
}

void trees_init(struct trees *trees, const struct lrc_geometry *geo, u32 region_blocks, u64 blocks,
		u32 data_regions, u32 meta_regions)
{
	static const u8 zeros[LRC_BLOCK_SIZE];
	u64 leaves = DIV_ROUND_UP(blocks, LRC_FANOUT), pages = 0, regions;
	struct lrc_root *roots = trees->roots;

	memset(trees, 0, sizeof(*trees));
	trees->zeros_checksum = lrc_block_checksum(LRC_CHECKSUM_V2, zeros);
	trees->region_span = lrc_rmap_key(geo, 1) / LRC_FANOUT;
	trees->region_leaves = DIV_ROUND_UP(region_blocks, LRC_FANOUT);
	spread_init(&trees->data, blocks, 1, data_regions, region_blocks);
	regions = trees->data.regions;

	roots[LRC_TREE_MAP].height = number_pages(trees->levels[LRC_TREE_MAP], leaves, leaves, &pages);
	roots[LRC_TREE_RMAP].height =
		number_pages(trees->levels[LRC_TREE_RMAP], regions * trees->region_leaves,
			     regions * trees->region_span + trees->region_leaves, &pages);
	spread_init(&trees->pages, pages, 1 + regions, meta_regions, region_blocks);
	for (int tree = 0; tree < LRC_NR_TREES; tree++)
		roots[tree].ptr = page_pointer(trees, tree, roots[tree].height - 1, 0);
}

static struct lrc_entry leaf_entry(const struct trees *trees, u8 tree, u64 key)
{
	const struct spread *data = &trees->data;
	u64 span = (u64)trees->region_span * LRC_FANOUT;

	if (tree == LRC_TREE_MAP)
		return key < data->items ? pointer(data, key, trees->zeros_checksum) : LRC_ENTRY_NONE;
	if (!spread_has(data, key / span) || key % span >= data->region_blocks)
		return LRC_ENTRY_NONE;
	return lrc_rmap_entry(spread_item(data, key / span, key % span), trees->zeros_checksum);
}

void trees_entries(const struct trees *trees, u8 tree, u8 level, u64 index,
		   struct lrc_disk_page *page)
{
	memset(page, 0, sizeof(*page));
	if (!trees->data.items || tree >= LRC_NR_TREES || level >= LRC_MAX_HEIGHT)
		return;
	for (u64 i = 0, key = index * LRC_FANOUT; i < LRC_FANOUT; i++, key++)
		lrc_entry_encode(&page->entries[i], level ? page_pointer(trees, tree, level - 1, key) :
							    leaf_entry(trees, tree, key));
}

void trees_page(const struct trees *trees, u32 region, u32 offset, struct lrc_disk_page *page)
{
	u64 number = spread_item(&trees->pages, region, offset), index;
	u8 tree = number >= trees->levels[LRC_TREE_RMAP][0].first_page, level = 0;
	const struct level *levels = trees->levels[tree];

	while (number - levels[level].first_page >= levels[level].pages)
		level++;
	index = number - levels[level].first_page;
	if (tree == LRC_TREE_RMAP && !level)
		index = (index / trees->region_leaves + 1) * trees->region_span +
			index % trees->region_leaves;
	trees_entries(trees, tree, level, index, page);
	lrc_page_seal(page, trees_serial(region), offset, tree, level, index);
}
