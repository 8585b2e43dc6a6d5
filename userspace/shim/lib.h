/* SPDX-License-Identifier: GPL-2.0-only */
/* Logging, strings, sorting, checksums, random numbers and UUIDs. */
#ifndef SHIM_LIB_H
#define SHIM_LIB_H

#include "base.h"

enum shim_log_level { SHIM_LOG_ERR, SHIM_LOG_WARN, SHIM_LOG_INFO };

/* Takes each message, without its final newline. While NULL, messages go to standard error. */
extern void (*shim_log_hook)(enum shim_log_level level, const char *message);
__printf(2, 3) void shim_log(enum shim_log_level level, const char *format, ...);

/* As in the kernel, a file may define pr_fmt before its first include. */
#ifndef pr_fmt
#define pr_fmt(format) format
#endif
#define pr_err(format, ...)	shim_log(SHIM_LOG_ERR, pr_fmt(format), ##__VA_ARGS__)
#define pr_warn(format, ...)	shim_log(SHIM_LOG_WARN, pr_fmt(format), ##__VA_ARGS__)
#define pr_info(format, ...)	shim_log(SHIM_LOG_INFO, pr_fmt(format), ##__VA_ARGS__)
#define pr_warn_ratelimited	pr_warn

__printf(3, 0) int vscnprintf(char *buf, size_t size, const char *format, va_list args);
__printf(3, 4) int scnprintf(char *buf, size_t size, const char *format, ...);
ssize_t strscpy(char *dst, const char *src, size_t size);
int match_string(const char *const *names, size_t count, const char *name);
int kstrtou64(const char *text, unsigned int base, u64 *result);
int kstrtouint(const char *text, unsigned int base, unsigned int *result);
void *memchr_inv(const void *start, int byte, size_t size);

/* Elements are always swapped bytewise: @swap_fn must be NULL. */
void sort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *),
	  void (*swap_fn)(void *, void *, int));

/* Neither the seed nor the result is inverted. */
u32 crc32c(u32 seed, const void *data, size_t size);
/* The same without CPU extensions. */
u32 shim_crc32c_portable(u32 seed, const void *data, size_t size);

void get_random_bytes(void *buf, size_t size);
#define get_random_u64()	({ u64 random_; get_random_bytes(&random_, 8); random_; })
#define get_random_u32()	((u32)get_random_u64())

#define UUID_SIZE	16
#define UUID_STRING_LEN	36

typedef struct { u8 b[UUID_SIZE]; } uuid_t;

/* libblkid brings in libuuid, whose symbols must not be displaced. */
#define uuid_parse		shim_uuid_parse
#define uuid_equal(x, y)	(!memcmp((x)->b, (y)->b, UUID_SIZE))
#define uuid_is_null(uuid)	(!memchr_inv((uuid)->b, 0, UUID_SIZE))
#define import_uuid(dst, bytes)	((void)memcpy((dst)->b, bytes, UUID_SIZE))
void uuid_gen(uuid_t *uuid);
int uuid_parse(const char *text, uuid_t *uuid);

/* Hints that only the kernel needs. */
struct blk_plug {
	char unused;
};

#define blk_start_plug(plug)		((void)(plug))
#define blk_finish_plug(plug)		((void)(plug))

#endif
