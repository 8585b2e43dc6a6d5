// SPDX-License-Identifier: GPL-2.0-only
/* Data that carries its own CRC, upgrades of arrays of format 1, and conversions. */
#include "array/internal.h"
#include "sim.h"

#define CULPRIT 2

static struct blueprint self_checked(u8 k, u8 l, u8 r)
{
	struct blueprint blueprint = plain_blueprint(k, l, r, k + l + r);

	blueprint.contents_carry_crc = true;
	return blueprint;
}

static void overwrite_on_a_liar(struct sim *sim)
{
	assemble(sim, 0);
	/* From here on, every slot holds blocks with the same CRC32C as the new ones. */
	for (int pass = 0; pass < 4; pass++)
		fill(sim, 100);
	afflict(sim, CULPRIT, DISK_DROPS_WRITES);
	fill(sim, 100);
	sim_flush(sim);
	afflict(sim, CULPRIT, DISK_WELL);
	read_everything(sim);
	scrub(sim);
	require(member_status(sim, CULPRIT)->faults[LRC_FAULT_CHECKSUM], "the liar is not blamed");
}

static void crc_blind(void)
{
	struct blueprint blueprint = self_checked(4, 2, 2);
	struct sim *sim = sim_create(&blueprint);

	sim->disks[CULPRIT].can_discard = false;
	boot(sim, overwrite_on_a_liar);
	probe_audit(sim);
	probe_without(sim, BIT_ULL(CULPRIT));
}

/* Changes a sector of the block, and that sector's CRC with it: no CRC32C sees that. */
static void make_stale(struct disk *disk, u64 number)
{
	static u8 block[LRC_BLOCK_SIZE] __aligned(LRC_BLOCK_SIZE), versions[2][SECTOR_SIZE];
	struct lrc_dev_io io = { .op = LRC_IO_READ, .block = number, .count = 1, .data = block };

	require(!disk_execute(disk, &io, 0), "cannot read block %llu", number);
	content_generate(1, number, versions[0]);
	content_generate(2, number, versions[1]);
	for (u32 i = 0; i < SECTOR_SIZE; i++)
		block[i] ^= versions[0][i] ^ versions[1][i];
	io.op = LRC_IO_WRITE_FUA;
	disk_execute(disk, &io, 0);
}

static void write_and_flush_one_block(struct sim *sim)
{
	assemble(sim, 0);
	sim_write(sim, 0, LRC_BLOCK_SECTORS, 0, false);
	sim_flush(sim);
	crash(sim);
}

/* The record must count as torn, so that the start takes the one copy that is whole. */
static void torn_log_record(void)
{
	struct blueprint blueprint = self_checked(4, 2, 2);
	struct sim *sim = sim_create(&blueprint);
	u64 payloads[MAX_DISKS], holders = 0;

	boot(sim, write_and_flush_one_block);
	for_each_bit(disk, sim->members) {
		for (u64 at = LRC_SUPER_AREA; at < lrc_slot_start(&blueprint.geo, 0); at++) {
			const struct block *block = image_get(&sim->disks[disk].durable, at);

			if (block && content_identify(block->data, 0) == 1) {
				payloads[disk] = at;
				holders |= BIT_ULL(disk);
			}
		}
	}
	require(hweight64(holders) == 4, "the log has %u copies", (u32)hweight64(holders));
	for_each_bit(whole, holders) {
		struct sim *copy = snapshot(sim);

		for_each_bit(disk, holders & ~BIT_ULL(whole))
			make_stale(&copy->disks[disk], payloads[disk]);
		probe_without(copy, 0);
		sim_free(copy);
	}
}

/* Half full, so that the cleaner moves nothing of its own accord. */
static void fill_half(struct sim *sim)
{
	assemble(sim, 0);
	fill(sim, 50);
}

static struct sim *old_array(u8 k, u8 l, u8 r)
{
	struct blueprint blueprint = self_checked(k, l, r);
	struct sim *sim;

	blueprint.format_1 = true;
	sim = sim_create(&blueprint);
	boot(sim, fill_half);
	return sim;
}

/* Makes every block of users' data, and of its parity, stale on one member. */
static void make_member_stale(struct sim *sim, unsigned int disk)
{
	struct lrc_pool *pool = &sim->array->pool;
	struct lrc_region *region;
	unsigned long id;

	lrc_for_each_region(pool, id, region) {
		for (u32 f = 0; region->kind == LRC_REGION_DATA && f < region->code->n; f++) {
			struct lrc_fragment fragment = lrc_fragment(region, f);
			u64 end = lrc_chunk_start(pool, fragment, fragment.rows);

			if (fragment.member != disk)
				continue;
			for (u64 at = lrc_chunk_start(pool, fragment, 0); at < end; at++)
				make_stale(&sim->disks[disk], at);
		}
	}
}

