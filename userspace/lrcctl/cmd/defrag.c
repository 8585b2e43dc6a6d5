// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/cmd/commands.h"
#include "lrcctl/dm/job.h"
#include "lrcctl/util/parse.h"

static u64 bytes_rewritten(const struct live *live)
{
	return live->report->status.counters[LRC_COUNT_DEFRAGMENTED_BYTES];
}

static int run_defrag(struct live *live, const struct job *job)
{
	u64 before = bytes_rewritten(live), after;
	const struct lrc_status *status;

	if (job_send(live, job) || job_follow(live, job))
		return EXIT_FAILED;
	if (!job_waits(job))
		return 0;
	status = &live->report->status;
	/* The count begins anew if the array was restarted meanwhile. */
	after = bytes_rewritten(live);
	inform("%s: %s of scattered data was rewritten", live->name,
	       format_size(after >= before ? after - before : after).text);
	if (status->old_checksum_bytes && lrc_has_feature(status->features, LRC_FEATURE_CHECKSUM_V2))
		inform("%s: %s with the old checksum was left as it is; 'lrcctl convert %s --checksums' rewrites that",
		       live->name, format_size(status->old_checksum_bytes).text, live->name);
	return 0;
}

int cmd_defrag(int argc, char **argv)
{
	struct job job = { .kind = LRC_JOB_DEFRAG };
	struct live live;
	int status;

	job_parse(&job, &argc, &argv, NULL);
	cli_expect(argc, 1, 1, "an array's name");
	status = live_open_to_change(&live, argv[0]) ?: run_defrag(&live, &job);
	live_close(&live);
	return status;
}
