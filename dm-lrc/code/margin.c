// SPDX-License-Identifier: GPL-2.0-only
/* How far a region is from data loss. Documentation/codes.md has the reasoning. */
#include "code/margin.h"
#include "code/matrix.h"

/* Bounds the time spent on a matrix that no construction vouches for. */
#define MAX_PATTERNS_TRIED	8192

/* The next larger number with as many bits set, or zero if that overflows. */
static u64 next_pattern(u64 set)
{
	u64 carried = set + BIT_ULL(__ffs64(set));

	return carried ? carried | ((set ^ carried) >> 2 >> __ffs64(set)) : 0;
}

static unsigned int tolerance_by_search(const struct lrc_code *code)
{
	unsigned int most = lrc_layout_tolerance(code->layout);
	u64 all = lrc_first_fragments(code->n);
	unsigned int tried = 0;

	for (unsigned int count = 1; count <= most; count++)
		for (u64 lost = lrc_first_fragments(count); lost && lost <= all;
		     lost = next_pattern(lost))
			if (++tried > MAX_PATTERNS_TRIED || !lrc_code_decodable(code, lost))
				return count - 1;
	return most;
}

void lrc_margin_init(struct lrc_code *code)
{
	if (lrc_matrix_is_standard(code->layout, code->matrix)) {
		code->tolerance = lrc_layout_tolerance(code->layout);
		code->maximal = lrc_matrix_standard_is_maximal(code->layout);
	} else {
		code->tolerance = tolerance_by_search(code);
		code->maximal = false;
	}
}

int lrc_code_margin(const struct lrc_code *code, u64 lost)
{
	int count, groups_hit = 0, lone = 0, slack;

	lost &= lrc_first_fragments(code->n);
	count = (int)hweight64(lost);
	for (unsigned int i = 0; lost && i < code->layout.l; i++) {
		u64 hit = lost & code->members[i];

		groups_hit += hit != 0;
		lone += hweight64(hit) == 1;
	}

	if (code->maximal) {
		/* Each group absorbs one loss, and each other loss takes a global parity. */
		slack = code->layout.r - (count - groups_hit);
		if (slack < 0)
			return -1;
		return slack + (code->layout.l && !groups_hit);
	}

	/* A loss alone in its group is free, until a second one there makes both count. */
	slack = code->tolerance - (count - lone);
	if (slack < 0)
		return lrc_code_decodable(code, lost) ? 0 : -1;
	return slack >= 2 * lone ? slack - lone : slack / 2;
}
