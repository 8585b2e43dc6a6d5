// SPDX-License-Identifier: GPL-2.0-only
#include "array/audit.h"
#include "array/internal.h"
#include "map/tree.h"
#include "space/table.h"
#include "stripe/fetch.h"

struct audit {
	struct lrc_store *store;
	void (*problem)(void *context, const char *text);
	void *context;
	int problems;
	struct lrc_view view, rmap;
	u32 *pointers;				/* into each region */
	u32 flags_above[LRC_MAX_HEIGHT + 1];	/* of the pointers being followed, by level */
	struct lrc_error text;
};

#define report(audit, ...) do {						\
	scnprintf((audit)->text.text, sizeof((audit)->text.text), __VA_ARGS__);	\
	(audit)->problem((audit)->context, (audit)->text.text);			\
	(audit)->problems += (audit)->problems < S32_MAX;				\
} while (0)

static const char *tree_name(const struct audit *audit)
{
	return audit->view.tree == LRC_TREE_MAP ? "the map" : "the summaries";
}

static bool count_pointer(struct audit *audit, const struct lrc_visited *at,
			  enum lrc_region_kind kind)
{
	struct lrc_pool *pool = &audit->store->pool;
	const struct lrc_region *region = lrc_region_find(pool, at->entry.region);

	if (!region || region->kind != kind ||
	    lrc_entry_offset(at->entry) >= region->rows_saved * lrc_row_blocks(pool, region)) {
		report(audit,
		       "key %llu of %s points to block %u of region %u, which does not hold it",
		       at->key, tree_name(audit), lrc_entry_offset(at->entry), at->entry.region);
		return false;
	}
	audit->pointers[region->id]++;
	return true;
}

static void check_flags(struct audit *audit, const struct lrc_visited *at)
{
	u32 above = audit->flags_above[at->level + 1], own = at->entry.offset;

	if (!(above & LRC_PTR_DEAD) &&
	    (((own & (LRC_PTR_DEAD | LRC_PTR_HAS_DEAD)) && !(above & LRC_PTR_HAS_DEAD)) ||
	     (own & ~above & LRC_PTR_LOST)))
		report(audit,
		       "key %llu of %s is dead or lost, and the pointer above does not say so",
		       at->key, tree_name(audit));
	if (at->level >= 0)
		audit->flags_above[at->level] = own;
}

static void check_block(struct audit *audit, const struct lrc_visited *at)
{
	const struct lrc_super *super = &audit->store->pool.super;
	struct lrc_entry rmap;

	if (at->key >= super->size_blocks)
		report(audit, "the map has block %llu, which is past the device's end", at->key);
	if (!at->entry.region || !count_pointer(audit, at, LRC_REGION_DATA))
		return;
	/* An unreadable reverse map is reported by its own walk. */
	if (!lrc_tree_read(audit->store, &audit->rmap,
			   lrc_rmap_key(&super->geo, at->entry.region) + at->entry.offset, 1, &rmap,
			   false) &&
	    !lrc_entry_equal(rmap, lrc_rmap_entry(at->key, at->entry.crc)))
		report(audit, "block %llu is not what the summary of region %u has in its place",
		       at->key, at->entry.region);
}

static void check_rmap_entry(struct audit *audit, const struct lrc_visited *at)
{
	struct lrc_pool *pool = &audit->store->pool;
	u32 offset;
	u64 id = div_u64_rem(at->key, lrc_rmap_key(&pool->super.geo, 1), &offset);
	const struct lrc_region *region = id <= LRC_MAX_REGION_ID ? lrc_region_find(pool, id) :
								    NULL;

	if (!region || region->kind != LRC_REGION_DATA ||
	    offset >= region->rows_saved * lrc_row_blocks(pool, region))
		report(audit,
		       "there is a summary of block %u of region %llu, which has no such block",
		       offset, id);
}

static enum lrc_visit visit(void *context, const struct lrc_visited *at)
{
	struct audit *audit = context;

	if (at->unreadable) {
		report(audit, "a page of %s cannot be read: keys %llu to %llu", tree_name(audit),
		       at->key, at->key + at->span - 1);
		return LRC_VISIT_SKIP;
	}
	if (at->level < 0 && audit->view.tree == LRC_TREE_RMAP) {
		check_rmap_entry(audit, at);
		return LRC_VISIT_SKIP;
	}
	check_flags(audit, at);
	if (at->level < 0)
		check_block(audit, at);
	else if (at->entry.region && count_pointer(audit, at, LRC_REGION_META))
		return LRC_VISIT_ENTER;
	return LRC_VISIT_SKIP;
}

