/* SPDX-License-Identifier: GPL-2.0-only */
/* Disks on their way into an array. */
#ifndef LRCCTL_NEWCOMER_H
#define LRCCTL_NEWCOMER_H

#include "lrcctl/dm/live.h"

/* The value of --fault-domains or --upgrade-domains, for each disk. */
struct domain_list {
	const char *names[LRC_MAX_MEMBERS];	/* "" is none */
	u16 numbers[LRC_MAX_MEMBERS];
	char text[LRC_MAX_MEMBERS][LRC_DOMAIN_SIZE];
};

/* @text may be NULL. Exits on wrong usage. */
void domain_list_parse(struct domain_list *list, const char *option, const char *text,
		       unsigned int count);

int check_member_size(const struct disk *disk);

/* Warns if so many @slots need more RAM than an array of @raw_bytes is meant to take. */
void state_memory_cost(struct lrc_layout layout, const struct lrc_geometry *geo, u64 slots,
		       u64 raw_bytes);

struct admission {
	int count;
	char *const *paths;
	bool force;
	bool dry_run;
	const uuid_t *replaces;			/* NULL adds them */
	const struct domain_list *fault, *upgrade;	/* for adding */
};

/*
 * Labels the disks, puts them in the table of a locked array, and has it take them. If it
 * refuses, the disks get back what they held.
 */
int admit(struct live *live, const struct admission *admission);

/* The absent member most in need of a replacement, or -1. */
int neediest_member(const struct report *report);

#endif
