// SPDX-License-Identifier: GPL-2.0-only
#include <shim/fiber.h>

#include "bus.h"

#define FLAKY_PERCENT	10

struct transfer {
	struct list_head link;
	struct access access;	/* until a disk that seeks has said when it ends */
	struct port *port;
	struct lrc_dev_io *io;
	u64 due;
	u64 serial;		/* of the disk, when this was submitted */
	bool executed;		/* and only its completion is still to come */
	bool retried;		/* the disk has spent its time on the bad block */
	int error;
};

static const char * const op_names[] = { "read", "write", "fua", "flush", "discard" };

static bool is_write(const struct lrc_dev_io *io)
{
	return io->op == LRC_IO_WRITE || io->op == LRC_IO_WRITE_FUA;
}

static void abandon(struct list_head *transfers)
{
	struct transfer *transfer, *next;

	list_for_each_entry_safe(transfer, next, transfers, link) {
		struct disk *disk = transfer->port->disk;
		struct lrc_dev_io io = *transfer->io;

		if (!transfer->executed && !transfer->error && io.op != LRC_IO_READ &&
		    io.op != LRC_IO_FLUSH) {
			if (io.op == LRC_IO_WRITE_FUA)
				io.op = LRC_IO_WRITE;
			disk_execute(disk, &io, 0);
		}
		list_del(&transfer->link);
		free(transfer);
	}
}

/* Moves what a disk that seeks has yet to get to into the bus's queue, due at once. */
static void empty_mechanism(struct port *port)
{
	s64 now = (s64)ktime_get_ns();

	if (port->open && port->bus->seeks)
		timing_reset(&port->mechanism, now, now, true);
}

void bus_cut_power(struct bus *bus)
{
	if (bus->dead)
		return;
	bus->dead = true;
	for (unsigned int i = 0; i < MAX_DISKS; i++)
		empty_mechanism(&bus->ports[i]);
	abandon(&bus->queue);
	for (unsigned int i = 0; i < MAX_DISKS; i++)
		abandon(&bus->ports[i].held);
	complete(&bus->blown);
}

static bool burns_fuse(const struct bus *bus, const struct disk *disk, const struct lrc_dev_io *io)
{
	bool in_super = io->block < LRC_SUPER_AREA || io->block >= disk->blocks - LRC_SUPER_AREA;

	switch (bus->fuse) {
	case FUSE_ANY_IO:
		return true;
	case FUSE_WRITE:
		return is_write(io);
	case FUSE_FLUSH:
		return io->op == LRC_IO_FLUSH;
	case FUSE_LOG_WRITE:
		return is_write(io) && !in_super && io->block < LRC_SUPER_AREA + bus->log_blocks;
	case FUSE_SUPER_WRITE:
		return is_write(io) && in_super;
	case FUSE_DISCARD:
		return io->op == LRC_IO_DISCARD;
	default:
		return false;
	}
}

/* Whatever was in flight to a disk that resets fails, even if the disk is soon back. */
static void reset(struct port *port, int error)
{
	struct transfer *transfer;

	port->reset = true;
	if (port->disk->forgetful)
		disk_lose_cache(port->disk);
	empty_mechanism(port);
	list_for_each_entry(transfer, &port->bus->queue, link)
		if (transfer->port == port)
			transfer->error = error;
}

static int injected_error(struct port *port, const struct lrc_dev_io *io)
{
	switch (port->disk->ailment) {
	case DISK_UNPLUGGED:
		if (!port->reset)
			reset(port, -ENOLINK);
		return -(int)one_of(ENOLINK, ENODEV, ETIMEDOUT);
	case DISK_PULLED:
		if (!port->reset)
			reset(port, -EIO);
		return -EIO;
	case DISK_BROKEN:
		return -EIO;
	case DISK_REFUSES_WRITES:
		return io->op == LRC_IO_READ ? 0 : -EIO;
	case DISK_FLAKY:
		if (!chance(FLAKY_PERCENT))
			return 0;
		if (port->disk->forgetful)
			disk_lose_cache(port->disk);
		return -EIO;
	default:
		return 0;
	}
}

