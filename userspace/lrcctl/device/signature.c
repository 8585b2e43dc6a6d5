// SPDX-License-Identifier: GPL-2.0-only
#include <blkid.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lrcctl/device/signature.h"

#define MAX_SIGNATURES	1024
#define LABEL_BYTES	((size_t)LRC_SUPER_AREA * LRC_BLOCK_SIZE)

struct backup {
	struct backup *next;
	u64 offset;
	size_t size;
	u8 data[];
};

static blkid_probe new_probe(struct disk *disk)
{
	blkid_probe probe = must(blkid_new_probe());

	/* Direct writes, ours and the kernel's, may have left cached pages stale. */
	if (disk->devno)
		posix_fadvise(disk->fd, 0, 0, POSIX_FADV_DONTNEED);
	if (blkid_probe_set_device(probe, disk->fd, 0, 0)) {
		blkid_free_probe(probe);
		return NULL;
	}
	blkid_probe_enable_superblocks(probe, 1);
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE |
					  BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, 1);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static const char *lookup(blkid_probe probe, const char *key, size_t *size)
{
	const char *value;

	return blkid_probe_lookup_value(probe, key, &value, size) ? NULL : value;
}

static int check_no_label(struct disk *disk)
{
	if (disk_read_label(disk))
		return fail("%s is a member of the dm-lrc array %s; --force overwrites it",
			    disk->path, disk->label->super.name);
	if (disk_label_is_damaged(disk))
		return fail("%s was a member of a dm-lrc array, but %s; --force overwrites it",
			    disk->path, disk->no_label.text);
	return disk->label_error == -ENODATA ? 0 : fail("%s: %s", disk->path, disk->no_label.text);
}

static const char *type_found(blkid_probe probe)
{
	return lookup(probe, "TYPE", NULL) ?: lookup(probe, "PTTYPE", NULL) ?: "unknown data";
}

/* Between its labels, a member holds users' blocks, which can look like anything. */
static bool found_among_labels(const struct disk *disk, blkid_probe probe)
{
	const char *text = lookup(probe, "SBMAGIC_OFFSET", NULL) ?:
			   lookup(probe, "PTMAGIC_OFFSET", NULL);
	u64 offset = text ? strtoull(text, NULL, 10) : LABEL_BYTES;

	return offset < LABEL_BYTES ||
	       offset >= lrc_super_block(disk->dev.blocks, 2) * LRC_BLOCK_SIZE;
}

/* For a disk with a label: what it has been made into since, allocated, or NULL. */
static char *later_use(struct disk *disk)
{
	blkid_probe probe = new_probe(disk);
	char *type = NULL;

	while (probe && !type && !blkid_do_probe(probe))
		if (disk->label->erased || found_among_labels(disk, probe))
			type = must(strdup(type_found(probe)));
	blkid_free_probe(probe);
	return type;
}

bool signature_says_member(struct disk *disk)
{
	char *type;
	bool member;

	if (!disk_read_label(disk) || !disk_owns_label(disk))
		return false;
	type = later_use(disk);
	member = !type;
	free(type);
	return member;
}

void signature_sift(struct disk_set *set)
{
	unsigned int kept = 0;

	for (unsigned int i = 0; i < set->count; i++) {
		struct disk *disk = set->disks[i];
		char *type = later_use(disk);

		if (type) {
			warning("leaving out %s: it now holds %s; if that is a mistake, wipefs removes it",
				disk->path, type);
			disk_close(disk);
		} else {
			set->disks[kept++] = disk;
		}
		free(type);
	}
	set->count = kept;
}

int signature_check_not_reused(struct disk *disk)
{
	char *type = later_use(disk);
	int status = type ? fail("%s now holds %s; --force overwrites it", disk->path, type) : 0;

	free(type);
	return status;
}

int signature_check_blank(struct disk *disk)
{
	blkid_probe probe;
	int status, found;

	if (!disk->bytes)
		return 0;
	if (check_no_label(disk))
		return EXIT_FAILED;
	probe = new_probe(disk);
	found = probe ? blkid_do_probe(probe) : -1;
	if (found < 0)
		status = fail("%s cannot be searched for signatures", disk->path);
	else if (found)
		status = 0;
	else if (!lookup(probe, "TYPE", NULL))
		status = fail("%s holds a partition table (%s); --force overwrites it", disk->path,
			      lookup(probe, "PTTYPE", NULL) ?: "unknown");
	else
		status = fail("%s holds %s (%s); --force overwrites it", disk->path,
			      strcmp(lookup(probe, "USAGE", NULL) ?: "", "filesystem") ?
			      "a signature" : "a file system", lookup(probe, "TYPE", NULL));
	blkid_free_probe(probe);
	return status;
}

/* This and the next return a negative errno. */
static int save(struct disk *disk, struct backup **backup, u64 offset, size_t size)
{
	struct backup *piece;
	int error;

	if (!backup)
		return 0;
	piece = must(malloc(struct_size(piece, data, size)));
	error = read_fully(disk->fd, piece->data, size, offset);
	if (error) {
		free(piece);
		return error;
	}
	piece->next = *backup;
	piece->offset = offset;
	piece->size = size;
	*backup = piece;
	return 0;
}

static int wipe_found(struct disk *disk, blkid_probe probe, struct backup **backup)
{
	bool table = !lookup(probe, "TYPE", NULL);
	const char *offset = lookup(probe, table ? "PTMAGIC_OFFSET" : "SBMAGIC_OFFSET", NULL);
	size_t size;
	int error;

	if (!offset || !lookup(probe, table ? "PTMAGIC" : "SBMAGIC", &size))
		return 0;
	error = save(disk, backup, strtoull(offset, NULL, 10), size);
	return error ?: blkid_do_wipe(probe, 0) ? -EIO : 0;
}

static int settle(struct disk *disk)
{
	if (fsync(disk->fd))
		return -errno;
	/* Partitions that are gone must not stay on offer. Not every device can have any. */
	if (disk->devno)
		ioctl(disk->fd, BLKRRPART);
	return 0;
}

int signature_wipe(struct disk *disk, struct backup **backup)
{
	u64 last = lrc_super_block(disk->dev.blocks, 2) * LRC_BLOCK_SIZE;
	blkid_probe probe = new_probe(disk);
	unsigned int found = 0;
	int error = probe ? 0 : -EIO;

	error = error ?: save(disk, backup, 0, LABEL_BYTES);
	error = error ?: save(disk, backup, last, LABEL_BYTES);
	while (!error && found < MAX_SIGNATURES && !blkid_do_probe(probe)) {
		error = wipe_found(disk, probe, backup);
		found++;
	}
	blkid_free_probe(probe);
	if (!error && found)
		error = settle(disk);
	return error ? fail("%s: cannot clear old signatures: %s", disk->path, strerror(-error)) : 0;
}

int backup_restore(struct disk *disk, const struct backup *backup)
{
	int error = 0;

	for (; backup && !error; backup = backup->next)
		error = write_fully(disk->fd, backup->data, backup->size, backup->offset);
	error = error ?: settle(disk);
	return error ? fail("%s: cannot put back what it held: %s", disk->path, strerror(-error)) : 0;
}

void backup_free(struct backup *backup)
{
	while (backup) {
		struct backup *next = backup->next;

		free(backup);
		backup = next;
	}
}
