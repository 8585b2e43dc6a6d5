// SPDX-License-Identifier: GPL-2.0-only
/* Booting, assembling, stopping, and losing power. */
#include "sim.h"

/* In virtual time. Far beyond every timeout of the engine. */
#define PATIENCE_NS (1800ULL * NSEC_PER_SEC)

unsigned int allocation_failure_percent;

static struct sim *booted;
static u64 hang_deadline;

static void explain(void)
{
	if (booted && booted->array)
		dump_engine(booted->array);
}

static bool fail_allocation(size_t size, gfp_t gfp)
{
	if (!allocation_failure_percent)
		return false;
	if ((gfp & __GFP_DIRECT_RECLAIM) && booted && booted->running && booted->array && chance(5))
		lrc_array_reclaim(booted->array, log_uniform(4096));
	return chance(allocation_failure_percent);
}

void making_progress(void)
{
	hang_deadline = ktime_get_ns() + PATIENCE_NS;
	fiber_set_time_limit(2 * PATIENCE_NS);
}

static __noreturn void sleep_until_killed(void)
{
	for (;;)
		msleep(MSEC_PER_SEC);
}

void crash(struct sim *sim)
{
	bus_cut_power(&sim->bus);
	sleep_until_killed();
}

void light_fuse(struct sim *sim, enum fuse fuse, u64 length)
{
	sim->bus.fuse = fuse;
	sim->bus.fuse_length = length;
}

static void run_body(void *arg)
{
	struct sim *sim = arg;

	sim->body(sim);
	if (sim->array)
		shut_down(sim);
	if (sim->bus.dead)
		return;
	require(!fiber_live_allocations(), "%zu allocations are leaked", fiber_live_allocations());
	bus_stop(&sim->bus);
	complete(&sim->bus.blown);
}

static void count_work(const struct sim *sim)
{
	if (sim->is_snapshot)
		return;
	tally->checkpoints += sim->status.counters[LRC_COUNT_CHECKPOINTS];
	tally->read_ahead += sim->status.counters[LRC_COUNT_READ_AHEAD_BYTES] / LRC_BLOCK_SIZE;
	tally->defragmented += sim->status.counters[LRC_COUNT_DEFRAGMENTED_BYTES] / LRC_BLOCK_SIZE;
	tally->cleaned += sim->status.counters[LRC_COUNT_CLEANED_REGIONS];
}

static void check_status(const struct lrc_status *status)
{
	require(status->state != LRC_STATE_HEALTHY || !status->regions_damaged,
		"it is called healthy, with blocks that have no redundancy");
}

/* The operator runs on while this waits for a lock, and must not see a half-filled status. */
static void take_status_at_cut(struct sim *sim)
{
	static struct lrc_status status;

	lrc_array_status(sim->array, &status);
	check_status(&status);
	sim->status = status;
}

bool boot(struct sim *sim, void (*body)(struct sim *sim))
{
	event("---- power on%s", sim->is_snapshot ? ", with a snapshot" : "");
	making_progress();
	fiber_fail_allocation = fail_allocation;
	allocation_failure_percent = 0;
	explain_failure = explain;
	booted = sim;
	sim->array = NULL;
	sim->running = false;
	sim->recovered = false;
	sim->body = body;
	clients_reset(&sim->clients);
	bus_start(&sim->bus, sim->blueprint.geo.log_blocks);
	fiber_spawn(run_body, sim, "operator");
	while (!wait_for_completion_timeout(&sim->bus.blown, 10UL * HZ)) {
		if (ktime_get_ns() > hang_deadline) {
			fiber_dump();
			fail("hang");
		}
	}

	sim->status_at_cut = sim->running;
	if (sim->running) {
		take_status_at_cut(sim);
		count_work(sim);
		tally->crashes_in_bands += sim->bus.dead && !sim->is_snapshot && has_tall_band(sim);
	}
	if (sim->bus.dead)
		event("power cut; tolerates %d", sim->running ? sim->status.tolerates : -1);
	booted = NULL;
	fiber_power_cut();
	clients_abandon(&sim->clients);
	for (unsigned int i = 0; i < sim->nr_disks; i++) {
		disk_lose_cache(&sim->disks[i]);
		sim->disks[i].spin_up_ns = 0;
		sim->disks[i].was_reset = false;
	}
	if (!sim->is_snapshot)
		model_power_cut(sim->model);
	msleep(MSEC_PER_SEC);
	return sim->bus.dead;
}

/* In random order. */
static unsigned int open_table(struct sim *sim, struct lrc_dev **devs)
{
	unsigned int count = 0;

	for_each_bit(disk, sim->members & ~sim->missing) {
		unsigned int at = below(count + 1);

		devs[count] = bus_open(&sim->bus, &sim->disks[disk], disk);
		swap(devs[at], devs[count]);
		count++;
	}
	return count;
}

static void close_table(struct lrc_dev **devs, unsigned int count)
{
	while (count)
		lrc_dev_put(devs[--count]);
}

