/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef LRC_TARGET_H
#define LRC_TARGET_H

#include <linux/device-mapper.h>

extern struct target_type lrc_target_type;

#endif
