// SPDX-License-Identifier: GPL-2.0-only
/*
 * usage: fill-images stop|crash FILE IMAGE...
 *
 * Writes FILE to the start of an array, with the engine in this process. It then stops the
 * array, or only flushes and exits, so that the next start has a log to replay.
 */
#include <unistd.h>

#include "array/array.h"
#include "lrcctl/device/disk_set.h"

static u8 buffer[SZ_256K];
static struct completion finished;
static int outcome;

static void copy_in(struct lrc_request *request, u32 offset, void *to, u32 length)
{
	memcpy(to, buffer + offset, length);
}

static bool is_zero(struct lrc_request *request, u32 offset, u32 length)
{
	return !memchr_inv(buffer + offset, 0, length);
}

static void done(struct lrc_request *request, int error)
{
	outcome = error;
	complete(&finished);
}

static void carry_out(struct lrc_array *array, enum lrc_request_op op, u64 offset, size_t size)
{
	static const struct lrc_request_ops ops = {
		.copy_in = copy_in, .is_zero = is_zero, .done = done,
	};
	struct lrc_request request = {
		.ops = &ops, .op = op, .sector = offset / SECTOR_SIZE, .sectors = size / SECTOR_SIZE,
	};

	lrc_array_submit(array, &request);
	wait_for_completion(&finished);
	if (outcome)
		exit(fail("the array gave error %d", outcome));
}

int main(int argc, char **argv)
{
	FILE *input = argc > 3 ? fopen(argv[2], "re") : NULL;
	struct disk_set set = {};
	struct lrc_array *array;
	struct lrc_error why;
	size_t size;

	if (!input || lrc_simd_select(NULL) || disk_set_claim(&set, argc - 3, argv + 3))
		exit(fail("usage: fill-images stop|crash FILE IMAGE..."));
	array = lrc_array_open(disk_set_devs(&set), set.count, &why);
	if (IS_ERR(array) || lrc_array_start(array, 0, &why))
		exit(fail("%s", why.text));
	for (u64 offset = 0; (size = fread(buffer, 1, sizeof(buffer), input)); offset += size)
		carry_out(array, LRC_REQ_WRITE, offset, size);
	carry_out(array, LRC_REQ_FLUSH, 0, 0);
	if (!strcmp(argv[1], "stop"))
		lrc_array_stop(array);
	_exit(0);
}
