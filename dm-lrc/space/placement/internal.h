/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Placement takes two steps. The first picks a set of members, under limits on
 * how many share a domain (placement_count.c). The limits form a flow network,
 * so both the best set and the number of sets that fit are exact. The second
 * deals the fragments to that set (placement_roles.c), which those limits make
 * sure can be done.
 * Private to space/placement/.
 */
#ifndef LRC_PLACEMENT_INTERNAL_H
#define LRC_PLACEMENT_INTERNAL_H

#include "space/placement/placement.h"

#define lrc_for_each_site(i, placer)	for ((i) = 0; (i) < (placer)->nr_sites; (i)++)

/* SplitMix64, which takes any seed. */
static inline u32 lrc_place_random(struct lrc_placer *placer)
{
	u64 z = placer->random += 0x9e3779b97f4a7c15ULL;

	z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
	return z >> 32;
}

static inline u32 lrc_place_random_below(struct lrc_placer *placer, u32 limit)
{
	return ((u64)lrc_place_random(placer) * limit) >> 32;
}

static inline bool lrc_place_grouped(const struct lrc_placer *placer, const struct lrc_code *code)
{
	return placer->placement == LRC_PLACE_GROUPED && code->layout.l;
}

static inline bool lrc_same_domain(u16 a, u16 b)
{
	return a && a == b;
}

/* The fragments of a local group, or the global parities for LRC_NO_GROUP. */
static inline u64 lrc_group_fragments(const struct lrc_code *code, unsigned int group)
{
	unsigned int f;
	u64 set = 0;

	for (f = 0; f < code->n; f++)
		if (code->group[f] == group)
			set |= BIT_ULL(f);
	return set;
}

/* Which rules a network enforces. */
#define LRC_RULE_FAULT		1U
#define LRC_RULE_UPGRADE	2U
#define LRC_RULE_GROUP		4U

/* placement_count.c. All of these go by scratch.supply, and not by the sites' free slots. */
unsigned int lrc_place_rules(const struct lrc_placer *placer, const struct lrc_code *code);
void lrc_place_supply_free(struct lrc_placer *placer);
void lrc_place_build(struct lrc_placer *placer, const struct lrc_code *code, unsigned int rules);
void lrc_place_scale(struct lrc_placer *placer, u32 regions);
bool lrc_place_fits(struct lrc_placer *placer, const struct lrc_code *code, u32 regions);
u32 lrc_place_most(struct lrc_placer *placer, const struct lrc_code *code);
u32 lrc_place_most_unruled(const struct lrc_placer *placer, unsigned int width);

/* placement_roles.c: deals the fragments to scratch.chosen. */
int lrc_place_roles(struct lrc_placer *placer, const struct lrc_code *code, unsigned int rules,
		    u16 *members);
bool lrc_place_writable(const struct lrc_placer *placer, const struct lrc_code *code,
			const u16 *members);

/* placement_rules.c: the rules, of @rules, that @fragment has a part in breaking. */
unsigned int lrc_place_broken(const struct lrc_placer *placer, const struct lrc_code *code,
			      const u16 *members, unsigned int fragment, unsigned int rules);

/* placement.c: one region on the largest sites with any supply, whatever their loads. */
int lrc_place_on_largest(struct lrc_placer *placer, const struct lrc_code *code,
			 unsigned int rules, u16 *members);

#endif
