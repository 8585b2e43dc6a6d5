/* SPDX-License-Identifier: GPL-2.0-only */
/* The region table on disk. */
#ifndef LRC_TABLE_H
#define LRC_TABLE_H

#include "member/pool.h"

int lrc_table_init(struct lrc_table *table);
void lrc_table_destroy(struct lrc_table *table);

/* Loads the codes and regions, and takes their slots. */
int lrc_table_load(struct lrc_pool *pool, struct lrc_error *why);

/*
 * Durably saves each region up to its rows_frozen, and leaves the chain's new head
 * in pool->table.head. It sits out outages.
 */
int lrc_table_save(struct lrc_pool *pool);

/* Reads every copy, and returns how many are bad. The next save then starts afresh. */
unsigned int lrc_table_verify(struct lrc_pool *pool);

/* These three need pool->lock. */
void lrc_table_committed(struct lrc_pool *pool);
/* How many more members the table can lose. */
int lrc_table_margin(struct lrc_pool *pool);
/* Whether the next save will move it, to keep a rule of domains or groups. */
bool lrc_table_misplaced(struct lrc_pool *pool);

#endif
