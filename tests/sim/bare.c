// SPDX-License-Identifier: GPL-2.0-only
/* The model keeps to a few zones of a large device, so these requests go around it. */
#include "sim.h"

struct bare_request {
	struct lrc_request req;
	struct completion done;
	int error;
};

static void bare_copy_in(struct lrc_request *req, u32 offset, void *to, u32 len)
{
	memset(to, 1, len);
}

static bool bare_is_zero(struct lrc_request *req, u32 offset, u32 len)
{
	return false;
}

static void bare_copy_out(struct lrc_request *req, u32 offset, const void *from, u32 len)
{
}

static void bare_done(struct lrc_request *req, int error)
{
	struct bare_request *bare = container_of(req, struct bare_request, req);

	bare->error = error;
	complete(&bare->done);
}

void bare_request(struct sim *sim, enum lrc_request_op op, u64 block, u64 count)
{
	static const struct lrc_request_ops ops = {
		.copy_in = bare_copy_in, .is_zero = bare_is_zero, .copy_out = bare_copy_out,
		.done = bare_done,
	};
	struct bare_request bare = {
		.req = { .ops = &ops, .op = op, .sector = block * 8, .sectors = count * 8 },
	};

	init_completion(&bare.done);
	lrc_array_submit(sim->array, &bare.req);
	wait_for_completion(&bare.done);
	require(!bare.error, "error %d at block %llu: %s", bare.error, block,
		get_status(sim)->failure);
	making_progress();
}
