/* SPDX-License-Identifier: GPL-2.0-only */
/* What the tests of dm-lrc/code share: a row of random data, encoded. */
#ifndef TEST_CODE_H
#define TEST_CODE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <cmocka.h>

#include "code/code.h"

#define LAYOUT(k, l, r)	((struct lrc_layout){ k, l, r })

struct row {
	struct lrc_code *code;
	u64 all, data;
	size_t len;
	u8 *frags[LRC_MAX_FRAGMENTS];
};

static inline u32 next_random(void)
{
	static __thread u64 state = 1;

	state = state * 6364136223846793005ULL + 1442695040888963407ULL;
	return state >> 32;
}

static inline u8 *random_bytes(size_t len)
{
	u8 *bytes = malloc(len);

	assert_non_null(bytes);
	for (size_t i = 0; i < len; i++)
		bytes[i] = next_random();
	return bytes;
}

/* @count of the first @n fragments. */
static inline u64 random_set(unsigned int n, unsigned int count)
{
	u64 set = 0;

	while ((unsigned int)hweight64(set) < count)
		set |= BIT_ULL(((u64)next_random() * n) >> 32);
	return set;
}

/* Takes over @code. Each fragment is its own allocation, so that ASan sees an overrun. */
static inline struct row row_of(struct lrc_code *code, size_t len)
{
	struct row row = { .code = code, .len = len };

	assert_false(IS_ERR(code));
	row.all = lrc_first_fragments(code->n);
	row.data = lrc_first_fragments(code->layout.k);
	for (unsigned int f = 0; f < code->n; f++)
		row.frags[f] = random_bytes(len);
	lrc_code_encode(code, row.frags, len);
	return row;
}

static inline void row_free(struct row *row)
{
	for (unsigned int f = 0; f < LRC_MAX_FRAGMENTS; f++)
		free(row->frags[f]);
	lrc_code_destroy(row->code);
}

/*
 * Decodes @want and checks its bytes. All but the named sources are NULL, so reading
 * another one crashes. Returns how many sources there were, or -EIO.
 */
static inline int rebuild(const struct row *row, u64 have, u64 want)
{
	u8 *frags[LRC_MAX_FRAGMENTS] = { 0 };
	unsigned int f;
	u64 sources;
	int err;

	err = lrc_code_sources(row->code, have, want, &sources);
	if (err) {
		assert_int_equal(err, -EIO);
		assert_int_equal(lrc_code_decode(row->code, have, want, frags, row->len), -EIO);
		return err;
	}
	assert_int_equal(sources & ~have, 0);
	assert_int_equal(sources & want, have & want);
	lrc_for_each_fragment(f, sources)
		frags[f] = row->frags[f];
	lrc_for_each_fragment(f, want & ~have)
		frags[f] = random_bytes(row->len);

	for (int narrowed = 0; narrowed < 2; narrowed++) {
		err = lrc_code_decode(row->code, narrowed ? sources : have, want, frags, row->len);
		assert_int_equal(err, 0);
		lrc_for_each_fragment(f, want & ~have) {
			assert_int_equal(memcmp(frags[f], row->frags[f], row->len), 0);
			memset(frags[f], 0xa5, row->len);
		}
	}
	lrc_for_each_fragment(f, want & ~have)
		free(frags[f]);
	return (int)hweight64(sources);
}

#endif
