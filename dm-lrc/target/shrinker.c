// SPDX-License-Identifier: GPL-2.0-only
#include "target/shrinker.h"
#include "target/compat.h"

static unsigned long count_blocks(struct shrinker *shrinker, struct shrink_control *control)
{
	return lrc_array_reclaimable(lrc_shrinker_private(shrinker));
}

static unsigned long scan_blocks(struct shrinker *shrinker, struct shrink_control *control)
{
	return lrc_array_reclaim(lrc_shrinker_private(shrinker), control->nr_to_scan);
}

struct shrinker *lrc_shrinker_create(struct lrc_array *array)
{
	const struct shrinker methods = {
		.count_objects = count_blocks,
		.scan_objects = scan_blocks,
	};

	return lrc_shrinker_register(&methods, array, &lrc_array_super(array)->array_uuid);
}

void lrc_shrinker_destroy(struct shrinker *shrinker)
{
	if (shrinker)
		lrc_shrinker_unregister(shrinker);
}
