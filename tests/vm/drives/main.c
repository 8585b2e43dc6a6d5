// SPDX-License-Identifier: GPL-2.0-only
/* The block devices, and a command's way through them. */
#include <linux/module.h>
#include <asm/apic.h>

#include "drives.h"

static unsigned int hdds, ssds, hdd_mib, ssd_mib;
module_param(hdds, uint, 0444);
module_param(ssds, uint, 0444);
module_param(hdd_mib, uint, 0444);
module_param(ssd_mib, uint, 0444);

module_param_named(stroke_mib, timing_stroke_mib, uint, 0644);
module_param_named(queued_flush, timing_queued_flush, bool, 0644);

static bool slow_apic;
module_param(slow_apic, bool, 0444);
MODULE_PARM_DESC(slow_apic, "Slow the timer 8 times, to match a tsc_early_khz that is 8 times too high");

static struct drive *drives;
static unsigned int nr_drives;

struct drive *drive_by_number(unsigned int number)
{
	return number < nr_drives ? &drives[number] : NULL;
}

void timing_end_at(struct access *access, s64 when)
{
	hrtimer_start(&container_of(access, struct command, access)->done, when, HRTIMER_MODE_ABS);
}

void timing_run_at(struct mechanism *mechanism, s64 when)
{
	hrtimer_start(&container_of(mechanism, struct drive, mechanism)->arm, when,
		      HRTIMER_MODE_ABS);
}

static enum hrtimer_restart arm_is_free(struct hrtimer *timer)
{
	struct drive *d = container_of(timer, struct drive, arm);

	guard(spinlock_irqsave)(&d->lock);
	timing_run(&d->mechanism);
	return HRTIMER_NORESTART;
}

static enum access_kind kind_of(struct request *rq)
{
	switch (req_op(rq)) {
	case REQ_OP_READ:
		return ACCESS_READ;
	case REQ_OP_FLUSH:
		return ACCESS_FLUSH;
	case REQ_OP_DISCARD:
		return ACCESS_DISCARD;
	default:
		return rq->cmd_flags & REQ_FUA ? ACCESS_WRITE_FUA : ACCESS_WRITE;
	}
}

static enum hrtimer_restart end_command(struct hrtimer *timer)
{
	struct command *c = container_of(timer, struct command, done);
	struct drive *d = c->drive;

	scoped_guard(spinlock_irqsave, &d->lock) {
		s64 now = ktime_get_ns();

		if (now < d->held_until) {
			hrtimer_set_expires(timer, d->held_until);
			return HRTIMER_RESTART;
		}
		if (faults_hold(d, c)) {
			hrtimer_set_expires(timer, now + 100 * NSEC_PER_MSEC);
			return HRTIMER_RESTART;
		}
		/* It was in flight when a reset began. */
		if (c->access.at.since < d->failing_until)
			c->status = BLK_STS_IOERR;
		contents_command_ended(d, c, now);
	}
	blk_mq_end_request(blk_mq_rq_from_pdu(c), c->status);
	return HRTIMER_NORESTART;
}

static blk_status_t queue_rq(struct blk_mq_hw_ctx *hctx, const struct blk_mq_queue_data *bd)
{
	struct drive *d = hctx->queue->queuedata;
	struct command *c = blk_mq_rq_to_pdu(bd->rq);
	s64 start = blk_rq_pos(bd->rq) << SECTOR_SHIFT;

	blk_mq_start_request(bd->rq);
	guard(mutex)(&d->contents_lock);
	if (faults_refuse(d, ktime_get_ns()))
		return BLK_STS_IOERR;
	*c = (struct command){
		.drive = d,
		.access = { .kind = kind_of(bd->rq), .at = { start, start + blk_rq_bytes(bd->rq) } },
	};
	c->status = contents_transfer(d, c);
	hrtimer_init(&c->done, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	c->done.function = end_command;

	guard(spinlock_irqsave)(&d->lock);
	c->access.at.since = ktime_get_ns();
	faults_delay(d, c);
	timing_queue(&d->mechanism, &c->access);
	return BLK_STS_OK;
}

static int publish_drive(struct drive *d)
{
	static const struct block_device_operations disk_ops = { .owner = THIS_MODULE };
	struct queue_limits limits = {
		.logical_block_size = SZ_4K,
		.dma_alignment = SZ_4K - 1,
		.max_hw_sectors = 8192,
		.max_segments = 168,
	};
	bool solid = d->mechanism.solid;
	int error;

	if (!solid)
		limits.features = BLK_FEAT_ROTATIONAL | BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA;
	d->disk = blk_mq_alloc_disk(&d->tags, &limits, d);
	if (IS_ERR(d->disk))
		return PTR_ERR(d->disk);
	d->disk->fops = &disk_ops;
	d->disk->flags |= GENHD_FL_NO_PART;
	snprintf(d->disk->disk_name, DISK_NAME_LEN, "%s%02u", solid ? "ssd" : "hdd",
		 solid ? d->number - hdds : d->number);
	set_capacity(d->disk, d->mechanism.bytes >> SECTOR_SHIFT);
	error = add_disk(d->disk);
	if (error)
		put_disk(d->disk);
	return error;
}

static int add_drive(struct drive *d, unsigned int number)
{
	static const struct blk_mq_ops queue_ops = { .queue_rq = queue_rq };
	bool solid = number >= hdds;
	int error;

	d->number = number;
	spin_lock_init(&d->lock);
	contents_init(d);
	timing_init(&d->mechanism, (s64)(solid ? ssd_mib : hdd_mib) << 20, solid);
	hrtimer_init(&d->arm, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	d->arm.function = arm_is_free;
	d->tags = (struct blk_mq_tag_set){
		.ops = &queue_ops,
		.nr_hw_queues = 1,
		.queue_depth = solid ? 512 : 32,
		.numa_node = NUMA_NO_NODE,
		.cmd_size = sizeof(struct command),
		.flags = BLK_MQ_F_SHOULD_MERGE | BLK_MQ_F_BLOCKING |
			 (solid ? BLK_MQ_F_NO_SCHED_BY_DEFAULT : 0),
	};
	error = blk_mq_alloc_tag_set(&d->tags);
	if (error)
		return error;
	error = publish_drive(d);
	if (error)
		blk_mq_free_tag_set(&d->tags);
	return error;
}

static void remove_drives(void)
{
	while (nr_drives) {
		struct drive *d = &drives[--nr_drives];

		del_gendisk(d->disk);
		put_disk(d->disk);
		hrtimer_cancel(&d->arm);
		blk_mq_free_tag_set(&d->tags);
		contents_destroy(d);
	}
	kvfree(drives);
}

/*
 * QEMU counts one instruction as a nanosecond at best. The guest is told that its
 * TSC runs 8 times as fast as it does, which makes that 8 instructions. Its timer
 * interrupts must then come 8 times as late.
 */
static void divide_timer(void *unused)
{
	apic->write(APIC_TDCR, APIC_TDR_DIV_128);
}

static int __init drives_init(void)
{
	if (slow_apic)
		on_each_cpu(divide_timer, NULL, true);
	drives = kvcalloc(hdds + ssds, sizeof(*drives), GFP_KERNEL);
	if (!drives)
		return -ENOMEM;
	for (; nr_drives < hdds + ssds; nr_drives++) {
		int error = add_drive(&drives[nr_drives], nr_drives);

		if (error) {
			remove_drives();
			return error;
		}
	}
	return 0;
}

module_init(drives_init);
module_exit(remove_drives);

MODULE_DESCRIPTION("Timed hard disks and SSDs, for the tests of dm-lrc");
MODULE_LICENSE("GPL");
