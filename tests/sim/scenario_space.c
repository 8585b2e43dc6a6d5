// SPDX-License-Identifier: GPL-2.0-only
/* Running short of space or memory, and changing shape. */
#include "sim.h"

static void require_idle(struct sim *sim)
{
	u64 submitted;

	msleep(60 * MSEC_PER_SEC);
	submitted = sim->bus.submitted;
	msleep(60 * MSEC_PER_SEC);
	require(!get_status(sim)->cleaning && sim->bus.submitted == submitted,
		"left alone, it made %llu I/Os in a minute", sim->bus.submitted - submitted);
}

static void overwrite_five_times(struct sim *sim)
{
	assemble(sim, 0);
	sim->clients.workload = (struct workload){
		.clients = 8, .flush_percent = 1, .max_blocks = 1,
	};
	work_and_flush(sim, 5 * sim->size_sectors / 8 * 102 / 100);
	require(get_status(sim)->counters[LRC_COUNT_CLEANED_REGIONS], "nothing was cleaned");
	require(sim->clients.slowest_ns < 2ULL * NSEC_PER_SEC, "a write waited %llu ms",
		sim->clients.slowest_ns / NSEC_PER_MSEC);
	read_everything(sim);
	if (!sim->missing)
		require_idle(sim);
}

static void full_device(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, overwrite_five_times);
	probe_audit(sim);
}

static void overwrite_degraded(struct sim *sim)
{
	overwrite_five_times(sim);
	require_idle(sim);
	heal(sim);
}

static void full_device_degraded(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, between(8, 10)));

	sim->missing = some_of(sim->members, between(1, 3));
	taint(sim, sim->missing, false);
	boot(sim, overwrite_degraded);
	probe_audit(sim);
}

static void discard_here_and_there(struct sim *sim)
{
	u64 blocks = sim->size_sectors / 8, leaves = blocks / LRC_FANOUT;

	assemble(sim, 0);
	bare_request(sim, LRC_REQ_WRITE, 0, blocks);
	while (!get_status(sim)->counters[LRC_COUNT_MOVED_BYTES])
		for (int i = 0; i < 100; i++)
			bare_request(sim, LRC_REQ_WRITE, below(blocks), 1);
	must(sim, lrc_array_set(sim->array, LRC_SET_CLEAN_MAX_RATE, 1, &sim->why));
	/* One leaf fewer changes each time, and is left behind in a region of dead ones. */
	for (u64 round = 0; round < leaves; round++) {
		for (u64 leaf = round; leaf < leaves; leaf++)
			bare_request(sim, LRC_REQ_ZERO, leaf * LRC_FANOUT + round, 1);
		must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	}
}

/* They write map pages and no data, so only the map's own space can hold them back. */
static void small_discards(void)
{
	struct blueprint blueprint = plain_blueprint(4, 0, 1, 5);
	struct sim *sim;

	blueprint.least_blocks = 80000;
	sim = sim_create(&blueprint);
	boot(sim, discard_here_and_there);
	probe_audit(sim);
}

static void work_without_memory(struct sim *sim)
{
	unsigned long freed = 0;

	assemble(sim, 0);
	work_and_flush(sim, 300);
	msleep(120 * MSEC_PER_SEC);
	/* Twice, since a map page in use gets a second chance. Only the reserves are left. */
	for (int i = 0; i < 2; i++)
		freed += lrc_array_reclaim(sim->array, SZ_64K);
	require(freed, "no memory was given back");
	require(!lrc_array_reclaimable(sim->array), "idle memory is kept");
	must(sim, lrc_array_job(sim->array, LRC_JOB_SCRUB, LRC_JOB_START, &sim->why));
	allocation_failure_percent = 100;
	sim->clients.workload.flush_percent = 10;
	work(sim, 1500);
	afflict(sim, 4, DISK_BROKEN);
	finish_work(sim);
	read_everything(sim);
	wait_for_jobs(sim);
	require(sim->status.counters[LRC_COUNT_CLEANED_REGIONS] &&
		sim->status.counters[LRC_COUNT_REPAIRED_BYTES], "nothing was cleaned or rebuilt");
}

static void no_free_memory(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 9);
	struct sim *sim;

	blueprint.spare = 1;
	blueprint.settings[LRC_SET_GRACE_TIME] = 0 + 1;
	sim = filled_array(blueprint);
	boot(sim, work_without_memory);
	probe_without(sim, BIT_ULL(4) | some_of(sim->members & ~BIT_ULL(4), 3));
}

