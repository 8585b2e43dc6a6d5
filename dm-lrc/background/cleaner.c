// SPDX-License-Identifier: GPL-2.0-only
/*
 * The cleaner chooses regions to empty, by their dead space and age, and has evacuate.c
 * move what is in use. A forced move empties a region for another reason: it is damaged,
 * misplaced, or has an old layout or checksum. admission.c says when cleaning is due.
 */
#include "background/defrag.h"
#include "background/internal.h"
#include "commit/commit.h"
#include "map/map.h"
#include "trace.h"

/* A victim with less dead space than this part of it is not worth cleaning. */
#define MIN_GAIN_SHARE		64
/* Age in checkpoints counts up to here, but not for a victim that wins far less than another. */
#define MAX_AGE			BIT_ULL(24)
#define MAX_GAIN_RATIO		3
/* While room is short, one victim in this many is one that has to go for other reasons. */
#define FORCED_MOVE_TURN		4
/* Of each class of regions, the emptiest this many are weighed against each other. */
#define CANDIDATES		64

struct candidates {
	struct lrc_region *data, *meta, *forced_move;
	struct lrc_region *oldest;
	u64 data_score;
	u32 most_dead;		/* of the data regions so far */
	s64 most_live;		/* that there is room to move */
	bool unsealed_forced_move;
	bool put_off;		/* the next checkpoint is likely to make room by itself */
};

static u32 capacity_of(const struct lrc_pool *pool, const struct lrc_region *region)
{
	return region->code->layout.k * pool->super.geo.slot_blocks;
}

/*
 * Benefit over cost, after Rosenblum and Ousterhout, or 0 if it is not worth cleaning. A young
 * region's blocks may yet die, so it waits. What outlives that is cold, and is moved together.
 */
static u64 score(const struct lrc_pool *pool, const struct lrc_region *region)
{
	u32 capacity = capacity_of(pool, region), live = READ_ONCE(region->live);
	u64 age = min(pool->super.checkpoint - region->born, MAX_AGE) + 1;

	if (capacity - live <= capacity / MIN_GAIN_SHARE)
		return 0;
	return div_u64(((u64)(capacity - live) << 16) * age, capacity + live);
}

static void consider(struct lrc_pool *pool, struct lrc_region *region, struct candidates *found)
{
	u32 dead = capacity_of(pool, region) - READ_ONCE(region->live);
	u64 value;

	/* Half emptied, one of a wider layout would use up the reserve and free nothing. */
	if (region->kind == LRC_REGION_DATA && region->live > found->most_live &&
	    region->live > lrc_totals(pool)->budget.region_blocks)
		return;

	if (!found->forced_move && lrc_cleaner_must_empty(pool, region))
		found->forced_move = region;
	value = score(pool, region);
	if (region->kind == LRC_REGION_META) {
		if (value && (!found->meta || region->live < found->meta->live))
			found->meta = region;
		return;
	}
	found->most_dead = max(found->most_dead, dead);
	if (value > found->data_score && dead >= found->most_dead / MAX_GAIN_RATIO) {
		found->data = region;
		found->data_score = value;
	}
	if (!found->oldest || region->born < found->oldest->born)
		found->oldest = region;
}

static void consider_emptiest(struct lrc_pool *pool, struct list_head *buckets,
			      struct candidates *found)
{
	unsigned int bucket, left = CANDIDATES;
	struct lrc_region *region;

	for (bucket = 0; bucket < LRC_LIVE_BUCKETS; bucket++) {
		list_for_each_entry(region, &buckets[bucket], by_state) {
			consider(pool, region, found);
			if (!--left)
				return;
		}
	}
}

/* The first of a bucket has gone longest without losing a block. */
static void consider_coldest(struct lrc_pool *pool, struct list_head *buckets,
			     struct candidates *found)
{
	for (unsigned int bucket = 0; bucket < LRC_LIVE_BUCKETS; bucket++)
		if (!list_empty(&buckets[bucket]))
			consider(pool, list_first_entry(&buckets[bucket], struct lrc_region, by_state),
				 found);
}

