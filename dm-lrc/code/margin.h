/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LRC_MARGIN_H
#define LRC_MARGIN_H

#include "code/code.h"

/* Sets @tolerance and @maximal in a code that is otherwise complete. */
void lrc_margin_init(struct lrc_code *code);

#endif
