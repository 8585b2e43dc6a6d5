// SPDX-License-Identifier: GPL-2.0-only
#include "member/label.h"
#include "util/buffer.h"

/* How long the last copies are waited for, once each side has answered. */
#define STRAGGLER_MS	250U

/* Bitmasks of copies. The even ones are side A, and the odd ones side B. */
#define ALL_COPIES	0xfUL
#define END_COPIES	0xcUL
#define BOTH_SIDES	0x3U

/* What stands in a copy's result when the disk has given none. */
#define PENDING		(-EINPROGRESS)
#define PASSED_OVER	(-ECANCELED)

struct label_job;

struct label_io {
	struct lrc_dev_io dev_io;
	struct label_job *job;
	struct lrc_buf *buf;
	int error;
};

/* One I/O for each copy. It outlives its caller if the disk does not answer. */
struct label_job {
	struct lrc_dev *dev;
	refcount_t refs;
	atomic_t pending;
	struct completion done;
	u64 started;
	struct lrc_super *scratch;	/* the reader's */
	bool incomplete;	/* some copy has yet to be read */
	bool overdue;		/* it wrote, and was given up on */
	struct label_io ios[LRC_SUPER_COPIES];
};

static void job_put(struct label_job *job)
{
	unsigned int i;

	if (!refcount_dec_and_test(&job->refs))
		return;
	for (i = 0; i < LRC_SUPER_COPIES; i++)
		lrc_buf_put(job->ios[i].buf);
	if (job->overdue)
		atomic_dec(&job->dev->overdue);
	lrc_dev_put(job->dev);
	kfree(job);
}

static struct label_job *job_alloc(struct lrc_dev *dev)
{
	struct label_job *job = kzalloc(sizeof(*job), GFP_NOIO);
	unsigned int i;

	if (!job)
		return NULL;
	job->dev = lrc_dev_get(dev);
	refcount_set(&job->refs, 1);
	for (i = 0; i < LRC_SUPER_COPIES; i++) {
		job->ios[i].job = job;
		job->ios[i].buf = lrc_buf_alloc(LRC_SUPER_BYTES, GFP_NOIO);
		if (!job->ios[i].buf) {
			job_put(job);
			return NULL;
		}
	}
	return job;
}

static void label_io_complete(struct lrc_dev_io *dev_io, int error)
{
	struct label_io *io = container_of(dev_io, struct label_io, dev_io);
	struct label_job *job = io->job;
	struct lrc_bad_blocks *bad = &job->dev->bad;
	bool media_error = error && dev_io->op == LRC_IO_READ && !lrc_path_error(error);

	if (!error)
		lrc_bad_blocks_clear(bad, dev_io->block, dev_io->count);
	else if (media_error && ktime_get_ns() - job->started >= LRC_SLOW_ERROR_NS)
		lrc_bad_blocks_add(bad, dev_io->block, dev_io->count, 0, false);
	if (cmpxchg(&io->error, PENDING, error) != PENDING) {
		atomic_add(media_error, &job->dev->late_errors);
		clear_bit(io - job->ios, &job->dev->unanswered);
	}
	if (atomic_dec_and_test(&job->pending))
		complete(&job->done);
	job_put(job);
}

/*
 * The copies not to read, as a bitmask. If all four seem bad, it was more likely the
 * cable that was.
 */
static unsigned long known_bad_copies(struct lrc_dev *dev, u64 blocks)
{
	unsigned long i, copies = 0;

	for (i = 0; i < LRC_SUPER_COPIES; i++)
		if (lrc_bad_blocks_refuse(&dev->bad, lrc_super_block(blocks, i), LRC_SUPER_BLOCKS,
					  false))
			copies |= BIT(i);
	return copies == ALL_COPIES ? 0 : copies;
}

static bool both_sides_valid(const struct label_job *job)
{
	unsigned int i, sides = 0;
	struct lrc_error why;

	for (i = 0; i < LRC_SUPER_COPIES; i++)
		/* Pairs with the cmpxchg() of the completion. */
		if (!smp_load_acquire(&job->ios[i].error) &&
		    !lrc_super_decode(job->scratch, job->ios[i].buf->data, &why))
			sides |= BIT(i & 1);
	return sides == BOTH_SIDES;
}

