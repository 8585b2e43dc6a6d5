// SPDX-License-Identifier: GPL-2.0-only
// test-sources: userspace/model/[a-z]*.c
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "model/cluster.h"
#include "model/recommend.h"

#define LAYOUT(k, l, r)	((struct lrc_layout){ k, l, r })
#define DAY		86400.0

static const struct lrc_repair_policy eager = { 1, true, 900, 0 };
static char why[MODEL_WHY_LEN];

static void assert_near(double value, double expected, double tolerance)
{
	if (!(fabs(value / expected - 1) <= tolerance))
		fail_msg("%g is not within %g of %g", value, tolerance, expected);
}

static void the_papers_table_comes_out(void **state)
{
	static const struct {
		struct lrc_layout layout;
		double cost, printed;
		const char *with_cost;
	} rows[] = {
		{ { 1, 0, 2 }, 1, 3.5e9, "3.6e+09" },
		{ { 6, 0, 3 }, 6, 6.1e11, "1.0e+11" },
		{ { 6, 2, 2 }, 3.6, 2.6e12, "7.3e+11" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct lrc_code *code = lrc_code_create(rows[i].layout);
		struct stripe_patterns patterns;
		struct stripe_costs costs;
		char years[16];

		stripe_count_costs(code, &costs);
		stripe_count_patterns(code, &patterns);
		assert_near(costs.repair, rows[i].cost, 1e-9);
		assert_near(stripe_mttdl_years(code, &patterns, 1), rows[i].printed, 0.03);
		snprintf(years, sizeof(years), "%.1e",
			 stripe_mttdl_years(code, &patterns, costs.repair));
		assert_string_equal(years, rows[i].with_cost);
		lrc_code_destroy(code);
	}
}

static void pattern_counts_match_the_decoder(void **state)
{
	static const struct lrc_layout layouts[] = {
		{ 6, 2, 2 }, { 7, 3, 2 }, { 12, 2, 3 }, { 10, 0, 4 }, { 4, 4, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		struct lrc_code *code = lrc_code_create(layouts[i]);
		u64 decodable[LRC_MAX_FRAGMENTS + 1] = { 0 };
		struct stripe_patterns patterns;

		stripe_count_patterns(code, &patterns);
		for (u64 lost = 0; lost < BIT_ULL(code->n); lost++)
			decodable[hweight64(lost)] += lrc_code_decodable(code, lost);
		assert_memory_equal(decodable, patterns.decodable, sizeof(decodable));
		lrc_code_destroy(code);
	}
	assert_int_equal(choose(64, 32), 1832624140942590534ULL);
}

static struct model_array disks(unsigned int count)
{
	struct model_array array = { .nr_disks = count };

	for (unsigned int i = 0; i < count; i++)
		array.disks[i].bytes = 4 * SZ_1T;
	return array;
}

static struct array_figures evaluate(const struct model_array *array)
{
	struct array_figures figures;

	assert_int_equal(array_evaluate(array, &model_default_assumptions, LAYOUT(12, 2, 2), true,
					&figures, why, sizeof(why)), 0);
	return figures;
}

static void placement_decides_what_the_array_survives(void **state)
{
	struct model_array array = disks(16);
	struct array_figures spread = evaluate(&array), grouped;

	array.placement = LRC_PLACE_GROUPED;
	grouped = evaluate(&array);
	assert_true(spread.survival[3] == 1 && spread.survival[4] == 0);
	assert_near(grouped.survival[4], 1568.0 / 1820, 1e-9);
	assert_near(grouped.mttdl_years / spread.mttdl_years, 1820.0 / 252, 0.05);

	/* Pools of 14, 14 and 4: four losses are survived if they touch both local groups. */
	array = disks(32);
	array.placement = LRC_PLACE_GROUPED;
	assert_near(evaluate(&array).survival[4], 1 - (2 * 3060.0 - 1) / 35960, 0.04);
}

static void recommendations_fit_the_disks_and_domains(void **state)
{
	static const struct {
		unsigned int disks;
		struct lrc_layout layout;
	} rows[] = { { 2, { 1, 0, 1 } }, { 6, { 4, 0, 2 } }, { 16, { 12, 2, 2 } } };
	struct model_array array;
	struct lrc_layout layout;

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		array = disks(rows[i].disks);
		assert_int_equal(recommend_layout(&array, &layout, why, sizeof(why)), 0);
		assert_true(lrc_layout_equal(layout, rows[i].layout));
	}
	for (unsigned int i = 0; i < 16; i++)
		array.disks[i].fault_domain = 1 + i / 8;
	assert_int_equal(recommend_layout(&array, &layout, why, sizeof(why)), 0);
	assert_true(layout.l + layout.r >= layout.k);
	for (unsigned int i = 0; i < 16; i++)
		array.disks[i].fault_domain = 1;
	assert_int_equal(recommend_layout(&array, &layout, why, sizeof(why)), -EINVAL);
	assert_non_null(strstr(why, "fault domains"));
}

static struct distribution exponential(double mean)
{
	return (struct distribution){ DIST_WEIBULL, mean, 1, 0 };
}

/* One stripe, repaired in no time, and no failures yet. */
static struct cluster one_stripe(unsigned int nr_disks, u32 runs)
{
	return (struct cluster){
		.racks = 1, .machines_per_rack = 1, .disks_per_machine = nr_disks,
		.disk_bytes = SZ_1M, .data_bytes = SZ_4K, .fragment_bytes = SZ_1M,
		.repair_rate = 1e12, .seconds = 1000 * DAY, .stripes = 1, .runs = runs, .seed = 1,
	};
}

static struct cluster_result simulate(const struct cluster *cluster, struct lrc_layout layout,
				      const struct lrc_repair_policy *policy)
{
	static double traffic[2000];
	struct cluster_result result;

	assert_true(cluster->runs <= ARRAY_SIZE(traffic));
	assert_int_equal(cluster_simulate(cluster, layout, policy, &result, traffic, why,
					  sizeof(why)), 0);
	return result;
}

/* With one disk for each fragment, a repair waits for its new disk, and all wait at once. */
static void simulator_and_markov_model_agree(void **state)
{
	static const struct lrc_layout layouts[] = { { 1, 0, 2 }, { 6, 0, 3 }, { 6, 2, 2 } };

	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		struct lrc_code *code = lrc_code_create(layouts[i]);
		struct cluster cluster = one_stripe(code->n, 1000);
		struct markov_chain chain = { .life = 10 * DAY };
		struct stripe_patterns patterns;
		struct estimate simulated;
		double modelled;

		stripe_count_patterns(code, &patterns);
		stripe_chain(code, &patterns, &chain);
		for (unsigned int down = 1; down <= code->n; down++)
			chain.repair[down] = DAY / down;
		modelled = markov_mttdl_years(&chain);
		cluster.seconds = 3 * modelled * SECONDS_PER_YEAR;
		cluster.failures[DISK_LOSS].between = exponential(chain.life);
		cluster.failures[DISK_LOSS].lasts = exponential(DAY);
		simulated = simulate(&cluster, layouts[i], &eager).mttdl_years;
		if (modelled < simulated.low || modelled > simulated.high)
			fail_msg("%g is outside %g to %g", modelled, simulated.low, simulated.high);
		assert_true(simulated.high < 1.15 * simulated.low);
		lrc_code_destroy(code);
	}
}

