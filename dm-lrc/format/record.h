/* SPDX-License-Identifier: GPL-2.0-only */
/* Replicated records, of which both the log and the region table are chains. */
#ifndef LRC_RECORD_H
#define LRC_RECORD_H

#include "format/disk.h"

/* Too large for the stack. */
struct lrc_place {
	unsigned int copies;
	u16 member[LRC_MAX_COPIES];
	u64 block[LRC_MAX_COPIES];
};

/* Names one record. */
struct lrc_chain {
	u64 epoch;
	u64 sequence;
	struct lrc_place place;
};

void lrc_place_encode(struct lrc_disk_place *disk, const struct lrc_place *place);

/**
 * lrc_place_decode() - Read a record's places, checking their form but not that they exist.
 * @place: gets them
 * @disk: their encoding
 *
 * Return: Whether they are well formed.
 */
bool lrc_place_decode(struct lrc_place *place, const struct lrc_disk_place *disk);

/* A record being put together, in a buffer of LRC_RECORD_BLOCKS. */
struct lrc_record_writer {
	u8 *data;
	u32 items_end;
	u32 payload_blocks;
};

/**
 * lrc_record_begin() - Start building a record.
 * @writer: the record being built
 * @data: memory for the longest record
 */
void lrc_record_begin(struct lrc_record_writer *writer, void *data);

/**
 * lrc_record_add() - Add a zeroed item to a record.
 * @writer: the record being built
 * @type: the item's type
 * @bytes: its length
 * @payload_blocks: blocks of payload to make room for
 * @payload: gets that room
 *
 * Return: The item, or NULL if it does not fit.
 */
void *lrc_record_add(struct lrc_record_writer *writer, enum lrc_item_type type, size_t bytes,
		     u32 payload_blocks, u8 **payload);

/**
 * lrc_record_blocks() - Measure a record.
 * @writer: the record being built
 *
 * Return: Its length so far, in blocks.
 */
u32 lrc_record_blocks(const struct lrc_record_writer *writer);

/**
 * lrc_record_seal() - Fill in a record's header and checksum.
 * @writer: the record being built
 * @magic: the kind of record
 * @at: its number and places
 * @link: the places of its neighbour in the chain
 * @flags: LRC_RECORD_ flags
 */
void lrc_record_seal(struct lrc_record_writer *writer, u32 magic, const struct lrc_chain *at,
		     const struct lrc_place *link, u16 flags);

/* What belongs in record->crc. Its length must be within its buffer, and not 0. */
u32 lrc_record_crc(const struct lrc_disk_record *record);

/**
 * lrc_record_expected() - Judge a record by its first block.
 * @record: the record
 * @magic: the kind of record
 * @at: its number and places
 *
 * Return: Its length in blocks if it may be the record @at, else 0.
 */
u32 lrc_record_expected(const struct lrc_disk_record *record, u32 magic,
			const struct lrc_chain *at);

/**
 * lrc_record_intact() - Check a whole record that lrc_record_expected() accepted.
 * @record: the record
 *
 * Return: True if it matches its checksum.
 */
bool lrc_record_intact(const struct lrc_disk_record *record);

struct lrc_record_reader {
	const u8 *item, *items_end;
	const u8 *payload, *payload_end;
};

/**
 * lrc_record_open() - Start reading an intact record.
 * @reader: the record being read
 * @record: the record
 *
 * Return: False if its header is out of range.
 */
bool lrc_record_open(struct lrc_record_reader *reader, const struct lrc_disk_record *record);

/**
 * lrc_record_next() - Read the next item.
 * @reader: the record being read
 *
 * Return: An item of a known type and a length that suits it, NULL at the end, or
 * ERR_PTR(-EUCLEAN).
 */
const struct lrc_disk_item *lrc_record_next(struct lrc_record_reader *reader);

/**
 * lrc_record_payload() - Read the next blocks of payload.
 * @reader: the record being read
 * @blocks: how many blocks
 *
 * Return: Them, or NULL if there are not so many.
 */
const u8 *lrc_record_payload(struct lrc_record_reader *reader, u32 blocks);

static inline unsigned int lrc_region_item_width(const struct lrc_disk_region *region)
{
	return (le16_to_cpu(region->item.bytes) - sizeof(*region)) / sizeof(region->fragments[0]);
}

static inline unsigned int lrc_extent_item_count(const struct lrc_disk_extent *extent)
{
	return (le16_to_cpu(extent->item.bytes) - sizeof(*extent)) / sizeof(extent->crcs[0]);
}

#endif
