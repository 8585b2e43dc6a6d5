// SPDX-License-Identifier: GPL-2.0-only
/*
 * The faults, as files in /sys/module/drives/parameters. Bit N of a mask stands
 * for drive N. Tests use them through tests/vm/drives-lib.sh.
 */
#include <linux/module.h>

#include "drives.h"

static unsigned long pulled;
module_param(pulled, ulong, 0644);
MODULE_PARM_DESC(pulled, "Mask of disks that answer with a plain EIO, as SCSI does for a lost cable");

static unsigned long asleep;
module_param(asleep, ulong, 0644);
MODULE_PARM_DESC(asleep, "Mask of disks that take 8 to 12 s to spin up for their next command");

static unsigned int bad_ms = 7000;
module_param(bad_ms, uint, 0644);
MODULE_PARM_DESC(bad_ms, "How long a disk retries a bad block, serving nothing else");

bool faults_refuse(struct drive *d, s64 now)
{
	return now < d->failing_until ||
	       (d->number < BITS_PER_LONG && test_bit(d->number, &pulled));
}

void faults_delay(struct drive *d, struct command *c)
{
	if (d->number < BITS_PER_LONG && test_and_clear_bit(d->number, &asleep))
		timing_stall(&d->mechanism, c->access.at.since, 8000 + d->number % 16 * 250);
	if (c->status == BLK_STS_MEDIUM)
		timing_stall(&d->mechanism, c->access.at.since, bad_ms);
}

/* The model has no discards otherwise. These take no time of their own, and change no data. */
static unsigned long stuck_discards;

bool faults_hold(struct drive *d, struct command *c)
{
	return command_op(c) == REQ_OP_DISCARD && d->number < BITS_PER_LONG &&
	       test_bit(d->number, &stuck_discards);
}

static int set_stuck_discards(const char *text, const struct kernel_param *kp)
{
	int error = param_set_ulong(text, kp);
	unsigned int number;

	for_each_set_bit(number, &stuck_discards, BITS_PER_LONG) {
		struct drive *d = drive_by_number(number);
		struct queue_limits limits;

		if (error || !d)
			return error ?: -EINVAL;
		limits = queue_limits_start_update(d->disk->queue);
		limits.max_hw_discard_sectors = SZ_64K >> SECTOR_SHIFT;
		error = queue_limits_commit_update(d->disk->queue, &limits);
	}
	return error;
}
module_param_call(stuck_discards, set_stuck_discards, param_get_ulong, &stuck_discards, 0644);
MODULE_PARM_DESC(stuck_discards, "Mask of disks that offer discards, and end none while in it");

static int spoil(const char *text, const struct kernel_param *kp)
{
	unsigned int number, every;

	if (sscanf(text, "%u %u", &number, &every) != 2 || !drive_by_number(number) || !every)
		return -EINVAL;
	contents_spoil(drive_by_number(number), every);
	return 0;
}
module_param_call(spoil, spoil, NULL, NULL, 0200);
MODULE_PARM_DESC(spoil, "\"DISK N\": every Nth block that repeats one word, other than 0, goes bad");

static int show_bad_left(char *text, const struct kernel_param *kp)
{
	return sysfs_emit(text, "%d\n", atomic_read(&bad_blocks));
}

static int refuse_value(const char *text, const struct kernel_param *kp)
{
	return -EPERM;
}
module_param_call(bad_left, refuse_value, show_bad_left, NULL, 0444);
MODULE_PARM_DESC(bad_left, "How many bad blocks have not been rewritten");

static void reset_drive(struct drive *d, unsigned int ms, bool eio)
{
	s64 now, flushed;

	guard(mutex)(&d->contents_lock);
	scoped_guard(spinlock_irqsave, &d->lock) {
		s64 *until = eio ? &d->failing_until : &d->held_until;

		now = ktime_get_ns();
		flushed = d->flushed;
		d->held_until = 0;
		*until = now + (s64)ms * NSEC_PER_MSEC;
		timing_reset(&d->mechanism, now, d->held_until, eio);
	}
	contents_lose_cache(d, flushed, now, eio);
}

/*
 * A reset loses the writes that had ended and were not yet flushed. Then the disk
 * either holds all commands for a while and carries them out afterwards, with no
 * sign of the loss, or fails them for a while.
 */
static int reset(const char *text, const struct kernel_param *kp)
{
	unsigned int number, ms;
	unsigned long mask;
	char how[8];

	if (sscanf(text, "%lu %7s %u", &mask, how, &ms) != 3 || !mask ||
	    !drive_by_number(__fls(mask)) || (strcmp(how, "stall") && strcmp(how, "eio")))
		return -EINVAL;
	for_each_set_bit(number, &mask, BITS_PER_LONG)
		reset_drive(drive_by_number(number), ms, !strcmp(how, "eio"));
	return 0;
}
module_param_call(reset, reset, NULL, NULL, 0200);
MODULE_PARM_DESC(reset, "\"MASK stall|eio MS\": lose the write cache, then hold or fail commands");
