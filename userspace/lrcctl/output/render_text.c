// SPDX-License-Identifier: GPL-2.0-only
#include <libsmartcols.h>

#include "lrcctl/dm/describe.h"
#include "lrcctl/output/render.h"
#include "lrcctl/util/parse.h"

#define HEADING		"%9s: "
#define INDENT		11
#define LINE_WIDTH	80

enum column {
	COLUMN_MEMBER, COLUMN_STATE, COLUMN_SIZE, COLUMN_USED, COLUMN_READ, COLUMN_WRITE,
	COLUMN_CHECKSUM, COLUMN_LATENCY, COLUMN_GROUP, COLUMN_FAULT, COLUMN_UPGRADE, COLUMN_NOTE,
	NR_COLUMNS
};

static char *member_note(const struct lrc_member_status *member)
{
	char note[256];
	struct lrc_text text = lrc_text_begin(note, sizeof(note));

	if (member->leaving)
		lrc_emit(&text, ", leaving");
	if (member->stalled)
		lrc_emit(&text, ", stalled");
	if (member->slow)
		lrc_emit(&text, ", slow");
	if (member->held && !member_is_up(member))
		lrc_emit(&text, ", taken out");
	if (member->absent_since && !member_is_up(member))
		lrc_emit(&text, ", since %s", describe_date(member->absent_since).text);
	if (member->stale_bytes)
		lrc_emit(&text, ", %s behind", format_size(member->stale_bytes).text);
	return must(strdup(note[0] ? note + strlen(", ") : ""));
}

static void member_cells(const struct report *report, unsigned int index, char **cells)
{
	const struct lrc_member_status *member = &report->status.members[index];

	cells[COLUMN_MEMBER] = text_of("%s", report->paths[index] ?:
				       format_uuid(&member->uuid).text);
	cells[COLUMN_STATE] = text_of("%s", member_state_name(member));
	cells[COLUMN_SIZE] = text_of("%s", format_size(member->size_bytes).text);
	cells[COLUMN_USED] = text_of("%s", format_size(member->used_bytes).text);
	for (int kind = 0; kind < LRC_NR_FAULTS; kind++)
		cells[COLUMN_READ + kind] = text_of("%llu", member->faults[kind]);
	if (member->read_latency_us || member->write_latency_us)
		cells[COLUMN_LATENCY] = text_of("%.1f/%.1f", member->read_latency_us / 1e3,
						member->write_latency_us / 1e3);
	if (report->status.placement == LRC_PLACE_GROUPED)
		cells[COLUMN_GROUP] = member->group == LRC_NO_GROUP ? text_of("global") :
				      text_of("%u", member->group);
	cells[COLUMN_FAULT] = text_of("%s", member->fault_domain);
	cells[COLUMN_UPGRADE] = text_of("%s", member->upgrade_domain);
	cells[COLUMN_NOTE] = member_note(member);
}

/* A column that no member has anything in stays hidden. */
static void render_members(const struct report *report)
{
	static const char *const titles[NR_COLUMNS] = {
		"MEMBER", "STATE", "SIZE", "USED", "READ", "WRITE", "CKSUM", "R/W-MS", "GROUP",
		"FAULT", "UPGRADE", "NOTE"
	};
	struct libscols_table *table = must(scols_new_table());
	bool used[NR_COLUMNS] = {};

	for (int c = 0; c < NR_COLUMNS; c++)
		must(scols_table_new_column(table, titles[c], 0,
					    c >= COLUMN_SIZE && c <= COLUMN_LATENCY ?
					    SCOLS_FL_RIGHT : 0));
	for (unsigned int i = 0; i < report->status.nr_members; i++) {
		struct libscols_line *line = must(scols_table_new_line(table, NULL));
		char *cells[NR_COLUMNS] = {};

		member_cells(report, i, cells);
		for (int c = 0; c < NR_COLUMNS; c++) {
			used[c] |= cells[c] && cells[c][0];
			scols_line_set_data(line, c, cells[c]);
			free(cells[c]);
		}
	}
	for (int c = 0; c < NR_COLUMNS; c++)
		if (!used[c])
			scols_column_set_flags(scols_table_get_column(table, c), SCOLS_FL_HIDDEN);
	scols_table_set_termforce(table, SCOLS_TERMFORCE_NEVER);
	scols_table_set_column_separator(table, "  ");
	scols_print_table(table);
	scols_unref_table(table);
}

