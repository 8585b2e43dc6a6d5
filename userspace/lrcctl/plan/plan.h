/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LRCCTL_PLAN_H
#define LRCCTL_PLAN_H

#include "lrcctl/util/cli.h"
#include "lrcctl/util/parse.h"
#include "model/recommend.h"

struct plan {
	struct model_array array;
	struct model_assumptions assume;
	bool disks_assumed;
	char *create_command;

	/* The layout that was asked about, or recommended. */
	struct array_figures figures;
	struct stripe_patterns patterns;
	double model_repair_cost;
	double stripe_mttdl_years;

	/* No choices if the user named the layout. */
	struct recommendation options;
};

void plan_print_text(const struct plan *plan);
void plan_print_json(const struct plan *plan);
int plan_draw(const struct plan *plan, const char *path);

const char *family_name(enum layout_family family);
/* The fewest lost fragments that no stripe survives, where tables of losses end. */
unsigned int plan_last_loss(const struct plan *plan);

#endif
