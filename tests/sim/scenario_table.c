// SPDX-License-Identifier: GPL-2.0-only
/* When the region table's chain is added to, and when a snapshot replaces it. */
#include "array/audit.h"
#include "sim.h"

/* As the last boot left it, or found it. */
static struct lrc_chain head;
static unsigned int snapshots, leftovers;

static struct sim *array_with_long_slots(void)
{
	struct blueprint blueprint = plain_blueprint(2, 0, 1, 4);

	blueprint.geo.slot_blocks = 128;
	snapshots = 0;
	leftovers = 0;
	return filled_array(blueprint);
}

static void note_head(struct sim *sim)
{
	const struct lrc_chain *now = &lrc_array_super(sim->array)->table;

	snapshots += now->epoch != head.epoch;
	head = *now;
}

static void write_and_checkpoint(struct sim *sim)
{
	sim_write(sim, 0, LRC_BLOCK_SECTORS, 0, false);
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	note_head(sim);
}

static void start_and_checkpoint(struct sim *sim)
{
	assemble(sim, 0);
	write_and_checkpoint(sim);
}

static void checkpoint_and_crash(struct sim *sim)
{
	start_and_checkpoint(sim);
	crash(sim);
}

/* Each start adds a block or two, and a chain of more than half a slot is replaced. */
static void table_outlives_restarts(void)
{
	struct sim *sim = array_with_long_slots();

	for (int i = 0; i < 100; i++)
		boot(sim, i % 2 ? start_and_checkpoint : checkpoint_and_crash);
	require(snapshots >= 2 && snapshots <= 6, "100 starts met %u chains", snapshots);
	probe_audit(sim);
	probe_without(sim, some_of(sim->members, 1));
}

static void cut_in_a_checkpoint(struct sim *sim)
{
	assemble(sim, 0);
	light_fuse(sim, FUSE_WRITE, between(1, 40));
	for (;;)
		write_and_checkpoint(sim);
}

static const struct lrc_disk_record *record_at(struct sim *sim, unsigned int copy, u32 skip)
{
	static const u8 blank[LRC_BLOCK_SIZE];
	const struct block *block = image_get(&sim->disks[head.place.member[copy]].durable,
					      head.place.block[copy] + skip);

	return (const void *)(block ? block->data : blank);
}

static bool record_follows_head(struct sim *sim)
{
	struct lrc_chain next = head;

	next.sequence++;
	for (unsigned int i = 0; i < head.place.copies; i++)
		if (lrc_record_expected(record_at(sim, i, le16_to_cpu(record_at(sim, i, 0)->blocks)),
					LRC_TABLE_MAGIC, &next))
			return true;
	return false;
}

static void recover_with_a_new_chain(struct sim *sim)
{
	bool left_over;

	assemble(sim, LRC_START_READONLY);
	note_head(sim);
	left_over = record_follows_head(sim);
	leftovers += left_over;
	sim->bus.no_writes = NULL;
	must(sim, lrc_array_resume(sim->array, false, &sim->why));
	must(sim, lrc_array_checkpoint(sim->array, &sim->why));
	require(!left_over || lrc_array_super(sim->array)->table.epoch != head.epoch,
		"the chain goes on over a record with the same epoch and number");
}

/* If the new record's write were lost on one member, the old one there would be believed. */
static void table_leftovers(void)
{
	struct sim *sim = array_with_long_slots();

	for (int i = 0; i < 300 && leftovers < 4; i++) {
		boot(sim, cut_in_a_checkpoint);
		boot(sim, recover_with_a_new_chain);
	}
	require(leftovers, "no cut left a record that no superblock names");
}

static void lengthen_chain(struct sim *sim)
{
	assemble(sim, 0);
	do {
		write_and_checkpoint(sim);
	} while (head.sequence < 8 || head.sequence > 16);
}

static void require_one_bad_copy(void *context, const char *problem)
{
	require(strstr(problem, "1 copies of the region table"), "the audit says: %s", problem);
}

static void find_bad_copy(struct sim *sim)
{
	assemble(sim, LRC_START_READONLY);
	require(lrc_array_audit(sim->array, require_one_bad_copy, NULL) == 1,
		"the audit misses the bad copy");
}

static void mend_bad_copy(struct sim *sim)
{
	assemble(sim, 0);
	read_everything(sim);
	scrub(sim);
}

/* Older records are read many at a time, and one bad block must not cost the others. */
static void table_bad_copy(void)
{
	struct sim *sim = array_with_long_slots();

	for (unsigned int round = 0; round < 4; round++) {
		struct disk *disk;
		u64 block;

		boot(sim, lengthen_chain);
		disk = &sim->disks[head.place.member[round % 2]];
		block = head.place.block[round % 2] - between(1, 6);
		if (round < 2)
			disk_spoil_block(disk, block);
		else
			disk_rot(disk, block, block + 1);
		boot(sim, find_bad_copy);
		boot(sim, mend_bad_copy);
		probe_audit(sim);
	}
}

const struct scenario table_scenarios[] = {
	{ "table-outlives-restarts", table_outlives_restarts },
	{ "table-leftovers", table_leftovers },
	{ "table-bad-copy", table_bad_copy },
	{}
};
