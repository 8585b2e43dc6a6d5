// SPDX-License-Identifier: GPL-2.0-only
/* Members that stop answering for a while: they were asleep, or were reset and lost their caches. */
#include "sim.h"

/* The members that a scenario strikes. */
static u64 struck;

/* Rows of the real size, so that a few MiB stay in the members' caches. */
static struct sim *array_with_real_rows(unsigned int fault_domains)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 8);

	blueprint.geo = (struct lrc_geometry){ 16, 256, 512 };
	blueprint.least_blocks = 8192;
	blueprint.settings[LRC_SET_JOURNAL_ENTRIES] = 0;
	blueprint.fault_domains = fault_domains;
	return sim_create(&blueprint);
}

static void write_unflushed(struct sim *sim)
{
	assemble(sim, 0);
	msleep(1000);
	sim_write(sim, 0, 512 * 8, 0, false);
	msleep(500);
}

/* The hosts reboot. Their transport holds the I/O, and then carries it out. */
static void reboot_hosts(struct sim *sim)
{
	write_unflushed(sim);
	for_each_bit(disk, struck) {
		disk_drop_cache(&sim->disks[disk]);
		afflict(sim, disk, DISK_STALLED);
	}
	msleep(one_of(7000, 40000, 80000));
	for_each_bit(disk, struck)
		afflict(sim, disk, DISK_WELL);
	sim_flush(sim);
	read_everything(sim);
	watch(sim, 20);
	crash(sim);
}

/* The enclosure resets. Writes fail for a second, and succeed when they are tried again. */
static void reset_enclosure(struct sim *sim)
{
	write_unflushed(sim);
	sim->outage = true;
	for_each_bit(disk, struck) {
		disk_drop_cache(&sim->disks[disk]);
		afflict(sim, disk, DISK_BROKEN);
	}
	sim_write(sim, 512 * 8, 64 * 8, 0, false);
	msleep(1000);
	for_each_bit(disk, struck)
		afflict(sim, disk, DISK_WELL);
	watch(sim, 20);
	sim->outage = false;
	sim_flush(sim);
	read_everything(sim);
	crash(sim);
}

static void lose_caches(unsigned int fault_domains, u64 disks, void (*body)(struct sim *sim))
{
	struct sim *sim = array_with_real_rows(fault_domains);

	struck = disks;
	boot(sim, body);
	probe_audit(sim);
	probe_without(sim, some_of(sim->members, 3));
}

static void stall_all(void)
{
	lose_caches(0, 0xff, reboot_hosts);
}

static void stall_hosts(void)
{
	lose_caches(4, 0x11, reboot_hosts);
	lose_caches(4, 0x33, reboot_hosts);
	lose_caches(4, 0x77, reboot_hosts);
}

static void eio_reset(void)
{
	lose_caches(0, 0x3f, reset_enclosure);
}

static unsigned int delay_us;

static void reset_soon(void *arg)
{
	struct sim *sim = arg;

	spin_down(sim, sim->members, true);
}

static void reset_in_checkpoint(struct sim *sim)
{
	assemble(sim, 0);
	work(sim, 100);
	finish_work(sim);
	fiber_call_after((u64)delay_us * sim->bus.latency_ns / 500, reset_soon, sim);
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	crash(sim);
}

/* The pages of the map, the cleaner's rows and the region table are on their way. */
static void reset_checkpoint(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	for (delay_us = 100; delay_us < 5000; delay_us += 200) {
		boot(sim, reset_in_checkpoint);
		probe_audit(sim);
	}
}

static void reset_in_rebuild(struct sim *sim)
{
	unsigned int replacement;

	sim->missing = BIT_ULL(0);
	assemble(sim, 0);
	replacement = new_candidate(sim);
	must(sim, lrc_array_set(sim->array, LRC_SET_REPAIR_MAX_RATE, SZ_256K, &sim->why));
	must(sim,
	     lrc_array_replace(sim->array, &sim->uuids[0], &sim->uuids[replacement], &sim->why));
	msleep(500);
	while (!sim->disks[replacement].cached) {
		require(get_status(sim)->state != LRC_STATE_HEALTHY, "the rebuild is over already");
		usleep_range(sim->bus.latency_ns / NSEC_PER_USEC / 8, 0);
	}
	spin_down(sim, BIT_ULL(replacement), true);
	/* Too short a stall for the member to go offline. */
	sim->disks[replacement].spin_up_ns = 1500 * NSEC_PER_MSEC;
	wait_for_jobs(sim);
	sim->members &= ~BIT_ULL(0);
}

static void reset_rebuild(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, reset_in_rebuild);
	probe_audit(sim);
}

static void require_only_a_wait(struct sim *sim)
{
	struct sightings seen = watch(sim, 90);

	require(!seen.absent && !seen.slow && seen.least_tolerated == (int)sim->tolerance,
		"disks %#llx went offline, %#llx were called slow, and tolerates fell to %d",
		seen.absent, seen.slow, seen.least_tolerated);
}

