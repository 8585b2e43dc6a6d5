// SPDX-License-Identifier: GPL-2.0-only
#include "member/memory.h"

static const struct {
	u8 sixteenths;	/* of the whole */
	u32 per_member;	/* more than this makes a hard disk no faster */
} shares[LRC_MEMORY_MAP_CACHE] = {
	[LRC_MEMORY_ROWS] = { 8, 80 * SZ_1M },
	[LRC_MEMORY_READS] = { 1, 8 * SZ_1M },
	[LRC_MEMORY_READ_AHEAD] = { 4, 64 * SZ_1M },
};

u64 lrc_memory_share(const struct lrc_pool *pool, enum lrc_memory_use use)
{
	u64 whole = lrc_setting(pool, LRC_SET_MEMORY), left;
	unsigned int i;

	if (!whole)
		whole = (u64)totalram_pages() * PAGE_SIZE / 4;
	for (i = 0, left = whole; i < ARRAY_SIZE(shares); i++) {
		u64 share = min(whole / 16 * shares[i].sixteenths,
				(u64)READ_ONCE(pool->super.nr_members) * shares[i].per_member);

		if (i == use)
			return share;
		left -= share;
	}
	return left;
}
