/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The disks of a fabricated array. They take as long as timed disks, and keep hundreds of
 * terabytes in little memory: see shelf.c.
 */
#ifndef BENCH_SCALE_SHELF_H
#define BENCH_SCALE_SHELF_H

#include "../timed/disk.h"
#include "trees.h"

struct shelf_counts {
	u64 reads, bytes_read, bytes_written;
	u64 table_bytes;	/* of those written, with all copies */
};

struct shelf_disk {
	struct lrc_dev dev;
	struct shelf *shelf;
	struct timed_disk *timing;
	u16 index;
	u32 *fabricated;	/* for each slot: 0, or a metadata region's id * 64 + fragment */
};

struct shelf {
	unsigned int nr_disks;
	struct shelf_disk disks[LRC_MAX_MEMBERS];
	struct lrc_dev *devs[LRC_MAX_MEMBERS];
	struct shelf_counts counts;
	struct stored **buckets;
	size_t stored_bytes;

	struct lrc_geometry geo;
	struct trees trees;		/* the fabricator fills this in */
	struct lrc_layout meta_layout;
	struct lrc_code *meta_code;
	/* Without this, the parity of new map pages is dropped, and no member may be lost. */
	bool keeps_parity;
};

void shelf_init(struct shelf *shelf, unsigned int nr_disks, u64 blocks);
/* This comes before any I/O. */
void shelf_format(struct shelf *shelf, const struct lrc_geometry *geo, struct lrc_layout layout);
/* From now until it is written to, the slot reads as a fragment of a fabricated region. */
void shelf_fabricate(struct shelf *shelf, u16 disk, u32 slot, u32 region, unsigned int fragment);
/* Writes blocks in no time, and does not count them. */
void shelf_write(struct shelf *shelf, u16 disk, u64 block, u32 count, const void *data);
/* Forgets the commands in flight, after fiber_power_cut(). */
void shelf_power_on(struct shelf *shelf);

#endif
