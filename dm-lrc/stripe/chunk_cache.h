/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Chunks that are read before they are needed. Whoever knows what will be wanted gathers
 * chunks in a prefetch, and submits it: each member then gets its reads in the order of its
 * blocks. A chunk leaves once all its blocks have been taken, or when room is short.
 *
 * It is all a hint. Chunks are not checked until they are used, no error is reported from
 * here, and a reader that finds a chunk missing or wrong reads it as if there were no cache.
 * What a row holds never changes, so nothing goes stale.
 */
#ifndef LRC_CHUNK_CACHE_H
#define LRC_CHUNK_CACHE_H

#include "stripe/fetch.h"

struct lrc_chunk;

/* Others may wait for its chunks, so submit it before waiting for anything. */
struct lrc_prefetch {
	struct lrc_pool *pool;
	struct list_head reads;
	u32 chunks;		/* that it has added to the cache */
};

/* A claim on a chunk that may still be on its way. */
struct lrc_chunk_wait {
	struct lrc_chunk *chunk;
	struct list_head link;
	/* Called in any context, once the chunk is there or has failed. */
	void (*ready)(struct lrc_chunk_wait *wait);
};

static inline void lrc_prefetch_init(struct lrc_prefetch *prefetch, struct lrc_pool *pool)
{
	prefetch->pool = pool;
	prefetch->chunks = 0;
	INIT_LIST_HEAD(&prefetch->reads);
}

/**
 * lrc_prefetch_add() - Ask for a run's chunk. If its member is away or slow, it is decoded.
 * @prefetch: the prefetch
 * @run: the blocks
 *
 * Context: The caller is in a read section until it has submitted the prefetch.
 * Return: False if the cache has no room.
 */
bool lrc_prefetch_add(struct lrc_prefetch *prefetch, const struct lrc_run *run);

/**
 * lrc_prefetch_submit() - Send the reads that have been gathered. More may be added afterwards.
 * @prefetch: the prefetch
 */
void lrc_prefetch_submit(struct lrc_prefetch *prefetch);

/**
 * lrc_prefetch_now() - Have a run's whole chunk read into the cache, for a fetch that follows.
 * @pool: the array
 * @run: the blocks
 *
 * Context: The caller is in a read section.
 */
void lrc_prefetch_now(struct lrc_pool *pool, const struct lrc_run *run);

/**
 * lrc_chunk_find() - Claim a run's chunk, if the cache has it or is about to. This never sleeps.
 * @pool: the array
 * @run: the blocks
 * @wait: gets the claim, which lrc_chunk_put() ends
 *
 * Return: False if there is no such chunk, or it would have to come from a slow member.
 */
bool lrc_chunk_find(struct lrc_pool *pool, const struct lrc_run *run, struct lrc_chunk_wait *wait);

/**
 * lrc_chunk_await() - Have @wait->ready() called, unless the chunk is there or has failed.
 * @wait: the claim
 *
 * Return: True if it will be called.
 */
bool lrc_chunk_await(struct lrc_chunk_wait *wait);

/**
 * lrc_chunk_take() - Check a run's blocks in a chunk that is no longer on its way.
 * @wait: the claim
 * @run: the blocks
 *
 * Return: The blocks, which last as long as the claim. NULL if they are missing or wrong.
 */
u8 *lrc_chunk_take(struct lrc_chunk_wait *wait, const struct lrc_run *run);

/**
 * lrc_chunk_faulty() - Find out why lrc_chunk_take() has failed.
 * @wait: the claim
 *
 * Return: True if the chunk's member gave an error or wrong data. That has not been counted.
 */
bool lrc_chunk_faulty(const struct lrc_chunk_wait *wait);

/**
 * lrc_chunk_put() - End a claim, in any context.
 * @wait: the claim
 */
void lrc_chunk_put(struct lrc_chunk_wait *wait);

/**
 * lrc_chunk_cache_limit() - Find out how many chunks the cache may hold.
 * @pool: the array
 *
 * Return: The count, which is 0 if the user has turned read-ahead off.
 */
u32 lrc_chunk_cache_limit(struct lrc_pool *pool);

/**
 * lrc_chunk_cache_settle() - Give the reads that are out a moment to end, before a stop.
 * @pool: the array
 */
void lrc_chunk_cache_settle(struct lrc_pool *pool);

/**
 * lrc_chunk_cache_blocks() - Count what the cache holds.
 * @pool: the array
 *
 * Return: The blocks.
 */
unsigned long lrc_chunk_cache_blocks(struct lrc_pool *pool);

/**
 * lrc_chunk_cache_reclaim() - Free about @blocks of the oldest chunks.
 * @pool: the array
 * @blocks: how many blocks
 *
 * Return: The blocks freed.
 */
unsigned long lrc_chunk_cache_reclaim(struct lrc_pool *pool, unsigned long blocks);

#endif
