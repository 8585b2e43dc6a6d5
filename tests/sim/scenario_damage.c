// SPDX-License-Identifier: GPL-2.0-only
/* Members that stay, but return errors or wrong bytes. */
#include "array/internal.h"
#include "sim.h"

#define CULPRIT 5

static void require_blame(struct sim *sim, enum lrc_fault fault, u64 culprits)
{
	get_status(sim);
	for_each_bit(disk, sim->members) {
		const struct lrc_member_status *member = member_status(sim, disk);
		bool guilty = culprits & BIT_ULL(disk);

		require(member->state == LRC_MEMBER_ONLINE, "d%llu is in state %d", disk,
			member->state);
		for (int kind = 0; kind < LRC_NR_FAULTS; kind++)
			require(!!member->faults[kind] == (guilty && kind == (int)fault),
				"d%llu is charged with %llu faults of kind %d", disk,
				member->faults[kind], kind);
	}
}

static void require_mended(struct sim *sim, u64 culprits)
{
	probe_audit(sim);
	probe_without(sim, some_of(sim->members & ~culprits, sim->tolerance));
}

static void read_and_scrub(struct sim *sim)
{
	assemble(sim, 0);
	read_everything(sim);
	scrub(sim);
	require_blame(sim, LRC_FAULT_CHECKSUM, sim->tainted);
}

/* Every block but the last superblocks: data, parity, map, reverse map, table and log. */
static void rot_throughout(struct disk *disk)
{
	for (u64 block = 0; block < disk->blocks - LRC_SUPER_AREA; block++)
		disk_rot(disk, block, block + 1);
}

static void bit_rot(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	sim->tainted = some_of(sim->members, between(1, 2));
	for_each_bit(disk, sim->tainted)
		rot_throughout(&sim->disks[disk]);
	boot(sim, read_and_scrub);
	require_mended(sim, sim->tainted);
}

static void work_on_a_liar(struct sim *sim)
{
	for (enum ailment lie = DISK_DROPS_WRITES; lie <= DISK_MISDIRECTS; lie++) {
		afflict(sim, CULPRIT, lie);
		work_and_flush(sim, 300);
	}
	afflict(sim, CULPRIT, DISK_WELL);
}

static void catch_the_liar(struct sim *sim)
{
	assemble(sim, 0);
	work_on_a_liar(sim);
	read_everything(sim);
	scrub(sim);
	require_blame(sim, LRC_FAULT_CHECKSUM, BIT_ULL(CULPRIT));
}

static void lying_member(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, catch_the_liar);
	require_mended(sim, BIT_ULL(CULPRIT));
}

/* After a pass over the data, a second must meet no fault of this kind. */
static void require_reads_mended(struct sim *sim, enum lrc_fault fault)
{
	u64 met;

	msleep(10 * MSEC_PER_SEC);
	/* A hedged read would read parity, which the first pass may not have. */
	must(sim, lrc_array_set(sim->array, LRC_SET_RACE_READS, 0, &sim->why));
	get_status(sim);
	met = member_status(sim, CULPRIT)->faults[fault];
	require(met, "reading counted no fault");
	read_everything(sim);
	get_status(sim);
	require(member_status(sim, CULPRIT)->faults[fault] == met, "reading left its faults unmended");
}

static void repair_bad_sectors(struct sim *sim)
{
	assemble(sim, 0);
	spoil(sim, CULPRIT, 100);
	read_everything(sim);
	require_reads_mended(sim, LRC_FAULT_READ);
	require(disk_count_unreadable(&sim->disks[CULPRIT]) < 80, "reading mends nothing");
	scrub(sim);
	require_blame(sim, LRC_FAULT_READ, BIT_ULL(CULPRIT));
}

static void bad_sectors(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 8);
	struct sim *sim;

	/* Among few regions, one member may hold little but parity, which reads do not reach. */
	blueprint.least_blocks = 4096;
	sim = filled_array(blueprint);
	boot(sim, repair_bad_sectors);
	require_mended(sim, BIT_ULL(CULPRIT));
}

