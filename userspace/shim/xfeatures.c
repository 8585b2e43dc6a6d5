// SPDX-License-Identifier: GPL-2.0-only
#include "xfeatures.h"

#ifdef __x86_64__
#include <cpuid.h>

int cpu_has_xfeatures(u64 needed, const char **name)
{
	unsigned int eax, ebx, ecx, edx;

	/* Without OSXSAVE, the instruction that reads XCR0 faults. */
	if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || !(ecx & bit_OSXSAVE))
		return 0;
	asm volatile("xgetbv" : "=a" (eax), "=d" (edx) : "c" (0));
	return !(needed & ~((u64)edx << 32 | eax));
}
#endif
