// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>
#include <shim/fiber.h>

#include "rig.h"

#define FILL		0x5a
#define MAX_LATENCIES	100000
/* The virtual clock ignores the CPU, so a submitter is held to about what one core copies. */
#define BYTES_PER_NS	6

struct transfer {
	struct lrc_request request;
	struct completion done;
};

static unsigned int list_devs(struct rig *rig, struct lrc_dev **devs)
{
	unsigned int count = 0;

	for (int i = 0; i < rig->nr_disks; i++)
		if (i != rig->missing)
			devs[count++] = &rig->disks[i]->dev;
	return count;
}

static void start(struct rig *rig)
{
	struct lrc_dev *devs[MAX_DISKS];

	rig->array = lrc_array_open(devs, list_devs(rig, devs), &rig->why);
	must(rig, IS_ERR(rig->array));
	must(rig, lrc_array_start(rig->array, 0, &rig->why));
}

static struct lrc_dev *add_disk(struct rig *rig)
{
	unsigned int number = rig->nr_disks++;

	if (number == MAX_DISKS)
		errx(1, "there are too many disks");
	rig->disks[number] = timed_disk_create(number, rig->machine.disk_bytes / LRC_BLOCK_SIZE,
					       rig->machine.solid);
	return &rig->disks[number]->dev;
}

void rig_create(struct rig *rig, const struct machine *machine)
{
	const struct lrc_format_options options = {
		.name = "bench", .layout = machine->layout, .geo = machine->geo,
		.spare = machine->spare,
	};
	struct lrc_dev *devs[MAX_DISKS];
	static struct lrc_super super;

	*rig = (struct rig){ .machine = *machine, .missing = -1 };
	for (unsigned int i = 0; i < machine->nr_disks; i++)
		devs[i] = add_disk(rig);
	must(rig, lrc_array_compose(&super, &options, devs, rig->nr_disks, &rig->why));
	for (unsigned int i = 0; i < rig->nr_disks; i++)
		must(rig, lrc_label_write(devs[i], &super, &super.members[i].uuid));
	start(rig);
}

void rig_restart(struct rig *rig)
{
	lrc_array_stop(rig->array);
	while (lrc_array_busy(rig->array))
		msleep(10);
	lrc_array_destroy(rig->array);
	start(rig);
	msleep(1000);
}

void rig_plug_in(struct rig *rig, uuid_t *uuid)
{
	struct lrc_dev *devs[MAX_DISKS];

	must(rig, lrc_label_candidate(add_disk(rig), lrc_array_super(rig->array), uuid));
	lrc_array_suspend(rig->array);
	must(rig, lrc_array_set_devs(rig->array, devs, list_devs(rig, devs), &rig->why));
	must(rig, lrc_array_resume(rig->array, false, &rig->why));
}

const struct lrc_status *rig_status(struct rig *rig)
{
	static struct lrc_status status;

	lrc_array_status(rig->array, &status);
	return &status;
}

struct disk_counts rig_counts(const struct rig *rig)
{
	struct disk_counts sum = { 0 };

	for (unsigned int i = 0; i < rig->nr_disks; i++) {
		sum.bytes_read += rig->disks[i]->counts.bytes_read;
		sum.bytes_written += rig->disks[i]->counts.bytes_written;
		sum.accesses += rig->disks[i]->counts.accesses;
		sum.flushes += rig->disks[i]->counts.flushes;
	}
	return sum;
}

static void copy_in(struct lrc_request *request, u32 offset, void *to, u32 len)
{
	memset(to, FILL, len);
}

static bool is_zero(struct lrc_request *request, u32 offset, u32 len)
{
	return false;
}

static void copy_out(struct lrc_request *request, u32 offset, const void *from, u32 len)
{
	const u8 *data = from;

	if (!data || data[0] != FILL || data[len - 1] != FILL)
		errx(1, "a read returned wrong data");
}

static void done(struct lrc_request *request, int error)
{
	if (error)
		errx(1, "a request failed: %s", strerror(-error));
	complete(&container_of(request, struct transfer, request)->done);
}

static void transfer(struct rig *rig, enum lrc_request_op op, u64 offset, u32 bytes)
{
	static const struct lrc_request_ops ops = { copy_in, is_zero, copy_out, done };
	struct transfer transfer = {
		.request = { .ops = &ops, .op = op, .sector = offset / 512, .sectors = bytes / 512 },
	};

	init_completion(&transfer.done);
	lrc_array_submit(rig->array, &transfer.request);
	wait_for_completion(&transfer.done);
}

void rig_flush(struct rig *rig)
{
	transfer(rig, LRC_REQ_FLUSH, 0, 0);
}

/* Requests of all loads take turns on the one CPU, and so keep their order. */
static void use_cpu(u32 bytes)
{
	static u64 free_at;
	u32 never = 0;
	u64 until;

	until = max(free_at, ktime_get_ns()) + 2000 + bytes / BYTES_PER_NS;
	free_at = until;
	while (ktime_get_ns() < until)
		shim_task_wait(&never, 0, until, "the CPU");
}

static u64 next_offset(struct load *load)
{
	u64 number = load->issued / load->size;

	load->issued += load->size;
	if (load->random && !(number % (load->run ?: 1))) {
		load->seed = load->seed * 6364136223846793005ULL + 1442695040888963407ULL;
		load->turn = load->seed >> 24;
	}
	return load->start + load->turn++ % (load->span / load->size) * load->size;
}

static void run_load(void *arg)
{
	struct load *load = arg;

	while (!load->stop && (!load->bytes || load->issued < load->bytes)) {
		u64 offset = next_offset(load), started;

		use_cpu(load->size);
		started = ktime_get_ns();
		transfer(load->rig, load->op, offset, load->size);
		if (load->sync)
			rig_flush(load->rig);
		load->moved += load->size;
		if (load->latencies_us && load->nr_latencies < MAX_LATENCIES)
			load->latencies_us[load->nr_latencies++] = (ktime_get_ns() - started) / 1000;
		if (load->pause_ms)
			msleep(load->pause_ms);
	}
	if (!--load->running)
		complete(&load->done);
}

void load_start(struct rig *rig, struct load *load)
{
	load->rig = rig;
	load->seed = get_random_u64();
	load->running = load->depth;
	load->latencies_us = load->depth == 1 ? calloc(MAX_LATENCIES, sizeof(u32)) : NULL;
	init_completion(&load->done);
	for (u32 i = 0; i < load->depth; i++)
		fiber_spawn(run_load, load, "load");
}

void load_wait(struct load *load)
{
	wait_for_completion(&load->done);
}

static int compare_u32(const void *a, const void *b)
{
	return (*(const u32 *)a > *(const u32 *)b) - (*(const u32 *)a < *(const u32 *)b);
}

u32 load_percentile_us(struct load *load, unsigned int percent)
{
	if (!load->nr_latencies)
		errx(1, "no latency was measured");
	qsort(load->latencies_us, load->nr_latencies, sizeof(u32), compare_u32);
	return load->latencies_us[DIV_ROUND_UP(load->nr_latencies * percent, 100) - 1];
}