/* A command in quotes counts as one word, so that it can be copied. */
static int word_length(const char *text)
{
	const char *end = text[0] == '\'' ? strchr(text + 1, '\'') ?: text : text;

	return end - text + strcspn(end, " ");
}

static void print_advice(const char *text, void *context)
{
	int column = printf(HEADING, "action");

	while (*text) {
		int length = word_length(text);

		if (column > INDENT && column + 1 + length > LINE_WIDTH)
			column = printf("\n%*s", INDENT, "") - 1;
		else if (column > INDENT)
			column += printf(" ");
		for (column += length; length; length--, text++)
			putchar(iscntrl((unsigned char)*text) ? '?' : *text);
		text += strspn(text, " ");
	}
	putchar('\n');
}

static void render_risk(const struct lrc_status *status)
{
	if (!status->regions_degraded && !status->regions_undecodable)
		return;
	printf(HEADING "%u of %u degraded", "regions", status->regions_degraded,
	       status->regions_used);
	if (status->regions_undecodable)
		printf("; %u undecodable", status->regions_undecodable);
	for (unsigned int margin = 0; margin < LRC_MAX_FRAGMENTS; margin++)
		if (status->regions_at_margin[margin])
			printf("; %u can lose %u more", status->regions_at_margin[margin], margin);
	putchar('\n');
}

static void render_work(const struct lrc_status *status)
{
	for (int job = 0; job < LRC_NR_JOBS; job++)
		if (status->jobs[job].state != LRC_JOB_IDLE)
			printf(HEADING "%s\n", lrc_job_names[job],
			       describe_job(&status->jobs[job]).text);
	if (status->jobs[LRC_JOB_SCRUB].state != LRC_JOB_IDLE)
		return;
	if (status->scrub_finished)
		printf(HEADING "finished %s, and mended %llu block%s\n", "scrub",
		       describe_date(status->scrub_finished).text, status->scrub_mended,
		       plural(status->scrub_mended));
	else
		printf(HEADING "never\n", "scrub");
}

void render_ranges(const struct range_list *list, FILE *stream)
{
	for (size_t i = 0; i < list->count; i++)
		fprintf(stream, "unreadable: offset %llu, length %llu (%s)\n",
			list->ranges[i].offset, list->ranges[i].length,
			format_size(list->ranges[i].length).text);
	if (list->cut_short)
		fputs("unreadable: the list goes on\n", stream);
}

void render_text(const struct report *report, bool with_advice)
{
	const struct lrc_status *status = &report->status;

	printf(HEADING "%s%s\n", "array", report->name, status->readonly ? " (read-only)" : "");
	printf(HEADING "%s\n", "uuid", format_uuid(&status->uuid).text);
	printf(HEADING "%s\n", "state", describe_health(report).text);
	printf(HEADING "%u,%u,%u, %s, %u spare; %u-byte sectors; %s\n", "layout", status->layout.k,
	       status->layout.l, status->layout.r, placement_name(status->placement), status->spare,
	       status->sector_size, report->simd);
	printf(HEADING "%s\n", "features", describe_features(status).text);
	printf(HEADING "%s used of %s, on %s of disks", "space",
	       format_size(status->used_bytes).text, format_size(status->size_bytes).text,
	       format_size(status->raw_bytes).text);
	if (status->max_size_bytes > status->size_bytes)
		printf("; can grow to %s", format_size(status->max_size_bytes).text);
	putchar('\n');
	render_risk(status);
	render_work(status);
	if (with_advice)
		advise(report, print_advice, NULL);
	putchar('\n');
	render_members(report);
	if (report->lost.count)
		putchar('\n');
	render_ranges(&report->lost, stdout);
}
