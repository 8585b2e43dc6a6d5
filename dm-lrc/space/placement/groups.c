// SPDX-License-Identifier: GPL-2.0-only
/*
 * Which group each member belongs to, for grouped placement. The best split is
 * a partitioning problem, so this starts from one that keeps the rules and
 * improves it for a bounded time.
 */
#include "space/placement/internal.h"

/* How many members' worth of networks the improvement may solve. */
#define IMPROVE_EFFORT	100000U

struct grouping {
	struct lrc_placer *placer;
	const struct lrc_code *code;
	unsigned int rules;
	unsigned int nr_open;	/* the sites that may change, which scratch.lost lists */
	unsigned int effort;
	u32 regions;
};

/* Groups 0 to l - 1, then the global parities. */
static unsigned int count_groups(const struct lrc_code *code)
{
	return code->layout.l + !!code->layout.r;
}

static u8 nth_group(const struct lrc_code *code, unsigned int nth)
{
	return nth < code->layout.l ? nth : LRC_NO_GROUP;
}

static void supply_slots(struct lrc_placer *placer, bool only_unset)
{
	unsigned int i;

	lrc_for_each_site(i, placer) {
		const struct lrc_site *site = &placer->sites[i];
		bool wanted = !only_unset || site->group == LRC_GROUP_UNSET;

		placer->scratch.supply[i] = wanted && site->use != LRC_SITE_NONE ? site->slots : 0;
	}
}

/* A spread region keeps the rules of domains, so its roles are groups that do. */
static bool group_one_region(struct grouping *g)
{
	u16 members[LRC_MAX_FRAGMENTS];
	unsigned int f;

	supply_slots(g->placer, true);
	if (lrc_place_on_largest(g->placer, g->code, g->rules & ~LRC_RULE_GROUP, members))
		return false;
	for (f = 0; f < g->code->n; f++)
		g->placer->sites[members[f]].group = g->code->group[f];
	return true;
}

/* Lower for a group that is short of members, then of slots, then of @site's domains. */
static u64 group_plenty(const struct grouping *g, u8 group, const struct lrc_site *site)
{
	unsigned int fragments = hweight64(lrc_group_fragments(g->code, group));
	unsigned int members = 0, neighbours = 0, i;
	u64 slots = 0;

	lrc_for_each_site(i, g->placer) {
		const struct lrc_site *other = &g->placer->sites[i];

		if (other->use == LRC_SITE_NONE || other->group != group)
			continue;
		members++;
		slots += other->slots;
		neighbours += lrc_same_domain(site->fault_domain, other->fault_domain) +
			      lrc_same_domain(site->upgrade_domain, other->upgrade_domain);
	}
	/* Every group gets one member to spare before any gets two. */
	members = min(members + LRC_MAX_FRAGMENTS - fragments, LRC_MAX_FRAGMENTS + 1U);
	return (u64)members << 56 | div_u64(slots, fragments) << 10 | neighbours;
}

static bool group_largest_site(struct grouping *g)
{
	struct lrc_site *largest = NULL;
	u64 least = U64_MAX;
	unsigned int i;
	u8 neediest = 0;

	lrc_for_each_site(i, g->placer) {
		struct lrc_site *site = &g->placer->sites[i];

		if (site->use != LRC_SITE_NONE && site->group == LRC_GROUP_UNSET &&
		    (!largest || site->slots > largest->slots))
			largest = site;
	}
	if (!largest)
		return false;
	for (i = 0; i < count_groups(g->code); i++) {
		u64 plenty = group_plenty(g, nth_group(g->code, i), largest);

		if (plenty < least) {
			least = plenty;
			neediest = nth_group(g->code, i);
		}
	}
	largest->group = neediest;
	return true;
}

/* Whether the groups as they now stand hold more regions than any before. */
static bool is_better(struct grouping *g)
{
	if (g->effort >= IMPROVE_EFFORT)
		return false;
	g->effort += g->placer->nr_sites;
	lrc_place_build(g->placer, g->code, g->rules);
	if (!lrc_place_fits(g->placer, g->code, g->regions + 1))
		return false;
	g->effort += 16 * g->placer->nr_sites;
	g->regions = lrc_place_most(g->placer, g->code);
	return true;
}

static struct lrc_site *open_site(const struct grouping *g, unsigned int nth)
{
	return &g->placer->sites[g->placer->scratch.lost[nth]];
}

static bool try_exchanges(struct grouping *g)
{
	bool improved = false;
	unsigned int i, j;

	for (i = 0; i < g->nr_open; i++) {
		for (j = 0; j < i; j++) {
			struct lrc_site *a = open_site(g, i), *b = open_site(g, j);

			if (a->group == b->group)
				continue;
			swap(a->group, b->group);
			if (is_better(g))
				improved = true;
			else
				swap(a->group, b->group);
		}
	}
	return improved;
}

/* Only while no region fits: otherwise a move could take a group's member to spare. */
static void try_moves(struct grouping *g)
{
	unsigned int i, nth;

	for (i = 0; i < g->nr_open; i++) {
		for (nth = 0; nth < count_groups(g->code) && !g->regions; nth++) {
			struct lrc_site *site = open_site(g, i);
			u8 before = site->group;

			site->group = nth_group(g->code, nth);
			if (!is_better(g))
				site->group = before;
		}
	}
}

void lrc_place_assign_groups(struct lrc_placer *placer, const struct lrc_code *code, bool keep)
{
	struct grouping g = {
		.placer = placer,
		.code = code,
		.rules = lrc_place_rules(placer, code) | LRC_RULE_GROUP,
	};
	u64 seed = placer->random;
	unsigned int i;

	lrc_for_each_site(i, placer) {
		struct lrc_site *site = &placer->sites[i];

		if (keep && site->group != LRC_GROUP_UNSET)
			continue;
		site->group = code->layout.l ? LRC_GROUP_UNSET : LRC_NO_GROUP;
		if (site->use != LRC_SITE_NONE)
			placer->scratch.lost[g.nr_open++] = i;
	}
	if (!code->layout.l || !g.nr_open)
		return;

	/* lrcctl plan must come to the same groups as lrcctl create. */
	placer->random = 0;
	while (group_one_region(&g))
		;
	placer->random = seed;
	while (group_largest_site(&g))
		;

	supply_slots(placer, false);
	lrc_place_build(placer, code, g.rules);
	g.regions = lrc_place_most(placer, code);
	try_moves(&g);
	while (g.regions < lrc_place_most_unruled(placer, code->n) && try_exchanges(&g))
		;
}