static void execute(struct transfer *transfer)
{
	struct disk *disk = transfer->port->disk;
	struct lrc_dev_io *io = transfer->io;

	transfer->executed = true;
	if (!transfer->error)
		transfer->error = injected_error(transfer->port, io);
	if (!transfer->error)
		transfer->error = disk_execute(disk, io, transfer->serial);
	else if (is_write(io) && chance(20))
		disk_tear(disk, io);
}

static void finish(struct transfer *transfer)
{
	struct port *port = transfer->port;
	struct lrc_dev_io *io = transfer->io;
	int error;

	if (!transfer->executed)
		execute(transfer);
	error = transfer->error;
	free(transfer);
	port->bus->reads -= io->op == LRC_IO_READ;
	trace(TRACE_DISKS, "%s: %s %llu+%u done: %d", port->disk->name, op_names[io->op],
	      io->block, io->count, error);
	if (error && io->op == LRC_IO_READ)
		memcpy((u8 *)io->data + below(io->count) * LRC_BLOCK_SIZE, noise(dice()),
		       LRC_BLOCK_SIZE);
	if (burns_fuse(port->bus, port->disk, io) && !--port->bus->fuse_length) {
		bus_cut_power(port->bus);
		return;
	}
	shim_task_self()->atomic_depth++;
	io->complete(io, error);
	shim_task_self()->atomic_depth--;
}

static void enqueue_at(struct bus *bus, struct transfer *transfer, u64 due)
{
	struct list_head *after = bus->queue.prev;

	transfer->due = due;
	while (after != &bus->queue && list_entry(after, struct transfer, link)->due > due)
		after = after->prev;
	list_add(&transfer->link, after);
	if (after == &bus->queue) {
		bus->kicks++;
		shim_task_wake(&bus->kicks, 1);
	}
}

static void enqueue(struct bus *bus, struct transfer *transfer)
{
	u64 latency = between(bus->latency_ns / 8, bus->latency_ns);

	if (chance(2))
		latency *= between(2, 20);
	if (transfer->port->disk->ailment == DISK_SLOW)
		latency += transfer->port->disk->slow_ns;
	enqueue_at(bus, transfer, max(ktime_get_ns(), transfer->port->busy_until) + latency);
}

void timing_end_at(struct access *access, s64 when)
{
	struct transfer *transfer = container_of(access, struct transfer, access);
	const struct disk *disk = transfer->port->disk;

	enqueue_at(transfer->port->bus, transfer,
		   when + (disk->ailment == DISK_SLOW ? disk->slow_ns : 0));
}

static void run_mechanism(void *arg)
{
	struct port *port = arg;

	if (!port->bus->dead && port->run_at && port->run_at <= ktime_get_ns()) {
		port->run_at = 0;
		timing_run(&port->mechanism);
	}
}

void timing_run_at(struct mechanism *mechanism, s64 when)
{
	struct port *port = container_of(mechanism, struct port, mechanism);

	if (port->run_at != (u64)when)
		fiber_call_after(max(when - (s64)ktime_get_ns(), 0LL), run_mechanism, port);
	port->run_at = when;
}

static void queue_access(struct transfer *transfer)
{
	static const enum access_kind kinds[] = {
		[LRC_IO_READ] = ACCESS_READ, [LRC_IO_WRITE] = ACCESS_WRITE,
		[LRC_IO_WRITE_FUA] = ACCESS_WRITE_FUA, [LRC_IO_FLUSH] = ACCESS_FLUSH,
		[LRC_IO_DISCARD] = ACCESS_DISCARD,
	};
	const struct lrc_dev_io *io = transfer->io;

	transfer->access.kind = kinds[io->op];
	transfer->access.at = (struct span){
		(s64)io->block * LRC_BLOCK_SIZE, (s64)(io->block + io->count) * LRC_BLOCK_SIZE,
		(s64)ktime_get_ns()
	};
	timing_queue(&transfer->port->mechanism, &transfer->access);
}

