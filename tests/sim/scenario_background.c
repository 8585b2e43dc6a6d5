// SPDX-License-Identifier: GPL-2.0-only
/* How repair, the scrub and the cleaner use disks that seek, and defragmenting. */
#include "array/internal.h"
#include "map/map.h"
#include "sim.h"

#define CHUNK_BLOCKS	16U
#define SLOT_BLOCKS	1024U
#define REGION_BLOCKS	(2 * SLOT_BLOCKS)
#define REGIONS		3U

static u64 counter(struct sim *sim, enum lrc_counter which)
{
	return get_status(sim)->counters[which];
}

static void control(struct sim *sim, enum lrc_job job, enum lrc_job_action action)
{
	must(sim, lrc_array_job(sim->array, job, action, &sim->why));
}

static void set(struct sim *sim, enum lrc_setting setting, u64 value)
{
	must(sim, lrc_array_set(sim->array, setting, value, &sim->why));
}

static void checkpoint(struct sim *sim)
{
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
}

static void assemble_hard_disks(struct sim *sim)
{
	sim->bus.rotational = true;
	assemble(sim, 0);
}

/* Slots of 4 MiB, with room for a conversion. */
static struct blueprint large_slots(void)
{
	struct blueprint blueprint = plain_blueprint(2, 1, 1, 4);

	blueprint.geo = (struct lrc_geometry){ CHUNK_BLOCKS, SLOT_BLOCKS, 512 };
	blueprint.least_blocks = 8ULL * REGION_BLOCKS;
	blueprint.size_percent = 50;
	blueprint.settings[LRC_SET_JOURNAL_ENTRIES] = 0;
	return blueprint;
}

static void run_on_large_slots(void (*body)(struct sim *sim))
{
	struct blueprint blueprint = large_slots();

	boot(sim_create(&blueprint), body);
}

static void write_regions(struct sim *sim)
{
	assemble_hard_disks(sim);
	bare_request(sim, LRC_REQ_WRITE, 0, (u64)REGIONS * REGION_BLOCKS);
	checkpoint(sim);
	msleep(1000);
	/* A read that ends as it is sent is never out together with another. */
	sim->bus.inline_percent = 0;
}

/* Without read-ahead, each region's scan has 8 rows out at most, and waits for them all. */
static void require_read_ahead(struct sim *sim, unsigned int sources)
{
	require(sim->bus.most_reads > sources * REGIONS * 8,
		"at most %u reads were out at once", (u32)sim->bus.most_reads);
}

static void rebuild_onto_new_disk(struct sim *sim)
{
	const struct disk *disk;
	unsigned int new;

	write_regions(sim);
	must(sim, lrc_array_set_state(sim->array, &sim->uuids[1], LRC_MEMBER_FAILED, false,
				      &sim->why));
	control(sim, LRC_JOB_REBUILD, LRC_JOB_PAUSE);
	new = new_candidate(sim);
	disk = &sim->disks[new];
	sim->bus.most_reads = 0;
	must(sim, lrc_array_replace(sim->array, &sim->uuids[1], &sim->uuids[new], &sim->why));
	rebuild(sim);
	require_read_ahead(sim, 2);
	require(counter(sim, LRC_COUNT_REPAIRED_BYTES) >= REGIONS * lrc_bytes(SLOT_BLOCKS),
		"too little was rebuilt");
	/* Two workers' writes may mingle. */
	require(disk->long_writes, "no fragment was written in one go");
	/* The others are for the regions that are not full, and for checkpoints. */
	require(disk->flushes <= REGIONS + 12, "the new disk was flushed %llu times", disk->flushes);
}

static void rebuild_streams(void)
{
	run_on_large_slots(rebuild_onto_new_disk);
}

static void scrub_regions(struct sim *sim)
{
	u64 read = 0, scrubbed;

	write_regions(sim);
	for (unsigned int i = 0; i < sim->nr_disks; i++)
		read -= sim->disks[i].blocks_read;
	sim->bus.most_reads = 0;
	scrub(sim);
	require_read_ahead(sim, 4);
	for (unsigned int i = 0; i < sim->nr_disks; i++)
		read += sim->disks[i].blocks_read;
	scrubbed = counter(sim, LRC_COUNT_SCRUBBED_BYTES) / LRC_BLOCK_SIZE;
	require(read >= scrubbed && read < scrubbed * 5 / 4, "it read %llu blocks to scrub %llu", read,
		scrubbed);
}

static void scrub_streams(void)
{
	run_on_large_slots(scrub_regions);
}

