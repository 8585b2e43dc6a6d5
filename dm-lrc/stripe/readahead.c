// SPDX-License-Identifier: GPL-2.0-only
/*
 * Whole chunks, shared between the sequential reads of a row that has lost a fragment.
 *
 * A sequential reader wants a lost chunk's whole local group anyway, so each
 * chunk is read once, for its own sake and for the decode. A reader with small
 * reads gets the rest of a decoded chunk for nothing.
 *
 * What a row holds never changes, so nothing here goes stale. Chunks are not
 * checked until they are used. A thread loads the chunks that it added before it
 * waits for any other, and so no two wait for each other.
 */
#include "stripe/internal.h"
#include "trace.h"

#define HINT_BITS	5
/* A reader that has gone through this many rows of a region will want the next one whole. */
#define SEQUENTIAL_ROWS	4

enum chunk_state { CHUNK_LOADING, CHUNK_READY, CHUNK_FAILED };

struct chunk {
	struct list_head link;
	u64 serial;
	u32 row, fragment;
	unsigned int users;
	enum chunk_state state;
	bool decoded;
	struct lrc_buf *buf;
};

struct lrc_readahead {
	spinlock_t lock;		/* guards the list, the count and the chunks' users */
	struct list_head chunks;	/* most recently used first */
	unsigned int count;
	wait_queue_head_t loaded;
	/* Where some recent reads ended. Races only cost a guess. */
	u32 hints[BIT(HINT_BITS)];
	/* And where the unbroken runs of reads that ended there began. */
	u32 starts[BIT(HINT_BITS)];
};

struct lrc_readahead *lrc_readahead_create(void)
{
	struct lrc_readahead *ahead = kzalloc(sizeof(*ahead), GFP_KERNEL);

	if (ahead) {
		spin_lock_init(&ahead->lock);
		INIT_LIST_HEAD(&ahead->chunks);
		init_waitqueue_head(&ahead->loaded);
	}
	return ahead;
}

static void free_chunk(struct chunk *chunk)
{
	if (chunk)
		lrc_buf_put(chunk->buf);
	kfree(chunk);
}

void lrc_readahead_destroy(struct lrc_readahead *ahead)
{
	struct chunk *chunk, *next;

	if (!ahead)
		return;
	list_for_each_entry_safe(chunk, next, &ahead->chunks, link)
		free_chunk(chunk);
	kfree(ahead);
}

static unsigned int chunk_limit(struct lrc_pool *pool)
{
	return (u32)lrc_setting(pool, LRC_SET_READ_CACHE) / lrc_bytes(LRC_MAX_CHUNK_BLOCKS);
}

bool lrc_readahead_suits(struct lrc_pool *pool, const struct lrc_run *run, u64 have)
{
	u32 slot = hash_64(run->region->id, HINT_BITS), *hint = &pool->rows->readahead->hints[slot];
	u32 offset = lrc_offset_of(pool, run->region, run->spot);
	bool follows;

	if (!(lrc_data_fragments(run->region) & ~have) || !chunk_limit(pool))
		return false;
	follows = READ_ONCE(*hint) == offset + 1;
	WRITE_ONCE(*hint, offset + run->count + 1);
	if (!follows)
		WRITE_ONCE(pool->rows->readahead->starts[slot], offset);
	return follows || (run->count == lrc_chunk_blocks(pool) && run->count > 1);
}

static struct chunk *find(struct lrc_readahead *ahead, const struct lrc_run *run, u32 fragment)
{
	struct chunk *chunk;

	list_for_each_entry(chunk, &ahead->chunks, link) {
		if (chunk->serial == run->region->serial && chunk->row == run->spot.row &&
		    chunk->fragment == fragment && READ_ONCE(chunk->state) != CHUNK_FAILED) {
			chunk->users++;
			list_move(&chunk->link, &ahead->chunks);
			return chunk;
		}
	}
	return NULL;
}

static struct chunk *evict(struct lrc_readahead *ahead)
{
	struct chunk *chunk;

	list_for_each_entry_reverse(chunk, &ahead->chunks, link) {
		if (!chunk->users) {
			list_del(&chunk->link);
			ahead->count--;
			return chunk;
		}
	}
	return NULL;
}

unsigned long lrc_readahead_blocks(struct lrc_pool *pool)
{
	return (unsigned long)READ_ONCE(pool->rows->readahead->count) * lrc_chunk_blocks(pool);
}

