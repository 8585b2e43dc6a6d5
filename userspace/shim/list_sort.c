// SPDX-License-Identifier: GPL-2.0-only
#include "shim.h"

/* A merge sort, which keeps equal items in their order as the kernel's does. */
void list_sort(void *context, struct list_head *head, list_cmp_func_t compare)
{
	struct list_head *at = head->next;
	LIST_HEAD(front);

	if (head->next == head->prev)
		return;
	while (at != head && at->next != head) {
		at = at->next->next;
		list_move_tail(head->next, &front);
	}
	list_sort(context, &front, compare);
	list_sort(context, head, compare);
	for (at = head->next; !list_empty(&front);) {
		if (at == head || compare(context, front.next, at) <= 0)
			list_move_tail(front.next, at);
		else
			at = at->next;
	}
}
