// SPDX-License-Identifier: GPL-2.0-only
#include "array/audit.h"
#include "array/message.h"
#include "disk.h"

#define MAX_EDITS	16

/* Kept inputs depend on the layout of these two, and on the order of the enums. */
struct header {
	u8 golden;
	u8 options;
	u8 absent;	/* with SOME_ABSENT: a bit for each member */
	u8 spared;	/* with SOME_SPARED: members that keep their old superblocks */
};

struct edit {
	u8 structure;
	u8 op;		/* the top bit: @where is any byte, rather than a word in use */
	__le16 where;
	u8 value[8];
} __packed;

enum option {
	WRITABLE = BIT(0),
	FORCE = BIT(1),
	SCRUB = BIT(2),
	SOME_ABSENT = BIT(3),
	SOME_SPARED = BIT(4),
	UPGRADE = BIT(5),
};

enum op {
	SET_BYTE,
	SET_BYTES,
	SET_SMALL_WORD,
	NUDGE_BYTE,
	NUDGE_WORD,
	FLIP_BIT,
	CLEAR,
	COPY,
	NR_OPS
};

#define ANY_BYTE	0x80

struct trial {
	struct golden *golden;
	unsigned int options, absent;
};

static const char *const golden_names[] = { "crashed", "clean", "converting", "upgraded" };
static struct forge *forges[ARRAY_SIZE(golden_names)];

static u32 word_at(const struct structure *structure, u32 number)
{
	return structure->words[number % structure->nr_words];
}

static void apply(struct structure *structure, const struct edit *edit)
{
	u32 where = le16_to_cpu(edit->where);
	u8 *data = forge_edit(structure);
	u8 *at = data + (edit->op & ANY_BYTE ? where % structure->bytes :
					       word_at(structure, where));
	const u8 *value = edit->value;
	__le32 word;

	switch (edit->op % NR_OPS) {
	case SET_BYTE:
		at[value[1] % 4] = value[0];
		break;
	case SET_BYTES:
		memcpy(at, value, 1U << (edit->op / NR_OPS % 4));
		break;
	case SET_SMALL_WORD:
		word = cpu_to_le32((s8)value[0]);
		memcpy(at, &word, sizeof(word));
		break;
	case NUDGE_BYTE:
		at[value[1] % 4] += value[0] % 2 ? -1 : 1;
		break;
	case NUDGE_WORD:
		memcpy(&word, at, sizeof(word));
		word = cpu_to_le32(le32_to_cpu(word) + (s8)value[0]);
		memcpy(at, &word, sizeof(word));
		break;
	case FLIP_BIT:
		at[value[0] / 8 % 8] ^= BIT(value[0] % 8);
		break;
	case CLEAR:
		memset(at, 0, (value[0] % 32 + 1) * sizeof(word));
		break;
	default:
		memmove(at, data + word_at(structure, value[1] | value[2] << 8),
			(value[0] % 32 + 1) * sizeof(word));
	}
}

static void send(struct lrc_array *array, char *verb, char *first, char *second)
{
	char *const argv[] = { verb, first, second };
	static char result[SZ_32K];
	struct lrc_error why;

	if (lrc_message_run(array, NULL, 1 + !!first + !!second, argv, result, sizeof(result),
			    &why) < 0)
		check_reason(&why);
}

static void ignore_problem(void *context, const char *text)
{
}

/* Forged metadata may point anywhere, so neither errors nor contents can be judged. */
static void read_all(struct lrc_array *array)
{
	static u8 data[GOLDEN_BLOCKS / 4][LRC_BLOCK_SIZE];
	u64 size = lrc_array_super(array)->size_blocks;

	for (u64 block = 0; block < min_t(u64, size, GOLDEN_BLOCKS); block += ARRAY_SIZE(data))
		golden_io(array, LRC_REQ_READ, block, min_t(u64, size - block, ARRAY_SIZE(data)),
			  data);
	send(array, "report", NULL, NULL);
	send(array, "lost", "0", NULL);
	send(array, "mapped", "0", NULL);
}

static void write_some(struct lrc_array *array, bool scrub)
{
	static u8 data[11][LRC_BLOCK_SIZE];

	memset(data, 'w', sizeof(data));
	if (scrub)
		send(array, "job", "scrub", "start");
	send(array, "job", "convert", "resume");
	golden_io(array, LRC_REQ_WRITE, 5, ARRAY_SIZE(data), data);
	golden_io(array, LRC_REQ_ZERO, LRC_FANOUT, GOLDEN_BLOCKS - LRC_FANOUT, NULL);
	golden_io(array, LRC_REQ_FLUSH, 0, 0, NULL);
	/* Time for the cleaner, repair and the scrub. */
	msleep(1500);
}

