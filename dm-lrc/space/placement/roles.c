// SPDX-License-Identifier: GPL-2.0-only
/*
 * Deals a region's fragments to the members chosen for it.
 *
 * Global parities go to what overflows the upgrade domains. The other members
 * are split into l teams, one for each local group. See each as an edge from
 * its fault domain to its upgrade domain: a split in which no two of a team
 * meet is an edge colouring of a bipartite graph, and one with even teams
 * always exists. A fault domain then touches as many groups as it can, which is
 * all that a maximally recoverable code needs. Other codes miss a few such
 * patterns, so the result is checked by rank, and dealt again if need be.
 */
#include "space/placement/internal.h"

#define DEALS		64
/* After this many deals, loads no longer have a say in who takes parity. */
#define CHOOSY_DEALS	16

static bool is_absent(const struct lrc_placer *placer, unsigned int member)
{
	return placer->sites[member].use != LRC_SITE_ONLINE;
}

/* Whether the fragments on online members are enough to decode. */
bool lrc_place_writable(const struct lrc_placer *placer, const struct lrc_code *code,
			const u16 *members)
{
	unsigned int f;
	u64 absent = 0;

	for (f = 0; f < code->n; f++)
		if (is_absent(placer, members[f]))
			absent |= BIT_ULL(f);
	return hweight64(absent) <= lrc_layout_tolerance(code->layout) ||
	       lrc_code_decodable(code, absent);
}

static void shuffle(struct lrc_placer *placer, u16 *members, unsigned int count)
{
	for (; count > 1; count--) {
		unsigned int other = lrc_place_random_below(placer, count);

		swap(members[count - 1], members[other]);
	}
}

/*
 * Puts the l + r members with the best claim to a parity first. The rest are
 * in random order, so that loads do not decide who shares a group.
 */
static void order_by_claim(struct lrc_placer *placer, const struct lrc_code *code, bool choosy)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int parities = code->n - code->layout.k, i, j;

	for (i = 0; i < code->n; i++) {
		const struct lrc_site *site = &placer->sites[s->chosen[i]];
		u32 claim = lrc_place_random(placer) & 0xff;

		if (choosy)
			claim |= (255U + site->data_load - site->parity_load) << 16 |
				 (u32)site->data_run << 8;
		if (is_absent(placer, s->chosen[i]))
			claim |= BIT(31);
		s->parity_claim[s->chosen[i]] = claim;
	}
	for (i = 0; i < parities; i++)
		for (j = i + 1; j < code->n; j++)
			if (s->parity_claim[s->chosen[j]] > s->parity_claim[s->chosen[i]])
				swap(s->chosen[i], s->chosen[j]);
	shuffle(placer, s->chosen + parities, code->layout.k);
}

static void find_neighbours(struct lrc_placer *placer, unsigned int n, unsigned int rules)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int i, j;

	for (i = 0; i < n; i++) {
		const struct lrc_site *a = &placer->sites[s->chosen[i]];

		s->same_fault[i] = BIT_ULL(i);
		s->same_upgrade[i] = BIT_ULL(i);
		for (j = 0; rules && j < n; j++) {
			const struct lrc_site *b = &placer->sites[s->chosen[j]];

			if (lrc_same_domain(a->fault_domain, b->fault_domain))
				s->same_fault[i] |= BIT_ULL(j);
			if (lrc_same_domain(a->upgrade_domain, b->upgrade_domain))
				s->same_upgrade[i] |= BIT_ULL(j);
		}
	}
}

/* The positions left for local groups, once r are set aside for global parities. */
static u64 set_globals_aside(const struct lrc_place_scratch *s, const struct lrc_code *code)
{
	unsigned int l = code->layout.l, i;
	u64 locals = lrc_first_fragments(code->n);

	for (i = 0; i < code->n; i++)
		if (hweight64(s->same_upgrade[i] & locals) > l)
			locals &= ~BIT_ULL(i);
	for (i = l; hweight64(locals) > code->layout.k + l; i++)
		locals &= ~BIT_ULL(i);
	return locals;
}

/* Only l members of a fault domain can be in different teams. The others are free to go. */
static void thin_fault_domains(struct lrc_place_scratch *s, u64 locals, unsigned int l)
{
	u64 bound = 0;
	unsigned int i;

	lrc_for_each_fragment(i, locals)
		if (hweight64(s->same_fault[i] & bound) < l)
			bound |= BIT_ULL(i);
	lrc_for_each_fragment(i, locals)
		s->same_fault[i] = bound & BIT_ULL(i) ? s->same_fault[i] & bound : 0;
}

/* All of @within that domains link to @start: members that can only change teams together. */
static u64 chain_of(const struct lrc_place_scratch *s, u64 start, u64 within)
{
	u64 chain = start, fresh = start;

	while (fresh) {
		u64 reached = 0;
		unsigned int i;

		lrc_for_each_fragment(i, fresh)
			reached |= s->same_fault[i] | s->same_upgrade[i];
		fresh = reached & within & ~chain;
		chain |= fresh;
	}
	return chain;
}

/* The smallest team with none of @rivals in it. There are fewer rivals than teams. */
static unsigned int team_without(const struct lrc_place_scratch *s, unsigned int l, u64 rivals)
{
	unsigned int best = 0, best_size = UINT_MAX, team;

	for (team = 0; team < l; team++) {
		unsigned int size = hweight64(s->teams[team]);

		if (!(s->teams[team] & rivals) && size < best_size) {
			best = team;
			best_size = size;
		}
	}
	return best;
}