static void scrub_after_reader(struct sim *sim)
{
	const struct lrc_region *region;
	struct disk *disk;

	write_regions(sim);
	region = full_region(sim);
	/* This leaves what follows in the cache. */
	for (u64 block = 0; block < REGION_BLOCKS / 2; block += 64)
		bare_request(sim, LRC_REQ_READ, block, 64);
	msleep(1000);
	require(counter(sim, LRC_COUNT_READ_AHEAD_BYTES), "nothing was read ahead");
	disk = spoil_fragment(sim, region, 1, SLOT_BLOCKS - 1);
	scrub(sim);
	require(!disk_count_unreadable(disk) && sim->status.scrub_mended == 1,
		"the scrub mended %llu blocks", sim->status.scrub_mended);
	require(member_status(sim, disk - sim->disks)->faults[LRC_FAULT_READ] == 1,
		"the error was not counted once");
}

static void scrub_sees_disks(void)
{
	run_on_large_slots(scrub_after_reader);
}

static u32 count_extents(struct sim *sim, u64 end)
{
	struct lrc_pool *pool = &sim->array->pool;
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_extent extent;
	struct lrc_map_iter iter;
	u32 count = 0;

	lrc_map_seek(&iter, 0, end);
	for (u64 block = 0; block < end; block += extent.run.count, count++)
		require(!lrc_map_next(pool, &iter, &extent, false), "block %llu is lost", block);
	lrc_read_end(pool, phase);
	return count;
}

/* The stride has no factor in common with the count, so each block is written once. */
static void write_out_of_order(struct sim *sim, u32 blocks)
{
	assemble_hard_disks(sim);
	for (u32 i = 0; i < blocks; i++)
		bare_request(sim, LRC_REQ_WRITE, i * 601 % blocks, 1);
	checkpoint(sim);
	require(count_extents(sim, blocks) == blocks, "the blocks are not scattered");
}

static void require_in_order(struct sim *sim, u32 blocks)
{
	u32 extents = count_extents(sim, blocks);

	require(extents <= blocks / CHUNK_BLOCKS * 2, "%u blocks lie in %u pieces", blocks, extents);
}

static void convert_scattered(struct sim *sim)
{
	write_out_of_order(sim, REGION_BLOCKS);
	must(sim, lrc_array_convert(sim->array, (struct lrc_layout){ 2, 0, 2 }, &sim->why));
	wait_for_jobs(sim);
	require_in_order(sim, REGION_BLOCKS);
}

static void cleaner_sorts(void)
{
	run_on_large_slots(convert_scattered);
}

/* Returns the bytes that it rewrote. */
static u64 defrag(struct sim *sim)
{
	u64 before = counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES);

	control(sim, LRC_JOB_DEFRAG, LRC_JOB_START);
	wait_for_jobs(sim);
	return counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES) - before;
}

static void defrag_twice(struct sim *sim)
{
	write_out_of_order(sim, 2 * REGION_BLOCKS);
	require(defrag(sim) == lrc_bytes(2 * REGION_BLOCKS), "not every block moved just once");
	require_in_order(sim, 2 * REGION_BLOCKS);
	require(!defrag(sim), "what was in order was rewritten");
}

static void defrag_sorts(void)
{
	run_on_large_slots(defrag_twice);
}

static void read_in_order(struct sim *sim)
{
	for (u64 block = 0; block < REGION_BLOCKS; block += 32)
		bare_request(sim, LRC_REQ_READ, block, 32);
}

static void read_and_idle(struct sim *sim)
{
	write_out_of_order(sim, REGION_BLOCKS);
	read_in_order(sim);
	/* Long after the read, the disks may be asleep. */
	for (int seconds = 0; seconds < 700; seconds += 2) {
		bare_request(sim, LRC_REQ_READ, REGION_BLOCKS + below(1000), 1);
		msleep(2000);
	}
	msleep(60 * MSEC_PER_SEC);
	require(!counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES), "it did not wait, or waited too long");

	control(sim, LRC_JOB_DEFRAG, LRC_JOB_PAUSE);
	read_in_order(sim);
	msleep(120 * MSEC_PER_SEC);
	control(sim, LRC_JOB_DEFRAG, LRC_JOB_RESUME);
	msleep(60 * MSEC_PER_SEC);
	require(!counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES), "it went on though it was paused");

	read_in_order(sim);
	msleep(20 * MSEC_PER_SEC);
	require(count_extents(sim, REGION_BLOCKS) < REGION_BLOCKS / 4, "%llu bytes were rewritten",
		counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES));
}

static void defrag_when_idle(void)
{
	run_on_large_slots(read_and_idle);
}

