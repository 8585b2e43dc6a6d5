// SPDX-License-Identifier: GPL-2.0-only
/* Chooses the members for a record of the log or of the region table. */
#include "space/placement/internal.h"

static bool takes_copies(const struct lrc_site *site)
{
	return site->use == LRC_SITE_ONLINE && site->free;
}

/*
 * The code does not survive r + 2 losses that all lie in one local group and the
 * global parities. Of the groups with enough members for that, this is the one
 * whose member has the most room.
 */
static u8 group_for_copies(struct lrc_placer *placer, const struct lrc_code *code,
			   unsigned int copies, unsigned int start)
{
	u8 members[LRC_MAX_FRAGMENTS] = { 0 };
	unsigned int globals = 0, step, i;
	u8 best = LRC_NO_GROUP;
	u64 best_score = 0;

	lrc_for_each_site(i, placer) {
		const struct lrc_site *site = &placer->sites[i];

		if (!takes_copies(site))
			continue;
		if (site->group == LRC_NO_GROUP)
			globals++;
		else if (site->group < code->layout.l && members[site->group] < LRC_MAX_FRAGMENTS)
			members[site->group]++;
	}
	lrc_for_each_site(step, placer) {
		const struct lrc_site *site = &placer->sites[(start + step) % placer->nr_sites];
		u64 score;

		if (!takes_copies(site) || site->group >= code->layout.l)
			continue;
		score = (u64)min(members[site->group] + globals, copies) << 32 | site->free;
		if (score > best_score) {
			best_score = score;
			best = site->group;
		}
	}
	return best;
}

/* 0 if @member has a copy already. Else higher for a new fault domain, then upgrade domain. */
static unsigned int novelty(const struct lrc_placer *placer, const u16 *members,
			    unsigned int count, unsigned int member)
{
	const struct lrc_site *site = &placer->sites[member];
	unsigned int fault = 0, upgrade = 0, i;

	for (i = 0; i < count; i++) {
		const struct lrc_site *other = &placer->sites[members[i]];

		if (members[i] == member)
			return 0;
		fault += lrc_same_domain(site->fault_domain, other->fault_domain);
		upgrade += lrc_same_domain(site->upgrade_domain, other->upgrade_domain);
	}
	/* Above all, the copies must not end up in just one domain of either kind. */
	return 1 + 8 * (fault < count) + 4 * (upgrade < count) + 2 * !fault + !upgrade;
}

unsigned int lrc_place_copies(struct lrc_placer *placer, const struct lrc_code *code,
			      unsigned int copies, u16 *members)
{
	unsigned int start = lrc_place_random_below(placer, placer->nr_sites), count;
	bool grouped = lrc_place_grouped(placer, code);
	u8 group = grouped ? group_for_copies(placer, code, copies, start) : LRC_NO_GROUP;

	for (count = 0; count < copies; count++) {
		unsigned int i = start, step;
		u64 best_score = 0;

		lrc_for_each_site(step, placer) {
			const struct lrc_site *site;
			u64 score;

			i = i + 1 < placer->nr_sites ? i + 1 : 0;
			site = &placer->sites[i];
			score = takes_copies(site) ? novelty(placer, members, count, i) : 0;
			if (!score)
				continue;
			score = score << 32 | site->free;
			if (grouped && (site->group == group || site->group == LRC_NO_GROUP))
				score |= BIT_ULL(40);
			if (score > best_score) {
				best_score = score;
				members[count] = i;
			}
		}
		if (!best_score)
			break;
	}
	return count;
}

/* The rules by which a loss that regions survive could take every copy. */
static unsigned int copies_break(const struct lrc_placer *placer, const struct lrc_code *code,
				 const u16 *members, unsigned int copies)
{
	const struct lrc_site *first = &placer->sites[members[0]];
	unsigned int broken = LRC_RULE_FAULT | LRC_RULE_UPGRADE, i;
	u8 group = LRC_NO_GROUP;

	for (i = 0; i < copies; i++) {
		const struct lrc_site *site = &placer->sites[members[i]];

		if (!lrc_same_domain(site->fault_domain, first->fault_domain))
			broken &= ~LRC_RULE_FAULT;
		if (!lrc_same_domain(site->upgrade_domain, first->upgrade_domain))
			broken &= ~LRC_RULE_UPGRADE;
		if (!lrc_place_grouped(placer, code) || site->group == LRC_NO_GROUP)
			continue;
		if (group != LRC_NO_GROUP && group != site->group)
			broken |= LRC_RULE_GROUP;
		group = site->group;
	}
	return broken;
}

bool lrc_place_copies_misplaced(struct lrc_placer *placer, const struct lrc_code *code,
				const u16 *members, unsigned int copies)
{
	unsigned int broken = copies ? copies_break(placer, code, members, copies) : 0, still;
	u16 afresh[LRC_MAX_COPIES];

	if (!broken || lrc_place_copies(placer, code, copies, afresh) < copies)
		return false;
	still = copies_break(placer, code, afresh, copies);
	return still != broken && !(still & ~broken);
}
