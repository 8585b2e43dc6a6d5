// SPDX-License-Identifier: GPL-2.0-only
#include <linux/mm.h>

struct shrinker *probe(void)
{
	return shrinker_alloc(0, "probe");
}
