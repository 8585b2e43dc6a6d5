// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "forge.h"

/* Room for edits to add items to a record. */
#define ITEM_SLACK	128

static const u8 *block_at(const struct forge *forge, unsigned int member, u64 block)
{
	return forge->golden->disks[member].original + block * LRC_BLOCK_SIZE;
}

static struct structure *add(struct forge *forge, enum structure_kind kind, const void *original,
			     u32 bytes)
{
	struct structure *structure = &forge->structures[forge->count];

	require(forge->count++ < MAX_STRUCTURES, "the golden array has too much metadata");
	structure->kind = kind;
	structure->original = original;
	structure->bytes = bytes;
	for (u32 at = 0; at < bytes; at += 4) {
		u32 from = max(at, 12U) - 12, to = min(at + 16, bytes);

		if (memchr_inv(structure->original + from, 0, to - from))
			structure->words[structure->nr_words++] = at;
	}
	return structure;
}

static void find_records(struct forge *forge, enum structure_kind kind, struct lrc_chain at)
{
	u32 magic = kind == LOG_RECORD ? LRC_LOG_MAGIC : LRC_TABLE_MAGIC;

	while (at.place.copies) {
		const struct lrc_disk_record *record =
			(const void *)block_at(forge, at.place.member[0], at.place.block[0]);
		u32 bytes = sizeof(*record) + le32_to_cpu(record->item_bytes) + ITEM_SLACK;

		if (!lrc_record_expected(record, magic, &at))
			return;
		add(forge, kind, record, min(bytes, LRC_BLOCK_SIZE))->place = at.place;
		require(lrc_place_decode(&at.place, &record->link), "a golden record is damaged");
		at.sequence += kind == LOG_RECORD ? 1 : -1;
	}
}

/* The kind of checksum by which @ptr leads to @page, or LRC_NR_CHECKSUM_KINDS. */
static enum lrc_checksum_kind kind_matching(const struct lrc_disk_page *page,
					    const struct lrc_disk_entry *ptr)
{
	enum lrc_checksum_kind kind = 0;

	while (kind < LRC_NR_CHECKSUM_KINDS &&
	       lrc_block_checksum(kind, page) != le32_to_cpu(ptr->crc))
		kind++;
	return kind;
}

/* By its checksum, which spares this file a reader of the region table. */
static void find_page(struct forge *forge, enum structure_kind kind, struct structure *parent,
		      const struct lrc_disk_entry *ptr)
{
	const struct lrc_disk_page *found = NULL;
	struct lrc_place place = { 0 };
	struct structure *structure;

	for (unsigned int member = 0; member < GOLDEN_MEMBERS; member++) {
		for (u64 block = 0; block < GOLDEN_MEMBER_BLOCKS; block++) {
			const struct lrc_disk_page *page =
				(const void *)block_at(forge, member, block);

			if (le32_to_cpu(page->magic) != LRC_PAGE_MAGIC ||
			    kind_matching(page, ptr) == LRC_NR_CHECKSUM_KINDS)
				continue;
			found = page;
			place.member[place.copies] = member;
			place.block[place.copies++] = block;
		}
	}
	require(found, "a golden page is missing");
	structure = add(forge, kind, found, LRC_BLOCK_SIZE);
	structure->place = place;
	structure->parent = parent;
	structure->checksum = kind_matching(found, ptr);
	for (unsigned int i = 0; found->level && i < LRC_FANOUT; i++)
		if (found->entries[i].region)
			find_page(forge, kind, structure, &found->entries[i]);
}

struct forge *forge_create(const char *golden_name)
{
	struct forge *forge = calloc(1, sizeof(*forge));
	const struct lrc_disk_super *disk, *other;
	static struct lrc_super super;
	struct lrc_error why;

	require(forge, "out of memory");
	forge->golden = golden_load(golden_name);
	disk = (const void *)block_at(forge, 0, 0);
	other = (const void *)block_at(forge, 0, LRC_SUPER_BLOCKS);
	if (le64_to_cpu(other->generation) > le64_to_cpu(disk->generation))
		disk = other;
	require(!lrc_super_decode(&super, disk, &why), "%s: %s", golden_name, why.text);

	add(forge, SUPERBLOCK, disk, LRC_BLOCK_SIZE);
	find_records(forge, TABLE_RECORD, super.table);
	find_records(forge, LOG_RECORD, super.log);
	find_page(forge, MAP_PAGE, forge->structures, &disk->roots[LRC_TREE_MAP].ptr);
	find_page(forge, RMAP_PAGE, forge->structures, &disk->roots[LRC_TREE_RMAP].ptr);
	return forge;
}

