// SPDX-License-Identifier: GPL-2.0-only
/* From a message's words to a struct lrc_message. Nothing here touches an array. */
#include "array/message.h"
#include "array/report.h"

#define ANY_NUMBER	UINT_MAX

/* The words after the verb. */
struct words {
	unsigned int count;
	char *const *word;
};

static const char *const action_names[] = {
	[LRC_JOB_START] = "start",
	[LRC_JOB_PAUSE] = "pause",
	[LRC_JOB_RESUME] = "resume",
	[LRC_JOB_CANCEL] = "cancel",
};

/* Reads exactly @count decimal numbers with @separator between them. */
static bool parse_numbers(const char *word, char separator, unsigned int *numbers,
			  unsigned int count)
{
	unsigned int i;

	for (i = 0; i < count; i++) {
		u64 number = 0;

		if (!isdigit((unsigned char)*word))
			return false;
		while (isdigit((unsigned char)*word) && number <= UINT_MAX)
			number = number * 10 + (*word++ - '0');
		if (number > UINT_MAX || *word++ != (i + 1 < count ? separator : '\0'))
			return false;
		numbers[i] = number;
	}
	return true;
}

static int add_member(struct lrc_message *message, const char *word, struct lrc_error *why)
{
	struct lrc_message_member *member;
	unsigned int number[2];

	if (message->nr_members == ARRAY_SIZE(message->members))
		return lrc_refuse(why, -E2BIG, "a message names at most %u members",
				  LRC_MEMBER_INDEXES);
	member = &message->members[message->nr_members++];
	if (parse_numbers(word, ':', number, 2)) {
		scnprintf(member->dev, sizeof(member->dev), "%u:%u", number[0], number[1]);
		return 0;
	}
	if (strlen(word) == UUID_STRING_LEN && !uuid_parse(word, &member->uuid))
		return 0;
	return lrc_refuse(why, -EINVAL, "\"%.40s\" is neither a member's UUID nor major:minor",
			  word);
}

static int parse_members(struct lrc_message *message, struct words words, struct lrc_error *why)
{
	unsigned int i;
	int error = 0;

	for (i = 0; i < words.count && !error; i++)
		error = add_member(message, words.word[i], why);
	return error;
}

static int parse_state(struct lrc_message *message, struct words words, struct lrc_error *why)
{
	message->force = words.count > 1;
	if (message->force && strcmp(words.word[1], "force"))
		return lrc_refuse(why, -EINVAL,
				  "only \"force\" may follow the member, not \"%.40s\"",
				  words.word[1]);
	return add_member(message, words.word[0], why);
}

static const char *after_prefix(const char *word, const char *prefix)
{
	return strncmp(word, prefix, strlen(prefix)) ? NULL : word + strlen(prefix);
}

static int take_domain(char *domain, bool *given, const char *name, struct lrc_error *why)
{
	const char *rule = lrc_domain_check(name);

	if (rule)
		return lrc_refuse(why, -EINVAL, "\"%.40s\": %s", name, rule);
	if (*given)
		return lrc_refuse(why, -EINVAL, "a member has one domain of each kind");
	strscpy(domain, name, LRC_DOMAIN_SIZE);
	*given = true;
	return 0;
}

static int parse_changes(struct lrc_message *message, struct words words, struct lrc_error *why)
{
	int error = add_member(message, words.word[0], why);
	unsigned int i;

	for (i = 1; i < words.count && !error; i++) {
		struct lrc_message_member *last = &message->members[message->nr_members - 1];
		const char *upgrade = after_prefix(words.word[i], "upgrade=");
		const char *fault = after_prefix(words.word[i], "fault=");

		if (fault)
			error = take_domain(last->fault_domain, &last->has_fault_domain, fault,
					    why);
		else if (upgrade)
			error = take_domain(last->upgrade_domain, &last->has_upgrade_domain,
					    upgrade, why);
		else
			error = add_member(message, words.word[i], why);
	}
	return error;
}

static int parse_set(struct lrc_message *message, struct words words, struct lrc_error *why)
{
	int setting = lrc_setting_find(words.word[0]);
	const struct lrc_setting_info *info;

	if (setting < 0)
		return lrc_refuse(why, -EINVAL, "unknown setting \"%.40s\"", words.word[0]);
	message->setting = setting;
	info = &lrc_settings[setting];
	if (info->unit == LRC_UNIT_CHOICE) {
		int choice = match_string(info->choices, ARRAY_SIZE(info->choices), words.word[1]);

		if (choice >= 0) {
			message->value = choice;
			return 0;
		}
	}
	if (!kstrtou64(words.word[1], 10, &message->value) && message->value >= info->min &&
	    message->value <= info->max)
		return 0;
	if (info->unit == LRC_UNIT_CHOICE)
		return lrc_refuse(why, -EINVAL, "%s is %s or %s", info->name, info->choices[0],
				  info->choices[1]);
	return lrc_refuse(why, -EINVAL, "%s is a number from %llu to %llu", info->name, info->min,
			  info->max);
}

static int parse_convert(struct lrc_message *message, struct words words, struct lrc_error *why)
{
	unsigned int klr[3];
	const char *rule;

	message->checksums = !strcmp(words.word[0], "checksums");
	if (message->checksums)
		return 0;
	if (!parse_numbers(words.word[0], ',', klr, 3))
		return lrc_refuse(why, -EINVAL, "\"%.40s\" is not a layout such as 12,2,2",
				  words.word[0]);
	rule = lrc_layout_check(klr[0], klr[1], klr[2]);
	if (rule)
		return lrc_refuse(why, -EINVAL, "%s", rule);
	message->layout = (struct lrc_layout){ klr[0], klr[1], klr[2] };
	return 0;
}

