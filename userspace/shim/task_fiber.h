/* SPDX-License-Identifier: GPL-2.0-only */
/* What the parts of the fiber backend share. */
#ifndef SHIM_TASK_FIBER_H
#define SHIM_TASK_FIBER_H

#include <ucontext.h>

#include "fiber.h"

/* A stack and its saved registers. All zeros stands for the thread's own. */
struct fiber_context {
	const void *stack;
	size_t stack_size;
	void *stack_pointer;
#ifndef __x86_64__
	ucontext_t registers;
#endif
};

/* Makes @context start in @entry, which must not return. It keeps the stack it has, if any. */
void fiber_context_init(struct fiber_context *context, void (*entry)(void));
/* The first thing that @entry must call. */
void fiber_context_entered(struct fiber_context *from);
/* @last says that @from will never be resumed. */
void fiber_context_switch(struct fiber_context *from, struct fiber_context *to, bool last);

/* In assembly: saves the registers and the stack pointer, and loads another set. */
void fiber_swap_stacks(void **save, void *load);

void fiber_track_allocations(bool track);
void fiber_free_allocations(void);

#endif
