/* SPDX-License-Identifier: GPL-2.0-only */
/* What a layout does on given disks, by the driver's own placement and capacity sums. */
#ifndef MODEL_ARRAY_H
#define MODEL_ARRAY_H

#include "model/stripe.h"
#include "space/capacity.h"

/* Room for any sentence that the models give as a reason. */
#define MODEL_WHY_LEN		256

struct model_disk {
	u64 bytes;
	u16 fault_domain;	/* 0: a domain of its own */
	u16 upgrade_domain;
};

struct model_array {
	unsigned int nr_disks;
	struct model_disk disks[LRC_MAX_MEMBERS];
	unsigned int spare;
	enum lrc_placement placement;
};

/* What only the user can know. */
struct model_assumptions {
	double failures_per_year;	/* of one disk */
	double disk_rate;		/* bytes per second that a disk gives to a rebuild */
	double detect_seconds;		/* from a failure to the repair into spare space */
	double replace_seconds;		/* from a failure to a new disk, with no spare space */
};

extern const struct model_assumptions model_default_assumptions;

struct array_figures {
	struct lrc_layout layout;
	struct stripe_costs costs;
	u32 regions;
	u64 raw_bytes;
	u64 usable_bytes;
	/* For the largest member of a full array. The second is 0 with no spare. */
	double rebuild_onto_seconds, rebuild_spare_seconds;
	/* The chance that all data survives the loss of this many members, picked at random. */
	double survival[LRC_MEMBER_INDEXES];
	double mttdl_years;
};

/* These return 0, or a negative errno with a sentence for the user in @why. */
int array_check_disks(const struct model_array *array, char *why, size_t why_len);
/* The disks that @layout needs, given the array's placement and spares. */
unsigned int array_fewest_disks(const struct model_array *array, struct lrc_layout layout);

/*
 * Quick figures, which take any loss beyond the layout's tolerance to be fatal.
 * With @thorough, such losses are tried against regions that placement chose.
 */
int array_evaluate(const struct model_array *array, const struct model_assumptions *assume,
		   struct lrc_layout layout, bool thorough, struct array_figures *figures,
		   char *why, size_t why_len);

/* No less than the usable bytes, and far quicker to find under domains or groups. */
u64 array_usable_bound(const struct model_array *array, struct lrc_layout layout);

#endif
