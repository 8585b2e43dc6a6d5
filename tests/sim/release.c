// SPDX-License-Identifier: GPL-2.0-only
/* Hands the disks, as image files, to the lrcctl of the first release. */
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sim.h"

#define REFUSAL		"need a newer dm-lrc"

const char *release_lrcctl;

/* It is left behind if the run fails. */
static char directory[256];

static int open_file(const char *name, int flags)
{
	char path[sizeof(directory) + 16];
	int file;

	snprintf(path, sizeof(path), "%s/%s", directory, name);
	file = open(path, flags, 0600);
	require(file >= 0, "%s: %s", path, strerror(errno));
	return file;
}

static void save_disk(const struct disk *disk)
{
	int file = open_file(disk->name, O_WRONLY | O_CREAT | O_EXCL);
	const struct image *image = &disk->durable;

	require(!ftruncate(file, (off_t)(disk->blocks * LRC_BLOCK_SIZE)), "%s", strerror(errno));
	for (u64 at = image_next(image, 0); at != U64_MAX; at = image_next(image, at + 1))
		require(pwrite(file, image_get(image, at)->data, LRC_BLOCK_SIZE,
			       (off_t)(at * LRC_BLOCK_SIZE)) == LRC_BLOCK_SIZE, "%s", strerror(errno));
	close(file);
}

/* Runs a shell command in the directory, and returns its exit status. */
static int run(const char *command)
{
	int status = 0;
	pid_t child;

	fflush(stdout);
	child = fork();
	if (!child) {
		if (!chdir(directory))
			execl("/bin/sh", "sh", "-c", command, release_lrcctl, NULL);
		_exit(127);
	}
	require(child > 0 && waitpid(child, &status, 0) == child, "fork: %s", strerror(errno));
	return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static void check_contents(struct model *model)
{
	int file = open_file("contents", O_RDONLY);
	static u8 data[LRC_BLOCK_SECTORS][SECTOR_SIZE];
	u32 seen[LRC_BLOCK_SECTORS];

	for (struct zone *zone = model->zones; zone < model->zones + model->nr_zones; zone++) {
		for (u64 at = zone->first; at < zone->first + zone->sectors; at += LRC_BLOCK_SECTORS) {
			require(pread(file, data, sizeof(data), (off_t)(at * SECTOR_SIZE)) ==
				sizeof(data), "the export ends before sector %llu", at);
			for (u32 i = 0; i < LRC_BLOCK_SECTORS; i++)
				seen[i] = content_identify(data[i], at + i);
			model_check_read(model, at, LRC_BLOCK_SECTORS, seen, model_tick(model), false);
		}
	}
	close(file);
}

static void require_reading(const struct sim *sim)
{
	require(!run("\"$0\" export --output contents d* >log 2>&1"),
		"the release cannot export it: see %s/log", directory);
	check_contents(sim->model);
	if (!sim->silent && !sim->rules_changed)
		require(!run("\"$0\" check d* >log 2>&1"), "the release finds problems: see %s/log",
			directory);
	tally->release_reads++;
}

static void require_refusal(void)
{
	require(run("\"$0\" export --output contents d* >log 2>&1") == 1 &&
		!run("grep -q '" REFUSAL "' log && ! test -e contents"),
		"the release does not refuse it cleanly: see %s/log", directory);
	tally->release_refusals++;
}

void probe_release(const struct sim *sim)
{
	/* An upgrade that was cut short may go either way, and absent members have old labels. */
	if (!release_lrcctl || (sim->upgrade_begun && (!sim->features || sim->tainted)))
		return;
	snprintf(directory, sizeof(directory), "%s/lrc-release-XXXXXX", getenv("TMPDIR") ?: "/tmp");
	require(mkdtemp(directory), "%s: %s", directory, strerror(errno));
	for_each_bit(disk, sim->members)
		save_disk(&sim->disks[disk]);
	if (sim->features)
		require_refusal();
	else
		require_reading(sim);
	require(!run("rm -f d* contents log") && !rmdir(directory), "cannot remove %s", directory);
}
