/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which contents each sector may have. The model knows only what a user of a
 * block device knows: when each request began and ended, and when the power
 * failed. It shares no code with the engine.
 *
 * One write supersedes another if it succeeded, and began after the other had
 * ended. A read may return any write that was not superseded when the read
 * began. After a power cut, only a write that was flushed supersedes.
 */
#ifndef SIM_MODEL_H
#define SIM_MODEL_H

#include "base.h"

#define MAX_ZONES	16
#define NOT_YET		U64_MAX

/* What a sector holds: zeros, one of these, or the number of the write that put it there. */
#define CONTENT_ZEROS		0U
#define CONTENT_GARBAGE		U32_MAX
#define CONTENT_UNTOUCHED	(U32_MAX - 1)

struct write {
	u64 began, ended;
	u64 zero_blocks;	/* bit (block % 64) is set if the block is written as zeros */
	bool fua, succeeded;
};

/* A stretch of the device that the model follows. The rest is never written. */
struct zone {
	u64 first, sectors;
	struct history *units;
};

struct model {
	u32 unit_sectors;	/* written all or not at all */
	unsigned int nr_zones;
	struct zone zones[MAX_ZONES];
	struct write *writes;
	u32 nr_writes;
	u64 clock;		/* counts events, so that no two are at once */
	u64 flushed;		/* writes that ended before this are durable */
	u64 last_cut;
	u64 oldest_read;	/* when the oldest read in flight began, or NOT_YET */
};

void model_init(struct model *model, u32 sector_size);
void model_add_zone(struct model *model, u64 first, u64 sectors);

static inline u64 model_tick(struct model *model)
{
	return ++model->clock;
}

/* Returns the write's number. A discard is a write with every bit of @zero_blocks set. */
u32 model_write_begin(struct model *model, u64 sector, u64 sectors, u64 zero_blocks, bool fua);
void model_write_end(struct model *model, u32 write, bool succeeded);
void model_flushed(struct model *model, u64 began);
void model_power_cut(struct model *model);

/*
 * Fails the run unless a read that @began then may see the contents @seen. With
 * @binding, what recovery turns out to have chosen must stay so from now on.
 */
void model_check_read(struct model *model, u64 sector, u64 sectors, const u32 *seen, u64 began,
		      bool binding);

/*
 * If set, each sector is a record, its own CRC32C and padding, as in a file system's
 * metadata. All written blocks then have one and the same CRC32C.
 */
extern bool contents_carry_crc;

u32 model_content(const struct model *model, u32 write, u64 sector);
void content_generate(u32 content, u64 sector, void *to);
u32 content_identify(const void *from, u64 sector);

#endif
