// SPDX-License-Identifier: GPL-2.0-only
#include <math.h>
#include <stdarg.h>
#include <sys/stat.h>

#include "lrcctl/plan/chart.h"
#include "lrcctl/util/cli.h"
#include "space/capacity.h"

#define GRID_COLOUR	"#dddddd"

const char *const chart_colours[4] = { "#0072b2", "#e69f00", "#009e73", "#cc79a7" };

struct chart_axis chart_axis(double low, double high, double from, double to)
{
	double range = high > low ? high - low : 1;
	double step = pow(10, floor(log10(range / 6)));

	step *= range / step > 30 ? 10 : range / step > 12 ? 5 : range / step > 6 ? 2 : 1;
	return (struct chart_axis){ floor(low / step) * step, ceil((low + range) / step) * step,
				    step, from, to };
}

double chart_at(const struct chart_axis *axis, double value)
{
	return axis->from + (value - axis->low) / (axis->high - axis->low) *
			    (axis->to - axis->from);
}

static void put_escaped(FILE *svg, const char *text)
{
	for (; *text; text++) {
		if (strchr("<>&\"", *text))
			fprintf(svg, "&#%d;", *text);
		else
			fputc(*text, svg);
	}
}

FILE *chart_open(const char *path, int width, int height, const char *title, const char *note)
{
	struct stat st;
	FILE *svg;

	/* One slip away: lrcctl plan --svg /dev/sd[a-p] */
	if (!stat(path, &st) && (S_ISBLK(st.st_mode) || st.st_size >= LRC_MIN_MEMBER_BYTES)) {
		complain("%s may be a disk, so the chart will not overwrite it", path);
		return NULL;
	}
	svg = fopen(path, "we");
	if (!svg) {
		complain("cannot write %s: %m", path);
		return NULL;
	}
	fprintf(svg, "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\"", width,
		height);
	fprintf(svg, " width=\"%d\" height=\"%d\"", width, height);
	fputs(" font-family=\"sans-serif\" font-size=\"12\" fill=\"#222222\">\n<title>", svg);
	put_escaped(svg, title);
	fputs("</title>\n", svg);
	chart_box(svg, 0, 0, width, height, "#ffffff");
	fputs("<g font-size=\"16\" font-weight=\"bold\">", svg);
	chart_text(svg, 20, 28, "start", "%s", title);
	fputs("</g>\n", svg);
	chart_text(svg, 20, 48, "start", "%s", note);
	return svg;
}

int chart_close(FILE *svg, const char *path)
{
	bool failed = fputs("</svg>\n", svg) < 0 || ferror(svg);

	if (fclose(svg) || failed)
		return fail("cannot write %s: %m", path);
	return 0;
}

void chart_text(FILE *svg, double x, double y, const char *anchor, const char *format, ...)
{
	char text[256];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	fprintf(svg, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", x, y, anchor);
	put_escaped(svg, text);
	fputs("</text>\n", svg);
}

void chart_line(FILE *svg, double x1, double y1, double x2, double y2, const char *colour)
{
	fprintf(svg, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\"/>\n", x1, y1, x2, y2, colour);
}

void chart_box(FILE *svg, double x, double y, double width, double height, const char *colour)
{
	fprintf(svg, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"/>\n",
		x, y, width, height, colour);
}

void chart_key(FILE *svg, double x, double y, const char *colour, const char *name)
{
	chart_box(svg, x, y - 10, 11, 11, colour);
	chart_text(svg, x + 16, y, "start", "%s", name);
}

static long count_steps(const struct chart_axis *axis)
{
	return lround((axis->high - axis->low) / axis->step);
}

void chart_x_grid(FILE *svg, const struct chart_axis *x, double top, double bottom,
		  const char *title)
{
	for (long i = 0; i <= count_steps(x); i++) {
		double value = x->low + (double)i * x->step;

		chart_line(svg, chart_at(x, value), top, chart_at(x, value), bottom, GRID_COLOUR);
		chart_text(svg, chart_at(x, value), bottom + 16, "middle", "%g", value);
	}
	chart_text(svg, (x->from + x->to) / 2, bottom + 36, "middle", "%s", title);
}

void chart_y_grid(FILE *svg, const struct chart_axis *y, double left, double right,
		  const char *title)
{
	for (long i = 0; i <= count_steps(y); i++) {
		double value = y->low + (double)i * y->step;

		chart_line(svg, left, chart_at(y, value), right, chart_at(y, value), GRID_COLOUR);
		chart_text(svg, left - 8, chart_at(y, value) + 4, "end", "%g", value);
	}
	fprintf(svg, "<g transform=\"translate(%.1f %.1f) rotate(-90)\">", left - 42,
		(y->from + y->to) / 2);
	chart_text(svg, 0, 0, "middle", "%s", title);
	fputs("</g>\n", svg);
}
