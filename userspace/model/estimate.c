// SPDX-License-Identifier: GPL-2.0-only
/* 95% confidence intervals. */
#include "model/cluster.h"

#define Z	1.959964

/* Student's t: a table where the series in 1/freedom is poor. */
static double student(u32 freedom)
{
	static const double few[] = { INFINITY, 12.706, 4.303, 3.182, 2.776, 2.571, 2.447 };
	double n = freedom;

	if (freedom < ARRAY_SIZE(few))
		return few[freedom];
	return Z + 2.3723 / n + 2.8225 / (n * n) + 2.5558 / (n * n * n);
}

/* By the delta method. With no @below, every divisor is 1. */
struct estimate estimate_ratio(const double *above, const double *below, u32 runs)
{
	double top = 0, bottom = 0, squares = 0, ratio, half;

	for (u32 i = 0; i < runs; i++) {
		top += above[i];
		bottom += below ? below[i] : 1;
	}
	if (!bottom)
		return (struct estimate){ NAN, NAN, NAN };
	ratio = top / bottom;
	if (runs < 2)
		return (struct estimate){ ratio, 0, INFINITY };
	for (u32 i = 0; i < runs; i++)
		squares += pow(above[i] - ratio * (below ? below[i] : 1), 2);
	half = student(runs - 1) * sqrt(squares * runs / (runs - 1)) / bottom;
	return (struct estimate){ ratio, fmax(0, ratio - half), ratio + half };
}

struct estimate estimate_mean(const double *values, u32 runs)
{
	return estimate_ratio(values, NULL, runs);
}

/* Wilson's interval, which still says something when there were no hits. */
struct estimate estimate_chance(u32 hits, u32 runs)
{
	double middle = hits + Z * Z / 2, all = runs + Z * Z;
	double half = Z * sqrt((double)hits * (runs - hits) / runs + Z * Z / 4);

	return (struct estimate){ (double)hits / runs, hits ? (middle - half) / all : 0,
				  fmin(1, (middle + half) / all) };
}

/* Byar's approximation to the limits of a Poisson count. */
static double poisson_limit(double count, double z)
{
	return count * pow(1 - 1 / (9 * count) + z / (3 * sqrt(count)), 3);
}

struct estimate estimate_time_between(u32 events, double exposure)
{
	double shortest = exposure / poisson_limit(events + 1.0, Z);

	if (!events)
		return (struct estimate){ INFINITY, shortest, INFINITY };
	return (struct estimate){ exposure / events, shortest,
				  exposure / poisson_limit(events, -Z) };
}
