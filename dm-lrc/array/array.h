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

/**
 * lrc_array_compose() - Check the options, and compose a new array's superblock.
 * @super: gets it
 * @options: what the user chose
 * @devs: the disks
 * @nr_devs: how many there are
 * @why: filled in on failure
 *
 * This writes nothing. The caller then passes @super to lrc_label_write() for each disk, in
 * the same order, with the member's UUID from it.
 *
 * Return: 0 or an error.
 */
int lrc_array_compose(struct lrc_super *super, const struct lrc_format_options *options,
		      struct lrc_dev *const *devs, unsigned int nr_devs, struct lrc_error *why);

/**
 * lrc_array_open() - Read the disks' labels, and check that they make one array.
 * @devs: the disks
 * @nr_devs: how many there are
 * @why: filled in on failure
 *
 * It writes nothing. A disk that cannot be read is left out; a blank or foreign one, a
 * clone and a split brain are refused. The array takes its own references.
 *
 * Return: The array, or an ERR_PTR.
 */
struct lrc_array *lrc_array_open(struct lrc_dev *const *devs, unsigned int nr_devs,
				 struct lrc_error *why);

#define LRC_START_READONLY	BIT(0)	/* write nothing, until lrc_array_resume() allows it */
#define LRC_START_FORCE		BIT(1)	/* accept a lost log, and lrc_array_give_up() */

/**
 * lrc_array_start() - Load the array and recover it.
 * @array: the array
 * @flags: LRC_START_ flags
 * @why: filled in on failure
 *
 * With too many members missing it still starts if it can, in LRC_STATE_FAILED.
 *
 * Return: 0, or an error, after which only lrc_array_destroy() is left.
 */
int lrc_array_start(struct lrc_array *array, unsigned int flags, struct lrc_error *why);

/**
 * lrc_array_may_be_stale() - Find out whether the disks here may hold old data.
 * @array: the array
 *
 * Ask before anything is written: after a read-only start, or before any start. The latter
 * goes by the labels alone, so it is quick, and its "no" is final but its "yes" is not.
 *
 * Return: True if the missing members could have run the array by themselves, unknown to
 * the disks here.
 */
bool lrc_array_may_be_stale(struct lrc_array *array);

/**
 * lrc_array_stop() - Stop the array, with a checkpoint if it can.
 * @array: the array
 *
 * No request may be in flight. A hung member does not hold it up.
 */
void lrc_array_stop(struct lrc_array *array);

/**
 * lrc_array_busy() - Find out whether I/O to a member is still out.
 * @array: the array
 *
 * Return: True if lrc_array_destroy() would wait for that.
 */
bool lrc_array_busy(struct lrc_array *array);

/**
 * lrc_array_writing_to() - Find out whether a stopped array has a write out. This never
 * sleeps.
 * @array: the array
 * @uuid: the member
 *
 * Return: True if one is out to that member.
 */
bool lrc_array_writing_to(struct lrc_array *array, const uuid_t *uuid);

/**
 * lrc_array_destroy() - Stop the array if need be, wait for its I/O, and free it.
 * @array: the array
 */
void lrc_array_destroy(struct lrc_array *array);

/**
 * lrc_array_submit() - Start a request. This never waits for I/O, so it is fit for the map
 * function.
 * @array: the array
 * @req: the request
 */
void lrc_array_submit(struct lrc_array *array, struct lrc_request *req);

/**
 * lrc_array_reclaimable() - Count a started array's idle buffers and caches. This never
 * sleeps.
 * @array: the array
 *
 * Return: Their size in blocks.
 */
unsigned long lrc_array_reclaimable(struct lrc_array *array);

/**
 * lrc_array_reclaim() - Try to free some of them. This never sleeps, so reclaim may call
 * it.
 * @array: the array
 * @blocks: how many blocks
 *
 * Return: The blocks freed.
 */
unsigned long lrc_array_reclaim(struct lrc_array *array, unsigned long blocks);

/**
 * lrc_array_suspend() - Flush, and then hold back all writes to members. Requests that need
 * one wait.
 * @array: the array
 */
void lrc_array_suspend(struct lrc_array *array);

/**
 * lrc_array_resume() - End a suspend.
 * @array: the array
 * @readonly: write nothing from now on
 * @why: filled in on failure
 *
 * Return: 0, or -EROFS if the array may not be written.
 */
int lrc_array_resume(struct lrc_array *array, bool readonly, struct lrc_error *why);

/**
 * lrc_array_system_sleep() - Warn that the disks may be slow to answer. This never sleeps.
 * @array: the array
 * @sleeping: true before the machine suspends, false once it has woken
 */
void lrc_array_system_sleep(struct lrc_array *array, bool sleeping);

/**
 * lrc_array_check_devs() - Check that a new table's disks could be the array's.
 * @array: the array
 * @devs: the disks
 * @nr_devs: how many there are
 * @why: filled in on failure
 *
 * A disk that the array holds must be passed as the same pointer.
 *
 * Return: 0 or an error.
 */
int lrc_array_check_devs(struct lrc_array *array, struct lrc_dev *const *devs,
			 unsigned int nr_devs, struct lrc_error *why);

/**
 * lrc_array_set_devs() - Make a new table's disks the array's.
 * @array: the array
 * @devs: the disks
 * @nr_devs: how many there are
 * @why: filled in on failure
 *
 * Members left out go missing, and those that are back catch up.
 *
 * Return: 0, or an error as from lrc_array_check_devs().
 */
int lrc_array_set_devs(struct lrc_array *array, struct lrc_dev *const *devs,
		       unsigned int nr_devs, struct lrc_error *why);

