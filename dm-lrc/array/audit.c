// SPDX-License-Identifier: GPL-2.0-only
#include "array/audit.h"
#include "array/internal.h"

static void check_rows(struct lrc_pool *pool, struct lrc_audit *audit, struct lrc_region *region)
{
	u32 faults;

	if (!lrc_scrub_audit(pool, region, &faults)) {
		lrc_audit_report(audit, "a part of region %u cannot be decoded", region->id);
		/* In memory only, so that a search for lost ranges looks there. */
		mutex_lock(&pool->lock);
		set_bit(LRC_REGION_DAMAGED, &region->flags);
		lrc_region_changed(pool, region);
		mutex_unlock(&pool->lock);
	} else if (faults) {
		lrc_audit_report(
			audit,
			"region %u has %u wrong or unreadable blocks, which a scrub would mend",
			region->id, faults);
	}
}

static void check_region(struct lrc_pool *pool, struct lrc_audit *audit, struct lrc_region *region)
{
	u32 pointers = audit->pointers[region->id];

	if (pool->super.flags & LRC_SUPER_MAP_DAMAGED ? pointers > region->live :
							pointers != region->live)
		lrc_audit_report(audit, "region %u counts %u live blocks, and %u are pointed to",
				 region->id, region->live, pointers);
	if (lrc_region_has(region, LRC_REGION_MISPLACED))
		lrc_audit_report(audit,
				 "region %u breaks a rule of domains or groups, until it is moved",
				 region->id);
	check_rows(pool, audit, region);
}

int lrc_array_audit(struct lrc_array *array, void (*problem)(void *context, const char *text),
		    void *context)
{
	struct lrc_audit audit = { .problem = problem, .context = context };
	struct lrc_pool *pool = &array->pool;
	unsigned long id, last = 0;
	struct lrc_region *region;
	unsigned int bad;
	int err;

	/* Then nothing changes, and there is no need for locks, claims or read sections. */
	if (!lrc_pool_readonly(pool) || lrc_map_saved(pool))
		return -EBUSY;
	lrc_for_each_region(pool, id, region)
		last = id;
	audit.pointers = kvcalloc(last + 1, sizeof(*audit.pointers), GFP_KERNEL);
	if (!audit.pointers)
		return -ENOMEM;

	err = lrc_map_audit_trees(pool, &audit);
	lrc_for_each_region(pool, id, region)
		if (!err)
			check_region(pool, &audit, region);
	kvfree(audit.pointers);
	if (err)
		return err;
	lrc_map_audit_delta(pool, &audit);
	bad = lrc_table_verify(pool);
	if (bad)
		lrc_audit_report(
			&audit,
			"%u copies of the region table's records are bad, which a scrub would mend",
			bad);
	return audit.problems;
}
