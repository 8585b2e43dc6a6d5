// SPDX-License-Identifier: GPL-2.0-only
/* A user's requests, each checked against the model. */
#include "sim.h"

#define SWEEP_SECTORS 1024

struct call {
	struct lrc_request req;
	struct sim *sim;
	struct list_head link;		/* oldest first */
	struct completion done;
	enum lrc_request_op op;
	u64 sector, sectors;
	u64 began;
	u32 write;
	int error;
	u32 seen[];			/* by a read, in each sector */
};

static const char * const op_names[] = { "read", "write", "discard", "flush" };

static struct call *checked_call(struct lrc_request *req, enum lrc_request_op op, u32 offset,
				 u32 len)
{
	struct call *call = container_of(req, struct call, req);

	require(call->op == op && !completion_done(&call->done) &&
		IS_ALIGNED(offset | len, SECTOR_SIZE) &&
		(u64)offset + len <= call->sectors * SECTOR_SIZE,
		"the buffer of a %s is misused at %u+%u", op_names[call->op], offset, len);
	return call;
}

static void copy_in(struct lrc_request *req, u32 offset, void *to, u32 len)
{
	struct call *call = checked_call(req, LRC_REQ_WRITE, offset, len);

	for (u32 done = 0; done < len; done += SECTOR_SIZE) {
		u64 sector = call->sector + (offset + done) / SECTOR_SIZE;

		content_generate(model_content(call->sim->model, call->write, sector), sector,
				 (u8 *)to + done);
	}
}

static bool is_zero(struct lrc_request *req, u32 offset, u32 len)
{
	struct call *call = checked_call(req, LRC_REQ_WRITE, offset, len);

	for (u32 at = offset; at < offset + len; at += SECTOR_SIZE)
		if (model_content(call->sim->model, call->write, call->sector + at / SECTOR_SIZE))
			return false;
	return true;
}

static void copy_out(struct lrc_request *req, u32 offset, const void *from, u32 len)
{
	struct call *call = checked_call(req, LRC_REQ_READ, offset, len);

	for (u32 done = 0; done < len; done += SECTOR_SIZE) {
		u32 index = (offset + done) / SECTOR_SIZE;

		call->seen[index] = !from ? CONTENT_ZEROS :
				    content_identify((const u8 *)from + done, call->sector + index);
	}
}

static void note_oldest_read(struct sim *sim)
{
	struct call *call;

	sim->model->oldest_read = NOT_YET;
	list_for_each_entry(call, &sim->clients.in_flight, link) {
		if (call->op == LRC_REQ_READ) {
			sim->model->oldest_read = call->began;
			return;
		}
	}
}

static void call_done(struct lrc_request *req, int error)
{
	struct call *call = container_of(req, struct call, req);
	struct sim *sim = call->sim;

	require(!completion_done(&call->done), "a %s completes twice", op_names[call->op]);
	trace(TRACE_REQUESTS, "%s %llu+%llu (at %llu) done: %d", op_names[call->op], call->sector,
	      call->sectors, call->began, error);
	require(!error || (error == -EIO && (sim->outage || call->began < sim->outage_ended)),
		"unjustified error: %s of sectors %llu+%llu gives %d; tainted %#llx, tolerance %u",
		op_names[call->op], call->sector, call->sectors, error, sim->tainted,
		sim->tolerance);
	if (call->op == LRC_REQ_READ && !error)
		model_check_read(sim->model, call->sector, call->sectors, call->seen, call->began,
				 sim->recovered && !sim->is_snapshot);
	else if (call->op == LRC_REQ_FLUSH && !error)
		model_flushed(sim->model, call->began);
	else if (call->op == LRC_REQ_WRITE || call->op == LRC_REQ_ZERO)
		model_write_end(sim->model, call->write, !error);
	call->error = error;
	complete_all(&call->done);
}

static const struct lrc_request_ops call_ops = { copy_in, is_zero, copy_out, call_done };

static int make_call(struct sim *sim, enum lrc_request_op op, u64 sector, u64 sectors,
		     u64 zero_blocks, bool fua)
{
	size_t nr_seen = op == LRC_REQ_READ ? sectors : 0;
	struct call *call = must_alloc(struct_size(call, seen, nr_seen));
	struct clients *clients = &sim->clients;
	u64 started = ktime_get_ns();
	int error;

	*call = (struct call){ .sim = sim, .op = op, .sector = sector, .sectors = sectors };
	for (size_t i = 0; i < nr_seen; i++)
		call->seen[i] = CONTENT_UNTOUCHED;
	/* The engine's part is said to need no initialising. */
	memset(&call->req, 0xa5, sizeof(call->req));
	call->req.ops = &call_ops;
	call->req.op = op;
	call->req.fua = fua;
	call->req.sector = sector;
	call->req.sectors = sectors;
	if (op == LRC_REQ_WRITE || op == LRC_REQ_ZERO)
		call->write = model_write_begin(sim->model, sector, sectors, zero_blocks, fua);
	call->began = model_tick(sim->model);
	list_add_tail(&call->link, &clients->in_flight);
	note_oldest_read(sim);
	trace(TRACE_REQUESTS, "%s %llu+%llu%s (at %llu, write %u, blocks %llu-%llu)", op_names[op],
	      sector, sectors, fua ? " fua" : "", call->began, call->write, sector / 8,
	      (sector + sectors - !!sectors) / 8);

	lrc_array_submit(sim->array, &call->req);
	wait_for_completion(&call->done);
	error = call->error;
	list_del(&call->link);
	free(call);
	note_oldest_read(sim);
	clients->slowest_ns = max(clients->slowest_ns, ktime_get_ns() - started);
	clients->errors += !!error;
	tally->requests++;
	return error;
}

int sim_read(struct sim *sim, u64 sector, u64 sectors)
{
	return make_call(sim, LRC_REQ_READ, sector, sectors, 0, false);
}

int sim_write(struct sim *sim, u64 sector, u64 sectors, u64 zero_blocks, bool fua)
{
	return make_call(sim, LRC_REQ_WRITE, sector, sectors, zero_blocks, fua);
}

int sim_discard(struct sim *sim, u64 sector, u64 sectors)
{
	return make_call(sim, LRC_REQ_ZERO, sector, sectors, U64_MAX, false);
}

int sim_flush(struct sim *sim)
{
	return make_call(sim, LRC_REQ_FLUSH, 0, 0, 0, false);
}

static void sweep(struct sim *sim, enum lrc_request_op op, unsigned int percent)
{
	const struct model *model = sim->model;

	for (unsigned int i = 0; i < model->nr_zones; i++) {
		u64 first = model->zones[i].first;
		u64 end = first + round_down(model->zones[i].sectors * percent / 100, 8);

		for (u64 sector = first; sector < end; sector += SWEEP_SECTORS)
			make_call(sim, op, sector, min_t(u64, SWEEP_SECTORS, end - sector), 0, false);
	}
}

void read_everything(struct sim *sim)
{
	sweep(sim, LRC_REQ_READ, 100);
}

void fill(struct sim *sim, unsigned int percent)
{
	sweep(sim, LRC_REQ_WRITE, percent);
}

void clients_reset(struct clients *clients)
{
	*clients = (struct clients){ .workload = clients->workload };
	INIT_LIST_HEAD(&clients->in_flight);
}

void clients_abandon(struct clients *clients)
{
	struct call *call, *next;

	list_for_each_entry_safe(call, next, &clients->in_flight, link)
		free(call);
	INIT_LIST_HEAD(&clients->in_flight);
}
