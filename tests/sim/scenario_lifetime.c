// SPDX-License-Identifier: GPL-2.0-only
/* What only size and years bring: numbers past 32 bits, and one fault upon another. */
#include "array/internal.h"
#include "space/internal.h"
#include "sim.h"

/* Has the next regions take the last slots and the highest ids. */
static void start_at_the_far_end(struct sim *sim)
{
	struct lrc_pool *pool = &sim->array->pool;
	struct lrc_member *member;

	mutex_lock(&pool->lock);
	lrc_for_each_member(pool, member)
		slots_of(pool, member)->next = slots_of(pool, member)->total - 1 - below(40);
	for (int i = 0; i < 20; i++)
		list_move(pool->space->spare_regions.prev, &pool->space->spare_regions);
	mutex_unlock(&pool->lock);
}

static void live_at_real_size(struct sim *sim)
{
	assemble(sim, 0);
	start_at_the_far_end(sim);
	read_everything(sim);
	random_workload(&sim->clients.workload);
	if (!sim->tainted && chance(40)) {
		taint(sim, some_of(sim->members, 1), false);
		afflict(sim, __ffs64(sim->tainted), DISK_BROKEN);
	}
	work_and_flush(sim, 200);
	if (chance(50))
		must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	if (sim->tainted && chance(50))
		heal(sim);
	light_fuse(sim, FUSE_WRITE, log_uniform(200));
	work_and_flush(sim, 200);
	crash(sim);
}

/* Seventeen disks of 20 TB. The generation and a zone of the device cross 2^32. */
static void real_size(void)
{
	struct blueprint blueprint = plain_blueprint(12, 2, 2, 17);
	struct sim *sim;

	blueprint.geo = (struct lrc_geometry){ 16, 8192, 8192 };
	blueprint.least_blocks = 53000000000ULL;
	blueprint.settings[LRC_SET_JOURNAL_ENTRIES] = 0;
	blueprint.age = BIT_ULL(32) - 40;
	sim = sim_create(&blueprint);
	require(sim->member_blocks > BIT_ULL(32), "a member has %llu blocks", sim->member_blocks);
	model_add_zone(sim->model, (BIT_ULL(32) - 200) * 8, 400 * 8ULL);
	for (int boots = 0; boots < 3; boots++)
		boot(sim, live_at_real_size);
	require(sim->status.generation > BIT_ULL(32), "the generation is %llu",
		sim->status.generation);
	probe_without(sim, sim->tainted |
		      some_of(sim->members & ~sim->tainted, 3 - (int)hweight64(sim->tainted)));
}

static void strike_or_restore(struct sim *sim, unsigned int disk)
{
	const uuid_t *uuid = &sim->uuids[disk];

	get_status(sim);
	if (member_status(sim, disk)->state != LRC_MEMBER_ONLINE) {
		afflict(sim, disk, DISK_WELL);
		reload_table(sim);
		lrc_array_set_state(sim->array, uuid, LRC_MEMBER_ONLINE, false, &sim->why);
	} else if (sim->status.tolerates && chance(70)) {
		sim->unnoticed |= BIT_ULL(disk);
		afflict(sim, disk, one_of(DISK_UNPLUGGED, DISK_PULLED, DISK_BROKEN, DISK_STALLED));
		lrc_array_set_state(sim->array, uuid, one_of(LRC_MEMBER_OFFLINE, LRC_MEMBER_FAILED),
				    true, &sim->why);
		if (!sim->bus.dead)
			sim->unnoticed &= ~BIT_ULL(disk);
	} else if (chance(20)) {
		msleep(log_uniform(5000));
	}
}

static void live_with_rolling_faults(struct sim *sim)
{
	if (chance(15))
		light_fuse(sim, between(FUSE_ANY_IO, NR_FUSES - 1), log_uniform(200));
	assemble(sim, 0);
	require(sim->status.state != LRC_STATE_FAILED, "it comes up failed: %s", sim->status.failure);
	if (chance(30))
		read_everything(sim);
	random_workload(&sim->clients.workload);
	for (int steps = one_of(2, 6, 20); steps; steps--) {
		making_progress();
		work(sim, log_uniform(200));
		usleep_range(log_uniform(20 * sim->bus.latency_ns / NSEC_PER_USEC), 0);
		if (chance(10))
			light_fuse(sim, between(FUSE_ANY_IO, NR_FUSES - 1), log_uniform(100));
		strike_or_restore(sim, __ffs64(some_of(sim->members, 1)));
		if (chance(30))
			finish_work(sim);
	}
	crash(sim);
}

/* A member is struck whenever the status allows it, and the array is never left to heal. */
static void rolling(void)
{
	struct blueprint blueprint;
	struct sim *sim;

	random_blueprint(&blueprint);
	blueprint.least_blocks = min(blueprint.least_blocks, 2048ULL);
	blueprint.size_percent = 60;
	sim = filled_array(blueprint);
	for (int boots = 0; boots < 12; boots++) {
		boot(sim, live_with_rolling_faults);
		sim->tainted = sim->members;
		if (sim->status_at_cut && sim->status.tolerates > (int)hweight64(sim->unnoticed))
			probe_losses(sim);
		sim->unnoticed = 0;
		for_each_bit(disk, sim->members)
			sim->disks[disk].ailment = DISK_WELL;
	}
}

/* An item that waits for another on its own queue, or on an earlier one, hangs this run. */
static void rescuers(void)
{
	shim_rescuers_only = true;
	random_run(20);
}

const struct scenario lifetime_scenarios[] = {
	{ "rescuers", rescuers },
	{ "real-size", real_size },
	{ "rolling", rolling },
	{}
};
