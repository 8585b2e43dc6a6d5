// SPDX-License-Identifier: GPL-2.0-only
#include "array/report.h"

const char *const lrc_job_names[LRC_NR_JOBS] = {
	[LRC_JOB_REBUILD] = "rebuild",
	[LRC_JOB_SCRUB] = "scrub",
	[LRC_JOB_RESHAPE] = "reshape",
	[LRC_JOB_CONVERT] = "convert",
	[LRC_JOB_DEFRAG] = "defrag",
};

const char *const lrc_state_names[LRC_STATE_FAILED + 1] = {
	[LRC_STATE_HEALTHY] = "healthy",
	[LRC_STATE_DEGRADED] = "degraded",
	[LRC_STATE_FAILED] = "failed",
};

const char *const lrc_job_state_names[LRC_JOB_BLOCKED + 1] = {
	[LRC_JOB_IDLE] = "idle",
	[LRC_JOB_RUNNING] = "running",
	[LRC_JOB_PAUSED] = "paused",
	[LRC_JOB_WAITING] = "waiting",
	[LRC_JOB_BLOCKED] = "blocked",
};

const char *const lrc_member_state_names[LRC_MEMBER_FAILED + 1] = {
	[LRC_MEMBER_VACANT] = "vacant",
	[LRC_MEMBER_ONLINE] = "online",
	[LRC_MEMBER_OFFLINE] = "offline",
	[LRC_MEMBER_FAILED] = "failed",
};

const struct lrc_counter_info lrc_counter_info[LRC_NR_COUNTERS] = {
	[LRC_COUNT_DEGRADED_READS] = { "degraded_reads", "Reads served by reconstruction" },
	[LRC_COUNT_DEGRADED_READ_NS] = { "degraded_read_ns", "Time that those reads took" },
	[LRC_COUNT_RACED_READS] = {
		"raced_reads", "Reconstructions started because a member was slow" },
	[LRC_COUNT_FAILED_READS] = {
		"failed_reads", "Reads that no combination of fragments could serve" },
	[LRC_COUNT_ENCODED_BYTES] = { "encoded_bytes", "Data encoded" },
	[LRC_COUNT_ENCODE_NS] = { "encode_ns", "Time spent encoding" },
	[LRC_COUNT_DECODED_BYTES] = { "decoded_bytes", "Data decoded" },
	[LRC_COUNT_DECODE_NS] = { "decode_ns", "Time spent decoding" },
	[LRC_COUNT_LOG_BYTES] = { "log_bytes", "Log records written, each counted once" },
	[LRC_COUNT_CHECKPOINTS] = { "checkpoints", "Checkpoints completed" },
	[LRC_COUNT_CHECKPOINT_NS] = { "checkpoint_ns", "Time that they took" },
	[LRC_COUNT_PAGE_READS] = { "page_reads", "Map and summary pages read" },
	[LRC_COUNT_PAGE_WRITES] = { "page_writes", "Map and summary pages written" },
	[LRC_COUNT_CLEANED_REGIONS] = { "cleaned_regions", "Regions emptied by the cleaner" },
	[LRC_COUNT_MOVED_BYTES] = { "moved_bytes", "Data that the cleaner moved" },
	[LRC_COUNT_REPAIRED_BYTES] = { "repaired_bytes", "Fragments rebuilt or moved" },
	[LRC_COUNT_REPAIRS] = { "repairs", "Times that full redundancy was restored" },
	[LRC_COUNT_REPAIR_NS] = {
		"repair_ns", "Time from losing redundancy to restoring it, summed" },
	[LRC_COUNT_DEFRAGMENTED_BYTES] = { "defragmented_bytes", "Scattered data rewritten" },
	[LRC_COUNT_SCRUBBED_BYTES] = { "scrubbed_bytes", "Data and parity scrubbed" },
	[LRC_COUNT_MENDED_BLOCKS] = { "mended_blocks", "Blocks found bad and rewritten" },
	[LRC_COUNT_READ_AHEAD_BYTES] = { "read_ahead_bytes", "Read from members ahead of need" },
	[LRC_COUNT_PADDING_BYTES] = { "padding_bytes", "Zeros that filled rows up for a flush" },
};

