// SPDX-License-Identifier: GPL-2.0-only
#include "member/member.h"
#include "space/region.h"
#include "space/space.h"

static_assert(sizeof(struct lrc_region) <= LRC_REGION_HEAD_BYTES);

#define MEMBER_POLL_MS	100
#define DISK_FLAGS	(BIT(LRC_REGION_DISK_FLAGS) - 1)

struct lrc_region *lrc_region_next(struct lrc_pool *pool, unsigned long *id)
{
	struct lrc_region *region;

	while ((region = xa_find(&pool->regions, id, LRC_MAX_REGION_ID, XA_PRESENT))) {
		if (READ_ONCE(region->kind) != LRC_REGION_FREE)
			break;
		(*id)++;
	}
	return region;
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
	while (!READ_ONCE(pool->halted) && !READ_ONCE(pool->stopping) &&
	       lrc_region_awaits_member(pool, region, row))
		msleep(MEMBER_POLL_MS);
}

void lrc_region_members(const struct lrc_region *region, u16 *members)
{
	unsigned int f;

	for (f = 0; f < region->code->n; f++)
		members[f] = lrc_fragment(region, f).member;
}

bool lrc_region_claim(struct lrc_region *region)
{
	return !lrc_region_is(region, LRC_REGION_DYING) &&
	       !test_and_set_bit(LRC_REGION_CLAIMED, &region->flags);
}

void lrc_region_unclaim(struct lrc_pool *pool, struct lrc_region *region)
{
	mutex_lock(&pool->lock);
	clear_bit(LRC_REGION_CLAIMED, &region->flags);
	/* A checkpoint may have had to leave it alive. */
	if (lrc_region_spent(region))
		lrc_region_dirty(pool, region);
	mutex_unlock(&pool->lock);
	lrc_pool_wake(pool);
}

void lrc_region_dirty(struct lrc_pool *pool, struct lrc_region *region)
{
	lockdep_assert_held(&pool->lock);
	if (list_empty(&region->dirty))
		list_add_tail(&region->dirty, &pool->dirty_regions);
}

struct lrc_region *lrc_region_install(struct lrc_pool *pool, u32 id, unsigned int width)
{
	struct lrc_region *old = xa_load(&pool->regions, id);
	struct lrc_region *region;

	if (old && old->width >= width)
		return old;
	region = kzalloc(struct_size(region, fragments, width), LRC_GFP_HOLDING);
	if (!region)
		return NULL;
	region->id = id;
	region->width = width;
	INIT_LIST_HEAD(&region->dirty);
	INIT_LIST_HEAD(&region->phase);
	INIT_LIST_HEAD(&region->unlogged);
	if (xa_err(xa_store(&pool->regions, id, region, LRC_GFP_HOLDING))) {
		kfree(region);
		return NULL;
	}
	if (old)
		list_del(&old->dirty);
	kfree(old);
	return region;
}

int lrc_regions_preallocate(struct lrc_pool *pool, unsigned int width)
{
	struct lrc_region *region;
	struct lrc_member *member;
	u64 slots = 0, wanted, wide = 0;
	unsigned long id;
	int err = 0;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member)
		slots += member->slots;
	wanted = div_u64(slots, width) + 1;
	xa_for_each(&pool->regions, id, region)
		wide += region->width >= width;

	for (id = 1; id <= LRC_MAX_REGION_ID && wide < wanted; id++) {
		region = xa_load(&pool->regions, id);
		if (region && (region->width >= width || region->kind != LRC_REGION_FREE))
			continue;
		if (!lrc_region_install(pool, id, width)) {
			err = -ENOMEM;
			break;
		}
		wide++;
		cond_resched();
	}
	/* Even after a failure, since the new descriptors have replaced spare ones. */
	xa_for_each(&pool->regions, id, region)
		if (region->kind == LRC_REGION_FREE && list_empty(&region->dirty))
			list_add_tail(&region->dirty, &pool->spare_regions);
	return err;
}

static struct lrc_region *take_spare(struct lrc_pool *pool, unsigned int width)
{
	struct lrc_region *region;

	/* One that a conversion has outgrown stays off the list until the next preallocation. */
	while ((region =
			list_first_entry_or_null(&pool->spare_regions, struct lrc_region, dirty))) {
		list_del_init(&region->dirty);
		if (region->width >= width)
			break;
	}
	return region;
}

struct lrc_region *lrc_region_open(struct lrc_pool *pool, enum lrc_region_kind kind,
				   const u16 *members)
{
	u8 code_id = kind == LRC_REGION_META ? pool->meta_code : pool->data_code;
	const struct lrc_code *code = pool->codes[code_id];
	struct lrc_region *region = take_spare(pool, code->n);
	unsigned int f;

	if (!region)
		return NULL;
	region->code = code;
	region->code_id = code_id;
	region->serial = get_random_u64();
	region->born = pool->super.checkpoint;
	region->stamp = pool->super.generation;
	region->flags = BIT(LRC_REGION_OPEN);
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
	pool->meta_regions += kind == LRC_REGION_META;
	/* Pairs with lrc_region_find(). */
	smp_store_release(&region->kind, kind);
	return region;
}

