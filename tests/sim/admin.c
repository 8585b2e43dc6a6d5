// SPDX-License-Identifier: GPL-2.0-only
/* What an operator does to a running array. */
#include "sim.h"

#define POLL_LIMIT_MS	2000
/* More would only slow the run down. */
#define MAX_MEMBERS	22

/* The engine may refuse a change, but not without a reason. Returns whether it was made. */
static bool attempted(struct sim *sim, int error)
{
	require(!error || sim->why.text[0], "error %d comes with no reason", error);
	event("  %s", error ? sim->why.text : "done");
	sim->why.text[0] = 0;
	if (error)
		tally->admin_refused++;
	else
		tally->admin_done++;
	return !error;
}

unsigned int new_candidate(struct sim *sim)
{
	unsigned int index = sim->nr_disks, failures = allocation_failure_percent;
	const struct lrc_super *super = lrc_array_super(sim->array);
	u64 blocks = sim->member_blocks * (sim->blueprint.mixed_sizes ? 2 : 1);
	struct lrc_dev *dev;

	require(index < MAX_DISKS, "the simulator has run out of disks");
	event("d%u is a new disk", index);
	allocation_failure_percent = 0;
	disk_init(&sim->disks[sim->nr_disks++], index, blocks);
	dev = bus_open(&sim->bus, &sim->disks[index], index);
	require(!lrc_label_candidate(dev, super, &sim->uuids[index]), "cannot label a candidate");
	lrc_dev_put(dev);
	sim->members |= BIT_ULL(index);
	must(sim, reload_table(sim));
	allocation_failure_percent = failures;
	return index;
}

static bool jobs_idle(const struct lrc_status *status)
{
	for (int job = 0; job < LRC_NR_JOBS; job++)
		if (status->jobs[job].state != LRC_JOB_IDLE)
			return false;
	return true;
}

void wait_for_jobs(struct sim *sim)
{
	const struct lrc_job_status *jobs = sim->status.jobs;
	u64 deadline = ktime_get_ns() + 900ULL * NSEC_PER_SEC;

	making_progress();
	for (u64 ms = 2; !jobs_idle(get_status(sim)); ms = min_t(u64, 2 * ms, POLL_LIMIT_MS)) {
		require(ktime_get_ns() < deadline,
			"jobs never end: rebuild %d, scrub %d, reshape %d, convert %d, defrag %d (enum lrc_job_state); %u regions degraded, %u free",
			jobs[0].state, jobs[1].state, jobs[2].state, jobs[3].state, jobs[4].state,
			sim->status.regions_degraded, sim->status.regions_free);
		msleep(ms);
	}
}

void scrub(struct sim *sim)
{
	event("scrub");
	must(sim, lrc_array_job(sim->array, LRC_JOB_SCRUB, LRC_JOB_START, &sim->why));
	wait_for_jobs(sim);
}

void rebuild(struct sim *sim)
{
	must(sim, lrc_array_job(sim->array, LRC_JOB_REBUILD, LRC_JOB_START, &sim->why));
	wait_for_jobs(sim);
}

static void replace_for_good(struct sim *sim, unsigned int disk)
{
	unsigned int replacement = new_candidate(sim);

	event("replace d%u with d%u for good", disk, replacement);
	if (attempted(sim, lrc_array_replace(sim->array, &sim->uuids[disk],
					     &sim->uuids[replacement], &sim->why)))
		sim->missing |= BIT_ULL(disk);
}

static void bring_members_back(struct sim *sim)
{
	u64 absent, doomed = 0;

	get_status(sim);
	absent = disks_in_state(sim, LRC_MEMBER_OFFLINE) | disks_in_state(sim, LRC_MEMBER_FAILED);
	if (hweight64(sim->tainted) <= sim->tolerance && sim->nr_disks < MAX_DISKS - 8 &&
	    sim->status.jobs[LRC_JOB_RESHAPE].state == LRC_JOB_IDLE && chance(30))
		doomed = some_of(absent, 1);
	sim->missing &= doomed;
	for_each_bit(disk, sim->members)
		if (sim->disks[disk].ailment != DISK_WELL)
			afflict(sim, disk, DISK_WELL);
	/* Errors that are on their way would undo what follows. */
	if (sim->tainted)
		msleep(500);
	await_disks(sim);
	for_each_bit(disk, doomed) {
		sim->missing &= ~BIT_ULL(disk);
		replace_for_good(sim, disk);
	}
	must(sim, reload_table(sim));
	get_status(sim);
	absent = disks_in_state(sim, LRC_MEMBER_OFFLINE) | disks_in_state(sim, LRC_MEMBER_FAILED);
	for_each_bit(disk, absent & ~sim->missing) {
		int error;

		/* Repair may have met a slow sector on it since. */
		await_disks(sim);
		event("online d%llu", disk);
		error = lrc_array_set_state(sim->array, &sim->uuids[disk], LRC_MEMBER_ONLINE, false,
					    &sim->why);
		/* One that was leaving may just have left. */
		get_status(sim);
		require(!error || !member_status(sim, disk), "d%llu cannot come back: %s", disk,
			sim->why.text);
	}
}

