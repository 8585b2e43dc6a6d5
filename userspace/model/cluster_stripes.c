// SPDX-License-Identifier: GPL-2.0-only
/* What failures do to the stripes, and their repair: one at a time, nearest to loss first. */
#include "model/cluster_state.h"

static struct fragment *fragments_of(const struct simulation *sim, const struct stripe *stripe)
{
	return &sim->fragments[(stripe - sim->stripes) * sim->code->n];
}

static u64 bit_of(const struct simulation *sim, const struct fragment *fragment)
{
	return BIT_ULL(fragment - sim->fragments - (size_t)fragment->stripe * sim->code->n);
}

/* Takes a fragment off its disk, and puts it on @disk unless that is NO_DISK. */
static void move(struct simulation *sim, struct fragment *fragment, u32 disk)
{
	if (fragment->disk != NO_DISK) {
		list_del(&fragment->on_disk);
		sim->disks[fragment->disk].nr_fragments--;
	}
	fragment->disk = disk;
	if (disk != NO_DISK) {
		list_add(&fragment->on_disk, &sim->disks[disk].fragments);
		sim->disks[disk].nr_fragments++;
	}
}

static void enqueue(struct stripe *stripe, struct list_head *queue)
{
	if (stripe->queued_on == queue)
		return;
	if (stripe->queued_on)
		list_del(&stripe->queue);
	if (queue)
		list_add_tail(&stripe->queue, queue);
	stripe->queued_on = queue;
}

static struct lrc_region_risk risk_of(const struct simulation *sim, const struct stripe *stripe)
{
	u64 missing = stripe->failed | stripe->offline;

	return (struct lrc_region_risk){
		.failed = hweight64(stripe->failed),
		.overdue = hweight64(stripe->overdue),
		.waiting = hweight64(stripe->offline & ~stripe->overdue),
		.margin = lrc_code_margin(sim->code, missing),
	};
}

/* A stripe that is lost stays so, and counts as nothing else. */
static void check_for_loss(struct simulation *sim, struct stripe *stripe)
{
	if (stripe->lost || lrc_code_margin(sim->code, stripe->failed | stripe->latent) >= 0)
		return;
	stripe->lost = true;
	if (!sim->stripes_lost++)
		sim->first_loss = sim->now;
}

static void reassess(struct simulation *sim, struct stripe *stripe)
{
	struct list_head *queue = NULL;
	unsigned int conditions = 0, i;

	if (!stripe->lost && (stripe->failed | stripe->offline)) {
		struct lrc_region_risk risk = risk_of(sim, stripe);

		conditions = BIT(IS_DEGRADED) | (risk.margin == 0) << HAS_NO_MARGIN |
			     (risk.margin < 0) << IS_UNAVAILABLE | !!risk.failed << HAS_FAILED;
		if (lrc_repair_due(sim->policy, &risk, 0))
			queue = &sim->due[risk.margin];
		else if (risk.failed && risk.margin >= 0)
			queue = &sim->held;
	}
	lrc_for_each_fragment(i, conditions ^ stripe->conditions)
		sim->counts[i] += conditions & BIT(i) ? 1 : -1;
	stripe->conditions = conditions;
	enqueue(stripe, stripe == sim->repairing ? NULL : queue);
}

static void destroy(struct simulation *sim, struct fragment *fragment)
{
	struct stripe *stripe = &sim->stripes[fragment->stripe];
	u64 bit = bit_of(sim, fragment);

	move(sim, fragment, NO_DISK);
	stripe->failed |= bit;
	stripe->offline &= ~bit;
	stripe->overdue &= ~bit;
	stripe->latent &= ~bit;
	check_for_loss(sim, stripe);
	reassess(sim, stripe);
}

/* The site has one that is up. */
static u32 pick_disk(struct simulation *sim, unsigned int site)
{
	u32 disk;

	do {
		disk = site * sim->disks_per_site +
		       random_below(&sim->stripe_seed, sim->disks_per_site);
	} while (!disk_is_up(&sim->disks[disk]));
	return disk;
}

bool stripes_place(struct simulation *sim)
{
	u16 sites[LRC_MAX_FRAGMENTS];

	for (u32 s = 0; s < sim->nr_stripes; s++) {
		struct fragment *fragments = fragments_of(sim, &sim->stripes[s]);

		if (lrc_place_region(&sim->placer, sim->code, false, sites))
			return false;
		sim->stripes[s] = (struct stripe){ 0 };
		for (unsigned int f = 0; f < sim->code->n; f++) {
			fragments[f] = (struct fragment){ .disk = NO_DISK, .stripe = s };
			move(sim, &fragments[f], pick_disk(sim, sites[f]));
		}
	}
	return true;
}

static void count_disk(struct simulation *sim, unsigned int site, bool up)
{
	sim->disks_up[site] += up ? 1 : -1;
	sim->placer.sites[site].use = sim->disks_up[site] ? LRC_SITE_ONLINE : LRC_SITE_ABSENT;
	while (up && sim->disks_up[site] == 1 && !list_empty(&sim->blocked))
		reassess(sim, list_first_entry(&sim->blocked, struct stripe, queue));
}

void stripes_disk_changed(struct simulation *sim, u32 index, bool was_up)
{
	struct disk *disk = &sim->disks[index];
	struct fragment *fragment, *next;
	bool up = disk_is_up(disk);

	if (up == was_up && !disk->losses)
		return;
	list_for_each_entry_safe(fragment, next, &disk->fragments, on_disk) {
		struct stripe *stripe = &sim->stripes[fragment->stripe];
		u64 bit = bit_of(sim, fragment);

		if (disk->losses) {
			destroy(sim, fragment);
			continue;
		}
		stripe->offline = up ? stripe->offline & ~bit : stripe->offline | bit;
		stripe->overdue &= ~bit;
		reassess(sim, stripe);
	}
	if (up != was_up)
		count_disk(sim, index / sim->disks_per_site, up);
}

