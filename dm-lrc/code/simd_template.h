/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The loop of every vector instruction set. It holds a stretch of each output in
 * registers, reads that stretch of each source once, and stores each output once.
 *
 * A stretch is whole cache lines. Buffers are usually aligned alike, so they all
 * compete for one cache set, and a line left half used would be gone on return.
 *
 * The including file defines:
 *   vec                      a vector of bytes
 *   struct operand, split()  a source vector, ready for multiplying
 *   struct factor, expand()  a coefficient, likewise
 *   multiply_add()           sum + factor * operand
 *   VECTORS(products)        vectors in a stretch, at most MAX_VECTORS
 *   PASS_FUNCTION            the name to define
 *
 * Every loop over products or vectors unrolls, so that the arrays are registers.
 */
#define MAX_VECTORS	8
/* The kernel's automatic zeroing of locals would put these arrays on the stack. */
#if __has_attribute(__uninitialized__)
#define IN_REGISTERS	__attribute__((__uninitialized__))
#else
#define IN_REGISTERS
#endif
/* Only where there are products: a plain XOR's loads run far enough ahead unaided. */
#define PREFETCH_AHEAD	256

struct unaligned_vec {
	vec bytes;
} __packed;

static __always_inline void clear(vec *stretch, const size_t vectors)
{
#pragma GCC unroll 8
	for (size_t v = 0; v < vectors; v++)
		stretch[v] = (vec){ 0 };
}

static __always_inline void store(u8 *to, const vec *stretch, const size_t vectors)
{
	/* Or GCC keeps each vector's offset as a loop variable, and spills those. */
	asm("" : "+r" (to));
#pragma GCC unroll 8
	for (size_t v = 0; v < vectors; v++)
		((struct unaligned_vec *)to)[v].bytes = stretch[v];
}

/* Adds a stretch of one source to every product, and to @sum if there is one. */
static __always_inline void absorb(const u8 *from, const u8 *coef, vec *sum,
				   vec (*product)[MAX_VECTORS], const size_t products,
				   const size_t vectors)
{
	struct operand operand[MAX_VECTORS] IN_REGISTERS;

#pragma GCC unroll 8
	for (size_t v = 0; v < vectors; v++) {
		vec bytes = ((const struct unaligned_vec *)from)[v].bytes;

		if (products && v * sizeof(vec) % LRC_CODE_UNIT == 0)
			__builtin_prefetch(from + v * sizeof(vec) + PREFETCH_AHEAD);
		if (sum)
			sum[v] = sum[v] ^ bytes;
		operand[v] = split(bytes);
	}
#pragma GCC unroll 8
	for (size_t p = 0; p < products; p++) {
		const struct factor factor = expand(coef[p]);

#pragma GCC unroll 8
		for (size_t v = 0; v < vectors; v++)
			product[p][v] = multiply_add(product[p][v], factor, operand[v]);
	}
}

static __always_inline void run_stretch(const struct lrc_pass *pass, size_t at,
					const size_t products, const size_t vectors)
{
	vec product[LRC_PASS_PRODUCTS][MAX_VECTORS] IN_REGISTERS;
	size_t s = 0;

#pragma GCC unroll 8
	for (size_t p = 0; p < products; p++)
		clear(product[p], vectors);

	for (size_t i = 0; i < pass->sums; i++) {
		size_t end = pass->sum_end[i];
		vec sum[MAX_VECTORS] IN_REGISTERS;

		clear(sum, vectors);
		do {
			absorb(pass->source[s] + at, pass->coef + s * products, sum, product,
			       products, vectors);
		} while (++s != end);
		store(pass->sum[i] + at, sum, vectors);
	}
	for (; products && s < pass->sources; s++)
		absorb(pass->source[s] + at, pass->coef + s * products, NULL, product, products,
		       vectors);

#pragma GCC unroll 8
	for (size_t p = 0; p < products; p++)
		store(pass->product[p] + at, product[p], vectors);
}

static __always_inline void run_range(const struct lrc_pass *shared, size_t at, size_t end,
				      const size_t products)
{
	const size_t stretch = VECTORS(products) * sizeof(vec);
	/* A private copy, which the compiler knows that no store changes. */
	const struct lrc_pass pass = *shared;

	for (; at + stretch <= end; at += stretch)
		run_stretch(&pass, at, products, VECTORS(products));
	for (; stretch > LRC_CODE_UNIT && at < end; at += LRC_CODE_UNIT)
		run_stretch(&pass, at, products, LRC_CODE_UNIT / sizeof(vec));
}

void PASS_FUNCTION(const struct lrc_pass *pass, size_t start, size_t end)
{
	switch (pass->products) {
	case 0:
		run_range(pass, start, end, 0);
		break;
	case 1:
		run_range(pass, start, end, 1);
		break;
	case 2:
		run_range(pass, start, end, 2);
		break;
	case 3:
		run_range(pass, start, end, 3);
		break;
	default:
		run_range(pass, start, end, LRC_PASS_PRODUCTS);
		break;
	}
}
