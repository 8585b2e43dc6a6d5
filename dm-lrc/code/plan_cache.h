/* SPDX-License-Identifier: GPL-2.0-only */
/* Each code's plans and its room for linear algebra, all allocated with the code. */
#ifndef LRC_PLAN_CACHE_H
#define LRC_PLAN_CACHE_H

#include "code/plan.h"

#define LRC_CACHED_PLANS	32

/* Needs the code's matrix and groups. Returns NULL if there is no memory. */
struct lrc_plan_cache *lrc_plan_cache_create(const struct lrc_code *code);
void lrc_plan_cache_destroy(struct lrc_plan_cache *cache);

const struct lrc_plan *lrc_plan_for_encoding(const struct lrc_code *code);

/*
 * The plan for the fragments of @want that are not in @have, or NULL if there is
 * no way. It stays valid until it is put. A caller holds one plan at a time,
 * because this waits while every entry is held.
 */
const struct lrc_plan *lrc_plan_get(const struct lrc_code *code, u64 have, u64 want);
void lrc_plan_put(const struct lrc_code *code, const struct lrc_plan *plan);

#endif
