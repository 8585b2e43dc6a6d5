// SPDX-License-Identifier: GPL-2.0-only
/*
 * A hard disk serves three times as many small reads if it has a full queue of them, and they
 * lie close together. So each member gets its pages in the order of its blocks, a queue's worth
 * at a time, and pages of one chunk share a read. Pages that have to be decoded go to workers.
 */
#include "map/loader.h"
#include "map/tree.h"
#include "member/io.h"
#include "stripe/stripe.h"

/* For each lane: as many commands as a SATA disk queues, and a bound on their buffers. */
#define LANE_READS	32U
#define LANE_BLOCKS	128U
/* Each member has a lane, and the workers have one. */
#define WORKERS		LRC_MEMBER_INDEXES
#define LANE_SHIFT	48
#define PROGRESS_STEP	64

struct errand {
	u64 place;		/* its lane, and below that its block on the member */
	const struct lrc_page_id *id;
};

struct lane {
	u32 next, end;		/* the errands that have yet to be sent */
	u32 reads, blocks;	/* under way */
};

struct read {
	struct lrc_io io;
	struct work_struct work;
	struct lrc_loader *loader;
	struct lrc_buf *buf;	/* NULL for a worker's */
	const struct errand *errands;
	u32 count, blocks;
	refcount_t refs;	/* an abandoned I/O outlives the wait for it */
	struct list_head link;
};

struct lrc_loader {
	struct lrc_pool *pool;
	u32 capacity;
	struct lrc_page_id *pages, *parents;
	u32 nr_pages;
	struct errand *errands;
	u32 nr_errands, reads;
	struct lane lanes[WORKERS + 1];
	struct lrc_entry children[LRC_FANOUT];

	spinlock_t lock;	/* guards ended; taken from interrupts */
	struct list_head ended;
	wait_queue_head_t wait;
};

struct lrc_loader *lrc_loader_create(struct lrc_pool *pool, u32 capacity)
{
	struct lrc_loader *loader = kvzalloc(sizeof(*loader), GFP_KERNEL);

	if (!loader)
		return NULL;
	loader->pool = pool;
	loader->capacity = capacity;
	spin_lock_init(&loader->lock);
	INIT_LIST_HEAD(&loader->ended);
	init_waitqueue_head(&loader->wait);
	loader->pages = kvmalloc_array(capacity, sizeof(*loader->pages), GFP_KERNEL);
	loader->parents = kvmalloc_array(capacity, sizeof(*loader->parents), GFP_KERNEL);
	loader->errands = kvmalloc_array(capacity, sizeof(*loader->errands), GFP_KERNEL);
	if (loader->pages && loader->parents && loader->errands)
		return loader;
	lrc_loader_destroy(loader);
	return NULL;
}

void lrc_loader_destroy(struct lrc_loader *loader)
{
	if (!loader)
		return;
	kvfree(loader->pages);
	kvfree(loader->parents);
	kvfree(loader->errands);
	kvfree(loader);
}

u32 lrc_loader_room(struct lrc_loader *loader)
{
	return min(loader->capacity, lrc_cache_window(loader->pool->map->cache));
}

bool lrc_loader_add(struct lrc_loader *loader, const struct lrc_page_id *id)
{
	if (loader->nr_pages == loader->capacity)
		return false;
	loader->pages[loader->nr_pages++] = *id;
	return true;
}

static void add_errand(struct lrc_loader *loader, const struct lrc_page_id *id)
{
	struct lrc_pool *pool = loader->pool;
	struct lrc_fragment fragment;
	u64 have, self, place;
	struct lrc_run run;

	if (lrc_cache_read(pool->map->cache, id, 0, 0, 0, NULL) ||
	    lrc_run_init(pool, &run, id->ptr, LRC_REGION_META))
		return;
	/* Pairs with lrc_region_add_row(). A row that is not durable is in RAM. */
	if (run.spot.row >= smp_load_acquire(&run.region->rows))
		return;
	self = BIT_ULL(run.spot.fragment);
	have = lrc_region_readable(pool, run.region, run.spot.row, false);
	fragment = lrc_fragment(run.region, run.spot.fragment);
	place = lrc_chunk_start(pool, fragment, run.spot.row) + run.spot.column;
	if (!(lrc_prefer_prompt(pool, run.region, have, self, LRC_PACE_SLOW) & self))
		fragment.member = WORKERS;
	loader->errands[loader->nr_errands++] =
		(struct errand){ (u64)fragment.member << LANE_SHIFT | place, id };
}

