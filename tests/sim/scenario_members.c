// SPDX-License-Identifier: GPL-2.0-only
/* Members that leave, return, hang, or are not what they seem. */
#include "sim.h"

static void read_and_stop(struct sim *sim)
{
	assemble(sim, 0);
	read_everything(sim);
}

static u64 blocks_written(const struct sim *sim)
{
	u64 sum = 0;

	for (unsigned int i = 0; i < sim->nr_disks; i++)
		sum += sim->disks[i].blocks_written;
	return sum;
}

static void be_refused(struct sim *sim)
{
	u64 before = blocks_written(sim);

	require(try_assemble(sim, 0), "the array starts");
	require(blocks_written(sim) == before, "a refused array was written to");
}

static void require_named(const struct sim *sim, unsigned int disk)
{
	require(strstr(sim->why.text, sim->disks[disk].name), "d%u is not named in: %s", disk,
		sim->why.text);
}

static unsigned int writes_until_cut;

static void write_until_cut(struct sim *sim)
{
	assemble(sim, 0);
	light_fuse(sim, FUSE_WRITE, writes_until_cut);
	for (;;)
		work_and_flush(sim, 6);
}

static void write_hole(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	for (writes_until_cut = 1; writes_until_cut <= 60; writes_until_cut++) {
		boot(sim, write_until_cut);
		probe_without(sim, some_of(sim->members, 3));
	}
}

/* With no scrub, and no word from the operator. */
static void catch_up(struct sim *sim)
{
	assemble(sim, 0);
	read_everything(sim);
	wait_for_jobs(sim);
	require(sim->status.state == LRC_STATE_HEALTHY && sim->status.tolerates == 3,
		"it has not caught up: state %d, tolerates %d", sim->status.state,
		sim->status.tolerates);
}

static void require_caught_up(struct sim *sim)
{
	boot(sim, catch_up);
	probe_audit(sim);
	probe_without(sim, some_of(sim->members & ~BIT_ULL(0), 3));
}

static void stale_member(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	sim->missing = BIT_ULL(0);
	boot(sim, write_and_stop);
	sim->missing = 0;
	require_caught_up(sim);
}

static void rolled_back_member(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	image_clone(&sim->past[0], &sim->disks[0].durable);
	boot(sim, write_and_stop);
	boot(sim, write_and_stop);
	disk_restore(&sim->disks[0], &sim->past[0]);
	require_caught_up(sim);
}

static void remember_and_write(struct sim *sim)
{
	assemble(sim, 0);
	msleep(1000);
	image_clone(&sim->past[0], &sim->disks[0].durable);
	fill(sim, 10);
}

/* The image is from the same run, with no superblock between it and the stop's. */
static void rolled_back_slightly(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 8);
	struct sim *sim;

	blueprint.size_percent = 50;
	blueprint.least_blocks = 4096;
	sim = filled_array(blueprint);
	boot(sim, remember_and_write);
	disk_restore(&sim->disks[0], &sim->past[0]);
	require_caught_up(sim);
}

static void split_brain(void)
{
	struct sim *sim = filled_array(plain_blueprint(1, 0, 1, 2)), *other = snapshot(sim);

	sim->missing = BIT_ULL(1);
	for (int boots = between(1, 3); boots; boots--)
		boot(sim, write_and_stop);
	other->missing = BIT_ULL(0);
	other->clients.workload = (struct workload){ .clients = 1, .max_blocks = 4 };
	for (int boots = between(1, 3); boots; boots--)
		boot(other, write_and_stop);
	disk_restore(&sim->disks[1], &other->disks[1].durable);
	sim->missing = 0;
	boot(sim, be_refused);
	require_named(sim, 0);
	require_named(sim, 1);
}

static void ride_out_outage(struct sim *sim)
{
	assemble(sim, 0);
	work_and_flush(sim, 50);
	work(sim, 200);
	usleep_range(between(1, 2000), 0);
	begin_outage(sim, some_of(sim->members, between(5, 8)));
	finish_work(sim);
	sim_write(sim, 0, 8, 0, false);
	require(sim_flush(sim) && get_status(sim)->state == LRC_STATE_FAILED,
		"a flush succeeds beyond the tolerance");
	end_outage(sim);
	read_everything(sim);
	work_and_flush(sim, 50);
	heal(sim);
	crash(sim);
}

static void passing_outage(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, ride_out_outage);
	probe_audit(sim);
	probe_without(sim, some_of(sim->members, 3));
}

