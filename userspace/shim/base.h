/* SPDX-License-Identifier: GPL-2.0-only */
/* Types, compiler attributes, arithmetic and error pointers. */
#ifndef SHIM_BASE_H
#define SHIM_BASE_H

#include <assert.h>
#include <ctype.h>
#include <endian.h>
#include <errno.h>
#include <limits.h>
#include <linux/types.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/types.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef unsigned long long u64;
typedef __s8 s8;
typedef __s32 s32;
typedef long long s64;
typedef s64 time64_t;
typedef unsigned int gfp_t;

#define __packed	__attribute__((packed))
#define __aligned(n)	__attribute__((aligned(n)))
#define __printf(f, a)	__attribute__((format(printf, f, a)))
#define __noreturn	__attribute__((noreturn))
#define noinline	__attribute__((__noinline__))
#define noinline_for_stack noinline
#define ____cacheline_aligned_in_smp __aligned(64)
#define unlikely(x)	__builtin_expect(!!(x), 0)

#undef static_assert
#define static_assert(cond, ...) _Static_assert(cond, #cond)
#define ARRAY_SIZE(a)		(sizeof(a) / sizeof((a)[0]))
#define sizeof_field(type, m)	sizeof(((type *)0)->m)
#define container_of(p, type, m) ((type *)(void *)((char *)(p) - offsetof(type, m)))

#if __BYTE_ORDER == __LITTLE_ENDIAN
#define cpu_to_le16(x)	((u16)(x))
#define cpu_to_le32(x)	((u32)(x))
#define cpu_to_le64(x)	((u64)(x))
#else
#define cpu_to_le16(x)	((u16)__builtin_bswap16(x))
#define cpu_to_le32(x)	((u32)__builtin_bswap32(x))
#define cpu_to_le64(x)	((u64)__builtin_bswap64(x))
#endif
#define le16_to_cpu(x)	cpu_to_le16(x)
#define le32_to_cpu(x)	cpu_to_le32(x)
#define le64_to_cpu(x)	cpu_to_le64(x)

#define U16_MAX		((u16)~0U)
#define U32_MAX		((u32)~0U)
#define U64_MAX		(~0ULL)
#define S32_MAX		INT_MAX
#define S64_MAX		LLONG_MAX
#define BITS_PER_LONG	(__SIZEOF_LONG__ * 8)
#define SECTOR_SHIFT	9
#define SECTOR_SIZE	(1 << SECTOR_SHIFT)
#define MSEC_PER_SEC	1000L
#define USEC_PER_MSEC	1000L
#define USEC_PER_SEC	1000000L
#define NSEC_PER_USEC	1000L
#define NSEC_PER_MSEC	1000000L
#define NSEC_PER_SEC	1000000000L

#define SZ_1K		0x00000400
#define SZ_2K		0x00000800
#define SZ_4K		0x00001000
#define SZ_8K		0x00002000
#define SZ_16K		0x00004000
#define SZ_32K		0x00008000
#define SZ_64K		0x00010000
#define SZ_128K		0x00020000
#define SZ_256K		0x00040000
#define SZ_512K		0x00080000
#define SZ_1M		0x00100000
#define SZ_2M		0x00200000
#define SZ_4M		0x00400000
#define SZ_8M		0x00800000
#define SZ_16M		0x01000000
#define SZ_32M		0x02000000
#define SZ_64M		0x04000000
#define SZ_128M		0x08000000
#define SZ_256M		0x10000000
#define SZ_512M		0x20000000
#define SZ_1G		0x40000000
#define SZ_2G		0x80000000
#define SZ_4G		0x100000000ULL
#define SZ_1T		0x10000000000ULL

#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))

/* Numbered temporaries let these nest. */
#define shim_pick_as(less, a, b, n) ({		\
	__auto_type a_##n = (a);		\
	__auto_type b_##n = (b);		\
						\
	(a_##n < b_##n) == (less) ? a_##n : b_##n; \
})
#define shim_pick(less, a, b, n) shim_pick_as(less, a, b, n)
#define min(a, b)		shim_pick(true, a, b, __COUNTER__)
#define max(a, b)		shim_pick(false, a, b, __COUNTER__)
#define min3(a, b, c)		min(min(a, b), c)
#define max3(a, b, c)		max(max(a, b), c)
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp(x, lo, hi)	min(max(x, lo), hi)
#define clamp_t(type, x, lo, hi) clamp((type)(x), (type)(lo), (type)(hi))
#define swap(a, b)		do { typeof(a) old_ = (a); (a) = (b); (b) = old_; } while (0)

