/* SPDX-License-Identifier: GPL-2.0-only */
/* An array's status, whether from the kernel or from the engine in userspace. */
#ifndef LRCCTL_REPORT_H
#define LRCCTL_REPORT_H

#include "array/report.h"
#include "lrcctl/util/cli.h"

/* In bytes. */
struct range {
	u64 offset, length;
};

struct range_list {
	size_t count;
	struct range *ranges;
	bool cut_short;		/* there may be more */
};

/* Takes ranges in order, and joins those that touch. */
void range_list_add(struct range_list *list, u64 offset, u64 length);

struct report {
	char name[LRC_NAME_SIZE];	/* the mapped device's, which need not be the array's */
	bool suspended;
	struct lrc_status status;
	char simd[32];
	char failure[256];
	char *paths[LRC_MEMBER_INDEXES];	/* NULL for a missing member */
	struct range_list lost;			/* only after report_fetch_lost() */
};

/* Asks the kernel, which does no I/O for it. Returns NULL on failure, with the reason in @why. */
struct report *report_fetch(const char *name, struct lrc_error *why);
/* Finds about the first @limit unreadable ranges. */
int report_fetch_lost(struct report *report, size_t limit);
void report_free(struct report *report);

/* The index of a member, or -1. */
int report_find_member(const struct report *report, const uuid_t *uuid);
int report_find_device(const struct report *report, dev_t devno);

/* online, offline, failed or missing. */
const char *member_state_name(const struct lrc_member_status *member);

static inline bool member_is_up(const struct lrc_member_status *member)
{
	return member->dev[0] && member->state == LRC_MEMBER_ONLINE;
}

/* What a user would call a member, and may type for it: its path, or else its UUID. */
struct member_name {
	char text[256];
};

struct member_name member_name(const struct report *report, unsigned int index);

#endif
