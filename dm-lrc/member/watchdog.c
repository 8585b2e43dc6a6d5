// SPDX-License-Identifier: GPL-2.0-only
/*
 * The watchdog finds the members that are slow or stalled. It never waits for I/O.
 * It counts time in its own ticks, so a paused or overloaded machine blames nobody.
 *
 * Late is not dead: disks spin up, buses reset, and a bad sector is retried for
 * minutes. So a stalled member goes offline at the first of these that applies:
 *
 *  - After stall_timeout, if it cannot have been asleep, and the array would keep
 *    some redundancy without it and all others that are or recently were late.
 *  - After LRC_SPIN_UP_MS, if the array can run without all that are late.
 *  - After io_timeout, even if the array then stops.
 *
 * An idle member tells nothing about a stall that it may share, so it is sent a
 * read before the verdict.
 */
#include "member/internal.h"
#include "member/watchdog.h"

#define SPIN_UP_TICKS		(LRC_SPIN_UP_MS / LRC_TICK_MS)
/* A sleeping disk may take writes into its cache, and spin up only for the flush. */
#define WAKING_TICKS		100U
/* A verdict looks at every region, so one that went against a stall stands for a while. */
#define VERDICT_TICKS		50U
/* No healthy disk takes this long for each I/O, so no faster one is called slow. */
#define SLOW_SERVICE_NS		(25ULL * NSEC_PER_MSEC)
/* One that seeks, while its peers stream, may take twice that. */
#define SLOW_SEEKING_NS		(2 * SLOW_SERVICE_NS)
#define SLOW_SILENCE_TICKS	5U
#define SLOW_FACTOR		4U
#define MIN_HEDGE_DELAY_MS	8U
/* A hedged read may add one member read for this many, with a small store of them. */
#define HEDGE_PRICE		128
#define HEDGE_CREDIT_MAX		(96 * HEDGE_PRICE)

/* How one member is doing. Times are in ticks. */
struct lateness {
	bool busy;
	u32 silence;	/* since it last completed I/O, or got some when idle */
	/* The rest describe the oldest I/O in flight. */
	u32 age;
	u32 unexplained;	/* its age, less the time that bad sectors account for */
	u32 ahead;	/* I/Os that were queued before it */
	bool waking;	/* it was sent to a disk that may have been asleep */
};

/* What one tick finds among the online members. */
struct survey {
	DECLARE_BITMAP(late, LRC_MEMBER_INDEXES);	/* stalled, or on the way there */
	DECLARE_BITMAP(involved, LRC_MEMBER_INDEXES);	/* those, and the recently stalled */
	DECLARE_BITMAP(stalled, LRC_MEMBER_INDEXES);	/* past stall_timeout, with no excuse */
	DECLARE_BITMAP(hung, LRC_MEMBER_INDEXES);	/* past any spin-up too */
	bool suspicious;	/* one is halfway to being stalled */
};

static u32 setting_ticks(const struct lrc_pool *pool, enum lrc_setting setting)
{
	return DIV_ROUND_UP((u32)lrc_setting(pool, setting), LRC_TICK_MS);
}

static struct lateness lateness_of(struct lrc_member *member)
{
	struct lateness late = { 0 };
	struct lrc_io *oldest;

	spin_lock_irq(&member->lock);
	late.silence = member->last_tick - member->progress_tick;
	oldest = list_first_entry_or_null(&member->in_flight, struct lrc_io, link);
	if (oldest) {
		late.busy = true;
		late.age = member->last_tick - oldest->tick;
		late.unexplained = min(late.age, member->last_tick - member->bad_sector_tick);
		late.ahead = oldest->ahead;
		late.waking = member->woke_tick && oldest->tick - member->woke_tick < WAKING_TICKS;
	}
	spin_unlock_irq(&member->lock);
	return late;
}

/* One that works through a long queue is busy, not stalled. */
static bool stalled_for(struct lateness late, u32 ticks)
{
	return late.age > ticks && (late.silence > ticks || late.age * 8 > ticks * (late.ahead + 1));
}

/* Whether most of the members that have had I/O during this one's silence do far better. */
static bool alone_in_silence(struct lrc_pool *pool, struct lrc_member *member, u32 age)
{
	unsigned int peers = 0, better = 0;
	struct lrc_member *peer;

	lrc_for_each_member(pool, peer) {
		struct lateness late = lateness_of(peer);

		if (peer == member || !lrc_member_online(peer) || (!late.busy && late.silence > age))
			continue;
		peers++;
		better += late.age * SLOW_FACTOR < age;
	}
	return 2 * better > peers;
}

/* Whether most other members serve their reads far faster. */
static bool alone_in_service(struct lrc_pool *pool, struct lrc_member *member, u64 service)
{
	unsigned int peers = 0, better = 0;
	struct lrc_member *peer;

	lrc_for_each_member(pool, peer) {
		if (peer == member || !lrc_member_online(peer))
			continue;
		peers++;
		better += READ_ONCE(peer->service_ns) * SLOW_FACTOR < service;
	}
	return 2 * better > peers;
}

