// SPDX-License-Identifier: GPL-2.0-only
/*
 * Read sections. A checkpoint frees the old map's slots only after every section that may
 * have looked at that map has ended. Sections are counted in two phases: the checkpoint
 * flips the phase, and waits for the old phase's counts to reach zero.
 */
#include "map/internal.h"

/* SRCU would do, but before Linux 6.3 its sections must end in the task that began them. */
unsigned int lrc_read_begin(struct lrc_pool *pool)
{
	for (;;) {
		unsigned int phase = READ_ONCE(pool->map->phase) * LRC_READER_SHARDS +
				     raw_smp_processor_id() % LRC_READER_SHARDS;

		atomic_inc(&pool->map->readers[phase].count);
		/* Pairs with lrc_read_synchronize(): it sees the count, or this sees the flip. */
		smp_mb__after_atomic();
		if (phase / LRC_READER_SHARDS == READ_ONCE(pool->map->phase))
			return phase;
		lrc_read_end(pool, phase);
	}
}

void lrc_read_join(struct lrc_pool *pool, unsigned int phase)
{
	atomic_inc(&pool->map->readers[phase].count);
	/* Orders the count before the caller's check that the section is still open. */
	smp_mb__after_atomic();
}

void lrc_read_end(struct lrc_pool *pool, unsigned int phase)
{
	if (atomic_dec_and_test(&pool->map->readers[phase].count) &&
	    phase / LRC_READER_SHARDS != READ_ONCE(pool->map->phase))
		wake_up_all(&pool->wait);
}

void lrc_read_synchronize(struct lrc_pool *pool)
{
	unsigned int old = xchg(&pool->map->phase, !pool->map->phase), i;

	for (i = old * LRC_READER_SHARDS; i < (old + 1) * LRC_READER_SHARDS; i++)
		wait_event_idle(pool->wait, !atomic_read_acquire(&pool->map->readers[i].count));
}
