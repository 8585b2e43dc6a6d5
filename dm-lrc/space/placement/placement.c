// SPDX-License-Identifier: GPL-2.0-only
/* Chooses the members for a region. placement_internal.h has the plan. */
#include "space/placement/internal.h"

#define SHARE_BITS	20
/* An open region on a member weighs as much as 1/64 of its slots being used. */
#define LOAD_WEIGHT	BIT(SHARE_BITS - 6)
/* One region in this many passes over a member that it would have chosen. */
#define STIR_PERIOD	32
/* More than the ranks of a whole region add up to. */
#define ABSENT_COST	(LRC_MAX_FRAGMENTS * LRC_MEMBER_INDEXES)

/* An entry of scratch.ranking is a sort key, lowest first, above the site's index. */
#define RANK_ABSENT	BIT_ULL(63)

static unsigned int ranked_site(const struct lrc_placer *placer, unsigned int rank)
{
	return placer->scratch.ranking[rank] % LRC_MEMBER_INDEXES;
}

static int compare_ranks(const void *a, const void *b)
{
	u64 x = *(const u64 *)a, y = *(const u64 *)b;

	return (x > y) - (x < y);
}

/* Ranks the sites that have any supply, emptiest and least busy first. Returns how many. */
static unsigned int rank_by_burden(struct lrc_placer *placer)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int count = 0, i;

	lrc_for_each_site(i, placer) {
		const struct lrc_site *site = &placer->sites[i];
		u32 slots = max(site->slots, site->free);
		u64 burden;

		if (!s->supply[i])
			continue;
		burden = div_u64((u64)(slots - site->free) << SHARE_BITS, slots) +
			 (u64)(site->data_load + site->parity_load) * LOAD_WEIGHT;
		s->ranking[count++] = (site->use == LRC_SITE_ONLINE ? 0 : RANK_ABSENT) |
				      burden << 32 | (lrc_place_random(placer) & ~0xffU) | i;
	}
	sort(s->ranking, count, sizeof(s->ranking[0]), compare_ranks, NULL);
	return count;
}

/*
 * Even loads alone would give a reopened region the members of the one just
 * closed, for ever, and a rebuild would read mostly from the same few. So now
 * and then one member gives way to the next in line. Later regions even that out.
 */
static void stir(struct lrc_placer *placer, unsigned int width, unsigned int ranked)
{
	u64 *ranking = placer->scratch.ranking;
	unsigned int rank;

	if (ranked <= width || (ranking[width] & RANK_ABSENT) ||
	    lrc_place_random_below(placer, STIR_PERIOD))
		return;
	rank = lrc_place_random_below(placer, width);
	/* A member that is far behind has slots that only a place in every region can use. */
	if ((ranking[width] >> 32) - (ranking[rank] >> 32) <= 2 * LOAD_WEIGHT)
		swap(ranking[rank], ranking[width]);
}

/* Takes the best-ranked set that the network, sized for one region, lets through. */
static bool choose_by_flow(struct lrc_placer *placer, const struct lrc_code *code,
			   unsigned int ranked)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int count = 0, rank;

	for (rank = 0; rank < ranked; rank++)
		s->flow.cost[s->edge[ranked_site(placer, rank)]] =
			rank + (s->ranking[rank] & RANK_ABSENT ? ABSENT_COST : 0);
	if (!lrc_flow_cheapest(&s->flow, code->n))
		return false;
	for (rank = 0; rank < ranked; rank++)
		if (lrc_flow_on(&s->flow, s->edge[ranked_site(placer, rank)]))
			s->chosen[count++] = ranked_site(placer, rank);
	return true;
}

static bool choose_best(struct lrc_placer *placer, const struct lrc_code *code,
			unsigned int rules, unsigned int ranked)
{
	unsigned int rank;

	if (ranked < code->n)
		return false;
	if (rules) {
		lrc_place_build(placer, code, rules);
		lrc_place_scale(placer, 1);
		return choose_by_flow(placer, code, ranked);
	}
	for (rank = 0; rank < code->n; rank++)
		placer->scratch.chosen[rank] = ranked_site(placer, rank);
	return true;
}