static void survey(struct lrc_pool *pool, struct candidates *found)
{
	struct lrc_census *census = census_of(pool);
	struct lrc_region *region;
	unsigned int class;

	for (class = 0; class < LRC_NR_VICTIM_CLASSES; class++) {
		consider_emptiest(pool, census->victims[class][true], found);
		consider_emptiest(pool, census->victims[class][false], found);
	}
	consider_coldest(pool, census->victims[LRC_VICTIM_DATA][false], found);
	lrc_for_each_unsealed(pool, region) {
		if (!lrc_region_has(region, LRC_REGION_CLEANED) &&
		    lrc_cleaner_must_empty(pool, region)) {
			set_bit(LRC_REGION_CLOSE, &region->flags);
			found->unsealed_forced_move = true;
		}
	}
}

static void finish_conversion(struct lrc_pool *pool)
{
	lrc_info(pool, "the conversion is complete");
	pool->super.jobs_wanted &= ~BIT(LRC_JOB_CONVERT);
	pool->super.flags &= ~LRC_SUPER_CONVERT_CHECKSUMS;
	pool->super.old_layout = pool->super.layout;
	lrc_space_configure(pool);
	lrc_checkpoint_request(pool);
	lrc_pool_notify(pool);
}

/* A member that came back may have what was missing. */
static void retry_unreadable(struct lrc_pool *pool)
{
	struct list_head *unreadable = &census_of(pool)->unreadable;
	struct lrc_region *region;
	unsigned int steps = 0;

	if (pool->cleaner->members_version == pool->members_version)
		return;
	pool->cleaner->members_version = pool->members_version;
	while ((region = list_first_entry_or_null(unreadable, struct lrc_region, by_state))) {
		clear_bit(LRC_REGION_CLEANED, &region->flags);
		lrc_region_changed(pool, region);
		lrc_walk_step(pool, &steps);
	}
}

/* Takes the open lock and pool->lock, with the census up to date. Writers wait for no sweep. */
static void lock_for_choice(struct lrc_pool *pool)
{
	for (;;) {
		mutex_lock(&pool->lock);
		lrc_census_update(pool);
		retry_unreadable(pool);
		mutex_unlock(&pool->lock);

		mutex_lock(lrc_open_lock(pool));
		mutex_lock(&pool->lock);
		if (lrc_census_current(pool))
			return;
		mutex_unlock(&pool->lock);
		mutex_unlock(lrc_open_lock(pool));
	}
}

static u32 regions_with(const struct lrc_pool *pool, enum lrc_trait trait)
{
	return census_of(pool)->totals.with[trait];
}

static struct lrc_region *choose(struct lrc_pool *pool, const struct candidates *found, s64 now)
{
	struct lrc_cleaner *cleaner = pool->cleaner;
	bool starved = READ_ONCE(cleaner->starved);
	struct lrc_region *victim;

	if (found->meta &&
	    regions_with(pool, LRC_TRAIT_KEPT_META) > lrc_totals(pool)->budget.meta_limit)
		return found->meta;
	if (found->forced_move &&
	    (now >= lrc_low_mark(pool) || !(++cleaner->turn % FORCED_MOVE_TURN)))
		return found->forced_move;
	if ((now >= lrc_high_mark(pool) && !starved) || found->put_off)
		return NULL;

	/* Room that comes and goes without growing is not worth chasing for ever. */
	if (now > cleaner->best_room ||
	    cleaner->rows_seen != lrc_wp_rows_opened(pool, LRC_WP_USER)) {
		cleaner->best_room = now;
		cleaner->rows_seen = lrc_wp_rows_opened(pool, LRC_WP_USER);
		cleaner->futile = 0;
	}
	if (cleaner->futile > 2 * lrc_totals(pool)->regions)
		return found->forced_move;
	victim = found->data ? found->data : found->forced_move;
	/* Placing a full region anew can even out the members, which also makes room. */
	if (!victim && starved && !lrc_counts_stale(pool, 1))
		victim = found->oldest;
	/* While repair or a scrub has claimed some, the best victims may be among those. */
	cleaner->futile += victim && !regions_with(pool, LRC_TRAIT_CLAIMED);
	return victim;
}

