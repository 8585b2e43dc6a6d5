// SPDX-License-Identifier: GPL-2.0-only
/* Creating, loading, stopping and destroying the engine's parts, and the calls that go up. */
#include "array/internal.h"
#include "io/io.h"

static void changed(struct lrc_pool *pool)
{
	struct lrc_array *array = container_of(pool, struct lrc_array, pool);

	if (!array->listening)
		return;
	lrc_checkpoint_kick(pool);
	lrc_writeback_kick(pool);
	lrc_cleaner_retry(pool);
	lrc_cleaner_kick(pool);
	lrc_pool_progress(pool);
	lrc_repair_kick(pool);
	queue_work(pool->queues[LRC_QUEUE_PROBE], &array->event_work);
}

static void checkpoint_done(struct lrc_pool *pool, bool freed)
{
	if (freed)
		lrc_cleaner_retry(pool);
	lrc_cleaner_kick(pool);
	lrc_repair_kick(pool);
}

static void rolled_back(struct lrc_pool *pool, struct lrc_member *member)
{
	if (pool->log)
		lrc_log_rolled_back(pool, member);
	/* Otherwise finish_loading() does this, once the regions are known. */
	if (lrc_pool_loaded(pool))
		lrc_space_apply_rewind(pool, member);
}

const struct lrc_callbacks lrc_array_callbacks = {
	.changed = changed,
	.checkpoint_wanted = lrc_checkpoint_schedule,
	.checkpoint_done = checkpoint_done,
	.bad_block = lrc_read_repair_kick,
	.assess = lrc_space_assess,
	.keeps_margin = lrc_space_keeps_margin,
	.rolled_back = rolled_back,
	.region_changed = lrc_census_file,
	.least_margin = lrc_census_least_margin,
};

int lrc_parts_create(struct lrc_pool *pool)
{
	if (lrc_space_create(pool) || lrc_rows_create(pool) || lrc_map_create(pool) ||
	    lrc_log_create(pool) || lrc_checkpoints_create(pool) || lrc_cleaner_create(pool) ||
	    lrc_repair_create(pool) || lrc_user_io_create(pool))
		return -ENOMEM;
	return 0;
}

/* Sets aside the memory that I/O with a code of @width cannot do without. */
int lrc_parts_provision(struct lrc_pool *pool, unsigned int width)
{
	return lrc_rows_provision(pool, width) || lrc_background_provision(pool, width) ? -ENOMEM :
											  0;
}

static int prepare_layout(struct lrc_pool *pool)
{
	const struct lrc_code *code;

	mutex_lock(&pool->lock);
	code = lrc_space_prepare_layout(pool, pool->super.layout);
	if (!IS_ERR(code))
		lrc_space_use_layout(pool, pool->super.layout);
	mutex_unlock(&pool->lock);
	return IS_ERR(code) ? -ENOMEM : lrc_parts_provision(pool, code->n);
}

static int finish_loading(struct lrc_pool *pool)
{
	unsigned int width = lrc_layout_width(pool->super.layout);
	const struct lrc_code *code;
	struct lrc_member *member;
	unsigned int id;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member)
		lrc_space_apply_rewind(pool, member);
	lrc_space_take_stock(pool);
	lrc_for_each_code_in_use(pool, id, code)
		if (code->n != width && lrc_parts_provision(pool, code->n))
			return -ENOMEM;
	if (lrc_regions_preallocate(pool, width))
		return -ENOMEM;

	lrc_pool_set_mode(pool, LRC_MODE_READ_ONLY);
	lrc_space_assess(pool);
	lrc_space_check_placement(pool);
	return 0;
}

/* Loads and recovers in RAM. Nothing is written until the array is made writable. */
int lrc_parts_load(struct lrc_pool *pool, bool force, struct lrc_error *why)
{
	int err = lrc_table_load(pool, why);

	if (!err)
		err = prepare_layout(pool);
	if (!err)
		err = lrc_log_replay(pool, force, why);
	if (err)
		return err;

	mutex_lock(&pool->lock);
	err = finish_loading(pool);
	mutex_unlock(&pool->lock);
	return err;
}

/* Stops the parts from the top down, with a last checkpoint if the array takes writes. */
void lrc_parts_stop(struct lrc_array *array)
{
	struct lrc_pool *pool = &array->pool;

	lrc_repair_stop(pool);
	flush_workqueue(pool->queues[LRC_QUEUE_CLEAN]);
	lrc_user_io_stop(pool);
	lrc_map_stop(pool);
	if (lrc_pool_writable(pool))
		lrc_checkpoint_final(pool);

	mutex_lock(&pool->lock);
	array->listening = false;
	lrc_pool_set_mode(pool, LRC_MODE_STOPPED);
	mutex_unlock(&pool->lock);

	flush_workqueue(pool->queues[LRC_QUEUE_CHECKPOINT]);
	flush_workqueue(pool->queues[LRC_QUEUE_ENCODE]);
	flush_workqueue(pool->queues[LRC_QUEUE_WRITEBACK]);
	flush_workqueue(pool->queues[LRC_QUEUE_LOOKUP]);
	/* A hedged read that came second may still be running. */
	flush_workqueue(pool->queues[LRC_QUEUE_RECONSTRUCT]);
	lrc_checkpoint_cancel_timer(pool);
	lrc_repair_stop(pool);
}

/* This works at any stage, even after lrc_pool_init() or lrc_parts_create() failed. */
void lrc_parts_destroy(struct lrc_pool *pool)
{
	while (lrc_pool_busy(pool))
		msleep(20);
	lrc_queues_destroy(pool->queues);

	lrc_user_io_destroy(pool->user_io);
	lrc_repair_destroy(pool->repair);
	lrc_cleaner_destroy(pool->cleaner);
	kfree(pool->checkpoints);
	lrc_log_destroy(pool->log);
	lrc_map_destroy(pool->map);
	lrc_rows_destroy(pool->rows);
	lrc_space_destroy(pool->space);
	lrc_pool_destroy(pool);
}
