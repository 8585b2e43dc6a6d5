// SPDX-License-Identifier: GPL-2.0-only
#include "model/stripe.h"

/* The patterns that are put to the decoder one by one. */
#define PATTERNS_TRIED	300000

u64 choose(unsigned int n, unsigned int k)
{
	u64 ways = k <= n;

	for (unsigned int i = 0; ways && i < k; i++)
		ways = mul_u64_u64_div_u64(ways, n - i, i + 1);
	return ways;
}

void stripe_count_costs(const struct lrc_code *code, struct stripe_costs *costs)
{
	unsigned int reads = 0;

	for (unsigned int f = 0; f < code->n; f++) {
		u64 sources = 0;

		lrc_code_sources(code, lrc_first_fragments(code->n) & ~BIT_ULL(f), BIT_ULL(f),
				 &sources);
		reads += hweight64(sources);
		if (f + 1 == code->layout.k)
			costs->read = (double)reads / code->layout.k;
	}
	costs->repair = (double)reads / code->n;
	costs->overhead = (double)code->n / code->layout.k;
}

static u64 count_by_rank(const struct lrc_code *code, unsigned int count)
{
	u64 lost = lrc_first_fragments(count), decodable = 0;

	for (u64 left = choose(code->n, count); left; left--) {
		u64 carried = lost + BIT_ULL(__ffs64(lost));

		decodable += lrc_code_decodable(code, lost);
		lost = carried | ((lost ^ carried) >> 2 >> __ffs64(lost));
	}
	return decodable;
}

/* The patterns in which the losses, less one for each group that has any, are at most r. */
static void count_by_shape(const struct lrc_code *code, u64 *decodable)
{
	/* By groups hit, then by losses that need a global parity. */
	u64 ways[LRC_MAX_FRAGMENTS / 2 + 1][LRC_MAX_FRAGMENTS] = { 0 };
	unsigned int l = code->layout.l, r = code->layout.r;

	for (unsigned int excess = 0; excess <= r; excess++)
		ways[0][excess] = choose(l ? r : code->n, excess);
	for (unsigned int group = 0; group < l; group++) {
		unsigned int size = hweight64(code->members[group]);

		for (unsigned int hit = group + 1; hit; hit--)
			for (unsigned int excess = 0; excess <= r; excess++)
				for (unsigned int more = 0; more <= excess; more++)
					ways[hit][excess] += ways[hit - 1][excess - more] *
							     choose(size, more + 1);
	}
	for (unsigned int hit = 0; hit <= l; hit++)
		for (unsigned int excess = 0; excess <= r; excess++)
			decodable[hit + excess] += ways[hit][excess];
}

void stripe_count_patterns(const struct lrc_code *code, struct stripe_patterns *patterns)
{
	u64 effort = PATTERNS_TRIED;

	memset(patterns, 0, sizeof(*patterns));
	count_by_shape(code, patterns->decodable);
	for (unsigned int lost = 0; lost <= code->n; lost++) {
		patterns->all[lost] = choose(code->n, lost);
		if (code->maximal || lost <= code->tolerance || !patterns->decodable[lost])
			continue;
		if (patterns->all[lost] > effort) {
			patterns->upper_bound[lost] = true;
			continue;
		}
		effort -= patterns->all[lost];
		patterns->decodable[lost] = count_by_rank(code, lost);
	}
}

void stripe_chain(const struct lrc_code *code, const struct stripe_patterns *patterns,
		  struct markov_chain *chain)
{
	chain->units = code->n;
	for (unsigned int lost = 0; lost <= code->n; lost++)
		chain->survival[lost] = (double)patterns->decodable[lost] /
					(double)patterns->all[lost];
}

double stripe_mttdl_years(const struct lrc_code *code, const struct stripe_patterns *patterns,
			  double repair_cost)
{
	struct markov_chain chain = { .life = PAPER_LIFE_YEARS * SECONDS_PER_YEAR };

	stripe_chain(code, patterns, &chain);
	chain.repair[1] = PAPER_NODE_BYTES * repair_cost /
			  (PAPER_REPAIR_SHARE * (PAPER_NODES - 1) * PAPER_NODE_RATE);
	for (unsigned int lost = 2; lost <= code->n; lost++)
		chain.repair[lost] = PAPER_DETECT_SECONDS;
	return markov_mttdl_years(&chain);
}