static void join_a_team(struct lrc_place_scratch *s, unsigned int l, unsigned int i)
{
	unsigned int team = team_without(s, l, s->same_fault[i]);
	u64 rival = s->teams[team] & s->same_upgrade[i];

	if (rival) {
		unsigned int other = team_without(s, l, s->same_upgrade[i]);
		u64 chain = chain_of(s, rival, s->teams[team] | s->teams[other]);

		s->teams[team] ^= chain;
		s->teams[other] ^= chain;
	}
	s->teams[team] |= BIT_ULL(i);
}

/* Moves one member's worth from the largest team to the smallest. False once they are even. */
static bool even_out_teams(struct lrc_place_scratch *s, unsigned int l)
{
	u64 *small = &s->teams[team_without(s, l, 0)], *large = small;
	unsigned int i;

	for (i = 0; i < l; i++)
		if (hweight64(s->teams[i]) > hweight64(*large))
			large = &s->teams[i];
	if (hweight64(*large) - hweight64(*small) < 2)
		return false;
	lrc_for_each_fragment(i, *large) {
		u64 chain = chain_of(s, BIT_ULL(i), *large | *small);

		if (hweight64(chain & *large) > hweight64(chain & *small)) {
			*large ^= chain;
			*small ^= chain;
			return true;
		}
	}
	return false;
}

/* The first of @team has the best claim, and takes the last of @fragments: the parity. */
static void seat_team(const struct lrc_place_scratch *s, u64 team, u64 fragments, u16 *members)
{
	unsigned int i;

	lrc_for_each_fragment(i, team) {
		unsigned int f = fls64(fragments | 1) - 1;

		members[f] = s->chosen[i];
		fragments &= ~BIT_ULL(f);
	}
}

static bool deal_spread(struct lrc_placer *placer, const struct lrc_code *code,
			unsigned int rules, u16 *members)
{
	struct lrc_place_scratch *s = &placer->scratch;
	unsigned int l = code->layout.l, group, i;
	u64 locals;

	find_neighbours(placer, code->n, rules);
	locals = set_globals_aside(s, code);
	if (hweight64(locals) != code->layout.k + l)
		return false;
	seat_team(s, lrc_first_fragments(code->n) & ~locals,
		  lrc_group_fragments(code, LRC_NO_GROUP), members);

	thin_fault_domains(s, locals, l);
	memset(s->teams, 0, l * sizeof(s->teams[0]));
	lrc_for_each_fragment(i, locals)
		join_a_team(s, l, i);
	while (even_out_teams(s, l))
		;

	for (group = 0; group < l; group++) {
		u64 fragments = lrc_group_fragments(code, group);

		for (i = 0; i < l && hweight64(s->teams[i]) != hweight64(fragments); i++)
			;
		if (i == l)
			return false;
		seat_team(s, s->teams[i], fragments, members);
		s->teams[i] = 0;
	}
	return true;
}

/* The network has chosen just as many of each group as it has fragments. */
static void deal_grouped(struct lrc_placer *placer, const struct lrc_code *code, u16 *members)
{
	u64 waiting = lrc_first_fragments(code->n);
	unsigned int f, i;

	for (f = code->n; f--;) {
		lrc_for_each_fragment(i, waiting) {
			members[f] = placer->scratch.chosen[i];
			if (placer->sites[members[f]].group == code->group[f]) {
				waiting &= ~BIT_ULL(i);
				break;
			}
		}
	}
}

/*
 * Gives each parity to the best claim that the rules allow. Local parities come
 * first: without them a region keeps more margin, and they cost least to rebuild.
 */
static void honour_claims(struct lrc_placer *placer, const struct lrc_code *code,
			  unsigned int rules, u16 *members)
{
	const u32 *claim = placer->scratch.parity_claim;
	unsigned int k = code->layout.k, parity, f;

	for (parity = k; parity < code->n; parity++) {
		for (f = 0; f < code->n; f++) {
			if (f >= k && f <= parity)
				continue;
			if (claim[members[f]] <= claim[members[parity]])
				continue;
			swap(members[f], members[parity]);
			if (lrc_place_broken(placer, code, members, f, rules) ||
			    lrc_place_broken(placer, code, members, parity, rules))
				swap(members[f], members[parity]);
		}
	}
}

static bool deal(struct lrc_placer *placer, const struct lrc_code *code, unsigned int rules,
		 bool choosy, u16 *members)
{
	u64 all = lrc_first_fragments(code->n);
	unsigned int f;

	order_by_claim(placer, code, choosy);
	if (!code->layout.l) {
		seat_team(&placer->scratch, all, all, members);
		return true;
	}
	if (rules & LRC_RULE_GROUP)
		deal_grouped(placer, code, members);
	else if (!deal_spread(placer, code, rules, members))
		return false;
	honour_claims(placer, code, rules, members);

	for (f = 0; f < code->n; f++)
		if (lrc_place_broken(placer, code, members, f, rules))
			return false;
	return true;
}

int lrc_place_roles(struct lrc_placer *placer, const struct lrc_code *code, unsigned int rules,
		    u16 *members)
{
	unsigned int absent = 0, i;
	u16 dealt[LRC_MAX_FRAGMENTS];
	int err = -ENOSPC;

	for (i = 0; i < code->n; i++)
		absent += is_absent(placer, placer->scratch.chosen[i]);

	for (i = 0; i < DEALS; i++) {
		if (!deal(placer, code, rules, i < CHOOSY_DEALS, dealt))
			continue;
		memcpy(members, dealt, code->n * sizeof(*members));
		err = 0;
		if (absent + code->layout.k > code->n || lrc_place_writable(placer, code, members))
			break;
	}
	return err;
}
