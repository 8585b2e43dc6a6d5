// SPDX-License-Identifier: GPL-2.0-only
#include "model.h"

/* The writes that a unit may still show. With none, it shows write 0: the new device's zeros. */
struct history {
	u32 count, room;
	u32 *writes;
};

struct sector_stamp {
	u64 sector;
	u64 write;
};

/* It follows the body. Without contents_carry_crc, it is all zeros. */
struct sector_trailer {
	__le32 crc;
	u32 padding;
};

#define RECORD_BYTES	(SECTOR_SIZE - sizeof(struct sector_trailer))
#define BODY_BYTES	(RECORD_BYTES - sizeof(struct sector_stamp))

bool contents_carry_crc;

static const u8 zeros[SECTOR_SIZE];

static struct sector_trailer trailer_of(const void *record)
{
	u32 crc = contents_carry_crc ? ~crc32c(~0U, record, RECORD_BYTES) : 0;

	return (struct sector_trailer){ .crc = cpu_to_le32(crc) };
}

void content_generate(u32 content, u64 sector, void *to)
{
	struct sector_stamp stamp = { sector, content };
	struct sector_trailer trailer;

	if (content == CONTENT_ZEROS) {
		memset(to, 0, SECTOR_SIZE);
		return;
	}
	memcpy(to, &stamp, sizeof(stamp));
	memcpy((u8 *)to + sizeof(stamp), noise(sector << 20 ^ content), BODY_BYTES);
	trailer = trailer_of(to);
	memcpy((u8 *)to + RECORD_BYTES, &trailer, sizeof(trailer));
}

u32 content_identify(const void *from, u64 sector)
{
	struct sector_trailer trailer = trailer_of(from);
	struct sector_stamp stamp;

	memcpy(&stamp, from, sizeof(stamp));
	if (!stamp.write)
		return memcmp(from, zeros, SECTOR_SIZE) ? CONTENT_GARBAGE : CONTENT_ZEROS;
	if (stamp.sector != sector || stamp.write >= CONTENT_UNTOUCHED ||
	    memcmp((const u8 *)from + sizeof(stamp), noise(sector << 20 ^ stamp.write),
		   BODY_BYTES) != 0 ||
	    memcmp((const u8 *)from + RECORD_BYTES, &trailer, sizeof(trailer)) != 0)
		return CONTENT_GARBAGE;
	return stamp.write;
}

u32 model_content(const struct model *model, u32 write, u64 sector)
{
	return model->writes[write].zero_blocks & BIT_ULL(sector / 8 % 64) ? CONTENT_ZEROS : write;
}

static u32 add_write(struct model *model, struct write write)
{
	if (!model->nr_writes || is_power_of_2(model->nr_writes))
		model->writes = must_grow(model->writes,
					  (2UL * model->nr_writes + 1) * sizeof(write));
	model->writes[model->nr_writes] = write;
	return model->nr_writes++;
}

void model_init(struct model *model, u32 sector_size)
{
	*model = (struct model){ .unit_sectors = sector_size / SECTOR_SIZE, .oldest_read = NOT_YET };
	add_write(model, (struct write){ .zero_blocks = U64_MAX, .succeeded = true });
}

void model_add_zone(struct model *model, u64 first, u64 sectors)
{
	unsigned int at = model->nr_zones++;

	require(at < MAX_ZONES, "the model has too many zones");
	for (; at && model->zones[at - 1].first > first; at--)
		model->zones[at] = model->zones[at - 1];
	model->zones[at] = (struct zone){
		first, sectors, must_alloc(sectors / model->unit_sectors * sizeof(struct history))
	};
}

static void append(struct history *history, u32 write)
{
	if (history->count == history->room) {
		history->room = 2 * history->room + 4;
		history->writes = must_grow(history->writes, history->room * sizeof(u32));
	}
	history->writes[history->count++] = write;
}

/* Writes that ended before the result are superseded by one that ended before @now. */
static u64 horizon(const struct model *model, const struct history *history, u64 now, bool durably)
{
	u64 latest = 0;

	for (u32 i = 0; i < history->count; i++) {
		const struct write *write = &model->writes[history->writes[i]];

		if (write->succeeded && write->ended < now &&
		    (!durably || write->fua || write->ended < model->flushed))
			latest = max(latest, write->began);
	}
	return latest;
}

/* Forgets what neither a read in flight nor a power cut can bring back. */
static void prune(const struct model *model, struct history *history)
{
	u64 limit = horizon(model, history, model->oldest_read, true);
	u32 kept = 0;

	for (u32 i = 0; i < history->count; i++)
		if (model->writes[history->writes[i]].ended >= limit)
			history->writes[kept++] = history->writes[i];
	history->count = kept;
}

