// SPDX-License-Identifier: GPL-2.0-only
/* The scheduler of fiber.h. It runs on the thread's own stack, as do timed callbacks. */
#include <stdlib.h>

#include "task_fiber.h"

#define BOOT_NS			(1000ULL * NSEC_PER_SEC)
#define BOOT_REAL_SECONDS	1700000000

struct timer {
	struct list_head link;
	u64 due;
	struct fiber *sleeper;		/* woken, if set; otherwise fn is called */
	void (*fn)(void *arg);
	void *arg;
};

struct fiber {
	struct shim_task task;
	struct fiber_context context;
	struct list_head link;		/* in runnable, blocked or spare; in none while it runs */
	void (*fn)(void *arg);
	void *arg;
	const u32 *word;		/* what it waits on */
	const char *site;
	struct timer timeout;
	bool killed, finished;
	char name[32];
};

static struct fiber scheduler;
static struct fiber *current = &scheduler;
static struct fiber *main_fiber;	/* NULL outside a run */
static LIST_HEAD(runnable);
static LIST_HEAD(blocked);
static LIST_HEAD(spare);
static LIST_HEAD(timers);		/* by due time */
static unsigned int runnable_count;
static struct fiber_options settings;
static u64 now = BOOT_NS, time_limit;
/* Two streams, so that asking for random bytes does not change the schedule. */
static u64 schedule_stream, random_stream;
static bool power_cut_wanted;

/* SplitMix64. */
static u64 draw(u64 *stream)
{
	u64 x = *stream += 0x9e3779b97f4a7c15ULL;

	x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
	x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
	return x ^ (x >> 31);
}

static void *must_alloc(size_t size)
{
	void *memory = calloc(1, size);

	if (!memory)
		shim_panic("out of memory");
	return memory;
}

static void make_runnable(struct fiber *fiber)
{
	list_del_init(&fiber->timeout.link);
	list_move_tail(&fiber->link, &runnable);
	runnable_count++;
}

static void resume(struct fiber *fiber)
{
	list_del_init(&fiber->link);
	current = fiber;
	fiber_context_switch(&scheduler.context, &fiber->context, false);
	current = &scheduler;
	if (fiber->finished)
		list_add(&fiber->link, &spare);
}

static void finish(void)
{
	current->finished = true;
	fiber_context_switch(&current->context, &scheduler.context, true);
}

static void suspend(void)
{
	fiber_context_switch(&current->context, &scheduler.context, false);
	if (current->killed)
		finish();
}

static void fiber_entry(void)
{
	fiber_context_entered(&scheduler.context);
	if (!current->killed) {
		current->fn(current->arg);
		shim_might_sleep("the end of a fiber");
	}
	finish();
}

static struct fiber *spawn(void (*fn)(void *arg), void *arg, const char *name)
{
	struct fiber *fiber = list_first_entry_or_null(&spare, struct fiber, link);

	if (fiber)
		list_del(&fiber->link);
	else
		fiber = must_alloc(sizeof(*fiber));
	*fiber = (struct fiber){ .context = fiber->context, .fn = fn, .arg = arg };
	strscpy(fiber->name, name, sizeof(fiber->name));
	INIT_LIST_HEAD(&fiber->link);
	INIT_LIST_HEAD(&fiber->timeout.link);
	fiber->timeout.sleeper = fiber;
	fiber_context_init(&fiber->context, fiber_entry);
	make_runnable(fiber);
	return fiber;
}

static void set_timer(struct timer *timer, u64 due)
{
	struct list_head *after = timers.prev;

	while (after != &timers && list_entry(after, struct timer, link)->due > due)
		after = after->prev;
	timer->due = due;
	list_add(&timer->link, after);
}

static u64 next_due(void)
{
	if (list_empty(&timers))
		return SHIM_FOREVER;
	return list_first_entry(&timers, struct timer, link)->due;
}

static void fire_first_timer(void)
{
	struct timer *timer = list_first_entry(&timers, struct timer, link);

	if (timer->sleeper) {
		make_runnable(timer->sleeper);
		return;
	}
	list_del(&timer->link);
	scheduler.task.atomic_depth++;
	timer->fn(timer->arg);
	if (--scheduler.task.atomic_depth)
		shim_panic("a timed callback returns with a spinlock held");
	free(timer);
	/* Callbacks that set each other with no delay must still reach the time limit. */
	now++;
}

static void cut_power(void)
{
	struct timer *timer, *next_timer;
	struct fiber *fiber, *next;

	list_for_each_entry_safe(timer, next_timer, &timers, link) {
		list_del_init(&timer->link);
		if (!timer->sleeper)
			free(timer);
	}
	/* Each victim runs for just long enough to give its stack up. */
	list_splice_init(&runnable, &blocked);
	runnable_count = 0;
	list_for_each_entry_safe(fiber, next, &blocked, link) {
		fiber->killed = true;
		resume(fiber);
	}
	shim_workqueue_reset();
	fiber_free_allocations();
}

