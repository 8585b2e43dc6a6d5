/* SPDX-License-Identifier: GPL-2.0-only */
/* Each command gets its own name in argv[0], and returns the exit status. */
#ifndef LRCCTL_COMMANDS_H
#define LRCCTL_COMMANDS_H

int cmd_add(int argc, char **argv);
int cmd_assemble(int argc, char **argv);
int cmd_check(int argc, char **argv);
int cmd_convert(int argc, char **argv);
int cmd_create(int argc, char **argv);
int cmd_examine(int argc, char **argv);
int cmd_export(int argc, char **argv);
int cmd_fail(int argc, char **argv);
int cmd_monitor(int argc, char **argv);
int cmd_offline(int argc, char **argv);
int cmd_online(int argc, char **argv);
int cmd_plan(int argc, char **argv);
int cmd_rebalance(int argc, char **argv);
int cmd_rebuild(int argc, char **argv);
int cmd_remove(int argc, char **argv);
int cmd_replace(int argc, char **argv);
int cmd_resize(int argc, char **argv);
int cmd_scrub(int argc, char **argv);
int cmd_defrag(int argc, char **argv);
int cmd_set(int argc, char **argv);
int cmd_simulate(int argc, char **argv);
int cmd_status(int argc, char **argv);
int cmd_stop(int argc, char **argv);
int cmd_table(int argc, char **argv);
int cmd_upgrade(int argc, char **argv);
int cmd_wipe(int argc, char **argv);

/* These two stay beside the defaults that they quote. The rest are in help.c. */
extern const char plan_help[], simulate_help[];

struct command {
	const char *name;
	int (*run)(int argc, char **argv);
	const char *summary;
	const char *help;
	const char *section;	/* the heading that it starts in the list, if any */
};

/* In help.c. It ends with a NULL name. */
extern const struct command commands[];

void print_overview(void);

#endif