#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define DIV_ROUND_UP_ULL(n, d)	div_u64((u64)(n) + (d) - 1, d)
#define round_up(x, pow2)	((((x) - 1) | (typeof(x))((pow2) - 1)) + 1)
#define round_down(x, pow2)	((x) & ~(typeof(x))((pow2) - 1))
#define roundup(x, y)		(DIV_ROUND_UP(x, y) * (y))
#define ALIGN(x, pow2)		round_down((x) + (typeof(x))(pow2) - 1, pow2)
#define IS_ALIGNED(x, pow2)	(((x) & ((typeof(x))(pow2) - 1)) == 0)

#define div_u64(n, d)		((u64)(n) / (u32)(d))
#define div64_u64(n, d)		((u64)(n) / (u64)(d))

static inline u64 div_u64_rem(u64 n, u32 d, u32 *rem)
{
	*rem = n % d;
	return n / d;
}

static inline u64 mul_u64_u64_div_u64(u64 a, u64 b, u64 d)
{
	return (__uint128_t)a * b / d;
}

#define check_add_overflow(a, b, sum)		__builtin_add_overflow(a, b, sum)
#define check_mul_overflow(a, b, product)	__builtin_mul_overflow(a, b, product)
#define size_add(a, b) \
	({ size_t sum_; check_add_overflow((size_t)(a), (size_t)(b), &sum_) ? SIZE_MAX : sum_; })
#define array_size(a, b) \
	({ size_t mul_; check_mul_overflow((size_t)(a), (size_t)(b), &mul_) ? SIZE_MAX : mul_; })
#define struct_size(p, m, n)	size_add(sizeof(*(p)), array_size(sizeof(*(p)->m), n))

#define hweight32(x)		hweight64((u32)(x))
#define hweight64(x)		((unsigned int)__builtin_popcountll(x))
#define __ffs(x)		((unsigned long)__builtin_ctzl(x))
#define __ffs64(x)		((unsigned int)__builtin_ctzll(x))
#define ilog2(x)		(63 - __builtin_clzll(x))
#define order_base_2(x)		((x) > 1 ? ilog2((x) - 1) + 1 : 0)
#define roundup_pow_of_two(x)	(1UL << order_base_2(x))
#define rounddown_pow_of_two(x)	(1UL << ilog2(x))
#define GOLDEN_RATIO_64	0x61c8864680b583ebULL

#define hash_64(x, bits)	((u32)((u64)(x) * GOLDEN_RATIO_64 >> (64 - (bits))))

static inline int fls64(u64 x)
{
	return x ? ilog2(x) + 1 : 0;
}

static inline bool is_power_of_2(unsigned long x)
{
	return x && !(x & (x - 1));
}

#define MAX_ERRNO		4095
#define ERR_PTR(error)		((void *)(long)(error))
#define PTR_ERR(p)		((long)(p))
#define IS_ERR(p)		((unsigned long)(p) >= (unsigned long)-MAX_ERRNO)

static inline bool IS_ERR_OR_NULL(const void *p)
{
	return !p || IS_ERR(p);
}

static inline int PTR_ERR_OR_ZERO(const void *p)
{
	return IS_ERR(p) ? (int)PTR_ERR(p) : 0;
}

#define shim_quote(x)		#x
#define __stringify(x)		shim_quote(x)
#define SHIM_SITE		(__FILE__ ":" __stringify(__LINE__))

/* Logs the warning. In a sanitised build it also aborts. */
void shim_warn(const char *site, const char *what);
/* Reports a misuse of the API that the kernel would not survive either, and aborts. */
__noreturn __printf(1, 2) void shim_panic(const char *format, ...);

#define WARN_ON(cond) \
	({ bool hit_ = !!(cond); if (unlikely(hit_)) shim_warn(SHIM_SITE, #cond); hit_; })
#define WARN_ON_ONCE(cond) ({						\
	static bool warned_;						\
	bool hit_ = !!(cond);						\
									\
	if (unlikely(hit_) && !__atomic_exchange_n(&warned_, true, __ATOMIC_RELAXED)) \
		shim_warn(SHIM_SITE, #cond);				\
	hit_;								\
})

#endif