/*
 * The regions after this one can use one slot each of any member. A member with
 * more than that gives one at no cost; the others, only while there is slack.
 */
static bool choose_thriftily_unruled(struct lrc_placer *placer, unsigned int width,
				     unsigned int ranked)
{
	struct lrc_place_scratch *s = &placer->scratch;
	u32 regions = lrc_place_most_unruled(placer, width);
	unsigned int count = 0, rank, i;
	u64 slack = 0;

	if (!regions)
		return false;
	lrc_for_each_site(i, placer)
		slack += min(s->supply[i], regions - 1);
	slack -= (u64)width * (regions - 1);

	for (rank = 0; rank < ranked && count < width; rank++) {
		i = ranked_site(placer, rank);
		if (s->supply[i] < regions) {
			if (!slack)
				continue;
			slack--;
		}
		s->chosen[count++] = i;
	}
	return count == width;
}

static bool rest_fits(struct lrc_placer *placer, const struct lrc_code *code, u32 regions)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int i;
	bool fits;

	for (i = 0; i < code->n; i++)
		s->supply[s->chosen[i]]--;
	fits = lrc_place_fits(placer, code, regions);
	for (i = 0; i < code->n; i++)
		s->supply[s->chosen[i]]++;
	return fits;
}

/* Lays out all of @regions, which fit, with absent members only for what is left over. */
static void fill_online_first(struct lrc_placer *placer, u32 regions)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int i;

	lrc_place_scale(placer, regions);
	lrc_for_each_site(i, placer)
		if (placer->sites[i].use == LRC_SITE_ABSENT)
			lrc_flow_set_room(&s->flow, s->edge[i], 0);
	lrc_flow_fill(&s->flow);
	lrc_for_each_site(i, placer)
		if (placer->sites[i].use == LRC_SITE_ABSENT && s->flow.unit[s->edge[i]])
			lrc_flow_set_room(&s->flow, s->edge[i], min(s->supply[i], regions));
	lrc_flow_fill(&s->flow);
}

static bool choose_thriftily(struct lrc_placer *placer, const struct lrc_code *code,
			     unsigned int rules, unsigned int ranked)
{
	u32 regions;

	if (!rules)
		return choose_thriftily_unruled(placer, code->n, ranked);
	if (!choose_best(placer, code, rules, ranked))
		return false;
	regions = lrc_place_most(placer, code);
	if (rest_fits(placer, code, regions - 1))
		return true;
	fill_online_first(placer, regions);
	lrc_flow_peel(&placer->scratch.flow, regions);
	return choose_by_flow(placer, code, ranked);
}

int lrc_place_region(struct lrc_placer *placer, const struct lrc_code *code, bool thrifty,
		     u16 *members)
{
	unsigned int rules = lrc_place_rules(placer, code), ranked;
	u16 lavish[LRC_MAX_FRAGMENTS];
	bool placed = false;

	lrc_place_supply_free(placer);
	ranked = rank_by_burden(placer);
	stir(placer, code->n, ranked);

	if (thrifty && choose_thriftily(placer, code, rules, ranked)) {
		placed = !lrc_place_roles(placer, code, rules, members);
		if (placed && lrc_place_writable(placer, code, members))
			return 0;
	}
	if (choose_best(placer, code, rules, ranked) &&
	    !lrc_place_roles(placer, code, rules, lavish) &&
	    (!placed || lrc_place_writable(placer, code, lavish))) {
		memcpy(members, lavish, code->n * sizeof(*members));
		placed = true;
	}
	return placed ? 0 : -ENOSPC;
}

int lrc_place_on_largest(struct lrc_placer *placer, const struct lrc_code *code,
			 unsigned int rules, u16 *members)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int ranked = 0, i;

	lrc_for_each_site(i, placer)
		if (s->supply[i])
			s->ranking[ranked++] = (u64)(U32_MAX - s->supply[i]) << 8 | i;
	sort(s->ranking, ranked, sizeof(s->ranking[0]), compare_ranks, NULL);
	if (!choose_best(placer, code, rules, ranked))
		return -ENOSPC;
	return lrc_place_roles(placer, code, rules, members);
}
