// SPDX-License-Identifier: GPL-2.0-only
/*
 * Places a sample of regions with the driver's placement, then fails members in
 * random orders until one of them is lost. The regions beyond the sample can only
 * add to the risk, and are allowed for by formula.
 */
#include "model/survival.h"

#include <math.h>

#include "model/random.h"
#include "model/stripe.h"

#define SAMPLE_REGIONS	256
#define TRIALS		2000
#define NOT_HERE	0xff

struct sample {
	const struct lrc_placer *placer;
	const struct lrc_code *code;
	unsigned int regions;
	bool partial;
	u8 fragment[LRC_MEMBER_INDEXES][SAMPLE_REGIONS];
};

static void place_sample(struct sample *sample, struct lrc_placer *placer, u32 regions)
{
	u16 members[LRC_MAX_FRAGMENTS];

	memset(sample->fragment, NOT_HERE, sizeof(sample->fragment));
	/* Shrink the members, so that the sample fills them as all the regions would. */
	for (unsigned int i = 0; regions > SAMPLE_REGIONS && i < placer->nr_sites; i++) {
		struct lrc_site *site = &placer->sites[i];

		site->slots = DIV_ROUND_UP((u64)site->slots * SAMPLE_REGIONS, regions);
		site->free = site->slots;
	}
	while (sample->regions < min_t(u32, regions, SAMPLE_REGIONS) &&
	       !lrc_place_region(placer, sample->code, false, members)) {
		for (unsigned int f = 0; f < sample->code->n; f++) {
			sample->fragment[members[f]][sample->regions] = f;
			placer->sites[members[f]].free--;
		}
		sample->regions++;
	}
	sample->partial = sample->regions < regions;
}

/* Under grouped placement, the most that a region can have lost once @member fails too. */
static u64 worst_grouped_loss(const struct sample *sample, u64 lost, unsigned int member)
{
	for (unsigned int f = 0; f < sample->code->n; f++)
		if (sample->code->group[f] == sample->placer->sites[member].group &&
		    !(lost & BIT_ULL(f)))
			return lost | BIT_ULL(f);
	return lost;
}

/* How many members fail, in one random order, with no region lost. */
static unsigned int failures_survived(const struct sample *sample, u16 *order, u64 *seed)
{
	unsigned int members = sample->placer->nr_sites, down;
	u64 lost[SAMPLE_REGIONS] = { 0 }, worst = 0;

	for (down = 0; down < members; down++) {
		unsigned int pick = down + random_below(seed, members - down);

		swap(order[down], order[pick]);
		if (sample->partial && sample->placer->placement == LRC_PLACE_GROUPED) {
			worst = worst_grouped_loss(sample, worst, order[down]);
			if (lrc_code_margin(sample->code, worst) < 0)
				return down;
		}
		for (unsigned int region = 0; region < sample->regions; region++) {
			unsigned int f = sample->fragment[order[down]][region];

			if (f == NOT_HERE)
				continue;
			lost[region] |= BIT_ULL(f);
			if (down >= sample->code->tolerance &&
			    lrc_code_margin(sample->code, lost[region]) < 0)
				return down;
		}
	}
	return down;
}

static double log_choose(unsigned int n, unsigned int k)
{
	return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1);
}

/* The chance that a region placed at random is lost with @down of the members. */
static double region_loss(const struct stripe_patterns *patterns, unsigned int n,
			  unsigned int members, unsigned int down)
{
	double chance = 0;

	for (unsigned int hit = 0; hit <= min(n, down); hit++)
		if (down - hit <= members - n)
			chance += (double)(patterns->all[hit] - patterns->decodable[hit]) *
				  exp(log_choose(members - n, down - hit) -
				      log_choose(members, down));
	return fmin(chance, 1);
}

void survival_estimate(struct lrc_placer *placer, const struct lrc_code *code, u32 regions,
		       double *survival)
{
	struct sample sample = { .placer = placer, .code = code };
	bool grouped = placer->placement == LRC_PLACE_GROUPED;
	unsigned int survived[LRC_MEMBER_INDEXES] = { 0 };
	unsigned int members = placer->nr_sites, down;
	struct stripe_patterns patterns;
	u16 order[LRC_MEMBER_INDEXES] = { 0 };
	/* Each trial of a wide code takes many rank computations. */
	unsigned int trials = code->n > 32 ? TRIALS / 4 : TRIALS;
	u64 seed = 1;

	stripe_count_patterns(code, &patterns);
	/* Every region then loses a pattern of the same shape, so the array is one stripe. */
	if (grouped && members == code->n && code->maximal) {
		for (down = 0; down <= members; down++)
			survival[down] = (double)patterns.decodable[down] /
					 (double)patterns.all[down];
		return;
	}

	place_sample(&sample, placer, regions);
	for (unsigned int i = 0; i < members; i++)
		order[i] = i;
	for (unsigned int trial = 0; trial < trials; trial++)
		for (down = failures_survived(&sample, order, &seed); down; down--)
			survived[down]++;
	for (down = code->tolerance + 1; down < members; down++) {
		survival[down] = (double)survived[down] / trials;
		if (!grouped)
			survival[down] *= pow(1 - region_loss(&patterns, code->n, members, down),
					      regions - sample.regions);
	}
}
