// SPDX-License-Identifier: GPL-2.0-only
#include "lrcctl/util/parse.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#define YEAR	(365.25 * 86400)

/* A number as it was typed, so that 4.1TB comes to a whole number of bytes. */
struct decimal {
	u64 whole;
	u64 fraction, scale;
};

static const char *skip_spaces(const char *text)
{
	return text + strspn(text, " \t");
}

/* Returns where the digits end, or NULL if there are none. It saturates. */
static const char *scan_digits(const char *text, u64 *value)
{
	if (!isdigit((unsigned char)*text))
		return NULL;
	for (*value = 0; isdigit((unsigned char)*text); text++)
		if (check_mul_overflow(*value, 10ULL, value) ||
		    check_add_overflow(*value, (u64)(*text - '0'), value))
			*value = U64_MAX;
	return text;
}

static const char *scan_decimal(const char *text, struct decimal *number)
{
	const char *end;

	*number = (struct decimal){ .scale = 1 };
	text = skip_spaces(text);
	end = scan_digits(text, &number->whole);
	if (end)
		text = end;
	if (text[0] != '.' || !isdigit((unsigned char)text[1]))
		return end ? skip_spaces(end) : NULL;
	for (text++; isdigit((unsigned char)*text); text++) {
		if (number->scale < 1000000000000000000ULL) {
			number->fraction = number->fraction * 10 + (*text - '0');
			number->scale *= 10;
		}
	}
	return skip_spaces(text);
}

static size_t count_letters(const char *text)
{
	size_t len = 0;

	while (isalpha((unsigned char)text[len]))
		len++;
	return len;
}

/* Whether the @len letters at @text are one of @words, which have spaces between. */
static bool is_one_of(const char *text, size_t len, const char *words)
{
	for (; *words; words = skip_spaces(words + strcspn(words, " ")))
		if (strcspn(words, " ") == len && !strncasecmp(text, words, len))
			return true;
	return false;
}

const char *parse_count(const char *text, u64 *count)
{
	u64 value;

	text = scan_digits(skip_spaces(text), &value);
	if (!text || *skip_spaces(text))
		return "expected a whole number";
	if (value == U64_MAX)
		return "the number is too large";
	*count = value;
	return NULL;
}

static const char *scan_number(const char *text, double *number)
{
	char *end;

	text = skip_spaces(text);
	if (!isdigit((unsigned char)*text) && *text != '.')
		return NULL;
	*number = strtod(text, &end);
	if (end == text || !isfinite(*number) || strpbrk(text, "xX"))
		return NULL;
	return skip_spaces(end);
}

const char *parse_number(const char *text, double *number)
{
	double value;

	text = scan_number(text, &value);
	if (!text || *text)
		return "expected a number such as 3.6 or 1e6";
	*number = value;
	return NULL;
}

const char *parse_share(const char *text, double *share)
{
	double value;

	text = scan_number(text, &value);
	if (text && *text == '%') {
		value /= 100;
		text = skip_spaces(text + 1);
	}
	if (!text || *text || value > 1)
		return "expected a share of at most 100%, such as 2% or 0.02";
	*share = value;
	return NULL;
}

/* The bytes in the unit that the @len letters at @text name, or 0. */
static u64 size_unit(const char *text, size_t len)
{
	static const char prefixes[] = "kmgtpe";
	const char *prefix = strchr(prefixes, tolower((unsigned char)*text));
	u64 base, unit = 1;

	if (!len || is_one_of(text, len, "b byte bytes"))
		return 1;
	if (!prefix)
		return 0;
	if (len == 1 || is_one_of(text + 1, len - 1, "i ib"))
		base = 1024;
	else if (is_one_of(text + 1, len - 1, "b"))
		base = 1000;
	else
		return 0;
	for (; prefix != prefixes; prefix--)
		unit *= base;
	return unit * base;
}

static const char *scan_size(const char *text, u64 *bytes, const char **end)
{
	struct decimal number;
	u64 unit;

	text = scan_decimal(text, &number);
	if (!text)
		return "expected a size such as 10G, 1.5T or 4TB";
	if (*text == ',')
		return "write a size with a decimal point and no commas, such as 1.5T";
	unit = size_unit(text, count_letters(text));
	if (!unit)
		return "unknown unit; use K, M, G, T or P (of 1024), or KB, MB, GB, TB or PB (of 1000)";
	if (unit == 1 && number.fraction)
		return "a size with a fraction needs a unit, such as 1.5T";
	if (check_mul_overflow(number.whole, unit, bytes) ||
	    check_add_overflow(*bytes, mul_u64_u64_div_u64(number.fraction, unit, number.scale),
			       bytes) || *bytes > S64_MAX)
		return "a size must be under 8 EiB";
	*end = skip_spaces(text + count_letters(text));
	return NULL;
}

const char *parse_size(const char *text, u64 *bytes)
{
	u64 value;
	const char *why = scan_size(text, &value, &text);

	if (why)
		return why;
	if (*text)
		return "expected a size such as 10G, 1.5T or 4TB";
	*bytes = value;
	return NULL;
}

/* The seconds in the unit that the @len letters at @text name, or 0. */
static double time_unit(const char *text, size_t len)
{
	static const struct {
		const char *names;
		double seconds;
	} units[] = {
		{ "ms msec millisecond milliseconds", 0.001 },
		{ "s sec secs second seconds", 1 },
		{ "m min mins minute minutes", 60 },
		{ "h hr hrs hour hours", 3600 },
		{ "d day days", 86400 },
		{ "w week weeks", 7 * 86400 },
		{ "mo month months", YEAR / 12 },
		{ "y yr yrs year years", YEAR },
	};

	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (is_one_of(text, len, units[i].names))
			return units[i].seconds;
	return 0;
}

