// SPDX-License-Identifier: GPL-2.0-only
#include "disk.h"

#define LIE_PERCENT 30

void disk_init(struct disk *disk, unsigned int index, u64 blocks)
{
	*disk = (struct disk){
		.blocks = blocks,
		.can_discard = chance(50),
		.secondhand = chance(50),
		.forgetful = chance(70),
		.slow_ns = 200 * NSEC_PER_MSEC,
	};
	snprintf(disk->name, sizeof(disk->name), "d%u", index);
	image_init(&disk->durable, blocks);
	image_init(&disk->visible, blocks);
}

void disk_clone(struct disk *to, const struct disk *from)
{
	require(!from->cached, "%s is cloned while it runs", from->name);
	*to = *from;
	to->cache = NULL;
	to->cache_room = 0;
	image_clone(&to->durable, &from->durable);
	image_clone(&to->visible, &from->visible);
}

static void empty_cache(struct disk *disk)
{
	while (disk->cached)
		block_put(disk->cache[--disk->cached].block);
}

void disk_free(struct disk *disk)
{
	empty_cache(disk);
	free(disk->cache);
	image_free(&disk->durable);
	image_free(&disk->visible);
}

static const u8 *contents(const struct disk *disk, const struct block *block, u64 number)
{
	static const u8 zeros[LRC_BLOCK_SIZE];

	if (block)
		return block->data;
	return disk->secondhand ? noise(number) : zeros;
}

static void store_cached(struct disk *disk, u64 number, struct block *block)
{
	if (disk->cached == disk->cache_room) {
		disk->cache_room = 2 * disk->cache_room + 64;
		disk->cache = must_grow(disk->cache, disk->cache_room * sizeof(*disk->cache));
	}
	disk->cache[disk->cached++] = (struct cached_write){
		number, ++disk->serial, block_get(block)
	};
	image_set(&disk->visible, number, block);
}

static void store_durable(struct disk *disk, u64 number, struct block *block)
{
	size_t kept = 0;

	for (size_t i = 0; i < disk->cached; i++) {
		if (disk->cache[i].number == number)
			block_put(disk->cache[i].block);
		else
			disk->cache[kept++] = disk->cache[i];
	}
	disk->cached = kept;
	image_set(&disk->visible, number, block);
	image_set(&disk->durable, number, block);
}

static void flush(struct disk *disk, u64 serial)
{
	size_t done = 0;

	for (; done < disk->cached && disk->cache[done].serial <= serial; done++) {
		image_set(&disk->durable, disk->cache[done].number, disk->cache[done].block);
		block_put(disk->cache[done].block);
	}
	disk->cached -= done;
	if (done)
		memmove(disk->cache, disk->cache + done, disk->cached * sizeof(*disk->cache));
}

bool disk_hits_bad_block(const struct disk *disk, const struct lrc_dev_io *io)
{
	for (u32 i = 0; io->op == LRC_IO_READ && i < io->count; i++) {
		const struct block *block = image_get(&disk->visible, io->block + i);

		if (block && block->unreadable)
			return true;
	}
	return false;
}

static int read_blocks(struct disk *disk, const struct lrc_dev_io *io)
{
	disk->blocks_read += io->count;
	if (disk_hits_bad_block(disk, io))
		return -EIO;
	for (u32 i = 0; i < io->count; i++)
		memcpy((u8 *)io->data + (size_t)i * LRC_BLOCK_SIZE,
		       contents(disk, image_get(&disk->visible, io->block + i), io->block + i),
		       LRC_BLOCK_SIZE);
	return 0;
}

static void write_blocks(struct disk *disk, const struct lrc_dev_io *io)
{
	u64 first = io->block;

	disk->blocks_written += io->count;
	if (disk->ailment == DISK_DROPS_WRITES && chance(LIE_PERCENT))
		return;
	/* It spares the last superblocks: with none left, it would be no member at all. */
	if (disk->ailment == DISK_MISDIRECTS && chance(LIE_PERCENT))
		first = below(disk->blocks - LRC_SUPER_AREA - io->count);
	for (u32 i = 0; i < io->count; i++) {
		struct block *block = block_new((u8 *)io->data + (size_t)i * LRC_BLOCK_SIZE);

		if (io->op == LRC_IO_WRITE_FUA)
			store_durable(disk, first + i, block);
		else
			store_cached(disk, first + i, block);
		block_put(block);
	}
}

