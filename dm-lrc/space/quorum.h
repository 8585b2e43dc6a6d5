/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LRC_QUORUM_H
#define LRC_QUORUM_H

#include "member/pool.h"

/* See lrc_array_may_be_stale(). Needs pool->lock. */
bool lrc_pool_may_be_stale(struct lrc_pool *pool);

#endif