unsigned long lrc_readahead_reclaim(struct lrc_pool *pool, unsigned long blocks)
{
	struct lrc_readahead *ahead = pool->rows->readahead;
	unsigned long freed;
	struct chunk *chunk;

	for (freed = 0; freed < blocks; freed += lrc_chunk_blocks(pool)) {
		spin_lock(&ahead->lock);
		chunk = evict(ahead);
		spin_unlock(&ahead->lock);
		if (!chunk)
			break;
		free_chunk(chunk);
	}
	return freed;
}

/* An unlisted chunk with a buffer that nobody else can touch, or NULL. */
static struct chunk *blank_chunk(struct lrc_pool *pool)
{
	struct lrc_readahead *ahead = pool->rows->readahead;
	struct chunk *chunk = NULL;
	bool full;

	do {
		free_chunk(chunk);
		spin_lock(&ahead->lock);
		full = ahead->count >= chunk_limit(pool);
		chunk = full ? evict(ahead) : NULL;
		full = ahead->count >= chunk_limit(pool);
		spin_unlock(&ahead->lock);
	} while (chunk && (full || refcount_read(&chunk->buf->refs) > 1));
	if (chunk || full)
		return chunk;

	chunk = kmalloc(sizeof(*chunk), LRC_GFP_TRY);
	if (!chunk)
		return NULL;
	chunk->buf = lrc_buf_alloc(lrc_bytes(lrc_chunk_blocks(pool)), LRC_GFP_TRY);
	if (chunk->buf)
		return chunk;
	kfree(chunk);
	return NULL;
}

/* Sets the fragment's bit in *@added if the caller is to load it. */
static struct chunk *get_chunk(struct lrc_pool *pool, const struct lrc_run *run, u32 fragment,
			       u64 *added)
{
	struct lrc_readahead *ahead = pool->rows->readahead;
	struct chunk *chunk, *blank;

	spin_lock(&ahead->lock);
	chunk = find(ahead, run, fragment);
	spin_unlock(&ahead->lock);
	blank = chunk ? NULL : blank_chunk(pool);
	if (!blank)
		return chunk;

	*blank = (struct chunk){
		.serial = run->region->serial, .row = run->spot.row, .fragment = fragment,
		.users = 1, .buf = blank->buf,
	};
	spin_lock(&ahead->lock);
	chunk = find(ahead, run, fragment);
	if (!chunk) {
		list_add(&blank->link, &ahead->chunks);
		ahead->count++;
		*added |= BIT_ULL(fragment);
		swap(chunk, blank);
	}
	spin_unlock(&ahead->lock);
	free_chunk(blank);
	return chunk;
}

static void put_chunk(struct lrc_readahead *ahead, struct chunk *chunk)
{
	spin_lock(&ahead->lock);
	chunk->users--;
	spin_unlock(&ahead->lock);
}

static void finish_chunk(struct lrc_readahead *ahead, struct chunk *chunk, bool ready)
{
	/* Pairs with await_chunk(). */
	smp_store_release(&chunk->state, ready ? CHUNK_READY : CHUNK_FAILED);
	wake_up_all(&ahead->loaded);
}

static bool await_chunk(struct lrc_readahead *ahead, struct chunk *chunk)
{
	/* Pairs with finish_chunk(). */
	wait_event_idle(ahead->loaded, smp_load_acquire(&chunk->state) != CHUNK_LOADING);
	return READ_ONCE(chunk->state) == CHUNK_READY;
}

