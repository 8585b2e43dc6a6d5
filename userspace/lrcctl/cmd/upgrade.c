// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/cmd/commands.h"
#include "lrcctl/dm/describe.h"
#include "lrcctl/dm/live.h"
#include "lrcctl/util/parse.h"

static void list_features(const struct live *live, const char *verb, u64 features)
{
	for (int i = 0; i < LRC_NR_FEATURES; i++)
		if (lrc_has_feature(features, i))
			inform("%s: %s %s: %s", live->name, verb, lrc_features[i].name,
			       lrc_features[i].summary);
}

static void mention_old_data(const struct live *live)
{
	const struct lrc_status *status = &live->report->status;

	if (lrc_has_feature(status->features, LRC_FEATURE_CHECKSUM_V2) && status->old_checksum_bytes)
		inform("%s: %s of data keeps the old checksum until it is rewritten; 'lrcctl convert %s --checksums' does that",
		       live->name, format_size(status->old_checksum_bytes).text, live->name);
}

static int turn_on_features(struct live *live, bool dry_run)
{
	const struct lrc_status *status = &live->report->status;
	u64 wanted = status->known_features & ~status->features;
	u64 beyond_module = LRC_ALL_FEATURES & ~status->known_features;

	/* By name, or a newer module would turn on what this lrcctl cannot read. */
	if (wanted && !dry_run &&
	    (mapper_tell(live->name, "upgrade %s", name_features(wanted, " ").text) ||
	     live_refresh(live)))
		return EXIT_FAILED;
	list_features(live, dry_run ? "would turn on" : "turned on", wanted);
	if (wanted)
		inform("%s: older releases of dm-lrc %s refuse this array, for good; so keep the initramfs and any rescue disk up to date",
		       live->name, dry_run ? "would then" : "now");
	else if (!beyond_module)
		inform("%s has every feature of this release already", live->name);
	mention_old_data(live);
	if (beyond_module)
		return fail("%s: the loaded module is older than lrcctl, and lacks %s; load the new module, or reboot",
			    live->name, name_features(beyond_module, ", ").text);
	return 0;
}

int cmd_upgrade(int argc, char **argv)
{
	bool dry_run = false;
	struct live live;
	int status;

	cli_parse(&argc, &argv, (const struct cli_option[]){ { "dry-run", .flag = &dry_run }, {} });
	cli_expect(argc, 1, 1, "an array's name");
	status = dry_run ? live_open(&live, argv[0]) : live_open_to_change(&live, argv[0]);
	status = status ?: turn_on_features(&live, dry_run);
	live_close(&live);
	return status;
}
