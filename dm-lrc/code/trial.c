// SPDX-License-Identifier: GPL-2.0-only
/*
 * The trial decodes of "Erasure Coding in Windows Azure Storage" (Huang et al.,
 * 2012), section 4.4, for any layout: one data fragment through each parity in
 * turn, and then two, three and four at once, spread over the groups.
 */
#include "code/code.h"

struct trial {
	const struct lrc_code *code;
	u8 *const *frags;
	u8 *scratch;
	size_t len;
	u32 random;
};

/* Returns one fragment of @set, which is not empty, as a set. */
static u64 pick(struct trial *trial, u64 set)
{
	unsigned int skip;

	trial->random = trial->random * 1664525U + 1013904223U;
	skip = ((u64)trial->random * hweight64(set)) >> 32;
	while (skip--)
		set &= set - 1;
	return BIT_ULL(__ffs64(set));
}

static u64 pick_across_groups(struct trial *trial, unsigned int count)
{
	u64 data = lrc_first_fragments(trial->code->layout.k);
	u64 lost = 0, candidates = 0;

	while (count--) {
		u64 one;

		if (!candidates)
			candidates = data & ~lost;
		one = pick(trial, candidates);
		lost |= one;
		candidates &= ~(one | lrc_code_group_of(trial->code, __ffs64(one)));
	}
	return lost;
}

static noinline bool decodes(const struct trial *trial, u64 have, u64 lost)
{
	u8 *frags[LRC_MAX_FRAGMENTS];
	u8 *next = trial->scratch;
	unsigned int f;

	memcpy(frags, trial->frags, trial->code->n * sizeof(*frags));
	lrc_for_each_fragment(f, lost) {
		frags[f] = next;
		next += trial->len;
	}
	if (lrc_code_decode(trial->code, have & ~lost, lost, frags, trial->len))
		return false;
	lrc_for_each_fragment(f, lost)
		if (memcmp(frags[f], trial->frags[f], trial->len) != 0)
			return false;
	return true;
}

int lrc_code_trial(const struct lrc_code *code, u8 *const *frags, size_t len, u32 seed,
		   u8 *scratch)
{
	struct trial trial = {
		.code = code, .frags = frags, .scratch = scratch, .len = len,
		/* Callers pass small consecutive numbers. */
		.random = seed * 0x9e3779b1U,
	};
	unsigned int k = code->layout.k;
	u64 data = lrc_first_fragments(k);

	for (unsigned int parity = k; parity < code->n; parity++) {
		u64 covered = lrc_code_group_of(code, parity) & data;

		if (!decodes(&trial, data | BIT_ULL(parity), pick(&trial, covered ?: data)))
			return -EILSEQ;
	}
	for (unsigned int count = 2; count <= LRC_TRIAL_SCRATCH && count <= k; count++) {
		u64 lost = pick_across_groups(&trial, count);

		if (lrc_code_margin(code, lost) >= 0 &&
		    !decodes(&trial, lrc_first_fragments(code->n), lost))
			return -EILSEQ;
	}
	return 0;
}
