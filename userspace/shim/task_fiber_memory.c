// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tracks allocations, so that a power cut can free them. They are kept in a hash
 * set, since a header on each would hide underruns from ASan.
 */
#include <stdlib.h>

#include "task_fiber.h"

/* Fresh memory is filled this far, so that a read of it misbehaves alike in every run. */
#define POISON_BYTES	SZ_64K
#define POISON		0xa5

bool (*fiber_fail_allocation)(size_t size, gfp_t gfp);

static bool tracking;
static void **slots;	/* linear probing, at most half full */
static size_t capacity, live;

static void **slot_for(const void *memory)
{
	size_t i = hash_64((uintptr_t)memory, ilog2(capacity));

	while (slots[i] && slots[i] != memory)
		i = (i + 1) & (capacity - 1);
	return &slots[i];
}

static void grow(void)
{
	size_t old_capacity = capacity;
	void **old = slots;

	capacity = max_t(size_t, 2 * capacity, SZ_1K);
	slots = calloc(capacity, sizeof(*slots));
	if (!slots)
		shim_panic("out of memory");
	for (size_t i = 0; i < old_capacity; i++)
		if (old[i])
			*slot_for(old[i]) = old[i];
	free(old);
}

static void forget(void **slot)
{
	*slot = NULL;
	live--;
	/* The entries behind it may have probed past it. */
	for (size_t i = slot - slots + 1; slots[i &= capacity - 1]; i++) {
		void *moved = slots[i];

		slots[i] = NULL;
		*slot_for(moved) = moved;
	}
}

void *shim_backend_alloc(size_t size, size_t align, gfp_t gfp)
{
	void *memory;

	if (fiber_fail_allocation && fiber_fail_allocation(size, gfp))
		return NULL;
	if (posix_memalign(&memory, align, size))
		shim_panic("out of memory");
	if (!(gfp & __GFP_ZERO))
		memset(memory, POISON, min_t(size_t, size, POISON_BYTES));
	if (tracking) {
		if (2 * ++live > capacity)
			grow();
		*slot_for(memory) = memory;
	}
	return memory;
}

void shim_backend_free(void *memory)
{
	void **slot = live ? slot_for(memory) : NULL;

	if (slot && *slot)
		forget(slot);
	free(memory);
}

void fiber_track_allocations(bool track)
{
	tracking = track;
}

static int compare_addresses(const void *left, const void *right)
{
	uintptr_t a = *(const uintptr_t *)left, b = *(const uintptr_t *)right;

	return a < b ? -1 : a > b;
}

void fiber_free_allocations(void)
{
	size_t count = 0;

	for (size_t i = 0; i < capacity; i++) {
		void *memory = slots[i];

		slots[i] = NULL;
		if (memory)
			slots[count++] = memory;
	}
	/* The hash order varies with the heap's base, and would vary which addresses are reused. */
	if (count)
		qsort((void *)slots, count, sizeof(*slots), compare_addresses);
	while (count--) {
		free(slots[count]);
		slots[count] = NULL;
	}
	live = 0;
}

size_t fiber_live_allocations(void)
{
	return live;
}
