// SPDX-License-Identifier: GPL-2.0-only
#include "space/internal.h"

static_assert(sizeof(struct lrc_region) <= LRC_REGION_HEAD_BYTES);

#define MEMBER_POLL_MS	100
/* Each takes a fraction of a microsecond. */
#define STEPS_PER_HOLD	32
#define REOPEN_CHOICES	64

/* The xarray's marks. */
#define IN_USE		XA_MARK_0
#define ROWS_TO_SPARE	XA_MARK_1	/* and sealed */

struct lrc_region *lrc_region_find(struct lrc_pool *pool, u32 id)
{
	struct lrc_region *region = xa_load(&pool->space->regions, id);

	/* Pairs with lrc_region_set_state(). */
	return region && smp_load_acquire(&region->state) != LRC_REGION_UNUSED ? region : NULL;
}

struct lrc_region *lrc_region_next(struct lrc_pool *pool, unsigned long *id)
{
	return xa_find(&pool->space->regions, id, LRC_MAX_REGION_ID, IN_USE);
}

void lrc_walk_step(struct lrc_pool *pool, unsigned int *steps)
{
	lockdep_assert_held(&pool->lock);
	if (++*steps % STEPS_PER_HOLD)
		return;
	mutex_unlock(&pool->lock);
	cond_resched();
	mutex_lock(&pool->lock);
}

struct lrc_region *lrc_region_next_unsealed(struct lrc_pool *pool, struct lrc_region *region)
{
	struct list_head *head = &pool->space->unsealed;
	struct list_head *next = region ? region->by_state.next : head->next;

	lockdep_assert_held(&pool->lock);
	return next == head ? NULL : list_entry(next, struct lrc_region, by_state);
}

struct lrc_region *lrc_region_emptiest(struct lrc_pool *pool,
				       bool (*suits)(void *context, const struct lrc_region *region),
				       void *context)
{
	struct lrc_region *region, *best = NULL;
	unsigned int choices = 0;
	unsigned long id;

	lockdep_assert_held(&pool->lock);
	for (id = 1; choices < REOPEN_CHOICES; id++) {
		region = xa_find(&pool->space->regions, &id, LRC_MAX_REGION_ID, ROWS_TO_SPARE);
		if (!region)
			break;
		if (!suits(context, region))
			continue;
		choices++;
		if (!best || region->rows < best->rows)
			best = region;
	}
	return best;
}

u64 lrc_region_readable(struct lrc_pool *pool, const struct lrc_region *region, u32 row,
			bool anywhere)
{
	unsigned int f;
	u64 set = 0;

	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);
		const struct lrc_member *member = pool->members[fragment.member];

		if (row < fragment.rows &&
		    (anywhere ? !!READ_ONCE(member->dev) : lrc_member_online(member)))
			set |= BIT_ULL(f);
	}
	return set;
}

u64 lrc_region_lost(struct lrc_pool *pool, const struct lrc_region *region)
{
	u16 rows = READ_ONCE(region->rows);
	unsigned int f;
	u64 set = 0;

	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		if (fragment.rows < rows || !lrc_member_online(pool->members[fragment.member]))
			set |= BIT_ULL(f);
	}
	return set;
}

bool lrc_region_awaits_member(struct lrc_pool *pool, const struct lrc_region *region, u32 row)
{
	unsigned int f;

	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		if (row < fragment.rows && lrc_member_expected(pool, pool->members[fragment.member]))
			return true;
	}
	return false;
}

void lrc_region_wait_for_members(struct lrc_pool *pool, const struct lrc_region *region, u32 row)
{
	while (!READ_ONCE(pool->halted) && !lrc_pool_stopping(pool) &&
	       lrc_region_awaits_member(pool, region, row))
		msleep(MEMBER_POLL_MS);
}

void lrc_region_members(const struct lrc_region *region, u16 *members)
{
	unsigned int f;

	for (f = 0; f < region->code->n; f++)
		members[f] = lrc_fragment(region, f).member;
}

