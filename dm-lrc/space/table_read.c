// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads the region table's chain, from the newest record back. Each record names only the one
 * before it, but that nearly always lies just before it in the same slot. So megabytes of the
 * slot are read at once, into a window. A record that is not found intact there is read by
 * itself, from any copy, and only that read counts errors against members.
 */
#include "member/replica.h"
#include "space/internal.h"

#define WINDOW_BLOCKS	(LRC_BATCH_MAX * LRC_RECORD_BLOCKS)
#define NO_WINDOW	U32_MAX

void lrc_table_walk_begin(struct lrc_pool *pool, bool every_copy)
{
	struct lrc_table *table = &pool->space->table;

	memset(&table->walk, 0, sizeof(table->walk));
	table->walk.at = table->head;
	table->walk.every_copy = every_copy;
}

void lrc_table_walk_end(struct lrc_pool *pool)
{
	struct lrc_table_walk *walk = &pool->space->table.walk;

	lrc_buf_put(walk->single);
	lrc_buf_put(walk->window);
}

bool lrc_table_walk_step(struct lrc_pool *pool, const struct lrc_disk_record *record)
{
	struct lrc_table_walk *walk = &pool->space->table.walk;
	struct lrc_chain *at = &walk->at;

	walk->later = at->place;
	at->sequence--;
	return lrc_place_decode(&at->place, &record->link) &&
	       !at->sequence == !at->place.copies &&
	       lrc_super_holds_place(&pool->super, &at->place, 1, false);
}

static bool in_later_slot(const struct lrc_geometry *geo, const struct lrc_table_walk *walk,
			  unsigned int copy)
{
	const struct lrc_place *place = &walk->at.place, *later = &walk->later;

	return copy < later->copies && place->member[copy] == later->member[copy] &&
	       lrc_slot_at(geo, place->block[copy]) == lrc_slot_at(geo, later->block[copy]);
}

/*
 * How many blocks lie between the record's start and the later one's, or 0 if it is the newest
 * in its extent. A writer leaves no other cases, and a chain that has one is not added to.
 */
static u32 room_before_later(const struct lrc_geometry *geo, struct lrc_table_walk *walk)
{
	const struct lrc_place *place = &walk->at.place;
	u32 start = lrc_block_in_slot(geo, place->block[0]), end;
	bool regular = true, same = in_later_slot(geo, walk, 0);
	unsigned int i;

	for (i = 0; i < place->copies; i++)
		regular = regular && lrc_block_in_slot(geo, place->block[i]) == start &&
			  (!same || in_later_slot(geo, walk, i));
	end = same ? lrc_block_in_slot(geo, walk->later.block[0]) : 0;
	if (same && (end <= start || end - start > LRC_RECORD_BLOCKS ||
		     place->copies != walk->later.copies))
		regular = false;
	walk->flawed = walk->flawed || !regular;
	return same && regular ? end - start : 0;
}

/* The copies to read, as a set. After a setback, loading goes on with another copy. */
static u64 choose_copies(struct lrc_pool *pool, const struct lrc_table_walk *walk)
{
	const struct lrc_place *place = &walk->at.place;
	unsigned int i;
	u64 copies = 0;

	for (i = 0; i < place->copies && (walk->every_copy || !copies); i++) {
		unsigned int copy = (i + walk->setbacks) % place->copies;
		const struct lrc_member *member = pool->members[place->member[copy]];

		if (lrc_member_online(member) && !READ_ONCE(member->record->rewound))
			copies |= BIT_ULL(copy);
	}
	return copies;
}

/* Returns whether all was read. */
static bool run_reads(struct lrc_table_walk *walk, struct lrc_batch *batch)
{
	bool failed = false, abandoned = false;
	struct lrc_batch_io *each;

	lrc_batch_run(batch);
	lrc_for_each_io(batch, each) {
		failed = failed || each->io.error;
		abandoned = abandoned || each->io.abandoned;
	}
	lrc_batch_put(batch);
	if (abandoned) {
		lrc_buf_put(walk->window);
		walk->window = NULL;
	}
	walk->setbacks += failed;
	walk->flawed = walk->flawed || failed;
	return !failed;
}

