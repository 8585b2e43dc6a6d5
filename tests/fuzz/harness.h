/* SPDX-License-Identifier: GPL-2.0-only */
/* What all the fuzzers share. See README.md. */
#ifndef FUZZ_HARNESS_H
#define FUZZ_HARNESS_H

#include "../fixtures/golden.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

#define require(condition, ...) do {		\
	if (!(condition))			\
		shim_panic(__VA_ARGS__);	\
} while (0)

/* Runs @fn on the deterministic scheduler, with bounded memory. A hang or a leak is a crash. */
void run_on_fibers(void (*fn)(void *arg), void *arg);

/* A reason for a refusal is one line of printable text. */
void check_reason(const struct lrc_error *why);

#endif