/* Returns a claimed victim, or NULL. Sets *@checkpoint if one could bring more. */
static struct lrc_region *pick_victim(struct lrc_pool *pool, bool *checkpoint)
{
	struct lrc_cleaner *cleaner = pool->cleaner;
	struct candidates found = { 0 };
	struct lrc_region *victim;
	s64 now, writes;

	lock_for_choice(pool);
	now = lrc_room(pool);
	found.most_live = now - (s64)lrc_wp_room(pool, LRC_WP_USER);
	found.put_off = lrc_room_comes_back(pool) && lrc_counts_stale(pool, lrc_user_row_blocks(pool));
	survey(pool, &found);
	if (lrc_job_wanted(pool, LRC_JOB_CONVERT) && !regions_with(pool, LRC_TRAIT_UNCONVERTED))
		finish_conversion(pool);
	victim = choose(pool, &found, now);
	if (victim)
		lrc_region_claim(pool, victim);
	mutex_unlock(&pool->lock);

	WRITE_ONCE(cleaner->hurry, now < lrc_low_mark(pool) || READ_ONCE(cleaner->starved));
	WRITE_ONCE(cleaner->busy, victim);
	*checkpoint = found.unsealed_forced_move;
	/* This many writes since the last checkpoint could change the choice. */
	writes = READ_ONCE(cleaner->starved) ? 1 : lrc_user_row_blocks(pool);
	if (victim)
		writes = lrc_checkpoint_worth(pool);
	if (now < lrc_high_mark(pool) || READ_ONCE(cleaner->starved))
		*checkpoint = *checkpoint || lrc_counts_stale(pool, writes);
	if (!victim)
		*checkpoint = *checkpoint || lrc_map_stats(pool).emptied || cleaner->unsaved;
	mutex_unlock(lrc_open_lock(pool));
	return victim;
}

static void note_unreadable(struct lrc_pool *pool, struct lrc_region *victim, u32 blocks)
{
	mutex_lock(&pool->lock);
	set_bit(LRC_REGION_DAMAGED, &victim->flags);
	if (!test_and_set_bit(LRC_REGION_UNREADABLE, &victim->flags)) {
		lrc_err(pool, "%u blocks of region %u cannot be read", blocks, victim->id);
		lrc_region_dirty(pool, victim);
		lrc_pool_notify(pool);
	}
	mutex_unlock(&pool->lock);
}

static int clean(struct lrc_pool *pool, struct lrc_region *victim)
{
	struct lrc_cleaner *cleaner = pool->cleaner;
	const struct lrc_totals *totals = lrc_totals(pool);
	struct lrc_evacuation result = { 0 };
	int err = lrc_evacuate(cleaner, victim, &result);
	bool due;

	trace_lrc_clean(pool->super.name, victim->id, result.moved, err);
	if (!err) {
		set_bit(LRC_REGION_CLEANED, &victim->flags);
		if (result.unreadable)
			note_unreadable(pool, victim, result.unreadable);
		else
			lrc_count(pool, LRC_COUNT_CLEANED_REGIONS, 1);
	}
	/* While it is claimed it cannot be freed, so this comes before it is counted on. */
	due = victim->kind == LRC_REGION_META &&
	      totals->meta_regions > totals->budget.meta_limit + 1;
	lrc_region_unclaim(pool, victim);

	mutex_lock(lrc_open_lock(pool));
	if (!err && !result.unreadable)
		lrc_map_add_emptied(pool, cleaner->progress);
	cleaner->progress = 0;
	cleaner->unsaved = true;
	/* With free regions to spare, checkpoints need come no oftener than they would anyway. */
	if (due || ((s64)lrc_map_stats(pool).emptied_active >= lrc_checkpoint_worth(pool) &&
		    READ_ONCE(totals->room) < (int)(2 * totals->budget.high)))
		lrc_checkpoint_request(pool);
	mutex_unlock(lrc_open_lock(pool));
	return err;
}