/**
 * lrc_array_watch() - Ask to be told when a member, the array's health or a job changes
 * state.
 * @array: the array
 * @event: may sleep, but not call the array; NULL waits for a call in progress
 * @context: passed to the callback
 */
void lrc_array_watch(struct lrc_array *array, void (*event)(void *context), void *context);

/**
 * lrc_array_super() - Get the live superblock.
 * @array: the array
 *
 * Return: It. Its identity, geometry and sector size never change.
 */
const struct lrc_super *lrc_array_super(struct lrc_array *array);

/**
 * lrc_array_lookup() - Find a member or a candidate by its disk.
 * @array: the array
 * @dev_name: the name of the struct lrc_dev
 * @uuid: gets its UUID
 *
 * Return: 0 or -ENOENT.
 */
int lrc_array_lookup(struct lrc_array *array, const char *dev_name, uuid_t *uuid);

/* Administration. Each change is durable on return. A suspended or read-only array refuses. */

/**
 * lrc_array_set_state() - Bring a member online, take it offline, or fail it.
 * @array: the array
 * @uuid: the member
 * @state: the new state
 * @force: even if the array needs the member
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_set_state(struct lrc_array *array, const uuid_t *uuid, enum lrc_member_state state,
			bool force, struct lrc_error *why);

/**
 * lrc_array_revive() - After an outage, bring back each member that answers and was not
 * taken out.
 * @array: the array
 * @why: filled in on failure
 *
 * Return: 0, or an error if the array still takes no writes.
 */
int lrc_array_revive(struct lrc_array *array, struct lrc_error *why);

/**
 * lrc_array_give_up() - Fail the absent members, and mark lost what cannot be read without
 * them.
 * @array: the array
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_give_up(struct lrc_array *array, struct lrc_error *why);

/**
 * lrc_array_checkpoint() - Take a checkpoint, and wait for it.
 * @array: the array
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_checkpoint(struct lrc_array *array, struct lrc_error *why);

/**
 * lrc_array_set() - Change a setting.
 * @array: the array
 * @setting: which
 * @value: its new value
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_set(struct lrc_array *array, enum lrc_setting setting, u64 value,
		  struct lrc_error *why);

struct lrc_member_change {
	uuid_t member;
	const char *fault_domain;	/* NULL leaves it as it is; "" is none */
	const char *upgrade_domain;
};

/**
 * lrc_array_set_domains() - Change members' domains: all of them or none.
 * @array: the array
 * @changes: the members and their domains
 * @count: how many
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_set_domains(struct lrc_array *array, const struct lrc_member_change *changes,
			  unsigned int count, struct lrc_error *why);

/**
 * lrc_array_add() - Make candidates members: all of them or none.
 * @array: the array
 * @candidates: the disks and their domains
 * @count: how many
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_add(struct lrc_array *array, const struct lrc_member_change *candidates,
		  unsigned int count, struct lrc_error *why);

/**
 * lrc_array_replace() - Start moving a member's fragments to a candidate.
 * @array: the array
 * @member: the member; for "rebuild --onto" it is absent
 * @candidate: its replacement
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_replace(struct lrc_array *array, const uuid_t *member, const uuid_t *candidate,
		      struct lrc_error *why);

/**
 * lrc_array_remove() - Start moving a member's fragments to the other members.
 * @array: the array
 * @member: the member
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_remove(struct lrc_array *array, const uuid_t *member, struct lrc_error *why);

/**
 * lrc_array_convert() - Start rewriting the array in another layout.
 * @array: the array
 * @layout: the layout
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_convert(struct lrc_array *array, struct lrc_layout layout, struct lrc_error *why);

/**
 * lrc_array_upgrade() - Turn on features, for good.
 * @array: the array
 * @features: the set, which may include those that are on already
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_upgrade(struct lrc_array *array, u64 features, struct lrc_error *why);

/**
 * lrc_array_convert_checksums() - Start rewriting every region that has the old checksum.
 * @array: the array
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_convert_checksums(struct lrc_array *array, struct lrc_error *why);

/**
 * lrc_array_resize() - Grow the device. A longer table can be loaded afterwards.
 * @array: the array
 * @blocks: the new size, or 0 for as much as fits
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_resize(struct lrc_array *array, u64 blocks, struct lrc_error *why);

enum lrc_job_action {
	LRC_JOB_START,		/* rebuild: wait for no policy. reshape: rebalance */
	LRC_JOB_PAUSE,
	LRC_JOB_RESUME,
	LRC_JOB_CANCEL,		/* reshape: members stay. convert: back to the old layout */
};

/**
 * lrc_array_job() - Start, pause, resume or cancel a job.
 * @array: the array
 * @job: the job
 * @action: which of those
 * @why: filled in on failure
 *
 * Return: 0 or an error.
 */
int lrc_array_job(struct lrc_array *array, enum lrc_job job, enum lrc_job_action action,
		  struct lrc_error *why);

/**
 * lrc_array_next_lost() - Find the first run of unreadable blocks from a block on.
 * @array: the array
 * @block: where to start; gets the run's start, or where to go on after -EAGAIN
 * @count: gets its length
 *
 * Return: 1 if there is one, 0 if not, -EAGAIN after a fair amount of work, or another
 * error.
 */
int lrc_array_next_lost(struct lrc_array *array, u64 *block, u64 *count);

/**
 * lrc_array_next_mapped() - Find the first run of blocks that may not be zeros, lost ones
 * included.
 * @array: the array
 * @block: where to start; gets the run's start
 * @count: gets its length
 *
 * Return: 1 if there is one, 0 if not, or an error, but never -EAGAIN.
 */
int lrc_array_next_mapped(struct lrc_array *array, u64 *block, u64 *count);

#endif
