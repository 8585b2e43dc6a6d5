// SPDX-License-Identifier: GPL-2.0-only
/* Telling whether the members that are missing could have run the array by themselves. */
#include "sim.h"

static bool starts, takes_writes, suspected;

/* Forced, since an operator who lacks only the end of the log is likely to do without it. */
static void look(struct sim *sim)
{
	starts = !try_assemble(sim, LRC_START_READONLY | LRC_START_FORCE);
	takes_writes = starts && sim->status.state != LRC_STATE_FAILED;
	suspected = starts && lrc_array_may_be_stale(sim->array);
}

static void look_at(const struct sim *sim, u64 present)
{
	struct sim *copy = snapshot(sim);

	copy->missing = sim->members & ~present;
	boot(copy, look);
	sim_free(copy);
}

static void require_suspected(const struct sim *sim, u64 present)
{
	look_at(sim, present);
	require(suspected, "members %#llx are trusted, but may be stale", present);
}

static void require_trusted(const struct sim *sim, u64 present)
{
	look_at(sim, present);
	require(takes_writes && !suspected, "members %#llx would not start unattended", present);
}

static void run_on(struct sim *sim, u64 present, void (*body)(struct sim *sim))
{
	sim->missing = sim->members & ~present;
	boot(sim, body);
}

/* Each of two fault domains holds all of the data. */
static void two_domains(void)
{
	struct blueprint blueprint = plain_blueprint(2, 0, 2, 4);
	struct sim *sim;

	blueprint.fault_domains = 2;
	sim = filled_array(blueprint);
	require_trusted(sim, 0xf);
	require_trusted(sim, 0xe);
	run_on(sim, 0xa, write_and_stop);
	require_suspected(sim, 0x5);
	require_trusted(sim, 0xa);
	/* The stale half learns the truth from any one member of the other. */
	look_at(sim, 0x7);
	require(starts && !takes_writes && !suspected, "the stale fragments are not known as such");
}

static void lose_disk_1(struct sim *sim)
{
	assemble(sim, 0);
	afflict(sim, 1, DISK_BROKEN);
	work_and_flush(sim, 200);
	afflict(sim, 1, DISK_WELL);
	crash(sim);
}

static void mirror_with_a_dead_disk(void)
{
	struct sim *sim = filled_array(plain_blueprint(1, 0, 1, 2));

	require_suspected(sim, 0x1);
	boot(sim, lose_disk_1);
	require_trusted(sim, 0x1);
	require_suspected(sim, 0x2);
}

static void start_and_stop(struct sim *sim)
{
	assemble(sim, 0);
}

/* Disks 0 and 1 know that disk 3 left. It then comes back, and runs with disk 2. */
static void return_on_the_other_side(void)
{
	struct sim *sim = filled_array(plain_blueprint(2, 0, 2, 4));

	run_on(sim, 0x7, start_and_stop);
	require_trusted(sim, 0x7);
	require_suspected(sim, 0x3);
}

static void replace_disk_1_and_crash(struct sim *sim)
{
	unsigned int replacement;

	assemble(sim, 0);
	replacement = new_candidate(sim);
	must(sim, lrc_array_set(sim->array, LRC_SET_REPAIR_MAX_RATE, SZ_64K, &sim->why));
	must(sim,
	     lrc_array_replace(sim->array, &sim->uuids[1], &sim->uuids[replacement], &sim->why));
	crash(sim);
}

/* The copy may have ended, and the old disks gone, before a checkpoint told them of it. */
static void replacement_under_way(void)
{
	struct sim *sim = filled_array(plain_blueprint(1, 0, 1, 2));

	boot(sim, replace_disk_1_and_crash);
	require_suspected(sim, 0x3);
}

static struct lrc_layout new_layout;

static void begin_conversion(struct sim *sim)
{
	assemble(sim, 0);
	must(sim, lrc_array_set(sim->array, LRC_SET_CLEAN_MAX_RATE, SZ_64K, &sim->why));
	must(sim, lrc_array_convert(sim->array, new_layout, &sim->why));
	crash(sim);
}

static void finish_conversion(struct sim *sim)
{
	assemble(sim, 0);
	must(sim, lrc_array_set(sim->array, LRC_SET_CLEAN_MAX_RATE, 0, &sim->why));
	wait_for_jobs(sim);
}

