// SPDX-License-Identifier: GPL-2.0-only
/* Switching stacks, and telling ASan about it. */
#include <sys/mman.h>

#include "task_fiber.h"

#ifdef SHIM_SANITIZED
#include <sanitizer/asan_interface.h>
#else
#define __sanitizer_start_switch_fiber(save, stack, size)	((void)(save))
#define __sanitizer_finish_switch_fiber(saved, stack, size)	((void)(saved))
#define __asan_unpoison_memory_region(start, size)		((void)(start), (void)(size))
#endif

#define STACK_BYTES SZ_512K
#define GUARD_BYTES SZ_64K

#ifdef __x86_64__
/* swapcontext() makes a system call, and ASan clears the whole stack's shadow each time. */
#define SAVED_REGISTERS 6

asm(".pushsection .text\n"
	"fiber_swap_stacks:\n"
	"push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
	"mov %rsp, (%rdi)\n"
	"mov %rsi, %rsp\n"
	"pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp\n"
	"ret\n"
	".popsection\n");

static void set_entry(struct fiber_context *context, void (*entry)(void))
{
	/* The registers, where to return to, and a null return address for @entry itself. */
	void **frame = (void **)((char *)context->stack + STACK_BYTES) - (SAVED_REGISTERS + 2);

	memset(frame, 0, (SAVED_REGISTERS + 2) * sizeof(*frame));
	frame[SAVED_REGISTERS] = entry;
	context->stack_pointer = frame;
}

static void jump(struct fiber_context *from, struct fiber_context *to)
{
	fiber_swap_stacks(&from->stack_pointer, to->stack_pointer);
}
#else
static void set_entry(struct fiber_context *context, void (*entry)(void))
{
	getcontext(&context->registers);
	context->registers.uc_stack.ss_sp = (void *)context->stack;
	context->registers.uc_stack.ss_size = STACK_BYTES;
	context->stack_pointer = (void *)context->stack;
	makecontext(&context->registers, entry, 0);
}

static void jump(struct fiber_context *from, struct fiber_context *to)
{
	swapcontext(&from->registers, &to->registers);
}
#endif

void fiber_context_init(struct fiber_context *context, void (*entry)(void))
{
	if (context->stack) {
		/* The last owner's frames never returned, so their red zones are still there. */
		char *used = context->stack_pointer;

		__asan_unpoison_memory_region(used, (char *)context->stack + STACK_BYTES - used);
	} else {
		char *guard = mmap(NULL, GUARD_BYTES + STACK_BYTES, PROT_READ | PROT_WRITE,
				   MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);

		if (guard == MAP_FAILED || mprotect(guard, GUARD_BYTES, PROT_NONE))
			shim_panic("cannot map a fiber's stack: %s", strerror(errno));
		context->stack = guard + GUARD_BYTES;
		context->stack_size = STACK_BYTES;
	}
	set_entry(context, entry);
}

void fiber_context_entered(struct fiber_context *from)
{
	__sanitizer_finish_switch_fiber(NULL, &from->stack, &from->stack_size);
}

/* Uninstrumented, because a last switch destroys the ASan state that its locals would use. */
__attribute__((no_sanitize("address")))
void fiber_context_switch(struct fiber_context *from, struct fiber_context *to, bool last)
{
	void *asan_state = NULL;

	__sanitizer_start_switch_fiber(last ? NULL : &asan_state, to->stack, to->stack_size);
	jump(from, to);
	__sanitizer_finish_switch_fiber(asan_state, NULL, NULL);
}
