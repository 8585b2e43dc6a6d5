// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sets a 32-bit word in all four superblocks of each disk, under a right
 * checksum. It shares no code with the engine: the offsets are format/disk.h's.
 */
#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#define SUPER_BYTES	32768L
#define CRC_WORD	2
#define LENGTH_WORD	3
#define CRC_START	12

static uint32_t crc32c(const uint8_t *data, size_t length)
{
	uint32_t crc = ~0U;

	while (length--) {
		crc ^= *data++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
	}
	return ~crc;
}

static uint32_t checksum(const uint32_t *super)
{
	uint32_t length = le32toh(super[LENGTH_WORD]);

	if (length < CRC_START || length > SUPER_BYTES)
		errx(1, "no superblock");
	return htole32(crc32c((const uint8_t *)super + CRC_START, length - CRC_START));
}

static void forge(int disk, off_t place, unsigned long offset, uint32_t value)
{
	static uint32_t super[SUPER_BYTES / sizeof(uint32_t)];

	if (pread(disk, super, SUPER_BYTES, place) != SUPER_BYTES)
		err(1, "read");
	if (super[CRC_WORD] != checksum(super))
		errx(1, "the superblock at byte %ld has a wrong checksum already", place);
	super[offset / sizeof(*super)] = htole32(value);
	super[CRC_WORD] = checksum(super);
	if (pwrite(disk, super, SUPER_BYTES, place) != SUPER_BYTES)
		err(1, "write");
}

int main(int argc, char **argv)
{
	unsigned long offset = argc > 3 ? strtoul(argv[1], NULL, 0) : 0;

	if (offset <= CRC_START || offset >= SUPER_BYTES || offset % sizeof(uint32_t))
		errx(2, "usage: forge-label OFFSET VALUE DISK...");
	for (int i = 3; i < argc; i++) {
		int disk = open(argv[i], O_RDWR);
		off_t end;

		if (disk < 0)
			err(1, "%s", argv[i]);
		end = lseek(disk, 0, SEEK_END) - 2 * SUPER_BYTES;
		for (int copy = 0; copy < 4; copy++)
			forge(disk, (copy & 2 ? end : 0) + (copy & 1) * SUPER_BYTES, offset,
			      strtoul(argv[2], NULL, 0));
		if (fsync(disk) || close(disk))
			err(1, "%s", argv[i]);
	}
	return 0;
}
