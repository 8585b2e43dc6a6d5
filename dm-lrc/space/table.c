// SPDX-License-Identifier: GPL-2.0-only
/*
 * The region table is a chain of replicated records in slots of its own. The
 * superblock names the newest, and each names the one before. A chain starts
 * with a snapshot of the whole table, and each checkpoint appends the regions
 * that changed. Records are only ever added, so a crash leaves the chain that
 * the last superblock names.
 *
 * A new snapshot replaces a chain that has grown long, has lost a copy, or is misplaced.
 */
#include "member/replica.h"
#include "space/internal.h"

/* Each costs a seek when the array starts. */
#define MAX_APPENDED_RECORDS	128
#define RESERVED_EXTENTS	8

/* One slot on each of a few members, which all hold the same records. */
struct extent {
	struct list_head link;
	bool committed;		/* the superblock on disk leads to it */
	bool superseded;
	unsigned int copies;
	u16 member[LRC_MAX_COPIES];
	u32 slot[LRC_MAX_COPIES];
};

int lrc_table_init(struct lrc_table *table)
{
	INIT_LIST_HEAD(&table->extents);
	lrc_buf_pool_init(&table->buffers, LRC_RECORD_BYTES, 0);
	table->want_snapshot = true;
	if (lrc_buf_pool_reserve(&table->buffers, 2))
		return -ENOMEM;
	return mempool_init_kmalloc_pool(&table->extent_pool, RESERVED_EXTENTS,
					 sizeof(struct extent));
}

static void free_extent(struct lrc_table *table, struct extent *extent)
{
	list_del(&extent->link);
	mempool_free(extent, &table->extent_pool);
}

void lrc_table_destroy(struct lrc_table *table)
{
	struct extent *extent, *next;

	list_for_each_entry_safe(extent, next, &table->extents, link)
		free_extent(table, extent);
	mempool_exit(&table->extent_pool);
	lrc_buf_pool_destroy(&table->buffers);
}

static unsigned int copies_wanted(const struct lrc_pool *pool)
{
	return pool->super.layout.l + pool->super.layout.r + 1;
}

static unsigned int copies_online(struct lrc_pool *pool, const struct extent *extent)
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
	struct extent *extent;

	lockdep_assert_held(&pool->lock);
	list_for_each_entry(extent, &pool->space->table.extents, link)
		margin = min(margin, (int)copies_online(pool, extent) - 1);
	return margin;
}

bool lrc_table_misplaced(struct lrc_pool *pool)
{
	struct lrc_placer *placer = lrc_space_survey(pool, false);
	struct extent *extent;

	lockdep_assert_held(&pool->lock);
	list_for_each_entry(extent, &pool->space->table.extents, link)
		if (lrc_place_copies_misplaced(placer, lrc_data_code(pool), extent->member,
					       extent->copies))
			return true;
	return false;
}

/* Steps table->next to the record before it, which @record names. */
static bool step_back(struct lrc_pool *pool, const struct lrc_disk_record *record)
{
	struct lrc_chain *at = &pool->space->table.next;

	at->sequence--;
	return lrc_place_decode(&at->place, &record->link) &&
	       !at->sequence == !at->place.copies &&
	       lrc_super_holds_place(&pool->super, &at->place, 1, false);
}

static u32 slot_at(const struct lrc_pool *pool, u64 block)
{
	return div_u64(block - lrc_slot_start(&pool->super.geo, 0), pool->super.geo.slot_blocks);
}

static int load_extent(struct lrc_pool *pool, const struct lrc_place *place)
{
	struct lrc_table *table = &pool->space->table;
	struct extent *extent;
	unsigned int i;

	if (!list_empty(&table->extents)) {
		extent = list_last_entry(&table->extents, struct extent, link);
		if (extent->member[0] == place->member[0] &&
		    extent->slot[0] == slot_at(pool, place->block[0]))
			return 0;
	}
	extent = mempool_alloc(&table->extent_pool, GFP_NOIO);
	extent->committed = true;
	extent->superseded = false;
	extent->copies = 0;
	list_add_tail(&extent->link, &table->extents);
	for (i = 0; i < place->copies; i++) {
		extent->member[i] = place->member[i];
		extent->slot[i] = slot_at(pool, place->block[i]);
		if (!lrc_slot_take_this(pool, pool->members[extent->member[i]], extent->slot[i]))
			return -EUCLEAN;
		extent->copies++;
	}
	return 0;
}

