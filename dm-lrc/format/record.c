// SPDX-License-Identifier: GPL-2.0-only
#include "format/record.h"

#define PLACE_BLOCK_BITS	48

void lrc_place_encode(struct lrc_disk_place *disk, const struct lrc_place *place)
{
	unsigned int i;

	memset(disk, 0, sizeof(*disk));
	disk->copies = cpu_to_le32(place->copies);
	for (i = 0; i < place->copies; i++)
		disk->copy[i] = cpu_to_le64((u64)place->member[i] << PLACE_BLOCK_BITS |
					    place->block[i]);
}

bool lrc_place_decode(struct lrc_place *place, const struct lrc_disk_place *disk)
{
	DECLARE_BITMAP(seen, LRC_MEMBER_INDEXES) = { 0 };
	u32 copies = le32_to_cpu(disk->copies);
	unsigned int i;

	if (copies > LRC_MAX_COPIES)
		return false;
	place->copies = copies;
	for (i = 0; i < copies; i++) {
		u64 copy = le64_to_cpu(disk->copy[i]);
		u16 member = copy >> PLACE_BLOCK_BITS;

		if (member >= LRC_MEMBER_INDEXES || test_bit(member, seen))
			return false;
		__set_bit(member, seen);
		place->member[i] = member;
		place->block[i] = copy & (BIT_ULL(PLACE_BLOCK_BITS) - 1);
	}
	return true;
}

void lrc_record_begin(struct lrc_record_writer *writer, void *data)
{
	writer->data = data;
	writer->items_end = sizeof(struct lrc_disk_record);
	writer->payload_blocks = 0;
}

static u32 head_blocks(u32 items_end)
{
	return DIV_ROUND_UP(items_end, LRC_BLOCK_SIZE);
}

u32 lrc_record_blocks(const struct lrc_record_writer *writer)
{
	return head_blocks(writer->items_end) + writer->payload_blocks;
}

void *lrc_record_add(struct lrc_record_writer *writer, enum lrc_item_type type, size_t bytes,
		     u32 payload_blocks, u8 **payload)
{
	struct lrc_disk_item *item = (void *)(writer->data + writer->items_end);
	u32 head = head_blocks(writer->items_end + bytes);

	/* Payload already follows the items, so they cannot take another block. */
	if (writer->payload_blocks && head != head_blocks(writer->items_end))
		return NULL;
	if (head + writer->payload_blocks + payload_blocks > LRC_RECORD_BLOCKS)
		return NULL;

	memset((void *)item, 0, bytes);
	item->type = cpu_to_le16(type);
	item->bytes = cpu_to_le16(bytes);
	if (payload)
		*payload = writer->data + (size_t)(head + writer->payload_blocks) * LRC_BLOCK_SIZE;
	writer->items_end += bytes;
	writer->payload_blocks += payload_blocks;
	return item;
}

/*
 * Payload is users' data, which a plain CRC can be blind to. A torn record would then
 * pass, with a payload block that an older record left in the ring.
 */
u32 lrc_record_crc(const struct lrc_disk_record *record)
{
	size_t i, blocks = le16_to_cpu(record->blocks);
	size_t plain = le16_to_cpu(record->flags) & LRC_RECORD_CHECKSUM_V2 ? 1 : blocks;
	const u8 *data = (const u8 *)record;
	u32 crc = crc32c(~0U, data + sizeof(record->crc),
			 plain * LRC_BLOCK_SIZE - sizeof(record->crc));

	for (i = plain; i < blocks; i++) {
		__le32 checksum = cpu_to_le32(lrc_block_checksum(LRC_CHECKSUM_V2,
								 data + i * LRC_BLOCK_SIZE));

		crc = crc32c(crc, &checksum, sizeof(checksum));
	}
	return ~crc;
}

