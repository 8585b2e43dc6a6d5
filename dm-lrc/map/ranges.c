// SPDX-License-Identifier: GPL-2.0-only
/* Finds the device's unreadable ranges, and those that hold anything at all. */
#include "map/tree.h"

/* The work of one call, in blocks tried or pages read. */
#define EFFORT			4096
/* A longer run of lost blocks is given in parts. */
#define MAX_RUN			BIT(18)
/* Mapped ranges come in steps of this many blocks. */
#define MAPPED_STEP		2048ULL
#define MAPPED_STEPS_AT_ONCE	64

struct search {
	struct lrc_pool *pool;
	bool lost_only;
	bool doubts;		/* some region may not give up all its blocks */
	u64 from, found;
	int effort;
};

/* Never sleeps. */
static bool may_be_lost(struct search *search, struct lrc_entry entry)
{
	const struct lrc_region *region;

	if (!entry.region || !search->doubts)
		return lrc_entry_lost(entry);
	region = lrc_region_find(search->pool, entry.region);
	return !region || lrc_region_has(region, LRC_REGION_DOUBTFUL);
}

static enum lrc_visit visit(void *context, const struct lrc_visited *at)
{
	struct search *search = context;
	bool page = at->level >= 0 && at->entry.region && !at->unreadable;

	if (at->dead || at->key >= search->found)
		return at->dead ? LRC_VISIT_SKIP : LRC_VISIT_STOP;
	if (!search->lost_only) {
		if (page && at->level)
			return LRC_VISIT_ENTER;
	} else if (page) {
		if (!search->doubts && !(at->entry.offset & LRC_PTR_LOST))
			return LRC_VISIT_SKIP;
		if (--search->effort > 0 || at->key <= search->from)
			return LRC_VISIT_ENTER;
	} else if (!at->unreadable && !may_be_lost(search, at->entry)) {
		return LRC_VISIT_SKIP;
	}
	search->found = max(at->key, search->from);
	return LRC_VISIT_STOP;
}

/* In steps, to keep the lock short. If it is merged meanwhile, the map has the rest. */
static void search_delta(struct search *search, u64 number)
{
	struct lrc_pool *pool = search->pool;
	struct lrc_map *map = pool->map;
	const struct lrc_change *change;
	const struct lrc_delta *delta;
	u32 at = 0, end;
	bool more;

	do {
		spin_lock(map->lock);
		delta = map->number == number ? map->active : map->frozen;
		end = number > map->saved && number <= map->number ? delta->end : 0;
		more = end > at + EFFORT * LRC_CHANGE_WORDS;
		end = min(end, at + EFFORT * LRC_CHANGE_WORDS);
		lrc_for_each_change(delta, change, at, end) {
			u64 block = max_t(u64, change->block, search->from);

			if (change->kind == LRC_CHANGE_WRITE && change->region &&
			    block - change->block < change->count && block < search->found &&
			    (!search->lost_only ||
			     may_be_lost(search, lrc_change_entry(change, 0))))
				search->found = block;
		}
		spin_unlock(map->lock);
		cond_resched();
	} while (more);
}

/* Sets search->found to a block from which on something of interest may lie, or to the size. */
static int find_candidate(struct search *search)
{
	struct lrc_pool *pool = search->pool;
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_view view;
	int err;

	search->found = READ_ONCE(pool->super.size_blocks);
	if (!search->lost_only || search->doubts) {
		u64 saved = READ_ONCE(pool->map->saved);

		search_delta(search, saved + 1);
		search_delta(search, saved + 2);
	}
	view = lrc_tree_view(pool, LRC_TREE_MAP);
	err = lrc_tree_walk(pool, &view, search->from, visit, search);
	lrc_read_end(pool, phase);
	return err;
}

static bool is_lost(struct search *search, u64 block)
{
	struct lrc_pool *pool = search->pool;
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_entry entry;
	struct lrc_data data;
	bool lost = lrc_map_entries(pool, block, 1, &entry, false) || lrc_entry_lost(entry);

	if (!lost && may_be_lost(search, entry)) {
		search->effort--;
		lost = lrc_fetch_block(pool, entry, LRC_REGION_DATA, &data);
		if (!lost)
			lrc_buf_put(data.buf);
	}
	lrc_read_end(pool, phase);
	cond_resched();
	return lost;
}

static bool mark_doubts(struct lrc_pool *pool)
{
	struct lrc_region *region;
	unsigned int steps = 0;
	bool doubts = false;
	unsigned long id;

	mutex_lock(&pool->lock);
	lrc_for_each_region(pool, id, region) {
		if (lrc_region_has(region, LRC_REGION_DAMAGED) ||
		    lrc_code_margin(region->code, lrc_region_lost(pool, region)) < 0) {
			set_bit(LRC_REGION_DOUBTFUL, &region->flags);
			doubts = true;
		} else {
			clear_bit(LRC_REGION_DOUBTFUL, &region->flags);
		}
		lrc_walk_step(pool, &steps);
	}
	mutex_unlock(&pool->lock);
	return doubts;
}

int lrc_map_next_lost(struct lrc_pool *pool, u64 *block, u64 *count)
{
	struct search search = { .pool = pool, .lost_only = true, .effort = EFFORT };
	u64 size = READ_ONCE(pool->super.size_blocks), end;
	int err;

	search.doubts = mark_doubts(pool);
	while (*block < size) {
		if (search.effort <= 0)
			return -EAGAIN;
		search.from = *block;
		err = find_candidate(&search);
		if (err)
			return err;
		/* Its neighbours are likely candidates too, and cheaper to try than to find. */
		end = min(search.found + LRC_FANOUT, size);
		for (*block = search.found; *block < end; (*block)++) {
			*count = 0;
			while (*count < min_t(u64, size - *block, MAX_RUN) &&
			       is_lost(&search, *block + *count))
				(*count)++;
			if (*count)
				return 1;
		}
	}
	return 0;
}

int lrc_map_next_mapped(struct lrc_pool *pool, u64 *block, u64 *count)
{
	struct search search = { .pool = pool, .from = *block };
	u64 size = READ_ONCE(pool->super.size_blocks);
	int err = find_candidate(&search), steps = 0;

	if (err || search.found >= size)
		return err;
	*block = search.found;
	do {
		search.from = min(round_up(search.found + 1, MAPPED_STEP), size);
		err = find_candidate(&search);
	} while (!err && search.found < min(search.from + MAPPED_STEP, size) &&
		 ++steps < MAPPED_STEPS_AT_ONCE);
	*count = search.from - *block;
	return err ? err : 1;
}
