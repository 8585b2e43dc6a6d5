/* SPDX-License-Identifier: GPL-2.0-only */
/* The superblock, decoded. struct lrc_disk_super describes the fields. */
#ifndef LRC_SUPER_H
#define LRC_SUPER_H

#include "format/error.h"
#include "format/page.h"
#include "format/record.h"
#include "format/settings.h"

#define LRC_SUPER_BYTES		((size_t)LRC_SUPER_BLOCKS * LRC_BLOCK_SIZE)
/* Copies 0 and 1 are at a member's start, 2 and 3 at its end. Bit 0 is the side, A or B. */
#define LRC_SUPER_COPIES	4

enum lrc_fault {
	LRC_FAULT_READ,
	LRC_FAULT_WRITE,
	LRC_FAULT_CHECKSUM,
	LRC_NR_FAULTS
};

struct lrc_member_record {
	uuid_t uuid;
	u64 blocks;
	u64 offered, synced, rewound;
	u64 absent_since;
	u64 faults[LRC_NR_FAULTS];
	u8 state, flags, group;
	u16 replacement;
	char fault_domain[LRC_DOMAIN_SIZE];
	char upgrade_domain[LRC_DOMAIN_SIZE];
};

/* Too large for the stack. */
struct lrc_super {
	u32 flags;
	u64 compat, ro_compat;
	u64 features;		/* the incompat field */
	uuid_t array_uuid, member_uuid;
	char name[LRC_NAME_SIZE];
	u64 generation, settled, created;
	u64 size_blocks;
	struct lrc_geometry geo;
	u32 sector_size;
	struct lrc_layout layout, old_layout;
	u8 placement, spare;
	u32 jobs_wanted, jobs_paused;
	u32 scrub_cursor;
	u64 scrub_finished, scrub_mended, scrub_skipped;
	u64 defrag_cursor;
	u64 checkpoint;
	struct lrc_root roots[LRC_NR_TREES];
	u64 log_limit;
	struct lrc_chain log, table;
	u64 settings[LRC_SETTING_SLOTS];
	unsigned int nr_members;
	struct lrc_member_record members[LRC_MEMBER_INDEXES];
};

static inline u64 lrc_super_setting(const struct lrc_super *super, enum lrc_setting setting)
{
	u64 stored = READ_ONCE(super->settings[setting]);

	return stored ? stored - 1 : lrc_settings[setting].fallback;
}

/* Where a copy lies on a member that is @blocks long. */
static inline u64 lrc_super_block(u64 blocks, unsigned int copy)
{
	return (copy & 2 ? blocks - LRC_SUPER_AREA : 0) + (u64)(copy & 1) * LRC_SUPER_BLOCKS;
}

/* Whether @a supersedes @b. One that was cut short never beats one that others built on. */
static inline bool lrc_super_newer(const struct lrc_super *a, const struct lrc_super *b)
{
	return a->settled != b->settled ? a->settled > b->settled : a->generation > b->generation;
}

/**
 * lrc_super_encode() - Encode a superblock.
 * @data: LRC_SUPER_BYTES of room
 * @super: the superblock
 *
 * Return: How many blocks of that it fills.
 */
u32 lrc_super_encode(void *data, const struct lrc_super *super);

/**
 * lrc_super_address() - Make an encoded superblock one member's, and set its checksum.
 * @data: the encoded superblock
 * @member: the member
 */
void lrc_super_address(void *data, const uuid_t *member);

/**
 * lrc_super_decode() - Decode and validate a superblock.
 * @super: gets it
 * @data: LRC_SUPER_BYTES, as read
 * @why: filled in on failure
 *
 * Return: 0, -ENODATA if that is no superblock, -EBADMSG for a wrong checksum, -EOPNOTSUPP
 * for an unknown version or feature, or -EUCLEAN for a field out of range.
 */
int lrc_super_decode(struct lrc_super *super, const void *data, struct lrc_error *why);

/**
 * lrc_super_find_member() - Look a member up.
 * @super: the superblock
 * @uuid: its UUID
 *
 * Return: Its index, or -ENOENT.
 */
int lrc_super_find_member(const struct lrc_super *super, const uuid_t *uuid);

/**
 * lrc_super_domains() - Number a member's domains.
 * @super: the superblock
 * @index: the member
 * @fault: gets its fault domain
 * @upgrade: gets its upgrade domain
 *
 * A domain's number is one more than the index of its first member, and 0 is none.
 */
void lrc_super_domains(const struct lrc_super *super, unsigned int index, u16 *fault, u16 *upgrade);

/**
 * lrc_super_holds_place() - Check where the copies of a record lie.
 * @super: the superblock
 * @place: where the copies lie
 * @blocks: its length
 * @in_log: each must lie in a member's log ring, and otherwise within one of its slots
 *
 * Return: True if they do.
 */
bool lrc_super_holds_place(const struct lrc_super *super, const struct lrc_place *place,
			   u32 blocks, bool in_log);

/**
 * lrc_name_check() - Check an array's name.
 * @name: the name
 *
 * Return: NULL if it is valid, else what a valid one is like.
 */
const char *lrc_name_check(const char *name);

/**
 * lrc_domain_check() - Check a domain's name.
 * @domain: the name
 *
 * Return: NULL if it is valid, else what a valid one is like.
 */
const char *lrc_domain_check(const char *domain);

/**
 * lrc_geometry_check() - Check a geometry.
 * @geo: the geometry
 *
 * Return: NULL if it is valid, else what a valid one is like.
 */
const char *lrc_geometry_check(const struct lrc_geometry *geo);

#endif
