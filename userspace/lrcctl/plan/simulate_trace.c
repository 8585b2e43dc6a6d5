// SPDX-License-Identifier: GPL-2.0-only
/* Reads a trace of failures. Documentation/choosing.md describes the columns. */
#include <ctype.h>
#include <search.h>

#include "lrcctl/plan/simulate_csv.h"

#define MAX_EVENTS	1000000
/* A header may follow a title and some notes. */
#define HEADER_ROWS	50
/* A plain number from here on can only be a Unix time; and from the next, one in milliseconds. */
#define UNIX_SECONDS	1e8
#define UNIX_MS		1e11

enum column { START, END, DURATION, COMPONENT, NAME, FAILURE, NR_COLUMNS };

static const char *const headings[NR_COLUMNS] = {
	[START] = " start starttime started time timestamp date ",
	[END] = " end endtime ended ",
	[DURATION] = " duration downtime ",
	[COMPONENT] = " component level ",
	[NAME] = " name id ",
	[FAILURE] = " failure failuretype event kind type ",
};

struct name {
	const char *text;
	enum cluster_level level;
	u32 number;
};

struct reader {
	const char *path;
	struct csv_reader csv;
	int columns[NR_COLUMNS];	/* -1 if the file has none */
	double units[NR_COLUMNS];	/* in seconds, if the heading gives one */
	unsigned int width;
	bool repeated;
	enum date_order order;
	bool dated, relative;
	void *names;
	struct trace *trace;
};

/* Whether @text is in @words, going by its letters alone and in any case. */
static bool among(const char *text, size_t len, const char *words)
{
	char word[32] = " ";
	size_t used = 1;

	for (size_t i = 0; i < len && used < sizeof(word) - 2; i++)
		if (isalnum((unsigned char)text[i]))
			word[used++] = (char)tolower((unsigned char)text[i]);
	word[used] = ' ';
	return used > 1 && strstr(words, word);
}

/* "duration", "Duration (min)" or "duration_hours". Returns the column, or NR_COLUMNS. */
static enum column read_heading(const char *text, double *unit)
{
	size_t len = strlen(text), end = len, split;
	enum column which;
	char one[32];

	while (end && strchr(")]", text[end - 1]))
		end--;
	for (split = end; split && isalpha((unsigned char)text[split - 1]);)
		split--;
	snprintf(one, sizeof(one), "1%.*s", (int)(end - split), text + split);
	*unit = 0;
	if (split && split < end && !parse_duration(one, unit))
		len = split;
	for (which = 0; which < NR_COLUMNS && !among(text, len, headings[which]);)
		which++;
	return which;
}

static bool read_header(struct reader *r)
{
	memset(r->columns, -1, sizeof(r->columns));
	r->width = r->csv.nr_cells;
	r->repeated = false;
	for (unsigned int i = 0; i < r->csv.nr_cells; i++) {
		double unit;
		enum column which = read_heading(r->csv.cells[i], &unit);

		if (which == NR_COLUMNS)
			continue;
		r->repeated |= r->columns[which] >= 0;
		r->columns[which] = (int)i;
		r->units[which] = unit;
	}
	return r->columns[START] >= 0 && r->columns[COMPONENT] >= 0 && r->columns[NAME] >= 0 &&
	       r->columns[FAILURE] >= 0;
}

/* The separator is the one that yields a header. Leaves the reader in @copy, after it. */
static bool find_header(struct reader *r, const char *text, char *copy)
{
	for (const char *separator = ",;\t|"; *separator; separator++) {
		memcpy(copy, text, strlen(text) + 1);
		r->csv = (struct csv_reader){ .next = copy, .separator = *separator };
		for (int row = 0; row < HEADER_ROWS && csv_next_row(&r->csv) > 0; row++)
			if (read_header(r))
				return true;
	}
	return false;
}

static const char *cell(const struct reader *r, enum column which)
{
	int at = r->columns[which];

	return at >= 0 && at < (int)r->csv.nr_cells ? r->csv.cells[at] : "";
}

static bool is_blank(const char *text)
{
	return !*text || !strcmp(text, "-") || among(text, strlen(text), " na nan null none ");
}

static int bad_cell(const struct reader *r, enum column which, const char *why)
{
	return fail("%s, line %u: %.*s '%.60s': %s", r->path, r->csv.line,
		    (int)strcspn(headings[which] + 1, " "), headings[which] + 1, cell(r, which),
		    why);
}

/* A length of time. @unit is what a plain number counts, or 0 if that is not known. */
static const char *parse_span(const char *text, double unit, double *seconds)
{
	const char *end = scan_clock(text, seconds);
	char copy[64], *comma;

	if (end && !*end)
		return NULL;
	if (snprintf(copy, sizeof(copy), "%s", text) >= (int)sizeof(copy))
		return "it is too long";
	comma = strchr(copy, ',');
	if (comma && *copy != '0' && strspn(comma + 1, "0123456789") == 3)
		return "the comma could mark decimals or thousands; use a point, or leave it out";
	if (comma)
		*comma = '.';
	if (parse_number(copy, seconds))
		return parse_duration(copy, seconds);
	*seconds *= unit;
	return unit ? NULL : "a plain number needs a unit, here (20min) or in the heading, as in 'duration (min)'";
}

