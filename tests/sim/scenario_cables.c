// SPDX-License-Identifier: GPL-2.0-only
/* Members that answer with plain EIO, which does not tell a lost cable from a dead disk. */
#include "sim.h"

#define CULPRIT 5

static struct sim *array_with_spares(u8 k, u8 l, u8 r, unsigned int spare)
{
	struct blueprint blueprint = plain_blueprint(k, l, r, k + l + r + spare);

	blueprint.spare = spare;
	blueprint.least_blocks = 4096;
	blueprint.size_percent = 60;
	return filled_array(blueprint);
}

static void pull_cable(struct sim *sim)
{
	assemble(sim, 0);
	for (int round = 0; round < 3; round++) {
		u64 repaired = get_status(sim)->counters[LRC_COUNT_REPAIRED_BYTES];
		struct sightings seen;

		afflict(sim, CULPRIT, DISK_PULLED);
		work_and_flush(sim, 50);
		seen = watch(sim, one_of(3, 600));
		require(seen.absent == BIT(CULPRIT) && !seen.failed,
			"disks %#llx are absent, and %#llx failed", seen.absent, seen.failed);
		require(sim->status.counters[LRC_COUNT_REPAIRED_BYTES] == repaired,
			"spare room is used within the grace time");
		afflict(sim, CULPRIT, DISK_WELL);
		watch(sim, 10);
		require_whole(sim);
	}
}

static void pulled_cable(void)
{
	struct sim *sim = array_with_spares(4, 2, 2, 1);

	boot(sim, pull_cable);
	probe_audit(sim);
}

/* A dead disk is never failed, yet the spare room must go to its repair in the end. */
static void stay_away(struct sim *sim)
{
	assemble(sim, 0);
	work_and_flush(sim, 2000);
	afflict(sim, CULPRIT, DISK_PULLED);
	work_and_flush(sim, 50);
	if (chance(50))
		rebuild(sim);
	else
		watch(sim, 1000);
	require(sim->status.tolerates == 3 && !sim->status.regions_degraded,
		"it tolerates %d, with %u regions degraded", sim->status.tolerates,
		sim->status.regions_degraded);
	afflict(sim, CULPRIT, DISK_WELL);
	watch(sim, 10);
	require_whole(sim);
}

static void dead_disk(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 9);

	blueprint.spare = 1;
	blueprint.least_blocks = 4096;
	boot(filled_array(blueprint), stay_away);
}

static void require_failed(struct sim *sim)
{
	get_status(sim);
	require(disks_in_state(sim, LRC_MEMBER_FAILED) == BIT(CULPRIT), "disks %#llx have failed",
		disks_in_state(sim, LRC_MEMBER_FAILED));
}

static void refuse_writes(struct sim *sim)
{
	assemble(sim, 0);
	afflict(sim, CULPRIT, DISK_REFUSES_WRITES);
	work_and_flush(sim, 50);
	watch(sim, 15);
	require_failed(sim);
}

/* Each error comes long after the member has gone offline for its silence. */
static void refuse_writes_slowly(struct sim *sim)
{
	assemble(sim, 0);
	sim->disks[CULPRIT].retry_ns = 7ULL * NSEC_PER_SEC;
	afflict(sim, CULPRIT, DISK_REFUSES_WRITES);
	work_and_flush(sim, 50);
	watch(sim, 900);
	require_failed(sim);
	require(member_status(sim, CULPRIT)->faults[LRC_FAULT_WRITE], "no error is counted");
}

static void cannot_write(void)
{
	boot(array_with_spares(4, 2, 2, 1), refuse_writes_slowly);
	boot(array_with_spares(4, 2, 2, 1), refuse_writes);
}

static void flap(struct sim *sim, unsigned int times, unsigned int seconds_between)
{
	while (times--) {
		afflict(sim, CULPRIT, one_of(DISK_PULLED, DISK_UNPLUGGED));
		work_and_flush(sim, 50);
		watch(sim, 3);
		afflict(sim, CULPRIT, DISK_WELL);
		watch(sim, seconds_between);
	}
}

static void flap_rarely_then_often(struct sim *sim)
{
	assemble(sim, 0);
	flap(sim, 10, 700);
	require_whole(sim);
	flap(sim, 10, 20);
	require_failed(sim);
}

static void flapping(void)
{
	boot(array_with_spares(4, 2, 2, 1), flap_rarely_then_often);
}

/* The kernel shuts the disks down one by one, under a scrub, and then the power goes. */
static void shut_disks_down(struct sim *sim)
{
	assemble(sim, 0);
	must(sim, lrc_array_set(sim->array, LRC_SET_SCRUB_MAX_RATE, SZ_256K, &sim->why));
	must(sim, lrc_array_job(sim->array, LRC_JOB_SCRUB, LRC_JOB_START, &sim->why));
	msleep(2 * MSEC_PER_SEC);
	sim->outage = true;
	for_each_bit(disk, sim->members) {
		afflict(sim, disk, DISK_BROKEN);
		lrc_array_checkpoint(sim->array, &sim->why);
		msleep(MSEC_PER_SEC);
	}
	crash(sim);
}