static int load_code(struct lrc_pool *pool, const struct lrc_disk_code *disk)
{
	struct lrc_space *space = pool->space;
	struct lrc_code *code;

	if (space->codes[disk->id] || lrc_layout_check(disk->k, disk->l, disk->r))
		return -EUCLEAN;
	code = lrc_code_from_matrix((struct lrc_layout){ disk->k, disk->l, disk->r }, disk->matrix);
	if (IS_ERR(code))
		return PTR_ERR(code) == -ENOMEM ? -ENOMEM : -EUCLEAN;
	space->codes[disk->id] = code;
	space->nr_codes = max(space->nr_codes, disk->id + 1U);
	return 0;
}

/* Records are read newest first, so the first word on a region is the last. */
static int load_region(struct lrc_pool *pool, u32 id, const struct lrc_disk_region *disk)
{
	struct lrc_region *region;

	if (!id || id > LRC_MAX_REGION_ID)
		return -EUCLEAN;
	if (xa_load(&pool->space->regions, id))
		return 0;
	region = lrc_region_install(pool, id, disk ? lrc_region_item_width(disk) : 0);
	if (!region)
		return -ENOMEM;
	if (!disk)
		return 0;
	if (!lrc_region_decode(pool, region, disk) || !region->rows)
		return -EUCLEAN;
	lrc_region_set_state(pool, region, LRC_REGION_SEALED);
	return 0;
}

static int load_item(struct lrc_pool *pool, const struct lrc_disk_item *item)
{
	const struct lrc_disk_region *region = (const void *)item;
	const struct lrc_disk_free *freed = (const void *)item;

	switch (le16_to_cpu(item->type)) {
	case LRC_ITEM_CODE:
		return load_code(pool, (const void *)item);
	case LRC_ITEM_REGION:
		return load_region(pool, le32_to_cpu(region->id), region);
	case LRC_ITEM_FREE:
		return load_region(pool, le32_to_cpu(freed->id), NULL);
	default:
		return -EUCLEAN;
	}
}

static int load_record(struct lrc_pool *pool, const struct lrc_disk_record *record)
{
	struct lrc_record_reader reader;
	const struct lrc_disk_item *item;
	int err = load_extent(pool, &pool->space->table.next.place);

	if (!err && !lrc_record_open(&reader, record))
		err = -EUCLEAN;
	while (!err && (item = lrc_record_next(&reader)))
		err = IS_ERR(item) ? (int)PTR_ERR(item) : load_item(pool, item);
	if (!err && !step_back(pool, record))
		err = -EUCLEAN;
	return err;
}

static int bind_regions(struct lrc_pool *pool, struct lrc_error *why)
{
	struct lrc_region *region;
	const char *problem;
	unsigned long id;

	lrc_for_each_region(pool, id, region) {
		problem = lrc_region_bind(pool, region);
		if (problem)
			return lrc_refuse(why, -EUCLEAN,
					  "the region table is damaged: region %lu %s", id,
					  problem);
		region->rows_frozen = region->rows;
		region->rows_saved = region->rows;
		/* It was open when it was saved. Only dirty regions are looked at to be freed. */
		if (!region->live)
			lrc_region_dirty(pool, region);
		cond_resched();
	}
	return 0;
}