const char *parse_duration(const char *text, double *seconds)
{
	bool first = true;
	double total = 0;

	do {
		struct decimal number;
		double unit;

		text = scan_decimal(text, &number);
		if (!text || (*text && !count_letters(text)))
			return "expected a time such as 90s, 15m, 1.5h, 2d or 10y";
		unit = first && !*text ? 1 : time_unit(text, count_letters(text));
		if (!unit)
			return "the unit of time must be ms, s, m, h, d, w, mo or y";
		total += unit * (double)number.whole +
			 unit * (double)number.fraction / (double)number.scale;
		text = skip_spaces(text + count_letters(text));
		first = false;
	} while (*text);

	if (total > 1e6 * YEAR)
		return "a time can be at most a million years";
	*seconds = total;
	return NULL;
}

const char *parse_rate(const char *text, double *bytes_per_second)
{
	double seconds = 1;
	u64 bytes;
	const char *why = scan_size(text, &bytes, &text);

	if (why)
		return why;
	if (*text == '/') {
		text = skip_spaces(text + 1);
		seconds = time_unit(text, count_letters(text));
		text = skip_spaces(text + count_letters(text));
	}
	if (*text || !seconds)
		return "expected a rate such as 200M/s or 650TB/day";
	*bytes_per_second = (double)bytes / seconds;
	return NULL;
}

const char *parse_layout(const char *text, struct lrc_layout *layout)
{
	static const char expected[] = "expected K,L,R: data, local and global parity fragments, such as 12,2,2";
	unsigned int part[3], count = 0;
	char separator = 0;
	const char *why;
	bool bracket;

	text = skip_spaces(text);
	bracket = *text == '(';
	text += bracket;
	for (;;) {
		u64 value;

		text = scan_digits(skip_spaces(text), &value);
		if (!text || count == ARRAY_SIZE(part))
			return expected;
		part[count++] = min_t(u64, value, U16_MAX);
		text = skip_spaces(text);
		if (*text != ',' && *text != '+')
			break;
		separator = *text++;
	}
	if (bracket && *text++ != ')')
		return expected;
	/* Papers write Reed-Solomon both as (10,4) and as (14,10), so only 10+4 is plain. */
	if (count == 2 && separator == '+') {
		part[count++] = part[1];
		part[1] = 0;
	}
	if (*skip_spaces(text) || count != ARRAY_SIZE(part))
		return expected;
	why = lrc_layout_check(part[0], part[1], part[2]);
	if (!why)
		*layout = (struct lrc_layout){ part[0], part[1], part[2] };
	return why;
}

const char *parse_placement(const char *text, enum lrc_placement *placement)
{
	if (!strcasecmp(text, "spread"))
		*placement = LRC_PLACE_SPREAD;
	else if (!strcasecmp(text, "grouped"))
		*placement = LRC_PLACE_GROUPED;
	else
		return "expected spread or grouped";
	return NULL;
}

const char *parse_domains(const char *text, unsigned int count, u16 *domains)
{
	const char *names[LRC_MEMBER_INDEXES];
	size_t lengths[LRC_MEMBER_INDEXES];
	u16 numbers[LRC_MEMBER_INDEXES];
	unsigned int seen = 0;
	u16 last = 0;

	do {
		const char *name = skip_spaces(text);
		size_t len = strcspn(name, ",");

		text = name + len;
		while (len && isblank((unsigned char)name[len - 1]))
			len--;
		if (!len)
			return "a name is empty; write - for a device with a domain of its own";
		if (seen == count || seen == LRC_MEMBER_INDEXES)
			return "there are more names than devices; give one for each, in order";
		names[seen] = name;
		lengths[seen] = len;
		numbers[seen] = 0;
		for (unsigned int i = 0; i < seen; i++)
			if (lengths[i] == len && !memcmp(names[i], name, len))
				numbers[seen] = numbers[i];
		if (!numbers[seen] && (len != 1 || *name != '-'))
			numbers[seen] = ++last;
		seen++;
	} while (*text++);

	if (seen < count)
		return "there are fewer names than devices; give one for each, in order";
	memcpy(domains, numbers, count * sizeof(*domains));
	return NULL;
}

struct formatted format_size(double bytes)
{
	static const char *const units[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
	struct formatted out;
	size_t unit = 0;
	int decimals;

	for (; bytes >= 1023.5 && unit + 1 < ARRAY_SIZE(units); unit++)
		bytes /= 1024;
	decimals = unit ? (bytes < 99.95) + (bytes < 9.995) : 0;
	snprintf(out.text, sizeof(out.text), "%.*f %s", decimals, bytes, units[unit]);
	return out;
}

struct formatted format_duration(double seconds)
{
	static const struct {
		const char *name;
		double seconds, below;
	} units[] = {
		{ "s", 1, 119.5 }, { "min", 60, 119.5 }, { "h", 3600, 47.5 },
		{ "days", 86400, 730 }, { "years", YEAR, INFINITY },
	};
	struct formatted out;
	size_t unit = 0;
	double value;

	while (unit + 1 < ARRAY_SIZE(units) && seconds / units[unit].seconds >= units[unit].below)
		unit++;
	value = seconds / units[unit].seconds;
	snprintf(out.text, sizeof(out.text), value < 9.95 ? "%.2g %s" : "%.0f %s", value,
		 units[unit].name);
	return out;
}

struct formatted format_layout(struct lrc_layout layout)
{
	struct formatted out;

	snprintf(out.text, sizeof(out.text), "%u,%u,%u", layout.k, layout.l, layout.r);
	return out;
}

const char *placement_name(enum lrc_placement placement)
{
	return placement == LRC_PLACE_GROUPED ? "grouped" : "spread";
}
