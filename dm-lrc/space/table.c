// SPDX-License-Identifier: GPL-2.0-only
/*
 * The region table is a chain of replicated records in slots of its own. The
 * superblock names the newest, and each names the one before. A chain starts
 * with a snapshot of the whole table, and each checkpoint appends the regions
 * that changed. Records are only ever added, so a crash leaves the chain that
 * the last superblock names.
 *
 * A chain outlives restarts. A new snapshot replaces one that has lost a copy, is misplaced, or
 * has grown to twice the table's size. So over time, no more is written for snapshots than for
 * the changes.
 */
#include "member/replica.h"
#include "space/internal.h"

/* This leaves room within LRC_MAX_TABLE_RECORDS for the largest checkpoint. */
#define MAX_RECORDS		(LRC_MAX_TABLE_RECORDS / 2)
#define RESERVED_EXTENTS	8

int lrc_table_init(struct lrc_table *table)
{
	INIT_LIST_HEAD(&table->extents);
	lrc_buf_pool_init(&table->buffers, LRC_RECORD_BYTES, LRC_TABLE_QUEUE);
	if (lrc_buf_pool_reserve(&table->buffers, 2))
		return -ENOMEM;
	return mempool_init_kmalloc_pool(&table->extent_pool, RESERVED_EXTENTS,
					 sizeof(struct lrc_table_extent));
}

static void free_extent(struct lrc_table *table, struct lrc_table_extent *extent)
{
	list_del(&extent->link);
	mempool_free(extent, &table->extent_pool);
}

void lrc_table_destroy(struct lrc_table *table)
{
	struct lrc_table_extent *extent, *next;

	list_for_each_entry_safe(extent, next, &table->extents, link)
		free_extent(table, extent);
	mempool_exit(&table->extent_pool);
	lrc_buf_pool_destroy(&table->buffers);
}

static unsigned int copies_wanted(const struct lrc_pool *pool)
{
	return pool->super.layout.l + pool->super.layout.r + 1;
}

static unsigned int copies_online(struct lrc_pool *pool, const struct lrc_table_extent *extent)
{
	unsigned int i, online = 0;

	for (i = 0; i < extent->copies; i++) {
		const struct lrc_member *member = pool->members[extent->member[i]];

		online += member->online && !member->record->rewound;
	}
	return online;
}

int lrc_table_margin(struct lrc_pool *pool)
{
	int margin = LRC_MAX_COPIES;
	struct lrc_table_extent *extent;

	lockdep_assert_held(&pool->lock);
	list_for_each_entry(extent, &pool->space->table.extents, link)
		margin = min(margin, (int)copies_online(pool, extent) - 1);
	return margin;
}

bool lrc_table_misplaced(struct lrc_pool *pool)
{
	struct lrc_placer *placer = lrc_space_survey(pool, false);
	struct lrc_table_extent *extent;

	lockdep_assert_held(&pool->lock);
	list_for_each_entry(extent, &pool->space->table.extents, link)
		if (lrc_place_copies_misplaced(placer, lrc_data_code(pool), extent->member,
					       extent->copies))
			return true;
	return false;
}

/* About what a snapshot would take. */
static u64 snapshot_blocks(struct lrc_pool *pool)
{
	const struct lrc_code *code;
	unsigned int id;
	u64 bytes = 0;

	lrc_for_each_code_in_use(pool, id, code)
		bytes += (u64)pool->space->regions_of_code[id] * lrc_region_item_bytes(code);
	return bytes / LRC_BLOCK_SIZE + 1;
}

bool lrc_table_needs_snapshot(struct lrc_pool *pool)
{
	const struct lrc_table *table = &pool->space->table;
	unsigned int i, usable = 0;
	struct lrc_member *member;
	struct lrc_table_extent *extent;

	if (table->want_snapshot || table->head.sequence >= MAX_RECORDS ||
	    table->blocks > 2 * snapshot_blocks(pool) + pool->super.geo.slot_blocks / 2)
		return true;

	lrc_for_each_member(pool, member)
		usable += member->online && !slots_of(pool, member)->excluded;
	list_for_each_entry(extent, &table->extents, link) {
		if (copies_online(pool, extent) < max(extent->copies,
						      min(copies_wanted(pool), usable)))
			return true;
		for (i = 0; i < extent->copies; i++)
			if (slots_of(pool, pool->members[extent->member[i]])->excluded)
				return true;
	}
	return lrc_table_misplaced(pool);
}

/* The slots are kept until a checkpoint that does without them is durable. */
void lrc_table_drop_chain(struct lrc_pool *pool)
{
	struct lrc_table *table = &pool->space->table;
	struct lrc_table_extent *extent, *next;
	unsigned int i;

	list_for_each_entry_safe(extent, next, &table->extents, link) {
		for (i = 0; i < extent->copies; i++) {
			struct lrc_member *member = pool->members[extent->member[i]];

			if (!extent->committed)
				lrc_slot_return(pool, member, extent->slot[i]);
			else if (!extent->superseded)
				lrc_slot_retire(pool, member, extent->slot[i]);
		}
		extent->superseded = true;
		if (!extent->committed)
			free_extent(table, extent);
	}
	table->extent_used = pool->super.geo.slot_blocks;
	table->head.epoch = get_random_u64();
	table->head.sequence = 0;
	table->head.place.copies = 0;
	table->blocks = 0;
	table->want_snapshot = false;
}

int lrc_table_open_extent(struct lrc_pool *pool)
{
	struct lrc_space *space = pool->space;
	struct lrc_table_extent *extent = mempool_alloc(&space->table.extent_pool, GFP_NOIO);
	unsigned int i, copies;

	mutex_lock(&pool->lock);
	copies = lrc_place_copies(lrc_space_survey(pool, false), lrc_data_code(pool),
				  copies_wanted(pool), extent->member);
	for (i = 0; i < copies; i++)
		extent->slot[i] = lrc_slot_take(pool, pool->members[extent->member[i]]);
	extent->copies = copies;
	extent->committed = false;
	extent->superseded = false;
	if (copies)
		list_add(&extent->link, &space->table.extents);
	else
		mempool_free(extent, &space->table.extent_pool);
	lrc_space_recount(pool);
	mutex_unlock(&pool->lock);

	space->table.extent_used = 0;
	if (copies)
		return 0;
	return lrc_pool_writable(pool) ?
		       lrc_pool_break(pool, "no slot is free for the region table") :
		       -EAGAIN;
}

void lrc_table_committed(struct lrc_pool *pool)
{
	struct lrc_table_extent *extent, *next;

	lockdep_assert_held(&pool->lock);
	list_for_each_entry_safe(extent, next, &pool->space->table.extents, link) {
		extent->committed = true;
		if (extent->superseded)
			free_extent(&pool->space->table, extent);
	}
}
