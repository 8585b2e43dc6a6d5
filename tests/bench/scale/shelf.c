// SPDX-License-Identifier: GPL-2.0-only
/*
 * A block that nobody has written is zeros, or a page of the fabricated trees. Of the blocks
 * that are written, zeros take no memory, a page is kept as its differences from the one that
 * was fabricated for its place in the tree, and the copies of a record share their memory.
 */
#include <err.h>
#include <stdlib.h>

#include "shelf.h"

#define BUCKET_BITS	22
#define RECENT_BITS	14
#define BLOCK_WORDS	(LRC_BLOCK_SIZE / sizeof(u32))
#define MAX_STORED	(6ULL * SZ_1G)

struct contents {
	u32 refs;
	u16 count;	/* of words: a whole block, or pairs of a place and a value */
	u8 tree, level;
	u64 index;
	u32 words[];
};

struct stored {
	struct stored *next;
	u64 key;
	struct contents *contents;
};

struct command {
	struct lrc_dev_io timed;
	struct lrc_dev_io *io;
	struct shelf_disk *disk;
};

union block {
	struct lrc_disk_page page;
	u32 words[BLOCK_WORDS];
};

static void *zeros(size_t bytes)
{
	void *memory = calloc(1, max_t(size_t, bytes, 1));

	if (!memory)
		errx(1, "no memory for the disks");
	return memory;
}

static struct contents *new_contents(struct shelf *shelf, const void *words, size_t count)
{
	struct contents *contents = zeros(struct_size(contents, words, count));

	shelf->stored_bytes += struct_size(contents, words, count);
	if (shelf->stored_bytes > MAX_STORED)
		errx(1, "the disks hold too much: run for a shorter time");
	contents->refs = 1;
	contents->count = count;
	memcpy(contents->words, words, count * sizeof(u32));
	return contents;
}

static void put_contents(struct shelf *shelf, struct contents *contents)
{
	if (!contents || --contents->refs)
		return;
	shelf->stored_bytes -= struct_size(contents, words, contents->count);
	free(contents);
}

static struct contents *pack_page(struct shelf *shelf, const union block *block)
{
	const struct lrc_disk_page *page = &block->page;
	struct contents *contents;
	u32 pairs[BLOCK_WORDS], count = 0;
	union block base;

	trees_entries(&shelf->trees, page->tree, page->level, le64_to_cpu(page->index), &base.page);
	for (u32 i = 0; i < BLOCK_WORDS && count < BLOCK_WORDS; i++) {
		if (block->words[i] == base.words[i])
			continue;
		pairs[count++] = i;
		pairs[count++] = block->words[i];
	}
	contents = new_contents(shelf, count < BLOCK_WORDS ? pairs : block->words, count);
	contents->tree = page->tree;
	contents->level = page->level;
	contents->index = le64_to_cpu(page->index);
	return contents;
}

static struct contents *pack_shared(struct shelf *shelf, const union block *block)
{
	static struct contents *recent[BIT(RECENT_BITS)];
	struct contents **same = &recent[hash_64(lrc_crc(block, 256), RECENT_BITS)];

	if (!*same || memcmp((*same)->words, block, LRC_BLOCK_SIZE) != 0) {
		put_contents(shelf, *same);
		*same = new_contents(shelf, block, BLOCK_WORDS);
	}
	(*same)->refs++;
	return *same;
}

static void unpack(struct shelf *shelf, const struct contents *contents, union block *block)
{
	if (contents->count == BLOCK_WORDS) {
		memcpy(block, contents->words, LRC_BLOCK_SIZE);
		return;
	}
	trees_entries(&shelf->trees, contents->tree, contents->level, contents->index, &block->page);
	for (u32 i = 0; i < contents->count; i += 2)
		block->words[contents->words[i]] = contents->words[i + 1];
}

static u64 key_of(const struct shelf_disk *disk, u64 block)
{
	return (u64)disk->index << 48 | block;
}

static struct stored **find(const struct shelf_disk *disk, u64 block)
{
	struct stored **link = &disk->shelf->buckets[hash_64(key_of(disk, block), BUCKET_BITS)];

	while (*link && (*link)->key != key_of(disk, block))
		link = &(*link)->next;
	return link;
}

/* The block's entry in disk->fabricated, or NULL if it lies in no slot. */
static u32 *slot_of(const struct shelf_disk *disk, u64 block)
{
	const struct lrc_geometry *geo = &disk->shelf->geo;
	u64 slot = (block - lrc_slot_start(geo, 0)) / geo->slot_blocks;

	return slot < lrc_member_slots(geo, disk->dev.blocks) ? &disk->fabricated[slot] : NULL;
}

static void make_up(struct shelf *shelf, u32 region, u32 fragment, u64 block, union block *data)
{
	const struct lrc_code *code = shelf->meta_code;
	u32 chunk = shelf->geo.chunk_blocks, k = code->layout.k;
	u32 at = (block - lrc_slot_start(&shelf->geo, 0)) % shelf->geo.slot_blocks;
	u32 first = at / chunk * k * chunk + at % chunk;
	static union block column[LRC_MAX_FRAGMENTS];
	u8 *frags[LRC_MAX_FRAGMENTS];

	if (fragment < k) {
		trees_page(&shelf->trees, region, first + fragment * chunk, &data->page);
		return;
	}
	for (u32 f = 0; f < code->n; f++) {
		frags[f] = f == fragment ? (u8 *)data : (u8 *)&column[f];
		if (f < k)
			trees_page(&shelf->trees, region, first + f * chunk, &column[f].page);
	}
	lrc_code_encode(code, frags, LRC_BLOCK_SIZE);
}

