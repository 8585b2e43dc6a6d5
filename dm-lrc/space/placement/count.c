// SPDX-License-Identifier: GPL-2.0-only
/*
 * How many regions fit. Every member is an edge of a network whose other edges
 * are the rules, and a region is a flow of n. R regions fit exactly if n * R
 * flows when every capacity is R times one region's and no member gives more
 * than it has: such a flow always splits into R regions.
 */
#include "space/placement/internal.h"

/* How many members' worth of networks one question about spares may solve. */
#define SPARE_EFFORT	100000U

enum node_kind {
	NODE_ALL = 1,
	NODE_FAULT,
	NODE_UPGRADE,
	NODE_OVERFLOW,
	NODE_GROUP,
	NODE_GROUP_FAULT,
};

static bool new_node(struct lrc_flow *flow, enum node_kind kind, u32 group, u32 domain,
		     unsigned int *node)
{
	return lrc_flow_node(flow, (u32)kind << 24 | group << 16 | domain, node);
}

unsigned int lrc_place_rules(const struct lrc_placer *placer, const struct lrc_code *code)
{
	unsigned int rules = lrc_place_grouped(placer, code) ? LRC_RULE_GROUP : 0;
	unsigned int i;

	lrc_for_each_site(i, placer) {
		if (placer->sites[i].fault_domain)
			rules |= LRC_RULE_FAULT;
		if (placer->sites[i].upgrade_domain)
			rules |= LRC_RULE_UPGRADE;
	}
	return rules;
}

void lrc_place_supply_free(struct lrc_placer *placer)
{
	unsigned int i;

	lrc_for_each_site(i, placer) {
		const struct lrc_site *site = &placer->sites[i];

		placer->scratch.supply[i] = site->use == LRC_SITE_NONE ? 0 : site->free;
	}
}

/*
 * A fault domain holds up to l + r fragments. An upgrade domain holds one of
 * each local group, and all of them together may hold r more: the global parities.
 */
static unsigned int add_spread_member(struct lrc_flow *flow, const struct lrc_code *code,
				      u16 fault, u16 upgrade)
{
	unsigned int l = code->layout.l, r = code->layout.r;
	unsigned int all, overflow, from, to = LRC_FLOW_SINK;

	if (new_node(flow, NODE_ALL, 0, 0, &all))
		lrc_flow_edge(flow, LRC_FLOW_SOURCE, all, code->n);
	from = all;
	if (fault && new_node(flow, NODE_FAULT, 0, fault, &from))
		lrc_flow_edge(flow, all, from, l + r);
	if (upgrade && new_node(flow, NODE_UPGRADE, 0, upgrade, &to)) {
		lrc_flow_edge(flow, to, LRC_FLOW_SINK, l ? l : r);
		if (l) {
			if (new_node(flow, NODE_OVERFLOW, 0, 0, &overflow))
				lrc_flow_edge(flow, overflow, LRC_FLOW_SINK, r);
			lrc_flow_edge(flow, to, overflow, r);
		}
	}
	return lrc_flow_edge(flow, from, to, 1);
}

/*
 * A group has one fragment in an upgrade domain. In a fault domain its first
 * is covered by the local parity, and the rest count towards the domain's r.
 */
static unsigned int add_grouped_member(struct lrc_flow *flow, const struct lrc_code *code,
				       u8 group, u16 fault, u16 upgrade)
{
	unsigned int pool, domain, from, to = LRC_FLOW_SINK;
	bool local = group != LRC_NO_GROUP;

	/* A member of none of this code's groups takes nothing. */
	if (local && group >= code->layout.l)
		return lrc_flow_edge(flow, LRC_FLOW_SOURCE, LRC_FLOW_SINK, 0);

	if (new_node(flow, NODE_GROUP, group, 0, &pool))
		lrc_flow_edge(flow, LRC_FLOW_SOURCE, pool,
			      hweight64(lrc_group_fragments(code, group)));
	from = pool;
	if (local && upgrade && new_node(flow, NODE_UPGRADE, group, upgrade, &from))
		lrc_flow_edge(flow, pool, from, 1);
	if (fault) {
		if (new_node(flow, NODE_FAULT, 0, fault, &domain))
			lrc_flow_edge(flow, domain, LRC_FLOW_SINK, code->layout.r);
		to = domain;
		if (local && new_node(flow, NODE_GROUP_FAULT, group, fault, &to)) {
			lrc_flow_edge(flow, to, LRC_FLOW_SINK, 1);
			lrc_flow_edge(flow, to, domain, code->layout.r);
		}
	}
	return lrc_flow_edge(flow, from, to, 1);
}

void lrc_place_build(struct lrc_placer *placer, const struct lrc_code *code, unsigned int rules)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int i;

	lrc_flow_init(&s->flow);
	lrc_for_each_site(i, placer) {
		const struct lrc_site *site = &placer->sites[i];
		u16 fault = rules & LRC_RULE_FAULT ? site->fault_domain : 0;
		u16 upgrade = rules & LRC_RULE_UPGRADE ? site->upgrade_domain : 0;

		if (rules & LRC_RULE_GROUP)
			s->edge[i] = add_grouped_member(&s->flow, code, site->group, fault,
							upgrade);
		else
			s->edge[i] = add_spread_member(&s->flow, code, fault, upgrade);
	}
}

/* Empties the network that was built, and sizes it for @regions. */
void lrc_place_scale(struct lrc_placer *placer, u32 regions)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int i;

	lrc_flow_scale(&s->flow, regions);
	lrc_for_each_site(i, placer)
		if (s->flow.unit[s->edge[i]])
			lrc_flow_set_room(&s->flow, s->edge[i], min(s->supply[i], regions));
}

