// SPDX-License-Identifier: GPL-2.0-only
#include <libsmartcols.h>
#include <strings.h>

#include "lrcctl/cmd/commands.h"
#include "lrcctl/dm/live.h"
#include "lrcctl/util/parse.h"

struct member_domains {
	const char *member;
	const char *fault, *upgrade;	/* NULL keeps it */
};

struct changes {
	bool given[LRC_NR_SETTINGS];
	u64 values[LRC_NR_SETTINGS];
	unsigned int nr_members;
	struct member_domains members[LRC_MEMBER_INDEXES];
};

static struct formatted format_value(const struct lrc_setting_info *info, u64 value)
{
	struct formatted out;

	if (info->unit == LRC_UNIT_CHOICE)
		strscpy(out.text, info->choices[!!value], sizeof(out.text));
	else if (info->unit == LRC_UNIT_COUNT || !value)
		scnprintf(out.text, sizeof(out.text), "%llu", value);
	else if (info->unit != LRC_UNIT_MILLISECONDS)
		scnprintf(out.text, sizeof(out.text), "%s%s", format_size(value).text,
			  info->unit == LRC_UNIT_BYTES ? "" : "/s");
	else if (value % MSEC_PER_SEC && value < 10 * MSEC_PER_SEC)
		scnprintf(out.text, sizeof(out.text), "%llu ms", value);
	else
		out = format_duration((double)value / MSEC_PER_SEC);
	return out;
}

static u64 parse_choice(const struct lrc_setting_info *info, const char *text)
{
	for (int i = 0; i < 2; i++)
		if (!strcasecmp(text, info->choices[i]))
			return i;
	usage_error("%s '%s': expected %s or %s", info->name, text, info->choices[0],
		    info->choices[1]);
}

static u64 parse_value(const struct lrc_setting_info *info, const char *text)
{
	double real = 0;
	u64 whole = 0;

	if (!strcasecmp(text, "default"))
		return info->fallback;
	switch (info->unit) {
	case LRC_UNIT_CHOICE:
		return parse_choice(info, text);
	case LRC_UNIT_COUNT:
		cli_check(info->name, text, parse_count(text, &whole));
		break;
	case LRC_UNIT_BYTES:
		cli_check(info->name, text, parse_size(text, &whole));
		break;
	case LRC_UNIT_BYTES_PER_SECOND:
		cli_check(info->name, text, parse_rate(text, &real));
		break;
	case LRC_UNIT_MILLISECONDS:
		cli_check(info->name, text, parse_duration(text, &real));
		real *= MSEC_PER_SEC;
		break;
	}
	/* A little must not round to 0, which can mean no limit. */
	if (real)
		whole = real > info->max ? U64_MAX : max_t(u64, 1, real + 0.5);
	if (whole < info->min || whole > info->max)
		usage_error("%s '%s': expected %s to %s", info->name, text,
			    format_value(info, info->min).text, format_value(info, info->max).text);
	return whole;
}

static void take_domain(struct changes *changes, const char *key, const char *value)
{
	struct member_domains *member;

	if (!changes->nr_members)
		usage_error("%s follows the member that it is for: lrcctl set NAME DEV %s=%s", key,
			    key, value);
	member = &changes->members[changes->nr_members - 1];
	if (!strcmp(value, "-"))
		value = "";
	cli_check(key, value, lrc_domain_check(value));
	*(key[0] == 'f' ? &member->fault : &member->upgrade) = value;
}

static void take_word(struct changes *changes, char *word)
{
	char *value = strchr(word, '=');
	int setting;

	if (!value || word[0] == '/') {
		if (changes->nr_members == ARRAY_SIZE(changes->members))
			usage_error("there are more members than an array can have");
		changes->members[changes->nr_members++].member = word;
		return;
	}
	*value++ = '\0';
	for (char *dash = strchr(word, '-'); dash; dash = strchr(dash, '-'))
		*dash = '_';
	if (!strcmp(word, "fault_domain") || !strcmp(word, "upgrade_domain")) {
		take_domain(changes, word, value);
		return;
	}
	setting = lrc_setting_find(word);
	if (setting < 0)
		usage_error("there is no setting '%s'; 'lrcctl set NAME' lists them", word);
	changes->values[setting] = parse_value(&lrc_settings[setting], value);
	changes->given[setting] = true;
}

static int send_domains(const struct live *live, const struct changes *changes)
{
	char words[LRC_MEMBER_INDEXES * 96];
	struct lrc_text text = lrc_text_begin(words, sizeof(words));
	unsigned int index;

	for (unsigned int i = 0; i < changes->nr_members; i++) {
		const struct member_domains *member = &changes->members[i];

		if (live_find_member(live, member->member, &index))
			return EXIT_FAILED;
		lrc_emit(&text, " %s", format_uuid(&live->report->status.members[index].uuid).text);
		if (member->fault)
			lrc_emit(&text, " fault=%s", member->fault);
		if (member->upgrade)
			lrc_emit(&text, " upgrade=%s", member->upgrade);
	}
	return mapper_tell(live->name, "domains%s", words);
}

static int apply(const struct live *live, const struct changes *changes)
{
	if (changes->nr_members && send_domains(live, changes))
		return EXIT_FAILED;
	for (int i = 0; i < LRC_NR_SETTINGS; i++) {
		const struct lrc_setting_info *info = &lrc_settings[i];
		char value[32];

		if (!changes->given[i])
			continue;
		if (info->unit == LRC_UNIT_CHOICE)
			strscpy(value, info->choices[changes->values[i]], sizeof(value));
		else
			scnprintf(value, sizeof(value), "%llu", changes->values[i]);
		if (mapper_tell(live->name, "set %s %s", info->name, value))
			return EXIT_FAILED;
		inform("%s: %s is %s", live->name, info->name,
		       format_value(info, changes->values[i]).text);
	}
	return 0;
}

static void list_settings(const struct lrc_status *status)
{
	struct libscols_table *table = must(scols_new_table());

	must(scols_table_new_column(table, "KEY", 0, 0));
	must(scols_table_new_column(table, "VALUE", 0, SCOLS_FL_RIGHT));
	must(scols_table_new_column(table, "MEANING", 0, SCOLS_FL_WRAP));
	for (int i = 0; i < LRC_NR_SETTINGS; i++) {
		struct libscols_line *line = must(scols_table_new_line(table, NULL));

		scols_line_set_data(line, 0, lrc_settings[i].name);
		scols_line_set_data(line, 1, format_value(&lrc_settings[i], status->settings[i]).text);
		scols_line_set_data(line, 2, lrc_settings[i].help);
	}
	scols_table_set_column_separator(table, "  ");
	scols_print_table(table);
	scols_unref_table(table);
}

int cmd_set(int argc, char **argv)
{
	struct changes changes = {};
	struct live live;
	int status;

	cli_parse(&argc, &argv, NULL);
	cli_expect(argc, 1, INT_MAX, "an array's name");
	for (int i = 1; i < argc; i++)
		take_word(&changes, argv[i]);
	for (unsigned int i = 0; i < changes.nr_members; i++)
		if (!changes.members[i].fault && !changes.members[i].upgrade)
			usage_error("'%s' is neither KEY=VALUE nor a member with a domain after it",
				    changes.members[i].member);
	status = live_open(&live, argv[0]);
	if (!status && argc == 1)
		list_settings(&live.report->status);
	else if (!status)
		status = live_lock(&live) ?: apply(&live, &changes);
	live_close(&live);
	return status;
}