/* Ends with the members that hold the newest flush marked as missing. */
static void flush_once_more(struct sim *sim)
{
	assemble(sim, 0);
	work_and_flush(sim, 10);
	msleep(100);
	for_each_bit(disk, sim->members)
		image_clone(&sim->past[disk], &sim->disks[disk].visible);
	sim_write(sim, 0, 8, 0, true);
	for_each_bit(disk, sim->members)
		for (u64 i = LRC_SUPER_AREA; i < lrc_slot_start(&sim->blueprint.geo, 0); i++)
			if (image_get(&sim->past[disk], i) != image_get(&sim->disks[disk].visible, i))
				sim->missing |= BIT_ULL(disk);
	crash(sim);
}

static void force_start(struct sim *sim)
{
	assemble(sim, LRC_START_FORCE);
	require(sim->status.state != LRC_STATE_FAILED, "forced, yet failed: %s",
		sim->status.failure);
	sim_write(sim, 0, 8, 0, true);
	sim_read(sim, 0, 8);
}

static void lost_log(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 16));

	boot(sim, flush_once_more);
	require(hweight64(sim->missing) == 4, "the log has copies on %#llx", sim->missing);
	boot(sim, be_refused);
	require(strstr(sim->why.text, "log"), "the log is not named in: %s", sim->why.text);
	probe_without(sim, sim->missing & (sim->missing - 1));
	boot(sim, force_start);
}

static void look_then_write(struct sim *sim)
{
	assemble(sim, LRC_START_FORCE | LRC_START_READONLY);
	lrc_array_suspend(sim->array);
	sim->missing = 0;
	must(sim, reload_table(sim));
	require(lrc_array_resume(sim->array, false, &sim->why),
		"it takes writes without the log that is back");
}

/* A forced look at an array must not cost the flushes that it could not see. */
static void lost_log_found(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 16));

	boot(sim, flush_once_more);
	boot(sim, look_then_write);
	boot(sim, read_and_stop);
}

static unsigned int supers_until_cut;

static void flush_into_outage(struct sim *sim)
{
	assemble(sim, 0);
	sim_write(sim, 0, 8, 0, false);
	begin_outage(sim, sim->members);
	require(sim_flush(sim), "a flush succeeds with no members");
	/* So that a superblock goes out before the checkpoint that leaves this log behind. */
	lrc_array_suspend(sim->array);
	for_each_bit(disk, sim->members)
		afflict(sim, disk, DISK_WELL);
	msleep(10 * MSEC_PER_SEC);
	light_fuse(sim, FUSE_SUPER_WRITE, supers_until_cut);
	must(sim, lrc_array_resume(sim->array, false, &sim->why));
	lrc_array_set(sim->array, LRC_SET_RACE_READS, 1, &sim->why);
	crash(sim);
}

/* No member got the record, so none is to be distrusted for lacking it. */
static void record_nowhere(void)
{
	for (supers_until_cut = 1; supers_until_cut <= 24; supers_until_cut++) {
		struct sim *sim = filled_array(plain_blueprint(1, 0, 1, 2));

		boot(sim, flush_into_outage);
		end_outage(sim);
		boot(sim, read_and_stop);
		sim_free(sim);
	}
}

/* Returns how many blocks cannot be read, having checked that just those are listed. */
static u64 count_unreadable(struct sim *sim)
{
	u64 blocks = sim->size_sectors / 8, first = 0, count = 0, unreadable = 0;

	sim->outage = true;
	for (u64 block = 0; block < blocks; block++) {
		bool listed, fails = sim_read(sim, block * 8, 8);

		if (block >= first + count) {
			int found;

			first = block;
			do {
				found = lrc_array_next_lost(sim->array, &first, &count);
			} while (found == -EAGAIN);
			require(found >= 0, "listing lost ranges gives %d", found);
			if (!found)
				first = blocks;
		}
		listed = block >= first;
		require(listed == fails, "block %llu is %slisted as lost, but %s", block,
			listed ? "" : "not ", fails ? "fails" : "reads");
		unreadable += fails;
	}
	sim->outage = false;
	return unreadable;
}

static void lose_too_many(struct sim *sim)
{
	u64 lost, doomed = some_of(sim->members, 4);

	assemble(sim, 0);
	read_everything(sim);
	sim->outage = true;
	sim->missing = doomed;
	must(sim, reload_table(sim));
	lost = count_unreadable(sim);
	require(lost && lost < sim->size_sectors / 8 / 3, "%llu blocks are unreadable", lost);
	require(get_status(sim)->state == LRC_STATE_FAILED && sim->status.unreadable,
		"the status hides the loss");

	must(sim, lrc_array_give_up(sim->array, &sim->why));
	require(count_unreadable(sim) == lost, "giving up changes what is lost");
	fill(sim, 100);
	sim_flush(sim);
	require(!count_unreadable(sim), "overwriting does not heal");
	rebuild(sim);
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	require(!get_status(sim)->unreadable && sim->status.tolerates == 3,
		"after the rebuild it tolerates %d", sim->status.tolerates);
	sim->members &= ~doomed;
}

