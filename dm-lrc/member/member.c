// SPDX-License-Identifier: GPL-2.0-only
/*
 * Offline and failed members differ only in what repair does about them, and in
 * whether they are probed. What a member lacks is recorded with each fragment,
 * so any member may come back at any time.
 */
#include "member/internal.h"

/* Members that failed this shortly before an outage were most likely part of it. */
#define OUTAGE_ONSET_SECONDS	60

/*
 * An error's number does not tell a dead disk from a lost cable, but what follows
 * does. A member gets a strike each time that an error takes it offline, and more if
 * it has only just answered a probe. So the third error fails a disk that cannot
 * write, and the seventh a link that flaps. Ten quiet minutes wipe the slate.
 */
#define STRIKES_TO_FAIL		7
#define RELAPSE_STRIKES		3
#define RELAPSE_NS		(2ULL * NSEC_PER_SEC)
#define QUIET_NS		(600ULL * NSEC_PER_SEC)

void lrc_member_free(struct lrc_member *member)
{
	if (!member)
		return;
	lrc_dev_put(member->dev);
	kfree(member);
}

int lrc_member_enrol(struct lrc_pool *pool, unsigned int index, enum lrc_member_state state)
{
	struct lrc_member_record *record = &pool->super.members[index];
	struct lrc_member *member = pool->members[index];
	unsigned int i;

	lockdep_assert_held(&pool->lock);
	if (!member) {
		member = kzalloc(sizeof(*member), LRC_GFP_HOLDING);
		if (!member)
			return -ENOMEM;
		spin_lock_init(&member->lock);
		INIT_LIST_HEAD(&member->in_flight);
		INIT_LIST_HEAD(&member->early);
		INIT_WORK(&member->early_work, lrc_early_work);
		member->pool = pool;
		member->record = record;
		member->index = index;
		/* Pairs with the watchdog, which takes no lock to find members. */
		smp_store_release(&pool->members[index], member);
	}

	member->rewound_at_freeze = 0;
	member->strikes = 0;
	for (i = 0; i < LRC_NR_FAULTS; i++)
		atomic64_set(&member->faults[i], (s64)record->faults[i]);

	/* Pairs with lrc_next_member(), which some call without the lock. */
	smp_store_release(&record->state, state);
	WRITE_ONCE(pool->super.nr_members, max(pool->super.nr_members, index + 1));
	return 0;
}

void lrc_member_drop(struct lrc_pool *pool, struct lrc_member *member)
{
	struct lrc_member *other;
	unsigned int i;

	lockdep_assert_held(&pool->lock);
	lrc_member_set_state(pool, member, LRC_MEMBER_VACANT);
	lrc_for_each_member(pool, other)
		if (other->record->replacement == member->index)
			other->record->replacement = LRC_NO_MEMBER;
	for (i = 0; member->dev && i < LRC_MEMBER_INDEXES; i++) {
		if (pool->candidates[i].dev)
			continue;
		pool->candidates[i].dev = lrc_dev_get(member->dev);
		pool->candidates[i].uuid = member->record->uuid;
		break;
	}
	lrc_member_set_dev(pool, member, NULL);
}

struct lrc_dev *lrc_member_dev(struct lrc_member *member)
{
	struct lrc_dev *dev;

	spin_lock_irq(&member->lock);
	dev = member->dev ? lrc_dev_get(member->dev) : NULL;
	spin_unlock_irq(&member->lock);
	return dev;
}

void lrc_member_set_dev(struct lrc_pool *pool, struct lrc_member *member, struct lrc_dev *dev)
{
	if (dev && dev->rotational)
		WRITE_ONCE(pool->rotational, true);
	spin_lock_irq(&member->lock);
	swap(member->dev, dev);
	spin_unlock_irq(&member->lock);
	lrc_dev_put(dev);
}

const char *lrc_member_name(const struct lrc_member *member)
{
	return member->dev ? member->dev->name : "(missing)";
}

bool lrc_member_written_off(struct lrc_pool *pool, const struct lrc_member *member)
{
	const struct lrc_member_record *record = member->record;

	lockdep_assert_held(&pool->lock);
	if (record->state != LRC_MEMBER_OFFLINE)
		return record->state == LRC_MEMBER_FAILED;
	/* Once it is, it stays so until it is back. New regions would name it again otherwise. */
	return member->written_off || lrc_job_wanted(pool, LRC_JOB_REBUILD) ||
	       ktime_get_real_seconds() - record->absent_since >=
		       div_u64(lrc_setting(pool, LRC_SET_GRACE_TIME), MSEC_PER_SEC);
}

bool lrc_member_review(struct lrc_pool *pool, struct lrc_member *member)
{
	lockdep_assert_held(&pool->lock);
	member->written_off = lrc_member_written_off(pool, member);
	return member->written_off;
}

void lrc_member_set_state(struct lrc_pool *pool, struct lrc_member *member,
			  enum lrc_member_state state)
{
	struct lrc_member_record *record = member->record;
	bool online = state == LRC_MEMBER_ONLINE;

