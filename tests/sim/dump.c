// SPDX-License-Identifier: GPL-2.0-only
/* Shows the engine's state when a traced run fails. No check depends on what is read here. */
#include "array/internal.h"
#include "sim.h"

static void dump_region(struct lrc_pool *pool, const struct lrc_region *region)
{
	printf("region %u: kind %u, code %u, flags %#lx, live %u, rows %u/%u/%u, lost %#llx;",
	       region->id, region->kind, region->code_id, region->flags, region->live,
	       region->rows_saved, region->rows, region->rows_opened, lrc_region_lost(pool, region));
	for (unsigned int f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		printf(" %u.%u:%u", fragment.member, fragment.slot, fragment.rows);
	}
	putchar('\n');
}

static void stay_quiet(enum shim_log_level level, const char *message)
{
}

void dump_engine(struct lrc_array *array)
{
	struct lrc_pool *pool = &array->pool;
	struct lrc_region *region;
	struct lrc_member *member;
	unsigned long id;

	if (!lrc_pool_loaded(pool))
		return;
	/* The run has failed, and may hang, so this takes no lock. The engine would warn of that. */
	shim_log_hook = stay_quiet;
	lrc_for_each_region(pool, id, region)
		dump_region(pool, region);
	lrc_for_each_member(pool, member)
		printf("member %u (%s): state %u, flags %#x, group %u, excluded %d, slots %u/%u\n",
		       member->index, lrc_member_name(member), member->record->state,
		       member->record->flags, member->record->group,
		       lrc_slots(pool, member)->excluded, lrc_slots(pool, member)->used,
		       lrc_slots(pool, member)->total);
	printf("regions: capacity %u, needed %u, placeable %u, room %d, metadata %u\n",
	       lrc_totals(pool)->capacity, lrc_totals(pool)->needed, lrc_totals(pool)->placeable,
	       lrc_totals(pool)->room, lrc_totals(pool)->meta_regions);
	printf("margins: new regions %d, log %d, table %d; deltas: %llu wanted, %llu saved\n",
	       lrc_totals(pool)->new_region_margin, lrc_log_margin(pool), lrc_table_margin(pool),
	       lrc_checkpoint_wanted(pool), lrc_map_saved(pool));
	printf("halted: %s; broken: %s\n", pool->halted ?: "no", pool->broken ?: "no");
}
