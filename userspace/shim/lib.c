// SPDX-License-Identifier: GPL-2.0-only
/* Logging, strings, sorting and UUIDs. */
#include <stdlib.h>

#include "lib.h"

void (*shim_log_hook)(enum shim_log_level level, const char *message);

void shim_log(enum shim_log_level level, const char *format, ...)
{
	char message[1024];
	va_list args;
	int length;

	va_start(args, format);
	length = vscnprintf(message, sizeof(message), format, args);
	va_end(args);
	if (length && message[length - 1] == '\n')
		message[length - 1] = '\0';
	if (shim_log_hook)
		shim_log_hook(level, message);
	else
		fprintf(stderr, "%s\n", message);
}

void shim_panic(const char *format, ...)
{
	va_list args;

	fflush(stdout);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	abort();
}

void shim_warn(const char *site, const char *what)
{
#ifdef SHIM_SANITIZED
	shim_panic("WARNING at %s: %s", site, what);
#else
	shim_log(SHIM_LOG_ERR, "WARNING at %s: %s", site, what);
#endif
}

int vscnprintf(char *buf, size_t size, const char *format, va_list args)
{
	int length = vsnprintf(buf, size, format, args);

	return size && length > 0 ? (int)min_t(size_t, length, size - 1) : 0;
}

int scnprintf(char *buf, size_t size, const char *format, ...)
{
	va_list args;
	int length;

	va_start(args, format);
	length = vscnprintf(buf, size, format, args);
	va_end(args);
	return length;
}

ssize_t strscpy(char *dst, const char *src, size_t size)
{
	size_t length = strnlen(src, size);
	size_t copied = min(length, size - 1);

	if (!size)
		return -E2BIG;
	memcpy(dst, src, copied);
	dst[copied] = '\0';
	return copied == length ? (ssize_t)length : -E2BIG;
}

int match_string(const char *const *names, size_t count, const char *name)
{
	for (size_t i = 0; i < count && names[i]; i++)
		if (!strcmp(names[i], name))
			return (int)i;
	return -EINVAL;
}

int kstrtou64(const char *text, unsigned int base, u64 *result)
{
	char *end;
	u64 value;

	/* strtoull() alone would take leading spaces and a minus sign. */
	if (*text == '+')
		text++;
	if (!isxdigit((unsigned char)*text))
		return -EINVAL;
	errno = 0;
	value = strtoull(text, &end, (int)base);
	if (errno == ERANGE)
		return -ERANGE;
	if (end == text || end[*end == '\n'])
		return -EINVAL;
	*result = value;
	return 0;
}

int kstrtouint(const char *text, unsigned int base, unsigned int *result)
{
	u64 value;
	int error = kstrtou64(text, base, &value);

	if (error)
		return error;
	if (value > UINT_MAX)
		return -ERANGE;
	*result = value;
	return 0;
}

void *memchr_inv(const void *start, int byte, size_t size)
{
	const u8 *p = start;

	/* A buffer is uniform if it equals itself shifted by one, and memcmp() is fast. */
	if (!size || (*p == (u8)byte && !memcmp(p, p + 1, size - 1)))
		return NULL;
	while (*p == (u8)byte)
		p++;
	return (void *)p;
}

void sort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *),
	  void (*swap_fn)(void *, void *, int))
{
	if (swap_fn)
		shim_panic("%s() takes no swap function in userspace", __func__);
	if (count)
		qsort(base, count, size, compare);
}

void uuid_gen(uuid_t *uuid)
{
	get_random_bytes(uuid->b, UUID_SIZE);
	uuid->b[6] = (uuid->b[6] & 0x0f) | 0x40;	/* version 4 */
	uuid->b[8] = (uuid->b[8] & 0x3f) | 0x80;	/* RFC 4122 variant */
}

/* As in the kernel, whatever follows the 36 characters is ignored. */
int uuid_parse(const char *text, uuid_t *uuid)
{
	uuid_t parsed;

	for (int i = 0; i < UUID_SIZE; i++, text += 2) {
		if ((i == 4 || i == 6 || i == 8 || i == 10) && *text++ != '-')
			return -EINVAL;
		if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]))
			return -EINVAL;
		parsed.b[i] = strtoul((char[]){ text[0], text[1], '\0' }, NULL, 16);
	}
	*uuid = parsed;
	return 0;
}
