// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes are found through one hash table, whose chains run from newer to older. A write of
 * one block is filed under that block. A longer one is filed under its group: the aligned
 * LRC_CHANGE_BLOCKS blocks that it lies in. So a stream costs one insertion for each extent,
 * and small writes that are close together do not lengthen each other's chains.
 */
#include "map/delta.h"

#define GROUP_BITS	4
#define WEIGHT_SHIFT	16
/* A range is not moved past more changes than this, because the row lock is held meanwhile. */
#define EXTEND_WORDS	4096

static_assert(BIT(GROUP_BITS) == LRC_CHANGE_BLOCKS && LRC_FANOUT % LRC_CHANGE_BLOCKS == 0);
static_assert(sizeof(struct lrc_change) == (LRC_CHANGE_WORDS - 1) * sizeof(u32));

struct lrc_delta *lrc_delta_create(const struct lrc_delta_limits *limits, u32 capacity)
{
	struct lrc_delta *delta = kvzalloc(sizeof(*delta), GFP_KERNEL);
	u32 changes = capacity / LRC_CHANGE_WORDS;

	if (!delta)
		return NULL;
	delta->capacity = capacity;
	delta->zone_shift = ilog2(limits->device_blocks / LRC_DELTA_ZONES | 8) + 1;
	delta->word_weight = div_u64((u64)limits->blocks << WEIGHT_SHIFT, limits->words);
	delta->page_weight = div_u64((u64)limits->blocks << WEIGHT_SHIFT, limits->pages);
	delta->bucket_bits = max_t(unsigned int, ilog2(changes), GROUP_BITS + 1);
	delta->words = kvmalloc_array(capacity, sizeof(u32), GFP_KERNEL);
	delta->buckets = kvcalloc(BIT(delta->bucket_bits), sizeof(u32), GFP_KERNEL);
	/* Sparse enough that few pages share a bit. */
	delta->seen_bits = ilog2(min(changes, limits->pages)) + 5;
	delta->pages_seen = kvcalloc(BITS_TO_LONGS(BIT(delta->seen_bits)), sizeof(long),
				     GFP_KERNEL);
	if (delta->words && delta->buckets && delta->pages_seen)
		return delta;
	lrc_delta_destroy(delta);
	return NULL;
}

void lrc_delta_destroy(struct lrc_delta *delta)
{
	if (!delta)
		return;
	kvfree(delta->words);
	kvfree(delta->buckets);
	kvfree(delta->pages_seen);
	kvfree(delta);
}

/* Neighbouring keys get neighbouring buckets, which spares a stream a cache miss for each. */
static u32 *bucket_for(const struct lrc_delta *delta, u64 key)
{
	u32 run = hash_64(key >> GROUP_BITS, delta->bucket_bits - GROUP_BITS);

	return &delta->buckets[run << GROUP_BITS | (key & (BIT(GROUP_BITS) - 1))];
}

static u32 *group_bucket(const struct lrc_delta *delta, u64 block)
{
	return bucket_for(delta, block >> GROUP_BITS | BIT_ULL(56));
}

static u32 *bucket_of(const struct lrc_delta *delta, const struct lrc_change *change)
{
	return change->count == 1 ? bucket_for(delta, change->block) :
				    group_bucket(delta, change->block);
}

