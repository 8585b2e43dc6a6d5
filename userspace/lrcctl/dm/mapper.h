/* SPDX-License-Identifier: GPL-2.0-only */
/* Device-mapper, as far as lrcctl needs it. All of this works with and without udev. */
#ifndef LRCCTL_MAPPER_H
#define LRCCTL_MAPPER_H

#include "lrcctl/util/cli.h"

struct table {
	u64 sectors;
	bool readonly;
	bool force;
	unsigned int count;
	dev_t devs[LRC_MEMBER_INDEXES];
};

struct mapping {
	bool exists;
	bool is_lrc;		/* if so, @table is its live one */
	bool suspended;
	unsigned int opens;
	struct table table;
};

struct name_list {
	unsigned int count;
	char **names;
};

bool table_has(const struct table *table, dev_t devno);
int table_add(struct table *table, dev_t devno);
void table_drop(struct table *table, dev_t devno);

/* Checks that the lrc target is there. The kernel loads the module if it is installed. */
int mapper_check_target(void);
int mapper_query(const char *name, struct mapping *mapping);
/* The devices with an lrc table, by name. */
int mapper_list(struct name_list *list);
void name_list_free(struct name_list *list);

/* On failure, nothing is left behind. */
int mapper_create(const char *name, const uuid_t *array, const struct table *table);
/* Swaps the table without freezing the file system. On failure, the old one stays. */
int mapper_reload(const char *name, const struct table *table);
int mapper_remove(const char *name);

/* Sends a message. Returns its allocated output, or NULL with the reason in @why. */
char *mapper_ask(const char *name, const char *message, struct lrc_error *why);
/* The same for one with no output, telling the user if it is refused. */
__printf(2, 3) int mapper_tell(const char *name, const char *format, ...);

#endif