static void beyond_tolerance(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 12);
	struct sim *sim;

	/* Enough regions that four losses are sure to be too many for one of them. */
	blueprint.spare = 4;
	blueprint.least_blocks = 16000;
	sim = filled_array(blueprint);
	boot(sim, lose_too_many);
	probe_audit(sim);
}

static void work_around_hung_member(struct sim *sim)
{
	assemble(sim, 0);
	afflict(sim, 3, DISK_STALLED);
	work_and_flush(sim, 300);
	read_everything(sim);
	require(sim->clients.slowest_ns < 5ULL * NSEC_PER_SEC, "a request waited %llu ms",
		sim->clients.slowest_ns / NSEC_PER_MSEC);
	get_status(sim);
	require(member_status(sim, 3)->stalled, "the status does not name the hung member");
	afflict(sim, 3, DISK_WELL);
	msleep(30 * MSEC_PER_SEC);
	require(get_status(sim)->state == LRC_STATE_HEALTHY, "it does not come back by itself");
}

static void hung_member(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, work_around_hung_member);
	probe_audit(sim);
}

/* What the hung path was sent may yet land, on a slot that has been reused by then. */
static void reach_it_by_another_path(struct sim *sim)
{
	unsigned int path = sim->nr_disks++;

	assemble(sim, 0);
	afflict(sim, 3, DISK_STALLED);
	work_and_flush(sim, 50);
	disk_init(&sim->disks[path], path, sim->disks[3].blocks);
	disk_restore(&sim->disks[path], &sim->disks[3].durable);
	sim->uuids[path] = sim->uuids[3];
	sim->members ^= BIT_ULL(3) | BIT_ULL(path);
	must(sim, reload_table(sim));
	msleep(30 * MSEC_PER_SEC);
	get_status(sim);
	require(member_status(sim, path)->state == LRC_MEMBER_OFFLINE &&
		member_status(sim, path)->stalled, "it is back while its writes are out");
	afflict(sim, 3, DISK_WELL);
	msleep(30 * MSEC_PER_SEC);
	require(get_status(sim)->state == LRC_STATE_HEALTHY, "it does not come back by itself");
}

static void second_path(void)
{
	boot(filled_array(plain_blueprint(4, 2, 2, 8)), reach_it_by_another_path);
}

/* The status, the stop and the requests all have to return. */
static void lose_every_member(struct sim *sim)
{
	enum ailment ailment = one_of(DISK_STALLED, DISK_BROKEN, DISK_UNPLUGGED);

	assemble(sim, 0);
	work(sim, 200);
	usleep_range(between(1, 2000), 0);
	sim->outage = true;
	for_each_bit(disk, sim->members)
		afflict(sim, disk, ailment);
	get_status(sim);
	sim_write(sim, 0, 8, 0, false);
	require(sim_flush(sim), "a flush succeeds with no members");
}

static void hung_administration(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	for (int round = 0; round < 6; round++) {
		boot(sim, lose_every_member);
		end_outage(sim);
		boot(sim, read_and_stop);
	}
}

static void reload_while_rebuilding(struct sim *sim)
{
	unsigned int replacement, reloads = 0;

	assemble(sim, 0);
	must(sim, lrc_array_set(sim->array, LRC_SET_REPAIR_MAX_RATE, SZ_64K, &sim->why));
	sim->missing = BIT_ULL(2);
	replacement = new_candidate(sim);
	must(sim,
	     lrc_array_replace(sim->array, &sim->uuids[2], &sim->uuids[replacement], &sim->why));
	for (; get_status(sim)->state != LRC_STATE_HEALTHY && reloads < 10; reloads++) {
		work(sim, 20);
		must(sim, reload_table(sim));
		suspend_and_resume(sim);
	}
	require(reloads, "the rebuild ended before the first reload");
	wait_for_jobs(sim);
}

static void table_reload(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, reload_while_rebuilding);
	probe_losses(sim);
	probe_audit(sim);
}