int reload_table(struct sim *sim)
{
	struct lrc_dev *devs[MAX_DISKS];
	unsigned int count = open_table(sim, devs);
	int error;

	event("reload with %#llx", sim->members & ~sim->missing);
	error = lrc_array_check_devs(sim->array, devs, count, &sim->why);
	if (!error)
		error = lrc_array_set_devs(sim->array, devs, count, &sim->why);
	close_table(devs, count);
	return error;
}

/* Stalled I/O comes back only now, to an array that no longer expects it. */
static void destroy(struct sim *sim)
{
	struct lrc_array *array = sim->array;
	bool stalled = false;

	sim->ambush = false;
	for (unsigned int i = 0; i < sim->nr_disks; i++) {
		stalled |= sim->disks[i].ailment == DISK_STALLED;
		if (sim->disks[i].ailment == DISK_STALLED)
			afflict(sim, i, DISK_WELL);
	}
	sim->array = NULL;
	if (array)
		lrc_array_destroy(array);
	/* A label that was given up on is freed when its read ends. */
	if (stalled)
		msleep(MSEC_PER_SEC);
	while (!bus_is_idle(&sim->bus))
		msleep(MSEC_PER_SEC);
}

int try_assemble(struct sim *sim, unsigned int flags)
{
	struct lrc_dev *devs[MAX_DISKS];
	unsigned int count = open_table(sim, devs);
	struct lrc_array *array;
	int error;

	event("assemble %#llx, flags %u", sim->members & ~sim->missing, flags);
	sim->why.text[0] = 0;
	sim->bus.no_writes = "the array is being opened";
	array = lrc_array_open(devs, count, &sim->why);
	close_table(devs, count);
	error = PTR_ERR_OR_ZERO(array);
	if (!error) {
		sim->array = array;
		sim->bus.no_writes = flags & LRC_START_READONLY ? "the array is read-only" : NULL;
		error = lrc_array_start(array, flags, &sim->why);
	}
	if (error) {
		event("refused (%d): %s", error, sim->why.text);
		require(sim->why.text[0], "error %d comes with no reason", error);
		destroy(sim);
		return error;
	}
	get_status(sim);
	require((sim->status.features & sim->features) == sim->features, "an upgrade is forgotten");
	require(!sim->blueprint.format_1 || sim->upgrade_begun || !sim->status.features,
		"it has upgraded itself");
	sim->running = true;
	sim->recovered = !(flags & LRC_START_READONLY) && sim->status.state != LRC_STATE_FAILED;
	event("started: state %d, tolerates %d", sim->status.state, sim->status.tolerates);
	return 0;
}

void assemble(struct sim *sim, unsigned int flags)
{
	must(sim, try_assemble(sim, flags));
}

void shut_down(struct sim *sim)
{
	u64 began;
	bool flushes;

	finish_work(sim);
	began = model_tick(sim->model);
	flushes = get_status(sim)->state != LRC_STATE_FAILED && !sim->status.readonly &&
		  !sim->outage && !sim->is_snapshot;
	if (sim->bus.dead)
		sleep_until_killed();
	event("stop");
	count_work(sim);
	sim->running = false;
	lrc_array_stop(sim->array);
	if (flushes && !sim->bus.dead)
		model_flushed(sim->model, began);
	destroy(sim);
}

const struct lrc_member_status *member_status(const struct sim *sim, unsigned int disk)
{
	for (unsigned int i = 0; i < sim->status.nr_members; i++) {
		const struct lrc_member_status *member = &sim->status.members[i];

		if (member->state != LRC_MEMBER_VACANT && uuid_equal(&member->uuid, &sim->uuids[disk]))
			return member;
	}
	return NULL;
}

u64 disks_in_state(const struct sim *sim, enum lrc_member_state state)
{
	u64 disks = 0;

	for_each_bit(disk, sim->members) {
		const struct lrc_member_status *member = member_status(sim, disk);

		if ((member ? member->state : LRC_MEMBER_VACANT) == state)
			disks |= BIT_ULL(disk);
	}
	return disks;
}

const struct lrc_status *get_status(struct sim *sim)
{
	lrc_array_status(sim->array, &sim->status);
	check_status(&sim->status);
	check_indexes(sim);
	return &sim->status;
}

struct sim *snapshot(const struct sim *sim)
{
	struct sim *copy = must_alloc(sizeof(*copy));

	memcpy(copy, sim, offsetof(struct sim, bus));
	memset(copy->past, 0, sizeof(copy->past));
	copy->is_snapshot = true;
	for (unsigned int i = 0; i < sim->nr_disks; i++)
		disk_clone(&copy->disks[i], &sim->disks[i]);
	return copy;
}

void sim_free(struct sim *sim)
{
	for (unsigned int i = 0; i < sim->nr_disks; i++) {
		disk_free(&sim->disks[i]);
		image_free(&sim->past[i]);
	}
	free(sim);
}
