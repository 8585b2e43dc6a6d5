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

/**
 * lrc_layout_check() - Check a layout.
 * @k: data fragments
 * @l: local parities
 * @r: global parities
 *
 * Return: NULL if it is valid, else why it is not.
 */
const char *lrc_layout_check(unsigned int k, unsigned int l, unsigned int r);

/**
 * lrc_code_create() - Make the code for a layout.
 * @layout: the layout
 *
 * Context: It allocates with GFP_KERNEL, so an I/O path calls it with reclaim turned off.
 * Return: The code, or an ERR_PTR.
 */
struct lrc_code *lrc_code_create(struct lrc_layout layout);

/**
 * lrc_code_from_matrix() - Make a code from a stored matrix, which is not trusted.
 * @layout: the layout
 * @matrix: the parities' coefficients
 *
 * Context: As for lrc_code_create().
 * Return: The code, or an ERR_PTR: -EINVAL for a matrix that is not valid.
 */
struct lrc_code *lrc_code_from_matrix(struct lrc_layout layout, const u8 *matrix);

/**
 * lrc_code_destroy() - Free a code.
 * @code: the code
 */
void lrc_code_destroy(struct lrc_code *code);

/**
 * lrc_code_encode() - Compute every parity from the data, in one pass.
 * @code: the code
 * @frags: each fragment's memory
 * @len: bytes of each fragment
 */
void lrc_code_encode(const struct lrc_code *code, u8 *const *frags, size_t len);

/**
 * lrc_code_decodable() - Find out, by rank, whether all data survives a loss.
 * @code: the code
 * @lost: a bit for each fragment that is lost
 *
 * Return: True if it does.
 */
bool lrc_code_decodable(const struct lrc_code *code, u64 lost);

/**
 * lrc_code_margin() - Work out how many more fragments, whichever they are, may be lost.
 * @code: the code
 * @lost: a bit for each fragment that is lost
 *
 * It is never too high, and cheap enough to ask of every region in turn.
 *
 * Return: The margin, or -1 if @lost is not decodable.
 */
int lrc_code_margin(const struct lrc_code *code, u64 lost);

/**
 * lrc_code_sources() - Choose the fewest fragments that yield all the wanted ones.
 * @code: the code
 * @have: a bit for each fragment that can be read
 * @want: a bit for each fragment that is wanted
 * @sources: gets them
 *
 * A wanted fragment that is in @have is its own source. A part of the data can be within
 * reach when the whole is not.
 *
 * Return: 0, or -EIO if there is no way.
 */
int lrc_code_sources(const struct lrc_code *code, u64 have, u64 want, u64 *sources);

/**
 * lrc_code_decode() - Fill in the fragments of @want that are not in @have.
 * @code: the code
 * @have: a bit for each fragment that can be read
 * @want: a bit for each fragment that is wanted
 * @frags: each fragment's memory
 * @len: bytes of each fragment
 *
 * It reads only what lrc_code_sources() names for the same sets; other entries of @frags
 * may be NULL. Passing those sources as @have works too.
 *
 * Return: 0, or -EIO if there is no way.
 */
int lrc_code_decode(const struct lrc_code *code, u64 have, u64 want, u8 *const *frags,
		    size_t len);

#define LRC_TRIAL_SCRATCH	4

/**
 * lrc_code_trial() - Check freshly encoded fragments by decoding several loss patterns.
 * @code: the code
 * @frags: each fragment's memory
 * @len: bytes of each fragment
 * @seed: chooses the patterns
 * @scratch: LRC_TRIAL_SCRATCH buffers of @len bytes, end to end
 *
 * Return: 0, or -EILSEQ if a decode does not match the data.
 */
int lrc_code_trial(const struct lrc_code *code, u8 *const *frags, size_t len, u32 seed,
		   u8 *scratch);

/**
 * lrc_simd_select() - Choose the instruction set, once, before any code is made.
 * @name: its name; NULL, "" or "auto" for the best that the CPU has
 *
 * The choice is tested against the portable one. If it fails, a warning is logged and the
 * next slower one is tried.
 *
 * Return: 0, -EINVAL for an unknown name, -ENODEV if the CPU lacks it, or -EILSEQ if even
 * the portable code gives two answers to one question.
 */
int lrc_simd_select(const char *name);

/**
 * lrc_simd_name() - Name the instruction set in use.
 *
 * Return: The name.
 */
const char *lrc_simd_name(void);

#endif