	lockdep_assert_held(&pool->lock);
	if (online) {
		record->absent_since = 0;
		record->flags &= ~LRC_MEMBER_HELD;
		member->online_since = ktime_get_ns();
		member->written_off = false;
	} else if (record->state == LRC_MEMBER_ONLINE) {
		record->absent_since = ktime_get_real_seconds();
		member->served_ns = ktime_get_ns() - member->online_since;
		pool->departures++;
	}
	WRITE_ONCE(record->state, state);
	lrc_pool_require_commit(pool);

	spin_lock_irq(&member->lock);
	if (member->online != online) {
		lrc_member_doubt_cache(member);
		WRITE_ONCE(member->incarnation, member->cache_epoch);
		member->heard_ns = ktime_get_ns();
		member->path_down = false;
		WRITE_ONCE(member->suspect, 0);
		member->late_write_error = false;
		member->service_ns = 0;
	}
	WRITE_ONCE(member->online, online);
	spin_unlock_irq(&member->lock);

	if (online && member->dev)
		lrc_bad_blocks_review(&member->dev->bad, member->left_by_error);
	member->left_by_error = false;
}

bool lrc_pool_can_spare(struct lrc_pool *pool, struct lrc_member *member)
{
	DECLARE_BITMAP(members, LRC_MEMBER_INDEXES) = { 0 };

	lockdep_assert_held(&pool->lock);
	__set_bit(member->index, members);
	return pool->callbacks->keeps_margin(pool, members, 0);
}

static void forgive_recent_failures(struct lrc_pool *pool)
{
	u64 now = ktime_get_real_seconds();
	struct lrc_member *member;

	lrc_for_each_member(pool, member) {
		const struct lrc_member_record *record = member->record;

		member->strikes = 0;
		if (record->state == LRC_MEMBER_FAILED && !(record->flags & LRC_MEMBER_HELD) &&
		    now - record->absent_since < OUTAGE_ONSET_SECONDS)
			lrc_member_set_state(pool, member, LRC_MEMBER_OFFLINE);
	}
}

bool lrc_pool_set_halted(struct lrc_pool *pool, const char *halted)
{
	bool onset = halted && !pool->halted;

	lockdep_assert_held(&pool->lock);
	if (onset) {
		lrc_err(pool, "taking no writes: %s", halted);
		forgive_recent_failures(pool);
	} else if (!halted && pool->halted) {
		lrc_info(pool, "enough members are back");
	}
	WRITE_ONCE(pool->halted, halted);
	return onset;
}

/* For an error after it had been online for @served ns. Returns whether that was its last. */
static bool strike(struct lrc_member *member, u64 served)
{
	if (served > QUIET_NS)
		member->strikes = 0;
	if (member->strikes < STRIKES_TO_FAIL)
		member->strikes += member->strikes && served < RELAPSE_NS ? RELAPSE_STRIKES : 1;
	return member->strikes >= STRIKES_TO_FAIL;
}

void lrc_member_error(struct lrc_pool *pool, struct lrc_member *member, u32 incarnation, int error)
{
	bool fail;

	mutex_lock(&pool->lock);
	if (member->online && member->incarnation == incarnation) {
		fail = !pool->halted && strike(member, ktime_get_ns() - member->online_since) &&
		       lrc_pool_can_spare(pool, member);
		lrc_err(pool, "member %s is %s after error %d", lrc_member_name(member),
			fail ? "failed" : "offline", error);
		lrc_member_set_state(pool, member, fail ? LRC_MEMBER_FAILED : LRC_MEMBER_OFFLINE);
		member->left_by_error = true;
		pool->callbacks->assess(pool);
	}
	mutex_unlock(&pool->lock);
}

static void doubt_cache(struct lrc_member *member)
{
	spin_lock_irq(&member->lock);
	lrc_member_doubt_cache(member);
	spin_unlock_irq(&member->lock);
}

struct lrc_label *lrc_member_read_label(struct lrc_pool *pool, struct lrc_member *member,
					unsigned int timeout_ms)
{
	u32 incarnation = READ_ONCE(member->incarnation);
	struct lrc_dev *dev = lrc_member_dev(member);
	struct lrc_label *label;
	struct lrc_error why;

	if (!dev)
		return ERR_PTR(-ETIMEDOUT);
	/* This read may be the only I/O to meet a reset, and io.c does not see it. */
	doubt_cache(member);
	label = lrc_label_read(dev, timeout_ms, &why);
	doubt_cache(member);
	if (label == ERR_PTR(-EIO) ||
	    (label == ERR_PTR(-ETIMEDOUT) && !READ_ONCE(dev->unanswered)))
		lrc_member_error(pool, member, incarnation, (int)PTR_ERR(label));
	lrc_dev_put(dev);
	return label;
}

