// SPDX-License-Identifier: GPL-2.0-only
/*
 * Chooses regions to empty, and keeps writers in step with that.
 *
 * Room is what users could write if every region emptied so far were free
 * already. It grows row by row as a victim is emptied, not in one jump when a
 * checkpoint frees it. Below the high mark the cleaner runs. Below the low mark
 * writers may add only what it has just won, so they slow down smoothly, and
 * long before the free regions run out.
 */
#include "background/evacuate.h"
#include "commit/checkpoint.h"
#include "stripe/write_point.h"
#include "trace.h"

/* A victim with less dead space than this part of it is not worth cleaning. */
#define MIN_GAIN_SHARE		64
/* Writers get at least this part of what is scanned, so that no victim stops them dead. */
#define MIN_CREDIT_SHARE	20
/* Age makes a victim up to twice as attractive, over this many checkpoints. */
#define MATURE_AGE		16ULL
/* While room is short, one victim in this many is one that has to go for other reasons. */
#define FORCED_MOVE_TURN		4

struct candidates {
	struct lrc_region *data, *meta, *forced_move;
	struct lrc_region *oldest;
	u64 data_score;
	s64 most_live;		/* that there is room to move */
	u32 meta_regions, regions;
	bool unsealed_forced_move, converting, claimed;
};

static u64 reclaimed(struct lrc_store *store)
{
	u64 blocks;

	spin_lock(&store->lock);
	blocks = store->active->reclaimed + (store->frozen ? store->frozen->reclaimed : 0) +
		 store->releasing;
	spin_unlock(&store->lock);
	return blocks;
}

bool lrc_cleaner_pending(struct lrc_store *store)
{
	bool pending;

	mutex_lock(&store->open_lock);
	pending = reclaimed(store);
	mutex_unlock(&store->open_lock);
	return pending;
}

static s64 in_blocks(const struct lrc_store *store, s64 regions)
{
	return regions * READ_ONCE(store->pool.budget.region_blocks);
}

static s64 room(struct lrc_store *store)
{
	lockdep_assert_held(&store->open_lock);
	return in_blocks(store, READ_ONCE(store->pool.room)) +
	       (s64)(lrc_wp_room(&store->write_points[LRC_WP_USER]) +
		     lrc_wp_room(&store->write_points[LRC_WP_CLEANER]) + reclaimed(store) +
		     store->cleaner.progress);
}

static s64 low_mark(const struct lrc_store *store)
{
	return in_blocks(store, READ_ONCE(store->pool.budget.low));
}

static s64 high_mark(const struct lrc_store *store)
{
	return in_blocks(store, READ_ONCE(store->pool.budget.high));
}

/* What may be emptied before a checkpoint has to start freeing it. */
static s64 checkpoint_worth(const struct lrc_store *store)
{
	const struct lrc_budget *budget = &store->pool.budget;

	return in_blocks(store, budget->low - budget->open_regions - budget->cleaner_reserve) / 2;
}

static s64 user_row_blocks(const struct lrc_store *store)
{
	return (s64)lrc_data_code(&store->pool)->layout.k * lrc_chunk_blocks(store);
}

/* Live counts are as of the last checkpoint. Whether one now could change the picture. */
static bool counts_stale(struct lrc_store *store, s64 writes)
{
	bool stale;

	spin_lock(&store->lock);
	stale = store->active->writes >= writes || store->active->nr_ranges ||
		(store->views[LRC_TREE_MAP].root.ptr.offset & (LRC_PTR_DEAD | LRC_PTR_HAS_DEAD));
	spin_unlock(&store->lock);
	return stale;
}

void lrc_cleaner_kick(struct lrc_store *store)
{
	if (lrc_pool_running(&store->pool))
		queue_work(store->clean_queue, &store->cleaner.work);
}

bool lrc_cleaner_admit(struct lrc_store *store)
{
	struct lrc_cleaner *cleaner = &store->cleaner;
	s64 now = room(store);

	if (now < high_mark(store) && !READ_ONCE(cleaner->busy))
		lrc_cleaner_kick(store);
	if (now >= low_mark(store) || !READ_ONCE(cleaner->busy)) {
		cleaner->credit = user_row_blocks(store);
		return true;
	}
	WRITE_ONCE(cleaner->hurry, true);
	return cleaner->credit >= 0;
}

