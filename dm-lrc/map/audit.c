// SPDX-License-Identifier: GPL-2.0-only
/* Checks the trees against each other and against the regions, in an array that is at rest. */
#include "map/tree.h"

struct audit {
	struct lrc_pool *pool;
	struct lrc_audit *findings;
	struct lrc_view view, rmap;
	u32 flags_above[LRC_MAX_HEIGHT + 1];	/* of the pointers being followed, by level */
};

static const char *tree_name(const struct audit *audit)
{
	return audit->view.tree == LRC_TREE_MAP ? "the map" : "the summaries";
}

static bool count_pointer(struct audit *audit, const struct lrc_visited *at,
			  enum lrc_region_kind kind)
{
	struct lrc_pool *pool = audit->pool;
	const struct lrc_region *region = lrc_region_find(pool, at->entry.region);

	if (!region || region->kind != kind ||
	    lrc_entry_offset(at->entry) >= region->rows_saved * lrc_row_blocks(pool, region)) {
		lrc_audit_report(
			audit->findings,
			"key %llu of %s points to block %u of region %u, which does not hold it",
			at->key, tree_name(audit), lrc_entry_offset(at->entry), at->entry.region);
		return false;
	}
	audit->findings->pointers[region->id]++;
	return true;
}

static void check_flags(struct audit *audit, const struct lrc_visited *at)
{
	u32 above = audit->flags_above[at->level + 1], own = at->entry.offset;

	if (!(above & LRC_PTR_DEAD) &&
	    (((own & (LRC_PTR_DEAD | LRC_PTR_HAS_DEAD)) && !(above & LRC_PTR_HAS_DEAD)) ||
	     (own & ~above & LRC_PTR_LOST)))
		lrc_audit_report(
			audit->findings,
			"key %llu of %s is dead or lost, and the pointer above does not say so",
			at->key, tree_name(audit));
	if (at->level >= 0)
		audit->flags_above[at->level] = own;
}

static void check_block(struct audit *audit, const struct lrc_visited *at)
{
	const struct lrc_super *super = &audit->pool->super;
	struct lrc_entry rmap;

	if (at->key >= super->size_blocks)
		lrc_audit_report(audit->findings,
				 "the map has block %llu, which is past the device's end", at->key);
	if (!at->entry.region || !count_pointer(audit, at, LRC_REGION_DATA))
		return;
	/* An unreadable reverse map is reported by its own walk. */
	if (!lrc_tree_read(audit->pool, &audit->rmap,
			   lrc_rmap_key(&super->geo, at->entry.region) + at->entry.offset, 1, &rmap,
			   false) &&
	    !lrc_entry_equal(rmap, lrc_rmap_entry(at->key, at->entry.crc)))
		lrc_audit_report(audit->findings,
				 "block %llu is not what the summary of region %u has in its place",
				 at->key, at->entry.region);
}

static void check_rmap_entry(struct audit *audit, const struct lrc_visited *at)
{
	struct lrc_pool *pool = audit->pool;
	u32 offset;
	u64 id = div_u64_rem(at->key, lrc_rmap_key(&pool->super.geo, 1), &offset);
	const struct lrc_region *region = id <= LRC_MAX_REGION_ID ? lrc_region_find(pool, id) :
								    NULL;

	if (!region || region->kind != LRC_REGION_DATA ||
	    offset >= region->rows_saved * lrc_row_blocks(pool, region))
		lrc_audit_report(
			audit->findings,
			"there is a summary of block %u of region %llu, which has no such block",
			offset, id);
}

static enum lrc_visit visit(void *context, const struct lrc_visited *at)
{
	struct audit *audit = context;

	if (at->unreadable) {
		lrc_audit_report(audit->findings, "a page of %s cannot be read: keys %llu to %llu",
				 tree_name(audit), at->key, at->key + at->span - 1);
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

int lrc_map_audit_trees(struct lrc_pool *pool, struct lrc_audit *findings)
{
	struct audit audit = { .pool = pool, .findings = findings };
	unsigned int tree;
	int err = 0;

	audit.rmap = lrc_tree_view(pool, LRC_TREE_RMAP);
	for (tree = 0; tree < LRC_NR_TREES && !err; tree++) {
		audit.view = lrc_tree_view(pool, tree);
		audit.flags_above[audit.view.root.height] = LRC_PTR_DEAD;
		err = lrc_tree_walk(pool, &audit.view, 0, visit, &audit);
	}
	return err;
}

void lrc_map_audit_delta(struct lrc_pool *pool, struct lrc_audit *findings)
{
	const struct lrc_delta *delta = pool->map->active;
	const struct lrc_change *change;
	struct lrc_data data;
	u32 at = 0, i;

	lrc_for_each_change(delta, change, at, delta->end) {
		for (i = 0; change->region && i < change->count; i++) {
			if (lrc_fetch_block(pool, lrc_change_entry(change, i), LRC_REGION_DATA,
					    &data))
				lrc_audit_report(findings,
						 "a logged write of block %llu cannot be read",
						 (u64)change->block + i);
			else
				lrc_buf_put(data.buf);
		}
	}
}
