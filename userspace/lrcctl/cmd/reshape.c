// SPDX-License-Identifier: GPL-2.0-only
/* add, remove, replace, rebalance, resize and convert. */
#include <strings.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/dm/job.h"
#include "lrcctl/dm/newcomer.h"
#include "lrcctl/util/parse.h"

static void mention_growth(const struct live *live)
{
	const struct lrc_status *status = &live->report->status;

	if (status->max_size_bytes > status->size_bytes)
		inform("%s: 'lrcctl resize %s max' grows the device from %s to %s", live->name,
		       live->name, format_size(status->size_bytes).text,
		       format_size(status->max_size_bytes).text);
}

int cmd_add(int argc, char **argv)
{
	static struct domain_list fault, upgrade;
	struct admission admission = { .fault = &fault, .upgrade = &upgrade };
	const char *fault_text = NULL, *upgrade_text = NULL;
	struct live live;
	int status;

	cli_parse(&argc, &argv, (const struct cli_option[]){
		{ "fault-domains", .value = &fault_text },
		{ "upgrade-domains", .value = &upgrade_text },
		{ "dry-run", .flag = &admission.dry_run }, { "force", .flag = &admission.force },
		{} });
	cli_expect(argc, 2, LRC_MAX_MEMBERS, "an array's name and up to 254 disks");
	admission.count = argc - 1;
	admission.paths = argv + 1;
	domain_list_parse(&fault, "--fault-domains", fault_text, admission.count);
	domain_list_parse(&upgrade, "--upgrade-domains", upgrade_text, admission.count);

	status = live_open_to_change(&live, argv[0]) ?: admit(&live, &admission);
	if (!status)
		inform("%s: %s %d disk%s", live.name, admission.dry_run ? "would add" : "added",
		       admission.count, plural(admission.count));
	if (!status && !admission.dry_run)
		mention_growth(&live);
	live_close(&live);
	return status;
}

/* Replaces @word by the disk of @admission, or removes it if that is NULL. */
static int send_away(struct live *live, struct job *job, const char *word,
		     struct admission *admission)
{
	unsigned int index;

	if (live_find_member(live, word, &index))
		return EXIT_FAILED;
	job->leaver = live->report->status.members[index].uuid;
	if (admission) {
		admission->replaces = &job->leaver;
		return admit(live, admission);
	}
	/* Asking again, as after Ctrl-C, only waits again. */
	if (live->report->status.members[index].leaving)
		return 0;
	return mapper_tell(live->name, "remove %s", format_uuid(&job->leaver).text);
}

/* @member is NULL to rebalance. */
static int reshape(const char *name, struct job *job, const char *member,
		   struct admission *admission)
{
	struct live live;
	int status = live_open_to_change(&live, name);

	if (!status)
		status = member && !job_is_control(job) ? send_away(&live, job, member, admission) :
			 job_send(&live, job);
	status = status ?: job_follow(&live, job);
	if (!status && job_waits(job))
		live_summarise(&live);
	live_close(&live);
	return status;
}

int cmd_remove(int argc, char **argv)
{
	struct job job = { .kind = LRC_JOB_RESHAPE };

	job_parse(&job, &argc, &argv, NULL);
	cli_expect(argc, job_is_control(&job) ? 1 : 2, 2, "an array's name and one member");
	return reshape(argv[0], &job, argv[1], NULL);
}

int cmd_replace(int argc, char **argv)
{
	struct job job = { .kind = LRC_JOB_RESHAPE };
	struct admission admission = { .count = 1 };

	job_parse(&job, &argc, &argv, (const struct cli_option[]){
		{ "force", .flag = &admission.force }, {} });
	cli_expect(argc, job_is_control(&job) ? 1 : 3, 3,
		   "an array's name, a member and a new disk");
	admission.paths = argv + 2;
	return reshape(argv[0], &job, argv[1], &admission);
}

int cmd_rebalance(int argc, char **argv)
{
	struct job job = { .kind = LRC_JOB_RESHAPE };

	job_parse(&job, &argc, &argv, NULL);
	cli_expect(argc, 1, 1, "an array's name");
	return reshape(argv[0], &job, NULL, NULL);
}

