/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds the metadata of a golden array, and puts it back edited, with checksums to match. */
#ifndef FUZZ_FORGE_H
#define FUZZ_FORGE_H

#include "harness.h"

enum structure_kind {
	SUPERBLOCK,
	TABLE_RECORD,
	LOG_RECORD,
	MAP_PAGE,
	RMAP_PAGE,
	NR_KINDS
};

#define MAX_STRUCTURES	32

struct structure {
	enum structure_kind kind;
	struct lrc_place place;		/* of every copy; unused for the superblock */
	struct structure *parent;	/* of a page: what points to it */
	enum lrc_checksum_kind checksum;	/* of a page's pointer */
	const u8 *original;
	u32 bytes;			/* that edits may reach */
	/* Where the 4-byte words that are in use lie, and their neighbours. */
	u16 words[LRC_BLOCK_SIZE / 4];
	u32 nr_words;
	bool edited;
	u8 data[LRC_RECORD_BLOCKS * LRC_BLOCK_SIZE];
};

struct forge {
	struct golden *golden;
	/* The superblock is first, and a page comes after its parent. */
	struct structure structures[MAX_STRUCTURES];
	unsigned int count;
};

struct forge *forge_create(const char *golden_name);

/* The structure's bytes, which forge_commit() will write. */
u8 *forge_edit(struct structure *structure);

/* Resets the disks, and writes what was edited. The members in @spared keep their superblocks. */
void forge_commit(struct forge *forge, unsigned int spared);

#endif