/* Reads what lies before block @end of the record's slots, with a lane for each copy. */
static void fill_window(struct lrc_pool *pool, struct lrc_table_walk *walk, u32 end)
{
	const struct lrc_geometry *geo = &pool->super.geo;
	u32 size = min(WINDOW_BLOCKS, geo->slot_blocks * 8), at;
	u64 copies = choose_copies(pool, walk);
	unsigned int copy, lane = 0;
	struct lrc_batch *batch;

	walk->lanes = 0;
	walk->lane_blocks = copies ? round_down(size / (u32)hweight64(copies), LRC_RECORD_BLOCKS) : 0;
	walk->first = end - min(end, walk->lane_blocks);
	if (walk->lane_blocks && !walk->window)
		walk->window = lrc_buf_alloc(lrc_bytes(size), LRC_GFP_TRY);
	if (!walk->lane_blocks || !walk->window)
		return;

	batch = lrc_batch_alloc(pool, size / LRC_RECORD_BLOCKS);
	lrc_for_each_fragment(copy, copies) {
		u64 start = lrc_slot_start(geo, lrc_slot_at(geo, walk->at.place.block[copy]));
		u8 *data = lrc_nth_block(walk->window->data, lane++ * walk->lane_blocks);

		for (at = walk->first; at < end; at += LRC_RECORD_BLOCKS)
			lrc_batch_add(batch, pool->members[walk->at.place.member[copy]], LRC_IO_READ,
				      start + at, min(end - at, LRC_RECORD_BLOCKS), walk->window,
				      lrc_nth_block(data, at - walk->first));
	}
	if (run_reads(walk, batch))
		walk->lanes = lane;
}

/* The record, if every lane has it intact in the @room blocks from block @start of the slot. */
static const struct lrc_disk_record *find_in_window(struct lrc_table_walk *walk, u32 start, u32 room)
{
	const struct lrc_disk_record *record = NULL;
	unsigned int lane;

	for (lane = 0; lane < walk->lanes; lane++) {
		u32 blocks;

		record = (const void *)lrc_nth_block(walk->window->data,
						     lane * walk->lane_blocks + start - walk->first);
		blocks = lrc_record_expected(record, LRC_TABLE_MAGIC, &walk->at);
		if (!blocks || blocks > room || !lrc_record_intact(record)) {
			walk->flawed = true;
			return NULL;
		}
	}
	return record;
}

const struct lrc_disk_record *lrc_table_walk_read(struct lrc_pool *pool)
{
	struct lrc_table *table = &pool->space->table;
	struct lrc_table_walk *walk = &table->walk;
	u32 start = lrc_block_in_slot(&pool->super.geo, walk->at.place.block[0]);
	u32 room = room_before_later(&pool->super.geo, walk);
	const struct lrc_disk_record *record = NULL;
	struct lrc_buf *buf;

	lrc_buf_put(walk->single);
	walk->single = NULL;
	if (!room)
		walk->first = NO_WINDOW;
	else if (start < walk->first)
		fill_window(pool, walk, start + room);
	if (room)
		record = find_in_window(walk, start, room);
	if (record)
		return record;

	buf = lrc_replica_read(pool, &table->buffers, LRC_TABLE_MAGIC, &walk->at,
			       walk->every_copy ? &walk->bad : NULL);
	if (IS_ERR(buf))
		return NULL;
	walk->single = buf;
	return (const void *)buf->data;
}

unsigned int lrc_table_verify(struct lrc_pool *pool)
{
	struct lrc_table *table = &pool->space->table;
	const struct lrc_disk_record *record;
	bool sound = true;

	lrc_table_walk_begin(pool, true);
	while (sound && table->walk.at.sequence) {
		record = lrc_table_walk_read(pool);
		sound = record && lrc_table_walk_step(pool, record);
		cond_resched();
	}
	lrc_table_walk_end(pool);
	mutex_lock(&pool->lock);
	if (!sound || table->walk.bad || table->walk.flawed)
		table->want_snapshot = true;
	mutex_unlock(&pool->lock);
	return table->walk.bad;
}
