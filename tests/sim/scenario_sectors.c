// SPDX-License-Identifier: GPL-2.0-only
/* Bad sectors that a disk retries for seconds or minutes, serving nothing else meanwhile. */
#include "array/audit.h"
#include "sim.h"

#define CULPRIT 5

static struct sim *roomy_array(u8 k, u8 l, u8 r, unsigned int nr_disks)
{
	struct blueprint blueprint = plain_blueprint(k, l, r, nr_disks);

	blueprint.geo.chunk_blocks = 4;
	blueprint.size_percent = 60;
	blueprint.least_blocks = 4096;
	return filled_array(blueprint);
}

static u64 slow_retry(void)
{
	return one_of(7, 30, 180) * NSEC_PER_SEC;
}

static u64 read_errors(struct sim *sim, const struct disk *disk)
{
	get_status(sim);
	return member_status(sim, disk - sim->disks)->faults[LRC_FAULT_READ];
}

static void read_one_bad_sector(struct sim *sim)
{
	struct disk *disk;

	assemble(sim, 0);
	disk = spoil_fragment(sim, full_region(sim), 0, 1);
	disk->retry_ns = slow_retry();
	/* One read at a time, so that no second is on its way before the first has failed. */
	must(sim, lrc_array_set(sim->array, LRC_SET_RACE_READS, 0, &sim->why));
	require(!count_failed_reads(sim), "a read fails");
	require(!watch(sim, 240).failed, "a bad sector fails its member");
	require(!disk_count_unreadable(disk), "the sector is not mended");
	require(disk->bad_reads == 1, "the sector was read %llu times", disk->bad_reads);
	require(read_errors(sim, disk) == 1, "%llu errors are counted", read_errors(sim, disk));
	require_whole(sim);
}

static void slow_error(void)
{
	struct sim *sim = roomy_array(4, 2, 2, 8);

	boot(sim, read_one_bad_sector);
	probe_without(sim, some_of(sim->members, 3));
}

static void scrub_slow_sectors(struct sim *sim)
{
	struct disk *disk = &sim->disks[CULPRIT];
	const struct lrc_region *region;
	unsigned int count = 0;

	assemble(sim, 0);
	region = full_region(sim);
	for (unsigned int f = 0; f < 8; f++)
		for (u32 block = 0; block < 16 && disks_of(region, BIT(f)) == BIT(CULPRIT); block += 4)
			count += !!spoil_fragment(sim, region, f, block);
	/* One in the log's ring, and one in a superblock. */
	disk_spoil_block(disk, lrc_slot_start(&sim->blueprint.geo, 0) - 1);
	disk_spoil_block(disk, lrc_super_block(disk->blocks, below(LRC_SUPER_COPIES)));
	count += 2;
	disk->retry_ns = one_of(7, 30, 100) * NSEC_PER_SEC;

	scrub(sim);
	require(!disk_count_unreadable(disk), "a scrub leaves %llu of %u bad sectors",
		disk_count_unreadable(disk), count);
	/* The superblock may have been overwritten before it was read. */
	require(disk->bad_reads == count || disk->bad_reads == count - 1,
		"%u sectors were read %llu times", count, disk->bad_reads);
	require(read_errors(sim, disk) == disk->bad_reads, "%llu errors of %llu are counted",
		read_errors(sim, disk), disk->bad_reads);
	require(!sim->status.scrub_skipped, "%llu blocks were skipped", sim->status.scrub_skipped);
	require_whole(sim);
}

static void slow_errors_scrubbed(void)
{
	struct sim *sim = roomy_array(4, 2, 2, 8);

	boot(sim, scrub_slow_sectors);
	probe_audit(sim);
}

static void scrub_without_a_member(struct sim *sim)
{
	u64 held;

	assemble(sim, 0);
	afflict(sim, CULPRIT, DISK_STALLED);
	must(sim, lrc_array_job(sim->array, LRC_JOB_SCRUB, LRC_JOB_START, &sim->why));
	watch(sim, 300);
	held = member_status(sim, CULPRIT)->used_bytes / LRC_BLOCK_SIZE;
	require(sim->status.scrub_finished, "the scrub waits for ever");
	require(sim->status.scrub_skipped > held / 2 &&
		sim->status.scrub_skipped <= held + sim->blueprint.geo.log_blocks,
		"it skipped %llu blocks, and the member has %llu", sim->status.scrub_skipped, held);
}

static void scrub_again(struct sim *sim)
{
	assemble(sim, 0);
	require(sim->status.scrub_skipped, "a restart forgets what the scrub skipped");
	wait_for_jobs(sim);
	scrub(sim);
	require(!sim->status.scrub_skipped, "%llu blocks were skipped", sim->status.scrub_skipped);
}

static void scrub_skips(void)
{
	struct sim *sim = roomy_array(4, 2, 2, 8);

	boot(sim, scrub_without_a_member);
	boot(sim, scrub_again);
}

