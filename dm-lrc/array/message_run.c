// SPDX-License-Identifier: GPL-2.0-only
/* Carries out a message, and composes its output. */
#include "array/message.h"
#include "array/report.h"

#define MAX_RANGES	64

/* Too large for the stack. */
struct run {
	struct lrc_message message;
	struct lrc_member_change changes[LRC_MEMBER_INDEXES];
	struct lrc_status status;
};

static int resolve_members(struct lrc_array *array, struct run *run, struct lrc_error *why)
{
	unsigned int i;

	for (i = 0; i < run->message.nr_members; i++) {
		const struct lrc_message_member *member = &run->message.members[i];
		struct lrc_member_change *change = &run->changes[i];

		change->member = member->uuid;
		if (member->dev[0] && lrc_array_lookup(array, member->dev, &change->member))
			return lrc_refuse(why, -ENOENT, "%s is not one of the array's disks",
					  member->dev);
		if (member->has_fault_domain)
			change->fault_domain = member->fault_domain;
		if (member->has_upgrade_domain)
			change->upgrade_domain = member->upgrade_domain;
	}
	return 0;
}

static int list_ranges(struct lrc_array *array, u64 block,
		       int (*next)(struct lrc_array *array, u64 *block, u64 *count),
		       struct lrc_text *out, struct lrc_error *why)
{
	unsigned int ranges;
	int found = 1;
	u64 count;

	for (ranges = 0; ranges < MAX_RANGES; ranges++) {
		found = next(array, &block, &count);
		if (found <= 0)
			break;
		lrc_emit(out, "range=%llu %llu\n", block * LRC_BLOCK_SECTORS,
			 count * LRC_BLOCK_SECTORS);
		block += count;
	}
	if (found < 0 && found != -EAGAIN)
		return lrc_refuse(why, found, "the map cannot be read: error %d", found);
	if (found)
		lrc_emit(out, "next=%llu\n", block * LRC_BLOCK_SECTORS);
	else
		lrc_emit(out, "next=end\n");
	return 0;
}

static int carry_out(struct lrc_array *array, struct run *run, struct lrc_text *out,
		     struct lrc_error *why)
{
	const struct lrc_message *message = &run->message;
	const uuid_t *member = &run->changes[0].member;
	int error = resolve_members(array, run, why);

	if (error)
		return error;
	switch (message->verb) {
	case LRC_MSG_ONLINE:
		return lrc_array_set_state(array, member, LRC_MEMBER_ONLINE, false, why);
	case LRC_MSG_OFFLINE:
		return lrc_array_set_state(array, member, LRC_MEMBER_OFFLINE, message->force, why);
	case LRC_MSG_FAIL:
		return lrc_array_set_state(array, member, LRC_MEMBER_FAILED, message->force, why);
	case LRC_MSG_REVIVE:
		return lrc_array_revive(array, why);
	case LRC_MSG_GIVE_UP:
		return lrc_array_give_up(array, why);
	case LRC_MSG_CHECKPOINT:
		return lrc_array_checkpoint(array, why);
	case LRC_MSG_SET:
		return lrc_array_set(array, message->setting, message->value, why);
	case LRC_MSG_DOMAINS:
		return lrc_array_set_domains(array, run->changes, message->nr_members, why);
	case LRC_MSG_ADD:
		return lrc_array_add(array, run->changes, message->nr_members, why);
	case LRC_MSG_REPLACE:
		return lrc_array_replace(array, member, &run->changes[1].member, why);
	case LRC_MSG_REMOVE:
		return lrc_array_remove(array, member, why);
	case LRC_MSG_CONVERT:
		return message->checksums ? lrc_array_convert_checksums(array, why) :
					    lrc_array_convert(array, message->layout, why);
	case LRC_MSG_RESIZE:
		return lrc_array_resize(array, message->value, why);
	case LRC_MSG_JOB:
		return lrc_array_job(array, message->job, message->action, why);
	case LRC_MSG_UPGRADE:
		return lrc_array_upgrade(array, message->features, why);
	case LRC_MSG_LOST:
		return list_ranges(array, message->value, lrc_array_next_lost, out, why);
	case LRC_MSG_MAPPED:
		return list_ranges(array, message->value, lrc_array_next_mapped, out, why);
	default:
		lrc_array_status(array, &run->status);
		lrc_report_all(out, &run->status);
		return 0;
	}
}

static int answer_stopped(const struct lrc_message *message, const char *failure,
			  struct lrc_text *out, struct lrc_error *why)
{
	if (message->verb != LRC_MSG_REPORT)
		return lrc_refuse(why, -ENXIO, "the array has not started");
	lrc_emit(out, "state=stopped\nfailure=%s\n", failure);
	return 0;
}

/* A reason may quote the sender's words, which must not pass for further lines. */
static void keep_to_one_line(struct lrc_error *why)
{
	char *c;

	for (c = why->text; *c; c++)
		if ((unsigned char)*c < ' ' || (unsigned char)*c > '~')
			*c = '?';
}

int lrc_message_run(struct lrc_array *array, const char *failure, unsigned int argc,
		    char *const *argv, char *result, size_t size, struct lrc_error *why)
{
	bool explain = argc && !strcmp(argv[0], "explain");
	struct lrc_text out;
	struct run *run;
	int error;

	why->text[0] = '\0';
	if (explain && size < LRC_EXPLAIN_ROOM) {
		out = lrc_text_begin(result, size);
		lrc_emit(&out, "%*s", LRC_EXPLAIN_ROOM, "");
		return 1;
	}

	run = kvzalloc(sizeof(*run), GFP_KERNEL);
	if (run)
		error = lrc_message_parse(&run->message, argc - explain, argv + explain, why);
	else
		error = lrc_refuse(why, -ENOMEM, "out of memory");

	/* This overwrites the words. */
	out = lrc_text_begin(result, size);
	if (explain)
		lrc_emit(&out, "errno=0\n");
	if (!error && array)
		error = carry_out(array, run, &out, why);
	else if (!error)
		error = answer_stopped(&run->message, failure, &out, why);

	if (error) {
		keep_to_one_line(why);
		out = lrc_text_begin(result, size);
		lrc_emit(&out, "errno=%d\nerror=%s\n", -error, why->text);
		error = explain ? 1 : error;
	} else {
		why->text[0] = '\0';
		error = explain || run->message.verb >= LRC_MSG_REPORT;
	}
	kvfree(run);
	return error;
}
