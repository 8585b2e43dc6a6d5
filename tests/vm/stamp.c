// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes and checks blocks whose bytes follow from their address and a version,
 * so that a stale, misplaced or torn block is named as such. Under emulation it
 * starts far sooner than fio, and costs less for each block.
 */
#include <err.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BLOCK		4096UL
#define WORDS		(BLOCK / sizeof(uint64_t))
#define MAX_JOBS	64
#define SYNC_EVERY	23

static const char usage[] =
	"usage: stamp COMMAND DEVICE [OPTION...]\n"
	"  write      write version V everywhere, and flush\n"
	"  verify     check for version V; version 0 is zeros\n"
	"  cycle      write and verify V, V+1... until FILE exists; print the last version\n"
	"  journal    write V, V+1... for ever, noting in FILE how much has been flushed\n"
	"  recovered  check what journal left, over V-1: all that FILE notes must be there\n"
	"  scribble   write from buffers that keep changing\n"
	"  -v V (1)  -o OFFSET (0)  -l LENGTH (all)  -b SIZE of each I/O (1M)  -j JOBS (1)\n"
	"  -s STRIDE between I/Os (SIZE)  -f FILE  -r: random order  -z: zeros will do too\n"
	"  -u: leave the writes unflushed\n";

static struct {
	uint64_t version, offset, length, size, stride, jobs;
	const char *file;
	bool random, or_zeros, unflushed;
} option = { .version = 1, .size = 1 << 20, .jobs = 1 };

static int device;
static uint64_t units;		/* I/Os in one pass */
static uint64_t *order;		/* of this pass */

struct pass {
	void (*step)(uint64_t *buffer, uint64_t offset, uint64_t version);
	uint64_t version;
	atomic_ulong next;
};

static uint64_t mix(uint64_t x)
{
	x = (x ^ x >> 31) * 0x9e3779b97f4a7c15;
	return x ^ x >> 29;
}

static void fill(uint64_t *block, uint64_t offset, uint64_t version)
{
	uint64_t step = mix(offset + mix(version)) | 1;

	block[0] = offset;
	block[1] = version;
	for (size_t i = 2; i < WORDS; i++)
		block[i] = step * i;
}

/* Returns the version in a block, which must be whole and in its place. */
static uint64_t version_of(const uint64_t *block, uint64_t offset)
{
	uint64_t version = block[1], step = version ? mix(offset + mix(version)) | 1 : 0;
	uint64_t wrong = block[0] ^ (version ? offset : 0);

	for (size_t i = 2; i < WORDS; i++)
		wrong |= block[i] ^ step * i;
	if (wrong)
		errx(1, "byte %lu: a corrupt block, stamped byte %lu version %lu", offset, block[0],
		     version);
	return version;
}

static uint64_t *new_buffer(void)
{
	uint64_t *buffer = aligned_alloc(BLOCK, option.size);

	if (!buffer)
		err(1, "buffer");
	return buffer;
}

static void put(const uint64_t *buffer, uint64_t offset)
{
	if (pwrite(device, buffer, option.size, (off_t)offset) != option.size)
		err(1, "write at byte %lu", offset);
}

static void get(uint64_t *buffer, uint64_t offset)
{
	if (pread(device, buffer, option.size, (off_t)offset) != option.size)
		err(1, "read at byte %lu", offset);
}

static void flush(int fd)
{
	if (fdatasync(fd))
		err(1, "flush");
}

static void write_unit(uint64_t *buffer, uint64_t offset, uint64_t version)
{
	for (uint64_t i = 0; i < option.size / BLOCK; i++)
		fill(buffer + i * WORDS, offset + i * BLOCK, version);
	put(buffer, offset);
}

static void check_unit(uint64_t *buffer, uint64_t offset, uint64_t oldest, uint64_t newest)
{
	get(buffer, offset);
	for (uint64_t i = 0; i < option.size / BLOCK; i++, offset += BLOCK) {
		uint64_t found = version_of(buffer + i * WORDS, offset);

		if ((found < oldest || found > newest) && (found || !option.or_zeros))
			errx(1, "byte %lu: version %lu, not %lu", offset, found, oldest);
	}
}

static void verify_unit(uint64_t *buffer, uint64_t offset, uint64_t version)
{
	check_unit(buffer, offset, version, version);
}

static void arrange(uint64_t version)
{
	for (uint64_t i = 0; i < units; i++) {
		uint64_t other = option.random ? mix(mix(version) + i) % (i + 1) : i;

		order[i] = order[other];
		order[other] = option.offset + i * option.stride;
	}
}

static void *work(void *context)
{
	uint64_t *buffer = new_buffer();
	struct pass *pass = context;

	for (uint64_t i = pass->next++; i < units; i = pass->next++)
		pass->step(buffer, order[i], pass->version);
	free(buffer);
	return NULL;
}

static void run_pass(void (*step)(uint64_t *, uint64_t, uint64_t), uint64_t version)
{
	struct pass pass = { .step = step, .version = version };
	pthread_t threads[MAX_JOBS];
	uint64_t jobs = option.jobs;

	arrange(version);
	for (uint64_t i = 0; i < jobs; i++)
		if (pthread_create(&threads[i], NULL, work, &pass))
			errx(1, "cannot start a thread");
	for (uint64_t i = 0; i < jobs; i++)
		pthread_join(threads[i], NULL);
	if (step == write_unit && !option.unflushed)
		flush(device);
}

