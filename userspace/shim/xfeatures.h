/* SPDX-License-Identifier: GPL-2.0-only */
/* Which x86 vector registers the operating system has enabled, as in <asm/fpu/api.h>. */
#ifndef SHIM_XFEATURES_H
#define SHIM_XFEATURES_H

#include "base.h"

/* Bits of the register XCR0. */
#define XFEATURE_MASK_SSE	0x02
#define XFEATURE_MASK_YMM	0x04
#define XFEATURE_MASK_AVX512	0xe0

/* @name must be NULL. */
int cpu_has_xfeatures(u64 needed, const char **name);

#endif
