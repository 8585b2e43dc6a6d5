/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A userspace stand-in for the kernel API that dm-lrc/kapi.h names. Each name
 * means what it means in the kernel. Whatever blocks or tells the time rests on
 * task.h, which has two backends: threads, and the simulator's fibers (fiber.h).
 *
 * uuid_t here is the kernel's, so a file cannot also include <uuid/uuid.h>.
 */
#ifndef SHIM_SHIM_H
#define SHIM_SHIM_H

#include "base.h"
#include "atomic.h"
#include "list.h"
#include "lib.h"
#include "task.h"
#include "sync.h"
#include "memory.h"
#include "workqueue.h"

#endif
