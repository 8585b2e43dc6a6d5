// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fuzzes the table line and the messages. Each line of the input is parsed as both. If all
 * are valid messages, they are also sent to a running array, which must keep its contents.
 */
#include <stdlib.h>

#include "array/message.h"
#include "array/table_line.h"
#include "harness.h"

#define MAX_LINES	6
#define MAX_WORDS	(2 * LRC_MEMBER_INDEXES)

/* Each word is allocated apart, so that a read past its end shows. */
struct line {
	unsigned int count;
	char *words[MAX_WORDS];
};

struct script {
	unsigned int count;
	struct line lines[MAX_LINES];
	size_t result_size;
	bool valid, may_lose_data;
};

static struct golden *golden;

static void split(struct script *script, char *text)
{
	char *rest, *word;

	while (script->count < MAX_LINES && (rest = strsep(&text, "\n"))) {
		struct line *line = &script->lines[script->count];

		line->count = 0;
		while (line->count < MAX_WORDS && (word = strsep(&rest, " ")))
			if (*word)
				line->words[line->count++] = strdup(word);
		script->count += line->count || !script->count;
	}
}

static void parse_table_line(const struct line *line)
{
	struct lrc_error why = { "" };
	struct lrc_table_line table;

	if (lrc_table_line_parse(&table, line->count, line->words, &why)) {
		require(why.text[0], "a table line is refused with no reason");
		return;
	}
	require(table.nr_members && table.nr_members <= LRC_MEMBER_INDEXES &&
		table.members + table.nr_members <= line->words + line->count,
		"a table line has %u members in %u words", table.nr_members, line->count);
}

static void parse_message(struct script *script, const struct line *line)
{
	unsigned int skip = line->count && !strcmp(line->words[0], "explain");
	static struct lrc_message message;
	struct lrc_error why;

	memset(&message, 0, sizeof(message));
	if (lrc_message_parse(&message, line->count - skip, line->words + skip, &why))
		script->valid = false;
	else if (message.force)
		script->may_lose_data = true;
}

static void send(struct lrc_array *array, const struct line *line, size_t size)
{
	char *result = malloc(size);
	struct lrc_error why;
	int outcome;

	require(result, "out of memory");
	outcome = lrc_message_run(array, "a reason", line->count, line->words, result, size, &why);
	if (outcome < 0 || why.text[0])
		check_reason(&why);
	require(outcome <= 1 && strnlen(result, size) < size, "a result is not terminated");
	free(result);
}

static struct lrc_array *start_with_candidate(void)
{
	struct lrc_dev *devs[GOLDEN_DISKS];
	struct lrc_array *array;
	struct lrc_error why;
	uuid_t uuid;

	golden_reset(golden);
	array = golden_start(golden, 0, 0, &why);
	require(array, "the golden array is refused: %s", why.text);
	for (unsigned int i = 0; i < GOLDEN_DISKS; i++)
		devs[i] = &golden->disks[i].dev;
	require(!lrc_label_candidate(devs[GOLDEN_MEMBERS], lrc_array_super(array), &uuid) &&
		!lrc_array_set_devs(array, devs, GOLDEN_DISKS, &why), "the candidate is refused");
	return array;
}

static void run_script(void *arg)
{
	const struct script *script = arg;
	struct lrc_array *array = script->valid ? start_with_candidate() : NULL;

	for (unsigned int i = 0; i < script->count; i++)
		send(array, &script->lines[i], script->result_size);
	if (!array)
		return;
	/* Time for the jobs that the messages started. */
	msleep(500);
	require(script->may_lose_data || !golden_wrong_blocks(array), "messages have lost data");
	lrc_array_destroy(array);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	static const size_t result_sizes[] = { SZ_16K, 1, 40, LRC_EXPLAIN_ROOM };
	char *text = strndup((const char *)data, size);
	static struct script script;

	script.count = 0;
	script.result_size = result_sizes[size % ARRAY_SIZE(result_sizes)];
	script.valid = true;
	script.may_lose_data = false;
	split(&script, text);
	free(text);
	for (unsigned int i = 0; i < script.count; i++) {
		parse_table_line(&script.lines[i]);
		parse_message(&script, &script.lines[i]);
	}
	run_on_fibers(run_script, &script);
	for (struct line *line = script.lines; line < script.lines + script.count; line++)
		while (line->count)
			free(line->words[--line->count]);
	return 0;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	golden = golden_load("clean");
	return 0;
}