static void set_pace(struct lrc_pool *pool, struct lrc_member *member, struct lateness late,
		     bool hung)
{
	u64 service = READ_ONCE(member->service_ns);
	bool slow = service > (lrc_pool_rotational(pool) ? SLOW_SEEKING_NS : SLOW_SERVICE_NS) &&
		    alone_in_service(pool, member, service);
	enum lrc_pace pace = LRC_PACE_PROMPT;

	if (late.busy && late.silence >= SLOW_SILENCE_TICKS &&
	    alone_in_silence(pool, member, late.age))
		pace = LRC_PACE_CRAWLING;
	else if (slow)
		pace = service > SLOW_FACTOR * SLOW_SERVICE_NS ? LRC_PACE_CRAWLING : LRC_PACE_SLOW;
	WRITE_ONCE(member->pace, pace);
	/* Reads go around a short silence, but it is not worth anybody's attention. */
	WRITE_ONCE(member->laggard, slow || hung);
}

/* Needs pool->lock, and leaves the assessment to the caller. */
static void take_offline(struct lrc_pool *pool, struct lrc_member *member)
{
	if (member->online) {
		lrc_warn(pool, "member %s is offline: no answer for %u ms", lrc_member_name(member),
			 lateness_of(member).age * LRC_TICK_MS);
		lrc_member_set_state(pool, member, LRC_MEMBER_OFFLINE);
	}
}

/* Ends the I/O of a member that is out of service, or has run out of time whatever the cost. */
static void abandon(struct lrc_pool *pool, struct lrc_member *member, bool even_if_online)
{
	mutex_lock(&pool->lock);
	if (member->online && even_if_online) {
		take_offline(pool, member);
		pool->callbacks->assess(pool);
	}
	if (!member->online)
		lrc_io_abandon_all(member);
	mutex_unlock(&pool->lock);
}

static void check_member(struct lrc_pool *pool, struct lrc_member *member, struct survey *survey)
{
	u32 stall = setting_ticks(pool, LRC_SET_STALL_TIMEOUT);
	struct lateness late = lateness_of(member);
	bool stalled = stalled_for(late, stall), hung = stalled && late.age > SPIN_UP_TICKS;
	bool excused = late.waking || READ_ONCE(pool->health->wake_ticks);
	/* A stop waits for no member for longer than a spin-up takes. */
	bool expired = late.unexplained > setting_ticks(pool, LRC_SET_IO_TIMEOUT) ||
		       (hung && lrc_pool_stopping(pool));

	set_pace(pool, member, late, hung);
	if (stalled)
		member->recent_stall = SPIN_UP_TICKS;
	else if (member->recent_stall)
		member->recent_stall--;
	if (expired || (!lrc_member_online(member) && (hung || (stalled && !excused))))
		abandon(pool, member, expired);
	if (!lrc_member_online(member))
		return;

	/* One that has just given a read error may turn out to be gone. */
	__assign_bit(member->index, survey->late,
		     stalled || stalled_for(late, stall / 4) || READ_ONCE(member->suspect));
	__assign_bit(member->index, survey->involved,
		     member->recent_stall || test_bit(member->index, survey->late));
	__assign_bit(member->index, survey->stalled, stalled && !excused);
	__assign_bit(member->index, survey->hung, hung);
	survey->suspicious |= stalled_for(late, stall / 2) && !excused;
}

static void ping_idle_members(struct lrc_pool *pool)
{
	u32 stall = setting_ticks(pool, LRC_SET_STALL_TIMEOUT);
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		struct lateness late = lateness_of(member);

		if (lrc_member_online(member) && !late.busy && late.silence > stall / 4)
			lrc_probe_ping(pool, member);
	}
}

static void judge_stalls(struct lrc_pool *pool, const struct survey *survey)
{
	struct lrc_health *health = pool->health;
	bool hung = !bitmap_empty(survey->hung, LRC_MEMBER_INDEXES);
	const unsigned long *culprits = hung ? survey->hung : survey->stalled;
	const unsigned long *without = hung ? survey->late : survey->involved;
	u32 inputs = crc32c(READ_ONCE(pool->changes) * 2 + hung, without, sizeof(survey->late));
	unsigned long index;

	if (health->next_verdict)
		health->next_verdict--;
	if (bitmap_empty(culprits, LRC_MEMBER_INDEXES) ||
	    (health->next_verdict && inputs == health->verdict_inputs))
		return;
	health->next_verdict = VERDICT_TICKS;
	health->verdict_inputs = inputs;

	mutex_lock(&pool->lock);
	if (pool->callbacks->keeps_margin(pool, without, hung ? 0 : 1)) {
		for_each_set_bit(index, culprits, LRC_MEMBER_INDEXES)
			take_offline(pool, pool->members[index]);
		pool->callbacks->assess(pool);
		for_each_set_bit(index, culprits, LRC_MEMBER_INDEXES)
			lrc_io_abandon_all(pool->members[index]);
	}
	mutex_unlock(&pool->lock);
}