static void set_state(struct sim *sim, unsigned int disk, enum lrc_member_state state)
{
	must(sim, lrc_array_set_state(sim->array, &sim->uuids[disk], state, false, &sim->why));
}

/* New rows would lack the absent member's fragment, which the old ones have. */
static void read_and_idle_degraded(struct sim *sim)
{
	write_out_of_order(sim, REGION_BLOCKS);
	set_state(sim, 0, LRC_MEMBER_OFFLINE);
	read_in_order(sim);
	msleep(20 * MSEC_PER_SEC);
	control(sim, LRC_JOB_DEFRAG, LRC_JOB_START);
	msleep(20 * MSEC_PER_SEC);
	require(!counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES), "data lost redundancy for its speed");
	require(sim->status.jobs[LRC_JOB_DEFRAG].state == LRC_JOB_BLOCKED, "the job is not blocked");

	set_state(sim, 0, LRC_MEMBER_ONLINE);
	wait_for_jobs(sim);
	require(counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES), "the job did not go on");
}

static void defrag_degraded(void)
{
	run_on_large_slots(read_and_idle_degraded);
}

/* A move would put a stale block, to which the old checksum may be blind, under fresh parity. */
static void read_and_idle_in_format_1(struct sim *sim)
{
	write_out_of_order(sim, REGION_BLOCKS);
	read_in_order(sim);
	msleep(20 * MSEC_PER_SEC);
	require(!counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES), "a read had blocks moved");
}

static void no_idle_defrag_in_format_1(void)
{
	struct blueprint blueprint = large_slots();

	blueprint.format_1 = true;
	boot(sim_create(&blueprint), read_and_idle_in_format_1);
}

/* The member has the region's first rows when its catch-up begins, and then no longer. */
static void roll_back_in_catch_up(struct sim *sim)
{
	assemble_hard_disks(sim);
	checkpoint(sim);
	image_clone(&sim->past[0], &sim->disks[0].durable);
	for (u64 block = 0; block < REGION_BLOCKS; block += 2ULL * CHUNK_BLOCKS) {
		if (block == REGION_BLOCKS / 4)
			set_state(sim, 0, LRC_MEMBER_OFFLINE);
		bare_request(sim, LRC_REQ_WRITE, block, 2ULL * CHUNK_BLOCKS);
		checkpoint(sim);
	}
	set(sim, LRC_SET_REPAIR_MAX_RATE, SZ_256K);
	set_state(sim, 0, LRC_MEMBER_ONLINE);
	msleep(between(1000, 8000));
	set_state(sim, 0, LRC_MEMBER_OFFLINE);
	msleep(100);
	disk_drop_cache(&sim->disks[0]);
	disk_restore(&sim->disks[0], &sim->past[0]);
	set_state(sim, 0, LRC_MEMBER_ONLINE);
	wait_for_jobs(sim);
	scrub(sim);
	require(!sim->status.scrub_mended, "%llu blocks that were called whole were not",
		sim->status.scrub_mended);
}

static void rolled_back_in_catch_up(void)
{
	run_on_large_slots(roll_back_in_catch_up);
}

static void restart_scrub_at_its_end(struct sim *sim)
{
	u64 whole, scrubbed;

	write_regions(sim);
	scrub(sim);
	whole = counter(sim, LRC_COUNT_SCRUBBED_BYTES);
	/* Its last checkpoint is then slow, and the next command is there before it ends. */
	afflict(sim, 0, DISK_SLOW);
	control(sim, LRC_JOB_SCRUB, LRC_JOB_START);
	while (counter(sim, LRC_COUNT_SCRUBBED_BYTES) < 2 * whole)
		msleep(1);
	msleep(between(1, 300));
	lrc_array_job(sim->array, LRC_JOB_SCRUB, LRC_JOB_CANCEL, &sim->why);
	scrubbed = counter(sim, LRC_COUNT_SCRUBBED_BYTES);
	scrub(sim);
	require(counter(sim, LRC_COUNT_SCRUBBED_BYTES) >= scrubbed + whole,
		"a scrub is complete that has not read everything");
}

static void scrub_restarted(void)
{
	run_on_large_slots(restart_scrub_at_its_end);
}

static void defrag_under_writers(struct sim *sim)
{
	assemble(sim, 0);
	set(sim, LRC_SET_CLEAN_MIN_RATE, SZ_1G);
	sim->clients.workload = overwrites;
	for (int round = 0; round < 4; round++) {
		work(sim, 1000);
		defrag(sim);
		finish_work(sim);
		checkpoint(sim);
		read_everything(sim);
	}
	require(counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES), "nothing was rewritten");
}

