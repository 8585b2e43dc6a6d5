/* SPDX-License-Identifier: GPL-2.0-only */
/* Memory ordering, atomic counters and bitmaps. */
#ifndef SHIM_ATOMIC_H
#define SHIM_ATOMIC_H

#include "base.h"

#define barrier()		__atomic_signal_fence(__ATOMIC_SEQ_CST)
#define smp_mb()		__atomic_thread_fence(__ATOMIC_SEQ_CST)
#define smp_rmb()		__atomic_thread_fence(__ATOMIC_ACQUIRE)
#define smp_wmb()		__atomic_thread_fence(__ATOMIC_RELEASE)
#define smp_mb__before_atomic()	barrier()
#define smp_mb__after_atomic()	barrier()
#define READ_ONCE(x)		__atomic_load_n(&(x), __ATOMIC_RELAXED)
#define WRITE_ONCE(x, v)	__atomic_store_n(&(x), v, __ATOMIC_RELAXED)
#define smp_load_acquire(p)	__atomic_load_n(p, __ATOMIC_ACQUIRE)
#define smp_store_release(p, v)	__atomic_store_n(p, v, __ATOMIC_RELEASE)
#define xchg(p, v)		({ __atomic_exchange_n(p, v, __ATOMIC_SEQ_CST); })
#define cmpxchg(p, old, new)	({ __sync_val_compare_and_swap(p, old, new); })
#define try_cmpxchg(p, old, new) \
	__atomic_compare_exchange_n(p, old, new, false, __ATOMIC_SEQ_CST, __ATOMIC_RELAXED)

typedef struct { int counter; } atomic_t;
typedef struct { s64 counter; } atomic64_t;
typedef struct { atomic_t refs; } refcount_t;

#define atomic_read(a)			READ_ONCE((a)->counter)
#define atomic_read_acquire(a)		smp_load_acquire(&(a)->counter)
#define atomic_set(a, n)		WRITE_ONCE((a)->counter, n)
#define atomic_xchg(a, v)	xchg(&(a)->counter, v)
#define atomic_try_cmpxchg(a, old, new)	try_cmpxchg(&(a)->counter, old, new)
#define atomic_fetch_add(n, a)		__atomic_fetch_add(&(a)->counter, n, __ATOMIC_SEQ_CST)
#define atomic_add_return(n, a)		__atomic_add_fetch(&(a)->counter, n, __ATOMIC_SEQ_CST)
#define atomic_sub_return(n, a)		__atomic_sub_fetch(&(a)->counter, n, __ATOMIC_SEQ_CST)
#define atomic_add(n, a)		((void)atomic_add_return(n, a))
#define atomic_sub(n, a)		((void)atomic_sub_return(n, a))
#define atomic_inc(a)			atomic_add(1, a)
#define atomic_dec(a)			atomic_sub(1, a)
#define atomic_inc_return(a)		atomic_add_return(1, a)
#define atomic_dec_return(a)		atomic_sub_return(1, a)
#define atomic_sub_and_test(n, a)	(atomic_sub_return(n, a) == 0)
#define atomic_dec_and_test(a)		atomic_sub_and_test(1, a)

#define atomic64_read atomic_read
#define atomic64_set atomic_set
#define atomic64_add atomic_add

#define refcount_set(r, n)		atomic_set(&(r)->refs, n)
#define refcount_read(r)		((unsigned int)atomic_read(&(r)->refs))
#define refcount_add(n, r)		((void)WARN_ON(atomic_fetch_add(n, &(r)->refs) <= 0))
#define refcount_inc(r)			refcount_add(1, r)
#define refcount_dec(r)		((void)WARN_ON(refcount_dec_and_test(r)))
#define refcount_dec_and_test(r) \
	({ int left_ = atomic_dec_return(&(r)->refs); WARN_ON(left_ < 0); left_ == 0; })

#define BIT_WORD(n)			((n) / BITS_PER_LONG)
#define BIT_MASK(n)			BIT((n) % BITS_PER_LONG)
#define BITS_TO_LONGS(n)		DIV_ROUND_UP(n, BITS_PER_LONG)
#define DECLARE_BITMAP(name, bits)	unsigned long name[BITS_TO_LONGS(bits)]

static inline bool test_bit(unsigned long n, const unsigned long *map)
{
	return READ_ONCE(map[BIT_WORD(n)]) & BIT_MASK(n);
}

static inline bool test_and_set_bit(unsigned long n, unsigned long *map)
{
	return __atomic_fetch_or(&map[BIT_WORD(n)], BIT_MASK(n), __ATOMIC_SEQ_CST) & BIT_MASK(n);
}

static inline bool test_and_clear_bit(unsigned long n, unsigned long *map)
{
	return __atomic_fetch_and(&map[BIT_WORD(n)], ~BIT_MASK(n), __ATOMIC_SEQ_CST) & BIT_MASK(n);
}

/* Not atomic. Returns the bit's old value. */
static inline bool shim_assign_bit(unsigned long n, unsigned long *map, bool value)
{
	unsigned long old = map[BIT_WORD(n)];

	map[BIT_WORD(n)] = value ? old | BIT_MASK(n) : old & ~BIT_MASK(n);
	return old & BIT_MASK(n);
}

#define set_bit(n, map)			((void)test_and_set_bit(n, map))
#define clear_bit(n, map)		((void)test_and_clear_bit(n, map))
#define __assign_bit(n, map, value)	((void)shim_assign_bit(n, map, value))
#define __set_bit(n, map)		__assign_bit(n, map, true)
#define __clear_bit(n, map)		__assign_bit(n, map, false)
#define __test_and_set_bit(n, map)	shim_assign_bit(n, map, true)

unsigned long shim_find_bit(const unsigned long *map, unsigned long bits, unsigned long from,
			    unsigned long invert);
unsigned int bitmap_weight(const unsigned long *map, unsigned int bits);
void bitmap_or(unsigned long *dst, const unsigned long *a, const unsigned long *b,
	       unsigned int bits);

#define find_next_bit(map, bits, from)		shim_find_bit(map, bits, from, 0)
#define find_next_zero_bit(map, bits, from)	shim_find_bit(map, bits, from, ~0UL)
#define find_first_bit(map, bits)		find_next_bit(map, bits, 0)
#define find_first_zero_bit(map, bits)		find_next_zero_bit(map, bits, 0)
#define shim_bitmap_bytes(bits)			(BITS_TO_LONGS(bits) * sizeof(long))
#define bitmap_zero(map, bits)			memset(map, 0, shim_bitmap_bytes(bits))
#define bitmap_empty(map, bits)			(find_first_bit(map, bits) == (bits))
#define for_each_set_bit(n, map, bits) \
	for ((n) = 0; (n) = find_next_bit(map, bits, n), (n) < (bits); (n)++)

#endif
