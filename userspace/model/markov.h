/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Mean time to data loss, by the Markov model of Huang et al., "Erasure Coding in
 * Windows Azure Storage", section 3. A state is a number of units that are down.
 */
#ifndef MODEL_MARKOV_H
#define MODEL_MARKOV_H

#include "space/placement/placement.h"

#define SECONDS_PER_YEAR	(365.25 * 86400)

struct markov_chain {
	unsigned int units;	/* fragments of a stripe, or members of an array */
	double life;		/* of one unit, in seconds */
	/* The chance that no data is lost with this many down. It is 0 for all of them. */
	double survival[LRC_MEMBER_INDEXES];
	/* With this many down, the mean seconds until one fewer is. */
	double repair[LRC_MEMBER_INDEXES];
};

double markov_mttdl_years(const struct markov_chain *chain);

#endif
