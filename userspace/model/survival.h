/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MODEL_SURVIVAL_H
#define MODEL_SURVIVAL_H

#include "space/placement/placement.h"

/*
 * For each number of failed members past the code's tolerance, sets the chance
 * that every one of @regions can still be decoded. It uses up the placer's slots.
 */
void survival_estimate(struct lrc_placer *placer, const struct lrc_code *code, u32 regions,
		       double *survival);

#endif
