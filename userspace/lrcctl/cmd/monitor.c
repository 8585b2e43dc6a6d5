// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/device/devices.h"
#include "lrcctl/dm/newcomer.h"
#include "lrcctl/output/events.h"
#include "lrcctl/util/parse.h"

#define CONTROL		"/dev/" DM_DIR "/" DM_CONTROL_NODE
/* Events come in bursts, and those of other targets wake the monitor too. */
#define SETTLE_MS	200

struct watched {
	struct list_head link;
	struct report *report;
	bool seen;		/* in this round */
};

struct monitor {
	const char *hook;
	struct cli_list spares;
	bool test;
	int nr_names;
	char **names;
	struct list_head arrays;
	/* Offering a spare reloads the table, which is an event: so not twice for one member. */
	uuid_t offered_for[LRC_MAX_MEMBERS];
};

static bool is_wanted(const struct monitor *monitor, const char *name)
{
	for (int i = 0; i < monitor->nr_names; i++)
		if (!strcmp(array_name(monitor->names[i]), name))
			return true;
	return !monitor->nr_names;
}

static struct watched *find_watched(struct monitor *monitor, const struct report *report)
{
	struct watched *watched;

	list_for_each_entry(watched, &monitor->arrays, link)
		if (uuid_equal(&watched->report->status.uuid, &report->status.uuid))
			return watched;
	watched = new_zeroed(struct watched);
	list_add_tail(&watched->link, &monitor->arrays);
	return watched;
}

/* One that has failed, or has been away past the grace time with no operator's say. */
static int member_for_spare(const struct lrc_status *status)
{
	u64 now = ktime_get_real_seconds();
	u64 grace = status->settings[LRC_SET_GRACE_TIME] / MSEC_PER_SEC;

	if (status->readonly || status->state == LRC_STATE_FAILED)
		return -1;
	for (unsigned int i = 0; i < status->nr_members; i++) {
		const struct lrc_member_status *member = &status->members[i];

		if (member_is_up(member) || member->leaving)
			continue;
		if (member->state == LRC_MEMBER_FAILED ||
		    (!member->held && member->absent_since && now >= member->absent_since + grace))
			return i;
	}
	return -1;
}

static bool offer_spare(struct monitor *monitor, struct live *live, unsigned int index,
			const char *spare)
{
	uuid_t lost = live->report->status.members[index].uuid;
	struct member_name who = member_name(live->report, index);
	struct admission admission = { .count = 1, .paths = (char *const *)&spare,
				       .replaces = &lost };
	bool taken = !admit(live, &admission);
	char *message = text_of("%s %s", taken ? "rebuilding it onto" : "cannot use", spare);

	/* The hook may run lrcctl. */
	live_unlock(live);
	event_raise(monitor->hook, taken ? LOG_NOTICE : LOG_ERR,
		    taken ? "spare-taken" : "spare-refused", live->name, who.text, message);
	free(message);
	return taken;
}

static void use_spares(struct monitor *monitor, struct live *live)
{
	for (unsigned int i = 0; i < monitor->spares.count; i++) {
		const char *spare = monitor->spares.items[i];
		int index;

		if (!spare || member_for_spare(&live->report->status) < 0 || live_lock(live))
			continue;
		index = member_for_spare(&live->report->status);
		if (index < 0 || uuid_equal(&monitor->offered_for[i],
					    &live->report->status.members[index].uuid))
			continue;
		monitor->offered_for[i] = live->report->status.members[index].uuid;
		if (offer_spare(monitor, live, index, spare))
			monitor->spares.items[i] = NULL;
	}
}

static bool needs_care(const struct monitor *monitor, const struct report *report)
{
	struct mapping mapping;

	if (mapper_query(report->name, &mapping) || mapping.suspended)
		return false;
	for (unsigned int i = 0; i < mapping.table.count; i++)
		if (report_find_device(report, mapping.table.devs[i]) < 0)
			return true;
	return monitor->spares.count && member_for_spare(&report->status) >= 0;
}

