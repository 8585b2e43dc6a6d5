// SPDX-License-Identifier: GPL-2.0-only
/* What the map costs, counted in checkpoints, pages and I/Os. */
#include "array/internal.h"
#include "map/cache.h"
#include "sim.h"

#define LEAVES		1500U
#define PARENTS		68U
#define LEAF_BLOCKS	((u64)LRC_FANOUT)

static u64 counter(struct sim *sim, enum lrc_counter which)
{
	return get_status(sim)->counters[which];
}

static void checkpoint(struct sim *sim)
{
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
}

static struct blueprint roomy_blueprint(void)
{
	struct blueprint blueprint = plain_blueprint(4, 0, 1, 5);

	blueprint.geo = (struct lrc_geometry){ 16, 256, 2048 };
	blueprint.least_blocks = 2 * LEAVES * LEAF_BLOCKS;
	blueprint.settings[LRC_SET_JOURNAL_ENTRIES] = 0;
	return blueprint;
}

static void write_each_leaf(struct sim *sim)
{
	assemble(sim, 0);
	for (u64 leaf = 0; leaf < LEAVES; leaf++)
		bare_request(sim, LRC_REQ_WRITE, leaf * LEAF_BLOCKS, 1);
}

/* Its map has LEAVES leaves, which cover the first half of the device. */
static struct sim *array_with_a_map(void)
{
	struct blueprint blueprint = roomy_blueprint();
	struct sim *sim = sim_create(&blueprint);

	boot(sim, write_each_leaf);
	return sim;
}

/* Returns the pages that it takes. */
static u64 read_each_leaf(struct sim *sim)
{
	u64 before = counter(sim, LRC_COUNT_PAGE_READS);

	for (u64 i = 0; i < LEAVES; i++)
		bare_request(sim, LRC_REQ_READ, i * 337 % LEAVES * LEAF_BLOCKS + 1, 1);
	return counter(sim, LRC_COUNT_PAGE_READS) - before;
}

static void stream_and_measure(struct sim *sim)
{
	const struct lrc_map *map;

	assemble(sim, 0);
	map = sim->array->pool.map;
	bare_request(sim, LRC_REQ_WRITE, 0, 4096);
	require(map->active->writes == 4096, "a short stream is not all in the delta");
	require(map->active->end * sizeof(u32) <= 4096 * 21 / 4, "it takes %u words of the delta",
		map->active->end);
	require(lrc_delta_fill(map->active) < map->limits.blocks / 200,
		"200 such streams would fill the delta");

	bare_request(sim, LRC_REQ_FLUSH, 0, 0);
	crash(sim);
}

static void replay_and_measure(struct sim *sim)
{
	const struct lrc_delta *delta;

	assemble(sim, LRC_START_READONLY);
	delta = sim->array->pool.map->active;
	require(delta->writes == 4096 && delta->end * sizeof(u32) <= 4096 * 11 / 2,
		"replayed, %u blocks take %u words", delta->writes, delta->end);
}

static void delta_extents(void)
{
	struct blueprint blueprint = roomy_blueprint();
	struct sim *sim = sim_create(&blueprint);

	boot(sim, stream_and_measure);
	boot(sim, replay_and_measure);
}

static void discard_as_mkfs_does(struct sim *sim)
{
	u64 blocks = sim->size_sectors / 8, piece = blocks / 3000, checkpoints, pages;

	assemble(sim, 0);
	checkpoints = counter(sim, LRC_COUNT_CHECKPOINTS);
	pages = counter(sim, LRC_COUNT_PAGE_READS);
	for (u64 block = 0; block < blocks; block += piece) {
		bare_request(sim, LRC_REQ_ZERO, block, min(piece, blocks - block));
		if (block / piece % 100 == 50)
			bare_request(sim, LRC_REQ_WRITE, blocks - 1, 1);
	}
	bare_request(sim, LRC_REQ_WRITE, 7, 1);
	checkpoint(sim);
	checkpoints = counter(sim, LRC_COUNT_CHECKPOINTS) - checkpoints;
	pages = counter(sim, LRC_COUNT_PAGE_READS) - pages;
	require(checkpoints <= 2, "3000 adjacent discards took %llu checkpoints", checkpoints);
	require(pages < LEAVES / 20, "freeing %u leaves took %llu page reads", LEAVES, pages);
	require(sim->status.used_bytes == LRC_BLOCK_SIZE, "%llu bytes are still used",
		sim->status.used_bytes);
	crash(sim);
}