int lrc_cleaner_starved(struct lrc_store *store)
{
	if (READ_ONCE(store->cleaner.exhausted) && !counts_stale(store, 1))
		return -ENOSPC;
	WRITE_ONCE(store->cleaner.starved, true);
	WRITE_ONCE(store->cleaner.hurry, true);
	spin_lock(&store->lock);
	if (!store->frozen && (s64)store->active->reclaimed >= checkpoint_worth(store))
		lrc_checkpoint_request_locked(store);
	spin_unlock(&store->lock);
	lrc_cleaner_kick(store);
	return -EAGAIN;
}

bool lrc_cleaner_must_empty(const struct lrc_pool *pool, const struct lrc_region *region)
{
	if (lrc_region_is(region, LRC_REGION_DAMAGED) ||
	    lrc_region_is(region, LRC_REGION_ABANDONED) ||
	    lrc_region_is(region, LRC_REGION_EVICT) || lrc_region_is(region, LRC_REGION_MISPLACED))
		return true;
	return lrc_region_unconverted(pool, region) && !lrc_job_paused(pool, LRC_JOB_CONVERT);
}

static u32 capacity_of(const struct lrc_pool *pool, const struct lrc_region *region)
{
	return region->code->layout.k * pool->super.geo.slot_blocks;
}

/* Benefit over cost, after Rosenblum and Ousterhout, or 0 if it is not worth cleaning. */
static u64 score(const struct lrc_pool *pool, const struct lrc_region *region)
{
	u32 capacity = capacity_of(pool, region), live = READ_ONCE(region->live);
	u64 age = min(pool->super.checkpoint - region->born, MATURE_AGE);

	if (capacity - live <= capacity / MIN_GAIN_SHARE)
		return 0;
	return div_u64(((u64)(capacity - live) << 16) * (MATURE_AGE + age), capacity + live);
}

static void consider(struct lrc_pool *pool, struct lrc_region *region, struct candidates *found)
{
	u64 value;

	found->regions++;
	found->converting = found->converting || lrc_region_unconverted(pool, region);
	if (lrc_region_is(region, LRC_REGION_DYING) || lrc_region_is(region, LRC_REGION_CLEANED))
		return;
	found->meta_regions += region->kind == LRC_REGION_META;
	if (!lrc_region_is(region, LRC_REGION_SEALED)) {
		if (lrc_cleaner_must_empty(pool, region)) {
			set_bit(LRC_REGION_CLOSE, &region->flags);
			found->unsealed_forced_move = true;
		}
		return;
	}
	if (lrc_region_is(region, LRC_REGION_CLAIMED)) {
		found->claimed = true;
		return;
	}
	/* Half emptied, one of a wider layout would use up the reserve and free nothing. */
	if (region->kind == LRC_REGION_DATA && region->live > found->most_live &&
	    region->live > pool->budget.region_blocks)
		return;

	if (!found->forced_move && lrc_cleaner_must_empty(pool, region))
		found->forced_move = region;
	value = score(pool, region);
	if (region->kind == LRC_REGION_META) {
		if (value && (!found->meta || region->live < found->meta->live))
			found->meta = region;
		return;
	}
	if (value > found->data_score) {
		found->data = region;
		found->data_score = value;
	}
	if (!found->oldest || region->born < found->oldest->born)
		found->oldest = region;
}

static void survey(struct lrc_store *store, struct candidates *found)
{
	struct lrc_pool *pool = &store->pool;
	bool retry = store->cleaner.members_version != pool->members_version;
	struct lrc_region *region;
	unsigned long id;

	store->cleaner.members_version = pool->members_version;
	lrc_for_each_region(pool, id, region) {
		/* A member that came back may have what was missing. */
		if (retry && lrc_region_is(region, LRC_REGION_UNREADABLE))
			clear_bit(LRC_REGION_CLEANED, &region->flags);
		consider(pool, region, found);
	}
	if (!found->converting && lrc_job_wanted(pool, LRC_JOB_CONVERT)) {
		lrc_info(pool, "the conversion is complete");
		pool->super.jobs_wanted &= ~BIT(LRC_JOB_CONVERT);
		pool->super.flags &= ~LRC_SUPER_CONVERT_CHECKSUMS;
		pool->super.old_layout = pool->super.layout;
		lrc_space_configure(pool);
		lrc_checkpoint_request(store);
		lrc_pool_notify(pool);
	}
}

