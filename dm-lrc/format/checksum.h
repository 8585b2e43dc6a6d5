/* SPDX-License-Identifier: GPL-2.0-only */
/* The checksum of a block, which its pointer holds. The block's region says which kind it is. */
#ifndef LRC_CHECKSUM_H
#define LRC_CHECKSUM_H

#include "format/geometry.h"

enum lrc_checksum_kind {
	LRC_CHECKSUM_V1,
	LRC_CHECKSUM_V2,
	LRC_NR_CHECKSUM_KINDS
};

/**
 * lrc_block_checksum() - Compute a block's checksum.
 * @kind: that of the block's region
 * @block: the block
 *
 * Context: Any. It never sleeps, and uses no vector register.
 * Return: The checksum.
 */
u32 lrc_block_checksum(enum lrc_checksum_kind kind, const void *block);

/* LRC_CHECKSUM_V2 as a CPU with no CRC32C instruction computes it. */
u32 lrc_checksum_v2_portable(const void *block);

#endif