/* The device is full, so the cleaner has to make the room as it goes. */
static void defrag_races(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, defrag_under_writers);
	probe_audit(sim);
}

static struct lrc_relocation look_up(struct lrc_pool *pool, u64 block)
{
	unsigned int phase = lrc_read_begin(pool);
	struct lrc_extent extent;
	struct lrc_map_iter iter;

	lrc_map_seek(&iter, block, block + 1);
	require(!lrc_map_next(pool, &iter, &extent, false), "block %llu is lost", block);
	lrc_read_end(pool, phase);
	return (struct lrc_relocation){ block, extent.first };
}

static int relocate(struct lrc_pool *pool, struct lrc_relocation move, u64 saved)
{
	struct lrc_reservation res;

	require(!lrc_admit_blocks(pool, LRC_WP_CLEANER, 1, false, &res), "there is no room");
	memset(res.data, 0xee, LRC_BLOCK_SIZE);
	return lrc_map_relocate(pool, &res, &move, LRC_CHECKSUM_V2, saved);
}

/* The merge cannot tell, since the block is still in the same region. */
static void overwrite_within_region(struct sim *sim)
{
	struct lrc_relocation old;
	struct lrc_pool *pool;
	u64 saved;

	assemble_hard_disks(sim);
	pool = &sim->array->pool;
	sim_write(sim, 0, 8, 0, false);
	saved = lrc_map_saved(pool);
	old = look_up(pool, 0);
	sim_write(sim, 0, 8, 0, false);
	require(look_up(pool, 0).from.region == old.from.region, "the block changed regions");
	require(relocate(pool, old, saved) <= 0, "a move beat a newer write");
	checkpoint(sim);
	require(relocate(pool, old, saved) == -EAGAIN, "a move outlived a checkpoint");
	checkpoint(sim);
	read_everything(sim);
}

static void defrag_overtaken(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 8);
	struct sim *sim = sim_create(&blueprint);

	boot(sim, overwrite_within_region);
	probe_audit(sim);
}

static const struct lrc_job_status *defrag_job(struct sim *sim)
{
	return &get_status(sim)->jobs[LRC_JOB_DEFRAG];
}

static void begin_defrag(struct sim *sim)
{
	assemble(sim, 0);
	sim->clients.workload = overwrites;
	work_and_flush(sim, 1500);
	set(sim, LRC_SET_CLEAN_MAX_RATE, SZ_16K);
	control(sim, LRC_JOB_DEFRAG, LRC_JOB_START);
	while (defrag_job(sim)->done < defrag_job(sim)->total / 4 * 3) {
		require(defrag_job(sim)->state == LRC_JOB_RUNNING, "the job ended too soon");
		msleep(1000);
		making_progress();
	}
	control(sim, LRC_JOB_DEFRAG, LRC_JOB_PAUSE);
}

static void resume_defrag(struct sim *sim)
{
	assemble(sim, 0);
	require(defrag_job(sim)->state == LRC_JOB_PAUSED && defrag_job(sim)->done,
		"the job has lost its place");
	set(sim, LRC_SET_CLEAN_MAX_RATE, 0);
	control(sim, LRC_JOB_DEFRAG, LRC_JOB_RESUME);
	wait_for_jobs(sim);
	require(counter(sim, LRC_COUNT_DEFRAGMENTED_BYTES), "the job did not go on");

	work_and_flush(sim, 1500);
	must(sim, !upgrade(sim));
	require(!defrag(sim), "blocks with the old checksum were moved without their parities");
	read_everything(sim);
}

static void defrag_format_1(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 8);
	struct sim *sim;

	blueprint.format_1 = true;
	blueprint.least_blocks = 4096;
	blueprint.size_percent = 30;
	sim = filled_array(blueprint);
	boot(sim, begin_defrag);
	probe_release(sim);
	boot(sim, resume_defrag);
	probe_audit(sim);
}

const struct scenario background_scenarios[] = {
	{ "rebuild-streams", rebuild_streams },
	{ "scrub-streams", scrub_streams },
	{ "scrub-sees-disks", scrub_sees_disks },
	{ "scrub-restarted", scrub_restarted },
	{ "rolled-back-in-catch-up", rolled_back_in_catch_up },
	{ "cleaner-sorts", cleaner_sorts },
	{ "defrag-sorts", defrag_sorts },
	{ "defrag-when-idle", defrag_when_idle },
	{ "defrag-degraded", defrag_degraded },
	{ "no-idle-defrag-in-format-1", no_idle_defrag_in_format_1 },
	{ "defrag-races", defrag_races },
	{ "defrag-overtaken", defrag_overtaken },
	{ "defrag-format-1", defrag_format_1 },
	{}
};