int lrc_table_load(struct lrc_pool *pool, struct lrc_error *why)
{
	struct lrc_table *table = &pool->space->table;
	int err;

	table->head = pool->super.table;
	table->next = table->head;
	while (table->next.sequence) {
		u64 sequence = table->next.sequence;
		struct lrc_buf *buf = lrc_replica_read(pool, &table->buffers, LRC_TABLE_MAGIC,
						       &table->next, NULL);

		if (IS_ERR(buf))
			return lrc_refuse(why, -EIO,
					  "no copy of the region table can be read: too many members are missing or damaged");
		mutex_lock(&pool->lock);
		err = load_record(pool, (const void *)buf->data);
		mutex_unlock(&pool->lock);
		lrc_buf_put(buf);
		if (err == -ENOMEM)
			return lrc_refuse(why, err, "out of memory");
		if (err)
			return lrc_refuse(why, err, "the region table is damaged in record %llu",
					  sequence);
	}
	mutex_lock(&pool->lock);
	err = bind_regions(pool, why);
	mutex_unlock(&pool->lock);
	return err;
}

unsigned int lrc_table_verify(struct lrc_pool *pool)
{
	struct lrc_table *table = &pool->space->table;
	unsigned int bad = 0;
	bool more = true;

	table->next = table->head;
	while (more && table->next.sequence) {
		struct lrc_buf *buf = lrc_replica_read(pool, &table->buffers, LRC_TABLE_MAGIC,
						       &table->next, &bad);

		if (IS_ERR(buf))
			break;
		more = step_back(pool, (const void *)buf->data);
		lrc_buf_put(buf);
	}
	mutex_lock(&pool->lock);
	table->want_snapshot = true;
	mutex_unlock(&pool->lock);
	return bad;
}