static bool fails_slowly(const struct disk *disk, const struct lrc_dev_io *io)
{
	return disk->retry_ns && (disk_hits_bad_block(disk, io) ||
				  (disk->ailment == DISK_REFUSES_WRITES && is_write(io)));
}

static bool answers_promptly(const struct port *port, const struct lrc_dev_io *io)
{
	const struct disk *disk = port->disk;

	return disk->ailment == DISK_WELL && !disk->spin_up_ns &&
	       port->busy_until <= ktime_get_ns() && !fails_slowly(disk, io);
}

static void spin_up(struct port *port)
{
	struct disk *disk = port->disk;

	trace(TRACE_DISKS, "%s spins up%s", disk->name, disk->was_reset ? ", after a reset" : "");
	if (disk->was_reset)
		disk_drop_cache(disk);
	port->busy_until = max(ktime_get_ns(), port->busy_until) + disk->spin_up_ns;
	disk->spin_up_ns = 0;
	disk->was_reset = false;
}

/* The transfer's time has come, but its disk may have other things to do first. */
static void serve(struct bus *bus, struct transfer *transfer)
{
	struct port *port = transfer->port;
	struct disk *disk = port->disk;

	if (disk->spin_up_ns)
		spin_up(port);
	if (disk->ailment == DISK_STALLED) {
		list_add_tail(&transfer->link, &port->held);
	} else if (!transfer->retried && port->busy_until > ktime_get_ns()) {
		enqueue(bus, transfer);
	} else if (!transfer->retried && !transfer->executed && fails_slowly(disk, transfer->io)) {
		transfer->retried = true;
		disk->bad_reads += transfer->io->op == LRC_IO_READ;
		port->busy_until = ktime_get_ns() + disk->retry_ns;
		enqueue_at(bus, transfer, port->busy_until);
	} else {
		finish(transfer);
	}
}

static void check_request(const struct port *port, const struct lrc_dev_io *io)
{
	const struct disk *disk = port->disk;

	require(port->open, "I/O to %s after its release", disk->name);
	if (io->op == LRC_IO_FLUSH)
		return;
	require(io->count && io->block + io->count <= disk->blocks, "%s of %llu+%u is outside %s",
		op_names[io->op], io->block, io->count, disk->name);
	require(io->op == LRC_IO_READ || !port->bus->no_writes, "%s of %llu+%u to %s while %s",
		op_names[io->op], io->block, io->count, disk->name, port->bus->no_writes);
	if (io->op == LRC_IO_DISCARD)
		require(disk->can_discard, "%s gets a discard that it cannot do", disk->name);
	else
		require(io->count <= LRC_MAX_CHUNK_BLOCKS &&
			IS_ALIGNED((uintptr_t)io->data, LRC_BLOCK_SIZE),
			"I/O to %s is too long or not aligned", disk->name);
}

static void count_writes(struct disk *disk, const struct lrc_dev_io *io)
{
	disk->flushes += io->op == LRC_IO_FLUSH;
	if (io->op != LRC_IO_WRITE)
		return;
	if (io->block != disk->run_end || ktime_get_ns() > disk->run_ns + NSEC_PER_MSEC)
		disk->run_start = io->block;
	disk->run_ns = ktime_get_ns();
	disk->run_end = io->block + io->count;
	disk->long_writes += disk->run_end - disk->run_start == SZ_4M / LRC_BLOCK_SIZE;
}

