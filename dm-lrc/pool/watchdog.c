// SPDX-License-Identifier: GPL-2.0-only
/*
 * Watches the members. The watchdog finds those that are slow or stalled, and
 * never waits for I/O itself. The probe reads the labels of members that gave a
 * read error, and of those that are expected back.
 *
 * Lateness is counted in the watchdog's ticks, and judged against the other
 * members, so that a paused or overloaded machine blames none of them.
 */
#include "pool/io.h"

#define TICK_MS			100U
#define PROBE_MS		2000U
/* No healthy disk takes this long for each I/O, so no faster one is called slow. */
#define SLOW_SERVICE_NS		(25ULL * NSEC_PER_MSEC)
#define SLOW_SILENCE_TICKS	5U
#define SLOW_FACTOR		4U
#define MIN_RACE_DELAY_MS	8U
/* A race may add one member read for this many, with a small store of them. */
#define RACE_PRICE		128
#define RACE_CREDIT_MAX		(96 * RACE_PRICE)

struct lateness {
	u32 age;	/* of the oldest I/O in flight */
	u32 ahead;	/* I/Os that were queued before that one */
	u32 silence;	/* since the last completion */
};

static struct lateness lateness_of(struct lrc_member *member)
{
	struct lateness late = { 0 };
	struct lrc_io *oldest;

	spin_lock_irq(&member->lock);
	oldest = list_first_entry_or_null(&member->in_flight, struct lrc_io, link);
	if (oldest) {
		late.age = member->last_tick - oldest->tick;
		late.ahead = oldest->ahead;
		late.silence = member->last_tick - member->progress_tick;
	}
	spin_unlock_irq(&member->lock);
	return late;
}

static u64 age_of(struct lrc_member *member)
{
	return lateness_of(member).age;
}

static u64 service_of(struct lrc_member *member)
{
	return READ_ONCE(member->service_ns);
}

/* Whether most other members do far better than @value by the same measure. */
static bool stands_out(struct lrc_pool *pool, struct lrc_member *member, u64 value,
		       u64 (*measure)(struct lrc_member *member))
{
	unsigned int peers = 0, better = 0;
	struct lrc_member *peer;

	lrc_for_each_member(pool, peer) {
		if (peer == member || !lrc_member_online(peer))
			continue;
		peers++;
		better += measure(peer) * SLOW_FACTOR < value;
	}
	return 2 * better > peers;
}

static void check_stall(struct lrc_pool *pool, struct lrc_member *member, struct lateness late)
{
	u32 stall = DIV_ROUND_UP((u32)lrc_setting(pool, LRC_SET_STALL_TIMEOUT), TICK_MS);
	u32 dead = DIV_ROUND_UP((u32)lrc_setting(pool, LRC_SET_IO_TIMEOUT), TICK_MS);
	bool give_up = late.age > dead;

	if (!give_up) {
		/* One that works through a long queue is busy, not stalled. */
		if (late.age <= stall ||
		    (late.silence <= stall && late.age * 8 <= stall * (late.ahead + 1)))
			return;
		/* A stop waits for no member for long. */
		give_up = READ_ONCE(pool->stopping) && late.silence > 4 * stall;
		if (!give_up && lrc_member_online(member) &&
		    !stands_out(pool, member, late.age, age_of))
			return;
	}

	mutex_lock(&pool->lock);
	if (member->online && (give_up || lrc_pool_can_spare(pool, member))) {
		lrc_warn(pool, "member %s is offline: no answer for %u ms",
			 lrc_member_name(member), late.age * TICK_MS);
		lrc_member_set_state(pool, member, LRC_MEMBER_OFFLINE);
		lrc_pool_assess(pool);
	}
	if (!member->online)
		lrc_io_abandon_all(member);
	mutex_unlock(&pool->lock);
}

static void check_slow(struct lrc_pool *pool, struct lrc_member *member, struct lateness late)
{
	u64 service = service_of(member);
	enum lrc_pace pace = LRC_PACE_PROMPT;

	if (late.silence >= SLOW_SILENCE_TICKS && stands_out(pool, member, late.age, age_of))
		pace = LRC_PACE_CRAWLING;
	else if (service > SLOW_SERVICE_NS && stands_out(pool, member, service, service_of))
		pace = service > SLOW_FACTOR * SLOW_SERVICE_NS ? LRC_PACE_CRAWLING : LRC_PACE_SLOW;
	WRITE_ONCE(member->pace, pace);
}

