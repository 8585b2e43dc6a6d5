// SPDX-License-Identifier: GPL-2.0-only
#include "pool/buffer.h"
#include "pool/label.h"
#include "pool/member.h"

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
	atomic_t *overdue;	/* what counts it, once it has been given up on */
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
		atomic_dec(job->overdue);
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

	io->error = error;
	if (atomic_dec_and_test(&job->pending))
		complete(&job->done);
	job_put(job);
}

/* Runs @op on the copies from @first on, of a member that is @blocks long. */
static int job_run(struct label_job *job, enum lrc_io_op op, unsigned int first, u64 blocks,
		   unsigned int timeout_ms)
{
	unsigned int i;

	init_completion(&job->done);
	atomic_set(&job->pending, (int)(LRC_SUPER_COPIES - first));
	for (i = first; i < LRC_SUPER_COPIES; i++) {
		struct label_io *io = &job->ios[i];

		io->dev_io = (struct lrc_dev_io){
			.op = op,
			.count = LRC_SUPER_BLOCKS,
			.block = lrc_super_block(blocks, i),
			.data = io->buf->data,
			.complete = label_io_complete,
		};
		refcount_inc(&job->refs);
		job->dev->ops->submit(job->dev, &io->dev_io);
	}
	if (wait_for_completion_timeout(&job->done, msecs_to_jiffies(timeout_ms)))
		return 0;
	job->overdue = op == LRC_IO_READ ? &job->dev->unanswered : &job->dev->overdue;
	atomic_inc(job->overdue);
	return -ETIMEDOUT;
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

static int choose_copy(struct lrc_label *label, struct lrc_super *scratch,
		       const struct label_job *job, struct lrc_error *why)
{
	struct lrc_error copy_why;
	bool found = false;
	unsigned int i;
	int worst = 0;

	label->unreadable = 0;
	label->corrupt = 0;
	label->erased = 0;
	for (i = 0; i < LRC_SUPER_COPIES; i++) {
		int err = decode_copy(scratch, &job->ios[i], &copy_why);

		if (err) {
			label->unreadable += !!job->ios[i].error;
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
	return found ? 0 : worst;
}

/* The member's length by its own label, if the disk has grown since. Else the disk's. */
static u64 labelled_blocks(const struct lrc_super *super, const struct lrc_dev *dev)
{
	int index = lrc_super_find_member(super, &super->member_uuid);

	return index < 0 ? dev->blocks : min(super->members[index].blocks, dev->blocks);
}

struct lrc_label *lrc_label_read(struct lrc_dev *dev, unsigned int timeout_ms,
				 struct lrc_error *why)
{
	struct lrc_super *scratch = NULL;
	struct lrc_label *label = NULL;
	struct label_job *job = NULL;
	u64 blocks = dev->blocks;
	int err;

	if (blocks < 2ULL * LRC_SUPER_AREA)
		return ERR_PTR(lrc_refuse(why, -ENODATA, "it is too small to be a member"));
	if (atomic_read(&dev->unanswered))
		return ERR_PTR(lrc_refuse(why, -ETIMEDOUT, "it has yet to answer an earlier read"));
	label = kvmalloc(sizeof(*label), GFP_NOIO);
	scratch = kvmalloc(sizeof(*scratch), GFP_NOIO);
	job = job_alloc(dev);
	if (!label || !scratch || !job) {
		err = lrc_refuse(why, -ENOMEM, "there is no memory to read its superblock");
		goto out;
	}

	err = job_run(job, LRC_IO_READ, 0, blocks, timeout_ms);
	if (!err)
		err = choose_copy(label, scratch, job, why);
	if (!err && labelled_blocks(&label->super, dev) != blocks) {
		err = job_run(job, LRC_IO_READ, 2, labelled_blocks(&label->super, dev), timeout_ms);
		if (!err)
			err = choose_copy(label, scratch, job, why);
	}
	if (job->overdue)
		err = lrc_refuse(why, -ETIMEDOUT, "it did not answer in %u ms", timeout_ms);
out:
	if (job)
		job_put(job);
	kvfree(scratch);
	if (!err)
		return label;
	kvfree(label);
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
	err = job_run(job, LRC_IO_WRITE_FUA, 0, dev->blocks, LRC_LABEL_TIMEOUT_MS);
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
