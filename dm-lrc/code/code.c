// SPDX-License-Identifier: GPL-2.0-only
#include "code/code.h"
#include "code/margin.h"
#include "code/matrix.h"
#include "code/plan_cache.h"
#include "code/simd.h"

/* With no @matrix, builds the layout's own. */
static struct lrc_code *construct(struct lrc_layout layout, const u8 *matrix)
{
	struct lrc_code *code;
	int err;

	if (lrc_layout_check(layout.k, layout.l, layout.r))
		return ERR_PTR(-EINVAL);
	err = lrc_simd_prepare();
	if (err)
		return ERR_PTR(err);

	code = kzalloc(sizeof(*code) + lrc_matrix_size(layout), GFP_KERNEL);
	if (!code)
		return ERR_PTR(-ENOMEM);
	code->layout = layout;
	code->n = lrc_layout_width(layout);
	code->matrix = (u8 *)(code + 1);
	if (matrix)
		memcpy(code->matrix, matrix, lrc_matrix_size(layout));
	else
		lrc_matrix_build(layout, code->matrix);

	err = lrc_matrix_groups(layout, code->matrix, code->group);
	if (err)
		goto free_code;
	for (unsigned int f = 0; f < code->n; f++)
		if (code->group[f] != LRC_NO_GROUP)
			code->members[code->group[f]] |= BIT_ULL(f);

	code->plans = lrc_plan_cache_create(code);
	if (!code->plans) {
		err = -ENOMEM;
		goto free_code;
	}
	lrc_margin_init(code);
	return code;

free_code:
	kfree(code);
	return ERR_PTR(err);
}

struct lrc_code *lrc_code_create(struct lrc_layout layout)
{
	return construct(layout, NULL);
}

struct lrc_code *lrc_code_from_matrix(struct lrc_layout layout, const u8 *matrix)
{
	return matrix ? construct(layout, matrix) : ERR_PTR(-EINVAL);
}

void lrc_code_destroy(struct lrc_code *code)
{
	if (IS_ERR_OR_NULL(code))
		return;
	lrc_plan_cache_destroy(code->plans);
	kfree(code);
}

void lrc_code_encode(const struct lrc_code *code, u8 *const *frags, size_t len)
{
	lrc_plan_run(lrc_plan_for_encoding(code), frags, len);
}

/*
 * The common repair needs no algebra and no lock: one fragment from the rest of
 * its group. Returns those, or zero if this is another case. Wanted fragments of
 * other groups are such a case, since they may stand in for some of these.
 */
static u64 local_sources(const struct lrc_code *code, u64 have, u64 want)
{
	u64 missing = want & ~have;
	u64 group = lrc_code_group_of(code, __ffs64(missing));

	if ((missing & (missing - 1)) || (want & ~group) || (group & ~have) != missing)
		return 0;
	return group & ~missing;
}

int lrc_code_sources(const struct lrc_code *code, u64 have, u64 want, u64 *sources)
{
	const struct lrc_plan *plan;

	if (want & ~lrc_first_fragments(code->n))
		return -EIO;
	have &= lrc_first_fragments(code->n);
	if (!(want & ~have)) {
		*sources = want;
		return 0;
	}
	*sources = local_sources(code, have, want);
	if (*sources)
		return 0;

	plan = lrc_plan_get(code, have, want);
	if (!plan)
		return -EIO;
	*sources = plan->reads | (want & have);
	lrc_plan_put(code, plan);
	return 0;
}

int lrc_code_decode(const struct lrc_code *code, u64 have, u64 want, u8 *const *frags,
		    size_t len)
{
	const struct lrc_plan *plan;
	u64 local;

	if (want & ~lrc_first_fragments(code->n))
		return -EIO;
	have &= lrc_first_fragments(code->n);
	if (!(want & ~have))
		return 0;
	local = local_sources(code, have, want);
	if (local) {
		struct lrc_plan sum;

		lrc_plan_single_sum(&sum, __ffs64(want & ~have), local);
		lrc_plan_run(&sum, frags, len);
		return 0;
	}

	plan = lrc_plan_get(code, have, want);
	if (!plan)
		return -EIO;
	lrc_plan_run(plan, frags, len);
	lrc_plan_put(code, plan);
	return 0;
}
