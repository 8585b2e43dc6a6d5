// SPDX-License-Identifier: GPL-2.0-only
#include <linux/highmem.h>

#include "target/bio.h"

static struct lrc_bio *to_lrc_bio(struct lrc_request *req)
{
	return container_of(req, struct lrc_bio, req);
}

static u32 offset_of(const struct lrc_bio *io, const struct bvec_iter *iter)
{
	return (iter->bi_sector - io->req.sector) << SECTOR_SHIFT;
}

static struct bvec_iter seek(struct lrc_bio *io, u32 offset, u32 len)
{
	struct bvec_iter iter = io->bio->bi_iter;

	if (offset) {
		if (!test_and_set_bit_lock(0, &io->cursor_busy)) {
			if (offset_of(io, &io->cursor) <= offset)
				iter = io->cursor;
			clear_bit_unlock(0, &io->cursor_busy);
		}
		bio_advance_iter(io->bio, &iter, offset - offset_of(io, &iter));
	}
	iter.bi_size = len;
	return iter;
}

/* @iter has been advanced to @offset. */
static void remember(struct lrc_bio *io, struct bvec_iter iter, u32 offset)
{
	iter.bi_sector = io->req.sector + (offset >> SECTOR_SHIFT);
	iter.bi_size = io->bio->bi_iter.bi_size - offset;
	if (iter.bi_size && !test_and_set_bit_lock(0, &io->cursor_busy)) {
		io->cursor = iter;
		clear_bit_unlock(0, &io->cursor_busy);
	}
}

/* On x86 without fast short string moves, memcpy() is a plain loop, and copy_page() is not. */
static bool whole_page(const struct bio_vec *vec, const void *other)
{
	return vec->bv_len == PAGE_SIZE && PAGE_ALIGNED(other);
}

static void copy_from_vec(void *to, struct bio_vec *vec)
{
	void *from = bvec_kmap_local(vec);

	if (whole_page(vec, to))
		copy_page(to, from);
	else
		memcpy(to, from, vec->bv_len);
	kunmap_local(from);
}

static void copy_to_vec(struct bio_vec *vec, const void *from)
{
	void *to = bvec_kmap_local(vec);

	if (whole_page(vec, from))
		copy_page(to, (void *)from);
	else
		memcpy(to, from, vec->bv_len);
	flush_dcache_page(vec->bv_page);
	kunmap_local(to);
}

static void copy_in(struct lrc_request *req, u32 offset, void *to, u32 len)
{
	struct lrc_bio *io = to_lrc_bio(req);
	struct bvec_iter iter;
	struct bio_vec vec;

	__bio_for_each_segment(vec, io->bio, iter, seek(io, offset, len)) {
		copy_from_vec(to, &vec);
		to += vec.bv_len;
	}
	remember(io, iter, offset + len);
}

static bool is_zero(struct lrc_request *req, u32 offset, u32 len)
{
	struct lrc_bio *io = to_lrc_bio(req);
	struct bvec_iter iter;
	struct bio_vec vec;

	__bio_for_each_segment(vec, io->bio, iter, seek(io, offset, len)) {
		void *data = bvec_kmap_local(&vec);
		bool zero = !memchr_inv(data, 0, vec.bv_len);

		kunmap_local(data);
		if (!zero)
			return false;
	}
	return true;
}

static void copy_out(struct lrc_request *req, u32 offset, const void *from, u32 len)
{
	struct lrc_bio *io = to_lrc_bio(req);
	struct bvec_iter iter;
	struct bio_vec vec;

	__bio_for_each_segment(vec, io->bio, iter, seek(io, offset, len)) {
		if (from) {
			copy_to_vec(&vec, from);
			from += vec.bv_len;
		} else {
			memzero_bvec(&vec);
		}
	}
	remember(io, iter, offset + len);
}

static void done(struct lrc_request *req, int error)
{
	struct bio *bio = to_lrc_bio(req)->bio;

	/* A member's own status, such as a lost path, would mislead the layers above. */
	if (unlikely(error))
		bio->bi_status = error == -ENOSPC ? BLK_STS_NOSPC : BLK_STS_IOERR;
	bio_endio(bio);
}

static const struct lrc_request_ops bio_ops = {
	.copy_in = copy_in,
	.is_zero = is_zero,
	.copy_out = copy_out,
	.done = done,
};

bool lrc_bio_init(struct lrc_bio *io, struct bio *bio)
{
	struct lrc_request *req = &io->req;

	switch (bio_op(bio)) {
	case REQ_OP_READ:
		req->op = LRC_REQ_READ;
		break;
	case REQ_OP_WRITE:
		/* Device-mapper sends a preflush on its own, ahead of the data. */
		req->op = bio->bi_opf & REQ_PREFLUSH ? LRC_REQ_FLUSH : LRC_REQ_WRITE;
		break;
	case REQ_OP_DISCARD:
	case REQ_OP_WRITE_ZEROES:
		req->op = LRC_REQ_ZERO;
		break;
	default:
		return false;
	}
	req->ops = &bio_ops;
	req->fua = bio->bi_opf & REQ_FUA;
	req->sector = req->op == LRC_REQ_FLUSH ? 0 : bio->bi_iter.bi_sector;
	req->sectors = bio_sectors(bio);
	io->bio = bio;
	io->cursor_busy = 0;
	io->cursor = bio->bi_iter;
	return true;
}