int disk_execute(struct disk *disk, const struct lrc_dev_io *io, u64 serial)
{
	switch (io->op) {
	case LRC_IO_READ:
		return read_blocks(disk, io);
	case LRC_IO_WRITE:
	case LRC_IO_WRITE_FUA:
		write_blocks(disk, io);
		break;
	case LRC_IO_FLUSH:
		flush(disk, serial);
		break;
	case LRC_IO_DISCARD:
		for (u64 number = io->block; number < io->block + io->count; number++)
			if (image_get(&disk->visible, number))
				store_cached(disk, number, NULL);
		break;
	}
	return 0;
}

/* A new block, with each sector from one or the other. */
static struct block *blend(const u8 *old, const u8 *new)
{
	struct block *block = block_new(old);

	for_each_bit(sector, below(BIT(LRC_BLOCK_SECTORS)))
		memcpy(block->data + sector * SECTOR_SIZE, new + sector * SECTOR_SIZE, SECTOR_SIZE);
	return block;
}

void disk_tear(struct disk *disk, const struct lrc_dev_io *io)
{
	for (u32 i = 0; i < io->count; i++) {
		u64 number = io->block + i;
		struct block *block;

		if (chance(30))
			continue;
		block = blend(contents(disk, image_get(&disk->visible, number), number),
			      (u8 *)io->data + (size_t)i * LRC_BLOCK_SIZE);
		store_cached(disk, number, block);
		block_put(block);
	}
}

void disk_lose_cache(struct disk *disk)
{
	unsigned int survive = one_of(0, 0, 30, 70, 95, 100), tear = one_of(0, 10, 50);

	for (size_t i = 0; i < disk->cached; i++) {
		const struct cached_write *write = &disk->cache[i];
		const struct block *old = image_get(&disk->durable, write->number);
		struct block *block;

		if (!chance(survive))
			continue;
		if (chance(tear))
			block = blend(contents(disk, old, write->number),
				      contents(disk, write->block, write->number));
		else
			block = block_get(write->block);
		image_set(&disk->durable, write->number, block);
		block_put(block);
	}
	disk_drop_cache(disk);
}

void disk_drop_cache(struct disk *disk)
{
	for (size_t i = 0; i < disk->cached; i++)
		image_set(&disk->visible, disk->cache[i].number,
			  image_get(&disk->durable, disk->cache[i].number));
	empty_cache(disk);
}

static bool damage(struct disk *disk, u64 first, u64 end, bool unreadable)
{
	u64 number = image_next(&disk->visible, between(first, end - 1));
	struct block *block;

	if (number >= end)
		number = image_next(&disk->visible, first);
	if (number >= end)
		return false;
	trace(TRACE_REQUESTS, "%s: block %llu goes bad", disk->name, number);
	block = block_new(image_get(&disk->visible, number)->data);
	if (unreadable)
		block->unreadable = true;
	else if (chance(50))
		block->data[below(LRC_BLOCK_SIZE)] ^= BIT(below(8));
	else
		memcpy(block->data, noise(dice()), LRC_BLOCK_SIZE);
	store_durable(disk, number, block);
	block_put(block);
	return true;
}

bool disk_rot(struct disk *disk, u64 first, u64 end)
{
	return damage(disk, first, end, false);
}

bool disk_spoil(struct disk *disk, u64 first, u64 end)
{
	return damage(disk, first, end, true);
}

void disk_spoil_block(struct disk *disk, u64 number)
{
	struct block *block = block_new(noise(number));

	block->unreadable = true;
	store_durable(disk, number, block);
	block_put(block);
}

u64 disk_count_unreadable(const struct disk *disk)
{
	const struct image *image = &disk->visible;
	u64 count = 0;

	for (u64 at = image_next(image, 0); at != U64_MAX; at = image_next(image, at + 1))
		count += image_get(image, at)->unreadable;
	return count;
}

void disk_restore(struct disk *disk, const struct image *image)
{
	empty_cache(disk);
	image_free(&disk->durable);
	image_free(&disk->visible);
	image_clone(&disk->durable, image);
	image_clone(&disk->visible, image);
}
