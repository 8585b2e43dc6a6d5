/* SPDX-License-Identifier: GPL-2.0-only */
/* A workload that must give the same totals on both of the shim's backends. */
#ifndef TEST_SHIM_H
#define TEST_SHIM_H

#include <shim/shim.h>

#include <setjmp.h>
#include <cmocka.h>

#define JOBS	6
#define ROUNDS	200

struct job {
	struct delayed_work dwork;
	struct workload *workload;
	atomic_t running;
	int id, rounds;
};

struct workload {
	struct workqueue_struct *queue;
	struct mutex lock;	/* guards total and order */
	int total;
	u64 order;		/* a hash of which job ran when */
	atomic_t overlaps, unfinished;
	wait_queue_head_t finished;
};

static void run_job(struct work_struct *work)
{
	struct job *job = container_of(to_delayed_work(work), struct job, dwork);
	struct workload *load = job->workload;
	bool again = ++job->rounds < ROUNDS;
	int total;

	if (atomic_inc_return(&job->running) > 1)
		atomic_inc(&load->overlaps);
	if (again)
		queue_delayed_work(load->queue, &job->dwork, job->rounds % 50 == 0);
	mutex_lock(&load->lock);
	total = load->total;
	cond_resched();
	load->total = total + 1;
	load->order = load->order * 31 + job->id;
	mutex_unlock(&load->lock);
	atomic_dec(&job->running);
	if (again)
		return;
	kfree(job);
	if (atomic_dec_and_test(&load->unfinished))
		wake_up(&load->finished);
}

/* Jobs that requeue themselves, contend for a mutex, and at last free themselves. */
static void run_workload(void *arg)
{
	struct workload *load = arg;

	*load = (struct workload){ .queue = alloc_workqueue("jobs", WQ_UNBOUND, 4) };
	atomic_set(&load->unfinished, JOBS);
	for (int i = 0; i < JOBS; i++) {
		struct job *job = kzalloc(sizeof(*job), GFP_KERNEL);

		job->workload = load;
		job->id = i;
		INIT_DELAYED_WORK(&job->dwork, run_job);
		queue_delayed_work(load->queue, &job->dwork, 0);
	}
	wait_event(load->finished, !atomic_read(&load->unfinished));
	destroy_workqueue(load->queue);
	assert_int_equal(load->total, JOBS * ROUNDS);
	assert_int_equal(atomic_read(&load->overlaps), 0);
}

#endif