void lrc_delta_clear(struct lrc_delta *delta)
{
	const struct lrc_change *change;
	u32 at = 0;

	if (delta->end / LRC_CHANGE_WORDS > BIT(delta->bucket_bits) / 64)
		memset(delta->buckets, 0, sizeof(u32) << delta->bucket_bits);
	else
		lrc_for_each_change(delta, change, at, delta->end)
			*bucket_of(delta, change) = 0;
	if (delta->pages)
		bitmap_zero(delta->pages_seen, BIT(delta->seen_bits));
	if (delta->mapped)
		bitmap_zero(delta->zones, LRC_DELTA_ZONES);
	delta->pages = 0;
	delta->end = 0;
	delta->blocks = 0;
	delta->writes = 0;
	delta->mapped = 0;
	delta->reclaimed = 0;
	delta->nr_ranges = 0;
	delta->fixed_ranges = 0;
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

u32 lrc_delta_fill(const struct lrc_delta *delta)
{
	u64 weighed = max(delta->end * delta->word_weight, delta->pages * delta->page_weight);

	return clamp_t(u64, weighed >> WEIGHT_SHIFT, delta->blocks, U32_MAX / 2);
}

static u64 change_end(const struct lrc_change *change)
{
	return (u64)change->block + change->count;
}

/* Puts the write at position @at first in its bucket. */
static void file_write(struct lrc_delta *delta, u32 at)
{
	struct lrc_change *change = lrc_change_at(delta, at);
	u32 *bucket = bucket_of(delta, change), older = *bucket, *link = &older;

	/* Or blocks that are written over and over would make their bucket endless. */
	while (*link) {
		struct lrc_change *other = lrc_change_at(delta, *link - 1);

		if (other->block >= change->block && change_end(other) <= change_end(change))
			*link = other->older;
		else
			link = &other->older;
	}
	change->older = older;
	/* In one store, so that lrc_delta_silent() never finds a used bucket empty. */
	WRITE_ONCE(*bucket, at + 1);
	count_pages(delta, change->block);
	WRITE_ONCE(delta->writes, delta->writes + change->count);
	if (change->region) {
		delta->mapped += change->count;
		__set_bit(((u64)change->block >> delta->zone_shift) % LRC_DELTA_ZONES, delta->zones);
	}
}

/* How many of an extent's @count blocks go into its first change. */
static u32 first_piece(u64 block, u32 count, u32 offset)
{
	u32 used = max_t(u32, block % LRC_CHANGE_BLOCKS, offset % LRC_CHANGE_BLOCKS);

	return min(count, LRC_CHANGE_BLOCKS - used);
}

u32 lrc_delta_words_for(u64 block, u32 count, struct lrc_entry to)
{
	u32 done, n, words = 0;

	for (done = 0; done < count; done += n) {
		n = first_piece(block + done, count - done, to.offset + (to.region ? done : 0));
		words += lrc_words_of(to.region, n);
	}
	return words;
}

void lrc_delta_note(struct lrc_delta *delta, enum lrc_change_kind kind, u64 block, u32 count,
		    struct lrc_entry to, const u32 *crcs, u32 from)
{
	u32 done, n;

	for (done = 0; done < count; done += n) {
		u32 at = delta->end, offset = to.offset + (to.region ? done : 0);
		struct lrc_change *change = lrc_change_at(delta, at);

		n = first_piece(block + done, count - done, offset);
		if (WARN_ON(lrc_words_of(to.region, n) > delta->capacity - at))
			return;
		change->block = block + done;
		change->kind = kind;
		change->count = n;
		change->region = to.region;
		change->offset = offset;
		change->from = from;
		if (to.region)
			memcpy(change->crcs, crcs + done, n * sizeof(*crcs));
		delta->end += lrc_words_of(to.region, n);
		delta->blocks += n;
		if (kind == LRC_CHANGE_WRITE)
			file_write(delta, at);
	}
}

void lrc_delta_write(struct lrc_delta *delta, u64 block, u32 count, struct lrc_entry to,
		     const u32 *crcs)
{
	lrc_delta_note(delta, LRC_CHANGE_WRITE, block, count, to, crcs, 0);
}

void lrc_delta_discard(struct lrc_delta *delta, u64 first, u64 count)
{
	if (WARN_ON(delta->nr_ranges == ARRAY_SIZE(delta->ranges)))
		return;
	delta->ranges[delta->nr_ranges] = (struct lrc_range){ first, first + count, delta->end };
	WRITE_ONCE(delta->nr_ranges, delta->nr_ranges + 1);
}

/* Whether a later write maps a block of the range, as far as is cheap to tell. */
static bool written_since(const struct lrc_delta *delta, const struct lrc_range *range)
{
	const struct lrc_change *change;
	u32 at = range->after;

	if (delta->end - at > EXTEND_WORDS)
		return true;
	lrc_for_each_change(delta, change, at, delta->end)
		if (change->kind == LRC_CHANGE_WRITE && change->region &&
		    change->block < range->end && change_end(change) > range->first)
			return true;
	return false;
}

bool lrc_delta_extend(struct lrc_delta *delta, u64 first, u64 count)
{
	struct lrc_range *last;

	if (delta->nr_ranges == delta->fixed_ranges)
		return false;
	last = &delta->ranges[delta->nr_ranges - 1];
	if (first > last->end || first + count < last->first || written_since(delta, last))
		return false;
	*last = (struct lrc_range){
		min(last->first, first), max(last->end, first + count), delta->end
	};
	return true;
}

bool lrc_delta_may_map(const struct lrc_delta *delta, u64 first, u64 count)
{
	u64 zone = first >> delta->zone_shift;
	u64 zones = ((first + count - 1) >> delta->zone_shift) - zone + 1;
	unsigned long from = zone % LRC_DELTA_ZONES;

	if (zones > LRC_DELTA_ZONES - from)
		return delta->mapped;
	return find_next_bit(delta->zones, from + zones, from) < from + zones;
}

/* Raises each block's @latest to the link of any newer write of it in the chain from @link. */
static void search_chain(const struct lrc_delta *delta, u32 link, u64 block, u32 count, u32 *latest)
{
	while (link) {
		const struct lrc_change *change = lrc_change_at(delta, link - 1);
		u64 at, end = min(change_end(change), block + count);

		for (at = max_t(u64, change->block, block); at < end; at++)
			latest[at - block] = max(latest[at - block], link);
		link = change->older;
	}
}

/* Sets @latest to one more than the position of each block's latest write, or leaves it 0. */
static void find_writes(const struct lrc_delta *delta, u64 block, u32 count, u32 *latest)
{
	u64 at;

	for (at = block; at < block + count; at++) {
		search_chain(delta, *bucket_for(delta, at), block, count, latest);
		if (at == block || !(at % LRC_CHANGE_BLOCKS))
			search_chain(delta, *group_bucket(delta, at), block, count, latest);
	}
}

/* Returns a bit for each of up to 32 blocks that the range covers. */
static u32 covered(const struct lrc_range *range, u64 block, u32 count)
{
	if (range->end <= block || range->first >= block + count)
		return 0;
	return BIT_ULL(min_t(u64, range->end - block, count)) -
	       BIT_ULL(max(range->first, block) - block);
}

u32 lrc_delta_lookup(const struct lrc_delta *delta, u64 block, u32 count, struct lrc_entry *entries,
		     u32 known)
{
	u32 latest[32] = { 0 }, found = 0, i, r;

	if (delta->writes)
		find_writes(delta, block, count, latest);
	for (i = 0; i < count; i++) {
		const struct lrc_change *change;

		if (!latest[i] || (known & BIT(i)))
			continue;
		change = lrc_change_at(delta, latest[i] - 1);
		entries[i] = lrc_change_entry(change, block + i - change->block);
		found |= BIT(i);
	}
	for (r = 0; r < delta->nr_ranges; r++) {
		u32 bits = covered(&delta->ranges[r], block, count) & ~known;

		for (i = 0; bits; i++, bits >>= 1) {
			if ((bits & 1) && latest[i] <= delta->ranges[r].after) {
				entries[i] = LRC_ENTRY_NONE;
				found |= BIT(i);
			}
		}
	}
	return known | found;
}

bool lrc_delta_silent(const struct lrc_delta *delta, u64 block, u32 count)
{
	u64 at;

	if (READ_ONCE(delta->nr_ranges))
		return false;
	if (!READ_ONCE(delta->writes))
		return true;
	for (at = block; at < block + count; at++) {
		if (READ_ONCE(*bucket_for(delta, at)))
			return false;
		if ((at == block || !(at % LRC_CHANGE_BLOCKS)) &&
		    READ_ONCE(*group_bucket(delta, at)))
			return false;
	}
	return true;
}

u32 lrc_delta_discarded(const struct lrc_delta *delta, u32 at)
{
	const struct lrc_change *change = lrc_change_at(delta, at);
	u32 r = delta->nr_ranges, bits = 0;

	while (r-- && delta->ranges[r].after > at)
		bits |= covered(&delta->ranges[r], change->block, change->count);
	return bits;
}
