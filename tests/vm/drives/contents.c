// SPDX-License-Identifier: GPL-2.0-only
/*
 * What the disks hold. It lives in the guest's RAM, in an xarray of 4 KiB
 * blocks. A block that repeats one 32-bit word is stored as that word, so disks
 * of many terabytes can be filled with a pattern.
 *
 * Until a write is durable, an undo record keeps the blocks that it replaced,
 * so that a reset can take it back.
 */
#include <linux/highmem.h>
#include <linux/slab.h>

#include "drives.h"

#define BAD		XA_MARK_0
#define IN_FLIGHT	S64_MAX
#define TWICE(word)	((word) * 0x100000001ULL)

struct block {
	void *entry;
	bool bad;
};

struct undo {
	struct list_head link;
	s64 ended;		/* or IN_FLIGHT; written under the drive's lock */
	bool uncached;		/* the write is durable as soon as it ends */
	unsigned long first;
	unsigned int count;
	struct block blocks[];
};

atomic_t bad_blocks;

static void free_entry(void *entry)
{
	if (!xa_is_value(entry))
		kfree(entry);
}

static void *make_entry(const u32 *data)
{
	const u64 *words = (const u64 *)data;
	u64 word = TWICE(data[0]), differs = 0;

	for (int i = 0; i < SZ_4K / 8 && !differs; i += 4)
		differs = (words[i] ^ word) | (words[i + 1] ^ word) | (words[i + 2] ^ word) |
			  (words[i + 3] ^ word);
	return differs ? kmemdup(data, SZ_4K, GFP_NOIO) : xa_mk_value(data[0]);
}

static bool is_bad(struct drive *d, unsigned long index)
{
	return atomic_read(&bad_blocks) && xa_get_mark(&d->blocks, index, BAD);
}

/* Swaps @block with the disk's. It can fail only where nothing was ever written. */
static int exchange(struct drive *d, unsigned long index, struct block *block)
{
	bool was_bad = is_bad(d, index);
	void *old = xa_store(&d->blocks, index, block->entry, GFP_NOIO);

	if (xa_is_err(old))
		return xa_err(old);
	if (block->bad != was_bad) {
		if (was_bad)
			xa_clear_mark(&d->blocks, index, BAD);
		else
			xa_set_mark(&d->blocks, index, BAD);
		atomic_add(block->bad - was_bad, &bad_blocks);
	}
	*block = (struct block){ old ?: xa_mk_value(0), was_bad };
	return 0;
}

static void exchange_all(struct drive *d, struct undo *undo)
{
	for (unsigned int i = 0; i < undo->count; i++)
		exchange(d, undo->first + i, &undo->blocks[i]);
}

static void empty_undo(struct undo *undo)
{
	while (undo->count)
		free_entry(undo->blocks[--undo->count].entry);
}

static void free_undo(struct undo *undo)
{
	empty_undo(undo);
	list_del(&undo->link);
	kfree(undo);
}

static void forget_durable_writes(struct drive *d)
{
	struct undo *undo, *next;

	list_for_each_entry_safe(undo, next, &d->undos, link) {
		s64 ended = READ_ONCE(undo->ended);

		if (ended == IN_FLIGHT || (!undo->uncached && ended > READ_ONCE(d->flushed)))
			return;
		free_undo(undo);
	}
}

static blk_status_t write_blocks(struct drive *d, struct command *c)
{
	struct request *rq = blk_mq_rq_from_pdu(c);
	struct req_iterator iter;
	struct undo *undo;
	struct bio_vec bv;

	forget_durable_writes(d);
	undo = kzalloc(struct_size(undo, blocks, blk_rq_bytes(rq) / SZ_4K), GFP_NOIO);
	if (!undo)
		return BLK_STS_IOERR;
	undo->ended = IN_FLIGHT;
	undo->uncached = d->mechanism.solid || c->access.kind == ACCESS_WRITE_FUA;
	undo->first = c->access.at.start / SZ_4K;
	list_add_tail(&undo->link, &d->undos);
	c->undo = undo;

	rq_for_each_segment(bv, rq, iter) {
		struct block block = { bv.bv_len == SZ_4K ? make_entry(bvec_virt(&bv)) : NULL };

		if (!block.entry || exchange(d, undo->first + undo->count, &block)) {
			free_entry(block.entry);
			return BLK_STS_IOERR;
		}
		undo->blocks[undo->count++] = block;
	}
	return BLK_STS_OK;
}

static blk_status_t read_blocks(struct drive *d, struct command *c)
{
	unsigned long index = c->access.at.start / SZ_4K;
	struct request *rq = blk_mq_rq_from_pdu(c);
	struct req_iterator iter;
	struct bio_vec bv;

	rq_for_each_segment(bv, rq, iter) {
		void *entry = xa_load(&d->blocks, index) ?: xa_mk_value(0);

		if (bv.bv_len != SZ_4K)
			return BLK_STS_IOERR;
		if (is_bad(d, index++))
			return BLK_STS_MEDIUM;
		if (xa_is_value(entry))
			memset64(bvec_virt(&bv), TWICE(xa_to_value(entry)), SZ_4K / 8);
		else
			copy_page(bvec_virt(&bv), entry);
	}
	return BLK_STS_OK;
}

blk_status_t contents_transfer(struct drive *d, struct command *c)
{
	lockdep_assert_held(&d->contents_lock);
	if (command_op(c) == REQ_OP_READ)
		return read_blocks(d, c);
	return command_op(c) == REQ_OP_WRITE ? write_blocks(d, c) : BLK_STS_OK;
}

void contents_command_ended(struct drive *d, struct command *c, s64 now)
{
	if (c->undo)
		WRITE_ONCE(c->undo->ended, now);
	else if (command_op(c) == REQ_OP_FLUSH && !c->status)
		WRITE_ONCE(d->flushed, max(d->flushed, c->access.at.since));
}

/* Writes may overlap. So all are taken back, newest first, and those that survive are redone. */
void contents_lose_cache(struct drive *d, s64 flushed, s64 now, bool held)
{
	struct undo *undo;

	lockdep_assert_held(&d->contents_lock);
	list_for_each_entry_reverse(undo, &d->undos, link)
		exchange_all(d, undo);
	list_for_each_entry(undo, &d->undos, link) {
		s64 ended = READ_ONCE(undo->ended);

		if (ended > now ? held : !undo->uncached && ended > flushed)
			empty_undo(undo);
		else
			exchange_all(d, undo);
	}
}

void contents_spoil(struct drive *d, unsigned int every)
{
	unsigned int seen = 0;
	unsigned long index;
	void *entry;

	guard(mutex)(&d->contents_lock);
	xa_for_each(&d->blocks, index, entry) {
		if (!xa_is_value(entry) || !xa_to_value(entry))
			continue;
		if (++seen % every || is_bad(d, index))
			continue;
		xa_set_mark(&d->blocks, index, BAD);
		atomic_inc(&bad_blocks);
	}
}

void contents_init(struct drive *d)
{
	mutex_init(&d->contents_lock);
	xa_init(&d->blocks);
	INIT_LIST_HEAD(&d->undos);
}

void contents_destroy(struct drive *d)
{
	struct undo *undo, *next;
	unsigned long index;
	void *entry;

	list_for_each_entry_safe(undo, next, &d->undos, link)
		free_undo(undo);
	xa_for_each(&d->blocks, index, entry)
		free_entry(entry);
	xa_destroy(&d->blocks);
}