void lrc_region_changed(struct lrc_pool *pool, struct lrc_region *region)
{
	lockdep_assert_held(&pool->lock);
	if (lrc_pool_loaded(pool))
		pool->callbacks->region_changed(pool, region);
}

bool lrc_region_claim(struct lrc_pool *pool, struct lrc_region *region)
{
	if (lrc_region_in(region, LRC_REGION_DYING) ||
	    test_and_set_bit(LRC_REGION_CLAIMED, &region->flags))
		return false;
	lrc_region_changed(pool, region);
	return true;
}

void lrc_region_unclaim(struct lrc_pool *pool, struct lrc_region *region)
{
	mutex_lock(&pool->lock);
	clear_bit(LRC_REGION_CLAIMED, &region->flags);
	/* A checkpoint may have had to leave it alive. */
	if (lrc_region_spent(region))
		lrc_region_list_dirty(pool, region);
	lrc_region_changed(pool, region);
	mutex_unlock(&pool->lock);
	lrc_pool_wake(pool);
}

void lrc_region_list_dirty(struct lrc_pool *pool, struct lrc_region *region)
{
	lockdep_assert_held(&pool->lock);
	if (list_empty(&region->dirty))
		list_add_tail(&region->dirty, &pool->space->dirty_regions);
}

void lrc_region_dirty(struct lrc_pool *pool, struct lrc_region *region)
{
	lrc_region_list_dirty(pool, region);
	lrc_region_changed(pool, region);
}

struct lrc_region *lrc_region_install(struct lrc_pool *pool, u32 id, unsigned int width)
{
	struct lrc_region *old = xa_load(&pool->space->regions, id);
	struct lrc_region *region;

	lockdep_assert_held(&pool->lock);
	if (old && old->width >= width)
		return old;
	region = kzalloc(struct_size(region, fragments, width), LRC_GFP_HOLDING);
	if (!region)
		return NULL;
	region->id = id;
	region->width = width;
	INIT_LIST_HEAD(&region->dirty);
	INIT_LIST_HEAD(&region->by_state);
	INIT_LIST_HEAD(&region->unlogged);
	if (xa_err(xa_store(&pool->space->regions, id, region, LRC_GFP_HOLDING))) {
		kfree(region);
		return NULL;
	}
	if (old)
		list_del(&old->dirty);
	kfree(old);
	return region;
}

/* For another width than the last, which descriptors are of use has to be found out afresh. */
static void recount_descriptors(struct lrc_space *space, unsigned int width)
{
	struct lrc_region *region;
	unsigned long id;

	space->prepared.width = width;
	space->prepared.count = 0;
	space->prepared.next = 1;
	xa_for_each(&space->regions, id, region) {
		space->prepared.count += region->width >= width;
		if (region->state == LRC_REGION_UNUSED && list_empty(&region->dirty))
			list_add_tail(&region->dirty, &space->spare_regions);
		cond_resched();
	}
}

int lrc_regions_preallocate(struct lrc_pool *pool, unsigned int width)
{
	struct lrc_space *space = pool->space;
	struct lrc_region *region;
	struct lrc_member *member;
	u64 slots = 0, wanted;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member)
		slots += slots_of(pool, member)->total;
	wanted = div_u64(slots, width) + 1;
	if (width != space->prepared.width)
		recount_descriptors(space, width);

	for (; space->prepared.next <= LRC_MAX_REGION_ID && space->prepared.count < wanted;
	     space->prepared.next++) {
		region = xa_load(&space->regions, space->prepared.next);
		if (region && (region->width >= width || region->state != LRC_REGION_UNUSED))
			continue;
		region = lrc_region_install(pool, space->prepared.next, width);
		if (!region)
			return -ENOMEM;
		list_add_tail(&region->dirty, &space->spare_regions);
		space->prepared.count++;
		cond_resched();
	}
	return 0;
}

