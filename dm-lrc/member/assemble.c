// SPDX-License-Identifier: GPL-2.0-only
/* Matches disks to members, by the UUIDs in their labels. */
#include "member/internal.h"

/*
 * A start skips this many generations, more than the last run can have offered
 * to a member without our knowing. If this side and another both go on, each
 * then finds the other's generation beyond what it offered.
 */
#define GENERATION_GAP	16

struct disk {
	struct lrc_dev *dev;
	bool held;			/* the pool has it already */
	struct lrc_label *label;	/* NULL if it is held, or cannot be read */
	uuid_t uuid;

	struct work_struct reader;
	int error;			/* of reading the label */
	struct lrc_error why;
};

struct disk_set {
	unsigned int count;
	struct disk disks[LRC_MEMBER_INDEXES];
};

#define for_each_disk(set, disk) \
	for ((disk) = (set)->disks; (disk) < (set)->disks + (set)->count; (disk)++)

static bool known(const struct disk *disk)
{
	return disk->held || disk->label;
}

static void free_set(struct disk_set *set)
{
	struct disk *disk;

	for_each_disk(set, disk)
		kvfree(disk->label);
	kvfree(set);
}

static bool find_held(struct lrc_pool *pool, struct disk *disk)
{
	struct lrc_member *member;
	unsigned int i;

	mutex_lock(&pool->lock);
	lrc_for_each_member(pool, member) {
		if (member->dev == disk->dev) {
			disk->uuid = member->record->uuid;
			disk->held = true;
		}
	}
	for (i = 0; i < LRC_MEMBER_INDEXES; i++) {
		if (pool->candidates[i].dev == disk->dev) {
			disk->uuid = pool->candidates[i].uuid;
			disk->held = true;
		}
	}
	mutex_unlock(&pool->lock);
	return disk->held;
}

static void read_label(struct work_struct *work)
{
	struct disk *disk = container_of(work, struct disk, reader);
	struct lrc_label *label = lrc_label_read(disk->dev, LRC_LABEL_TIMEOUT_MS, &disk->why);

	disk->error = PTR_ERR_OR_ZERO(label);
	if (disk->error)
		return;
	disk->label = label;
	disk->uuid = label->super.member_uuid;
}

static int judge_reading(const struct disk *disk, struct lrc_error *why)
{
	int err = disk->error;

	if (err == -EIO || err == -ETIMEDOUT || err == -EBADMSG) {
		pr_warn("leaving out %s: %s\n", disk->dev->name, disk->why.text);
		return 0;
	}
	if (err)
		return lrc_refuse(why, err == -ENODATA ? -EINVAL : err, "cannot use %s: %s",
				  disk->dev->name, disk->why.text);
	return 0;
}

static struct disk_set *read_set(struct lrc_pool *pool, struct lrc_dev *const *devs,
				 unsigned int nr_devs, struct lrc_error *why)
{
	struct disk_set *set;
	struct disk *disk;
	int err = 0;

	if (nr_devs > LRC_MEMBER_INDEXES)
		return ERR_PTR(lrc_refuse(why, -EINVAL, "an array has at most %u members",
					  LRC_MAX_MEMBERS));
	set = kvzalloc(sizeof(*set), GFP_NOIO);
	if (!set)
		return ERR_PTR(lrc_refuse(why, -ENOMEM, "out of memory"));
	set->count = nr_devs;
	/* All at once, since each may have to spin up, or take its whole timeout. */
	for_each_disk(set, disk) {
		disk->dev = devs[disk - set->disks];
		INIT_WORK(&disk->reader, read_label);
		if (!find_held(pool, disk))
			queue_work(pool->queues[LRC_QUEUE_PROBE], &disk->reader);
	}
	for_each_disk(set, disk) {
		flush_work(&disk->reader);
		if (!err)
			err = judge_reading(disk, why);
	}
	if (!err)
		return set;
	free_set(set);
	return ERR_PTR(err);
}

static int check_identities(const struct lrc_super *super, struct disk_set *set,
			    struct lrc_error *why)
{
	struct disk *disk, *other;

	for_each_disk(set, disk) {
		if (disk->label && !uuid_equal(&disk->label->super.array_uuid, &super->array_uuid))
			return lrc_refuse(why, -EINVAL,
					  "%s belongs to another array, %.40s, and not to %.40s",
					  disk->dev->name, disk->label->super.name, super->name);
		for (other = set->disks; other < disk; other++) {
			if (other->dev == disk->dev)
				return lrc_refuse(why, -EINVAL, "%s is named twice",
						  disk->dev->name);
			if (known(disk) && known(other) && uuid_equal(&disk->uuid, &other->uuid))
				return lrc_refuse(why, -EINVAL,
						  "%s and %s are the same member: one is a clone, or a second path",
						  other->dev->name, disk->dev->name);
		}
	}
	return 0;
}

