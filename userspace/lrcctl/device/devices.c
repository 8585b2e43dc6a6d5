// SPDX-License-Identifier: GPL-2.0-only
#include <dirent.h>
#include <libudev.h>
#include <linux/major.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lrcctl/device/devices.h"
#include "space/capacity.h"

dev_t devno_of(const char *path)
{
	struct stat info;

	return !stat(path, &info) && S_ISBLK(info.st_mode) ? info.st_rdev : 0;
}

dev_t parse_devno(const char *text)
{
	unsigned int major_number, minor_number;
	char extra;

	if (sscanf(text, "%7u:%7u%c", &major_number, &minor_number, &extra) != 2)
		return 0;
	return makedev(major_number, minor_number);
}

static char *sysfs_path(dev_t devno, const char *file)
{
	return text_of("/sys/dev/block/%u:%u/%s", major(devno), minor(devno), file);
}

/* Reads the rest of the first line that starts with @key, in one of a device's sysfs files. */
static bool read_sysfs(dev_t devno, const char *file, const char *key, char *value, size_t size)
{
	char *path = sysfs_path(devno, file);
	FILE *stream = fopen(path, "re");
	bool found = false;
	char line[256];

	free(path);
	if (!stream)
		return false;
	while (!found && fgets(line, sizeof(line), stream))
		found = !strncmp(line, key, strlen(key));
	fclose(stream);
	if (found) {
		line[strcspn(line, "\n")] = '\0';
		strscpy(value, line + strlen(key), size);
	}
	return found;
}

static u64 sysfs_number(dev_t devno, const char *file)
{
	char value[32];

	return read_sysfs(devno, file, "", value, sizeof(value)) ? strtoull(value, NULL, 10) : 0;
}

char *path_of(dev_t devno)
{
	char name[256];

	if (read_sysfs(devno, "dm/name", "", name, sizeof(name))) {
		char *path = text_of("/dev/mapper/%s", name);

		if (devno_of(path) == devno)
			return path;
		free(path);
	}
	if (read_sysfs(devno, "uevent", "DEVNAME=", name, sizeof(name)))
		return text_of("/dev/%s", name);
	return text_of("%u:%u", major(devno), minor(devno));
}

static bool has_holders(dev_t devno)
{
	char *path = sysfs_path(devno, "holders");
	DIR *holders = opendir(path);
	struct dirent *entry;
	bool held = false;

	free(path);
	if (!holders)
		return false;
	while (!held && (entry = readdir(holders)))
		held = entry->d_name[0] != '.';
	closedir(holders);
	return held;
}

/* Until its map is made, only udev knows that a device is one path of several. */
static bool may_be_a_path(struct udev *udev, dev_t devno, bool patient)
{
	struct udev_device *device = udev_device_new_from_devnum(udev, 'b', devno);
	const char *path;
	bool may;

	if (!device)
		return false;
	path = udev_device_get_property_value(device, "DM_MULTIPATH_DEVICE_PATH");
	may = (path && !strcmp(path, "1")) ||
	      (patient && !udev_device_get_is_initialized(device));
	udev_device_unref(device);
	return may;
}

void visit_free_devices(bool patient, void (*found)(dev_t devno, void *context), void *context)
{
	bool udev_runs = !access("/run/udev/control", F_OK);
	struct udev *udev = must(udev_new());
	struct dirent **entries;
	int count = scandir("/sys/dev/block", &entries, NULL, versionsort);

	for (int i = 0; i < count; i++) {
		dev_t devno = parse_devno(entries[i]->d_name);

		free(entries[i]);
		/* Opening a CD drive shuts its tray, and reading a suspended device hangs. */
		if (devno && major(devno) != SCSI_CDROM_MAJOR &&
		    sysfs_number(devno, "size") >= LRC_MIN_MEMBER_BYTES / SECTOR_SIZE &&
		    !sysfs_number(devno, "dm/suspended") && !has_holders(devno) &&
		    !may_be_a_path(udev, devno, patient && udev_runs))
			found(devno, context);
	}
	if (count >= 0)
		free(entries);
	udev_unref(udev);
}