static void run_one_fiber(void)
{
	struct list_head *chosen = runnable.next;

	for (u64 skip = draw(&schedule_stream) % runnable_count; skip; skip--)
		chosen = chosen->next;
	runnable_count--;
	resume(list_entry(chosen, struct fiber, link));
	while (power_cut_wanted) {
		power_cut_wanted = false;
		cut_power();
		resume(main_fiber);
	}
}

static enum fiber_outcome schedule_until_done(void)
{
	while (!main_fiber->finished) {
		if (now > time_limit)
			return FIBER_TIME_LIMIT;
		if (next_due() <= now)
			fire_first_timer();
		else if (runnable_count)
			run_one_fiber();
		else if (!list_empty(&timers))
			now = next_due();
		else
			return FIBER_DEADLOCK;
	}
	return FIBER_DONE;
}

enum fiber_outcome fiber_run(const struct fiber_options *options, void (*main_fn)(void *arg),
			     void *arg)
{
	enum fiber_outcome outcome;

	if (main_fiber)
		shim_panic("%s() cannot nest", __func__);
	settings = *options;
	schedule_stream = options->seed;
	random_stream = draw(&schedule_stream);
	now = BOOT_NS;
	fiber_set_time_limit(options->time_limit_ns);
	fiber_track_allocations(true);
	main_fiber = spawn(main_fn, arg, "main");

	outcome = schedule_until_done();
	if (outcome != FIBER_DONE) {
		fprintf(stderr, "%s after %llu ms of virtual time:\n",
			outcome == FIBER_DEADLOCK ? "deadlock" : "time limit reached",
			(now - BOOT_NS) / NSEC_PER_MSEC);
		fiber_dump();
	}

	cut_power();
	fiber_track_allocations(false);
	main_fiber = NULL;
	return outcome;
}

void fiber_dump(void)
{
	struct fiber *fiber;

	list_for_each_entry(fiber, &runnable, link)
		fprintf(stderr, "  %-20s can run\n", fiber->name);
	list_for_each_entry(fiber, &blocked, link)
		if (fiber->site)
			fprintf(stderr, "  %-20s waits at %s\n", fiber->name, fiber->site);
}

void fiber_call_after(u64 delay_ns, void (*fn)(void *arg), void *arg)
{
	struct timer *timer = must_alloc(sizeof(*timer));

	timer->fn = fn;
	timer->arg = arg;
	set_timer(timer, now + delay_ns);
}

void fiber_set_time_limit(u64 ns)
{
	time_limit = ns ? now + ns : SHIM_FOREVER;
}

void fiber_power_cut(void)
{
	if (current != main_fiber || current->task.atomic_depth)
		shim_panic("only the main fiber, holding no lock, may cut the power");
	power_cut_wanted = true;
	suspend();
}

struct shim_task *shim_task_self(void)
{
	return &current->task;
}

void shim_task_spawn(void (*fn)(void *arg), void *arg, const char *name)
{
	if (!main_fiber)
		shim_panic("task %s is started outside fiber_run()", name);
	spawn(fn, arg, name);
}

void shim_task_wait(u32 *word, u32 expected, u64 deadline, const char *site)
{
	if (*word != expected)
		return;
	if (current == &scheduler)
		shim_panic("%s: blocks outside a fiber", site);
	shim_might_sleep(site);
	current->word = word;
	current->site = site;
	list_add_tail(&current->link, &blocked);
	if (deadline != SHIM_FOREVER)
		set_timer(&current->timeout, deadline);
	suspend();
}

void shim_task_wake(u32 *word, int max_tasks)
{
	struct fiber *fiber, *next;

	list_for_each_entry_safe(fiber, next, &blocked, link) {
		if (fiber->word != word)
			continue;
		make_runnable(fiber);
		if (!--max_tasks)
			break;
	}
}

void shim_task_preempt(void)
{
	if (current == &scheduler || current->task.atomic_depth)
		return;
	now += FIBER_TICK_NS;
	if (next_due() <= now || now > time_limit ||
	    (settings.preempt_one_in && draw(&schedule_stream) % settings.preempt_one_in == 0)) {
		make_runnable(current);
		suspend();
	}
}

u64 ktime_get_ns(void)
{
	return now;
}

time64_t ktime_get_real_seconds(void)
{
	return BOOT_REAL_SECONDS + (time64_t)(now / NSEC_PER_SEC);
}

/* Tasks may move between CPUs at any time, so any answer will do. */
unsigned int raw_smp_processor_id(void)
{
	static unsigned int calls;

	return calls++ % num_online_cpus();
}

unsigned int num_online_cpus(void)
{
	return settings.cpus ?: 2;
}

void get_random_bytes(void *buf, size_t size)
{
	for (size_t done = 0; done < size; done += sizeof(u64)) {
		__le64 word = cpu_to_le64(draw(&random_stream));

		memcpy((u8 *)buf + done, &word, min(size - done, sizeof(word)));
	}
}
