/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A disk with a volatile write cache. It promises what a real one does and no
 * more: a write is durable once it has completed with FUA, or has completed
 * before a flush was submitted that then succeeded.
 */
#ifndef SIM_DISK_H
#define SIM_DISK_H

#include "image.h"
#include "member/dev.h"

enum ailment {
	DISK_WELL,
	DISK_SLOW,
	DISK_STALLED,		/* holds all I/O, which is carried out once it is well again */
	DISK_UNPLUGGED,		/* transport errors */
	DISK_PULLED,		/* the same, but reported as plain EIO, as SCSI does */
	DISK_BROKEN,		/* every I/O fails */
	DISK_REFUSES_WRITES,
	DISK_FLAKY,		/* some I/O fails */
	DISK_DROPS_WRITES,	/* some writes succeed, and land nowhere */
	DISK_MISDIRECTS,	/* or in the wrong place */
};

struct cached_write {
	u64 number;
	u64 serial;
	struct block *block;
};

struct disk {
	char name[8];
	u64 blocks;
	bool can_discard;
	bool secondhand;	/* blank blocks hold junk, not zeros */
	bool forgetful;		/* loses its cache when it is unplugged, pulled or flaky */
	enum ailment ailment;
	u64 slow_ns;		/* what DISK_SLOW adds to each I/O */
	/* It serves nothing while it retries a bad block or a refused write, or spins up. */
	u64 retry_ns, spin_up_ns;
	bool was_reset;		/* it loses its cache as it spins up */
	u64 bad_reads;		/* reads that it has retried at length */
	struct image durable, visible;
	struct cached_write *cache;
	size_t cached, cache_room;
	u64 serial;		/* of the last write to enter the cache */
	u64 blocks_read, blocks_written;
	u64 flushes;
	/* How often it was sent 4 MiB of writes with no gap and no pause; and the present run. */
	u64 long_writes, run_ns, run_start, run_end;
};

void disk_init(struct disk *disk, unsigned int index, u64 blocks);
/* The cache of @from must be empty, as it is after disk_lose_cache(). */
void disk_clone(struct disk *to, const struct disk *from);
void disk_free(struct disk *disk);

/* Carries out @io. A flush covers the writes up to @serial. */
int disk_execute(struct disk *disk, const struct lrc_dev_io *io, u64 serial);
/* Carries out some of a write's sectors. */
void disk_tear(struct disk *disk, const struct lrc_dev_io *io);
/* Any subset of the cached sectors survives. */
void disk_lose_cache(struct disk *disk);
/* None does. */
void disk_drop_cache(struct disk *disk);

/* Each hits a block that has been written, from @first up to @end, if there is one. */
bool disk_rot(struct disk *disk, u64 first, u64 end);
bool disk_spoil(struct disk *disk, u64 first, u64 end);
/* Whether it has been written or not. */
void disk_spoil_block(struct disk *disk, u64 number);
bool disk_hits_bad_block(const struct disk *disk, const struct lrc_dev_io *io);
u64 disk_count_unreadable(const struct disk *disk);
void disk_restore(struct disk *disk, const struct image *image);

#endif