static void wake_disks(struct sim *sim)
{
	static const struct workload one_reader = {
		.clients = 1, .read_percent = 100, .max_blocks = 1
	};

	assemble(sim, 0);
	read_everything(sim);
	for (int round = 0; round < 8; round++) {
		/* A short sleep stands for a reset of the bus, which strikes busy disks too. */
		msleep(round & 1 ? 120 * MSEC_PER_SEC : 0);
		spin_down(sim, sim->members, false);
		sim->clients.workload = round & 2 ? overwrites : one_reader;
		must(sim, lrc_array_set(sim->array, LRC_SET_RACE_READS, round < 4, &sim->why));
		spin_down(sim, sim->members, false);
		work(sim, round & 2 ? 20 : 1);
		require_only_a_wait(sim);
	}
	msleep(120 * MSEC_PER_SEC);
	spin_down(sim, sim->members, false);
	must(sim, lrc_array_job(sim->array, LRC_JOB_SCRUB, LRC_JOB_START, &sim->why));
	require_only_a_wait(sim);
	wait_for_jobs(sim);

	sim_write(sim, 0, 8, 0, false);
	spin_down(sim, sim->members, false);
}

static void start_whole(struct sim *sim)
{
	assemble(sim, 0);
	require_whole(sim);
	read_everything(sim);
}

static void waking_disks(void)
{
	struct sim *sim = filled_array(plain_blueprint(12, 2, 2, 16));

	boot(sim, wake_disks);
	spin_down(sim, sim->members, false);
	boot(sim, start_whole);
}

static void wake_one_disk(struct sim *sim)
{
	assemble(sim, 0);
	msleep(120 * MSEC_PER_SEC);
	spin_down(sim, some_of(sim->members, 1), false);
	work(sim, 100);
	require_only_a_wait(sim);
}

static void one_sleeper(void)
{
	boot(filled_array(plain_blueprint(4, 2, 2, 8)), wake_one_disk);
}

/* Going on without them would take the array's last redundancy, or more. */
static void reset_one_bus(struct sim *sim)
{
	/* An LRC keeps a margin after some losses of its tolerance, and few regions may all be so. */
	unsigned int fewest = sim->blueprint.layout.l + sim->blueprint.layout.r;

	assemble(sim, 0);
	for (int round = 0; round < 6; round++) {
		u64 disks = some_of(sim->members, between(fewest, sim->nr_disks - 1));

		work_and_flush(sim, 10);
		spin_down(sim, disks, true);
		work(sim, one_of(1, 100));
		must(sim, lrc_array_set(sim->array, LRC_SET_RACE_READS, 1, &sim->why));
		require(!watch(sim, 50).absent, "the reset of %#llx took members offline", disks);
	}
	crash(sim);
}

static void bus_reset(void)
{
	static const struct lrc_layout layouts[] = { { 12, 2, 2 }, { 4, 0, 2 }, { 4, 0, 1 } };

	for (const struct lrc_layout *l = layouts; l < layouts + ARRAY_SIZE(layouts); l++) {
		struct sim *sim = filled_array(plain_blueprint(l->k, l->l, l->r,
							       lrc_layout_width(*l)));

		boot(sim, reset_one_bus);
		probe_without(sim, some_of(sim->members, sim->tolerance));
		sim_free(sim);
	}
}

static void hang_the_last_redundancy(struct sim *sim)
{
	assemble(sim, 0);
	afflict(sim, 1, DISK_STALLED);
	work_and_flush(sim, 100);
	require(sim->clients.slowest_ns < 45ULL * NSEC_PER_SEC, "a request waited %llu ms",
		sim->clients.slowest_ns / NSEC_PER_MSEC);
	require(get_status(sim)->state == LRC_STATE_DEGRADED, "it is in state %d",
		sim->status.state);
}

/* A stall that outlasts any spin-up is no longer short. */
static void hung_mirror(void)
{
	boot(filled_array(plain_blueprint(1, 0, 1, 2)), hang_the_last_redundancy);
}

/* Each of its I/Os looks like a reset, so it must get on with FUA, and be called slow. */
static void work_with_crawling_member(struct sim *sim)
{
	assemble(sim, 0);
	sim->disks[1].slow_ns = 1200 * NSEC_PER_MSEC;
	afflict(sim, 1, DISK_SLOW);
	work_and_flush(sim, 100);
	for (int round = 0; round < 10; round++) {
		read_everything(sim);
		msleep(2 * MSEC_PER_SEC);
	}
	require(watch(sim, 1).slow == BIT(1), "the status does not name the slow member");
}

static void crawling_member(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, work_with_crawling_member);
	probe_audit(sim);
}

const struct scenario stall_scenarios[] = {
	{ "stall-all", stall_all },
	{ "stall-hosts", stall_hosts },
	{ "eio-reset", eio_reset },
	{ "reset-checkpoint", reset_checkpoint },
	{ "reset-rebuild", reset_rebuild },
	{ "waking-disks", waking_disks },
	{ "one-sleeper", one_sleeper },
	{ "bus-reset", bus_reset },
	{ "hung-mirror", hung_mirror },
	{ "crawling-member", crawling_member },
	{}
};
