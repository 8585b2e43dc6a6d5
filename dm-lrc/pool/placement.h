/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which members a region's fragments go to. This is pure policy: no I/O, no
 * allocation, and no state but what the caller passes. The driver, lrcctl
 * create and lrcctl plan all call it.
 */
#ifndef LRC_PLACEMENT_H
#define LRC_PLACEMENT_H

#include "code/code.h"

/* 255 members, and one more while a member is being replaced. */
#define LRC_MAX_MEMBERS		255
#define LRC_MEMBER_INDEXES	256
#define LRC_NO_MEMBER		0xffff

enum lrc_placement {
	LRC_PLACE_SPREAD,
	LRC_PLACE_GROUPED,
};

enum lrc_site_use {
	LRC_SITE_NONE,		/* no such member, or it takes nothing new */
	LRC_SITE_ABSENT,	/* its slots can be reserved, but not written now */
	LRC_SITE_ONLINE,
};

/* A member, as placement sees it. */
struct lrc_site {
	u32 slots;
	u32 free;
	u16 fault_domain;	/* 0: a domain of its own */
	u16 upgrade_domain;	/* 0: a domain of its own */
	u8 group;		/* grouped only: a local group, or LRC_NO_GROUP */
	u8 use;			/* enum lrc_site_use */
	u8 data_load;		/* open regions with a data fragment here */
	u8 parity_load;		/* open regions with a parity here */
};

/* Too large for the stack. One caller at a time. */
struct lrc_placer {
	enum lrc_placement placement;
	unsigned int nr_sites;
	struct lrc_site sites[LRC_MEMBER_INDEXES];
	u64 random;		/* any seed; each choice advances it */
};

/*
 * Chooses a distinct member with a free slot for each fragment of @code. The
 * loss of any fault domain leaves the region decodable, and that of an upgrade
 * domain leaves its data within reach of the local groups. Successive regions
 * vary members and roles, and even out data_load and parity_load.
 *
 * Absent members are a last resort, unless @thrifty: then the choice is one
 * that lowers lrc_place_count() by just one, and online members only break
 * ties. Returns -ENOSPC if there is no choice. The caller updates the sites.
 *
 * A code with l = 0 (metadata has one) ignores groups, and needs only to stay
 * decodable without an upgrade domain.
 */
int lrc_place_region(struct lrc_placer *placer, const struct lrc_code *code, bool thrifty,
		     u16 *members);

/*
 * Chooses an online member with a free slot, not yet in @members, to take
 * @fragment of a placed region without breaking the rules above (or, if they
 * are broken already, without making that worse). It favours the member with
 * the largest share of its slots free. Returns the member, or -ENOSPC.
 */
int lrc_place_fragment(struct lrc_placer *placer, const struct lrc_code *code,
		       const u16 *members, unsigned int fragment);

/*
 * Chooses up to @copies online members with free > 0 for a replicated record,
 * in as many domains as it can, favouring those with the most free. With
 * grouped placement, they are a set whose joint loss @code would not survive.
 * Returns how many it chose.
 */
unsigned int lrc_place_copies(struct lrc_placer *placer, const struct lrc_code *code,
			      unsigned int copies, u16 *members);

/* Whether a placed region breaks a rule of domains or groups. */
bool lrc_place_violates(struct lrc_placer *placer, const struct lrc_code *code,
			const u16 *members);

/*
 * How many regions thrifty placement can surely fit into the free slots, absent
 * members' included, after losing the @spare members that hurt most. With no
 * spare, it is cheap enough to ask whenever a region is opened.
 */
u32 lrc_place_count(struct lrc_placer *placer, const struct lrc_code *code, unsigned int spare);

/*
 * Sets every site's group for grouped placement of @code. With @keep, only
 * sites whose group is LRC_GROUP_UNSET change.
 */
#define LRC_GROUP_UNSET		0xfe
void lrc_place_assign_groups(struct lrc_placer *placer, const struct lrc_code *code, bool keep);

/*
 * Whether @code can be placed at all, however many slots are free. If not, it
 * returns -EINVAL with a sentence for the user in @why.
 */
int lrc_place_check(struct lrc_placer *placer, const struct lrc_code *code, char *why,
		    size_t why_len);

#endif
