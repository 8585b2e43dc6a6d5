// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/dm/offline.h"

struct read {
	struct lrc_request request;
	u8 *data;
	int error;
	struct completion finished;
};

static struct lrc_array *open_array(const struct disk_set *set, struct lrc_error *why)
{
	struct lrc_dev **devs = disk_set_devs(set);
	struct lrc_array *array = lrc_array_open(devs, set->count, why);

	free(devs);
	return array;
}

int offline_check_labels(const struct disk_set *set, struct lrc_error *why)
{
	struct lrc_array *array = open_array(set, why);

	if (IS_ERR(array))
		return PTR_ERR(array);
	lrc_array_destroy(array);
	return 0;
}

struct lrc_array *offline_start(const struct disk_set *set, bool force, struct lrc_error *why)
{
	struct lrc_array *array = open_array(set, why);

	if (IS_ERR(array))
		return NULL;
	if (!lrc_array_start(array, LRC_START_READONLY | (force ? LRC_START_FORCE : 0), why))
		return array;
	lrc_array_destroy(array);
	return NULL;
}

void offline_stop(struct lrc_array *array)
{
	if (!array)
		return;
	lrc_array_stop(array);
	if (!lrc_array_busy(array))
		lrc_array_destroy(array);
}

struct lrc_array *offline_open(struct disk_set *set, int count, char *const *paths, bool force)
{
	struct lrc_error why, forced_why;
	struct lrc_array *array;
	const char *name;

	/* Exclusively, since the members of a running array change under the reader. */
	if (disk_set_read(set, count, paths, DISK_EXCLUSIVE) || disk_set_choose(set, NULL, NULL))
		return NULL;
	name = disk_set_newest(set)->name;
	array = offline_start(set, false, &why);
	if (array)
		return array;
	if (force)
		array = offline_start(set, true, &forced_why);
	if (array)
		warning("%s: --force overrides this: %s", name, why.text);
	else
		complain("%s: %s", name, force ? forced_why.text : why.text);
	return array;
}

struct report *offline_report(struct lrc_array *array, const struct disk_set *set)
{
	struct report *report = new_zeroed(struct report);
	struct lrc_status *status = &report->status;

	lrc_array_status(array, status);
	strscpy(report->name, status->name, sizeof(report->name));
	strscpy(report->simd, lrc_simd_name(), sizeof(report->simd));
	strscpy(report->failure, status->failure ?: "", sizeof(report->failure));
	for (unsigned int i = 0; i < status->nr_members; i++) {
		struct disk *disk = disk_set_find(set, &status->members[i].uuid);

		if (disk && status->members[i].dev[0])
			report->paths[i] = must(strdup(disk->path));
	}
	return report;
}

void offline_find_lost(struct lrc_array *array, struct report *report, size_t limit)
{
	struct range_list *lost = &report->lost;
	int found = report->status.unreadable || report->status.regions_damaged;
	u64 block = 0, count;

	while ((found > 0 || found == -EAGAIN) && lost->count <= limit) {
		found = lrc_array_next_lost(array, &block, &count);
		if (found > 0) {
			range_list_add(lost, block * LRC_BLOCK_SIZE, count * LRC_BLOCK_SIZE);
			block += count;
		}
	}
	lost->cut_short = found;
	lost->count = min(lost->count, limit);
}

static void copy_out(struct lrc_request *request, u32 offset, const void *from, u32 length)
{
	struct read *read = container_of(request, struct read, request);

	if (from)
		memcpy(read->data + offset, from, length);
	else
		memset(read->data + offset, 0, length);
}

static void done(struct lrc_request *request, int error)
{
	struct read *read = container_of(request, struct read, request);

	read->error = error;
	complete(&read->finished);
}

int offline_read(struct lrc_array *array, u64 block, u32 count, void *data)
{
	static const struct lrc_request_ops ops = { .copy_out = copy_out, .done = done };
	struct read read = {
		.request = {
			.ops = &ops,
			.op = LRC_REQ_READ,
			.sector = block * LRC_BLOCK_SECTORS,
			.sectors = (u64)count * LRC_BLOCK_SECTORS,
		},
		.data = data,
	};

	init_completion(&read.finished);
	lrc_array_submit(array, &read.request);
	wait_for_completion(&read.finished);
	return read.error;
}