static struct lrc_region *choose(struct lrc_store *store, const struct candidates *found, s64 now)
{
	struct lrc_cleaner *cleaner = &store->cleaner;
	bool starved = READ_ONCE(cleaner->starved);
	struct lrc_region *victim;

	if (found->meta && found->meta_regions > store->pool.budget.meta_limit)
		return found->meta;
	if (found->forced_move && (now >= low_mark(store) || !(++cleaner->turn % FORCED_MOVE_TURN)))
		return found->forced_move;
	if (now >= high_mark(store) && !starved)
		return NULL;

	/* Room that comes and goes without growing is not worth chasing for ever. */
	if (now > cleaner->best_room ||
	    cleaner->rows_seen != store->write_points[LRC_WP_USER].opened) {
		cleaner->best_room = now;
		cleaner->rows_seen = store->write_points[LRC_WP_USER].opened;
		cleaner->futile = 0;
	}
	if (cleaner->futile > 2 * found->regions)
		return found->forced_move;
	victim = found->data ? found->data : found->forced_move;
	/* Placing a full region anew can even out the members, which also makes room. */
	if (!victim && starved && !counts_stale(store, 1))
		victim = found->oldest;
	/* While repair or a scrub has claimed some, the best victims may be among those. */
	cleaner->futile += victim && !found->claimed;
	return victim;
}

/* Returns a claimed victim, or NULL. Sets *@checkpoint if one could bring more. */
static struct lrc_region *pick_victim(struct lrc_store *store, bool *checkpoint)
{
	struct lrc_cleaner *cleaner = &store->cleaner;
	struct candidates found = { 0 };
	struct lrc_region *victim;
	s64 now;

	mutex_lock(&store->open_lock);
	now = room(store);
	found.most_live = now - (s64)lrc_wp_room(&store->write_points[LRC_WP_USER]);
	mutex_lock(&store->pool.lock);
	survey(store, &found);
	victim = choose(store, &found, now);
	if (victim)
		lrc_region_claim(victim);
	mutex_unlock(&store->pool.lock);

	WRITE_ONCE(cleaner->hurry, now < low_mark(store) || READ_ONCE(cleaner->starved));
	WRITE_ONCE(cleaner->busy, victim);
	*checkpoint = found.unsealed_forced_move;
	if (now < high_mark(store) || READ_ONCE(cleaner->starved))
		*checkpoint = *checkpoint || counts_stale(store, victim ? checkpoint_worth(store) :
							  READ_ONCE(cleaner->starved) ? 1 :
							  user_row_blocks(store));
	if (!victim)
		*checkpoint = *checkpoint || reclaimed(store) || cleaner->unsaved;
	mutex_unlock(&store->open_lock);
	return victim;
}

/* What freeing the region is worth, in blocks of new data. */
static u64 worth(const struct lrc_store *store, const struct lrc_region *region)
{
	if (region->kind == LRC_REGION_META)
		return 0;
	return div_u64((u64)in_blocks(store, region->code->n), lrc_data_code(&store->pool)->n);
}

/*
 * Less than the cleaner won, so that room climbs back. Checkpoints spend some of it
 * too, on padding, so the share falls with the room: to nothing at a third of the low mark.
 */
static s64 writers_share(struct lrc_store *store, s64 gain)
{
	s64 low = low_mark(store), ease = min((3 * room(store) - low) / 2, low - low / 8);

	return gain > 0 && ease > 0 ? (s64)div64_u64(gain * ease, low) : 0;
}

static void account(struct lrc_store *store, const struct lrc_region *victim, u32 rows_done,
		    u32 scanned, u32 moved)
{
	struct lrc_cleaner *cleaner = &store->cleaner;
	u64 progress = div_u64(worth(store, victim) * rows_done, victim->rows);
	s64 gain;

	mutex_lock(&store->open_lock);
	gain = (s64)(progress - cleaner->progress) - moved;
	cleaner->progress = progress;
	cleaner->credit += max_t(s64, writers_share(store, gain),
				 DIV_ROUND_UP(scanned, MIN_CREDIT_SHARE));
	cleaner->credit = min(cleaner->credit, (s64)LRC_SCAN_ROWS * user_row_blocks(store));
	mutex_unlock(&store->open_lock);
	lrc_count(&store->pool, LRC_COUNT_MOVED_BYTES, lrc_bytes(moved));
	lrc_store_progress(store);
}

