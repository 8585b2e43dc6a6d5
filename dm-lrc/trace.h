/* SPDX-License-Identifier: GPL-2.0-only */
/* The engine's tracepoints. In userspace they do nothing. */
#ifdef __KERNEL__

#undef TRACE_SYSTEM
#define TRACE_SYSTEM dm_lrc

#if !defined(LRC_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define LRC_TRACE_H

#include <linux/tracepoint.h>

/* __assign_str() takes different arguments in different kernels. */
#define lrc_trace_name_field(name)	__dynamic_array(char, array, strlen(name) + 1)
#define lrc_trace_assign_name(name) \
	strscpy(__get_str(array), name, __get_dynamic_array_len(array))

TRACE_EVENT(lrc_degraded_read,
	TP_PROTO(const char *name, u32 region, u32 offset, u32 count, int error),
	TP_ARGS(name, region, offset, count, error),
	TP_STRUCT__entry(
		lrc_trace_name_field(name)
		__field(u32, region)
		__field(u32, offset)
		__field(u32, count)
		__field(int, error)
	),
	TP_fast_assign(
		lrc_trace_assign_name(name);
		__entry->region = region;
		__entry->offset = offset;
		__entry->count = count;
		__entry->error = error;
	),
	TP_printk("%s region=%u offset=%u count=%u error=%d", __get_str(array),
		  __entry->region, __entry->offset, __entry->count, __entry->error)
);

TRACE_EVENT(lrc_seal,
	TP_PROTO(const char *name, u32 region, u32 rows),
	TP_ARGS(name, region, rows),
	TP_STRUCT__entry(
		lrc_trace_name_field(name)
		__field(u32, region)
		__field(u32, rows)
	),
	TP_fast_assign(
		lrc_trace_assign_name(name);
		__entry->region = region;
		__entry->rows = rows;
	),
	TP_printk("%s region=%u rows=%u", __get_str(array), __entry->region, __entry->rows)
);

TRACE_EVENT(lrc_clean,
	TP_PROTO(const char *name, u32 region, u32 moved_blocks, int error),
	TP_ARGS(name, region, moved_blocks, error),
	TP_STRUCT__entry(
		lrc_trace_name_field(name)
		__field(u32, region)
		__field(u32, moved_blocks)
		__field(int, error)
	),
	TP_fast_assign(
		lrc_trace_assign_name(name);
		__entry->region = region;
		__entry->moved_blocks = moved_blocks;
		__entry->error = error;
	),
	TP_printk("%s region=%u moved_blocks=%u error=%d", __get_str(array), __entry->region,
		  __entry->moved_blocks, __entry->error)
);

TRACE_EVENT(lrc_repair,
	TP_PROTO(const char *name, u32 region, u64 fragments, int error),
	TP_ARGS(name, region, fragments, error),
	TP_STRUCT__entry(
		lrc_trace_name_field(name)
		__field(u32, region)
		__field(u64, fragments)
		__field(int, error)
	),
	TP_fast_assign(
		lrc_trace_assign_name(name);
		__entry->region = region;
		__entry->fragments = fragments;
		__entry->error = error;
	),
	TP_printk("%s region=%u fragments=%#llx error=%d", __get_str(array), __entry->region,
		  __entry->fragments, __entry->error)
);

#endif /* LRC_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>

#elif !defined(LRC_TRACE_H)
#define LRC_TRACE_H

#include "kapi.h"

static inline void trace_lrc_degraded_read(const char *name, u32 region, u32 offset, u32 count,
					   int error)
{
}

static inline void trace_lrc_seal(const char *name, u32 region, u32 rows)
{
}

static inline void trace_lrc_clean(const char *name, u32 region, u32 moved_blocks, int error)
{
}

static inline void trace_lrc_repair(const char *name, u32 region, u64 fragments, int error)
{
}

#endif
