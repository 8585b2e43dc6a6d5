/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every on-disk structure. Numbers are little-endian, and bytes that no field
 * names are written as zero. Documentation/format.md says how they fit together.
 */
#ifndef LRC_DISK_H
#define LRC_DISK_H

#include "code/code.h"
#include "format/checksum.h"
#include "format/feature.h"
#include "format/geometry.h"

#define LRC_FORMAT_VERSION	1

/* The features that this version knows. See "Versions and features" in format.md. */
#define LRC_KNOWN_RO_COMPAT	0ULL
#define LRC_KNOWN_INCOMPAT	LRC_ALL_FEATURES

#define LRC_SUPER_MAGIC		"dm-lrc\r\n"
#define LRC_PAGE_MAGIC		0x5043524cU	/* "LRCP" */
#define LRC_LOG_MAGIC		0x4c43524cU	/* "LRCL" */
#define LRC_TABLE_MAGIC		0x5443524cU	/* "LRCT" */

/* 255 members, and one more while a member is being replaced. */
#define LRC_MAX_MEMBERS		255
#define LRC_MEMBER_INDEXES	256
#define LRC_NO_MEMBER		0xffff

#define LRC_NAME_SIZE		128
#define LRC_DOMAIN_SIZE		16
#define LRC_SETTING_SLOTS	48
#define LRC_MAX_COPIES		LRC_MAX_FRAGMENTS
#define LRC_MAX_CODES		256
#define LRC_MAX_REGION_ID	BIT(28)
#define LRC_MAX_SIZE_BLOCKS	BIT_ULL(48)
#define LRC_MAX_GENERATION	BIT_ULL(62)
#define LRC_MAX_HEIGHT		6U
#define LRC_RECORD_BLOCKS	16U
/* Bounds on what one start has to read. */
#define LRC_MAX_LOG_TOTAL	16384U		/* blocks */
#define LRC_MAX_TABLE_RECORDS	BIT(18)

enum lrc_placement {
	LRC_PLACE_SPREAD,
	LRC_PLACE_GROUPED,
};

enum lrc_member_state {
	LRC_MEMBER_VACANT,
	LRC_MEMBER_ONLINE,
	LRC_MEMBER_OFFLINE,
	LRC_MEMBER_FAILED,
};

#define LRC_MEMBER_HELD		BIT(0)	/* an operator set its state, so it stays that way */
#define LRC_MEMBER_LEAVING	BIT(1)	/* takes nothing new, and is dropped once empty */
#define LRC_MEMBER_LOG_STALE	BIT(2)	/* may lack a log record that was meant for it */
#define LRC_MEMBER_FLAGS	(BIT(3) - 1)

enum lrc_job {
	LRC_JOB_REBUILD,
	LRC_JOB_SCRUB,
	LRC_JOB_RESHAPE,	/* remove, replace, and rebalancing after add */
	LRC_JOB_CONVERT,
	LRC_JOB_DEFRAG,
	LRC_NR_JOBS
};

/* The first release refuses other bits in jobs_wanted and jobs_paused. */
#define LRC_FIRST_JOBS		(BIT(LRC_JOB_DEFRAG) - 1)
#define LRC_DEFRAG_WANTED	BIT(0)
#define LRC_DEFRAG_PAUSED	BIT(1)

/* A page was given up, so live counts are too high until a checkpoint recounts them. */
#define LRC_SUPER_MAP_DAMAGED	BIT(0)
/* The conversion rewrites regions that have the old checksum. Needs LRC_FEATURE_CHECKSUM_V2. */
#define LRC_SUPER_CONVERT_CHECKSUMS	BIT(1)
#define LRC_SUPER_FLAGS		(BIT(2) - 1)

enum lrc_tree {
	LRC_TREE_MAP,
	LRC_TREE_RMAP,
	LRC_NR_TREES,
	LRC_TREE_PADDING = 0xff,
};

enum lrc_region_kind {
	LRC_REGION_FREE,
	LRC_REGION_DATA,
	LRC_REGION_META,
};

/* Bit numbers. */
enum lrc_region_disk_flag {
	LRC_REGION_DAMAGED,	/* some column could not be decoded */
	LRC_REGION_UNREADABLE,	/* and a block that is in use lies there */
	LRC_REGION_ABANDONED,	/* what cannot be read of it may be marked lost */
	LRC_REGION_REOPENED,	/* metadata, appended to again after it was sealed */
	LRC_REGION_CHECKSUM_V2,	/* its blocks have that kind of checksum; set for its whole life */
	LRC_REGION_DISK_FLAGS
};

