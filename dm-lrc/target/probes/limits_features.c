// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>

void probe(struct queue_limits *limits)
{
	limits->features &= ~BLK_FEAT_POLL;
}
