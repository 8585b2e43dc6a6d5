/* SPDX-License-Identifier: GPL-2.0-only */
/* What a code does for one stripe, whatever disks it lies on. */
#ifndef MODEL_STRIPE_H
#define MODEL_STRIPE_H

#include "model/markov.h"

struct stripe_costs {
	double overhead;	/* bytes stored for each byte of data */
	double read;		/* fragments read for a lost data fragment, on average */
	double repair;		/* the same for any lost fragment, parities included */
};

/* By the number of fragments lost, from 0 to n. */
struct stripe_patterns {
	u64 all[LRC_MAX_FRAGMENTS + 1];
	u64 decodable[LRC_MAX_FRAGMENTS + 1];
	/* Too many to try each: decodable is what the best code with these groups reaches. */
	bool upper_bound[LRC_MAX_FRAGMENTS + 1];
};

/* The cluster of the Azure paper's section 3.1.2. */
#define PAPER_NODES		400
#define PAPER_NODE_BYTES	16e12
#define PAPER_NODE_RATE		(1e9 / 8)
#define PAPER_REPAIR_SHARE	0.1
#define PAPER_DETECT_SECONDS	1800.0
#define PAPER_LIFE_YEARS	5.0

void stripe_count_costs(const struct lrc_code *code, struct stripe_costs *costs);
void stripe_count_patterns(const struct lrc_code *code, struct stripe_patterns *patterns);
/* Sets the chain's units and survival. */
void stripe_chain(const struct lrc_code *code, const struct stripe_patterns *patterns,
		  struct markov_chain *chain);
/* In the paper's cluster, where repairing a fragment reads @repair_cost of them. */
double stripe_mttdl_years(const struct lrc_code *code, const struct stripe_patterns *patterns,
			  double repair_cost);

/* The ways to choose @k of @n, which is at most 64. */
u64 choose(unsigned int n, unsigned int k);

#endif