static void traffic_is_what_the_failures_cost(void **state)
{
	const struct lrc_repair_policy lazy = { .threshold = 2 };
	struct cluster cluster = one_stripe(20, 200);

	cluster.failures[DISK_LOSS].between = exponential(100 * DAY);
	cluster.failures[DISK_LOSS].lasts = exponential(1);
	assert_near(simulate(&cluster, LAYOUT(6, 2, 2), &eager).traffic.mean,
		    10 / 100.0 * (3.6 + 1) * SZ_1M, 0.03);
	/* Twelve fragments move after one failure among 14, and another among 13. */
	assert_near(simulate(&cluster, LAYOUT(10, 0, 4), &lazy).traffic.mean,
		    12 / (100 / 14.0 + 100 / 13.0) * SZ_1M, 0.03);
}

static void short_outages_degrade_but_cost_nothing(void **state)
{
	struct cluster cluster = one_stripe(20, 20);
	struct cluster_result result;

	cluster.failures[MACHINE_OUTAGE].between = exponential(DAY - 600);
	cluster.failures[MACHINE_OUTAGE].lasts = (struct distribution){ DIST_FIXED, 600, 0, 0 };
	result = simulate(&cluster, LAYOUT(6, 2, 2), &eager);
	assert_near(result.degraded.mean, 600 / DAY, 0.03);
	assert_near(result.unavailable.mean, 600 / DAY, 0.03);
	assert_true(!result.traffic.mean && !result.runs_with_loss);
}

static void scrubbing_and_bandwidth_prevent_loss(void **state)
{
	struct cluster cluster = one_stripe(4, 100);

	cluster.failures[LATENT_ERROR].between = exponential(100 * DAY);
	assert_in_range(simulate(&cluster, LAYOUT(1, 0, 2), &eager).runs_with_loss, 98, 100);
	cluster.failures[LATENT_ERROR].lasts = exponential(DAY);
	assert_in_range(simulate(&cluster, LAYOUT(1, 0, 2), &eager).runs_with_loss, 0, 3);
	cluster.repair_rate = SZ_1M / (100 * DAY);
	assert_in_range(simulate(&cluster, LAYOUT(1, 0, 2), &eager).runs_with_loss, 90, 100);
}

static void intervals_match_the_tables(void **state)
{
	static const double values[] = { 1, 2, 3, 4, 5, 6, 7, 8, 9, 10 };

	assert_near(estimate_mean(values, 10).high, 7.666, 0.001);
	assert_near(estimate_chance(0, 10).high, 0.2775, 0.001);
	assert_near(estimate_time_between(10, 1).low, 1 / 18.39, 0.005);
	assert_near(estimate_time_between(10, 1).high, 1 / 4.795, 0.005);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_papers_table_comes_out),
		cmocka_unit_test(pattern_counts_match_the_decoder),
		cmocka_unit_test(placement_decides_what_the_array_survives),
		cmocka_unit_test(recommendations_fit_the_disks_and_domains),
		cmocka_unit_test(simulator_and_markov_model_agree),
		cmocka_unit_test(traffic_is_what_the_failures_cost),
		cmocka_unit_test(short_outages_degrade_but_cost_nothing),
		cmocka_unit_test(scrubbing_and_bandwidth_prevent_loss),
		cmocka_unit_test(intervals_match_the_tables),
	};

	if (lrc_simd_select(NULL))
		return 1;
	return cmocka_run_group_tests(tests, NULL, NULL);
}