static struct lrc_member *member_of(struct lrc_pool *pool, const struct disk *disk)
{
	int index = known(disk) ? lrc_super_find_member(&pool->super, &disk->uuid) : -ENOENT;

	return index < 0 ? NULL : pool->members[index];
}

static void name_side(struct lrc_pool *pool, struct disk_set *set, bool strayed,
		      struct lrc_error *why)
{
	size_t len = strlen(why->text);
	struct disk *disk;

	len += scnprintf(why->text + len, sizeof(why->text) - len, "%s",
			 strayed ? "; and the other" : "; one side is");
	for_each_disk(set, disk) {
		const struct lrc_member *member = member_of(pool, disk);

		if (member && strayed == (disk->label &&
					  disk->label->super.settled > member->record->offered))
			len += scnprintf(why->text + len, sizeof(why->text) - len, " %s",
					 disk->dev->name);
	}
}

static int check_labels(struct lrc_pool *pool, struct disk_set *set, struct lrc_error *why)
{
	struct disk *disk;
	int err = check_identities(&pool->super, set, why);

	for_each_disk(set, disk) {
		struct lrc_member *member = member_of(pool, disk);

		if (!err && member && disk->label)
			err = lrc_member_check_label(member, disk->dev, disk->label, why);
	}
	if (err == -ESTALE) {
		strscpy(why->text, "split brain: the members were written apart",
			sizeof(why->text));
		name_side(pool, set, false, why);
		name_side(pool, set, true, why);
	}
	return err;
}

static void attach_member(struct lrc_pool *pool, struct lrc_member *member,
			  const struct disk *disk)
{
	const struct lrc_member_record *record = member->record;

	if (disk && disk->dev == member->dev)
		return;
	if (record->state == LRC_MEMBER_ONLINE)
		lrc_member_set_state(pool, member, LRC_MEMBER_OFFLINE);
	lrc_member_set_dev(pool, member, disk ? lrc_dev_get(disk->dev) : NULL);
	/* What is still out on the old path must count as overdue before the new one is used. */
	if (disk)
		lrc_io_abandon_all(member);
	if (!disk || !disk->label)
		return;
	lrc_member_adopt_label(pool, member, disk->label);
	if (record->state == LRC_MEMBER_OFFLINE && !(record->flags & LRC_MEMBER_HELD) &&
	    !lrc_member_overdue(member, disk->dev))
		lrc_member_set_state(pool, member, LRC_MEMBER_ONLINE);
}

static void attach_set(struct lrc_pool *pool, struct disk_set *set)
{
	struct lrc_health *health = pool->health;
	struct lrc_candidate *candidate = pool->candidates;
	struct lrc_member *member;
	struct disk *disk;
	unsigned int i;

	lrc_for_each_member(pool, member) {
		const struct disk *found = NULL;

		for_each_disk(set, disk)
			if (known(disk) && uuid_equal(&disk->uuid, &member->record->uuid))
				found = disk;
		attach_member(pool, member, found);
	}

	for (i = 0; i < LRC_MEMBER_INDEXES; i++) {
		lrc_dev_put(pool->candidates[i].dev);
		pool->candidates[i].dev = NULL;
		lrc_dev_put(health->silent[i]);
		health->silent[i] = NULL;
	}
	for_each_disk(set, disk) {
		if (!known(disk)) {
			health->silent[disk - set->disks] = lrc_dev_get(disk->dev);
		} else if (!member_of(pool, disk)) {
			candidate->dev = lrc_dev_get(disk->dev);
			candidate->uuid = disk->uuid;
			candidate++;
		}
	}
	pool->callbacks->assess(pool);
}

int lrc_pool_attach(struct lrc_pool *pool, struct lrc_dev *const *devs, unsigned int nr_devs,
		    bool check_only, struct lrc_error *why)
{
	struct disk_set *set = read_set(pool, devs, nr_devs, why);
	int err;

	if (IS_ERR(set))
		return PTR_ERR(set);
	mutex_lock(&pool->lock);
	err = check_labels(pool, set, why);
	if (!err && !check_only)
		attach_set(pool, set);
	mutex_unlock(&pool->lock);
	free_set(set);
	return err;
}

