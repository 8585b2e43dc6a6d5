// SPDX-License-Identifier: GPL-2.0-only
#include "member/replica.h"

void lrc_replica_queue(struct lrc_batch *batch, const struct lrc_place *place,
		       struct lrc_buf *buf, u32 blocks)
{
	unsigned int i;

	for (i = 0; i < place->copies; i++)
		lrc_batch_add(batch, batch->pool->members[place->member[i]], LRC_IO_WRITE_FUA,
			      place->block[i], blocks, buf, buf->data);
}

/* Returns -ENOENT if the copy reads, but is not the record. */
static int read_copy(struct lrc_pool *pool, struct lrc_buf *buf, u32 magic,
		     const struct lrc_chain *at, unsigned int copy)
{
	struct lrc_member *member = pool->members[at->place.member[copy]];
	const struct lrc_disk_record *record = (const void *)buf->data;
	bool in_log = magic == LRC_LOG_MAGIC;
	/* A log record has room for the longest, and most are two blocks. */
	u32 blocks, got = in_log ? 2 : 1;
	u64 block = at->place.block[copy];
	int err;

	err = lrc_read_blocks(pool, member, block, got, false, buf, buf->data);
	if (err == -EIO && got > 1)
		err = lrc_read_blocks(pool, member, block, got = 1, true, buf, buf->data);
	if (err)
		return err;
	blocks = lrc_record_expected(record, magic, at);
	if (!blocks || !lrc_super_holds_place(&pool->super, &at->place, blocks, in_log))
		return -ENOENT;
	if (blocks > got) {
		err = lrc_read_blocks(pool, member, block + got, blocks - got, true, buf,
				      lrc_nth_block(buf->data, got));
		if (err)
			return err;
	}
	return lrc_record_intact(record) ? 0 : -ENOENT;
}

struct lrc_buf *lrc_replica_read(struct lrc_pool *pool, struct lrc_buf_pool *buffers, u32 magic,
				 const struct lrc_chain *at, unsigned int *bad)
{
	struct lrc_buf *found = NULL;
	unsigned int copy, denials = 0;
	bool absent = false;

	for (copy = 0; copy < at->place.copies && (!found || bad); copy++) {
		struct lrc_member *member = pool->members[at->place.member[copy]];
		const struct lrc_member_record *record = member->record;
		bool witness = !READ_ONCE(record->rewound) &&
			       !(magic == LRC_LOG_MAGIC &&
				 (READ_ONCE(record->flags) & LRC_MEMBER_LOG_STALE));
		struct lrc_buf *buf;
		int err;

		lrc_buf_pool_take(buffers, &buf, 1, LRC_TAKE_WAIT);
		err = read_copy(pool, buf, magic, at, copy);
		if (err == -ENOENT && witness)
			absent = true;
		denials += err == -ENOENT && !READ_ONCE(record->rewound);
		if (err && bad && witness && lrc_member_online(member)) {
			(*bad)++;
			if (err == -ENOENT)
				lrc_member_blame(member, LRC_FAULT_CHECKSUM, 1);
		}
		if (!err && !found)
			found = buf;
		else
			lrc_buf_put(buf);
	}
	if (found)
		return found;
	/* Any one may have missed it, but a record counts only once some member has it. */
	return ERR_PTR(absent || (denials && denials == at->place.copies) ? -ENOENT : -EIO);
}

struct lrc_buf *lrc_replica_peek(struct lrc_pool *pool, struct lrc_buf_pool *buffers, u32 magic,
				 const struct lrc_chain *at)
{
	unsigned int copy;

	for (copy = 0; copy < at->place.copies; copy++) {
		struct lrc_buf *buf;

		lrc_buf_pool_take(buffers, &buf, 1, LRC_TAKE_WAIT);
		if (!lrc_read_blocks(pool, pool->members[at->place.member[copy]],
				     at->place.block[copy], 1, true, buf, buf->data) &&
		    lrc_record_expected((const void *)buf->data, magic, at))
			return buf;
		lrc_buf_put(buf);
	}
	return NULL;
}