static void require_only_culprits_blamed(struct sim *sim)
{
	get_status(sim);
	for_each_bit(disk, sim->members)
		require(!member_status(sim, disk)->faults[LRC_FAULT_CHECKSUM] ==
			!(sim->silent & BIT_ULL(disk)), "d%llu is charged with %llu faults", disk,
			member_status(sim, disk)->faults[LRC_FAULT_CHECKSUM]);
}

static void upgrade_and_convert(struct sim *sim)
{
	require(upgrade(sim), "the upgrade is refused");
	must(sim, lrc_array_convert_checksums(sim->array, &sim->why));
}

/* Unlike wait_for_jobs(), it lets a rebuild stay blocked. */
static void await_job(struct sim *sim, enum lrc_job which)
{
	const struct lrc_job_status *job = &sim->status.jobs[which];

	for (int waits = 0; get_status(sim)->jobs[which].state != LRC_JOB_IDLE; waits++) {
		require(waits < 600, "job %d stays at %llu of %llu", which, job->done, job->total);
		msleep(MSEC_PER_SEC);
	}
}

static void finish_conversion(struct sim *sim)
{
	await_job(sim, LRC_JOB_CONVERT);
	require(!sim->status.old_checksum_bytes, "%llu bytes keep the old checksum",
		sim->status.old_checksum_bytes);
	read_everything(sim);
}

static void start_with_stale_members(struct sim *sim)
{
	assemble(sim, 0);
	for_each_bit(disk, sim->silent)
		make_member_stale(sim, disk);
}

static void convert_stale_blocks(struct sim *sim)
{
	start_with_stale_members(sim);
	upgrade_and_convert(sim);
	finish_conversion(sim);
	require_only_culprits_blamed(sim);
}

static void scrub_stale_blocks(struct sim *sim)
{
	start_with_stale_members(sim);
	must(sim, lrc_array_job(sim->array, LRC_JOB_SCRUB, LRC_JOB_START, &sim->why));
	await_job(sim, LRC_JOB_SCRUB);
	read_everything(sim);
	require_only_culprits_blamed(sim);
}

