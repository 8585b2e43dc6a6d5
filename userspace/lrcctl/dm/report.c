// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/device/devices.h"
#include "lrcctl/device/disk.h"
#include "lrcctl/dm/mapper.h"
#include "lrcctl/dm/report.h"

/* A number of the report, and where it goes. */
struct field {
	const char *key;
	size_t offset, size;
};

#define FIELD(type, key, field)	{ key, offsetof(type, field), sizeof_field(type, field) }
#define ARRAY_AS(key, field)	FIELD(struct lrc_status, key, field)
#define MEMBER_AS(key, field)	FIELD(struct lrc_member_status, key, field)
#define ARRAY(field)		ARRAY_AS(#field, field)
#define MEMBER(field)		MEMBER_AS(#field, field)

static const struct field array_fields[] = {
	ARRAY(readonly), ARRAY(unreadable), ARRAY(cleaning), ARRAY(spare), ARRAY(tolerates),
	ARRAY_AS("k", layout.k), ARRAY_AS("l", layout.l), ARRAY_AS("r", layout.r),
	ARRAY_AS("chunk_blocks", geo.chunk_blocks), ARRAY_AS("slot_blocks", geo.slot_blocks),
	ARRAY_AS("log_blocks", geo.log_blocks), ARRAY(sector_size),
	ARRAY(size_bytes), ARRAY(max_size_bytes), ARRAY(used_bytes), ARRAY(raw_bytes),
	ARRAY(regions_used), ARRAY(regions_free), ARRAY(regions_meta), ARRAY(regions_degraded),
	ARRAY(regions_undecodable), ARRAY(regions_damaged), ARRAY(violations),
	ARRAY(generation), ARRAY(checkpoint), ARRAY(scrub_finished), ARRAY(scrub_mended),
	ARRAY(old_checksum_bytes),
	ARRAY(scrub_skipped),
	{}
};

static const struct field member_fields[] = {
	MEMBER(held), MEMBER(leaving), MEMBER(slow), MEMBER(stalled), MEMBER(group),
	MEMBER(size_bytes), MEMBER(used_bytes), MEMBER(stale_bytes), MEMBER(absent_since),
	MEMBER_AS("read_errors", faults[LRC_FAULT_READ]),
	MEMBER_AS("write_errors", faults[LRC_FAULT_WRITE]),
	MEMBER_AS("checksum_errors", faults[LRC_FAULT_CHECKSUM]),
	MEMBER(read_latency_us), MEMBER(write_latency_us),
	{}
};

static u64 number_of(const char *text)
{
	return strtoull(text, NULL, 10);
}

static void take_field(void *base, const struct field *fields, const char *key, const char *value)
{
	for (; fields->key; fields++) {
		void *place = (char *)base + fields->offset;

		if (strcmp(fields->key, key))
			continue;
		if (fields->size == sizeof(u8))
			*(u8 *)place = number_of(value);
		else if (fields->size == sizeof(u32))
			*(u32 *)place = number_of(value);
		else
			*(u64 *)place = number_of(value);
	}
}

/* A word that this lrcctl does not know counts as the last, which is the worst. */
#define enum_of(names, name) \
	min_t(size_t, match_string(names, ARRAY_SIZE(names), name), ARRAY_SIZE(names) - 1)

static void take_member(struct lrc_status *status, u64 index, const char *key, const char *value)
{
	struct lrc_member_status *member;

	if (index >= LRC_MEMBER_INDEXES)
		return;
	member = &status->members[index];
	status->nr_members = max_t(u64, status->nr_members, index + 1);
	if (!strcmp(key, "uuid"))
		is_uuid(value, &member->uuid);
	else if (!strcmp(key, "dev"))
		strscpy(member->dev, value, sizeof(member->dev));
	else if (!strcmp(key, "state"))
		member->state = enum_of(lrc_member_state_names, value);
	else if (!strcmp(key, "fault_domain"))
		strscpy(member->fault_domain, value, sizeof(member->fault_domain));
	else if (!strcmp(key, "upgrade_domain"))
		strscpy(member->upgrade_domain, value, sizeof(member->upgrade_domain));
	else
		take_field(member, member_fields, key, value);
}

static void take_job(struct lrc_status *status, const char *name, const char *key,
		     const char *value)
{
	int job = match_string(lrc_job_names, LRC_NR_JOBS, name);

	if (job < 0)
		return;
	if (!strcmp(key, "state"))
		status->jobs[job].state = enum_of(lrc_job_state_names, value);
	else if (!strcmp(key, "done"))
		status->jobs[job].done = number_of(value);
	else if (!strcmp(key, "total"))
		status->jobs[job].total = number_of(value);
}

static void take_counter(struct lrc_status *status, const char *name, const char *value)
{
	for (int i = 0; i < LRC_NR_COUNTERS; i++)
		if (!strcmp(name, lrc_counter_info[i].name))
			status->counters[i] = number_of(value);
}

static void take_feature(struct lrc_status *status, const char *name, const char *value)
{
	int feature = lrc_feature_find(name);

	if (feature < 0)
		return;
	status->known_features |= BIT_ULL(feature);
	if (number_of(value))
		status->features |= BIT_ULL(feature);
}