/* The engine must not turn an array that it accepts into one that it refuses. */
static void start_again(const struct trial *trial, unsigned int flags)
{
	struct lrc_error why;
	struct lrc_array *array = golden_start(trial->golden, trial->absent, flags, &why);

	require(array, "what the engine wrote is refused: %s", why.text);
	lrc_array_destroy(array);
}

/* No real array counts this far, so the engine does not look out for the end. */
static bool near_a_limit(const struct lrc_super *super)
{
	return max3(super->generation, super->checkpoint, super->log.sequence) >
	       LRC_MAX_GENERATION / 2;
}

static void run_trial(void *arg)
{
	const struct trial *trial = arg;
	unsigned int force = trial->options & FORCE ? LRC_START_FORCE : 0;
	bool writable = trial->options & WRITABLE, restart;
	struct lrc_error why = { "" };
	struct lrc_array *array;

	array = golden_start(trial->golden, trial->absent,
			     force | (writable ? 0 : LRC_START_READONLY), &why);
	if (!array) {
		check_reason(&why);
		require(!golden_writes(trial->golden), "an array that was refused is written to");
		return;
	}
	restart = writable && !near_a_limit(lrc_array_super(array));
	read_all(array);
	if (writable && (trial->options & UPGRADE)) {
		send(array, "upgrade", NULL, NULL);
		send(array, "convert", "checksums", NULL);
	}
	if (writable)
		write_some(array, trial->options & SCRUB);
	else
		lrc_array_audit(array, ignore_problem, NULL);
	lrc_array_destroy(array);
	require(writable || !golden_writes(trial->golden), "a read-only array is written to");
	if (restart)
		start_again(trial, force | LRC_START_READONLY);
}

void fuzz_disk(const u8 *data, size_t size, enum structure_kind first, enum structure_kind last)
{
	const struct header *header = (const void *)data;
	const struct edit *edits = (const void *)(header + 1);
	struct structure *targets[MAX_STRUCTURES];
	unsigned int nr_targets = 0;
	struct forge *forge;
	struct trial trial;

	if (size < sizeof(*header) || size > sizeof(*header) + MAX_EDITS * sizeof(*edits))
		return;
	forge = forges[header->golden % ARRAY_SIZE(forges)];
	for (unsigned int i = 0; i < forge->count; i++)
		if (forge->structures[i].kind >= first && forge->structures[i].kind <= last)
			targets[nr_targets++] = &forge->structures[i];
	require(nr_targets, "there is nothing to edit");
	for (size_t i = 0; i < (size - sizeof(*header)) / sizeof(*edits); i++)
		apply(targets[edits[i].structure % nr_targets], &edits[i]);
	forge_commit(forge, header->options & SOME_SPARED ? header->spared : 0);

	trial = (struct trial){
		.golden = forge->golden,
		.options = header->options,
		.absent = header->options & SOME_ABSENT ? header->absent : 0,
	};
	run_on_fibers(run_trial, &trial);
}

static void expect_contents(void *golden)
{
	struct lrc_error why;
	struct lrc_array *array = golden_start(golden, 0, LRC_START_READONLY, &why);
	static struct lrc_status status;

	require(array, "forged checksums are refused: %s", why.text);
	require(!golden_wrong_blocks(array), "forged checksums lose data");
	lrc_array_status(array, &status);
	require(!status.counters[LRC_COUNT_DEGRADED_READS], "a forged page is decoded from parity");
	lrc_array_destroy(array);
}

/* Changes an unused byte of every structure: only right checksums then lead to the data. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	static const size_t unused[NR_KINDS] = {
		[SUPERBLOCK] = offsetof(struct lrc_disk_super, unused),
		[TABLE_RECORD] = offsetof(struct lrc_disk_record, link.unused),
		[LOG_RECORD] = offsetof(struct lrc_disk_record, link.unused),
		[MAP_PAGE] = offsetof(struct lrc_disk_page, unused),
		[RMAP_PAGE] = offsetof(struct lrc_disk_page, unused),
	};
	unsigned int kinds = 0;

	for (unsigned int i = 0; i < ARRAY_SIZE(forges); i++) {
		struct forge *forge = forge_create(golden_names[i]);

		for (unsigned int j = 0; j < forge->count; j++) {
			struct structure *structure = &forge->structures[j];

			forge_edit(structure)[unused[structure->kind]]++;
			kinds |= BIT(structure->kind);
		}
		forge_commit(forge, 0);
		run_on_fibers(expect_contents, forge->golden);
		forges[i] = forge;
	}
	require(kinds == BIT(NR_KINDS) - 1, "a kind of structure was not found");
	return 0;
}