/* Only an absent member that has no disk is given one. The probe then recalls it as usual. */
static void adopt_latecomer(struct lrc_pool *pool, const struct disk *disk)
{
	struct lrc_member *member = member_of(pool, disk);
	struct lrc_error why;

	if (!member || member->dev ||
	    !uuid_equal(&disk->label->super.array_uuid, &pool->super.array_uuid)) {
		lrc_warn(pool, "%s answers now, but is none of the missing members", disk->dev->name);
	} else if (lrc_member_check_label(member, disk->dev, disk->label, &why)) {
		lrc_warn(pool, "leaving out %s: %s", disk->dev->name, why.text);
	} else {
		lrc_member_set_dev(pool, member, lrc_dev_get(disk->dev));
		lrc_io_abandon_all(member);
		lrc_pool_notify(pool);
	}
}

static void identify(struct lrc_pool *pool, unsigned int index, unsigned int timeout_ms)
{
	struct lrc_health *health = pool->health;
	struct disk disk = { 0 };
	struct lrc_error why;
	int err;

	mutex_lock(&pool->lock);
	disk.dev = health->silent[index] ? lrc_dev_get(health->silent[index]) : NULL;
	mutex_unlock(&pool->lock);
	if (!disk.dev)
		return;
	disk.label = lrc_label_read(disk.dev, timeout_ms, &why);
	err = PTR_ERR_OR_ZERO(disk.label);

	mutex_lock(&pool->lock);
	if (health->silent[index] == disk.dev && err != -EIO && err != -ETIMEDOUT &&
	    err != -ENOMEM) {
		if (!err) {
			disk.uuid = disk.label->super.member_uuid;
			adopt_latecomer(pool, &disk);
		}
		lrc_dev_put(disk.dev);
		health->silent[index] = NULL;
	}
	mutex_unlock(&pool->lock);
	if (!err)
		kvfree(disk.label);
	lrc_dev_put(disk.dev);
}

void lrc_pool_identify(struct lrc_pool *pool, unsigned int timeout_ms)
{
	unsigned int i;

	for (i = 0; i < LRC_MEMBER_INDEXES && !lrc_pool_stopping(pool); i++)
		if (READ_ONCE(pool->health->silent[i]))
			identify(pool, i, timeout_ms);
}

/* The newest superblock of the array that most of the disks belong to. */
static const struct lrc_super *elect(struct disk_set *set)
{
	const struct lrc_super *best = NULL;
	unsigned int most = 0;
	struct disk *disk, *other;

	for_each_disk(set, disk) {
		const struct lrc_super *super;
		unsigned int votes = 0;

		if (!disk->label || !disk->label->super.generation)
			continue;
		super = &disk->label->super;
		for_each_disk(set, other)
			votes += other->label &&
				 uuid_equal(&other->label->super.array_uuid, &super->array_uuid);
		if (!best || (uuid_equal(&super->array_uuid, &best->array_uuid) ?
			      lrc_super_newer(super, best) : votes > most)) {
			best = super;
			most = votes;
		}
	}
	return best;
}

static int adopt_super(struct lrc_pool *pool, struct disk_set *set, struct lrc_error *why)
{
	const struct lrc_super *super = elect(set);
	struct disk *disk;
	unsigned int i;

	if (!super)
		return lrc_refuse(why, -ENODEV, "none of the disks has a member's superblock");
	pool->super = *super;
	for_each_disk(set, disk)
		if (disk->label)
			pool->super.generation = max(pool->super.generation,
						     disk->label->super.generation);
	pool->super.generation += GENERATION_GAP;
	pool->members_version = 1;

	for (i = 0; i < super->nr_members; i++)
		if (super->members[i].state != LRC_MEMBER_VACANT &&
		    lrc_member_enrol(pool, i, super->members[i].state))
			return lrc_refuse(why, -ENOMEM, "out of memory");
	return 0;
}

int lrc_pool_assemble(struct lrc_pool *pool, struct lrc_dev *const *devs, unsigned int nr_devs,
		      struct lrc_error *why)
{
	struct disk_set *set = read_set(pool, devs, nr_devs, why);
	int err;

	if (IS_ERR(set))
		return PTR_ERR(set);
	mutex_lock(&pool->lock);
	err = adopt_super(pool, set, why);
	if (!err)
		err = check_labels(pool, set, why);
	if (!err)
		attach_set(pool, set);
	mutex_unlock(&pool->lock);
	free_set(set);
	return err;
}