u32 model_write_begin(struct model *model, u64 sector, u64 sectors, u64 zero_blocks, bool fua)
{
	u32 write = add_write(model, (struct write){
		.began = model_tick(model), .ended = NOT_YET, .zero_blocks = zero_blocks, .fua = fua
	});

	for (struct zone *zone = model->zones; zone < model->zones + model->nr_zones; zone++) {
		u64 end = min(sector + sectors, zone->first + zone->sectors);

		for (u64 at = max(sector, zone->first); at < end; at += model->unit_sectors) {
			struct history *history =
				&zone->units[(at - zone->first) / model->unit_sectors];

			if (!history->count)
				append(history, 0);
			if (history->count == history->room)
				prune(model, history);
			append(history, write);
		}
	}
	return write;
}

void model_write_end(struct model *model, u32 write, bool succeeded)
{
	model->writes[write].ended = model_tick(model);
	model->writes[write].succeeded = succeeded;
}

void model_flushed(struct model *model, u64 began)
{
	model->flushed = max(model->flushed, began);
}

void model_power_cut(struct model *model)
{
	model->oldest_read = NOT_YET;
	for (struct zone *zone = model->zones; zone < model->zones + model->nr_zones; zone++)
		for (u64 unit = 0; unit < zone->sectors / model->unit_sectors; unit++)
			if (zone->units[unit].count > 1)
				prune(model, &zone->units[unit]);

	/* Recovery may choose any of what is left, so none of it supersedes the rest. */
	model->last_cut = model_tick(model);
	for (u32 i = 0; i < model->nr_writes; i++) {
		model->writes[i].began = 0;
		model->writes[i].ended = min(model->writes[i].ended, model->last_cut);
	}
}

static __noreturn void reject(const struct model *model, const struct history *history, u64 sector,
			      u32 seen, u64 began)
{
	printf("# the read began at %llu; last flush %llu, last power cut %llu\n", began,
	       model->flushed, model->last_cut);
	for (u32 i = 0; i < history->count; i++) {
		const struct write *write = &model->writes[history->writes[i]];

		printf("# candidate: write %u (%s), began %llu, ended %lld\n", history->writes[i],
		       model_content(model, history->writes[i], sector) ? "data" : "zeros",
		       write->began, write->ended);
	}
	if (seen == CONTENT_GARBAGE || seen == CONTENT_UNTOUCHED)
		fail("wrong data: sector %llu (block %llu) reads as %s", sector, sector / 8,
		     seen == CONTENT_GARBAGE ? "garbage" : "whatever was in the buffer");
	fail("wrong data: sector %llu (block %llu) reads as write %u (0 is zeros)", sector,
	     sector / 8, seen);
}

static void check_unit(struct model *model, struct history *history, u64 sector, u32 seen,
		       u64 began, bool binding)
{
	u64 limit = horizon(model, history, began, false);
	bool allowed = !history->count && seen == CONTENT_ZEROS;
	u32 kept = 0;

	for (u32 i = 0; i < history->count; i++) {
		const struct write *write = &model->writes[history->writes[i]];

		if (write->ended < limit || model_content(model, history->writes[i], sector) != seen)
			continue;
		allowed = true;
		/* It may be a new write that was seen, which says nothing of the old ones. */
		if (write->ended > model->last_cut)
			binding = false;
	}
	if (!allowed)
		reject(model, history, sector, seen, began);
	if (!binding)
		return;
	for (u32 i = 0; i < history->count; i++)
		if (model->writes[history->writes[i]].ended > model->last_cut ||
		    model_content(model, history->writes[i], sector) == seen)
			history->writes[kept++] = history->writes[i];
	history->count = kept;
}

static struct history *find_unit(struct model *model, u64 sector)
{
	static struct history never_written;

	for (struct zone *zone = model->zones; zone < model->zones + model->nr_zones; zone++)
		if (sector - zone->first < zone->sectors)
			return &zone->units[(sector - zone->first) / model->unit_sectors];
	return &never_written;
}

void model_check_read(struct model *model, u64 sector, u64 sectors, const u32 *seen, u64 began,
		      bool binding)
{
	for (u64 i = 0; i < sectors; i += model->unit_sectors) {
		check_unit(model, find_unit(model, sector + i), sector + i, seen[i], began, binding);
		for (u32 j = 1; j < model->unit_sectors; j++)
			require(seen[i + j] == seen[i], "wrong data: block %llu is torn",
				(sector + i) / 8);
	}
}