/* A disk retries a bad sector at length, so the reconstruction has long since won. */
static void lose_every_race(struct sim *sim, enum lrc_fault fault)
{
	afflict(sim, CULPRIT, DISK_SLOW);
	for (u64 sector = 0; sector < sim->size_sectors; sector += 8) {
		making_progress();
		sim_read(sim, sector, 8);
		/* Reads go around a slow member that is busy, so let it finish any read repair. */
		msleep(sim->disks[CULPRIT].slow_ns / NSEC_PER_MSEC * 4 + 200);
	}
	afflict(sim, CULPRIT, DISK_WELL);
	require_reads_mended(sim, fault);
	require_blame(sim, fault, BIT_ULL(CULPRIT));
}

static void read_late_errors(struct sim *sim)
{
	assemble(sim, 0);
	spoil(sim, CULPRIT, 100);
	lose_every_race(sim, LRC_FAULT_READ);
}

static void read_late_rot(struct sim *sim)
{
	assemble(sim, 0);
	rot_throughout(&sim->disks[CULPRIT]);
	lose_every_race(sim, LRC_FAULT_CHECKSUM);
}

static void late_errors(void)
{
	boot(filled_array(plain_blueprint(4, 2, 2, 8)), read_late_errors);
}

/* Slow enough to be listed as bad and not read again, yet not to be given up on. */
static void read_later_errors(struct sim *sim)
{
	sim->disks[CULPRIT].slow_ns = 700 * NSEC_PER_MSEC;
	read_late_errors(sim);
}

static void later_errors(void)
{
	boot(filled_array(plain_blueprint(4, 2, 2, 8)), read_later_errors);
}

static void late_rot(void)
{
	boot(filled_array(plain_blueprint(4, 2, 2, 8)), read_late_rot);
}

static void rebuild_past_bad_sectors(struct sim *sim)
{
	unsigned int replacement;

	sim->missing = BIT_ULL(0);
	assemble(sim, 0);
	spoil(sim, 1, 100);
	spoil(sim, 2, 100);
	replacement = new_candidate(sim);
	must(sim,
	     lrc_array_replace(sim->array, &sim->uuids[0], &sim->uuids[replacement], &sim->why));
	wait_for_jobs(sim);
	require(sim->status.state == LRC_STATE_HEALTHY && !sim->status.unreadable,
		"the rebuild ends in state %d", sim->status.state);
	sim->members &= ~BIT_ULL(0);
}

static void latent_errors(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, rebuild_past_bad_sectors);
	probe_without(sim, BIT_ULL(1) | BIT_ULL(2) | BIT_ULL(3));
}

static void replace_rotten_member(struct sim *sim)
{
	unsigned int replacement;

	assemble(sim, 0);
	replacement = new_candidate(sim);
	must(sim, lrc_array_replace(sim->array, &sim->uuids[CULPRIT], &sim->uuids[replacement],
				    &sim->why));
	wait_for_jobs(sim);
	sim->members &= ~BIT_ULL(CULPRIT);
}

/* Parity has no checksum, so copying it would hand the damage on to a sound disk. */
static void rot_left_behind(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	rot_throughout(&sim->disks[CULPRIT]);
	boot(sim, replace_rotten_member);
	probe_audit(sim);
}

static void rebuild_and_scrub(struct sim *sim)
{
	unsigned int replacement;

	sim->missing = BIT_ULL(0);
	assemble(sim, 0);
	replacement = new_candidate(sim);
	must(sim,
	     lrc_array_replace(sim->array, &sim->uuids[0], &sim->uuids[replacement], &sim->why));
	wait_for_jobs(sim);
	sim->members &= ~BIT_ULL(0);
	scrub(sim);
}

/* Decoding from a parity of zeros gives the XOR of other pages, which a plain CRC would pass. */
static void blank_parity(void)
{
	for (unsigned int culprit = 1; culprit < 8; culprit++) {
		struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));
		struct disk *disk = &sim->disks[culprit];
		struct lrc_dev_io wipe = {
			.op = LRC_IO_DISCARD, .block = lrc_slot_start(&sim->blueprint.geo, 0)
		};

		wipe.count = disk->blocks - LRC_SUPER_AREA - wipe.block;
		disk->secondhand = false;
		disk_execute(disk, &wipe, 0);
		disk_execute(disk, &(struct lrc_dev_io){ .op = LRC_IO_FLUSH }, disk->serial);
		boot(sim, rebuild_and_scrub);
		require_mended(sim, 0);
		sim_free(sim);
	}
}

