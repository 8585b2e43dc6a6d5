// SPDX-License-Identifier: GPL-2.0-only
#include <time.h>

#include "lrcctl/dm/describe.h"
#include "lrcctl/util/parse.h"

/* Whether every region is whole, but a crash now would bring back a lower margin. */
static bool awaits_checkpoint(const struct lrc_status *status)
{
	return status->state == LRC_STATE_HEALTHY &&
	       status->jobs[LRC_JOB_REBUILD].state != LRC_JOB_IDLE &&
	       status->tolerates < lrc_layout_tolerance(status->layout) &&
	       !status->regions_at_margin[status->tolerates];
}

struct sentence describe_health(const struct report *report)
{
	const struct lrc_status *status = &report->status;
	struct sentence out;
	struct lrc_text text = lrc_text_begin(out.text, sizeof(out.text));
	unsigned int up = 0;

	for (unsigned int i = 0; i < status->nr_members; i++)
		up += member_is_up(&status->members[i]);
	lrc_emit(&text, "%s, %u of %u members online; ", lrc_state_names[status->state], up,
		 status->nr_members);
	if (status->state == LRC_STATE_FAILED)
		lrc_emit(&text, "%s", report->failure);
	else if (status->tolerates)
		lrc_emit(&text, "any %d%s may fail", status->tolerates,
			 up < status->nr_members ? " more" : "");
	else
		lrc_emit(&text, "the next failure may lose data");
	if (awaits_checkpoint(status))
		lrc_emit(&text, " until a checkpoint saves the repair");
	if (status->unreadable)
		lrc_emit(&text, "; some data is unreadable");
	return out;
}

struct sentence describe_job(const struct lrc_job_status *job)
{
	struct sentence out;
	struct lrc_text text = lrc_text_begin(out.text, sizeof(out.text));

	lrc_emit(&text, "%s", lrc_job_state_names[job->state]);
	if (job->total)
		lrc_emit(&text, ", %d%% of %s", (int)min(100.0, 100.0 * job->done / job->total),
			 format_size(job->total).text);
	return out;
}

struct sentence name_features(u64 features, const char *separator)
{
	struct sentence out;
	struct lrc_text text = lrc_text_begin(out.text, sizeof(out.text));

	for (int i = 0; i < LRC_NR_FEATURES; i++)
		if (lrc_has_feature(features, i))
			lrc_emit(&text, "%s%s", text.used ? separator : "", lrc_features[i].name);
	if (!text.used)
		lrc_emit(&text, "none");
	return out;
}

struct sentence describe_features(const struct lrc_status *status)
{
	u64 lacking = status->known_features & ~status->features;
	struct sentence out;
	struct lrc_text text = lrc_text_begin(out.text, sizeof(out.text));

	lrc_emit(&text, "%s", name_features(status->features, ", ").text);
	if (lacking)
		lrc_emit(&text, "; 'lrcctl upgrade' adds %s", name_features(lacking, ", ").text);
	if (lrc_has_feature(status->features, LRC_FEATURE_CHECKSUM_V2) && status->old_checksum_bytes)
		lrc_emit(&text, "; %s still under the old checksum",
			 format_size(status->old_checksum_bytes).text);
	return out;
}

struct sentence describe_date(u64 seconds)
{
	struct sentence out = { "an impossible date" };
	time_t when = seconds;
	struct tm parts;

	if (localtime_r(&when, &parts))
		strftime(out.text, sizeof(out.text), "%F %R", &parts);
	return out;
}