static void submit(struct lrc_dev *dev, struct lrc_dev_io *io)
{
	struct port *port = container_of(dev, struct port, dev);
	struct bus *bus = port->bus;
	struct transfer *transfer;

	might_sleep();
	if (bus->dead)
		return;
	check_request(port, io);
	trace(TRACE_DISKS, "%s: %s %llu+%u", dev->name, op_names[io->op], io->block, io->count);
	bus->submitted++;
	count_writes(port->disk, io);
	if (io->op == LRC_IO_READ) {
		bus->reads_sent++;
		bus->reads++;
		bus->most_reads = max(bus->most_reads, bus->reads);
	}
	transfer = must_alloc(sizeof(*transfer));
	*transfer = (struct transfer){ .port = port, .io = io, .serial = port->disk->serial };
	if (answers_promptly(port, io) && chance(bus->inline_percent)) {
		finish(transfer);
		return;
	}
	if (bus->seeks)
		queue_access(transfer);
	else
		enqueue(bus, transfer);
	/* A read may be served at once and reported late, and so miss a write that overtakes it. */
	if (io->op == LRC_IO_READ && answers_promptly(port, io) && chance(20))
		execute(transfer);
}

static void release(struct lrc_dev *dev)
{
	container_of(dev, struct port, dev)->open = false;
}

static const struct lrc_dev_ops port_ops = { .submit = submit, .release = release };

static void run_bus(void *arg)
{
	struct bus *bus = arg;

	while (!bus->stopping) {
		struct transfer *next = list_first_entry_or_null(&bus->queue, struct transfer, link);

		/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it was unlisted before its end. */
		if (!next || next->due > ktime_get_ns()) {
			shim_task_wait(&bus->kicks, bus->kicks, next ? next->due : SHIM_FOREVER,
				       "(idle)");
			continue;
		}
		list_del(&next->link);
		serve(bus, next);
	}
}

void bus_start(struct bus *bus, u32 log_blocks)
{
	memset(bus, 0, sizeof(*bus));
	INIT_LIST_HEAD(&bus->queue);
	for (unsigned int i = 0; i < MAX_DISKS; i++)
		INIT_LIST_HEAD(&bus->ports[i].held);
	bus->latency_ns = one_of(50, 500, 500, 4000) * NSEC_PER_USEC;
	bus->inline_percent = one_of(0, 0, 0, 5, 50);
	bus->seeks = chance(20);
	bus->rotational = bus->seeks || chance(60);
	if (bus->seeks) {
		bus->latency_ns = 8 * NSEC_PER_MSEC;
		bus->inline_percent = 0;
	}
	bus->log_blocks = log_blocks;
	shim_task_spawn(run_bus, bus, "bus");
}

void bus_stop(struct bus *bus)
{
	for (unsigned int i = 0; i < MAX_DISKS; i++)
		require(!bus->ports[i].open, "a reference to d%u is leaked", i);
	require(bus_is_idle(bus), "I/O is in flight on a released disk");
	bus->stopping = true;
	bus->kicks++;
	shim_task_wake(&bus->kicks, 1);
}

struct lrc_dev *bus_open(struct bus *bus, struct disk *disk, unsigned int index)
{
	struct port *port = &bus->ports[index];

	if (port->open)
		return lrc_dev_get(&port->dev);
	port->dev = (struct lrc_dev){
		.name = disk->name,
		.blocks = disk->blocks,
		.can_discard = disk->can_discard,
		.rotational = bus->rotational,
	};
	lrc_dev_init(&port->dev, &port_ops);
	timing_init(&port->mechanism, (s64)disk->blocks * LRC_BLOCK_SIZE, false);
	port->bus = bus;
	port->disk = disk;
	port->open = true;
	return &port->dev;
}

void bus_disk_changed(struct bus *bus, unsigned int index)
{
	struct port *port = &bus->ports[index];
	struct transfer *transfer, *next;

	port->reset = false;
	list_for_each_entry_safe(transfer, next, &port->held, link) {
		list_del(&transfer->link);
		enqueue(bus, transfer);
	}
}

bool bus_has_busy_disk(const struct bus *bus)
{
	for (unsigned int i = 0; i < MAX_DISKS; i++)
		if (bus->ports[i].busy_until + NSEC_PER_SEC > ktime_get_ns())
			return true;
	return false;
}

bool bus_is_idle(const struct bus *bus)
{
	for (unsigned int i = 0; i < MAX_DISKS; i++)
		if (bus->ports[i].open && !list_empty(&bus->ports[i].mechanism.queue))
			return false;
	return list_empty(&bus->queue);
}
