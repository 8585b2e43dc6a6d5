// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads what dm-log-writes recorded. The log is a sector that counts the
 * entries, then for each a sector that describes it, and its data.
 */
#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define LOG_MAGIC	0x6a736677736872ULL
#define IS_DISCARD	4
#define IS_MARK		8

static const char usage[] =
	"usage: replay-writes LOG                  print its length, then its marks by number\n"
	"       replay-writes LOG DISK FIRST END   apply the entries from FIRST to before END";

struct header {
	uint64_t magic, version, entries;
	uint32_t sector_size;
};

struct entry {
	uint64_t sector, sectors, flags, mark_length;
	char mark[480];
};

static int open_or_die(const char *path, int flags)
{
	int fd = open(path, flags);

	if (fd < 0)
		err(1, "%s", path);
	return fd;
}

static void get(int log, void *buffer, size_t length, off_t place)
{
	if (pread(log, buffer, length, place) != length)
		errx(1, "the log cannot be read at byte %ld", place);
}

static void apply(int log, off_t from, int disk, off_t to, size_t length, uint64_t flags)
{
	void *data = calloc(1, length);

	if (!data)
		err(1, "buffer");
	if (!(flags & IS_DISCARD))
		get(log, data, length, from);
	if (pwrite(disk, data, length, to) != length)
		err(1, "write at byte %ld", to);
	free(data);
}

int main(int argc, char **argv)
{
	uint64_t first = 0, end, sector_size;
	struct header header;
	int log, disk = -1;
	off_t place;

	if (argc != 2 && argc != 5)
		errx(2, "%s", usage);
	log = open_or_die(argv[1], O_RDONLY);
	get(log, &header, sizeof(header), 0);
	if (le64toh(header.magic) != LOG_MAGIC || le64toh(header.version) != 1)
		errx(1, "%s holds no log", argv[1]);
	end = le64toh(header.entries);
	sector_size = le32toh(header.sector_size);
	if (argc == 2) {
		printf("%lu\n", end);
	} else {
		disk = open_or_die(argv[2], O_WRONLY);
		first = strtoull(argv[3], NULL, 10);
		if (strtoull(argv[4], NULL, 10) > end)
			errx(1, "the log has only %lu entries", end);
		end = strtoull(argv[4], NULL, 10);
	}

	place = (off_t)sector_size;
	for (uint64_t i = 0; i < end; i++) {
		uint64_t flags, length;
		struct entry entry;

		get(log, &entry, sizeof(entry), place);
		place += (off_t)sector_size;
		flags = le64toh(entry.flags);
		length = le64toh(entry.sectors) * sector_size;
		if (disk < 0 && (flags & IS_MARK))
			printf("%lu %.*s\n", i, (int)le64toh(entry.mark_length), entry.mark);
		if (disk >= 0 && i >= first && length)
			apply(log, place, disk, (off_t)(le64toh(entry.sector) * sector_size),
			      length, flags);
		if (!(flags & IS_DISCARD))
			place += (off_t)length;
	}
	if (disk >= 0 && fsync(disk))
		err(1, "%s", argv[2]);
	return 0;
}
