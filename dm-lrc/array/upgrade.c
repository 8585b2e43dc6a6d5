// SPDX-License-Identifier: GPL-2.0-only
/*
 * Upgrades of the format. An upgrade rewrites no data:
 *
 *  1. It puts the features in the superblock, and commits that. From the first
 *     copy on, releases that do not know them refuse the array.
 *  2. Once every online member has them, lrc_pool_uses() says so, and the engine
 *     starts to write what they allow. So no crash leaves a log or a table that
 *     needs a feature behind a superblock that lacks it.
 *  3. A checkpoint seals the regions that were open, and they are never reopened.
 *
 * After a crash in step 1, the next start either finds the features and completes
 * the upgrade with its first checkpoint, or goes on without them.
 */
#include "array/internal.h"

/* On a full array, the cleaner may have taken the last free region until a checkpoint. */
#define CHECKPOINTS_FOR_ROOM	8

/* Returns false if the cleaner would have no region to go on with, once its own is sealed. */
static bool try_to_add(struct lrc_pool *pool, u64 features)
{
	bool room;

	mutex_lock(lrc_open_lock(pool));
	mutex_lock(&pool->lock);
	room = lrc_space_cleanable(pool);
	if (room) {
		WRITE_ONCE(pool->super.features, pool->super.features | features);
		lrc_pool_require_commit(pool);
	}
	mutex_unlock(&pool->lock);
	mutex_unlock(lrc_open_lock(pool));
	return room;
}

static int add_features(struct lrc_pool *pool, u64 features, struct lrc_error *why)
{
	unsigned int checkpoints = 0;

	while ((features & ~pool->super.features) && !try_to_add(pool, features)) {
		if (checkpoints++ == CHECKPOINTS_FOR_ROOM)
			return lrc_refuse(why, -ENOSPC,
					  "too few slots are free to start: discard some data, or let repair finish");
		if (lrc_checkpoint_background(pool))
			return lrc_refuse(why, -EIO, "the array stopped taking writes");
	}
	if (lrc_super_commit(pool) || lrc_checkpoint_background(pool))
		return lrc_refuse(why, -EIO,
				  "the array stopped taking writes in mid-upgrade; the upgrade goes on when it resumes");
	return 0;
}

int lrc_array_upgrade(struct lrc_array *array, u64 features, struct lrc_error *why)
{
	int err;

	if (features & ~LRC_ALL_FEATURES)
		return lrc_refuse(why, -EINVAL, "this dm-lrc does not know all of those features");
	err = lrc_admin_begin_writable(array, why);
	if (err)
		return err;
	return lrc_admin_end(array, add_features(&array->pool, features, why), why);
}

int lrc_array_convert_checksums(struct lrc_array *array, struct lrc_error *why)
{
	struct lrc_pool *pool = &array->pool;
	int err = lrc_admin_begin_writable(array, why);

	if (err)
		return err;
	mutex_lock(&pool->lock);
	if (lrc_has_feature(pool->super.features, LRC_FEATURE_CHECKSUM_V2)) {
		pool->super.flags |= LRC_SUPER_CONVERT_CHECKSUMS;
		pool->super.jobs_wanted |= BIT(LRC_JOB_CONVERT);
		pool->super.jobs_paused &= ~BIT(LRC_JOB_CONVERT);
		lrc_pool_notify(pool);
	} else {
		err = lrc_refuse(why, -EINVAL,
				 "the array does not have the new checksum yet: upgrade it first");
	}
	mutex_unlock(&pool->lock);
	return lrc_admin_end(array, err, why);
}