static int compare_errands(const void *left, const void *right)
{
	const struct errand *a = left, *b = right;

	return a->place < b->place ? -1 : a->place > b->place;
}

static void put_read(struct read *read)
{
	if (refcount_dec_and_test(&read->refs))
		kfree(read);
}

static void end_read(struct read *read)
{
	struct lrc_loader *loader = read->loader;
	unsigned long flags;

	/* The wake-up is under the lock, so that the loader outlasts it. */
	spin_lock_irqsave(&loader->lock, flags);
	list_add_tail(&read->link, &loader->ended);
	wake_up(&loader->wait);
	spin_unlock_irqrestore(&loader->lock, flags);
}

static void io_end(struct lrc_io *io)
{
	end_read(container_of(io, struct read, io));
}

static void io_release(struct lrc_io *io)
{
	put_read(container_of(io, struct read, io));
}

static void decode_work(struct work_struct *work)
{
	struct read *read = container_of(work, struct read, work);

	lrc_page_read(read->loader->pool, read->errands->id, 0, 0, NULL);
	end_read(read);
}

static bool submit(struct read *read, unsigned int lane)
{
	struct lrc_pool *pool = read->loader->pool;

	refcount_set(&read->refs, lane == WORKERS ? 1 : 2);
	if (lane == WORKERS) {
		INIT_WORK(&read->work, decode_work);
		queue_work(pool->queues[LRC_QUEUE_LOOKUP], &read->work);
		return true;
	}
	read->buf = lrc_buf_alloc(lrc_bytes(read->blocks), LRC_GFP_TRY);
	if (!read->buf)
		return false;
	lrc_io_prepare(&read->io, pool->members[lane], LRC_IO_READ,
		       read->errands->place & (BIT_ULL(LANE_SHIFT) - 1), read->blocks, read->buf,
		       read->buf->data);
	read->io.region = read->errands->id->ptr.region;
	read->io.end = io_end;
	read->io.release = io_release;
	lrc_io_submit(pool, &read->io);
	return true;
}

/* How many of a member's next errands lie in one chunk. */
static u32 count_neighbours(const struct lrc_loader *loader, const struct lane *lane)
{
	const struct errand *first = &loader->errands[lane->next];
	u32 count = 1;

	while (lane->next + count < lane->end &&
	       (first[count].place ^ first->place) < lrc_chunk_blocks(loader->pool))
		count++;
	return count;
}

/* Errands for which there is no memory are dropped. */
static void fill_lane(struct lrc_loader *loader, unsigned int index)
{
	struct lane *lane = &loader->lanes[index];

	while (lane->next < lane->end && lane->reads < LANE_READS && lane->blocks < LANE_BLOCKS) {
		const struct errand *errands = &loader->errands[lane->next];
		u32 count = index == WORKERS ? 1 : count_neighbours(loader, lane);
		struct read *read = kzalloc(sizeof(*read), LRC_GFP_TRY);

		lane->next += count;
		if (!read)
			continue;
		read->loader = loader;
		read->errands = errands;
		read->count = count;
		read->blocks = errands[count - 1].place - errands->place + 1;
		if (!submit(read, index)) {
			kfree(read);
			continue;
		}
		lane->reads++;
		lane->blocks += read->blocks;
		loader->reads++;
	}
}

/* An error or a wrong page is left to the read that follows, which counts it and decodes. */
static void keep_pages(struct lrc_pool *pool, const struct read *read)
{
	u32 i;

	for (i = 0; read->buf && !read->io.error && i < read->count; i++) {
		const struct errand *errand = &read->errands[i];
		const struct lrc_page_id *id = errand->id;
		const void *page = lrc_nth_block(read->buf->data,
						 errand->place - read->errands->place);

		if ((i && errand->place == errand[-1].place) ||
		    lrc_region_checksum(lrc_region_find(pool, id->ptr.region), page) != id->ptr.crc ||
		    !lrc_page_valid(page, id->tree, id->level, id->index))
			continue;
		lrc_count(pool, LRC_COUNT_PAGE_READS, 1);
		lrc_cache_add(pool->map->cache, id, page);
	}
}

