/* SPDX-License-Identifier: GPL-2.0-only */
/* One run of the simulator. cluster.c makes components fail; cluster_stripes.c does the rest. */
#ifndef MODEL_CLUSTER_STATE_H
#define MODEL_CLUSTER_STATE_H

#include "model/cluster.h"

#define NO_DISK		U32_MAX

enum stripe_condition {
	IS_DEGRADED,
	HAS_NO_MARGIN,
	IS_UNAVAILABLE,
	HAS_FAILED,
	NR_CONDITIONS,
};

/* The sets are of fragments. */
struct stripe {
	u64 failed;		/* known to be gone for good */
	u64 offline, overdue;	/* the second is part of the first */
	u64 latent;		/* damaged, which nobody knows yet */
	struct list_head queue;
	struct list_head *queued_on;
	u8 conditions;
	bool lost;
};

struct fragment {
	struct list_head on_disk;
	u32 disk;
	u32 stripe;
};

struct disk {
	struct list_head fragments;
	u32 nr_fragments;
	u32 outages, losses;	/* those that cover it now */
	double away_since;
};

enum event_type {
	EVENT_FAIL,
	EVENT_GRACE_OVER,
	EVENT_RECOVER,
	EVENT_SCRUBBED,
	EVENT_REPAIRED,
};

struct event {
	double time;
	double lasts;		/* EVENT_FAIL from a trace */
	u32 subject;		/* a component; for EVENT_SCRUBBED, a fragment */
	u8 type, kind;
};

struct simulation {
	const struct cluster *cluster;
	const struct lrc_repair_policy *policy;
	struct lrc_code *code;
	double weight;		/* the stripes that one of the sample stands for */
	u32 nr_stripes, nr_disks;
	struct stripe *stripes;
	struct fragment *fragments;
	struct disk *disks;

	/* Placement sees the units of one level as its members. */
	struct lrc_placer placer;
	u32 disks_per_site;
	u32 disks_up[LRC_MEMBER_INDEXES];

	/* Apart, so that a scheme's own draws do not change the failures. */
	u64 failure_seed, stripe_seed;
	double now;
	struct event *events;	/* a binary heap */
	size_t nr_events, max_events;
	bool out_of_memory;

	/* Stripes to repair, by margin; those that the policy holds back; those with no target. */
	struct list_head due[LRC_MAX_FRAGMENTS + 1], held, blocked;
	struct stripe *repairing;
	u64 repair_set;
	u32 repair_disks[LRC_MAX_FRAGMENTS];

	u32 counts[NR_CONDITIONS];
	double stripe_seconds[NR_CONDITIONS];
	double fragments_moved, first_loss;
	u32 stripes_lost;
};

void simulation_schedule(struct simulation *sim, struct event event);

bool stripes_place(struct simulation *sim);
/* Called once the disk's outages or losses have changed. */
void stripes_disk_changed(struct simulation *sim, u32 disk, bool was_up);
void stripes_disk_overdue(struct simulation *sim, u32 disk);
void stripes_latent_error(struct simulation *sim, u32 disk, double found_after);
void stripes_scrubbed(struct simulation *sim, u32 fragment);
void stripes_start_repair(struct simulation *sim);
void stripes_finish_repair(struct simulation *sim);

static inline bool disk_is_up(const struct disk *disk)
{
	return !disk->outages && !disk->losses;
}

#endif
