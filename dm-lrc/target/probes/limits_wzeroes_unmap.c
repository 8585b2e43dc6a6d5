// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>

void probe(struct queue_limits *limits)
{
	limits->max_hw_wzeroes_unmap_sectors = 0;
}
