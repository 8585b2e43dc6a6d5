// SPDX-License-Identifier: GPL-2.0-only
/* Fuzzes the superblock, and how the members' copies of it are reconciled. */
#include "disk.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	fuzz_disk(data, size, SUPERBLOCK, SUPERBLOCK);
	return 0;
}