static void repair_everything(struct sim *sim)
{
	bring_members_back(sim);
	for (int job = 0; job < LRC_NR_JOBS; job++)
		if (get_status(sim)->jobs[job].state == LRC_JOB_PAUSED)
			must(sim, lrc_array_job(sim->array, job, LRC_JOB_RESUME, &sim->why));
	rebuild(sim);
	if (sim->silent)
		scrub(sim);
	/* A bad sector can keep its member away for longer than a short io_timeout. */
	for (int again = 0; sim->silent && sim->status.scrub_skipped; again++) {
		require(again < 40, "every scrub skips %llu blocks", sim->status.scrub_skipped);
		await_disks(sim);
		scrub(sim);
	}
	if (!sim->rules_changed)
		return;
	for (int seconds = 0; get_status(sim)->violations; seconds++) {
		require(seconds < 300, "%u regions stay misplaced", sim->status.violations);
		msleep(MSEC_PER_SEC);
	}
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	get_status(sim);
}

void heal(struct sim *sim)
{
	const struct lrc_status *status = &sim->status;
	unsigned int failures = allocation_failure_percent;

	event("heal");
	sim->ambush = false;
	allocation_failure_percent = 0;
	repair_everything(sim);
	require(status->state == LRC_STATE_HEALTHY && !status->unreadable &&
		status->tolerates == (int)lrc_layout_tolerance(status->layout),
		"after repair: state %d, tolerates %d of %u, %u regions degraded, %u damaged",
		status->state, status->tolerates, lrc_layout_tolerance(status->layout),
		status->regions_degraded, status->regions_damaged);
	sim->members &= ~disks_in_state(sim, LRC_MEMBER_VACANT);
	sim->missing = 0;
	must(sim, reload_table(sim));
	if (sim->bus.dead)
		crash(sim);
	sim->tolerance = lrc_layout_tolerance(status->layout);
	sim->tainted = 0;
	sim->silent = 0;
	sim->unnoticed = 0;
	sim->rules_changed = false;
	allocation_failure_percent = failures;
	tally->heals++;
	event("healed");
}

void suspend_and_resume(struct sim *sim)
{
	unsigned int failures = allocation_failure_percent;
	bool readonly = chance(30);
	u64 began;

	finish_work(sim);
	event("suspend");
	began = model_tick(sim->model);
	lrc_array_suspend(sim->array);
	if (!sim->bus.dead)
		model_flushed(sim->model, began);
	sim->bus.no_writes = "the array is suspended";
	allocation_failure_percent = 0;
	msleep(log_uniform(8000));
	if (chance(15))
		crash(sim);
	if (readonly) {
		must(sim, lrc_array_resume(sim->array, true, &sim->why));
		read_everything(sim);
		lrc_array_suspend(sim->array);
	}
	event("resume");
	sim->bus.no_writes = NULL;
	must(sim, lrc_array_resume(sim->array, false, &sim->why));
	allocation_failure_percent = failures;
}

static void take_out(struct sim *sim)
{
	enum lrc_member_state state = chance(50) ? LRC_MEMBER_OFFLINE : LRC_MEMBER_FAILED;
	int disk = choose_victim(sim);

	if (disk < 0)
		return;
	taint(sim, BIT_ULL(disk), false);
	if (chance(25)) {
		sim->missing |= BIT_ULL(disk);
		attempted(sim, reload_table(sim));
		return;
	}
	event("%s d%d", state == LRC_MEMBER_OFFLINE ? "offline" : "fail", disk);
	attempted(sim, lrc_array_set_state(sim->array, &sim->uuids[disk], state, false, &sim->why));
}

static void put_back(struct sim *sim)
{
	for_each_bit(disk, some_of(sim->tainted & sim->members, 1)) {
		afflict(sim, disk, DISK_WELL);
		sim->missing &= ~BIT_ULL(disk);
		attempted(sim, reload_table(sim));
		event("online d%llu", disk);
		attempted(sim, chance(30) ? lrc_array_revive(sim->array, &sim->why) :
			  lrc_array_set_state(sim->array, &sim->uuids[disk], LRC_MEMBER_ONLINE,
					      false, &sim->why));
	}
}

static bool room_for_a_disk(const struct sim *sim)
{
	return sim->nr_disks < MAX_DISKS - 8 && hweight64(sim->members) < MAX_MEMBERS;
}

static void add_member(struct sim *sim)
{
	struct lrc_member_change change = { .fault_domain = "", .upgrade_domain = "" };

	if (!room_for_a_disk(sim))
		return;
	change.member = sim->uuids[new_candidate(sim)];
	event("add it");
	attempted(sim, lrc_array_add(sim->array, &change, 1, &sim->why));
}