static struct lrc_region *take_spare(struct lrc_pool *pool, unsigned int width)
{
	struct lrc_region *region;

	/* One that a conversion has outgrown stays off the list until the width changes. */
	while ((region = list_first_entry_or_null(&pool->space->spare_regions, struct lrc_region,
						  dirty))) {
		list_del_init(&region->dirty);
		if (region->width >= width)
			break;
		/* A conversion that was only tried may have counted it. */
		if (region->width >= pool->space->prepared.width)
			pool->space->prepared.width = 0;
	}
	return region;
}

/* The states that a region may go to from each. region.h has the picture. */
static const u8 next_states[] = {
	[LRC_REGION_UNUSED] = BIT(LRC_REGION_OPEN) | BIT(LRC_REGION_CLOSED) |
			      BIT(LRC_REGION_SEALED),
	[LRC_REGION_OPEN] = BIT(LRC_REGION_CLOSED),
	[LRC_REGION_CLOSED] = BIT(LRC_REGION_SEALING),
	[LRC_REGION_SEALING] = BIT(LRC_REGION_SEALED) | BIT(LRC_REGION_DYING),
	[LRC_REGION_SEALED] = BIT(LRC_REGION_OPEN) | BIT(LRC_REGION_CLOSED) | BIT(LRC_REGION_DYING),
	[LRC_REGION_DYING] = BIT(LRC_REGION_UNUSED),
};

/* The index that holds the regions in @state, or NULL if they have none. */
static struct list_head *index_for(struct lrc_space *space, enum lrc_region_state state)
{
	if (state == LRC_REGION_UNUSED || state == LRC_REGION_SEALED)
		return NULL;
	return state == LRC_REGION_DYING ? &space->dying : &space->unsealed;
}

static void update_marks(struct lrc_pool *pool, const struct lrc_region *region,
			 enum lrc_region_state was)
{
	struct xarray *regions = &pool->space->regions;

	if (was == LRC_REGION_UNUSED)
		xa_set_mark(regions, region->id, IN_USE);
	else if (was == LRC_REGION_SEALED)
		xa_clear_mark(regions, region->id, ROWS_TO_SPARE);
	if (region->state == LRC_REGION_UNUSED)
		xa_clear_mark(regions, region->id, IN_USE);
	else if (region->state == LRC_REGION_SEALED && region->rows < lrc_slot_rows(&pool->super.geo))
		xa_set_mark(regions, region->id, ROWS_TO_SPARE);
}

void lrc_region_set_state(struct lrc_pool *pool, struct lrc_region *region,
			  enum lrc_region_state state)
{
	struct lrc_space *space = pool->space;
	struct list_head *index = index_for(space, state);
	enum lrc_region_state was = region->state;

	lockdep_assert_held(&pool->lock);
	WARN_ON(!(next_states[was] & BIT(state)));
	lrc_stock_take_out(pool, region);
	if (region->kind == LRC_REGION_META)
		space->totals.meta_regions += (was == LRC_REGION_UNUSED) - (state == LRC_REGION_UNUSED);
	if (index != index_for(space, was)) {
		list_del_init(&region->by_state);
		if (index)
			list_add_tail(&region->by_state, index);
	}
	/* Pairs with lrc_region_find(). */
	smp_store_release(&region->state, state);
	update_marks(pool, region, was);
	lrc_stock_put_back(pool, region);
}

