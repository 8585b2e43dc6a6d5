// SPDX-License-Identifier: GPL-2.0-only
/*
 * What goes wrong with members. Outside an outage, no more members are struck
 * between two heals than the layout tolerates, so no error is ever justified.
 */
#include "sim.h"

static const char * const ailment_names[] = {
	"well", "slow", "stalled", "unplugged", "pulled", "broken", "refusing writes", "flaky",
	"dropping writes", "misdirecting writes",
};

void afflict(struct sim *sim, unsigned int disk, enum ailment ailment)
{
	event("d%u is %s", disk, ailment_names[ailment]);
	sim->disks[disk].ailment = ailment;
	/* A hung disk keeps the buffers that it was given, and replacing them takes memory. */
	if (ailment == DISK_STALLED)
		allocation_failure_percent = min(allocation_failure_percent, 50U);
	if (!sim->bus.dead && !sim->bus.stopping)
		bus_disk_changed(&sim->bus, disk);
}

void spin_down(struct sim *sim, u64 disks, bool reset)
{
	event("disks %#llx %s", disks, reset ? "are reset" : "fall asleep");
	tally->resets += reset * hweight64(disks);
	for_each_bit(disk, disks) {
		sim->disks[disk].spin_up_ns = between(8000, 30000) * NSEC_PER_MSEC;
		sim->disks[disk].was_reset |= reset;
	}
}

void await_disks(struct sim *sim)
{
	for (unsigned int i = 0; i < sim->nr_disks; i++) {
		sim->disks[i].spin_up_ns = 0;
		sim->disks[i].was_reset = false;
	}
	while (bus_has_busy_disk(&sim->bus) && !sim->bus.dead)
		msleep(MSEC_PER_SEC);
}

void taint(struct sim *sim, u64 disks, bool silently)
{
	sim->tainted |= disks;
	sim->unnoticed |= disks;
	if (silently)
		sim->silent |= disks;
}

int choose_victim(struct sim *sim)
{
	unsigned int struck = hweight64(sim->tainted);
	u64 choice = sim->members;

	if (sim->outage || struck > sim->tolerance)
		return -1;
	if (struck == sim->tolerance)
		choice &= sim->tainted;
	return choice ? (int)__ffs64(some_of(choice, 1)) : -1;
}

/* The last superblocks are spared: with none left, it would be no member at all. */
static void scatter_damage(struct sim *sim, unsigned int victim)
{
	struct disk *disk = &sim->disks[victim];
	bool (*damage)(struct disk *, u64, u64) = chance(50) ? disk_rot : disk_spoil;
	u64 count = log_uniform(60);

	event("d%u gets %llu %s blocks", victim, count, damage == disk_rot ? "rotten" : "bad");
	taint(sim, BIT_ULL(victim), true);
	if (damage == disk_spoil && count <= 10 && chance(70)) {
		disk->retry_ns = one_of(700, 3000, 7000, 30000) * NSEC_PER_MSEC;
		event("d%u retries each for %llu ms", victim, disk->retry_ns / NSEC_PER_MSEC);
		tally->slow_sectors += count;
	} else if (damage == disk_spoil) {
		/* So many slow ones would only make the run long. */
		disk->retry_ns = 0;
	}
	while (count--)
		damage(disk, 0, disk->blocks - LRC_SUPER_AREA);
}

void random_fault(struct sim *sim)
{
	int victim = choose_victim(sim);
	enum ailment ailment;

	if (victim < 0)
		return;
	tally->faults++;
	if (chance(20)) {
		scatter_damage(sim, victim);
		return;
	}
	if (chance(10)) {
		taint(sim, BIT_ULL(victim), false);
		spin_down(sim, BIT_ULL(victim), true);
		sim->disks[victim].spin_up_ns = one_of(1100, 1900, 5000) * NSEC_PER_MSEC;
		return;
	}
	ailment = one_of(DISK_SLOW, DISK_STALLED, DISK_STALLED, DISK_UNPLUGGED, DISK_UNPLUGGED,
			 DISK_PULLED, DISK_PULLED, DISK_BROKEN, DISK_REFUSES_WRITES,
			 DISK_FLAKY, DISK_DROPS_WRITES, DISK_MISDIRECTS);
	taint(sim, BIT_ULL(victim), ailment >= DISK_DROPS_WRITES);
	afflict(sim, victim, ailment);
}

static void spring_ambush(void *arg)
{
	struct sim *sim = arg;

	if (sim->ambush && !sim->bus.dead)
		random_fault(sim);
}

void random_fault_soon(struct sim *sim)
{
	sim->ambush = true;
	fiber_call_after(log_uniform(64) * sim->bus.latency_ns, spring_ambush, sim);
}

static void roll_back(struct sim *sim, unsigned int disk)
{
	event("d%u is rolled back", disk);
	/* If no superblock has changed since, it looks just like dropped writes. */
	taint(sim, BIT_ULL(disk), true);
	disk_restore(&sim->disks[disk], &sim->past[disk]);
}

void random_faults_while_off(struct sim *sim)
{
	for_each_bit(disk, sim->members) {
		if (sim->disks[disk].ailment != DISK_WELL && chance(60))
			afflict(sim, disk, DISK_WELL);
		if (chance(40))
			sim->missing &= ~BIT_ULL(disk);
		if (!(sim->tainted & BIT_ULL(disk)) && chance(10)) {
			image_free(&sim->past[disk]);
			image_clone(&sim->past[disk], &sim->disks[disk].durable);
		}
	}
	for (int count = one_of(0, 0, 0, 1, 1, sim->tolerance); count; count--) {
		int victim = choose_victim(sim);

		if (victim < 0)
			return;
		tally->faults++;
		if (sim->past[victim].leaves && chance(40)) {
			roll_back(sim, victim);
		} else if (chance(20)) {
			scatter_damage(sim, victim);
		} else {
			event("d%d goes missing", victim);
			taint(sim, BIT_ULL(victim), false);
			sim->missing |= BIT_ULL(victim);
		}
	}
}

void begin_outage(struct sim *sim, u64 disks)
{
	event("outage of %#llx", disks);
	tally->outages++;
	sim->ambush = false;
	sim->outage = true;
	taint(sim, disks, false);
	for_each_bit(disk, disks) {
		afflict(sim, disk, chance(85) ? one_of(DISK_UNPLUGGED, DISK_PULLED) : DISK_STALLED);
		if (chance(30))
			usleep_range(log_uniform(20000), 0);
	}
}

/* With the array running, or before it is assembled. */
void end_outage(struct sim *sim)
{
	event("the outage ends");
	sim->missing = 0;
	for_each_bit(disk, sim->members)
		if (sim->disks[disk].ailment != DISK_WELL)
			afflict(sim, disk, DISK_WELL);
	if (sim->array && !sim->bus.dead && !sim->bus.stopping) {
		/* Errors that are on their way would undo the revival. */
		msleep(MSEC_PER_SEC);
		await_disks(sim);
		must(sim, reload_table(sim));
		must(sim, lrc_array_revive(sim->array, &sim->why));
		require(get_status(sim)->state != LRC_STATE_FAILED,
			"still failed after the outage: %s", sim->status.failure);
	}
	sim->outage = false;
	sim->outage_ended = model_tick(sim->model);
}