static void discard_all(void)
{
	struct sim *sim = array_with_a_map();

	boot(sim, discard_as_mkfs_does);
	probe_audit(sim);
}

/* Too much is left for counting it to pay, so the dead part is drained. */
static void discard_a_third(struct sim *sim)
{
	assemble(sim, 0);
	bare_request(sim, LRC_REQ_ZERO, 0, LEAVES / 3 * LEAF_BLOCKS);
	checkpoint(sim);
	require(get_status(sim)->used_bytes == (LEAVES - LEAVES / 3) * LRC_BLOCK_SIZE,
		"%llu bytes are used", sim->status.used_bytes);
	require(counter(sim, LRC_COUNT_PAGE_READS) >= LEAVES / 3, "the dead leaves were not read");
}

static void discard_part(void)
{
	struct sim *sim = array_with_a_map();

	boot(sim, discard_a_third);
	probe_audit(sim);
}

static void trim_free_space(struct sim *sim)
{
	u64 submitted;

	assemble(sim, 0);
	read_each_leaf(sim);
	submitted = sim->bus.submitted;
	for (u64 leaf = 0; leaf < 2 * LEAVES; leaf++)
		bare_request(sim, LRC_REQ_ZERO, leaf * LEAF_BLOCKS + 1, LEAF_BLOCKS - 1);
	bare_request(sim, LRC_REQ_FLUSH, 0, 0);
	require(sim->bus.submitted == submitted, "discarding what was never written took %llu I/Os",
		sim->bus.submitted - submitted);
	checkpoint(sim);
	require(get_status(sim)->used_bytes == LEAVES * LRC_BLOCK_SIZE, "data is gone");
}

static void discard_unwritten(void)
{
	boot(array_with_a_map(), trim_free_space);
}

static void set(struct sim *sim, enum lrc_setting setting, u64 value)
{
	must(sim, lrc_array_set(sim->array, setting, value, &sim->why));
}

static void read_through_a_small_cache(struct sim *sim)
{
	u64 pages;

	assemble(sim, 0);
	set(sim, LRC_SET_MAP_CACHE, SZ_512K);
	read_each_leaf(sim);
	require(lrc_cache_reclaimable(&sim->array->pool) < SZ_512K / LRC_BLOCK_SIZE,
		"the cache is larger than it was set to be");

	/* The other parents go unused while more leaves pass through than the cache holds. */
	for (u64 leaf = 0; leaf < LRC_FANOUT; leaf++)
		bare_request(sim, LRC_REQ_READ, leaf * 101 % LRC_FANOUT * LEAF_BLOCKS + 1, 1);
	pages = counter(sim, LRC_COUNT_PAGE_READS);
	for (u64 leaf = LRC_FANOUT; leaf < LEAVES; leaf += LRC_FANOUT)
		bare_request(sim, LRC_REQ_READ, leaf * LEAF_BLOCKS + 1, 1);
	pages = counter(sim, LRC_COUNT_PAGE_READS) - pages;
	require(pages <= LEAVES / LRC_FANOUT, "leaves pushed their parents out: %llu reads", pages);
}

static void interior_pages_stay(void)
{
	boot(array_with_a_map(), read_through_a_small_cache);
}

static void write_each_parent(struct sim *sim)
{
	assemble(sim, 0);
	for (u64 parent = 0; parent < PARENTS; parent++)
		bare_request(sim, LRC_REQ_WRITE, parent * lrc_page_span(1), 1);
}

static void read_half_of_the_parents(struct sim *sim)
{
	sim->bus.rotational = true;
	sim->bus.seeks = false;
	sim->bus.latency_ns = 100 * NSEC_PER_USEC;
	assemble(sim, 0);
	for (u64 parent = 0; parent < PARENTS / 2; parent++)
		bare_request(sim, LRC_REQ_READ, parent * lrc_page_span(1), 1);
}

