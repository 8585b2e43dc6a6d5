/* SPDX-License-Identifier: GPL-2.0-only */
/* The originals of the functions that module.mk has the linker wrap. */
#ifndef BENCH_SCALE_WRAPPED_H
#define BENCH_SCALE_WRAPPED_H

#include "space/region.h"

u32 __real_lrc_block_checksum(enum lrc_checksum_kind kind, const void *block);
void __real_shim_mutex_lock(struct mutex *lock, const char *site);
void __real_mutex_unlock(struct mutex *lock);
void __real_shim_task_preempt(void);
void *__real_xa_find(struct xarray *xa, unsigned long *index, unsigned long last, xa_mark_t filter);
int __real_lrc_code_margin(const struct lrc_code *code, u64 lost);
bool __real_lrc_cleaner_must_empty(const struct lrc_pool *pool, const struct lrc_region *region);

#endif
