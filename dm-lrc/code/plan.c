// SPDX-License-Identifier: GPL-2.0-only
#include "code/plan.h"
#include "code/simd.h"

/* Input for each stretch without preemption. It also stays in cache between passes. */
#define SECTION_INPUT	(64U << 10)
/* Keeps sections a whole number of every kernel's widest step. */
#define SECTION_ALIGN	1024U

size_t lrc_plan_size(struct lrc_layout layout)
{
	/* At most k fragments are sources, and no source is an output. */
	size_t n = lrc_layout_width(layout);
	size_t sources = min_t(size_t, layout.k, n / 2);

	return sizeof(struct lrc_plan) + sources * (n - sources);
}

static const struct lrc_recipe *recipe_of(const struct lrc_recipe *recipes, u64 outputs,
					  unsigned int fragment)
{
	return &recipes[hweight64(outputs & lrc_first_fragments(fragment))];
}

/* The fragments whose coefficient is at least @least. */
static u64 terms(const struct lrc_recipe *recipe, u8 least)
{
	u64 set = 0;

	for (unsigned int f = 0; f < LRC_MAX_FRAGMENTS; f++)
		if (recipe->coef[f] >= least)
			set |= BIT_ULL(f);
	return set;
}

static unsigned int append(struct lrc_plan *plan, unsigned int at, u64 set)
{
	unsigned int fragment;

	lrc_for_each_fragment(fragment, set)
		plan->order[at++] = fragment;
	return at;
}

static unsigned int products_in_pass(const struct lrc_plan *plan, unsigned int first)
{
	return min_t(unsigned int, plan->products - first, LRC_PASS_PRODUCTS);
}

static void fill_coefficients(struct lrc_plan *plan, u64 outputs, const struct lrc_recipe *recipes)
{
	const u8 *products = plan->order + plan->sources + plan->sums;

	for (unsigned int p = 0; p < plan->products; p++) {
		const struct lrc_recipe *recipe = recipe_of(recipes, outputs, products[p]);
		size_t first = p - p % LRC_PASS_PRODUCTS;
		size_t stride = products_in_pass(plan, first);
		u8 *coef = plan->coef + first * plan->sources + (p - first);

		for (size_t s = 0; s < plan->sources; s++)
			coef[s * stride] = recipe->coef[plan->order[s]];
	}
}

void lrc_plan_compile(struct lrc_plan *plan, u64 outputs, const struct lrc_recipe *recipes)
{
	u64 summed = 0, sums = 0, products = 0, copies = 0;
	unsigned int fragment, at = 0;

	memset(plan, 0, sizeof(*plan));
	lrc_for_each_fragment(fragment, outputs)
		plan->reads |= terms(recipe_of(recipes, outputs, fragment), 1);
	plan->sources = hweight64(plan->reads);

	lrc_for_each_fragment(fragment, outputs) {
		const struct lrc_recipe *recipe = recipe_of(recipes, outputs, fragment);
		u64 used = terms(recipe, 1);

		if (terms(recipe, 2) || (used & summed)) {
			products |= BIT_ULL(fragment);
		} else if (plan->sources == 1) {
			copies |= BIT_ULL(fragment);
		} else {
			sums |= BIT_ULL(fragment);
			summed |= used;
			at = append(plan, at, used);
			plan->sum_end[plan->sums++] = at;
		}
	}
	at = append(plan, at, plan->reads & ~summed);
	at = append(plan, at, sums);
	at = append(plan, at, products);
	append(plan, at, copies);
	plan->products = hweight64(products);
	plan->copies = hweight64(copies);
	fill_coefficients(plan, outputs, recipes);
}

void lrc_plan_single_sum(struct lrc_plan *plan, unsigned int output, u64 sources)
{
	plan->reads = sources;
	plan->sources = append(plan, 0, sources);
	plan->sums = 1;
	plan->products = 0;
	plan->copies = 0;
	plan->order[plan->sources] = output;
	plan->sum_end[0] = plan->sources;
}

static void run_section(const struct lrc_plan *plan, u8 *const *buffers, size_t start, size_t end)
{
	struct lrc_pass pass = {
		.source = buffers,
		.sum = buffers + plan->sources,
		.product = buffers + plan->sources + plan->sums,
		.sum_end = plan->sum_end,
		.coef = plan->coef,
		.sources = plan->sources,
		.sums = plan->sums,
	};
	unsigned int done = 0;

	do {
		pass.products = products_in_pass(plan, done);
		lrc_simd_run(&pass, start, end);
		pass.sums = 0;
		pass.product += pass.products;
		pass.coef += (size_t)pass.products * pass.sources;
		done += pass.products;
	} while (done < plan->products);
}

void lrc_plan_run(const struct lrc_plan *plan, u8 *const *frags, size_t len)
{
	unsigned int computed = plan->sources + plan->sums + plan->products;
	u8 *buffers[LRC_MAX_FRAGMENTS];
	size_t section;

	for (unsigned int i = 0; i < plan->copies; i++)
		memcpy(frags[plan->order[computed + i]], frags[plan->order[0]], len);
	if (!plan->sums && !plan->products)
		return;

	for (unsigned int i = 0; i < computed; i++)
		buffers[i] = frags[plan->order[i]];
	section = (SECTION_INPUT / plan->sources) & ~(SECTION_ALIGN - 1);
	for (size_t start = 0; start < len; start += section)
		run_section(plan, buffers, start, min_t(size_t, len, start + section));
}