static void replace_member(struct sim *sim)
{
	unsigned int old = __ffs64(some_of(sim->members, 1)), replacement;

	if (!room_for_a_disk(sim))
		return;
	replacement = new_candidate(sim);
	event("replace d%u with it", old);
	attempted(sim, lrc_array_replace(sim->array, &sim->uuids[old], &sim->uuids[replacement],
					 &sim->why));
}

static void remove_member(struct sim *sim)
{
	unsigned int disk = __ffs64(some_of(sim->members, 1));

	event("remove d%u", disk);
	attempted(sim, lrc_array_remove(sim->array, &sim->uuids[disk], &sim->why));
}

static void change_layout(struct sim *sim)
{
	struct lrc_layout layout = random_layout(hweight64(sim->members));
	unsigned int before = sim->tolerance;

	if (hweight64(sim->tainted) > lrc_layout_tolerance(layout))
		return;
	event("convert to (%u,%u,%u)", layout.k, layout.l, layout.r);
	sim->rules_changed = true;
	sim->tolerance = min(before, lrc_layout_tolerance(layout));
	if (!attempted(sim, lrc_array_convert(sim->array, layout, &sim->why)))
		sim->tolerance = before;
}

static void grow_device(struct sim *sim)
{
	u64 blocks = chance(50) ? 0 : sim->size_sectors / 8 + between(1, 300);

	event("resize to %llu", blocks);
	if (attempted(sim, lrc_array_resize(sim->array, blocks, &sim->why)))
		follow_growth(sim, get_status(sim)->size_bytes / LRC_BLOCK_SIZE);
}

static void control_job(struct sim *sim)
{
	enum lrc_job job = below(LRC_NR_JOBS);
	enum lrc_job_action action = one_of(LRC_JOB_START, LRC_JOB_START, LRC_JOB_PAUSE,
					    LRC_JOB_RESUME, LRC_JOB_CANCEL);

	event("job %d, action %d", job, action);
	attempted(sim, lrc_array_job(sim->array, job, action, &sim->why));
}

/* Half the time, the power fails while it is at work. */
static void start_defrag(struct sim *sim)
{
	event("defrag");
	if (attempted(sim, lrc_array_job(sim->array, LRC_JOB_DEFRAG, LRC_JOB_START, &sim->why)) &&
	    chance(50))
		light_fuse(sim, FUSE_WRITE, log_uniform(64ULL * hweight64(sim->members)));
}

static void change_setting(struct sim *sim)
{
	enum lrc_setting setting = below(LRC_NR_SETTINGS);
	u64 value = random_setting(setting);

	event("set %s=%llu", lrc_settings[setting].name, value);
	attempted(sim, lrc_array_set(sim->array, setting, value, &sim->why));
}

static void change_domain(struct sim *sim)
{
	unsigned int disk = __ffs64(some_of(sim->members, 1));
	struct lrc_member_change change = { .member = sim->uuids[disk] };
	char name[LRC_DOMAIN_SIZE] = "";
	bool upgrade = chance(30);

	if (chance(80))
		snprintf(name, sizeof(name), "%c%llu", "fu"[upgrade], below(4));
	sim->rules_changed = true;
	*(upgrade ? &change.upgrade_domain : &change.fault_domain) = name;
	event("put d%u in %s domain \"%s\"", disk, upgrade ? "upgrade" : "fault", name);
	attempted(sim, lrc_array_set_domains(sim->array, &change, 1, &sim->why));
}

bool upgrade(struct sim *sim)
{
	bool real = get_status(sim)->features != LRC_ALL_FEATURES, done;

	event("upgrade");
	sim->upgrade_begun = true;
	tally->upgrades_begun += real;
	done = attempted(sim, lrc_array_upgrade(sim->array, LRC_ALL_FEATURES, &sim->why));
	if (sim->bus.dead)
		crash(sim);
	tally->upgrades_ended += real;
	if (done)
		sim->features = LRC_ALL_FEATURES;
	return done;
}

static void convert_checksums(struct sim *sim)
{
	event("convert checksums");
	attempted(sim, lrc_array_convert_checksums(sim->array, &sim->why));
}

/* An array is upgraded only once, so the power cut is not left to chance. */
static void upgrade_at_risk(struct sim *sim)
{
	if (!get_status(sim)->features && chance(50))
		light_fuse(sim, FUSE_WRITE, log_uniform(16ULL * hweight64(sim->members)));
	if (upgrade(sim) && chance(30))
		convert_checksums(sim);
}

static void save_now(struct sim *sim)
{
	event("checkpoint");
	attempted(sim, lrc_array_checkpoint(sim->array, &sim->why));
}

void random_administration(struct sim *sim)
{
	static void (*const actions[])(struct sim *sim) = {
		take_out, take_out, put_back, put_back, add_member, replace_member, remove_member,
		change_layout, grow_device, control_job, control_job, change_setting,
		change_domain, save_now, suspend_and_resume, upgrade_at_risk, convert_checksums,
		start_defrag,
	};

	sim->why.text[0] = 0;
	actions[below(ARRAY_SIZE(actions))](sim);
}
