// SPDX-License-Identifier: GPL-2.0-only
#include "model/array.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "model/survival.h"

const struct model_assumptions model_default_assumptions = {
	.failures_per_year = 0.02,
	.disk_rate = 100e6,
	.detect_seconds = PAPER_DETECT_SECONDS,
	.replace_seconds = 86400,
};

int array_check_disks(const struct model_array *array, char *why, size_t why_len)
{
	if (array->nr_disks < 2 || array->nr_disks > LRC_MAX_MEMBERS) {
		snprintf(why, why_len, "an array has 2 to %d disks, not %u", LRC_MAX_MEMBERS,
			 array->nr_disks);
		return -EINVAL;
	}
	if (array->spare > array->nr_disks - 2) {
		snprintf(why, why_len, "with %u spare, %u disks leave fewer than two for data",
			 array->spare, array->nr_disks);
		return -EINVAL;
	}
	for (unsigned int i = 0; i < array->nr_disks; i++) {
		if (array->disks[i].bytes < LRC_MIN_MEMBER_BYTES) {
			snprintf(why, why_len, "disk %u has %llu bytes, but a member needs %d MiB",
				 i + 1, array->disks[i].bytes, LRC_MIN_MEMBER_BYTES / SZ_1M);
			return -EINVAL;
		}
	}
	return 0;
}

unsigned int array_fewest_disks(const struct model_array *array, struct lrc_layout layout)
{
	/* The global parities are a group too. */
	unsigned int groups = array->placement == LRC_PLACE_GROUPED ? layout.l + !!layout.r : 1;

	return lrc_layout_width(layout) + array->spare * groups;
}

/* The members as lrcctl create sets them up, but with no domains or groups yet. */
static struct lrc_placer *new_placer(const struct model_array *array, struct lrc_geometry *geo)
{
	struct lrc_placer *placer = calloc(1, sizeof(*placer));
	u64 smallest = U64_MAX;

	if (!placer)
		return NULL;
	for (unsigned int i = 0; i < array->nr_disks; i++)
		smallest = min(smallest, array->disks[i].bytes);
	lrc_geometry_choose(geo, smallest / LRC_BLOCK_SIZE);
	placer->nr_sites = array->nr_disks;
	for (unsigned int i = 0; i < array->nr_disks; i++) {
		struct lrc_site *site = &placer->sites[i];

		site->slots = lrc_member_slots(geo, array->disks[i].bytes / LRC_BLOCK_SIZE);
		site->free = site->slots;
		site->use = LRC_SITE_ONLINE;
	}
	return placer;
}

u64 array_usable_bound(const struct model_array *array, struct lrc_layout layout)
{
	struct lrc_geometry geo;
	struct lrc_placer *placer = new_placer(array, &geo);
	struct lrc_code *code = lrc_code_create(layout);
	struct lrc_budget budget = { .usable_blocks = U64_MAX / LRC_BLOCK_SIZE };

	if (placer && !IS_ERR(code))
		lrc_budget_compute(&budget, &geo, layout,
				   lrc_place_count(placer, code, array->spare), array->nr_disks);
	if (!IS_ERR(code))
		lrc_code_destroy(code);
	free(placer);
	return budget.usable_blocks * LRC_BLOCK_SIZE;
}

/* The members that one of a local group can be repaired from, and onto. */
static unsigned int fewest_peers(const struct lrc_placer *placer, const struct lrc_code *code)
{
	unsigned int fewest = placer->nr_sites;

	for (unsigned int g = 0; placer->placement == LRC_PLACE_GROUPED && g < code->layout.l;
	     g++) {
		unsigned int members = 0;

		for (unsigned int i = 0; i < placer->nr_sites; i++)
			members += placer->sites[i].group == g;
		fewest = min(fewest, members);
	}
	return fewest - 1;
}

/* A new disk takes every write. In spare space, all peers share both reads and writes. */
static void time_rebuilds(const struct lrc_placer *placer, const struct lrc_code *code,
			  double slot_seconds, unsigned int spare, struct array_figures *figures)
{
	unsigned int peers = fewest_peers(placer, code);
	double cost = peers + 1 < placer->nr_sites ? figures->costs.read : figures->costs.repair;
	double slots = 0, largest = 0, seconds;

	for (unsigned int i = 0; i < placer->nr_sites; i++) {
		slots += min(placer->sites[i].slots, figures->regions);
		largest = fmax(largest, min(placer->sites[i].slots, figures->regions));
	}
	seconds = slot_seconds * largest * figures->regions * code->n / slots;
	figures->rebuild_onto_seconds = seconds * fmax(1, cost / peers);
	figures->rebuild_spare_seconds = spare ? seconds * (cost + 1) / peers : 0;
}