/* Three members are gone, so the array has to wait for the disk with the bad sectors. */
static void rebuild_with_no_margin(struct sim *sim)
{
	struct disk *disk = &sim->disks[CULPRIT];
	struct sightings seen;
	u64 reads;

	sim->missing = 0x7;
	assemble(sim, 0);
	spoil(sim, CULPRIT, 6);
	disk->retry_ns = one_of(120, 180) * NSEC_PER_SEC;
	must(sim, lrc_array_replace(sim->array, &sim->uuids[0], &sim->uuids[new_candidate(sim)],
				    &sim->why));
	for (int round = 0; round < 3; round++) {
		seen = watch(sim, 1000);
		require(!seen.halted, "a bad sector halts the array");
		require(!seen.failed, "a bad sector fails its member");
	}
	require(disk->bad_reads <= 6 * 3, "6 sectors were read %llu times", disk->bad_reads);
	reads = disk->bad_reads;
	watch(sim, 1000);
	require(disk->bad_reads == reads, "an idle array goes on reading its bad sectors");
	crash(sim);
}

static void slow_errors_in_rebuild(void)
{
	boot(roomy_array(4, 2, 2, 8), rebuild_with_no_margin);
}

/* Only the bad block itself is lost, and asking for it again does not stop the disk again. */
static void read_past_mending(struct sim *sim)
{
	const struct lrc_region *region;
	struct disk *disk;

	assemble(sim, 0);
	region = full_region(sim);
	sim->missing = disks_of(region, BIT(4));
	must(sim, reload_table(sim));
	disk = spoil_fragment(sim, region, 0, 1);
	disk->retry_ns = 120ULL * NSEC_PER_SEC;
	sim->outage = true;
	read_everything(sim);
	for (int round = 0; round < 3; round++)
		require(count_failed_reads(sim) == 1, "more than the bad block is unreadable");
	require(!watch(sim, 300).halted, "a bad sector halts the array");
	require(disk->bad_reads <= 2, "the sector was read %llu times", disk->bad_reads);

	sim->missing = 0;
	must(sim, reload_table(sim));
	watch(sim, 30);
	require(!count_failed_reads(sim), "the block stays lost although its parity is back");
}

static void slow_error_unmendable(void)
{
	boot(roomy_array(4, 0, 1, 5), read_past_mending);
}

/* The array takes the stalled member for one that it can spare, but another has a bad block. */
static void need_the_stalled_member(struct sim *sim)
{
	const struct lrc_region *region;

	assemble(sim, 0);
	region = full_region(sim);
	spoil_fragment(sim, region, 0, 0)->retry_ns = 30ULL * NSEC_PER_SEC;
	spoil_fragment(sim, region, 1, 1);
	spoil_fragment(sim, region, 2, 1);
	read_everything(sim);
	for (int tenths = 0; tenths < 600; tenths++, msleep(100))
		require(!get_status(sim)->unreadable && !sim->status.regions_damaged,
			"blocks are called lost while their member is only busy");
	require_whole(sim);
}

static void slow_error_beside_others(void)
{
	boot(roomy_array(4, 0, 2, 6), need_the_stalled_member);
}

static void require_mendable(void *context, const char *problem)
{
	require(strstr(problem, "a scrub would mend"), "the audit says: %s", problem);
}

static void check_slow_sector(struct sim *sim)
{
	assemble(sim, LRC_START_READONLY);
	spoil_fragment(sim, full_region(sim), 0, 0)->retry_ns = slow_retry();
	require(lrc_array_audit(sim->array, require_mendable, NULL) == 1,
		"the audit does not find just the one bad sector");
}

static void slow_error_audited(void)
{
	boot(roomy_array(4, 2, 2, 8), check_slow_sector);
}

static void start_with_slow_label(struct sim *sim)
{
	assemble(sim, 0);
	watch(sim, 600);
	require_whole(sim);
	require(!disk_count_unreadable(&sim->disks[CULPRIT]), "the superblock is not mended");
}

static void slow_superblock(void)
{
	struct sim *sim = roomy_array(4, 2, 2, 8);
	struct disk *disk = &sim->disks[CULPRIT];

	for (unsigned int copy = 0; copy < LRC_SUPER_COPIES; copy++) {
		disk_spoil_block(disk, lrc_super_block(disk->blocks, copy) + below(LRC_SUPER_BLOCKS));
		disk->retry_ns = slow_retry();
		boot(sim, start_with_slow_label);
	}
}

/* Each probe of the absent member would meet the bad copy, and run out of time. */
static void return_with_slow_label(struct sim *sim)
{
	struct disk *disk = &sim->disks[CULPRIT];

	assemble(sim, 0);
	afflict(sim, CULPRIT, DISK_UNPLUGGED);
	work_and_flush(sim, 50);
	disk_spoil_block(disk, lrc_super_block(disk->blocks, below(LRC_SUPER_COPIES)));
	disk->retry_ns = slow_retry();
	afflict(sim, CULPRIT, DISK_WELL);
	watch(sim, 300);
	require_whole(sim);
	require(!disk_count_unreadable(disk), "the superblock is not mended");
}

static void slow_superblock_returns(void)
{
	boot(roomy_array(4, 2, 2, 8), return_with_slow_label);
}

const struct scenario sector_scenarios[] = {
	{ "slow-error", slow_error },
	{ "slow-errors-scrubbed", slow_errors_scrubbed },
	{ "scrub-skips", scrub_skips },
	{ "slow-errors-in-rebuild", slow_errors_in_rebuild },
	{ "slow-error-unmendable", slow_error_unmendable },
	{ "slow-error-beside-others", slow_error_beside_others },
	{ "slow-error-audited", slow_error_audited },
	{ "slow-superblock", slow_superblock },
	{ "slow-superblock-returns", slow_superblock_returns },
	{}
};