static bool needs_snapshot(struct lrc_pool *pool)
{
	const struct lrc_table *table = &pool->space->table;
	unsigned int i, usable = 0;
	struct lrc_member *member;
	struct extent *extent;

	if (table->want_snapshot ||
	    table->head.sequence >= table->snapshot_records + MAX_APPENDED_RECORDS ||
	    table->blocks > 2 * table->snapshot_blocks + pool->super.geo.slot_blocks / 2)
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
static void drop_chain(struct lrc_pool *pool)
{
	struct lrc_table *table = &pool->space->table;
	struct extent *extent, *next;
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

static int open_extent(struct lrc_pool *pool)
{
	struct lrc_space *space = pool->space;
	struct extent *extent = mempool_alloc(&space->table.extent_pool, GFP_NOIO);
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

/* Returns -EAGAIN if a copy was not written. */
static int append(struct lrc_pool *pool, struct lrc_record_writer *writer, struct lrc_buf *buf)
{
	struct lrc_table *table = &pool->space->table;
	struct lrc_chain *at = &table->next;
	u32 blocks = lrc_record_blocks(writer);
	struct lrc_batch_io *each;
	struct lrc_batch *batch;
	struct extent *extent;
	unsigned int i;
	int err = 0;

	if (table->extent_used + blocks > pool->super.geo.slot_blocks)
		err = open_extent(pool);
	if (err)
		return err;

	extent = list_first_entry(&table->extents, struct extent, link);
	at->epoch = table->head.epoch;
	at->sequence = table->head.sequence + 1;
	at->place.copies = extent->copies;
	for (i = 0; i < extent->copies; i++) {
		at->place.member[i] = extent->member[i];
		at->place.block[i] = lrc_slot_start(&pool->super.geo, extent->slot[i]) +
				     table->extent_used;
	}
	lrc_record_seal(writer, LRC_TABLE_MAGIC, at, &table->head.place, 0);

	batch = lrc_batch_alloc(pool, extent->copies);
	lrc_replica_queue(batch, &at->place, buf, blocks);
	lrc_batch_run(batch);
	lrc_for_each_io(batch, each)
		if (each->io.error)
			err = -EAGAIN;
	lrc_batch_put(batch);

	table->head = *at;
	table->extent_used += blocks;
	table->blocks += blocks;
	return err;
}

/* How far one attempt at saving has got. */
struct save {
	struct lrc_record_writer writer;
	bool snapshot;
	unsigned int next_code;
	unsigned long next_id;
	struct list_head changed;
};

static bool add_code(struct save *save, const struct lrc_code *code)
{
	size_t matrix = (size_t)code->layout.k * (code->n - code->layout.k);
	struct lrc_disk_code *disk;

	disk = lrc_record_add(&save->writer, LRC_ITEM_CODE, sizeof(*disk) + matrix, 0, NULL);
	if (!disk)
		return false;
	disk->id = save->next_code;
	disk->k = code->layout.k;
	disk->l = code->layout.l;
	disk->r = code->layout.r;
	memcpy(disk->matrix, code->matrix, matrix);
	return true;
}

static bool add_region(struct save *save, const struct lrc_region *region)
{
	struct lrc_disk_region *disk;
	struct lrc_disk_free *freed;

	if (lrc_region_in(region, LRC_REGION_DYING)) {
		if (save->snapshot)
			return true;
		freed = lrc_record_add(&save->writer, LRC_ITEM_FREE, sizeof(*freed), 0, NULL);
		if (freed)
			freed->id = cpu_to_le32(region->id);
		return freed;
	}
	/* One opened since the freeze belongs to the log, and to the next checkpoint. */
	if (!region->rows_frozen)
		return true;
	disk = lrc_record_add(&save->writer, LRC_ITEM_REGION, lrc_region_item_bytes(region), 0,
			      NULL);
	if (disk)
		lrc_region_encode(disk, region, region->rows_frozen);
	return disk;
}

/* Fills a record. Returns true if it is the last. */
static bool fill(struct lrc_pool *pool, struct save *save)
{
	struct lrc_region *region, *next;

	list_for_each_entry_safe(region, next, &save->changed, dirty) {
		if (!save->snapshot && !add_region(save, region))
			return false;
		list_del_init(&region->dirty);
		/* It was claimed when it could have died, so the next checkpoint looks again. */
		if (lrc_region_spent(region))
			lrc_region_dirty(pool, region);
	}
	if (!save->snapshot)
		return true;

	for (; save->next_code < pool->space->nr_codes; save->next_code++)
		if (pool->space->codes[save->next_code] &&
		    !add_code(save, pool->space->codes[save->next_code]))
			return false;
	for (; (region = lrc_region_next(pool, &save->next_id)); save->next_id++)
		if (!add_region(save, region))
			return false;
	return true;
}

static int save_once(struct lrc_pool *pool)
{
	struct lrc_table *table = &pool->space->table;
	struct save save = { .next_id = 1 };
	bool last = false;
	int err = 0;

	INIT_LIST_HEAD(&save.changed);
	mutex_lock(&pool->lock);
	save.snapshot = needs_snapshot(pool);
	if (save.snapshot)
		drop_chain(pool);
	lrc_slots_freeze(pool);
	list_splice_tail_init(&pool->space->dirty_regions, &save.changed);
	mutex_unlock(&pool->lock);

	while (!last && !err) {
		struct lrc_buf *buf;

		lrc_buf_pool_take(&table->buffers, &buf, 1, LRC_TAKE_WAIT);
		lrc_record_begin(&save.writer, buf->data);
		mutex_lock(&pool->lock);
		last = fill(pool, &save);
		mutex_unlock(&pool->lock);
		if (save.writer.items_end > sizeof(struct lrc_disk_record))
			err = append(pool, &save.writer, buf);
		lrc_buf_put(buf);
	}

	mutex_lock(&pool->lock);
	list_splice_tail_init(&save.changed, &pool->space->dirty_regions);
	if (err) {
		table->want_snapshot = true;
	} else if (save.snapshot) {
		table->snapshot_blocks = table->blocks;
		table->snapshot_records = table->head.sequence;
	}
	mutex_unlock(&pool->lock);
	return err;
}

int lrc_table_save(struct lrc_pool *pool)
{
	int err;

	do {
		err = lrc_pool_wait_writable(pool);
		if (!err)
			err = save_once(pool);
	} while (err == -EAGAIN);
	return err;
}

void lrc_table_committed(struct lrc_pool *pool)
{
	struct extent *extent, *next;

	lockdep_assert_held(&pool->lock);
	list_for_each_entry_safe(extent, next, &pool->space->table.extents, link) {
		extent->committed = true;
		if (extent->superseded)
			free_extent(&pool->space->table, extent);
	}
}
