// SPDX-License-Identifier: GPL-2.0-only
// test-backend: fiber
/* The deterministic backend, and whatever is best tested in virtual time. */
#include <shim/fiber.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "test_shim.h"

static int runs;

static enum fiber_outcome run(u64 seed, void (*fn)(void *arg), void *arg)
{
	struct fiber_options options = {
		.seed = seed, .preempt_one_in = 3, .time_limit_ns = 3600 * NSEC_PER_SEC,
	};

	runs = 0;
	return fiber_run(&options, fn, arg);
}

static void run_on_many_seeds(void **state)
{
	for (u64 seed = 0; seed < 30; seed++)
		assert_int_equal(run(seed, *state, NULL), FIBER_DONE);
}

static void seed_decides_the_schedule(void **state)
{
	struct workload first, again, other;

	for (u64 seed = 0; seed < 10; seed++) {
		assert_int_equal(run(seed, run_workload, &first), FIBER_DONE);
		assert_int_equal(run(seed + 100, run_workload, &other), FIBER_DONE);
		assert_int_equal(run(seed, run_workload, &again), FIBER_DONE);
		assert_int_equal(first.order, again.order);
		assert_int_not_equal(first.order, other.order);
	}
}

static void count_after_a_second(struct work_struct *work)
{
	msleep(1000);
	runs++;
}

static void work_is_delayed_flushed_and_cancelled(void *arg)
{
	struct workqueue_struct *queue = alloc_workqueue("test", 0, 2);
	struct delayed_work dwork;

	INIT_DELAYED_WORK(&dwork, count_after_a_second);
	assert_true(queue_delayed_work(queue, &dwork, 60UL * HZ));
	assert_false(queue_delayed_work(queue, &dwork, 0));
	flush_workqueue(queue);
	msleep(30000);
	assert_int_equal(runs, 0);

	assert_true(mod_delayed_work(queue, &dwork, HZ));
	msleep(1500);
	assert_true(queue_delayed_work(queue, &dwork, 0));
	assert_true(cancel_delayed_work_sync(&dwork));
	assert_int_equal(runs, 1);

	queue_work(queue, &dwork.work);
	msleep(1);
	queue_work(queue, &dwork.work);
	assert_true(flush_work(&dwork.work));
	assert_int_equal(runs, 3);
	assert_false(flush_work(&dwork.work));

	queue_work(queue, &dwork.work);
	flush_workqueue(queue);
	assert_int_equal(runs, 4);
	destroy_workqueue(queue);
	assert_int_equal(fiber_live_allocations(), 0);
}

static void complete_it(void *completion)
{
	complete(completion);
}

static void power_cut_stops_everything(void *arg)
{
	struct completion dropped = {};
	struct workload load;

	for (int cut = 0; cut < 3; cut++) {
		int total;

		load.total = 0;
		fiber_spawn(run_workload, &load, "victim");
		fiber_call_after(NSEC_PER_SEC, complete_it, &dropped);
		usleep_range(100, 100);
		assert_true(fiber_live_allocations() > JOBS);
		fiber_power_cut();
		total = load.total;
		assert_in_range(total, 1, JOBS * ROUNDS - 1);
		assert_int_equal(fiber_live_allocations(), 0);
		assert_int_equal(wait_for_completion_timeout(&dropped, 5UL * HZ), 0);
		assert_int_equal(load.total, total);
	}
	fiber_call_after(NSEC_PER_SEC, complete_it, &dropped);
	assert_int_equal(wait_for_completion_timeout(&dropped, 5UL * HZ), 4 * HZ);
}

static bool always(size_t size, gfp_t gfp)
{
	return true;
}

static mempool_t pool;

static void return_to_pool(void *element)
{
	mempool_free(element, &pool);
}

static void mempool_outlasts_allocation_failures(void *arg)
{
	struct xarray xa;
	void *reserve;

	assert_int_equal(mempool_init_kmalloc_pool(&pool, 1, SZ_4K), 0);
	fiber_fail_allocation = always;
	xa_init(&xa);
	assert_int_equal(xa_err(xa_store(&xa, 1, &xa, GFP_NOIO)), -ENOMEM);
	reserve = mempool_alloc(&pool, GFP_NOIO);
	assert_true(reserve && IS_ALIGNED((uintptr_t)reserve, SZ_4K));
	assert_null(mempool_alloc(&pool, GFP_NOWAIT));
	fiber_call_after(NSEC_PER_SEC, return_to_pool, reserve);
	assert_ptr_equal(mempool_alloc(&pool, GFP_NOIO), reserve);
	fiber_fail_allocation = NULL;
	mempool_exit(&pool);
	assert_int_equal(fiber_live_allocations(), 1);
}

static void wait_for_nobody(void *arg)
{
	struct completion never = {};

	wait_for_completion(&never);
}

static void poll_for_ever(void *arg)
{
	for (;;)
		msleep(1000);
}

static void hangs_are_reported(void **state)
{
	assert_int_equal(run(0, wait_for_nobody, NULL), FIBER_DEADLOCK);
	assert_int_equal(run(0, poll_for_ever, NULL), FIBER_TIME_LIMIT);
}

static void allocate(void *arg)
{
	kfree(kmalloc(1, GFP_NOIO));
}

static void allocate_in_callback(void *arg)
{
	fiber_call_after(0, allocate, NULL);
	msleep(1);
}

static void take_mutex_under_spinlock(void *arg)
{
	DEFINE_SPINLOCK(spinlock);
	DEFINE_MUTEX(mutex);

	spin_lock(&spinlock);
	mutex_lock(&mutex);
	spin_unlock(&spinlock);
}

static void expect_abort(void **state)
{
	pid_t child = fork();
	int status;

	if (!child) {
		run(0, *state, NULL);
		_exit(0);
	}
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
}

#define fiber_test(runner, fn) { .name = #fn, .test_func = (runner), .initial_state = (fn) }

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(seed_decides_the_schedule),
		cmocka_unit_test(hangs_are_reported),
		fiber_test(run_on_many_seeds, work_is_delayed_flushed_and_cancelled),
		fiber_test(run_on_many_seeds, power_cut_stops_everything),
		fiber_test(run_on_many_seeds, mempool_outlasts_allocation_failures),
		fiber_test(expect_abort, allocate_in_callback),
		fiber_test(expect_abort, take_mutex_under_spinlock),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
