// SPDX-License-Identifier: GPL-2.0-only
/* The life of one random array: boot after boot, most of them ended by a power cut. */
#include "sim.h"

/* Each run leaves some kinds of trouble out, so that the others reach deeper. */
static struct {
	bool faults, outages, stalls, administration, short_of_memory, wipes;
	unsigned int fill_percent, burst;
	u64 filled_sectors;	/* the device's size when it was last filled */
} run;

static void light_random_fuse(struct sim *sim, u64 scale)
{
	enum fuse fuse = between(FUSE_ANY_IO, NR_FUSES - 1);

	light_fuse(sim, fuse, log_uniform(fuse <= FUSE_WRITE ? 8 * scale : scale));
}

static void start(struct sim *sim)
{
	if (run.short_of_memory && chance(15)) {
		int error;

		allocation_failure_percent = one_of(1, 2, 10);
		error = try_assemble(sim, 0);
		allocation_failure_percent = 0;
		require(!error || error == -ENOMEM, "short of memory, it gives %d: %s", error,
			sim->why.text);
	}
	if (!sim->array)
		assemble(sim, 0);
	require(sim->status.state != LRC_STATE_FAILED, "it comes up failed: %s", sim->status.failure);
	require(sim->status.size_bytes >= sim->size_sectors * SECTOR_SIZE, "a resize is forgotten");
	follow_growth(sim, sim->status.size_bytes / LRC_BLOCK_SIZE);
	sim->unnoticed &= sim->silent | ~sim->missing;
}

static void passing_outage(struct sim *sim)
{
	u64 online;

	/* With silent damage as well, data would really be lost. */
	if (sim->silent)
		return;
	get_status(sim);
	online = disks_in_state(sim, LRC_MEMBER_ONLINE);
	allocation_failure_percent = 0;
	work(sim, 40);
	begin_outage(sim, some_of(online, between(sim->tolerance + 1, MAX_DISKS / 3)));
	msleep(one_of(1, 50, 3000, 100000));
	if (chance(15))
		shut_down(sim);
	else
		end_outage(sim);
}

/* Every disk spins up, most often with its cache lost. That excuses nothing, and taints none. */
static void shared_stall(struct sim *sim)
{
	if (get_status(sim)->settings[LRC_SET_IO_TIMEOUT] < 90 * MSEC_PER_SEC || sim->tainted)
		return;
	tally->shared_stalls++;
	allocation_failure_percent = 0;
	sim->ambush = false;
	work(sim, 40);
	spin_down(sim, sim->members, chance(80));
	sim_flush(sim);
	finish_work(sim);
	await_disks(sim);
}

/* As mkfs or fstrim does. The next boot fills the device again. */
static void wipe(struct sim *sim)
{
	u64 kept = chance(50) ? 0 : below(sim->size_sectors / 8 / 3) * 8;

	tally->wipes++;
	run.filled_sectors = 0;
	discard_in_pieces(sim, chance(50) ? kept : 0, sim->size_sectors - kept);
	sim_flush(sim);
	work(sim, log_uniform(run.burst));
	if (chance(30))
		crash(sim);
	msleep(one_of(100, 510, 600, 3000));
}

static void take_step(struct sim *sim)
{
	unsigned int roll = below(100);

	making_progress();
	work(sim, log_uniform(run.burst));
	usleep_range(log_uniform(4 * sim->bus.latency_ns / NSEC_PER_USEC), 0);
	if (run.short_of_memory && chance(50))
		lrc_array_reclaim(sim->array, log_uniform(65536));
	if (run.faults && chance(20))
		random_fault_soon(sim);
	if (roll < 15 && run.faults)
		random_fault(sim);
	else if (roll >= 15 && roll < 55 && run.administration)
		random_administration(sim);
	else if (roll >= 55 && roll < 65 && (sim->tainted || run.administration))
		heal(sim);
	else if (roll >= 65 && roll < 70 && run.outages)
		passing_outage(sim);
	else if (roll >= 70 && roll < 75)
		msleep(log_uniform(12000));
	else if (roll >= 75 && roll < 85 && run.stalls)
		shared_stall(sim);
	else if (roll >= 85 && run.wipes)
		wipe(sim);
	if (chance(70))
		finish_work(sim);
}

static void live(struct sim *sim)
{
	unsigned int steps = one_of(0, 1, 2, 3, 4, 8), fuse_step = below(steps + 1);

	if (chance(15))
		light_random_fuse(sim, 40);
	if (run.faults && chance(15))
		random_fault_soon(sim);
	start(sim);
	if (run.filled_sectors != sim->size_sectors) {
		fill(sim, run.fill_percent);
		sim_flush(sim);
		run.filled_sectors = sim->size_sectors;
	}
	if (chance(15))
		read_everything(sim);
	random_workload(&sim->clients.workload);
	/* Discards would empty the device that is meant to be full. */
	if (run.fill_percent == 100 && chance(90)) {
		sim->clients.workload.discard_percent = 0;
		sim->clients.workload.zeros_percent = 0;
	}
	if (run.short_of_memory)
		allocation_failure_percent = one_of(0, 5, 50, sim->tainted ? 50 : 100);
	for (unsigned int step = 0; step < steps && sim->array; step++) {
		if (step >= fuse_step)
			light_random_fuse(sim, 60);
		take_step(sim);
	}
	if (sim->array && chance(85))
		crash(sim);
	if (chance(50))
		light_random_fuse(sim, 20);
}

static void count_crash(const struct sim *sim)
{
	bool job = false;

	tally->crashes++;
	if (!sim->status_at_cut) {
		tally->crashes_in_recovery += !sim->recovered;
		return;
	}
	for (int i = 0; i < LRC_JOB_DEFRAG; i++)
		job |= sim->status.jobs[i].state == LRC_JOB_RUNNING;
	tally->crashes_in_jobs += job;
	tally->crashes_in_defrag += sim->status.jobs[LRC_JOB_DEFRAG].state == LRC_JOB_RUNNING;
	tally->crashes_in_cleaning += sim->status.cleaning;
}

static void last_boot(struct sim *sim)
{
	start(sim);
	read_everything(sim);
	heal(sim);
	/* So that the release has one to refuse, whatever the dice have done. */
	if (release_lrcctl)
		upgrade(sim);
}

void random_run(unsigned int crashes)
{
	struct blueprint blueprint;
	struct sim *sim;

	run.faults = chance(70);
	run.outages = chance(35);
	run.stalls = chance(60);
	run.administration = chance(60);
	run.short_of_memory = chance(30);
	run.wipes = chance(30);
	run.burst = one_of(120, 120, 120, 600);
	run.fill_percent = one_of(0, 50, 90, 100, 100);
	random_blueprint(&blueprint);
	sim = sim_create(&blueprint);
	while (crashes) {
		if (boot(sim, live)) {
			count_crash(sim);
			crashes--;
		} else {
			tally->clean_stops++;
		}
		if (sim->outage)
			end_outage(sim);
		if (chance(60))
			probe_losses(sim);
		if (chance(15))
			probe_audit(sim);
		probe_release(sim);
		if (run.faults)
			random_faults_while_off(sim);
	}
	boot(sim, last_boot);
	probe_audit(sim);
	probe_losses(sim);
	probe_release(sim);
	sim_free(sim);
}