/* Each case leaves enough parity to tell which members are stale. */
static void outvote(void (*body)(struct sim *sim))
{
	static const struct {
		u8 k, l, r, stale, missing;
	} cases[] = {
		{ 4, 2, 2, 1, 0 }, { 4, 2, 2, 1, 1 }, { 1, 0, 2, 1, 0 }, { 3, 0, 4, 2, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct sim *sim = old_array(cases[i].k, cases[i].l, cases[i].r);

		sim->silent = some_of(sim->members, cases[i].stale);
		sim->missing = some_of(sim->members & ~sim->silent, cases[i].missing);
		boot(sim, body);
		probe_without(sim, sim->missing);
		sim_free(sim);
	}
}

static void stale_before_upgrade(void)
{
	outvote(convert_stale_blocks);
}

static void stale_before_scrub(void)
{
	outvote(scrub_stale_blocks);
}

static void convert_a_tie(struct sim *sim)
{
	u64 before;

	start_with_stale_members(sim);
	before = get_status(sim)->old_checksum_bytes;
	upgrade_and_convert(sim);
	msleep(120 * MSEC_PER_SEC);
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	require(get_status(sim)->old_checksum_bytes == before && sim->status.regions_damaged,
		"%llu of %llu doubtful bytes keep the old checksum",
		sim->status.old_checksum_bytes, before);
	for_each_bit(disk, sim->members)
		require(!member_status(sim, disk)->faults[LRC_FAULT_CHECKSUM], "d%llu is blamed", disk);
}

static void overwrite_the_tie(struct sim *sim)
{
	assemble(sim, 0);
	fill(sim, 50);
	finish_conversion(sim);
	require(!sim->status.regions_damaged, "overwriting leaves damage");
}

/* One parity shows that a block is stale, but not which. Both versions must be kept. */
static void stale_and_tied(void)
{
	struct sim *sim = old_array(3, 0, 1);

	sim->silent = BIT_ULL(CULPRIT);
	boot(sim, convert_a_tie);
	probe_without(sim, BIT_ULL(CULPRIT));
	boot(sim, overwrite_the_tie);
}

static u64 fuse_length;

static void upgrade_under_load(struct sim *sim)
{
	assemble(sim, 0);
	work_and_flush(sim, 20);
	work(sim, 30);
	light_fuse(sim, FUSE_WRITE, fuse_length);
	require(upgrade(sim), "the upgrade is refused");
	work_and_flush(sim, 10);
}

static void upgrade_again(struct sim *sim)
{
	assemble(sim, 0);
	upgrade_and_convert(sim);
	finish_conversion(sim);
}

/* The power fails at each write of an upgrade in turn, and of the flushes just after it. */
static void upgrade_cut_short(void)
{
	bool cut = true;

	for (fuse_length = 1; cut; fuse_length++) {
		struct sim *sim = old_array(2, 0, 2);

		cut = boot(sim, upgrade_under_load);
		probe_without(sim, some_of(sim->members, 2));
		probe_audit(sim);
		if (chance(10))
			boot(sim, upgrade_again);
		sim_free(sim);
	}
}

static void control_conversion(struct sim *sim, enum lrc_job_action action)
{
	must(sim, lrc_array_job(sim->array, LRC_JOB_CONVERT, action, &sim->why));
}

static void convert_a_part_and_crash(struct sim *sim)
{
	const struct lrc_job_status *job = &sim->status.jobs[LRC_JOB_CONVERT];
	u64 before;

	assemble(sim, 0);
	before = sim->status.old_checksum_bytes;
	require(upgrade(sim), "the upgrade is refused");
	msleep(60 * MSEC_PER_SEC);
	require(get_status(sim)->old_checksum_bytes == before, "an upgrade rewrites data");

	must(sim, lrc_array_set(sim->array, LRC_SET_CLEAN_MAX_RATE, SZ_256K, &sim->why));
	must(sim, lrc_array_convert_checksums(sim->array, &sim->why));
	msleep(2 * MSEC_PER_SEC);
	control_conversion(sim, LRC_JOB_PAUSE);
	require(get_status(sim)->jobs[LRC_JOB_CONVERT].done && job->done < job->total,
		"its progress is %llu of %llu", job->done, job->total);
	control_conversion(sim, LRC_JOB_CANCEL);
	wait_for_jobs(sim);
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	require(get_status(sim)->old_checksum_bytes && sim->status.old_checksum_bytes < before,
		"cancelling leaves %llu of %llu bytes", sim->status.old_checksum_bytes, before);

	must(sim, lrc_array_convert_checksums(sim->array, &sim->why));
	crash(sim);
}

static void go_on_converting(struct sim *sim)
{
	assemble(sim, 0);
	finish_conversion(sim);
}

static void checksum_job(void)
{
	struct sim *sim = old_array(4, 2, 2);

	boot(sim, convert_a_part_and_crash);
	boot(sim, go_on_converting);
	probe_audit(sim);
}

static void upgrade_while_cleaning(struct sim *sim)
{
	assemble(sim, 0);
	work_and_flush(sim, 1500);
	work(sim, 1500);
	msleep(log_uniform(200));
	upgrade_and_convert(sim);
	finish_work(sim);
	finish_conversion(sim);
}

/* Old regions are never reopened, and yet a full device must go on taking overwrites. */
static void upgrade_when_full(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 8);
	struct sim *sim;

	blueprint.format_1 = true;
	sim = filled_array(blueprint);
	boot(sim, upgrade_while_cleaning);
	probe_audit(sim);
}

static unsigned int allocations_left;
static bool refused;

static bool fail_one_allocation(size_t size, gfp_t gfp)
{
	return !allocations_left--;
}

static void convert_short_of_memory(struct sim *sim)
{
	bool (*usual)(size_t size, gfp_t gfp) = fiber_fail_allocation;
	int error;

	assemble(sim, 0);
	fiber_fail_allocation = fail_one_allocation;
	error = lrc_array_convert(sim->array, (struct lrc_layout){ 6, 2, 2 }, &sim->why);
	fiber_fail_allocation = usual;
	require(!error || error == -ENOMEM, "the conversion gives %d: %s", error, sim->why.text);
	refused = error;
	fill(sim, 100);
	sim_flush(sim);
}

/* A wider layout needs wider descriptors of regions. Running out halfway must not lose any. */
static void conversion_refused(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 10);
	unsigned int allowed = 0;

	blueprint.size_percent = 60;
	do {
		struct sim *sim = filled_array(blueprint);

		allocations_left = allowed++;
		boot(sim, convert_short_of_memory);
		sim_free(sim);
	} while (refused);
}

const struct scenario format_scenarios[] = {
	{ "crc-blind", crc_blind },
	{ "torn-log-record", torn_log_record },
	{ "stale-before-upgrade", stale_before_upgrade },
	{ "stale-before-scrub", stale_before_scrub },
	{ "stale-and-tied", stale_and_tied },
	{ "upgrade-cut-short", upgrade_cut_short },
	{ "upgrade-when-full", upgrade_when_full },
	{ "checksum-job", checksum_job },
	{ "conversion-refused", conversion_refused },
	{}
};
