// SPDX-License-Identifier: GPL-2.0-only
#include "model/markov.h"

#include <float.h>
#include <math.h>

/*
 * Works down from the worst state. On entering a state, the chain either loses
 * data (with the chance @doom) or gets back to the state before, and takes @stay
 * seconds to do one or the other. Nothing is subtracted from anything near it, so
 * this holds its precision where solving the linear system would have none left.
 */
double markov_mttdl_years(const struct markov_chain *chain)
{
	double doom = 1, stay = 0;
	unsigned int down = 0;

	while (down < chain->units && chain->survival[down] > 0)
		down++;
	while (down--) {
		double failures = (chain->units - down) / chain->life;
		double onward = fmin(1, chain->survival[down + 1] / chain->survival[down]);
		double losses = failures * (1 - onward + onward * doom);
		double exits = losses + (down ? 1 / chain->repair[down] : 0);

		stay = (1 + failures * onward * stay) / exits;
		doom = losses / exits;
	}
	return fmin(stay / SECONDS_PER_YEAR, DBL_MAX);
}
