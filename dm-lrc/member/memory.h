/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The RAM that an array borrows, beyond what it needs. The "memory" setting bounds all of it.
 * Each use has a fixed share, so that a cache that has filled up never keeps RAM from a buffer.
 * A use allocates its share only as it is wanted, and lets the shrinker take it back.
 */
#ifndef LRC_MEMORY_H
#define LRC_MEMORY_H

#include "member/pool.h"

/* In this order, each takes what it has a use for. The map's cache gets the rest. */
enum lrc_memory_use {
	LRC_MEMORY_ROWS,	/* rows that wait to become durable */
	LRC_MEMORY_READS,	/* users' reads in flight */
	LRC_MEMORY_READ_AHEAD,	/* chunks that readers and region scans will soon want */
	LRC_MEMORY_MAP_CACHE,
};

/**
 * lrc_memory_share() - Find out how much a use may borrow. This takes no lock.
 * @pool: the array
 * @use: what the RAM is for
 *
 * Return: The bytes, which follow the setting and the number of members.
 */
u64 lrc_memory_share(const struct lrc_pool *pool, enum lrc_memory_use use);

#endif
