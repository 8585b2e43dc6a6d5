// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/plan/simulate_csv.h"

#include <ctype.h>
#include <iconv.h>
#include <time.h>

static char *from_utf16(const char *path, char *bytes, size_t len, const char *encoding)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t room = 2 * len;
	char *text = must(calloc(1, room + 1)), *out = text;

	if (converter == (iconv_t)-1 || iconv(converter, &bytes, &len, &out, &room) == (size_t)-1) {
		complain("%s: cannot read it as %s: %m", path, encoding);
		free(text);
		text = NULL;
	}
	if (converter != (iconv_t)-1)
		iconv_close(converter);
	return text;
}

/* Names are only compared with each other, so an 8-bit code page needs no converting. */
static char *decode(const char *path, char *bytes, size_t len)
{
	if (len >= 2 && (!memcmp(bytes, "\xff\xfe", 2) || (bytes[0] && !bytes[1])))
		return from_utf16(path, bytes, len, "UTF-16LE");
	if (len >= 2 && (!memcmp(bytes, "\xfe\xff", 2) || (!bytes[0] && bytes[1])))
		return from_utf16(path, bytes, len, "UTF-16BE");
	if (!memchr(bytes, 0, len))
		return must(strndup(bytes, len));
	complain("%s is not text; save it as CSV", path);
	return NULL;
}

/* Turns byte-order marks and no-break spaces into spaces, and every line ending into \n. */
static void tidy(char *text)
{
	char *out = text;

	while (*text) {
		size_t odd = !strncmp(text, "\xef\xbb\xbf", 3) || !strncmp(text, "\xe2\x80\xaf", 3) ?
			     3 : !strncmp(text, "\xc2\xa0", 2) ? 2 : *text == '\x1a';

		if (odd) {
			*out++ = ' ';
			text += odd;
		} else if (*text == '\r') {
			text += strspn(text, "\r");
			text += *text == '\n';
			*out++ = '\n';
		} else {
			*out++ = *text++;
		}
	}
	*out = '\0';
}

char *csv_load(const char *path)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "re") : stdin;
	char *bytes, *text = NULL;
	size_t len;

	if (!file) {
		complain("%s: %m", path);
		return NULL;
	}
	bytes = must(malloc(CSV_MAX_BYTES + 1));
	len = fread(bytes, 1, CSV_MAX_BYTES + 1, file);
	if (ferror(file))
		complain("%s: %m", path);
	else if (len > CSV_MAX_BYTES)
		complain("%s is over the limit of %d MiB", path, CSV_MAX_BYTES / SZ_1M);
	else
		text = decode(path, bytes, len);
	if (file != stdin)
		fclose(file);
	free(bytes);
	if (text)
		tidy(text);
	return text;
}

/* Returns the character that ended the cell, or -1 for a quote left open. */
static int next_cell(struct csv_reader *csv, char **cell)
{
	char *in = csv->next + strspn(csv->next, " "), *out = in, end;
	bool quoted = *in == '"';

	*cell = out;
	for (in += quoted; *in && (quoted || (*in != csv->separator && *in != '\n')); in++) {
		csv->lines_read += *in == '\n';
		if (quoted && *in == '"' && in[1] != '"') {
			quoted = false;
			continue;
		}
		in += quoted && *in == '"';
		*out++ = *in;
	}
	end = *in;
	csv->next = in + !!end;
	while (out > *cell && isspace((unsigned char)out[-1]))
		out--;
	*out = '\0';
	*cell += strspn(*cell, " \t");
	return quoted ? -1 : end;
}

int csv_next_row(struct csv_reader *csv)
{
	bool blank = true;

	while (blank && *csv->next) {
		int end;

		csv->line = ++csv->lines_read;
		csv->nr_cells = 0;
		/* Without the space, it may be a spreadsheet's #N/A. */
		if (!strncmp(csv->next, "# ", 2)) {
			csv->next += strcspn(csv->next, "\n");
			csv->next += !!*csv->next;
			continue;
		}
		do {
			char *cell;

			end = next_cell(csv, &cell);
			if (end < 0)
				return -1;
			if (csv->nr_cells < CSV_MAX_COLUMNS)
				csv->cells[csv->nr_cells++] = cell;
			blank &= !*cell;
		} while (end == csv->separator);
	}
	return !blank;
}