static struct read *take_ended(struct lrc_loader *loader)
{
	struct read *read;

	spin_lock_irq(&loader->lock);
	read = list_first_entry_or_null(&loader->ended, struct read, link);
	if (read)
		list_del(&read->link);
	spin_unlock_irq(&loader->lock);
	return read;
}

/* Waits for a read to end, and sends its lane the next. Returns how many errands it had. */
static u32 finish_read(struct lrc_loader *loader)
{
	struct read *read;
	unsigned int lane;
	u32 count;

	wait_event_idle(loader->wait, (read = take_ended(loader)));
	keep_pages(loader->pool, read);
	count = read->count;
	lane = read->errands->place >> LANE_SHIFT;
	loader->lanes[lane].reads--;
	loader->lanes[lane].blocks -= read->blocks;
	loader->reads--;
	lrc_buf_put(read->buf);
	put_read(read);
	fill_lane(loader, lane);
	cond_resched();
	return count;
}

static void load_pages(struct lrc_loader *loader, struct lrc_preload *preload)
{
	u32 i, done = 0, ended = 0;

	loader->nr_errands = 0;
	for (i = 0; i < loader->nr_pages; i++)
		add_errand(loader, &loader->pages[i]);
	sort(loader->errands, loader->nr_errands, sizeof(*loader->errands), compare_errands, NULL);
	for (i = 0; i < loader->nr_errands;) {
		unsigned int lane = loader->errands[i].place >> LANE_SHIFT;

		loader->lanes[lane].next = i;
		while (i < loader->nr_errands && loader->errands[i].place >> LANE_SHIFT == lane)
			i++;
		loader->lanes[lane].end = i;
		fill_lane(loader, lane);
	}
	while (loader->reads) {
		done += finish_read(loader);
		if (preload && preload->progress && !(++ended % PROGRESS_STEP))
			preload->progress(preload, loader->pages->level, done, loader->nr_errands);
	}
}

void lrc_loader_run(struct lrc_loader *loader)
{
	load_pages(loader, NULL);
	loader->nr_pages = 0;
}

/* Adds the page if it is wanted. Returns false once there is no room for it, or for later ones. */
static bool offer(struct lrc_loader *loader, struct lrc_preload *preload, struct lrc_page_id *id,
		  u32 room)
{
	u64 span = lrc_page_span(id->level), key = id->index * span;

	if (key >= preload->end)
		return false;
	if (!id->ptr.region || key + span <= preload->first || !preload->wanted(preload, id))
		return true;
	if (loader->nr_pages < room && lrc_loader_add(loader, id))
		return true;
	preload->end = key;
	return false;
}

static bool offer_children(struct lrc_loader *loader, struct lrc_preload *preload,
			   const struct lrc_page_id *parent, u32 room)
{
	u32 i;

	if (!lrc_cache_read(loader->pool->map->cache, parent, 0, 0, LRC_FANOUT, loader->children))
		return true;
	for (i = 0; i < LRC_FANOUT; i++) {
		struct lrc_page_id child = {
			parent->tree, parent->level - 1, parent->index * LRC_FANOUT + i,
			loader->children[i]
		};

		child.ptr.offset |= parent->ptr.offset & LRC_PTR_DEAD;
		if (!offer(loader, preload, &child, room))
			return false;
	}
	cond_resched();
	return true;
}

void lrc_preload(struct lrc_loader *loader, struct lrc_preload *preload)
{
	struct lrc_page_id root = { preload->tree, preload->root.height - 1, 0, preload->root.ptr };
	u32 room = lrc_loader_room(loader), i, nr_parents;

	preload->end = U64_MAX;
	if (preload->begin_level)
		preload->begin_level(preload);
	offer(loader, preload, &root, room);
	while (loader->nr_pages && (!preload->all_or_none || preload->end == U64_MAX)) {
		load_pages(loader, preload);
		if (loader->pages->level <= preload->lowest)
			break;
		swap(loader->pages, loader->parents);
		nr_parents = loader->nr_pages;
		loader->nr_pages = 0;
		if (preload->begin_level)
			preload->begin_level(preload);
		for (i = 0; i < nr_parents; i++)
			if (!offer_children(loader, preload, &loader->parents[i], room))
				break;
	}
	loader->nr_pages = 0;
}
