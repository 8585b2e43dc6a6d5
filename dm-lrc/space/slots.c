// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each member's slots. A slot that a checkpoint may have named is not freed at once: it is
 * retiring until the next checkpoint saves the region table, and then retired until that
 * checkpoint is durable.
 */
#include "member/io.h"
#include "space/internal.h"

int lrc_slots_enrol(struct lrc_pool *pool, unsigned int index)
{
	struct lrc_slots *slots = &pool->space->slots[index];
	unsigned int i;

	slots->total = lrc_member_slots(&pool->super.geo, pool->super.members[index].blocks);
	slots->next = 0;
	for (i = 0; i < LRC_NR_SLOT_MAPS; i++) {
		kvfree(slots->maps[i]);
		slots->maps[i] = lrc_kvmalloc(BITS_TO_LONGS(slots->total) * sizeof(long),
					      LRC_GFP_HOLDING | __GFP_ZERO);
		if (!slots->maps[i])
			return -ENOMEM;
	}
	return 0;
}

const struct lrc_slots *lrc_slots(struct lrc_pool *pool, const struct lrc_member *member)
{
	return &pool->space->slots[member->index];
}

bool lrc_slot_take_this(struct lrc_pool *pool, struct lrc_member *member, u32 slot)
{
	struct lrc_slots *slots = slots_of(pool, member);

	lockdep_assert_held(&pool->lock);
	if (slot >= slots->total || __test_and_set_bit(slot, slots->maps[LRC_SLOTS_USED]))
		return false;
	slots->used++;
	pool->space->totals.used_slots++;
	return true;
}

u32 lrc_slot_take(struct lrc_pool *pool, struct lrc_member *member)
{
	struct lrc_slots *slots = slots_of(pool, member);
	const unsigned long *used = slots->maps[LRC_SLOTS_USED];
	u32 slot = find_next_zero_bit(used, slots->total, slots->next);

	lockdep_assert_held(&pool->lock);
	if (slot >= slots->total)
		slot = find_first_zero_bit(used, slots->total);
	WARN_ON(!lrc_slot_take_this(pool, member, slot));
	slots->next = slot + 1;
	return slot;
}

void lrc_slot_return(struct lrc_pool *pool, struct lrc_member *member, u32 slot)
{
	struct lrc_slots *slots = slots_of(pool, member);

	lockdep_assert_held(&pool->lock);
	__clear_bit(slot, slots->maps[LRC_SLOTS_USED]);
	slots->used--;
	pool->space->totals.used_slots--;
}

void lrc_slot_retire(struct lrc_pool *pool, struct lrc_member *member, u32 slot)
{
	struct lrc_slots *slots = slots_of(pool, member);

	lockdep_assert_held(&pool->lock);
	__set_bit(slot, slots->maps[LRC_SLOTS_RETIRING]);
	slots->retiring++;
}

void lrc_slots_freeze(struct lrc_pool *pool)
{
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member) {
		struct lrc_slots *slots = slots_of(pool, member);
		unsigned long **maps = slots->maps;

		/* Only a second attempt at saving the table finds some retired already. */
		if (!slots->retired) {
			swap(maps[LRC_SLOTS_RETIRED], maps[LRC_SLOTS_RETIRING]);
		} else if (slots->retiring > slots->retired) {
			bitmap_or(maps[LRC_SLOTS_RETIRED], maps[LRC_SLOTS_RETIRED],
				  maps[LRC_SLOTS_RETIRING], slots->total);
			bitmap_zero(maps[LRC_SLOTS_RETIRING], slots->total);
		}
		slots->retired = slots->retiring;
	}
}

/* A disk that hangs in discard would otherwise leave the array at every checkpoint. */
static void stop_discarding(struct lrc_pool *pool, struct lrc_member *member)
{
	mutex_lock(&pool->lock);
	if (member->dev && member->dev->can_discard) {
		lrc_warn(pool, "member %s stalled in a discard, and gets no more of them",
			 lrc_member_name(member));
		member->dev->can_discard = false;
	}
	mutex_unlock(&pool->lock);
}

static void run_discards(struct lrc_batch *batch)
{
	struct lrc_batch_io *each;

	lrc_batch_run(batch);
	lrc_for_each_io(batch, each)
		if (each->io.abandoned)
			stop_discarding(batch->pool, each->io.member);
	lrc_batch_put(batch);
}

static void discard_member(struct lrc_pool *pool, struct lrc_member *member,
			   struct lrc_batch **batch)
{
	struct lrc_slots *slots = slots_of(pool, member);
	const unsigned long *retired = slots->maps[LRC_SLOTS_RETIRED];
	const struct lrc_geometry *geo = &pool->super.geo;
	u32 most = SZ_256M / LRC_BLOCK_SIZE / geo->slot_blocks;
	u32 first, end = 0;

	while ((first = find_next_bit(retired, slots->total, end)) < slots->total) {
		end = find_next_zero_bit(retired, min(slots->total, first + most), first);
		if (!*batch)
			*batch = lrc_batch_alloc(pool, LRC_BATCH_MAX);
		lrc_batch_add(*batch, member, LRC_IO_DISCARD, lrc_slot_start(geo, first),
			      (end - first) * geo->slot_blocks, NULL, NULL);
		if ((*batch)->count == LRC_BATCH_MAX) {
			run_discards(*batch);
			*batch = NULL;
		}
	}
}

void lrc_slots_discard(struct lrc_pool *pool)
{
	struct lrc_batch *batch = NULL;
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		struct lrc_dev *dev = lrc_member_dev(member);

		if (dev && dev->can_discard && lrc_member_online(member) &&
		    slots_of(pool, member)->retired)
			discard_member(pool, member, &batch);
		lrc_dev_put(dev);
	}
	if (batch)
		run_discards(batch);
}

void lrc_slots_release(struct lrc_pool *pool)
{
	struct lrc_member *member;
	unsigned int steps = 0;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member) {
		struct lrc_slots *slots = slots_of(pool, member);
		unsigned long *retired = slots->maps[LRC_SLOTS_RETIRED], slot = 0;

		while (slots->retired) {
			slot = find_next_bit(retired, slots->total, slot);
			if (WARN_ON(slot >= slots->total))
				break;
			__clear_bit(slot, retired);
			lrc_slot_return(pool, member, slot);
			slots->retiring--;
			slots->retired--;
			lrc_walk_step(pool, &steps);
		}
	}
}
