// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>

#include "null_disk.h"
#include "rig.h"

enum { RUNNING, AWAITED, OVER };

struct transfer {
	struct lrc_request request;
	u8 *data;
	int state;
	struct completion finished;
};

void rig_create(struct rig *rig, u64 member_bytes)
{
	const struct lrc_format_options options = { .name = "bench", .layout = { 12, 2, 2 } };
	static struct lrc_super super;
	struct lrc_error why;

	for (int i = 0; i < RIG_MEMBERS; i++) {
		rig->devs[i] = null_disk_create(member_bytes / LRC_BLOCK_SIZE);
		if (!rig->devs[i])
			errx(1, "no memory for a disk");
	}
	if (lrc_array_compose(&super, &options, rig->devs, RIG_MEMBERS, &why))
		errx(1, "cannot format: %s", why.text);
	for (int i = 0; i < RIG_MEMBERS; i++)
		if (lrc_label_write(rig->devs[i], &super, &super.members[i].uuid))
			errx(1, "cannot write a label");
	rig_start(rig);
}

void rig_destroy(struct rig *rig)
{
	rig_stop(rig);
	for (int i = 0; i < RIG_MEMBERS; i++)
		lrc_dev_put(rig->devs[i]);
}

void rig_start(struct rig *rig)
{
	struct lrc_error why;

	rig->array = lrc_array_open(rig->devs, RIG_MEMBERS, &why);
	if (IS_ERR(rig->array) || lrc_array_start(rig->array, 0, &why))
		errx(1, "cannot start: %s", why.text);
}

void rig_stop(struct rig *rig)
{
	lrc_array_stop(rig->array);
	lrc_array_destroy(rig->array);
}

void rig_checkpoint(struct rig *rig)
{
	struct lrc_error why;

	if (lrc_array_checkpoint(rig->array, &why))
		errx(1, "cannot checkpoint: %s", why.text);
}

static struct transfer *transfer_of(struct lrc_request *request)
{
	return container_of(request, struct transfer, request);
}

static void copy_in(struct lrc_request *request, u32 offset, void *to, u32 len)
{
	memcpy(to, transfer_of(request)->data + offset, len);
}

static bool is_zero(struct lrc_request *request, u32 offset, u32 len)
{
	return !memchr_inv(transfer_of(request)->data + offset, 0, len);
}

static void copy_out(struct lrc_request *request, u32 offset, const void *from, u32 len)
{
	if (!from)
		errx(1, "a block that was written reads as unmapped");
	memcpy(transfer_of(request)->data + offset, from, len);
}

/* Most requests end before their submission returns, and those need no system call. */
static void done(struct lrc_request *request, int error)
{
	if (error)
		errx(1, "a request failed: %s", strerror(-error));
	if (xchg(&transfer_of(request)->state, OVER) == AWAITED)
		complete(&transfer_of(request)->finished);
}

void rig_io(struct rig *rig, enum lrc_request_op op, u64 offset, u32 bytes, void *data)
{
	static const struct lrc_request_ops ops = { copy_in, is_zero, copy_out, done };
	struct transfer transfer = {
		.request = { .ops = &ops, .op = op, .sector = offset / 512, .sectors = bytes / 512 },
		.data = data,
	};

	lrc_array_submit(rig->array, &transfer.request);
	if (xchg(&transfer.state, AWAITED) == RUNNING)
		wait_for_completion(&transfer.finished);
}