u8 *forge_edit(struct structure *structure)
{
	bool page = structure->kind >= MAP_PAGE;

	if (!structure->edited)
		memcpy(structure->data, structure->original,
		       page ? LRC_BLOCK_SIZE : sizeof(structure->data));
	structure->edited = true;
	return structure->data;
}

static void put_copies(struct forge *forge, const struct structure *structure, u32 blocks)
{
	for (unsigned int i = 0; i < structure->place.copies; i++)
		ram_disk_put(&forge->golden->disks[structure->place.member[i]],
			     structure->place.block[i], blocks, structure->data);
}

/* The parity of its row stays as it was, so that scrubs and degraded reads meet a mismatch. */
static void commit_page(struct forge *forge, struct structure *page)
{
	__le32 old = cpu_to_le32(lrc_block_checksum(page->checksum, page->original)), new;
	struct lrc_disk_page *disk = (void *)page->data;
	u8 *parent = forge_edit(page->parent);

	disk->check = cpu_to_le32(lrc_page_check(disk));
	new = cpu_to_le32(lrc_block_checksum(page->checksum, page->data));
	for (u32 at = 0; at < LRC_BLOCK_SIZE; at += sizeof(old))
		if (!memcmp(parent + at, &old, sizeof(old)))
			memcpy(parent + at, &new, sizeof(new));
	put_copies(forge, page, 1);
}

/* No golden log has payload for a region whose kind of checksum is not the record's. */
static void seal_payloads(struct lrc_disk_record *record)
{
	enum lrc_checksum_kind kind = le16_to_cpu(record->flags) & LRC_RECORD_CHECKSUM_V2 ?
				      LRC_CHECKSUM_V2 : LRC_CHECKSUM_V1;
	const struct lrc_disk_item *item;
	struct lrc_record_reader reader;
	const u8 *payload;

	if (!lrc_record_open(&reader, record))
		return;
	while ((item = lrc_record_next(&reader)) && !IS_ERR(item)) {
		struct lrc_disk_extent *extent = (void *)item;

		if (le16_to_cpu(item->type) != LRC_ITEM_EXTENT || !extent->flags)
			continue;
		for (u32 i = 0; i < lrc_extent_item_count(extent) &&
		     (payload = lrc_record_payload(&reader, 1)); i++)
			extent->crcs[i] = cpu_to_le32(lrc_block_checksum(kind, payload));
	}
}

static void commit_record(struct forge *forge, struct structure *structure)
{
	struct lrc_disk_record *record = (void *)structure->data;
	u32 blocks = le16_to_cpu(record->blocks);

	if (!blocks || blocks > LRC_RECORD_BLOCKS) {
		put_copies(forge, structure, 1);
		return;
	}
	seal_payloads(record);
	record->crc = cpu_to_le32(lrc_record_crc(record));
	put_copies(forge, structure, blocks);
}

static void commit_super(struct forge *forge, struct structure *structure, unsigned int spared)
{
	const struct lrc_disk_super *original = (const void *)structure->original;
	struct lrc_disk_super *disk = (void *)structure->data;
	u32 bytes = le32_to_cpu(disk->bytes);
	u8 edits_to_uuid[UUID_SIZE];

	for (unsigned int i = 0; i < UUID_SIZE; i++)
		edits_to_uuid[i] = disk->member_uuid[i] ^ original->member_uuid[i];
	for (unsigned int member = 0; member < GOLDEN_MEMBERS; member++) {
		uuid_t uuid;

		if (spared & BIT(member))
			continue;
		for (unsigned int i = 0; i < UUID_SIZE; i++)
			uuid.b[i] = original->members[member].uuid[i] ^ edits_to_uuid[i];
		if (bytes >= sizeof(*disk) && bytes <= LRC_SUPER_BYTES)
			lrc_super_address(disk, &uuid);
		for (unsigned int copy = 0; copy < LRC_SUPER_COPIES; copy++)
			ram_disk_put(&forge->golden->disks[member],
				     lrc_super_block(GOLDEN_MEMBER_BLOCKS, copy), LRC_SUPER_BLOCKS,
				     disk);
	}
}

void forge_commit(struct forge *forge, unsigned int spared)
{
	golden_reset(forge->golden);
	for (unsigned int i = forge->count; i--;) {
		struct structure *structure = &forge->structures[i];

		if (!structure->edited)
			continue;
		if (structure->kind == SUPERBLOCK)
			commit_super(forge, structure, spared);
		else if (structure->parent)
			commit_page(forge, structure);
		else
			commit_record(forge, structure);
		structure->edited = false;
	}
}