static void cycle(void)
{
	uint64_t version = option.version;

	do {
		run_pass(write_unit, version);
		run_pass(verify_unit, version++);
	} while (access(option.file, F_OK));
	printf("%lu\n", version - 1);
}

static void journal(void)
{
	int notes = open(option.file, O_WRONLY | O_CREAT | O_TRUNC, 0600);
	uint64_t *buffer = new_buffer();

	for (uint64_t done = 0;;) {
		uint64_t version = option.version + done / units;

		if (done % units == 0)
			arrange(version);
		write_unit(buffer, order[done++ % units], version);
		if (done % SYNC_EVERY)
			continue;
		flush(device);
		if (pwrite(notes, &done, sizeof(done), 0) != sizeof(done))
			err(1, "%s", option.file);
		flush(notes);
	}
}

static void recovered(void)
{
	int notes = open(option.file, O_RDONLY);
	uint64_t *buffer = new_buffer();
	uint64_t done, version;

	if (notes < 0 || read(notes, &done, sizeof(done)) != sizeof(done))
		errx(1, "%s notes no flush", option.file);
	version = option.version + done / units;
	arrange(version);
	for (uint64_t i = 0; i < units; i++)
		check_unit(buffer, order[i], version - (i >= done % units), version + 1);
	printf("%lu flushed writes are there\n", done);
	free(buffer);
}

static atomic_bool scribbled;
static atomic_ulong changes;

static void *keep_changing(void *context)
{
	_Atomic uint64_t *buffer = context;

	for (uint64_t i = 1; !scribbled; changes = i++)
		buffer[i * 67 % (option.size / sizeof(*buffer))] = mix(i);
	return NULL;
}

/* Else the thread may get no CPU for several writes. The next change may be under way already. */
static void await_change(void)
{
	uint64_t before = changes;

	while (changes < before + 2)
		usleep(100);
}

static void scribble(void)
{
	uint64_t *buffer = new_buffer();
	pthread_t thread;

	arrange(option.version);
	if (pthread_create(&thread, NULL, keep_changing, buffer))
		errx(1, "cannot start a thread");
	for (uint64_t i = 0; i < units; i++) {
		await_change();
		put(buffer, order[i]);
	}
	flush(device);
	for (uint64_t i = 0; i < units; i++)
		get(buffer, order[i]);
	scribbled = true;
	pthread_join(thread, NULL);
	free(buffer);
}

static uint64_t number(const char *text)
{
	static const char suffixes[] = "KMGT";
	char *end;
	uint64_t value = strtoull(text, &end, 10);
	const char *suffix = *end ? strchr(suffixes, *end) : NULL;

	if (end == text || (*end && (!suffix || end[1])))
		errx(2, "'%s' is not a size or a count", text);
	return suffix ? value << 10 * (suffix - suffixes + 1) : value;
}

static void parse_options(int argc, char **argv)
{
	static const char letters[] = "volbsj";
	uint64_t *numbers[] = { &option.version, &option.offset, &option.length, &option.size,
				&option.stride, &option.jobs };
	int letter;

	while ((letter = getopt(argc, argv, "v:o:l:b:s:j:f:rzu")) != -1) {
		if (letter == '?')
			errx(2, "%s", usage);
		if (strchr(letters, letter))
			*numbers[strchr(letters, letter) - letters] = number(optarg);
		if (letter == 'f')
			option.file = optarg;
		option.random |= letter == 'r';
		option.or_zeros |= letter == 'z';
		option.unflushed |= letter == 'u';
	}
	if (argc - optind != 2 || !option.size || option.size % BLOCK || !option.jobs ||
	    option.jobs > MAX_JOBS)
		errx(2, "%s", usage);
}

int main(int argc, char **argv)
{
	const char *command;
	bool only_reads;

	parse_options(argc, argv);
	command = argv[optind];
	only_reads = !strcmp(command, "verify") || !strcmp(command, "recovered");
	device = open(argv[optind + 1], (only_reads ? O_RDONLY : O_RDWR) | O_DIRECT);
	if (device < 0)
		err(1, "%s", argv[optind + 1]);
	option.length = option.length ?: lseek(device, 0, SEEK_END) - option.offset;
	option.stride = option.stride ?: option.size;
	if (option.length < option.size)
		errx(2, "the range is shorter than one I/O");
	units = (option.length - option.size) / option.stride + 1;
	order = calloc(units, sizeof(*order));
	if (!order)
		err(1, "order");

	if (!strcmp(command, "write") && option.version)
		run_pass(write_unit, option.version);
	else if (!strcmp(command, "verify"))
		run_pass(verify_unit, option.version);
	else if (!strcmp(command, "scribble"))
		scribble();
	else if (!strcmp(command, "cycle") && option.file)
		cycle();
	else if (!strcmp(command, "journal") && option.file)
		journal();
	else if (!strcmp(command, "recovered") && option.file)
		recovered();
	else
		errx(2, "%s", usage);
	return 0;
}
