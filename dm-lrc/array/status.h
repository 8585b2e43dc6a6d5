/* SPDX-License-Identifier: GPL-2.0-only */
/* A snapshot of a started array. Taking one does no I/O. */
#ifndef LRC_STATUS_H
#define LRC_STATUS_H

#include "array/array.h"
#include "util/counters.h"

enum lrc_state {
	LRC_STATE_HEALTHY,
	LRC_STATE_DEGRADED,
	LRC_STATE_FAILED,	/* takes no writes; serves the reads it can */
};

enum lrc_job_state {
	LRC_JOB_IDLE,
	LRC_JOB_RUNNING,
	LRC_JOB_PAUSED,
	LRC_JOB_WAITING,	/* there is work, which the recovery policy puts off */
	LRC_JOB_BLOCKED,	/* there is work, but no member or no room to do it with */
};

struct lrc_job_status {
	enum lrc_job_state state;
	u64 done, total;	/* bytes, since the job or the array started */
};

struct lrc_member_status {
	uuid_t uuid;
	char dev[32];		/* "" if it is missing */
	enum lrc_member_state state;
	bool held;		/* an operator set the state */
	bool leaving;
	bool slow;		/* reads go around it */
	bool stalled;		/* offline until its I/O comes back */
	u8 group;
	char fault_domain[LRC_DOMAIN_SIZE], upgrade_domain[LRC_DOMAIN_SIZE];
	u64 size_bytes, used_bytes;
	u64 stale_bytes;	/* that it should hold, and missed */
	u64 faults[LRC_NR_FAULTS];
	u64 absent_since;
	u32 read_latency_us, write_latency_us;
};

/* Too large for the stack. */
struct lrc_status {
	char name[LRC_NAME_SIZE];
	uuid_t uuid;
	enum lrc_state state;
	const char *failure;	/* a static sentence in LRC_STATE_FAILED, else NULL */
	bool readonly;
	bool unreadable;	/* some blocks are: see lrc_array_next_lost() */
	u64 features;
	u64 known_features;	/* that the engine could turn on, or has */
	struct lrc_layout layout;
	struct lrc_geometry geo;
	enum lrc_placement placement;
	unsigned int spare;
	u32 sector_size;
	int tolerates;		/* never below 0 */
	u64 size_bytes;
	u64 max_size_bytes;	/* that a resize could reach */
	u64 used_bytes;		/* counts overwritten blocks twice until the next checkpoint */
	u64 old_checksum_bytes;	/* of those, under LRC_CHECKSUM_V1, as of the last checkpoint */
	u64 raw_bytes;
	u32 regions_used, regions_free, regions_meta;
	u32 regions_degraded;
	u32 regions_undecodable;
	u32 regions_damaged;
	u32 regions_at_margin[LRC_MAX_FRAGMENTS];	/* by how many more losses they survive */
	u32 violations;		/* regions that break a rule of domains or groups */
	bool cleaning;
	u64 generation, checkpoint;
	u64 scrub_finished, scrub_mended, scrub_skipped;
	struct lrc_job_status jobs[LRC_NR_JOBS];
	u64 counters[LRC_NR_COUNTERS];
	u64 settings[LRC_NR_SETTINGS];
	unsigned int nr_members;
	struct lrc_member_status members[LRC_MEMBER_INDEXES];
};

/**
 * lrc_array_status() - Describe a started array, as of one instant.
 * @array: the array
 * @status: gets the description
 */
void lrc_array_status(struct lrc_array *array, struct lrc_status *status);

#endif
