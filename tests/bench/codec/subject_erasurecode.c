// SPDX-License-Identifier: GPL-2.0-only
/*
 * liberasurecode on its ISA-L backend. Its interface takes and returns whole objects,
 * so its times include allocating and copying them, and it always decodes the same
 * fragments: those that open() made.
 */
#include <err.h>
#include <erasurecode.h>

#include "subject.h"

static int instance;
static char **data, **parity;
static char *survivors[MAX_DATA + MAX_PARITY];
static uint64_t fragment_len;

static char *decode_object(const struct task *task)
{
	uint64_t size;
	char *object;

	if (liberasurecode_decode(instance, survivors + task->losses, task->layout.k, fragment_len,
				  0, &object, &size))
		errx(1, "liberasurecode cannot decode");
	return object;
}

static bool open_erasurecode(const struct task *task, u8 *const *frags)
{
	struct ec_args args = {
		.k = task->layout.k, .m = task->layout.l + task->layout.r, .w = 8,
		.ct = CHKSUM_NONE,
	};
	size_t size = args.k * task->len;
	char *object;

	args.hd = args.m;
	instance = liberasurecode_instance_create(EC_BACKEND_ISA_L_RS_CAUCHY, &args);
	if (instance <= 0 ||
	    liberasurecode_encode(instance, (char *)frags[0], size, &data, &parity, &fragment_len))
		errx(1, "liberasurecode failed in encoding");
	for (int f = 0; f < args.k + args.m; f++)
		survivors[f] = f < args.k ? data[f] : parity[f - args.k];

	object = decode_object(task);
	if (memcmp(object, frags[0], size) != 0)
		errx(1, "liberasurecode decodes wrong bytes");
	liberasurecode_decode_cleanup(instance, object);
	return true;
}

static void encode(const struct task *task, u8 **frags)
{
	char **new_data, **new_parity;
	uint64_t len;

	if (liberasurecode_encode(instance, (char *)frags[0], task->layout.k * task->len, &new_data,
				  &new_parity, &len))
		errx(1, "liberasurecode failed in encoding");
	liberasurecode_encode_cleanup(instance, new_data, new_parity);
}

static void decode(const struct task *task, u8 **frags)
{
	liberasurecode_decode_cleanup(instance, decode_object(task));
}

static void close_erasurecode(void)
{
	liberasurecode_encode_cleanup(instance, data, parity);
	liberasurecode_instance_destroy(instance);
}

const struct subject erasurecode = {
	.name = "liberasurecode", .open = open_erasurecode, .encode = encode, .decode = decode,
	.close = close_erasurecode, .own_buffers = true,
};
