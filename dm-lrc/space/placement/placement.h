/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which members a region's fragments go to. This is pure policy: no I/O, no
 * allocation, and no state but what the caller passes. The driver, lrcctl
 * create and lrcctl plan all call it.
 */
#ifndef LRC_PLACEMENT_H
#define LRC_PLACEMENT_H

#include "format/disk.h"
#include "space/placement/flow.h"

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
	u8 data_run;		/* data fragments that it has got since its last parity */
};

/* Working storage. It needs no initialising, and carries nothing from call to call. */
struct lrc_place_scratch {
	u32 supply[LRC_MEMBER_INDEXES];	/* the slots that each site offers to this question */
	u16 edge[LRC_MEMBER_INDEXES];	/* each site's edge in the network */
	u64 ranking[LRC_MEMBER_INDEXES];
	u16 lost[LRC_MEMBER_INDEXES];
	struct lrc_flow flow;

	/* Of the members chosen for one region, by position. */
	u16 chosen[LRC_MAX_FRAGMENTS];
	u64 same_fault[LRC_MAX_FRAGMENTS];
	u64 same_upgrade[LRC_MAX_FRAGMENTS];
	u64 teams[LRC_MAX_FRAGMENTS];
	u32 parity_claim[LRC_MEMBER_INDEXES];
};

/* About 50 KiB, so it belongs in kvmalloc() memory. One caller at a time. */
struct lrc_placer {
	enum lrc_placement placement;
	unsigned int nr_sites;
	struct lrc_site sites[LRC_MEMBER_INDEXES];
	u64 random;		/* any seed; each choice advances it */
	struct lrc_place_scratch scratch;
};

/**
 * lrc_place_region() - Choose a distinct member with a free slot for each fragment of a
 * code.
 * @placer: the members, as surveyed
 * @code: the code
 * @thrifty: waste no room, even if that means using absent members
 * @members: gets their indexes; the caller updates the sites
 *
 * The loss of any fault domain leaves the region decodable, and that of an upgrade domain
 * leaves its data within reach of the local groups. Successive regions vary members and
 * roles, and even out data_load, parity_load and data_run.
 *
 * Absent members are a last resort, unless @thrifty: then the choice is one that lowers
 * lrc_place_count() by just one, and online members only break ties. (Should that leave too
 * few online to decode, a choice that does not comes first.) Absent members take local
 * parities, then global ones.
 *
 * A code with l = 0 (metadata has one) ignores groups, and needs only to stay decodable
 * without an upgrade domain. Whatever is chosen for (k, l, r) suits (k, 0, l + r) too. So
 * place metadata regions with the data's code: only then does taking or freeing one move
 * the data code's count by one.
 *
 * Return: 0, or -ENOSPC if there is no choice.
 */
int lrc_place_region(struct lrc_placer *placer, const struct lrc_code *code, bool thrifty,
		     u16 *members);

/**
 * lrc_place_fragment() - Choose another online member, with a free slot, for one fragment.
 * @placer: the members, as surveyed
 * @code: the code
 * @members: those of the placed region
 * @fragment: the one that is to move
 *
 * The choice keeps the rules of lrc_place_region() or, if they are broken already, does not
 * make that worse. It favours the member with the largest share of its slots free, but not
 * so much that one member takes all repair writes.
 *
 * Return: The member, or -ENOSPC.
 */
int lrc_place_fragment(struct lrc_placer *placer, const struct lrc_code *code,
		       const u16 *members, unsigned int fragment);

/**
 * lrc_place_copies() - Choose online members with free > 0 for a replicated record.
 * @placer: the members, as surveyed
 * @code: the code
 * @copies: how many are wanted
 * @members: gets their indexes
 *
 * They lie in as many domains as possible, and those with the most free are favoured. With
 * grouped placement, they are a set whose joint loss @code would not survive.
 *
 * Return: How many it chose.
 */
unsigned int lrc_place_copies(struct lrc_placer *placer, const struct lrc_code *code,
			      unsigned int copies, u16 *members);

/**
 * lrc_place_copies_misplaced() - Judge the placed copies of a record.
 * @placer: the members, as surveyed
 * @code: the code
 * @members: those that hold them
 * @copies: how many there are
 *
 * Return: True if they break a rule of domains or groups that a new choice would keep.
 */
bool lrc_place_copies_misplaced(struct lrc_placer *placer, const struct lrc_code *code,
				const u16 *members, unsigned int copies);

/**
 * lrc_place_has_rules() - Find out whether a region could break a rule at all.
 * @placer: the members, as surveyed
 * @code: the code
 *
 * Return: True if there are domains or groups.
 */
bool lrc_place_has_rules(const struct lrc_placer *placer, const struct lrc_code *code);

/**
 * lrc_place_violates() - Judge a placed region.
 * @placer: the members, as surveyed
 * @code: the code
 * @members: those of its fragments
 *
 * Return: True if it breaks a rule of domains or groups.
 */
bool lrc_place_violates(struct lrc_placer *placer, const struct lrc_code *code,
			const u16 *members);

/**
 * lrc_place_count() - Count the regions that thrifty placement can surely fit in the free
 * slots.
 * @placer: the members, as surveyed
 * @code: the code
 * @spare: count as lost this many of the members that hurt most
 *
 * Absent members' slots are included. With no spare, it is cheap enough to ask whenever a
 * region is opened.
 *
 * It is exact, with one exception. Under domains or groups, if there are too many ways to
 * lose @spare members to try each, it tries only the losses that take the largest members
 * of one domain or group.
 *
 * Return: The count.
 */
u32 lrc_place_count(struct lrc_placer *placer, const struct lrc_code *code, unsigned int spare);

#define LRC_GROUP_UNSET		0xfe

/**
 * lrc_place_assign_groups() - Set every site's group, for grouped placement of a code.
 * @placer: the members, as surveyed
 * @code: the code
 * @keep: change only the sites whose group is LRC_GROUP_UNSET
 *
 * The result depends on the sites' order, sizes and domains, and not on the seed.
 */
void lrc_place_assign_groups(struct lrc_placer *placer, const struct lrc_code *code, bool keep);

/**
 * lrc_place_check() - Find out whether a code can be placed at all, however many slots are
 * free.
 * @placer: the members, as surveyed
 * @code: the code
 * @why: gets a sentence for the user if it cannot
 * @why_len: the size of @why
 *
 * If it can, then so can the metadata's (k, 0, l + r) and the region table's l + r + 1
 * copies.
 *
 * Return: 0 or -EINVAL.
 */
int lrc_place_check(struct lrc_placer *placer, const struct lrc_code *code, char *why,
		    size_t why_len);

#endif