void lrc_record_seal(struct lrc_record_writer *writer, u32 magic, const struct lrc_chain *at,
		     const struct lrc_place *link, u16 flags)
{
	struct lrc_disk_record *record = (void *)writer->data;

	memset(writer->data + writer->items_end, 0,
	       head_blocks(writer->items_end) * LRC_BLOCK_SIZE - writer->items_end);
	record->magic = cpu_to_le32(magic);
	record->epoch = cpu_to_le64(at->epoch);
	record->sequence = cpu_to_le64(at->sequence);
	record->blocks = cpu_to_le16(lrc_record_blocks(writer));
	record->flags = cpu_to_le16(flags);
	record->item_bytes = cpu_to_le32(writer->items_end - sizeof(*record));
	lrc_place_encode(&record->link, link);
	record->crc = cpu_to_le32(lrc_record_crc(record));
}

u32 lrc_record_expected(const struct lrc_disk_record *record, u32 magic,
			const struct lrc_chain *at)
{
	u32 blocks = le16_to_cpu(record->blocks);

	if (le32_to_cpu(record->magic) != magic || le64_to_cpu(record->epoch) != at->epoch ||
	    le64_to_cpu(record->sequence) != at->sequence || blocks > LRC_RECORD_BLOCKS)
		return 0;
	return blocks;
}

bool lrc_record_intact(const struct lrc_disk_record *record)
{
	return le32_to_cpu(record->crc) == lrc_record_crc(record);
}

bool lrc_record_open(struct lrc_record_reader *reader, const struct lrc_disk_record *record)
{
	size_t bytes = (size_t)le16_to_cpu(record->blocks) * LRC_BLOCK_SIZE;
	u32 item_bytes = le32_to_cpu(record->item_bytes);
	const u8 *data = (const u8 *)record;

	if (item_bytes > bytes - sizeof(*record) ||
	    (le16_to_cpu(record->flags) & ~LRC_RECORD_FLAGS))
		return false;
	reader->item = data + sizeof(*record);
	reader->items_end = reader->item + item_bytes;
	reader->payload = data + (size_t)head_blocks(sizeof(*record) + item_bytes) * LRC_BLOCK_SIZE;
	reader->payload_end = data + bytes;
	return true;
}

static bool has_array(size_t bytes, size_t head, size_t each, size_t most)
{
	return bytes > head && (bytes - head) % each == 0 && (bytes - head) / each <= most;
}

static bool length_suits(const struct lrc_disk_item *item, size_t bytes)
{
	const struct lrc_disk_code *code = (const void *)item;

	switch (le16_to_cpu(item->type)) {
	case LRC_ITEM_CODE:
		return bytes > sizeof(*code) &&
		       bytes - sizeof(*code) == (size_t)code->k * (code->l + code->r);
	case LRC_ITEM_REGION:
		return has_array(bytes, sizeof(struct lrc_disk_region),
				 sizeof(struct lrc_disk_fragment), LRC_MAX_FRAGMENTS);
	case LRC_ITEM_FREE:
		return bytes == sizeof(struct lrc_disk_free);
	case LRC_ITEM_EXTENT:
		return has_array(bytes, sizeof(struct lrc_disk_extent), sizeof(__le32),
				 (size_t)LRC_MAX_FRAGMENTS * LRC_MAX_CHUNK_BLOCKS);
	case LRC_ITEM_UNMAP:
		return bytes == sizeof(struct lrc_disk_unmap);
	default:
		return false;
	}
}

const struct lrc_disk_item *lrc_record_next(struct lrc_record_reader *reader)
{
	const struct lrc_disk_item *item = (const void *)reader->item;
	size_t left = reader->items_end - reader->item;
	size_t bytes;

	if (!left)
		return NULL;
	if (left < sizeof(*item))
		return ERR_PTR(-EUCLEAN);
	bytes = le16_to_cpu(item->bytes);
	if (bytes > left || !length_suits(item, bytes))
		return ERR_PTR(-EUCLEAN);
	reader->item += bytes;
	return item;
}

const u8 *lrc_record_payload(struct lrc_record_reader *reader, u32 blocks)
{
	const u8 *payload = reader->payload;
	size_t bytes = (size_t)blocks * LRC_BLOCK_SIZE;

	if (bytes > (size_t)(reader->payload_end - payload))
		return NULL;
	reader->payload += bytes;
	return payload;
}
