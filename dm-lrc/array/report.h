/* SPDX-License-Identifier: GPL-2.0-only */
/* An array's status as text. See Documentation/target.md. */
#ifndef LRC_REPORT_H
#define LRC_REPORT_H

#include "array/status.h"

/* Text that does not fit fills the buffer, which is how device-mapper knows to ask again. */
struct lrc_text {
	char *data;
	size_t size, used;
};

static inline struct lrc_text lrc_text_begin(char *data, size_t size)
{
	if (size)
		data[0] = '\0';
	return (struct lrc_text){ .data = data, .size = size };
}

/**
 * lrc_emit() - Append to a text, cutting off what does not fit.
 * @out: the text
 * @format: as for printf()
 * @...: its arguments
 */
__printf(2, 3) void lrc_emit(struct lrc_text *out, const char *format, ...);

struct lrc_counter_info {
	const char *name, *help;
};

extern const struct lrc_counter_info lrc_counter_info[LRC_NR_COUNTERS];
extern const char *const lrc_job_names[LRC_NR_JOBS];
extern const char *const lrc_state_names[LRC_STATE_FAILED + 1];
extern const char *const lrc_job_state_names[LRC_JOB_BLOCKED + 1];
extern const char *const lrc_member_state_names[LRC_MEMBER_FAILED + 1];

/**
 * lrc_report_line() - Write the line for "dmsetup status".
 * @out: where it goes
 * @status: the array's status
 */
void lrc_report_line(struct lrc_text *out, const struct lrc_status *status);

/**
 * lrc_report_all() - Write the answer to the "report" message.
 * @out: where it goes
 * @status: the array's status
 */
void lrc_report_all(struct lrc_text *out, const struct lrc_status *status);

#endif