static void look_at(struct monitor *monitor, const char *name)
{
	struct lrc_error why;
	struct report *report = report_fetch(name, &why);
	struct watched *watched;
	struct live live;

	/* It is starting or stopping, and another event will follow. */
	if (!report)
		return;
	watched = find_watched(monitor, report);
	if (!watched->report && monitor->test)
		event_raise(monitor->hook, LOG_NOTICE, "test", name, "", "this is only a test");
	events_compare(monitor->hook, watched->report, report);
	report_free(watched->report);
	watched->report = report;
	watched->seen = true;

	if (!needs_care(monitor, report))
		return;
	if (!live_open_to_change(&live, name))
		use_spares(monitor, &live);
	live_close(&live);
}

static void forget_unseen(struct monitor *monitor, bool quietly)
{
	struct watched *watched, *next;

	list_for_each_entry_safe(watched, next, &monitor->arrays, link) {
		if (watched->seen) {
			watched->seen = false;
			continue;
		}
		if (!quietly)
			event_raise(monitor->hook, LOG_NOTICE, "stopped", watched->report->name, "",
				    "the array is no longer running");
		list_del(&watched->link);
		report_free(watched->report);
		free(watched);
	}
}

static int look(struct monitor *monitor)
{
	struct name_list list;

	if (mapper_list(&list))
		return EXIT_FAILED;
	for (unsigned int i = 0; i < list.count; i++)
		if (is_wanted(monitor, list.names[i]))
			look_at(monitor, list.names[i]);
	name_list_free(&list);
	forget_unseen(monitor, false);
	monitor->test = false;
	/* Hooks that were killed. */
	while (waitpid(-1, NULL, WNOHANG) > 0)
		continue;
	return 0;
}

/* libdevmapper can wait on one device only. Arming comes first, so that no event is missed. */
static int watch(struct monitor *monitor, int interval_ms)
{
	struct pollfd control = { open(CONTROL, O_RDWR | O_CLOEXEC), POLLIN, 0 };

	for (;;) {
		struct dm_ioctl request = {
			.version = { DM_VERSION_MAJOR }, .data_size = sizeof(request),
		};

		if (control.fd < 0 || ioctl(control.fd, DM_DEV_ARM_POLL, &request))
			return fail("cannot wait for events on " CONTROL ": %s", strerror(errno));
		if (look(monitor))
			return EXIT_FAILED;
		poll(&control, 1, interval_ms);
		msleep(SETTLE_MS);
	}
}

int cmd_monitor(int argc, char **argv)
{
	bool once = false, use_syslog = false;
	struct monitor monitor = {};
	const char *interval = NULL;
	double seconds = 60;
	int status;

	cli_parse(&argc, &argv, (const struct cli_option[]){
		{ "hook", .value = &monitor.hook }, { "spare", .list = &monitor.spares },
		{ "interval", .value = &interval }, { "syslog", .flag = &use_syslog },
		{ "once", .flag = &once }, { "test", .flag = &monitor.test }, {} });
	if (interval)
		cli_check("--interval", interval, parse_duration(interval, &seconds));
	cli_check("--interval", interval,
		  seconds >= 1 && seconds <= 86400 ? NULL : "expected 1 s to 1 day");
	if (use_syslog)
		cli_use_syslog();
	/* Said now rather than when it is needed, but no reason to leave the arrays unwatched. */
	if (monitor.hook && strchr(monitor.hook, '/') && access(monitor.hook, X_OK))
		warning("cannot run the hook %s: %s", monitor.hook, strerror(errno));
	for (unsigned int i = 0; i < monitor.spares.count; i++)
		if (!devno_of(monitor.spares.items[i]))
			warning("the spare %s is not a block device", monitor.spares.items[i]);
	for (int i = 0; i < argc; i++) {
		struct mapping mapping;

		if (!mapper_query(array_name(argv[i]), &mapping) && !mapping.exists)
			warning("%s is not running", argv[i]);
	}
	monitor.nr_names = argc;
	monitor.names = argv;
	INIT_LIST_HEAD(&monitor.arrays);

	status = look(&monitor);
	if (!status && !once)
		status = watch(&monitor, seconds * MSEC_PER_SEC);
	forget_unseen(&monitor, true);
	return status;
}
