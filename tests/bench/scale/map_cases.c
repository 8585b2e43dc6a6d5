// SPDX-License-Identifier: GPL-2.0-only
/* The map's worst cases: discards beside other work, and power cuts at the worst moments. */
#include <shim/fiber.h>

#include "map/internal.h"
#include "rig.h"

#define MIB_BLOCKS	(SZ_1M / LRC_BLOCK_SIZE)
#define PIECE_BLOCKS	(2048ULL * MIB_BLOCKS)
/* What the kernel spends on passing one piece on. */
#define PIECE_US	10
#define SYNC_SECONDS	25

struct beside {
	struct rig *rig;
	struct load load;
	struct completion done;
};

static void report_seconds(struct rig *rig, const char *what, u64 ns)
{
	rig_report(rig, what, (double)ns / NSEC_PER_SEC, "s");
}

static void run_beside(void *arg)
{
	struct beside *beside = arg;

	rig_load(beside->rig, &beside->load);
	complete(&beside->done);
}

static void start_beside(struct beside *beside)
{
	init_completion(&beside->done);
	fiber_spawn(run_beside, beside, "beside");
}

static u64 discard_from(struct rig *rig, u64 block)
{
	u64 size = rig->pool->super.size_blocks, started = ktime_get_ns();

	for (; block < size; block += PIECE_BLOCKS) {
		rig_io(rig, LRC_REQ_ZERO, block, min(PIECE_BLOCKS, size - block));
		usleep_range(PIECE_US, PIECE_US);
	}
	rig_io(rig, LRC_REQ_FLUSH, 0, 0);
	return ktime_get_ns() - started;
}

void discard_beside_syncs(struct rig *rig)
{
	struct beside syncs = {
		.rig = rig, .load = { .op = LRC_REQ_WRITE, .blocks = 1, .flush_every = 1 },
	};

	rig->options.depth = 1;
	rig->options.seconds = 15;
	start_beside(&syncs);
	report_seconds(rig, "the whole device", discard_from(rig, 0));
	wait_for_completion(&syncs.done);
	report_seconds(rig, "longest write or flush", syncs.load.longest_ns);
}

static void report_stream(struct rig *rig)
{
	struct load load = { .op = LRC_REQ_WRITE, .blocks = MIB_BLOCKS, .sequential = true };

	rig->options.seconds = DIV_ROUND_UP(rig->options.seconds, 6);
	rig_load(rig, &load);
	rig_report(rig, "rate", (double)load.requests * NSEC_PER_SEC / (double)load.cost.ns, "MiB/s");
	report_seconds(rig, "longest wait", load.longest_ns);
	rig_report(rig, "pages read", (double)load.cost.counters[LRC_COUNT_PAGE_READS], "");
	rig_report(rig, "checkpoints", (double)load.cost.counters[LRC_COUNT_CHECKPOINTS], "");
}

/* Too much is left for a prune, so the dead leaves are drained beside the stream. */
void stream_after_trim(struct rig *rig)
{
	discard_from(rig, rig->span_blocks / 2);
	report_stream(rig);
}

static void cut_and_start(struct rig *rig)
{
	u64 started;

	rig_power_cut(rig);
	started = ktime_get_ns();
	rig_start(rig);
	report_seconds(rig, "waiting for disks", ktime_get_ns() - started);
}

/* The log has both deltas, as full as they get. */
void crash_in_checkpoint(struct rig *rig)
{
	const struct lrc_map *map = rig->pool->map;

	while (!map->frozen || lrc_delta_fill(map->active) < map->limits.blocks / 6 * 5)
		rig_io(rig, LRC_REQ_WRITE, get_random_u64() % rig->span_blocks, 1);
	rig_io(rig, LRC_REQ_FLUSH, 0, 0);
	rig_report(rig, "writes to recover",
		   map->active->writes + (map->frozen ? map->frozen->writes : 0), "");
	cut_and_start(rig);
}

/* The log has as many records as it gets. */
void crash_after_syncs(struct rig *rig)
{
	struct load syncs = { .op = LRC_REQ_WRITE, .blocks = 1, .flush_every = 1 };

	rig->options.depth = 1;
	rig->options.seconds = SYNC_SECONDS;
	rig_load(rig, &syncs);
	rig_report(rig, "flushes to recover", rig->pool->map->active->writes, "");
	cut_and_start(rig);
}