static int await_checkpoint(struct lrc_pool *pool)
{
	pool->cleaner->unsaved = false;
	return lrc_checkpoint_background(pool);
}

/* With nothing left to clean: whether nothing else that is under way can make room. */
static bool hopeless(struct lrc_pool *pool)
{
	bool hope;

	mutex_lock(lrc_open_lock(pool));
	mutex_lock(&pool->lock);
	hope = lrc_checkpoint_released(pool) < lrc_checkpoint_wanted(pool) ||
	       regions_with(pool, LRC_TRAIT_CLAIMED);
	mutex_unlock(&pool->lock);
	mutex_unlock(lrc_open_lock(pool));
	return !hope;
}

static void cleaner_work(struct work_struct *work)
{
	struct lrc_pool *pool = container_of(work, struct lrc_cleaner, work)->pool;
	struct lrc_cleaner *cleaner = pool->cleaner;
	unsigned int setbacks = 0;

	while (lrc_pool_running(pool) && lrc_map_saved(pool)) {
		bool checkpoint, starved = READ_ONCE(cleaner->starved);
		struct lrc_region *victim = setbacks < 4 ? pick_victim(pool, &checkpoint) : NULL;

		if (victim) {
			if (checkpoint)
				lrc_checkpoint_request(pool);
			if (clean(pool, victim) != -ENOSPC) {
				setbacks = 0;
			} else {
				setbacks++;
				await_checkpoint(pool);
				lrc_wp_reopen(pool, LRC_WP_CLEANER);
			}
		} else if (setbacks < 4 && checkpoint) {
			await_checkpoint(pool);
		} else if (starved || setbacks || !lrc_defrag_step(cleaner->defrag)) {
			if (starved && hopeless(pool)) {
				lrc_warn_limited(pool, "out of space that can be written");
				WRITE_ONCE(cleaner->exhausted, true);
			}
			break;
		}
		/* A writer that is still starved says so again. */
		if (starved)
			WRITE_ONCE(cleaner->starved, false);
	}
	WRITE_ONCE(cleaner->starved, false);
	WRITE_ONCE(cleaner->busy, false);
	lrc_pool_progress(pool);
}

int lrc_cleaner_create(struct lrc_pool *pool)
{
	struct lrc_cleaner *cleaner = kzalloc(sizeof(*cleaner), GFP_KERNEL);

	if (!cleaner)
		return -ENOMEM;
	pool->cleaner = cleaner;
	cleaner->pool = pool;
	INIT_WORK(&cleaner->work, cleaner_work);
	lrc_throttle_init(&cleaner->throttle, LRC_SET_CLEAN_MIN_RATE, LRC_SET_CLEAN_MAX_RATE);
	lrc_buf_pool_init(&cleaner->buffers, lrc_bytes(LRC_MAX_CHUNK_BLOCKS), 0);
	cleaner->scan = lrc_scan_create(pool, &cleaner->buffers);
	cleaner->window = lrc_move_window_create();
	cleaner->defrag = lrc_defrag_create(pool);
	return cleaner->scan && cleaner->window && cleaner->defrag ? 0 : -ENOMEM;
}

void lrc_cleaner_destroy(struct lrc_cleaner *cleaner)
{
	if (!cleaner)
		return;
	lrc_scan_destroy(cleaner->scan);
	kvfree(cleaner->window);
	lrc_defrag_destroy(cleaner->defrag);
	lrc_buf_pool_destroy(&cleaner->buffers);
	kfree(cleaner);
}