bool lrc_member_expected(struct lrc_pool *pool, struct lrc_member *member)
{
	bool recent;

	spin_lock_irq(&member->lock);
	recent = member->dev && ktime_get_ns() - member->heard_ns <
				lrc_setting(pool, LRC_SET_IO_TIMEOUT) * NSEC_PER_MSEC;
	spin_unlock_irq(&member->lock);
	return recent && READ_ONCE(member->record->state) == LRC_MEMBER_OFFLINE &&
	       !(READ_ONCE(member->record->flags) & LRC_MEMBER_HELD);
}

int lrc_member_check_label(const struct lrc_member *member, const struct lrc_dev *dev,
			   const struct lrc_label *label, struct lrc_error *why)
{
	const struct lrc_member_record *record = member->record;

	if (!uuid_equal(&label->super.member_uuid, &record->uuid))
		return lrc_refuse(why, -EINVAL, "%s is no longer the member that it was",
				  dev->name);
	if (dev->ops->fenced && dev->ops->fenced(&record->uuid))
		return lrc_refuse(why, -EBUSY,
				  "%s has yet to finish earlier writes, by another path: wait, or leave it out",
				  dev->name);
	if (dev->blocks < record->blocks)
		return lrc_refuse(why, -EINVAL, "%s has shrunk from %llu to %llu KiB", dev->name,
				  record->blocks * 4, dev->blocks * 4);
	/* It completed a generation that this side never sent it: see super.c. */
	if (label->super.settled > record->offered)
		return lrc_refuse(why, -ESTALE,
				  "split brain: %s ran on to generation %llu without the others, which last saw it at %llu",
				  dev->name, label->super.generation, record->offered);
	return 0;
}

void lrc_member_adopt_label(struct lrc_pool *pool, struct lrc_member *member,
			    const struct lrc_label *label)
{
	struct lrc_member_record *record = member->record;
	u64 generation = max(label->super.generation, 1ULL);

	lockdep_assert_held(&pool->lock);
	member->side = label->side;
	if (label->super.generation >= record->synced)
		return;

	lrc_warn(pool, "member %s was rolled back from generation %llu to %llu",
		 lrc_member_name(member), record->synced, label->super.generation);
	/* The superblock carries this until a checkpoint has saved the stale marks. */
	record->rewound = record->rewound ? min(record->rewound, generation) : generation;
	record->synced = label->super.generation;
	record->flags |= LRC_MEMBER_LOG_STALE;
	member->rewound_at_freeze = 0;
	pool->callbacks->rolled_back(pool, member);
}

/*
 * A member that went offline for its silence may have failed a write since. That
 * counts like any other error, now that it answers. Returns whether it failed the member.
 */
static bool fail_for_late_error(struct lrc_pool *pool, struct lrc_member *member)
{
	if (!READ_ONCE(member->late_write_error) || member->left_by_error || pool->halted ||
	    !strike(member, member->served_ns))
		return false;
	lrc_err(pool, "member %s is failed: it answers, but cannot write", lrc_member_name(member));
	lrc_member_set_state(pool, member, LRC_MEMBER_FAILED);
	pool->callbacks->assess(pool);
	return true;
}

int lrc_member_recall(struct lrc_pool *pool, struct lrc_member *member, unsigned int timeout_ms,
		      bool even_if_held, struct lrc_error *why)
{
	struct lrc_dev *dev = lrc_member_dev(member);
	struct lrc_label *label;
	int err = 0;

	if (!dev)
		return lrc_refuse(why, -ENODEV, "the member is missing from the table");
	if (lrc_member_overdue(member, dev)) {
		err = lrc_refuse(why, -EBUSY, "%s has yet to finish I/O that it stalled on",
				 dev->name);
		goto out;
	}
	label = lrc_label_read(dev, timeout_ms, why);
	if (IS_ERR(label)) {
		err = PTR_ERR(label);
		goto out;
	}

	mutex_lock(&pool->lock);
	if (member->dev != dev || lrc_member_overdue(member, dev) ||
	    (!even_if_held && (member->record->flags & LRC_MEMBER_HELD)))
		err = lrc_refuse(why, -EBUSY, "%s changed state meanwhile", dev->name);
	else if (!member->online)
		err = lrc_member_check_label(member, dev, label, why);
	if (!err && !member->online && !even_if_held && fail_for_late_error(pool, member))
		err = lrc_refuse(why, -EIO, "%s cannot write", dev->name);
	if (!err && !member->online) {
		lrc_member_adopt_label(pool, member, label);
		lrc_info(pool, "member %s is online", dev->name);
		if (even_if_held)
			member->strikes = 0;
		lrc_member_set_state(pool, member, LRC_MEMBER_ONLINE);
		pool->callbacks->assess(pool);
	}
	mutex_unlock(&pool->lock);
	kvfree(label);
out:
	lrc_dev_put(dev);
	return err;
}

void lrc_members_freeze(struct lrc_pool *pool)
{
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member)
		member->rewound_at_freeze = member->record->rewound;
}

void lrc_members_install(struct lrc_pool *pool)
{
	struct lrc_member *member;

	lockdep_assert_held(&pool->lock);
	lrc_for_each_member(pool, member)
		if (member->rewound_at_freeze)
			member->record->rewound = 0;
}