/*
 * An entry of a tree. In the reverse map's leaves, region and offset are the low
 * and high halves of the logical block plus one.
 */
struct lrc_disk_entry {
	__le32 region;			/*  0 */
	__le32 offset;			/*  4: a data block of the region, and LRC_PTR_* */
	__le32 crc;			/*  8: see lrc_block_checksum() */
} __packed;

#define LRC_PTR_DEAD		BIT(31)	/* all below is discarded, but still counted as live */
#define LRC_PTR_HAS_DEAD	BIT(30)	/* some pointer below is dead */
#define LRC_PTR_LOST		BIT(29)	/* with region 0: lost. Else some pointer below is */
#define LRC_PTR_OFFSET		(BIT(29) - 1)

struct lrc_disk_page {
	__le32 check;			/*  0: a scrambled CRC of the rest of the page */
	__le32 magic;			/*  4 */
	__le64 serial;			/*  8: of the region that it was written to */
	__le64 index;			/* 16: among the pages of its level */
	__le32 offset;			/* 24: in that region */
	u8 tree;			/* 28 */
	u8 level;			/* 29: 0 is a leaf */
	u8 unused[34];			/* 30 */
	struct lrc_disk_entry entries[LRC_FANOUT];	/* 64 */
} __packed;

/* Where the copies of a record lie. */
struct lrc_disk_place {
	__le32 copies;			/*  0 */
	__le32 unused;			/*  4 */
	__le64 copy[LRC_MAX_COPIES];	/*  8: member << 48 | block */
} __packed;

/* The last record of one flush. */
#define LRC_RECORD_COMMIT	BIT(0)
/* In its CRC, each block but the first is stood in for by its LRC_CHECKSUM_V2. */
#define LRC_RECORD_CHECKSUM_V2	BIT(1)
#define LRC_RECORD_FLAGS	(BIT(2) - 1)

/* Items follow the header. Payload blocks follow the block in which the items end. */
struct lrc_disk_record {
	__le32 crc;			/*  0: of the rest of all its blocks */
	__le32 magic;			/*  4 */
	__le64 epoch;			/*  8 */
	__le64 sequence;		/* 16 */
	__le16 blocks;			/* 24 */
	__le16 flags;			/* 26 */
	__le32 item_bytes;		/* 28 */
	struct lrc_disk_place link;	/* 32: the log's next record, or the table's last */
} __packed;

enum lrc_item_type {
	LRC_ITEM_CODE = 1,
	LRC_ITEM_REGION,
	LRC_ITEM_FREE,
	LRC_ITEM_EXTENT,
	LRC_ITEM_UNMAP,
};

struct lrc_disk_item {
	__le16 type;			/*  0 */
	__le16 bytes;			/*  2: with this header */
} __packed;

struct lrc_disk_code {
	struct lrc_disk_item item;	/*  0 */
	u8 id, k, l, r;			/*  4 */
	u8 matrix[];			/*  8 */
} __packed;

struct lrc_disk_fragment {
	__le32 slot;			/*  0 */
	__le16 member;			/*  4 */
	__le16 rows;			/*  6: leading rows that are there; the rest are stale */
} __packed;

struct lrc_disk_region {
	struct lrc_disk_item item;	/*  0 */
	__le32 id;			/*  4 */
	__le64 serial;			/*  8: random, and new with each use of the id */
	__le64 born;			/* 16: the checkpoint number when it was opened */
	__le64 stamp;			/* 24: the generation when it was last written */
	__le32 live;			/* 32: blocks that the trees point to */
	__le16 rows;			/* 36 */
	u8 kind;			/* 38 */
	u8 code;			/* 39 */
	u8 flags;			/* 40 */
	u8 unused[7];			/* 41 */
	struct lrc_disk_fragment fragments[];	/* 48 */
} __packed;

struct lrc_disk_free {
	struct lrc_disk_item item;	/*  0 */
	__le32 id;			/*  4 */
} __packed;

/* The extent's blocks are the record's next payload blocks. */
#define LRC_EXTENT_PAYLOAD	BIT(0)

struct lrc_disk_extent {
	struct lrc_disk_item item;	/*  0 */
	__le32 flags;			/*  4 */
	__le64 block;			/*  8 */
	__le32 region;			/* 16 */
	__le32 offset;			/* 20 */
	__le32 crcs[];			/* 24: one for each block */
} __packed;

struct lrc_disk_unmap {
	struct lrc_disk_item item;	/*  0 */
	__le32 unused;			/*  4 */
	__le64 block;			/*  8 */
	__le64 count;			/* 16 */
} __packed;

