// SPDX-License-Identifier: GPL-2.0-only
#include <err.h>
#include <stdio.h>
#include <shim/fiber.h>

#include "disk.h"
#include "format/geometry.h"

#define GROUP_BLOCKS	8192U
/* An entry up to this is the byte that its block repeats. Any other points to the block. */
#define MAX_FILL	255U
/* As in the kernel: the depth of the disk's queue, and the chunks that merge into a request. */
#define QUEUE_DEPTH	32U
#define MAX_MERGED	20U

struct command {
	struct access access;
	struct timed_disk *disk;
	struct lrc_dev_io *io;
	bool merged;	/* into the request of the command before it */
};

static void *zeros(size_t count, size_t size)
{
	void *memory = calloc(count, size);

	if (!memory)
		errx(1, "no memory for a disk");
	return memory;
}

static void load(struct timed_disk *disk, u64 block, u8 *data)
{
	const uintptr_t *group = disk->contents[block / GROUP_BLOCKS];
	uintptr_t entry = group ? group[block % GROUP_BLOCKS] : 0;

	if (entry > MAX_FILL)
		memcpy(data, (void *)entry, LRC_BLOCK_SIZE);
	else
		memset(data, (int)entry, LRC_BLOCK_SIZE);
}

static void store(struct timed_disk *disk, u64 block, const u8 *data)
{
	uintptr_t **group = &disk->contents[block / GROUP_BLOCKS], *entry;

	if (!*group)
		*group = zeros(GROUP_BLOCKS, sizeof(**group));
	entry = *group + block % GROUP_BLOCKS;
	if (*entry > MAX_FILL)
		free((void *)*entry);
	if (!memcmp(data, data + 1, LRC_BLOCK_SIZE - 1))
		*entry = data[0];
	else
		*entry = (uintptr_t)memcpy(zeros(1, LRC_BLOCK_SIZE), data, LRC_BLOCK_SIZE);
}

static void note_time(struct timed_disk *disk, u32 blocks)
{
	u64 step = (ktime_get_ns() - disk->timeline_start) / (disk->timeline_step_ns ?: 1);

	if (disk->timeline_step_ns && step < TIMELINE_STEPS)
		disk->timeline[step] += blocks;
}

static void dispatch(struct timed_disk *disk)
{
	struct command *command;

	while ((command = list_first_entry_or_null(&disk->backlog, struct command, access.link)) &&
	       (command->merged || disk->requests < QUEUE_DEPTH || disk->mechanism.solid)) {
		list_del(&command->access.link);
		disk->requests += !command->merged;
		command->access.at.since = (s64)ktime_get_ns();
		timing_queue(&disk->mechanism, &command->access);
	}
}

static void end_command(void *arg)
{
	struct command *command = arg;
	struct lrc_dev_io *io = command->io;

	for (u32 i = 0; io->data && i < io->count; i++) {
		u8 *data = (u8 *)io->data + (size_t)i * LRC_BLOCK_SIZE;

		if (io->op == LRC_IO_READ)
			load(command->disk, io->block + i, data);
		else
			store(command->disk, io->block + i, data);
	}
	note_time(command->disk, io->data ? io->count : 0);
	command->disk->fua_out -= io->op == LRC_IO_WRITE_FUA;
	command->disk->requests -= !command->merged;
	dispatch(command->disk);
	free(command);
	io->complete(io, 0);
}

static u64 time_until(s64 when)
{
	return max(when - (s64)ktime_get_ns(), 0LL);
}

void timing_end_at(struct access *access, s64 when)
{
	fiber_call_after(time_until(when), end_command, container_of(access, struct command, access));
}

static void run_mechanism(void *arg)
{
	struct timed_disk *disk = arg;

	if (disk->run_at && disk->run_at <= ktime_get_ns()) {
		disk->run_at = 0;
		timing_run(&disk->mechanism);
	}
}

void timing_run_at(struct mechanism *mechanism, s64 when)
{
	struct timed_disk *disk = container_of(mechanism, struct timed_disk, mechanism);

	if (disk->run_at != (u64)when)
		fiber_call_after(time_until(when), run_mechanism, disk);
	disk->run_at = when;
}

/* Returns whether the I/O goes on where the last one of its kind ended. */
static bool count(struct timed_disk *disk, const struct lrc_dev_io *io)
{
	struct disk_counts *counts = &disk->counts;
	bool read = io->op == LRC_IO_READ, follows;
	u64 *next = read ? &disk->next_read : &disk->next_write;

	counts->flushes += io->op == LRC_IO_FLUSH;
	disk->fua_out += io->op == LRC_IO_WRITE_FUA;
	disk->most_fua_out = max(disk->most_fua_out, disk->fua_out);
	if (!io->data)
		return false;
	*(read ? &counts->bytes_read : &counts->bytes_written) += (u64)io->count * LRC_BLOCK_SIZE;
	follows = io->block == *next;
	counts->accesses += !follows;
	*next = io->block + io->count;
	return follows;
}

static void submit(struct lrc_dev *dev, struct lrc_dev_io *io)
{
	static const enum access_kind kinds[] = {
		[LRC_IO_READ] = ACCESS_READ, [LRC_IO_WRITE] = ACCESS_WRITE,
		[LRC_IO_WRITE_FUA] = ACCESS_WRITE_FUA, [LRC_IO_FLUSH] = ACCESS_FLUSH,
		[LRC_IO_DISCARD] = ACCESS_DISCARD,
	};
	struct timed_disk *disk = container_of(dev, struct timed_disk, dev);
	struct command *command = zeros(1, sizeof(*command));

	command->merged = count(disk, io) && disk->merged < MAX_MERGED;
	disk->merged = command->merged ? disk->merged + 1 : 1;
	command->disk = disk;
	command->io = io;
	command->access.kind = kinds[io->op];
	command->access.at = (struct span){
		(s64)io->block * LRC_BLOCK_SIZE, (s64)(io->block + io->count) * LRC_BLOCK_SIZE, 0
	};
	list_add_tail(&command->access.link, &disk->backlog);
	dispatch(disk);
}

static void release(struct lrc_dev *dev)
{
	errx(1, "%s has lost its owner's reference", dev->name);
}

struct timed_disk *timed_disk_create(unsigned int number, u64 blocks, bool solid)
{
	static const struct lrc_dev_ops ops = { .submit = submit, .release = release };
	struct timed_disk *disk = zeros(1, sizeof(*disk));

	snprintf(disk->name, sizeof(disk->name), "d%u", number % 1000);
	disk->dev = (struct lrc_dev){ .name = disk->name, .blocks = blocks, .rotational = !solid };
	lrc_dev_init(&disk->dev, &ops);
	INIT_LIST_HEAD(&disk->backlog);
	timing_init(&disk->mechanism, (s64)blocks * LRC_BLOCK_SIZE, solid);
	disk->contents = zeros(DIV_ROUND_UP(blocks, GROUP_BLOCKS), sizeof(*disk->contents));
	return disk;
}

void timed_disk_destroy(struct timed_disk *disk)
{
	for (u64 g = 0; g < DIV_ROUND_UP(disk->dev.blocks, GROUP_BLOCKS); g++) {
		for (u32 i = 0; disk->contents[g] && i < GROUP_BLOCKS; i++)
			if (disk->contents[g][i] > MAX_FILL)
				free((void *)disk->contents[g][i]);
		free(disk->contents[g]);
	}
	free(disk->contents);
	free(disk);
}