static void read_the_rest(struct sim *sim)
{
	u64 pages;

	read_half_of_the_parents(sim);
	msleep(MSEC_PER_SEC);
	pages = counter(sim, LRC_COUNT_PAGE_READS);
	for (u64 parent = PARENTS / 2; parent < PARENTS; parent++)
		bare_request(sim, LRC_REQ_READ, parent * lrc_page_span(1), 1);
	pages = counter(sim, LRC_COUNT_PAGE_READS) - pages;
	require(pages == PARENTS / 2, "%u cold reads took %llu map reads", PARENTS / 2, pages);
}

static void parents_come_together(void)
{
	struct blueprint blueprint = roomy_blueprint();
	struct sim *sim;

	blueprint.geo.slot_blocks = 4096;
	blueprint.least_blocks = PARENTS * lrc_page_span(1);
	sim = sim_create(&blueprint);
	boot(sim, write_each_parent);
	boot(sim, read_the_rest);
	/* This stops the array while the worker may be at it. */
	boot(sim, read_half_of_the_parents);
}

/* Returns how many the cache then holds. */
static unsigned long offer_pages(struct sim *sim, u32 count)
{
	static const struct lrc_disk_page page;
	struct lrc_pool *pool = &sim->array->pool;

	for (u32 i = 0; i < count; i++)
		lrc_cache_add(pool->map->cache, &(struct lrc_page_id){ .index = i }, &page);
	return lrc_cache_reclaimable(pool);
}

static void borrow_and_give_back(struct sim *sim)
{
	const unsigned long own = 37 * SZ_1M / LRC_BLOCK_SIZE, many = own + own / 3;
	struct lrc_pool *pool;

	assemble(sim, 0);
	pool = &sim->array->pool;
	shim_available_pages = 0;
	require(offer_pages(sim, many) < own, "it borrows with no RAM to spare");
	shim_available_pages = shim_total_pages;
	set(sim, LRC_SET_MEMORY, SZ_4G);
	require(offer_pages(sim, many) > many - 100, "it does not borrow");
	for (u32 i = 0; i < many; i++)
		require(lrc_cache_read(pool->map->cache, &(struct lrc_page_id){ .index = i }, 0, 0,
				       0, NULL), "page %u was lost as the table grew", i);

	set(sim, LRC_SET_MEMORY, 1);
	require(lrc_cache_reclaimable(pool) < own, "it keeps more than it may borrow");
	for (int i = 0; i < 2; i++)
		lrc_array_reclaim(sim->array, SZ_64K);
	require(!lrc_cache_reclaimable(pool), "the shrinker does not get the pages");
}

static void cache_borrows(void)
{
	struct blueprint blueprint = plain_blueprint(4, 0, 1, 5);

	boot(sim_create(&blueprint), borrow_and_give_back);
}

static void merge_cold(struct sim *sim)
{
	write_each_leaf(sim);
	sim->bus.most_reads = 0;
	sim->bus.reads_sent = 0;
	checkpoint(sim);
	require(counter(sim, LRC_COUNT_PAGE_READS) >= LEAVES, "the leaves were not cold");
	require(sim->bus.reads_sent < LEAVES / 8, "%u neighbouring leaves took %llu reads", LEAVES,
		sim->bus.reads_sent);
}

static void merge_scattered(struct sim *sim)
{
	assemble(sim, 0);
	sim->bus.inline_percent = 0;
	for (u64 leaf = 0; leaf < LEAVES; leaf += 16)
		bare_request(sim, LRC_REQ_WRITE, leaf * LEAF_BLOCKS, 1);
	sim->bus.most_reads = 0;
	checkpoint(sim);
	require(sim->bus.most_reads >= LEAVES / 16 * 3 / 4, "only %u reads were under way at once",
		sim->bus.most_reads);
}

static void merge_reads(void)
{
	struct sim *sim = array_with_a_map();

	boot(sim, merge_scattered);
	boot(sim, merge_cold);
	probe_audit(sim);
}

const struct scenario map_scenarios[] = {
	{ "delta-extents", delta_extents },
	{ "discard-all", discard_all },
	{ "discard-part", discard_part },
	{ "discard-unwritten", discard_unwritten },
	{ "interior-pages-stay", interior_pages_stay },
	{ "parents-come-together", parents_come_together },
	{ "cache-borrows", cache_borrows },
	{ "merge-reads", merge_reads },
	{}
};
