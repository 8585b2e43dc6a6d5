// SPDX-License-Identifier: GPL-2.0-only
#include "map/delta.h"

/*
 * Neighbouring blocks get neighbouring buckets, which spares sequential writers a cache
 * miss each.
 */
#define NEIGHBOUR_BITS	4

struct lrc_delta *lrc_delta_create(u32 capacity, u32 page_budget)
{
	struct lrc_delta *delta = kvzalloc(sizeof(*delta), GFP_KERNEL);

	if (!delta)
		return NULL;
	delta->capacity = capacity;
	delta->bucket_bits = max_t(unsigned int, ilog2(capacity), NEIGHBOUR_BITS + 1);
	delta->changes = kvmalloc_array(capacity, sizeof(*delta->changes), GFP_KERNEL);
	delta->buckets = kvcalloc(BIT(delta->bucket_bits), sizeof(u32), GFP_KERNEL);
	delta->page_budget = page_budget;
	/* Sparse enough that few pages share a bit. */
	delta->seen_bits = ilog2(min(capacity, page_budget)) + 5;
	delta->pages_seen = kvcalloc(BITS_TO_LONGS(BIT(delta->seen_bits)), sizeof(long),
				     GFP_KERNEL);
	if (delta->changes && delta->buckets && delta->pages_seen)
		return delta;
	lrc_delta_destroy(delta);
	return NULL;
}

void lrc_delta_destroy(struct lrc_delta *delta)
{
	if (!delta)
		return;
	kvfree(delta->changes);
	kvfree(delta->buckets);
	kvfree(delta->pages_seen);
	kvfree(delta);
}

static u32 *bucket_of(const struct lrc_delta *delta, u64 block)
{
	u32 run = hash_64(block >> NEIGHBOUR_BITS, delta->bucket_bits - NEIGHBOUR_BITS);

	return &delta->buckets[run << NEIGHBOUR_BITS | (block & (BIT(NEIGHBOUR_BITS) - 1))];
}

void lrc_delta_clear(struct lrc_delta *delta)
{
	u32 i;

	if (delta->count > BIT(delta->bucket_bits) / 64)
		memset(delta->buckets, 0, sizeof(u32) << delta->bucket_bits);
	else
		for (i = 0; i < delta->count; i++)
			*bucket_of(delta, delta->changes[i].block) = 0;
	if (delta->pages)
		bitmap_zero(delta->pages_seen, BIT(delta->seen_bits));
	delta->pages = 0;
	delta->count = 0;
	delta->writes = 0;
	delta->mapped = 0;
	delta->reclaimed = 0;
	delta->nr_ranges = 0;
}

void lrc_delta_note(struct lrc_delta *delta, enum lrc_change_kind kind, u64 block,
		    struct lrc_entry to, u32 from)
{
	if (WARN_ON(delta->count == delta->capacity))
		return;
	delta->changes[delta->count++] = (struct lrc_change){
		.block = block, .kind = kind, .to = to, .from = from
	};
}

/* Counts the block's leaf and the pages above it, as far as they are new. */
static void count_pages(struct lrc_delta *delta, u64 block)
{
	u64 level, key;

	for (level = 0; level < LRC_MAX_HEIGHT; level++) {
		block = div_u64(block, LRC_FANOUT);
		key = block | level << 56;
		/* Twice, because one multiplication maps some strides to just a few bits. */
		key = hash_64(key ^ hash_64(key, 32), delta->seen_bits);
		if (__test_and_set_bit(key, delta->pages_seen))
			break;
		delta->pages++;
	}
}

u32 lrc_delta_fill(const struct lrc_delta *delta, u32 size)
{
	if ((u64)delta->pages * size <= (u64)delta->count * delta->page_budget)
		return delta->count;
	return min_t(u64, div_u64((u64)delta->pages * size, delta->page_budget), U32_MAX / 2);
}

void lrc_delta_write(struct lrc_delta *delta, u64 block, struct lrc_entry to)
{
	u32 *bucket = bucket_of(delta, block), older = *bucket, *link = &older;

	/* Or a block that is written over and over would make its bucket endless. */
	while (*link && delta->changes[*link - 1].block != block)
		link = &delta->changes[*link - 1].older;
	if (*link)
		*link = delta->changes[*link - 1].older;
	lrc_delta_note(delta, LRC_CHANGE_WRITE, block, to, older);
	/* In one pool, so that lrc_delta_silent() never finds a used bucket empty. */
	WRITE_ONCE(*bucket, delta->count);
	count_pages(delta, block);
	WRITE_ONCE(delta->writes, delta->writes + 1);
	delta->mapped += !!to.region;
}

void lrc_delta_discard(struct lrc_delta *delta, u64 first, u64 count)
{
	if (WARN_ON(delta->nr_ranges == ARRAY_SIZE(delta->ranges)))
		return;
	delta->ranges[delta->nr_ranges] = (struct lrc_range){ first, first + count, delta->count };
	WRITE_ONCE(delta->nr_ranges, delta->nr_ranges + 1);
}

/* One more than the index of the block's latest write, or 0. */
static u32 latest_write(const struct lrc_delta *delta, u64 block)
{
	u32 at = *bucket_of(delta, block);

	while (at && delta->changes[at - 1].block != block)
		at = delta->changes[at - 1].older;
	return at;
}

u32 lrc_delta_lookup(const struct lrc_delta *delta, u64 block, u32 count, struct lrc_entry *entries,
		     u32 known)
{
	u32 latest[32], found = 0, i, r;

	if (!delta->writes && !delta->nr_ranges)
		return known;
	for (i = 0; i < count; i++) {
		latest[i] = known & BIT(i) ? 0 : latest_write(delta, block + i);
		if (latest[i]) {
			entries[i] = delta->changes[latest[i] - 1].to;
			found |= BIT(i);
		}
	}
	for (r = 0; r < delta->nr_ranges; r++) {
		const struct lrc_range *range = &delta->ranges[r];

		if (range->end <= block || range->first >= block + count)
			continue;
		for (i = 0; i < count; i++) {
			if (!(known & BIT(i)) && block + i >= range->first &&
			    block + i < range->end && latest[i] <= range->after) {
				entries[i] = LRC_ENTRY_NONE;
				found |= BIT(i);
			}
		}
	}
	return known | found;
}

bool lrc_delta_silent(const struct lrc_delta *delta, u64 block, u32 count)
{
	if (READ_ONCE(delta->nr_ranges))
		return false;
	if (!READ_ONCE(delta->writes))
		return true;
	while (count--)
		if (READ_ONCE(*bucket_of(delta, block + count)))
			return false;
	return true;
}

bool lrc_delta_discarded(const struct lrc_delta *delta, u32 index)
{
	u64 block = delta->changes[index].block;
	u32 r = delta->nr_ranges;

	while (r-- && delta->ranges[r].after > index)
		if (block >= delta->ranges[r].first && block < delta->ranges[r].end)
			return true;
	return false;
}