void stripes_disk_overdue(struct simulation *sim, u32 disk)
{
	struct fragment *fragment;

	list_for_each_entry(fragment, &sim->disks[disk].fragments, on_disk) {
		sim->stripes[fragment->stripe].overdue |= bit_of(sim, fragment);
		reassess(sim, &sim->stripes[fragment->stripe]);
	}
}

/* The error falls anywhere on the disk, which is seldom in a fragment of the sample. */
void stripes_latent_error(struct simulation *sim, u32 disk, double found_after)
{
	double place = random_share(&sim->stripe_seed) * sim->cluster->disk_bytes /
		       sim->cluster->fragment_bytes;
	struct fragment *fragment;

	if (place >= sim->disks[disk].nr_fragments)
		return;
	list_for_each_entry(fragment, &sim->disks[disk].fragments, on_disk) {
		if (--place >= 0)
			continue;
		sim->stripes[fragment->stripe].latent |= bit_of(sim, fragment);
		check_for_loss(sim, &sim->stripes[fragment->stripe]);
		reassess(sim, &sim->stripes[fragment->stripe]);
		simulation_schedule(sim, (struct event){ .time = sim->now + found_after,
				    .type = EVENT_SCRUBBED, .subject = fragment - sim->fragments });
		return;
	}
}

void stripes_scrubbed(struct simulation *sim, u32 index)
{
	struct fragment *fragment = &sim->fragments[index];

	if (sim->stripes[fragment->stripe].latent & bit_of(sim, fragment))
		destroy(sim, fragment);
}

static struct stripe *next_to_repair(struct simulation *sim)
{
	struct stripe *stripe;
	struct lrc_region_risk risk;

	for (unsigned int margin = 0; margin <= sim->code->tolerance; margin++)
		if (!list_empty(&sim->due[margin]))
			return list_first_entry(&sim->due[margin], struct stripe, queue);
	if (list_empty(&sim->held))
		return NULL;
	stripe = list_first_entry(&sim->held, struct stripe, queue);
	risk = risk_of(sim, stripe);
	return lrc_repair_due(sim->policy, &risk, (u64)(sim->counts[HAS_FAILED] * sim->weight)) ?
	       stripe : NULL;
}

/* At random, so that when targets are short, parities do not always wait longest. */
static unsigned int take_any(struct simulation *sim, u64 *set)
{
	u64 rest = *set;

	for (u32 skip = random_below(&sim->stripe_seed, hweight64(rest)); skip; skip--)
		rest &= rest - 1;
	*set &= ~BIT_ULL(__ffs64(rest));
	return __ffs64(rest);
}

/* Returns the missing fragments that have somewhere to go. */
static u64 find_targets(struct simulation *sim, const struct stripe *stripe)
{
	const struct fragment *fragments = fragments_of(sim, stripe);
	u16 sites[LRC_MAX_FRAGMENTS];
	u64 missing = stripe->failed | stripe->offline, placed = 0;
	unsigned int f;

	for (f = 0; f < sim->code->n; f++)
		sites[f] = fragments[f].disk == NO_DISK ? LRC_NO_MEMBER :
			   fragments[f].disk / sim->disks_per_site;
	while (missing) {
		u16 before;
		int site;

		f = take_any(sim, &missing);
		before = sites[f];
		/* Another disk of the same rack or machine will do. */
		sites[f] = LRC_NO_MEMBER;
		site = lrc_place_fragment(&sim->placer, sim->code, sites, f);
		sites[f] = site < 0 ? before : site;
		if (site < 0)
			continue;
		sim->repair_disks[f] = pick_disk(sim, site);
		placed |= BIT_ULL(f);
	}
	return placed;
}

void stripes_start_repair(struct simulation *sim)
{
	struct stripe *stripe;

	while (!sim->repairing && (stripe = next_to_repair(sim))) {
		u64 have = lrc_first_fragments(sim->code->n) & ~(stripe->failed | stripe->offline);
		u64 want = find_targets(sim, stripe), sources;
		unsigned int f;
		double moved;

		if (!want || lrc_code_sources(sim->code, have, want, &sources)) {
			enqueue(stripe, &sim->blocked);
			continue;
		}
		/* Reading finds latent errors, and the repair is planned again. */
		if (sources & stripe->latent) {
			lrc_for_each_fragment(f, sources & stripe->latent)
				destroy(sim, &fragments_of(sim, stripe)[f]);
			continue;
		}
		moved = (hweight64(sources) + hweight64(want)) * sim->weight;
		sim->fragments_moved += moved;
		sim->repairing = stripe;
		sim->repair_set = want;
		enqueue(stripe, NULL);
		simulation_schedule(sim, (struct event){ .type = EVENT_REPAIRED, .time = sim->now +
				    moved * sim->cluster->fragment_bytes /
				    sim->cluster->repair_rate });
	}
}

void stripes_finish_repair(struct simulation *sim)
{
	struct stripe *stripe = sim->repairing;
	u64 done = sim->repair_set;
	unsigned int f;

	/* The targets were chosen as a set, so they stand or fall together. */
	lrc_for_each_fragment(f, sim->repair_set)
		if (!disk_is_up(&sim->disks[sim->repair_disks[f]]))
			done = 0;
	lrc_for_each_fragment(f, done)
		move(sim, &fragments_of(sim, stripe)[f], sim->repair_disks[f]);
	stripe->failed &= ~done;
	stripe->offline &= ~done;
	stripe->overdue &= ~done;
	stripe->latent &= ~done;
	sim->repairing = NULL;
	reassess(sim, stripe);
}