/* Writes that a read-only table held back are no fault of their members. */
static void flick_read_only(struct sim *sim)
{
	assemble(sim, 0);
	for (int round = 0; round < 150; round++) {
		/* The cleaner and checkpoints go on for a while, for the suspension to cut into. */
		work(sim, 20);
		finish_work(sim);
		lrc_array_suspend(sim->array);
		msleep(100);
		must(sim, lrc_array_resume(sim->array, true, &sim->why));
		usleep_range(1, 0);
		lrc_array_suspend(sim->array);
		must(sim, lrc_array_resume(sim->array, false, &sim->why));
		usleep_range(log_uniform(20000), 0);
		require(get_status(sim)->state == LRC_STATE_HEALTHY, "a member was taken out");
	}
}

static void briefly_read_only(void)
{
	boot(filled_array(plain_blueprint(4, 2, 2, 8)), flick_read_only);
}

static void remove_with_nowhere_to_go(struct sim *sim)
{
	assemble(sim, 0);
	must(sim, lrc_array_set_state(sim->array, &sim->uuids[0], LRC_MEMBER_OFFLINE, false,
				      &sim->why));
	must(sim, lrc_array_remove(sim->array, &sim->uuids[1], &sim->why));
	msleep(60 * MSEC_PER_SEC);
	require(get_status(sim)->jobs[LRC_JOB_RESHAPE].state == LRC_JOB_BLOCKED,
		"the removal is in state %d", sim->status.jobs[LRC_JOB_RESHAPE].state);
	must(sim, lrc_array_set_state(sim->array, &sim->uuids[0], LRC_MEMBER_ONLINE, false,
				      &sim->why));
	wait_for_jobs(sim);
	require(sim->status.nr_members == 8, "it has %u members", sim->status.nr_members);
}

static void blocked_removal(void)
{
	struct blueprint blueprint = plain_blueprint(4, 2, 2, 9);

	blueprint.size_percent = 60;
	blueprint.least_blocks = 16000;
	boot(filled_array(blueprint), remove_with_nowhere_to_go);
}

static void name_one_twice(struct sim *sim)
{
	struct lrc_dev *devs[] = {
		bus_open(&sim->bus, &sim->disks[0], 0), bus_open(&sim->bus, &sim->disks[1], 1),
		bus_open(&sim->bus, &sim->disks[0], 0),
	};

	require(IS_ERR(lrc_array_open(devs, ARRAY_SIZE(devs), &sim->why)), "the array opens");
	for (size_t i = 0; i < ARRAY_SIZE(devs); i++)
		lrc_dev_put(devs[i]);
}

static void intruders(void)
{
	struct sim *sim = filled_array(plain_blueprint(2, 0, 2, 4));
	struct sim *foreign = filled_array(plain_blueprint(2, 0, 2, 4));

	boot(sim, name_one_twice);
	require_named(sim, 0);
	disk_init(&sim->disks[sim->nr_disks++], 4, sim->disks[0].blocks);
	sim->members |= BIT_ULL(4);
	boot(sim, be_refused);
	require_named(sim, 4);
	disk_restore(&sim->disks[4], &foreign->disks[0].durable);
	boot(sim, be_refused);
	require_named(sim, 4);
	disk_restore(&sim->disks[4], &sim->disks[1].durable);
	boot(sim, be_refused);
	require_named(sim, 1);
	require_named(sim, 4);
	sim->members &= ~BIT_ULL(4);
	boot(sim, read_and_stop);
}

static void used_disks(void)
{
	struct sim *sim = filled_array(plain_blueprint(4, 2, 2, 8));

	boot(sim, write_and_crash);
	sim_format(sim);
	boot(sim, read_and_stop);
	boot(sim, write_and_crash);
	boot(sim, read_and_stop);
	probe_audit(sim);
}

const struct scenario member_scenarios[] = {
	{ "write-hole", write_hole },
	{ "stale-member", stale_member },
	{ "rolled-back-member", rolled_back_member },
	{ "rolled-back-slightly", rolled_back_slightly },
	{ "split-brain", split_brain },
	{ "passing-outage", passing_outage },
	{ "lost-log", lost_log },
	{ "lost-log-found", lost_log_found },
	{ "record-nowhere", record_nowhere },
	{ "beyond-tolerance", beyond_tolerance },
	{ "hung-member", hung_member },
	{ "second-path", second_path },
	{ "hung-administration", hung_administration },
	{ "table-reload", table_reload },
	{ "briefly-read-only", briefly_read_only },
	{ "blocked-removal", blocked_removal },
	{ "intruders", intruders },
	{ "used-disks", used_disks },
	{}
};