/* Returns whether every I/O ended in time. */
static bool job_wait(struct label_job *job, enum lrc_io_op op, unsigned int timeout_ms)
{
	unsigned int step;

	if (atomic_dec_and_test(&job->pending))
		return true;
	do {
		step = min(timeout_ms, STRAGGLER_MS);
		timeout_ms -= step;
		if (op == LRC_IO_READ && both_sides_valid(job))
			timeout_ms = 0;
		if (wait_for_completion_timeout(&job->done, msecs_to_jiffies(step)))
			return true;
	} while (timeout_ms);
	return false;
}

/* Runs @op on the bitmask of @copies, of a member that is @blocks long. Returns as above. */
static bool job_run(struct label_job *job, enum lrc_io_op op, unsigned long copies, u64 blocks,
		    unsigned int timeout_ms)
{
	unsigned long i;

	init_completion(&job->done);
	atomic_set(&job->pending, 1);
	job->started = ktime_get_ns();
	for_each_set_bit(i, &copies, LRC_SUPER_COPIES) {
		struct label_io *io = &job->ios[i];

		io->error = PENDING;
		io->dev_io = (struct lrc_dev_io){
			.op = op,
			.count = LRC_SUPER_BLOCKS,
			.block = lrc_super_block(blocks, i),
			.data = io->buf->data,
			.complete = label_io_complete,
		};
		refcount_inc(&job->refs);
		atomic_inc(&job->pending);
		job->dev->ops->submit(job->dev, &io->dev_io);
	}
	return job_wait(job, op, timeout_ms);
}

/* A copy is not asked for again until its last read is back, so reads cannot pile up. */
static void read_copies(struct label_job *job, unsigned long copies, u64 blocks,
			unsigned int timeout_ms)
{
	struct lrc_dev *dev = job->dev;
	unsigned long i, out = READ_ONCE(dev->unanswered);

	for_each_set_bit(i, &copies, LRC_SUPER_COPIES)
		job->ios[i].error = PASSED_OVER;
	job->incomplete = copies & out;
	copies &= ~out & ~known_bad_copies(dev, blocks);
	if (job_run(job, LRC_IO_READ, copies, blocks, timeout_ms))
		return;
	job->incomplete = true;
	for_each_set_bit(i, &copies, LRC_SUPER_COPIES) {
		/* First, because a completion that finds the copy passed over clears the bit. */
		set_bit(i, &dev->unanswered);
		if (cmpxchg(&job->ios[i].error, PENDING, PASSED_OVER) != PENDING)
			clear_bit(i, &dev->unanswered);
	}
}

/* The higher it is, the better an error explains why a disk has no label. */
static int error_rank(int err)
{
	switch (err) {
	case -EOPNOTSUPP:
		return 5;
	case -EUCLEAN:
		return 4;
	case -EBADMSG:
		return 3;
	case -ENODATA:
		return 1;
	default:
		return 2;
	}
}

static int decode_copy(struct lrc_super *super, const struct label_io *io, struct lrc_error *why)
{
	if (lrc_path_error(io->error))
		return lrc_refuse(why, -ETIMEDOUT, "it is out of reach (error %d)", io->error);
	if (io->error)
		return lrc_refuse(why, -EIO, "it cannot be read (error %d)", io->error);
	return lrc_super_decode(super, io->buf->data, why);
}

static bool same_identity(const struct lrc_super *a, const struct lrc_super *b)
{
	return uuid_equal(&a->array_uuid, &b->array_uuid) &&
	       uuid_equal(&a->member_uuid, &b->member_uuid);
}

static int choose_copy(struct lrc_label *label, const struct label_job *job, struct lrc_error *why)
{
	struct lrc_super *scratch = job->scratch;
	struct lrc_error copy_why;
	bool found = false;
	unsigned int i;
	int worst = 0;

	label->unreadable = 0;
	label->passed_over = 0;
	label->corrupt = 0;
	label->erased = 0;
	for (i = 0; i < LRC_SUPER_COPIES; i++) {
		int err = decode_copy(scratch, &job->ios[i], &copy_why);

		if (err) {
			label->passed_over += job->ios[i].error == PASSED_OVER;
			label->unreadable += job->ios[i].error && job->ios[i].error != PASSED_OVER;
			label->corrupt += !job->ios[i].error;
			label->erased += err == -ENODATA;
			if (!worst || error_rank(err) > error_rank(worst)) {
				worst = err;
				*why = copy_why;
			}
		} else if (found && !same_identity(scratch, &label->super)) {
			label->corrupt++;
		} else if (!found || lrc_super_newer(scratch, &label->super)) {
			label->super = *scratch;
			label->side = i & 1;
			found = true;
		}
	}
	/* Under a right checksum, it may be the newest: an older one would roll the array back. */
	if (worst == -EOPNOTSUPP || worst == -EUCLEAN)
		return worst;
	/* So may a side that has yet to answer. */
	if (job->incomplete && !both_sides_valid(job))
		return -EINPROGRESS;
	return found ? 0 : worst;
}

