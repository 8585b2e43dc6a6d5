// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>
#include <stdio.h>
#include <time.h>
#include <shim/fiber.h>

#include "rig.h"

struct transfer {
	struct lrc_request request;
	struct completion finished;
};

struct run {
	struct rig *rig;
	struct load *load;
	u64 deadline, submitted;
	struct completion client_done;
};

void rig_start(struct rig *rig)
{
	struct lrc_error why;

	rig->array = lrc_array_open(rig->shelf.devs, rig->shelf.nr_disks, &why);
	if (IS_ERR(rig->array) || lrc_array_start(rig->array, 0, &why))
		errx(1, "cannot start: %s", why.text);
	rig->pool = &rig->array->pool;
}

void rig_stop(struct rig *rig)
{
	lrc_array_destroy(rig->array);
	rig->pool = NULL;
}

void rig_power_cut(struct rig *rig)
{
	fiber_power_cut();
	shelf_power_on(&rig->shelf);
	rig->pool = NULL;
}

void rig_checkpoint(struct rig *rig)
{
	struct lrc_error why;

	if (lrc_array_checkpoint(rig->array, &why))
		errx(1, "cannot checkpoint: %s", why.text);
}

void rig_set_state(struct rig *rig, unsigned int member, enum lrc_member_state state)
{
	struct lrc_error why;

	if (lrc_array_set_state(rig->array, &rig->pool->super.members[member].uuid, state, false,
				&why))
		errx(1, "cannot change member %u: %s", member, why.text);
}

static void copy_in(struct lrc_request *request, u32 offset, void *to, u32 len)
{
	memset(to, 0, len);
}

/* The engine must store the zeros, as it would any data. */
static bool is_zero(struct lrc_request *request, u32 offset, u32 len)
{
	return false;
}

static void copy_out(struct lrc_request *request, u32 offset, const void *from, u32 len)
{
}

static void done(struct lrc_request *request, int error)
{
	if (error)
		errx(1, "a request at sector %llu failed: %s", request->sector, strerror(-error));
	complete(&container_of(request, struct transfer, request)->finished);
}

u64 rig_io(struct rig *rig, enum lrc_request_op op, u64 block, u64 blocks)
{
	static const struct lrc_request_ops ops = { copy_in, is_zero, copy_out, done };
	struct transfer transfer = {
		.request = {
			.ops = &ops, .op = op, .sector = block * LRC_BLOCK_SECTORS,
			.sectors = blocks * LRC_BLOCK_SECTORS,
		},
	};
	u64 started = ktime_get_ns();

	init_completion(&transfer.finished);
	lrc_array_submit(rig->array, &transfer.request);
	wait_for_completion(&transfer.finished);
	return ktime_get_ns() - started;
}

static void client(void *arg)
{
	struct run *run = arg;
	struct load *load = run->load;
	u64 places = run->rig->span_blocks / load->blocks;

	while (load->limit ? run->submitted < load->limit : ktime_get_ns() < run->deadline) {
		u64 nth = run->submitted++, place = load->sequential ? nth : get_random_u64();
		u64 ns = rig_io(run->rig, load->op, place % places * load->blocks, load->blocks);

		load->longest_ns = max(load->longest_ns, ns);
		load->requests++;
		if (load->flush_every && !((nth + 1) % load->flush_every)) {
			ns = rig_io(run->rig, LRC_REQ_FLUSH, 0, 0);
			load->longest_ns = max(load->longest_ns, ns);
		}
	}
	complete(&run->client_done);
}

void rig_load(struct rig *rig, struct load *load)
{
	struct run run = {
		.rig = rig, .load = load,
		.deadline = ktime_get_ns() + (u64)rig->options.seconds * NSEC_PER_SEC,
	};
	struct tally before = rig_tally(rig);

	init_completion(&run.client_done);
	for (unsigned int i = 0; i < rig->options.depth; i++)
		fiber_spawn(client, &run, "client");
	for (unsigned int i = 0; i < rig->options.depth; i++)
		wait_for_completion(&run.client_done);
	load->cost = rig_since(rig, &before);
}

u64 rig_cpu_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

struct tally rig_tally(const struct rig *rig)
{
	struct tally tally = {
		.ns = ktime_get_ns(), .cpu_ns = rig_cpu_ns(), .disks = rig->shelf.counts,
	};

	for (int i = 0; rig->pool && i < LRC_NR_COUNTERS; i++)
		tally.counters[i] = atomic64_read(&rig->pool->counters[i]);
	return tally;
}

struct tally rig_since(const struct rig *rig, const struct tally *before)
{
	struct tally now = rig_tally(rig);

	now.ns -= before->ns;
	now.cpu_ns -= before->cpu_ns;
	now.disks.reads -= before->disks.reads;
	now.disks.bytes_read -= before->disks.bytes_read;
	now.disks.bytes_written -= before->disks.bytes_written;
	now.disks.table_bytes -= before->disks.table_bytes;
	for (int i = 0; i < LRC_NR_COUNTERS; i++)
		now.counters[i] -= before->counters[i];
	return now;
}

void rig_report(const struct rig *rig, const char *what, double value, const char *unit)
{
	const struct rig_options *options = &rig->options;

	printf("%3u x %2g TB %3u%% %-4s  %-20s %-32s %10.2f %s\n", options->members,
	       options->terabytes, options->fill, options->aged ? "aged" : "new", rig->name, what,
	       value, unit);
}
