// SPDX-License-Identifier: GPL-2.0-only
/* Helpers for scenarios that aim a fault at one place, and then watch what the array does. */
#include "array/internal.h"
#include "sim.h"
#include "stripe/internal.h"

struct sightings watch(struct sim *sim, unsigned int seconds)
{
	struct sightings seen = { .least_tolerated = LRC_MAX_FRAGMENTS };
	u64 end = ktime_get_ns() + (u64)seconds * NSEC_PER_SEC;

	making_progress();
	while (ktime_get_ns() < end || sim->clients.budget || sim->clients.busy) {
		msleep(100);
		seen.least_tolerated = min(seen.least_tolerated, get_status(sim)->tolerates);
		seen.halted |= sim->status.state == LRC_STATE_FAILED;
		seen.failed |= disks_in_state(sim, LRC_MEMBER_FAILED);
		seen.absent |= seen.failed | disks_in_state(sim, LRC_MEMBER_OFFLINE);
		for_each_bit(disk, sim->members)
			if (member_status(sim, disk) && member_status(sim, disk)->slow)
				seen.slow |= BIT_ULL(disk);
	}
	return seen;
}

void require_whole(struct sim *sim)
{
	const struct lrc_status *status = get_status(sim);
	u64 absent = sim->members & ~disks_in_state(sim, LRC_MEMBER_ONLINE);

	require(!absent && status->state == LRC_STATE_HEALTHY && !status->unreadable &&
		status->tolerates == (int)lrc_layout_tolerance(status->layout),
		"state %d, tolerates %d, absent disks %#llx", status->state, status->tolerates,
		absent);
}

u64 count_failed_reads(struct sim *sim)
{
	bool outage = sim->outage;
	u64 failed = 0;

	sim->outage = true;
	for (u64 sector = 0; sector < sim->size_sectors; sector += LRC_BLOCK_SECTORS)
		failed += !!sim_read(sim, sector, LRC_BLOCK_SECTORS);
	sim->outage = outage;
	return failed;
}

struct lrc_region *full_region(struct sim *sim)
{
	struct lrc_pool *pool = &sim->array->pool;
	struct lrc_region *region;
	unsigned long id;

	lrc_for_each_region(pool, id, region)
		if (region->kind == LRC_REGION_DATA &&
		    region->live == region->code->layout.k * pool->super.geo.slot_blocks)
			return region;
	fail("no region is full");
}

u64 disks_of(const struct lrc_region *region, u64 fragments)
{
	u64 disks = 0;

	for_each_bit(f, fragments)
		disks |= BIT_ULL(lrc_fragment(region, f).member);
	return disks;
}

struct disk *spoil_fragment(struct sim *sim, const struct lrc_region *region, unsigned int f,
			    u32 block)
{
	struct lrc_fragment fragment = lrc_fragment(region, f);
	struct disk *disk = &sim->disks[fragment.member];

	disk_spoil_block(disk, lrc_slot_start(&sim->blueprint.geo, fragment.slot) + block);
	return disk;
}

void spoil(struct sim *sim, unsigned int index, unsigned int count)
{
	struct disk *disk = &sim->disks[index];

	while (disk_count_unreadable(disk) < count)
		disk_spoil(disk, lrc_slot_start(&sim->blueprint.geo, 0), disk->blocks - LRC_SUPER_AREA);
}

bool has_tall_band(const struct sim *sim)
{
	const struct lrc_write_point *wp = &sim->array->pool.rows->write_points[LRC_WP_USER];

	return wp->tall_end > wp->flushed;
}
