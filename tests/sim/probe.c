// SPDX-License-Identifier: GPL-2.0-only
/* Questions put to a snapshot of the disks, so that the run itself is not disturbed. */
#include "array/audit.h"
#include "sim.h"

static struct sim *well_snapshot(const struct sim *sim)
{
	struct sim *copy = snapshot(sim);

	for (unsigned int i = 0; i < copy->nr_disks; i++)
		copy->disks[i].ailment = DISK_WELL;
	copy->outage = false;
	return copy;
}

static void start_and_read(struct sim *sim)
{
	assemble(sim, chance(80) ? LRC_START_READONLY : 0);
	read_everything(sim);
}

static void read_unless_refused(struct sim *sim)
{
	if (!try_assemble(sim, LRC_START_READONLY))
		read_everything(sim);
	else
		require(strstr(sim->why.text, "the log is lost") ||
			strstr(sim->why.text, "no copy of the region table"), "%s", sim->why.text);
}

static void probe(const struct sim *sim, u64 dropped, void (*body)(struct sim *sim))
{
	struct sim *copy = well_snapshot(sim);

	copy->missing = dropped;
	boot(copy, body);
	sim_free(copy);
	tally->loss_probes++;
}

void probe_without(const struct sim *sim, u64 dropped)
{
	probe(sim, dropped, start_and_read);
}

/* The members of the fault domain that a random member is in. */
static u64 random_fault_domain(const struct sim *sim, u64 online)
{
	const char *name = member_status(sim, __ffs64(some_of(online, 1)))->fault_domain;
	u64 disks = 0;

	for_each_bit(disk, online)
		if (name[0] && !strcmp(member_status(sim, disk)->fault_domain, name))
			disks |= BIT_ULL(disk);
	return disks;
}

/* What the status claimed at the cut, less the faults that it could not know of. */
static bool losses_by_status(const struct sim *sim, u64 *dropped)
{
	u64 absent = disks_in_state(sim, LRC_MEMBER_OFFLINE) | disks_in_state(sim, LRC_MEMBER_FAILED);
	u64 hidden = (sim->silent | sim->unnoticed | sim->missing) & ~absent;
	int spare = sim->status.tolerates - (int)hweight64(hidden);

	if (sim->status.state == LRC_STATE_FAILED || spare < 0)
		return false;
	*dropped = absent | hidden | some_of(sim->members & ~absent & ~hidden, spare);
	return true;
}

void probe_losses(const struct sim *sim)
{
	int spare = (int)sim->tolerance - (int)hweight64(sim->tainted);
	void (*body)(struct sim *sim) = start_and_read;
	u64 dropped;

	if (sim->status_at_cut && !sim->tainted && sim->blueprint.fault_domains &&
	    !sim->rules_changed && sim->status.state == LRC_STATE_HEALTHY && chance(40)) {
		dropped = random_fault_domain(sim, disks_in_state(sim, LRC_MEMBER_ONLINE));
		event("probe without fault domain %#llx", dropped);
	} else if (sim->status_at_cut && (spare < 0 || chance(60)) &&
		   losses_by_status(sim, &dropped)) {
		event("probe without %#llx, as the status allows", dropped);
		/* Past the tolerance, it may be running on a log or table that only RAM has. */
		if (!sim->status.tolerates && hweight64(dropped) > sim->tolerance)
			body = read_unless_refused;
	} else {
		dropped = spare < 0 ? 0 : some_of(sim->members & ~sim->tainted, spare);
		/* Damage that is left in place must be found and read around. */
		if (spare >= 0)
			dropped |= sim->tainted & (chance(50) ? U64_MAX : dice());
		event("probe without %#llx, as the layout allows", dropped);
	}
	probe(sim, dropped, body);
}

static void report_problem(void *context, const char *text)
{
	const struct sim *sim = context;

	if (trace_level || !sim->rules_changed)
		printf("# audit: %s\n", text);
}

static void start_and_audit(struct sim *sim)
{
	int problems;

	assemble(sim, LRC_START_READONLY);
	problems = lrc_array_audit(sim->array, report_problem, sim);
	/* The audit names each misplaced region, which is no fault until it could be moved. */
	if (sim->rules_changed)
		problems -= (int)sim->status.violations;
	require(!problems, "the audit returns %d", problems);
}

void probe_audit(const struct sim *sim)
{
	struct sim *copy = well_snapshot(sim);

	copy->missing = sim->silent;
	boot(copy, start_and_audit);
	sim_free(copy);
	tally->audits++;
}
