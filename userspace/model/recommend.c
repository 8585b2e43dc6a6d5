// SPDX-License-Identifier: GPL-2.0-only
#include "model/recommend.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_GROUPS		8
#define MAX_CANDIDATES		(RECOMMEND_MAX_WIDTH * MAX_GROUPS * RECOMMEND_MAX_TOLERANCE)
/* From this many disks on, the default is to survive three failures and not two. */
#define MANY_DISKS		12
#define DEFAULT_MTTDL_YEARS	1e6
/* This little more space is not worth a dearer degraded read. */
#define SPACE_TIE		0.01

struct candidate {
	struct lrc_layout layout;
	u64 bound;
	double read;
};

struct search {
	const struct model_array *array;
	const struct model_assumptions *assume;
	unsigned int nr_candidates;
	struct candidate candidates[MAX_CANDIDATES];
};

enum layout_family layout_family(struct lrc_layout layout)
{
	if (layout.k == 1)
		return FAMILY_REPLICATION;
	return layout.l ? FAMILY_LRC : FAMILY_REED_SOLOMON;
}

/* Reed-Solomon does all that one group does, and a group of one is only a copy. */
static bool worth_trying(const struct model_array *array, struct lrc_layout layout)
{
	if (lrc_layout_tolerance(layout) > RECOMMEND_MAX_TOLERANCE || layout.l == 1 ||
	    layout.k < 2 * layout.l || !layout.r)
		return false;
	/* Grouping many disks is slow, and they have room for even groups. */
	if (array->placement == LRC_PLACE_GROUPED && layout.l &&
	    array->nr_disks > RECOMMEND_MAX_WIDTH && layout.k % layout.l)
		return false;
	return lrc_layout_width(layout) <= RECOMMEND_MAX_WIDTH &&
	       array_fewest_disks(array, layout) <= array->nr_disks;
}

static void add_candidate(struct search *search, struct lrc_layout layout)
{
	struct candidate *candidate = &search->candidates[search->nr_candidates];
	struct stripe_costs costs;
	struct lrc_code *code;

	if (!worth_trying(search->array, layout))
		return;
	code = lrc_code_create(layout);
	if (IS_ERR(code))
		return;
	stripe_count_costs(code, &costs);
	lrc_code_destroy(code);
	*candidate = (struct candidate){ layout, array_usable_bound(search->array, layout),
					 costs.read };
	search->nr_candidates++;
}

static int compare_layouts(struct lrc_layout a, struct lrc_layout b)
{
	return (a.k << 16 | a.l << 8 | a.r) - (b.k << 16 | b.l << 8 | b.r);
}

static int by_bound(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;

	if (a->bound != b->bound)
		return a->bound < b->bound ? 1 : -1;
	return compare_layouts(a->layout, b->layout);
}

static int by_space(const void *left, const void *right)
{
	const struct array_figures *a = left, *b = right;

	if (a->usable_bytes != b->usable_bytes)
		return a->usable_bytes < b->usable_bytes ? 1 : -1;
	return compare_layouts(a->layout, b->layout);
}

static void list_candidates(struct search *search)
{
	for (u8 k = 1; k < RECOMMEND_MAX_WIDTH; k++)
		for (u8 l = 0; l <= MAX_GROUPS; l++)
			for (u8 r = 1; r <= RECOMMEND_MAX_TOLERANCE; r++)
				add_candidate(search, (struct lrc_layout){ k, l, r });
	qsort(search->candidates, search->nr_candidates, sizeof(search->candidates[0]), by_bound);
}

/* Reads are rounded up, so that one smaller group does not make a new trade-off. */
static bool beats(const struct array_figures *choice, struct lrc_layout layout, u64 usable,
		  double read)
{
	return layout_family(choice->layout) == layout_family(layout) &&
	       choice->usable_bytes >= usable && ceil(choice->costs.read) <= ceil(read);
}

static bool is_beaten(const struct recommendation *result, struct lrc_layout layout, u64 usable,
		      double read)
{
	for (unsigned int i = 0; i < result->nr_choices; i++)
		if (beats(&result->choices[i], layout, usable, read))
			return true;
	return false;
}

static void add_choice(struct recommendation *result, const struct array_figures *figures)
{
	unsigned int kept = 0;

	for (unsigned int i = 0; i < result->nr_choices; i++) {
		const struct array_figures *old = &result->choices[i];

		if (!beats(figures, old->layout, old->usable_bytes, old->costs.read))
			result->choices[kept++] = *old;
	}
	if (kept < RECOMMEND_MAX_CHOICES)
		result->choices[kept++] = *figures;
	result->nr_choices = kept;
}

