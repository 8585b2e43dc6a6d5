// SPDX-License-Identifier: GPL-2.0-only
/* A region's item, as the region table and the log hold it. */
#include "space/internal.h"

#define DISK_FLAGS	(BIT(LRC_REGION_DISK_FLAGS) - 1)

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
	const struct lrc_code *code = pool->space->codes[region->code_id];
	DECLARE_BITMAP(seen, LRC_MEMBER_INDEXES) = { 0 };
	unsigned int f;

	lockdep_assert_held(&pool->lock);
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
	return NULL;
}

static int extend_region(struct lrc_pool *pool, struct lrc_region *region,
			 const struct lrc_disk_region *disk)
{
	u16 rows = le16_to_cpu(disk->rows);
	unsigned int f;

	if (region->serial != le64_to_cpu(disk->serial) || region->kind != LRC_REGION_DATA ||
	    lrc_region_item_width(disk) != region->code->n || rows < region->rows ||
	    rows > lrc_slot_rows(&pool->super.geo) ||
	    ((disk->flags ^ region->flags) & BIT(LRC_REGION_CHECKSUM_V2)))
		return -EUCLEAN;
	for (f = 0; f < region->code->n; f++) {
		struct lrc_fragment fragment = lrc_fragment(region, f);

		fragment.rows = le16_to_cpu(disk->fragments[f].rows);
		if (fragment.rows > rows || fragment.slot != le32_to_cpu(disk->fragments[f].slot) ||
		    fragment.member != le16_to_cpu(disk->fragments[f].member))
			return -EUCLEAN;
		lrc_fragment_set(region, f, fragment);
	}
	region->stamp = le64_to_cpu(disk->stamp);
	region->rows = rows;
	region->rows_sent = rows;
	region->rows_opened = max(region->rows_opened, rows);
	if (lrc_region_in(region, LRC_REGION_SEALED))
		lrc_region_set_state(pool, region, LRC_REGION_CLOSED);
	return 0;
}

struct lrc_region *lrc_region_replay(struct lrc_pool *pool, const struct lrc_disk_region *disk)
{
	u32 id = le32_to_cpu(disk->id);
	struct lrc_region *region;

	lockdep_assert_held(&pool->lock);
	if (!id || id > LRC_MAX_REGION_ID || disk->kind != LRC_REGION_DATA)
		return ERR_PTR(-EUCLEAN);
	region = lrc_region_find(pool, id);
	if (region)
		return extend_region(pool, region, disk) ? ERR_PTR(-EUCLEAN) : region;

	region = lrc_region_install(pool, id, lrc_region_item_width(disk));
	if (!region)
		return ERR_PTR(-ENOMEM);
	if (!lrc_region_decode(pool, region, disk) || region->live || lrc_region_bind(pool, region))
		return ERR_PTR(-EUCLEAN);
	lrc_region_set_state(pool, region, LRC_REGION_CLOSED);
	return region;
}
