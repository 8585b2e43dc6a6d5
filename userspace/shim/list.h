/* SPDX-License-Identifier: GPL-2.0-only */
/* Circular lists and hash chains. */
#ifndef SHIM_LIST_H
#define SHIM_LIST_H

#include "base.h"

struct list_head {
	struct list_head *next, *prev;
};

#define LIST_HEAD_INIT(name)	{ &(name), &(name) }
#define LIST_HEAD(name)		struct list_head name = LIST_HEAD_INIT(name)

static inline void shim_list_join(struct list_head *left, struct list_head *right)
{
	left->next = right;
	right->prev = left;
}

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	shim_list_join(head, head);
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline void list_add(struct list_head *item, struct list_head *head)
{
	shim_list_join(item, head->next);
	shim_list_join(head, item);
}

static inline void list_del(struct list_head *item)
{
	shim_list_join(item->prev, item->next);
	*item = (struct list_head){ NULL, NULL };
}

static inline void list_del_init(struct list_head *item)
{
	list_del(item);
	INIT_LIST_HEAD(item);
}

static inline void list_move(struct list_head *item, struct list_head *head)
{
	list_del(item);
	list_add(item, head);
}

static inline void list_move_tail(struct list_head *item, struct list_head *head)
{
	list_del(item);
	list_add(item, head->prev);
}

static inline void list_splice(const struct list_head *list, struct list_head *head)
{
	if (list_empty(list))
		return;
	shim_list_join(list->prev, head->next);
	shim_list_join(head, list->next);
}

static inline void list_splice_init(struct list_head *list, struct list_head *head)
{
	list_splice(list, head);
	INIT_LIST_HEAD(list);
}

typedef int (*list_cmp_func_t)(void *context, const struct list_head *a, const struct list_head *b);
void list_sort(void *context, struct list_head *head, list_cmp_func_t compare);

#define list_add_tail(item, head)		list_add(item, (head)->prev)
#define list_splice_tail_init(list, head)	list_splice_init(list, (head)->prev)
#define list_is_last(item, head)		((item)->next == (head))
#define list_entry(p, type, m)			container_of(p, type, m)
#define list_first_entry(head, type, m)		list_entry((head)->next, type, m)
#define list_last_entry(head, type, m)		list_entry((head)->prev, type, m)
#define list_next_entry(p, m)			list_entry((p)->m.next, typeof(*(p)), m)
#define list_first_entry_or_null(head, type, m) \
	(list_empty(head) ? NULL : list_first_entry(head, type, m))
/* At the end of a walk @p is no real entry, so this compares without dereferencing it. */
#define list_entry_is_head(p, head, m) \
	((const char *)(p) + offsetof(typeof(*(p)), m) == (const char *)(head))

#define shim_list_step(p, m, way) list_entry(((struct list_head *)(void *)		\
	((char *)(p) + offsetof(typeof(*(p)), m)))->way, typeof(*(p)), m)
#define shim_list_walk(p, head, m, way)							\
	for ((p) = list_entry((head)->way, typeof(*(p)), m); !list_entry_is_head(p, head, m); \
	     (p) = shim_list_step(p, m, way))
#define shim_list_walk_safe(p, n, head, m, way)						\
	for ((p) = list_entry((head)->way, typeof(*(p)), m);				\
	     (n) = shim_list_step(p, m, way), !list_entry_is_head(p, head, m); (p) = (n))
#define list_for_each_entry(p, head, m)			shim_list_walk(p, head, m, next)
#define list_for_each_entry_reverse(p, head, m)		shim_list_walk(p, head, m, prev)
#define list_for_each_entry_safe(p, n, head, m)		shim_list_walk_safe(p, n, head, m, next)

struct hlist_node {
	struct hlist_node *next, **pprev;
};

struct hlist_head {
	struct hlist_node *first;
};

#define INIT_HLIST_HEAD(head) ((head)->first = NULL)

static inline void hlist_add_head(struct hlist_node *node, struct hlist_head *head)
{
	*node = (struct hlist_node){ head->first, &head->first };
	if (node->next)
		node->next->pprev = &node->next;
	head->first = node;
}

/* As in the kernel, the node is left poisoned and does not count as unhashed. */
static inline void hlist_del(struct hlist_node *node)
{
	*node->pprev = node->next;
	if (node->next)
		node->next->pprev = node->pprev;
	*node = (struct hlist_node){ ERR_PTR(-EFAULT), ERR_PTR(-EFAULT) };
}

#define hlist_entry(p, type, m)		container_of(p, type, m)
#define hlist_entry_safe(p, type, m)	((p) ? hlist_entry(p, type, m) : NULL)
#define hlist_for_each_entry(p, head, m)				\
	for ((p) = hlist_entry_safe((head)->first, typeof(*(p)), m); (p); \
	     (p) = hlist_entry_safe((p)->m.next, typeof(*(p)), m))

#endif
