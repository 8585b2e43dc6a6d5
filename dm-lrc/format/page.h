/* SPDX-License-Identifier: GPL-2.0-only */
/* The pages of the map and of the reverse map, and their entries. */
#ifndef LRC_PAGE_H
#define LRC_PAGE_H

#include "format/disk.h"

/* See struct lrc_disk_entry. All zeros is "unmapped", or in the reverse map "padding". */
struct lrc_entry {
	u32 region;
	u32 offset;
	u32 crc;
};

struct lrc_root {
	struct lrc_entry ptr;
	u32 height;
};

#define LRC_ENTRY_NONE		((struct lrc_entry){ 0 })
#define LRC_ENTRY_LOST		((struct lrc_entry){ .offset = LRC_PTR_LOST })

static inline bool lrc_entry_none(struct lrc_entry entry)
{
	return !entry.region && !entry.offset;
}

static inline bool lrc_entry_lost(struct lrc_entry entry)
{
	return !entry.region && entry.offset;
}

static inline u32 lrc_entry_offset(struct lrc_entry entry)
{
	return entry.offset & LRC_PTR_OFFSET;
}

static inline bool lrc_entry_equal(struct lrc_entry a, struct lrc_entry b)
{
	return a.region == b.region && a.offset == b.offset && a.crc == b.crc;
}

static inline struct lrc_entry lrc_entry_decode(const struct lrc_disk_entry *disk)
{
	return (struct lrc_entry){
		le32_to_cpu(disk->region), le32_to_cpu(disk->offset), le32_to_cpu(disk->crc)
	};
}

static inline void lrc_entry_encode(struct lrc_disk_entry *disk, struct lrc_entry entry)
{
	disk->region = cpu_to_le32(entry.region);
	disk->offset = cpu_to_le32(entry.offset);
	disk->crc = cpu_to_le32(entry.crc);
}

static inline struct lrc_entry lrc_rmap_entry(u64 block, u32 crc)
{
	return (struct lrc_entry){ (u32)(block + 1), (u32)((block + 1) >> 32), crc };
}

static inline u64 lrc_rmap_block(struct lrc_entry entry)
{
	return ((u64)entry.offset << 32 | entry.region) - 1;
}

/* Where a region's entries start in the reverse map. No two regions share a leaf. */
static inline u64 lrc_rmap_key(const struct lrc_geometry *geo, u32 region)
{
	return (u64)region * roundup(LRC_MAX_FRAGMENTS * geo->slot_blocks, LRC_FANOUT);
}

/* How many keys a page of @level covers. */
static inline u64 lrc_page_span(unsigned int level)
{
	u64 span = LRC_FANOUT;

	while (level--)
		span *= LRC_FANOUT;
	return span;
}

/* What belongs in page->check. */
u32 lrc_page_check(const struct lrc_disk_page *page);

/**
 * lrc_page_seal() - Fill in the header of a page that is about to be written.
 * @page: the page
 * @serial: its region's serial number
 * @offset: the block within the region
 * @tree: the tree that it belongs to
 * @level: its level; leaves are 0
 * @index: its place within that level
 */
void lrc_page_seal(struct lrc_disk_page *page, u64 serial, u32 offset, u8 tree, u8 level,
		   u64 index);

/**
 * lrc_page_intact() - Judge a page by itself alone.
 * @page: the page
 * @serial: its region's serial number
 * @offset: the block within the region
 *
 * Return: True if it is the page that was written at that place.
 */
bool lrc_page_intact(const struct lrc_disk_page *page, u64 serial, u32 offset);

/**
 * lrc_page_valid() - Judge a page that matches its pointer's checksum.
 * @page: the page
 * @tree: the tree that it belongs to
 * @level: its level; leaves are 0
 * @index: its place within that level
 *
 * Return: True if it is the one expected, and well formed.
 */
bool lrc_page_valid(const struct lrc_disk_page *page, u8 tree, u8 level, u64 index);

bool lrc_pointer_valid(struct lrc_entry ptr, bool to_page);

#endif