static int empty_region(struct lrc_store *store, struct lrc_region *victim,
			struct lrc_evacuation *result)
{
	struct lrc_cleaner *cleaner = &store->cleaner;
	struct lrc_scan *scan = cleaner->scan;
	struct lrc_pool *pool = &store->pool;
	u32 row = 0;

	while (row < victim->rows) {
		int err = lrc_scan_begin(scan, victim, row, victim->rows);
		u32 scanned = scan->nr_rows * lrc_row_blocks(pool, victim), before = result->moved;
		u64 started = lrc_throttle_wait(pool, &cleaner->throttle, lrc_bytes(scanned),
						&cleaner->hurry);

		if (!lrc_pool_running(pool))
			return -EIO;
		if (err)
			result->unreadable += scanned;
		err = err ? 0 : lrc_evacuate_rows(store, result);
		lrc_throttle_done(&cleaner->throttle, started);
		if (err == -EAGAIN)
			continue;
		if (err)
			return err;
		row += scan->nr_rows;
		account(store, victim, row, scanned, result->moved - before);
	}
	return 0;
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

static int clean(struct lrc_store *store, struct lrc_region *victim)
{
	struct lrc_evacuation result = { 0 };
	struct lrc_pool *pool = &store->pool;
	int err = empty_region(store, victim, &result);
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
	due = victim->kind == LRC_REGION_META && pool->meta_regions > pool->budget.meta_limit + 1;
	lrc_region_unclaim(pool, victim);

	mutex_lock(&store->open_lock);
	spin_lock(&store->lock);
	if (!err && !result.unreadable)
		store->active->reclaimed += store->cleaner.progress;
	store->cleaner.progress = 0;
	store->cleaner.unsaved = true;
	/* With free regions to spare, checkpoints need come no oftener than they would anyway. */
	if (due || ((s64)store->active->reclaimed >= checkpoint_worth(store) &&
		    READ_ONCE(pool->room) < (int)(2 * pool->budget.high)))
		lrc_checkpoint_request_locked(store);
	spin_unlock(&store->lock);
	mutex_unlock(&store->open_lock);
	return err;
}

static int await_checkpoint(struct lrc_store *store)
{
	store->cleaner.unsaved = false;
	return lrc_checkpoint_background(store);
}

/* With nothing left to clean: whether nothing else that is under way can make room. */
static bool hopeless(struct lrc_store *store)
{
	struct lrc_region *region;
	bool hope;
	unsigned long id;

	mutex_lock(&store->open_lock);
	mutex_lock(&store->pool.lock);
	spin_lock(&store->lock);
	hope = store->released < store->wanted;
	spin_unlock(&store->lock);
	lrc_for_each_region(&store->pool, id, region)
		hope = hope || lrc_region_is(region, LRC_REGION_CLAIMED);
	mutex_unlock(&store->pool.lock);
	mutex_unlock(&store->open_lock);
	return !hope;
}

static void cleaner_work(struct work_struct *work)
{
	struct lrc_store *store = container_of(work, struct lrc_store, cleaner.work);
	struct lrc_cleaner *cleaner = &store->cleaner;
	unsigned int setbacks = 0;

	while (lrc_pool_running(&store->pool) && READ_ONCE(store->activated)) {
		bool checkpoint, starved = READ_ONCE(cleaner->starved);
		struct lrc_region *victim = setbacks < 4 ? pick_victim(store, &checkpoint) : NULL;

		if (victim) {
			if (checkpoint)
				lrc_checkpoint_request(store);
			if (clean(store, victim) != -ENOSPC) {
				setbacks = 0;
			} else {
				setbacks++;
				await_checkpoint(store);
				lrc_wp_reopen(store, LRC_WP_CLEANER);
			}
		} else if (setbacks < 4 && checkpoint) {
			await_checkpoint(store);
		} else {
			if (starved && hopeless(store)) {
				lrc_warn_limited(&store->pool, "out of space that can be written");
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
	lrc_store_progress(store);
}

int lrc_cleaner_init(struct lrc_store *store)
{
	struct lrc_cleaner *cleaner = &store->cleaner;

	INIT_WORK(&cleaner->work, cleaner_work);
	lrc_throttle_init(&cleaner->throttle, LRC_SET_CLEAN_MIN_RATE, LRC_SET_CLEAN_MAX_RATE);
	cleaner->scan = lrc_scan_create(store, &store->clean_buffers);
	return cleaner->scan ? 0 : -ENOMEM;
}