static void watchdog(struct work_struct *work)
{
	struct lrc_pool *pool = container_of(to_delayed_work(work), struct lrc_pool, watchdog);
	u64 reads = 0, latency = 0, credit;
	unsigned int i, prompt = 0;
	u32 delay_ms;

	/* By index, since a member that has just been dropped may have I/O out. */
	for (i = 0; i < READ_ONCE(pool->super.nr_members); i++) {
		/* Pairs with lrc_member_enrol(). */
		struct lrc_member *member = smp_load_acquire(&pool->members[i]);
		struct lateness late;
		bool severed;
		u32 tenure;

		if (!member)
			continue;
		spin_lock_irq(&member->lock);
		member->last_tick++;
		reads += member->reads;
		if (member->dev && member->dev->ops->removed &&
		    member->dev->ops->removed(member->dev))
			member->severed = true;
		severed = member->severed && member->online;
		tenure = member->tenure;
		spin_unlock_irq(&member->lock);
		/* Whoever sent the I/O may not look at its error until after an outage. */
		if (severed)
			lrc_member_expel(pool, member, tenure, -ENOLINK);

		late = lateness_of(member);
		check_slow(pool, member, late);
		check_stall(pool, member, late);
		if (lrc_member_online(member) && member->pace == LRC_PACE_PROMPT) {
			latency += READ_ONCE(member->read_ns);
			prompt++;
		}
	}

	delay_ms = 3 * (u32)div_u64(div_u64(latency, max(prompt, 1U)), NSEC_PER_MSEC);
	WRITE_ONCE(pool->race_delay, msecs_to_jiffies(max(delay_ms, MIN_RACE_DELAY_MS)));
	credit = min_t(u64, reads - pool->reads_at_tick,
		       RACE_CREDIT_MAX - atomic_read(&pool->race_credit));
	atomic_add((int)credit, &pool->race_credit);
	pool->reads_at_tick = reads;

	queue_delayed_work(pool->health_queue, &pool->watchdog, msecs_to_jiffies(TICK_MS));
}

bool lrc_race_allowed(struct lrc_pool *pool, unsigned int reads)
{
	int price = (int)reads * RACE_PRICE;
	int credit = atomic_read(&pool->race_credit);

	do {
		if (credit < price)
			return false;
	} while (!atomic_try_cmpxchg(&pool->race_credit, &credit, credit - price));
	return true;
}

/* Bad sectors are mended by rewriting them. A member that cannot read any label is gone. */
static void probe_suspect(struct lrc_pool *pool, struct lrc_member *member)
{
	struct lrc_dev *dev = lrc_member_dev(member);
	u32 tenure = READ_ONCE(member->tenure);
	struct lrc_label *label;
	struct lrc_error why;

	if (!dev)
		return;
	label = lrc_label_read(dev, 4 * lrc_setting(pool, LRC_SET_STALL_TIMEOUT), &why);
	/* One that is merely late is for the watchdog to judge. */
	if (!IS_ERR(label))
		kvfree(label);
	else if (PTR_ERR(label) == -EIO ||
		 (PTR_ERR(label) == -ETIMEDOUT && !atomic_read(&dev->unanswered)))
		lrc_member_expel(pool, member, tenure, (int)PTR_ERR(label));
	lrc_dev_put(dev);
}

static void probe(struct work_struct *work)
{
	struct lrc_pool *pool = container_of(to_delayed_work(work), struct lrc_pool, probe);
	u32 timeout = lrc_setting(pool, LRC_SET_STALL_TIMEOUT);
	struct lrc_member *member;
	struct lrc_error why;

	lrc_for_each_member(pool, member) {
		const struct lrc_member_record *record = member->record;

		if (READ_ONCE(pool->stopping))
			return;
		if (xchg(&member->suspect, 0) && lrc_member_online(member))
			probe_suspect(pool, member);
		else if (READ_ONCE(record->state) == LRC_MEMBER_OFFLINE &&
			 !(READ_ONCE(record->flags) & LRC_MEMBER_HELD))
			lrc_member_recall(pool, member, READ_ONCE(pool->halted) ? 4 * timeout :
					  timeout / 2, false, &why);
	}
	queue_delayed_work(pool->probe_queue, &pool->probe, msecs_to_jiffies(PROBE_MS));
}

void lrc_watchdog_start(struct lrc_pool *pool)
{
	INIT_DELAYED_WORK(&pool->watchdog, watchdog);
	INIT_DELAYED_WORK(&pool->probe, probe);
	pool->race_delay = msecs_to_jiffies(MIN_RACE_DELAY_MS);
	atomic_set(&pool->race_credit, RACE_CREDIT_MAX);
	queue_delayed_work(pool->health_queue, &pool->watchdog, msecs_to_jiffies(TICK_MS));
	queue_delayed_work(pool->probe_queue, &pool->probe, msecs_to_jiffies(PROBE_MS));
}

void lrc_watchdog_stop(struct lrc_pool *pool)
{
	cancel_delayed_work_sync(&pool->probe);
	cancel_delayed_work_sync(&pool->watchdog);
}
