// SPDX-License-Identifier: GPL-2.0-only
/* Clients that make random requests at once, overlapping ones included. */
#include "sim.h"

#define HOT_BLOCKS 12

const struct workload overwrites = {
	.clients = 4, .read_percent = 10, .flush_percent = 3, .max_blocks = 4,
};

void random_workload(struct workload *workload)
{
	*workload = (struct workload){
		.clients = one_of(1, 2, 4, 8, 16),
		.read_percent = one_of(5, 20, 50),
		.flush_percent = one_of(0, 2, 10, 30),
		.discard_percent = one_of(0, 0, 2, 15),
		.fua_percent = one_of(0, 0, 5, 50),
		.zeros_percent = one_of(0, 0, 10),
		.sequential_percent = one_of(0, 0, 30, 95),
		.hot_percent = one_of(0, 10, 70),
		.max_blocks = one_of(1, 4, 16, 16, 100),
		.huge_discards = chance(15),
		.think_ns = one_of(0, 0, 300) * NSEC_PER_USEC,
		.streams = one_of(1, 1, 2, 3, MAX_STREAMS),
	};
	/* Only streams that are seldom flushed get bands of many rows. */
	if (chance(25)) {
		workload->sequential_percent = one_of(80, 100);
		workload->flush_percent = one_of(0, 1);
		workload->fua_percent = 0;
		workload->max_blocks = one_of(16, 100);
	}
}

/* A range of up to @max_blocks within one zone. */
static u64 choose_range(struct sim *sim, u64 max_blocks, bool read, u64 *sectors)
{
	const struct workload *workload = &sim->clients.workload;
	const struct model *model = sim->model;
	const struct zone *zone = &model->zones[below(model->nr_zones)];
	u32 unit = model->unit_sectors < 8 && chance(60) ? model->unit_sectors : 8;
	bool sequential = chance(workload->sequential_percent);
	u64 stream = below(max(workload->streams, 1U)), offset;
	u64 *cursor = &sim->clients.cursors[!read][stream];

	if (sequential && !*cursor)
		*cursor = below(zone->sectors / 8) * 8;
	if (sequential)
		offset = *cursor % zone->sectors;
	else if (chance(workload->hot_percent))
		offset = below(HOT_BLOCKS * 8ULL / unit) * unit % zone->sectors;
	else
		offset = below(zone->sectors / unit) * unit;
	*sectors = min(log_uniform(max_blocks * 8 / unit) * unit, zone->sectors - offset);
	if (sequential)
		*cursor = offset + *sectors;
	return zone->first + offset;
}

void discard_in_pieces(struct sim *sim, u64 sector, u64 sectors)
{
	u64 piece = round_up(sectors / between(2, 8) + 1, 8), end = sector + sectors;

	for (; sector < end; sector += piece) {
		sim_discard(sim, sector, min(piece, end - sector));
		if (chance(30))
			sim_flush(sim);
	}
}

static void random_discard(struct sim *sim)
{
	const struct workload *workload = &sim->clients.workload;
	u64 sectors, sector = choose_range(sim, 4ULL * workload->max_blocks, false, &sectors);

	if (workload->huge_discards && chance(20)) {
		if (chance(30))
			sector = 0;
		sectors = sim->size_sectors - sector;
		if (chance(50))
			sectors = between(1, sectors / sim->model->unit_sectors) *
				  sim->model->unit_sectors;
	}
	if (sectors > 8 * 64 && chance(50))
		discard_in_pieces(sim, sector, sectors);
	else
		sim_discard(sim, sector, sectors);
}

static void random_request(struct sim *sim)
{
	const struct workload *workload = &sim->clients.workload;
	unsigned int roll = below(100);
	u64 sectors, sector;

	if (roll < workload->flush_percent) {
		sim_flush(sim);
		return;
	}
	roll -= workload->flush_percent;
	if (roll < workload->discard_percent) {
		random_discard(sim);
		return;
	}
	roll -= workload->discard_percent;
	sector = choose_range(sim, workload->max_blocks, roll < workload->read_percent, &sectors);
	if (roll < workload->read_percent) {
		sim_read(sim, sector, sectors);
	} else {
		u64 zero_blocks = chance(workload->zeros_percent) ? dice() : 0;

		sim_write(sim, sector, sectors, zero_blocks, chance(workload->fua_percent));
	}
}

static void run_client(void *arg)
{
	struct sim *sim = arg;
	struct clients *clients = &sim->clients;

	while (clients->budget && !sim->bus.dead) {
		clients->budget--;
		random_request(sim);
		if (clients->workload.think_ns)
			shim_sleep_ns(below(clients->workload.think_ns), SHIM_SITE);
	}
	clients->busy--;
	wake_up(&clients->changed);
}

void work(struct sim *sim, u64 requests)
{
	struct clients *clients = &sim->clients;

	clients->budget += requests;
	for (; clients->busy < clients->workload.clients; clients->busy++)
		fiber_spawn(run_client, sim, "client");
}

void finish_work(struct sim *sim)
{
	wait_event(sim->clients.changed, !sim->clients.busy);
}

void work_and_flush(struct sim *sim, u64 requests)
{
	work(sim, requests);
	finish_work(sim);
	sim_flush(sim);
}

void write_and_stop(struct sim *sim)
{
	assemble(sim, 0);
	work_and_flush(sim, 150);
}

void write_and_crash(struct sim *sim)
{
	write_and_stop(sim);
	crash(sim);
}