static int walk_trees(struct audit *audit)
{
	unsigned int tree;
	int err = 0;

	audit->rmap = lrc_tree_view(audit->store, LRC_TREE_RMAP);
	for (tree = 0; tree < LRC_NR_TREES && !err; tree++) {
		audit->view = lrc_tree_view(audit->store, tree);
		audit->flags_above[audit->view.root.height] = LRC_PTR_DEAD;
		err = lrc_tree_walk(audit->store, &audit->view, 0, visit, audit);
	}
	return err;
}

/* A slow bad sector takes its member offline, which says nothing about the rest of it. */
static int read_rows(struct lrc_scan *scan, struct lrc_region *region, u32 row, u32 end)
{
	unsigned int tries = 0;
	int err;

	do {
		if (tries < LRC_SCRUB_TRIES)
			lrc_region_wait_for_members(&scan->store->pool, region, row);
		err = lrc_scan_begin(scan, region, row, end);
		if (!err)
			err = lrc_scan_read(scan, true);
		lrc_scan_release(scan);
	} while (err == -EAGAIN && ++tries < LRC_MAX_FRAGMENTS);
	return err;
}

static void check_rows(struct audit *audit, struct lrc_scan *scan, struct lrc_region *region)
{
	u32 row, end = lrc_scan_end(region), faults = 0;
	bool unsolved = false;

	for (row = 0; row < end; row += scan->nr_rows) {
		int err = read_rows(scan, region, row, end);

		unsolved = unsolved || err || scan->unsolved;
		faults += err ? 0 : scan->faults;
	}
	if (unsolved) {
		report(audit, "a part of region %u cannot be decoded", region->id);
		/* In memory only, so that a search for lost ranges looks there. */
		set_bit(LRC_REGION_DAMAGED, &region->flags);
	} else if (faults) {
		report(audit,
		       "region %u has %u wrong or unreadable blocks, which a scrub would mend",
		       region->id, faults);
	}
}

static void check_region(struct audit *audit, struct lrc_scan *scan, struct lrc_region *region)
{
	u32 pointers = audit->pointers[region->id];

	if (audit->store->pool.super.flags & LRC_SUPER_MAP_DAMAGED ? pointers > region->live :
								     pointers != region->live)
		report(audit, "region %u counts %u live blocks, and %u are pointed to", region->id,
		       region->live, pointers);
	if (lrc_region_is(region, LRC_REGION_MISPLACED))
		report(audit, "region %u breaks a rule of domains or groups, until it is moved",
		       region->id);
	check_rows(audit, scan, region);
}

/* Writes that only the log knows of have no reverse map entries yet. */
static void check_delta(struct audit *audit)
{
	const struct lrc_delta *delta = audit->store->active;
	struct lrc_data data;
	u32 i;

	for (i = 0; i < delta->count; i++) {
		const struct lrc_change *change = &delta->changes[i];

		if (!change->to.region)
			continue;
		if (lrc_fetch_block(audit->store, change->to, LRC_REGION_DATA, &data))
			report(audit, "a logged write of block %llu cannot be read",
			       (u64)change->block);
		else
			lrc_buf_put(data.buf);
	}
}

int lrc_array_audit(struct lrc_array *array, void (*problem)(void *context, const char *text),
		    void *context)
{
	struct audit audit = { .store = &array->store, .problem = problem, .context = context };
	struct lrc_pool *pool = &array->store.pool;
	unsigned long id, last = 0;
	struct lrc_region *region;
	unsigned int bad;
	int err;

	/* Then nothing changes, and there is no need for locks, claims or read sections. */
	if (!pool->readonly || array->store.activated)
		return -EBUSY;
	lrc_for_each_region(pool, id, region)
		last = id;
	audit.pointers = kvcalloc(last + 1, sizeof(*audit.pointers), GFP_KERNEL);
	if (!audit.pointers)
		return -ENOMEM;

	err = walk_trees(&audit);
	lrc_for_each_region(pool, id, region)
		if (!err)
			check_region(&audit, array->repair.scrubber.scan, region);
	kvfree(audit.pointers);
	if (err)
		return err;
	check_delta(&audit);
	bad = lrc_table_verify(pool);
	if (bad)
		report(&audit,
		       "%u copies of the region table's records are bad, which a scrub would mend",
		       bad);
	return audit.problems;
}
