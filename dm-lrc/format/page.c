// SPDX-License-Identifier: GPL-2.0-only
#include "format/page.h"

/*
 * The CRC is scrambled because it is linear, as the codes are. A decode from a
 * wrong parity can be the XOR of several pages, which would pass a plain one.
 */
u32 lrc_page_check(const struct lrc_disk_page *page)
{
	u32 x = lrc_crc((const u8 *)page + sizeof(page->check), sizeof(*page) - sizeof(page->check));

	x = (x ^ x >> 16) * 0x85ebca6bU;
	x = (x ^ x >> 13) * 0xc2b2ae35U;
	return x ^ x >> 16;
}

void lrc_page_seal(struct lrc_disk_page *page, u64 serial, u32 offset, u8 tree, u8 level,
		   u64 index)
{
	page->magic = cpu_to_le32(LRC_PAGE_MAGIC);
	page->serial = cpu_to_le64(serial);
	page->index = cpu_to_le64(index);
	page->offset = cpu_to_le32(offset);
	page->tree = tree;
	page->level = level;
	memset(page->unused, 0, sizeof(page->unused));
	page->check = cpu_to_le32(lrc_page_check(page));
}

bool lrc_page_intact(const struct lrc_disk_page *page, u64 serial, u32 offset)
{
	return le32_to_cpu(page->magic) == LRC_PAGE_MAGIC &&
	       le64_to_cpu(page->serial) == serial && le32_to_cpu(page->offset) == offset &&
	       le32_to_cpu(page->check) == lrc_page_check(page);
}

bool lrc_pointer_valid(struct lrc_entry ptr, bool to_page)
{
	if (!ptr.region)
		return !ptr.crc && (!ptr.offset || ptr.offset == LRC_PTR_LOST);
	if (!to_page && ptr.offset != lrc_entry_offset(ptr))
		return false;
	return ptr.region <= LRC_MAX_REGION_ID &&
	       lrc_entry_offset(ptr) < LRC_MAX_FRAGMENTS * LRC_MAX_SLOT_BLOCKS;
}

bool lrc_page_valid(const struct lrc_disk_page *page, u8 tree, u8 level, u64 index)
{
	unsigned int i;

	if (le32_to_cpu(page->magic) != LRC_PAGE_MAGIC || page->tree != tree ||
	    page->level != level || le64_to_cpu(page->index) != index)
		return false;

	for (i = 0; i < LRC_FANOUT; i++) {
		struct lrc_entry entry = lrc_entry_decode(&page->entries[i]);

		if (tree == LRC_TREE_MAP || level) {
			if (!lrc_pointer_valid(entry, level))
				return false;
		} else if (!lrc_entry_none(entry) && lrc_rmap_block(entry) >= LRC_MAX_SIZE_BLOCKS) {
			return false;
		}
	}
	return true;
}
