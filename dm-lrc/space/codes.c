// SPDX-License-Identifier: GPL-2.0-only
/* The codes that regions use, and the two that new regions get. */
#include "space/internal.h"

/* The id of the code for @layout, which is made if need be, or an error. */
static int find_code(struct lrc_pool *pool, struct lrc_layout layout)
{
	struct lrc_space *space = pool->space;
	struct lrc_code *code;
	unsigned int id, flags;

	lockdep_assert_held(&pool->lock);
	for (id = 0; id < space->nr_codes; id++)
		if (space->codes[id] && lrc_layout_equal(space->codes[id]->layout, layout))
			return (int)id;

	for (id = 0; id < space->nr_codes && space->codes[id]; id++)
		;
	if (id == LRC_MAX_CODES)
		return -ENOSPC;
	/* A code is small, and reclaim could wait for a write that needs the lock. */
	flags = memalloc_noreclaim_save();
	code = lrc_code_create(layout);
	memalloc_noreclaim_restore(flags);
	if (IS_ERR(code))
		return PTR_ERR(code);
	space->codes[id] = code;
	space->nr_codes = max(space->nr_codes, id + 1);
	space->table.want_snapshot = true;
	return (int)id;
}

/* Metadata gets a Reed-Solomon code of the same width, which survives any l + r losses. */
static struct lrc_layout meta_layout(struct lrc_layout layout)
{
	return (struct lrc_layout){ layout.k, 0, layout.l + layout.r };
}

const struct lrc_code *lrc_space_prepare_layout(struct lrc_pool *pool, struct lrc_layout layout)
{
	int data = find_code(pool, layout), meta = find_code(pool, meta_layout(layout));

	lockdep_assert_held(&pool->lock);
	return data < 0 || meta < 0 ? ERR_PTR(min(data, meta)) : pool->space->codes[data];
}

void lrc_space_use_layout(struct lrc_pool *pool, struct lrc_layout layout)
{
	lockdep_assert_held(&pool->lock);
	pool->super.layout = layout;
	pool->space->rules_version++;
	WRITE_ONCE(pool->space->data_code, find_code(pool, layout));
	WRITE_ONCE(pool->space->meta_code, find_code(pool, meta_layout(layout)));
}

const struct lrc_code *lrc_data_code(const struct lrc_pool *pool)
{
	return pool->space->codes[READ_ONCE(pool->space->data_code)];
}

bool lrc_region_outdated(const struct lrc_pool *pool, const struct lrc_region *region)
{
	if (region->kind == LRC_REGION_META)
		return region->code_id != READ_ONCE(pool->space->meta_code);
	return region->code_id != READ_ONCE(pool->space->data_code);
}