/* As if the write of the map's root had been dropped, over a page that a crash left there. */
static void plant_leftover_page(struct sim *sim)
{
	static struct lrc_disk_page page __aligned(LRC_BLOCK_SIZE);
	struct lrc_dev_io io = { .op = LRC_IO_WRITE_FUA, .count = 1, .data = &page };
	struct lrc_fragment data, parity;
	struct lrc_region *region;
	struct lrc_pool *pool;
	struct lrc_entry root;
	struct lrc_spot spot;

	assemble(sim, 0);
	pool = &sim->array->pool;
	root = pool->super.roots[LRC_TREE_MAP].ptr;
	region = lrc_region_find(pool, root.region);
	require(region, "the map has no root");
	set_bit(LRC_REGION_REOPENED, &region->flags);
	spot = lrc_spot_of(pool, region, lrc_entry_offset(root));
	data = lrc_fragment(region, spot.fragment);
	parity = lrc_fragment(region, region->code->n - 1);

	lrc_page_seal(&page, region->serial, lrc_entry_offset(root), LRC_TREE_PADDING, 0, 0);
	io.block = lrc_chunk_start(pool, data, spot.row) + spot.column;
	disk_execute(&sim->disks[data.member], &io, 0);
	disk_spoil_block(&sim->disks[parity.member],
			 lrc_chunk_start(pool, parity, spot.row) + spot.column);
	scrub(sim);
	require(get_status(sim)->tolerates == 3, "after the scrub it tolerates %d",
		sim->status.tolerates);
}

static void leftover_page(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, plant_leftover_page);
	require_mended(sim, 0);
}

static void scrub_and_crash(struct sim *sim)
{
	assemble(sim, 0);
	scrub(sim);
	crash(sim);
}

/* Recovery reads where the next record would go, so even a ring's free part must be readable. */
static void bad_log_ring(void)
{
	struct sim *sim = filled_array(plain_blueprint(2, 0, 2, 4));
	u64 end = lrc_slot_start(&sim->blueprint.geo, 0);

	for (u64 block = LRC_SUPER_AREA; block < end; block++)
		disk_spoil_block(&sim->disks[0], block);
	boot(sim, scrub_and_crash);
	require(!disk_count_unreadable(&sim->disks[0]), "a scrub leaves %llu bad blocks",
		disk_count_unreadable(&sim->disks[0]));
	for (int pair = 0; pair < 3; pair++)
		probe_without(sim, 0xe & ~BIT_ULL(pair + 1));
}

/* Nothing is left to tell right from wrong but the checksums. */
static void read_what_is_left(struct sim *sim)
{
	assemble(sim, 0);
	read_everything(sim);
	sim->outage = true;
	for_each_bit(disk, sim->members)
		for (int i = 0; i < 150; i++)
			disk_rot(&sim->disks[disk], lrc_slot_start(&sim->blueprint.geo, 0),
				 sim->disks[disk].blocks - LRC_SUPER_AREA);
	for (u64 sector = 0; sector < sim->size_sectors; sector += 8)
		sim_read(sim, sector, 8);
	require(sim->clients.errors && sim->clients.errors < sim->size_sectors / 8,
		"%llu reads fail", sim->clients.errors);
}

static void rot_beyond_repair(void)
{
	boot(filled_array(plain_blueprint(2, 0, 1, 3)), read_what_is_left);
}

const struct scenario damage_scenarios[] = {
	{ "bit-rot", bit_rot },
	{ "lying-member", lying_member },
	{ "bad-sectors", bad_sectors },
	{ "late-errors", late_errors },
	{ "later-errors", later_errors },
	{ "late-rot", late_rot },
	{ "latent-errors", latent_errors },
	{ "rot-left-behind", rot_left_behind },
	{ "blank-parity", blank_parity },
	{ "leftover-page", leftover_page },
	{ "bad-log-ring", bad_log_ring },
	{ "rot-beyond-repair", rot_beyond_repair },
	{}
};