struct lrc_region *lrc_region_open(struct lrc_pool *pool, enum lrc_region_kind kind,
				   const u16 *members)
{
	u8 code_id = kind == LRC_REGION_META ? pool->space->meta_code : pool->space->data_code;
	const struct lrc_code *code = pool->space->codes[code_id];
	struct lrc_region *region = take_spare(pool, code->n);
	unsigned int f;

	lockdep_assert_held(&pool->lock);
	if (!region)
		return NULL;
	region->code = code;
	region->code_id = code_id;
	region->serial = get_random_u64();
	region->born = pool->super.checkpoint;
	region->stamp = pool->super.generation;
	region->kind = kind;
	region->flags = 0;
	if (lrc_pool_uses(pool, LRC_FEATURE_CHECKSUM_V2))
		region->flags |= BIT(LRC_REGION_CHECKSUM_V2);
	region->live = 0;
	region->rows_opened = 0;
	region->rows_sent = 0;
	region->rows = 0;
	region->rows_frozen = 0;
	region->rows_saved = 0;
	for (f = 0; f < code->n; f++) {
		struct lrc_fragment fragment = { .member = members[f] };

		fragment.slot = lrc_slot_take(pool, pool->members[members[f]]);
		lrc_fragment_set(region, f, fragment);
	}
	lrc_region_set_state(pool, region, LRC_REGION_OPEN);
	return region;
}

void lrc_region_set_load(struct lrc_pool *pool, struct lrc_region *region, bool counted)
{
	int step = counted ? 1 : -1;
	unsigned int f;

	lockdep_assert_held(&pool->lock);
	if (lrc_region_has(region, LRC_REGION_IN_LOAD) == counted)
		return;
	if (counted)
		set_bit(LRC_REGION_IN_LOAD, &region->flags);
	else
		clear_bit(LRC_REGION_IN_LOAD, &region->flags);
	for (f = 0; f < region->code->n; f++) {
		struct lrc_slots *slots = &pool->space->slots[lrc_fragment(region, f).member];

		if (f < region->code->layout.k)
			slots->data_load += step;
		else
			slots->parity_load += step;
		if (counted)
			slots->data_run = f < region->code->layout.k ?
						  min(slots->data_run + 1, 255) : 0;
	}
}

void lrc_region_close(struct lrc_pool *pool, struct lrc_region *region)
{
	lockdep_assert_held(&pool->lock);
	lrc_region_set_load(pool, region, false);
	lrc_region_set_state(pool, region, LRC_REGION_CLOSED);
	clear_bit(LRC_REGION_CLOSE, &region->flags);
}

void lrc_region_add_row(struct lrc_pool *pool, struct lrc_region *region, u32 row, u64 written)
{
	unsigned int f;

	lockdep_assert_held(&pool->lock);
	lrc_stock_take_out(pool, region);
	lrc_for_each_fragment(f, written) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		if (fragment.rows == row) {
			fragment.rows++;
			lrc_fragment_set(region, f, fragment);
		}
	}
	region->stamp = pool->super.generation;
	/* Readers that see the row counted go to disk for it. */
	smp_store_release(&region->rows, row + 1);
	lrc_stock_put_back(pool, region);
}

void lrc_region_rebuilt(struct lrc_pool *pool, struct lrc_region *region, unsigned int f,
			struct lrc_fragment fragment)
{
	struct lrc_fragment old = lrc_fragment(region, f);

	lockdep_assert_held(&pool->lock);
	if (old.member != fragment.member || old.slot != fragment.slot)
		lrc_slot_retire(pool, pool->members[old.member], old.slot);
	fragment.rows = region->rows;
	lrc_stock_take_out(pool, region);
	lrc_fragment_set(region, f, fragment);
	lrc_stock_put_back(pool, region);
	region->stamp = pool->super.generation;
	lrc_region_list_dirty(pool, region);
}

void lrc_region_add_live(struct lrc_pool *pool, struct lrc_region *region, int blocks)
{
	WRITE_ONCE(region->live, region->live + blocks);
	lrc_stock_add_live(pool, region, blocks);
	/* Only checkpoints take a region off the list, so it cannot be leaving it now. */
	if (list_empty(&region->dirty)) {
		mutex_lock(&pool->lock);
		lrc_region_list_dirty(pool, region);
		mutex_unlock(&pool->lock);
	}
}