/* The member's length by its own label, if the disk has grown since. Else the disk's. */
static u64 labelled_blocks(const struct lrc_super *super, const struct lrc_dev *dev)
{
	int index = lrc_super_find_member(super, &super->member_uuid);

	return index < 0 ? dev->blocks : min(super->members[index].blocks, dev->blocks);
}

static int read_once(struct lrc_label *label, struct lrc_super *scratch, struct lrc_dev *dev,
		     unsigned int timeout_ms, struct lrc_error *why)
{
	struct label_job *job = job_alloc(dev);
	int err;

	if (!job)
		return -ENOMEM;
	job->scratch = scratch;
	read_copies(job, ALL_COPIES, dev->blocks, timeout_ms);
	err = choose_copy(label, job, why);
	if (!err && !job->incomplete && labelled_blocks(&label->super, dev) != dev->blocks) {
		read_copies(job, END_COPIES, labelled_blocks(&label->super, dev), timeout_ms);
		err = choose_copy(label, job, why);
	}
	job_put(job);
	return err;
}

struct lrc_label *lrc_label_read(struct lrc_dev *dev, unsigned int timeout_ms,
				 struct lrc_error *why)
{
	unsigned long deadline = jiffies + msecs_to_jiffies(timeout_ms);
	struct lrc_super *scratch;
	struct lrc_label *label;
	int err = -ENOMEM;

	if (dev->blocks < 2ULL * LRC_SUPER_AREA)
		return ERR_PTR(lrc_refuse(why, -ENODATA, "it is too small to be a member"));
	if (READ_ONCE(dev->unanswered) == ALL_COPIES)
		return ERR_PTR(lrc_refuse(why, -ETIMEDOUT, "it has yet to answer an earlier read"));
	label = kvmalloc(sizeof(*label), GFP_NOIO);
	scratch = kvmalloc(sizeof(*scratch), GFP_NOIO);
	if (label && scratch)
		err = read_once(label, scratch, dev, timeout_ms, why);
	/* If time is left, an earlier reader did without a copy that this one needs. */
	if (err == -EINPROGRESS) {
		while (READ_ONCE(dev->unanswered) && time_after(deadline, jiffies))
			msleep(STRAGGLER_MS);
		if (!READ_ONCE(dev->unanswered))
			err = read_once(label, scratch, dev, timeout_ms, why);
	}
	kvfree(scratch);
	if (!err)
		return label;
	kvfree(label);
	if (err == -ENOMEM)
		err = lrc_refuse(why, err, "there is no memory to read its superblock");
	else if (err == -EINPROGRESS)
		err = lrc_refuse(why, -ETIMEDOUT, "it did not answer in %u ms", timeout_ms);
	return ERR_PTR(err);
}

int lrc_label_write(struct lrc_dev *dev, const struct lrc_super *super, const uuid_t *member)
{
	struct label_job *job;
	unsigned int i;
	int err;

	if (dev->blocks < 2ULL * LRC_SUPER_AREA)
		return -ENOSPC;
	job = job_alloc(dev);
	if (!job)
		return -ENOMEM;
	for (i = 0; i < LRC_SUPER_COPIES; i++) {
		u8 *data = job->ios[i].buf->data;

		memset(data, 0, LRC_SUPER_BYTES);
		if (super) {
			lrc_super_encode(data, super);
			lrc_super_address(data, member);
		}
	}
	job->overdue = !job_run(job, LRC_IO_WRITE_FUA, ALL_COPIES, dev->blocks,
				LRC_LABEL_TIMEOUT_MS);
	atomic_add(job->overdue, &dev->overdue);
	err = job->overdue ? -ETIMEDOUT : 0;
	for (i = 0; !err && i < LRC_SUPER_COPIES; i++)
		err = job->ios[i].error;
	job_put(job);
	return err;
}

int lrc_label_candidate(struct lrc_dev *dev, const struct lrc_super *super, uuid_t *member)
{
	struct lrc_super *copy = kvmalloc(sizeof(*copy), GFP_KERNEL);
	int err;

	if (!copy)
		return -ENOMEM;
	*copy = *super;
	copy->generation = 0;
	copy->settled = 0;
	uuid_gen(member);
	err = lrc_label_write(dev, copy, member);
	kvfree(copy);
	return err;
}
