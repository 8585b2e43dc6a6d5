// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying what space/ owns. */
#include "space/internal.h"

int lrc_space_create(struct lrc_pool *pool)
{
	struct lrc_space *space = kvzalloc(sizeof(*space), GFP_KERNEL);
	struct lrc_member *member;

	if (!space)
		return -ENOMEM;
	pool->space = space;
	xa_init(&space->regions);
	INIT_LIST_HEAD(&space->spare_regions);
	INIT_LIST_HEAD(&space->dirty_regions);
	INIT_LIST_HEAD(&space->unsealed);
	INIT_LIST_HEAD(&space->dying);
	space->placer.random = get_random_u64();
	if (lrc_table_init(&space->table))
		return -ENOMEM;
	lrc_for_each_member(pool, member)
		if (lrc_slots_enrol(pool, member->index))
			return -ENOMEM;
	return 0;
}

void lrc_space_destroy(struct lrc_space *space)
{
	struct lrc_region *region;
	unsigned long i, map;

	if (!space)
		return;
	lrc_table_destroy(&space->table);
	xa_for_each(&space->regions, i, region)
		kfree(region);
	xa_destroy(&space->regions);
	for (i = 0; i < space->nr_codes; i++)
		if (space->codes[i])
			lrc_code_destroy(space->codes[i]);
	for (i = 0; i < LRC_MEMBER_INDEXES; i++)
		for (map = 0; map < LRC_NR_SLOT_MAPS; map++)
			kvfree(space->slots[i].maps[map]);
	kvfree(space);
}

u64 lrc_space_extra_memory(struct lrc_pool *pool)
{
	return lrc_extra_memory(&pool->super.geo, pool->super.layout, lrc_pool_raw_blocks(pool));
}
