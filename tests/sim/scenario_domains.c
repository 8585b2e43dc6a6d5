// SPDX-License-Identifier: GPL-2.0-only
/* The loss of a whole fault domain, which must spare a copy of the log and of the region table. */
#include "sim.h"

/* Of three mirrored disks in two domains, disk 1 is alone in its own. */
#define LONE_DISK	BIT_ULL(1)
#define PAIRED_DISKS	(BIT_ULL(0) | BIT_ULL(2))

static struct sim *lopsided_mirror(void)
{
	struct blueprint blueprint = plain_blueprint(1, 0, 1, 3);
	struct sim *sim;

	blueprint.fault_domains = 2;
	blueprint.size_percent = 60;
	blueprint.geo.log_blocks = 64;
	sim = filled_array(blueprint);
	require(sim->blueprint.fault_domains, "the domains were refused");
	return sim;
}

static void fault_domains(void)
{
	struct blueprint blueprint = plain_blueprint(12, 2, 2, 16);
	struct sim *sim;

	blueprint.fault_domains = 4;
	sim = filled_array(blueprint);
	boot(sim, write_and_crash);
	for (unsigned int domain = 0; domain < 4; domain++)
		probe_without(sim, 0x1111ULL << domain);
}

static void start_short_then_heal(struct sim *sim)
{
	sim->missing = LONE_DISK;
	assemble(sim, 0);
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	heal(sim);
	crash(sim);
}

/* While a domain is away, the others can give a full number of copies. */
static void domain_returns(void)
{
	struct sim *sim = lopsided_mirror();

	boot(sim, start_short_then_heal);
	probe_without(sim, PAIRED_DISKS);
}

static u64 table_holders;

static void gather_table_in_one_domain(struct sim *sim)
{
	struct lrc_member_change changes[MAX_DISKS] = {};
	const struct lrc_place *place;

	assemble(sim, 0);
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	place = &lrc_array_super(sim->array)->table.place;
	table_holders = 0;
	for (unsigned int i = 0; i < place->copies; i++)
		table_holders |= BIT_ULL(place->member[i]);
	for (unsigned int i = 0; i < sim->nr_disks; i++) {
		changes[i].member = sim->uuids[i];
		changes[i].fault_domain = table_holders & BIT_ULL(i) ? "left" : "right";
	}
	must(sim, lrc_array_set_domains(sim->array, changes, sim->nr_disks, &sim->why));
	sim->rules_changed = true;
	heal(sim);
	crash(sim);
}

static void domains_set_later(void)
{
	struct blueprint blueprint = plain_blueprint(1, 0, 1, 4);
	struct sim *sim;

	blueprint.size_percent = 60;
	sim = sim_create(&blueprint);
	boot(sim, gather_table_in_one_domain);
	probe_without(sim, table_holders);
}

static unsigned int flushes_until_cut;

static void flush_until_cut(struct sim *sim)
{
	assemble(sim, 0);
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	for (unsigned int i = 0; i < flushes_until_cut; i++)
		sim_write(sim, 8ULL * i, 8, 0, true);
	crash(sim);
}

/* The lone disk takes a copy of every record, so its ring is the first to fill. */
static void domain_ring_full(void)
{
	struct sim *sim = lopsided_mirror();

	for (unsigned int round = 0; round < 150; round++) {
		flushes_until_cut = between(15, 40);
		boot(sim, flush_until_cut);
		probe_without(sim, PAIRED_DISKS);
	}
}

const struct scenario domain_scenarios[] = {
	{ "fault-domains", fault_domains },
	{ "domain-returns", domain_returns },
	{ "domains-set-later", domains_set_later },
	{ "domain-ring-full", domain_ring_full },
	{}
};