/* Acts on what completions have noted, which could take no mutex. Returns the member's reads. */
static u64 tick_member(struct lrc_pool *pool, struct lrc_member *member)
{
	bool path_down, bad_blocks = false;
	struct lrc_dev *dev;
	u32 incarnation;
	u64 reads;

	spin_lock_irq(&member->lock);
	member->last_tick++;
	reads = member->reads;
	dev = member->dev;
	if (dev) {
		member->path_down |= dev->ops->removed && dev->ops->removed(dev);
		bad_blocks = member->online && READ_ONCE(dev->bad.unreported);
		if (atomic_read(&dev->late_errors))
			lrc_member_blame(member, LRC_FAULT_READ, atomic_xchg(&dev->late_errors, 0));
	}
	path_down = member->path_down && member->online;
	incarnation = member->incarnation;
	spin_unlock_irq(&member->lock);

	/* Whoever sent the I/O may not look at its error until after an outage. */
	if (path_down)
		lrc_member_error(pool, member, incarnation, -ENOLINK);
	if (bad_blocks) {
		mutex_lock(&pool->lock);
		pool->callbacks->bad_block(pool);
		mutex_unlock(&pool->lock);
	}
	return reads;
}

static void tune_hedging(struct lrc_pool *pool, u64 reads)
{
	struct lrc_health *health = pool->health;
	struct lrc_member *member;
	unsigned int prompt = 0;
	u64 latency = 0, credit;
	u32 delay_ms;

	lrc_for_each_member(pool, member) {
		if (lrc_member_online(member) && member->pace == LRC_PACE_PROMPT) {
			latency += READ_ONCE(member->read_ns);
			prompt++;
		}
	}
	delay_ms = 3 * (u32)div_u64(div_u64(latency, max(prompt, 1U)), NSEC_PER_MSEC);
	WRITE_ONCE(health->hedge_delay, msecs_to_jiffies(max(delay_ms, MIN_HEDGE_DELAY_MS)));
	credit = min_t(u64, reads - health->reads_at_tick,
		       HEDGE_CREDIT_MAX - atomic_read(&health->hedge_credit));
	atomic_add((int)credit, &health->hedge_credit);
	health->reads_at_tick = reads;
}

static void watchdog(struct work_struct *work)
{
	struct lrc_pool *pool = container_of(work, struct lrc_health, watchdog.work)->pool;
	struct lrc_health *health = pool->health;
	u32 wake_ticks = READ_ONCE(health->wake_ticks);
	struct survey survey = { 0 };
	unsigned int i;
	u64 reads = 0;

	/* By index, since a member that has just been dropped may have I/O out. */
	for (i = 0; i < READ_ONCE(pool->super.nr_members); i++) {
		/* Pairs with lrc_member_enrol(). */
		struct lrc_member *member = smp_load_acquire(&pool->members[i]);

		if (!member)
			continue;
		reads += tick_member(pool, member);
		check_member(pool, member, &survey);
	}
	if (survey.suspicious)
		ping_idle_members(pool);
	judge_stalls(pool, &survey);
	tune_hedging(pool, reads);
	if (wake_ticks)
		try_cmpxchg(&health->wake_ticks, &wake_ticks, wake_ticks - 1);
	queue_delayed_work(pool->queues[LRC_QUEUE_QUICK], &health->watchdog,
			   msecs_to_jiffies(LRC_TICK_MS));
}

void lrc_watchdog_system_sleep(struct lrc_pool *pool, bool sleeping)
{
	WRITE_ONCE(pool->health->wake_ticks, sleeping ? U32_MAX : SPIN_UP_TICKS);
}

unsigned long lrc_hedge_delay(struct lrc_pool *pool)
{
	return READ_ONCE(pool->health->hedge_delay);
}

bool lrc_hedge_allowed(struct lrc_pool *pool, unsigned int reads)
{
	int price = (int)reads * HEDGE_PRICE;
	int credit = atomic_read(&pool->health->hedge_credit);

	do {
		if (credit < price)
			return false;
	} while (!atomic_try_cmpxchg(&pool->health->hedge_credit, &credit, credit - price));
	return true;
}

void lrc_watchdog_start(struct lrc_pool *pool)
{
	struct lrc_health *health = pool->health;

	health->pool = pool;
	INIT_DELAYED_WORK(&health->watchdog, watchdog);
	health->hedge_delay = msecs_to_jiffies(MIN_HEDGE_DELAY_MS);
	atomic_set(&health->hedge_credit, HEDGE_CREDIT_MAX);
	queue_delayed_work(pool->queues[LRC_QUEUE_QUICK], &health->watchdog,
			   msecs_to_jiffies(LRC_TICK_MS));
	lrc_probe_start(pool);
}

void lrc_watchdog_stop(struct lrc_pool *pool)
{
	cancel_delayed_work_sync(&pool->health->probe);
	cancel_delayed_work_sync(&pool->health->watchdog);
}