/* What counts is the code that the data has, and not the layout that the array is heading for. */
static void conversions(void)
{
	struct blueprint blueprint = plain_blueprint(1, 0, 3, 4);
	struct sim *sim;

	blueprint.size_percent = 60;
	sim = filled_array(blueprint);
	new_layout = (struct lrc_layout){ 3, 0, 1 };
	boot(sim, begin_conversion);
	require_suspected(sim, 0x7);
	boot(sim, finish_conversion);
	require_trusted(sim, 0x7);

	new_layout = blueprint.layout;
	boot(sim, begin_conversion);
	require_trusted(sim, 0x7);
	boot(sim, finish_conversion);
	require_suspected(sim, 0x7);
}

/* Disk 0 cannot run alone as it is, but force would cost it only one region in seventeen. */
static void cheap_to_force(void)
{
	struct blueprint blueprint = plain_blueprint(1, 0, 15, 17);
	struct sim *sim = filled_array(blueprint);

	look_at(sim, 0x1);
	require(!takes_writes, "disk 0 has all of the data");
	require_suspected(sim, sim->members & ~0x1ULL);
}

static void stale_half(void)
{
	two_domains();
	mirror_with_a_dead_disk();
	return_on_the_other_side();
	replacement_under_way();
	conversions();
	cheap_to_force();
}

/* The engine itself says which sets of members can run. No two may, unless both are suspected. */
static void every_split(struct blueprint blueprint)
{
	struct sim *sim = filled_array(blueprint);
	bool runs[64] = {}, trusted[64] = {};

	boot(sim, chance(50) ? write_and_crash : write_and_stop);
	for (u64 side = 1; side < sim->members; side++) {
		look_at(sim, side);
		runs[side] = takes_writes;
		trusted[side] = starts && !suspected;
	}
	for (u64 side = 1; side < sim->members; side++) {
		u64 other = sim->members & ~side;

		require(!runs[other] || !trusted[side], "%#llx is trusted, but %#llx can run",
			side, other);
		/* Where each region is on every member, there is no call for doubt. */
		if (blueprint.nr_disks == lrc_layout_width(blueprint.layout) &&
		    !blueprint.layout.l)
			require(runs[other] || !runs[side] || trusted[side],
				"%#llx is suspected, but %#llx cannot run", side, other);
	}
}

static void splits(void)
{
	struct blueprint lopsided = plain_blueprint(1, 0, 1, 3);
	struct blueprint grouped = plain_blueprint(2, 2, 2, 6);

	every_split(plain_blueprint(1, 0, 2, 3));
	every_split(plain_blueprint(1, 0, 2, 4));
	every_split(plain_blueprint(2, 0, 2, 4));
	every_split(plain_blueprint(2, 0, 3, 6));
	every_split(plain_blueprint(2, 1, 1, 4));
	lopsided.fault_domains = 2;
	every_split(lopsided);
	grouped.placement = LRC_PLACE_GROUPED;
	every_split(grouped);
}

/* Losses that the layout tolerates, and that befell the array while it was off. */
static void degraded_boots(void)
{
	struct blueprint racks = plain_blueprint(4, 2, 2, 16);
	struct sim *sim = filled_array(plain_blueprint(12, 2, 2, 16));

	require_trusted(sim, some_of(sim->members, 13));
	sim = filled_array(plain_blueprint(4, 2, 2, 8));
	require_trusted(sim, some_of(sim->members, 5));

	/* In the rest, k or more members are missing, but the data is spread over many more. */
	sim = filled_array(plain_blueprint(1, 0, 1, 4));
	require_trusted(sim, some_of(sim->members, 3));
	sim = filled_array(plain_blueprint(2, 0, 2, 8));
	require_trusted(sim, some_of(sim->members, 6));
	racks.fault_domains = 4;
	require_trusted(filled_array(racks), 0xeeee);
	/* With no data to go by, the rules of placement still keep one domain from running. */
	racks = plain_blueprint(6, 2, 2, 18);
	racks.fault_domains = 3;
	require_trusted(sim_create(&racks), 0x36db6);
}

const struct scenario assembly_scenarios[] = {
	{ "stale-half", stale_half },
	{ "splits", splits },
	{ "degraded-boots", degraded_boots },
	{}
};
