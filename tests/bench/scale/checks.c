// SPDX-License-Identifier: GPL-2.0-only
/* Requires that the engine's work does not grow with the region table. Reports in TAP. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "array/status.h"
#include "rig.h"

/* The array must have several times as many regions, so that one walk of them shows. */
#define MOST_VISITS	2000
#define POLLS		20
#define CHOICES		40

static void require_at_most(const char *what, u64 amount, u64 limit)
{
	printf("%s - %s: %llu, of at most %llu\n", amount <= limit ? "ok" : "not ok", what, amount,
	       limit);
	if (amount > limit)
		exit(1);
}

static void require_short_holds(const char *when)
{
	struct hold hold = locks_longest();
	char what[200];

	snprintf(what, sizeof(what), "visits in one hold %s (%s)", when, hold.busiest_site);
	require_at_most(what, hold.visits, MOST_VISITS);
}

static void use(struct rig *rig)
{
	struct load load = { .op = LRC_REQ_WRITE, .blocks = 1, .flush_every = 16, .limit = 64 };
	static struct lrc_status status;

	rig_load(rig, &load);
	rig_checkpoint(rig);
	lrc_array_status(rig->array, &status);
}

/* Waits until the counter has risen by many steps, and judges the work of each. */
static void require_cheap_choice(struct rig *rig, const char *what, enum lrc_counter counter,
				 u64 step)
{
	u64 visits = locks_visits(), done = 0;
	struct tally before = rig_tally(rig);

	for (int i = 0; i < 6000 && done < CHOICES; i++) {
		msleep(100);
		done = rig_since(rig, &before).counters[counter] / step;
	}
	require_at_most(what, done < CHOICES ? U64_MAX : (locks_visits() - visits) / done,
			MOST_VISITS / 4);
}

static void require_cheap_status(struct rig *rig)
{
	static struct lrc_status status;
	u64 visits = locks_visits();

	for (int i = 0; i < POLLS; i++)
		lrc_array_status(rig->array, &status);
	require_at_most("visits for each status", (locks_visits() - visits) / POLLS, MOST_VISITS / 10);
}

void check_locks(struct rig *rig)
{
	u64 slot_bytes = lrc_bytes(rig->pool->super.geo.slot_blocks);
	struct lrc_error why;

	require_at_most("the limit, to tell a walk by", 4ULL * MOST_VISITS,
			lrc_totals(rig->pool)->regions);
	locks_watch(rig->pool);
	use(rig);
	require_cheap_choice(rig, "visits for each region cleaned", LRC_COUNT_CLEANED_REGIONS, 1);
	require_cheap_status(rig);
	require_short_holds("while healthy");

	rig_set_state(rig, 1, LRC_MEMBER_OFFLINE);
	use(rig);
	require_cheap_status(rig);
	rig_set_state(rig, 1, LRC_MEMBER_ONLINE);
	use(rig);
	require_short_holds("as a member leaves and returns");

	rig_set_state(rig, 2, LRC_MEMBER_FAILED);
	use(rig);
	require_cheap_choice(rig, "visits for each region repaired", LRC_COUNT_REPAIRED_BYTES,
			     slot_bytes);
	require_cheap_status(rig);
	require_short_holds("during a rebuild");

	if (lrc_array_convert(rig->array, (struct lrc_layout){ 13, 1, 2 }, &why))
		errx(1, "cannot convert: %s", why.text);
	use(rig);
	require_cheap_choice(rig, "visits for each region converted", LRC_COUNT_CLEANED_REGIONS, 1);
	require_short_holds("during a conversion");
}

void check_table(struct rig *rig)
{
	const struct lrc_code *code = lrc_data_code(rig->pool);
	u64 table_bytes = lrc_totals(rig->pool)->regions * lrc_region_item_bytes(code);
	u64 copies = code->layout.l + code->layout.r + 1;
	struct tally before = rig_tally(rig);

	for (int i = 0; i < 150; i++) {
		rig_io(rig, LRC_REQ_WRITE, i, 1);
		rig_checkpoint(rig);
	}
	rig_stop(rig);
	require_at_most("table bytes for 150 small checkpoints", rig_since(rig, &before).disks.table_bytes,
			copies * 160 * LRC_BLOCK_SIZE);

	before = rig_tally(rig);
	rig_start(rig);
	require_at_most("table bytes for a start", rig_since(rig, &before).disks.table_bytes,
			copies * LRC_BLOCK_SIZE);
	require_at_most("reads for a start", rig_since(rig, &before).disks.reads,
			table_bytes / SZ_32K + 8ULL * rig->options.members);
}
