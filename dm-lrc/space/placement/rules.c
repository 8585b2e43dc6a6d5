// SPDX-License-Identifier: GPL-2.0-only
/* The rules of domains and groups: whether a region keeps them, and whether any can. */
#include "space/placement/internal.h"

#define SHARE_BITS	20

/* The fragments in the same domain as @fragment, by the fault rule or the upgrade rule. */
static u64 domain_fragments(const struct lrc_placer *placer, const struct lrc_code *code,
			    const u16 *members, unsigned int fragment, unsigned int rule)
{
	const struct lrc_site *site = &placer->sites[members[fragment]];
	unsigned int f;
	u64 set = 0;

	for (f = 0; f < code->n; f++) {
		const struct lrc_site *other;

		if (members[f] >= placer->nr_sites)
			continue;
		other = &placer->sites[members[f]];
		if (rule == LRC_RULE_FAULT ?
		    lrc_same_domain(site->fault_domain, other->fault_domain) :
		    lrc_same_domain(site->upgrade_domain, other->upgrade_domain))
			set |= BIT_ULL(f);
	}
	return set;
}

static bool survives(const struct lrc_code *code, u64 lost)
{
	return hweight64(lost) <= lrc_layout_tolerance(code->layout) ||
	       lrc_code_decodable(code, lost);
}

static bool survives_upgrade(const struct lrc_code *code, u64 away, unsigned int fragment)
{
	unsigned int f;

	if (!code->layout.l)
		return survives(code, away);
	if (code->group[fragment] == LRC_NO_GROUP)
		return true;
	lrc_for_each_fragment(f, away)
		if (f != fragment && code->group[f] == code->group[fragment])
			return false;
	return true;
}

unsigned int lrc_place_broken(const struct lrc_placer *placer, const struct lrc_code *code,
			      const u16 *members, unsigned int fragment, unsigned int rules)
{
	unsigned int broken = 0;
	u64 set;

	if (members[fragment] >= placer->nr_sites)
		return 0;
	if ((rules & LRC_RULE_GROUP) &&
	    placer->sites[members[fragment]].group != code->group[fragment])
		broken |= LRC_RULE_GROUP;
	if (rules & LRC_RULE_UPGRADE) {
		set = domain_fragments(placer, code, members, fragment, LRC_RULE_UPGRADE);
		if (!survives_upgrade(code, set, fragment))
			broken |= LRC_RULE_UPGRADE;
	}
	if (rules & LRC_RULE_FAULT) {
		set = domain_fragments(placer, code, members, fragment, LRC_RULE_FAULT);
		if (!survives(code, set))
			broken |= LRC_RULE_FAULT;
	}
	return broken;
}

bool lrc_place_has_rules(const struct lrc_placer *placer, const struct lrc_code *code)
{
	return lrc_place_rules(placer, code);
}

bool lrc_place_violates(struct lrc_placer *placer, const struct lrc_code *code,
			const u16 *members)
{
	unsigned int rules = lrc_place_rules(placer, code), f;

	for (f = 0; rules && f < code->n; f++)
		if (lrc_place_broken(placer, code, members, f, rules))
			return true;
	return false;
}

/* Whether @fragment breaks @broken in @after no worse than it did in @before. */
static bool no_worse(const struct lrc_placer *placer, const struct lrc_code *code,
		     const u16 *before, const u16 *after, unsigned int fragment,
		     unsigned int broken)
{
	unsigned int rule;

	if (lrc_place_broken(placer, code, before, fragment, broken) != broken)
		return false;
	for (rule = LRC_RULE_FAULT; rule <= LRC_RULE_UPGRADE; rule <<= 1)
		if ((broken & rule) &&
		    hweight64(domain_fragments(placer, code, after, fragment, rule)) >
		    hweight64(domain_fragments(placer, code, before, fragment, rule)))
			return false;
	return true;
}

static bool holds_a_fragment(const struct lrc_code *code, const u16 *members, unsigned int member)
{
	unsigned int f;

	for (f = 0; f < code->n; f++)
		if (members[f] == member)
			return true;
	return false;
}

/* The share that is free, less up to half by chance: near equals take turns. */
static u64 repair_appeal(struct lrc_placer *placer, const struct lrc_site *site)
{
	u64 share = div_u64((u64)site->free << SHARE_BITS, max3(site->slots, site->free, 1U));

	return (share + 1) * (1024 + lrc_place_random_below(placer, 1024));
}

