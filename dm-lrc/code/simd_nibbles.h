/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Multiplication as two 16-entry table lookups, one for each half of a byte.
 * The including file defines vec, load_table() and lookup().
 */
struct operand {
	vec low, high;
};

struct factor {
	vec low, high;
};

static __always_inline struct operand split(vec bytes)
{
	return (struct operand){ .low = bytes & 15, .high = bytes >> 4 };
}

static __always_inline struct factor expand(u8 coef)
{
	return (struct factor){
		.low = load_table(lrc_gf.nibble[coef][0]),
		.high = load_table(lrc_gf.nibble[coef][1]),
	};
}

static __always_inline vec multiply_add(vec sum, struct factor factor, struct operand operand)
{
	return sum ^ lookup(factor.low, operand.low) ^ lookup(factor.high, operand.high);
}