/* Failed members are rebuilt one after another, into spare space while it lasts. */
static double mttdl_years(const struct model_array *array, const struct model_assumptions *assume,
			  const struct array_figures *figures)
{
	struct markov_chain chain = {
		.units = array->nr_disks,
		.life = SECONDS_PER_YEAR / assume->failures_per_year,
	};

	memcpy(chain.survival, figures->survival, sizeof(chain.survival));
	for (unsigned int down = 1; down <= array->nr_disks; down++)
		chain.repair[down] = down <= array->spare ?
			assume->detect_seconds + figures->rebuild_spare_seconds :
			assume->replace_seconds + figures->rebuild_onto_seconds;
	return markov_mttdl_years(&chain);
}

static int fit(const struct model_array *array, struct lrc_placer *placer,
	       const struct lrc_geometry *geo, const struct lrc_code *code,
	       struct array_figures *figures, char *why, size_t why_len)
{
	struct lrc_layout layout = code->layout;
	struct lrc_budget budget;
	int err;

	for (unsigned int i = 0; i < array->nr_disks; i++) {
		placer->sites[i].fault_domain = array->disks[i].fault_domain;
		placer->sites[i].upgrade_domain = array->disks[i].upgrade_domain;
		figures->raw_bytes += array->disks[i].bytes;
	}
	/* What cannot be spread cannot be grouped, and the groups take longer to find. */
	err = lrc_place_check(placer, code, why, why_len);
	if (!err && array->placement == LRC_PLACE_GROUPED) {
		placer->placement = LRC_PLACE_GROUPED;
		lrc_place_assign_groups(placer, code, false);
		err = lrc_place_check(placer, code, why, why_len);
	}
	if (err)
		return err;

	figures->regions = lrc_place_count(placer, code, array->spare);
	if (!figures->regions) {
		snprintf(why, why_len,
			 "layout %u,%u,%u has no room to spare %u: without that many disks, the rest may not hold its %u fragments%s",
			 layout.k, layout.l, layout.r, array->spare, code->n,
			 array->nr_disks - array->spare < code->n ? "" :
			 " within the domains and groups");
		return -EINVAL;
	}
	lrc_budget_compute(&budget, geo, layout, figures->regions, array->nr_disks);
	figures->usable_bytes = budget.usable_blocks * LRC_BLOCK_SIZE;
	if (!figures->usable_bytes) {
		snprintf(why, why_len, "the disks are too small for layout %u,%u,%u", layout.k,
			 layout.l, layout.r);
		return -EINVAL;
	}
	return 0;
}

int array_evaluate(const struct model_array *array, const struct model_assumptions *assume,
		   struct lrc_layout layout, bool thorough, struct array_figures *figures,
		   char *why, size_t why_len)
{
	struct lrc_placer *placer;
	struct lrc_geometry geo;
	struct lrc_code *code;
	int err = array_check_disks(array, why, why_len);

	if (err)
		return err;
	*figures = (struct array_figures){ .layout = layout };
	placer = new_placer(array, &geo);
	code = lrc_code_create(layout);
	err = placer ? PTR_ERR_OR_ZERO(code) : -ENOMEM;
	if (err)
		snprintf(why, why_len, "%s", strerror(-err));
	else
		err = fit(array, placer, &geo, code, figures, why, why_len);
	if (!err) {
		stripe_count_costs(code, &figures->costs);
		time_rebuilds(placer, code, geo.slot_blocks * (LRC_BLOCK_SIZE / assume->disk_rate),
			      array->spare, figures);
		for (unsigned int down = 0; down <= code->tolerance; down++)
			figures->survival[down] = 1;
		if (thorough && code->layout.l > 1)
			survival_estimate(placer, code, figures->regions, figures->survival);
		figures->mttdl_years = mttdl_years(array, assume, figures);
	}
	if (!IS_ERR(code))
		lrc_code_destroy(code);
	free(placer);
	return err;
}