/* Makes @target ready or failed, from the chunks of @sources, which may be itself. */
static void load_chunk(struct lrc_pool *pool, const struct lrc_run *run, struct chunk *target,
		       u64 sources, struct lrc_stripe *stripe)
{
	struct lrc_readahead *ahead = pool->rows->readahead;
	u64 self = BIT_ULL(target->fragment), got = 0;
	struct chunk *chunks[LRC_MAX_FRAGMENTS];
	bool ok = true;
	unsigned int f;

	lrc_stripe_init(stripe, run->region, run->spot.row, 0, lrc_chunk_blocks(pool));
	stripe->to_read = sources & self;
	/* Errors are counted by the fetch that follows them. */
	stripe->blamed = ~0ULL;
	lrc_for_each_fragment(f, sources | self) {
		chunks[f] = BIT_ULL(f) == self ? target : get_chunk(pool, run, f, &stripe->to_read);
		ok = ok && chunks[f];
		if (!chunks[f])
			continue;
		got |= BIT_ULL(f);
		stripe->bufs[f] = chunks[f]->buf;
		stripe->frags[f] = chunks[f]->buf->data;
	}
	if (ok)
		lrc_stripes_read(pool, stripe, 1, LRC_READ_ONCE);
	lrc_for_each_fragment(f, stripe->to_read)
		finish_chunk(ahead, chunks[f], !stripe->missing[f]);
	if (sources == self)
		return;

	/* One that is itself being decoded may be waiting for this. */
	lrc_for_each_fragment(f, got & ~self)
		ok = ok && !READ_ONCE(chunks[f]->decoded) && await_chunk(ahead, chunks[f]);
	finish_chunk(ahead, target, ok && !lrc_stripe_decode(pool, stripe, sources, self));
	lrc_for_each_fragment(f, got & ~self)
		put_chunk(ahead, chunks[f]);
}

/*
 * A sequential reader reads all of a row's data anyway, so any one parity completes it. The
 * local one alone would make its member the busiest, so the global ones take turns.
 */
static u64 share_out_parities(struct lrc_pool *pool, const struct lrc_run *run, u64 have)
{
	const struct lrc_layout *layout = &run->region->code->layout;
	u32 start = READ_ONCE(pool->rows->readahead->starts[hash_64(run->region->id, HINT_BITS)]);
	u32 turn = run->spot.row % (layout->r + 1);
	u64 data = lrc_data_fragments(run->region), parity;

	if (!turn || (data & ~have) != BIT_ULL(run->spot.fragment) ||
	    lrc_spot_of(pool, run->region, start).row + SEQUENTIAL_ROWS > run->spot.row)
		return have;
	parity = BIT_ULL(layout->k + layout->l + turn - 1);
	return have & parity ? (have & data) | parity : have;
}

static void fill_chunk(struct lrc_pool *pool, const struct lrc_run *run, struct chunk *chunk,
		       struct lrc_stripe *stripe)
{
	u64 have = lrc_region_readable(pool, run->region, run->spot.row, false);
	u64 self = BIT_ULL(chunk->fragment), sources;

	have = lrc_prefer_prompt(pool, run->region, have, self, LRC_PACE_SLOW);
	if (lrc_code_sources(run->region->code, share_out_parities(pool, run, have), self,
			     &sources)) {
		finish_chunk(pool->rows->readahead, chunk, false);
		return;
	}
	WRITE_ONCE(chunk->decoded, sources != self);
	/* Pairs with the same in another thread: of two decodes, one sees the other's mark. */
	smp_mb();
	load_chunk(pool, run, chunk, sources, stripe);
}

int lrc_readahead_fetch(struct lrc_pool *pool, const struct lrc_run *run, struct lrc_data *out)
{
	/* Before the chunk, so that nobody waits for a thread that waits for memory. */
	struct lrc_stripe *stripe = mempool_alloc(&pool->rows->stripe_pool, GFP_NOIO);
	struct lrc_readahead *ahead = pool->rows->readahead;
	u64 started = ktime_get_ns(), added = 0;
	struct chunk *chunk = get_chunk(pool, run, run->spot.fragment, &added);
	int err = -EIO;

	if (added)
		fill_chunk(pool, run, chunk, stripe);
	mempool_free(stripe, &pool->rows->stripe_pool);
	if (!chunk)
		return -ENOMEM;

	out->data = lrc_nth_block(chunk->buf->data, run->spot.column);
	if (await_chunk(ahead, chunk) && !lrc_run_mismatches(run, out->data)) {
		out->buf = lrc_buf_get(chunk->buf);
		err = 0;
	} else {
		finish_chunk(ahead, chunk, false);
	}
	if (!err && chunk->decoded) {
		trace_lrc_degraded_read(pool->super.name, run->region->id,
					lrc_offset_of(pool, run->region, run->spot), run->count, 0);
		lrc_count(pool, LRC_COUNT_DEGRADED_READS, 1);
		lrc_count(pool, LRC_COUNT_DEGRADED_READ_NS, ktime_get_ns() - started);
	}
	put_chunk(ahead, chunk);
	return err;
}
