// SPDX-License-Identifier: GPL-2.0-only
/* Fuzzes the region table, the log, the map and the reverse map: together, as they must agree. */
#include "disk.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	fuzz_disk(data, size, TABLE_RECORD, RMAP_PAGE);
	return 0;
}