void lrc_emit(struct lrc_text *out, const char *format, ...)
{
	va_list args;

	if (!out->size)
		return;
	va_start(args, format);
	out->used += vscnprintf(out->data + out->used, out->size - out->used, format, args);
	va_end(args);
}

static char health_letter(const struct lrc_member_status *member)
{
	if (!member->dev[0])
		return '-';
	if (member->state == LRC_MEMBER_FAILED)
		return 'D';
	if (member->state != LRC_MEMBER_ONLINE)
		return 'O';
	if (member->slow)
		return 'S';
	return member->stale_bytes ? 'a' : 'A';
}

static void emit_running_job(struct lrc_text *out, const struct lrc_status *status)
{
	unsigned int job;

	for (job = 0; job < LRC_NR_JOBS; job++) {
		const struct lrc_job_status *progress = &status->jobs[job];

		if (progress->state == LRC_JOB_RUNNING) {
			lrc_emit(out, " %s %llu/%llu", lrc_job_names[job],
				 progress->done >> SECTOR_SHIFT, progress->total >> SECTOR_SHIFT);
			return;
		}
	}
	lrc_emit(out, " idle 0/0");
}

void lrc_report_line(struct lrc_text *out, const struct lrc_status *status)
{
	unsigned int i;

	lrc_emit(out, "%s %u,%u,%u %s %d %llu/%llu %s %u ", lrc_state_names[status->state],
		 status->layout.k, status->layout.l, status->layout.r, lrc_simd_name(),
		 status->tolerates, status->used_bytes >> SECTOR_SHIFT,
		 status->size_bytes >> SECTOR_SHIFT, status->readonly ? "ro" : "rw",
		 status->nr_members);
	for (i = 0; i < status->nr_members; i++)
		lrc_emit(out, "%c", health_letter(&status->members[i]));
	emit_running_job(out, status);
	lrc_emit(out, " %s", status->unreadable ? "unreadable" : "readable");
}

/* One "<prefix><key>=<value>" line each. */
static void put_text(struct lrc_text *out, const char *prefix, const char *key, const char *value)
{
	lrc_emit(out, "%s%s=%s\n", prefix, key, value);
}

static void put_number(struct lrc_text *out, const char *prefix, const char *key, u64 value)
{
	lrc_emit(out, "%s%s=%llu\n", prefix, key, value);
}

/* The key is the field's name. */
#define put_field(out, prefix, from, field)	put_number(out, prefix, #field, (from)->field)

/* Userspace has no %pU. */
static void put_uuid(struct lrc_text *out, const char *prefix, const uuid_t *uuid)
{
	unsigned int i;

	lrc_emit(out, "%suuid=", prefix);
	for (i = 0; i < UUID_SIZE; i++)
		lrc_emit(out, "%s%02x", i >= 4 && i <= 10 && i % 2 == 0 ? "-" : "", uuid->b[i]);
	lrc_emit(out, "\n");
}

static void report_shape(struct lrc_text *out, const struct lrc_status *status)
{
	put_field(out, "", &status->layout, k);
	put_field(out, "", &status->layout, l);
	put_field(out, "", &status->layout, r);
	put_field(out, "", status, spare);
	put_field(out, "", status, tolerates);
	put_field(out, "", status, sector_size);
	put_text(out, "", "placement",
		 status->placement == LRC_PLACE_GROUPED ? "grouped" : "spread");
	put_field(out, "", &status->geo, chunk_blocks);
	put_field(out, "", &status->geo, slot_blocks);
	put_field(out, "", &status->geo, log_blocks);
}

static void report_features(struct lrc_text *out, const struct lrc_status *status)
{
	unsigned int i;

	for (i = 0; i < LRC_NR_FEATURES; i++)
		put_number(out, "feature.", lrc_features[i].name,
			   lrc_has_feature(status->features, i));
}