struct lrc_disk_root {
	struct lrc_disk_entry ptr;	/*  0 */
	__le32 height;			/* 12: 1 if the root is a leaf */
} __packed;

/* A chain of records: the newest of the table, or the oldest of the log. */
struct lrc_disk_chain {
	__le64 epoch;			/*  0 */
	__le64 sequence;		/*  8 */
	struct lrc_disk_place place;	/* 16 */
} __packed;

struct lrc_disk_member {
	u8 uuid[16];			/*   0 */
	__le64 blocks;			/*  16 */
	__le64 offered;			/*  24: the last generation sent to it */
	__le64 synced;			/*  32: the last generation that it is known to hold */
	__le64 rewound;			/*  40: if not 0, it was found rolled back to this one */
	__le64 absent_since;		/*  48: seconds since 1970 */
	__le64 read_errors;		/*  56 */
	__le64 write_errors;		/*  64 */
	__le64 checksum_errors;		/*  72 */
	u8 state;			/*  80 */
	u8 flags;			/*  81 */
	u8 group;			/*  82 */
	u8 unused[3];			/*  83 */
	__le16 replacement;		/*  86: the member that replaces it */
	char fault_domain[LRC_DOMAIN_SIZE];	/*  88 */
	char upgrade_domain[LRC_DOMAIN_SIZE];	/* 104 */
} __packed;

struct lrc_disk_super {
	u8 magic[8];			/*    0 */
	__le32 crc;			/*    8: of what follows, to the last member's end */
	__le32 bytes;			/*   12: up to there */
	__le32 version;			/*   16 */
	__le32 flags;			/*   20 */
	__le64 compat;			/*   24 */
	__le64 ro_compat;		/*   32 */
	__le64 incompat;		/*   40 */
	u8 array_uuid[16];		/*   48 */
	u8 member_uuid[16];		/*   64 */
	char name[LRC_NAME_SIZE];	/*   80 */
	__le64 generation;		/*  208: 0 on a disk that has yet to be added */
	__le64 settled;			/*  216: the last one to reach every online member */
	__le64 created;			/*  224: seconds since 1970 */
	__le64 size_blocks;		/*  232 */
	__le32 chunk_blocks;		/*  240 */
	__le32 slot_blocks;		/*  244 */
	__le32 log_blocks;		/*  248 */
	__le32 sector_size;		/*  252 */
	u8 k, l, r, placement;		/*  256 */
	u8 old_k, old_l, old_r, spare;	/*  260: the layout before a conversion */
	__le32 jobs_wanted;		/*  264: a bit for each of LRC_FIRST_JOBS */
	__le32 jobs_paused;		/*  268 */
	__le32 scrub_cursor;		/*  272: the next region to scrub */
	__le32 nr_members;		/*  276: indexes, vacant ones included */
	__le64 scrub_finished;		/*  280: seconds since 1970 */
	__le64 scrub_mended;		/*  288: blocks, in this scrub or the last */
	__le64 checkpoint;		/*  296 */
	struct lrc_disk_root roots[LRC_NR_TREES];	/*  304 */
	__le64 log_limit;		/*  336: if not 0, no record from this one on counts */
	struct lrc_disk_chain log;	/*  344 */
	struct lrc_disk_chain table;	/*  880 */
	__le64 settings[LRC_SETTING_SLOTS];	/* 1416: the value plus one; 0 is the default */
	__le64 scrub_skipped;		/* 1800: blocks, in this scrub or the last */
	__le64 defrag_cursor;		/* 1808: the next block to defragment */
	__le32 defrag_flags;		/* 1816 */
	u8 unused[228];			/* 1820 */
	struct lrc_disk_member members[];	/* 2048 */
} __packed;

static_assert(sizeof(struct lrc_disk_page) == LRC_BLOCK_SIZE);
static_assert(sizeof(struct lrc_disk_record) == 552);
static_assert(sizeof(struct lrc_disk_region) == 48);
static_assert(sizeof(struct lrc_disk_member) == 120);
static_assert(sizeof(struct lrc_disk_super) == 2048);
static_assert(sizeof(struct lrc_disk_super) +
	      LRC_MEMBER_INDEXES * sizeof(struct lrc_disk_member) ==
	      (size_t)LRC_SUPER_BLOCKS * LRC_BLOCK_SIZE);

/* CRC32C as iSCSI has it. */
static inline u32 lrc_crc(const void *data, size_t len)
{
	return ~crc32c(~0U, data, len);
}

#endif
