// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tells sequential readers, or writers, from each other and from random ones. A request that
 * goes on where a stream ended belongs to it. Any other starts a new one, in place of the one
 * that is least likely to go on.
 */
#include "io/internal.h"

/* Requests that are in flight together may come out of order, and a file may have gaps. */
#define MAX_SLACK_BLOCKS	(SZ_8M / LRC_BLOCK_SIZE)
/* A longer stream counts as this long in the average, or one would outweigh thousands. */
#define LONG_BLOCKS		(SZ_512M / LRC_BLOCK_SIZE)
#define IDLE_MS			2000

static bool belongs(const struct lrc_stream *stream, u64 block)
{
	u64 slack = min_t(u64, stream->blocks / 4, MAX_SLACK_BLOCKS);

	return stream->blocks && block + slack >= stream->next && block <= stream->next + slack;
}

bool lrc_stream_active(const struct lrc_stream *stream)
{
	return stream->requests > 1 && jiffies - stream->used < msecs_to_jiffies(IDLE_MS);
}

static bool more_expendable(const struct lrc_stream *a, const struct lrc_stream *b)
{
	if (lrc_stream_active(a) != lrc_stream_active(b))
		return lrc_stream_active(b);
	return (s32)(a->turn - b->turn) < 0;
}

struct lrc_stream *lrc_stream_note(struct lrc_streams *streams, u64 block, u64 end)
{
	struct lrc_stream *stream, *found = NULL, *spare = streams->streams;

	lockdep_assert_held(&streams->lock);
	for (stream = streams->streams; stream < streams->streams + LRC_MAX_STREAMS; stream++) {
		if (belongs(stream, block) && (!found || stream->blocks > found->blocks))
			found = stream;
		if (more_expendable(stream, spare))
			spare = stream;
	}
	if (!found) {
		found = spare;
		if (found->requests > 1)
			streams->usual_blocks += (u32)min_t(u64, found->blocks, LONG_BLOCKS) / 8 -
						 streams->usual_blocks / 8;
		*found = (struct lrc_stream){ 0 };
	}
	/* What is read over and over again makes no stream. */
	if (end > found->next) {
		found->blocks += end - max(block, found->next);
		found->next = end;
		found->requests += found->requests < U32_MAX;
	}
	found->used = jiffies;
	found->turn = ++streams->turns;
	return found;
}
