// SPDX-License-Identifier: GPL-2.0-only
#include "store/journal.h"

/* Neighbouring blocks get neighbouring buckets, which spares streams a cache miss each. */
#define NEIGHBOUR_BITS	4

struct lrc_journal *lrc_journal_create(u32 capacity, u32 page_budget)
{
	struct lrc_journal *journal = kvzalloc(sizeof(*journal), GFP_KERNEL);

	if (!journal)
		return NULL;
	journal->capacity = capacity;
	journal->bucket_bits = max_t(unsigned int, ilog2(capacity), NEIGHBOUR_BITS + 1);
	journal->changes = kvmalloc_array(capacity, sizeof(*journal->changes), GFP_KERNEL);
	journal->buckets = kvcalloc(BIT(journal->bucket_bits), sizeof(u32), GFP_KERNEL);
	journal->page_budget = page_budget;
	/* Sparse enough that few pages share a bit. */
	journal->seen_bits = ilog2(min(capacity, page_budget)) + 5;
	journal->pages_seen = kvcalloc(BITS_TO_LONGS(BIT(journal->seen_bits)), sizeof(long),
				       GFP_KERNEL);
	if (journal->changes && journal->buckets && journal->pages_seen)
		return journal;
	lrc_journal_destroy(journal);
	return NULL;
}

void lrc_journal_destroy(struct lrc_journal *journal)
{
	if (!journal)
		return;
	kvfree(journal->changes);
	kvfree(journal->buckets);
	kvfree(journal->pages_seen);
	kvfree(journal);
}

static u32 *bucket_of(const struct lrc_journal *journal, u64 block)
{
	u32 run = hash_64(block >> NEIGHBOUR_BITS, journal->bucket_bits - NEIGHBOUR_BITS);

	return &journal->buckets[run << NEIGHBOUR_BITS | (block & (BIT(NEIGHBOUR_BITS) - 1))];
}

void lrc_journal_clear(struct lrc_journal *journal)
{
	u32 i;

	if (journal->count > BIT(journal->bucket_bits) / 64)
		memset(journal->buckets, 0, sizeof(u32) << journal->bucket_bits);
	else
		for (i = 0; i < journal->count; i++)
			*bucket_of(journal, journal->changes[i].block) = 0;
	if (journal->pages)
		bitmap_zero(journal->pages_seen, BIT(journal->seen_bits));
	journal->pages = 0;
	journal->count = 0;
	journal->writes = 0;
	journal->mapped = 0;
	journal->reclaimed = 0;
	journal->nr_ranges = 0;
}

void lrc_journal_note(struct lrc_journal *journal, enum lrc_change_kind kind, u64 block,
		      struct lrc_entry to, u32 from)
{
	if (WARN_ON(journal->count == journal->capacity))
		return;
	journal->changes[journal->count++] = (struct lrc_change){
		.block = block, .kind = kind, .to = to, .from = from
	};
}

/* Counts the block's leaf and the pages above it, as far as they are new. */
static void count_pages(struct lrc_journal *journal, u64 block)
{
	u64 level, key;

	for (level = 0; level < LRC_MAX_HEIGHT; level++) {
		block = div_u64(block, LRC_FANOUT);
		key = block | level << 56;
		/* Twice, because one multiplication maps some strides to just a few bits. */
		key = hash_64(key ^ hash_64(key, 32), journal->seen_bits);
		if (__test_and_set_bit(key, journal->pages_seen))
			break;
		journal->pages++;
	}
}

u32 lrc_journal_fill(const struct lrc_journal *journal, u32 size)
{
	if ((u64)journal->pages * size <= (u64)journal->count * journal->page_budget)
		return journal->count;
	return min_t(u64, div_u64((u64)journal->pages * size, journal->page_budget), U32_MAX / 2);
}

void lrc_journal_write(struct lrc_journal *journal, u64 block, struct lrc_entry to)
{
	u32 *bucket = bucket_of(journal, block), older = *bucket, *link = &older;

	/* Or a block that is written over and over would make its bucket endless. */
	while (*link && journal->changes[*link - 1].block != block)
		link = &journal->changes[*link - 1].older;
	if (*link)
		*link = journal->changes[*link - 1].older;
	lrc_journal_note(journal, LRC_CHANGE_WRITE, block, to, older);
	/* In one store, so that lrc_journal_silent() never finds a used bucket empty. */
	WRITE_ONCE(*bucket, journal->count);
	count_pages(journal, block);
	WRITE_ONCE(journal->writes, journal->writes + 1);
	journal->mapped += !!to.region;
}

void lrc_journal_discard(struct lrc_journal *journal, u64 first, u64 count)
{
	if (WARN_ON(journal->nr_ranges == ARRAY_SIZE(journal->ranges)))
		return;
	journal->ranges[journal->nr_ranges] =
		(struct lrc_range){ first, first + count, journal->count };
	WRITE_ONCE(journal->nr_ranges, journal->nr_ranges + 1);
}

/* One more than the index of the block's latest write, or 0. */
static u32 latest_write(const struct lrc_journal *journal, u64 block)
{
	u32 at = *bucket_of(journal, block);

	while (at && journal->changes[at - 1].block != block)
		at = journal->changes[at - 1].older;
	return at;
}

u32 lrc_journal_lookup(const struct lrc_journal *journal, u64 block, u32 count,
		       struct lrc_entry *entries, u32 known)
{
	u32 latest[32], found = 0, i, r;

	if (!journal->writes && !journal->nr_ranges)
		return known;
	for (i = 0; i < count; i++) {
		latest[i] = known & BIT(i) ? 0 : latest_write(journal, block + i);
		if (latest[i]) {
			entries[i] = journal->changes[latest[i] - 1].to;
			found |= BIT(i);
		}
	}
	for (r = 0; r < journal->nr_ranges; r++) {
		const struct lrc_range *range = &journal->ranges[r];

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

bool lrc_journal_silent(const struct lrc_journal *journal, u64 block, u32 count)
{
	if (READ_ONCE(journal->nr_ranges))
		return false;
	if (!READ_ONCE(journal->writes))
		return true;
	while (count--)
		if (READ_ONCE(*bucket_of(journal, block + count)))
			return false;
	return true;
}

bool lrc_journal_discarded(const struct lrc_journal *journal, u32 index)
{
	u64 block = journal->changes[index].block;
	u32 r = journal->nr_ranges;

	while (r-- && journal->ranges[r].after > index)
		if (block >= journal->ranges[r].first && block < journal->ranges[r].end)
			return true;
	return false;
}
