// SPDX-License-Identifier: GPL-2.0-only
/*
 * A fixed number of plans, replaced least recently used first. Users pin a plan
 * rather than hold the lock, so any number of threads can code at once.
 */
#include "code/plan_cache.h"

struct cache_entry {
	u64 have, want;		/* want is zero in an empty entry */
	u64 last_use;
	unsigned int users;
};

struct lrc_plan_cache {
	/* Guards all below, except that a plan with users is read without it. */
	struct mutex lock;
	wait_queue_head_t unpinned;
	unsigned int pinned;	/* entries with users */
	u64 clock;
	struct cache_entry entries[LRC_CACHED_PLANS];
	size_t plan_size;
	u8 *work;
	/* A plan for each entry, the plan for encoding, and then the work area. */
	u8 memory[] __aligned(8);
};

static struct lrc_plan *plan_at(struct lrc_plan_cache *cache, size_t index)
{
	return (struct lrc_plan *)(cache->memory + index * cache->plan_size);
}

struct lrc_plan_cache *lrc_plan_cache_create(const struct lrc_code *code)
{
	size_t plan_size = ALIGN(lrc_plan_size(code->layout), 8);
	size_t plans = (LRC_CACHED_PLANS + 1) * plan_size;
	u64 data = lrc_first_fragments(code->layout.k);
	u64 parities = lrc_first_fragments(code->n) & ~data;
	struct lrc_plan_cache *cache;

	cache = kvzalloc(sizeof(*cache) + plans + lrc_solve_work_size(code->layout), GFP_KERNEL);
	if (!cache)
		return NULL;
	mutex_init(&cache->lock);
	init_waitqueue_head(&cache->unpinned);
	cache->plan_size = plan_size;
	cache->work = cache->memory + plans;
	/* The data is a basis, so this always has a solution. */
	lrc_plan_compile(plan_at(cache, LRC_CACHED_PLANS), parities,
			 lrc_solve(code, data, parities, cache->work));
	return cache;
}

void lrc_plan_cache_destroy(struct lrc_plan_cache *cache)
{
	mutex_destroy(&cache->lock);
	kvfree(cache);
}

const struct lrc_plan *lrc_plan_for_encoding(const struct lrc_code *code)
{
	return plan_at(code->plans, LRC_CACHED_PLANS);
}

/* The entry for these sets, else the one to replace, else -1 if all are pinned. */
static int find_entry(const struct lrc_plan_cache *cache, u64 have, u64 want)
{
	int oldest = -1;

	for (int i = 0; i < LRC_CACHED_PLANS; i++) {
		const struct cache_entry *entry = &cache->entries[i];

		if (entry->have == have && entry->want == want)
			return i;
		if (!entry->users &&
		    (oldest < 0 || entry->last_use < cache->entries[oldest].last_use))
			oldest = i;
	}
	return oldest;
}

const struct lrc_plan *lrc_plan_get(const struct lrc_code *code, u64 have, u64 want)
{
	struct lrc_plan_cache *cache = code->plans;
	struct cache_entry *entry;
	int index;

	mutex_lock(&cache->lock);
	while ((index = find_entry(cache, have, want)) < 0) {
		mutex_unlock(&cache->lock);
		wait_event(cache->unpinned, READ_ONCE(cache->pinned) < LRC_CACHED_PLANS);
		mutex_lock(&cache->lock);
	}
	entry = &cache->entries[index];
	if (entry->have != have || entry->want != want) {
		const struct lrc_recipe *recipes = lrc_solve(code, have, want, cache->work);

		if (!recipes) {
			mutex_unlock(&cache->lock);
			return NULL;
		}
		lrc_plan_compile(plan_at(cache, index), want & ~have, recipes);
		entry->have = have;
		entry->want = want;
	}
	entry->last_use = ++cache->clock;
	if (!entry->users++)
		WRITE_ONCE(cache->pinned, cache->pinned + 1);
	mutex_unlock(&cache->lock);
	return plan_at(cache, index);
}

void lrc_plan_put(const struct lrc_code *code, const struct lrc_plan *plan)
{
	struct lrc_plan_cache *cache = code->plans;
	size_t index = (size_t)((const u8 *)plan - cache->memory) / cache->plan_size;

	mutex_lock(&cache->lock);
	if (!--cache->entries[index].users) {
		WRITE_ONCE(cache->pinned, cache->pinned - 1);
		if (cache->pinned == LRC_CACHED_PLANS - 1)
			wake_up_all(&cache->unpinned);
	}
	mutex_unlock(&cache->lock);
}

bool lrc_code_decodable(const struct lrc_code *code, u64 lost)
{
	struct lrc_plan_cache *cache = code->plans;
	bool decodable;

	if (!(lost & lrc_first_fragments(code->layout.k)))
		return true;
	mutex_lock(&cache->lock);
	decodable = lrc_solve_decodable(code, lost, cache->work);
	mutex_unlock(&cache->lock);
	return decodable;
}
