/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads a fuzzer's input as edits to a golden array, and puts the result through the engine. */
#ifndef FUZZ_DISK_H
#define FUZZ_DISK_H

#include "forge.h"

/* Edits go to the kinds of structure from @first to @last. */
void fuzz_disk(const u8 *data, size_t size, enum structure_kind first, enum structure_kind last);

#endif
