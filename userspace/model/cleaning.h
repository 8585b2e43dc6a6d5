/* SPDX-License-Identifier: GPL-2.0-only */
/* What cleaning costs once uniform random overwrites have gone on for long enough. */
#ifndef MODEL_CLEANING_H
#define MODEL_CLEANING_H

/* The live share of a victim, where @live is that of all data regions, from 0 to under 1. */
double cleaning_victim_share(double live);
/* Blocks that the cleaner moves for each one that is overwritten. */
double cleaning_moves(double live);

#endif
