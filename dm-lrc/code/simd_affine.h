/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Multiplication as one GFNI affine transform. GFNI's own multiplication is of no
 * use here, because its polynomial is 0x11b. The including file defines vec, words
 * (the same size, in 64-bit lanes) and transform().
 */
struct operand {
	vec bytes;
};

struct factor {
	vec matrix;
};

static __always_inline struct operand split(vec bytes)
{
	return (struct operand){ .bytes = bytes };
}

static __always_inline struct factor expand(u8 coef)
{
	return (struct factor){ .matrix = (vec)((words){ 0 } + lrc_gf.affine[coef]) };
}

static __always_inline vec multiply_add(vec sum, struct factor factor, struct operand operand)
{
	return sum ^ transform(operand.bytes, factor.matrix);
}
