// SPDX-License-Identifier: GPL-2.0-only
/* Reads ahead of a region scan, into chunks that the cache lends it. See lookahead.h. */
#include "stripe/chunk.h"
#include "stripe/lookahead.h"

void lrc_lookahead_begin(struct lrc_lookahead *ahead, struct lrc_pool *pool)
{
	ahead->pool = pool;
	INIT_LIST_HEAD(&ahead->chunks);
	atomic_inc(&lrc_chunk_loans(pool)->borrowers);
}

/* If it is still being read, its buffer is free once that ends. */
static void give_back(struct lrc_chunk *chunk)
{
	list_del(&chunk->loan);
	atomic_dec(&lrc_chunk_loans(chunk->pool)->chunks);
	lrc_chunk_release(chunk);
}

void lrc_lookahead_drop(struct lrc_lookahead *ahead)
{
	struct lrc_chunk *chunk, *next;

	list_for_each_entry_safe(chunk, next, &ahead->chunks, loan)
		give_back(chunk);
}

void lrc_lookahead_end(struct lrc_lookahead *ahead)
{
	lrc_lookahead_drop(ahead);
	atomic_dec(&lrc_chunk_loans(ahead->pool)->borrowers);
}

u32 lrc_lookahead_share(const struct lrc_lookahead *ahead)
{
	return lrc_chunks_to_lend(ahead->pool) /
	       atomic_read(&lrc_chunk_loans(ahead->pool)->borrowers);
}

static void read_end(struct lrc_io *io)
{
	lrc_chunk_loaded(container_of(io, struct lrc_chunk, io), !io->error);
}

bool lrc_lookahead_add(struct lrc_lookahead *ahead, struct lrc_prefetch *prefetch,
		       const struct lrc_region *region, u32 row, u64 fragments)
{
	unsigned int f;

	lrc_for_each_fragment(f, fragments) {
		struct lrc_fragment fragment = lrc_fragment(region, f);
		struct lrc_chunk *chunk = lrc_chunk_lend(ahead->pool);

		if (!chunk)
			return false;
		chunk->id = (struct lrc_chunk_id){ region->serial, row, f };
		chunk->member = ahead->pool->members[fragment.member];
		list_add_tail(&chunk->loan, &ahead->chunks);
		lrc_chunk_loading(chunk);
		lrc_prefetch_read(prefetch, chunk, region, fragment);
		chunk->io.end = read_end;
	}
	return true;
}

void lrc_lookahead_read_now(struct lrc_lookahead *ahead, struct lrc_prefetch *prefetch)
{
	struct lrc_chunk *chunk;

	/* A busy member gets early reads one burst after another, and is slow to begin each. */
	list_for_each_entry(chunk, &prefetch->reads, link)
		chunk->io.early = false;
	lrc_prefetch_submit(prefetch);
	list_for_each_entry(chunk, &ahead->chunks, loan)
		if (!lrc_member_slow(chunk->member))
			lrc_chunk_sleep(chunk);
}

/* Returns false if its member was given up on. */
static bool take_chunk(struct lrc_chunk *chunk, struct lrc_stripe *stripe)
{
	unsigned int f = chunk->id.fragment;
	const struct lrc_io *io = &chunk->io;

	lrc_chunk_sleep(chunk);
	if (io->abandoned || (io->skipped && !lrc_member_online(chunk->member)))
		return false;
	if (io->error && !io->skipped) {
		if (!(stripe->blamed & BIT_ULL(f)))
			lrc_io_read_failed(chunk->pool, io);
		stripe->blamed |= BIT_ULL(f);
	}
	/* A member that has been away since may not hold the same any more. */
	if (io->error || io->incarnation != READ_ONCE(chunk->member->incarnation))
		return true;
	stripe->bufs[f] = lrc_buf_get(chunk->buf);
	stripe->frags[f] = chunk->buf->data;
	stripe->missing[f] = 0;
	stripe->held |= BIT_ULL(f);
	stripe->lent |= BIT_ULL(f);
	return true;
}

int lrc_lookahead_take(struct lrc_lookahead *ahead, struct lrc_stripe *stripe)
{
	struct lrc_chunk *chunk, *next;

	list_for_each_entry_safe(chunk, next, &ahead->chunks, loan) {
		if (chunk->id.row > stripe->row)
			break;
		if (chunk->id.row == stripe->row && (stripe->to_read & BIT_ULL(chunk->id.fragment)) &&
		    !take_chunk(chunk, stripe)) {
			lrc_lookahead_drop(ahead);
			return -EAGAIN;
		}
		give_back(chunk);
	}
	return 0;
}

struct lrc_buf *lrc_lookahead_keep(struct lrc_lookahead *ahead, const struct lrc_stripe *stripe,
				   unsigned int f)
{
	struct lrc_chunk *blank;
	struct lrc_buf *buf;

	if (stripe->lent & BIT_ULL(f)) {
		atomic_inc(&lrc_chunk_loans(ahead->pool)->chunks);
		return lrc_buf_get(stripe->bufs[f]);
	}
	blank = lrc_chunk_lend(ahead->pool);
	if (!blank)
		return NULL;
	buf = lrc_buf_get(blank->buf);
	lrc_chunk_release(blank);
	memcpy(buf->data, stripe->frags[f], lrc_bytes(stripe->count));
	return buf;
}

void lrc_lookahead_put(struct lrc_lookahead *ahead, struct lrc_buf *buf)
{
	atomic_dec(&lrc_chunk_loans(ahead->pool)->chunks);
	lrc_buf_put(buf);
}
