// SPDX-License-Identifier: GPL-2.0-only
/*
 * Under uniform overwrites, a region's live share decays exponentially from 1, and the oldest
 * region is the emptiest. If that has the share v left, the mean over all ages is (v - 1) / ln v.
 */
#include <math.h>

#include "model/cleaning.h"

double cleaning_victim_share(double live)
{
	double low = 1e-9, high = 1 - 1e-9;

	for (int i = 0; i < 60; i++) {
		double middle = (low + high) / 2;

		if ((middle - 1) / log(middle) < live)
			low = middle;
		else
			high = middle;
	}
	return high;
}

double cleaning_moves(double live)
{
	double victim = cleaning_victim_share(live);

	return victim / (1 - victim);
}