static int parse_resize(struct lrc_message *message, struct words words, struct lrc_error *why)
{
	u64 sectors;

	if (!strcmp(words.word[0], "max"))
		return 0;
	if (kstrtou64(words.word[0], 10, &sectors) || !sectors || sectors % LRC_BLOCK_SECTORS)
		return lrc_refuse(why, -EINVAL,
				  "a size is \"max\", or a positive multiple of %u sectors",
				  LRC_BLOCK_SECTORS);
	message->value = sectors / LRC_BLOCK_SECTORS;
	return 0;
}

static int parse_job(struct lrc_message *message, struct words words, struct lrc_error *why)
{
	int action = match_string(action_names, ARRAY_SIZE(action_names), words.word[1]);
	int job = match_string(lrc_job_names, LRC_NR_JOBS, words.word[0]);

	if (job < 0)
		return lrc_refuse(why, -EINVAL,
				  "a job is rebuild, scrub, reshape, convert or defrag");
	if (action < 0)
		return lrc_refuse(why, -EINVAL, "a job can start, pause, resume or cancel");
	message->job = job;
	message->action = action;
	return 0;
}

static int parse_features(struct lrc_message *message, struct words words, struct lrc_error *why)
{
	unsigned int i;

	message->features = words.count ? 0 : LRC_ALL_FEATURES;
	for (i = 0; i < words.count; i++) {
		int feature = lrc_feature_find(words.word[i]);

		if (feature < 0)
			return lrc_refuse(why, -EINVAL, "unknown feature \"%.40s\"", words.word[i]);
		message->features |= BIT_ULL(feature);
	}
	return 0;
}

static int parse_from(struct lrc_message *message, struct words words, struct lrc_error *why)
{
	u64 sector;

	if (kstrtou64(words.word[0], 10, &sector))
		return lrc_refuse(why, -EINVAL, "\"%.40s\" is not a sector number", words.word[0]);
	message->value = sector / LRC_BLOCK_SECTORS;
	return 0;
}

static const struct verb {
	const char *name;
	unsigned int min_words, max_words;
	int (*parse)(struct lrc_message *message, struct words words, struct lrc_error *why);
	const char *usage;
} verbs[LRC_NR_VERBS] = {
	[LRC_MSG_ONLINE] = { "online", 1, 1, parse_members, " <member>" },
	[LRC_MSG_OFFLINE] = { "offline", 1, 2, parse_state, " <member> [force]" },
	[LRC_MSG_FAIL] = { "fail", 1, 2, parse_state, " <member> [force]" },
	[LRC_MSG_REVIVE] = { "revive", 0, 0, NULL, "" },
	[LRC_MSG_GIVE_UP] = { "give_up", 0, 0, NULL, "" },
	[LRC_MSG_CHECKPOINT] = { "checkpoint", 0, 0, NULL, "" },
	[LRC_MSG_SET] = { "set", 2, 2, parse_set, " <setting> <value>" },
	[LRC_MSG_DOMAINS] = { "domains", 1, ANY_NUMBER, parse_changes,
			      " (<member> [fault=<name>] [upgrade=<name>])..." },
	[LRC_MSG_ADD] = { "add", 1, ANY_NUMBER, parse_changes,
			  " (<candidate> [fault=<name>] [upgrade=<name>])..." },
	[LRC_MSG_REPLACE] = { "replace", 2, 2, parse_members, " <member> <candidate>" },
	[LRC_MSG_REMOVE] = { "remove", 1, 1, parse_members, " <member>" },
	[LRC_MSG_CONVERT] = { "convert", 1, 1, parse_convert, " <k>,<l>,<r>|checksums" },
	[LRC_MSG_RESIZE] = { "resize", 1, 1, parse_resize, " <sectors>|max" },
	[LRC_MSG_JOB] = { "job", 2, 2, parse_job, " <job> start|pause|resume|cancel" },
	[LRC_MSG_UPGRADE] = { "upgrade", 0, ANY_NUMBER, parse_features, " [<feature>...]" },
	[LRC_MSG_REPORT] = { "report", 0, 0, NULL, "" },
	[LRC_MSG_LOST] = { "lost", 1, 1, parse_from, " <from-sector>" },
	[LRC_MSG_MAPPED] = { "mapped", 1, 1, parse_from, " <from-sector>" },
};

int lrc_message_parse(struct lrc_message *message, unsigned int argc, char *const *argv,
		      struct lrc_error *why)
{
	unsigned int i;

	if (!argc)
		return lrc_refuse(why, -EINVAL, "the message is empty");
	for (i = 0; i < LRC_NR_VERBS; i++) {
		struct words words = { .count = argc - 1, .word = argv + 1 };
		const struct verb *verb = &verbs[i];

		if (strcmp(argv[0], verb->name))
			continue;
		if (words.count < verb->min_words || words.count > verb->max_words)
			return lrc_refuse(why, -EINVAL, "usage: %s%s", verb->name, verb->usage);
		message->verb = i;
		return verb->parse ? verb->parse(message, words, why) : 0;
	}
	return lrc_refuse(why, -EINVAL, "unknown message \"%.40s\"", argv[0]);
}
