// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/output/render.h"
#include "lrcctl/util/parse.h"

/* The key is the field's name. */
#define put_number(object, from, field)	json_put_number(object, #field, (from)->field)
#define put_flag(object, from, field)	json_put_flag(object, #field, (from)->field)

static json_object *json_member(const struct report *report, unsigned int index)
{
	const struct lrc_member_status *member = &report->status.members[index];
	json_object *object = must(json_object_new_object());

	json_put_text(object, "path", report->paths[index]);
	json_put_text(object, "uuid", format_uuid(&member->uuid).text);
	json_put_text(object, "state", member_state_name(member));
	json_put_number(object, "read_errors", member->faults[LRC_FAULT_READ]);
	json_put_number(object, "write_errors", member->faults[LRC_FAULT_WRITE]);
	json_put_number(object, "checksum_errors", member->faults[LRC_FAULT_CHECKSUM]);
	put_number(object, member, size_bytes);
	put_number(object, member, used_bytes);
	put_number(object, member, stale_bytes);
	put_flag(object, member, held);
	put_flag(object, member, leaving);
	put_flag(object, member, slow);
	put_flag(object, member, stalled);
	put_number(object, member, absent_since);
	put_number(object, member, read_latency_us);
	put_number(object, member, write_latency_us);
	json_put_text(object, "fault_domain", member->fault_domain);
	json_put_text(object, "upgrade_domain", member->upgrade_domain);
	if (report->status.placement == LRC_PLACE_GROUPED && member->group != LRC_NO_GROUP)
		put_number(object, member, group);
	else
		json_put(object, "group", NULL);
	return object;
}

static json_object *json_regions(const struct lrc_status *status)
{
	json_object *object = must(json_object_new_object());
	json_object *margins = must(json_object_new_object());
	char key[8];

	json_put_number(object, "used", status->regions_used);
	json_put_number(object, "free", status->regions_free);
	json_put_number(object, "metadata", status->regions_meta);
	json_put_number(object, "degraded", status->regions_degraded);
	json_put_number(object, "undecodable", status->regions_undecodable);
	json_put_number(object, "damaged", status->regions_damaged);
	for (unsigned int margin = 0; margin < LRC_MAX_FRAGMENTS; margin++) {
		scnprintf(key, sizeof(key), "%u", margin);
		if (status->regions_at_margin[margin])
			json_put_number(margins, key, status->regions_at_margin[margin]);
	}
	json_put(object, "at_margin", margins);
	return object;
}

static json_object *json_jobs(const struct lrc_status *status)
{
	json_object *jobs = must(json_object_new_object());

	for (int i = 0; i < LRC_NR_JOBS; i++) {
		json_object *job = must(json_object_new_object());

		json_put_text(job, "state", lrc_job_state_names[status->jobs[i].state]);
		json_put_number(job, "done_bytes", status->jobs[i].done);
		json_put_number(job, "total_bytes", status->jobs[i].total);
		json_put(jobs, lrc_job_names[i], job);
	}
	return jobs;
}

static json_object *json_counters(const struct lrc_status *status)
{
	json_object *object = must(json_object_new_object());

	for (int i = 0; i < LRC_NR_COUNTERS; i++)
		json_put_number(object, lrc_counter_info[i].name, status->counters[i]);
	return object;
}

static json_object *json_settings(const struct lrc_status *status)
{
	json_object *object = must(json_object_new_object());

	for (int i = 0; i < LRC_NR_SETTINGS; i++) {
		const struct lrc_setting_info *info = &lrc_settings[i];

		if (info->unit == LRC_UNIT_CHOICE)
			json_put_text(object, info->name, info->choices[!!status->settings[i]]);
		else
			json_put_number(object, info->name, status->settings[i]);
	}
	return object;
}

static json_object *json_ranges(const struct range_list *list)
{
	json_object *array = must(json_object_new_array());

	for (size_t i = 0; i < list->count; i++) {
		json_object *range = must(json_object_new_object());

		put_number(range, &list->ranges[i], offset);
		put_number(range, &list->ranges[i], length);
		json_object_array_add(array, range);
	}
	return array;
}

static void add_advice(const char *text, void *array)
{
	json_put_text(array, NULL, text);
}

static void put_shape(json_object *object, const struct lrc_status *status)
{
	json_put_layout(object, status->layout);
	json_put_text(object, "placement", placement_name(status->placement));
	put_number(object, status, spare);
	put_number(object, status, sector_size);
	json_put_number(object, "chunk_bytes", (u64)status->geo.chunk_blocks * LRC_BLOCK_SIZE);
	json_put_number(object, "slot_bytes", (u64)status->geo.slot_blocks * LRC_BLOCK_SIZE);
	put_number(object, status, size_bytes);
	put_number(object, status, used_bytes);
	put_number(object, status, max_size_bytes);
	put_number(object, status, raw_bytes);
	json_put_features(object, status->features);
	/* A module that knows only the old checksum does not count what has it. */
	json_put_number(object, "old_checksum_bytes",
			lrc_has_feature(status->known_features, LRC_FEATURE_CHECKSUM_V2) ?
			status->old_checksum_bytes : status->used_bytes);
}

json_object *render_json(const struct report *report, bool with_advice)
{
	const struct lrc_status *status = &report->status;
	json_object *object = must(json_object_new_object());
	json_object *members = must(json_object_new_array());
	json_object *advice = must(json_object_new_array());

	json_put_text(object, "name", report->name);
	json_put_text(object, "uuid", format_uuid(&status->uuid).text);
	json_put_text(object, "state", lrc_state_names[status->state]);
	json_put_text(object, "failure", report->failure);
	put_number(object, status, tolerates);
	json_put_text(object, "simd", report->simd);
	put_shape(object, status);
	put_flag(object, status, readonly);
	put_flag(object, report, suspended);
	put_flag(object, status, cleaning);
	put_flag(object, status, unreadable);
	json_put(object, "lost", json_ranges(&report->lost));
	json_put_flag(object, "lost_complete", !report->lost.cut_short);
	put_number(object, status, violations);
	put_number(object, status, generation);
	put_number(object, status, scrub_finished);
	put_number(object, status, scrub_mended);
	put_number(object, status, scrub_skipped);
	json_put(object, "regions", json_regions(status));
	json_put(object, "jobs", json_jobs(status));
	json_put(object, "counters", json_counters(status));
	json_put(object, "settings", json_settings(status));
	for (unsigned int i = 0; i < status->nr_members; i++)
		json_object_array_add(members, json_member(report, i));
	json_put(object, "members", members);
	if (with_advice)
		advise(report, add_advice, advice);
	json_put(object, "advice", advice);
	return object;
}
