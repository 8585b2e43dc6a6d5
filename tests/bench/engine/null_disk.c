// SPDX-License-Identifier: GPL-2.0-only
/*
 * A disk that takes no time, and keeps only metadata. Users write one byte value,
 * so a chunk of their data or its parity is uniform, and is dropped unread. What
 * was not kept reads as that value, which passes the engine's checksums.
 */
#include <stdlib.h>
#include <sys/mman.h>

#include "format/geometry.h"
#include "null_disk.h"

#define SAMPLE_BYTES	64

struct null_disk {
	struct lrc_dev dev;
	u8 *data;
	bool *kept;	/* for each chunk */
};

static bool is_user_chunk(const struct lrc_dev_io *io)
{
	const u8 *data = io->data;

	return io->count == LRC_MAX_CHUNK_BLOCKS &&
	       io->block >= LRC_SUPER_AREA + LRC_MAX_LOG_BLOCKS &&
	       !memcmp(data, data + 1, SAMPLE_BYTES);
}

static void submit(struct lrc_dev *dev, struct lrc_dev_io *io)
{
	struct null_disk *disk = container_of(dev, struct null_disk, dev);
	bool *first = &disk->kept[io->block / LRC_MAX_CHUNK_BLOCKS];
	size_t bytes = (size_t)io->count * LRC_BLOCK_SIZE;
	u8 *at = disk->data + io->block * LRC_BLOCK_SIZE;

	if (io->op == LRC_IO_READ && *first) {
		memcpy(io->data, at, bytes);
	} else if (io->op == LRC_IO_READ) {
		memset(io->data, NULL_DISK_FILL, bytes);
	} else if (io->op == LRC_IO_WRITE || io->op == LRC_IO_WRITE_FUA) {
		*first = !is_user_chunk(io);
		if (*first) {
			disk->kept[(io->block + io->count - 1) / LRC_MAX_CHUNK_BLOCKS] = true;
			memcpy(at, io->data, bytes);
		}
	}
	io->complete(io, 0);
}

static void release(struct lrc_dev *dev)
{
	struct null_disk *disk = container_of(dev, struct null_disk, dev);

	munmap(disk->data, dev->blocks * LRC_BLOCK_SIZE);
	free(disk->kept);
	free(disk);
}

struct lrc_dev *null_disk_create(u64 blocks)
{
	static const struct lrc_dev_ops ops = { .submit = submit, .release = release };
	struct null_disk *disk = calloc(1, sizeof(*disk));

	if (!disk)
		return NULL;
	disk->dev = (struct lrc_dev){ .name = "null", .blocks = blocks };
	lrc_dev_init(&disk->dev, &ops);
	disk->kept = calloc(blocks / LRC_MAX_CHUNK_BLOCKS + 1, sizeof(bool));
	disk->data = mmap(NULL, blocks * LRC_BLOCK_SIZE, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (disk->kept && disk->data != MAP_FAILED)
		return &disk->dev;
	free(disk->kept);
	free(disk);
	return NULL;
}