/* @blocks is 0 for as much as fits. */
static int grow_device(struct live *live, u64 blocks)
{
	const struct lrc_status *status = &live->report->status;
	u64 now = status->size_bytes / LRC_BLOCK_SIZE;
	struct table table = live->mapping.table;

	if (!blocks)
		blocks = max(now, status->max_size_bytes / LRC_BLOCK_SIZE);
	if (blocks < now)
		return fail("%s has %s, and cannot shrink", live->name,
			    format_size(status->size_bytes).text);
	/* With no growth, this still finishes a resize that was cut off before its reload. */
	if (blocks > now && mapper_tell(live->name, "resize %llu", blocks * LRC_BLOCK_SECTORS))
		return EXIT_FAILED;
	if (table.sectors == blocks * LRC_BLOCK_SECTORS) {
		inform("%s stays at %s", live->name, format_size(status->size_bytes).text);
		return 0;
	}
	table.sectors = blocks * LRC_BLOCK_SECTORS;
	if (live_reload(live, &table))
		return EXIT_FAILED;
	inform("%s: grown to %s; now grow what is on it", live->name,
	       format_size((double)blocks * LRC_BLOCK_SIZE).text);
	return 0;
}

int cmd_resize(int argc, char **argv)
{
	struct live live;
	u64 bytes = 0;
	int status;

	cli_parse(&argc, &argv, NULL);
	cli_expect(argc, 2, 2, "an array's name, and a size or max");
	if (strcasecmp(argv[1], "max")) {
		cli_check("the size", argv[1], argv[1][0] == '+' ? "give the whole new size" :
			  parse_size(argv[1], &bytes));
		cli_check("the size", argv[1], bytes ? NULL : "it cannot be zero");
	}
	status = live_open_to_change(&live, argv[0]) ?:
		 grow_device(&live, bytes / LRC_BLOCK_SIZE + !IS_ALIGNED(bytes, LRC_BLOCK_SIZE));
	live_close(&live);
	return status;
}

static int recode(struct live *live, const struct job *job, struct lrc_layout layout)
{
	bool control = job_is_control(job);

	if (control)
		layout = live->report->status.layout;
	if (control && job_send(live, job))
		return EXIT_FAILED;
	/* Asking again, as after Ctrl-C, only waits again. */
	if (!lrc_layout_equal(layout, live->report->status.layout) &&
	    mapper_tell(live->name, "convert %u,%u,%u", layout.k, layout.l, layout.r))
		return EXIT_FAILED;
	if (job_follow(live, job))
		return EXIT_FAILED;
	if (!job_waits(job))
		return 0;
	if (!lrc_layout_equal(layout, live->report->status.layout))
		return fail("%s: the conversion was cancelled", live->name);
	inform("%s: all data has the layout %u,%u,%u", live->name, layout.k, layout.l, layout.r);
	mention_growth(live);
	return 0;
}

static int rewrite_checksums(struct live *live, const struct job *job, bool force)
{
	const struct lrc_status *status = &live->report->status;

	if (!lrc_has_feature(status->features, LRC_FEATURE_CHECKSUM_V2))
		return fail("%s does not have the new checksum yet; run 'lrcctl upgrade %s' first",
			    live->name, live->name);
	/* Asking again, as after Ctrl-C, only waits again. */
	if (status->regions_degraded && status->jobs[LRC_JOB_CONVERT].state == LRC_JOB_IDLE && !force)
		return fail("%s is degraded, so old data cannot be checked against all its parity; repair it first, or give --force",
			    live->name);
	if (mapper_tell(live->name, "convert checksums") || job_follow(live, job))
		return EXIT_FAILED;
	if (!job_waits(job))
		return 0;
	if (live->report->status.old_checksum_bytes)
		return fail("%s: the conversion was cancelled", live->name);
	inform("%s: all data has the new checksum", live->name);
	return 0;
}

int cmd_convert(int argc, char **argv)
{
	struct job job = { .kind = LRC_JOB_CONVERT };
	bool checksums = false, force = false;
	struct lrc_layout layout = {};
	const char *text = NULL;
	struct live live;
	int status;

	job_parse(&job, &argc, &argv, (const struct cli_option[]){
		{ "layout", .value = &text }, { "checksums", .flag = &checksums },
		{ "force", .flag = &force }, {} });
	cli_expect(argc, 1, 1, "an array's name and --layout or --checksums");
	if (!job_is_control(&job) && !text && !checksums)
		usage_error("convert needs --layout or --checksums");
	if (text && checksums)
		usage_error("give only one of --layout and --checksums");
	if (force && !checksums)
		usage_error("--force goes only with --checksums");
	if (text)
		cli_check("--layout", text, parse_layout(text, &layout));
	status = live_open_to_change(&live, argv[0]);
	if (!status)
		status = checksums && !job_is_control(&job) ? rewrite_checksums(&live, &job, force) :
			 recode(&live, &job, layout);
	live_close(&live);
	return status;
}
