/* SPDX-License-Identifier: GPL-2.0-only */
/* Allocation, memory pools and the xarray. */
#ifndef SHIM_MEMORY_H
#define SHIM_MEMORY_H

#include "sync.h"

#define __GFP_DIRECT_RECLAIM	0x01U
#define __GFP_IO		0x02U
#define __GFP_ZERO		0x04U
#define __GFP_NOWARN		0x10U
#define __GFP_NORETRY		0x20U
#define __GFP_NOMEMALLOC	0x40U
#define __GFP_RETRY_MAYFAIL	0x80U
#define GFP_NOWAIT		__GFP_NOWARN
#define GFP_NOIO		__GFP_DIRECT_RECLAIM
#define GFP_KERNEL		(__GFP_DIRECT_RECLAIM | __GFP_IO)

/* Multiples of 4096 bytes are aligned to 4096, which suits O_DIRECT. */
void *shim_kmalloc(size_t size, gfp_t gfp, const char *site);
void kfree(const void *memory);

#define kmalloc(size, gfp)		shim_kmalloc(size, gfp, SHIM_SITE)
#define kzalloc(size, gfp)		kmalloc(size, (gfp) | __GFP_ZERO)
#define kmalloc_array(n, size, gfp)	kmalloc(array_size(n, size), gfp)
#define kcalloc(n, size, gfp)		kzalloc(array_size(n, size), gfp)
#define kvmalloc			kmalloc
#define kvzalloc			kzalloc
#define kvmalloc_array			kmalloc_array
#define kvcalloc			kcalloc
#define kvfree				kfree
#define kvfree_rcu(pointer, head)	((void)sizeof((pointer)->head), kvfree(pointer))
#define is_vmalloc_addr(pointer)	false

struct rcu_head {
	void *unused;
};

/* A program may set these two, to play another machine. The default has 1 GiB, all of it free. */
extern unsigned long shim_total_pages, shim_available_pages;

#undef PAGE_SIZE
#define PAGE_SIZE		4096UL
#define totalram_pages()	READ_ONCE(shim_total_pages)
#define si_mem_available()	((long)READ_ONCE(shim_available_pages))

#define memalloc_noreclaim_save()		0U
#define memalloc_noreclaim_restore(flags)	((void)(flags))

typedef struct mempool {
	spinlock_t lock;	/* guards curr_nr and elements */
	int min_nr, curr_nr;
	void **elements;
	size_t size;
	wait_queue_head_t refilled;
} mempool_t;

int mempool_init_kmalloc_pool(mempool_t *pool, int min_nr, size_t size);
void mempool_exit(mempool_t *pool);
void *shim_mempool_alloc(mempool_t *pool, gfp_t gfp, const char *site);
void mempool_free(void *element, mempool_t *pool);
#define mempool_alloc(pool, gfp)	shim_mempool_alloc(pool, gfp, SHIM_SITE)

/* Nodes are freed only by xa_destroy(), which is why readers need neither a lock nor RCU. */
struct xarray {
	spinlock_t lock;	/* serialises writers */
	struct xa_node *root;
};

typedef unsigned int xa_mark_t;

void *xa_load(struct xarray *xa, unsigned long index);
void *xa_store(struct xarray *xa, unsigned long index, void *entry, gfp_t gfp);
void *xa_find(struct xarray *xa, unsigned long *index, unsigned long last, xa_mark_t filter);
void *xa_find_after(struct xarray *xa, unsigned long *index, unsigned long last, xa_mark_t filter);
void xa_destroy(struct xarray *xa);
void shim_xa_assign_mark(struct xarray *xa, unsigned long index, xa_mark_t mark, bool set);

#define xa_set_mark(xa, index, mark)	shim_xa_assign_mark(xa, index, mark, true)
#define xa_clear_mark(xa, index, mark)	shim_xa_assign_mark(xa, index, mark, false)
#define XA_MARK_0		0
#define XA_MARK_1		1
#define XA_MARKS		2
#define XA_PRESENT		8
#define xa_init(xa)		(*(xa) = (struct xarray){})
#define xa_mk_value(value)	((void *)((unsigned long)(value) << 1 | 1))
#define xa_to_value(entry)	((unsigned long)(entry) >> 1)
#define xa_for_each_range(xa, index, entry, first, last)				\
	for ((index) = (first), (entry) = xa_find(xa, &(index), last, XA_PRESENT); (entry); \
	     (entry) = xa_find_after(xa, &(index), last, XA_PRESENT))
#define xa_for_each_start(xa, index, entry, first) \
	xa_for_each_range(xa, index, entry, first, ULONG_MAX)
#define xa_for_each(xa, index, entry)	xa_for_each_start(xa, index, entry, 0)

static inline int xa_err(const void *entry)
{
	return entry == ERR_PTR(-ENOMEM) ? -ENOMEM : 0;
}

#endif
