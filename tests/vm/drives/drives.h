/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Timed disks for a test VM on QEMU's counted clock (-icount), for Linux 6.12.
 * /dev/hddNN seek and rotate, and /dev/ssdNN do not.
 *
 * A command's data moves as soon as the command arrives (contents.c). A model
 * of the drive then decides when the command ends (timing.c). Times are in
 * nanoseconds, and places on a disk are in bytes.
 */
#ifndef DRIVES_H
#define DRIVES_H

#include <linux/blk-mq.h>
#include <linux/hrtimer.h>
#include <linux/xarray.h>

#define READ_SEGMENTS	16
#define DIRTY_EXTENTS	128

struct extent {
	s64 start, end;
	s64 since;	/* when it reached the drive */
};

struct undo;

struct command {
	struct list_head link;	/* in the drive's queue, until its end is scheduled */
	struct hrtimer done;
	struct drive *drive;
	struct extent at;
	struct undo *undo;	/* for a write */
	blk_status_t status;
};

struct drive {
	struct blk_mq_tag_set tags;
	struct gendisk *disk;
	unsigned int number;	/* its bit in the masks of faults.c */
	bool solid;
	s64 bytes;

	struct mutex contents_lock;	/* guards this paragraph; taken before @lock */
	struct xarray blocks;
	struct list_head undos;		/* of the writes that may yet be lost, oldest first */

	spinlock_t lock;		/* guards the rest */
	s64 flushed;			/* writes that ended by this time are durable */
	s64 held_until;			/* after a reset, no command ends before this time */
	s64 failing_until;		/* and those that arrive before this one fail */

	struct list_head queue;
	struct hrtimer arm;
	s64 bus_free, arm_free, head;
	bool reading;			/* the head reads on from where it is */
	struct extent dirty[DIRTY_EXTENTS], segments[READ_SEGMENTS];
	unsigned int nr_dirty, segment;
	s64 dirty_bytes;
};

static inline enum req_op command_op(struct command *c)
{
	return req_op(blk_mq_rq_from_pdu(c));
}

static inline bool command_is_fua(struct command *c)
{
	return blk_mq_rq_from_pdu(c)->cmd_flags & REQ_FUA;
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

/* timing.c. All but the first need the drive's lock. */
void timing_init(struct drive *d);
void timing_queue(struct drive *d, struct command *c);
/* The drive serves nothing else for this long, once it has done what it is doing. */
void timing_stall(struct drive *d, s64 now, unsigned int ms);
/* Empties the caches. With @abort, the queued commands end at once. */
void timing_reset(struct drive *d, s64 now, bool abort);

/* faults.c. The first needs contents_lock, and the others the drive's lock. */
bool faults_refuse(struct drive *d, s64 now);
void faults_delay(struct drive *d, struct command *c);
bool faults_hold(struct drive *d, struct command *c);

#endif