static void report_space(struct lrc_text *out, const struct lrc_status *status)
{
	unsigned int i;

	put_field(out, "", status, size_bytes);
	put_field(out, "", status, max_size_bytes);
	put_field(out, "", status, used_bytes);
	put_field(out, "", status, old_checksum_bytes);
	put_field(out, "", status, raw_bytes);
	put_field(out, "", status, regions_used);
	put_field(out, "", status, regions_free);
	put_field(out, "", status, regions_meta);
	put_field(out, "", status, regions_degraded);
	put_field(out, "", status, regions_undecodable);
	put_field(out, "", status, regions_damaged);
	for (i = 0; i < ARRAY_SIZE(status->regions_at_margin); i++)
		if (status->regions_at_margin[i])
			lrc_emit(out, "regions_at_margin.%u=%u\n", i, status->regions_at_margin[i]);
	put_field(out, "", status, violations);
}

static void report_work(struct lrc_text *out, const struct lrc_status *status)
{
	char prefix[24];
	unsigned int i;

	put_field(out, "", status, generation);
	put_field(out, "", status, checkpoint);
	put_field(out, "", status, scrub_finished);
	put_field(out, "", status, scrub_mended);
	put_field(out, "", status, scrub_skipped);
	for (i = 0; i < LRC_NR_JOBS; i++) {
		scnprintf(prefix, sizeof(prefix), "job.%s.", lrc_job_names[i]);
		put_text(out, prefix, "state", lrc_job_state_names[status->jobs[i].state]);
		put_field(out, prefix, &status->jobs[i], done);
		put_field(out, prefix, &status->jobs[i], total);
	}
	for (i = 0; i < LRC_NR_COUNTERS; i++)
		put_number(out, "counter.", lrc_counter_info[i].name, status->counters[i]);
}

static void report_member(struct lrc_text *out, unsigned int index,
			  const struct lrc_member_status *member)
{
	char prefix[24];

	scnprintf(prefix, sizeof(prefix), "member.%u.", index);
	put_uuid(out, prefix, &member->uuid);
	put_text(out, prefix, "dev", member->dev);
	put_text(out, prefix, "state", lrc_member_state_names[member->state]);
	put_field(out, prefix, member, held);
	put_field(out, prefix, member, leaving);
	put_field(out, prefix, member, slow);
	put_field(out, prefix, member, stalled);
	put_field(out, prefix, member, group);
	put_text(out, prefix, "fault_domain", member->fault_domain);
	put_text(out, prefix, "upgrade_domain", member->upgrade_domain);
	put_field(out, prefix, member, size_bytes);
	put_field(out, prefix, member, used_bytes);
	put_field(out, prefix, member, stale_bytes);
	put_number(out, prefix, "read_errors", member->faults[LRC_FAULT_READ]);
	put_number(out, prefix, "write_errors", member->faults[LRC_FAULT_WRITE]);
	put_number(out, prefix, "checksum_errors", member->faults[LRC_FAULT_CHECKSUM]);
	put_field(out, prefix, member, absent_since);
	put_field(out, prefix, member, read_latency_us);
	put_field(out, prefix, member, write_latency_us);
}

void lrc_report_all(struct lrc_text *out, const struct lrc_status *status)
{
	unsigned int i;

	put_text(out, "", "name", status->name);
	put_uuid(out, "", &status->uuid);
	put_text(out, "", "state", lrc_state_names[status->state]);
	put_text(out, "", "failure", status->failure ?: "");
	put_field(out, "", status, readonly);
	put_field(out, "", status, unreadable);
	put_field(out, "", status, cleaning);
	put_text(out, "", "simd", lrc_simd_name());
	report_shape(out, status);
	report_features(out, status);
	report_space(out, status);
	report_work(out, status);
	for (i = 0; i < LRC_NR_SETTINGS; i++)
		put_number(out, "setting.", lrc_settings[i].name, status->settings[i]);
	put_number(out, "", "members", status->nr_members);
	for (i = 0; i < status->nr_members; i++)
		report_member(out, i, &status->members[i]);
}
