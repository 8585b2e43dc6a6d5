/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Erasure codes over GF(2^8). Fragments are numbered data first (k), then
 * local parities (l), then global parities (r). A set of fragments is a u64.
 *
 * Only the constructors allocate. Every function may sleep on a mutex, and
 * may be called from many threads at once.
 */
#ifndef LRC_CODE_H
#define LRC_CODE_H

#include "kapi.h"

#define LRC_MAX_FRAGMENTS	64
/* Buffer lengths are multiples of this. Buffers need no alignment. */
#define LRC_CODE_UNIT		64
/* The group of a global parity, and of every fragment when l = 0. */
#define LRC_NO_GROUP		0xff

struct lrc_layout {
	u8 k, l, r;
};

struct lrc_plan_cache;

struct lrc_code {
	struct lrc_layout layout;
	u8 n;
	u8 group[LRC_MAX_FRAGMENTS];
	/* l + r rows of k coefficients: parity i = sum of matrix[i * k + j] * data j. */
	u8 *matrix;
	struct lrc_plan_cache *plans;
	/* The fragments of each local group, its parity included. */
	u64 members[LRC_MAX_FRAGMENTS / 2];
	/* Losses that this matrix is proven to survive: the layout's, unless it is an odd one. */
	u8 tolerance;
	/* Proven maximally recoverable, which makes lrc_code_margin() exact. */
	bool maximal;
};

/* The fragments of the local group that @fragment is in, or zero if it is in none. */
static inline u64 lrc_code_group_of(const struct lrc_code *code, unsigned int fragment)
{
	return code->group[fragment] == LRC_NO_GROUP ? 0 : code->members[code->group[fragment]];
}

static inline unsigned int lrc_layout_width(struct lrc_layout layout)
{
	return layout.k + layout.l + layout.r;
}

static inline bool lrc_layout_equal(struct lrc_layout a, struct lrc_layout b)
{
	return a.k == b.k && a.l == b.l && a.r == b.r;
}

/* How many fragments, whichever they are, may be lost. */
static inline unsigned int lrc_layout_tolerance(struct lrc_layout layout)
{
	return layout.r + (layout.l ? 1 : 0);
}

/* The set of fragments 0 to count - 1. */
static inline u64 lrc_first_fragments(unsigned int count)
{
	return count >= 64 ? ~0ULL : BIT_ULL(count) - 1;
}

#define lrc_for_each_fragment(f, set)						\
	for (u64 rest_##f = (set); rest_##f && ((f) = __ffs64(rest_##f), true);	\
	     rest_##f &= rest_##f - 1)

/* NULL if k, l, r is a layout, else why it is not. */
const char *lrc_layout_check(unsigned int k, unsigned int l, unsigned int r);

/*
 * Both return an ERR_PTR on failure. A stored matrix is untrusted: -EINVAL. They
 * allocate with GFP_KERNEL, so an I/O path calls them with reclaim turned off.
 */
struct lrc_code *lrc_code_create(struct lrc_layout layout);
struct lrc_code *lrc_code_from_matrix(struct lrc_layout layout, const u8 *matrix);
void lrc_code_destroy(struct lrc_code *code);

/* Computes every parity in @frags from the data there, in one pass. */
void lrc_code_encode(const struct lrc_code *code, u8 *const *frags, size_t len);

/* Whether all data survives the loss of @lost, by rank. */
bool lrc_code_decodable(const struct lrc_code *code, u64 lost);

/*
 * How many more fragments, whichever they are, may be lost after @lost, or -1
 * if @lost is not decodable. Never too high, and cheap enough to ask of every
 * region in turn.
 */
int lrc_code_margin(const struct lrc_code *code, u64 lost);

/*
 * Chooses the fewest fragments of @have that yield all of @want. A wanted
 * fragment that is in @have is its own source. Returns -EIO if there is no
 * way. A part of the data can be within reach when the whole is not.
 */
int lrc_code_sources(const struct lrc_code *code, u64 have, u64 want, u64 *sources);

/*
 * Fills in the fragments of @want that are not in @have. It reads only what
 * lrc_code_sources() names for the same sets; other entries of @frags may be
 * NULL. Passing those sources as @have works too.
 */
int lrc_code_decode(const struct lrc_code *code, u64 have, u64 want, u8 *const *frags,
		    size_t len);

/*
 * Checks freshly encoded fragments by decoding several loss patterns, chosen
 * by @seed, and comparing with the data. @scratch holds LRC_TRIAL_SCRATCH
 * buffers of @len bytes, end to end. Returns -EILSEQ on a mismatch.
 */
#define LRC_TRIAL_SCRATCH	4
int lrc_code_trial(const struct lrc_code *code, u8 *const *frags, size_t len, u32 seed,
		   u8 *scratch);

/*
 * Chooses the instruction set, once, before any code is made: @name, or the
 * best that the CPU has if it is NULL, "" or "auto". The choice is tested
 * against the portable one. If it fails, a warning is logged and the next slower
 * one is tried. Returns -EINVAL for an unknown name, -ENODEV if the CPU lacks
 * it, and -EILSEQ if even the portable code gives two answers to one question.
 */
int lrc_simd_select(const char *name);
const char *lrc_simd_name(void);

#endif
