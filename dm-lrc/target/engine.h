/* SPDX-License-Identifier: GPL-2.0-only */
/* One array's life in the kernel, shared by the tables of its mapped device. */
#ifndef LRC_TARGET_ENGINE_H
#define LRC_TARGET_ENGINE_H

#include <linux/device-mapper.h>

#include "array/array.h"

struct lrc_engine;

/* What one table asks of an engine. */
struct lrc_engine_table {
	struct dm_target *ti;
	struct lrc_dev *devs[LRC_MEMBER_INDEXES];
	unsigned int nr_devs;
	bool readonly, force;
	bool applied;		/* the engine has these disks, and has acted on @force */
};

int lrc_engines_init(void);
void lrc_engines_exit(void);

/* Joins the mapped device's running engine, or opens a new one. It writes nothing. */
struct lrc_engine *lrc_engine_get(struct lrc_engine_table *table, struct lrc_error *why);
/* The last table to leave stops the array. */
void lrc_engine_put(struct lrc_engine *engine, struct lrc_engine_table *table);

/* Starts the array the first time. An engine whose start failed never runs. */
int lrc_engine_resume(struct lrc_engine *engine, struct lrc_engine_table *table,
		      struct lrc_error *why);
void lrc_engine_suspend(struct lrc_engine *engine);

/*
 * For a reboot: begins to suspend the newest running array for good, in the
 * background. Returns false if that has been begun for all of them.
 */
bool lrc_engines_quiesce_next(void);
/* Whether those suspensions have ended, and no array is in the middle of stopping. */
bool lrc_engines_quiet(void);

/* Valid while the table holds the engine, but see lrc_engine_running(). */
struct lrc_array *lrc_engine_array(struct lrc_engine *engine);

/* Once true, it stays so. Otherwise *@failure is why the start failed, or "". */
bool lrc_engine_running(struct lrc_engine *engine, const char **failure);

#endif
