// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/device/devices.h"
#include "lrcctl/device/signature.h"
#include "lrcctl/dm/offline.h"
#include "lrcctl/output/render.h"
#include "lrcctl/util/parse.h"
#include "lrcctl/util/progress.h"

#define BATCH_BLOCKS	2048U

struct export {
	struct lrc_array *array;
	u64 blocks;
	const char *path;
	int fd;
	bool sparse;		/* a fresh file, in which zeros need not be written */
	u64 copied;		/* blocks that are not zeros */
	struct range_list lost;
	struct progress bar;
	u8 *buffer;
};

/* Even --force does not write over the array that is being saved. */
static int check_existing(const struct export *export, const struct disk_set *set, bool force)
{
	const struct lrc_super *super = disk_set_newest(set);
	struct lrc_error why;
	struct disk *disk;
	int status = 0;

	for (unsigned int i = 0; i < set->count; i++)
		if (same_storage(export->path, set->disks[i]->path))
			return fail("the output %s is one of the array's members", export->path);
	disk = disk_open(export->path, DISK_WRITE | DISK_EXCLUSIVE, &why);
	if (!disk && (errno == ENOENT || errno == ENOTBLK))
		return 0;
	if (!disk)
		return fail("%s: %s", export->path, why.text);
	if (disk_read_label(disk) && uuid_equal(&disk->label->super.array_uuid, &super->array_uuid))
		status = fail("the output %s is one of the array's members", export->path);
	else if (disk->devno && disk->dev.blocks < export->blocks)
		status = fail("%s is too small: the array has %s", export->path,
			      format_size((double)export->blocks * LRC_BLOCK_SIZE).text);
	else if (!force)
		status = signature_check_blank(disk);
	disk_close(disk);
	return status;
}

static int open_output(struct export *export, const struct disk_set *set, bool force)
{
	struct stat info;

	if (!strcmp(export->path, "-")) {
		export->fd = STDOUT_FILENO;
		return isatty(export->fd) ? fail("standard output is a terminal") : 0;
	}
	if (check_existing(export, set, force))
		return EXIT_FAILED;
	if (!force && !stat(export->path, &info) && S_ISREG(info.st_mode) && info.st_size)
		return fail("%s exists; --force overwrites it", export->path);
	/* It holds what only the disks' owner could read. */
	export->fd = open(export->path, O_WRONLY | O_CLOEXEC |
			  (devno_of(export->path) ? O_EXCL : O_CREAT | O_TRUNC), 0600);
	if (export->fd < 0 || fstat(export->fd, &info))
		return fail("%s: %s", export->path, strerror(errno));
	export->sparse = S_ISREG(info.st_mode);
	if (export->sparse && ftruncate(export->fd, export->blocks * LRC_BLOCK_SIZE))
		return fail("%s: %s", export->path, strerror(errno));
	return 0;
}

/* This and the functions down to copy_all() return a negative errno. */
static int write_stream(int fd, const u8 *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t part = write(fd, data + done, size - done);

		if (part <= 0)
			return part ? -errno : -ENOSPC;
		done += part;
	}
	return 0;
}

static int write_batch(const struct export *export, u64 block, u32 count)
{
	size_t size = (size_t)count * LRC_BLOCK_SIZE, run = 0;
	int error = 0;

	if (!export->sparse)
		return write_stream(export->fd, export->buffer, size);
	for (size_t at = 0; at <= size && !error; at += LRC_BLOCK_SIZE) {
		if (at < size && memchr_inv(export->buffer + at, 0, LRC_BLOCK_SIZE))
			continue;
		error = write_fully(export->fd, export->buffer + run, at - run,
				    block * LRC_BLOCK_SIZE + run);
		run = at + LRC_BLOCK_SIZE;
	}
	return error;
}

static void read_batch(struct export *export, u64 block, u32 count)
{
	bool whole = !offline_read(export->array, block, count, export->buffer);

	for (u32 i = 0; i < count; i++) {
		u8 *data = export->buffer + (size_t)i * LRC_BLOCK_SIZE;

		if (whole || !offline_read(export->array, block + i, 1, data)) {
			export->copied += !!memchr_inv(data, 0, LRC_BLOCK_SIZE);
			continue;
		}
		memset(data, 0, LRC_BLOCK_SIZE);
		range_list_add(&export->lost, (block + i) * LRC_BLOCK_SIZE, LRC_BLOCK_SIZE);
	}
}

static int copy_run(struct export *export, u64 block, u64 end, bool mapped)
{
	int error = 0;

	while (block < end && !error && (mapped || !export->sparse)) {
		u32 count = min_t(u64, end - block, BATCH_BLOCKS);

		if (mapped)
			read_batch(export, block, count);
		else
			memset(export->buffer, 0, (size_t)count * LRC_BLOCK_SIZE);
		error = write_batch(export, block, count);
		block += count;
		progress_show(&export->bar, "export", block * LRC_BLOCK_SIZE,
			      export->blocks * LRC_BLOCK_SIZE);
	}
	return error;
}

static int copy_all(struct export *export)
{
	int error = 0;

	for (u64 done = 0; done < export->blocks && !error;) {
		u64 start = done, count = 0, end;
		int found = lrc_array_next_mapped(export->array, &start, &count);

		if (found < 0)
			return found;
		start = found ? min(start, export->blocks) : export->blocks;
		end = min(start + count, export->blocks);
		error = copy_run(export, done, start, false) ?: copy_run(export, start, end, true);
		done = end;
	}
	/* A pipe has nothing to sync. */
	if (!error && fsync(export->fd) && errno != EINVAL)
		error = -errno;
	return error;
}

static int run_export(struct export *export)
{
	u64 lost_bytes = 0;
	int error;

	export->buffer = must(malloc((size_t)BATCH_BLOCKS * LRC_BLOCK_SIZE));
	error = copy_all(export);
	free(export->buffer);
	progress_clear(&export->bar);
	if (error)
		return fail("%s is incomplete: %s", export->path, strerror(-error));
	render_ranges(&export->lost, export->fd == STDOUT_FILENO ? stderr : stdout);
	for (size_t i = 0; i < export->lost.count; i++)
		lost_bytes += export->lost.ranges[i].length;
	if (export->fd != STDOUT_FILENO)
		inform("%s: %s, of which %s was copied and the rest is zeros", export->path,
		       format_size((double)export->blocks * LRC_BLOCK_SIZE).text,
		       format_size((double)export->copied * LRC_BLOCK_SIZE).text);
	if (lost_bytes)
		return fail("%s in %zu range%s could not be read", format_size(lost_bytes).text,
			    export->lost.count, plural(export->lost.count));
	return 0;
}

int cmd_export(int argc, char **argv)
{
	struct export export = { .fd = -1 };
	struct disk_set set = {};
	int status = EXIT_FAILED;
	bool force = false;

	cli_parse(&argc, &argv, (const struct cli_option[]){
		{ "output", .value = &export.path }, { "force", .flag = &force }, {} });
	cli_expect(argc, 1, INT_MAX, "--output FILE and the disks of an array");
	if (!export.path)
		usage_error("export needs --output FILE");
	if (!strcmp(export.path, "/dev/stdout"))
		export.path = "-";
	export.array = offline_open(&set, argc, argv, force);
	if (export.array) {
		export.blocks = lrc_array_super(export.array)->size_blocks;
		status = open_output(&export, &set, force) ?: run_export(&export);
	}
	if (export.fd > STDERR_FILENO)
		close(export.fd);
	free(export.lost.ranges);
	offline_stop(export.array);
	disk_set_close(&set);
	return status;
}
