/* SPDX-License-Identifier: GPL-2.0-only */
/* Carries the engine's I/O to the disks: it decides when each completes, and how. */
#ifndef SIM_BUS_H
#define SIM_BUS_H

#include "../vm/drives/timing.h"
#include "disk.h"

#define MAX_DISKS 64

/* What counts down to a power cut. */
enum fuse {
	FUSE_NONE,
	FUSE_ANY_IO,
	FUSE_WRITE,
	FUSE_FLUSH,
	FUSE_LOG_WRITE,
	FUSE_SUPER_WRITE,
	FUSE_DISCARD,
	NR_FUSES
};

struct port {
	struct lrc_dev dev;
	struct bus *bus;
	struct disk *disk;
	bool open;
	bool reset;		/* it has failed an I/O since it was unplugged */
	u64 busy_until;		/* it is spinning up, or retrying a bad block */
	struct mechanism mechanism;	/* if the bus has disks that seek */
	u64 run_at;		/* when that has its next thing to do, or 0 */
	struct list_head held;	/* by a stall */
};

/* Lasts for one boot. */
struct bus {
	struct port ports[MAX_DISKS];
	struct list_head queue;		/* by due time */
	u32 kicks;
	bool seeks;			/* the disks are timed as hard disks, and not by the dice */
	bool rotational;		/* what they tell the engine */
	u64 latency_ns;			/* of an I/O, roughly */
	unsigned int inline_percent;	/* of I/O that completes within its submission */
	u32 log_blocks;
	const char *no_writes;		/* why a write would be a bug now, or NULL */
	enum fuse fuse;
	u64 fuse_length;
	bool dead;			/* the power is gone */
	struct completion blown;
	bool stopping;
	u64 submitted, reads_sent;
	unsigned int reads, most_reads;	/* under way */
};

void bus_start(struct bus *bus, u32 log_blocks);
/* Requires that every disk has been closed. */
void bus_stop(struct bus *bus);
/* Returns a reference. */
struct lrc_dev *bus_open(struct bus *bus, struct disk *disk, unsigned int index);
/* Call it after changing a disk's ailment. */
void bus_disk_changed(struct bus *bus, unsigned int index);
/* Whether no I/O is in flight, but for what stalled disks hold. */
bool bus_is_idle(const struct bus *bus);
/* Whether one is spinning up or retrying a bad block, or was a moment ago. */
bool bus_has_busy_disk(const struct bus *bus);
/* Writes in flight land in part, nothing more completes, and @bus->blown is signalled. */
void bus_cut_power(struct bus *bus);

#endif
