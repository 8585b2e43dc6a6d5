/* SPDX-License-Identifier: GPL-2.0-only */
/* Random lengths of time, in seconds. */
#ifndef MODEL_DISTRIBUTION_H
#define MODEL_DISTRIBUTION_H

#include <math.h>

#include "model/random.h"

enum distribution_kind {
	DIST_NEVER,
	DIST_FIXED,
	DIST_UNIFORM,	/* from 0 to the scale */
	DIST_WEIBULL,	/* exponential when the shape is 1 */
};

struct distribution {
	enum distribution_kind kind;
	double scale, shape, offset;
};

static inline double distribution_draw(const struct distribution *d, u64 *seed)
{
	switch (d->kind) {
	case DIST_FIXED:
		return d->scale;
	case DIST_UNIFORM:
		return d->scale * random_share(seed);
	case DIST_WEIBULL:
		return d->offset + d->scale * pow(-log(random_share(seed)), 1 / d->shape);
	default:
		return INFINITY;
	}
}

/* The median, which unlike the mean is not swayed by a long tail. */
static inline double distribution_typical(const struct distribution *d)
{
	if (d->kind == DIST_WEIBULL)
		return d->offset + d->scale * pow(M_LN2, 1 / d->shape);
	return d->kind == DIST_NEVER ? INFINITY : d->scale / (d->kind == DIST_UNIFORM ? 2 : 1);
}

#endif
