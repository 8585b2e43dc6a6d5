/* SPDX-License-Identifier: GPL-2.0-only */
/* Seeded random numbers that are the same on every machine: SplitMix64. */
#ifndef MODEL_RANDOM_H
#define MODEL_RANDOM_H

#include "kapi.h"

static inline u64 random_next(u64 *state)
{
	u64 z = *state += 0x9e3779b97f4a7c15ULL;

	z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
	return z ^ (z >> 31);
}

static inline u32 random_below(u64 *state, u32 limit)
{
	return ((random_next(state) >> 32) * limit) >> 32;
}

/* Between 0 and 1, and never either. */
static inline double random_share(u64 *state)
{
	return ((double)(random_next(state) >> 12) + 0.5) / (double)BIT_ULL(52);
}

#endif