void lrc_region_set_load(struct lrc_pool *pool, struct lrc_region *region, bool counted)
{
	int step = counted ? 1 : -1;
	unsigned int f;

	if (lrc_region_is(region, LRC_REGION_IN_LOAD) == counted)
		return;
	if (counted)
		set_bit(LRC_REGION_IN_LOAD, &region->flags);
	else
		clear_bit(LRC_REGION_IN_LOAD, &region->flags);
	for (f = 0; f < region->code->n; f++) {
		struct lrc_member *member = pool->members[lrc_fragment(region, f).member];

		if (f < region->code->layout.k)
			member->data_load += step;
		else
			member->parity_load += step;
	}
}

void lrc_region_kill(struct lrc_pool *pool, struct lrc_region *region)
{
	unsigned int f;

	set_bit(LRC_REGION_DYING, &region->flags);
	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		lrc_slot_retire(pool->members[fragment.member], fragment.slot);
	}
	lrc_region_dirty(pool, region);
}

void lrc_region_release(struct lrc_pool *pool, struct lrc_region *region)
{
	pool->meta_regions -= region->kind == LRC_REGION_META;
	WRITE_ONCE(region->kind, LRC_REGION_FREE);
	list_del(&region->dirty);
	list_add(&region->dirty, &pool->spare_regions);
}

void lrc_region_encode(struct lrc_disk_region *disk, const struct lrc_region *region, u16 rows)
{
	unsigned int f;

	disk->id = cpu_to_le32(region->id);
	disk->serial = cpu_to_le64(region->serial);
	disk->born = cpu_to_le64(region->born);
	disk->stamp = cpu_to_le64(region->stamp);
	disk->live = cpu_to_le32(READ_ONCE(region->live));
	disk->rows = cpu_to_le16(rows);
	disk->kind = region->kind;
	disk->code = region->code_id;
	disk->flags = READ_ONCE(region->flags) & DISK_FLAGS;
	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		disk->fragments[f].slot = cpu_to_le32(fragment.slot);
		disk->fragments[f].member = cpu_to_le16(fragment.member);
		disk->fragments[f].rows = cpu_to_le16(min(fragment.rows, rows));
	}
}

bool lrc_region_decode(struct lrc_pool *pool, struct lrc_region *region,
		       const struct lrc_disk_region *disk)
{
	unsigned int f, width = lrc_region_item_width(disk);
	u16 rows = le16_to_cpu(disk->rows);

	if ((disk->kind != LRC_REGION_DATA && disk->kind != LRC_REGION_META) ||
	    (disk->flags & ~DISK_FLAGS) || rows > lrc_slot_rows(&pool->super.geo))
		return false;
	if ((disk->flags & BIT(LRC_REGION_CHECKSUM_V2)) &&
	    !lrc_has_feature(pool->super.features, LRC_FEATURE_CHECKSUM_V2))
		return false;
	/* Ends a descriptor that is wider than this region, for lrc_region_bind(). */
	if (width < region->width)
		lrc_fragment_set(region, width, (struct lrc_fragment){ .member = LRC_NO_MEMBER });
	for (f = 0; f < width; f++) {
		struct lrc_fragment fragment = {
			le32_to_cpu(disk->fragments[f].slot),
			le16_to_cpu(disk->fragments[f].member),
			le16_to_cpu(disk->fragments[f].rows),
		};

		if (fragment.member >= LRC_MEMBER_INDEXES || fragment.rows > rows)
			return false;
		lrc_fragment_set(region, f, fragment);
	}
	region->serial = le64_to_cpu(disk->serial);
	region->born = le64_to_cpu(disk->born);
	region->stamp = le64_to_cpu(disk->stamp);
	region->live = le32_to_cpu(disk->live);
	region->rows_opened = rows;
	region->rows_sent = rows;
	region->rows = rows;
	region->kind = disk->kind;
	region->code_id = disk->code;
	region->flags = disk->flags;
	return true;
}

const char *lrc_region_bind(struct lrc_pool *pool, struct lrc_region *region)
{
	const struct lrc_code *code = pool->codes[region->code_id];
	DECLARE_BITMAP(seen, LRC_MEMBER_INDEXES) = { 0 };
	unsigned int f;

	if (!code || code->n > region->width ||
	    (code->n < region->width && lrc_fragment(region, code->n).member != LRC_NO_MEMBER))
		return "has no code that fits it";
	region->code = code;
	if (region->live > region->rows * lrc_row_blocks(pool, region))
		return "has more live blocks than blocks";
	for (f = 0; f < code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		if (fragment.member == LRC_NO_MEMBER ||
		    pool->super.members[fragment.member].state == LRC_MEMBER_VACANT ||
		    __test_and_set_bit(fragment.member, seen))
			return "names a wrong member";
		if (!lrc_slot_take_this(pool, pool->members[fragment.member], fragment.slot))
			return "names a slot that is taken, or does not exist";
	}
	pool->meta_regions += region->kind == LRC_REGION_META;
	return NULL;
}
