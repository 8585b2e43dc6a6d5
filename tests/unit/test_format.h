/* SPDX-License-Identifier: GPL-2.0-only */
/* Builds expected encodings from bare offsets, with none of the engine's structures or helpers. */
#ifndef TEST_FORMAT_H
#define TEST_FORMAT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "kapi.h"

struct field {
	u32 offset, size;
	u64 value;
	const char *text;
};

#define U8(offset, value)	{ offset, 1, value, NULL }
#define U16(offset, value)	{ offset, 2, value, NULL }
#define U32(offset, value)	{ offset, 4, value, NULL }
#define U64(offset, value)	{ offset, 8, value, NULL }
#define TEXT(offset, text)	{ offset, sizeof(text) - 1, 0, text }
#define NO_CHANGE		((struct field){ 0 })

static inline void put_field(u8 *data, struct field field)
{
	for (u32 i = 0; i < field.size; i++)
		data[field.offset + i] =
			field.text ? (u8)field.text[i] : (u8)(field.value >> 8 * i);
}

static inline void put_fields(u8 *data, const struct field *fields, size_t count)
{
	for (size_t i = 0; i < count; i++)
		put_field(data, fields[i]);
}

static inline u32 plain_crc(const u8 *data, size_t size)
{
	u32 crc = ~0U;

	while (size--) {
		crc ^= *data++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
	}
	return ~crc;
}

#endif
