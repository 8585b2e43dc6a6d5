/* SPDX-License-Identifier: GPL-2.0-only */
/* A coding library under test, behind one interface. */
#ifndef CODEC_SUBJECT_H
#define CODEC_SUBJECT_H

#include "code/code.h"

/* Bounds on the layouts that the benchmark uses. */
#define MAX_DATA	12
#define MAX_PARITY	4

struct task {
	/* Peers have no local groups, and use Reed-Solomon with as many parities. */
	struct lrc_layout layout;
	/* Rebuild this many data fragments, from the first on; zero means encode. */
	unsigned int losses;
	size_t len;
};

/* Tables and decoding matrices are made in open(), outside the timing. */
struct subject {
	const char *name;
	/* Returns false if the subject has no part in this task. */
	bool (*open)(const struct task *task, u8 *const *frags);
	/* The fragments of a row lie end to end. */
	void (*encode)(const struct task *task, u8 **frags);
	void (*decode)(const struct task *task, u8 **frags);
	void (*close)(void);
	/* It codes into buffers of its own, and open() has checked its output. */
	bool own_buffers;
};

extern const struct subject dm_lrc, dm_lrc_avx2, isal, isal_avx2, jerasure, erasurecode;

#endif
