/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The engine's face to the target, lrcctl and the simulator. An array goes
 * through open, start, stop and destroy; each of the last three at most once.
 *
 * Each may sleep, unless it says otherwise. Administration is serialised inside,
 * but the caller keeps it from overlapping start, stop and destroy. A function
 * that takes @why fills it in whenever it fails.
 */
#ifndef LRC_ARRAY_H
#define LRC_ARRAY_H

#include "io/request.h"
#include "member/label.h"

struct lrc_array;

struct lrc_format_options {
	const char *name;
	struct lrc_layout layout;
	struct lrc_geometry geo;	/* a field left 0 gets its default */
	enum lrc_placement placement;
	unsigned int spare;
	u32 sector_size;		/* 0 is 4096 */
	u64 size_blocks;		/* 0 is as much as fits */
	const char *const *fault_domains;	/* NULL, or one for each disk; "" is none */
	const char *const *upgrade_domains;
};

/*
 * Checks the options and composes a new array's superblock, writing nothing.
 * The caller then passes it to lrc_label_write() for each disk, in the same
 * order, with the member's UUID from it.
 */
int lrc_array_compose(struct lrc_super *super, const struct lrc_format_options *options,
		      struct lrc_dev *const *devs, unsigned int nr_devs, struct lrc_error *why);

/*
 * Reads the disks' labels, and checks that they make one array. It writes
 * nothing. A disk that cannot be read is left out; a blank or foreign one, a
 * clone and a split brain are refused. The array takes its own references.
 */
struct lrc_array *lrc_array_open(struct lrc_dev *const *devs, unsigned int nr_devs,
				 struct lrc_error *why);

#define LRC_START_READONLY	BIT(0)	/* write nothing, until lrc_array_resume() allows it */
#define LRC_START_FORCE		BIT(1)	/* accept a lost log, and lrc_array_give_up() */

/*
 * Loads the array and recovers it. With too many members missing it still
 * starts if it can, in LRC_STATE_FAILED. After an error, only destroy is left.
 */
int lrc_array_start(struct lrc_array *array, unsigned int flags, struct lrc_error *why);

/*
 * Whether the missing members could have run the array by themselves, unknown to
 * the disks here, which would then hold old data. Ask before anything is written:
 * after a read-only start, or before any start. The latter goes by the labels alone,
 * so it is quick, and its "no" is final but its "yes" is not.
 */
bool lrc_array_may_be_stale(struct lrc_array *array);

/* Checkpoints if it can. No request may be in flight. A hung member does not hold it up. */
void lrc_array_stop(struct lrc_array *array);

/* Whether I/O to a member is still out, for which lrc_array_destroy() would wait. */
bool lrc_array_busy(struct lrc_array *array);
/* Of a stopped array: whether a write to that member is among it. Never sleeps. */
bool lrc_array_writing_to(struct lrc_array *array, const uuid_t *member);
void lrc_array_destroy(struct lrc_array *array);

/* Never waits for I/O, so it is fit for the map function. */
void lrc_array_submit(struct lrc_array *array, struct lrc_request *req);

/*
 * Idle buffers and caches of a started array, in blocks. The second tries to free
 * that many, and returns how many it did. Neither sleeps, so reclaim may call them.
 */
unsigned long lrc_array_reclaimable(struct lrc_array *array);
unsigned long lrc_array_reclaim(struct lrc_array *array, unsigned long blocks);

/* Flushes, then holds back all writes to members. Requests that need one wait. */
void lrc_array_suspend(struct lrc_array *array);
int lrc_array_resume(struct lrc_array *array, bool readonly, struct lrc_error *why);

/* The machine is about to suspend, or has woken: its disks may be slow to answer. Never sleeps. */
void lrc_array_system_sleep(struct lrc_array *array, bool sleeping);

/*
 * For a table reload: the first checks that the disks could be the array's, and
 * the second makes them so. A disk that the array holds must be passed as the
 * same pointer. Members left out go missing, and those that are back catch up.
 */