static void read_block(struct shelf_disk *disk, u64 block, union block *data)
{
	const u32 *slot = slot_of(disk, block);
	const struct stored *stored = *find(disk, block);

	if (stored)
		unpack(disk->shelf, stored->contents, data);
	else if (slot && *slot)
		make_up(disk->shelf, *slot / LRC_MAX_FRAGMENTS, *slot % LRC_MAX_FRAGMENTS, block, data);
	else
		memset(data, 0, LRC_BLOCK_SIZE);
}

static void write_block(struct shelf_disk *disk, u64 block, const union block *data, bool table)
{
	static const union block empty;
	struct stored **link = find(disk, block), *stored = *link;
	struct shelf *shelf = disk->shelf;
	struct contents *contents = NULL;
	u32 *slot = slot_of(disk, block);

	if (slot && *slot)
		*slot = 0;
	if (slot && !table && le32_to_cpu(data->page.magic) == LRC_PAGE_MAGIC)
		contents = pack_page(shelf, data);
	else if ((!slot || table || shelf->keeps_parity) && memcmp(data, &empty, sizeof(empty)) != 0)
		contents = pack_shared(shelf, data);

	if (stored) {
		*link = stored->next;
		put_contents(shelf, stored->contents);
		free(stored);
	}
	if (contents) {
		stored = zeros(sizeof(*stored));
		*stored = (struct stored){ *link, key_of(disk, block), contents };
		*link = stored;
	}
}

static bool is_table(const struct lrc_disk_record *record)
{
	return le32_to_cpu(record->magic) == LRC_TABLE_MAGIC;
}

void shelf_write(struct shelf *shelf, u16 disk, u64 block, u32 count, const void *data)
{
	for (u32 i = 0; i < count; i++)
		write_block(&shelf->disks[disk], block + i, (const union block *)data + i,
			    is_table(data));
}

static void end_command(struct lrc_dev_io *timed, int error)
{
	struct command *command = container_of(timed, struct command, timed);
	struct shelf_disk *disk = command->disk;
	struct shelf_counts *counts = &disk->shelf->counts;
	struct lrc_dev_io *io = command->io;
	u64 bytes = (u64)io->count * LRC_BLOCK_SIZE;

	free(command);
	if (io->op == LRC_IO_READ) {
		for (u32 i = 0; i < io->count; i++)
			read_block(disk, io->block + i, (union block *)io->data + i);
		counts->reads++;
		counts->bytes_read += bytes;
	} else if (io->op == LRC_IO_WRITE || io->op == LRC_IO_WRITE_FUA) {
		shelf_write(disk->shelf, disk->index, io->block, io->count, io->data);
		counts->bytes_written += bytes;
		counts->table_bytes += is_table(io->data) ? bytes : 0;
	}
	io->complete(io, error);
}

/* The timed disk gets the command without its data, and so only says when it ends. */
static void submit(struct lrc_dev *dev, struct lrc_dev_io *io)
{
	struct shelf_disk *disk = container_of(dev, struct shelf_disk, dev);
	struct command *command = zeros(sizeof(*command));

	command->timed = (struct lrc_dev_io){
		.op = io->op, .block = io->block, .count = io->count, .complete = end_command
	};
	command->io = io;
	command->disk = disk;
	disk->timing->dev.ops->submit(&disk->timing->dev, &command->timed);
}

static void release(struct lrc_dev *dev)
{
	errx(1, "%s has lost its owner's reference", dev->name);
}

static void plug_in(struct shelf_disk *disk, u64 blocks)
{
	static const struct lrc_dev_ops ops = { .submit = submit, .release = release };

	if (disk->timing)
		timed_disk_destroy(disk->timing);
	disk->timing = timed_disk_create(disk->index, blocks, false);
	disk->dev = (struct lrc_dev){
		.name = disk->timing->name, .blocks = blocks, .rotational = true
	};
	lrc_dev_init(&disk->dev, &ops);
}

void shelf_init(struct shelf *shelf, unsigned int nr_disks, u64 blocks)
{
	shelf->nr_disks = nr_disks;
	shelf->buckets = zeros(sizeof(struct stored *) << BUCKET_BITS);
	for (unsigned int i = 0; i < nr_disks; i++) {
		shelf->disks[i] = (struct shelf_disk){ .shelf = shelf, .index = i };
		shelf->devs[i] = &shelf->disks[i].dev;
		plug_in(&shelf->disks[i], blocks);
	}
}

static void make_code(struct shelf *shelf)
{
	shelf->meta_code = lrc_code_create(shelf->meta_layout);
	if (IS_ERR(shelf->meta_code))
		errx(1, "cannot make a code");
}

void shelf_format(struct shelf *shelf, const struct lrc_geometry *geo, struct lrc_layout layout)
{
	shelf->meta_layout = (struct lrc_layout){ layout.k, 0, layout.l + layout.r };
	make_code(shelf);
	shelf->geo = *geo;
	for (unsigned int i = 0; i < shelf->nr_disks; i++)
		shelf->disks[i].fabricated =
			zeros(sizeof(u32) * lrc_member_slots(geo, shelf->devs[i]->blocks));
}

void shelf_fabricate(struct shelf *shelf, u16 disk, u32 slot, u32 region, unsigned int fragment)
{
	shelf->disks[disk].fabricated[slot] = region * LRC_MAX_FRAGMENTS + fragment;
}

void shelf_power_on(struct shelf *shelf)
{
	/* The power cut has freed it. */
	make_code(shelf);
	for (unsigned int i = 0; i < shelf->nr_disks; i++)
		plug_in(&shelf->disks[i], shelf->devs[i]->blocks);
}