int lrc_place_fragment(struct lrc_placer *placer, const struct lrc_code *code,
		       const u16 *members, unsigned int fragment)
{
	unsigned int rules = lrc_place_rules(placer, code), i;
	u16 *moved = placer->scratch.chosen;
	int best = -ENOSPC;
	u64 best_score = 0;

	memcpy(moved, members, code->n * sizeof(*members));
	lrc_for_each_site(i, placer) {
		const struct lrc_site *site = &placer->sites[i];
		unsigned int broken;
		u64 score;

		if (site->use != LRC_SITE_ONLINE || !site->free ||
		    holds_a_fragment(code, members, i))
			continue;
		moved[fragment] = i;
		broken = lrc_place_broken(placer, code, moved, fragment, rules);
		if (broken && !no_worse(placer, code, members, moved, fragment, broken))
			continue;

		/* Mending a rule comes before balance, and the fault rule before the others. */
		score = repair_appeal(placer, site);
		score |= (u64)!(broken & LRC_RULE_FAULT) << 62;
		score |= (u64)!(broken & LRC_RULE_UPGRADE) << 61;
		score |= (u64)!(broken & LRC_RULE_GROUP) << 60;
		if (score > best_score) {
			best_score = score;
			best = i;
		}
	}
	return best;
}

/* How many of one region's fragments find a member under @rules. */
static unsigned int fragments_placed(struct lrc_placer *placer, const struct lrc_code *code,
				     unsigned int rules)
{
	lrc_place_build(placer, code, rules);
	lrc_place_scale(placer, 1);
	return lrc_flow_fill(&placer->scratch.flow);
}

static void explain(struct lrc_placer *placer, const struct lrc_code *code, char *why, size_t len)
{
	unsigned int l = code->layout.l, r = code->layout.r, n = code->n;
	unsigned int members = fragments_placed(placer, code, 0);
	unsigned int by_fault = fragments_placed(placer, code, LRC_RULE_FAULT);
	unsigned int by_upgrade = fragments_placed(placer, code, LRC_RULE_UPGRADE);
	unsigned int by_both = fragments_placed(placer, code, LRC_RULE_FAULT | LRC_RULE_UPGRADE);

	if (members < n)
		snprintf(why, len, "needs %u members, but there are %u", n, members);
	else if (by_fault < n)
		snprintf(why, len,
			 "survives the loss of at most %u fragments, so these fault domains can take only %u of its %u",
			 l + r, by_fault, n);
	else if (by_upgrade < n && l)
		snprintf(why, len,
			 "may have one fragment of each local group in an upgrade domain, so these can take only %u of its %u",
			 by_upgrade, n);
	else if (by_upgrade < n)
		snprintf(why, len,
			 "survives the loss of at most %u fragments, so these upgrade domains can take only %u of its %u",
			 r, by_upgrade, n);
	else if (by_both < n)
		snprintf(why, len,
			 "fits the fault domains and the upgrade domains, but not both at once");
	else if (!lrc_place_grouped(placer, code))
		snprintf(why, len, "cannot be arranged to survive the loss of each fault domain");
	else if (fragments_placed(placer, code, LRC_RULE_GROUP) < n)
		snprintf(why, len, "has a group with fewer members than fragments");
	else
		snprintf(why, len, "cannot keep to both the members' groups and their domains");
}

/*
 * A region of @code has at most l + r fragments in any domain, which is all that
 * (k, 0, l + r) asks. Its members span more than one domain of each kind, which
 * is all that l + r + 1 copies ask.
 */
int lrc_place_check(struct lrc_placer *placer, const struct lrc_code *code, char *why,
		    size_t why_len)
{
	u16 members[LRC_MAX_FRAGMENTS];
	unsigned int i;
	size_t used;

	lrc_for_each_site(i, placer)
		placer->scratch.supply[i] = placer->sites[i].use != LRC_SITE_NONE;
	if (!lrc_place_on_largest(placer, code, lrc_place_rules(placer, code), members))
		return 0;

	used = snprintf(why, why_len, "layout %u,%u,%u ", code->layout.k, code->layout.l,
			code->layout.r);
	if (used < why_len)
		explain(placer, code, why + used, why_len - used);
	return -EINVAL;
}