static int read_time(struct reader *r, enum column which, double *seconds)
{
	const char *text = cell(r, which), *why = parse_date(text, r->order, seconds);
	bool dated = !why;

	if (why && !r->units[which] && !parse_number(text, seconds) && *seconds >= UNIX_SECONDS) {
		*seconds /= *seconds >= UNIX_MS ? 1000 : 1;
		dated = true;
	} else if (why) {
		const char *as_span = parse_span(text, r->units[which], seconds);

		if (as_span)
			return bad_cell(r, which, strpbrk(text, "-/:") ? why : as_span);
		dated = *seconds >= 10 * UNIX_SECONDS;
	}
	r->dated |= dated;
	r->relative |= !dated;
	if (r->dated && r->relative)
		return bad_cell(r, which, "the trace mixes dates with times from its start");
	return 0;
}

static int compare_names(const void *left, const void *right)
{
	const struct name *a = left, *b = right;

	return a->level != b->level ? (int)a->level - (int)b->level : strcasecmp(a->text, b->text);
}

static u32 number_of(struct reader *r, enum cluster_level level)
{
	struct name key = { cell(r, NAME), level, 0 }, *name;
	struct name **found = tfind(&key, &r->names, compare_names);

	if (found)
		return (*found)->number;
	name = new_zeroed(struct name);
	*name = key;
	name->number = r->trace->components[level]++;
	must(tsearch(name, &r->names, compare_names));
	return name->number;
}

static int index_among(const char *text, const char *const words[3])
{
	for (int i = 0; i < 3; i++)
		if (among(text, strlen(text), words[i]))
			return i;
	return -1;
}

static int read_kind(struct reader *r, struct trace_event *event)
{
	static const char *const levels[] = { " rack ", " machine node host server ",
					      " disk drive " };
	static const char *const failures[] = { " transient temporary outage ", " permanent loss ",
						" latent " };
	static const int kinds[3][3] = {
		{ RACK_OUTAGE, -1, -1 },
		{ MACHINE_OUTAGE, MACHINE_LOSS, -1 },
		{ DISK_OUTAGE, DISK_LOSS, LATENT_ERROR },
	};
	int level = index_among(cell(r, COMPONENT), levels);
	int failure = index_among(cell(r, FAILURE), failures);

	if (level < 0)
		return bad_cell(r, COMPONENT, "expected rack, machine or disk");
	if (failure < 0)
		return bad_cell(r, FAILURE, "expected transient, permanent or latent");
	if (kinds[level][failure] < 0)
		return bad_cell(r, FAILURE,
				"a rack's failures are transient, and only disks have latent ones");
	if (!*cell(r, NAME))
		return bad_cell(r, NAME, "it is empty");
	event->kind = kinds[level][failure];
	event->component = number_of(r, level);
	r->trace->has[event->kind] = true;
	return 0;
}

static int read_event(struct reader *r, struct trace_event *event)
{
	const char *why;

	for (unsigned int i = r->width; i < r->csv.nr_cells; i++)
		if (*r->csv.cells[i])
			return fail("%s, line %u has more cells than the header; quote any with a '%c'",
				    r->path, r->csv.line, r->csv.separator);
	if (read_kind(r, event) || read_time(r, START, &event->start))
		return EXIT_FAILED;
	event->lasts = -1;
	if (!is_blank(cell(r, END))) {
		if (read_time(r, END, &event->lasts))
			return EXIT_FAILED;
		event->lasts -= event->start;
		return event->lasts < 0 ? bad_cell(r, END, "it is before the start") : 0;
	}
	if (is_blank(cell(r, DURATION)))
		return 0;
	why = parse_span(cell(r, DURATION), r->units[DURATION], &event->lasts);
	return why ? bad_cell(r, DURATION, why) : 0;
}

static int read_events(struct reader *r)
{
	struct trace *trace = r->trace;
	double origin = INFINITY;
	int found;

	trace->events = must(calloc(MAX_EVENTS, sizeof(*trace->events)));
	while ((found = csv_next_row(&r->csv)) > 0) {
		struct trace_event *event = &trace->events[trace->nr_events];
		double unit;

		/* Files that were joined repeat the header. */
		if (read_heading(cell(r, COMPONENT), &unit) == COMPONENT)
			continue;
		if (trace->nr_events++ == MAX_EVENTS)
			return fail("%s is over the limit of %d failures", r->path, MAX_EVENTS);
		if (read_event(r, event))
			return EXIT_FAILED;
		origin = r->dated ? fmin(origin, event->start) : 0;
	}
	if (found < 0)
		return fail("%s, line %u: a quote is never closed", r->path, r->csv.line);
	if (!trace->nr_events)
		return fail("%s has a header, but no failures", r->path);
	for (size_t i = 0; i < trace->nr_events; i++) {
		struct trace_event *event = &trace->events[i];

		event->start -= origin;
		trace->span = fmax(trace->span, event->start + fmax(event->lasts, 0));
	}
	return 0;
}

int trace_read(const char *path, enum date_order order, struct trace *trace)
{
	struct reader r = { .path = path, .order = order, .trace = trace };
	char *text = csv_load(path), *copy;
	int status;

	if (!text)
		return EXIT_FAILED;
	copy = must(strdup(text));
	/* One date that can be read only one way settles all the others. */
	if (find_header(&r, text, copy))
		while (r.order == DATES_UNKNOWN && csv_next_row(&r.csv) > 0)
			r.order = date_order_of(cell(&r, START)) ?: date_order_of(cell(&r, END));
	if (!find_header(&r, text, copy))
		status = fail("%s has no header with the columns start, component, name and failure",
			      path);
	else if (r.repeated)
		status = fail("%s, line %u: two headings name the same column", path, r.csv.line);
	else
		status = read_events(&r);
	tdestroy(r.names, free);
	free(copy);
	free(text);
	return status;
}