static void boot_again(struct sim *sim)
{
	assemble(sim, 0);
	watch(sim, 10);
	require_whole(sim);
}

static void reboot_in_use(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, shut_disks_down);
	end_outage(sim);
	boot(sim, boot_again);
}

/*
 * As many members fail as the layout tolerates, and another has a bad sector in a
 * column that needs it. Returns the failed ones, once repair has done what it can.
 */
static u64 fail_past_the_margin(struct sim *sim)
{
	unsigned int width = lrc_layout_width(sim->blueprint.layout);
	const struct lrc_region *region;
	u64 failed;

	assemble(sim, 0);
	region = full_region(sim);
	failed = disks_of(region, BIT(0) | (BIT(width) - BIT(width - sim->tolerance + 1)));
	spoil_fragment(sim, region, 1, 0);
	sim->outage = true;
	for_each_bit(disk, failed)
		afflict(sim, disk, DISK_BROKEN);
	for_each_bit(disk, failed)
		must(sim, lrc_array_set_state(sim->array, &sim->uuids[disk], LRC_MEMBER_FAILED,
					      false, &sim->why));
	watch(sim, 300);
	require(sim->status.unreadable, "the status does not say that data is out of reach");
	return failed;
}

static u64 blocks_read(const struct sim *sim)
{
	u64 sum = 0;

	for (unsigned int i = 0; i < sim->nr_disks; i++)
		sum += sim->disks[i].blocks_read;
	return sum;
}

static void reconnect(struct sim *sim)
{
	u64 failed = fail_past_the_margin(sim), before = blocks_read(sim);

	watch(sim, 300);
	require(blocks_read(sim) == before, "repair keeps trying what it cannot do");
	for_each_bit(disk, failed) {
		afflict(sim, disk, DISK_WELL);
		must(sim, lrc_array_set_state(sim->array, &sim->uuids[disk], LRC_MEMBER_ONLINE,
					      false, &sim->why));
	}
	sim->outage = false;
	watch(sim, 60);
	read_everything(sim);
	require_whole(sim);
}

/* Nobody probes a failed member, so it is asleep by the time that a read has no other source. */
static void read_from_failed_member(struct sim *sim)
{
	const struct lrc_region *region;
	u64 failed;

	assemble(sim, 0);
	region = full_region(sim);
	failed = disks_of(region, BIT(0));
	must(sim, lrc_array_set_state(sim->array, &sim->uuids[__ffs64(failed)], LRC_MEMBER_FAILED,
				      false, &sim->why));
	watch(sim, 120);
	spoil_fragment(sim, region, 1, 0);
	spin_down(sim, failed, false);
	read_everything(sim);
}

static void failed_and_asleep(void)
{
	boot(array_with_spares(4, 0, 1, 0), read_from_failed_member);
}

/* The member with no cable is idle, so only the watchdog's own read can find it out. */
static void stall_beside_pulled_member(struct sim *sim)
{
	const struct lrc_region *region;
	u64 stalled;

	assemble(sim, 0);
	read_everything(sim);
	must(sim, lrc_array_set(sim->array, LRC_SET_RACE_READS, 0, &sim->why));
	msleep(5 * MSEC_PER_SEC);
	region = full_region(sim);
	stalled = disks_of(region, BIT(0));
	afflict(sim, __ffs64(disks_of(region, BIT(5))), DISK_PULLED);
	spin_down(sim, stalled, false);
	sim->clients.workload = (struct workload){
		.clients = 1, .read_percent = 100, .sequential_percent = 100, .max_blocks = 1,
	};
	work(sim, 1);
	require(!(watch(sim, 40).absent & stalled), "a short stall takes the last redundancy");
}

static void stall_beside_pulled(void)
{
	boot(array_with_spares(4, 0, 2, 0), stall_beside_pulled_member);
}

static void give_up(struct sim *sim)
{
	fail_past_the_margin(sim);
	must(sim, lrc_array_give_up(sim->array, &sim->why));
	watch(sim, 60);
	require(get_status(sim)->tolerates == (int)sim->tolerance, "once forced, it tolerates %d",
		sim->status.tolerates);
	require(count_failed_reads(sim) == 2, "other than the column's two blocks are lost");
}

static void no_force(void)
{
	boot(array_with_spares(4, 0, 1, 1), reconnect);
	boot(array_with_spares(4, 2, 2, 3), reconnect);
}

static void repair_forced(void)
{
	boot(array_with_spares(4, 0, 1, 1), give_up);
	boot(array_with_spares(4, 2, 2, 3), give_up);
}

const struct scenario cable_scenarios[] = {
	{ "pulled-cable", pulled_cable },
	{ "dead-disk", dead_disk },
	{ "cannot-write", cannot_write },
	{ "flapping", flapping },
	{ "reboot-in-use", reboot_in_use },
	{ "stall-beside-pulled", stall_beside_pulled },
	{ "failed-and-asleep", failed_and_asleep },
	{ "no-force", no_force },
	{ "repair-forced", repair_forced },
	{}
};
