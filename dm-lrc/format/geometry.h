/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The sizes that are fixed for an array's life, and where things lie on a member:
 *
 *   | superblocks A, B | log ring | slot 0 | slot 1 | ... | superblocks A, B |
 */
#ifndef LRC_GEOMETRY_H
#define LRC_GEOMETRY_H

#include "kapi.h"

#define LRC_BLOCK_SHIFT		12
#define LRC_BLOCK_SIZE		4096U
#define LRC_BLOCK_SECTORS	8U

#define LRC_MAX_CHUNK_BLOCKS	16U
#define LRC_MIN_SLOT_ROWS	4U
#define LRC_MAX_SLOT_BLOCKS	8192U
#define LRC_MIN_LOG_BLOCKS	64U
#define LRC_MAX_LOG_BLOCKS	8192U
#define LRC_MAX_MEMBER_SLOTS	BIT(24)

/* Room for one superblock, and for the two at either end of a member. */
#define LRC_SUPER_BLOCKS	8U
#define LRC_SUPER_AREA		(2 * LRC_SUPER_BLOCKS)

/* Entries in a page of the map or the reverse map. */
#define LRC_FANOUT		336U

/* All in blocks, and all powers of two. */
struct lrc_geometry {
	u32 chunk_blocks;
	u32 slot_blocks;
	u32 log_blocks;
};

static inline u32 lrc_slot_rows(const struct lrc_geometry *geo)
{
	return geo->slot_blocks / geo->chunk_blocks;
}

static inline u64 lrc_slot_start(const struct lrc_geometry *geo, u32 slot)
{
	return LRC_SUPER_AREA + geo->log_blocks + (u64)slot * geo->slot_blocks;
}

/* The slots of a member that is @blocks long. */
static inline u32 lrc_member_slots(const struct lrc_geometry *geo, u64 blocks)
{
	u64 fixed = 2 * LRC_SUPER_AREA + geo->log_blocks;

	if (blocks <= fixed)
		return 0;
	return min_t(u64, div_u64(blocks - fixed, geo->slot_blocks), LRC_MAX_MEMBER_SLOTS);
}

#endif
