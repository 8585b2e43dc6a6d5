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
/* Checks the form alone, not that the members and blocks exist. */
bool lrc_place_decode(struct lrc_place *place, const struct lrc_disk_place *disk);

/* A record being put together, in a buffer of LRC_RECORD_BLOCKS. */
struct lrc_record_writer {
	u8 *data;
	u32 items_end;
	u32 payload_blocks;
};

void lrc_record_begin(struct lrc_record_writer *writer, void *data);

/*
 * Adds a zeroed item, and room for @payload_blocks at *@payload. Returns NULL
 * if they do not fit.
 */
void *lrc_record_add(struct lrc_record_writer *writer, enum lrc_item_type type, size_t bytes,
		     u32 payload_blocks, u8 **payload);

u32 lrc_record_blocks(const struct lrc_record_writer *writer);
void lrc_record_seal(struct lrc_record_writer *writer, u32 magic, const struct lrc_chain *at,
		     const struct lrc_place *link, u16 flags);

/* What belongs in record->crc. Its length must be within its buffer, and not 0. */
u32 lrc_record_crc(const struct lrc_disk_record *record);

/* If the first block of @record may be the record @at, its length in blocks. Else 0. */
u32 lrc_record_expected(const struct lrc_disk_record *record, u32 magic,
			const struct lrc_chain *at);
/* Whether a whole record, for which the above held, matches its checksum. */
bool lrc_record_intact(const struct lrc_disk_record *record);

struct lrc_record_reader {
	const u8 *item, *items_end;
	const u8 *payload, *payload_end;
};

/* Returns false if the header of this intact record is out of range. */
bool lrc_record_open(struct lrc_record_reader *reader, const struct lrc_disk_record *record);

/*
 * The next item, of a known type and a length that suits it; NULL at the end;
 * or ERR_PTR(-EUCLEAN).
 */
const struct lrc_disk_item *lrc_record_next(struct lrc_record_reader *reader);
/* The next @blocks of payload, or NULL if there are not so many. */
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