/* For the keys GROUP.ITEM and GROUP.ITEM.KEY. */
static void take_item(struct lrc_status *status, const char *group, char *key, const char *value)
{
	const char *item = strsep(&key, ".");

	if (!strcmp(group, "member") && key)
		take_member(status, number_of(item), key, value);
	else if (!strcmp(group, "job") && key)
		take_job(status, item, key, value);
	else if (!strcmp(group, "feature"))
		take_feature(status, item, value);
	else if (!strcmp(group, "counter"))
		take_counter(status, item, value);
	else if (!strcmp(group, "setting") && lrc_setting_find(item) >= 0)
		status->settings[lrc_setting_find(item)] = number_of(value);
	else if (!strcmp(group, "regions_at_margin") && number_of(item) < LRC_MAX_FRAGMENTS)
		status->regions_at_margin[number_of(item)] = number_of(value);
}

static void take_line(struct report *report, char *value)
{
	struct lrc_status *status = &report->status;
	char *item = strsep(&value, "=");
	const char *key = strsep(&item, ".");

	if (!value)
		return;
	if (item)
		take_item(status, key, item, value);
	else if (!strcmp(key, "name"))
		strscpy(status->name, value, sizeof(status->name));
	else if (!strcmp(key, "uuid"))
		is_uuid(value, &status->uuid);
	else if (!strcmp(key, "state"))
		status->state = enum_of(lrc_state_names, value);
	else if (!strcmp(key, "failure"))
		strscpy(report->failure, value, sizeof(report->failure));
	else if (!strcmp(key, "simd"))
		strscpy(report->simd, value, sizeof(report->simd));
	else if (!strcmp(key, "placement"))
		status->placement = strcmp(value, "grouped") ? LRC_PLACE_SPREAD : LRC_PLACE_GROUPED;
	else
		take_field(status, array_fields, key, value);
}

struct report *report_fetch(const char *name, struct lrc_error *why)
{
	char *text = mapper_ask(name, "report", why), *rest = text;
	struct report *report;

	if (!text)
		return NULL;
	report = new_zeroed(struct report);
	strscpy(report->name, name, sizeof(report->name));
	while (rest)
		take_line(report, strsep(&rest, "\n"));
	free(text);
	if (!report->status.nr_members) {
		scnprintf(why->text, sizeof(why->text), "the array has not started%s%s",
			  report->failure[0] ? ": " : "", report->failure);
		free(report);
		return NULL;
	}
	for (unsigned int i = 0; i < report->status.nr_members; i++)
		if (report->status.members[i].dev[0])
			report->paths[i] = path_of(parse_devno(report->status.members[i].dev));
	return report;
}

void range_list_add(struct range_list *list, u64 offset, u64 length)
{
	struct range *last = list->count ? &list->ranges[list->count - 1] : NULL;

	if (last && last->offset + last->length == offset) {
		last->length += length;
		return;
	}
	if (!last || is_power_of_2(list->count))
		list->ranges = must(reallocarray(list->ranges, 2 * list->count + 1, sizeof(*last)));
	list->ranges[list->count++] = (struct range){ offset, length };
}

int report_fetch_lost(struct report *report, size_t limit)
{
	bool more = report->status.unreadable;
	struct lrc_error why;
	u64 next = 0;

	while (more && report->lost.count <= limit) {
		char *message = text_of("lost %llu", next);
		char *text = mapper_ask(report->name, message, &why), *rest = text;
		u64 sector, sectors;

		free(message);
		if (!text) {
			report->lost.cut_short = true;
			return fail("%s: cannot list the unreadable ranges: %s", report->name,
				    why.text);
		}
		more = false;
		while (rest) {
			const char *line = strsep(&rest, "\n");

			if (sscanf(line, "range=%llu %llu", &sector, &sectors) == 2)
				range_list_add(&report->lost, sector * SECTOR_SIZE,
					       sectors * SECTOR_SIZE);
			else if (sscanf(line, "next=%llu", &next) == 1)
				more = true;
		}
		free(text);
	}
	report->lost.cut_short = report->lost.count > limit;
	report->lost.count = min(report->lost.count, limit);
	return 0;
}

void report_free(struct report *report)
{
	if (!report)
		return;
	for (unsigned int i = 0; i < report->status.nr_members; i++)
		free(report->paths[i]);
	free(report->lost.ranges);
	free(report);
}

int report_find_member(const struct report *report, const uuid_t *uuid)
{
	for (unsigned int i = 0; i < report->status.nr_members; i++)
		if (uuid_equal(&report->status.members[i].uuid, uuid))
			return i;
	return -1;
}

int report_find_device(const struct report *report, dev_t devno)
{
	for (unsigned int i = 0; devno && i < report->status.nr_members; i++)
		if (parse_devno(report->status.members[i].dev) == devno)
			return i;
	return -1;
}

const char *member_state_name(const struct lrc_member_status *member)
{
	return member->dev[0] ? lrc_member_state_names[member->state] : "missing";
}

struct member_name member_name(const struct report *report, unsigned int index)
{
	struct uuid_text uuid = format_uuid(&report->status.members[index].uuid);
	const char *path = report->paths[index];
	struct member_name name;

	strscpy(name.text, path && path[0] == '/' ? path : uuid.text, sizeof(name.text));
	return name;
}
