/* SPDX-License-Identifier: GPL-2.0-only */
/* Lets the kernel take back an array's idle buffers and caches. */
#ifndef LRC_SHRINKER_H
#define LRC_SHRINKER_H

#include "array/array.h"

struct shrinker;

/* For a started array. NULL if there is no memory. */
struct shrinker *lrc_shrinker_create(struct lrc_array *array);
/* Waits for calls in progress. Takes NULL. */
void lrc_shrinker_destroy(struct shrinker *shrinker);

#endif
