// SPDX-License-Identifier: GPL-2.0-only
/* A radix tree that only grows. Writers publish with release stores; readers take no lock. */
#include "memory.h"

#define NODE_BITS	6
#define NODE_SLOTS	BIT(NODE_BITS)

struct xa_node {
	unsigned int shift;	/* 0 in a leaf */
	u64 marks[XA_MARKS];	/* a bit for each slot that has the mark, or leads to one that has */
	void *slots[NODE_SLOTS];
};

#define load(slot)		__atomic_load_n(slot, __ATOMIC_ACQUIRE)
#define publish(slot, value)	__atomic_store_n(slot, value, __ATOMIC_RELEASE)

static bool covers(const struct xa_node *root, unsigned long index)
{
	return root && index >> root->shift < NODE_SLOTS;
}

static void **slot_of(struct xa_node *node, unsigned long index)
{
	return &node->slots[(index >> node->shift) % NODE_SLOTS];
}

void *xa_load(struct xarray *xa, unsigned long index)
{
	struct xa_node *node = load(&xa->root);

	if (!covers(node, index))
		return NULL;
	while (node && node->shift)
		node = load(slot_of(node, index));
	return node ? load(slot_of(node, index)) : NULL;
}

/* The kernel drops the lock to allocate; here the lock is simply held. */
static struct xa_node *new_node(unsigned int shift, struct xa_node *first, gfp_t gfp)
{
	struct xa_node *node = shim_backend_alloc(sizeof(*node), sizeof(void *), gfp);

	if (!node)
		return NULL;
	*node = (struct xa_node){ .shift = shift, .slots = { first } };
	for (int mark = 0; first && mark < XA_MARKS; mark++)
		node->marks[mark] = first->marks[mark] != 0;
	return node;
}

static void **create_slot(struct xarray *xa, unsigned long index, gfp_t gfp)
{
	struct xa_node *node = xa->root;

	while (!covers(node, index)) {
		node = new_node(node ? node->shift + NODE_BITS : 0, node, gfp);
		if (!node)
			return NULL;
		publish(&xa->root, node);
	}
	while (node && node->shift) {
		void **slot = slot_of(node, index);

		if (!*slot)
			publish(slot, new_node(node->shift - NODE_BITS, NULL, gfp));
		node = *slot;
	}
	return node ? slot_of(node, index) : NULL;
}

/* Returns whether anything under @node has the mark afterwards. */
static bool assign_mark(struct xa_node *node, unsigned long index, xa_mark_t mark, bool set)
{
	void **slot = slot_of(node, index);
	u64 bit = BIT_ULL(slot - node->slots);

	set = *slot && (node->shift ? assign_mark(*slot, index, mark, set) : set);
	publish(&node->marks[mark], set ? node->marks[mark] | bit : node->marks[mark] & ~bit);
	return node->marks[mark];
}

void shim_xa_assign_mark(struct xarray *xa, unsigned long index, xa_mark_t mark, bool set)
{
	spin_lock(&xa->lock);
	if (covers(xa->root, index))
		assign_mark(xa->root, index, mark, set);
	spin_unlock(&xa->lock);
}

void *xa_store(struct xarray *xa, unsigned long index, void *entry, gfp_t gfp)
{
	void *old = NULL;

	if (gfp & __GFP_DIRECT_RECLAIM)
		might_sleep();
	spin_lock(&xa->lock);
	if (entry || xa_load(xa, index)) {
		void **slot = create_slot(xa, index, gfp);

		old = slot ? xchg(slot, entry) : ERR_PTR(-ENOMEM);
		for (int mark = 0; !entry && mark < XA_MARKS; mark++)
			assign_mark(xa->root, index, mark, false);
	}
	spin_unlock(&xa->lock);
	return old;
}

/* The first entry under @node, whose span begins at @base, at or after *@index. */
static void *find_from(struct xa_node *node, unsigned long base, unsigned long *index,
		       xa_mark_t filter)
{
	unsigned long first = *index > base ? (*index - base) >> node->shift : 0;
	u64 wanted = filter == XA_PRESENT ? ~0ULL : load(&node->marks[filter]);

	for (unsigned long i = first; i < NODE_SLOTS; i++) {
		void *entry = wanted & BIT_ULL(i) ? load(&node->slots[i]) : NULL;

		if (entry && node->shift)
			entry = find_from(entry, base + (i << node->shift), index, filter);
		else if (entry)
			*index = base + i;
		if (entry)
			return entry;
	}
	return NULL;
}

static void *find_between(struct xarray *xa, unsigned long first, unsigned long last,
			  unsigned long *index, xa_mark_t filter)
{
	struct xa_node *root = load(&xa->root);
	void *entry = root ? find_from(root, 0, &first, filter) : NULL;

	if (!entry || first > last)
		return NULL;
	*index = first;
	return entry;
}

void *xa_find(struct xarray *xa, unsigned long *index, unsigned long last, xa_mark_t filter)
{
	return find_between(xa, *index, last, index, filter);
}

void *xa_find_after(struct xarray *xa, unsigned long *index, unsigned long last, xa_mark_t filter)
{
	return *index < last ? find_between(xa, *index + 1, last, index, filter) : NULL;
}

static void free_tree(struct xa_node *node)
{
	for (unsigned int i = 0; node && node->shift && i < NODE_SLOTS; i++)
		free_tree(node->slots[i]);
	kfree(node);
}

void xa_destroy(struct xarray *xa)
{
	free_tree(xchg(&xa->root, NULL));
}
