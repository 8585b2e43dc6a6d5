/* SPDX-License-Identifier: GPL-2.0-only */
/* A progress bar on standard error, if that is a terminal. */
#ifndef LRCCTL_PROGRESS_H
#define LRCCTL_PROGRESS_H

#include "lrcctl/util/cli.h"

/* All zeros at first. */
struct progress {
	double since, drawn;
	u64 first;	/* what was done at @since */
};

void progress_show(struct progress *progress, const char *what, u64 done, u64 total);
/* Call it before printing anything else. */
void progress_clear(struct progress *progress);

#endif