static const char *scan_field(const char *text, double limit, double *value)
{
	size_t digits = strspn(text, "0123456789");

	*value = (double)strtoul(text, NULL, 10);
	return digits && *value < limit ? text + digits : NULL;
}

const char *scan_clock(const char *text, double *seconds)
{
	double hours, minutes, rest = 0, scale = 1;

	text = scan_field(text, 1e7, &hours);
	if (!text || *text != ':')
		return NULL;
	text = scan_field(text + 1, 60, &minutes);
	if (text && *text == ':')
		text = scan_field(text + 1, 61, &rest);
	if (!text)
		return NULL;
	if (*text == '.' || *text == ',')
		for (text++; isdigit((unsigned char)*text); text++)
			rest += (*text - '0') / (scale *= 10);
	*seconds = hours * 3600 + minutes * 60 + rest;
	return text;
}

static const char *scan_date(const char *text, const char *const *formats, struct tm *tm)
{
	for (; *formats; formats++) {
		const char *end;

		*tm = (struct tm){ 0 };
		end = strptime(text, *formats, tm);
		/* %Y would take 05 for a year, and 24 as well. */
		if (end && tm->tm_year >= 0 && (!*end || strchr(" Tt,", *end)))
			return end;
	}
	return NULL;
}

static const char *const day_first[] = { "%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y", NULL };
static const char *const month_first[] = { "%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y", NULL };

enum date_order date_order_of(const char *text)
{
	struct tm tm;
	bool day = scan_date(text, day_first, &tm), month = scan_date(text, month_first, &tm);

	return day == month ? DATES_UNKNOWN : day ? DATES_DAY_FIRST : DATES_MONTH_FIRST;
}

/* Adds a time of day, with AM or PM and an offset from UTC if it has them. */
static bool add_time_of_day(const char *text, double *seconds)
{
	struct tm zone = { 0 };
	double clock = 0;

	text += strspn(text, " Tt,");
	if (*text)
		text = scan_clock(text, &clock);
	if (!text || clock > 86400)
		return false;
	text += strspn(text, " ");
	if (!strncasecmp(text, "AM", 2) || !strncasecmp(text, "PM", 2)) {
		clock = fmod(clock, 43200) + (tolower((unsigned char)*text) == 'p' ? 43200 : 0);
		text += 2 + strspn(text + 2, " ");
	}
	if (!strncasecmp(text, "UTC", 3) || !strncasecmp(text, "GMT", 3))
		text += 3;
	if (*text)
		text = strptime(text, "%z", &zone);
	*seconds += clock - (double)zone.tm_gmtoff;
	return text && !*text;
}

const char *parse_date(const char *text, enum date_order order, double *seconds)
{
	static const char *const plain[] = {
		"%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d-%b-%Y",
		"%d-%b-%y", "%b %d, %Y", "%b %d %Y", "%a, %d %b %Y", "%a, %b %d, %Y", NULL,
	};
	struct tm tm;
	const char *end = scan_date(text, plain, &tm);
	int day;

	if (!end) {
		end = scan_date(text, order == DATES_DAY_FIRST ? day_first : month_first, &tm);
		if (end && order == DATES_UNKNOWN)
			return "the day or the month could come first; give --date-order dmy or mdy";
	}
	if (!end)
		return "expected a date such as 2024-01-31 14:05, or a time from the start such as 36h";
	day = tm.tm_mday;
	*seconds = (double)timegm(&tm);
	if (tm.tm_mday != day)
		return "that month has no such day";
	return add_time_of_day(end, seconds) ? NULL :
	       "expected a time of day such as 14:05:30, with a zone as Z or +01:00 if any";
}
