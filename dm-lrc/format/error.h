/* SPDX-License-Identifier: GPL-2.0-only */
/* Why something was refused, in a sentence for the user. */
#ifndef LRC_ERROR_H
#define LRC_ERROR_H

#include "kapi.h"

struct lrc_error {
	char text[256];
};

/* Evaluates to @code. */
#define lrc_refuse(why, code, ...) \
	(scnprintf((why)->text, sizeof((why)->text), __VA_ARGS__), (code))

#endif