static void discard_under_a_reader(struct sim *sim)
{
	assemble(sim, 0);
	sim->clients.workload = (struct workload){
		.clients = 2, .read_percent = 100, .max_blocks = 4,
	};
	work(sim, 300);
	sim_discard(sim, 0, sim->size_sectors);
	work_and_flush(sim, 100);
	require(sim->clients.slowest_ns < NSEC_PER_SEC, "a request waited %llu ms",
		sim->clients.slowest_ns / NSEC_PER_MSEC);
	msleep(120 * MSEC_PER_SEC);
	require(!get_status(sim)->used_bytes, "%llu bytes are still used", sim->status.used_bytes);
	crash(sim);
}

static void large_discard(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 8);
	struct sim *sim;

	blueprint.geo.slot_blocks = 256;
	blueprint.least_blocks = 1000000;
	sim = filled_array(blueprint);
	boot(sim, discard_under_a_reader);
	probe_audit(sim);
	probe_without(sim, 0);
}

static void write_and_wait(struct sim *sim)
{
	u64 written;

	assemble(sim, 0);
	sim_write(sim, 80, 24, 0, false);
	written = model_tick(sim->model);
	msleep(2 * lrc_settings[LRC_SET_WRITE_BEHIND].fallback);
	model_flushed(sim->model, written);
	crash(sim);
}

static void write_behind(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, write_and_wait);
	probe_without(sim, some_of(sim->members, 3));
}

static void grow_under_load(struct sim *sim)
{
	struct lrc_member_change changes[9] = {};
	struct lrc_layout wide = { 12, 2, 2 };

	assemble(sim, 0);
	work(sim, 200);
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++)
		changes[i].member = sim->uuids[new_candidate(sim)];
	must(sim, lrc_array_add(sim->array, changes, ARRAY_SIZE(changes), &sim->why));
	wait_for_jobs(sim);
	work(sim, 200);
	must(sim, lrc_array_convert(sim->array, wide, &sim->why));
	wait_for_jobs(sim);
	must(sim, lrc_array_resize(sim->array, sim->size_sectors / 8 * 3 / 2, &sim->why));
	follow_growth(sim, get_status(sim)->size_bytes / LRC_BLOCK_SIZE);
	fill(sim, 100);
	work(sim, 200);
	must(sim, lrc_array_remove(sim->array, &sim->uuids[1], &sim->why));
	heal(sim);
	require(lrc_layout_equal(sim->status.layout, wide) && hweight64(sim->members) == 16,
		"it ends on members %#llx", sim->members);
}

static void grow_and_convert(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, grow_under_load);
	probe_audit(sim);
	probe_losses(sim);
}

static void convert_under_load(struct sim *sim)
{
	assemble(sim, 0);
	must(sim, lrc_array_convert(sim->array, (struct lrc_layout){ 1, 0, 1 }, &sim->why));
	sim->tolerance = 1;
	work_and_flush(sim, 1500);
	wait_for_jobs(sim);
	read_everything(sim);
}

/* One old region's data fills many new ones, and it is freed only when all has moved. */
static void narrowing(void)
{
	struct blueprint blueprint = plain_blueprint(12, 2, 2, 16);
	struct sim *sim;

	blueprint.least_blocks = 3000;
	blueprint.size_percent = 73;
	sim = filled_array(blueprint);
	boot(sim, convert_under_load);
	probe_audit(sim);
}

static void lose_the_roomy_members(struct sim *sim)
{
	assemble(sim, 0);
	sim->member_blocks *= 4;
	for (int i = 0; i < 2; i++) {
		struct lrc_member_change change = { .member = sim->uuids[new_candidate(sim)] };

		must(sim, lrc_array_add(sim->array, &change, 1, &sim->why));
		must(sim, lrc_array_job(sim->array, LRC_JOB_RESHAPE, LRC_JOB_CANCEL, &sim->why));
	}
	work_and_flush(sim, 2500);
	for (int disk = 4; disk < 6; disk++)
		must(sim, lrc_array_set_state(sim->array, &sim->uuids[disk], LRC_MEMBER_FAILED, false,
					      &sim->why));
	work_and_flush(sim, 600);
	rebuild(sim);
	require(sim->status.tolerates == 2, "it tolerates %d", sim->status.tolerates);
	read_everything(sim);
}

/* The device fits without them, but they had most of the free slots. */
static void free_slots_lost(void)
{
	boot(filled_array(plain_blueprint(2, 1, 1, 4)), lose_the_roomy_members);
}

const struct scenario space_scenarios[] = {
	{ "free-slots-lost", free_slots_lost },
	{ "narrowing", narrowing },
	{ "full-device", full_device },
	{ "full-device-degraded", full_device_degraded },
	{ "small-discards", small_discards },
	{ "no-free-memory", no_free_memory },
	{ "large-discard", large_discard },
	{ "write-behind", write_behind },
	{ "grow-and-convert", grow_and_convert },
	{}
};
