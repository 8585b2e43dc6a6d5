// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>
#include <jerasure.h>
#include <reed_sol.h>
#include <stdlib.h>

#include "subject.h"

#define WORD_BITS	8

static int *matrix;
static int inverse[MAX_DATA * MAX_DATA];

static bool open_jerasure(const struct task *task, u8 *const *frags)
{
	int k = task->layout.k, parities = task->layout.l + task->layout.r;
	int erased[MAX_DATA + MAX_PARITY] = { 0 }, sources[MAX_DATA];

	for (unsigned int i = 0; i < task->losses; i++)
		erased[i] = 1;
	matrix = reed_sol_vandermonde_coding_matrix(k, parities, WORD_BITS);
	if (!matrix ||
	    jerasure_make_decoding_matrix(k, parities, WORD_BITS, matrix, erased, inverse, sources))
		errx(1, "Jerasure cannot make its matrices");
	return true;
}

static void encode(const struct task *task, u8 **frags)
{
	jerasure_matrix_encode(task->layout.k, task->layout.l + task->layout.r, WORD_BITS, matrix,
			       (char **)frags, (char **)frags + task->layout.k, (int)task->len);
}

static void decode(const struct task *task, u8 **frags)
{
	jerasure_matrix_encode(task->layout.k, (int)task->losses, WORD_BITS, inverse,
			       (char **)frags + task->losses, (char **)frags, (int)task->len);
}

static void close_jerasure(void)
{
	free(matrix);
}

const struct subject jerasure = {
	.name = "jerasure", .open = open_jerasure, .encode = encode, .decode = decode,
	.close = close_jerasure,
};
