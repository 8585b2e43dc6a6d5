/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Timed disks for a test VM on QEMU's counted clock (-icount), for Linux 6.12.
 * /dev/hddNN seek and rotate, and /dev/ssdNN do not.
 *
 * A command's data moves as soon as the command arrives (contents.c). A model
 * of the drive then decides when the command ends (timing.c).
 */
#ifndef DRIVES_H
#define DRIVES_H

#include <linux/blk-mq.h>
#include <linux/hrtimer.h>
#include <linux/xarray.h>

#include "timing.h"

struct undo;

struct command {
	struct access access;
	struct hrtimer done;
	struct drive *drive;
	struct undo *undo;	/* for a write */
	blk_status_t status;
};

struct drive {
	struct blk_mq_tag_set tags;
	struct gendisk *disk;
	unsigned int number;	/* its bit in the masks of faults.c */

	struct mutex contents_lock;	/* guards this paragraph; taken before @lock */
	struct xarray blocks;
	struct list_head undos;		/* of the writes that may yet be lost, oldest first */

	spinlock_t lock;		/* guards the rest */
	s64 flushed;			/* writes that ended by this time are durable */
	s64 held_until;			/* after a reset, no command ends before this time */
	s64 failing_until;		/* and those that arrive before this one fail */

	struct mechanism mechanism;
	struct hrtimer arm;
};

static inline enum req_op command_op(struct command *c)
{
	return req_op(blk_mq_rq_from_pdu(c));
}

/* main.c. The hard disks are numbered from 0, and the SSDs follow. NULL is past the last. */
struct drive *drive_by_number(unsigned int number);

/* contents.c */
extern atomic_t bad_blocks;
void contents_init(struct drive *d);
void contents_destroy(struct drive *d);
blk_status_t contents_transfer(struct drive *d, struct command *c);
/* Notes what has become durable. Needs the drive's lock. */
void contents_command_ended(struct drive *d, struct command *c, s64 now);
/* Takes back the writes that ended between the two times, and with @held, the later ones too. */
void contents_lose_cache(struct drive *d, s64 flushed, s64 now, bool held);
void contents_spoil(struct drive *d, unsigned int every);

/* faults.c. The first needs contents_lock, and the others the drive's lock. */
bool faults_refuse(struct drive *d, s64 now);
void faults_delay(struct drive *d, struct command *c);
bool faults_hold(struct drive *d, struct command *c);

#endif