int lrc_array_check_devs(struct lrc_array *array, struct lrc_dev *const *devs,
			 unsigned int nr_devs, struct lrc_error *why);
int lrc_array_set_devs(struct lrc_array *array, struct lrc_dev *const *devs,
		       unsigned int nr_devs, struct lrc_error *why);

/*
 * @event is called when a member, the array's health or a job changes state. It
 * may sleep, but not call the array. Setting NULL waits for a call in progress.
 */
void lrc_array_watch(struct lrc_array *array, void (*event)(void *context), void *context);

/* The live superblock. Its identity, geometry and sector size never change. */
const struct lrc_super *lrc_array_super(struct lrc_array *array);

/* Finds a member or a candidate by the name of its struct lrc_dev. */
int lrc_array_lookup(struct lrc_array *array, const char *dev_name, uuid_t *member);

/*
 * Administration. Each change is durable on return. A suspended or read-only
 * array refuses. Without @force, a member that the array needs stays online.
 */
int lrc_array_set_state(struct lrc_array *array, const uuid_t *member,
			enum lrc_member_state state, bool force, struct lrc_error *why);
/* After an outage: brings back every member that answers, unless an operator took it out. */
int lrc_array_revive(struct lrc_array *array, struct lrc_error *why);
/* Fails the absent members, and marks lost whatever cannot be read without them. */
int lrc_array_give_up(struct lrc_array *array, struct lrc_error *why);
int lrc_array_checkpoint(struct lrc_array *array, struct lrc_error *why);
int lrc_array_set(struct lrc_array *array, enum lrc_setting setting, u64 value,
		  struct lrc_error *why);

struct lrc_member_change {
	uuid_t member;
	const char *fault_domain;	/* NULL leaves it as it is; "" is none */
	const char *upgrade_domain;
};

/* Each takes all of the changes or none. */
int lrc_array_set_domains(struct lrc_array *array, const struct lrc_member_change *changes,
			  unsigned int count, struct lrc_error *why);
int lrc_array_add(struct lrc_array *array, const struct lrc_member_change *candidates,
		  unsigned int count, struct lrc_error *why);

/* These three start a job. "rebuild --onto" is the replacement of an absent member. */
int lrc_array_replace(struct lrc_array *array, const uuid_t *member, const uuid_t *candidate,
		      struct lrc_error *why);
int lrc_array_remove(struct lrc_array *array, const uuid_t *member, struct lrc_error *why);
int lrc_array_convert(struct lrc_array *array, struct lrc_layout layout, struct lrc_error *why);

/* Turns on a set of features, for good. Those that are on already may be in it. */
int lrc_array_upgrade(struct lrc_array *array, u64 features, struct lrc_error *why);
/* Has the conversion job rewrite every region that has the old checksum. */
int lrc_array_convert_checksums(struct lrc_array *array, struct lrc_error *why);

/* Grows the device; 0 is as much as fits. A longer table can be loaded afterwards. */
int lrc_array_resize(struct lrc_array *array, u64 blocks, struct lrc_error *why);

enum lrc_job_action {
	LRC_JOB_START,		/* rebuild: wait for no policy. reshape: rebalance */
	LRC_JOB_PAUSE,
	LRC_JOB_RESUME,
	LRC_JOB_CANCEL,		/* reshape: members stay. convert: back to the old layout */
};

int lrc_array_job(struct lrc_array *array, enum lrc_job job, enum lrc_job_action action,
		  struct lrc_error *why);

/*
 * Finds the first run of unreadable blocks at or after *@block. Returns 1 with
 * the run in *@block and *@count; 0 if there is none; or -EAGAIN after a fair
 * amount of work, with *@block where to go on.
 */
int lrc_array_next_lost(struct lrc_array *array, u64 *block, u64 *count);

/* Likewise for blocks that may not be zeros, lost ones included. Never -EAGAIN. */
int lrc_array_next_mapped(struct lrc_array *array, u64 *block, u64 *count);

#endif
