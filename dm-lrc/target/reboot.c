// SPDX-License-Identifier: GPL-2.0-only
/*
 * After the reboot notifiers, the kernel shuts the disks down one by one. An
 * array that still ran would take that for their failure, and record it on the
 * members that were left.
 *
 * So each array is flushed and suspended first. Then, whether that has finished
 * or not, no more writes are sent to any member. An array that a hung member
 * held up is left as a power cut would leave it, with all that was flushed.
 *
 * Users' writes and flushes wait from then on. Errors could make a file system
 * panic the machine.
 */
#include <linux/delay.h>
#include <linux/reboot.h>

#include "target/disk.h"
#include "target/engine.h"
#include "target/reboot.h"

#define QUIESCE_SECONDS	15
/* One array's head start over the next, which may lie beneath it. */
#define TURN_SECONDS	1
#define POLL_MS		10

static bool await_quiet(unsigned long deadline)
{
	while (!lrc_engines_quiet()) {
		if (time_after(jiffies, deadline))
			return false;
		msleep(POLL_MS);
	}
	return true;
}

static int quiesce_arrays(struct notifier_block *block, unsigned long event, void *unused)
{
	unsigned long deadline = jiffies + QUIESCE_SECONDS * HZ;

	while (lrc_engines_quiesce_next())
		if (time_before(jiffies, deadline))
			await_quiet(jiffies + TURN_SECONDS * HZ);
	if (!await_quiet(deadline))
		pr_warn("an array did not finish its writes in %d s: those that were not flushed may be lost\n",
			QUIESCE_SECONDS);
	lrc_disks_hold_writes();
	return NOTIFY_DONE;
}

/* After md, bcache and dm-integrity, which may write to an array, and before the drivers. */
static struct notifier_block reboot_notifier = {
	.notifier_call = quiesce_arrays,
	.priority = INT_MAX - 2,
};

int __init lrc_reboot_init(void)
{
	return register_reboot_notifier(&reboot_notifier);
}

void lrc_reboot_exit(void)
{
	unregister_reboot_notifier(&reboot_notifier);
}
