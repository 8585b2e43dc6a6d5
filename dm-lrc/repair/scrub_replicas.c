// SPDX-License-Identifier: GPL-2.0-only
/* The first part of a scrub: the superblocks, the log and the region table. */
#include "repair/repair.h"
#include "store/checkpoint.h"
#include "store/log.h"

static unsigned int check_label(struct lrc_pool *pool, struct lrc_member *member)
{
	struct lrc_dev *dev = lrc_member_online(member) ? lrc_member_dev(member) : NULL;
	u32 unreadable = 0, corrupt = 0, tenure = READ_ONCE(member->tenure);
	struct lrc_label *label;
	struct lrc_error why;

	if (!dev)
		return 0;
	mutex_lock(&pool->publish_lock);
	label = lrc_label_read(dev, 4 * lrc_setting(pool, LRC_SET_STALL_TIMEOUT), &why);
	mutex_unlock(&pool->publish_lock);
	lrc_dev_put(dev);
	if (!IS_ERR(label)) {
		unreadable = label->unreadable;
		corrupt = label->corrupt;
		kvfree(label);
	} else if (PTR_ERR(label) == -EIO) {
		unreadable = LRC_SUPER_COPIES;
	} else if (PTR_ERR(label) == -ETIMEDOUT) {
		lrc_member_expel(pool, member, tenure, -ETIMEDOUT);
	} else if (PTR_ERR(label) != -ENOMEM) {
		corrupt = LRC_SUPER_COPIES;
	}
	lrc_member_blame(member, LRC_FAULT_READ, unreadable);
	lrc_member_blame(member, LRC_FAULT_CHECKSUM, corrupt);
	return unreadable + corrupt;
}

static int try_read(struct lrc_store *store, struct lrc_member *member, u64 block, u32 count)
{
	struct lrc_buf *buf;
	int err;

	lrc_stock_take(&store->stripe_stock, &buf, 1, LRC_TAKE_WAIT);
	err = lrc_read_blocks(&store->pool, member, block, count, buf, buf->data);
	lrc_buf_put(buf);
	return err;
}

/* Recovery reads where the next record would go, so a ring's free part has to be readable too. */
static unsigned int mend_ring(struct lrc_store *store, struct lrc_member *member)
{
	struct lrc_pool *pool = &store->pool;
	unsigned int mended = 0;
	u32 first, at;

	for (first = 0; first < pool->super.geo.log_blocks; first += LRC_MAX_CHUNK_BLOCKS) {
		if (!lrc_pool_running(pool) || !lrc_member_online(member))
			break;
		if (try_read(store, member, LRC_SUPER_AREA + first, LRC_MAX_CHUNK_BLOCKS) != -EIO)
			continue;
		for (at = first; at < first + LRC_MAX_CHUNK_BLOCKS; at++)
			if (try_read(store, member, LRC_SUPER_AREA + at, 1) == -EIO)
				mended += lrc_log_blank(store, member, at);
	}
	return mended;
}

static void count_mended(struct lrc_pool *pool, unsigned int blocks)
{
	lrc_count(pool, LRC_COUNT_MENDED_BLOCKS, blocks);
	mutex_lock(&pool->lock);
	pool->super.scrub_mended += blocks;
	mutex_unlock(&pool->lock);
}

int lrc_scrub_replicas(struct lrc_store *store)
{
	struct lrc_pool *pool = &store->pool;
	struct lrc_member *member;
	int err;

	lrc_for_each_member(pool, member)
		count_mended(pool, check_label(pool, member));

	/* What is in use is mended by being written anew, which a checkpoint does anyway. */
	WRITE_ONCE(store->verify_replicas, 1);
	do {
		err = lrc_checkpoint_background(store);
	} while (!err && READ_ONCE(store->verify_replicas));
	if (err)
		return err;

	lrc_for_each_member(pool, member)
		count_mended(pool, mend_ring(store, member));
	/* The superblocks' other side. */
	return lrc_pool_running(pool) ? lrc_pool_publish(pool) : -EIO;
}
