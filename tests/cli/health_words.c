// SPDX-License-Identifier: GPL-2.0-only
/* The line on an array's health, in states that pass too quickly to catch on a real one. */
#include "lrcctl/dm/describe.h"

static struct report report;
static bool failed;

/* A healthy array of layout 2,1,1, whose regions can all lose two members. */
static struct lrc_status *healthy(int tolerates, enum lrc_job_state rebuild)
{
	struct lrc_status *status = &report.status;

	memset(status, 0, sizeof(*status));
	status->state = LRC_STATE_HEALTHY;
	status->layout = (struct lrc_layout){ 2, 1, 1 };
	status->tolerates = tolerates;
	status->regions_at_margin[2] = 10;
	status->jobs[LRC_JOB_REBUILD].state = rebuild;
	status->nr_members = 4;
	for (unsigned int i = 0; i < status->nr_members; i++) {
		status->members[i].state = LRC_MEMBER_ONLINE;
		scnprintf(status->members[i].dev, sizeof(status->members[i].dev), "8:%u", i);
	}
	return status;
}

static void expect(const char *name, const char *wanted)
{
	struct sentence said = describe_health(&report);
	const char *verdict = strstr(said.text, "; ");
	bool ok = verdict && !strcmp(verdict + strlen("; "), wanted);

	printf("%sok - %s\n", ok ? "" : "not ", name);
	if (!ok)
		printf("#  %s\n", said.text);
	failed |= !ok;
}

int main(void)
{
	healthy(2, LRC_JOB_IDLE);
	expect("at rest", "any 2 may fail");
	healthy(2, LRC_JOB_RUNNING);
	expect("a repair that costs no margin", "any 2 may fail");
	healthy(1, LRC_JOB_RUNNING);
	expect("an unsaved repair", "any 1 may fail until a checkpoint saves the repair");
	healthy(0, LRC_JOB_RUNNING);
	expect("an unsaved repair with no margin",
	       "the next failure may lose data until a checkpoint saves the repair");
	healthy(1, LRC_JOB_RUNNING)->regions_at_margin[1] = 5;
	expect("regions of a weaker layout outlast a checkpoint", "any 1 may fail");
	return failed;
}