bool lrc_place_fits(struct lrc_placer *placer, const struct lrc_code *code, u32 regions)
{
	lrc_place_scale(placer, regions);
	return lrc_flow_fill(&placer->scratch.flow) == (u64)regions * code->n;
}

/*
 * With no rule but distinct members. A member with a slot for every region
 * settles one fragment of each, and the rest share out the other fragments.
 */
u32 lrc_place_most_unruled(const struct lrc_placer *placer, unsigned int width)
{
	u32 regions = U32_MAX / width;

	for (;;) {
		unsigned int ample = 0, i;
		u64 rest = 0;

		lrc_for_each_site(i, placer) {
			if (placer->scratch.supply[i] >= regions)
				ample++;
			else
				rest += placer->scratch.supply[i];
		}
		if (!regions || ample >= width || rest >= (u64)(width - ample) * regions)
			return regions;
		regions = div_u64(rest, width - ample);
	}
}

static u32 most_up_to(struct lrc_placer *placer, const struct lrc_code *code, u32 limit)
{
	u32 fits = 0;

	if (lrc_place_fits(placer, code, limit))
		return limit;
	while (limit - fits > 1) {
		u32 middle = fits + (limit - fits) / 2;

		if (lrc_place_fits(placer, code, middle))
			fits = middle;
		else
			limit = middle;
	}
	return fits;
}

/* In the network that was built. */
u32 lrc_place_most(struct lrc_placer *placer, const struct lrc_code *code)
{
	return most_up_to(placer, code, lrc_place_most_unruled(placer, code->n));
}

static bool akin(const struct lrc_site *a, const struct lrc_site *b, unsigned int rule)
{
	if (rule == LRC_RULE_FAULT)
		return lrc_same_domain(a->fault_domain, b->fault_domain);
	if (rule == LRC_RULE_UPGRADE)
		return lrc_same_domain(a->upgrade_domain, b->upgrade_domain);
	return rule == LRC_RULE_GROUP && a->group == b->group;
}

/* Takes @count sites out of the supply: those that @rule ties to @like first, largest first. */
static void lose_largest(struct lrc_placer *placer, unsigned int count, unsigned int like,
			 unsigned int rule)
{
	u32 *supply = placer->scratch.supply;

	while (count--) {
		unsigned int worst = 0, i;
		u64 worst_harm = 0;

		lrc_for_each_site(i, placer) {
			u64 harm = supply[i];

			if (harm && akin(&placer->sites[i], &placer->sites[like], rule))
				harm += BIT_ULL(32);
			if (harm > worst_harm) {
				worst_harm = harm;
				worst = i;
			}
		}
		supply[worst] = 0;
	}
}

static bool first_of_its_kind(const struct lrc_placer *placer, unsigned int site,
			      unsigned int rule)
{
	unsigned int i = 0;

	while (i <= site && !akin(&placer->sites[i], &placer->sites[site], rule))
		i++;
	return i == site;
}

static u32 most_after_likely_losses(struct lrc_placer *placer, const struct lrc_code *code,
				    unsigned int rules, unsigned int spare, u32 regions)
{
	unsigned int rule, i;

	for (rule = LRC_RULE_FAULT; rule <= LRC_RULE_GROUP; rule <<= 1) {
		lrc_for_each_site(i, placer) {
			if (!(rules & rule) || !first_of_its_kind(placer, i, rule))
				continue;
			lrc_place_supply_free(placer);
			lose_largest(placer, spare, i, rule);
			regions = most_up_to(placer, code, regions);
		}
	}
	return regions;
}

static bool can_try_every_loss(unsigned int sites, unsigned int spare)
{
	u32 effort = sites;
	unsigned int i;

	for (i = 0; i < min(spare, sites - spare) && effort <= SPARE_EFFORT; i++)
		effort = effort * (sites - i) / (i + 1);
	return effort <= SPARE_EFFORT;
}

static u32 most_after_every_loss(struct lrc_placer *placer, const struct lrc_code *code,
				 unsigned int spare, u32 regions)
{
	u16 *lost = placer->scratch.lost;
	unsigned int i;

	for (i = 0; i < spare; i++)
		lost[i] = i;
	while (regions) {
		lrc_place_supply_free(placer);
		for (i = 0; i < spare; i++)
			placer->scratch.supply[lost[i]] = 0;
		regions = most_up_to(placer, code, regions);

		/* On to the next combination. */
		while (i && lost[i - 1] == placer->nr_sites - spare + i - 1)
			i--;
		if (!i)
			break;
		for (lost[i - 1]++; i < spare; i++)
			lost[i] = lost[i - 1] + 1;
	}
	return regions;
}

u32 lrc_place_count(struct lrc_placer *placer, const struct lrc_code *code, unsigned int spare)
{
	unsigned int rules = lrc_place_rules(placer, code);
	u32 regions;

	if (spare >= placer->nr_sites)
		return 0;
	lrc_place_supply_free(placer);
	lose_largest(placer, spare, 0, 0);
	if (!rules)
		return lrc_place_most_unruled(placer, code->n);

	lrc_place_build(placer, code, rules);
	regions = lrc_place_most(placer, code);
	if (!spare)
		return regions;
	regions = most_after_likely_losses(placer, code, rules, spare, regions);
	if (can_try_every_loss(placer->nr_sites, spare))
		regions = most_after_every_loss(placer, code, spare, regions);
	return regions;
}
