// SPDX-License-Identifier: GPL-2.0-only
#include <dlfcn.h>
#include <err.h>
#include <isa-l/erasure_code.h>
#include <isa-l/gf_vect_mul.h>

#include "subject.h"

#define TABLE_SIZE	32

static u8 encode_tables[MAX_PARITY * MAX_DATA * TABLE_SIZE] __aligned(64);
static u8 decode_tables[MAX_PARITY * MAX_DATA * TABLE_SIZE] __aligned(64);
static void (*multiply)(int len, int k, int rows, u8 *tables, u8 **sources, u8 **outputs);

static void prepare(const struct task *task, void (*expand)(int k, int rows, u8 *from, u8 *to))
{
	u8 matrix[(MAX_DATA + MAX_PARITY) * MAX_DATA], inverse[MAX_DATA * MAX_DATA];
	int k = task->layout.k, parities = task->layout.l + task->layout.r;

	gf_gen_cauchy1_matrix(matrix, k + parities, k);
	expand(k, parities, matrix + (size_t)k * k, encode_tables);
	/* The sources are the k fragments that follow the lost ones. */
	if (gf_invert_matrix(matrix + (size_t)task->losses * k, inverse, k))
		errx(1, "ISA-L cannot decode");
	expand(k, (int)task->losses, inverse, decode_tables);
}

static bool open_best(const struct task *task, u8 *const *frags)
{
	multiply = ec_encode_data;
	prepare(task, ec_init_tables);
	return true;
}

/* On a CPU with GFNI, ec_init_tables() makes tables that the AVX2 code cannot read. */
static void expand_for_shuffles(int k, int rows, u8 *from, u8 *to)
{
	for (size_t i = 0; i < (size_t)k * rows; i++)
		gf_vect_mul_init(from[i], to + i * TABLE_SIZE);
}

static bool open_avx2(const struct task *task, u8 *const *frags)
{
	multiply = dlsym(RTLD_DEFAULT, "ec_encode_data_avx2");
	if (!multiply || lrc_simd_select("avx2-gfni"))
		return false;
	prepare(task, expand_for_shuffles);
	return true;
}

static void encode(const struct task *task, u8 **frags)
{
	multiply((int)task->len, task->layout.k, task->layout.l + task->layout.r, encode_tables,
		 frags, frags + task->layout.k);
}

static void decode(const struct task *task, u8 **frags)
{
	multiply((int)task->len, task->layout.k, (int)task->losses, decode_tables,
		 frags + task->losses, frags);
}

const struct subject isal = {
	.name = "isa-l", .open = open_best, .encode = encode, .decode = decode,
};

const struct subject isal_avx2 = {
	.name = "isa-l-avx2", .open = open_avx2, .encode = encode, .decode = decode,
};
