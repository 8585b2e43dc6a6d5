/* SPDX-License-Identifier: GPL-2.0-only */
/* Which layout to take. Documentation/choosing.md gives the rule. */
#ifndef MODEL_RECOMMEND_H
#define MODEL_RECOMMEND_H

#include "model/array.h"

/*
 * The layout for lrcctl create without --layout, which is the one that lrcctl plan
 * recommends by default. Fill in a zeroed @array with the devices, in order.
 * Returns 0, or a negative errno with a sentence for the user in @why.
 */
int recommend_layout(const struct model_array *array, struct lrc_layout *layout, char *why,
		     size_t why_len);

#define RECOMMEND_MAX_WIDTH	32
#define RECOMMEND_MAX_TOLERANCE	8

enum recommend_aim {
	AIM_BALANCED,
	AIM_SPACE,
	AIM_REPAIR,
	AIM_DURABILITY,
};

/* Zero leaves a bound to the aim, which gives way if the disks cannot meet it. */
struct recommend_goal {
	enum recommend_aim aim;
	unsigned int tolerate;
	double mttdl_years;
};

enum layout_family {
	FAMILY_LRC,
	FAMILY_REED_SOLOMON,
	FAMILY_REPLICATION,
	NR_FAMILIES,
};

enum layout_family layout_family(struct lrc_layout layout);

#define RECOMMEND_MAX_CHOICES	128

struct recommendation {
	/* What every choice meets, and the degraded read that the pick stays within. */
	unsigned int tolerate;
	double mttdl_years;
	double read_limit;
	/* Those that no other of their family beats on both space and reads; largest first. */
	unsigned int nr_choices;
	struct array_figures choices[RECOMMEND_MAX_CHOICES];
	unsigned int pick;
};

int recommend(const struct model_array *array, const struct model_assumptions *assume,
	      const struct recommend_goal *goal, struct recommendation *result, char *why,
	      size_t why_len);

#endif
