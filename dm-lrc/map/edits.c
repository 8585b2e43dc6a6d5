// SPDX-License-Identifier: GPL-2.0-only
#include "map/edits.h"

struct lrc_region *lrc_edits_region(struct lrc_edits *edits, u32 id)
{
	if (!edits->last_region || edits->last_region->id != id)
		edits->last_region = lrc_region_find(edits->pool, id);
	return edits->last_region;
}

bool lrc_edits_key(struct lrc_edits *edits, const struct lrc_change *change, u64 *key)
{
	const struct lrc_region *region;

	*key = change->block;
	if (change->kind == LRC_CHANGE_TOUCH)
		return change->from == edits->tree;
	if (edits->tree == LRC_TREE_MAP)
		return true;
	region = change->region ? lrc_edits_region(edits, change->region) : NULL;
	if (!region || lrc_region_in(region, LRC_REGION_DYING))
		return false;
	*key = lrc_rmap_key(&edits->pool->super.geo, region->id) + change->offset;
	return true;
}

static int compare_edits(const void *left, const void *right)
{
	const struct lrc_edit *a = left, *b = right;

	if (a->leaf != b->leaf)
		return a->leaf < b->leaf ? -1 : 1;
	return a->first < b->first ? -1 : 1;
}

static void collect_edits(struct lrc_edits *edits)
{
	const struct lrc_change *change;
	struct lrc_edit *last = NULL;
	u32 at = 0, seen = 0;

	lrc_for_each_change(edits->delta, change, at, edits->delta->end) {
		u64 key, leaf;

		if (!(++seen % SZ_16K))
			cond_resched();
		if (!lrc_edits_key(edits, change, &key))
			continue;
		leaf = div_u64(key, LRC_FANOUT);
		if (!last || last->leaf != leaf || last->end != at) {
			last = &edits->list[edits->count++];
			*last = (struct lrc_edit){ .leaf = leaf, .first = at };
		}
		last->end = at + lrc_change_words(change);
	}
	sort(edits->list, edits->count, sizeof(*edits->list), compare_edits, NULL);
}

static int compare_ranges(const void *left, const void *right)
{
	const struct lrc_range *a = left, *b = right;

	return a->first < b->first ? -1 : a->first > b->first;
}

static void collect_ranges(struct lrc_edits *edits)
{
	const struct lrc_geometry *geo = &edits->pool->super.geo;
	struct lrc_range *ranges = edits->ranges;
	struct lrc_region *region = NULL;
	u32 i, count = 0;

	if (edits->tree == LRC_TREE_MAP) {
		count = edits->delta->nr_ranges;
		memcpy(ranges, edits->delta->ranges, count * sizeof(*ranges));
	} else {
		while ((region = lrc_region_next_dying(edits->pool, region)))
			ranges[count++] = (struct lrc_range){
				.first = lrc_rmap_key(geo, region->id),
				.end = lrc_rmap_key(geo, region->id + 1),
			};
	}
	sort(ranges, count, sizeof(*ranges), compare_ranges, NULL);

	for (i = 0; i < count; i++) {
		if (edits->nr_ranges && ranges[i].first <= ranges[edits->nr_ranges - 1].end)
			ranges[edits->nr_ranges - 1].end = max(ranges[edits->nr_ranges - 1].end,
							       ranges[i].end);
		else
			ranges[edits->nr_ranges++] = ranges[i];
	}
}

void lrc_edits_collect(struct lrc_edits *edits, enum lrc_tree tree, const struct lrc_delta *delta,
		       const struct lrc_region_set *kept)
{
	edits->tree = tree;
	edits->delta = delta;
	edits->kept = kept;
	edits->last_region = NULL;
	edits->count = 0;
	edits->nr_ranges = 0;
	if (delta)
		collect_edits(edits);
	if (delta && !kept)
		collect_ranges(edits);
}

u32 lrc_edits_before(const struct lrc_edits *edits, u64 key)
{
	u64 leaf = div_u64(key, LRC_FANOUT);
	u32 low = 0, high = edits->count;

	while (low < high) {
		u32 middle = low + (high - low) / 2;

		if (edits->list[middle].leaf < leaf)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

const struct lrc_edit *lrc_edit_from(const struct lrc_edits *edits, struct lrc_edit_cursor *cursor,
				     u64 key)
{
	for (; cursor->edit < edits->count; cursor->edit++)
		if ((edits->list[cursor->edit].leaf + 1) * LRC_FANOUT > key)
			return &edits->list[cursor->edit];
	return NULL;
}

/* The keys of the next run of region ids that are not kept, from @key's on. */
static struct lrc_range gap_after(const struct lrc_edits *edits, u64 key)
{
	u64 span = lrc_rmap_key(&edits->pool->super.geo, 1), id = div64_u64(key, span);
	const struct lrc_region_set *kept = edits->kept;
	u64 end = kept->limit;

	if (id < kept->limit) {
		id = find_next_zero_bit(kept->bits, kept->limit, id);
		end = find_next_bit(kept->bits, kept->limit, id);
	}
	return (struct lrc_range){ id * span, end < kept->limit ? end * span : U64_MAX, 0 };
}

const struct lrc_range *lrc_range_after(const struct lrc_edits *edits,
					struct lrc_edit_cursor *cursor, u64 key)
{
	if (edits->kept) {
		if (cursor->gap.end <= key)
			cursor->gap = gap_after(edits, key);
		return &cursor->gap;
	}
	for (; cursor->range < edits->nr_ranges; cursor->range++)
		if (edits->ranges[cursor->range].end > key)
			return &edits->ranges[cursor->range];
	return NULL;
}