/* The most promising come first, so that few of the rest need their exact space worked out. */
static bool find_choices(const struct search *search, struct recommendation *result)
{
	for (unsigned int i = 0; i < search->nr_candidates; i++) {
		const struct candidate *candidate = &search->candidates[i];
		struct lrc_layout layout = candidate->layout;
		struct array_figures figures;
		char why[MODEL_WHY_LEN];

		if (lrc_layout_tolerance(layout) < result->tolerate ||
		    is_beaten(result, layout, candidate->bound, candidate->read) ||
		    array_evaluate(search->array, search->assume, layout, false, &figures, why,
				   sizeof(why)))
			continue;
		if (figures.mttdl_years >= result->mttdl_years &&
		    !is_beaten(result, layout, figures.usable_bytes, figures.costs.read))
			add_choice(result, &figures);
	}
	qsort(result->choices, result->nr_choices, sizeof(result->choices[0]), by_space);
	return result->nr_choices;
}

static void pick(struct recommendation *result)
{
	const struct array_figures *choices = result->choices;
	unsigned int largest = 0;
	double cheapest = INFINITY;

	for (unsigned int i = 0; i < result->nr_choices; i++)
		cheapest = fmin(cheapest, choices[i].costs.read);
	result->read_limit = fmax(result->read_limit, ceil(cheapest));
	while (choices[largest].costs.read > result->read_limit)
		largest++;

	result->pick = largest;
	for (unsigned int i = largest; i < result->nr_choices; i++)
		if (ceil(choices[i].costs.read) < ceil(choices[result->pick].costs.read) &&
		    (double)choices[i].usable_bytes >=
		    (double)choices[largest].usable_bytes * (1 - SPACE_TIE))
			result->pick = i;
}

/* Tries the aim's own bounds, and loosens those that the user did not set. */
static bool meet_goal(const struct search *search, const struct recommend_goal *goal,
		      struct recommendation *result)
{
	bool durable = goal->aim == AIM_DURABILITY;
	unsigned int usual = (search->array->nr_disks >= MANY_DISKS ? 3 : 2) + durable;
	unsigned int least = goal->tolerate ?: 1;

	for (result->tolerate = goal->tolerate ?: usual; result->tolerate >= least;
	     result->tolerate--) {
		result->mttdl_years = goal->mttdl_years;
		if (!goal->mttdl_years && !goal->tolerate)
			result->mttdl_years = DEFAULT_MTTDL_YEARS * (durable ? 100 : 1);
		if (find_choices(search, result))
			return true;
		if (result->mttdl_years != goal->mttdl_years) {
			result->mttdl_years = 0;
			if (find_choices(search, result))
				return true;
		}
	}
	return false;
}

static void explain(const struct search *search, const struct recommend_goal *goal, char *why,
		    size_t why_len)
{
	struct lrc_layout mirror = { 1, 0, 1 };
	struct array_figures figures;
	char reason[MODEL_WHY_LEN];

	if (array_evaluate(search->array, search->assume, mirror, false, &figures, reason,
			   sizeof(reason)))
		snprintf(why, why_len, "no layout fits, not even two copies: %.200s", reason);
	else if (!goal->mttdl_years)
		snprintf(why, why_len, "no layout on these disks survives any %u failures",
			 goal->tolerate);
	else
		snprintf(why, why_len,
			 "no layout on these disks survives any %u failure%s and has a mean time to data loss of %g years",
			 goal->tolerate ?: 1, goal->tolerate > 1 ? "s" : "", goal->mttdl_years);
}

int recommend(const struct model_array *array, const struct model_assumptions *assume,
	      const struct recommend_goal *goal, struct recommendation *result, char *why,
	      size_t why_len)
{
	static const double read_limits[] = {
		[AIM_BALANCED] = 6, [AIM_SPACE] = LRC_MAX_FRAGMENTS, [AIM_REPAIR] = 3,
		[AIM_DURABILITY] = 6,
	};
	struct search search = { .array = array, .assume = assume };
	int err = array_check_disks(array, why, why_len);

	if (err)
		return err;
	list_candidates(&search);
	result->nr_choices = 0;
	result->read_limit = read_limits[goal->aim];
	if (!meet_goal(&search, goal, result)) {
		explain(&search, goal, why, why_len);
		return -EINVAL;
	}
	pick(result);
	return 0;
}

int recommend_layout(const struct model_array *array, struct lrc_layout *layout, char *why,
		     size_t why_len)
{
	const struct recommend_goal goal = { .aim = AIM_BALANCED };
	struct recommendation *result = malloc(sizeof(*result));
	int err;

	if (!result) {
		snprintf(why, why_len, "%s", strerror(ENOMEM));
		return -ENOMEM;
	}
	err = recommend(array, &model_default_assumptions, &goal, result, why, why_len);
	if (!err)
		*layout = result->choices[result->pick].layout;
	free(result);
	return err;
}
