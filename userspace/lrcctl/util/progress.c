// SPDX-License-Identifier: GPL-2.0-only
#include <sys/ioctl.h>
#include <unistd.h>

#include "lrcctl/util/parse.h"
#include "lrcctl/util/progress.h"

#define BAR		"########################"
#define REDRAW_SECONDS	0.2

static int terminal_width(void)
{
	struct winsize size;

	return !ioctl(STDERR_FILENO, TIOCGWINSZ, &size) && size.ws_col ? size.ws_col : 80;
}

void progress_show(struct progress *progress, const char *what, u64 done, u64 total)
{
	double now = seconds_now(), share = total ? min(1.0, (double)done / total) : 0;
	char line[160];
	int used;

	if (now - progress->drawn < REDRAW_SECONDS || !isatty(STDERR_FILENO))
		return;
	if (!progress->since || done < progress->first) {
		progress->since = now;
		progress->first = done;
	}
	progress->drawn = now;
	used = scnprintf(line, sizeof(line), "%s [%-*.*s] %3d%%", what, (int)strlen(BAR),
			 (int)(share * strlen(BAR)), BAR, (int)(share * 100));
	if (now - progress->since >= 1 && done > progress->first && done <= total) {
		double rate = (done - progress->first) / (now - progress->since);

		scnprintf(line + used, sizeof(line) - used, "  %s/s, %s left",
			  format_size(rate).text, format_duration((total - done) / rate).text);
	}
	fprintf(stderr, "\r%.*s\033[K", terminal_width() - 1, line);
}

void progress_clear(struct progress *progress)
{
	if (progress->drawn)
		fputs("\r\033[K", stderr);
	progress->drawn = 0;
}
